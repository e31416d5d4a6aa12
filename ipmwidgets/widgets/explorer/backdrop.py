"""Drawing a figure quickly, by keeping the picture of everything in it but its marks.

The *marks* are what a panel adds to its axes: curves, bars, images, text and the legend. The
*backdrop* is the rest: ticks, labels and the title. It is most of a drawing's cost, and seldom
changes between frames. So its pixels are kept, and each frame's marks are drawn over them, which
matplotlib calls blitting.

A backdrop is used again only for a figure whose every other setting is the same, and in which no
part of it should lie on top of a mark. Any other figure is drawn in the ordinary way.
"""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NamedTuple, TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox
from PIL import Image

from ipmwidgets.plots.drawing import is_colour_bar
from ipmwidgets.widgets.explorer.matplotlib_internals import appearance, is_at_edge

Key = TypeVar("Key")
Value = TypeVar("Value")
# The most backdrops, or figures, that are kept. A backdrop takes about 2 MB, and this many serve
# the few explorers that a reader uses at one time.
_MOST_KEPT = 12


class _Backdrop(NamedTuple):
    pixels: Any  # as the renderer copies them, in a type that matplotlib does not export
    axes_position: Bbox  # where the layout put the axes, as shares of the figure
    occupied: Bbox  # the pixels that the axes and their labels cover


class _LastDrawing(NamedTuple):
    backdrop: _Backdrop
    outline: Hashable  # its titles, limits, ticks and colour bar, from `_outline`


_BACKDROPS: dict[Hashable, _Backdrop] = {}
_shared_renderer = cache(RendererAgg)


class _SharedCanvas(FigureCanvasAgg):
    """Figures of one size share a renderer, and so its memory and its measurements of text."""

    def get_renderer(self) -> RendererAgg:
        width, height = self.get_width_height(physical=True)
        return _shared_renderer(width, height, self.figure.dpi)


class Sketch(Figure):
    """The figure of one panel in one frame.

    If `later` is a list, a panel may put work there that only the backdrop needs, as `heat_map`
    does with its colour bar. That work is skipped whenever a kept backdrop will do.
    """

    later: list[Callable[[], object]] | None = None

    def __init__(self, inches: tuple[float, float], dpi: float) -> None:
        super().__init__(figsize=inches, dpi=dpi, layout="constrained")
        self._agg = _SharedCanvas(self)
        self._last_drawing: _LastDrawing | None = None

    def draw_quickly(self) -> Image.Image | None:
        """Draw on a kept backdrop if there is one, and otherwise make one.

        Return None if a mark needs more room than the backdrop leaves. This figure's layout is then
        spoilt, so paint a new one, and use `draw_in_full`.
        """
        if not _can_use_backdrop(self):
            return self.draw_in_full()
        ax = self.axes[0]
        # Two figures have an equal `appearance` if everything in them but their marks is the same.
        key = (appearance(self), _tick_labels(ax))
        backdrop = _BACKDROPS.get(key) or self._make_backdrop(ax)
        keep_recent(_BACKDROPS, key, backdrop)

        image = self._draw_marks(ax, backdrop)
        if image is not None:
            self._last_drawing = _LastDrawing(backdrop, _outline(ax))
        return image

    def draw_in_full(self) -> Image.Image:
        """Draw in the ordinary way."""
        while self.later:
            work = self.later.pop()
            work()
        self._agg.draw()
        return self._image()

    def draw_without_marks(self) -> Image.Image:
        return self._draw_without([mark for ax in data_axes(self) for mark in _marks(ax)])

    # Making new axes takes longer than drawing marks. So the axes of one of our own panels, whose
    # effects are known, are wiped and painted again.

    @property
    def has_backdrop(self) -> bool:
        return self._last_drawing is not None

    def wipe(self) -> bool:
        """Undo one of our own panels. Return whether that could be done."""
        ax = self.axes[0]
        if ax.xaxis.have_units() or ax.yaxis.have_units():  # an axis remembers its categories
            return False
        for mark in _marks(ax):
            mark.remove()
        ax.containers.clear()
        ax.set_prop_cycle(None)  # so that the next curve gets the first colour again
        if not _has_usual_ticks(ax):
            ax.set(xscale="linear", yscale="linear")  # this also restores the usual ticks
        ax.relim()
        ax.set_xlim(0, 1, auto=True)
        ax.set_ylim(0, 1, auto=True)
        self.later = []
        return True

    def draw_on_last_backdrop(self) -> Image.Image | None:
        """Draw after `wipe` and the same panel. Return None if that needs another backdrop."""
        ax = self.axes[0]
        if self._last_drawing is None or self._last_drawing.outline != _outline(ax):
            return None
        return self._draw_marks(ax, self._last_drawing.backdrop)

    def _make_backdrop(self, ax: Axes) -> _Backdrop:
        marks = _marks(ax)
        # Spines take room in the layout, but are drawn among the marks. So lay the figure out with
        # them, and then draw it again without.
        self._draw_without(marks)
        self.set_layout_engine("none")
        self._draw_without([*marks, *ax.spines.values()])
        self.set_layout_engine("constrained")

        renderer = self._agg.get_renderer()
        boxes = [part.get_tightbbox(renderer) for part in ax.get_children() if part not in marks]
        visible_boxes = [box for box in boxes if box is not None and min(box.size) > 0]
        return _Backdrop(
            pixels=renderer.copy_from_bbox(self.bbox),
            axes_position=ax.get_position(original=True),
            occupied=Bbox.union(visible_boxes).padded(1),
        )

    def _draw_marks(self, ax: Axes, backdrop: _Backdrop) -> Image.Image | None:
        """Draw the marks over a backdrop. Return None if one needs more room than it left."""
        renderer = self._agg.get_renderer()
        marks = _marks(ax)
        ax.set_position(backdrop.axes_position)
        ax.set_in_layout(True)  # setting a position takes axes out of the layout
        ax.apply_aspect()
        if any(_sticks_out(mark, backdrop.occupied, renderer) for mark in marks):
            return None

        renderer.restore_region(backdrop.pixels)
        for artist in sorted(ax.get_children(), key=lambda artist: artist.get_zorder()):
            if artist in marks or artist in ax.spines.values():
                artist.draw(renderer)
        return self._image()

    def _draw_without(self, artists: list[Artist]) -> Image.Image:
        visible = [artist for artist in artists if artist.get_visible()]
        for artist in visible:
            artist.set_visible(False)
        image = self.draw_in_full()
        for artist in visible:
            artist.set_visible(True)
        return image

    def _image(self) -> Image.Image:
        """Copy the renderer's pixels, which the next figure will draw over."""
        pixels = bytes(self._agg.get_renderer().buffer_rgba())
        size = self._agg.get_width_height(physical=True)
        # "RGBX" ignores the transparency, so that the image can be saved as a JPEG as it is.
        return Image.frombuffer("RGBX", size, pixels, "raw", "RGBX", 0, 1)


