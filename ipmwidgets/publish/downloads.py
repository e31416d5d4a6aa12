"""The package and the notebooks, carried by the site, so that a reader needs no repository."""

import zipfile
from importlib.metadata import version
from pathlib import Path

from ipmwidgets.publish.contents import Book, to_top
from ipmwidgets.publish.export import course_files

FOLDER = "notebooks"
WHEEL = f"ipmwidgets-{version('ipmwidgets')}-py3-none-any.whl"
_ARCHIVES = {"ipm-notebooks.zip": False, "ipm-student-notebooks.zip": True}


def write(book: Book, site: Path) -> None:
    from hatchling.builders.wheel import WheelBuilder

    (folder := site / FOLDER).mkdir(parents=True, exist_ok=True)
    for old in folder.glob("*.whl"):
        old.unlink()
    list(WheelBuilder(str(book.root)).build(directory=str(folder), versions=["standard"]))
    for name, student in _ARCHIVES.items():
        files = course_files(book, list(book.notebooks.values()), student=student)
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for path, content in files.items():
                archive.writestr(f"{name.removesuffix('.zip')}/{path.as_posix()}", content)


def instructions(docname: str) -> str:
    """Markdown that says how to install the package from this site, wherever that is."""

    def link(name: str, words: str) -> str:
        return f'<a href="{to_top(docname)}{FOLDER}/{name}" download>{words}</a>'

    full, student = _ARCHIVES
    return f"""\
Download {link(WHEEL, "the package")}. In a terminal, go to the folder that it is in, and run:

```console
python -m pip install "{WHEEL}[lab]"
python -m ipmwidgets lab
```

The first line installs it, with JupyterLab. The second writes all the notebooks into a folder
`notebooks`, and opens them. You can also download them {link(full, "with their solutions")} or
{link(student, "without")}."""
