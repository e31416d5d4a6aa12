"""What a live widget needs of the notebook around it.

In this file a *kernel* is Jupyter's: the Python process that runs a notebook's cells.

Two things here are not in IPython's documented interface: the kernel's `io_loop`, and the shell's
`parent_header`. Where either is missing the widgets still work. A handler then runs at once, and an
old widget is released only when the kernel ends, with no notice of the work that was done in it.
"""

import threading
from collections.abc import Callable, Hashable
from typing import NamedTuple

from IPython import get_ipython


class _CellRun(NamedTuple):
    """One run of a cell, and for each widget that it showed, a function that frees the widget."""

    message_id: str
    releases: list[Callable[[], None]]


class Place(NamedTuple):
    """Where a widget is shown: its cell, and how many widgets that cell has shown before it."""

    cell: str
    position: int


_LAST_RUNS: dict[Hashable, _CellRun] = {}  # by cell


def has_kernel() -> bool:
    """Return whether this is a notebook, and not a script or a terminal."""
    return hasattr(get_ipython(), "kernel")


def in_turn(handler: Callable[..., None]) -> Callable[..., None]:
    """Make a handler wait for any running cell.

    Some kernels call handlers on a second thread, while a cell runs. But matplotlib's settings and
    the filters of warnings belong to all threads, so the handler and the cell would disturb each
    other.
    """

    def waiting(*arguments: object) -> None:
        kernel = getattr(get_ipython(), "kernel", None)
        main_loop = getattr(kernel, "io_loop", None)
        if main_loop is None or threading.current_thread() is threading.main_thread():
            handler(*arguments)
        else:
            main_loop.add_callback(handler, *arguments)

    return waiting


def _present_run() -> tuple[str, str] | None:
    """Return the cell that is running and the id of this run, or None if that is unknown."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    # JupyterLab says which cell is running. Elsewhere, a cell is known by its code.
    cell = request.get("metadata", {}).get("cellId") or request.get("content", {}).get("code")
    if cell is None:
        return None
    return cell, request["header"]["msg_id"]


def next_place() -> Place | None:
    """Return the place of a widget that is about to be shown, and given to `until_run_again`."""
    run = _present_run()
    if run is None:
        return None
    cell, message_id = run
    last_run = _LAST_RUNS.get(cell)
    if last_run is not None and last_run.message_id == message_id:
        return Place(cell, len(last_run.releases))
    return Place(cell, 0)


def until_run_again(release: Callable[[], None]) -> None:
    """Call `release` when a later run of the present cell shows something in its place."""
    run = _present_run()
    if run is None:
        return

    cell, message_id = run
    last_run = _LAST_RUNS.get(cell)
    if last_run is not None and last_run.message_id == message_id:
        last_run.releases.append(release)  # this run has shown another widget already
        return
    _LAST_RUNS[cell] = _CellRun(message_id, [release])
    if last_run is not None:
        for release_earlier in last_run.releases:
            release_earlier()
