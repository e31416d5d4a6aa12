"""The bootstrap of any statistic of a census, resampling whole individuals.

The percentile interval is the central part of the replicates. The bias-corrected interval takes
the quantiles Φ(2z₀ ± z), where Φ(z₀) is the share of replicates below the estimate.
"""

import pickle
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from tqdm import tqdm

from ipmwidgets.census.records import Census, individuals, require_census
from ipmwidgets.errors import DataError, ModelError, warn
from ipmwidgets.support.display import Report, Summary

Statistic = Callable[[Census], Any]
_BATCH = 10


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
    """

    def __init__(
        self,
        estimate: pd.Series,
        replicates: pd.DataFrame,
        failures: pd.Series,
        level: float,
        by: str,
    ) -> None:
        self.replicates, self.failures, self._level, self._by = replicates, failures, level, by
        self.intervals = pd.DataFrame(
            [_intervals(*pair, level) for pair in zip(estimate, replicates.T.values, strict=True)],
            index=estimate.index,
        )

    def _summary(self) -> Report:
        rows = {
            "Confidence level": f"{100 * self._level:g}%",
            "Resamples used": f"{len(self.replicates):,}",
            "Resamples that failed": f"{self.failures.sum():,}",
        }
        notes = [f"{n:,} failed with {reason}" for reason, n in self.failures.head(3).items()]
        if self.intervals["bias-corrected lower"].isna().any():
            notes.append(
                "Where every replicate lies on one side of the estimate, no bias can be corrected "
                "and the percentile interval is not to be trusted either."
            )
        return Report(f"Bootstrap by {self._by}", rows, notes, self.intervals)


def _intervals(estimate: float, values: np.ndarray, level: float) -> dict[str, float]:
    tails = np.array([1 - level, 1 + level]) / 2
    below = (np.mean(values < estimate) + np.mean(values <= estimate)) / 2
    percentile = np.quantile(values, tails)
    corrected = np.quantile(values, ndtr(2 * ndtri(below) + ndtri(tails)))
    if below in (0, 1):
        corrected[:] = np.nan
    return {
        "estimate": estimate,
        "standard error": values.std(ddof=1),
        "percentile lower": percentile[0],
        "percentile upper": percentile[1],
        "bias-corrected lower": corrected[0],
        "bias-corrected upper": corrected[1],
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
    statistic
        A function of a census that returns a number, or several as a dict, Series or list.
        For λ: ``lambda census: ipm.fit(census).model().growth_rate``.
    by
        Draw whole plots or years instead, by the column of this name. Do so where they differ.
    replicates
        The number of resamples. Those for which the statistic fails are counted, with a warning.
    level
        The confidence level.
    rng
        A seed or a NumPy generator.
    executor
        Any `concurrent.futures` executor. It changes the speed but not the numbers.
    progress
        Show a progress bar.

    Returns
    -------
    Bootstrap
        With the estimate, its interval and the value from each resample.
    """
    require_census(census)
    if not callable(statistic):
        raise ModelError("statistic must be a function that takes a census and returns numbers.")
    if not isinstance(replicates, int | np.integer) or not 2 <= replicates <= 1_000_000:
        raise ModelError(
            f"replicates must be a whole number from 2 to 1,000,000, not {replicates}."
        )
    if not 0 < level < 1:
        raise ModelError(f"level must be between 0 and 1, such as 0.95, not {level}.")
    if by != "individual" and (by not in census.data or census.data[by].nunique() < 2):
        raise DataError(f'Resampling by "{by}" needs a column of that name, with several values.')
    if isinstance(executor, ProcessPoolExecutor):
        _require_picklable(statistic)
    estimate = _evaluate(
        statistic, Census(census.data.copy(), census.columns, census.label, ledger=census._ledger)
    )

    # Each resample has a seed of its own, so it is the same wherever and whenever it is drawn.
    seeds = np.random.default_rng(rng).integers(2**63, size=replicates).tolist()
    batches = [seeds[start : start + _BATCH] for start in range(0, replicates, _BATCH)]
    work = partial(_run_batch, census, by, statistic, list(estimate.index))
    outcomes: list[np.ndarray | str] = []
    bar = tqdm(total=replicates, desc="Bootstrap", disable=not progress, file=sys.stdout)
    with bar:
        for batch in map(work, batches) if executor is None else executor.map(work, batches):
            outcomes += batch
            bar.update(len(batch))

    reasons = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    failures = pd.Series(dict(reasons.most_common()), dtype=int, name="failures")
    kept = {i: outcome for i, outcome in enumerate(outcomes) if not isinstance(outcome, str)}
    if reasons:
        message = (
            f"{failures.sum():,} of {replicates:,} resamples failed, most often with "
            f"{failures.index[0].rstrip('.')}."
        )
        if len(kept) < 2:
            raise DataError(f"There is no interval, because {message}")
        warn(f"{message} The intervals leave them out, and so may be too narrow or shifted.")
    table = pd.DataFrame(list(kept.values()), index=list(kept), columns=estimate.index)
    if failures.empty and (table == estimate).all(axis=None):
        warn(
            "Every resample gave the very same answer. The statistic must fit the census that it "
            "is given, as in lambda census: ipm.fit(census).model().growth_rate."
        )
    return Bootstrap(estimate, table, failures, level, by)


def _require_picklable(statistic: Statistic) -> None:
    try:
        pickle.dumps(statistic)
    except (pickle.PicklingError, AttributeError, TypeError, NotImplementedError) as error:
        raise ModelError(
            "The statistic cannot be sent to another process. Define it with def, at the top "
            "level of a module, and not as a lambda."
        ) from error


def _evaluate(statistic: Statistic, census: Census) -> pd.Series:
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


def _run_batch(
    census: Census, by: str, statistic: Statistic, names: list[Any], seeds: Sequence[int]
) -> list[np.ndarray | str]:
    """Return the statistic's values for each seed, or the reason why there are none."""
    individual = individuals(census.data)
    unit = (
        individual
        if by == "individual"
        else pd.factorize(census.data[by], use_na_sentinel=False)[0]
    )
    order = np.argsort(unit, kind="stable")
    lengths = np.bincount(unit)
    starts = np.cumsum(lengths) - lengths
    outcomes: list[np.ndarray | str] = []
    for seed in seeds:
        drawn = np.random.default_rng(seed).integers(len(lengths), size=len(lengths))
        twin = np.repeat(np.arange(len(drawn)), lengths[drawn])
        rows = order[starts[drawn][twin] + np.arange(len(twin)) - np.searchsorted(twin, twin)]
        # Two copies of one individual or plot are two, as a random intercept must see them.
        data = census.data.take(rows).assign(individual=twin * len(individual) + individual[rows])
        data[by] = twin if by == "individual" else twin.astype(float).astype(data[by].dtype)
        try:
            resampled = Census(data.reset_index(drop=True), census.columns, census.label)
            values = _evaluate(statistic, resampled)
            if list(values.index) != names:
                raise ModelError("The statistic returned other names than for the census itself.")
            outcomes.append(values.to_numpy())
        except Exception as error:  # it worked on the census, so the resample is the cause
            outcomes.append(f"{type(error).__name__}: {error}")
    return outcomes
