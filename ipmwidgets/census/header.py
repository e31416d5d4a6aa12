"""Judging which row of a file holds the names of the columns.

Files often have a title or some notes above the header. The same judgement also picks the separator
of a text file and the sheet of a workbook: the right one gives the most convincing header.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ipmwidgets.census.names import plain_name, usual_role

# The characters that may separate the cells of a text file. In a tie, the earlier one is chosen.
SEPARATORS = "\t;,|"
# The header is looked for among this many rows, which leaves room for a page of notes above it.
HEADER_WITHIN_ROWS = 50


class Row(NamedTuple):
    """The cells of one row, and the number that a spreadsheet would show beside it."""

    number: int
    cells: Sequence[object]


class HeaderScore(NamedTuple):
    """How much a row looks like a header. Scores compare by their first field, then by the next.

    `expected_names` counts the columns that the user named and that the row has. `usual_roles`
    counts the roles, such as size or year, for which the row has a usual name. `width` counts the
    cells after the first that could be names.
    """

    expected_names: int = 0
    usual_roles: int = 0
    width: int = 0

    @property
    def has_known_names(self) -> bool:
        return self.expected_names > 0 or self.usual_roles > 0


def is_blank(cells: Sequence[object]) -> bool:
    return cells.count("") == len(cells)


def header_score(cells: Sequence[object], expected: set[str]) -> HeaderScore:
    """Score a row as a header.

    `expected` has the columns that the user named, each reduced by `plain_name` to its letters and
    digits in lower case.
    """
    # A row of one cell is a title, or a line that was split at the wrong separator.
    expected_names: set[str] = set()
    if len(cells) > 1:
        expected_names = expected & {plain_name(cell) for cell in cells}

    # One usual name alone is no evidence, since a note or a cell of data may well say "plant".
    roles = {usual_role(cell) for cell in cells} - {None}
    usual_roles = len(roles) if len(roles) > 1 else 0

    # The first cell is not counted, because R and pandas leave it empty above the row names. Nor is
    # a cell that still holds a separator, because it suggests that the line was split wrongly.
    width = 0
    for cell in cells[1:]:
        if cell != "" and not re.search(f"[{SEPARATORS}]", str(cell)):
            width += 1
    return HeaderScore(len(expected_names), usual_roles, width)
