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
    """Return the path of a course's data file, or of one of the book's examples.

    It looks first in the folder ``data`` beside your notebook, so a teacher's own files and your
    edits count. It then looks among the packaged examples, and last beside the notebook.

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
    own_file = Path("data", name)
    packaged_folder = ROOT / "data"
    names = sorted(path.name for path in packaged_folder.iterdir() if _is_example(path))
    if name and own_file.exists():
        return own_file
    if name in names:
        return packaged_folder / name
    if Path(name).is_file():  # beside the notebook, as after an upload
        return Path(name)
    raise DataError(
        f"There is no example file {name!r}, and none of your own in {own_file.parent.resolve()}. "
        f"Put it there, or choose from {', '.join(names)}."
    )


def _is_example(path: Path) -> bool:
    """Return whether a path is a table, or a folder of tables such as PADRINO's."""
    return path.suffix in (".csv", ".tsv", ".xlsx") or any(path.glob("*.txt"))
