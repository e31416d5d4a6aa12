"""Onopordum illyricum, from Table 1 of Ellner and Rees (2006)."""

import numpy as np
from scipy.special import expit
from scipy.stats import Normal

from ipmwidgets.kernel.distributions import positive_normal, quick_normal
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM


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

    "size" is log rosette area. "age" is 0 in a seedling, which the paper's regressions count as
    1. "quality" is in standard deviations, from −4 to 4, and adds
    ``quality_mean + quality_sd * quality`` to the logit of survival. The transitions are "growth"
    and "seedlings".

    If `density_dependent`, the probability that a seed establishes is not `establishment` but
    `recruits` over the density "seeds" (at most 1), and numbers are per square metre.

    The growth slope is the text's 0.56, where the table prints .056; the variance factor is the
    table's 42.47, where the text prints 42.74.
    """

    def survives(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        # The odds are a product, so no exponential is taken over all the states.
        alike = survival_intercept + survival_slope * size + survival_age_slope * (age + 1)
        return 1 / (1 + np.exp(-alike) * np.exp(-quality_mean - quality_sd * quality))

    def flowers(size: np.ndarray, age: np.ndarray) -> np.ndarray:
        return expit(flowering_intercept + flowering_slope * size + flowering_age_slope * (age + 1))

    def grows(size: np.ndarray) -> Normal:
        mean = growth_intercept + growth_slope * size
        variance = growth_variance_factor * np.exp(growth_variance_exponent * mean)
        return quick_normal(mean, np.sqrt(variance))

    def breeds(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        return survives(size, age, quality) * flowers(size, age)

    def seed_set(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        seeds = flowers(size, age) * np.exp(seeds_intercept + seeds_slope * size)
        return survives(size, age, quality) * seeds

    def uncrowded(size: np.ndarray, age: np.ndarray, quality: np.ndarray) -> np.ndarray:
        return establishment * seed_set(size, age, quality)

    def crowded(size: np.ndarray, age: np.ndarray, quality: np.ndarray, seeds: float) -> np.ndarray:
        return (recruits / seeds if seeds > recruits else 1.0) * seed_set(size, age, quality)

    def recruit_size() -> object:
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
    return IPM(
        traits={
            "size": size,
            "age": Age(oldest, absorbing=absorbing, label="age (years)"),
            "quality": Continuous(-4, 4, n_quality, eviction="truncate", label="quality (SD)"),
        },
        transitions={
            "growth": Survival(
                lambda size, age, quality: survives(size, age, quality) * (1 - flowers(size, age)),
                size=grows,
            ),
            "seedlings": Reproduction(
                crowded if density_dependent else uncrowded,
                size=recruit_size,
                quality=Normal(),
                breeding_chance=breeds,
                parent_fate="dies",
            ),
        },
        densities={"seeds": seed_set} if density_dependent else None,
    )
