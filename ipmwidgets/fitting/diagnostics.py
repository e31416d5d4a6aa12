"""The panels of `fit.plot`: each fitted vital rate against the data that it was fitted to.

A panel is a function that draws one plot on matplotlib axes. `fit_internals(fit).rates` holds the
fitted regressions by name. The rates in `VARIANCE_OF`, "growth" and "recruit_size", are mean sizes,
and each is paired with another rate for its variance.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import norm

from ipmwidgets.errors import ModelError
from ipmwidgets.fitting.families import TINY
from ipmwidgets.fitting.fitted_rate import FittedRate, fitted_sizes
from ipmwidgets.fitting.internals import FitInternals
from ipmwidgets.fitting.result import Fit, fit_internals
from ipmwidgets.fitting.vital_rates import VARIANCE_OF
from ipmwidgets.plots.style import literal

Panel = Callable[[Fit, Axes], None]


class _Labels(NamedTuple):
    title: str
    vertical: str  # {size} stands for the census's own name for size
    legend_at: Literal["upper left"] | tuple[float, float] = "upper left"


# A probability's dots lie along the top and the bottom, so its legend goes just above the bottom.
_ABOVE_THE_ZEROS = (0.6, 0.12)
_LABELS = {
    "survival": _Labels("Survival", "share that survived", _ABOVE_THE_ZEROS),
    "growth": _Labels("Growth", "{size}, next"),
    "growth_variance": _Labels("Growth variance", "squared residual"),
    "reproduction": _Labels("Reproduction", "share that reproduced", _ABOVE_THE_ZEROS),
    "offspring": _Labels("Offspring", "number counted"),
    "recruit_size": _Labels("Size of recruits", "{size}, recruit"),
    "recruit_variance": _Labels("Variance of recruits' size", "squared residual"),
}
# More dots, or more curves for single years or plots, would only hide each other.
_MOST_DOTS = 3000
_MOST_GROUP_CURVES = 30
# Means are shown for classes of size. Fuller classes have steadier means, and show less detail.
_ROWS_PER_CLASS = 15
_MOST_CLASSES = 10
# This many points make a curve look smooth.
_CURVE_POINTS = 200


def choose_panels(fit: Fit, names: Sequence[str] = ()) -> list[Panel]:
    """Return the panels that have these names, or else the usual ones."""
    panels = _available_panels(fit_internals(fit))
    for name in names:
        if name not in panels:
            raise ModelError(f"This fit has no panel {name!r}. Choose from {', '.join(panels)}.")
    if not names:
        names = _usual_names(fit_internals(fit), list(panels))
    return [panels[name] for name in names]


def _available_panels(fit: FitInternals) -> dict[str, Panel]:
    """Return every panel that has something to show, by name."""
    panels: dict[str, Panel] = {}
    for name in _LABELS:
        if name not in fit.rates:
            continue
        if _has_sizes(fit.rates[name]):
            panels[name] = partial(_rate_against_size, name=name)
        elif name == "recruit_size":
            panels[name] = _histogram_of_recruits
        if name in VARIANCE_OF:
            panels[f"{name}_residuals"] = partial(_histogram_of_residuals, name=name)
            panels[f"{name}_quantiles"] = partial(_quantiles_of_residuals, name=name)
    return panels


def _usual_names(fit: FitInternals, available: list[str]) -> list[str]:
    """Return the names of the panels that are drawn when the user names none."""
    left_out = ["growth_residuals", "recruit_size_residuals", "recruit_size_quantiles"]
    if fit.rates["growth"].family == "t":
        left_out.append("growth_variance")  # a t's squared scale is not its mean squared residual
    names = [name for name in available if name not in left_out]
    # Where recruits are drawn against their parents, no other panel shows their distribution.
    if "recruit_size" in fit.rates and _has_sizes(fit.rates["recruit_size"]):
        names.append("recruit_size_residuals")
    return names


def _has_sizes(rate: FittedRate) -> bool:
    """Say whether there are sizes to plot a rate against. Recruits' parents may be unknown."""
    return rate.size_column in rate.rows and bool(rate.rows[rate.size_column].notna().any())


# A rate against size


