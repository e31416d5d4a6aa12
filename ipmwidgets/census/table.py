"""From a file, as people really save one, to a table of cells under a header."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO, Any, TypeAlias

import pandas as pd

from ipmwidgets.census.names import plain, usual_role
from ipmwidgets.census.workbook import Workbook
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import quoted

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame
Row = tuple[int, Sequence[Any]]

MAX_BYTES = 50_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
_HEADER_WITHIN = 50
_SEPARATORS = "\t;,|"
_ZIP = b"PK\x03\x04"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\W*", re.IGNORECASE)


@dataclass
class Table:
    """Cells as they were written, indexed by the row numbers that a spreadsheet would show."""

    cells: pd.DataFrame
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def read_table(
    source: Source, told: Iterable[str] = (), sheet: str | None = None, encoding: str | None = None
) -> Table:
    """Read any source. ``told`` are column names that help to find the header."""
    if isinstance(source, pd.DataFrame):
        _check_size(*source.shape)
        return Table(source.set_axis(_column_names(list(source.columns)), axis=1))
    content = read_content(source)
    wanted = {plain(name) for name in told}
    if isinstance(content, bytes) and content.startswith(_ZIP):
        return _tabulate(_sheet_rows(content, sheet, wanted), wanted, None, [])
    if sheet is not None:
        raise DataError("This is not an .xlsx workbook, so it has no sheets. Leave out sheet=.")
    notes: list[str] = []
    text = (_decode(content, encoding, notes) if isinstance(content, bytes) else content).lstrip(
        "\ufeff"
    )
    separator = max(_SEPARATORS, key=lambda mark: _best_header_score(text, mark, wanted))
    return _tabulate(_text_rows(text, separator), wanted, separator, notes)


def _too_large(what: str) -> DataError:
    return DataError(
        f"The census is too large: it has more than {what}. "
        "Keep only the rows and columns that you need."
    )


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    if rows * columns > MAX_CELLS:
        raise _too_large(f"{MAX_CELLS:,} cells")


def read_content(source: Any) -> bytes | str:
    """Return what a path or an open file holds, up to the size limit."""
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
    pieces, length = [], 0
    while piece := file.read(1 << 16):
        pieces.append(piece)
        if (length := length + len(piece)) > MAX_BYTES:
            raise _too_large(f"{MAX_BYTES / 1e6:g} MB")
    return piece.join(pieces)


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    start = content[:200]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise DataError(
                f"The file cannot be read as {encoding} ({error}). Save it as CSV UTF-8."
            ) from None
        text = content.decode("cp1252", errors="backslashreplace")
        notes.append(
            "The file is not UTF-8 and was read as Western European (cp1252). If letters look "
            'wrong, give its encoding, as in encoding="cp1250".'
        )
    if "\0" in text:
        raise DataError(
            "This is neither a text file nor an .xlsx workbook. "
            "Open it in a spreadsheet and save it as .csv or .xlsx."
        )
    return text


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    # Spaces after a closing quote are harmless, but strict parsing would refuse them.
    padding = re.compile(rf'(?<=") +(?=[{separator}]|$)')
    reader = csv.reader(
        (padding.sub("", line) if '" ' in line else line for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise DataError(
            f"Row {number + 1} cannot be split into cells ({error}). "
            "Look there for a quotation mark without its partner."
        ) from None


def sheet_names(content: bytes) -> list[str]:
    """List the sheets of a workbook that hold anything, likeliest first; a text file has none."""
    return (
        list(_ranked_sheets(Workbook(content, MAX_BYTES), set()))
        if content.startswith(_ZIP)
        else []
    )


def _ranked_sheets(workbook: Workbook, wanted: set[str]) -> dict[str, bool]:
    """The sheets that hold anything, and whether each has a census's header; those first."""
    found = {}
    for sheet in workbook.sheets:
        top = [cells for cells in islice(workbook.rows(sheet), 200) if not _is_blank(cells)]
        if top:
            found[sheet] = any(any(_header_score(cells, wanted)[:2]) for cells in top)
    return dict(sorted(found.items(), key=lambda item: not item[1]))


