"""From a row for each individual and census to a row for each individual and interval.

Each record of a living individual is paired with its record at the next census, which gives its
next size and its fate. An individual's first record also makes it a recruit of the interval before,
if there is such an interval. A resident is an individual that is alive at the start of an interval.

A step is the usual time between censuses. A doubt is evidence that the table was misread. `roles`
says which of the file's columns holds `individual`, `year` and so on. working_columns.py describes
the columns whose names are in capitals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census import fates, tags
from ipmwidgets.census.cells import refuse
from ipmwidgets.census.conflicts import CONTRADICTS_ITSELF, Conflicts
from ipmwidgets.census.histories import Histories
from ipmwidgets.census.messages import Doubt, Message, give, naming
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import LEFT_OUT, SECOND_CENSUS
from ipmwidgets.census.working_columns import (
    FATE_IS_GUESSED,
    HAS_SECOND_RECORD,
    NEXT_SOURCE_ROW,
    SOURCE_ROW,
    WHY_COUNTED,
    WHY_LEFT_OUT,
    column_for,
    first_reason,
    is_flagged,
)
from ipmwidgets.support.wording import count

_NO_ROW = -1
_NOT_MEASURED = "alive but not measured"
_MOST_GAPS_NAMED = 5  # to keep a note short


class Paired(NamedTuple):
    """The table of intervals, a note on how it was made, and any doubts about it.

    `other_rows` has the entries of the ledger for the file's rows that give no interval.
    """

    intervals: pd.DataFrame
    other_rows: pd.DataFrame
    note: str
    doubts: list[Doubt]


class _Outcomes(NamedTuple):
    """What became of the individual in each row by the next census. Each field is a mask of rows.

    The masks mean something only in rows where the individual is alive.
    """

    recorded_dead: np.ndarray  # last alive here, and recorded as dead here or later
    missed: np.ndarray  # not found at the next census, but alive at a later one
    vanished: np.ndarray  # never found again, and never recorded as dead
    marked_lost: np.ndarray  # vanished, and marked as lost
    inferred_dead: np.ndarray  # vanished, and counted as dead for that reason


def pair_records(
    data: pd.DataFrame, roles: Roles, conflicts: Conflicts, policy: str, unseen: str | None
) -> Paired:
    """Turn records into intervals, with the same columns as `fates.settle_intervals` gives.

    `policy` and `unseen` are the arguments `conflicts` and `unseen` of `read_census`.
    """
    repeated = _check_one_row_each(data, roles, policy)
    histories = Histories(data, roles, conflicts)
    # `resolve` raises an error for contradictory records, or marks any that are to be dropped. One
    # such record spoils an individual's whole history.
    spoiled_individuals = histories.individual[conflicts.resolve() | repeated]
    is_spoiled = np.isin(histories.individual, spoiled_individuals)
    data[WHY_LEFT_OUT] = np.where(is_spoiled, CONTRADICTS_ITSELF, "")

    next_row = _next_rows(histories)
    outcomes = _outcomes(data, histories, next_row, unseen)
    begins_interval = histories.alive & histories.starts_interval[histories.census]
    # For the first census the index −1 picks the last, which starts no interval. So individuals
    # that were there from the beginning are not recruits.
    ends_interval = histories.starts_interval[histories.census - 1]
    is_newcomer = (histories.census == histories.first_alive) & ends_interval

    by_census = np.argsort(histories.census, kind="stable")
    residents = _as_residents(data, histories, outcomes, next_row)
    recruits = fates.as_recruits(data, year_before=histories.years[histories.census - 1])
    recruits[WHY_COUNTED] = first_reason(
        {_NOT_MEASURED: ~histories.measured}, otherwise="not seen at any census before"
    )
    resident_rows = by_census[begins_interval[by_census]]
    recruit_rows = by_census[is_newcomer[by_census]]
    intervals = pd.concat([residents.iloc[resident_rows], recruits.iloc[recruit_rows]])

    has_fate_ahead = histories.fates_look_ahead & histories.measured & ~np.isnan(histories.fate)
    has_unused_fate = has_fate_ahead & ~begins_interval
    other_rows = _other_rows(data, histories, intervals, next_row[begins_interval], has_unused_fate)
    doubts = [*_doubt_uneven_intervals(histories), *_doubt_last_fates(has_unused_fate)]
    return Paired(intervals, other_rows, _describe_pairing(histories), doubts)


def _other_rows(
    data: pd.DataFrame,
    histories: Histories,
    intervals: pd.DataFrame,
    second_rows: np.ndarray,
    has_unused_fate: np.ndarray,
) -> pd.DataFrame:
    """Say what became of each row of the file that gave no interval, and of each unused fate."""
    ends_interval = np.isin(np.arange(len(data)), second_rows)
    if not histories.fates_look_ahead:  # a death may be found some censuses after the last size
        ends_interval |= histories.census == histories.death
    reasons = {
        "no census follows, so its fate is not used": has_unused_fate,
        "it gives the next size or the fate for an earlier row": ends_interval,
        "alive, but with no record one step before and no census one step after": histories.alive,
    }
    entries = data[["individual", "year"]].copy()
    entries["counted as"] = np.where(ends_interval & ~has_unused_fate, SECOND_CENSUS, LEFT_OUT)
    entries["why"] = first_reason(reasons, otherwise="no size, and not known to be alive")

    # A wide table has several records in each row. Let a record of life speak for the row.
    source = data[SOURCE_ROW].to_numpy()
    living_first = np.argsort(~histories.alive, kind="stable")
    _, first_of_each_row = np.unique(source[living_first], return_index=True)
    speaks_for_row = np.isin(np.arange(len(data)), living_first[first_of_each_row])
    is_unlisted = speaks_for_row & ~np.isin(source, intervals[SOURCE_ROW])
    return entries[is_unlisted | has_unused_fate]


def _check_one_row_each(data: pd.DataFrame, roles: Roles, policy: str) -> np.ndarray:
    """Refuse rows that cannot be paired. Mark the repeated rows, if they are to be dropped."""
    for role in "individual", "year":
        column = data[role].rename(roles[role])
        refuse(column.isna(), column, "this is empty, so the row cannot be paired. Fill it in.")

    repeated = data.duplicated(["individual", "year"])
    if repeated.any() and policy != "drop":
        problem = Message(
            '"{}" has another row in the same year. ',
            tags.find_reuse(data, roles).remedy(roles),
            " Otherwise correct the rows, or ",
            give("conflicts", "drop"),
            " to leave such individuals out.",
        )
        refuse(repeated, data["individual"].rename(roles["individual"]), problem)
    return repeated.to_numpy()


def _next_rows(histories: Histories) -> np.ndarray:
    """Return for each row the position of its individual's row at the next census, or _NO_ROW."""
    # Number every pair of individual and census, so that the next census has the next number. One
    # number is left unused after each individual, so that its last census leads to nobody else.
    key = histories.individual * (len(histories.years) + 1) + histories.census
    row_of_key = pd.Series(np.arange(len(key)), index=key)
    row_of_key = row_of_key[~row_of_key.index.duplicated()]
    return row_of_key.reindex(key + 1, fill_value=_NO_ROW).to_numpy()


