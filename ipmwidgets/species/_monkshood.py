"""Northern monkshood, from the legends of Figs. 1 and 2 of Easterling, Ellner and Dixon (2000)."""

import numpy as np
from scipy.special import expit
from scipy.stats import uniform

from ipmwidgets.kernel.distributions import quick_normal
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM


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

    The trait "size" is stem diameter in mm, and the transitions are "growth", "shoots" and
    "fission". The paper gives no size range; these limits are those of the PADRINO database. The
    floor is the size of a one-leaf plant, and keeps the fitted offspring variance positive.
    """

    def offspring(size: np.ndarray) -> np.ndarray:
        return offspring_intercept + offspring_slope * size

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
            "growth": Survival(
                lambda size: expit(survival_intercept + survival_slope * size),
                size=lambda size: quick_normal(
                    growth_intercept + growth_slope * size,
                    np.sqrt(growth_variance_intercept + growth_variance_slope * size),
                ),
            ),
            "shoots": Reproduction(
                lambda size: shoot_share * offspring(size), size=uniform(0.15, 0.1)
            ),
            "fission": Reproduction(
                lambda size: (1 - shoot_share) * offspring(size),
                size=lambda size: quick_normal(
                    fission_intercept + fission_slope * size,
                    np.sqrt(fission_variance_intercept + fission_variance_slope * size),
                ),
            ),
        },
    )
