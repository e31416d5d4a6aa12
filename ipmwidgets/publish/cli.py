"""The command line: `ipmwidgets notebooks` and `ipmwidgets lab`."""

import argparse
import importlib.util
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from ipmwidgets.publish.contents import PROJECTS, Book, Page
from ipmwidgets.publish.export import course_files, is_untouched
from ipmwidgets.publish.myst import ExportError
from ipmwidgets.publish.repository import NOTEBOOKS
from ipmwidgets.support.bundled import ROOT


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options = _parser().parse_args(arguments[:end])
    try:
        book = Book(ROOT)
        if options.command == "lab":
            return _lab(book, options.folder, arguments[end + 1 :])
        pages = _chosen(book, options.chapters)
        kept = _export(
            book, pages, options.folder, options.student, not options.no_checks, options.force
        )
        return int(bool(kept))
    except ExportError as error:
        print(f"ipmwidgets: {error}", file=sys.stderr)
    except OSError as error:
        print(f"ipmwidgets: {error}. Choose a folder that you can write to.", file=sys.stderr)
    return 2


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


def _chosen(book: Book, wanted: list[str] | None) -> list[Page]:
    """The chosen chapters, and the project templates."""
    chapters = {page.number: page for page in book.notebooks.values() if page.number}
    numbers: set[int] = set() if wanted else set(chapters)
    for item in " ".join(wanted or []).replace(",", " ").split():
        ends = [int(end) if end.isdecimal() else 0 for end in item.split("-", 1)]
        if not set(ends) <= set(chapters) or ends[0] > ends[-1]:
            listing = "".join(f"\n  {n:>2}  {page.title}" for n, page in chapters.items())
            raise ExportError(f"There is no chapter {item!r}. Choose by number from:{listing}")
        numbers.update(range(ends[0], ends[-1] + 1))
    return [*(chapters[n] for n in sorted(numbers)), *(book.notebooks[name] for name in PROJECTS)]


def _export(
    book: Book, pages: list[Page], folder: Path, student: bool, checks: bool, force: bool
) -> list[Path]:
    """Write the notebooks and the data. Return the files that were kept because they differ."""
    contents = course_files(book, pages, student=student, checks=checks)
    files = {folder / path: content for path, content in contents.items()}
    kept = []
    for path, content in files.items():
        present = path.read_bytes() if path.exists() else None
        if present is None or force or is_untouched(present):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        elif present != content:
            kept.append(path)
    print(f"{len(files) - len(kept)} files are up to date in {folder}.")
    for path in kept:
        print(f"Kept {path}, which has been changed. Use --force to replace it.", file=sys.stderr)
    others = [folder / page.notebook for page in book.notebooks.values() if page not in pages]
    unwanted = ("solutions", b"**Solution to ", student), ("checks", b"ipm.check(", not checks)
    for what, mark, left_out in unwanted:
        for path in (*kept, *others):
            if left_out and path.exists() and mark in path.read_bytes():
                print(f"Take care: {path} still holds {what}.", file=sys.stderr)
    return kept


def _lab(book: Book, folder: Path, extra: list[str]) -> int:
    if importlib.util.find_spec("jupyterlab") is None:
        raise ExportError(
            "JupyterLab, the extra 'lab', is not installed. Install it with:\n"
            f'  "{sys.executable}" -m pip install "jupyterlab>=4.2"'
        )
    welcome = book.welcome.notebook
    # A folder that was exported before may hold a teacher's choice of chapters, or student copies.
    if not (folder / welcome).exists():
        missing = [page for page in _chosen(book, None) if not (folder / page.notebook).exists()]
        _export(book, missing, folder, student=False, checks=True, force=False)
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.resolve()}"]
    command += [f"--LabApp.default_url=/lab/tree/{welcome}", *extra]
    if os.name == "nt":  # where exec would hand the terminal back while the server still runs
        return subprocess.call(command)
    sys.stdout.flush()
    os.execv(sys.executable, command)
