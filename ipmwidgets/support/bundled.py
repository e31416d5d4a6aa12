"""Where the example data and the chapters of the library's textbook ("the book") are.

They are in one place in a checkout of the source, and in another in a wheel, which is the form of
the package that pip installs.
"""

from pathlib import Path

from ipmwidgets.errors import DataError

_PACKAGE = Path(__file__).parents[1]
# ROOT holds the folders "book" and "data". A wheel carries them inside the package, in "_bundled".
# A checkout has them beside the package.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def data_file(name: str) -> Path:
    """Return the path of one of the book's example files, or of a folder of them.

    A copy in the folder ``data`` beside your notebook, where ``ipmwidgets notebooks`` writes
    one, is preferred to the packaged original, so that your edits to it count.

    Parameters
    ----------
    name
        The name of the file, with its ending, or of the folder. If there is no such example, the
        error lists all that there are.

    Returns
    -------
    pathlib.Path
        The path, ready for a reader such as `pandas.read_csv` or `read_padrino`.

    Examples
    --------
    >>> folder = ipm.data_file("padrino-example")
    >>> (folder / "Metadata.txt").exists()
    True
    """
    packaged_folder = ROOT / "data"
    names = sorted(path.name for path in packaged_folder.iterdir() if _is_example(path))
    if name not in names:
        raise DataError(f"There is no example file {name!r}. Choose from {', '.join(names)}.")

    local_copy = Path("data", name)
    if local_copy.exists():
        return local_copy
    return packaged_folder / name


def _is_example(path: Path) -> bool:
    """Return whether a path is a CSV file, or a folder of tables such as PADRINO's."""
    return path.suffix == ".csv" or any(path.glob("*.txt"))