def _at_next_census(values: np.ndarray, next_row: np.ndarray, absent: float = False) -> np.ndarray:
    """Return for each row the value in its next row, or `absent` if there is no such row."""
    return np.where(next_row == _NO_ROW, absent, values[next_row])


def _outcomes(
    data: pd.DataFrame, histories: Histories, next_row: np.ndarray, unseen: str | None
) -> _Outcomes:
    census = histories.census
    recorded_dead = ~np.isnan(histories.death) & (census == histories.last_alive)
    alive_later = census < histories.last_alive
    recorded_surviving = np.zeros(len(data), dtype=bool)
    if histories.fates_look_ahead:
        recorded_surviving = histories.fate == 1

    missed = alive_later & ~_at_next_census(histories.alive, next_row) & ~recorded_surviving
    vanished = ~recorded_dead & ~alive_later & ~recorded_surviving
    last_marked_lost = histories.last_census(is_flagged(data, "lost").to_numpy())
    marked_lost = vanished & (last_marked_lost >= census)
    inferred_dead = np.zeros(len(data), dtype=bool)
    if fates.unseen_count_as_dead(unseen, has_fates=bool((histories.fate == 0).any())):
        inferred_dead = vanished & ~marked_lost
    return _Outcomes(recorded_dead, missed, vanished, marked_lost, inferred_dead)