def keep_recent(store: dict[Key, Value], key: Key, value: Value) -> None:
    """Put a value in a store that holds only the most recent few."""
    store.pop(key, None)  # so that it goes to the end, among the newest
    store[key] = value
    if len(store) > _MOST_KEPT:
        oldest = next(iter(store))
        del store[oldest]


def data_axes(figure: Figure) -> list[Axes]:
    """Return a figure's axes, without those of its colour bars."""
    return [ax for ax in figure.axes if not is_colour_bar(ax)]


def _marks(ax: Axes) -> list[Artist]:
    marks = [*ax.images, *ax.collections, *ax.patches, *ax.lines, *ax.texts, *ax.tables]
    marks.extend(ax.artists)
    legend = ax.get_legend()
    if legend is not None:
        marks.append(legend)
    return marks


def _sticks_out(mark: Artist, room: Bbox, renderer: RendererAgg) -> bool:
    is_clipped = mark.get_clip_on() and (mark.get_clip_box() or mark.get_clip_path())
    if is_clipped or not mark.get_visible():
        return False
    box = mark.get_tightbbox(renderer)
    if box is None or not box.width > 0:
        return False
    corners = box.corners()
    return room.count_contains(corners) < len(corners)


def _can_use_backdrop(figure: Figure) -> bool:
    """Return whether there is one ordinary axes, with nothing of its own where the marks go."""
    # A figure's two children are then its background and its axes.
    if len(figure.get_children()) != 2 or len(figure.axes) != 1:
        return False
    ax = figure.axes[0]
    if type(ax) is not Axes or ax.child_axes:  # polar or 3D axes, or insets
        return False
    has_layout = isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)
    if not (has_layout and ax.get_in_layout() and ax.axison and ax.get_frame_on()):
        return False

    for axis in (ax.xaxis, ax.yaxis):
        for which in ("major", "minor"):
            ticks = axis.get_tick_params(which=which)
            point_inward = ticks.get("direction", "out") != "out" or ticks.get("pad", 0) < 0
            if point_inward or ticks.get("gridOn"):
                return False
    return all(is_at_edge(spine) for spine in ax.spines.values())


def _has_usual_ticks(ax: Axes) -> bool:
    return all(type(axis.get_major_locator()) is AutoLocator for axis in (ax.xaxis, ax.yaxis))


def _outline(ax: Axes) -> Hashable:
    """Return all that our own panels can change in a backdrop. It is quicker than `appearance`."""
    words = (ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel())
    scales = (ax.get_xscale(), ax.get_yscale(), ax.axis())
    ticks = None if _has_usual_ticks(ax) else _tick_labels(ax)  # usual ticks follow from the limits
    colour_bar = appearance(vars(ax).get("colour_bar"))  # `heat_map` leaves its settings there
    return words, scales, ticks, colour_bar


def _tick_labels(ax: Axes) -> Hashable:
    """Return the ticks' labels. A formatter can be any function, so it is known by its answers."""
    labels = []
    for ticker in (ax.xaxis.major, ax.xaxis.minor, ax.yaxis.major, ax.yaxis.minor):
        if ticker.formatter and ticker.locator:
            labels.append(tuple(ticker.formatter.format_ticks(list(ticker.locator()))))
    return tuple(labels)
