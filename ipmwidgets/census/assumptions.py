"""The two questions that every census must answer: who died, and who was born?

Unless a column says otherwise, an individual with no next size is taken to have died, and an
individual that appears for the first time is taken to be a recruit. This file counts the rows that
rest on those assumptions, and sets the unused columns against them (evidence.py).

Each row of `data` is an interval: one individual from one census to the next. `unused` has the
columns that play no role, each with a value for every row of the file.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipmwidgets.census.evidence import most_associated
from ipmwidgets.census.messages import Doubt, Message, naming
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import is_recruit
from ipmwidgets.census.working_columns import FATE_IS_GUESSED
from ipmwidgets.support.wording import count

Columns = Mapping[str, np.ndarray]


def assumptions(data: pd.DataFrame, covariates: Columns, roles: Roles) -> list[Doubt]:
    """Return a doubt for each assumption that was made.

    `covariates` has the columns that were kept under their own names. A doubt has no remedy if
    there is no column that could settle it.
    """
    unused = {name: covariates[name] for name in covariates if name not in roles.used}
    is_guessed = (data[FATE_IS_GUESSED] & data["size"].notna()).to_numpy(bool)
    is_dead = (data["survived"] == 0).to_numpy()
    doubts = []

    if (is_guessed & is_dead).any():
        rows = is_guessed & is_dead
        statement = f"Deaths inferred from a missing next size: {rows.sum():,}."
        remedy = Message(
            "If a column records fates, name it with ",
            naming("died", "survived", "lost", "dormant"),
            ".",
        )
        tables = most_associated(data, rows, "counted as dead", unused, roles)
        doubts.append(Doubt("deaths", statement, remedy if unused else "", tables))

    if (is_guessed & ~is_dead).any():
        rows = is_guessed & ~is_dead
        statement = (
            f"Survival is inferred for {count(rows.sum(), 'individual')} with no next size, from "
            "the lack of a mark for death."
        )
        remedy = Message(
            "If a column says which were not found and which were alive, name it with ",
            naming("lost", "dormant"),
            ".",
        )
        # Where the user listed the codes for death, the column's other codes are unexplained.
        columns = dict(unused)
        if "died" in roles.words:
            columns |= {
                name: covariates[name] for name in roles.names("died") if name in covariates
            }
        tables = most_associated(data, rows, "counted as alive", columns, roles)
        doubts.append(Doubt("deaths", statement, remedy if columns else "", tables))

    rows = is_recruit(data).to_numpy()
    if "recruit" not in roles and rows.any():
        statement = f"Recruits inferred from a first appearance: {rows.sum():,}."
        remedy = Message(
            "If a column tells the newborn from those only found late, name it with ",
            naming("recruit"),
            ".",
        )
        tables = most_associated(data, rows, "counted as recruits", unused, roles)
        doubts.append(Doubt("recruits", statement, remedy if unused else "", tables))
    return doubts
