"""The files that a reader can download from the web site of the book (the textbook in book/).

They are this package and the chapters' notebooks, so that a reader needs no repository.
"""

import zipfile
from importlib.metadata import version
from pathlib import Path

from ipmwidgets.publish.contents import Book, to_top
from ipmwidgets.publish.export import course_files

FOLDER = "notebooks"  # the site's folder of downloads
WHEEL = f"ipmwidgets-{version('ipmwidgets')}-py3-none-any.whl"  # the package, as pip installs it
_FULL_ARCHIVE = "ipm-notebooks.zip"
_STUDENT_ARCHIVE = "ipm-student-notebooks.zip"


def write(book: Book, site: Path) -> None:
    """Put the package into the site, and archives of the notebooks with and without solutions."""
    from hatchling.builders.wheel import WheelBuilder

    folder = site / FOLDER
    folder.mkdir(parents=True, exist_ok=True)
    for old_wheel in folder.glob("*.whl"):
        old_wheel.unlink()
    builder = WheelBuilder(str(book.root))
    # `build` is a generator, which does nothing until it is run through.
    list(builder.build(directory=str(folder), versions=["standard"]))

    pages = list(book.notebooks.values())
    _write_archive(folder / _FULL_ARCHIVE, course_files(book, pages))
    _write_archive(folder / _STUDENT_ARCHIVE, course_files(book, pages, student=True))


def _write_archive(path: Path, files: dict[Path, bytes]) -> None:
    """Write a zip file that unpacks into one folder of its own name."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"{path.stem}/{name.as_posix()}", content)


def instructions(docname: str) -> str:
    """Return Markdown on how to download and install the package.

    `docname` is the path of the page that will show it. The links are relative to that page, so
    they work wherever the site is hosted.
    """

    def link(name: str, words: str) -> str:
        return f'<a href="{to_top(docname)}{FOLDER}/{name}" download>{words}</a>'

    with_solutions = link(_FULL_ARCHIVE, "with their solutions")
    without_solutions = link(_STUDENT_ARCHIVE, "without")
    return f"""\
Download {link(WHEEL, "the package")}. In a terminal, go to the folder that it is in, and run:

```console
python -m venv ipm-env
source ipm-env/bin/activate
python -m pip install "{WHEEL}[lab]"
python -m ipmwidgets lab --student
```

The first two lines make a virtual environment, which keeps the package apart from the rest of your
Python. On Windows the second is `ipm-env\\Scripts\\activate`, and on some computers the first needs
`python3`. The third installs the package, with JupyterLab. The last writes the notebooks into a
folder `notebooks`, and opens them. Next time, run only the second line and the last.

If your teacher gave you a folder, put its name after `--student`. If you are studying alone and
want the worked solutions, leave `--student` out the first time. You can also download the notebooks
{with_solutions} or {without_solutions}."""
