"""The files of a course: the chapters of the textbook in book/ as notebooks, and their data.

Each notebook carries a checksum of itself. By that, a later export can tell a notebook that nobody
has touched, which it may replace, from one that holds a student's work.
"""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ipmwidgets.publish.contents import Book, Page
from ipmwidgets.publish.marking import MarkedCellWriter
from ipmwidgets.publish.myst import ExportError
from ipmwidgets.publish.notebook_cells import CellWriter

Notebook = dict[str, Any]  # the JSON of an .ipynb file

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".md", ".txt")
# A data file has no place for a checksum. So this set has the SHA-256 of each data file that an
# earlier release wrote, and that has changed since.
_EARLIER_DATA = {
    "50fb35a373f7fdb6314af5b2c1fea4eda0fc8106762f24115b817b46699e6b32",
    "4bee8bef042bec4c550371cf4b8d92d1f12fa08d62f839b97e81df963c9e9c55",
}


def course_files(
    book: Book, pages: list[Page], *, student: bool = False, checks: bool = True
) -> dict[Path, bytes]:
    """Return the notebooks of these pages, the data, and a welcome if there are several notebooks.

    Each file's content is given by its path within the course's folder. `student` and `checks` are
    as for `notebook_bytes`.
    """
    files = {}
    for page in pages if len(pages) == 1 else [book.welcome, *pages]:
        content = notebook_bytes(book, page, student=student, checks=checks, beside=pages)
        files[Path(page.notebook)] = content
    return files | _data_files(book)


def nbgrader_files(book: Book, pages: list[Page]) -> dict[Path, bytes]:
    """Return these pages as source notebooks for nbgrader, with only the data that they name.

    nbgrader runs every notebook, and copies every file, once for each student.
    """
    files = {}
    for page in pages:
        files[Path(page.notebook)] = _notebook_from(MarkedCellWriter(book, page, pages), page)
    text = "".join(page.text for page in pages)
    for path, content in _data_files(book).items():
        _, file_or_folder, *_ = path.parts
        if file_or_folder in text or path.name == "README.md":  # which says what is simulated
            files[path] = content
    return files


def _data_files(book: Book) -> dict[Path, bytes]:
    paths = [path for path in (book.root / "data").rglob("*") if path.suffix in _DATA_SUFFIXES]
    return {path.relative_to(book.root): path.read_bytes() for path in sorted(paths)}


def notebook_bytes(
    book: Book,
    page: Page,
    *,
    student: bool = False,
    checks: bool = True,
    beside: Collection[Page] = (),
) -> bytes:
    """Return the .ipynb file of a page. The same page always gives the same bytes.

    A `student` copy has no solutions. Without `checks`, its answers are asked for but not judged.
    `beside` lists the pages whose notebooks will be in the same folder: a link to one of those
    pages stays a link, and a link to any other page becomes plain text.
    """
    return _notebook_from(
        CellWriter(book, page, student=student, checks=checks, beside=beside), page
    )


def _notebook_from(writer: CellWriter, page: Page) -> bytes:
    try:
        cells = writer.cells()
    except ExportError as error:
        raise ExportError(f"{page.path.name}: {error}") from None

    for position, cell in enumerate(cells):
        cell["id"] = f"cell-{position}"
        cell["source"] = cell["source"].splitlines(keepends=True)  # as Jupyter stores it
    metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return _with_checksum(notebook)


def is_untouched(content: bytes) -> bool:
    """Return whether a file is a notebook, or outdated data, exactly as an export wrote it.

    The export may have been by any release. The test for a notebook is to take its checksum out,
    compute it afresh, and see whether that gives the same file.
    """
    if hashlib.sha256(content).hexdigest() in _EARLIER_DATA:
        return True
    try:
        notebook = json.loads(content)
        del notebook["metadata"]["ipmwidgets"]
    except (ValueError, KeyError, TypeError):  # it is not a notebook of ours
        return False
    return _with_checksum(notebook) == content


def _with_checksum(notebook: Notebook) -> bytes:
    """Put the SHA-256 of a notebook into its own metadata, and return the file.

    This function and `_as_file` must keep giving the same bytes. Otherwise every notebook that was
    exported before would fail its checksum, and so seem to hold somebody's work.
    """
    checksum = hashlib.sha256(_as_file(notebook)).hexdigest()
    notebook["metadata"]["ipmwidgets"] = {"checksum": checksum}
    return _as_file(notebook)


def _as_file(notebook: Notebook) -> bytes:
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode()
