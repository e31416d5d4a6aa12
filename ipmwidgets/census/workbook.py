"""The cells of an .xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from ipmwidgets.errors import DataError

# What stands for a formula that no spreadsheet has yet worked out. Read as a blank, it would kill.
UNCALCULATED = "(a formula with no stored value)"


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise DataError(
            "This file is damaged, or is not an .xlsx workbook. "
            "Open it in a spreadsheet and save it as .csv or .xlsx."
        ) from error


class Workbook:
    def __init__(self, content: bytes, most_bytes: int) -> None:
        from openpyxl import load_workbook

        with _undamaged(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * most_bytes:
                raise DataError(
                    f"The census is too large: it has more than {4 * most_bytes / 1e6:g} MB once "
                    "unpacked. Keep only the rows and columns that you need."
                )
            sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            calculates = any(re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets)
            self._values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            self._formulas = calculates and load_workbook(io.BytesIO(content), read_only=True)
        self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]

    def rows(self, name: str) -> Iterator[list[Any]]:
        def cells(book: Any) -> Any:
            book[name].reset_dimensions()  # some programs record the extent of a sheet wrongly
            return book[name].iter_rows()

        with _undamaged():
            written = cells(self._formulas) if self._formulas else repeat(())
            for values, formulas in zip(cells(self._values), written, strict=False):
                row = ["" if cell.value is None else cell.value for cell in values]
                for at, cell in enumerate(formulas):
                    if cell.data_type == "f" and row[at] == "" and values[at].data_type == "n":
                        row[at] = UNCALCULATED
                yield [cell.strip() if isinstance(cell, str) else cell for cell in row]
