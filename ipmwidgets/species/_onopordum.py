"""The thistle Onopordum illyricum, from Table 1 of Ellner and Rees (2006).

The plant flowers once and then dies. It has a size x, an age a, and a quality q, which is a
lifelong difference between plants in survival. With y a size next year, a plant contributes

    s(x, a, q) · (1 − f(x, a)) · g(y, x)               plants of age a + 1 and quality q,
    s(x, a, q) · f(x, a) · S(x) · p · c(y) · φ(q')     seedlings of age 0 and quality q'.

Here s is survival, f the probability of flowering, g growth, S the number of seeds, and p the
probability that a seed establishes. A seedling's size has the distribution c. Its quality is not
inherited, and has the standard normal distribution φ.
"""

import numpy as np
from scipy.special import expit  # the inverse of the logit: 1 / (1 + exp(−x))
from scipy.stats import Normal

from ipmwidgets.kernel.distributions import Distribution, positive_normal, quick_normal
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM

# Quality runs this many standard deviations each way, which leaves out 6 seedlings in 100,000.
_QUALITY_LIMIT = 4


def onopordum(
    *,
    growth_intercept: float = 3.24,
    growth_slope: float = 0.56,
    growth_variance_factor: float = 42.47,
    growth_variance_exponent: float = -0.71,
    survival_intercept: float = -1.42,
    survival_slope: float = 1.08,
    survival_age_slope: float = -1.09,
    flowering_intercept: float = -24.01,
    flowering_slope: float = 2.91,
    flowering_age_slope: float = 0.84,
    seeds_intercept: float = -11.84,
    seeds_slope: float = 2.27,
    recruit_mean: float = 1.06,
    recruit_variance: float = 3.37,
    quality_mean: float = 0.0,
    quality_sd: float = 0.82,
    establishment: float = 0.025,
    density_dependent: bool = False,
    recruits: float = 2.25,
    lower: float = 0.0,
    upper: float = 9.24,
    n: int = 50,
    rule: str = "midpoint",
    eviction: str = "ignore",
    floor: float | None = None,
    ceiling: float | None = None,
    oldest: int = 7,
    absorbing: bool = False,
    n_quality: int = 40,
) -> IPM:
    """The thistle *Onopordum illyricum*, by size, age and quality (Ellner and Rees 2006).

    The trait "size" is log rosette area. "age" is 0 in a seedling, which the paper's regressions
    count as 1. "quality" is a lifelong difference in survival, in standard deviations from −4 to
    4. The transitions are "growth" and "seedlings", and flowering is fatal.

    Parameters
    ----------
    growth_intercept, growth_slope
        The next size of a survivor that does not flower is normal, with mean
        intercept + slope × size. The slope is the text's 0.56, where Table 1 prints .056.
    growth_variance_factor, growth_variance_exponent
        The variance of that next size is factor × exp(exponent × its mean). The factor is
        Table 1's 42.47, where the text prints 42.74.
    survival_intercept, survival_slope, survival_age_slope
        The logit of the probability of surviving a year is
        intercept + slope × size + age_slope × (age + 1), plus the effect of quality.
    flowering_intercept, flowering_slope, flowering_age_slope
        The logit of the probability that a survivor flowers is
        intercept + slope × size + age_slope × (age + 1).
    seeds_intercept, seeds_slope
        A flowering plant sets exp(intercept + slope × size) seeds.
    recruit_mean, recruit_variance
        A seedling's size is normal, truncated at 0. These are the mean and variance before
        truncation.
    quality_mean, quality_sd
        Quality adds ``quality_mean + quality_sd * quality`` to the logit of survival.
    establishment
        The probability that a seed becomes a seedling. It is not used if `density_dependent`.
    density_dependent
        If true, a seed establishes with probability ``recruits / seeds``, capped at 1. Here
        "seeds" is the model's measure of population density: the whole population's seed set.
        Numbers are per square metre.
    recruits
        The seedlings per square metre each year. It is used only if `density_dependent`.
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
    oldest
        The last age in the model.
    absorbing
        If true, survivors of the last age stay at that age. Otherwise they die.
    n_quality
        The number of bins of quality.

    Returns
    -------
    IPM
        The model. With the paper's printed coefficients λ is 0.999, where the paper reports 1.026.
        The rounding of those coefficients is enough to explain the difference.

    Examples
    --------
    >>> print(round(ipm.species.onopordum().growth_rate, 3))
    0.999

    If all plants have the same quality, λ is lower:

    >>> print(round(ipm.species.onopordum(quality_sd=0).growth_rate, 3))
    0.977
    """

    def survival(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        # This is expit(logit + effect), written with exp(−a − b) = exp(−a) · exp(−b). Each
        # exponential is then taken over a small array, and not over every size, age and quality.
        logit = survival_intercept + survival_slope * size + survival_age_slope * (age + 1)
        quality_effect = quality_mean + quality_sd * quality
        # The product is the odds of death. Left unnamed, its large array is reused by NumPy.
        return 1 / (1 + np.exp(-logit) * np.exp(-quality_effect))

    def flowering(size: np.ndarray, age: np.ndarray) -> np.ndarray:
        return expit(flowering_intercept + flowering_slope * size + flowering_age_slope * (age + 1))

    def survives_without_flowering(
        size: np.ndarray, age: np.ndarray, quality: np.ndarray
    ) -> np.ndarray:
        return survival(size, age, quality) * (1 - flowering(size, age))

    def survives_and_flowers(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        return survival(size, age, quality) * flowering(size, age)

    def next_size(size: np.ndarray) -> Normal:
        mean = growth_intercept + growth_slope * size
        variance = growth_variance_factor * np.exp(growth_variance_exponent * mean)
        # quick_normal(mean, sd) is SciPy's Normal, without its slow checks of the arguments.
        return quick_normal(mean, np.sqrt(variance))

    def expected_seeds(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        seeds_if_surviving = flowering(size, age) * np.exp(seeds_intercept + seeds_slope * size)
        return survival(size, age, quality) * seeds_if_surviving

    def seedlings_without_crowding(
        size: np.ndarray, age: np.ndarray, quality: np.ndarray
    ) -> np.ndarray:
        return establishment * expected_seeds(size, age, quality)

    def seedlings_with_crowding(
        size: np.ndarray, age: np.ndarray, quality: np.ndarray, seeds: float
    ) -> np.ndarray:
        # The seeds compete for a fixed number of places. If there are enough places, all establish.
        crowded_establishment = recruits / seeds if seeds > recruits else 1.0
        return crowded_establishment * expected_seeds(size, age, quality)

    def recruit_size() -> Distribution:
        return positive_normal(recruit_mean, np.sqrt(recruit_variance))

    size = Continuous(
        lower,
        upper,
        n,
        rule=rule,
        eviction=eviction,
        floor=floor,
        ceiling=ceiling,
        label="log rosette area",
    )
    age = Age(oldest, absorbing=absorbing, label="age (years)")
    quality = Continuous(
        lower=-_QUALITY_LIMIT,
        upper=_QUALITY_LIMIT,
        n=n_quality,
        eviction="truncate",
        label="quality (SD)",
    )
    return IPM(
        traits={"size": size, "age": age, "quality": quality},
        transitions={
            # A survivor keeps its quality and gains a year of age, so neither is named here.
            "growth": Survival(survives_without_flowering, size=next_size),
            "seedlings": Reproduction(
                seedlings_with_crowding if density_dependent else seedlings_without_crowding,
                size=recruit_size,
                quality=Normal(),
                # These two do not change the kernel. They say who breeds, and that breeders die.
                breeding_chance=survives_and_flowers,
                parent_fate="dies",
            ),
        },
        # The total of expected_seeds over the population goes to any rate with an argument `seeds`.
        densities={"seeds": expected_seeds} if density_dependent else None,
    )
