"""The experiment of Pfister and Stevens (2003): can a size-class matrix follow a cohort?

A different quarter of a simulated cohort is measured over each of four steps. The survivors among
them are cut into classes of equal numbers, and give the matrix of the paper's Eq. 7: a share
s·g of a class moves up by one, and s·(1 − g) stays. Here g is the share that was seen to outgrow
the class, and s is the true survival at one size that stands for the class.

With crowding, the sample comes from 17 further cohorts of different numbers, and every entry is a
straight line in the number alive.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.analysis.projection import check_count
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.species._pfister_stevens_cohort import Cohort, Step
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.hints import Seed
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed

MAX_RECORDS = 25_000_000
MAX_CLASSES = 100
MAX_STEPS = 1000
_CROWDS = np.linspace(0.6, 2.2, 17)  # the paper's 6,000 to 22,000, as multiples of its 10,000
_TYPICAL: dict[str, Callable[[np.ndarray], Any]] = {
    "median": np.median,
    "mean": np.mean,
    "midrange": lambda sizes: (sizes.min() + sizes.max()) / 2,
}


class _SizeClasses:
    """The classes and the matrix that a sample gives. Its rows are size, next size and density."""

    def __init__(self, cohort: Cohort, sample: np.ndarray, count: int, survival_at: str) -> None:
        size, size_next, density = sample
        self.cohort = cohort
        if len(size) < 2 * count:
            raise ModelError(
                f"Only {len(size)} of the sampled individuals survived, too few for {count} "
                "classes. Use more individuals, fewer classes or higher survival."
            )
        self.boundaries = np.quantile(size, np.arange(1, count) / count)
        now, later = self.of(size), self.of(size_next)
        members = [np.flatnonzero(now == each) for each in range(count)]
        if not all(map(len, members)):
            raise ModelError(
                f"The sampled sizes are too much alike to cut into {count} classes. Use fewer "
                "classes, or more growth_noise."
            )
        self.typical = np.array([_TYPICAL[survival_at](size[rows]) for rows in members])
        self.top_mean = float(size[members[-1]].mean())
        self.misfits = float(np.mean((later < now) | (later > now + 1)))
        moved = (later > now) * cohort.survival(self.typical[now], density).clip(0, 1)
        lines = [_line(density[rows], moved[rows], cohort.crowded) for rows in members]
        self._intercepts, self._slopes = np.transpose(lines)

    def of(self, sizes: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.boundaries, sizes)

    def count(self, sizes: np.ndarray) -> np.ndarray:
        return np.bincount(self.of(sizes), minlength=len(self.typical))

    def matrix(self, density: float) -> np.ndarray:
        survival = self.cohort.survival(self.typical, density).clip(0, 1)
        moving = (self._intercepts + self._slopes * density).clip(0, survival)
        return np.diag(survival - moving) + np.diag(moving[:-1], -1)


@dataclass(frozen=True, repr=False, eq=False)
class CohortComparison(Summary):
    """A simulated cohort, beside the projection of the size-class matrix sampled from it.

    Attributes
    ----------
    simulated, projected
        The number in each class (columns, from 1) at each census (rows), in the simulation and by
        the matrix. The simulated numbers are means over the runs.
    sizes
        The size of each individual (columns) at each census of the first run; NaN once it is dead.
    offspring_error
        As `total_error`, for offspring. Only the top class breeds, at the last census, and in
        proportion to size. The matrix gives each breeder the mean size of that class's sample.
    """

    simulated: pd.DataFrame
    projected: pd.DataFrame
    sizes: pd.DataFrame
    offspring_error: float
    _classes: _SizeClasses = field(kw_only=True)

    @property
    def boundaries(self) -> np.ndarray:
        """The sizes that part the classes. The first and last classes have no outer limit."""
        return self._classes.boundaries.copy()

    @property
    def total_error(self) -> float:
        """Projected over simulated survivors at the end, less 1. NaN if none survived."""
        return _error(self.projected.iloc[-1].sum(), self.simulated.iloc[-1].sum())

    @property
    def sum_of_squares(self) -> float:
        """The squared differences between the two final counts, summed over the classes."""
        return float(((self.projected.iloc[-1] - self.simulated.iloc[-1]) ** 2).sum())

    def matrix(self, density: float | None = None) -> np.ndarray:
        """Return the matrix, the class now in columns. With crowding, give the number alive."""
        if density is None and self._classes.cohort.crowded:
            raise ModelError(
                "With crowding the matrix depends on the number alive. Give it, as in matrix(5000)."
            )
        if density is not None and not (is_number(density) and 0 <= density < np.inf):
            raise ModelError(f"The density must be a number from 0, not {density!r}.")
        return self._classes.matrix(density or 0)

    def _summary(self) -> Report:
        censuses, classes = self.simulated.shape
        rows = {
            "simulated survivors": f"{self.simulated.iloc[-1].sum():,.0f}",
            "projected by the matrix": f"{self.projected.iloc[-1].sum():,.0f}",
            "error in the total": _percent(self.total_error),
            "error in offspring": _percent(self.offspring_error),
            "sum of squares": number(self.sum_of_squares),
        }
        title = f"A simulated cohort and its matrix of {classes} classes, at step {censuses - 1}"
        note = (
            f"{self._classes.misfits:.0%} of the sample shrank out of a class or skipped one. This "
            "matrix has no entries for that: it counts them as staying, or as moving up by one."
        )
        return Report(title, rows, [note] * (self._classes.misfits >= 0.05))


def pfister_stevens(
    *,
    alpha: float = 0.005,
    beta: float = 0.0,
    growth_noise: float = 1.0,
    growth_crowding: float = 0.0,
    survival_intercept: float = 0.97,
    survival_slope: float = -0.0005,
    survival_noise: float = 0.01,
    survival_crowding: float = 0.0,
    start: str = "normal",
    individuals: int = 10_000,
    steps: int = 24,
    classes: int = 3,
    survival_at: str = "median",
    runs: int = 1,
    rng: Seed = None,
) -> CohortComparison:
    """Simulate a cohort, sample a size-class matrix from it, and compare the two.

    This is the experiment of Pfister and Stevens (2003). The defaults are their case in which the
    matrix does well; it does worst with ``alpha=0.03, beta=0.8``.

    Parameters
    ----------
    alpha, beta
        The growth added by each unit of size, and by each unit of the last step's growth.
    survival_intercept, survival_slope
        The probability of surviving a step at size 0, and its change with each unit of size.
    growth_noise, survival_noise
        The SDs of the normal noise that each individual meets afresh at each step.
    growth_crowding, survival_crowding
        What each living individual takes from everyone's growth, and survival. Where the paper
        has density dependence, these are 5e-5 and 5e-6.
    start
        Starting sizes: "normal" (mean 50, SD 15) or "lognormal" (mean 50, SD 25).
    individuals, steps, classes
        The number in the cohort, the steps that it is followed for, and the size of the matrix.
    survival_at
        The size that gives a class its survival: the "median", "mean" or "midrange" of its sample.
    runs
        The number of cohorts to average. Without crowding their samples are pooled.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    CohortComparison
        The simulated cohort beside the forecast of its matrix.
    """
    cohort = Cohort(
        alpha,
        beta,
        growth_noise,
        growth_crowding,
        survival_intercept,
        survival_slope,
        survival_noise,
        survival_crowding,
        start,
    )
    _check_design(individuals, steps, classes, survival_at, runs, cohort.crowded)
    rng = np.random.default_rng(rng)
    histories: list[list[np.ndarray]] = []
    samples: list[np.ndarray] = []
    for _ in progress(range(runs), "Cohorts", runs):
        founders = cohort.founders(individuals, rng)
        history = list(cohort.follow(founders, steps, rng))
        if not histories:
            sizes = _size_table(founders, history)
        histories.append([founders, *(step.size_next for step in history)])
        samples += _sampled(history, steps)
    if cohort.crowded:
        samples = []
        for multiple in _CROWDS:
            founders = cohort.founders(round(multiple * individuals), rng)
            samples += _sampled(cohort.follow(founders, steps, rng), steps)
    fitted = _SizeClasses(cohort, np.hstack(samples), classes, survival_at)

    simulated = np.mean([[fitted.count(alive) for alive in run] for run in histories], axis=0)
    projected = [simulated[0]]
    for _ in range(steps):
        projected.append(fitted.matrix(projected[-1].sum()) @ projected[-1])
    last = np.concatenate([run[-1] for run in histories])
    offspring = last[fitted.of(last) == classes - 1].sum() / runs
    labels = sizes.index, pd.RangeIndex(1, classes + 1, name="class")
    return CohortComparison(
        pd.DataFrame(simulated, *labels),
        pd.DataFrame(projected, *labels),
        sizes,
        _error(projected[-1][-1] * fitted.top_mean, offspring),
        _classes=fitted,
    )


def _check_design(
    individuals: int, steps: int, classes: int, survival_at: str, runs: int, crowded: bool
) -> None:
    check_count("individuals", individuals, 1)
    check_count("runs", runs, 1)
    check_count("steps", steps, 1)
    check_count("classes", classes, 2)
    for name, value, most in ("steps", steps, MAX_STEPS), ("classes", classes, MAX_CLASSES):
        if value > most:
            raise ModelError(f"{name} is {value:,}, and the limit is {most:,}. Use fewer.")
    if not isinstance(survival_at, str) or survival_at not in _TYPICAL:
        raise ModelError(f"survival_at must be one of {listed(_TYPICAL)}, not {survival_at!r}.")
    cohorts = int(runs) + crowded * round(_CROWDS.sum())
    # However few its individuals, a step costs about as much as one with a hundred.
    if (records := cohorts * max(int(individuals), 100) * int(steps)) > MAX_RECORDS:
        raise ModelError(
            f"This needs {records:,} records of one individual over one step, and the limit is "
            f"{MAX_RECORDS:,}. Use fewer individuals, steps or runs."
        )


def _sampled(history: Iterable[Step], steps: int) -> Iterator[np.ndarray]:
    """The survivors of a different quarter at each of four steps: 1, 8, 16 and 24 of 24."""
    times = [max(1, round(steps * third / 3)) for third in range(4)]
    for time, step in enumerate(history, 1):
        for quarter in (quarter for quarter in range(4) if times[quarter] == time):
            rows = step.who % 4 == quarter
            yield np.array(
                [step.size[rows], step.size_next[rows], np.full(rows.sum(), step.density)]
            )


def _size_table(founders: np.ndarray, history: list[Step]) -> pd.DataFrame:
    sizes = np.full((len(history) + 1, len(founders)), np.nan)
    sizes[0] = founders
    for row, step in zip(sizes[1:], history, strict=True):
        row[step.who] = step.size_next
    return pd.DataFrame(sizes).rename_axis(index="time", columns="individual")


def _line(x: np.ndarray, y: np.ndarray, sloping: bool) -> tuple[float, float]:
    """The intercept and slope of the least-squares line, or of the level one."""
    slope = np.mean((x - x.mean()) * y) / x.var() if sloping and np.ptp(x) else 0.0
    return y.mean() - slope * x.mean(), slope


def _error(projected: float, simulated: float) -> float:
    return float(projected / simulated - 1) if simulated else np.nan


def _percent(error: float) -> str:
    return "undefined: none in the simulation" if np.isnan(error) else f"{error:+.1%}"
