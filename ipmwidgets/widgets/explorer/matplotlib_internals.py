"""All that the explorer needs of matplotlib's private attributes, kept in one place.

Matplotlib has no documented way to ask whether two figures would look the same, whether a legend
was left to find its own place, or where a spine is without resetting its ticks.

A figure's *marks* are what a panel adds to its axes: curves, bars, images, text and the legend.
"""

from collections.abc import Hashable
from types import FunctionType
from typing import cast

import matplotlib
import numpy as np
from matplotlib.legend import Legend
from matplotlib.spines import Spine
from matplotlib.transforms import BboxBase, Transform

# The attributes that hold a figure's marks, or that have no effect on how it looks. If matplotlib
# renames one, figures merely stop matching, so frames are slower and still right.
_NOT_APPEARANCE = frozenset({
    "_children", "containers", "legend_", "dataLim", "ignore_existing_data_limits", "_get_lines",
    "_get_patches_for_fill", "_current_image", "_mouseover_set", "callbacks", "_callbacks",
    "_canvas_callbacks", "_axobservers", "_axstack", "canvas", "_stale", "stale_callback",
    "_remove_method", "_sticky_edges", "later",
})  # fmt: skip
# A transform is known by where it sends two arbitrary points. They are positive, for log scales.
_TRIAL_POINTS = [[0.3, 0.7], [2.0, 5.0]]


def finds_own_place(legend: Legend) -> bool:
    """Return whether a legend has ``loc="best"``, so that it moves as the curves do."""
    return bool(_private(legend, "_loc_real") == Legend.codes["best"])


def is_at_edge(spine: Spine) -> bool:
    """Return whether a spine is in its usual place, at the edge of its axes."""
    return _private(spine, "_position") in (None, ("outward", 0))


def _private(thing: object, name: str) -> object:
    if name not in vars(thing):
        raise RuntimeError(
            f"The explorer does not work with matplotlib {matplotlib.__version__}, whose "
            f"{type(thing).__name__} has no {name}. Install a newer ipmwidgets, or an older "
            "matplotlib."
        )
    return vars(thing)[name]


def appearance(thing: object) -> Hashable:
    """Return all that a figure or a part of one holds, apart from its marks.

    Two things that give equal answers are drawn alike.
    """
    return _contents(thing, visited=set())


def _contents(thing: object, visited: set[int]) -> Hashable:
    if thing is None or isinstance(thing, str | int | float | type):
        return thing
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tobytes()
    if isinstance(thing, list | tuple):
        return tuple([_contents(item, visited) for item in thing])
    if isinstance(thing, dict):
        keys = [key for key in thing if key not in _NOT_APPEARANCE]
        return tuple([(str(key), _contents(thing[key], visited)) for key in keys])

    if id(thing) in visited:  # the parts of a figure refer to one another in loops
        return None
    visited.add(id(thing))
    kind = cast(Hashable, type(thing))
    if isinstance(thing, BboxBase):
        return thing.get_points().tobytes()
    if isinstance(thing, Transform):
        return kind, thing.transform(_TRIAL_POINTS).tobytes()
    if isinstance(thing, FunctionType):
        outer_variables = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, _contents([outer_variables, thing.__defaults__], visited)
    return kind, _contents(getattr(thing, "__dict__", None), visited)
