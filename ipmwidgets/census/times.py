"""From years, session numbers or dates to censuses, and which of them lie one step apart."""

import datetime
import re

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import refuse, word
from ipmwidgets.errors import DataError

_DAY_MONTH = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d\d)\b")
_DATE = re.compile(r"\d{4}[./-]\d\d?[./-]\d|\d{4}-\d\d$|.*[a-z]{3}.*\d{4}|\d\d?.[a-z]{3}.\d\d$")


def looks_like_dates(column: pd.Series) -> bool:
    first = next((cell for cell in column.unique() if word(cell) not in ("", "nat")), "")
    text = word(first)
    return isinstance(first, datetime.date) or bool(_DATE.match(text) or _DAY_MONTH.match(text))


def read_days(column: pd.Series) -> pd.Series:
    """Dates as days since 1970. 01/02/2024 is read only if other cells show which is the month."""
    codes, distinct = pd.factorize(column.to_numpy())
    texts = [word(cell) for cell in distinct]
    parts = [found for text in texts if (found := _DAY_MONTH.match(text))]
    day_first, month_first = (any(int(found[i]) > 12 for found in parts) for i in (1, 2))
    if day_first == month_first and any(found[1] != found[2] for found in parts):
        raise DataError(
            f'Column "{column.name}": in dates such as "{parts[0][0]}" the day cannot be told from '
            "the month. Write them year first, as in 2024-06-15, or number the censuses."
        )

    def days(text: str) -> float:
        first = day_first and bool(_DAY_MONTH.match(text))
        date = pd.to_datetime(text.upper(), dayfirst=first, errors="coerce", format="mixed")
        return np.nan if pd.isna(date) else date.toordinal() - 719_163

    values = np.array([*map(days, texts), np.nan])[codes]
    written = np.array([*map(bool, texts), False])[codes]
    refuse(np.isnan(values) & written, column, '"{}" is not a date. Write it as in 2024-06-15.')
    return pd.Series(values, column.index, name=column.name)


def censuses_of(days: pd.Series, individual: pd.Series) -> tuple[pd.Series, str]:
    """Number the censuses, each of which may take weeks; by its year, if they are yearly."""
    visits = pd.DataFrame({"who": individual.to_numpy(), "day": days.to_numpy()}).sort_values("day")
    returns = visits.groupby("who")["day"].diff()
    dates = np.unique(days.dropna())
    if not (returns > 0).any():
        return days, ""
    census = np.r_[0, np.cumsum(np.diff(dates) > returns[returns > 0].quantile(0.25) / 2)]
    middles = pd.Series(dates).groupby(census).median().to_numpy()
    if len(middles) < 2:
        raise DataError(
            f'The dates in column "{days.name}" run on with no break between censuses. '
            'Add a column that numbers the censuses, and name it with year="...".'
        )
    gaps = np.diff(middles)
    step = np.quantile(gaps, 0.5, method="lower")
    whole = np.round(gaps / step)
    numbers = np.r_[0, np.cumsum(np.where(abs(gaps / step - whole) <= 0.25, whole, gaps / step))]
    numbers += pd.Timestamp(middles[0], unit="D").year if 300 < step < 430 else 1
    note = f"The dates fall into {len(middles):,} censuses, usually {step:.0f} days apart."
    return days.map(dict(zip(dates, numbers[census], strict=True))), note


def usual_step(times: np.ndarray) -> float:
    """The commonest gap between censuses, which is the model's time step."""
    return float(pd.Series(np.diff(times)).round(9).mode().min()) if len(times) > 1 else 1.0


def years_in(names: list[str]) -> list[float]:
    """The times of a wide table's columns: the numbers in their names, or else 1, 2, 3."""
    found = [re.findall(r"\d{4}", name) or re.findall(r"\d+", name) for name in names]
    numbers = [float(each[-1]) for each in found if each]
    if len(numbers) == len(names):
        gaps = np.diff(numbers)
        if ((gaps > 0) & (gaps < 20)).all():
            return numbers
        if ((gaps < 0) & (gaps > -20)).any() and len(set(numbers)) == len(names):
            raise DataError(f"List the sizes in order of time, the earliest first, not as {names}.")
    return [float(number) for number in range(1, len(names) + 1)]
