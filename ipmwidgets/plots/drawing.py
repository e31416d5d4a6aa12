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

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Age, BoundedTrait, Classes, Continuous, Integer
from ipmwidgets.plots.cells import Cells
from ipmwidgets.plots.style import literal

DASHES = ["-", "--", "-.", ":"]


def require(thing: object, kind: type, wanted: str) -> None:
    if not isinstance(thing, kind):
        hint = " Call it, as in `thistle()`." * callable(thing)
        raise ModelError(f"This panel draws {wanted}, and got a {type(thing).__name__}.{hint}")


def per(space: StateSpace, trait: str) -> str:
    if isinstance(space.traits[trait], Continuous):
        return f"per unit of {literal(trait)}"
    return f"in each {literal(trait)}"


def time_axis(ax: Axes, steps: int) -> None:
    ax.set(xlabel="time (censuses)", xlim=(0, steps or 1))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def trait_axis(ax: Axes, space: StateSpace, name: str, when: str = "", axis: str = "x") -> None:
    """Label an axis with a trait, and give it that trait's limits or class names."""
    trait, along = space.traits[name], ax.xaxis if axis == "x" else ax.yaxis
    along.set_label_text(f"{literal(space.label(name))}{when and ', ' + when}")
    ax.set(**{f"{axis}lim": extent(space, name)})
    if isinstance(trait, Classes) and trait.n <= 12:
        along.set_ticks(trait.points, [literal(each) for each in trait.names])
    elif isinstance(trait, Classes):
        every = slice(None, None, -(-trait.n // 8))
        along.set_ticks(trait.points[every], [literal(each) for each in trait.names[every]])
    elif isinstance(trait, Age | Integer):
        along.set_major_locator(MaxNLocator(integer=True))


def extent(space: StateSpace, name: str) -> tuple[float, float]:
    trait = space.traits[name]
    return (trait.lower, trait.upper) if isinstance(trait, BoundedTrait) else (-0.5, trait.n - 0.5)


def curve(ax: Axes, space: StateSpace, name: str, values: ArrayLike, **style: Any) -> Line2D:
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
    for name, artist in artists.items():
        artist.set_label(literal(name))
    ax.legend(list(artists.values()), [literal(name) for name in artists], loc=where, ncols=columns)


def heat_map(
    ax: Axes, space: StateSpace, name: str, surface: ArrayLike, unit: str, least: float = 0
) -> None:
    """A surface over a trait now and next. Its colours are logarithmic from `least`, if given."""
    values = np.asarray(surface)
    top, log = values.max() or 1.0, least > 0
    norm = LogNorm(least, top) if log else Normalize(0, top)
    shown = np.maximum(values, top * 1e-30) if log else values
    box = (*extent(space, name), *extent(space, name))
    image = ax.add_image(Cells(ax, norm=norm, origin="lower", interpolation="nearest"))
    image.set(data=shown, extent=box, clip_path=ax.patch)
    trait_axis(ax, space, name, "now")
    trait_axis(ax, space, name, "next", axis="y")
    if isinstance(space.traits[name], Classes):
        ax.set_ylim(box[1], box[0])  # as a matrix is written
    look: dict[str, Any] = {"label": unit, "extend": "min" if log else "neither", "pad": 0.03}
    # A colour bar is slow to make, and an explorer's frame seldom needs a new one.
    if (later := getattr(ax.figure, "later", None)) is None:
        ax.figure.colorbar(image, ax=ax, **look)
    else:
        later.append(lambda: ax.figure.colorbar(image, ax=ax, **look))
        vars(ax)["colour_bar"] = look, image.norm  # so that a change in either is noticed


def name_parts(ax: Axes, points: np.ndarray, parts: Mapping[str, np.ndarray]) -> None:
    """Write each transition's name on a kernel, beside the middle of its ridge."""
    taken: list[np.ndarray] = []
    to_axes = ax.transLimits.transform
    for name, values in parts.items():
        if not (weights := np.cumsum(values.sum(axis=0) ** 0.3))[-1] > 0:
            continue
        column = np.searchsorted(weights, weights[-1] / 2)
        at = to_axes([points[column], points[values[:, column].argmax()]]) + np.array([0, 0.13])
        at = at.clip([0.02, 0.05], [0.98, 0.94])
        while any((np.abs(at - other) < [0.4, 0.09]).all() for other in taken) and at[1] < 2:
            at[1] += 0.05
        taken.append(at)
        if at[1] < 0.96:
            align = "left" if at[0] < 0.25 else "right" if at[0] > 0.75 else "center"
            box = {"boxstyle": "square,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
            style: dict[str, Any] = {"ha": align, "va": "center", "size": 8, "bbox": box}
            ax.text(at[0], at[1], literal(name), transform=ax.transAxes, clip_on=True, **style)
