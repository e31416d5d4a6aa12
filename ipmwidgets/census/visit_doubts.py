"""Noticing that a whole plot or year vanishes or appears, as it would if nobody had visited it.

Nothing says which column holds the plots, so each unused column is tried in turn, and so is the
year alone. The result is a doubt, which is a warning that the table may have been misread. It names
the column that explains the most.

Each row of `data` is an interval: one individual from one census to the next. A resident has a size
at the first census, and a newcomer has a size only at the second. A group is the intervals of one
plot in one year. A group vanishes if it has no record at the second census, and appears if it has
no resident.

The thresholds here are judgements. Loosening any of them would catch more missed visits, and would
warn of more censuses that are sound.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import DEAD, LOST, NO, YES
from ipmwidgets.census.messages import Doubt, Message, PythonOnly, give
from ipmwidgets.census.names import Roles
from ipmwidgets.census.visits import PlotYears
from ipmwidgets.census.working_columns import FATE_IS_GUESSED, HAS_SECOND_RECORD, SOURCE_ROW
from ipmwidgets.support.wording import argument, count

# Values that name a fate or nothing, and so cannot be the name of a plot.
_NOT_PLOTS = ["", "0", *DEAD, *LOST]
# A column can hold plots if more than this share of individuals keep one value of it for life.
_SHARE_THAT_STAY = 0.98
# A group's vanishing is suspect if chance would make fewer than this many such groups vanish.
_MOST_EXPECTED_BY_CHANCE = 0.01
# A column whose vanishing groups hold this share of all who lack a next size may record fates.
_SHARE_OF_ALL_UNMEASURED = 0.95
# Groups with fewer rows than this, on average, are too small to be plots.
_FEWEST_ROWS_PER_GROUP = 4
# A group's newcomers look like residents if at least this many of them, and at least this share of
# them, are larger than the median resident.
_FEWEST_NEWCOMERS = 3
_SHARE_OF_LARGE_NEWCOMERS = 0.25
# A column's score is its suspect rows divided by this power of the number of their groups. So a
# plot beats its own subplots, which explain the same rows, while more rows still count for most.
_PENALTY_FOR_MORE_GROUPS = 0.25
_MOST_GAPS_DESCRIBED = 3  # to keep the message short


class _Candidate(NamedTuple):
    """A way to group the intervals, and a mask of the rows that it makes suspect.

    `column` is the column of plots, or None if the intervals are grouped by year alone.
    """

    column: str | None
    groups: PlotYears
    suspect: np.ndarray

    @property
    def name(self) -> str:
        """What the user should give as the argument `unvisited` of `read_census`."""
        return "year" if self.column is None else self.column

    @property
    def score(self) -> float:
        group_count = len(np.unique(self.groups.group[self.suspect]))
        return self.suspect.sum() / group_count**_PENALTY_FOR_MORE_GROUPS


def visit_doubts(
    data: pd.DataFrame, cells: pd.DataFrame, columns: dict[str, np.ndarray], roles: Roles
) -> Iterator[Doubt]:
    """Yield a doubt if any plot or year seems to have been missed.

    `data` has the intervals and `cells` the file's rows. `columns` has each column that might hold
    plots, as text in lower case, with a value for every row of the file.
    """
    groupings: dict[str, np.ndarray | None] = {}
    if "year" in data:
        groupings["year"] = None
    for name, values in columns.items():
        is_yes_or_no = set(values) <= YES | NO | {""}
        if not is_yes_or_no:
            groupings[name] = values

    candidates = []
    for name, plot_column in groupings.items():
        groups = PlotYears(data, [] if plot_column is None else [plot_column])
        suspect = _suspect_rows(data, groups, plot_column, roles)
        if suspect.any():
            candidates.append(_Candidate(None if plot_column is None else name, groups, suspect))
    if candidates:
        # A column that is already in use, as the year or part of an individual's name, comes first.
        best = max(candidates, key=lambda each: (each.name in roles.used, each.score))
        yield _write_doubt(best, data, cells)


def _suspect_rows(
    data: pd.DataFrame, groups: PlotYears, plot_column: np.ndarray | None, roles: Roles
) -> np.ndarray:
    """Mark the intervals whose group vanishes or appears in a way that suggests a missed visit."""
    if plot_column is None:
        plot = np.full(len(data), "all", dtype=object)
    else:
        plot = plot_column[data[SOURCE_ROW]]

    individuals_stay = False
    if "individual" in data:
        plots_per_individual = pd.Series(plot).groupby(data["individual"].to_numpy()).nunique()
        individuals_stay = (plots_per_individual == 1).mean() > _SHARE_THAT_STAY
    # A file with no column of next sizes follows named individuals from census to census. There, a
    # column is taken for plots only if individuals keep their value of it.
    if "size_next" not in roles and not individuals_stay:
        return np.zeros(len(data), dtype=bool)

    suspect = _vanish_suspiciously(data, groups)
    suspect = suspect | _appear_suspiciously(data, groups, plot, individuals_stay)
    return suspect & ~np.isin(plot, _NOT_PLOTS)


def _vanish_suspiciously(data: pd.DataFrame, groups: PlotYears) -> np.ndarray:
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
    suspect = groups.vanishing & (p**n * group_count < _MOST_EXPECTED_BY_CHANCE)

    # A column that separates all the dead from the living, in every year, is a record of fates.
    unmeasured = has_size & data["size_next"].isna().to_numpy()
    holds_all_the_dead = suspect.sum() >= _SHARE_OF_ALL_UNMEASURED * unmeasured.sum()
    in_every_year = len(set(groups.year[suspect])) >= len(set(groups.year))
    if holds_all_the_dead and in_every_year:
        return np.zeros(len(data), dtype=bool)
    return suspect


def _appear_suspiciously(
    data: pd.DataFrame, groups: PlotYears, plot: np.ndarray, individuals_stay: bool
) -> np.ndarray:
    """Mark the appearing groups that look like residents, or whose plot was occupied before."""
    suspect = np.zeros(len(data), dtype=bool)
    if not groups.appearing.any() or len(data) < _FEWEST_ROWS_PER_GROUP * groups.group.max():
        return suspect
    has_size = data["size"].notna()
    newcomers = groups.count_in_group(groups.appearing)

    # A column that is blank for every resident describes recruits, and holds no plots.
    if (plot[has_size] != "").any():
        median_resident = data["size_next"][has_size].median()
        is_large = groups.appearing & (data["size_next"] > median_resident).to_numpy()
        large = groups.count_in_group(is_large)
        suspect |= (large >= _FEWEST_NEWCOMERS) & (large >= _SHARE_OF_LARGE_NEWCOMERS * newcomers)

    if groups.has_numeric_years and individuals_stay:
        occupied_years = pd.Series(np.where(has_size, groups.year, np.nan))
        first_occupied = occupied_years.groupby(plot).transform("min").to_numpy()
        suspect |= (first_occupied < groups.year) & (newcomers >= _FEWEST_NEWCOMERS)
    return groups.appearing & suspect


def _write_doubt(candidate: _Candidate, data: pd.DataFrame, cells: pd.DataFrame) -> Doubt:
    """Write the doubt, naming the missed visits with the most deaths, and then the most rows."""
    groups = candidate.groups
    rows = pd.DataFrame({"group": groups.group, "dead": data[FATE_IS_GUESSED].to_numpy(dtype=bool)})
    totals = rows[candidate.suspect].groupby("group")["dead"].agg(deaths="sum", members="size")
    worst = totals.nlargest(_MOST_GAPS_DESCRIBED, ["deaths", "members"])

    gaps = []
    sentences = []
    for group, deaths, members in worst.itertuples():
        row = np.flatnonzero(candidate.suspect & (groups.group == group))[0]
        gap = {}
        opening = "There is"
        if candidate.column is not None:
            plot = _as_typed(cells[candidate.column].iloc[data[SOURCE_ROW].iloc[row]])
            gap[candidate.column] = plot
            opening = f'Where "{candidate.column}" is {plot} there is'
        if "year" in data:
            gap["year"] = _as_typed(groups.missed_year()[row])
        gaps.append(gap)

        if groups.has_numeric_years:
            when = f"in {gap['year']}"
        elif groups.vanishing[row]:
            when = "at the second census"
        else:
            when = "at the first census"
        effect = _effect_of_gap(groups.vanishing[row], deaths, members)
        sentences.append(f"{opening} no record {when}, so {effect}.")
    if len(totals) > len(worst):
        sentences.append(f"There are {len(totals) - len(worst):,} more such gaps.")

    remedy = Message("If no record means no visit, ", give("unvisited", candidate.name))
    if len(gaps) > 1:
        first_alone = PythonOnly(f"; or for the first alone, {argument('unvisited', gaps[0])}")
        remedy = Message(remedy, first_alone)
    return Doubt("visits", " ".join(sentences), Message(remedy, "."))


def _effect_of_gap(is_vanishing: bool, deaths: int, members: int) -> str:
    """Say what one missed visit does to the census as it is now read."""
    if not is_vanishing:
        return f"{count(members, 'newcomer')} count as recruits"
    if deaths > 0:
        return f"{count(deaths, 'individual')} count as dead"
    return f"{count(members, 'individual')} count as parents of no recruits"


def _as_typed(value: object) -> int | str:
    """Return a plot or a year as the user would type it: 2022, and not 2022.0."""
    if isinstance(value, float | np.integer) and value % 1 == 0:
        return int(value)
    return str(value)
