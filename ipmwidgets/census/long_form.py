"""From one row per individual and census to one row per individual and interval."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import refuse
from ipmwidgets.census.columns import ROW
from ipmwidgets.census.conflicts import Conflicts
from ipmwidgets.census.fates import (
    CONTRADICTS,
    GUESSED,
    LATER,
    OUT,
    SEEN,
    WHY,
    because,
    flag,
    recorded_fate,
)
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import Doubt
from ipmwidgets.census.times import usual_step
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import argument, count


def require_one_row_each(data: pd.DataFrame, roles: Roles, policy: str) -> np.ndarray:
    """Refuse rows that cannot be paired. Return those that repeat, if they are to be dropped."""
    for role in "individual", "year":
        column = data[role].rename(roles[role])
        refuse(column.isna(), column, "this is empty, so the row cannot be paired. Fill it in.")
    twice = data.duplicated(["individual", "year"])
    if twice.any() and policy != "drop":
        places = [name for name in data if name in roles.header and name not in roles.used]
        few = sorted((data[name].nunique(), name) for name in places)
        apart = (n for k, n in few if k <= len(data) / 2 and _tells_apart(data, n, twice.sum()))
        parts = [next(apart, "plot"), *roles.columns.get("individual", [])]
        refuse(
            twice,
            data["individual"].rename(roles["individual"]),
            '"{}" has another row in the same year. If tags start again in each plot, give '
            f"{argument('individual', parts)}. Otherwise correct the rows, or give "
            'conflicts="drop" '
            "to leave such individuals out.",
        )
    return twice.to_numpy()


def _tells_apart(data: pd.DataFrame, name: str, repeats: int) -> bool:
    return bool(data.duplicated(["individual", "year", name]).sum() <= repeats / 10)


class Histories:
    """Each individual's records, as arrays over the rows. `at` numbers the censuses from 0."""

    def __init__(self, data: pd.DataFrame, roles: Roles, conflicts: Conflicts) -> None:
        self.data, self.roles = data, roles
        self.years, self.at = np.unique(data["year"], return_inverse=True)
        if len(self.years) < 2:
            raise DataError(
                f'Column "{roles["year"]}" has one year only, and there is no column of next '
                'sizes. Add a second census, or name that column with size_next="...".'
            )
        self.step = usual_step(self.years)
        # Whether each census is followed by another, one step later.
        self.followed = np.r_[np.isclose(np.diff(self.years), self.step), False]
        self.who = pd.factorize(data["individual"])[0]
        fate, blank = recorded_fate(data, conflicts)
        self.fate, self.blank = fate.to_numpy(copy=True), blank.to_numpy()
        self._settle_deaths(conflicts)

    def _census(self, rows: np.ndarray, which: str) -> np.ndarray:
        """For each row, the first or last census among such rows of its individual, or NaN."""
        return pd.Series(np.where(rows, self.at, np.nan)).groupby(self.who).transform(which).values

    def _settle_deaths(self, conflicts: Conflicts) -> None:
        data, at, dead = self.data, self.at, self.fate == 0
        measured = data["size"].notna().to_numpy()
        born = self._census(measured | ((self.fate == 1) & ("survived" in self.roles)), "min")
        # "Not dead" says nothing of one that is not yet born, and neither does "dead".
        self.fate[~(at >= born)] = np.nan
        dead = self.fate == 0

        def wrong(rows: np.ndarray, role: str, problem: str, if_trusted: str) -> np.ndarray:
            return conflicts.add(pd.Series(rows), role, problem, if_trusted).to_numpy()

        # A death beside the last size looks ahead; one with no size says what was found that year.
        beside = dead & measured & (data["size"] != 0).to_numpy()
        found = dead & ~beside & (at == self._census(dead, "min"))
        unclear = (beside & ~self.followed[at]).any() and not (beside & (at == born)).any()
        self.ahead = beside.sum() >= max(found.sum(), 1) and not unclear
        if self.ahead:
            wrong(
                found & ~measured,
                "survived",
                "this death is recorded in the year it was found, but others are recorded beside "
                "the last size measured. Record all deaths in the same way.",
                "it had died by this census",
            )
        buried = wrong(
            dead & measured & ~(beside & self.ahead),
            "size",
            "the individual is dead but has a size, so it is unclear whether it died before this "
            "census or after it.",
            "it had died by this census, and has no size",
        )
        self.death = self._census(dead, "min")
        risen = (measured | ((self.fate == 1) & ("survived" in self.roles))) & ~dead
        wrong(
            dead & (at < self._census(risen, "max")),
            "survived",
            "the individual is dead here but alive in a later year.",
            "its later rows are not used",
        )
        over = buried | (at > self.death)
        data["size"] = data["size"].mask(over)
        self.measured = measured & ~over
        self.presumed = self.blank & (at > born) & ~(at >= self.death) & ~self.measured
        self.alive = self.measured | ((self.fate == 1) & ~over) | self.presumed
        self.first, self.last = (self._census(self.alive, which) for which in ("min", "max"))

    def pair(self, dropped: np.ndarray, unseen: str | None) -> pd.DataFrame:
        """A row for each interval begun alive, and one for each newcomer."""
        data, at, measured = self.data, self.at, self.measured
        key = pd.Series(np.arange(len(data)), self.who * (len(self.years) + 1) + at)
        later = key[~key.index.duplicated()].reindex(key.index + 1, fill_value=-1).to_numpy()

        def next_time(values: np.ndarray, absent: float = False) -> np.ndarray:
            return np.where(later >= 0, values[later], absent)

        found_dead, returns = ~np.isnan(self.death) & (at == self.last), at < self.last
        stays = self.ahead & (self.fate == 1)
        gone = ~found_dead & ~returns & ~stays
        lost = self._census(flag(data, "lost").to_numpy(), "max") >= at
        dies = (
            gone & ~lost & ((unseen or ("unknown" if (self.fate == 0).any() else "dead")) == "dead")
        )
        self.starts = self.alive & self.followed[at]
        self.missed = returns & ~next_time(self.alive) & ~stays
        self.vanished, self.guessed_dead = gone & ~dies, dies
        reasons = {
            "alive but not measured": ~measured,
            "recorded as dead": found_dead & (self.death <= at + 1),
            "missed, and later recorded as dead": found_dead,
            "marked as lost": gone & lost,
            "never found again, with no record of its fate": gone,
            "missed, and later found alive (used for survival only)": self.missed,
            "no next size, and not marked as dead (used for survival only)": next_time(
                self.presumed
            ),
            "recorded as alive, with no next size (used for survival only)": ~next_time(measured),
        }
        out = np.where(np.isin(self.who, self.who[dropped]), CONTRADICTS, "")
        intervals = data.assign(
            size_next=np.where(measured, next_time(data["size"].to_numpy(), np.nan), np.nan),
            survived=np.select([found_dead | dies, gone], [0, np.nan], 1),
            **{WHY: because(reasons, "measured at both censuses"), OUT: out},
            **{
                GUESSED: dies | next_time(self.presumed),
                LATER: next_time(data[ROW].to_numpy(), -1),
            },
            **{SEEN: next_time(measured | ~np.isnan(self.fate)), " recruit": np.nan},
        )
        if "parent_size" in data:
            intervals["parent_size"] = np.nan
        recruits = data.assign(
            size_next=data["size"],
            year=self.years[at - 1],
            **dict.fromkeys({"reproduced", "offspring"}.intersection(data) | {"size"}, np.nan),
            **{
                WHY: because({"alive but not measured": ~measured}, "not seen at any census before")
            },
            **{OUT: out, GUESSED: False, LATER: data[ROW], SEEN: True, "survived": np.nan},
        )
        order = np.argsort(at, kind="stable")
        new = (at == self.first) & self.followed[at - 1]
        return pd.concat(
            [intervals.iloc[order[self.starts[order]]], recruits.iloc[order[new[order]]]]
        )

    def note(self) -> str:
        skipped = np.flatnonzero(~self.followed[:-1])
        gaps = ", ".join(f"{self.years[k]:g} to {self.years[k + 1]:g}" for k in skipped[:5])
        return (
            f"The records were paired into {count(self.followed.sum(), 'interval')}, from "
            f"{self.years[0]:g} to {self.years[-1]:g}. "
            + ("A fate was read as survival to the following census. " if self.ahead else "")
            + (f"Gaps that are not one step give no deaths and no recruits: {gaps}" if gaps else "")
            + (", …" if len(skipped) > 5 else "." if gaps else "")
        ).strip()

    def doubts(self, unseen: str | None) -> Iterator[Doubt]:
        steps = np.diff(self.years) / self.step
        if (odd := np.flatnonzero(~np.isclose(steps, steps.round()) | (steps < 0.5))).size:
            yield Doubt(
                "intervals",
                f"The censuses are usually {self.step:g} apart, but {self.years[odd[0]]:g} is "
                f"followed by {self.years[odd[0] + 1]:g}. A model has one time step, so "
                f"{count(len(odd), 'such interval')} cannot be used.",
                'If they are all one step, number the censuses in a column, and give year="...".',
            )
        counted = self.starts & self.measured
        missed, dead, lost = (
            int((rows & counted).sum()) for rows in (self.missed, self.guessed_dead, self.vanished)
        )
        found = f"On {count(missed, 'occasion')} an individual was missed and later found alive"
        if unseen is None and missed >= max(2, 0.05 * dead) and dead:
            yield Doubt(
                "deaths",
                f"{found}, so the {dead:,} that were never found again, and count as dead, need "
                "not all be. Survival may be too low.",
                'Name any column that records deaths with died="...". Animals that escape capture '
                "need a mark–recapture model.",
            )
        if (
            unseen is None
            and missed > 1
            and lost > 0.1 * (~np.isnan(self.death) & counted & (self.at == self.last)).sum()
        ):
            yield Doubt(
                "deaths",
                f"{found}, and counts as a survivor, but the {lost:,} that were never found again "
                "have no fate. If many of those died, survival is too high.",
                'To count them as dead, give unseen="dead".',
            )
