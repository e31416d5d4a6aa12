"""Unused columns that behave like a record of deaths or of births, whatever they are called."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from ipmwidgets.census.cells import ALIVE, DEAD, LOST, NO, YES, words_if_few
from ipmwidgets.census.messages import SOME_COLUMN, Doubt, Message, Suggestion, give, joined
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import is_recruit
from ipmwidgets.census.working_columns import FATE_IS_GUESSED, NEXT_SOURCE_ROW, SOURCE_ROW
from ipmwidgets.support.wording import count, quoted

# A name is never enough, but it lowers the evidence needed and says which role to suggest.
_NAMES = {
    "survived": r"surv|alive|fate|status",
    "died": r"dead|died|death|mort",
    "dormant": r"dorman",
    "lost": r"miss|lost|not.?found",
    "recruit": r"seedl|sdlg|recr|new|born",
}


class Clue(NamedTuple):
    """A column with values, its `marks`, that are found only in the rows in question."""

    name: str
    values: np.ndarray
    marks: list[str]
    named_for: str | None

    @property
    def marked(self) -> np.ndarray:
        return np.isin(self.values, self.marks)


def codes(cells: pd.DataFrame, roles: Roles, most: float) -> dict[str, np.ndarray]:
    """The columns with few values and no role, or whose words may not all have been explained."""
    parts = roles.columns.get("individual", [])
    again = {roles[role] for role in roles.words} | set(parts if len(parts) > 1 else ())
    found = {n: words_if_few(cells[n], most) for n in cells if n not in roles.used or n in again}
    return {name: values for name, values in found.items() if values is not None}


def _clues(
    columns: dict[str, np.ndarray], rows: np.ndarray, target: np.ndarray, wanted: list[str]
) -> Iterator[Clue]:
    for name, everything in columns.items():
        values = np.append(everything, "")[rows]
        shares = pd.Series(target).groupby(values).agg(["mean", "sum"])
        pure = shares["sum"][shares["mean"] >= 0.95]
        marks = pure.drop("", errors="ignore")
        named = next((role for role in wanted if re.search(_NAMES[role], name, re.I)), None)
        if marks.empty or len(shares) > 7:
            continue
        chance = hypergeom.pmf(pure.sum(), len(target), target.sum(), pure.sum()) * (
            len(shares) - 1
        )
        enough = marks.sum() >= max(2, 0.1 * target.sum()) and pure.sum() >= 0.25 * target.sum()
        if named or (enough and chance < 0.02) or not set(marks.index).isdisjoint(DEAD | LOST):
            yield Clue(name, values, list(marks.index), named)


def fate_doubts(
    data: pd.DataFrame, columns: dict[str, np.ndarray], roles: Roles
) -> Iterator[tuple[Doubt, list[str]]]:
    """Doubt the fates that rest on a blank. Also give the columns that raised the doubt."""
    data = data[data["size"].notna()]
    guessed, unmeasured = data[FATE_IS_GUESSED].to_numpy(bool), data["size_next"].isna().to_numpy()
    alive = (data["survived"] == 1).to_numpy()
    if "died" in roles.words and "lost" not in roles:  # any other word counted as alive
        guessed = guessed | (alive & unmeasured & ("dormant" not in roles))
    if not guessed.any() or ("lost" in roles and alive[guessed].all()):
        return
    clues: dict[str, Clue] = {}
    for rows in data[NEXT_SOURCE_ROW], data[SOURCE_ROW]:
        for clue in _clues(columns, rows.to_numpy(int), unmeasured, list(_NAMES)[:4]):
            kinds = set(clue.values[guessed])
            doubtful = (
                len(kinds) > 1 or clue.named_for in ("dormant", "lost") or alive[guessed].any()
            )
            if (clue.marked & guessed).any() and (doubtful or not kinds.isdisjoint(LOST | ALIVE)):
                clues.setdefault(clue.name, clue)
    rank = [*_NAMES, None].index
    best = sorted(clues.values(), key=lambda clue: (rank(clue.named_for), -clue.marked.sum()))[:3]
    best = best[:1] + [clue for clue in best[1:] if clue.named_for in ("dormant", "lost")]
    if not best and not alive[guessed].any():
        return
    what = "alive, as they are not marked dead" if alive[guessed].any() else "dead"
    evidence = f"{count(guessed.sum(), 'individual')} with no next size count as {what}."
    for clue in best:
        evidence += (
            f' Column "{clue.name}" behaves like a fate: it has {quoted(clue.marks)} for '
            f"{(clue.marked & guessed).sum():,} of them, and hardly ever for one that was measured."
        )
    remedies = [_fate_argument(clue, "died" in roles) for clue in best]
    sentences = []
    if best:
        remedies[0] = replace(remedies[0], verb="give")
        sentences.append(Message("If so, ", joined(" and ", remedies), "."))
    if not best or isinstance(remedies[0].value, dict) or best[0].named_for is None:
        sentences.append(
            Message(
                "Mark those not found with ",
                Suggestion("lost", SOME_COLUMN),
                ", and those alive with ",
                Suggestion("dormant", SOME_COLUMN),
                ".",
            )
        )
    yield Doubt("deaths", evidence, joined(" ", sentences)), list(clues)


def _fate_argument(clue: Clue, deaths_known: bool) -> Suggestion:
    marks, known = set(clue.marks), YES | NO | ALIVE | DEAD | LOST | {""}
    if not deaths_known and not marks & YES and set(clue.values) <= known:
        return Suggestion("survived", clue.name)
    role = "lost" if deaths_known else "died"
    if clue.named_for in ("dormant", "lost"):
        role = clue.named_for
    if marks <= YES:
        return Suggestion(role, clue.name)
    # Of several codes that we cannot read, the commonest is likeliest to be the one for death.
    found = pd.Series(clue.values[clue.marked]).value_counts().index
    chosen = [mark for mark in found if (mark in DEAD) != deaths_known] or list(found)
    return Suggestion(role, {clue.name: [chosen[-1 if deaths_known else 0]]})


def recruit_doubts(
    data: pd.DataFrame, columns: dict[str, np.ndarray]
) -> Iterator[tuple[Doubt, list[str]]]:
    """Doubt that every newcomer is a recruit. Also give the columns that raised the doubt."""
    new = is_recruit(data).to_numpy()
    sizes, residents = data["size_next"].to_numpy()[new], data["size_next"][~new].dropna()
    if not new.any() or residents.empty:
        return
    clues = []
    for clue in _clues(columns, data[NEXT_SOURCE_ROW].to_numpy(int), new, ["recruit"]):
        clue = clue._replace(marks=[m for m in clue.marks if not re.match(r"adult|miss|old", m)])
        if set(clue.marks) & YES or set(clue.values) & {"2", "3"}:
            clue = clue._replace(marks=[mark for mark in clue.marks if mark not in NO])
        if 0 < clue.marked[new].sum() < new.sum():
            clues.append(clue)
    # True recruits are the smaller.
    clues.sort(key=lambda clue: (not clue.named_for, sizes[clue.marked[new]].mean()))
    large = int((sizes >= residents.median()).sum())
    adult = large >= max(3, 0.3 * len(sizes))
    if not clues and not adult:
        return
    evidence = f"All {count(len(sizes), 'newcomer')} count as recruits."
    remedy = Message(
        "If some were only found late, name a column that marks the rest with ",
        Suggestion("recruit", SOME_COLUMN),
        ".",
    )
    if adult:
        evidence += f" But {large:,} of them are as large as the median survivor."
    if clues:
        best = clues[0]
        marked = best.marked[new]
        evidence += (
            f' Column "{best.name}" behaves like a flag for recruits: it has {quoted(best.marks)} '
            f"for {marked.sum():,} of them, and hardly ever for anyone else."
        )
        given: object = best.name
        if sizes[marked].mean() > sizes[~marked].mean() and not best.named_for:
            others = sorted(set(best.values[new]) - set(best.marks) - {""})
            given = {best.name: others} if others else SOME_COLUMN
        elif not all(mark in YES or re.fullmatch(r"[1-9]\d*", mark) for mark in best.marks) or not (
            set(best.values) - set(best.marks) <= NO | {""}
        ):
            given = {best.name: best.marks}
        remedy = Message(
            "If it tells recruits from those found late, ", give("recruit", given), "."
        )
    # "stage_next" beside "stage" may be a state that everyone has, and is weak evidence alone.
    flags = [
        c
        for c in clues
        if c.named_for or not any(c.name.startswith(n) for n in columns.keys() - {c.name})
    ]
    yield Doubt("recruits", evidence, remedy, adult or bool(flags)), [clue.name for clue in clues]
