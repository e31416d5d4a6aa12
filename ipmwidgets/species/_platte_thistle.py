"""Platte thistle, from Table 1 of Briggs et al. (2010)."""

import math

import numpy as np
from scipy.special import expit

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

    The trait "size" is the natural logarithm of root crown diameter in mm, and the transitions
    are "growth" and "seedlings". If `density_dependent`, the probability that a seed establishes
    is not `establishment` but seeds ** -crowding (at most 1), where the density "seeds" is the
    whole population's seed set.
    """

    def survives(size: np.ndarray) -> np.ndarray:
        return expit(survival_intercept + survival_slope * size)

    def flowers(size: np.ndarray) -> np.ndarray:
        return expit(flowering_intercept + flowering_slope * size)

    def seed_set(size: np.ndarray) -> np.ndarray:
        return survives(size) * flowers(size) * np.exp(seeds_intercept + seeds_slope * size)

    def uncrowded(size: np.ndarray) -> np.ndarray:
        return establishment * seed_set(size)

    def crowded(size: np.ndarray, seeds: float) -> np.ndarray:
        return max(seeds, 1.0) ** -crowding * seed_set(size)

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
            "growth": Survival(
                lambda size: survives(size) * (1 - flowers(size)),
                size=lambda size: quick_normal(
                    growth_intercept + growth_slope * size, np.sqrt(growth_variance)
                ),
            ),
            "seedlings": Reproduction(
                crowded if density_dependent else uncrowded,
                size=lambda: quick_normal(recruit_mean, np.sqrt(recruit_variance)),
                breeding_chance=lambda size: survives(size) * flowers(size),
                parent_fate="dies",
            ),
        },
        densities={"seeds": seed_set} if density_dependent else None,
    )
