"""The bootstrap: confidence intervals for any statistic of a census, by resampling.

A resample is a census of the same number of individuals (or plots, or years), drawn with
replacement, each with all its rows. The statistic of one resample is a replicate.

The percentile interval is the central part of the replicates, such as from 2.5% to 97.5%. The
bias-corrected interval allows for replicates that are not centred on the estimate. With Φ the
standard normal distribution, it takes the quantiles Φ(2z₀ ± z), where Φ(z₀) is the share of
replicates below the estimate, and Φ(±z) are the quantiles of the percentile interval.
"""

import pickle
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ipmwidgets.census.records import (
    Census,
    individuals,
    is_resampled,
    require_census,
    resampled_census,
    with_rows,
)
from ipmwidgets.errors import DataError, DataWarning, ModelError, warn
from ipmwidgets.support.display import Report, Summary

Statistic = Callable[[Census], ArrayLike | Mapping[str, float]]
# What comes of one resample: the values of the statistic, or the message with which it failed.
_Outcome = np.ndarray | str

# Resamples go to an executor in batches. A larger batch sends the census to another process less
# often, and a smaller one moves the progress bar more often.
_BATCH_SIZE = 10
# More replicates than this are far beyond what any interval needs, and are surely a slip.
_MOST_REPLICATES = 1_000_000
# The summary lists only the commonest reasons for failure. `failures` has them all.
_REASONS_SHOWN = 3
# A relative change that is far below any measurement's precision, and well above a number's own.
_NUDGE = 1e-13


class Bootstrap(Summary):
    """The result of `bootstrap`.

    Attributes
    ----------
    intervals
        For each value of the statistic: its estimate from the census itself, its standard error,
        and the ends of the percentile and bias-corrected intervals.
    replicates
        A row for each resample that succeeded, and a column for each value.
    failures
        How many resamples failed, by reason.

    Examples
    --------
    This census is simulated.

    >>> path = ipm.data_file("monkshood-simulated.csv")
    >>> census = ipm.read_census(path, meant="recruits")
    >>> def survival(census):
    ...     return {"survival": census.data["survived"].mean()}
    >>> result = ipm.bootstrap(census, survival, replicates=50, rng=1, progress=False)
    >>> result.replicates.shape
    (50, 1)
    >>> result.intervals.loc["survival", ["estimate", "standard error"]].round(3).to_list()
    [0.903, 0.008]
    """

    def __init__(
        self,
        estimate: pd.Series,
        replicates: pd.DataFrame,
        failures: pd.Series,
        level: float,
        by: str,
    ) -> None:
        self.replicates = replicates
        self.failures = failures
        self._level = level
        self._by = by
        rows = []
        for value, its_replicates in zip(estimate, replicates.to_numpy().T, strict=True):
            rows.append(_intervals(value, its_replicates, level))
        self.intervals = pd.DataFrame(rows, index=estimate.index)

    def _summary(self) -> Report:
        rows = {
            "Confidence level": f"{100 * self._level:g}%",
            "Resamples used": f"{len(self.replicates):,}",
            "Resamples that failed": f"{self.failures.sum():,}",
        }
        commonest = self.failures.head(_REASONS_SHOWN)
        notes = [f"{number:,} failed with {reason}" for reason, number in commonest.items()]
        if self.intervals["bias-corrected lower"].isna().any():
            notes.append(
                "Where every replicate lies on one side of the estimate, no bias can be corrected "
                "and the percentile interval is not to be trusted either."
            )
        return Report(f"Bootstrap by {self._by}", rows, notes, self.intervals)


def _intervals(estimate: float, replicates: np.ndarray, level: float) -> dict[str, float]:
    """Return one row of `Bootstrap.intervals`. SciPy's `ndtr` is Φ, and `ndtri` its inverse."""
    quantiles = np.array([1 - level, 1 + level]) / 2
    lower, upper = np.quantile(replicates, quantiles)

    # A replicate that equals the estimate counts as half below it.
    share_below = (np.mean(replicates < estimate) + np.mean(replicates <= estimate)) / 2
    if share_below in (0, 1):  # z₀ is infinite
        corrected_lower = corrected_upper = np.nan
    else:
        corrected_quantiles = ndtr(2 * ndtri(share_below) + ndtri(quantiles))
        corrected_lower, corrected_upper = np.quantile(replicates, corrected_quantiles)
    return {
        "estimate": estimate,
        "standard error": replicates.std(ddof=1),
        "percentile lower": lower,
        "percentile upper": upper,
        "bias-corrected lower": corrected_lower,
        "bias-corrected upper": corrected_upper,
    }


