"""Panels of a whole population: its structure in the long run, and its course through time.

`model_to_draw` holds any densities fixed, at equilibrium or else when rare. `view_along` does the
same, and also gives the mesh (`space`) and the name of the trait to draw along.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from ipmwidgets.analysis.marginals import mixing_weights
from ipmwidgets.analysis.states import Start
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.model import IPM, internals
from ipmwidgets.plots.drawing import (
    bars,
    curve,
    legend,
    per_unit_label,
    require,
    time_axis,
    trait_axis,
)
from ipmwidgets.plots.view import model_to_draw, view_along

# How many newborns a projection starts from, if it is given no start.
_USUAL_START = 100.0


def stable_distribution(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Draw the stable distribution w: the structure of the population in the long run.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on the x axis, by default the first `Continuous` or `Integer` one. With "stage",
        or for a model with no traits, there is a bar for each stage.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "stable_distribution")
    >>> figure.axes[0].get_ylabel()
    'proportion per unit of size'
    """
    model = model_to_draw(model)
    if trait == "stage" or not model.traits:
        bars(ax, model.stable_distribution.by("stage"))
        ax.set(title="Stable distribution", ylabel="proportion")
        return
    view = view_along(model, trait)
    curve(ax, view.space, view.trait, model.stable_distribution.per_unit(view.trait))
    trait_axis(ax, view.space, view.trait)
    ax.set(
        title="Stable distribution", ylabel=f"proportion {per_unit_label(view.space, view.trait)}"
    )
    ax.set_ylim(bottom=0)


def reproductive_value(
    model: IPM, ax: Axes, trait: str | None = None, weighted: bool = True
) -> None:
    """Draw reproductive value v, scaled so that it averages 1 in the stable population.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    trait
        The trait on the x axis, by default the first `Continuous` or `Integer` one. With "stage",
        or for a model with no traits, there is a bar for each stage.
    weighted
        Whether other traits are averaged as they occur in the stable population. If not, each of
        their bins counts equally.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "reproductive_value")
    """
    model = model_to_draw(model)
    if trait == "stage" or not model.traits:
        bars(ax, model.reproductive_value.by("stage", weighted=weighted))
    else:
        view = view_along(model, trait)
        values = model.reproductive_value.by(view.trait, weighted=weighted)
        curve(ax, view.space, view.trait, values)
        trait_axis(ax, view.space, view.trait)
    ax.set(title="Reproductive value", ylabel="value (mean individual = 1)")
    ax.set_ylim(bottom=0)


def spectrum(model: IPM, ax: Axes, count: int = 10) -> None:
    """Draw the kernel's largest eigenvalues in the complex plane, and the circle through λ.

    The farther the others lie inside the circle, the sooner a population forgets its start.

    Parameters
    ----------
    model
        The model. One that depends on density is drawn at its equilibrium.
    ax
        The matplotlib axes to draw on.
    count
        How many eigenvalues to draw, λ included.

    Examples
    --------
    >>> from functools import partial
    >>> figure = ipm.plot(ipm.species.platte_thistle(), partial(ipm.panels.spectrum, count=5))
    """
    eigenvalues = model_to_draw(model).spectrum(count)  # the largest comes first
    dominant = eigenvalues[0]
    others = eigenvalues[1:]

    radius = abs(dominant)
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = radius * np.exp(1j * angles)
    ax.plot(circle.real, circle.imag, color="0.5", linewidth=1)
    (dominant_mark,) = ax.plot([dominant.real], [dominant.imag], "D", color="C1")
    (other_marks,) = ax.plot(others.real, others.imag, "o", color="C0")
    legend(ax, {"λ": dominant_mark, "others": other_marks})

    reach = 1.1 * radius if radius > 0 else 1  # the axes need a size even if λ is 0
    # The x axis reaches farther to the right, to make room for the legend.
    ax.set(xlim=(-reach, 1.5 * reach), ylim=(-reach, reach), aspect="equal")
    ax.set(title="Eigenvalues", xlabel="real part", ylabel="imaginary part")


def projection(
    model: IPM, ax: Axes, start: Start | Callable[[IPM], Start] | None = None, steps: int = 30
) -> None:
    """Draw the total population through time.

    The scale is logarithmic, on which steady growth is a straight line, unless the model depends
    on density or the population reaches 0.

    Parameters
    ----------
    model
        The model. Any density dependence acts as the population changes.
    ax
        The matplotlib axes to draw on.
    start
        A population, a list with the count in each state, or a function of the model that gives
        either. By default it is 100 newborns.
    steps
        How many steps to take.

    Examples
    --------
    >>> from functools import partial
    >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]])
    >>> figure = ipm.plot(model, partial(ipm.panels.projection, start=[10, 0], steps=3))
    >>> figure.axes[0].lines[0].get_ydata().round(1).tolist()
    [10.0, 15.0, 35.0, 65.0]
    """
    require(model, IPM, "a model")
    if start is None:
        start = _USUAL_START * _newborn_proportions(model)
    elif callable(start):
        start = start(model)

    totals = model.project(start, steps).totals
    ax.plot(totals.index, totals.to_numpy(), marker="o", markersize=2.5)
    if not internals(model).depends_on_density and totals.min() > 0:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    time_axis(ax, steps)
    ax.set(title="Projection", ylabel="individuals")


def _newborn_proportions(model: IPM) -> np.ndarray:
    """Return the share of the stable population's offspring that is born into each state.

    That is F w, scaled to sum to 1. If the model has no births, everyone is in the first state.
    """
    all_in_first_state = np.zeros(internals(model).space.size)
    all_in_first_state[0] = 1
    if len(all_in_first_state) == 1:
        return all_in_first_state

    linear = internals(model_to_draw(model))
    # `kernel.reproduction` would refuse a matrix that was given whole, and not as P and F.
    births = [each for each in linear.kernel.sub_kernels if each.transition.reproduces]
    # `forward` multiplies by F, and `mixing_weights` is w with a little added to every state.
    born = Kernel(linear.kernel.space, births).forward(mixing_weights(linear.eigen.right))
    if not born.any():
        return all_in_first_state
    return born / born.sum()
