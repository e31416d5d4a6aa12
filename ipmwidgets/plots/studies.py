"""Panels for the results of studies over many models.

Each takes a result and a matplotlib Axes to draw on. `ipm.plot(result, "name")` makes the Axes.
"""

import itertools

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ipmwidgets.kernel.traits import bin_width
from ipmwidgets.model import internals
from ipmwidgets.plots.drawing import (
    DASHES,
    bars,
    curve,
    legend,
    per_unit_label,
    require,
    time_axis,
    trait_axis,
)
from ipmwidgets.plots.style import literal
from ipmwidgets.studies.bifurcations import Bifurcation
from ipmwidgets.studies.comparisons import Comparison, first_model, what_is_explained
from ipmwidgets.studies.year_elasticity import StochasticElasticity, space_of
from ipmwidgets.studies.year_projection import Fan


def bifurcation(diagram: Bifurcation, ax: Axes) -> None:
    """Draw a bifurcation diagram: the long-run totals, and the unstable equilibria.

    Parameters
    ----------
    diagram
        The result of `ipm.bifurcation`.
    ax
        The matplotlib Axes to draw on.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle
    >>> diagram = ipm.bifurcation(thistle, density_dependent=True, crowding=[0.5, 0.7])
    >>> figure = ipm.plot(diagram, "bifurcation")
    """
    require(diagram, Bifurcation, "the result of ipm.bifurcation")
    unstable = diagram.equilibria.query("not stable")["total"]
    [dots] = ax.plot(diagram.long_run, ".", markersize=2.5)
    [crosses] = ax.plot(unstable, "x", markersize=3, markeredgewidth=0.8)
    legend(ax, {"long run": dots, "unstable equilibrium": crosses}, "upper left")
    parameter = _as_words(diagram.long_run.index.name)
    ax.set(title="Bifurcation diagram", xlabel=parameter, ylabel="individuals")


