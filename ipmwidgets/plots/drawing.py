"""The axes, curves, bars, legends and heat maps that panels are made of.

Most of these take a model's `StateSpace` and the name of one trait in it. From those they know the
mesh, the limits and the label, and whether the trait is continuous or comes in classes.

A *panel* is a function that draws on one matplotlib axes. An *explorer*, made by `ipm.explore`,
draws its panels again whenever a slider moves. `literal` escapes a user's text, so that matplotlib
does not read it as a formula.
"""

import math
from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Age, BoundedTrait, Classes, Continuous, Integer
from ipmwidgets.plots.cells import Cells
from ipmwidgets.plots.style import literal

Name = TypeVar("Name", bound=Hashable)
LegendPlace = Literal["upper left", "upper center", "upper right", "lower left", "lower right"]

# Curves on one axes take these in turn, so that they can be told apart without their colours.
DASHES = ["-", "--", "-.", ":"]

# An axis has room to name this many classes. With more, it names a few at even steps.
_MOST_CLASSES_ALL_NAMED = 12
_MOST_NAMES_OF_MANY_CLASSES = 8
# A logarithmic colour scale would leave a 0 blank. So a 0 is raised to this share of the peak,
# which is far below the bottom of any scale, and takes the lowest colour.
_ALMOST_ZERO = 1e-30


def require(thing: object, kind: type, wanted: str) -> None:
    """Raise an error unless a panel was given the `kind` of thing that it draws.

    `wanted` is that kind in words, such as "a model".
    """
    if isinstance(thing, kind):
        return
    message = f"This panel draws {wanted}, and got a {type(thing).__name__}."
    if callable(thing):
        message += " Call it, as in `thistle()`."
    raise ModelError(message)


def per_unit_label(space: StateSpace, trait: str) -> str:
    """Return the end of a label for an amount: "per unit of size", or "in each age"."""
    if isinstance(space.traits[trait], Continuous):
        return f"per unit of {literal(trait)}"
    return f"in each {literal(trait)}"


def time_axis(ax: Axes, steps: int) -> None:
    """Make the x axis count censuses from 0 to `steps`, with ticks at round whole numbers."""
    end = 1 if steps == 0 else steps  # an axis must have some length
    ax.set(xlabel="time (censuses)", xlim=(0, end))
    ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10]))


def trait_axis(ax: Axes, space: StateSpace, name: str, when: str = "", axis: str = "x") -> None:
    """Label the "x" or "y" axis with a trait, and give it that trait's limits or class names.

    `when` is a word to follow the label, such as "now" or "next".
    """
    chosen_axis: Axis
    if axis == "x":
        chosen_axis = ax.xaxis
        ax.set_xlim(extent(space, name))
    else:
        chosen_axis = ax.yaxis
        ax.set_ylim(extent(space, name))

    label = literal(space.label(name))
    chosen_axis.set_label_text(f"{label}, {when}" if when else label)

    trait = space.traits[name]
    if isinstance(trait, Classes):
        step = 1
        if trait.n > _MOST_CLASSES_ALL_NAMED:
            step = math.ceil(trait.n / _MOST_NAMES_OF_MANY_CLASSES)
        class_names = [literal(each) for each in trait.names[::step]]
        chosen_axis.set_ticks(trait.points[::step], class_names)
    elif isinstance(trait, Age | Integer):
        chosen_axis.set_major_locator(MaxNLocator(integer=True))


def extent(space: StateSpace, name: str) -> tuple[float, float]:
    """Return the two ends of a trait's axis. Ages and classes are 1 wide, and centred on 0, 1, …"""
    trait = space.traits[name]
    if isinstance(trait, BoundedTrait):
        return trait.lower, trait.upper
    return -0.5, trait.n - 0.5


