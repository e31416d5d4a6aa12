"""What a live widget needs of the notebook around it."""

import threading
from collections.abc import Callable, Hashable
from typing import Any

from IPython import get_ipython

_SHOWN: dict[Hashable, tuple[str, list[Callable[[], None]]]] = {}


def in_turn(handler: Callable[..., None]) -> Callable[..., None]:
    """Make a handler wait for any running cell.

    Some kernels call handlers on a second thread, while a cell runs. But matplotlib's settings and
    the filters of warnings belong to all threads, so each would spoil the other's.
    """

    def waiting(*arguments: Any) -> None:
        loop = getattr(getattr(get_ipython(), "kernel", None), "io_loop", None)
        if loop is None or threading.current_thread() is threading.main_thread():
            handler(*arguments)
        else:
            loop.add_callback(handler, *arguments)

    return waiting


def until_run_again(release: Callable[[], None]) -> None:
    """Call `release` when a later run of the present cell shows something in its place."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    cell = request.get("metadata", {}).get("cellId") or request.get("content", {}).get("code")
    if cell is None:
        return
    run = request["header"]["msg_id"]
    if _SHOWN.setdefault(cell, (run, []))[0] != run:
        for earlier in _SHOWN.pop(cell)[1]:
            earlier()
    _SHOWN.setdefault(cell, (run, []))[1].append(release)
