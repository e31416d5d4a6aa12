"""Each fitted vital rate against the data that it was fitted to."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import norm

from ipmwidgets.errors import ModelError
from ipmwidgets.fitting.rates import VARIANCE_OF, at_rows
from ipmwidgets.plots.style import literal

if TYPE_CHECKING:
    from ipmwidgets.fitting.result import Fit

_WORDS = {
    "survival": ("Survival", "share that survived"),
    "growth": ("Growth", "{}, next"),
    "growth_variance": ("Growth variance", "squared residual"),
    "reproduction": ("Reproduction", "share that reproduced"),
    "offspring": ("Offspring", "number counted"),
    "recruit_size": ("Size of recruits", "{}, recruit"),
    "recruit_variance": ("Variance of recruits' size", "squared residual"),
}
_MOST_DOTS = 3000


def diagnostics(fit: "Fit", names: Sequence[str] = ()) -> list[Callable[..., None]]:
    """The panels `(fit, ax)` with these names, or else all that have something to show."""
    panels: dict[str, Callable[..., None]] = {}
    for rate in filter(fit.regressions.__contains__, _WORDS):
        if rate != "recruit_variance" or _has_parents(fit):
            panels[rate] = partial(_against_size, rate=rate)
        if rate in VARIANCE_OF:
            panels[f"{rate}_residuals"] = partial(_residuals, rate=rate)
            panels[f"{rate}_quantiles"] = partial(_quantiles, rate=rate)
    if "recruit_size" in panels and not _has_parents(fit):
        panels["recruit_size"] = _recruits
    if unknown := [name for name in names if name not in panels]:
        raise ModelError(f"This fit has no panel {unknown[0]!r}. Choose from {', '.join(panels)}.")
    usual = [
        name
        for name in panels
        if not name.startswith("recruit_size_") and name != "growth_residuals"
    ]
    if fit._rate("growth").family == "t":  # its squared scale is no mean of squared residuals
        usual.remove("growth_variance")
    usual += ["recruit_size_residuals"] if "recruit_size" in panels and _has_parents(fit) else []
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
        grid, group = np.linspace(x.min(), x.max(), 200), fitted.formula.group
        line = fitted.predict({along: grid}) + 0 * grid
        ax.plot(grid, line, label=f"fit, typical {group}" if group else "fit")
        for each in list(fitted.effects)[:30]:
            own = fitted.predict({along: grid, str(group): each}) + 0 * grid
            ax.plot(grid, own, color="C0", lw=0.5, alpha=0.6)
        if rate in VARIANCE_OF and size_alone(VARIANCE_OF[rate]):
            variance = fit._rate(VARIANCE_OF[rate]).predict({along: grid})
            sizes = fitted.distribution(line, np.maximum(variance, 1e-300))
            ends = (sizes.ppf(share) for share in (0.025, 0.975))
            ax.fill_between(grid, *ends, alpha=0.15, lw=0, label="middle 95%")
    else:  # with covariates no one curve applies to everybody
        each = fitted.predict(rows[fitted.formula.columns].iloc[some])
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


def _histogram(ax: Axes, values: np.ndarray, grid: np.ndarray, density: Any) -> None:
    bins = int(np.clip(2 * np.sqrt(len(values)), 6, 40))
    ax.hist(values, bins=bins, density=True, color="0.75", label="individuals")
    ax.plot(grid, density, color="C0", label="fit")
    ax.set_ylabel("probability density")
    ax.legend(loc="upper right")


def _scores(fit: "Fit", rate: str) -> tuple[np.ndarray, Any]:
    """The residuals in units of the fitted spread, and the distribution that they should have."""
    (mean, variance), fitted = at_rows(fit._rates, rate), fit._rate(rate)
    return (fitted.response - mean) / np.sqrt(variance), fitted.distribution(0.0, 1.0)


def _residuals(fit: "Fit", ax: Axes, rate: str) -> None:
    scores, expected = _scores(fit, rate)
    grid = np.linspace(-1, 1, 200) * np.clip(expected.ppf(0.99), 4, 12)
    _histogram(ax, scores[np.abs(scores) < 3 * grid[-1]], grid, expected.pdf(grid))
    unit = "scales" if fit._rate(rate).family == "t" else "SDs"
    ax.set(title=f"{_WORDS[rate][0]}: residuals", xlabel=f"residual (fitted {unit})")


def _quantiles(fit: "Fit", ax: Axes, rate: str) -> None:
    """Each residual against what its rank should give. They lie on the line if the family fits."""
    (scores, expected), family = _scores(fit, rate), fit._rate(rate).family
    scores = np.sort(scores)
    ranks = norm.ppf((np.arange(len(scores)) + 0.5) / len(scores))
    ax.axline((0, 0), slope=1, color="0.3", lw=0.8, ls=":")
    plain = (scores - scores.mean()) / scores.std()
    ax.plot(ranks, plain, ".", color="C0" if family == "normal" else "C1", ms=3, label="normal")
    if family != "normal":
        tail = np.where(scores < 0, norm.ppf(expected.cdf(scores)), norm.isf(expected.sf(scores)))
        ax.plot(ranks, tail, "+", color="C0", ms=3, mew=0.7, label=family.replace("_", " "))
    ax.set(
        title=f"{_WORDS[rate][0]}: quantiles",
        xlabel="expected (normal SDs)",
        ylabel="observed (normal SDs)",
    )
    ax.legend(loc="upper left", markerscale=2)


def _recruits(fit: "Fit", ax: Axes) -> None:
    (mean, variance), fitted = at_rows(fit._rates, "recruit_size"), fit._rate("recruit_size")
    grid = np.linspace((mean - 3 * variance**0.5).min(), (mean + 3 * variance**0.5).max(), 200)
    density = fitted.distribution(mean, variance).pdf(grid[:, None]).mean(axis=1)
    _histogram(ax, fitted.response, grid, density)
    ax.set(title=_WORDS["recruit_size"][0], xlabel=literal(fit.census.label))