def curve(ax: Axes, space: StateSpace, name: str, values: ArrayLike, **style: Any) -> Line2D:
    """Draw one value per bin: a line for a continuous trait, and joined dots for a discrete one.

    `style` is passed on to matplotlib's `plot`.
    """
    marker = "" if isinstance(space.traits[name], Continuous) else "o"
    (line,) = ax.plot(space.points(name), np.asarray(values), marker=marker, **style)
    return line


def bars(ax: Axes, values: pd.Series) -> None:
    """Draw a bar for each value. The Series' index names the bars, and its name labels the axis."""
    positions = range(len(values))
    ax.bar(positions, values.to_numpy(), color="C0")
    ax.set_xticks(positions, [literal(name) for name in values.index])
    ax.set_xlabel(str(values.index.name))


def legend(
    ax: Axes, artists: Mapping[Name, Artist], where: LegendPlace = "upper right", columns: int = 1
) -> None:
    """Name these lines or marks in a legend. Its place is fixed, so a slider never moves it."""
    labels = [literal(name) for name in artists]
    for label, artist in zip(labels, artists.values(), strict=True):
        artist.set_label(label)  # description.py reads the name from here
    # Left to find the labels itself, matplotlib would skip a name that starts with an underscore.
    ax.legend(list(artists.values()), labels, loc=where, ncols=columns)


def heat_map(
    ax: Axes, space: StateSpace, name: str, surface: ArrayLike, unit: str, least: float = 0
) -> None:
    """Draw a surface such as K(y, x) in colour, with the trait now across and the trait next up.

    `surface` has a row for each next bin and a column for each present bin, and `unit` labels its
    colour bar. If `least` is above 0, the colours are on a logarithmic scale that starts there.
    Otherwise the scale is linear, and starts at 0.
    """
    values = np.asarray(surface)
    peak = values.max()
    if peak == 0:
        peak = 1.0  # a colour scale must have some length

    is_logarithmic = least > 0
    if is_logarithmic:
        scale: Normalize = LogNorm(least, peak)
        values = np.maximum(values, peak * _ALMOST_ZERO)
    else:
        scale = Normalize(0, peak)

    lower, upper = extent(space, name)
    image = Cells(ax, norm=scale, origin="lower", interpolation="nearest")
    ax.add_image(image)
    image.set(data=values, extent=(lower, upper, lower, upper), clip_path=ax.patch)
    trait_axis(ax, space, name, when="now")
    trait_axis(ax, space, name, when="next", axis="y")
    if isinstance(space.traits[name], Classes):
        ax.set_ylim(upper, lower)  # the first row is at the top, as a matrix is written

    # A pointed end on the bar says that its lowest colour also stands for all smaller values.
    pointed_end = "min" if is_logarithmic else "neither"
    _add_colour_bar(ax, image, {"label": unit, "extend": pointed_end, "pad": 0.03})


def _add_colour_bar(ax: Axes, image: AxesImage, options: dict[str, Any]) -> None:
    """Add a colour bar, or in an explorer leave instructions for adding one if it is needed.

    A colour bar is slow to make, and an explorer can usually keep the picture of the last one. So
    this function and widgets/explorer/backdrop.py have agreed on two attributes:

    `figure.later`    A list that only an explorer's figure has. The explorer calls each function
                      in it if it has to draw the whole figure, and otherwise never does.
    `ax.colour_bar`   All that decides how the bar would look. The explorer compares it with the
                      last frame's, to see whether the picture that it kept is still right.
    """

    def add() -> None:
        ax.figure.colorbar(image, ax=ax, **options)

    postponed = getattr(ax.figure, "later", None)
    if postponed is None:
        add()
    else:
        postponed.append(add)
        vars(ax)["colour_bar"] = (options, image.norm)


def is_colour_bar(ax: Axes) -> bool:
    """Return whether these axes hold a colour bar, which a figure lists among its panels' axes.

    matplotlib has no documented way to ask. It labels the axes that it makes for a colour bar
    "<colorbar>", and a test in tests/plots/test_panels.py fails if it ever stops.
    """
    return ax.get_label() == "<colorbar>"
