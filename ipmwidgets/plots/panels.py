"""The built-in panels. Each is a function `(model, ax)`, with further options by keyword.

Name one in `ipm.plot` or `ipm.explore` by a string, or set its options with `functools.partial`.
A density-dependent model is drawn at its equilibrium, or when rare if it cannot persist. `trait`
is by default the first continuous one, and the others are averaged over the stable population.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from ipmwidgets.analysis.states import Start, average, mixing_weights
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Classes, Continuous
from ipmwidgets.model import IPM, internals, linear_model
from ipmwidgets.plots.drawing import (
    DASHES,
    bars,
    curve,
    heat_map,
    legend,
    name_parts,
    per,
    require,
    time_axis,
    trait_axis,
)
from ipmwidgets.plots.lives import at_death, founders, lifespan, passage, survivorship
from ipmwidgets.plots.studies import (
    bifurcation,
    by_parameter,
    contributions,
    extinction_risk,
    fan,
    stochastic_elasticity,
)
from ipmwidgets.plots.style import literal

__all__ = [
    "at_death",
    "bifurcation",
    "by_parameter",
    "column",
    "contributions",
    "elasticity",
    "eviction",
    "extinction_risk",
    "fan",
    "founders",
    "growth",
    "kernel",
    "lifespan",
    "passage",
    "projection",
    "reproduction",
    "reproductive_value",
    "sensitivity",
    "spectrum",
    "stable_distribution",
    "stochastic_elasticity",
    "survival",
    "survivorship",
]


def kernel(model: IPM, ax: Axes, trait: str | None = None, transition: str | None = None) -> None:
    """The kernel. The colour scale is logarithmic, so that growth and recruitment both show."""
    model, space, trait = _view(model, trait)
    matrix = isinstance(space.traits[trait], Classes)
    # The scale reaches well below the peak of the faintest transition, within reason.
    names = [
        block.transition.name for block in internals(model).kernel.part(transition).sub_kernels
    ]
    parts = {name: model.kernel(name, trait=trait).to_numpy() for name in names}
    peaks = [part.max() for part in parts.values()]
    top = max(peaks, default=0)
    least = np.clip(min(filter(None, peaks), default=0) / 30, top * 1e-10, top / 300)
    surface = model.kernel(transition, trait=trait) if model.stages else sum(parts.values())
    unit = "individuals" if matrix else f"individuals {per(space, trait)}"
    heat_map(ax, space, trait, surface, unit, 0 if matrix else least)
    if len(parts) > 1 and not matrix:
        name_parts(ax, space.points(trait), parts)
    ax.set_title(_titled("Projection matrix" if matrix else "Kernel", transition))


def column(model: IPM, ax: Axes, at: float | None = None, trait: str | None = None) -> None:
    """What one individual, in the bin nearest `at`, leaves by each transition."""
    model, space, trait = _view(model, trait)
    points = space.points(trait)
    if isinstance(space.traits[trait], Classes) and at is not None:
        at = space.index(trait).get_loc(at) if at in space.index(trait) else np.inf
    low, high = points[0] - np.ptp(points) / len(points), points[-1] + np.ptp(points) / len(points)
    if at is not None and not low <= at <= high:
        raise ModelError(f"The model has no individuals at that {trait}. Stay within its limits.")
    nearest = len(points) // 2 if at is None else np.abs(points - at).argmin()
    lines = {
        name: curve(ax, space, trait, model.kernel(name, trait=trait).iloc[:, nearest], ls=dash)
        for name, dash in zip(model.transitions, DASHES * len(model.transitions), strict=False)
    }
    ax.axvline(points[nearest], color="0.4", lw=0.8, ls=":")
    legend(ax, lines, "upper right" if nearest < 0.6 * len(points) else "upper center")
    trait_axis(ax, space, trait, "next")
    ax.set(title="Fate of one individual", ylabel=f"individuals {per(space, trait)}")
    ax.set_ylim(bottom=0)


def stable_distribution(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """The stable distribution, by a trait or by "stage"."""
    if trait == "stage" or not _linear(model).traits:
        bars(ax, _linear(model).stable_distribution.by("stage"))
        ax.set(title="Stable distribution", ylabel="proportion")
        return
    model, space, trait = _view(model, trait)
    curve(ax, space, trait, model.stable_distribution.per_unit(trait))
    trait_axis(ax, space, trait)
    ax.set(title="Stable distribution", ylabel=f"proportion {per(space, trait)}")
    ax.set_ylim(bottom=0)


def reproductive_value(
    model: IPM, ax: Axes, trait: str | None = None, weighted: bool = True
) -> None:
    """Reproductive value, by a trait or by "stage"."""
    if trait == "stage" or not _linear(model).traits:
        bars(ax, _linear(model).reproductive_value.by("stage", weighted=weighted))
    else:
        model, space, trait = _view(model, trait)
        curve(ax, space, trait, model.reproductive_value.by(trait, weighted=weighted))
        trait_axis(ax, space, trait)
    ax.set(title="Reproductive value", ylabel="value (mean individual = 1)")
    ax.set_ylim(bottom=0)


def survival(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """The rate of each `Survival`."""
    _rates(model, ax, trait, survives=True)
    ax.set(title="Survival", ylabel="probability", ylim=(0, 1.03))


def reproduction(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """The rate of each `Reproduction`."""
    _rates(model, ax, trait, survives=False)
    ax.set(title="Reproduction", ylabel="offspring per individual")
    ax.set_ylim(bottom=0)


def growth(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """Survivors' mean next size and the middle 95%, with the 1:1 line and the limits."""
    model, space, trait = _view(model, trait)
    blocks = [b for b in internals(model).kernel.survival.sub_kernels if trait in b.next_traits]
    blocks = [b for b in blocks if trait in b.transition.source.traits]
    if not blocks:
        raise ModelError(f"No survivor's {trait} is drawn from a distribution, so nothing grows.")
    weights, lines = mixing_weights(internals(model).eigen.right), {}
    for block in blocks:
        distribution, source = block.next_traits[trait].distribution, block.transition.source
        curves = []
        for values in distribution.ppf(0.025), distribution.mean(), distribution.ppf(0.975):
            everywhere = np.zeros(space.size)
            source.view(everywhere)[...] = values
            curves.append(average(space, everywhere, weights, trait, stage=source.name))
        lines[block.transition.name] = line = curve(ax, space, trait, curves[1])
        low, _, high = curves
        ax.fill_between(space.points(trait), low, high, color=line.get_color(), alpha=0.2, lw=0)
    limits = space.bounded_traits[trait].ends
    ax.plot(limits, limits, color="0.3", lw=1, ls=":", gid="guide")
    for limit in limits:
        ax.axhline(limit, color="0.3", lw=0.8, ls="--", gid="guide")
    if len(lines) > 1:
        legend(ax, lines, "upper left")
    trait_axis(ax, space, trait, "now")
    ax.set(title="Growth", ylabel=f"{literal(space.label(trait))}, next")


