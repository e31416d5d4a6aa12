"""Noticing a gap: a place or a year whose individuals all vanish, or all appear, at one census.

Nothing says which column holds the places, so each column that could is tried, and so is the year
alone. Only the owner knows whether a gap was a missed visit, so the result is a doubt that names
it.

Each row of `data` is an interval: one individual from one census to the next. A resident has a size
at the first census, and a newcomer has a size only at the second. A group is the intervals of one
place in one year.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import words_if_few
from ipmwidgets.census.messages import Doubt, Message, give
from ipmwidgets.census.names import Roles, as_list
from ipmwidgets.census.visits import PlotYears, Unvisited
from ipmwidgets.census.working_columns import HAS_SECOND_RECORD, SOURCE_ROW, WHY_LEFT_OUT
from ipmwidgets.support.wording import count

# A column with fewer rows than this for each of its values holds measurements, and not places.
_FEWEST_ROWS_PER_PLACE = 4
# Individuals stay in their place. This share of them must, which allows for slips of typing.
_SHARE_THAT_STAY = 0.98
# A group's vanishing is suspect if chance would make fewer than this many such groups vanish.
_MOST_EXPECTED_BY_CHANCE = 0.01
# A group's newcomers look like residents if this many, and this share, exceed the median survivor.
_FEWEST_LARGE = 3
_SHARE_OF_LARGE = 0.25
_MOST_GAPS_NAMED = 4  # to keep the message short


class _Candidate(NamedTuple):
    """A column of places, or None for the whole site, and a mask of the rows in its gaps."""

    column: str | None
    groups: PlotYears
    in_gap: np.ndarray

    def merit(self) -> tuple[int, int]:
        """More rows are better; and for the same rows, a plot is better than its subplots."""
        return int(self.in_gap.sum()), -len(np.unique(self.groups.group[self.in_gap]))


def gap_doubts(
    data: pd.DataFrame, cells: pd.DataFrame, roles: Roles, lives: np.ndarray, given: Unvisited
) -> Iterator[Doubt]:
    """Yield a doubt if there are gaps besides those `given`. `lives` numbers the individuals."""
    groupings: dict[str | None, list[np.ndarray]] = {None: []} if "year" in data else {}
    yearly = [name for names in roles.yearly_columns(cells.columns) for name in names]
    for name in cells:
        if name in yearly or (name in roles.used and name not in roles.names("individual")):
            continue
        places = words_if_few(cells[name], most=len(cells) / _FEWEST_ROWS_PER_PLACE)
        if places is not None and _could_be_places(places[data[SOURCE_ROW]], data, lives):
            groupings[name] = [places]

    candidates = []
    for column, places_of_rows in groupings.items():
        groups = PlotYears(data, places_of_rows)
        in_gap = _vanish_beyond_chance(data, groups) | _appear_fully_grown(data, groups)
        in_gap &= (data[WHY_LEFT_OUT] == "").to_numpy()
        if in_gap.any():
            candidates.append(_Candidate(column, groups, in_gap))
    if candidates:
        yield _describe(max(candidates, key=_Candidate.merit), data, cells, given)


def _could_be_places(values: np.ndarray, data: pd.DataFrame, lives: np.ndarray) -> bool:
    """Say whether individuals keep their value, and at least two values have both fates.

    The second test tells places from a code for death, whose holders also vanish all together.
    """
    rows = pd.DataFrame(
        {"place": values, "life": lives, "measured again": data["size_next"].notna().to_numpy()}
    )
    is_filled = values != ""  # a blank is no place
    residents = rows[is_filled & data["size"].notna().to_numpy()]
    if (residents.groupby("place")["measured again"].nunique() == 2).sum() < 2:
        return False
    places_of_each = rows[is_filled].groupby("life")["place"].agg(["size", "nunique"])
    has_moved = places_of_each["nunique"][places_of_each["size"] > 1] > 1
    return bool(has_moved.sum() <= (1 - _SHARE_THAT_STAY) * len(has_moved))


def _vanish_beyond_chance(data: pd.DataFrame, groups: PlotYears) -> np.ndarray:
    """Mark the vanishing groups that are too large to have left no record by chance.

    If each resident leaves no record with probability p, then all n in a group do so with
    probability pⁿ. Here p is estimated from the residents outside the group, by Laplace's rule of
    succession, (unrecorded + 1) / (residents + 2), which is never 0 or 1.
    """
    has_size = data["size"].notna().to_numpy()
    unrecorded = has_size & ~data[HAS_SECOND_RECORD].to_numpy(dtype=bool)
    n = groups.count_in_group(groups.vanishing)
    p = (unrecorded.sum() - n + 1) / (has_size.sum() - n + 2)
    group_count = groups.group.max() + 1
    return groups.vanishing & (p**n * group_count < _MOST_EXPECTED_BY_CHANCE)


def _appear_fully_grown(data: pd.DataFrame, groups: PlotYears) -> np.ndarray:
    """Mark the groups that have no residents, and whose newcomers are as large as residents."""
    median_survivor = data["size_next"][data["size"].notna()].dropna().median()
    newcomers = groups.count_in_group(groups.appearing)
    large = groups.count_in_group(groups.appearing & (data["size_next"] > median_survivor))
    return groups.appearing & (large >= np.maximum(_FEWEST_LARGE, _SHARE_OF_LARGE * newcomers))


def _describe(
    candidate: _Candidate, data: pd.DataFrame, cells: pd.DataFrame, given: Unvisited
) -> Doubt:
    """Name the largest gaps, and offer to leave them out."""
    groups = candidate.groups
    missed_year = groups.missed_year()
    sizes_of_gaps = pd.Series(groups.group[candidate.in_gap]).value_counts()
    gaps = [given] if isinstance(given, Mapping) else as_list(given)
    sentences = []
    for group, members in sizes_of_gaps.head(_MOST_GAPS_NAMED).items():
        row = np.flatnonzero(candidate.in_gap & (groups.group == group))[0]
        gap: dict[str, object] = {}
        opening = "There is"
        if candidate.column is not None:
            place = _as_typed(cells[candidate.column].iloc[data[SOURCE_ROW].iloc[row]])
            gap[candidate.column] = place
            opening = f'Where "{candidate.column}" is {place}, there is'
        if "year" in data:
            gap["year"] = _as_typed(missed_year[row])
        if gap not in gaps:
            gaps.append(gap)

        when = "at the second census" if groups.vanishing[row] else "at the first census"
        if groups.has_numeric_years:
            when = f"in {gap['year']}"
        effect = "vanish" if groups.vanishing[row] else "appear"
        sentences.append(f"{opening} no record {when}, so {count(members, 'individual')} {effect}.")
    if len(sizes_of_gaps) > _MOST_GAPS_NAMED:
        sentences.append(
            f"These are the largest of {len(sizes_of_gaps):,} such gaps. The manual says how to "
            "leave out every gap in a column of plots."
        )

    suggestion = give("unvisited", gaps if len(gaps) > 1 else gaps[0])
    return Doubt("visits", " ".join(sentences), Message("If nobody visited, ", suggestion, "."))


def _as_typed(value: object) -> int | str:
    """Return a place or a year as the user would type it: 2022, and not 2022.0."""
    if isinstance(value, float | int | np.integer) and value % 1 == 0:
        return int(value)
    return str(value)
