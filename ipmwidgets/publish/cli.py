"""The command line: `ipmwidgets notebooks` and `ipmwidgets lab`.

Both export the book (the textbook in book/) into a folder, as Jupyter notebooks. Neither replaces a
file that somebody has changed, unless it is told to.
"""

import argparse
import contextlib
import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from ipmwidgets.publish.contents import PRACTICAL, PROJECTS, Book, Page
from ipmwidgets.publish.export import course_files, is_untouched, nbgrader_files
from ipmwidgets.publish.feedback import CHECK_CALL
from ipmwidgets.publish.myst import ExportError
from ipmwidgets.publish.notebook_cells import SOLUTION_TITLE
from ipmwidgets.publish.repository import NOTEBOOKS
from ipmwidgets.publish.stale import require_right_keys
from ipmwidgets.support.bundled import ROOT

# The exit statuses.
_SUCCESS = 0
_CHANGED_FILES_KEPT = 1
_FAILURE = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the one that was typed, and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for_jupyterlab: list[str] = []
    if "--" in arguments:
        separator = arguments.index("--")
        for_jupyterlab = arguments[separator + 1 :]
        arguments = arguments[:separator]
    options = _parser().parse_args(arguments)

    try:
        book = Book(ROOT)  # ROOT holds book/ and data/, in a checkout or in the installed package
        if options.command == "lab":
            return _lab(book, options.folder, options.student, for_jupyterlab)
        return _notebooks(book, options)
    except ExportError as error:
        print(f"ipmwidgets: {error}", file=sys.stderr)
    except OSError as error:
        print(f"ipmwidgets: {error}. Choose a folder that you can write to.", file=sys.stderr)
    return _FAILURE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ipmwidgets", description="The IPM book as notebooks.")
    commands = parser.add_subparsers(dest="command", required=True)

    notebooks = commands.add_parser("notebooks", help="write the chapters and their data")
    notebooks.add_argument("folder", metavar="DIR", type=Path, help="where to write them")
    notebooks.add_argument("--student", action="store_true", help="leave out the solutions")
    notebooks.add_argument(
        "--no-checks", action="store_true", help="ask for the answers, but do not judge them"
    )
    notebooks.add_argument(
        "--nbgrader", action="store_true", help="write source notebooks for marking with nbgrader"
    )
    notebooks.add_argument(
        "--chapters",
        nargs="+",
        metavar="N",
        help="only these, such as: 1 2 4-6 practical (default: all)",
    )
    notebooks.add_argument("--force", action="store_true", help="overwrite files that were changed")

    lab = commands.add_parser(
        "lab",
        help="open the notebooks in JupyterLab, writing them first if need be",
        epilog="Anything after -- is passed on to JupyterLab.",
    )
    lab.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        help=f"default: the course that is already here, or else {NOTEBOOKS}",
    )
    lab.add_argument("--student", action="store_true", help="never write a solution")
    return parser


def _notebooks(book: Book, options: argparse.Namespace) -> int:
    """Write the chosen notebooks and the data. Return the exit status."""
    if options.nbgrader and (options.student or options.no_checks):
        raise ExportError(
            "With --nbgrader, leave out --student and --no-checks. The students' copies come from "
            "`nbgrader generate_assignment`."
        )
    pages = _chosen_pages(book, options.chapters, with_templates=not options.nbgrader)
    require_right_keys(book, pages)
    if options.nbgrader:
        files = nbgrader_files(book, pages)
    else:
        files = course_files(book, pages, student=options.student, checks=not options.no_checks)
    kept = _write(files, options.folder, force=options.force)

    # A teacher may be about to hand the folder out, with notebooks in it from an earlier export.
    not_written = list(kept)
    for page in book.notebooks.values():
        if page not in pages:
            not_written.append(options.folder / page.notebook)
    if options.student:
        _warn_if_any_holds(not_written, SOLUTION_TITLE, "solutions")
        _warn_if_any_holds(not_written, "### BEGIN SOLUTION", "solutions")
    if options.no_checks:
        _warn_if_any_holds(not_written, CHECK_CALL, "checks")
    return _CHANGED_FILES_KEPT if kept else _SUCCESS


