"""Who lived, who died and who was born, in a table with a row for each individual and interval.

A fate is 1 for alive, 0 for dead and NaN for unknown. The functions here change the table in place.
For a table with a row for each census, long_form.py takes the place of `settle_intervals`.

A newcomer has a next size but no size, and a resident was already there at the first census.
`roles` says which of the file's columns holds `survived`, `died` and so on. `conflicts.add` records
rows that contradict themselves, and `conflicts.resolve` then refuses, keeps or drops them, as the
user chose. working_columns.py describes the columns whose names are in capitals.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.conflicts import CONTRADICTS_ITSELF, Conflicts
from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion, give
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import individuals, is_recruit
from ipmwidgets.census.weather import weather_of
from ipmwidgets.census.working_columns import (
    FATE_IS_GUESSED,
    HAS_SECOND_RECORD,
    NEXT_SOURCE_ROW,
    SAID_TO_BE_UNKNOWN,
    SOURCE_ROW,
    WHY_COUNTED,
    WHY_LEFT_OUT,
    column_for,
    first_reason,
    is_flagged,
)

# Reasons that `Census.ledger` gives for how a row was counted. long_form.py uses them too.
MEASURED_TWICE = "measured at both censuses"
RECORDED_DEAD = "recorded as dead"
MARKED_LOST = "marked as lost"
PRESUMED_ALIVE = "no next size, and not marked as dead (used for survival only)"
RECORDED_ALIVE = "recorded as alive, with no next size (used for survival only)"
MISSED = "missed, and later found alive (used for survival only)"
# This death is put in the interval after the last sighting. To omit it would bias survival.
MISSED_THEN_DEAD = "missed, and later recorded as dead"


class RecordedFates(NamedTuple):
    """What the columns `survived`, `died`, `dormant` and `lost` say together about each row.

    Some people mark only the deaths, and leave a blank or a remark for the living. `presumed_alive`
    marks those rows. `disputed` marks the rows where one column says dead and another alive.
    """

    fate: pd.Series
    presumed_alive: pd.Series
    disputed: pd.Series


def recorded_fates(data: pd.DataFrame, roles: Roles, conflicts: Conflicts) -> RecordedFates:
    """Combine the columns that record fates, and report where they disagree."""
    fate = data.get("survived", pd.Series(np.nan, index=data.index))
    presumed_alive = pd.Series(False, index=data.index)
    disagree = pd.Series(False, index=data.index)
    if column_for("died") in data:
        died = data[column_for("died")]
        disagree = died == fate  # both died and survived, or neither
        conflicts.add(
            disagree, "died", "this disagrees with the column for survival.", "the fate is unknown"
        )
        presumed_alive = _not_marked_as_dead(data, roles) & fate.isna()
        fate = fate.where(fate.notna(), 1 - died)
        fate = fate.mask(disagree)

    dead = fate == 0
    dormant = is_flagged(data, "dormant")
    conflicts.add(dormant & dead, "dormant", "the individual is dead too.", "it is dead")
    fate = fate.mask(dormant & ~dead, 1.0)

    lost = is_flagged(data, "lost") & ~dead & ~dormant
    fate = fate.mask(lost)
    return RecordedFates(fate, presumed_alive & ~lost & ~dormant, disagree)


def _not_marked_as_dead(data: pd.DataFrame, roles: Roles) -> pd.Series:
    """Mark the rows in which the column `died` suggests life, without saying so."""
    died = data[column_for("died")]
    is_blank = died.isna() & data[SAID_TO_BE_UNKNOWN].ne(True)
    is_no = died == 0
    if "died" not in roles.words:
        return is_blank & (not is_no.any())

    # The user listed the codes for death, so a no is only some other code. A blank is how the file
    # writes "alive" if most of the individuals that were measured again have one.
    has_size = data["size"].notna()
    if "size_next" in data:
        measured_again = has_size & data["size_next"].notna()
    else:
        first_year = data["year"].where(has_size).groupby(individuals(data)).transform("min")
        measured_again = has_size & (data["year"] > first_year)
    blank_means_alive = (is_blank & measured_again).sum() >= (is_no & measured_again).sum()
    return is_no | (is_blank & blank_means_alive)


def unseen_count_as_dead(unseen: str | None, has_fates: bool) -> bool:
    """Say whether an individual that vanishes, with no fate recorded, counts as dead.

    `unseen` is the user's choice. By default, vanishing means death only if the table has no other
    way to show a death.
    """
    if unseen is None:
        return not has_fates
    return unseen == "dead"


def settle_reproduction(data: pd.DataFrame, roles: Roles, conflicts: Conflicts) -> None:
    """Count every individual that has offspring as having reproduced."""
    if "reproduced" not in data or "offspring" not in data:
        return
    has_offspring = data["offspring"] > 0
    conflicts.add(
        has_offspring & (data["reproduced"] == 0),
        "offspring",
        f'the count is {{}}, but column "{roles["reproduced"]}" says that the individual did '
        "not reproduce.",
        "it did reproduce",
    )
    data["reproduced"] = data["reproduced"].mask(has_offspring, 1.0)


def settle_intervals(
    data: pd.DataFrame,
    roles: Roles,
    conflicts: Conflicts,
    unseen: str | None,
    suggest_zero_as_missing: Callable[[], Suggestion],
) -> None:
    """Give every row its final fate in the column `survived`, and fill the working columns."""
    fate, presumed_alive, disputed = recorded_fates(data, roles, conflicts)
    _remove_sizes_of_the_dead(data, fate, conflicts, suggest_zero_as_missing)
    new_but_reproduced = _check_recruits(data, fate, roles, conflicts)
    data[WHY_LEFT_OUT] = np.where(conflicts.resolve(), CONTRADICTS_ITSELF, "")

    has_size = data["size"].notna()
    has_next_size = data["size_next"].notna()
    lost = is_flagged(data, "lost")
    vanished = has_size & ~has_next_size & fate.isna() & ~lost

    # Whoever was measured twice survived. The dead have lost their next sizes by now.
    inferred_alive = has_size & (presumed_alive | (has_next_size & ~disputed))
    inferred_dead = pd.Series(False, index=data.index)
    if unseen_count_as_dead(unseen, roles.has_fates):
        inferred_dead = vanished & ~presumed_alive
    data["survived"] = fate.mask(inferred_alive, 1.0).mask(inferred_dead, 0.0)

    reasons = {
        "it reproduced, so it was there but not measured": new_but_reproduced,
        "no size at either census": ~has_size & ~has_next_size,
        "a next size, and no size before": ~has_size,
        RECORDED_DEAD: fate == 0,
        "no next size, and no record of its fate": vanished & ~presumed_alive,
        MARKED_LOST: lost & ~has_next_size,
        PRESUMED_ALIVE: ~has_next_size & presumed_alive,
        RECORDED_ALIVE: ~has_next_size,
        "both sizes, but a disputed fate (used for growth only)": disputed,
        "measured at both censuses, with no fate recorded": (
            fate.isna() & ~presumed_alive & roles.has_fates
        ),
    }
    data[WHY_COUNTED] = first_reason(reasons, otherwise=MEASURED_TWICE)
    data[HAS_SECOND_RECORD] = has_next_size | fate.notna()
    data[FATE_IS_GUESSED] = inferred_dead | (has_size & ~has_next_size & presumed_alive)
    data[NEXT_SOURCE_ROW] = data[SOURCE_ROW]  # one row of the file describes both censuses
    # A newcomer that reproduced loses its next size, so that it does not count as a recruit.
    data["size_next"] = data["size_next"].mask(new_but_reproduced)


def _remove_sizes_of_the_dead(
    data: pd.DataFrame,
    fate: pd.Series,
    conflicts: Conflicts,
    suggest_zero_as_missing: Callable[[], Suggestion],
) -> None:
    """Report and remove the next size of an individual that is recorded as dead."""
    # A marked recruit may have 0 for survival, which says only that it was not there to survive.
    marked_recruit = is_flagged(data, "recruit") & data["size"].isna()
    dead_with_size = (fate == 0) & data["size_next"].notna() & ~marked_recruit
    problem = "the individual is recorded as dead, but has a next size of {}."
    if (data["size_next"][dead_with_size] == 0).any():
        problem = Message(problem, " If 0 means none, ", suggest_zero_as_missing(), ".")
    conflicts.add(dead_with_size, "size_next", problem, "it is dead, and has no next size")
    data["size_next"] = data["size_next"].mask(dead_with_size)


def _check_recruits(
    data: pd.DataFrame, fate: pd.Series, roles: Roles, conflicts: Conflicts
) -> pd.Series:
    """Report the rows that are recruits by one column and not by another.

    Return a mask of the newcomers that reproduced, and so must have been there all along.
    """
    problem = "this marks a recruit, but the individual already had a size at the first census."
    if "individual" in roles and "year" in roles:
        remedy = Message(" If that is its first row, ", give("new_tags", "recruits"), ".")
        problem = Message(problem, remedy)
    is_marked_resident = is_flagged(data, "recruit") & data["size"].notna()
    conflicts.add(is_marked_resident, "recruit", problem, "it is no recruit")

    new = is_recruit(data)
    new_but_reproduced = pd.Series(False, index=data.index)
    for role in "reproduced", "offspring":
        if role not in data:
            continue
        not_yet_reported = new & (data[role] > 0) & ~new_but_reproduced
        conflicts.add(
            not_yet_reported,
            role,
            "a row with a next size and no size is a recruit, which cannot have reproduced "
            "already.",
            "it was there but not measured, and is no recruit",
        )
        new_but_reproduced |= not_yet_reported

    # If every newcomer "survived", that is just how this file writes a recruit. If only some did,
    # then the file draws a distinction, and the "survivors" may be unmeasured residents.
    new_and_survived = new & (fate == 1)
    other_newcomers = new & ~new_and_survived
    if "survived" in roles and "recruit" not in roles and other_newcomers.any():
        problem = Message(
            "this row has no size and survived, so it could be a recruit or a survivor that was "
            "not measured. If a column marks the recruits, name it with ",
            Suggestion("recruit", SOME_COLUMN),
            ".",
        )
        conflicts.add(
            new_and_survived, "survived", problem, "it is a recruit, like the other newcomers"
        )
    return new_but_reproduced


def as_recruits(data: pd.DataFrame, year_before: np.ndarray) -> pd.DataFrame:
    """Rewrite every row as the arrival of a recruit, in the interval that ends at its size."""
    rows = data.copy(deep=False)
    rows["year"] = year_before
    for name, values in weather_of(data, year_before).items():
        rows[name] = values
    rows["size_next"] = data["size"]
    rows["survived"] = np.nan
    for role in "size", "reproduced", "offspring":
        if role in rows:
            rows[role] = np.nan
    rows[FATE_IS_GUESSED] = False
    rows[NEXT_SOURCE_ROW] = data[SOURCE_ROW]
    rows[HAS_SECOND_RECORD] = True
    return rows


def keep_true_recruits(data: pd.DataFrame, roles: Roles) -> None:
    """Count as recruits only the newcomers that the column `recruit` marks.

    The others were alive before, and were found late. Removing their next size leaves these rows
    with no size at all, so that no rate is fitted to them.
    """
    new = is_recruit(data)
    marked = is_flagged(data, "recruit")
    found_late = new & ~marked
    why = data[WHY_COUNTED].mask(new & marked, f'new, and marked in "{roles["recruit"]}"')
    data[WHY_COUNTED] = why.mask(found_late, f'new, but not marked in "{roles["recruit"]}"')
    data["size_next"] = data["size_next"].mask(found_late)
