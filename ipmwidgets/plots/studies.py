"""Panels for the results of studies over many models."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ipmwidgets.kernel.traits import bin_width
from ipmwidgets.model import internals
from ipmwidgets.plots.drawing import (
    DASHES,
    bars,
    curve,
    legend,
    per,
    require,
    time_axis,
    trait_axis,
)
from ipmwidgets.plots.style import literal
from ipmwidgets.studies.bifurcations import Bifurcation
from ipmwidgets.studies.comparisons import Comparison
from ipmwidgets.studies.year_elasticity import StochasticElasticity
from ipmwidgets.studies.years import Fan


def bifurcation(diagram: Bifurcation, ax: Axes) -> None:
    """The result of `ipm.bifurcation`: long-run totals, and the unstable equilibria."""
    require(diagram, Bifurcation, "the result of ipm.bifurcation")
    unstable = diagram.equilibria.query("not stable")["total"]
    marks = {
        "long run": ax.plot(diagram.long_run, ".", markersize=2.5)[0],
        "unstable equilibrium": ax.plot(unstable, "x", markersize=3, markeredgewidth=0.8)[0],
    }
    legend(ax, marks, "upper left")
    name = literal(diagram.long_run.index.name).replace("_", " ")
    ax.set(title="Bifurcation diagram", xlabel=name, ylabel="individuals")


def fan(futures: Fan, ax: Axes, threshold: float | None = None) -> None:
    """The result of `VaryingYears.project`: the median, the middle 50% and the middle 90%."""
    require(futures, Fan, "the result of VaryingYears.project")
    totals = futures.totals
    bands = np.quantile(totals, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
    marks: dict[str, Any] = {"median": ax.plot(totals.index, bands[2], color="C0")[0]}
    for name, low, alpha in ("middle 50%", 1, 0.35), ("middle 90%", 0, 0.15):
        band = bands[low], bands[-1 - low]
        marks[name] = ax.fill_between(totals.index, *band, color="C0", alpha=alpha, lw=0)
    if threshold is not None:
        marks["threshold"] = ax.axhline(threshold, color="C1", lw=1, ls="--")
    if bands.min() > 0:
        ax.set_yscale("log")
    legend(ax, marks, "upper left")
    time_axis(ax, len(totals) - 1)
    ax.set(title="Simulated futures", ylabel="individuals")


def extinction_risk(futures: Fan, ax: Axes, threshold: float = 1) -> None:
    """The share of the futures that have fallen below `threshold`, through time."""
    require(futures, Fan, "the result of VaryingYears.project")
    ax.plot(futures.extinction_risk(threshold), color="C1", drawstyle="steps-post")
    time_axis(ax, len(futures.totals) - 1)
    ax.set(title="Quasi-extinction risk", ylabel="share of runs so far", ylim=(-0.02, 1.02))


def stochastic_elasticity(
    result: StochasticElasticity, ax: Axes, trait: str = "transition"
) -> None:
    """The result of `VaryingYears.elasticity`, by "transition", by "stage" or by a trait."""
    require(result, StochasticElasticity, "the result of VaryingYears.elasticity")
    space, values = result._space, result.by(trait)
    if trait in space.traits:
        curve(ax, space, trait, values / bin_width(space.traits[trait]))
        trait_axis(ax, space, trait)
        ax.set_ylabel(f"elasticity {per(space, trait)}")
    else:
        bars(ax, values)
        ax.set_ylabel("elasticity")
    ax.set_title("Stochastic elasticity")


def by_parameter(table: pd.DataFrame, ax: Axes) -> None:
    """The result of `parameter_sensitivity`: curves if it is by a trait, or else elasticities."""
    require(table, pd.DataFrame, "the result of ipm.parameter_sensitivity")
    if table.columns.name != "parameter":
        _ranked(ax, table["elasticity"])
        ax.set(title="What could matter", xlabel="elasticity")
        return
    ax.axhline(0, color="0.5", lw=0.8)
    pairs = zip(table, DASHES * table.shape[1], strict=False)
    x = table.index if table.index.dtype.kind in "if" else list(map(literal, table.index))
    lines = {str(k).replace("_", " "): ax.plot(x, table[k], ls=dash)[0] for k, dash in pairs}
    legend(ax, lines, "upper left")
    name = literal(table.index.name)
    ax.set(title="Where a change matters", xlabel=name, ylabel=f"sensitivity of λ, by {name}")


def contributions(comparison: Comparison, ax: Axes, trait: str | None = None) -> None:
    """The result of `ipm.ltre`: by parameter, or by "transition", by "stage" or by a trait."""
    require(comparison, Comparison, "the result of ipm.ltre")
    what = "difference in λ" if comparison._paired else "variance of λ"
    model = comparison._models[0]
    if trait is None or trait not in model.traits:
        parts = comparison["contribution"] if trait is None else comparison.by(trait)
        _ranked(
            ax, pd.concat([parts, pd.Series({"(unexplained)": comparison.total - parts.sum()})])
        )
        ax.set(title="Contributions", xlabel=what)
        return
    space, lines = internals(model).space, {}
    ax.axhline(0, color="0.5", lw=0.8)
    for name, dash in zip(model.transitions, DASHES * len(model.transitions), strict=False):
        if (parts := comparison.by(trait, name)).any():
            lines[name] = curve(ax, space, trait, parts / bin_width(space.traits[trait]), ls=dash)
    legend(ax, lines, "lower left" if comparison.total < 0 else "upper left")
    trait_axis(ax, space, trait)
    ax.set(title="Contributions", ylabel=f"{what}, {per(space, trait)}")


def _ranked(ax: Axes, values: pd.Series) -> None:
    """Bars that lie on their sides, so that long names fit."""
    ax.barh(range(len(values)), values.to_numpy(), color=["C1" if x < 0 else "C0" for x in values])
    ax.set_yticks(range(len(values)), [literal(name).replace("_", " ") for name in values.index])
    ax.set_ylim(len(values) - 0.4, -0.6)
    ax.axvline(0, color="0.3", lw=0.8)
    ax.locator_params(axis="x", nbins=4)
