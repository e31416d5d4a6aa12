"""Holding a panel's axes, colour scales and legends still from one frame to the next.

If every frame chose its own limits, a curve would stay put while the numbers beside it changed. So
the range of a *scale*, which is an axis or a colour scale, only ever widens. A *frame* is what the
explorer shows at one setting of its controls.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from ipmwidgets.widgets.explorer.backdrop import data_axes
from ipmwidgets.widgets.explorer.matplotlib_internals import finds_own_place

Range = tuple[float, float]

# The axes whose limits can be held, for each kind of plot. A polar plot's angle needs no holding.
_AXIS_NAMES = {"rectilinear": "xy", "3d": "xyz", "polar": "y"}
# A legend is centred if its middle is this near the middle of the axes, as a share of their size.
_NEAR_CENTRE = 0.01


class _Scale(NamedTuple):
    """An axis or a colour scale. Its `key` is the same in every frame."""

    key: Hashable
    is_logarithmic: bool
    limits: Range  # the first is the greater if the axis is reversed
    set_limits: Callable[[float, float], object]


class HeldScales:
    """The widest range that each scale of one panel has needed, and the place of each legend."""

    def __init__(self) -> None:
        self._ranges: dict[Hashable, Range] = {}
        self._legend_places: dict[int, str] = {}
        self.widenings = 0

    def apply(self, figure: Figure, slack: float) -> None:
        """Give each of a figure's scales its held range, widened if the figure needs more.

        An end that has to move goes further by `slack`, a share of the range, so that the next
        frames of a drag do not move it again.
        """
        for scale in list(_scales(figure)):
            first, second = scale.limits
            wanted = (min(first, second), max(first, second))
            held = self._ranges.setdefault(scale.key, wanted)
            low, high = _widened(held, wanted, slack, scale.is_logarithmic)
            if (low, high) != held:
                self._ranges[scale.key] = (low, high)
                self.widenings += 1
            if first <= second:
                scale.set_limits(low, high)
            else:
                scale.set_limits(high, low)

    def pin_legends(self, figure: Figure) -> None:
        """Make a legend that was left to find the best place keep the first that it found."""
        for position, ax in enumerate(data_axes(figure)):
            legend = ax.get_legend()
            if legend is not None and finds_own_place(legend):
                if position not in self._legend_places:
                    self._legend_places[position] = _present_place(legend, ax)
                legend.set(loc=self._legend_places[position])


def _widened(held: Range, wanted: Range, slack: float, is_logarithmic: bool) -> Range:
    held_low, held_high = held
    wanted_low, wanted_high = wanted
    low = min(held_low, wanted_low)
    high = max(held_high, wanted_high)
    slack_below = slack if wanted_low < held_low else 0.0
    slack_above = slack if wanted_high > held_high else 0.0
    if slack_below == slack_above == 0:
        return low, high
    if is_logarithmic:
        ratio = high / low
        return low * ratio**-slack_below, high * ratio**slack_above
    span = high - low
    return low - span * slack_below, high + span * slack_above


def _scales(figure: Figure) -> Iterator[_Scale]:
    for position, ax in enumerate(data_axes(figure)):
        for name in _AXIS_NAMES.get(ax.name, ""):
            kind = getattr(ax, f"get_{name}scale")()
            limits = getattr(ax, f"get_{name}lim")()
            set_limits = getattr(ax, f"set_{name}lim")
            yield _Scale((position, name, kind), kind == "log", limits, set_limits)

        coloured = [each for each in (*ax.images, *ax.collections) if each.get_array() is not None]
        for number, artist in enumerate(coloured):
            is_logarithmic = isinstance(artist.norm, LogNorm)
            if artist.norm.scaled():
                key = (position, number, is_logarithmic)
                yield _Scale(key, is_logarithmic, artist.get_clim(), artist.set_clim)


def _present_place(legend: Legend, ax: Axes) -> str:
    """Return matplotlib's name for where a legend is, such as "upper left"."""
    box = legend.get_window_extent().transformed(ax.transAxes.inverted())
    across = _side((box.x0 + box.x1) / 2, below="left", above="right")
    up = _side((box.y0 + box.y1) / 2, below="lower", above="upper")
    if up == across == "center":
        return "center"
    return f"{up} {across}"


def _side(middle: float, below: str, above: str) -> str:
    if middle < 0.5 - _NEAR_CENTRE:
        return below
    if middle >= 0.5 + _NEAR_CENTRE:
        return above
    return "center"
