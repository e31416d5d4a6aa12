"""From an .xlsx workbook to the rows of the sheet that holds the census."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, repeat
from typing import TYPE_CHECKING

from ipmwidgets.census.header import Row, header_score, is_blank
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import quoted

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell

# This stands for a formula that no spreadsheet has yet worked out. If such a cell were read as a
# blank, then an individual with a formula for its next size would be counted as dead.
UNCALCULATED = "(a formula with no stored value)"

# A workbook is a zip archive of XML, which is wordier than CSV. So once unpacked it may be this
# many times the limit for a file. A larger factor would admit larger censuses, at a cost in memory.
_UNPACKED_ALLOWANCE = 4
_ZIP_SIGNATURE = b"PK\x03\x04"
# The XML element <f>, which holds a cell's formula.
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >]")
# A sheet is judged by this many of its first rows, so that large sheets need not be read whole.
_ROWS_SAMPLED = 200


def is_workbook(content: bytes) -> bool:
    return content.startswith(_ZIP_SIGNATURE)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn any failure of openpyxl, which has no error class for a damaged file, into advice."""
    try:
        yield
    except DataError:
        raise
    except Exception as error:
        raise DataError(
            "This file is damaged, or is not an .xlsx workbook. "
            "Open it in a spreadsheet and save it as .csv or .xlsx."
        ) from error


class Workbook:
    """The sheets of an .xlsx file. `most_bytes` is the limit on the size of a census's file."""

    def __init__(self, content: bytes, most_bytes: int) -> None:
        from openpyxl import load_workbook  # slow to import, and most censuses are text

        with _reporting_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_unpacked_size(archive, _UNPACKED_ALLOWANCE * most_bytes)
            has_formulas = _has_formulas(archive)
            # openpyxl gives either the stored values or the formulas, so it takes two readings to
            # find a formula that has no value.
            self._values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            self._formulas = None
            if has_formulas:
                self._formulas = load_workbook(io.BytesIO(content), read_only=True)

    def ranked_sheets(self, expected: set[str]) -> dict[str, bool]:
        """Say of each sheet that is not empty whether it has a census's header.

        The sheets with such a header come first. A header is known by usual names such as "size",
        or by the `expected` names, which are the columns that the user named.
        """
        with_header = {}
        without_header = {}
        for sheet in self._values.worksheets:
            sample = islice(self._rows(sheet.title), _ROWS_SAMPLED)
            top = [row.cells for row in sample if not is_blank(row.cells)]
            if any(header_score(cells, expected).has_known_names for cells in top):
                with_header[sheet.title] = True
            elif top:
                without_header[sheet.title] = False
        return with_header | without_header

    def census_rows(self, sheet: str | None, expected: set[str]) -> Iterator[Row]:
        """Return the rows of the named sheet, or else of the only one that can hold the census."""
        has_header = self.ranked_sheets(expected)
        if not has_header:
            return iter(())
        likeliest = next(iter(has_header))
        is_only_candidate = len(has_header) == 1 or sum(has_header.values()) == 1
        if sheet is None and is_only_candidate:
            sheet = likeliest
        if sheet not in has_header:
            raise DataError(
                f"The workbook has the sheets {quoted(has_header)}. "
                f'Say which holds the census, as in sheet="{likeliest}".'
            )
        return self._rows(sheet)

    def _rows(self, sheet: str) -> Iterator[Row]:
        with _reporting_damage():
            formula_rows: Iterator[Sequence[ReadOnlyCell]] = repeat(())
            if self._formulas is not None:
                formula_rows = _cells_by_row(self._formulas, sheet)
            pairs = zip(_cells_by_row(self._values, sheet), formula_rows, strict=False)
            for number, (values, formulas) in enumerate(pairs, start=1):
                yield Row(number, _read_row(values, formulas))


def _check_unpacked_size(archive: zipfile.ZipFile, most_bytes: int) -> None:
    if sum(member.file_size for member in archive.infolist()) > most_bytes:
        raise DataError(
            f"The census is too large: it has more than {most_bytes / 1e6:g} MB once "
            "unpacked. Keep only the rows and columns that you need."
        )


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    sheets = [name for name in archive.namelist() if "worksheets/" in name]
    return any(_FORMULA_TAG.search(archive.read(name)) for name in sheets)


def _cells_by_row(book: "openpyxl.Workbook", sheet: str) -> Iterator[Sequence["ReadOnlyCell"]]:
    book[sheet].reset_dimensions()  # some programs record the extent of a sheet wrongly
    return book[sheet].iter_rows()


def _read_row(values: Sequence["ReadOnlyCell"], formulas: Sequence["ReadOnlyCell"]) -> list[object]:
    """Return a row's values: "" for an empty cell, and UNCALCULATED for a formula with no value."""
    row = ["" if cell.value is None else cell.value for cell in values]
    for position, cell in enumerate(formulas):
        # In openpyxl, type "f" is a formula. A formula that was worked out and gave empty text has
        # a value of a text type, while one that was never worked out has the default type, "n".
        if cell.data_type == "f" and row[position] == "" and values[position].data_type == "n":
            row[position] = UNCALCULATED
    return [cell.strip() if isinstance(cell, str) else cell for cell in row]