def _chosen_pages(book: Book, wanted: list[str] | None, with_templates: bool = True) -> list[Page]:
    """Return the pages that `--chapters` names, or else all.

    `with_templates` adds the two projects to any choice of chapters, and the practical to them all.
    """
    chapters = {page.number: page for page in book.notebooks.values() if page.number}
    numbers: set[int] = set()
    templates: set[str] = set()
    if not wanted:
        numbers.update(chapters)
        if with_templates:
            templates.add(PRACTICAL)
    for item in " ".join(wanted or []).replace(",", " ").split():
        if item in (PRACTICAL, *PROJECTS):
            templates.add(item)
        else:
            numbers.update(_chapter_numbers(item, chapters))
    if numbers and with_templates:
        templates.update(PROJECTS)
    pages = book.notebooks.items()
    return [page for name, page in pages if page.number in numbers or name in templates]


def _chapter_numbers(item: str, chapters: dict[int, Page]) -> range:
    """Return the numbers that are meant by one chapter, "4", or by a run of them, "4-6"."""
    first, dash, last = item.partition("-")
    if not dash:
        last = first
    if first.isdecimal() and last.isdecimal():
        start = int(first)
        end = int(last)
        if start in chapters and end in chapters and start <= end:
            return range(start, end + 1)
    listing = "".join(f"\n  {number:>2}  {page.title}" for number, page in chapters.items())
    templates = ", ".join([PRACTICAL, *PROJECTS])
    raise ExportError(
        f"There is no chapter {item!r}. Choose a template ({templates}), or a number:{listing}"
    )


def _write(files: dict[Path, bytes], folder: Path, force: bool) -> list[Path]:
    """Write files into a folder, and report. Return the paths of changed files that were kept."""
    kept = []
    for name, content in files.items():
        path = folder / name
        existing = path.read_bytes() if path.exists() else None
        # An untouched file is exactly as some export wrote it, so replacing it loses nobody's work.
        if existing is None or force or is_untouched(existing):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        elif existing != content:
            kept.append(path)

    print(f"{len(files) - len(kept)} files are up to date in {folder}.")
    for path in kept:
        print(f"Kept {path}, which has been changed. Use --force to replace it.", file=sys.stderr)
    return kept


def _warn_if_any_holds(paths: list[Path], sign: str, what: str) -> None:
    """Warn of each file that contains the text `sign`. `what` is "solutions" or "checks".

    These files may come from any release and have been edited since, so their text is all that
    there is to go by.
    """
    for path in paths:
        if path.exists() and sign.encode() in path.read_bytes():
            print(f"Take care: {path} still holds {what}.", file=sys.stderr)


def _lab(book: Book, folder: Path | None, student: bool, extra_arguments: list[str]) -> int:
    """Start JupyterLab in a folder of the notebooks, writing them first if they never were."""
    if importlib.util.find_spec("jupyterlab") is None:
        raise ExportError(
            "JupyterLab, the extra 'lab', is not installed. Install it with:\n"
            f'  "{sys.executable}" -m pip install "jupyterlab>=4.2"'
        )

    if folder is None:
        folder = _course_here()
    # A folder that has any notebook is left alone, since it may be a teacher's handout.
    if not _notebooks_in(folder):
        pages = _chosen_pages(book, wanted=None)
        require_right_keys(book, pages)
        _write(course_files(book, pages, student=student), folder, force=False)

    names = _notebooks_in(folder)
    first = book.welcome.notebook if book.welcome.notebook in names else names[0]
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{quote(first)}",
        *extra_arguments,
    ]
    if os.name == "nt":  # on Windows, execv would hand the terminal back while the server runs
        return subprocess.call(command)
    sys.stdout.flush()
    os.execv(sys.executable, command)  # JupyterLab takes this process's place, and never returns


def _notebooks_in(folder: Path) -> list[str]:
    """List the notebooks in a folder, or else those one level down, as an unzipped handout has."""
    paths = sorted(folder.glob("*.ipynb"))
    if not paths:
        paths = sorted(folder.glob("[!.]*/*.ipynb"))
    return [path.relative_to(folder).as_posix() for path in paths]


def _course_here() -> Path:
    """Return the folder that a student must mean: the usual one, or any that has our notebooks."""
    here = Path()
    if _notebooks_in(Path(NOTEBOOKS)):
        return Path(NOTEBOOKS)
    if _has_exported_notebook(here):
        return here
    courses = [folder for folder in sorted(here.iterdir()) if _has_exported_notebook(folder)]
    if len(courses) > 1:
        names = ", ".join(map(str, courses))
        raise ExportError(f'There are several courses here: {names}. Say which: lab "{courses[0]}"')
    return courses[0] if courses else Path(NOTEBOOKS)


def _has_exported_notebook(folder: Path) -> bool:
    """Say whether an export wrote any notebook here. Its checksum stays when it is edited."""
    for path in folder.glob("*.ipynb"):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if "ipmwidgets" in json.loads(path.read_bytes())["metadata"]:
                return True
    return False
