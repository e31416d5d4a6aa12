"""Integral projection models, with interactive controls.

Only the names in `__all__`, and the attributes of what they return, are public. The types of
those results are in `ipmwidgets.results`, for annotations.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ipmwidgets import species
from ipmwidgets.errors import DataError, DataWarning, MeshWarning, ModelError
from ipmwidgets.kernel.distributions import stretched_beta
from ipmwidgets.kernel.traits import Age, Continuous, Integer
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM
from ipmwidgets.padrino.database import read_padrino
from ipmwidgets.publish.answers import check
from ipmwidgets.species._pfister_stevens import pfister_stevens
from ipmwidgets.studies.bifurcations import bifurcation
from ipmwidgets.studies.comparisons import ltre
from ipmwidgets.studies.individuals import simulate
from ipmwidgets.studies.parameters import parameter_sensitivity
from ipmwidgets.studies.repairs import compare_repairs
from ipmwidgets.studies.strategies import invasion_growth_rate, optimal_strategy
from ipmwidgets.studies.sweeps import mesh_convergence, sweep
from ipmwidgets.studies.years import VaryingYears
from ipmwidgets.support.bundled import data_file

if TYPE_CHECKING:
    from ipmwidgets.census.read import read_census
    from ipmwidgets.fitting.fit import fit
    from ipmwidgets.fitting.resample import bootstrap
    from ipmwidgets.plots import panels
    from ipmwidgets.plots.figure import plot
    from ipmwidgets.widgets.explorer.explore import explore
    from ipmwidgets.widgets.upload.explorer import explore_census
    from ipmwidgets.widgets.workbench.bench import workbench

__version__ = "0.2.0"

# These need matplotlib, ipywidgets or statsmodels, so they are loaded on first use.
_LAZY = {
    "bootstrap": "fitting.resample",
    "explore": "widgets.explorer.explore",
    "explore_census": "widgets.upload.explorer",
    "fit": "fitting.fit",
    "panels": "plots.panels",
    "plot": "plots.figure",
    "read_census": "census.read",
    "workbench": "widgets.workbench.bench",
}

__all__ = [
    "IPM",
    "Age",
    "Continuous",
    "DataError",
    "DataWarning",
    "Integer",
    "MeshWarning",
    "ModelError",
    "Reproduction",
    "Survival",
    "VaryingYears",
    "bifurcation",
    "bootstrap",
    "check",
    "compare_repairs",
    "data_file",
    "explore",
    "explore_census",
    "fit",
    "invasion_growth_rate",
    "ltre",
    "mesh_convergence",
    "optimal_strategy",
    "panels",
    "parameter_sensitivity",
    "pfister_stevens",
    "plot",
    "read_census",
    "read_padrino",
    "simulate",
    "species",
    "stretched_beta",
    "sweep",
    "workbench",
]


if not TYPE_CHECKING:  # so that an editor still marks a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'ipmwidgets' has no attribute {name!r}")
        module = import_module(f"ipmwidgets.{_LAZY[name]}")
        return module if name == "panels" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
