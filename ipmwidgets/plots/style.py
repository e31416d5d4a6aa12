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
PIXELS_PER_INCH = 100
DOTS_PER_INCH = 200  # twice what a page shows, so that dense screens are sharp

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
_DRAWING, _STYLED = threading.Lock(), ContextVar("styled", default=False)


@contextmanager
def styled() -> Iterator[None]:
    """Matplotlib's settings belong to all threads, so only one at a time may swap them."""
    if _STYLED.get():
        yield
        return
    with _DRAWING, mpl.rc_context(_SETTINGS):
        token = _STYLED.set(True)
        try:
            yield
        finally:
            _STYLED.reset(token)


def columns_for(count: int) -> int:
    """How many panels go in a row, so that none is left alone if that can be helped."""
    return 3 if count % 2 and count % 3 != 1 else min(count, 2)


def panel_inches(columns: int) -> tuple[float, float]:
    """Three in a row are drawn narrower, so that their text stays as large on a page."""
    return (2.75, 2.7) if columns == 3 else (3.7, 3.0)


def literal(text: object) -> str:
    """A user's text, such that matplotlib does not read it as a formula."""
    return str(text).replace("$", r"\$")
