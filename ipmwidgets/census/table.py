"""From a file, as people really save one, to a table of cells under a header."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO, Any, TypeAlias

import pandas as pd

from ipmwidgets.census.header import HEADER_WITHIN_ROWS, Row, header_score, is_blank
from ipmwidgets.census.names import ROLES, plain_name
from ipmwidgets.census.text_file import decode, find_separator, text_rows
from ipmwidgets.census.workbook import Workbook, is_workbook
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import quoted

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
Source: TypeAlias = File | pd.DataFrame

# Every cell is held as a Python object. These limits refuse a file that might exhaust the memory.
MAX_BYTES = 50_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
# A file is read in pieces of this size, so that an enormous one is refused before it is all read.
_BYTES_PER_READ = 65_536

# The label of a row of totals, and how many of the last rows are searched for one.
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\W*", re.IGNORECASE)
_TOTALS_WITHIN_ROWS = 5


@dataclass
class Table:
    """Cells as they were written, indexed by the row numbers that a spreadsheet would show.

    `separator` is None unless the source was a text file. `notes` collects, for the census's
    summary, whatever had to be assumed. The later steps of reading add to it.
    """

    cells: pd.DataFrame
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def read_table(
    source: Source,
    expected_columns: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a DataFrame, a workbook or a text file. `expected_columns` help to find the header."""
    if isinstance(source, pd.DataFrame):
        _check_size(*source.shape)
        cells = source.set_axis(_column_names(list(source.columns)), axis=1)
        if not {*cells.columns, *ROLES}.isdisjoint(cells.index.names):
            # pandas cannot group by a name that belongs both to a column and to the index.
            cells = cells.rename_axis([None] * cells.index.nlevels)
        return Table(cells)

    content = read_content(source)
    expected = {plain_name(name) for name in expected_columns}
    if isinstance(content, bytes) and is_workbook(content):
        rows = Workbook(content, MAX_BYTES).census_rows(sheet, expected)
        return _tabulate(rows, expected, separator=None, notes=[])
    if sheet is not None:
        raise DataError("This is not an .xlsx workbook, so it has no sheets. Leave out sheet=.")

    notes: list[str] = []
    text = decode(content, encoding, notes) if isinstance(content, bytes) else content
    text = text.lstrip("\ufeff")  # a byte-order mark is no part of the first column's name
    separator = find_separator(text, expected)
    return _tabulate(text_rows(text, separator), expected, separator, notes)


def sheet_names(content: bytes) -> list[str]:
    """List the sheets of a workbook that hold anything, likeliest first. A text file has none."""
    if not is_workbook(content):
        return []
    return list(Workbook(content, MAX_BYTES).ranked_sheets(expected=set()))


def read_content(source: File) -> bytes | str:
    """Return what a path or an open file holds. Only a file opened as text gives a string."""
    try:
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                return _read_within_limit(file)
        if hasattr(source, "read"):
            return _read_within_limit(source)
    except OSError as error:
        raise DataError(
            f'Cannot read "{source}": {error.strerror or error}. Check the name and the folder.'
        ) from None
    except UnicodeError:
        raise DataError('The file was opened in the wrong encoding. Open it with "rb".') from None
    raise DataError(
        f"A census is a path, an open file or a DataFrame, not {type(source).__name__}."
    )


def _read_within_limit(file: IO[Any]) -> bytes | str:
    pieces = []
    length = 0
    while piece := file.read(_BYTES_PER_READ):
        pieces.append(piece)
        length += len(piece)
        if length > MAX_BYTES:
            raise _too_large(f"{MAX_BYTES / 1e6:g} MB")
    # The last read gave b"" or "", whichever is the right kind with which to join the pieces.
    return piece.join(pieces)


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    if rows * columns > MAX_CELLS:
        raise _too_large(f"{MAX_CELLS:,} cells")


def _too_large(limit: str) -> DataError:
    return DataError(
        f"The census is too large: it has more than {limit}. "
        "Keep only the rows and columns that you need."
    )


def _tabulate(
    rows: Iterator[Row], expected: set[str], separator: str | None, notes: list[str]
) -> Table:
    """Find the header among the first rows, and make a table of the rows below it."""
    rows = (row for row in rows if not is_blank(row.cells))
    top = list(islice(rows, HEADER_WITHIN_ROWS))
    if not top:
        raise DataError("The file is empty. Save the census again, with a row of column names.")
    # A row scores for the columns that the user named, then for usual names, then for its width.
    scores = [header_score(row.cells, expected) for row in top]
    header_position = scores.index(max(scores))
    header = top[header_position]
    if header_position > 0:
        notes.append(
            f"The column names are in row {header.number}; what is above them was not read."
        )
    names = list(header.cells)
    while names[-1] == "":  # blank rows were skipped, so some name will stop this loop
        names.pop()

    row_numbers = []
    body = []
    for number, cells in chain(top[header_position + 1 :], rows):
        if len(cells) != len(names):
            has_extra_cells = not is_blank(cells[len(names) :])
            # A workbook omits the empty cells at the end of a row, but a text file should not.
            lacks_cells = separator is not None and len(cells) < len(names)
            if has_extra_cells or lacks_cells:
                raise _wrong_width(Row(number, cells), len(names), header.number)
            padding = [""] * (len(names) - len(cells))
            cells = [*cells[: len(names)], *padding]
        row_numbers.append(number)
        body.append(cells)
        _check_size(len(body), len(names))

    index = pd.Index(row_numbers, name="row")
    frame = pd.DataFrame(body, index=index, columns=_column_names(names), dtype=object)
    _refuse_totals(frame)
    return Table(frame, separator, notes)


def _wrong_width(row: Row, width: int, header_number: int) -> DataError:
    return DataError(
        f"Row {row.number} does not match the {width} columns named in row {header_number}, "
        f"for it has {len(row.cells)}. "
        "Give every column a name and every row a cell for each, even if "
        "empty; delete any text below the table; and put quotation marks round a "
        "cell that contains the separator, such as a decimal comma."
    )


def _column_names(header: Sequence[object]) -> list[str]:
    """Return the header as distinct names. A column with no name is named by its position."""
    names = []
    for position, cell in enumerate(header, start=1):
        name = str(cell).strip()
        names.append(name if name else f"column {position}")
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise DataError(f"More than one column is called {quoted(repeated)}. Rename or delete one.")
    return names


def _refuse_totals(frame: pd.DataFrame) -> None:
    """Refuse a row of sums under the table, which would pass for one enormous individual."""
    for name, column in frame.items():
        for row, cell in column.tail(_TOTALS_WITHIN_ROWS).items():
            # A word that occurs in other rows too is a category, such as a treatment "total".
            if isinstance(cell, str) and _TOTAL.fullmatch(cell) and (column == cell).sum() == 1:
                raise DataError(
                    f'Row {row}, column "{name}": "{cell}" looks like a summary of the rows '
                    "above, not an individual. Delete that row."
                )