def _as_residents(
    data: pd.DataFrame, histories: Histories, outcomes: _Outcomes, next_row: np.ndarray
) -> pd.DataFrame:
    """Rewrite every row as the interval that starts at its census."""
    measured = histories.measured
    is_measured_later = histories.census < histories.last_census(measured)
    is_presumed_alive = _at_next_census(histories.presumed_alive, next_row) & ~is_measured_later
    next_size = _at_next_census(data["size"].to_numpy(), next_row, absent=np.nan)
    died = outcomes.recorded_dead | outcomes.inferred_dead
    reasons = {
        _NOT_MEASURED: ~measured,
        fates.RECORDED_DEAD: outcomes.recorded_dead & (histories.death <= histories.census + 1),
        fates.MISSED_THEN_DEAD: outcomes.recorded_dead,
        fates.MARKED_LOST: outcomes.marked_lost,
        "never found again, with no record of its fate": outcomes.vanished,
        fates.MISSED: outcomes.missed,
        fates.PRESUMED_ALIVE: is_presumed_alive,
        "not marked as dead, and measured again later (used for survival only)": (
            _at_next_census(histories.presumed_alive, next_row)
        ),
        fates.RECORDED_ALIVE: ~_at_next_census(measured, next_row),
    }

    rows = data.copy(deep=False)
    # A next size with no size would make a resident that was not measured pass for a recruit.
    rows["size_next"] = np.where(measured, next_size, np.nan)
    rows["survived"] = np.select([died, outcomes.vanished], [0, np.nan], default=1)
    rows[WHY_COUNTED] = first_reason(reasons, otherwise=fates.MEASURED_TWICE)
    rows[FATE_IS_GUESSED] = outcomes.inferred_dead | is_presumed_alive
    rows[NEXT_SOURCE_ROW] = _at_next_census(data[SOURCE_ROW].to_numpy(), next_row, absent=_NO_ROW)
    rows[HAS_SECOND_RECORD] = _at_next_census(measured | ~np.isnan(histories.fate), next_row)
    # `recruit` and `parent_size` describe an arrival, so only the row as a recruit keeps them.
    rows[column_for("recruit")] = np.nan
    if "parent_size" in rows:
        rows["parent_size"] = np.nan
    return rows


def _describe_pairing(histories: Histories) -> str:
    years = histories.years
    intervals = count(histories.starts_interval.sum(), "interval")
    note = f"The records were paired into {intervals}, from {years[0]:g} to {years[-1]:g}."
    if histories.fates_look_ahead:
        note += " A fate was read as survival to the following census."

    before_gaps = np.flatnonzero(~histories.starts_interval[:-1])
    gaps = [f"{years[census]:g} to {years[census + 1]:g}" for census in before_gaps]
    if gaps:
        named = ", ".join(gaps[:_MOST_GAPS_NAMED])
        ending = ", …" if len(gaps) > _MOST_GAPS_NAMED else "."
        note += f" Gaps that are not one step give no deaths and no recruits: {named}{ending}"
    return note


def _doubt_uneven_intervals(histories: Histories) -> Iterator[Doubt]:
    """Doubt a gap that is no whole number of steps, since a skipped census cannot explain it."""
    years = histories.years
    gaps_in_steps = np.diff(years) / histories.step
    rounds_to_no_step = gaps_in_steps < 0.5
    uneven = np.flatnonzero(~np.isclose(gaps_in_steps, gaps_in_steps.round()) | rounds_to_no_step)
    if len(uneven) == 0:
        return
    first = uneven[0]
    statement = (
        f"The censuses are usually {histories.step:g} apart, but {years[first]:g} is "
        f"followed by {years[first + 1]:g}. A model has one time step, so "
        f"{count(len(uneven), 'such interval')} cannot be used."
    )
    remedy = Message(
        "If they are all one step, number the censuses in a column, and name it with ",
        naming("year"),
        ".",
    )
    yield Doubt("intervals", statement, remedy)


def _doubt_last_fates(has_unused_fate: np.ndarray) -> Iterator[Doubt]:
    if has_unused_fate.any():
        statement = (
            f"Fates that are left out, because no census follows them: {has_unused_fate.sum():,}. "
            "The growth and the recruits of their interval are unknown."
        )
        yield Doubt("intervals", statement, "To use them, add the rows of the next census.")
