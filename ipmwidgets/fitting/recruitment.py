"""The sizes of recruits, and establishment: from the census, or from elsewhere.

A census counts offspring as flowers or seeds, say, and finds recruits a step later. Establishment
joins the two. It is the number of recruits divided by the total of offspring.

It may instead be estimated for each level of a column, such as each year. A level's recruits are
then divided by the offspring that the fitted rates expect of its plants, and not by those counted.
So the model gives each year the recruits that it really had, even a year in which no seed was set.

Warnings go through `warn_unless_resampled`, so that a bootstrap does not repeat them.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.census.messages import Message, Suggestion
from ipmwidgets.census.names import ROLES
from ipmwidgets.census.records import Census, column_in_data, is_recruit
from ipmwidgets.errors import DataError
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.resample import warn_unless_resampled
from ipmwidgets.fitting.variables import as_shown
from ipmwidgets.fitting.vital_rates import Breeding, observations
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.support.wording import count, quoted

# In a steady population recruits equal deaths. A list with fewer recruits than this for each death
# is probably only a sample. A higher threshold would question more populations that truly decline.
_FEWEST_RECRUITS_PER_DEATH = 0.25


class Establishment(NamedTuple):
    """The number of recruits for each of the offspring counted."""

    value: float | None  # None if there are no recruits to estimate it from
    source: str  # where the value came from, in words for the summary
    imputed_rows: int = 0  # how many rows had unknown offspring, and were given their expectation
    column: str | None = None  # the column each of whose levels has an establishment of its own
    by_level: Mapping[Hashable, float] = {}
    is_given: bool = False


class _Offspring(NamedTuple):
    by_row: np.ndarray
    imputed_rows: int

    @property
    def total(self) -> float:
        return float(self.by_row.sum())


def recruit_rows(census: Census, given: ArrayLike | None) -> pd.DataFrame:
    """Return the census's own recruits, or rows like them for sizes `given` from elsewhere."""
    data = census.data
    if given is None:
        return data[is_recruit(data)]
    sizes = _read_sizes(given)
    if len(sizes):
        _warn_if_on_another_scale(census, sizes)
    return pd.DataFrame({"size_next": sizes}).reindex(columns=data.columns)


def _read_sizes(given: ArrayLike) -> np.ndarray:
    """Return a list or a single column as a flat array, without its missing values."""
    if isinstance(given, pd.Series):
        _refuse_number_as_header(given.name)
    elif isinstance(given, pd.DataFrame):
        for name in given.columns:
            _refuse_number_as_header(name)

    problem = "recruits must be one list or column of finite sizes, such as [0.9, 1.2]."
    try:
        sizes = np.atleast_1d(np.squeeze(np.asarray(given, dtype=float)))
    except (TypeError, ValueError):
        raise DataError(problem) from None
    if sizes.ndim != 1 or np.isinf(sizes).any():
        raise DataError(problem)
    return sizes[~np.isnan(sizes)]


def _refuse_number_as_header(name: object) -> None:
    if isinstance(name, str) and not np.isnan(pd.to_numeric(name, errors="coerce")):
        raise DataError(
            f"The recruits' column is called {name}, so its first size was probably taken "
            "for a name. Read the file with header=None."
        )


def _warn_if_on_another_scale(census: Census, sizes: np.ndarray) -> None:
    """Warn if the recruits' median size is hard to believe beside the sizes in the census."""
    smallest, median, largest = census.data["size"].quantile([0, 0.5, 1])
    # Recruits may be well below every size in the census, but should not be among the largest.
    least_believable = smallest - (largest - smallest)
    most_believable = median + (largest - median) / 2
    typical_recruit = np.median(sizes)
    if not least_believable <= typical_recruit <= most_believable:
        warn_unless_resampled(
            census,
            Message(
                f"The recruits' median size is {typical_recruit:.3g}, but {census.label} runs from "
                f"{smallest:.3g} to {largest:.3g} in the census. Give their sizes in its units, "
                "and as logarithms if it was read with ",
                Suggestion("log", value=True),
                ".",
            ),
        )


