"""Who lived, who died and who was born, in a table with a row for each individual and interval."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ipmwidgets.census.columns import ROW
from ipmwidgets.census.conflicts import Conflicts
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import is_recruit

# Working columns of the intervals. WHY is the reason for a row's kind, and OUT for leaving it out.
# SEEN marks a record at the second census; GUESSED, a fate that rests only on a blank.
WHY, OUT, SEEN, GUESSED = " why", " out", " seen", " guessed"
# The position, among the cells, of the row that describes the second census; −1 if there is none.
LATER = " later"
CONTRADICTS = "it contradicts itself"


def flag(data: pd.DataFrame, role: str) -> pd.Series:
    return data.get(f" {role}", pd.Series(0, data.index)) == 1


def recorded_fate(data: pd.DataFrame, conflicts: Conflicts) -> tuple[pd.Series, pd.Series]:
    """1, 0 or NaN as the columns say; and where a column that marks only deaths is blank."""
    fate = data.get("survived", pd.Series(np.nan, data.index))
    blank = pd.Series(False, data.index)
    if " died" in data:
        died = data[" died"]
        both = conflicts.add(
            died == fate,
            "died",
            "this disagrees with the column for survival.",
            "the fate is unknown",
        )
        if not (died == 0).any():
            blank = died.isna() & fate.isna()
        fate = fate.where(fate.notna(), 1 - died).mask(both)
    dormant = flag(data, "dormant")
    conflicts.add(dormant & (fate == 0), "dormant", "the individual is dead too.", "it is dead")
    fate = fate.mask(dormant & (fate != 0), 1.0)
    lost = flag(data, "lost") & (fate != 0) & ~dormant
    return fate.mask(lost), blank & ~lost & ~dormant


def settle_reproduction(data: pd.DataFrame, roles: Roles, conflicts: Conflicts) -> None:
    if "reproduced" in data and "offspring" in data:
        conflicts.add(
            (data["reproduced"] == 0) & (data["offspring"] > 0),
            "offspring",
            f'the count is {{}}, but column "{roles["reproduced"]}" says that the individual did '
            "not reproduce.",
            "it did reproduce",
        )
        data["reproduced"] = data["reproduced"].mask(data["offspring"] > 0, 1.0)


def settle_intervals(
    data: pd.DataFrame,
    roles: Roles,
    conflicts: Conflicts,
    unseen: str | None,
    zeros: Callable[[], str],
) -> pd.DataFrame:
    """Give every row its fate and the reason. `zeros` gives the argument that makes 0 no size."""
    fate, blank = recorded_fate(data, conflicts)
    sized, flagged = data["size"].notna(), flag(data, "recruit")
    ghost = (fate == 0) & data["size_next"].notna() & (sized | ~flagged)
    hint = f" If 0 means none, give {zeros()}." if (data["size_next"][ghost] == 0).any() else ""
    conflicts.add(
        ghost,
        "size_next",
        f"the individual is recorded as dead, but has a next size of {{}}.{hint}",
        "it is dead, and has no next size",
    )
    data["size_next"] = data["size_next"].mask(ghost)
    conflicts.add(
        flagged & sized,
        "recruit",
        "this marks a recruit, but the individual already had a size at the first census.",
        "it is no recruit",
    )
    new, bred = is_recruit(data), pd.Series(False, data.index)
    for role in "reproduced", "offspring":
        if role in data:
            bred |= conflicts.add(
                new & (data[role] > 0) & ~bred,
                role,
                "a row with a next size and no size is a recruit, which cannot have reproduced "
                "already.",
                "it was there but not measured, and is no recruit",
            )
    marked = new & (fate == 1)
    if "survived" in roles and "recruit" not in roles and (new & ~marked).any():
        conflicts.add(
            marked,
            "survived",
            "this row has no size and survived, so it could be a recruit or a survivor that was "
            'not measured. If a column marks the recruits, name it with recruit="...".',
            "it is a recruit, like the other newcomers",
        )
    data[OUT] = np.where(conflicts.dropped(), CONTRADICTS, "")

    measured, lost = data["size_next"].notna(), flag(data, "lost")
    recorded = "survived" in roles or "died" in roles
    data[SEEN] = measured | fate.notna()
    gone = sized & ~measured & fate.isna() & ~lost
    dies = (
        gone & ~blank if (unseen or ("unknown" if recorded else "dead")) == "dead" else gone & False
    )
    data[GUESSED] = dies | (gone & blank)
    lives = sized & (blank | (measured & (not recorded)))
    data["survived"] = fate.mask(lives, 1.0).mask(dies, 0.0)
    reasons = {
        "it reproduced, so it was there but not measured": bred,
        "no size at either census": ~sized & ~measured,
        "a next size, and no size before": ~sized,
        "recorded as dead": fate == 0,
        "no next size, and no record of its fate": gone & ~blank,
        "marked as lost": lost & ~measured,
        "no next size, and not marked as dead (used for survival only)": ~measured & blank,
        "recorded as alive, with no next size (used for survival only)": ~measured,
        "both sizes, but no fate (used for growth only)": data["survived"].isna(),
    }
    data[WHY] = because(reasons, "measured at both censuses")
    data["size_next"] = data["size_next"].mask(bred)
    return data.assign(**{LATER: data[ROW]})


def because(reasons: dict[str, pd.Series], otherwise: str) -> np.ndarray:
    """For each row, the first reason that holds."""
    first = np.select([np.asarray(rows) for rows in reasons.values()], range(len(reasons)), -1)
    return np.array([*reasons, otherwise], object)[first]


def keep_true_recruits(data: pd.DataFrame, roles: Roles) -> None:
    """Where a column marks the recruits, other newcomers were only found late."""
    new, flagged = is_recruit(data), flag(data, "recruit")
    data[WHY] = data[WHY].mask(new & flagged, f'new, and marked in "{roles["recruit"]}"')
    data[WHY] = data[WHY].mask(new & ~flagged, f'new, but not marked in "{roles["recruit"]}"')
    data["size_next"] = data["size_next"].mask(new & ~flagged)
