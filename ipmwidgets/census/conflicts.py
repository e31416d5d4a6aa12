"""Collecting the rows that contradict themselves, such as a dead plant with a next size.

The user's policy, which is the argument `conflicts` of `read_census`, says what happens to them:

"refuse"        One error lists them all, so that the file can be corrected in one sitting.
"trust_fate"    Each is mended, and a note says how.
"drop"          They are left out.
"""

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import locate
from ipmwidgets.census.messages import Message, Suggestion, give, joined
from ipmwidgets.census.names import Roles
from ipmwidgets.census.working_columns import column_for
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import count

POLICIES = ("refuse", "trust_fate", "drop")
# The reason that `Census.ledger` gives for a row that is dropped.
CONTRADICTS_ITSELF = "it contradicts itself"


class Conflicts:
    """The contradictions found so far in `data`. Call `add` for each kind, and then `resolve`."""

    def __init__(self, data: pd.DataFrame, roles: Roles, policy: str, notes: list[str]) -> None:
        # Callers replace columns of `data` as they mend it, but messages must quote the originals.
        self._original = data.copy(deep=False)
        self._roles = roles
        self._policy = policy
        self._notes = notes
        self._messages: list[Message] = []
        self._is_contradictory = np.zeros(len(data), dtype=bool)

    def add(self, wrong: pd.Series | np.ndarray, role: str, problem: str, if_trusted: str) -> None:
        """Record a `problem` in the column of a `role`, in any rows that `wrong` marks.

        A role is what a column means to the library, such as "size". `if_trusted` says in words how
        the rows are mended under "trust_fate". The caller does the mending, and need not ask the
        policy, because under the other policies the rows are never used.
        """
        if not wrong.any():
            return
        if role == "survived" and role not in self._roles:
            role = "died"  # the column from which the fates came
        # `locate` starts a message with the row and the column, so give the column the file's name.
        column = self._original[column_for(role)].rename(self._roles[role])
        self._is_contradictory |= np.asarray(wrong)
        self._messages.append(locate(wrong, column, Message(problem, f" (Trusted: {if_trusted}.)")))
        if self._policy == "trust_fate":
            self._notes.append(locate(wrong, column, Message(problem, f" So {if_trusted}.")))

    def resolve(self) -> np.ndarray:
        """Apply the policy: raise the error, or else return a mask of the rows to leave out."""
        if self._policy == "refuse" and self._messages:
            advice = Message(
                f"That is {count(self._is_contradictory.sum())} in all. Correct the file; or ",
                give("conflicts", "trust_fate"),
                " to do as the brackets say, or ",
                Suggestion("conflicts", "drop"),
                " to leave such rows out.",
            )
            raise DataError(joined("\n", [*self._messages, advice]))
        if self._policy == "drop":
            return self._is_contradictory
        return np.zeros_like(self._is_contradictory)
