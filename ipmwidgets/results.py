"""The types of results, for annotations and `isinstance`. Only the library makes them."""

from ipmwidgets.analysis.cohort import Cohort
from ipmwidgets.analysis.convergence import StableGrowth
from ipmwidgets.analysis.equilibrium import Equilibrium
from ipmwidgets.analysis.eviction import Eviction
from ipmwidgets.analysis.offspring import Offspring
from ipmwidgets.analysis.passage_times import Waiting
from ipmwidgets.analysis.perturbation import Elasticity, Sensitivity
from ipmwidgets.analysis.projection import Projection
from ipmwidgets.analysis.states import Population, StateValues
from ipmwidgets.census.records import Census
from ipmwidgets.fitting.resample import Bootstrap
from ipmwidgets.fitting.result import Fit
from ipmwidgets.fitting.years import FittedYears
from ipmwidgets.padrino.database import Padrino
from ipmwidgets.padrino.published import PublishedModel
from ipmwidgets.species._pfister_stevens import CohortComparison
from ipmwidgets.studies.bifurcations import Bifurcation
from ipmwidgets.studies.comparisons import Comparison
from ipmwidgets.studies.individuals import Simulation
from ipmwidgets.studies.strategies import Strategy
from ipmwidgets.studies.year_elasticity import StochasticElasticity
from ipmwidgets.studies.year_growth import StochasticGrowth
from ipmwidgets.studies.year_projection import Fan
from ipmwidgets.widgets.explorer.explore import Explorer
from ipmwidgets.widgets.upload.explorer import CensusExplorer
from ipmwidgets.widgets.workbench.bench import Workbench

__all__ = [
    "Bifurcation",
    "Bootstrap",
    "Census",
    "CensusExplorer",
    "Cohort",
    "CohortComparison",
    "Comparison",
    "Elasticity",
    "Equilibrium",
    "Eviction",
    "Explorer",
    "Fan",
    "Fit",
    "FittedYears",
    "Offspring",
    "Padrino",
    "Population",
    "Projection",
    "PublishedModel",
    "Sensitivity",
    "Simulation",
    "StableGrowth",
    "StateValues",
    "StochasticElasticity",
    "StochasticGrowth",
    "Strategy",
    "Waiting",
    "Workbench",
]
