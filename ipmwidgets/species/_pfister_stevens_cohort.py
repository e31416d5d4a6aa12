"""The individual-based cohort of Pfister and Stevens (2003), their Eqs. 1 to 6.

At each step an individual of size S, in a cohort of N, survives with probability

    P = C_p + δ·S − |σ|·N + ε_p,

and if it does, grows by

    G = C_g + α·S + β·(its last G) − |γ|·N + ε_g,    C_g = 2·(1 − β) − α·(the least starting size).

The paper's Eq. 6 subtracts γ·N with γ negative, which would make crowding speed growth. We follow
its text, in which crowding slows growth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number

_USUAL_GROWTH = 2.0
_TAIL = 0.005
_LOG_VARIANCE = np.log(1 + (25 / 50) ** 2)
# Size as a function of a standard normal score. Both have mean 50, and their SDs are 15 and 25.
_STARTS = {
    "normal": lambda z: 50 + 15 * z,
    "lognormal": lambda z: 50 * np.exp(np.sqrt(_LOG_VARIANCE) * z - _LOG_VARIANCE / 2),
}


class Step(NamedTuple):
    """The survivors of one step, and the `density` of the cohort before it."""

    who: np.ndarray
    size: np.ndarray
    size_next: np.ndarray
    density: int


@dataclass(frozen=True)
class Cohort:
    """The rules that every individual follows. `pfister_stevens` describes each."""

    alpha: float
    beta: float
    growth_noise: float
    growth_crowding: float
    survival_intercept: float
    survival_slope: float
    survival_noise: float
    survival_crowding: float
    start: str

    def __post_init__(self) -> None:
        if not isinstance(self.start, str) or self.start not in _STARTS:
            raise ModelError(f"start must be 'normal' or 'lognormal', not {self.start!r}.")
        for name, value in vars(self).items():
            if name != "start" and not (is_number(value) and np.isfinite(float(value))):
                raise ModelError(f"{name} must be a finite number, not {value!r}.")
            if name.endswith("noise") and value < 0:
                raise ModelError(f"{name} is a standard deviation, so give 0 or more, not {value}.")
            if name.endswith("crowding") and value < 0:
                raise ModelError(
                    f"{name} is what each neighbour takes away, so it cannot be negative. Leave "
                    f"out the paper's minus sign: {name}={-value}."
                )
        if not -1 <= self.beta <= 1:
            raise ModelError(
                f"beta is the share of the last growth that carries over, so give a number from "
                f"-1 to 1, not {self.beta}."
            )
        if not 0 <= self.survival_intercept <= 1:
            raise ModelError(
                "survival_intercept is a probability, not a logit or a percentage, so give a "
                f"number from 0 to 1, not {self.survival_intercept}."
            )

    @property
    def crowded(self) -> bool:
        return bool(self.survival_crowding or self.growth_crowding)

    def founders(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Starting sizes, with the most extreme 0.5% in each tail left out."""
        return _STARTS[self.start](ndtri(rng.uniform(_TAIL, 1 - _TAIL, count)))

    def survival(self, size: np.ndarray, density: float | np.ndarray) -> np.ndarray:
        """Eq. 5 without its noise. It is a straight line, so it can leave the range 0 to 1."""
        crowding = self.survival_crowding * density
        return self.survival_intercept - crowding + self.survival_slope * size

    def follow(self, size: np.ndarray, steps: int, rng: np.random.Generator) -> Iterator[Step]:
        smallest = _STARTS[self.start](ndtri(_TAIL))
        constant = _USUAL_GROWTH * (1 - self.beta) - self.alpha * smallest
        who, growth = np.arange(len(size)), np.full(len(size), _USUAL_GROWTH)
        for _ in range(steps):
            density = len(who)
            chance = self.survival(size, density) + rng.normal(0, self.survival_noise, density)
            alive = np.flatnonzero(rng.random(density) < chance)
            who, size, growth = who[alive], size[alive], growth[alive]
            with np.errstate(over="ignore", invalid="ignore"):
                growth = self.alpha * size + self.beta * growth
                growth += rng.normal(
                    constant - self.growth_crowding * density, self.growth_noise, len(who)
                )
                size_next = size + growth
            if not (np.abs(size_next) < 1e100).all():
                raise ModelError(
                    "Sizes have run past 1e100. Use fewer steps, or an alpha nearer 0."
                )
            yield Step(who, size, size_next, density)
            size = size_next
