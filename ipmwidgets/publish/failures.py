"""Saying in a few lines why a page failed: which cell, where in the file, and with what error.

A page is a Markdown file of the textbook in book/, whose code cells execution.py runs. The "kernel"
here is the Python process that runs them, and not the kernel of an IPM.
"""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

_MOST_MESSAGE_LINES = 4
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
# What a cell with one of these tags writes to stderr never reaches the page.
_TAGS_THAT_HIDE_STDERR = {"remove-cell", "remove-output", "remove-stderr"}


@dataclass(frozen=True)
class Failure:
    """Why a page failed.

    `cell` counts the page's code cells from 1, and is 0 if the kernel never started. `code` is the
    line that failed. `line` is its number in the file, or None if the build wrote that cell itself,
    as it does to test an exercise's stated answer against its worked solution.
    """

    path: Path
    message: str
    cell: int = 0
    code: str = ""
    line: int | None = None

    def report(self, root: Path) -> str:
        place = self.path.relative_to(root).as_posix()
        if self.line is not None:
            place += f":{self.line}"
        if self.cell:
            place += f", in code cell {self.cell}"

        details = self.message.strip().splitlines()
        if len(details) > _MOST_MESSAGE_LINES:
            details = [*details[:_MOST_MESSAGE_LINES], "…"]
        if self.code:
            details.insert(0, f"> {self.code}")
        return place + "\n" + textwrap.indent("\n".join(details), "    ")


def failure_from_error(path: Path, cells: Sequence[NotebookNode], error: Exception) -> Failure:
    """Describe the error that stopped a page. `cells` are the code cells that it started."""
    message = f"{type(error).__name__}: {error}"
    if not cells:
        return Failure(path, message)

    last_cell = cells[-1]
    line_in_cell = 1
    for output in last_cell.outputs:
        if output.output_type == "error":
            message = f"{output.ename}: {output.evalue}".removesuffix(": ")
            line_in_cell = _failing_line(output.traceback, last_cell.execution_count)
    return _failure_in_last_cell(path, cells, line_in_cell, message)


def failure_from_stderr(path: Path, cells: Sequence[NotebookNode]) -> Failure | None:
    """Describe the first warning that a reader would see on the page, if there is one."""
    for count, cell in enumerate(cells, start=1):
        if _TAGS_THAT_HIDE_STDERR.intersection(cell.metadata.get("tags", [])):
            continue
        for output in cell.outputs:
            if output.get("name") == "stderr":
                message = f"It wrote to stderr: {output.text}"
                return _failure_in_last_cell(path, cells[:count], line_in_cell=1, message=message)
    return None


def _failing_line(traceback: Sequence[str], execution_count: int) -> int:
    """Return the line of a cell at which it failed, or 1 if the traceback does not say.

    The kernel gives this only within IPython's text, as in "Cell In[7], line 3".
    """
    text = _COLOUR_CODE.sub("", "\n".join(traceback))
    found = re.search(rf"In ?\[{execution_count}\], line (\d+)", text)
    return int(found[1]) if found else 1


def _failure_in_last_cell(
    path: Path, cells: Sequence[NotebookNode], line_in_cell: int, message: str
) -> Failure:
    source = cells[-1].source
    # IPython does not count the blank lines at the top of a cell.
    blank_lines = len(source) - len(source.lstrip("\n"))
    lines = source.splitlines()
    index = min(blank_lines + line_in_cell, len(lines)) - 1

    first_line = _first_line_of_last_cell(path.read_text("utf-8"), cells)
    line = None if first_line is None else first_line + index
    return Failure(path, message, cell=len(cells), code=lines[index].strip(), line=line)


def _first_line_of_last_cell(text: str, cells: Sequence[NotebookNode]) -> int | None:
    """Return the line of the page's file on which the last cell starts, or None if it is not there.

    The line numbers from myst-nb, which reads the cells, will not do. It sees the page only after
    source.py has rewritten parts of it. The cells are sought in order, because two of them can have
    the same code.
    """
    search_from = 0
    position = -1
    for cell in cells:
        position = text.find(f"\n{cell.source}\n", search_from)
        if position >= 0:
            search_from = position + len(cell.source)
    if position < 0:
        return None
    return text.count("\n", 0, position + 1) + 1
