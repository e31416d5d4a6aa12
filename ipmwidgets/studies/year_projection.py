"""Many possible futures from one start: n(t + 1) = K(t)·n(t), with its own years for each run."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipmwidgets.analysis.projection import trajectory
from ipmwidgets.analysis.states import Start, counts_of
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import MAX_ENTRIES
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.shared_mesh import start_on_mesh
from ipmwidgets.studies.year_sequences import DrawnYears, Year, YearSequence
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress


@dataclass(frozen=True, repr=False, eq=False)
class Fan(Summary):
    """Simulated futures of one population, each in its own sequence of years.

    Attributes
    ----------
    totals
        The number of individuals, with a row for each census and a column for each run.

    Examples
    --------
    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> futures = ipm.VaryingYears([good, bad]).project(good.population(100), 20, runs=50, rng=1)
    >>> futures.totals.shape
    (21, 50)
    """

    totals: pd.DataFrame
    _notes: tuple[str, ...] = ()

    def extinction_risk(self, threshold: float) -> pd.Series:
        """Return the risk of quasi-extinction: of having fallen below a threshold at any time.

        Parameters
        ----------
        threshold
            A number of individuals, above 0.

        Returns
        -------
        pandas.Series
            For each census, the share of runs that have been below the threshold by then.

        Examples
        --------
        A population that halves each year has fallen from 100 to below 30 after two:

        >>> halving = ipm.IPM({}, {"survival": ipm.Survival(0.5)})
        >>> futures = ipm.VaryingYears([halving]).project([100], 3, rng=1)
        >>> futures.extinction_risk(30).tolist()
        [0.0, 0.0, 1.0, 1.0]
        """
        if not threshold > 0:  # written with `not`, so that NaN is refused too
            raise ModelError("A projection never reaches 0, so give a threshold above 0.")
        has_fallen_below = self.totals.cummin() < threshold
        return has_fallen_below.mean(axis=1).rename("quasi-extinction risk")

    def _summary(self) -> Report:
        low, median, high = self.totals.iloc[-1].quantile([0.05, 0.5, 0.95])
        rows = {
            "median at the end": number(median),
            "middle 90%": f"{number(low)} to {number(high)}",
        }
        censuses, runs = self.totals.shape
        return Report(
            f"{runs:,} simulated projections over {censuses - 1} steps", rows, list(self._notes)
        )


def project_runs(
    sequence: YearSequence, start: Start, steps: int, runs: int, rng: np.random.Generator
) -> Fan:
    """Project one start through `runs` sequences of `steps` years."""
    if runs * max(steps, sequence.space.size) > MAX_ENTRIES:
        raise ModelError(f"{runs:,} runs need more than {MAX_ENTRIES:,} numbers. Use fewer.")
    # A density-dependent model calls the user's functions every year. Check once, here, that they
    # still give what they gave when it was built. `verified=True` in `_advance` relies on this.
    for model in sequence.models:
        if internals(model).depends_on_density:
            internals(model).life_cycle.check_unchanged()
    first_state = counts_of(start_on_mesh(sequence.space, start), sequence.space)

    # Runs go side by side, which is quicker. But a draw function may remember last year, so each of
    # its runs must be finished before the next begins.
    memory = sequence.memory if isinstance(sequence, DrawnYears) else None
    runs_at_once = runs if memory is None else 1
    batch_count = runs // runs_at_once
    batches = (
        itertools.islice(sequence.years(runs_at_once, rng), steps) for _ in range(batch_count)
    )
    years = progress(itertools.chain.from_iterable(batches), "Years", steps * batch_count)

    totals = np.full((steps + 1, runs), first_state.sum())
    for first_run in range(0, runs, runs_at_once):
        these_runs = slice(first_run, first_run + runs_at_once)
        states = np.tile(first_state, (runs_at_once, 1))
        for time in range(1, steps + 1):
            totals[time, these_runs] = _advance(states, next(years), sequence.matrices)

    notes = []
    if memory is not None and memory.starts_afresh:
        notes.append("Every run starts afresh, with the draw function as it was when it was given.")
    if memory is not None and memory.may_carry_over:
        notes.append(
            "The draw function could not be started afresh for each run. If it remembers earlier "
            "years, each run starts in the weather where the last one ended."
        )
    return Fan(pd.DataFrame(totals).rename_axis(index="time", columns="run"), tuple(notes))


def _advance(
    states: np.ndarray, years: Iterable[Year], matrices: Mapping[IPM, np.ndarray]
) -> np.ndarray:
    """Take each run through its own year, and return each run's new total.

    `states` has a row for each run and a column for each state, and is changed in place. All the
    runs that meet the same model of `matrices` are multiplied by it at once.
    """
    runs_by_model: dict[IPM, list[int]] = {}
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow gets its own message below
        for run, year in enumerate(years):
            model = year()  # each year is a function that returns its model
            if model in matrices:
                runs_by_model.setdefault(model, []).append(run)
            else:
                life_cycle = internals(model).life_cycle
                # `trajectory` yields the population at each later census, so this takes one step.
                states[run] = next(trajectory(life_cycle, states[run], verified=True))
        for model, runs in runs_by_model.items():
            states[runs] = states[runs] @ matrices[model].T
        totals = states.sum(axis=1)
    if not np.isfinite(totals).all():
        raise ModelError("The population has outgrown 1e308. Project fewer steps.")
    return totals