def sensitivity(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """The sensitivity surface."""
    model, space, trait = _view(model, trait)
    heat_map(ax, space, trait, model.sensitivity().surface(trait), "change in λ per change in K")
    ax.set_title("Sensitivity")


def elasticity(
    model: IPM, ax: Axes, trait: str | None = None, transition: str | None = None
) -> None:
    """The elasticity surface; or bars, if `trait` is "transition" or "stage"."""
    if trait in ("transition", "stage") or not _linear(model).traits:
        bars(ax, _linear(model).elasticity(transition).by(trait or "transition"))
        ax.set_ylabel("elasticity")
    else:
        model, space, trait = _view(model, trait)
        area = isinstance(space.traits[trait], Continuous)
        unit = "share of λ" + f" per unit of {literal(trait)}²" * area
        heat_map(ax, space, trait, model.elasticity(transition).surface(trait), unit)
    ax.set_title(_titled("Elasticity", transition))


def spectrum(model: IPM, ax: Axes, count: int = 10) -> None:
    """The largest eigenvalues in the complex plane, and the circle through λ."""
    values = _linear(model).spectrum(count)
    circle = abs(values[0]) * np.exp(1j * np.linspace(0, 2 * np.pi, 121))
    ax.plot(circle.real, circle.imag, color="0.5", lw=1)
    marks = {
        "λ": ax.plot(values[:1].real, values[:1].imag, "D", color="C1")[0],
        "others": ax.plot(values[1:].real, values[1:].imag, "o", color="C0")[0],
    }
    legend(ax, marks)
    reach = 1.1 * abs(values[0]) or 1
    ax.set(xlim=(-reach, 1.5 * reach), ylim=(-reach, reach), aspect="equal")
    ax.set(title="Eigenvalues", xlabel="real part", ylabel="imaginary part")


def projection(
    model: IPM, ax: Axes, start: Start | Callable[[IPM], Start] | None = None, steps: int = 30
) -> None:
    """The population through time, by default from 100 newborns.

    `start` is a population, a list of counts, or a function of the model that gives one.
    """
    require(model, IPM, "a model")
    start = start(model) if callable(start) else _newborns(model) if start is None else start
    totals = model.project(start, steps).totals
    ax.plot(totals.index, totals.to_numpy(), marker="o", markersize=2.5)
    if not internals(model).depends_on_density and totals.min() > 0:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    time_axis(ax, steps)
    ax.set(title="Projection", ylabel="individuals")


def eviction(model: IPM, ax: Axes, trait: str | None = None) -> None:
    """ε, the share of survivors evicted, and ρ, the share of all individuals."""
    report = _linear(model).eviction(trait)
    space, trait, table = report._space, report._trait, report.table
    lines = {
        "ε, of survivors": curve(ax, space, trait, table["epsilon"]),
        "ρ, of everyone": curve(ax, space, trait, table["rho"], ls="--"),
    }
    legend(ax, lines, "upper center", columns=2)
    trait_axis(ax, space, trait, "now")
    top = max(1.25 * table["epsilon"].max(), 0.01)
    ax.set(title="Eviction", ylabel="share evicted", ylim=(-0.02 * top, top))


def _linear(model: IPM) -> IPM:
    require(model, IPM, "a model")
    return linear_model(model)


def _view(model: IPM, trait: str | None) -> tuple[IPM, StateSpace, str]:
    model = _linear(model)
    return model, internals(model).space, internals(model).space.trait_name(trait)


def _titled(title: str, transition: str | None) -> str:
    return title if transition is None else f"{title}: {literal(transition)}"


def _rates(model: IPM, ax: Axes, trait: str | None, survives: bool) -> None:
    model, space, trait = _view(model, trait)
    part = internals(model).kernel.survival if survives else internals(model).kernel.reproduction
    weights, lines = mixing_weights(internals(model).eigen.right), {}
    for block, dash in zip(part.sub_kernels, DASHES * len(part.sub_kernels), strict=False):
        source = block.transition.source
        if trait in source.traits:
            rates = part.part(block.transition.name).per_state()
            values = average(space, rates, weights, trait, stage=source.name)
            lines[block.transition.name] = curve(ax, space, trait, values, ls=dash)
    if len(lines) > 1:
        legend(ax, lines, "upper left")
    trait_axis(ax, space, trait)


def _newborns(model: IPM) -> np.ndarray:
    """100 individuals like the offspring of the stable population, or else in the first state."""
    if internals(model).space.size == 1:
        return np.array([100.0])
    kernel, stable = internals(_linear(model)).kernel, internals(_linear(model)).eigen.right
    births = Kernel(
        kernel.space, [block for block in kernel.sub_kernels if block.transition.reproduces]
    )
    born = births.forward(mixing_weights(stable))
    return 100 * (born / born.sum() if born.any() else np.eye(1, kernel.size)[0])
