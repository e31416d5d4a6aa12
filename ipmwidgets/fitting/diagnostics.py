"""Each fitted vital rate against the data that it was fitted to."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import norm

from ipmwidgets.errors import ModelError
from ipmwidgets.plots.style import literal

if TYPE_CHECKING:
    from ipmwidgets.fitting.fit import Fit

_WORDS = {
    "survival": ("Survival", "share that survived"),
    "growth": ("Growth", "{}, next"),
    "growth_variance": ("Growth variance", "squared residual"),
    "reproduction": ("Reproduction", "share that reproduced"),
    "offspring": ("Offspring", "number counted"),
    "recruit_size": ("Size of recruits", "{}, recruit"),
    "recruit_variance": ("Variance of recruits' size", "squared residual"),
}
_VARIANCES = {"growth": "growth_variance", "recruit_size": "recruit_variance"}
_MOST_DOTS = 3000


def diagnostics(fit: "Fit", names: Sequence[str] = ()) -> list[Callable[..., None]]:
    """The panels `(fit, ax)` with these names, or else all that have something to show."""
    panels: dict[str, Callable[..., None]] = {}
    for rate in filter(fit.regressions.__contains__, _WORDS):
        if rate != "recruit_variance" or _has_parents(fit):
            panels[rate] = partial(_against_size, rate=rate)
        if rate in _VARIANCES:
            panels[f"{rate}_residuals"] = partial(_residuals, rate=rate)
    if not _has_parents(fit):
        panels["recruit_size"] = _recruits
    if unknown := [name for name in names if name not in panels]:
        raise ModelError(f"This fit has no panel {unknown[0]!r}. Choose from {', '.join(panels)}.")
    usual = [name for name in panels if name != "recruit_size_residuals" or _has_parents(fit)]
    return [panels[name] for name in names or usual]


def _has_parents(fit: "Fit") -> bool:
    rows = fit._rate("recruit_size").rows
    return "parent_size" in rows and bool(rows["parent_size"].notna().any())


def _against_size(fit: "Fit", ax: Axes, rate: str) -> None:
    fitted = fit._rate(rate)
    along = "parent_size" if rate.startswith("recruit") else "size"
    known = fitted.rows[along].notna().to_numpy()
    rows, y = fitted.rows[known], fitted.response[known]
    x = rows[along].to_numpy()
    some = np.linspace(0, len(x) - 1, min(len(x), _MOST_DOTS)).astype(int)
    alpha = float(np.clip(15 / len(some) ** 0.5, 0.25, 0.9))
    ax.plot(x[some], y[some], ".", color="0.5", alpha=alpha, ms=4, mew=0, label="individuals")

    groups = pd.qcut(x, np.clip(len(x) // 15, 2, 10), duplicates="drop", labels=False)
    means = pd.DataFrame({"x": x, "y": y}).groupby(groups).mean()
    ax.plot(means["x"], means["y"], "o", color="C1", mec="white", zorder=3, label="group means")

    def size_alone(name: str) -> bool:
        return set(fit._rate(name).formula.variables) <= {along}

    if size_alone(rate):
        grid = np.linspace(x.min(), x.max(), 200)
        line = fitted.predict({along: grid}) + 0 * grid
        ax.plot(grid, line, label="fit, at quality 0" if fitted.formula.random_intercept else "fit")
        if rate in _VARIANCES and size_alone(_VARIANCES[rate]):
            variance = fit._rate(_VARIANCES[rate]).predict({along: grid})
            half = 1.96 * np.sqrt(np.maximum(variance, 0))
            ax.fill_between(grid, line - half, line + half, alpha=0.15, lw=0, label="middle 95%")
    else:  # with covariates no one curve applies to everybody
        each = fitted.predict(rows[fitted.formula.variables].iloc[some])
        ax.plot(x[some], each, "+", color="C0", ms=3, mew=0.6, label="fit for each")

    title, vertical = _WORDS[rate]
    label = literal(fit.census.label)
    whose = "parent" if along == "parent_size" else "now"
    ax.set(title=title, xlabel=f"{label}, {whose}", ylabel=vertical.format(label))
    if rate.endswith("variance"):  # a few huge squares would otherwise flatten the rest
        ax.set_yscale("function", functions=(_signed_root, lambda root: root * np.abs(root)))
        ax.set(ylabel=f"{vertical} (square-root scale)", ylim=(0, None))
        top = ax.get_ylim()[1]
        ax.set_yticks([float(f"{top * share:.1g}") for share in (0, 0.02, 0.1, 0.3, 0.7)])
    ax.legend(loc={"survival": (0.6, 0.12), "reproduction": (0.6, 0.12)}.get(rate, "upper left"))


def _signed_root(value: np.ndarray) -> np.ndarray:
    return np.sign(value) * np.sqrt(np.abs(value))


def _mean_and_sd(fit: "Fit", rate: str) -> tuple[np.ndarray, np.ndarray]:
    variance = fit.regressions[_VARIANCES[rate]].mu
    return np.asarray(fit.regressions[rate].fittedvalues), np.sqrt(variance)


def _histogram(ax: Axes, values: np.ndarray, grid: np.ndarray, density: Any) -> None:
    bins = int(np.clip(2 * np.sqrt(len(values)), 6, 40))
    ax.hist(values, bins=bins, density=True, color="0.75", label="individuals")
    ax.plot(grid, density, color="C0", label="fit")
    ax.set_ylabel("probability density")
    ax.legend(loc="upper right")


def _residuals(fit: "Fit", ax: Axes, rate: str) -> None:
    mean, sd = _mean_and_sd(fit, rate)
    grid = np.linspace(-4, 4, 200)
    _histogram(ax, (fit._rate(rate).response - mean) / sd, grid, norm.pdf(grid))
    ax.set(title=f"{_WORDS[rate][0]}: residuals", xlabel="residual (fitted SDs)")


def _recruits(fit: "Fit", ax: Axes) -> None:
    mean, sd = _mean_and_sd(fit, "recruit_size")
    grid = np.linspace((mean - 3 * sd).min(), (mean + 3 * sd).max(), 200)
    density = norm.pdf(grid[:, None], mean, sd).mean(axis=1)
    _histogram(ax, fit._rate("recruit_size").response, grid, density)
    ax.set(title=_WORDS["recruit_size"][0], xlabel=literal(fit.census.label))
