"""The command line: `ipmwidgets notebooks` and `ipmwidgets lab`.

Both export the book (the textbook in book/) into a folder, as Jupyter notebooks. Neither replaces a
file that somebody has changed, unless it is told to.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from ipmwidgets.publish.contents import PROJECTS, Book, Page
from ipmwidgets.publish.export import course_files, is_untouched
from ipmwidgets.publish.feedback import CHECK_CALL
from ipmwidgets.publish.myst import ExportError
from ipmwidgets.publish.notebook_cells import SOLUTION_TITLE
from ipmwidgets.publish.repository import NOTEBOOKS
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
            return _lab(book, options.folder, for_jupyterlab)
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
        "--no-checks", action="store_true", help="leave out the cells that check answers"
    )
    notebooks.add_argument(
        "--chapters", nargs="+", metavar="N", help="only these, such as: 1 2 4-6 (default: all)"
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
        default=NOTEBOOKS,
        help="default: %(default)s",
    )
    return parser


def _notebooks(book: Book, options: argparse.Namespace) -> int:
    """Write the chosen chapters, the project templates and the data. Return the exit status."""
    pages = _chosen_pages(book, options.chapters)
    files = course_files(book, pages, student=options.student, checks=not options.no_checks)
    kept = _write(files, options.folder, force=options.force)

    # A teacher may be about to hand the folder out, with notebooks in it from an earlier export.
    not_written = list(kept)
    for page in book.notebooks.values():
        if page not in pages:
            not_written.append(options.folder / page.notebook)
    if options.student:
        _warn_if_any_holds(not_written, SOLUTION_TITLE, "solutions")
    if options.no_checks:
        _warn_if_any_holds(not_written, CHECK_CALL, "checks")
    return _CHANGED_FILES_KEPT if kept else _SUCCESS


def _chosen_pages(book: Book, wanted: list[str] | None) -> list[Page]:
    """Return the chapters that `--chapters` names, or else all, and then the project templates."""
    chapters = {page.number: page for page in book.notebooks.values() if page.number}
    numbers: set[int] = set()
    if wanted:
        for item in " ".join(wanted).replace(",", " ").split():
            numbers.update(_chapter_numbers(item, chapters))
    else:
        numbers.update(chapters)
    templates = [book.notebooks[name] for name in PROJECTS]
    return [chapters[number] for number in sorted(numbers)] + templates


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
    raise ExportError(f"There is no chapter {item!r}. Choose by number from:{listing}")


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


def _lab(book: Book, folder: Path, extra_arguments: list[str]) -> int:
    """Start JupyterLab in a folder of the notebooks, writing them first if they never were."""
    if importlib.util.find_spec("jupyterlab") is None:
        raise ExportError(
            "JupyterLab, the extra 'lab', is not installed. Install it with:\n"
            f'  "{sys.executable}" -m pip install "jupyterlab>=4.2"'
        )

    # A folder that was exported before is left alone, since it may hold a teacher's choice of
    # chapters, or student copies. Every export writes the welcome notebook, so that is the sign.
    welcome = book.welcome.notebook
    if not (folder / welcome).exists():
        every_page = _chosen_pages(book, wanted=None)
        missing = [page for page in every_page if not (folder / page.notebook).exists()]
        _write(course_files(book, missing), folder, force=False)

    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{welcome}",
        *extra_arguments,
    ]
    if os.name == "nt":  # on Windows, execv would hand the terminal back while the server runs
        return subprocess.call(command)
    sys.stdout.flush()
    os.execv(sys.executable, command)  # JupyterLab takes this process's place, and never returns
