"""Panels of the kernel K(y, x): its surface, one column, how λ responds to it, and eviction.

Here x is the value of a trait now, and y is its value at the next census. A *ridge* is the band of
high values that one transition makes in the heat map of a kernel.

Most panels start with `view_along`, which returns a `View`: the model with any densities held
fixed, its mesh (`space`), and the name of the trait to draw along.
"""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.traits import Classes, Continuous
from ipmwidgets.model import IPM, internals
from ipmwidgets.plots.drawing import (
    DASHES,
    bars,
    curve,
    heat_map,
    legend,
    per_unit_label,
    trait_axis,
)
from ipmwidgets.plots.ridge_labels import label_ridges
from ipmwidgets.plots.style import literal
from ipmwidgets.plots.view import View, model_to_draw, view_along

# A kernel's colour scale reaches this many times below the peak of its faintest transition, so
# that even that one shows as a ridge with sides.
_DEPTH_BELOW_FAINTEST_PEAK = 30
# The scale always reaches this many times below its top, or the tails of a ridge would be hidden.
_SHORTEST_SCALE = 300
# The scale's lowest value, or foot, is never below this share of its top. Otherwise too few colours
# would be left for each ridge.
_LOWEST_FOOT = 1e-10
# The eviction panel's axis reaches at least this share, so that a trifling loss looks trifling.
_LEAST_EVICTION_AXIS = 0.01


def kernel(model: IPM, ax: Axes, trait: str | None = None, transition: str | None = None) -> None:
    """Draw the kernel K(y, x) as a heat map, with each transition named beside its ridge.

    The colour scale is logarithmic, so that growth and recruitment both show. A matrix model is
    drawn as its matrix, on a linear scale.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on both axes. By default it is the first `Continuous` or `Integer` one.
    transition
        The name of one transition, or "P" or "F". By default it is the whole kernel.

    Examples
    --------
    >>> from functools import partial
    >>> panel = partial(ipm.panels.kernel, transition="growth")
    >>> figure = ipm.plot(ipm.species.platte_thistle(), panel)
    >>> figure.axes[0].get_title("left")
    'Kernel: growth'
    """
    view = view_along(model, trait)
    surfaces = {}
    for sub_kernel in internals(view.model).kernel.part(transition).sub_kernels:
        name = sub_kernel.transition.name
        surfaces[name] = view.model.kernel(name, trait=view.trait).to_numpy()

    whole: ArrayLike
    if view.model.stages:
        # Each transition's surface is per individual of the stage that it leaves. Those of
        # different stages cannot simply be added, so the model weights them.
        whole = view.model.kernel(transition, trait=view.trait)
    else:
        whole = sum(surfaces.values())

    if isinstance(view.space.traits[view.trait], Classes):
        heat_map(ax, view.space, view.trait, whole, "individuals")
        ax.set_title(_title("Projection matrix", transition))
        return

    unit = f"individuals {per_unit_label(view.space, view.trait)}"
    heat_map(ax, view.space, view.trait, whole, unit, least=_foot_of_scale(surfaces))
    if len(surfaces) > 1:
        label_ridges(ax, view.space.points(view.trait), surfaces)
    ax.set_title(_title("Kernel", transition))


def _foot_of_scale(surfaces: Mapping[str, np.ndarray]) -> float:
    """Return the least value on a logarithmic colour scale that shows all of these surfaces."""
    peaks = [surface.max() for surface in surfaces.values()]
    highest = max(peaks, default=0)
    # A transition that is 0 everywhere has no ridge to show, and so is passed over.
    faintest = min((peak for peak in peaks if peak != 0), default=0)
    wanted = faintest / _DEPTH_BELOW_FAINTEST_PEAK
    return np.clip(wanted, highest * _LOWEST_FOOT, highest / _SHORTEST_SCALE)


