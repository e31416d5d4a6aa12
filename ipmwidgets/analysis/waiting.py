"""How long a cohort waits for an event: death, a size, a first offspring."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.visits import Visits
from ipmwidgets.errors import warn
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary, number

_MOST_AGES = 20_000


def ages(survival: Kernel, state: np.ndarray) -> Iterator[np.ndarray]:
    """A cohort at each age, until almost nobody is left."""
    for _ in range(_MOST_AGES):
        yield state
        if (state := survival.forward(state)).sum() < 1e-12:
            return
    warn(f"The table stops at age {_MOST_AGES:,}, with {state.sum():.2g} of the cohort left.")


class Waiting(Summary):
    """The time until an event, among those to whom it happens.

    Attributes
    ----------
    chance
        The share of the cohort to whom it ever happens.
    mean, variance
        Of the time; NaN if it never happens.
    """

    def __init__(
        self, name: str, before: Visits, start: np.ndarray, event: np.ndarray, first: int = 0
    ) -> None:
        """`before` follows those still waiting, and `event` is its chance in each state."""
        self._name, self._before, self._start, self._event = name, before, start, event
        self._first, step = first, before.survival.forward
        # Σ t·Pᵗ = N·P·N, and Σ t·(t − 1)·Pᵗ = 2·N·P·N·P·N.
        once = before.forward(step(visits := before.forward(start)))
        twice = 2 * before.forward(step(once))
        self.chance = float(np.clip(event @ visits, 0, 1))
        mean, pairs = (event @ x / self.chance if self.chance else np.nan for x in (once, twice))
        self.mean = float(mean + first)
        self.variance = float(np.maximum(pairs + mean - mean**2, 0))

    @cached_property
    def _shares(self) -> np.ndarray:
        return np.array([self._event @ n for n in ages(self._before.survival, self._start)])

    @property
    def distribution(self) -> pd.Series:
        """The probability of each time, among those to whom it happens."""
        times = pd.RangeIndex(self._first, self._first + len(self._shares), name=self._name)
        return pd.Series(self._shares / (self.chance or np.nan), times, name="probability")

    def _summary(self) -> Report:
        rows = {} if self._first else {"chance": number(self.chance)}
        rows |= {"mean": number(self.mean), "variance": number(self.variance)}
        return Report(self._name.capitalize(), rows)
