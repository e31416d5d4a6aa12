"""The marks that the panels are made of."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ipmwidgets.kernel.space import Space
from ipmwidgets.kernel.traits import Age, Classes, Continuous
from ipmwidgets.plots.style import literal


def trait_axis(ax: Axes, space: Space, name: str, when: str = "", axis: str = "x") -> None:
    """Label an axis with a trait, and give it that trait's limits or class names."""
    trait, along = space.traits[name], ax.xaxis if axis == "x" else ax.yaxis
    along.set_label_text(f"{literal(space.label(name))}{when and ', ' + when}")
    ax.set(**{f"{axis}lim": extent(space, name)})
    if isinstance(trait, Classes) and trait.n <= 12:
        along.set_ticks(trait.points, [literal(each) for each in trait.names])
    elif isinstance(trait, Classes):
        every = slice(None, None, -(-trait.n // 8))
        along.set_ticks(trait.points[every], [literal(each) for each in trait.names[every]])
    elif isinstance(trait, Age):
        along.set_major_locator(MaxNLocator(integer=True))


def extent(space: Space, name: str) -> tuple[float, float]:
    trait = space.traits[name]
    return (trait.lower, trait.upper) if isinstance(trait, Continuous) else (-0.5, trait.n - 0.5)


def curve(ax: Axes, space: Space, name: str, values: ArrayLike, **style: Any) -> Line2D:
    """One value per bin: a line for a continuous trait, and joined dots for a discrete one."""
    marker = "" if isinstance(space.traits[name], Continuous) else "o"
    return ax.plot(space.points(name), np.asarray(values), marker=marker, **style)[0]


def bars(ax: Axes, values: pd.Series) -> None:
    ax.bar(range(len(values)), values.to_numpy(), color="C0")
    ax.set_xticks(range(len(values)), [literal(name) for name in values.index])
    ax.set_xlabel(str(values.index.name))


def legend(
    ax: Axes, artists: Mapping[Any, Any], where: Any = "upper right", columns: int = 1
) -> None:
    """A legend in a fixed place, so that it holds still during a drag."""
    ax.legend(list(artists.values()), [literal(name) for name in artists], loc=where, ncols=columns)


def heat_map(ax: Axes, space: Space, name: str, surface: pd.DataFrame, least: float = 0) -> None:
    """A surface over a trait now and next. Its colours are logarithmic from `least`, if given."""
    values = surface.to_numpy()
    top, log = values.max() or 1.0, least > 0
    norm = LogNorm(least, top) if log else Normalize(0, top)
    shown = np.maximum(values, top * 1e-30) if log else values
    box = (*extent(space, name), *extent(space, name))
    image = ax.imshow(shown, norm=norm, origin="lower", extent=box, aspect="auto")
    image.set_interpolation("nearest")
    trait_axis(ax, space, name, "now")
    trait_axis(ax, space, name, "next", axis="y")
    if isinstance(space.traits[name], Classes):
        ax.set_ylim(box[1], box[0])  # as a matrix is written
    # An explorer draws on the same axes again and again, and keeps the first colour bar.
    if not getattr(ax, "has_colour_bar", False):
        ax.figure.colorbar(image, ax=ax, extend="min" if log else "neither", pad=0.03)
        vars(ax)["has_colour_bar"] = True