def column(model: IPM, ax: Axes, at: float | None = None, trait: str | None = None) -> None:
    """Draw one column of the kernel: what one individual leaves at the next census.

    There is a curve for each transition, and a dotted line at the individual's present value.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    at
        The individual's value of the trait, for which the nearest bin is used, or the name of its
        class. By default it is in the middle bin.
    trait
        The trait on the x axis. By default it is the first `Continuous` or `Integer` one.

    Examples
    --------
    >>> from functools import partial
    >>> figure = ipm.plot(ipm.species.platte_thistle(), partial(ipm.panels.column, at=2.5))
    >>> [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    ['growth', 'seedlings']
    """
    view = view_along(model, trait)
    points = view.space.points(view.trait)
    present_bin = _bin_of(view, at)

    lines = {}
    for name, dash in zip(view.model.transitions, cycle(DASHES)):
        at_next_census = view.model.kernel(name, trait=view.trait).iloc[:, present_bin]
        lines[name] = curve(ax, view.space, view.trait, at_next_census, linestyle=dash)
    ax.axvline(points[present_bin], color="0.4", linewidth=0.8, linestyle=":")

    # A large individual's curves peak on the right, so the legend then keeps out of that corner.
    is_large = present_bin >= 0.6 * len(points)
    legend(ax, lines, "upper center" if is_large else "upper right")
    trait_axis(ax, view.space, view.trait, when="next")
    ax.set(
        title="Fate of one individual",
        ylabel=f"individuals {per_unit_label(view.space, view.trait)}",
    )
    ax.set_ylim(bottom=0)


def _bin_of(view: View, value: float | None) -> int:
    """Return the index of the class of this name, or of the bin nearest to this value."""
    points = view.space.points(view.trait)
    if value is None:
        return len(points) // 2

    if isinstance(view.space.traits[view.trait], Classes):
        class_names = view.space.index(view.trait)
        if value in class_names:
            return class_names.get_loc(value)
    else:
        # The outermost points are the middles of their bins, so allow about a bin beyond them.
        margin = np.ptp(points) / len(points)
        if points[0] - margin <= value <= points[-1] + margin:
            return int(np.abs(points - value).argmin())
    raise ModelError(f"The model has no individuals at that {view.trait}. Stay within its limits.")


def sensitivity(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Draw the sensitivity of λ to the kernel, v(y) w(x) / ⟨v, w⟩, as a heat map.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on both axes. By default it is the first `Continuous` or `Integer` one.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "sensitivity")
    """
    view = view_along(model, trait)
    surface = view.model.sensitivity().surface(view.trait)
    heat_map(ax, view.space, view.trait, surface, "change in λ per change in K")
    ax.set_title("Sensitivity")


def elasticity(
    model: IPM, ax: Axes, trait: str | None = None, transition: str | None = None
) -> None:
    """Draw the elasticity of λ to the kernel, as a heat map or as bars of its totals.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on both axes, by default the first `Continuous` or `Integer` one. With
        "transition" or "stage", there is a bar for each transition or stage. A model with no traits
        has a bar for each transition.
    transition
        The name of one transition, or "P" or "F". By default it is the whole kernel.

    Examples
    --------
    >>> from functools import partial
    >>> panel = partial(ipm.panels.elasticity, trait="transition")
    >>> figure = ipm.plot(ipm.species.platte_thistle(), panel)
    >>> [f"{bar.get_height():.2f}" for bar in figure.axes[0].patches]
    ['0.73', '0.27']
    """
    model = model_to_draw(model)
    if trait in ("transition", "stage") or not model.traits:
        bars(ax, model.elasticity(transition).by(trait or "transition"))
        ax.set_ylabel("elasticity")
    else:
        view = view_along(model, trait)
        unit = "share of λ"
        if isinstance(view.space.traits[view.trait], Continuous):
            unit += f" per unit of {literal(view.trait)}²"
        surface = model.elasticity(transition).surface(view.trait)
        heat_map(ax, view.space, view.trait, surface, unit)
    ax.set_title(_title("Elasticity", transition))


def eviction(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Draw the share of individuals that is lost over the limits, against their present size.

    One curve is ε, the share of survivors that is evicted. The other is ρ, the share of all
    individuals.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on the x axis. By default it is the first in which survivors grow.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "eviction")
    """
    model = model_to_draw(model)
    space = internals(model).space
    table = model.eviction(trait).table
    trait = str(table.index.name)  # the report chooses the trait, if none was given
    lines = {
        "ε, of survivors": curve(ax, space, trait, table["epsilon"]),
        "ρ, of everyone": curve(ax, space, trait, table["rho"], linestyle="--"),
    }
    legend(ax, lines, "upper center", columns=2)
    trait_axis(ax, space, trait, when="now")
    # There is room above the curves for the legend, and a little below so that a 0 can be seen.
    top = max(1.25 * table["epsilon"].max(), _LEAST_EVICTION_AXIS)
    ax.set(title="Eviction", ylabel="share evicted", ylim=(-0.02 * top, top))


def _title(title: str, transition: str | None) -> str:
    """Return a panel's title, followed by the name of the transition if it shows only one."""
    if transition is None:
        return title
    return f"{title}: {literal(transition)}"
