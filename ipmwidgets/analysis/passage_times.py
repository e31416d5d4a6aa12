"""First-passage times: how long an individual waits for death, a size, or a first offspring.

The wait is an absorbing Markov chain. Let n be the starting distribution, e the probability of the
event in each state, and Q the kernel of those who survive a step without it. Then the event happens
at age t with probability eᵀ·Qᵗ·n. Sums over all ages come from the fundamental matrix
N = (I − Q)⁻¹:

    Σ Qᵗ = N        Σ t·Qᵗ = N·Q·N        Σ t·(t − 1)·Qᵗ = 2·N·Q·N·Q·N

These give the probability that the event ever happens, and the mean and variance of its time.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.fundamental_matrix import FundamentalMatrix
from ipmwidgets.errors import warn
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary, number

# A table by age ends when less than this share of the cohort is left, so that its sums are as good
# as complete.
_NOBODY_LEFT = 1e-12
# A table has at most this many ages, so that a nearly immortal cohort cannot fill the memory.
_MOST_AGES = 20_000


def survivors_by_age(survival: Kernel, start: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a cohort's share in each state at ages 0, 1, 2, …, until almost nobody is left."""
    survivors = start
    for _ in range(_MOST_AGES):
        yield survivors
        survivors = survival.forward(survivors)
        if survivors.sum() < _NOBODY_LEFT:
            return
    warn(f"The table stops at age {_MOST_AGES:,}, with {survivors.sum():.2g} of the cohort left.")


class Waiting(Summary):
    """The time until an event, among those to whom it happens: a first-passage time.

    `Cohort.lifespan`, `Cohort.passage` and `Offspring.age_at_first` each give one.

    Attributes
    ----------
    chance
        The share of the cohort to whom the event ever happens.
    mean, variance
        The mean and variance of the time, in steps. They are NaN if the event never happens.
    distribution
        The probability of each time.

    Examples
    --------
    >>> wait = ipm.species.platte_thistle().cohort().passage(size=2.5)
    >>> round(wait.chance, 3), round(wait.mean, 2)
    (0.093, 3.12)
    """

    def __init__(
        self,
        name: str,
        fundamental: FundamentalMatrix,
        start: np.ndarray,
        event_probability: np.ndarray,
        *,
        first_time: int = 0,
        is_certain: bool = False,
    ) -> None:
        # `fundamental`, `start` and `event_probability` are N, n and e in the module's docstring.
        # `first_time` is the time that is reported for an event at age 0. If the event
        # `is_certain`, the summary leaves out its chance.
        self._name = name
        self._still_waiting = fundamental.survival  # Q
        self._start = start
        self._event_probability = event_probability
        self._first_time = first_time
        self._is_certain = is_certain

        # The censuses spent waiting in each state, weighted by 1, by t and by t·(t − 1).
        censuses = fundamental.forward(start)
        times_age = fundamental.forward(self._still_waiting.forward(censuses))
        times_age_pairs = 2 * fundamental.forward(self._still_waiting.forward(times_age))

        self.chance = float(np.clip(event_probability @ censuses, 0, 1))
        if self.chance == 0:
            self.mean = np.nan
            self.variance = np.nan
            return
        mean_age = event_probability @ times_age / self.chance
        factorial_moment = event_probability @ times_age_pairs / self.chance  # E[t·(t − 1)]
        variance = factorial_moment + mean_age - mean_age**2
        self.mean = float(mean_age + first_time)
        self.variance = float(np.maximum(variance, 0))  # rounding can take a variance of 0 below 0

    @property
    def distribution(self) -> pd.Series:
        """The probability of each time, among those to whom the event happens."""
        shares = self._share_by_age
        times = pd.RangeIndex(self._first_time, self._first_time + len(shares), name=self._name)
        if self.chance == 0:
            return pd.Series(np.nan, times, name="probability")
        return pd.Series(shares / self.chance, times, name="probability")

    @cached_property
    def _share_by_age(self) -> np.ndarray:
        """eᵀ·Qᵗ·n for each age t: the share of the whole cohort to whom the event happens then."""
        by_age = survivors_by_age(self._still_waiting, self._start)
        return np.array([self._event_probability @ waiting for waiting in by_age])

    def _summary(self) -> Report:
        rows = {}
        if not self._is_certain:
            rows["chance"] = number(self.chance)
        rows["mean"] = number(self.mean)
        rows["variance"] = number(self.variance)
        return Report(self._name.capitalize(), rows)
