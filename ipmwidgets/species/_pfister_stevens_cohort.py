"""The individual-based cohort of Pfister and Stevens (2003), their Eqs. 1 to 6.

At each step an individual of size S, in a cohort of N, survives with probability

    P = C_p + δ·S − σ·N + ε_p,

and if it does, it grows by

    G = C_g + α·S + β·(its last G) − γ·N + ε_g.

In the code C_p is `survival_intercept`, δ is `survival_slope`, σ is `survival_crowding` and γ is
`growth_crowding`. N, the number alive, is `density`. The noises ε_p and ε_g are normal with mean 0.
The constant of growth is

    C_g = 2·(1 − β) − α·(the least possible starting size),

so that without crowding the smallest individual starts by growing 2 on average, whatever α and β.

The paper's σ and γ are negative, and its Eq. 6 subtracts γ·N, which would make crowding speed
growth. We follow its text, in which crowding slows growth: here both are positive and subtracted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri  # the quantile function of the standard normal distribution

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number

# This is the paper's average growth in a step, and everyone's "last growth" at the first step.
_AVERAGE_GROWTH = 2.0
# The paper leaves out this share of each tail of the distribution of starting sizes.
_TAIL_SHARE = 0.005
# These are the paper's mean starting size, and its SD in each of the two distributions.
_MEAN_SIZE = 50
_NORMAL_SD = 15
_LOGNORMAL_SD = 25
# Growth can be explosive. Sizes past this are refused, well before sums of them overflow at 1e308.
_LARGEST_SIZE = 1e100


def _normal_size(normal_score: np.ndarray) -> np.ndarray:
    return _MEAN_SIZE + _NORMAL_SD * normal_score


def _lognormal_size(normal_score: np.ndarray) -> np.ndarray:
    """Return mean · exp(√v · score − v / 2), where v = ln(1 + CV²) is the variance of log size."""
    log_variance = np.log(1 + (_LOGNORMAL_SD / _MEAN_SIZE) ** 2)
    return _MEAN_SIZE * np.exp(np.sqrt(log_variance) * normal_score - log_variance / 2)


# Each distribution of starting sizes, as a function that turns standard normal scores into sizes.
_SIZE_FROM_SCORE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal": _normal_size,
    "lognormal": _lognormal_size,
}


class Step(NamedTuple):
    """One time step of a cohort. The arrays have an entry for each individual that survived it."""

    survivors: np.ndarray  # which individuals they are, as positions in the starting cohort
    size: np.ndarray
    size_next: np.ndarray
    density: int  # the number alive at the start of the step


@dataclass(frozen=True)
class CohortRules:
    """The rules that every individual follows. The fields are arguments of `pfister_stevens`."""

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
        if not isinstance(self.start, str) or self.start not in _SIZE_FROM_SCORE:
            raise ModelError(f"start must be 'normal' or 'lognormal', not {self.start!r}.")
        _check_finite("alpha", self.alpha)
        _check_finite("beta", self.beta)
        _check_noise("growth_noise", self.growth_noise)
        _check_crowding("growth_crowding", self.growth_crowding)
        _check_finite("survival_intercept", self.survival_intercept)
        _check_finite("survival_slope", self.survival_slope)
        _check_noise("survival_noise", self.survival_noise)
        _check_crowding("survival_crowding", self.survival_crowding)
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
    def has_crowding(self) -> bool:
        return bool(self.survival_crowding > 0 or self.growth_crowding > 0)

    def starting_sizes(self, individuals: int, rng: np.random.Generator) -> np.ndarray:
        """Draw starting sizes by inverse transform sampling, leaving out the extreme tails."""
        quantiles = rng.uniform(_TAIL_SHARE, 1 - _TAIL_SHARE, size=individuals)
        return _SIZE_FROM_SCORE[self.start](ndtri(quantiles))

    def mean_survival(self, size: np.ndarray, density: float | np.ndarray) -> np.ndarray:
        """Return P without its noise (Eq. 5). It is a straight line, so it can pass 0 or 1."""
        crowding = self.survival_crowding * density
        return self.survival_intercept - crowding + self.survival_slope * size

    def simulate(
        self, starting_sizes: np.ndarray, steps: int, rng: np.random.Generator
    ) -> Iterator[Step]:
        """Follow a cohort, and yield each step. In a step, survival comes before growth."""
        least_size = _SIZE_FROM_SCORE[self.start](ndtri(_TAIL_SHARE))
        growth_constant = _AVERAGE_GROWTH * (1 - self.beta) - self.alpha * least_size

        # These three arrays have an entry for each individual that is still alive.
        survivors = np.arange(len(starting_sizes))
        size = starting_sizes
        growth = np.full(len(starting_sizes), _AVERAGE_GROWTH)

        for _ in range(steps):
            density = len(survivors)
            noise = rng.normal(loc=0, scale=self.survival_noise, size=density)
            survival = self.mean_survival(size, density) + noise
            surviving_rows = np.flatnonzero(rng.random(density) < survival)
            survivors = survivors[surviving_rows]
            size = size[surviving_rows]
            last_growth = growth[surviving_rows]

            with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported below
                growth = self.alpha * size + self.beta * last_growth
                # The rest of G, which is C_g − γ·N + ε_g, is one normal draw.
                shared_growth = growth_constant - self.growth_crowding * density
                growth += rng.normal(shared_growth, self.growth_noise, len(survivors))
                size_next = size + growth
            # The test is written with "not", so that a size of NaN is refused too.
            if not (np.abs(size_next) < _LARGEST_SIZE).all():
                raise ModelError(
                    "Sizes have run past 1e100. Use fewer steps, or an alpha nearer 0."
                )

            yield Step(survivors, size, size_next, density)
            size = size_next


def _check_finite(name: str, value: float) -> None:
    if not (is_number(value) and np.isfinite(float(value))):
        raise ModelError(f"{name} must be a finite number, not {value!r}.")


def _check_noise(name: str, value: float) -> None:
    _check_finite(name, value)
    if value < 0:
        raise ModelError(f"{name} is a standard deviation, so give 0 or more, not {value}.")


def _check_crowding(name: str, value: float) -> None:
    _check_finite(name, value)
    if value < 0:
        raise ModelError(
            f"{name} is what each neighbour takes away, so it cannot be negative. Leave "
            f"out the paper's minus sign: {name}={-value}."
        )
