"""One panel of an explorer, drawn afresh for each frame on scales that hold still.

To *paint* is to run the panel's function, which adds its marks to some axes. To *draw* is to turn
the figure into pixels. A *frame* is what the explorer shows at one setting of its controls, and a
*scale* is an axis or a range of colours. The curves of the first frame stay behind those of later
frames, in grey.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from PIL import Image

from ipmwidgets.plots.description import describe_panel, is_data
from ipmwidgets.plots.style import DOTS_PER_INCH, panel_inches, styled
from ipmwidgets.widgets.explorer.backdrop import Sketch, data_axes, keep_recent
from ipmwidgets.widgets.explorer.scales import HeldScales

# The share of its range by which an axis goes further than a frame needs, when it has to widen.
_SLACK = 0.1
# Panels that stand three in a row are the narrowest, and a phone stretches them by about this much.
_STRETCH_ON_PHONE = 1.1


class Picture(NamedTuple):
    """A drawn panel, and what it shows in words, for readers who cannot see it."""

    image: Image.Image
    description: str


Paint = Callable[[Axes], object]
Draw = Callable[[], Picture]
LineSettings = dict[str, Any]  # keyword arguments of Line2D

# The last figure of each recently used canvas. It is kept here, and not on the canvas, so that a
# notebook with many explorers holds only a few.
_LAST_FIGURES: dict["Canvas", Sketch] = {}


class Canvas:
    """Draws one panel.

    Each method works within `styled()`, which puts the library's matplotlib settings in force.

    `columns` is the number of panels in a row. `built_in` says that the panel is one of our own,
    so that its axes can be wiped and used again, and its colour bar can wait until it is needed.
    """

    def __init__(self, columns: int = 2, built_in: bool = False) -> None:
        self.inches = panel_inches(columns)
        self._dpi = DOTS_PER_INCH * _STRETCH_ON_PHONE if columns == 3 else DOTS_PER_INCH
        self._built_in = built_in
        self._scales = HeldScales()
        self._starting_curves: list[LineSettings] | None = None
        self._last_paint: Paint = Axes.set_axis_off
        self._scratch: Sketch | None = None  # a figure that is only measured, and never drawn

    @property
    def widenings(self) -> int:
        """How many times a scale has had to widen."""
        return self._scales.widenings

    def make_room(self, paint: Paint) -> None:
        """Widen the scales to take in what a panel paints, without drawing it."""
        with styled():
            self._scales.apply(self._paint(paint, self._wiped_scratch()), slack=0)

    def picture(self, paint: Paint) -> Picture:
        """Draw one frame now, on the axes of the last one if they can be used again."""
        with styled():
            figure = _LAST_FIGURES.pop(self, None)
            if figure is not None and figure.has_backdrop and figure.wipe():
                image = self.figure(paint, figure).draw_on_last_backdrop()
                if image is not None:
                    return self._picture_of(figure, image, paint)
            return self._draw(self.figure(paint), paint)

    def prepare(self, paint: Paint) -> Draw:
        """Widen the scales for a frame, and return what draws it once they have all settled."""
        with styled():
            if not self._built_in:
                return partial(self._draw, self.figure(paint), paint)
            # Painting one of our panels twice, on used axes, is quicker than making it new axes.
            self.figure(paint, self._wiped_scratch())
            return partial(self.picture, paint)

    def empty(self) -> Picture:
        """Draw the last frame's axes with no data, for settings that make no model."""
        with styled():
            return Picture(self.figure(self._last_paint).draw_without_marks(), "Empty axes.")

    def figure(self, paint: Paint, blank: Sketch | None = None) -> Sketch:
        """Paint a frame, on a `blank` figure or a new one, with held scales and the grey curves."""
        figure = self._paint(paint, blank)
        self._scales.apply(figure, slack=_SLACK)
        self._scales.pin_legends(figure)
        if figure.axes:  # a user's panel may have removed them
            for curve in self._starting_curves or []:
                figure.axes[0].add_artist(Line2D(**curve))
        return figure

    def _paint(self, paint: Paint, blank: Sketch | None) -> Sketch:
        figure = self._new_figure() if blank is None else blank
        ax = figure.axes[0]
        paint(ax)
        if self._starting_curves is None:
            curves = [line for line in ax.lines if line.get_linestyle() != "None"]
            self._starting_curves = [_in_grey(line) for line in curves if is_data(line, ax)]
        return figure

    def _new_figure(self) -> Sketch:
        figure = Sketch(self.inches, self._dpi)
        if self._built_in:
            figure.later = []  # lets the panel put off its colour bar until a backdrop needs it
        figure.add_subplot()
        return figure

    def _wiped_scratch(self) -> Sketch:
        """Return a blank figure for measuring: the last one wiped, if the panel allows it."""
        if not self._built_in:
            return self._new_figure()
        if self._scratch is None or not self._scratch.wipe():
            self._scratch = self._new_figure()
        return self._scratch

    def _draw(self, figure: Sketch, paint: Paint) -> Picture:
        """Draw a figure that has been painted, on the scales as they now are."""
        with styled():
            self._scales.apply(figure, slack=0)
            image = figure.draw_quickly()
            if image is None:  # a mark did not fit on the kept backdrop of ticks and labels
                figure = self.figure(paint)
                image = figure.draw_in_full()
            return self._picture_of(figure, image, paint)

    def _picture_of(self, figure: Sketch, image: Image.Image, paint: Paint) -> Picture:
        """Describe a figure that has been drawn, and remember it for the next frame."""
        if self._built_in:
            keep_recent(_LAST_FIGURES, self, figure)
        self._last_paint = paint
        description = " ".join(describe_panel(ax) for ax in data_axes(figure))
        return Picture(image, description)


def _in_grey(line: Line2D) -> LineSettings:
    x, y = np.array(line.get_xydata()).T
    return {
        "xdata": x,
        "ydata": y,
        "linestyle": line.get_linestyle(),
        "drawstyle": line.get_drawstyle(),
        "color": "0.8",
        "linewidth": 1.2,
        "zorder": -1,
        "gid": "guide",  # so that the description of a frame leaves it out
    }
