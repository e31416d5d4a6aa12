"""A population through time: n(t + 1) = K·n(t), with K taken at that census's densities."""

from collections.abc import Iterator
from numbers import Integral

import numpy as np
import pandas as pd

from ipmwidgets.analysis.states import Population, margin
from ipmwidgets.errors import MeshWarning, ModelError, warn
from ipmwidgets.kernel.factors import MAX_ENTRIES
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress


class Projection(Summary):
    """A population at censuses 0, 1, 2, ... `projection[t]` is the population at census t."""

    def __init__(self, cycle: LifeCycle, states: np.ndarray) -> None:
        self._cycle, self._states = cycle, states
        self._time = pd.RangeIndex(len(states), name="time")

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, time: int) -> Population:
        if not isinstance(time, Integral) or not -len(self) <= time < len(self):
            raise IndexError(f"Ask for one census, from 0 to {len(self) - 1}, not {time!r}.")
        return Population(self._cycle.space, self._states[int(time)])

    @property
    def totals(self) -> pd.Series:
        """The number of individuals at each census."""
        return pd.Series(self._states.sum(axis=1), self._time, name="individuals")

    @property
    def densities(self) -> pd.DataFrame:
        """Each declared density at each census."""
        weights = self._cycle.weights
        return pd.DataFrame({k: self._states @ w for k, w in weights.items()}, self._time)

    def by(self, trait: str | None = None) -> pd.DataFrame:
        """The count in each bin of a trait, or in each "stage", with a row for each census."""
        traits = () if trait is None else (trait,)
        rows = [margin(self._cycle.space, state, *traits) for state in self._states]
        return pd.DataFrame(rows, self._time)

    def _summary(self) -> Report:
        totals = self.totals.to_numpy()
        rows = {"individuals at the start": number(totals[0]), "at the end": number(totals[-1])}
        return Report(f"Projection over {len(self) - 1} steps", rows)


def check_count(name: str, value: int, least: int = 0) -> None:
    if not isinstance(value, Integral) or value < least:
        raise ModelError(f"{name} must be a whole number, at least {least}, not {value!r}.")


def trajectory(cycle: LifeCycle, state: np.ndarray, verified: bool = False) -> Iterator[np.ndarray]:
    """The states that follow this one, without end."""
    if cycle.active_densities and not verified:
        cycle.check_unchanged()
    kernel = None if cycle.active_densities else cycle.kernel()
    reported = not cycle.active_densities or bool(cycle.check_density_free_parts())
    while True:
        if state.any():  # an empty population stays empty, even if its rates are undefined
            now = kernel or cycle.kernel(cycle.densities_of(state))
            if not reported and now.mesh_faults:
                warn(now.mesh_faults[0], MeshWarning)
                reported = True
            with np.errstate(over="ignore", invalid="ignore"):
                state = now.forward(state)
                if not np.isfinite(state.sum()):
                    raise ModelError("The population has outgrown 1e308. Project fewer steps.")
        yield state


def project(cycle: LifeCycle, start: np.ndarray, steps: int) -> Projection:
    check_count("steps", steps)
    if (steps + 1) * len(start) > MAX_ENTRIES:
        raise ModelError(
            f"{steps:,} steps of {len(start):,} states are more than the limit of {MAX_ENTRIES:,} "
            "numbers. Project fewer steps, and go on from the last population."
        )
    states = np.empty((steps + 1, len(start)))
    states[0] = start
    for time, state in zip(
        progress(range(1, steps + 1), "Projection", steps), trajectory(cycle, start), strict=False
    ):
        states[time] = state
    return Projection(cycle, states)
