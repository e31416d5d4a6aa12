"""Panels of the vital rates: survival, growth and reproduction, against one trait.

A rate may depend on other traits too. It is then averaged over those, as they occur in the stable
population. The weights for that average come from `mixing_weights`: the stable distribution w, with
a little added to every state so that even an empty bin has an average.

Each panel starts with `view_along`, which returns a `View`: the model with any densities held
fixed, its mesh (`space`), and the name of the trait to draw along. A `SubKernel` is one transition.
"""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ipmwidgets.analysis.marginals import average, mixing_weights
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.model import IPM, internals
from ipmwidgets.plots.drawing import DASHES, curve, legend, trait_axis
from ipmwidgets.plots.style import literal
from ipmwidgets.plots.view import View, view_along


def survival(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Draw the probability of each `Survival` transition, against a trait.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on the x axis. By default it is the first `Continuous` or `Integer` one.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "survival")
    """
    view = view_along(model, trait)
    _draw_rates(ax, view, internals(view.model).kernel.survival)
    ax.set(title="Survival", ylabel="probability", ylim=(0, 1.03))


def reproduction(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Draw the offspring per individual by each `Reproduction` transition, against a trait.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The parent's trait, on the x axis. By default it is the first `Continuous` or `Integer` one.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "reproduction")
    """
    view = view_along(model, trait)
    _draw_rates(ax, view, internals(view.model).kernel.reproduction)
    ax.set(title="Reproduction", ylabel="offspring per individual")
    ax.set_ylim(bottom=0)


def _draw_rates(ax: Axes, view: View, part: Kernel) -> None:
    """Draw the rate of each transition in this part of the kernel, if its stage has the trait."""
    weights = mixing_weights(internals(view.model).eigen.right)
    lines = {}
    for sub_kernel, dash in zip(part.sub_kernels, cycle(DASHES)):
        transition = sub_kernel.transition
        if view.trait not in transition.source.traits:
            continue
        # This is the one transition's rate in each state, counting any who are then evicted.
        rate_by_state = part.part(transition.name).per_state()
        rate = average(view.space, rate_by_state, weights, view.trait, stage=transition.source.name)
        lines[transition.name] = curve(ax, view.space, view.trait, rate, linestyle=dash)
    if len(lines) > 1:
        legend(ax, lines, "upper left")
    trait_axis(ax, view.space, view.trait)


def growth(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Draw survivors' mean next size against their size now, in a band that holds 95% of them.

    The dotted 1:1 line is no change in size. The dashed lines are the trait's limits, so a band
    that crosses one is a sign of eviction.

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
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "growth")
    """
    view = view_along(model, trait)
    growing = []
    for sub_kernel in internals(view.model).kernel.survival.sub_kernels:
        has_trait_now = view.trait in sub_kernel.transition.source.traits
        if has_trait_now and view.trait in sub_kernel.next_traits:
            growing.append(sub_kernel)
    if not growing:
        raise ModelError(
            f"No survivor's {view.trait} is drawn from a distribution, so nothing grows."
        )

    lines = {}
    for sub_kernel in growing:
        lines[sub_kernel.transition.name] = _draw_growth_band(ax, view, sub_kernel)

    limits = view.space.bounded_traits[view.trait].ends
    ax.plot(limits, limits, color="0.3", linewidth=1, linestyle=":", gid="guide")
    for limit in limits:
        ax.axhline(limit, color="0.3", linewidth=0.8, linestyle="--", gid="guide")
    if len(lines) > 1:
        legend(ax, lines, "upper left")
    trait_axis(ax, view.space, view.trait, when="now")
    ax.set(title="Growth", ylabel=f"{literal(view.space.label(view.trait))}, next")


def _draw_growth_band(ax: Axes, view: View, sub_kernel: SubKernel) -> Line2D:
    """Draw one transition's mean next size and its middle 95%. Return the line of the mean."""
    source = sub_kernel.transition.source
    weights = mixing_weights(internals(view.model).eigen.right)

    def along_trait(values: ArrayLike) -> pd.Series:
        """Average values for the states of the source stage over all of its other traits."""
        by_state = np.zeros(view.space.size)
        source.view(by_state)[...] = values  # this fills that stage's part of the vector
        return average(view.space, by_state, weights, view.trait, stage=source.name)

    next_size = sub_kernel.next_traits[view.trait].distribution
    lower = along_trait(next_size.ppf(0.025))
    mean = along_trait(next_size.mean())
    upper = along_trait(next_size.ppf(0.975))

    line = curve(ax, view.space, view.trait, mean)
    points = view.space.points(view.trait)
    ax.fill_between(points, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0)
    return line
