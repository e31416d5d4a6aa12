"""When each individual was alive, in a table with a row for each individual and census.

People record a death in one of two ways. Some write it in the year in which it was found, in a row
with no size. Others write it beside the last size measured, so that it looks ahead to the next
census. This file works out which way a table uses, and reports the rows that do not fit.

To report a row is to add it to `conflicts`, which later refuses, keeps or drops it, as the user
chose. `roles` says which of the file's columns holds `survived`, `year` and so on.
"""

import numpy as np
import pandas as pd

from ipmwidgets.census.conflicts import Conflicts
from ipmwidgets.census.fates import recorded_fates
from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion
from ipmwidgets.census.names import Roles
from ipmwidgets.census.times import usual_step
from ipmwidgets.census.working_columns import is_flagged
from ipmwidgets.errors import DataError


class Histories:
    """The records of every individual. The constructor removes from `data` any size after death.

    Attributes
    ----------
    years
        The time of each census, in order. Shape (censuses,).
    step
        The usual time between censuses.
    starts_interval
        Whether each census is followed by another, one step later. Shape (censuses,).
    fates_look_ahead
        Whether a row's fate is survival to the next census, and not the state at this one.

    The other attributes have one value for each row of `data`.

    individual, census
        Whose record the row is, and of which census. Both are numbered from 0.
    fate
        What the row records: 1 for alive, 0 for dead, or NaN.
    measured
        Whether the row has a size.
    presumed_alive
        Whether the individual counts as alive only because it is not marked as dead.
    alive
        Whether the individual was measured, recorded as alive or presumed alive.
    first_alive, last_alive, death
        The first and last census at which the row's individual was alive, and the first at which it
        is recorded as dead. Each is NaN if there is none, so that any comparison with it is false.
    """

    def __init__(self, data: pd.DataFrame, roles: Roles, conflicts: Conflicts) -> None:
        self.years, self.census = np.unique(data["year"], return_inverse=True)
        _require_two_censuses(self.years, roles)
        self.step = usual_step(self.years)
        # The appended False is for the last census, which no other follows.
        self.starts_interval = np.append(np.isclose(np.diff(self.years), self.step), False)
        self.individual, _ = pd.factorize(data["individual"])

        recorded = recorded_fates(data, roles, conflicts)
        has_size = data["size"].notna().to_numpy()
        # "Not dead" is also written of an individual that is not yet born, so only a size or a yes
        # in the column `survived` shows that it exists. No fate before that means anything.
        seen = has_size
        if "survived" in roles:
            seen = has_size | (recorded.fate == 1).to_numpy()
        first_seen = self.first_census(seen)
        self.fate = np.where(self.census >= first_seen, recorded.fate, np.nan)
        dead = self.fate == 0
        self.death = self.first_census(dead)

        # A size of 0 beside a death is a way of writing "no size".
        death_beside_size = dead & has_size & (data["size"] != 0).to_numpy()
        death_when_found = dead & ~death_beside_size & (self.census == self.death)
        self.fates_look_ahead = self._looks_ahead(death_beside_size, death_when_found, first_seen)
        dead_with_size = dead & has_size
        if self.fates_look_ahead:
            _report_mixed_ways(death_when_found & ~has_size, conflicts)
            dead_with_size &= ~death_beside_size
        _report_dead_with_size(dead_with_size, conflicts)
        _report_alive_after_death(dead & (self.census < self.last_census(seen & ~dead)), conflicts)

        after_death = dead_with_size | (self.census > self.death)
        data["size"] = data["size"].mask(after_death)
        self.measured = has_size & ~after_death

        has_died = self.census >= self.death
        between_first_record_and_death = (self.census > first_seen) & ~has_died
        self.presumed_alive = (
            recorded.presumed_alive.to_numpy() & between_first_record_and_death & ~self.measured
        )
        # The blanks that follow an individual's loss are no sign of life.
        is_lost = is_flagged(data, "lost").to_numpy()
        lost_for_good = self.first_census(is_lost & (self.census > self.last_census(self.measured)))
        self.presumed_alive &= ~(self.census > lost_for_good)
        recorded_alive = (self.fate == 1) & ~after_death
        self.alive = self.measured | recorded_alive | self.presumed_alive
        self.first_alive = self.first_census(self.alive)
        self.last_alive = self.last_census(self.alive)

    def first_census(self, rows: np.ndarray) -> np.ndarray:
        """Return for each row the first census at which `rows` marks its individual, or NaN."""
        return self._over_individual(rows, "min")

    def last_census(self, rows: np.ndarray) -> np.ndarray:
        """Return for each row the last census at which `rows` marks its individual, or NaN."""
        return self._over_individual(rows, "max")

    def _over_individual(self, rows: np.ndarray, statistic: str) -> np.ndarray:
        censuses = pd.Series(np.where(rows, self.census, np.nan))
        return censuses.groupby(self.individual).transform(statistic).to_numpy()

    def _looks_ahead(
        self, death_beside_size: np.ndarray, death_when_found: np.ndarray, first_seen: np.ndarray
    ) -> bool:
        """Decide, by the commoner way of recording a death, whether fates look ahead."""
        if not death_beside_size.any() or death_beside_size.sum() < death_when_found.sum():
            return False
        # A death beside a size might instead be a dead plant that was measured. A death at a census
        # with no successor suggests that, because nobody came back to see it. But a death in an
        # individual's first record is stronger evidence against, because nobody tags a dead plant.
        has_no_next_census = death_beside_size & ~self.starts_interval[self.census]
        in_first_record = death_beside_size & (self.census == first_seen)
        return bool(in_first_record.any() or not has_no_next_census.any())


def _require_two_censuses(years: np.ndarray, roles: Roles) -> None:
    if len(years) < 2:
        raise DataError(
            Message(
                f'Column "{roles["year"]}" has one year only, and there is no column of next '
                "sizes. Add a second census, or name that column with ",
                Suggestion("size_next", SOME_COLUMN),
                ".",
            )
        )


def _report_mixed_ways(rows: np.ndarray, conflicts: Conflicts) -> None:
    conflicts.add(
        rows,
        "survived",
        "this death is recorded in the year it was found, but others are recorded beside "
        "the last size measured. Record all deaths in the same way.",
        "it had died by this census",
    )


def _report_dead_with_size(rows: np.ndarray, conflicts: Conflicts) -> None:
    conflicts.add(
        rows,
        "size",
        "the individual is dead but has a size, so it is unclear whether it died before this "
        "census or after it.",
        "it had died by this census, and has no size",
    )


def _report_alive_after_death(rows: np.ndarray, conflicts: Conflicts) -> None:
    conflicts.add(
        rows,
        "survived",
        "the individual is dead here but alive in a later year.",
        "its later rows are not used",
    )
