"""Fingerprints, which say when the results of an earlier build can no longer be trusted.

A fingerprint is a short hash of some files. A build runs the code on each page of the textbook in
book/, and stores the results with the package jupyter-cache, which knows a page only by its own
code. But a page's results also depend on the library, the data and the installed packages. So the
cache's folder is named after their fingerprint, and a change to any of them starts an empty cache.
"""

import hashlib
import sys
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_PUBLISH = Path(__file__).parent
# execution.py and audit.py run the pages, and answers.py has `ipm.check`, which a page may call.
# The other files of publish/ can alter results only by altering a page's code, which jupyter-cache
# notices.
_AFFECTING_RESULTS = [_PUBLISH / name for name in ("execution.py", "audit.py", "answers.py")]
# Scripts and styles are copied into the site afresh by every build.
_BROWSER_SUFFIXES = (".js", ".ts", ".css")


def of_results(root: Path) -> str:
    """Return a fingerprint of all that a page's results depend on, apart from its own code."""
    library = [path for path in _files(_PACKAGE) if not path.is_relative_to(_PUBLISH)]
    data = _files(root / "data")
    # A page runs in its own folder, so it can read any file or module that lies there.
    beside_pages = [path for path in _files(root / "book") if not _is_prose_or_picture(path)]
    versions = {f"{package.name} {package.version}" for package in distributions()}
    files = [*library, *_AFFECTING_RESULTS, *data, *beside_pages]
    return _digest(files, [sys.version, *sorted(versions)])


def of_layout() -> str:
    """Return a fingerprint of the code that turns pages and their results into the site."""
    return _digest(_files(_PUBLISH), facts=[])


def _files(folder: Path) -> list[Path]:
    """List the files below a folder that Python could use, in a fixed order."""
    found = []
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        is_hidden_or_cache = any(part.startswith(".") or part == "__pycache__" for part in parts)
        if path.is_file() and not is_hidden_or_cache and path.suffix not in _BROWSER_SUFFIXES:
            found.append(path)
    return found


def _is_prose_or_picture(path: Path) -> bool:
    # The scripts in figures/ draw the diagrams beside them.
    is_diagram = path.parent.name == "figures" and path.suffix in (".py", ".png")
    return is_diagram or path.suffix in (".md", ".bib", ".lock")  # the build writes the .lock


def _digest(files: Iterable[Path], facts: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for path in files:
        digest.update(str(path).encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    for fact in facts:
        digest.update(fact.encode())
    return digest.hexdigest()[:12]
