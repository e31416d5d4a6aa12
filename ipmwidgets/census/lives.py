"""Following tags from year to year, in a table that has a row for each individual and interval.

One row cannot show that an individual came back after it was missed, or that it is new to the
study. Its other rows can. With these steps, a table of intervals gives the same census as the same
records would with a row for each census (long_form.py).

A newcomer has a next size but no size. A *new tag* first appears after the first year, and already
has a size then, so that no row counts it as a recruit.
"""

import contextlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipmwidgets.census import fates, times
from ipmwidgets.census.messages import Doubt, Message, give
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import individuals, is_recruit
from ipmwidgets.census.working_columns import (
    FATE_IS_GUESSED,
    WHY_COUNTED,
    WHY_LEFT_OUT,
    column_for,
    is_flagged,
)
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import count


def can_follow_tags(data: pd.DataFrame) -> bool:
    """Say whether the table names its individuals, and has years that can be put in order."""
    return "individual" in data and "year" in data and not np.isnan(_times(data)).all()


def _times(data: pd.DataFrame) -> np.ndarray:
    """Return each row's year as a number, even if it is a date or a label such as "2020/21"."""
    years = data["year"].reset_index(drop=True)
    if years.dtype == float:
        return years.to_numpy()
    if times.looks_like_dates(years):
        with contextlib.suppress(DataError):  # they may be labels after all
            days = times.read_days(years)
            return times.number_censuses(days, data["individual"]).numbers.to_numpy(float)
    numbers = {label: times.number_in(label) for label in years.dropna().unique()}
    if len(set(numbers.values()) - {None}) < len(numbers):
        return np.full(len(years), np.nan)
    return years.map(numbers).to_numpy(float)


def settle_returns(data: pd.DataFrame) -> None:
    """Correct the fate of an individual that was missed, from its later rows. `data` is changed.

    If it is found alive later, then it survived, and its return is no birth. If it is found dead
    later, it died in the interval after its last sighting. If it is later marked as lost, its fate
    is unknown.
    """
    has_size = data["size"].notna().to_numpy()
    has_next_size = data["size_next"].notna().to_numpy()
    is_dead = (data["survived"] == 0).to_numpy()
    is_guessed = data[FATE_IS_GUESSED].to_numpy(bool)
    is_seen = has_size | has_next_size
    is_recorded_dead = is_dead & ~is_guessed

    earlier, later = _consecutive_rows(data, among=is_seen | is_recorded_dead)
    # A tag may be used again after a recorded death, or for an individual that is marked as
    # newborn.
    is_one_life = ~is_recorded_dead[earlier] & ~is_flagged(data, "recruit").to_numpy()[later]
    earlier = earlier[is_one_life]
    later = later[is_one_life]

    has_open_fate = has_size & ~has_next_size & (is_guessed | data["survived"].isna().to_numpy())
    found_alive = _mask(data, earlier[is_seen[later]]) & has_open_fate
    found_dead = _mask(data, earlier[~is_seen[later]]) & has_open_fate & ~(is_guessed & ~is_dead)
    has_returned = _mask(data, later) & is_recruit(data).to_numpy()

    year = _times(data)
    years_lost = pd.Series(np.where(is_flagged(data, "lost"), year, np.nan))
    is_lost_later = years_lost.groupby(individuals(data)).transform("max").to_numpy() > year
    lost = is_lost_later & is_guessed & is_dead & ~found_alive & ~found_dead

    outcomes = [
        (found_alive, 1.0, fates.MISSED),
        (found_dead, 0.0, fates.MISSED_THEN_DEAD),
        (lost, np.nan, fates.MARKED_LOST),
    ]
    for rows, fate, why in outcomes:
        data["survived"] = data["survived"].mask(rows, fate)
        data[WHY_COUNTED] = data[WHY_COUNTED].mask(rows, why)
        data[FATE_IS_GUESSED] = data[FATE_IS_GUESSED] & ~rows
    # With no next size, a row that has no size either is used for no rate.
    data["size_next"] = data["size_next"].mask(has_returned)
    data[WHY_COUNTED] = data[WHY_COUNTED].mask(
        has_returned, "seen in an earlier year, so no recruit"
    )


def _consecutive_rows(data: pd.DataFrame, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of each pair of rows that follow one another in an individual's life."""
    life = individuals(data)
    year = _times(data)
    is_repeat = pd.MultiIndex.from_arrays([life, year]).duplicated()
    can_be_ordered = ~np.isin(life, life[is_repeat]) & ~np.isnan(year)
    rows = np.flatnonzero(among & can_be_ordered)
    rows = rows[np.lexsort([year[rows], life[rows]])]
    is_same_life = life[rows[:-1]] == life[rows[1:]]
    return rows[:-1][is_same_life], rows[1:][is_same_life]


def _mask(data: pd.DataFrame, positions: np.ndarray) -> np.ndarray:
    return np.isin(np.arange(len(data)), positions)


def _first_rows_of_new_tags(data: pd.DataFrame) -> np.ndarray:
    """Mark the first row of each new tag, if the table has the interval before that row."""
    life = individuals(data)
    year = _times(data)
    has_size = data["size"].notna().to_numpy()
    first_year = pd.Series(np.where(has_size, year, np.nan)).groupby(life).transform("min")
    is_first = has_size & (year == first_year.to_numpy()) & data["individual"].notna().to_numpy()
    arrived_as_newcomer = np.isin(life, life[is_recruit(data).to_numpy()])
    return is_first & ~arrived_as_newcomer & np.isin(_time_before(year), year)


def _time_before(year: np.ndarray) -> np.ndarray:
    return year - times.usual_step(np.unique(year[~np.isnan(year)]))


def arrivals(data: pd.DataFrame) -> pd.DataFrame:
    """Return a row as a recruit for each new tag, and take from `data` what belongs in that row."""
    first_rows = _first_rows_of_new_tags(data)
    year = _times(data)
    label_of_year = pd.Series(data["year"].to_numpy()).groupby(year).first()
    year_before = label_of_year.reindex(_time_before(year)).to_numpy()
    recruits = fates.as_recruits(data, year_before)[first_rows]
    for column in column_for("recruit"), "parent_size":  # both describe an arrival
        if column in data:
            data[column] = data[column].mask(first_rows)
    why = "a new tag, first measured at the end of this interval"
    return recruits.assign(**{WHY_COUNTED: why, WHY_LEFT_OUT: ""})


def doubt_new_tags(data: pd.DataFrame, roles: Roles) -> Iterator[Doubt]:
    """Count the new tags. If a column marks the recruits, the count only goes in the summary."""
    new_tags = int(_first_rows_of_new_tags(data).sum())
    if new_tags:
        statement = (
            f"Tags that first appear after the first year, and do not count as recruits: "
            f"{new_tags:,}."
        )
        remedy = Message(
            "If they were born in the year before, ", give("new_tags", "recruits"), "."
        )
        yield Doubt("recruits", statement, "" if "recruit" in roles else remedy)


def doubt_last_recruits(data: pd.DataFrame) -> Iterator[Doubt]:
    """If recruits are known from their first rows, those of the last interval may have no row."""
    year = _times(data)
    in_last_interval = year == np.nanmax(year)
    if not (is_recruit(data) & in_last_interval).any():
        statement = (
            "The last interval has "
            f"{count(in_last_interval.sum(), 'individual')} and no recruits. If that is only "
            "because the table ends there, establishment is too low."
        )
        remedy = (
            "Add a row with a next size for each of them, or read census.data without that year."
        )
        yield Doubt("recruits", statement, remedy)
