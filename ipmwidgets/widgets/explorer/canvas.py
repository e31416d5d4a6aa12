"""One panel, drawn afresh for each frame on scales that hold still.

Limits and colour scales only ever widen, so nothing is cut off. The curves of the first frame stay
behind the later ones, in grey.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from PIL import Image

from ipmwidgets.plots.description import described, is_data
from ipmwidgets.plots.style import DOTS_PER_INCH, panel_inches, styled
from ipmwidgets.widgets.explorer.backdrop import Sketch, data_axes, keep

Paint = Callable[[Axes], object]
Range = tuple[float, float]
_PLACES = [
    ["lower left", "lower center", "lower right"],
    ["center left", "center", "center right"],
    ["upper left", "upper center", "upper right"],
]
_LAST_DRAWN: dict["Canvas", Sketch] = {}


class Picture(NamedTuple):
    image: Image.Image
    description: str


Draw = Callable[[], Picture]


class Canvas:
    """`built_in` says that the panel is ours: it can be undone, and its colour bar can wait."""

    def __init__(self, columns: int = 2, built_in: bool = False) -> None:
        self.inches, self._built_in = panel_inches(columns), built_in
        self._dpi = DOTS_PER_INCH * (1.1 if columns == 3 else 1)  # those are stretched on a phone
        self._ranges: dict[tuple[Any, ...], Range] = {}
        self._reference: list[dict[str, Any]] | None = None
        self._legends: dict[int, Any] = {}
        self._last: Paint = lambda ax: ax.set_axis_off()
        self._scratch: Sketch | None = None  # axes that are only measured, and never drawn
        self.widenings = 0

    def make_room(self, paint: Paint) -> None:
        """Widen the axes to take in what a panel draws, without making a picture."""
        with styled():
            self._hold(self._run(paint), slack=0)

    def picture(self, paint: Paint) -> Picture:
        """Draw one frame now, on the axes of the last one if they can be used again."""
        with styled():
            figure = _LAST_DRAWN.pop(self, None)
            if figure is not None and figure.has_backdrop and figure.wipe():
                image = self.figure(paint, figure).again()
                if image is not None:
                    return self._picture_of(figure, image, paint)
            return self._finish(self.figure(paint), paint)

    def prepare(self, paint: Paint) -> Draw:
        """Widen the scales for a frame, and return what draws it once they have all settled."""
        with styled():
            if not self._built_in:
                return partial(self._finish, self.figure(paint), paint)
            # Painting one of our panels twice, on used axes, is quicker than making it new axes.
            used = self._scratch if self._scratch is not None and self._scratch.wipe() else None
            self._scratch = self.figure(paint, used)
            return partial(self.picture, paint)

    def _finish(self, figure: Sketch, paint: Paint) -> Picture:
        """Draw what `figure(paint)` returned, on the scales as they now are."""
        with styled():
            self._hold(figure, slack=0)
            image = figure.picture()
            if image is None:
                figure = self.figure(paint)
                image = figure.plain()
            return self._picture_of(figure, image, paint)

    def _picture_of(self, figure: Sketch, image: Image.Image, paint: Paint) -> Picture:
        """Describe a figure that has been drawn, and remember it for the next frame."""
        if self._built_in:
            keep(_LAST_DRAWN, self, figure)
        self._last = paint
        description = " ".join(described(ax) for ax in data_axes(figure))
        return Picture(image, description)

    def empty(self) -> Picture:
        """The axes with no data, for settings that make no model."""
        with styled():
            return Picture(self.figure(self._last).without_marks(), "Empty axes.")

    def figure(self, paint: Paint, wiped: Sketch | None = None) -> Sketch:
        figure = self._run(paint, wiped)
        self._hold(figure, slack=0.1)
        self._pin_legends(figure)
        for ax in figure.axes[:1]:
            for line in self._reference or []:
                ax.add_artist(Line2D(**line))
        return figure

    def _run(self, paint: Paint, figure: Sketch | None = None) -> Sketch:
        if figure is None:
            figure = Sketch(self.inches, self._dpi)
            figure.later = [] if self._built_in else None
            figure.add_subplot()
        paint(ax := figure.axes[0])
        if self._reference is None:
            lines = [line for line in ax.lines if line.get_linestyle() != "None"]
            self._reference = [_faint(line) for line in lines if is_data(line, ax)]
        return figure

    def _hold(self, figure: Sketch, slack: float) -> None:
        """Give each scale the widest range that it has needed, and `slack` more when it grows."""
        for key, log, wanted, set_range in list(_scales(figure)):
            low, high = sorted(wanted)
            held = self._ranges.setdefault(key, (low, high))
            if low < held[0] or high > held[1]:
                widest = np.array([min(low, held[0]), max(high, held[1])])
                extra = slack * np.array([-float(low < held[0]), high > held[1]])
                span = widest[1] / widest[0] if log else widest[1] - widest[0]
                held = tuple(widest * span**extra if log else widest + span * extra)
                self._ranges[key] = held
                self.widenings += 1
            set_range(*(held if wanted[0] <= wanted[1] else held[::-1]))

    def _pin_legends(self, figure: Sketch) -> None:
        """A legend that was left to find the best place keeps the first that it found."""
        for i, ax in enumerate(data_axes(figure)):
            legend = ax.get_legend()
            if legend is None or vars(legend).get("_loc_real") != 0:
                continue
            if i not in self._legends:
                box = legend.get_window_extent().transformed(ax.transAxes.inverted())
                column, row = np.digitize(box.get_points().sum(axis=0) - 1, [-0.02, 0.02])
                self._legends[i] = _PLACES[row][column]
            legend.set_loc(self._legends[i])


def _scales(figure: Sketch) -> Iterator[tuple[tuple[Any, ...], bool, Range, Callable[..., Any]]]:
    """Each axis and colour scale: its key, whether it is logarithmic, its range, its setter."""
    for i, ax in enumerate(data_axes(figure)):
        for name in {"rectilinear": "xy", "3d": "xyz", "polar": "y"}.get(ax.name, ""):
            scale, limits = (getattr(ax, f"get_{name}{part}")() for part in ("scale", "lim"))
            yield (i, name, scale), scale == "log", limits, getattr(ax, f"set_{name}lim")
        coloured = [a for a in (*ax.images, *ax.collections) if a.get_array() is not None]
        for j, artist in enumerate(coloured):
            log = isinstance(artist.norm, LogNorm)
            if artist.norm.scaled():
                yield (i, j, log), log, artist.get_clim(), artist.set_clim


def _faint(line: Line2D) -> dict[str, Any]:
    x, y = np.array(line.get_xydata()).T
    style = {"linestyle": line.get_linestyle(), "drawstyle": line.get_drawstyle(), "gid": "guide"}
    return {"xdata": x, "ydata": y, "color": "0.8", "linewidth": 1.2, "zorder": -1, **style}