def bootstrap(
    census: Census,
    statistic: Statistic,
    *,
    by: str = "individual",
    replicates: int = 1000,
    level: float = 0.95,
    rng: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Bootstrap:
    """Find confidence intervals by recomputing a statistic on resampled censuses.

    Individuals are drawn with replacement, each with all its rows.

    Parameters
    ----------
    census
        The result of `read_census`.
    statistic
        A function of a census that returns a number, or several as a dict, Series or list.
    by
        The name of a column, to draw whole plots or years in place of individuals. Do so if the
        plots or years differ from each other.
    replicates
        The number of resamples. Those for which the statistic fails are counted, with a warning.
    level
        The confidence level.
    rng
        A seed or a NumPy generator.
    executor
        Any `concurrent.futures` executor. It changes the speed but not the numbers.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Bootstrap
        It has the estimate with its `intervals`, and the `replicates` from each resample.

    Examples
    --------
    This census is simulated. Ten resamples keep the example quick, but real work needs hundreds.

    >>> path = ipm.data_file("monkshood-simulated.csv")
    >>> census = ipm.read_census(path, meant="recruits")
    >>> def growth_rate(census):
    ...     return ipm.fit(census).model().growth_rate
    >>> result = ipm.bootstrap(census, growth_rate, replicates=10, rng=1, progress=False)
    >>> result.intervals.loc["statistic", ["estimate", "standard error"]].round(3).to_list()
    [0.996, 0.005]
    """
    _check_arguments(census, statistic, by, replicates, level)
    if isinstance(executor, ProcessPoolExecutor):
        _require_picklable(statistic)
    # The data are copied, in case the statistic changes them.
    estimate = _evaluate(statistic, with_rows(census, census.data.copy()))

    # Each resample has a seed of its own, so it is the same wherever and whenever it is drawn.
    seeds = np.random.default_rng(rng).integers(2**63, size=replicates).tolist()
    run_batch = partial(_run_batch, census, by, statistic, list(estimate.index))
    outcomes = _run_all(run_batch, seeds, executor, progress)

    successes = {}
    reasons: Counter[str] = Counter()
    for number, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            reasons[outcome] += 1
        else:
            successes[number] = outcome
    failures = pd.Series(dict(reasons.most_common()), dtype=int, name="failures")
    table = pd.DataFrame(list(successes.values()), index=list(successes), columns=estimate.index)

    if not failures.empty:
        _report_failures(failures, replicates)
    elif (table == estimate).all(axis=None):
        warn(
            "Every resample gave the very same answer. The statistic must fit the census that it "
            "is given, as in lambda census: ipm.fit(census).model().growth_rate."
        )
    return Bootstrap(estimate, table, failures, level, by)


def _check_arguments(
    census: Census, statistic: Statistic, by: str, replicates: int, level: float
) -> None:
    require_census(census)
    if not callable(statistic):
        raise ModelError("statistic must be a function that takes a census and returns numbers.")
    if not isinstance(replicates, int | np.integer) or not 2 <= replicates <= _MOST_REPLICATES:
        raise ModelError(
            f"replicates must be a whole number from 2 to {_MOST_REPLICATES:,}, not {replicates}."
        )
    if not 0 < level < 1:
        raise ModelError(f"level must be between 0 and 1, such as 0.95, not {level}.")
    if by != "individual" and (by not in census.data or census.data[by].nunique() < 2):
        raise DataError(f'Resampling by "{by}" needs a column of that name, with several values.')


def _require_picklable(statistic: Statistic) -> None:
    try:
        pickle.dumps(statistic)
    except (pickle.PicklingError, AttributeError, TypeError, NotImplementedError) as error:
        raise ModelError(
            "The statistic cannot be sent to another process. Define it with def, at the top "
            "level of a module, and not as a lambda."
        ) from error


def _report_failures(failures: pd.Series, replicates: int) -> None:
    """Warn that some resamples failed, or raise an error if too few are left for an interval."""
    commonest_reason = failures.index[0].rstrip(".")
    message = (
        f"{failures.sum():,} of {replicates:,} resamples failed, most often with "
        f"{commonest_reason}."
    )
    if replicates - failures.sum() < 2:
        raise DataError(f"There is no interval, because {message}")
    warn(f"{message} The intervals leave them out, and so may be too narrow or shifted.")


# Computing the replicates


def _run_all(
    run_batch: Callable[[list[int]], list[_Outcome]],
    seeds: list[int],
    executor: Executor | None,
    progress: bool,
) -> list[_Outcome]:
    """Return the outcome for each seed, in order, whoever computes it."""
    from tqdm import tqdm  # not at the top, because `fit` imports this file and has no use for it

    batches = [seeds[start : start + _BATCH_SIZE] for start in range(0, len(seeds), _BATCH_SIZE)]
    outcomes: list[_Outcome] = []
    with tqdm(total=len(seeds), desc="Bootstrap", disable=not progress, file=sys.stdout) as bar:
        results = map(run_batch, batches) if executor is None else executor.map(run_batch, batches)
        for batch in results:
            outcomes += batch
            bar.update(len(batch))
    return outcomes


def _run_batch(
    census: Census, by: str, statistic: Statistic, names: list[Hashable], seeds: Sequence[int]
) -> list[_Outcome]:
    """Return the outcome for each seed. The statistic must name its values as in `names`."""
    resampler = _Resampler(census, by)
    outcomes: list[_Outcome] = []
    for seed in seeds:
        resample = resampler.draw(seed)
        try:
            values = _evaluate(statistic, resample)
            if list(values.index) != names:
                raise ModelError("The statistic returned other names than for the census itself.")
            outcomes.append(values.to_numpy())
        except Exception as error:  # it worked on the census, so the resample is the cause
            outcomes.append(f"{type(error).__name__}: {error}")
    return outcomes


def _evaluate(statistic: Statistic, census: Census) -> pd.Series:
    """Return the statistic as a Series of finite numbers. A single number is named "statistic"."""
    result = statistic(census)
    try:
        values = pd.Series({"statistic": result} if np.isscalar(result) else result, dtype=float)
    except (TypeError, ValueError) as error:
        raise ModelError(
            "The statistic must return a number, or a dict, Series or list of numbers, "
            f"not {type(result).__name__}."
        ) from error
    if values.empty or not np.isfinite(values).all():
        raise ModelError("The statistic returned nothing, or a value that is not a finite number.")
    return values


class _Resampler:
    """Draws resamples of a census. A unit is what is drawn: an individual, a plot or a year."""

    def __init__(self, census: Census, by: str) -> None:
        self._census = census
        self._by = by
        self._individual_of_row = individuals(census.data)  # individuals are numbered from 0
        if by == "individual":
            unit_of_row = self._individual_of_row
        else:  # the rows with a blank in this column make one unit
            unit_of_row, _ = pd.factorize(census.data[by], use_na_sentinel=False)

        # Sorted by unit, each unit's rows are a run, which has a start and a length.
        self._sorted_rows = np.argsort(unit_of_row, kind="stable")
        self._lengths = np.bincount(unit_of_row)
        self._starts = np.cumsum(self._lengths) - self._lengths

    def draw(self, seed: int) -> Census:
        """Return a census of as many units as the original has, drawn with replacement."""
        unit_count = len(self._lengths)
        units = np.random.default_rng(seed).integers(unit_count, size=unit_count)

        # These have an entry for each row of the resample. If the units that were drawn have 2, 1
        # and 3 rows, `draw_number` is 0 0 1 2 2 2, and `place_in_run` is 0 1 0 0 1 2.
        draw_number = np.repeat(np.arange(unit_count), self._lengths[units])
        place_in_run = np.arange(len(draw_number)) - np.searchsorted(draw_number, draw_number)
        rows = self._sorted_rows[self._starts[units][draw_number] + place_in_run]
        data = self._census.data.take(rows).reset_index(drop=True)

        # A unit that is drawn twice gets two identifiers, since a random intercept must treat the
        # two copies as separate groups.
        if self._by == "individual":
            data["individual"] = draw_number
        else:
            names_per_draw = len(self._individual_of_row)  # enough for no two draws to share one
            data["individual"] = draw_number * names_per_draw + self._individual_of_row[rows]
            earlier_copies = pd.Series(units).groupby(units).cumcount().to_numpy()
            data[self._by] = _told_apart(data[self._by], earlier_copies[draw_number])
        return resampled_census(self._census, data)


def _told_apart(labels: pd.Series, earlier_copies: np.ndarray) -> pd.Series:
    """Give each further copy of a year or a plot a label of its own.

    A year may be a number in a formula too, as it is in a trend. So a number is changed by too
    little to matter.
    """
    if labels.dtype == float:
        return labels + earlier_copies * _NUDGE * np.maximum(labels.abs(), 1)
    numbered = labels.astype(str) + [f" (copy {number + 1})" for number in earlier_copies]
    return labels.where((earlier_copies == 0) | labels.isna(), numbered)


def warn_unless_resampled(census: Census, message: str) -> None:
    """Give a `DataWarning` about a real census, but do not repeat it for each of its resamples."""
    if not is_resampled(census):
        warn(message, DataWarning)
