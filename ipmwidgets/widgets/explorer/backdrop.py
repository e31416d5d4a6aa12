"""Drawing a figure quickly, by keeping the picture of everything in it but its marks.

Ticks, labels and layout are most of a drawing's cost, and seldom change between frames. Their
picture is used again only for a figure whose every other setting is the same, and in which nothing
is drawn on top of a mark. Any other figure is drawn in the ordinary way.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox, BboxBase, Transform
from PIL import Image

Key = TypeVar("Key")
Value = TypeVar("Value")
_MOST_KEPT = 12
# What differs between two figures that look alike but for their marks.
_BOOKKEEPING = frozenset({
    "_children", "containers", "legend_", "dataLim", "ignore_existing_data_limits", "_get_lines",
    "_get_patches_for_fill", "_current_image", "_mouseover_set", "callbacks", "_callbacks",
    "_canvas_callbacks", "_axobservers", "_axstack", "canvas", "_stale", "stale_callback",
    "_remove_method", "_sticky_edges", "later",
})  # fmt: skip


class _Backdrop(NamedTuple):
    pixels: Any
    position: Bbox
    occupied: Bbox


_KEPT: dict[object, _Backdrop] = {}
_renderer = cache(RendererAgg)


class _Surface(FigureCanvasAgg):
    """Figures of one size share a renderer, and so its memory and its measurements of text."""

    def get_renderer(self) -> RendererAgg:
        return _renderer(*self.get_width_height(physical=True), self.figure.dpi)


class Sketch(Figure):
    """A frame. `later`, if it is a list, holds work that is needless when the backdrop is kept."""

    later: list[Callable[[], object]] | None = None

    def __init__(self, inches: tuple[float, float], dpi: float) -> None:
        super().__init__(inches, dpi, layout="constrained")
        self._surface = _Surface(self)
        self._drawn: tuple[_Backdrop, object] | None = None

    def picture(self) -> Image.Image | None:
        """None if a mark needs more room than a backdrop leaves. Then draw a new figure plainly."""
        if not _is_simple(self):
            return self.plain()
        ax, key = self.axes[0], (_state(self, set()), _tick_labels(self.axes[0]))
        backdrop = keep(_KEPT, key, _KEPT.get(key) or self._backdrop(ax))
        if not self._draw_marks(ax, backdrop):
            return None
        self._drawn = backdrop, _outline(ax)
        return self._image()

    @property
    def has_backdrop(self) -> bool:
        return self._drawn is not None

    def wipe(self) -> bool:
        """Undo one of our own panels, which is quicker than making axes. Say if that was done."""
        ax = self.axes[0]
        if ax.xaxis.have_units() or ax.yaxis.have_units():
            return False
        for mark in _marks(ax):
            mark.remove()
        ax.containers.clear()
        ax.set_prop_cycle(None)
        if not _has_usual_ticks(ax):
            ax.set(xscale="linear", yscale="linear")
        ax.relim()
        ax.set_xlim(0, 1, auto=True)
        ax.set_ylim(0, 1, auto=True)
        self.later = []
        return True

    def again(self) -> Image.Image | None:
        """The picture after `wipe` and the same panel, if it needs no new backdrop."""
        ax = self.axes[0]
        same = self._drawn and self._drawn[1] == _outline(ax)
        return (
            self._image() if self._drawn and same and self._draw_marks(ax, self._drawn[0]) else None
        )

    def plain(self) -> Image.Image:
        while self.later:
            self.later.pop()()
        self._surface.draw()
        return self._image()

    def without_marks(self) -> Image.Image:
        return self._without([mark for ax in data_axes(self) for mark in _marks(ax)])

    def _without(self, artists: list[Artist]) -> Image.Image:
        shown = [artist for artist in artists if artist.get_visible()]
        for artist in shown:
            artist.set_visible(False)
        picture = self.plain()
        for artist in shown:
            artist.set_visible(True)
        return picture

    def _image(self) -> Image.Image:
        pixels = self._surface.get_renderer().buffer_rgba()
        size = self._surface.get_width_height(physical=True)
        return Image.frombuffer("RGBX", size, bytes(pixels), "raw", "RGBX", 0, 1)

    def _backdrop(self, ax: Axes) -> _Backdrop:
        self._without(_marks(ax))
        self.set_layout_engine("none")  # spines take room, but are drawn among the marks
        self._without([*_marks(ax), *ax.spines.values()])
        self.set_layout_engine("constrained")
        renderer = self._surface.get_renderer()
        parts = [part for part in ax.get_children() if part not in _marks(ax)]
        boxes = [box for part in parts if (box := part.get_tightbbox(renderer))]
        occupied = Bbox.union([box for box in boxes if min(box.size) > 0]).padded(1)
        return _Backdrop(renderer.copy_from_bbox(self.bbox), ax.get_position(True), occupied)

    def _draw_marks(self, ax: Axes, backdrop: _Backdrop) -> bool:
        """Draw the marks on the backdrop, unless one needs more room than it left."""
        renderer, marks = self._surface.get_renderer(), _marks(ax)
        ax.set_position(backdrop.position)
        ax.set_in_layout(True)
        ax.apply_aspect()
        for mark in marks:
            clipped = mark.get_clip_on() and (mark.get_clip_box() or mark.get_clip_path())
            box = None if clipped or not mark.get_visible() else mark.get_tightbbox(renderer)
            if box and box.width > 0 and backdrop.occupied.count_contains(box.corners()) < 4:
                return False
        renderer.restore_region(backdrop.pixels)
        for artist in sorted(ax.get_children(), key=lambda artist: artist.get_zorder()):
            if artist in marks or artist in ax.spines.values():
                artist.draw(renderer)
        return True


def keep(store: dict[Key, Value], key: Key, value: Value) -> Value:
    """Put a value in a store that holds only the most recent few."""
    store.pop(key, None)
    store[key] = value
    if len(store) > _MOST_KEPT:
        del store[next(iter(store))]
    return value


def data_axes(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def _marks(ax: Axes) -> list[Artist]:
    """Everything that a panel added to its axes."""
    marks = [*ax.images, *ax.collections, *ax.patches, *ax.lines, *ax.texts, *ax.tables]
    return [*marks, *ax.artists, *filter(None, [ax.get_legend()])]


def _is_simple(figure: Figure) -> bool:
    """Whether there is one ordinary axes, with nothing of its own where the marks go."""
    if len(figure.get_children()) != 2 or len(figure.axes) != 1:
        return False
    ax, engine = figure.axes[0], figure.get_layout_engine()
    ordinary = type(ax) is Axes and isinstance(engine, ConstrainedLayoutEngine)
    if not (ordinary and ax.get_in_layout() and ax.axison and ax.get_frame_on()) or ax.child_axes:
        return False
    for axis in ax.xaxis, ax.yaxis:
        for which in "major", "minor":
            look = axis.get_tick_params(which=which)
            inward = look.get("direction", "out") != "out" or look.get("pad", 0) < 0
            if inward or look.get("gridOn"):
                return False
    return all(vars(spine)["_position"] in (None, ("outward", 0)) for spine in ax.spines.values())


def _has_usual_ticks(ax: Axes) -> bool:
    return all(type(axis.get_major_locator()) is AutoLocator for axis in (ax.xaxis, ax.yaxis))


def _outline(ax: Axes) -> object:
    """All that our own panels can change in a backdrop."""
    words = ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale(), ax.get_yscale()
    ticks = _has_usual_ticks(ax) or _tick_labels(ax)
    return words, ax.axis(), ticks, _state(vars(ax).get("colour_bar"), set())


def _tick_labels(ax: Axes) -> object:
    """A formatter can be any function, so it is known by its answers."""
    tickers = [ticker for axis in (ax.xaxis, ax.yaxis) for ticker in (axis.major, axis.minor)]
    return tuple(
        tuple(t.formatter.format_ticks(list(t.locator())))
        for t in tickers
        if t.formatter and t.locator
    )


def _state(thing: Any, seen: set[int]) -> object:
    """All that an object holds, such that two which are equal in it are drawn alike."""
    if thing is None or isinstance(thing, str | int | float | type):
        return thing
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tobytes()
    if isinstance(thing, list | tuple):
        return tuple([_state(each, seen) for each in thing])
    if isinstance(thing, dict):
        pairs = thing.items()
        return tuple([(str(k), _state(v, seen)) for k, v in pairs if k not in _BOOKKEEPING])
    if id(thing) in seen:
        return None
    seen.add(id(thing))
    if isinstance(thing, BboxBase):
        return thing.get_points().tobytes()
    if isinstance(thing, Transform):
        return type(thing), thing.transform([[0.3, 0.7], [2.0, 5.0]]).tobytes()
    if isinstance(thing, FunctionType):
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, _state([cells, thing.__defaults__], seen)
    return type(thing), _state(getattr(thing, "__dict__", None), seen)
