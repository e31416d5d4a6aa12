"""Panels for one cohort. Each takes a model, for its newborns, or the result of `model.cohort`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ipmwidgets.analysis.cohort import Cohort
from ipmwidgets.analysis.waiting import Waiting
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, linear_model
from ipmwidgets.plots.drawing import curve, legend, per, require, trait_axis


def survivorship(model: IPM | Cohort, ax: Axes) -> None:
    """The share of a cohort that is alive at each age, until one in a thousand is left."""
    alive = _cohort(model).life_table["survivorship"]
    alive = alive.iloc[: (alive >= 1e-3).sum() + 1]
    ax.semilogy(alive, marker="o" if len(alive) < 40 else "", markersize=3)
    ax.set(title="Survivorship", xlabel="age (censuses)", ylabel="share alive", ylim=(1e-3, 1.2))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def lifespan(model: IPM | Cohort, ax: Axes) -> None:
    """The distribution of lifespan, and its mean."""
    _times(ax, _cohort(model).lifespan, "Lifespan", "censuses alive")


def passage(
    model: IPM | Cohort, ax: Axes, to: float | str | Mapping[str, float] | None = None
) -> None:
    """The time taken `to` a size, a stage or a dict of traits; by default, to a first offspring."""
    cohort = _cohort(model)
    if to is None:
        _times(ax, cohort.offspring.age_at_first, "First offspring", "age (censuses)")
        return
    if isinstance(to, str):
        waiting = cohort.passage(stage=to)
    else:
        traits = to if isinstance(to, Mapping) else {cohort._space.trait_name(None): to}
        waiting = cohort.passage(stage=None, **traits)
    _times(ax, waiting, "Passage time", "age (censuses)")


def at_death(model: IPM | Cohort, ax: Axes, trait: str | None = None) -> None:
    """A trait's distribution at the start of life, and at the last census alive."""
    cohort = _cohort(model)
    space, trait = cohort._space, cohort._space.trait_name(trait)
    lines = {
        "at death": curve(ax, space, trait, cohort.at_death.per_unit(trait)),
        "at the start": curve(ax, space, trait, cohort.start.per_unit(trait), ls="--"),
    }
    legend(ax, lines)
    trait_axis(ax, space, trait)
    ax.set(title="Where lives end", ylabel=f"proportion {per(space, trait)}")
    ax.set_ylim(bottom=0)


def founders(model: IPM | Cohort, ax: Axes, most: int = 50) -> None:
    """The chance that the line of 1 to `most` founders dies out."""
    cohort, numbers = _cohort(model), range(1, most + 1)
    ax.plot(numbers, [cohort.extinction_risk(count) for count in numbers], color="C1")
    ax.set(title="Dying out by chance", xlabel="founders", ylabel="probability")
    ax.set(xlim=(0, most), ylim=(0, 1.02))


def _cohort(model: IPM | Cohort) -> Cohort:
    if isinstance(model, Cohort):
        return model
    require(model, IPM, "a model or its cohort")
    return linear_model(model).cohort()


def _times(ax: Axes, waiting: Waiting, title: str, label: str) -> None:
    if not waiting.chance:
        raise ModelError(f"{title}: this happens to nobody in the cohort.")
    shares = waiting.distribution
    shares = shares.iloc[: (shares.cumsum() < 0.995).sum() + 2]
    edges = shares.index[0] + np.arange(len(shares) + 1) - 0.5
    ax.stairs(shares, edges, fill=True, color="C0", alpha=0.6)
    line = ax.plot(shares, ".", color="C0", markersize=4 * (len(shares) < 40))[0]
    line.set_label("probability")
    legend(ax, {"mean": ax.axvline(waiting.mean, color="C1", ls="--", lw=1.2)})
    ax.set(title=title, xlabel=label, ylabel="probability")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
