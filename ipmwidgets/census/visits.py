"""Plots and years that were not visited, whose individuals would all seem to die or be born."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import DEAD, LOST, NO, YES, word, words
from ipmwidgets.census.columns import ROW
from ipmwidgets.census.fates import GUESSED, OUT, SEEN
from ipmwidgets.census.names import Roles, as_list, find_column
from ipmwidgets.census.records import Doubt, is_recruit
from ipmwidgets.census.times import usual_step
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import argument, count


class _Places:
    """The intervals grouped by place and year. A place is a value of one or more columns."""

    def __init__(self, data: pd.DataFrame, places: list[np.ndarray]) -> None:
        self.timed = "year" in data and data["year"].dtype == float
        self.step = usual_step(np.unique(data["year"].dropna())) if self.timed else 0
        year = data["year"].to_numpy() if "year" in data else np.zeros(len(data))
        self.year = year
        keys = pd.DataFrame(dict(enumerate([*(p[data[ROW].to_numpy()] for p in places), year])))
        self.group = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
        starts = data["size"].notna().to_numpy()
        self.vanishing = starts & ~self.any(data[SEEN].to_numpy(bool))
        self.appearing = is_recruit(data).to_numpy() & ~self.any(starts)

    def any(self, rows: np.ndarray) -> np.ndarray:
        """For each row, whether any in its group is among these."""
        return np.bincount(self.group, rows)[self.group] > 0

    def missed(self) -> np.ndarray:
        """For each row that vanishes or appears, the year of the census that it lacks."""
        return self.year + self.step * self.vanishing if self.timed else self.year


def leave_out_unvisited(data: pd.DataFrame, cells: pd.DataFrame, roles: Roles, given: Any) -> None:
    """Mark the intervals that lack a census because their plot was not visited."""
    listed = [given] if isinstance(given, Mapping) else as_list(given)
    rules = [each for each in listed if isinstance(each, Mapping)]
    if whole := [each for each in listed if not isinstance(each, Mapping)]:
        rules.append(dict.fromkeys(whole))
    for rule in rules:
        wanted = {
            find_column(roles.header, name, "for the unvisited"): value
            for name, value in rule.items()
            if name not in ("year", roles["year"])
        }
        values = {name: np.asarray(words(cells[name])) for name in wanted}
        places = _Places(data, list(values.values()))
        rows = places.vanishing | places.appearing
        for name, value in wanted.items():
            if value is not None:
                rows &= np.isin(values[name][data[ROW]], [word(each) for each in as_list(value)])
        if (year := rule.get("year", rule.get(roles["year"]))) is not None:
            missed = np.asarray(words(pd.Series(places.missed())))
            rows &= np.isin(missed, [word(each) for each in as_list(year)])
        if not rows.any() and any(value is not None for value in rule.values()):
            raise DataError(
                f"{dict(rule)} is given as unvisited, but no such plot lacks a whole census. Check "
                "the spelling, and give the year of the census that was missed."
            )
        data[OUT] = data[OUT].mask(rows & places.vanishing, "not visited at the second census")
        data[OUT] = data[OUT].mask(rows & places.appearing, "not visited at the first census")


def visit_doubts(
    data: pd.DataFrame, cells: pd.DataFrame, columns: dict[str, np.ndarray], roles: Roles
) -> Iterator[Doubt]:
    """Doubt the year, or else the column, by which the most individuals vanish or appear."""
    candidates: dict[str, np.ndarray | None] = {"year": None} if "year" in data else {}
    candidates |= {n: v for n, v in columns.items() if not set(v) <= YES | NO | {""}}
    found = []
    for name, values in candidates.items():
        places = _Places(data, [] if values is None else [values])
        levels = np.full(len(data), "all", object) if values is None else values[data[ROW]]
        settled = (
            "individual" in data
            and (pd.Series(levels).groupby(data["individual"].to_numpy()).nunique() == 1).mean()
            > 0.98
        )
        if "size_next" not in roles and not settled:  # a place is where an individual stays
            continue
        rows = _vanish(data, places) | _appear(data, places, levels, settled)
        if (rows := rows & ~np.isin(levels, ["", "0", *DEAD, *LOST])).any():
            # A plot explains its own subplots, and a year its plots.
            share = rows.sum() / len(np.unique(places.group[rows])) ** 0.25
            found.append(((name in roles.used, share), name, places, rows))
    if not found:
        return
    _, name, places, rows = max(found, key=lambda each: each[0])
    table = pd.DataFrame({"group": places.group, "dead": data[GUESSED].to_numpy(bool)})[rows]
    ranked = table.groupby("group")["dead"].agg(["sum", "size"]).nlargest(3, ["sum", "size"])
    cases, texts = [], []
    for group, (dead, size) in zip(ranked.index, ranked.to_numpy(), strict=True):
        at = np.flatnonzero(rows & (places.group == group))[0]
        case = (
            {} if candidates[name] is None else {name: _plain(cells[name].iloc[data[ROW].iloc[at]])}
        )
        where = (
            "".join(f'Where "{name}" is {value} there is' for value in case.values()) or "There is"
        )
        if "year" in data:
            case["year"] = _plain(places.missed()[at])
        census = "second" if places.vanishing[at] else "first"
        when = (
            f"in {case['year']}" if "year" in data and places.timed else f"at the {census} census"
        )
        if not places.vanishing[at]:
            effect = f"{count(size, 'newcomer')} count as recruits"
        elif dead:
            effect = f"{count(dead, 'individual')} count as dead"
        else:
            effect = f"{count(size, 'individual')} count as parents of no recruits"
        cases.append(case)
        texts.append(f"{where} no record {when}, so {effect}.")
    if more := table["group"].nunique() - len(cases):
        texts.append(f"There are {more:,} more such gaps.")
    remedy = f"If no record means no visit, give {argument('unvisited', name)}"
    only = f"; or for the first alone, {argument('unvisited', cases[0])}" if len(cases) > 1 else ""
    yield Doubt("visits", " ".join(texts), f"{remedy}{only}.")


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float | np.integer) and value % 1 == 0 else str(value)


def _vanish(data: pd.DataFrame, places: _Places) -> np.ndarray:
    """Groups too large to have left no record by chance."""
    starts, unseen = data["size"].notna().to_numpy(), ~data[SEEN].to_numpy(bool)
    sizes = np.bincount(places.group, places.vanishing)[places.group]
    chance = ((starts & unseen).sum() - sizes + 1) / (starts.sum() - sizes + 2)
    rows = places.vanishing & (chance**sizes * (places.group.max() + 1) < 0.01)
    # A column that parts all the dead from all the living, every year, is a fate that agrees.
    everyone = rows.sum() >= 0.95 * (starts & data["size_next"].isna().to_numpy()).sum()
    return rows & (not everyone or len(set(places.year[rows])) < len(set(places.year)))


def _appear(data: pd.DataFrame, places: _Places, levels: np.ndarray, settled: bool) -> np.ndarray:
    """Groups of newcomers that look like residents, or whose plot was occupied before."""
    if not places.appearing.any() or len(data) < 4 * places.group.max():  # too small to be plots
        return places.appearing & False
    residents = data["size_next"][data["size"].notna()]
    large = places.appearing & (data["size_next"] > residents.median()).to_numpy()
    big, size = (
        np.bincount(places.group, rows)[places.group] for rows in (large, places.appearing)
    )
    rows = (big >= 3) & (big >= 0.25 * size) & (levels[data["size"].notna()] != "").any()
    if places.timed and settled:
        since = pd.Series(np.where(data["size"].notna(), places.year, np.nan)).groupby(levels)
        rows |= (since.transform("min").to_numpy() < places.year) & (size >= 3)
    return places.appearing & rows
