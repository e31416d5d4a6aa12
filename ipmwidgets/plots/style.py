"""The look of our figures. It applies only while we draw, never to matplotlib as a whole."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
from cycler import cycler

# The Okabe–Ito colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
PIXELS_PER_INCH = 100  # the size at which a page or a notebook shows a figure
DOTS_PER_INCH = 200  # twice as fine, so that the picture is sharp on a dense screen

# These replace entries of matplotlib's `rcParams`.
_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.facecolor": "white",
    "figure.facecolor": "white",
    "font.size": 9,
    "image.cmap": "viridis",
    "legend.fontsize": 8,
    "legend.framealpha": 0.7,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
}
# matplotlib's settings belong to all threads, so only one thread at a time may swap them.
_SETTINGS_LOCK = threading.Lock()
_is_styled = ContextVar("styled", default=False)  # whether this thread holds that lock


@contextmanager
def styled() -> Iterator[None]:
    """Use our style within a `with` block, and put the user's own settings back after it."""
    if _is_styled.get():  # this block is inside another, and must not wait for its own lock
        yield
        return
    with _SETTINGS_LOCK, mpl.rc_context(_SETTINGS):
        token = _is_styled.set(True)
        try:
            yield
        finally:
            _is_styled.reset(token)


def columns_for(count: int) -> int:
    """Return how many of `count` panels go in a row.

    It is two, unless that would leave a panel alone in the last row and three would not.
    """
    one_is_left_by_twos = count % 2 == 1
    one_is_left_by_threes = count % 3 == 1
    if one_is_left_by_twos and not one_is_left_by_threes:
        return 3
    return min(count, 2)


def panel_inches(columns: int) -> tuple[float, float]:
    """Return the width and the height of each panel, when a row has `columns` panels.

    Three in a row are drawn smaller. A page would otherwise shrink them to fit, text and all.
    """
    if columns == 3:
        return 2.75, 2.7
    return 3.7, 3.0


def literal(text: object) -> str:
    """Escape a user's text, since matplotlib reads anything between two $ signs as a formula."""
    return str(text).replace("$", r"\$")