def fan(futures: Fan, ax: Axes, threshold: float | None = None) -> None:
    """Draw simulated futures: their median, their middle 50% and their middle 90%.

    Parameters
    ----------
    futures
        The result of `VaryingYears.project`.
    ax
        The matplotlib Axes to draw on.
    threshold
        A number of individuals to mark with a line.

    Examples
    --------
    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> futures = ipm.VaryingYears([good, bad]).project(good.population(100), 20, rng=1)
    >>> figure = ipm.plot(futures, "fan")
    """
    require(futures, Fan, "the result of VaryingYears.project")
    times = futures.totals.index
    quantiles = np.quantile(futures.totals, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
    low, lower_quartile, median, upper_quartile, high = quantiles

    def band(bottom: np.ndarray, top: np.ndarray, opacity: float) -> Artist:
        return ax.fill_between(times, bottom, top, color="C0", alpha=opacity, linewidth=0)

    [median_line] = ax.plot(times, median, color="C0")
    marks = {
        "median": median_line,
        "middle 50%": band(lower_quartile, upper_quartile, opacity=0.35),
        "middle 90%": band(low, high, opacity=0.15),
    }
    if threshold is not None:
        marks["threshold"] = ax.axhline(threshold, color="C1", linewidth=1, linestyle="--")
    if quantiles.min() > 0:  # a logarithmic axis could not show a total of 0
        ax.set_yscale("log")
    legend(ax, marks, "upper left")
    time_axis(ax, len(times) - 1)
    ax.set(title="Simulated futures", ylabel="individuals")


def extinction_risk(futures: Fan, ax: Axes, threshold: float = 1) -> None:
    """Draw the share of simulated futures that have fallen below a threshold, through time.

    Parameters
    ----------
    futures
        The result of `VaryingYears.project`.
    ax
        The matplotlib Axes to draw on.
    threshold
        The number of individuals below which a population counts as lost.

    Examples
    --------
    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> futures = ipm.VaryingYears([good, bad]).project(good.population(100), 20, rng=1)
    >>> figure = ipm.plot(futures, lambda each, ax: ipm.panels.extinction_risk(each, ax, 30))
    """
    require(futures, Fan, "the result of VaryingYears.project")
    ax.plot(futures.extinction_risk(threshold), color="C1", drawstyle="steps-post")
    time_axis(ax, len(futures.totals) - 1)
    ax.set(title="Quasi-extinction risk", ylabel="share of runs so far", ylim=(-0.02, 1.02))


def stochastic_elasticity(
    result: StochasticElasticity, ax: Axes, trait: str = "transition"
) -> None:
    """Draw the elasticities of the stochastic growth rate.

    Parameters
    ----------
    result
        The result of `VaryingYears.elasticity`.
    ax
        The matplotlib Axes to draw on.
    trait
        "transition" or "stage" for a bar for each, or the name of a trait for a curve along it.

    Examples
    --------
    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> elasticity = ipm.VaryingYears([good, bad], order=[0, 1]).elasticity()
    >>> figure = ipm.plot(elasticity, "stochastic_elasticity")
    """
    require(result, StochasticElasticity, "the result of VaryingYears.elasticity")
    space = space_of(result)
    elasticities = result.by(trait)
    if trait in space.traits:
        curve(ax, space, trait, elasticities / bin_width(space.traits[trait]))
        trait_axis(ax, space, trait)
        ax.set_ylabel(f"elasticity {per_unit_label(space, trait)}")
    else:
        bars(ax, elasticities)
        ax.set_ylabel("elasticity")
    ax.set_title("Stochastic elasticity")


def by_parameter(table: pd.DataFrame, ax: Axes) -> None:
    """Draw each parameter's elasticity as a bar, or its sensitivity along a trait as a curve.

    Parameters
    ----------
    table
        The result of `ipm.parameter_sensitivity`. It is drawn as curves if it was made with `by`.
    ax
        The matplotlib Axes to draw on.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle
    >>> table = ipm.parameter_sensitivity(thistle, ["establishment", "growth_slope"])
    >>> figure = ipm.plot(table, "by_parameter")
    """
    require(table, pd.DataFrame, "the result of ipm.parameter_sensitivity")
    has_a_column_per_parameter = table.columns.name == "parameter"
    if has_a_column_per_parameter:
        _sensitivity_curves(ax, table)
    else:
        _horizontal_bars(ax, table["elasticity"])
        ax.set(title="What could matter", xlabel="elasticity")


def _sensitivity_curves(ax: Axes, table: pd.DataFrame) -> None:
    """Draw a curve for each column. The rows are the bins of a trait, or named stages."""
    _zero_line(ax)
    is_numeric = table.index.dtype.kind in "if"  # integers or floats
    positions = table.index if is_numeric else [literal(name) for name in table.index]
    lines = {}
    for parameter, dash in zip(table, itertools.cycle(DASHES)):
        [line] = ax.plot(positions, table[parameter], linestyle=dash)
        lines[str(parameter).replace("_", " ")] = line
    legend(ax, lines, "upper left")
    trait = literal(table.index.name)
    ax.set(title="Where a change matters", xlabel=trait, ylabel=f"sensitivity of λ, by {trait}")


def contributions(comparison: Comparison, ax: Axes, trait: str | None = None) -> None:
    """Draw the contributions of a life table response experiment.

    Parameters
    ----------
    comparison
        The result of `ipm.ltre`.
    ax
        The matplotlib Axes to draw on.
    trait
        By default there is a bar for each parameter. Give "transition" or "stage" for a bar for
        each of those, or the name of a trait for a curve along it for each transition.

    Examples
    --------
    >>> comparison = ipm.ltre(ipm.species.platte_thistle, {}, {"establishment": 0.06})
    >>> figure = ipm.plot(comparison, "contributions")
    """
    require(comparison, Comparison, "the result of ipm.ltre")
    if trait is None:
        _contribution_bars(ax, comparison, comparison["contribution"])
    elif trait in first_model(comparison).traits:
        _contribution_curves(ax, comparison, trait)
    else:
        _contribution_bars(ax, comparison, comparison.by(trait))


def _contribution_bars(ax: Axes, comparison: Comparison, parts: pd.Series) -> None:
    """Draw a bar for each part, and one for what they leave unexplained."""
    unexplained = pd.Series({"(unexplained)": comparison.total - parts.sum()})
    _horizontal_bars(ax, pd.concat([parts, unexplained]))
    ax.set(title="Contributions", xlabel=what_is_explained(comparison))


def _contribution_curves(ax: Axes, comparison: Comparison, trait: str) -> None:
    """Draw a curve along a trait for each transition that contributes anything."""
    model = first_model(comparison)
    space = internals(model).space
    _zero_line(ax)
    lines = {}
    for transition, dash in zip(model.transitions, itertools.cycle(DASHES)):
        per_bin = comparison.by(trait, transition)
        if per_bin.any():
            per_unit = per_bin / bin_width(space.traits[trait])
            lines[transition] = curve(ax, space, trait, per_unit, linestyle=dash)
    legend(ax, lines, "lower left" if comparison.total < 0 else "upper left")
    trait_axis(ax, space, trait)
    ax.set(
        title="Contributions",
        ylabel=f"{what_is_explained(comparison)}, {per_unit_label(space, trait)}",
    )


def _horizontal_bars(ax: Axes, values: pd.Series) -> None:
    """Draw bars that lie on their sides, so that long names fit."""
    positions = range(len(values))
    colours = ["C1" if value < 0 else "C0" for value in values]
    ax.barh(positions, values.to_numpy(), color=colours)
    ax.set_yticks(positions, [_as_words(name) for name in values.index])
    ax.set_ylim(len(values) - 0.4, -0.6)  # upside down, so that the first bar is at the top
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.locator_params(axis="x", nbins=4)


def _zero_line(ax: Axes) -> None:
    ax.axhline(0, color="0.5", linewidth=0.8)


def _as_words(name: object) -> str:
    """Return a parameter's name as a label, with spaces for its underscores."""
    return literal(name).replace("_", " ")
