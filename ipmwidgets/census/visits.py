"""Leaving out the plots that were not visited.

If a plot is skipped at one census, then all its individuals seem to die in the interval before, and
to be born in the interval after. The argument `unvisited` of `read_census` says where that may have
happened. gaps.py looks for such gaps when the user has said nothing.

Each row of `data` is an interval: one individual from one census to the next. A resident has a size
at the first census, and a newcomer has a size only at the second. `cells` has the file's own rows.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import word, words
from ipmwidgets.census.names import Roles, as_list, find_column
from ipmwidgets.census.records import is_recruit
from ipmwidgets.census.times import usual_step
from ipmwidgets.census.working_columns import HAS_SECOND_RECORD, SOURCE_ROW, WHY_LEFT_OUT
from ipmwidgets.errors import DataError

# Columns with the values that pick out a gap, such as {"plot": "south", "year": 2022}. A value of
# None stands for any value of its column.
Gap: TypeAlias = Mapping[str, object]
Unvisited: TypeAlias = str | Gap | Sequence[str | Gap]


class PlotYears:
    """The intervals in `data`, grouped by plot and year.

    A plot is a combination of values of the `plot_columns`, each of which has a value for every row
    of the file. With no such columns, the whole site is one plot. A blank is no plot and no year,
    so a row with a blank neither vanishes nor appears.

    Attributes
    ----------
    has_numeric_years
        Whether there are years, and they are numbers.
    year, group
        For each interval, its first year (0 if there are no years) and the number of its group.
    vanishing
        Marks the residents of a group in which nobody has a record at the second census.
    appearing
        Marks the newcomers of a group in which nobody has a size at the first census.
    """

    def __init__(self, data: pd.DataFrame, plot_columns: list[np.ndarray]) -> None:
        self.year = data["year"].to_numpy() if "year" in data else np.zeros(len(data))
        self.has_numeric_years = "year" in data and data["year"].dtype == float
        self._step = 0.0
        if self.has_numeric_years:
            self._step = usual_step(np.unique(data["year"].dropna()))

        source_rows = data[SOURCE_ROW].to_numpy()
        keys = [column[source_rows] for column in plot_columns]
        keys.append(self.year)
        table = pd.DataFrame(dict(enumerate(keys)))
        self.group = table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy()

        is_placed = (table.notna() & (table != "")).all(axis=1).to_numpy()
        has_size = data["size"].notna().to_numpy()
        is_newcomer = is_recruit(data).to_numpy()
        has_second_record = data[HAS_SECOND_RECORD].to_numpy(dtype=bool)
        self.vanishing = is_placed & has_size & (self.count_in_group(has_second_record) == 0)
        self.appearing = is_placed & is_newcomer & (self.count_in_group(has_size) == 0)

    def count_in_group(self, rows: np.ndarray) -> np.ndarray:
        """Return for each interval how many in its group are marked by `rows`."""
        return np.bincount(self.group, weights=rows)[self.group]

    def missed_year(self) -> np.ndarray:
        """Return for each interval that vanishes or appears the year of the census that it lacks.

        If the years are labels, the year after cannot be named, so this is the interval's label.
        """
        if not self.has_numeric_years:
            return self.year
        return np.where(self.vanishing, self.year + self._step, self.year)


def leave_out_unvisited(
    data: pd.DataFrame, cells: pd.DataFrame, roles: Roles, unvisited: Unvisited
) -> None:
    """Mark, in WHY_LEFT_OUT, the intervals that lack a census because nobody visited their plot."""
    for gap in _as_gaps(unvisited):
        _leave_out_gap(data, cells, roles, gap)


def _as_gaps(unvisited: Unvisited) -> list[Gap]:
    """Return the user's gaps. All the columns named with no value together make one more gap."""
    if isinstance(unvisited, Mapping):
        return [unvisited]
    gaps: list[Gap] = []
    whole_columns: dict[str, None] = {}
    for item in as_list(unvisited):
        if isinstance(item, Mapping):
            gaps.append(item)
        else:
            whole_columns[item] = None
    if whole_columns:
        gaps.append(whole_columns)
    return gaps


def _leave_out_gap(data: pd.DataFrame, cells: pd.DataFrame, roles: Roles, gap: Gap) -> None:
    # The year may be called by its role, or by the name of its column.
    year_names = ("year", roles["year"])
    wanted_year = gap.get("year", gap.get(roles["year"]))
    wanted_plot = {}
    for name, value in gap.items():
        if name not in year_names:
            wanted_plot[find_column(roles.header, name, "for the unvisited")] = value

    # `words` makes cells comparable, so that "South" matches "south" and 1.0 matches 1.
    plot_columns = {name: words(cells[name]) for name in wanted_plot}
    groups = PlotYears(data, list(plot_columns.values()))
    in_gap = groups.vanishing | groups.appearing
    for name, value in wanted_plot.items():
        if value is not None:
            in_gap &= _is_among(plot_columns[name][data[SOURCE_ROW]], value)
    if wanted_year is not None:
        in_gap &= _is_among(words(pd.Series(groups.missed_year())), wanted_year)

    is_particular = any(value is not None for value in gap.values())
    if is_particular and not in_gap.any():
        raise DataError(
            f"{dict(gap)} is given as unvisited, but no such plot lacks a whole census. Check "
            "the spelling, and give the year of the census that was missed."
        )
    why = data[WHY_LEFT_OUT].mask(in_gap & groups.vanishing, "not visited at the second census")
    data[WHY_LEFT_OUT] = why.mask(in_gap & groups.appearing, "not visited at the first census")


def _is_among(column_words: np.ndarray, wanted: object) -> np.ndarray:
    """Mark the words that match the `wanted` value, or any of a list of values."""
    return np.isin(column_words, [word(value) for value in as_list(wanted)])
