"""Northern monkshood, from the legends of Figs. 1 and 2 of Easterling, Ellner and Dixon (2000).

With x a plant's size now and y a size next year, the kernel is

    K(y, x) = s(x) · g(y, x)  +  b(x) · q · c_shoot(y)  +  b(x) · (1 − q) · c_fission(y, x).

The first term is a plant that survives (s) and grows (g). A plant also has b offspring, none of
them from seed. A share q are small shoots, and the rest come from the fission of the parent. Each
kind of offspring has its own distribution of sizes, c.
"""

import numpy as np
from scipy.special import expit  # the inverse of the logit: 1 / (1 + exp(−x))
from scipy.stats import Normal, uniform

from ipmwidgets.kernel.distributions import quick_normal
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM

# A shoot has one leaf, and was recorded as 0.2 mm. The paper spreads shoots evenly from 0.15 to
# 0.25 mm. That is so narrow that the midpoint rule samples it badly, so the default is the
# cumulative rule, which takes the probability between each bin's edges.
_SMALLEST_SHOOT = 0.15
_RANGE_OF_SHOOTS = 0.1


def monkshood(
    *,
    survival_intercept: float = 1.34,
    survival_slope: float = 0.92,
    growth_intercept: float = 0.37,
    growth_slope: float = 0.73,
    growth_variance_intercept: float = 0.127,
    growth_variance_slope: float = 0.23,
    offspring_intercept: float = 0.034,
    offspring_slope: float = 0.038,
    shoot_share: float = 11 / 18,
    fission_intercept: float = -0.30,
    fission_slope: float = 0.57,
    fission_variance_intercept: float = -0.0046,
    fission_variance_slope: float = 0.192,
    lower: float = 0.0,
    upper: float = 5.83,
    n: int = 200,
    rule: str = "cumulative",
    eviction: str = "ignore",
    floor: float | None = 0.2,
    ceiling: float | None = None,
) -> IPM:
    """Northern monkshood, *Aconitum noveboracense* (Easterling, Ellner and Dixon 2000).

    The trait "size" is stem diameter in mm. The transitions are "growth", "shoots" and "fission".

    Parameters
    ----------
    survival_intercept, survival_slope
        The logit of the probability of surviving a year is intercept + slope × size.
    growth_intercept, growth_slope
        A survivor's next size is normal, with mean intercept + slope × size.
    growth_variance_intercept, growth_variance_slope
        The variance of that next size is intercept + slope × size.
    offspring_intercept, offspring_slope
        A plant's mean number of offspring, of both kinds, is intercept + slope × size.
    shoot_share
        The share of offspring that are shoots, whose sizes are uniform from 0.15 to 0.25 mm. The
        rest come from fission.
    fission_intercept, fission_slope
        The size of an offspring from fission is normal, with mean intercept + slope × the size of
        its parent.
    fission_variance_intercept, fission_variance_slope
        The variance of that size is intercept + slope × the size of the parent.
    lower, upper
        The limits of size. The paper gives none, so the defaults are the PADRINO database's.
    n
        The number of bins of size.
    rule
        How a distribution is put on the bins: "midpoint" or "cumulative". See `Continuous`.
    eviction
        What happens to individuals that fall past a limit: "ignore" loses them, "clamp" puts them
        in the bin at that limit, and "truncate" rescales the rest of the distribution.
    floor, ceiling
        A plant below the floor or above the ceiling has the vital rates of a plant of that size.
        The default floor is the size of a one-leaf plant. Some floor is needed, because the fitted
        variance for fission is negative below 0.024 mm.

    Returns
    -------
    IPM
        The model. With the defaults λ is 0.964, where the paper reports 0.967.

    Examples
    --------
    >>> print(round(ipm.species.monkshood().growth_rate, 4))
    0.9644

    The default model loses plants past its limits. Keeping them raises λ:

    >>> print(round(ipm.species.monkshood(eviction="clamp").growth_rate, 4))
    0.9906
    """

    def survival(size: np.ndarray) -> np.ndarray:
        return expit(survival_intercept + survival_slope * size)

    def next_size(size: np.ndarray) -> Normal:
        mean = growth_intercept + growth_slope * size
        variance = growth_variance_intercept + growth_variance_slope * size
        # quick_normal(mean, sd) is SciPy's Normal, without its slow checks of the arguments.
        return quick_normal(mean, np.sqrt(variance))

    def all_offspring(size: np.ndarray) -> np.ndarray:
        return offspring_intercept + offspring_slope * size

    def shoots(size: np.ndarray) -> np.ndarray:
        return shoot_share * all_offspring(size)

    def fission_offspring(size: np.ndarray) -> np.ndarray:
        return (1 - shoot_share) * all_offspring(size)

    def fission_size(size: np.ndarray) -> Normal:
        mean = fission_intercept + fission_slope * size
        variance = fission_variance_intercept + fission_variance_slope * size
        return quick_normal(mean, np.sqrt(variance))

    size = Continuous(
        lower,
        upper,
        n,
        rule=rule,
        eviction=eviction,
        floor=floor,
        ceiling=ceiling,
        label="stem diameter (mm)",
    )
    return IPM(
        traits={"size": size},
        transitions={
            "growth": Survival(survival, size=next_size),
            # SciPy's uniform takes the lower end and the width, and not the two ends.
            "shoots": Reproduction(shoots, size=uniform(_SMALLEST_SHOOT, _RANGE_OF_SHOOTS)),
            "fission": Reproduction(fission_offspring, size=fission_size),
        },
    )
