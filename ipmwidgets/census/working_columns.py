"""The columns that the steps of reading a census add for one another.

Each name starts with a space. The names in a file are stripped of spaces, so none of them can clash
with these. All working columns are removed before the user sees the table.

A role is what a column means to the library, such as `size`. A flag is one of the yes-or-no roles
`died`, `lost`, `dormant` and `recruit`.
"""

import numpy as np
import pandas as pd

from ipmwidgets.census.names import FLAGS

# The position, among the file's cells, of the row that this row came from.
SOURCE_ROW = " source row"
# The position of the file's row that describes the interval's second census, or −1 if none does.
NEXT_SOURCE_ROW = " next source row"
# Why the row counts as a death, a survivor or a recruit, in words for `Census.ledger`.
WHY_COUNTED = " why counted"
# Why the row is left out, or "" if it is used.
WHY_LEFT_OUT = " why left out"
# True if the second census recorded anything about the individual: a size or a fate.
HAS_SECOND_RECORD = " has second record"
# True if the fate was inferred from nothing but a blank cell.
FATE_IS_GUESSED = " fate is guessed"
# 1 if the column for `died` says in words that the fate is unknown, as with "not found".
SAID_TO_BE_UNKNOWN = " said to be unknown"


def is_working_column(name: str) -> bool:
    return name.startswith(" ")


def column_for(role: str) -> str:
    """Return the name of the column that holds a role. A flag's column is a working column."""
    return f" {role}" if role in FLAGS else role


def is_flagged(data: pd.DataFrame, flag: str) -> pd.Series:
    """Mark the rows in which a flag, such as "lost", is a yes. With no such column, mark none."""
    if column_for(flag) not in data:
        return pd.Series(False, index=data.index)
    return data[column_for(flag)] == 1


def first_reason(reasons: dict[str, pd.Series | np.ndarray], otherwise: str) -> np.ndarray:
    """Return for each row the first reason that holds. Each reason marks the rows where it does."""
    conditions = [np.asarray(rows) for rows in reasons.values()]
    position = np.select(conditions, range(len(reasons)), default=len(reasons))
    return np.array([*reasons, otherwise], dtype=object)[position]