def _sheet_rows(content: bytes, sheet: str | None, wanted: set[str]) -> Iterator[Row]:
    workbook = Workbook(content, MAX_BYTES)
    sheets = _ranked_sheets(workbook, wanted)
    if not sheets:
        return iter(())
    likeliest = next(iter(sheets))
    if sheet is None and (len(sheets) == 1 or sum(sheets.values()) == 1):
        sheet = likeliest
    if sheet not in sheets:
        raise DataError(
            f"The workbook has the sheets {quoted(sheets)}. "
            f'Say which holds the census, as in sheet="{likeliest}".'
        )
    return enumerate(workbook.rows(sheet), start=1)


def _is_blank(cells: Sequence[Any]) -> bool:
    return cells.count("") == len(cells)


def _header_score(cells: Sequence[Any], wanted: set[str]) -> tuple[int, int, int]:
    """Rank a row as the header: by names we were told, by names we know, then by width."""
    known = {usual_role(cell) for cell in cells} - {None}
    # The first cell is left out because R and pandas leave it empty above the row names.
    width = sum(cell != "" and not re.search(f"[{_SEPARATORS}]", str(cell)) for cell in cells[1:])
    told = wanted & {plain(cell) for cell in cells} if len(cells) > 1 else set()
    return len(told), len(known) if len(known) > 1 else 0, width


def _best_header_score(text: str, separator: str, wanted: set[str]) -> tuple[int, int, int]:
    lines = [line[:20_000] for line in text[:200_000].splitlines() if line.strip()]
    rows = csv.reader(lines[:_HEADER_WITHIN], delimiter=separator, skipinitialspace=True)
    try:
        return max((_header_score(cells, wanted) for cells in rows), default=(0, 0, 0))
    except csv.Error:
        return 0, 0, 0


def _column_names(header: Sequence[Any]) -> list[str]:
    names = [str(cell).strip() or f"column {i}" for i, cell in enumerate(header, start=1)]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise DataError(f"More than one column is called {quoted(repeated)}. Rename or delete one.")
    return names


def _tabulate(
    rows: Iterator[Row], wanted: set[str], separator: str | None, notes: list[str]
) -> Table:
    rows = (row for row in rows if not _is_blank(row[1]))
    top = list(islice(rows, _HEADER_WITHIN))
    if not top:
        raise DataError("The file is empty. Save the census again, with a row of column names.")
    at = max(range(len(top)), key=lambda i: _header_score(top[i][1], wanted))
    header_row, header = top[at][0], list(top[at][1])
    if at:
        notes.append(f"The column names are in row {header_row}; what is above them was not read.")
    while header[-1] == "":
        header.pop()
    width = len(header)

    numbers, body = [], []
    for number, cells in chain(top[at + 1 :], rows):
        if len(cells) != width:
            if not _is_blank(cells[width:]) or (separator and len(cells) < width):
                raise DataError(
                    f"Row {number} does not match the {width} columns named in row {header_row}, "
                    f"for it has {len(cells)}. "
                    "Give every column a name and every row a cell for each, even if "
                    "empty; delete any text below the table; and put quotation marks round a "
                    "cell that contains the separator, such as a decimal comma."
                )
            cells = [*cells[:width], *[""] * (width - len(cells))]
        numbers.append(number)
        body.append(cells)
        _check_size(len(body), width)
    frame = pd.DataFrame(
        body, index=pd.Index(numbers, name="row"), columns=_column_names(header), dtype=object
    )
    _refuse_totals(frame)
    return Table(frame, separator, notes)


def _refuse_totals(frame: pd.DataFrame) -> None:
    """A row of sums under the table would pass for one enormous individual."""
    for name, column in frame.items():
        for row, cell in column.tail(5).items():
            if isinstance(cell, str) and _TOTAL.fullmatch(cell) and (column == cell).sum() == 1:
                raise DataError(
                    f'Row {row}, column "{name}": "{cell}" looks like a summary of the rows '
                    "above, not an individual. Delete that row."
                )