def establishment_of(
    census: Census,
    rates: Mapping[str, FittedRate],
    breeding: Breeding,
    *,
    recruit_count: int,
    from_elsewhere: bool,
    given: float | str | None,
) -> Establishment:
    """Return the establishment that the user has `given`, or else estimate it from the census."""
    if given is not None and not isinstance(given, str):
        if not is_number(given) or not 0 <= given < np.inf:
            raise DataError(
                f"establishment must be a number from 0, or the name of a column, not {given!r}."
            )
        return Establishment(float(given), "as given", is_given=True)
    column = None if given is None else _column_of_levels(census, given, from_elsewhere)
    if recruit_count == 0:
        return Establishment(value=None, source="unknown, with no recruits")

    deaths = (census.data["survived"] == 0).sum()
    if from_elsewhere and recruit_count < _FEWEST_RECRUITS_PER_DEATH * deaths:
        message = Message(
            f"The {count(recruit_count, 'recruit')} given are taken to be all that this census "
            f"produced, beside its {deaths:,} deaths. If they are only a sample, λ is too low. "
            "Give the recruits for each of the offspring counted, as in ",
            Suggestion("establishment", value=0.01),
            ".",
        )
        warn_unless_resampled(census, message)

    offspring = _total_offspring(census.data, rates, breeding)
    # If the census has no counts, each parent stands for one offspring. If it does not say who the
    # parents were either, each individual stands for one offspring.
    if "offspring" in rates:
        counted = "offspring counted"
    elif "reproduction" in rates:
        counted = "that reproduced"
    else:
        counted = "individuals"
    source = f"{recruit_count:,} recruits from {offspring.total:,.0f} {counted}"
    pooled = Establishment(recruit_count / offspring.total, source, offspring.imputed_rows)
    if column is None:
        return pooled

    levels = by_group(census.data, rates, breeding, column)
    unplaced = recruit_count - int(levels["recruits"].sum())
    if unplaced:
        raise DataError(
            f'{count(unplaced, "recruit")} have no "{column}", or one in which no individual has a '
            "known fate. Fill it in, or do without an establishment for each."
        )
    by_level = levels["recruits"] / levels["expected offspring"]
    source += f"; by {column}, from {by_level.min():.3g} to {by_level.max():.3g}"
    return pooled._replace(source=source, column=column, by_level=by_level.to_dict())


def _column_of_levels(census: Census, name: str, from_elsewhere: bool) -> str:
    column = column_in_data(census, name)
    choices = [each for each in census.data if each == "year" or each not in ROLES]
    if column not in choices:
        raise DataError(
            f'establishment must be a number from 0, or the name of a column, not "{name}". The '
            f"columns that it can use are {quoted(choices) or 'none'}."
        )
    if from_elsewhere:
        raise DataError(
            f'Recruits from elsewhere have no "{name}". Add them to the census as rows of their '
            "own, each with a next size and no size."
        )
    return column


def levels_of(data: pd.DataFrame, column: str) -> list[Hashable]:
    """List in order the values of a column, such as the years, in which any fate is known."""
    has_fate = data["size"].notna() & data["survived"].notna()
    return [as_shown(level) for level in sorted(data.loc[has_fate, column].dropna().unique())]


def by_group(
    data: pd.DataFrame, rates: Mapping[str, FittedRate], breeding: Breeding, column: str
) -> pd.DataFrame:
    """Return each level's "recruits", its "expected offspring" and the "variance of offspring"."""
    has_size = data["size"].notna().to_numpy()
    expected = has_size.astype(float)
    for name in _factors_of_offspring(rates, breeding):
        expected[has_size] *= _expected(rates[name], data[has_size])
    residuals = _total_offspring(data, rates, breeding).by_row - expected

    # The variance is judged within each level, so that a level's own bad luck does not hide it.
    labels = data[column].to_numpy()
    level_means = pd.Series(residuals).where(has_size).groupby(labels).transform("mean")
    rows = {
        "recruits": is_recruit(data).to_numpy(),
        "expected offspring": expected,
        "variance of offspring": np.where(has_size, (residuals - level_means) ** 2, 0),
    }
    return pd.DataFrame(rows).groupby(labels).sum().loc[levels_of(data, column)]


def _factors_of_offspring(rates: Mapping[str, FittedRate], breeding: Breeding) -> list[str]:
    """List the rates whose product is an individual's offspring."""
    names = ["survival"] if breeding.survival_first else []
    return names + [name for name in ("reproduction", "offspring") if name in rates]


def _total_offspring(
    data: pd.DataFrame, rates: Mapping[str, FittedRate], breeding: Breeding
) -> _Offspring:
    """Add up the offspring of the census, with the fitted expectation wherever that is unknown.

    A row's offspring are a product: whether it survived (if it must), whether it reproduced, and
    its count. To leave out the rows with an unknown factor would be to credit the other rows with
    all the recruits, and establishment would be too high.
    """
    observed = observations(data, breeding)
    offspring = data["size"].notna().to_numpy().astype(float)  # 0 if there is no size at time t
    is_imputed = np.zeros(len(data), dtype=bool)
    for name in _factors_of_offspring(rates, breeding):
        factor = observed[name].response.copy()
        if name != "offspring" and "offspring" in data:
            factor[data["offspring"] > 0] = 1  # whoever has offspring has passed the earlier steps

        is_unknown = np.isnan(factor) & (offspring > 0)
        factor[is_unknown] = _expected(rates[name], data[is_unknown])
        offspring *= np.nan_to_num(factor)  # any NaN that is left is in a row that is 0 already
        is_imputed |= is_unknown
    return _Offspring(offspring, int(is_imputed.sum()))


def _expected(rate: FittedRate, rows: pd.DataFrame) -> np.ndarray:
    """Return the fitted rate for each row, or the mean outcome for a row that it cannot predict."""
    expected = np.full(len(rows), rate.response.mean())
    is_complete = rate.formula.complete_rows(rows)
    for column in rate.design.categorical:  # a rate knows only the categories in its own rows
        is_complete = is_complete & rows[column].isin(rate.rows[column]).to_numpy()
    if is_complete.any():
        expected[is_complete] = rate.predict(rows.loc[is_complete, rate.formula.columns])
    return expected
