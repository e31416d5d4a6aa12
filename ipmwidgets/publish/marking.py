"""A page as a source notebook for nbgrader, the tool that hands out and marks notebooks.

nbgrader reads a cell's metadata, and comments that mark the regions to take out of the students'
copy. Each exercise becomes a cell to work in, which holds the worked solution. Each of its checks
becomes a cell for the answer, and a cell with a hidden test that is worth one point.
"""

import re
from collections.abc import Collection

from ipmwidgets.publish.contents import Book, Page
from ipmwidgets.publish.feedback import Check, checks_of
from ipmwidgets.publish.myst import Part, parse
from ipmwidgets.publish.notebook_cells import Cell, CellWriter, code_cell, markdown_cell

_SCHEMA_VERSION = 3
_POINTS_PER_ANSWER = 1
_FILL_IN = (
    "# Put your answer in place of the three dots, and delete the line that starts with raise."
)


class MarkedCellWriter(CellWriter):
    """Turns one page into cells for nbgrader. The prose of the solutions is left out."""

    def __init__(self, book: Book, page: Page, beside: Collection[Page]) -> None:
        super().__init__(book, page, student=True, checks=False, beside=beside)
        self._locked_cells = 0
        exercises = [part for part in page.parts if part.kind == "exercise"]
        checks = [check for exercise in exercises for check in checks_of(exercise).values()]
        self._answers_follow_model = any(check.key is None for check in checks)

    def _code(self, part: Part) -> list[Cell]:
        """Lock the model if the right answers follow from it, so that no student can alter it."""
        cells = super()._code(part)
        if cells and self._answers_follow_model and "editable" not in part.options.get("tags", []):
            self._locked_cells += 1
            _label(cells[0], f"given-{self._locked_cells}", locked=True)
        return cells

    def _exercise(self, part: Part) -> list[Cell]:
        cells = [markdown_cell(self._text_of(part))]
        starters = [inner.body for inner in parse(part.body) if inner.kind == "starter"]
        solution = self._solution_code(part.options.get("label"))
        if solution:
            work = code_cell("\n".join([*starters, _region("SOLUTION", solution)]))
            number = re.sub(r"\W", "_", part.options["number"])
            cells.append(_label(work, f"work_{number}", solution=True))
        else:
            cells.append(code_cell("\n".join(starters)))

        for name, check in checks_of(part).items():
            cells += [_answer_cell(name, check), _test_cell(name, check)]
        return cells

    def _solution_code(self, label: str | None) -> str:
        """Return all the code of the worked solution to an exercise."""
        cells = []
        is_inside = False
        for part in self._page.parts:
            if part.kind in ("solution-start", "solution-end"):
                is_inside = part.kind == "solution-start" and part.argument == label
            elif is_inside and part.kind == "code-cell":
                tags = part.options.get("tags", [])
                if "remove-cell" not in tags and "raises-exception" not in tags:
                    cells.append(part.body)
        return "\n\n".join(cells)


def _answer_cell(name: str, check: Check) -> Cell:
    # The source computes its answer, so `nbgrader validate` fails if a key has gone stale.
    solution = _region("SOLUTION", f"{name} = {check.answer_as_code()}")
    source = "\n".join([check.as_comment(), _FILL_IN, f"{name} = ...", solution])
    return _label(code_cell(source), name, solution=True)


def _test_cell(name: str, check: Check) -> Cell:
    hidden = _region("HIDDEN TESTS", f"ipm.check({name}, {check.key_as_code()}, strict=True)")
    visible = f'assert {name} is not ..., "Not answered yet."'
    source = "\n".join(["# This cell is marked when you hand the notebook in.", visible, hidden])
    cell = _label(code_cell(source), f"test_{name}", grade=True, locked=True)
    cell["metadata"]["nbgrader"]["points"] = _POINTS_PER_ANSWER
    return cell


def _region(kind: str, code: str) -> str:
    return f"### BEGIN {kind}\n{code}\n### END {kind}"


def _label(
    cell: Cell, name: str, *, solution: bool = False, grade: bool = False, locked: bool = False
) -> Cell:
    cell["metadata"]["nbgrader"] = {
        "schema_version": _SCHEMA_VERSION,
        "grade_id": name,
        "solution": solution,
        "grade": grade,
        "locked": locked,
        "task": False,
    }
    return cell
