"""Writing the name of each transition on the heat map of a kernel, beside its ridge.

A *ridge* is the band of high values that one transition makes in the heat map.

Places are in the coordinates of the axes, which run from 0 to 1 across and from 0 to 1 up. The
distances below are in those units, and suit a short name in a panel of the usual size.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ipmwidgets.plots.style import literal

# Column totals are raised to this power, so that the faint stretches of a ridge count towards its
# middle. They are plain to see on a logarithmic colour scale.
_FLATTENING_POWER = 0.3
_HEIGHT_ABOVE_RIDGE = 0.13
# A label starts within these bounds, clear of the frame.
_LOWEST_PLACE = [0.02, 0.05]
_HIGHEST_PLACE = [0.98, 0.94]
# Two labels collide if they are nearer than a label's size. The later one then moves up by steps,
# and is left out if that takes it to the top of the frame.
_LABEL_WIDTH = 0.4
_LABEL_HEIGHT = 0.09
_STEP_UP = 0.05
_TOP_OF_FRAME = 0.96


class _Place(NamedTuple):
    x: float
    y: float

    def collides_with(self, other: "_Place") -> bool:
        return abs(self.x - other.x) < _LABEL_WIDTH and abs(self.y - other.y) < _LABEL_HEIGHT


def label_ridges(ax: Axes, points: np.ndarray, surfaces: Mapping[str, np.ndarray]) -> None:
    """Write each transition's name just above the middle of its ridge.

    `points` is the mesh, of shape (n,). `surfaces` has each transition's part of the kernel by
    name, of shape (n, n), with the next value in the rows and the present value in the columns.
    """
    taken: list[_Place] = []
    for name, surface in surfaces.items():
        place = _place_above_ridge(ax, points, surface)
        if place is None:
            continue
        while any(place.collides_with(other) for other in taken):
            place = _Place(place.x, place.y + _STEP_UP)
        taken.append(place)
        if place.y < _TOP_OF_FRAME:
            _write(ax, name, place)


def _place_above_ridge(ax: Axes, points: np.ndarray, surface: np.ndarray) -> _Place | None:
    """Return a place above the peak of a ridge's median column, or None if the surface is all 0."""
    running_total = np.cumsum(surface.sum(axis=0) ** _FLATTENING_POWER)
    total = running_total[-1]
    if not total > 0:
        return None
    column = np.searchsorted(running_total, total / 2)
    row = surface[:, column].argmax()
    x, y = ax.transLimits.transform([points[column], points[row]])
    return _Place(*np.clip([x, y + _HEIGHT_ABOVE_RIDGE], _LOWEST_PLACE, _HIGHEST_PLACE))


def _write(ax: Axes, name: str, place: _Place) -> None:
    """Write a name on a white patch. Near either side of the frame, it runs inwards."""
    if place.x < 0.25:
        alignment = "left"
    elif place.x > 0.75:
        alignment = "right"
    else:
        alignment = "center"
    ax.text(
        place.x,
        place.y,
        literal(name),
        transform=ax.transAxes,
        clip_on=True,
        horizontalalignment=alignment,
        verticalalignment="center",
        size=8,
        bbox={"boxstyle": "square,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
    )
