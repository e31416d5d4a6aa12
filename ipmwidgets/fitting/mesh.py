"""The default mesh of a fitted model: limits that evict hardly anyone, and bins fine enough.

An individual is evicted if its next size lies beyond the limits of the mesh. The floor and the
ceiling are the sizes beyond which the rates are held constant, and not extrapolated.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.variables import CensusVariables, Covariates
from ipmwidgets.fitting.vital_rates import VARIANCE_OF

# The arguments of `Continuous` that are also parameters of a fitted model.
MESH_PARAMETERS = ("lower", "upper", "n", "floor", "ceiling", "rule", "eviction")

# The limits lie this many SDs from the mean next size. A normal distribution has 3 individuals in
# 100,000 beyond that distance on each side.
_MARGIN_IN_SDS = 4
# The limits lie no further from the data than this many times the range of the data. A variance
# that explodes at one end would otherwise spread the bins thin over sizes that all behave alike,
# being beyond the floor or the ceiling. By default, individuals that pass a limit are put in the
# end bin, so none is lost.
_MOST_MARGIN_IN_RANGES = 2
# The regressions are smooth, so this many sizes are enough to find their extremes.
_SIZES_TRIED = 101
# A t is more peaked than its scale suggests, and a skew normal has one steep side. So their bins
# are this many times finer than the bins for a normal distribution.
_FINER_UNLESS_NORMAL = 2.5
# The number of bins is rounded up to a multiple of _ROUND_BINS. A mesh of _FEWEST_BINS costs next
# to nothing. Stopping at _MOST_BINS keeps a model quick, at some cost in accuracy if a distribution
# is very narrow.
_ROUND_BINS = 50
_FEWEST_BINS = 100
_MOST_BINS = 1000


class MeshNeeds(NamedTuple):
    """The limits that a mesh should have, and the widest bin that resolves every distribution."""

    lower: float
    upper: float
    bin_width: float

    @property
    def bin_count(self) -> int:
        needed = (self.upper - self.lower) / self.bin_width
        rounded = _ROUND_BINS * math.ceil(needed / _ROUND_BINS)
        return min(max(rounded, _FEWEST_BINS), _MOST_BINS)


def mesh_needs(
    rates: Mapping[str, FittedRate],
    variables: CensusVariables,
    covariates: Mapping[str, Covariates],
) -> MeshNeeds:
    """Find where growth and recruitment can lead, from any size and age in the census.

    This uses the estimates and not a model's own coefficients, and ignores random effects. So the
    mesh holds still while a coefficient is changed, and is the same for every random year. Each
    rate has its own `covariates`.
    """
    # Sizes run down, and ages across. `first_sizes` is the range of sizes observed at time t.
    traits: dict[str, np.ndarray] = {}
    traits["size"] = np.linspace(*variables.first_sizes, _SIZES_TRIED)[:, None]
    if variables.ages:
        traits["age"] = np.arange(variables.ages.oldest_in_model + 1)

    def predict(name: str) -> np.ndarray:
        return rates[name].predict(variables.for_formulas(covariates[name], traits), effect=0.0)

    smallest, largest = variables.all_sizes
    lower = smallest
    upper = largest
    bin_width = math.inf
    for name, variance_name in VARIANCE_OF.items():  # growth, and the size of recruits
        if name not in rates:
            continue
        mean = predict(name)
        variance = predict(variance_name)
        require_positive(variance_name, variance)
        sd = np.sqrt(variance)
        least_sd = sd.min()

        # The data's own extremes get a margin too, so that none sits on the very edge.
        lower = min(lower, np.min(mean - _MARGIN_IN_SDS * sd), smallest - least_sd)
        upper = max(upper, np.max(mean + _MARGIN_IN_SDS * sd), largest + least_sd)
        if rates[name].family == "normal":
            bin_width = min(bin_width, least_sd)
        else:
            bin_width = min(bin_width, least_sd / _FINER_UNLESS_NORMAL)

    most_margin = _MOST_MARGIN_IN_RANGES * (largest - smallest)
    lower = max(lower, smallest - most_margin)
    upper = min(upper, largest + most_margin)
    return MeshNeeds(float(lower), float(upper), float(bin_width))


def require_positive(name: str, variance: np.ndarray) -> None:
    """Refuse a variance that is not positive at every size, as a straight line may not be."""
    if not (variance > 0).all():
        raise ModelError(
            f"{name} falls to {np.min(variance):.3g} at some sizes, but a variance must be "
            "positive. Fit it with the log link, or narrow the floor and ceiling."
        )
