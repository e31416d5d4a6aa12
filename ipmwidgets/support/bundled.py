"""Where the chapters and example data are, in a checkout and in an installed wheel."""

from pathlib import Path

from ipmwidgets.errors import DataError

_PACKAGE = Path(__file__).parents[1]
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def data_file(name: str) -> Path:
    """Return the path of one of the book's example files, or of a folder of them.

    A copy in the folder ``data`` beside your notebook, where ``ipmwidgets notebooks`` writes
    one, is preferred to the packaged original, so that your edits to it count.
    """
    names = sorted(path.name for path in (ROOT / "data").iterdir() if _is_example(path))
    if name not in names:
        raise DataError(f"There is no example file {name!r}. Choose from {', '.join(names)}.")
    local = Path("data", name)
    return local if local.exists() else ROOT / "data" / name


def _is_example(path: Path) -> bool:
    return path.suffix == ".csv" or any(path.glob("*.txt"))
