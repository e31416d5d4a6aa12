"""The built-in panels. Each is a function `(model, ax)`, with further options by keyword.

Name one in `ipm.plot` or `ipm.explore` by a string, or set its options with `functools.partial`.
A density-dependent model is drawn at its equilibrium, or when rare if it cannot persist. `trait`
is by default the first `Continuous` or `Integer` trait, and the other traits are averaged over the
stable population.
"""

from ipmwidgets.plots.kernels import column, elasticity, eviction, kernel, sensitivity
from ipmwidgets.plots.lives import at_death, founders, lifespan, passage, survivorship
from ipmwidgets.plots.populations import (
    projection,
    reproductive_value,
    spectrum,
    stable_distribution,
)
from ipmwidgets.plots.rates import growth, reproduction, survival
from ipmwidgets.plots.studies import (
    bifurcation,
    by_parameter,
    contributions,
    extinction_risk,
    fan,
    stochastic_elasticity,
)

# A panel that is listed here can be named by a string.
__all__ = [
    "at_death",
    "bifurcation",
    "by_parameter",
    "column",
    "contributions",
    "elasticity",
    "eviction",
    "extinction_risk",
    "fan",
    "founders",
    "growth",
    "kernel",
    "lifespan",
    "passage",
    "projection",
    "reproduction",
    "reproductive_value",
    "sensitivity",
    "spectrum",
    "stable_distribution",
    "stochastic_elasticity",
    "survival",
    "survivorship",
]