def _rate_against_size(fit: Fit, ax: Axes, name: str) -> None:
    """Draw each individual's outcome, the mean outcome in classes of size, and the regression."""
    rate = fit_internals(fit).rates[name]
    has_size = rate.rows[rate.size_column].notna().to_numpy()
    rows = rate.rows[has_size]
    sizes = rows[rate.size_column].to_numpy()
    outcomes = rate.response[has_size]

    shown = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_DOTS)).astype(int)
    _draw_individuals(ax, sizes[shown], outcomes[shown])
    _draw_class_means(ax, sizes, outcomes)
    if _depends_only_on_size(rate):
        grid = np.linspace(sizes.min(), sizes.max(), _CURVE_POINTS)
        _draw_curves(ax, rate, grid)
        if name in VARIANCE_OF:
            _draw_middle_95(ax, rate, fit_internals(fit).rates[VARIANCE_OF[name]], grid)
    else:  # with covariates, no one curve applies to everybody
        predicted = rate.predict(rows[rate.formula.columns].iloc[shown])
        ax.plot(sizes[shown], predicted, "+", color="C0", ms=3, mew=0.6, label="fit for each")

    labels = _LABELS[name]
    size_label = literal(fit.census.label)  # the name for size, with any $ escaped for matplotlib
    which_size = "parent" if rate.size_column == "parent_size" else "now"
    ax.set(
        title=labels.title,
        xlabel=f"{size_label}, {which_size}",
        ylabel=labels.vertical.format(size=size_label),
    )
    if rate.is_variance:
        _use_square_root_scale(ax, labels.vertical)
    ax.legend(loc=labels.legend_at)


def _depends_only_on_size(rate: FittedRate) -> bool:
    return set(rate.formula.variables) <= {rate.size_column}


def _draw_individuals(ax: Axes, sizes: np.ndarray, outcomes: np.ndarray) -> None:
    opacity = float(np.clip(15 / len(sizes) ** 0.5, 0.25, 0.9))  # fainter where there are many
    ax.plot(sizes, outcomes, ".", color="0.5", alpha=opacity, ms=4, mew=0, label="individuals")


