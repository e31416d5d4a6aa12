"""What a reader has changed in a widget, remembered for the next run of its cell.

That run may be in a new kernel, or on another computer. So the work is recorded in two places, and
the later record counts:

- A small file in IPython's profile, which is written at every change, saved or not.
- The metadata of the cell's output, which travels with the saved notebook.

A record that cannot be read is passed over, since it must never stop a cell from running.
"""

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from IPython import get_ipython

from ipmwidgets.widgets.notebook import Place

# Settings in the types that JSON can hold.
PlainSettings = dict[str, float | bool | str | None]

_METADATA_KEY = "ipmwidgets"
# Jupyter's server gives each kernel the path of its notebook in this environment variable.
_NOTEBOOK_VARIABLE = "JPY_SESSION_NAME"
# What reading raises if a file is missing, is not JSON, or holds JSON of another shape.
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError)


class Work(NamedTuple):
    """The settings that differ from a widget's start, a workbench's link, and when they were so.

    Work with no changes records that the reader went back to the start.
    """

    changes: PlainSettings
    link: str
    time: float


NO_WORK = Work(changes={}, link="", time=0.0)


def remember(work: Work, place: Place) -> None:
    """Record the work on this computer, if its disk allows."""
    with contextlib.suppress(OSError):
        file = _own_file(place)
        file.parent.mkdir(exist_ok=True)
        file.write_text(json.dumps(work._asdict()), "utf-8")


def as_metadata(work: Work, place: Place) -> dict[str, object]:
    """Return the metadata that records the work in an output."""
    return {_METADATA_KEY: {"position": place.position, "work": work._asdict()}}


def recall(place: Place) -> Work:
    """Return the latest work that was recorded for this place."""
    found = [NO_WORK]
    with contextlib.suppress(*_UNREADABLE):
        record = json.loads(_own_file(place).read_text("utf-8"))
        found.append(_as_work(record))
    with contextlib.suppress(*_UNREADABLE):
        found.append(_from_saved_notebook(place))
    return max(found, key=lambda work: work.time)


def _own_file(place: Place) -> Path:
    # Cells of two notebooks can have the same id. If the notebook is unknown, its folder must do.
    notebook = os.environ.get(_NOTEBOOK_VARIABLE) or os.getcwd()
    identity = json.dumps([notebook, place.cell, place.position])
    name = hashlib.sha256(identity.encode()).hexdigest()
    shell: Any = get_ipython()
    return Path(shell.profile_dir.location) / "ipmwidgets" / f"{name}.json"


def _from_saved_notebook(place: Place) -> Work:
    notebook = json.loads(Path(os.environ[_NOTEBOOK_VARIABLE]).read_text("utf-8"))
    for cell in notebook["cells"]:
        if cell.get("id") != place.cell:
            continue
        for output in cell["outputs"]:
            record = output.get("metadata", {}).get(_METADATA_KEY)
            if record and record["position"] == place.position:
                return _as_work(record["work"])
    return NO_WORK


def _as_work(record: dict[str, Any]) -> Work:
    return Work(dict(record["changes"]), str(record["link"]), float(record["time"]))
