"""The types of results, for annotations and `isinstance`. Only the library makes them."""

from ipmwidgets.analysis.convergence import StableGrowth
from ipmwidgets.analysis.equilibrium import Equilibrium
from ipmwidgets.analysis.eviction import Eviction
from ipmwidgets.analysis.perturbation import Elasticity, Sensitivity
from ipmwidgets.analysis.projection import Projection
from ipmwidgets.analysis.states import Population, StateValues
from ipmwidgets.census.records import Census
from ipmwidgets.fitting.resample import Bootstrap
from ipmwidgets.fitting.result import Fit
from ipmwidgets.species._pfister_stevens import CohortComparison
from ipmwidgets.studies.bifurcations import Bifurcation
from ipmwidgets.studies.individuals import Simulation
from ipmwidgets.studies.strategies import Strategy
from ipmwidgets.studies.years import Fan, StochasticGrowth
from ipmwidgets.widgets.explorer import Explorer
from ipmwidgets.widgets.upload.explorer import CensusExplorer
from ipmwidgets.widgets.workbench.bench import Workbench

__all__ = [
    "Bifurcation",
    "Bootstrap",
    "Census",
    "CensusExplorer",
    "CohortComparison",
    "Elasticity",
    "Equilibrium",
    "Eviction",
    "Explorer",
    "Fan",
    "Fit",
    "Population",
    "Projection",
    "Sensitivity",
    "Simulation",
    "StableGrowth",
    "StateValues",
    "StochasticGrowth",
    "Strategy",
    "Workbench",
]