def _draw_class_means(ax: Axes, sizes: np.ndarray, outcomes: np.ndarray) -> None:
    class_count = np.clip(len(sizes) // _ROWS_PER_CLASS, 2, _MOST_CLASSES)
    classes = pd.qcut(sizes, class_count, duplicates="drop", labels=False)  # equally full
    means = pd.DataFrame({"x": sizes, "y": outcomes}).groupby(classes).mean()
    ax.plot(means["x"], means["y"], "o", color="C1", mec="white", zorder=3, label="group means")


def _curve(rate: FittedRate, grid: np.ndarray) -> np.ndarray:
    """Return the rate at each size, with any random effect at 0."""
    return np.full(len(grid), rate.predict({rate.size_column: grid}))


def _draw_curves(ax: Axes, rate: FittedRate, grid: np.ndarray) -> None:
    """Draw the regression, and a thin curve for each group of a random intercept."""
    column = rate.formula.group
    label = "fit" if column is None else f"fit, typical {column}"
    ax.plot(grid, _curve(rate, grid), label=label)
    # A variance lists the same groups as its mean, but has no random effect. So the thin curves of
    # a variance all coincide.
    for group in list(rate.effects)[:_MOST_GROUP_CURVES]:
        predicted = rate.predict({rate.size_column: grid, str(column): group})
        ax.plot(grid, np.full(len(grid), predicted), color="C0", lw=0.5, alpha=0.6)


def _draw_middle_95(ax: Axes, mean: FittedRate, variance: FittedRate, grid: np.ndarray) -> None:
    """Shade where 95% of sizes should lie, unless that depends on a covariate."""
    if not _depends_only_on_size(variance):
        return
    # TINY is a number just above 0. A variance that is a straight line could fall below it.
    sizes = mean.distribution(_curve(mean, grid), np.maximum(_curve(variance, grid), TINY))
    ax.fill_between(grid, sizes.ppf(0.025), sizes.ppf(0.975), alpha=0.15, lw=0, label="middle 95%")


def _use_square_root_scale(ax: Axes, label: str) -> None:
    """Rescale the vertical axis, where a few huge squared residuals would flatten the rest."""
    ax.set_yscale("function", functions=(_signed_root, _signed_square))
    ax.set(ylabel=f"{label} (square-root scale)", ylim=(0, None))
    # The ticks are at shares of the axis's upper limit that are about evenly spaced on this scale.
    # Each tick is rounded to one significant digit.
    _, top = ax.get_ylim()
    ax.set_yticks([float(f"{top * share:.1g}") for share in (0, 0.02, 0.1, 0.3, 0.7)])


def _signed_root(value: np.ndarray) -> np.ndarray:
    return np.sign(value) * np.sqrt(np.abs(value))


def _signed_square(root: np.ndarray) -> np.ndarray:
    return root * np.abs(root)


# The distribution of sizes about their mean


def _histogram_of_residuals(fit: Fit, ax: Axes, name: str) -> None:
    """Draw the standardised residuals, under the density that they should have."""
    rates = fit_internals(fit).rates
    residuals = fitted_sizes(rates, name).standardised_residuals
    expected = rates[name].distribution(mean=0.0, variance=1.0)

    # The curve spans 4 SDs each way, or up to 12 if the tails are heavy. Residuals that lie three
    # times as far out are left off, since they would squeeze all the others into a bar or two.
    half_width = np.clip(expected.ppf(0.99), 4, 12)
    grid = np.linspace(-1, 1, _CURVE_POINTS) * half_width
    _draw_histogram(ax, residuals[np.abs(residuals) < 3 * half_width], grid, expected.pdf(grid))
    unit = "scales" if rates[name].family == "t" else "SDs"
    ax.set(title=f"{_LABELS[name].title}: residuals", xlabel=f"residual (fitted {unit})")


def _quantiles_of_residuals(fit: Fit, ax: Axes, name: str) -> None:
    """Draw a normal quantile plot, whose points lie on the diagonal if the family fits.

    With another family there is a second set of points. Each residual is turned into the normal
    value that has the same cumulative probability, so that the two families can be compared.
    """
    rates = fit_internals(fit).rates
    family = rates[name].family
    residuals = np.sort(fitted_sizes(rates, name).standardised_residuals)
    normal_quantiles = norm.ppf((np.arange(len(residuals)) + 0.5) / len(residuals))
    ax.axline((0, 0), slope=1, color="0.3", lw=0.8, ls=":")

    if_normal = (residuals - residuals.mean()) / residuals.std()
    colour = "C0" if family == "normal" else "C1"  # C0 is always the family that was fitted
    ax.plot(normal_quantiles, if_normal, ".", color=colour, ms=3, label="normal")
    if family != "normal":
        expected = rates[name].distribution(mean=0.0, variance=1.0)
        # Each half is measured from its own tail, because a probability near 1 loses its digits.
        from_below = norm.ppf(expected.cdf(residuals))
        from_above = norm.isf(expected.sf(residuals))
        as_fitted = np.where(residuals < 0, from_below, from_above)
        label = family.replace("_", " ")
        ax.plot(normal_quantiles, as_fitted, "+", color="C0", ms=3, mew=0.7, label=label)
    ax.set(
        title=f"{_LABELS[name].title}: quantiles",
        xlabel="expected (normal SDs)",
        ylabel="observed (normal SDs)",
    )
    ax.legend(loc="upper left", markerscale=2)


def _histogram_of_recruits(fit: Fit, ax: Axes) -> None:
    """Draw the sizes of recruits, under the average of their fitted densities."""
    rates = fit_internals(fit).rates
    rate = rates["recruit_size"]
    sizes = fitted_sizes(rates, "recruit_size")
    three_sds = 3 * sizes.variance**0.5
    lowest = (sizes.mean - three_sds).min()
    highest = (sizes.mean + three_sds).max()
    grid = np.linspace(lowest, highest, _CURVE_POINTS)
    densities = rate.distribution(sizes.mean, sizes.variance).pdf(grid[:, None])  # (grid, recruits)
    _draw_histogram(ax, rate.response, grid, densities.mean(axis=1))
    ax.set(title=_LABELS["recruit_size"].title, xlabel=literal(fit.census.label))


def _draw_histogram(ax: Axes, values: np.ndarray, grid: np.ndarray, density: np.ndarray) -> None:
    bar_count = int(np.clip(2 * np.sqrt(len(values)), 6, 40))
    ax.hist(values, bins=bar_count, density=True, color="0.75", label="individuals")
    ax.plot(grid, density, color="C0", label="fit")
    ax.set_ylabel("probability density")
    ax.legend(loc="upper right")
