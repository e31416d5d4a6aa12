"""From years, session numbers or dates to numbered censuses, and the time step between them."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import refuse, word
from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion
from ipmwidgets.errors import DataError

# A date such as 15/06/2024 or 6.15.24, in which either of the first two numbers may be the month.
_YEAR_LAST = re.compile(r"(?P<first>\d{1,2})[./-](?P<second>\d{1,2})[./-](\d{4}|\d\d)\b")
_OTHER_DATE = re.compile(
    r"\d{4}[./-]\d\d?[./-]\d"  # 2024-06-15
    r"|\d{4}-\d\d$"  # 2024-06
    r"|.*[a-z]{3}.*\d{4}"  # 15 june 2024
    r"|\d\d?.[a-z]{3}.\d\d$"  # 15-jun-24
)
_MONTHS = 12
_START_OF_1970 = datetime.date(1970, 1, 1).toordinal()

# The usual wait between an individual's records is this quantile of all such waits. The quantile is
# below the median because an individual that is missed waits two steps or more.
_QUANTILE_OF_WAITS = 0.25
# A gap between censuses counts as a whole number of steps if it misses by at most this much.
# A larger limit would forgive a later field season, but would treat unequal intervals as equal.
_MOST_DRIFT_IN_STEPS = 0.25
# Censuses are yearly if their usual gap is between these limits: a year, give or take two months.
_SHORTEST_YEAR_IN_DAYS = 300
_LONGEST_YEAR_IN_DAYS = 430
# Gaps are compared to this many decimals, so that rounding error cannot make equal gaps differ.
_DECIMALS_OF_A_GAP = 9
# Numbers in the names of columns are taken for times only if they rise by less than this. A larger
# jump, as from "size99" to "size00", shows that they are something else.
_LARGEST_GAP_IN_NAMES = 20


def looks_like_dates(column: pd.Series) -> bool:
    """Judge by the first cell that is not blank whether a column holds dates."""
    for cell in column.unique():
        text = word(cell)
        if text in ("", "nat"):  # NaT is pandas's missing date
            continue
        if isinstance(cell, datetime.date):
            return True
        return bool(_OTHER_DATE.match(text) or _YEAR_LAST.match(text))
    return False


def read_days(column: pd.Series) -> pd.Series:
    """Read a column of dates as days since the start of 1970, with NaN for a blank."""
    positions, distinct = pd.factorize(column.to_numpy())
    texts = [word(cell) for cell in distinct]
    day_comes_first = _day_comes_first(texts, str(column.name))

    def days_since_1970(text: str) -> float:
        day_first = day_comes_first and bool(_YEAR_LAST.match(text))
        date = pd.to_datetime(text.upper(), dayfirst=day_first, errors="coerce", format="mixed")
        return np.nan if pd.isna(date) else date.toordinal() - _START_OF_1970

    # `factorize` gives NaN the position −1, which picks the extra value at the end.
    days = np.array([*map(days_since_1970, texts), np.nan])[positions]
    is_filled = np.array([*map(bool, texts), False])[positions]
    refuse(np.isnan(days) & is_filled, column, '"{}" is not a date. Write it as in 2024-06-15.')
    return pd.Series(days, index=column.index, name=column.name)


def _day_comes_first(texts: list[str], column_name: str) -> bool:
    """Decide how to read 01/02/2024, from any date in which one number is too large for a month."""
    dates = [date for date in map(_YEAR_LAST.match, texts) if date]
    first_is_day = any(int(date["first"]) > _MONTHS for date in dates)
    second_is_day = any(int(date["second"]) > _MONTHS for date in dates)
    order_matters = any(date["first"] != date["second"] for date in dates)
    if order_matters and first_is_day == second_is_day:
        raise DataError(
            f'Column "{column_name}": in dates such as "{dates[0].group()}" the day cannot be told '
            "from the month. Write them year first, as in 2024-06-15, or number the censuses."
        )
    return first_is_day


class NumberedCensuses(NamedTuple):
    """The number of the census to which each row belongs, and a note for the summary, if any."""

    numbers: pd.Series
    note: str | None


def number_censuses(days: pd.Series, individual: pd.Series) -> NumberedCensuses:
    """Group dates into censuses, each of which may have taken weeks, and number them.

    A new census starts wherever nobody was recorded for half the time that an individual usually
    waits between records. Yearly censuses are numbered by their year, and others from 1. A census
    that was skipped leaves a gap in the numbers.
    """
    records = pd.DataFrame({"individual": individual.to_numpy(), "day": days.to_numpy()})
    waits = records.sort_values("day").groupby("individual")["day"].diff()
    waits = waits[waits > 0]
    if waits.empty:  # nobody was recorded on two dates
        return NumberedCensuses(days, note=None)

    dates = np.unique(days.dropna())
    starts_new_census = np.diff(dates) > waits.quantile(_QUANTILE_OF_WAITS) / 2
    census_of_date = np.r_[0, np.cumsum(starts_new_census)]
    middle_days = pd.Series(dates).groupby(census_of_date).median().to_numpy()
    if len(middle_days) < 2:
        raise DataError(
            Message(
                f'The dates in column "{days.name}" run on with no break between censuses. '
                "Add a column that numbers the censuses, and name it with ",
                Suggestion("year", SOME_COLUMN),
                ".",
            )
        )

    gaps_in_days = np.diff(middle_days)
    step_in_days = np.quantile(gaps_in_days, q=0.5, method="lower")
    gaps_in_steps = gaps_in_days / step_in_days
    whole_steps = np.round(gaps_in_steps)
    is_nearly_whole = abs(gaps_in_steps - whole_steps) <= _MOST_DRIFT_IN_STEPS
    gaps_in_steps = np.where(is_nearly_whole, whole_steps, gaps_in_steps)

    first_number = 1
    if _SHORTEST_YEAR_IN_DAYS < step_in_days < _LONGEST_YEAR_IN_DAYS:
        first_number = pd.Timestamp(middle_days[0], unit="D").year
    numbers = first_number + np.r_[0, np.cumsum(gaps_in_steps)]
    number_of_date = dict(zip(dates, numbers[census_of_date], strict=True))
    note = (
        f"The dates fall into {len(middle_days):,} censuses, usually {step_in_days:.0f} days apart."
    )
    return NumberedCensuses(days.map(number_of_date), note)


def usual_step(times: np.ndarray) -> float:
    """Return the model's time step: the commonest gap between these sorted times of censuses."""
    if len(times) < 2:
        return 1.0
    gaps = pd.Series(np.diff(times)).round(_DECIMALS_OF_A_GAP)
    return float(gaps.mode().min())  # of gaps that are equally common, the shortest


def number_in(name: str) -> float | None:
    """Return the year in a column's name, or else its last number, or None if it has no digits."""
    numbers = re.findall(r"\d{4}", name)
    if not numbers:
        numbers = re.findall(r"\d+", name)
    return float(numbers[-1]) if numbers else None


def years_in(names: list[str]) -> list[float]:
    """Return the time of each census, in a table that has a column of sizes for each.

    The times are the numbers in the columns' `names`, as in "size_2020", or else 1, 2, 3 and so on.
    """
    years = [number for number in map(number_in, names) if number is not None]
    if len(years) == len(names):
        gaps = np.diff(years)
        is_small = abs(gaps) < _LARGEST_GAP_IN_NAMES
        if (is_small & (gaps > 0)).all():
            return years
        if (is_small & (gaps < 0)).any() and len(set(years)) == len(years):
            raise DataError(f"List the sizes in order of time, the earliest first, not as {names}.")
    return [float(number) for number in range(1, len(names) + 1)]
