"""Rows that contradict themselves. All are reported at once, or else settled as we were told."""

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import located
from ipmwidgets.census.columns import key_of
from ipmwidgets.census.names import Roles
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import count

POLICIES = ("refuse", "trust_fate", "drop")


class Conflicts:
    def __init__(self, data: pd.DataFrame, roles: Roles, policy: str, notes: list[str]) -> None:
        self._data, self._roles, self._policy, self._notes = data.copy(False), roles, policy, notes
        self._messages: list[str] = []
        self._rows = np.zeros(len(data), bool)

    def add(self, wrong: pd.Series, role: str, problem: str, if_trusted: str) -> pd.Series:
        """Note a contradiction. The caller mends those rows as `if_trusted` says."""
        if wrong.any():
            if role == "survived" and role not in self._roles:
                role = "died"
            column = self._data[key_of(role)].rename(self._roles[role])
            self._messages.append(located(wrong, column, f"{problem} (Trusted: {if_trusted}.)"))
            self._rows |= wrong.to_numpy()
            if self._policy == "trust_fate":
                where = located(wrong, column, f"{problem} So {if_trusted}.")
                self._notes.append(where)
        return wrong

    def dropped(self) -> np.ndarray:
        """The rows to leave out, once every contradiction has been added."""
        if self._messages and self._policy == "refuse":
            ending = (
                f"That is {count(self._rows.sum())} in all. Correct the file; "
                'or give conflicts="trust_fate" to do as the brackets say, or conflicts="drop" to '
                "leave such rows out."
            )
            raise DataError("\n".join([*self._messages, ending]))
        return self._rows & (self._policy == "drop")
