"""Platte thistle, from Table 1 of Briggs et al. (2010).

The plant flowers once and then dies. With x its size now and y a size next year, the kernel is

    K(y, x) = s(x) · (1 − f(x)) · g(y, x)  +  s(x) · f(x) · S(x) · p · J(y).

The first term is a rosette that survives (s), does not flower (f) and grows (g). The second is a
plant that survives, flowers and sets S seeds. Each seed establishes with probability p, and the
seedling's size has the distribution J.
"""

import math

import numpy as np
from scipy.special import expit  # the inverse of the logit: 1 / (1 + exp(−x))
from scipy.stats import Normal

from ipmwidgets.kernel.distributions import quick_normal
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM


def platte_thistle(
    *,
    survival_intercept: float = -0.62,
    survival_slope: float = 0.85,
    flowering_intercept: float = -10.22,
    flowering_slope: float = 4.25,
    growth_intercept: float = 0.83,
    growth_slope: float = 0.69,
    growth_variance: float = 0.19,
    seeds_intercept: float = 0.37,
    seeds_slope: float = 2.02,
    recruit_mean: float = 0.75,
    recruit_variance: float = 0.17,
    establishment: float = 0.067,
    density_dependent: bool = False,
    crowding: float = 0.33,
    lower: float = math.log(0.5),
    upper: float = 3.5,
    n: int = 100,
    rule: str = "midpoint",
    eviction: str = "ignore",
    floor: float | None = None,
    ceiling: float | None = None,
) -> IPM:
    """Platte thistle, *Cirsium canescens* (Briggs et al. 2010).

    The trait "size" is the natural logarithm of root crown diameter in mm. The transitions are
    "growth" and "seedlings", and flowering is fatal.

    Parameters
    ----------
    survival_intercept, survival_slope
        The logit of the probability of surviving a year is intercept + slope × size.
    flowering_intercept, flowering_slope
        The logit of the probability that a survivor flowers is intercept + slope × size.
    growth_intercept, growth_slope
        The next size of a survivor that does not flower is normal, with mean
        intercept + slope × size.
    growth_variance
        The variance of that next size.
    seeds_intercept, seeds_slope
        A flowering plant sets exp(intercept + slope × size) seeds.
    recruit_mean, recruit_variance
        The mean and variance of a seedling's size, which is normal.
    establishment
        The probability that a seed becomes a seedling. It is not used if `density_dependent`.
    density_dependent
        If true, a seed establishes with probability ``seeds ** -crowding``, capped at 1. Here
        "seeds" is the model's measure of population density: the whole population's seed set.
    crowding
        The exponent in that probability. It is used only if `density_dependent`.
    lower, upper
        The limits of size.
    n
        The number of bins of size.
    rule
        How a distribution is put on the bins: "midpoint" or "cumulative". See `Continuous`.
    eviction
        What happens to individuals that fall past a limit: "ignore" loses them, "clamp" puts them
        in the bin at that limit, and "truncate" rescales the rest of the distribution.
    floor, ceiling
        A plant below the floor or above the ceiling has the vital rates of a plant of that size.

    Returns
    -------
    IPM
        The model. With the paper's printed coefficients λ is 1.310, where the paper reports 1.325.
        The rounding of those coefficients is enough to explain the difference.

    Examples
    --------
    >>> print(round(ipm.species.platte_thistle().growth_rate, 4))
    1.3097
    >>> crowded = ipm.species.platte_thistle(density_dependent=True)
    >>> round(crowded.equilibrium().total)
    4436
    """

    def survival(size: np.ndarray) -> np.ndarray:
        return expit(survival_intercept + survival_slope * size)

    def flowering(size: np.ndarray) -> np.ndarray:
        return expit(flowering_intercept + flowering_slope * size)

    def survives_without_flowering(size: np.ndarray) -> np.ndarray:
        return survival(size) * (1 - flowering(size))

    def survives_and_flowers(size: np.ndarray) -> np.ndarray:
        return survival(size) * flowering(size)

    def next_size(size: np.ndarray) -> Normal:
        mean = growth_intercept + growth_slope * size
        # quick_normal(mean, sd) is SciPy's Normal, without its slow checks of the arguments.
        return quick_normal(mean, np.sqrt(growth_variance))

    def expected_seeds(size: np.ndarray) -> np.ndarray:
        seeds_if_flowering = np.exp(seeds_intercept + seeds_slope * size)
        return survives_and_flowers(size) * seeds_if_flowering

    def seedlings_without_crowding(size: np.ndarray) -> np.ndarray:
        return establishment * expected_seeds(size)

    def seedlings_with_crowding(size: np.ndarray, seeds: float) -> np.ndarray:
        # With less than one seed in the population, the paper's power would exceed 1.
        crowded_establishment = max(seeds, 1.0) ** -crowding
        return crowded_establishment * expected_seeds(size)

    def recruit_size() -> Normal:
        return quick_normal(recruit_mean, np.sqrt(recruit_variance))

    size = Continuous(
        lower,
        upper,
        n,
        rule=rule,
        eviction=eviction,
        floor=floor,
        ceiling=ceiling,
        label="log crown diameter (ln mm)",
    )
    return IPM(
        traits={"size": size},
        transitions={
            "growth": Survival(survives_without_flowering, size=next_size),
            "seedlings": Reproduction(
                seedlings_with_crowding if density_dependent else seedlings_without_crowding,
                size=recruit_size,
                # These two do not change the kernel. They say who breeds, and that breeders die.
                breeding_chance=survives_and_flowers,
                parent_fate="dies",
            ),
        },
        # The total of expected_seeds over the population goes to any rate with an argument `seeds`.
        densities={"seeds": expected_seeds} if density_dependent else None,
    )
