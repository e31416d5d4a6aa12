"""A population through time: n(t + 1) = K·n(t), with K taken at the densities of census t.

A density is a weighted total of the population, such as the number of plants or of seeds. A "mesh
fault" is a message that some distribution is too narrow for the bins.
"""

from collections.abc import Iterator
from numbers import Integral

import numpy as np
import pandas as pd

from ipmwidgets.analysis.marginals import margin
from ipmwidgets.analysis.states import Population
from ipmwidgets.errors import MeshWarning, ModelError, warn
from ipmwidgets.kernel.factors import MAX_ENTRIES
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress


class Projection(Summary):
    """A population at censuses 0, 1, 2, and so on. See `IPM.project`.

    ``projection[t]`` is the `Population` at census t.

    Attributes
    ----------
    totals
        The number of individuals at each census.
    densities
        Each declared density at each census.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle()
    >>> future = thistle.project(thistle.population(100), steps=10)
    >>> round(future[10].total)
    671
    """

    def __init__(self, life_cycle: LifeCycle, counts: np.ndarray) -> None:
        self._life_cycle = life_cycle
        self._counts = counts  # shape (censuses, states)
        self._time = pd.RangeIndex(len(counts), name="time")

    def __len__(self) -> int:
        return len(self._counts)

    def __getitem__(self, time: int) -> Population:
        if not isinstance(time, Integral) or not -len(self) <= time < len(self):
            raise IndexError(f"Ask for one census, from 0 to {len(self) - 1}, not {time!r}.")
        return Population(self._life_cycle.space, self._counts[int(time)])

    @property
    def totals(self) -> pd.Series:
        """The number of individuals at each census."""
        return pd.Series(self._counts.sum(axis=1), self._time, name="individuals")

    @property
    def densities(self) -> pd.DataFrame:
        """Each declared density (columns) at each census (rows)."""
        weights = self._life_cycle.weights
        columns = {name: self._counts @ weight for name, weight in weights.items()}
        return pd.DataFrame(columns, self._time)

    def by(self, trait: str | None = None) -> pd.DataFrame:
        """Return the count in each bin of a trait, or in each stage, at every census.

        Parameters
        ----------
        trait
            A trait's name, or "stage". By default it is the first continuous trait.

        Returns
        -------
        pandas.DataFrame
            A row for each census, and a column for each bin or stage.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]], classes=["young", "old"])
        >>> model.project([10, 0], steps=3).by("class")["old"].round(1).to_list()
        [0.0, 5.0, 5.0, 15.0]
        """
        space = self._life_cycle.space
        if trait is None:
            trait = space.trait_name(name=None)  # the model's default trait
        rows = [margin(space, counts, trait) for counts in self._counts]
        return pd.DataFrame(rows, self._time)

    def _summary(self) -> Report:
        totals = self.totals.to_numpy()
        rows = {"individuals at the start": number(totals[0]), "at the end": number(totals[-1])}
        return Report(f"Projection over {len(self) - 1} steps", rows)


def check_count(name: str, value: int, least: int = 0) -> None:
    """Check that the argument called `name` is a whole number, and no less than `least`."""
    if not isinstance(value, Integral) or value < least:
        raise ModelError(f"{name} must be a whole number, at least {least}, not {value!r}.")


def project(life_cycle: LifeCycle, start: np.ndarray, steps: int) -> Projection:
    """Project the counts in `start` for a number of steps, and keep every census."""
    check_count("steps", steps)
    if (steps + 1) * len(start) > MAX_ENTRIES:
        raise ModelError(
            f"{steps:,} steps of {len(start):,} states are more than the limit of {MAX_ENTRIES:,} "
            "numbers. Project fewer steps, and go on from the last population."
        )
    counts = np.empty((steps + 1, len(start)))
    counts[0] = start
    later_censuses = trajectory(life_cycle, start)
    for time in progress(range(1, steps + 1), "Projection", steps):
        counts[time] = next(later_censuses)
    return Projection(life_cycle, counts)


def trajectory(
    life_cycle: LifeCycle, state: np.ndarray, verified: bool = False
) -> Iterator[np.ndarray]:
    """Yield the population at each census after `state`, without end.

    A density-dependent model calls the user's functions at each step. So `check_unchanged` first
    raises an error if they now answer differently from when the model was built. A caller that has
    just made that check can skip it here, with `verified=True`.
    """
    if life_cycle.depends_on_density:
        if not verified:
            life_cycle.check_unchanged()
        fixed_kernel = None
        # One warning about the mesh is enough. If a distribution that reads no density has a
        # fault, the user was already warned when the model was built.
        has_warned = bool(life_cycle.check_density_free_parts())
    else:
        fixed_kernel = life_cycle.kernel()
        has_warned = True  # any warning about this kernel came when the model was built

    while True:
        if state.any():  # an empty population stays empty, even if its rates are undefined
            if fixed_kernel is None:
                kernel = life_cycle.kernel(life_cycle.densities_of(state))
            else:
                kernel = fixed_kernel
            if not has_warned and kernel.mesh_faults:
                warn(kernel.mesh_faults[0], MeshWarning)
                has_warned = True
            state = _step(kernel, state)
        yield state


def _step(kernel: Kernel, state: np.ndarray) -> np.ndarray:
    """Return K·n, with a plain error in place of NumPy's warning if it overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        later = kernel.forward(state)
        if not np.isfinite(later.sum()):
            raise ModelError("The population has outgrown 1e308. Project fewer steps.")
    return later
