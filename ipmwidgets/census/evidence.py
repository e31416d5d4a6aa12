"""Which unused columns go with some rows of a census, such as the rows that count as deaths.

Each column is set against those rows and against the individuals that were measured again, in a
small table of counts. The columns are ranked by one measure of association, and the best are shown.
What a value means is left to the owner of the census, who is the only one who knows.

The measure is R²: the share of the variance in "this is one of the rows" that the column's values
explain. With n rows of which a share p are in question, and a value that nᵥ rows have, of which a
share pᵥ are in question, R² is the sum over values of nᵥ (pᵥ − p)² / (n p (1 − p)).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.names import Roles
from ipmwidgets.census.working_columns import NEXT_SOURCE_ROW, SOURCE_ROW

BLANK = "(blank)"
FILLED = "(filled)"
_MEASURED_AGAIN = "measured again"

# A table names at most this many values, and pools the others in one line.
_MOST_VALUES = 4
# In a column of many values, a value is named only if this share of the rows in question have it.
_LEAST_SHARE_TO_NAME = 0.1
# Every other measurement, such as width, is also blank for the dead. It has a perfect R², and tells
# us nothing. So the terms of R² get only this weight, except for values that are written in the
# rows in question, and are commoner there.
_WEIGHT_OF_ABSENCE = 0.05
_MOST_CHARACTERS = 20


class Evidence(NamedTuple):
    """One unused column, set against the rows in question.

    Attributes
    ----------
    columns
        The column's name; or in a wide table, the names that it has at each census.
    title
        What to call it in a heading.
    counts
        A row for each value, and columns for the rows in question and for those measured again.
    values
        For each row of `counts` but the blank one, the values that it stands for.
    """

    columns: list[str]
    title: str
    counts: pd.DataFrame
    values: dict[str, list[object]]
    association: float

    def __str__(self) -> str:
        return self.counts.rename_axis(columns=self.title).to_string()


class _View(NamedTuple):
    """A column's value for each interval."""

    columns: list[str]
    title: str
    values: np.ndarray


def most_associated(
    data: pd.DataFrame,
    in_question: np.ndarray,
    counted_as: str,
    columns: Mapping[str, np.ndarray],
    roles: Roles,
) -> list[Evidence]:
    """Return the evidence of each column that varies, the most associated first.

    `data` has the intervals, and `in_question` marks those that were `counted_as` something.
    `columns` has a value for each row of the file, with NaN for a blank.
    """
    measured_again = (data["size"].notna() & data["size_next"].notna()).to_numpy()
    compared = in_question | measured_again
    found = []
    for view in _views(data[compared], columns, roles):
        evidence = _tabulate(view, in_question[compared], counted_as)
        if len(evidence.counts) > 1:
            found.append(evidence)

    best_view: dict[str, Evidence] = {}
    for evidence in sorted(found, key=lambda each: -each.association):
        best_view.setdefault(evidence.columns[0], evidence)
    return list(best_view.values())


def _views(data: pd.DataFrame, columns: Mapping[str, np.ndarray], roles: Roles) -> list[_View]:
    """Return what each column says of each interval. It may speak at either of its censuses."""
    first_row = data[SOURCE_ROW].to_numpy(int)
    yearly = roles.yearly_columns(columns)
    views = []
    for by_census in yearly:
        names = [name for name in by_census if name]
        title = f'"{names[0]}" to "{names[-1]}"' if len(names) > 1 else f'"{names[0]}"'
        blank = np.full(len(columns[names[0]]), np.nan)
        stacked = np.array([columns[name] if name else blank for name in by_census], dtype=object)
        census = np.searchsorted(roles.census_years, data["year"])
        views.append(_View(names, f"{title}, next census", stacked[census + 1, first_row]))
        views.append(_View(names, f"{title}, census before", stacked[census, first_row]))

    for name, values in columns.items():
        if any(name in by_census for by_census in yearly):
            continue
        views.append(_View([name], f'"{name}"', values[first_row]))
        if "size_next" not in roles and not roles.is_wide:  # the next census has its own row
            # The position −1, for no next row, picks the blank at the end.
            at_next_census = np.append(values, np.nan)[data[NEXT_SOURCE_ROW].to_numpy(int)]
            views.append(_View([name], f'"{name}", next census', at_next_census))
    return views


def _tabulate(view: _View, in_question: np.ndarray, counted_as: str) -> Evidence:
    codes, distinct = pd.factorize(view.values)  # a blank has the code −1
    named = _codes_to_name(codes[in_question], len(distinct))
    lines = {_label(distinct[code]): [code] for code in named}
    is_pooled = np.ones(len(distinct), dtype=bool)
    is_pooled[[code for [code] in lines.values()]] = False
    lines["(other)" if named else FILLED] = np.flatnonzero(is_pooled).tolist()
    values = {label: list(distinct[own_codes]) for label, own_codes in lines.items()}
    lines[BLANK] = [-1]

    rows = {}
    for label, own_codes in lines.items():
        has_value = np.isin(codes, own_codes)
        if has_value.any():
            rows[label] = [(has_value & in_question).sum(), (has_value & ~in_question).sum()]
    counts = pd.DataFrame.from_dict(rows, orient="index", columns=[counted_as, _MEASURED_AGAIN])
    return Evidence(view.columns, view.title, counts, values, _association(counts))


def _codes_to_name(codes_in_question: np.ndarray, value_count: int) -> list[int]:
    """Choose the values that get a line of their own, the commonest in question first."""
    rows = np.bincount(codes_in_question[codes_in_question >= 0], minlength=value_count)
    commonest = np.argsort(-rows, kind="stable").tolist()
    if value_count <= _MOST_VALUES + 1:  # there is no point in pooling a single value
        return commonest
    least = max(2, _LEAST_SHARE_TO_NAME * rows.sum())
    return [code for code in commonest[:_MOST_VALUES] if rows[code] >= least]


def _label(value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    # A line break would spoil the table, and a terminal would obey other control characters.
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def _association(counts: pd.DataFrame) -> float:
    """Return the weighted R² of a table whose first column counts the rows in question."""
    in_question = counts.iloc[:, 0]
    rows = counts.sum(axis=1)
    share = in_question.sum() / rows.sum()
    is_written = counts.index != BLANK
    if share == 1 or in_question[is_written].sum() == 0:  # the column says nothing of these rows
        return 0.0
    excess = in_question / rows - share
    terms = rows * excess**2 / (rows.sum() * share * (1 - share))
    weights = np.where(is_written & (excess > 0), 1, _WEIGHT_OF_ABSENCE)
    return float(weights @ terms)
