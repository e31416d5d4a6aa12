"""Panels for one cohort. Each takes a model, for its newborns, or the result of `model.cohort`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ipmwidgets.analysis.cohort import Cohort
from ipmwidgets.analysis.passage_times import Waiting
from ipmwidgets.analysis.states import space_of
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, linear_model
from ipmwidgets.plots.drawing import curve, legend, per_unit_label, require, trait_axis

# A cohort's tables run on until almost nobody is left, and that long tail would squeeze the rest of
# a picture. So a survivorship curve stops when this share of the cohort is left.
_LEAST_SURVIVORSHIP = 1e-3
# For the same reason, a distribution of times stops soon after it has covered this share.
_SHARE_OF_TIMES_SHOWN = 0.995
# From this many ages on, dots would run together, and are not drawn.
_TOO_MANY_DOTS = 40


def survivorship(model: IPM | Cohort, ax: Axes) -> None:
    """Draw the share of a cohort that is alive at each age, until one in a thousand is left.

    Parameters
    ----------
    model
        A model, whose newborns are followed, or a cohort from `IPM.cohort`.
    ax
        The matplotlib axes to draw on.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "survivorship")
    """
    alive = _cohort(model).life_table["survivorship"]
    ages_in_view = (alive >= _LEAST_SURVIVORSHIP).sum()
    alive = alive.iloc[: ages_in_view + 1]  # one more, so that the line runs to the edge
    ax.semilogy(alive, marker="o" if len(alive) < _TOO_MANY_DOTS else "", markersize=3)
    ax.set(
        title="Survivorship",
        xlabel="age (censuses)",
        ylabel="share alive",
        ylim=(_LEAST_SURVIVORSHIP, 1.2),
    )
    _tick_whole_ages(ax)


def lifespan(model: IPM | Cohort, ax: Axes) -> None:
    """Draw the distribution of lifespan, and its mean.

    Parameters
    ----------
    model
        A model, whose newborns are followed, or a cohort from `IPM.cohort`.
    ax
        The matplotlib axes to draw on.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "lifespan")
    """
    _draw_times(ax, _cohort(model).lifespan, "Lifespan", "censuses alive")


def passage(
    model: IPM | Cohort, ax: Axes, to: float | str | Mapping[str, float] | None = None
) -> None:
    """Draw the distribution of the age on reaching a size, a stage or a first offspring.

    Parameters
    ----------
    model
        A model, whose newborns are followed, or a cohort from `IPM.cohort`.
    ax
        The matplotlib axes to draw on.
    to
        What is to be reached: a value of the first `Continuous` or `Integer` trait, a stage's name,
        or a dict of values by trait. By default it is a first offspring.

    Examples
    --------
    >>> from functools import partial
    >>> figure = ipm.plot(ipm.species.platte_thistle(), partial(ipm.panels.passage, to=2.5))
    """
    cohort = _cohort(model)
    if to is None:
        _draw_times(ax, cohort.offspring.age_at_first, "First offspring", "age (censuses)")
        return

    if isinstance(to, str):
        waiting = cohort.passage(stage=to)
    elif isinstance(to, Mapping):
        waiting = cohort.passage(stage=None, **to)
    else:
        trait = space_of(cohort.start).trait_name(name=None)  # None asks for the default trait
        waiting = cohort.passage(stage=None, **{trait: to})
    _draw_times(ax, waiting, "Passage time", "age (censuses)")


def at_death(model: IPM | Cohort, ax: Axes, trait: str | None = None) -> None:
    """Draw a trait's distribution at the start of life, and at the last census alive.

    Parameters
    ----------
    model
        A model, whose newborns are followed, or a cohort from `IPM.cohort`.
    ax
        The matplotlib axes to draw on.
    trait
        The trait's name. By default it is the first `Continuous` or `Integer` one.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "at_death")
    """
    cohort = _cohort(model)
    space = space_of(cohort.start)
    trait = space.trait_name(trait)  # checks the name, or chooses the default for None
    lines = {
        "at death": curve(ax, space, trait, cohort.at_death.per_unit(trait)),
        "at the start": curve(ax, space, trait, cohort.start.per_unit(trait), ls="--"),
    }
    legend(ax, lines)
    trait_axis(ax, space, trait)
    ax.set(title="Where lives end", ylabel=f"proportion {per_unit_label(space, trait)}")
    ax.set_ylim(bottom=0)


def founders(model: IPM | Cohort, ax: Axes, most: int = 50) -> None:
    """Draw the probability that a population dies out by chance, against its number of founders.

    Parameters
    ----------
    model
        A model, whose newborns are the founders, or a cohort from `IPM.cohort`.
    ax
        The matplotlib axes to draw on.
    most
        The largest number of founders to show.

    Examples
    --------
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "founders")
    """
    cohort = _cohort(model)
    counts = range(1, most + 1)
    risks = [cohort.extinction_risk(count) for count in counts]
    ax.plot(counts, risks, color="C1")
    ax.set(title="Dying out by chance", xlabel="founders", ylabel="probability")
    ax.set(xlim=(0, most), ylim=(0, 1.02))


def _cohort(model: IPM | Cohort) -> Cohort:
    """Return a cohort as it is, or a model's cohort of newborns."""
    if isinstance(model, Cohort):
        return model
    require(model, IPM, "a model or its cohort")
    # A density-dependent model is taken at its equilibrium, or when rare if it cannot persist.
    return linear_model(model).cohort()


def _draw_times(ax: Axes, waiting: Waiting, title: str, x_label: str) -> None:
    """Draw the distribution of a waiting time as a histogram, with a dashed line at its mean."""
    if waiting.chance == 0:
        raise ModelError(f"{title}: this happens to nobody in the cohort.")
    probabilities = waiting.distribution
    times_short_of_share = (probabilities.cumsum() < _SHARE_OF_TIMES_SHOWN).sum()
    # Add the time that completes the share, and one more to show the tail falling away.
    probabilities = probabilities.iloc[: times_short_of_share + 2]

    edges = probabilities.index[0] + np.arange(len(probabilities) + 1) - 0.5
    ax.stairs(probabilities, edges, fill=True, color="C0", alpha=0.6)
    dot_size = 4 if len(probabilities) < _TOO_MANY_DOTS else 0
    ax.plot(probabilities, ".", color="C0", markersize=dot_size, label="probability")
    legend(ax, {"mean": ax.axvline(waiting.mean, color="C1", ls="--", lw=1.2)})
    ax.set(title=title, xlabel=x_label, ylabel="probability")
    _tick_whole_ages(ax)


def _tick_whole_ages(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
