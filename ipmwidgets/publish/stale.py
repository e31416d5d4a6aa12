"""Saying which numbers and keys of a page are out of date, and never exporting a stale key.

A key is the stated answer of a check. It is stale if the worked solution no longer gives it, as
after a teacher has changed a coefficient. audit.py finds what is stale, and this file says where it
is.

Only running a page shows that its keys are right, and that takes up to a minute. So the build
records a *stamp* for each page that passes, in the file book/verified.lock. A stamp is a hash of
the page's code, its checks, and the data and species that it uses. An export runs any page that has
no such stamp.
"""

import contextlib
import hashlib
import io
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ipmwidgets.publish.audit import Finding, audit
from ipmwidgets.publish.contents import Book, Page
from ipmwidgets.publish.myst import ExportError, parse
from ipmwidgets.publish.source import page_source

STAMPS = Path("book", "verified.lock")

_SPECIES = Path(__file__).parents[1] / "species"
# A check, as far as its stated answer. The build writes two lines of code for each.
_CHECK = re.compile(r"^:::\{check\}.*(?:\n:(?!answer|within|::).*)*\n", re.MULTILINE)
_LINES_PER_CHECK = 2
_CODE_CELL = re.compile(r"^```\{code-cell\}.*?^```$", re.MULTILINE | re.DOTALL)
_MOST_LINES_NAMED = 5


class Stale(NamedTuple):
    """One number or key that is out of date, and the line of the page's file that states it."""

    line: int
    message: str
    is_key: bool

    def report(self, path: Path, root: Path) -> str:
        return f"{path.relative_to(root).as_posix()}:{self.line}: {self.message}"


def is_assertions(source: str, tags: Sequence[str]) -> bool:
    """Say whether a code cell is one of the hidden ones that hold a page's numbers true."""
    return "remove-cell" in tags and "assert" in source


def locate(text: str, audits: Sequence[tuple[str, Sequence[Finding]]]) -> list[Stale]:
    """Place the findings in a page's `text`. `audits` has each cell of assertions, in order."""
    answer_lines = [_line_at(text, check.end()) for check in _CHECK.finditer(text)]
    checks_so_far = 0
    stale = []
    for source, findings in audits:
        position = text.find(f"\n{source}\n")
        for finding in findings:
            if position >= 0:
                line = _line_at(text, position) + finding.line
                message = f"{finding.code}. {finding.now}{_in_the_prose(text, finding.numbers)}"
                stale.append(Stale(line, message, is_key=False))
            else:  # the build wrote this cell, from the checks of one exercise
                check = checks_so_far + (finding.line - 1) // _LINES_PER_CHECK
                stale.append(Stale(answer_lines[check], finding.now, is_key=True))
        if position < 0:
            checks_so_far += len(source.splitlines()) // _LINES_PER_CHECK
    return stale


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _in_the_prose(text: str, numbers: Sequence[str]) -> str:
    """Say on which lines the prose has these numbers, unless they have only one digit."""
    prose = _CODE_CELL.sub(lambda cell: "\n" * cell.group().count("\n"), text)
    sentences = ""
    for number in dict.fromkeys(numbers):
        if len(re.findall(r"\d", number)) < 2:
            continue
        whole_number = rf"(?<![\d.]){re.escape(number)}(?!\.?\d)"
        lines = sorted(
            {_line_at(prose, found.start()) for found in re.finditer(whole_number, prose)}
        )
        if lines:
            named = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
            sentences += f" The prose has {number} on line{'s' if lines[1:] else ''} {named}."
    return sentences


# Stamps


def stamp(root: Path, text: str) -> str | None:
    """Return a hash of all that decides a page's keys, or None if it has no keys."""
    code = ""
    checks = []
    for part in parse(text):
        if part.kind == "code-cell" and "remove-cell" not in part.options.get("tags", []):
            code += part.body + "\n"
        if part.kind == "exercise":
            checks += [inner.options for inner in parse(part.body) if "answer" in inner.options]
    if not checks:
        return None

    files = [path for path in sorted((root / "data").glob("*")) if path.name in code]
    if "species" in code:
        files += sorted(_SPECIES.glob("*.py"))
    digest = hashlib.sha256((code + json.dumps(checks)).encode())
    for path in filter(Path.is_file, files):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # git may change the ends of lines
    return digest.hexdigest()[:16]


def record(root: Path, stamps: Mapping[str, str]) -> None:
    """Add the stamps of pages that have passed, by the pages' file names."""
    recorded = _recorded(root)
    if any(recorded.get(name) != each for name, each in stamps.items()):
        text = json.dumps(recorded | dict(stamps), indent=1, sort_keys=True)
        (root / STAMPS).write_text(text + "\n", "utf-8")


def _recorded(root: Path) -> dict[str, str]:
    try:
        return dict(json.loads((root / STAMPS).read_text("utf-8")))
    except (OSError, ValueError, TypeError):  # with no record, every page is run
        return {}


def require_right_keys(book: Book, pages: Sequence[Page]) -> None:
    """Run each page that has changed since it was built, and refuse it if anything is stale."""
    recorded = _recorded(book.root)
    reports = []
    for page in pages:
        present = stamp(book.root, page.text)
        if present is not None and present != recorded.get(page.path.name):
            print(f"{page.path.name} has changed since it was built. Running it to check its keys.")
            stale = _run(book, page)
            if any(each.is_key for each in stale):
                reports += [each.report(page.path, book.root) for each in stale]
    if reports:
        heading = "Nothing was written, because some answers are out of date. Correct these lines."
        raise ExportError("\n".join([heading, *reports]))


def _run(book: Book, page: Page) -> list[Stale]:
    """Run a page's code in this process, which needs no Jupyter, and return what is stale."""
    variables: dict[str, Any] = {"__name__": "__main__"}
    audits = []
    parts = parse(page_source(book, page.docname, page.text))
    cells = [part for part in parts if part.kind == "code-cell"]
    with (
        contextlib.chdir(page.path.parent),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        for number, cell in enumerate(cells, start=1):
            tags = cell.options.get("tags", [])
            try:
                if is_assertions(cell.body, tags):
                    audits.append((cell.body, audit(cell.body, variables)))
                elif "raises-exception" not in tags:
                    exec(cell.body, variables)
            except Exception as error:
                raise ExportError(
                    f"The keys of {page.path.name} cannot be checked, because its code cell "
                    f"{number} fails with {type(error).__name__}: {error}. Mend that first."
                ) from None
    return locate(page.text, audits)
