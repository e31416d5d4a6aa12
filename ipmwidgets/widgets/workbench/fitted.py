"""A fit as the workbench's settings, and its census as the dots behind the curves."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.widgets.workbench.settings import FIELDS, Settings, checked, start_settings

if TYPE_CHECKING:
    from ipmwidgets.fitting.result import Fit

# Each fitted rate's card, and the settings that hold its intercept and slope.
_LINES = {
    "survival": ("survival", "survival_intercept", "survival_slope"),
    "reproduction": ("flowering", "flowering_intercept", "flowering_slope"),
    "growth": ("growth", "growth_intercept", "growth_slope"),
    "growth_variance": ("growth_variance", "growth_variance", "growth_variance_slope"),
    "offspring": ("seeds", "seeds_intercept", "seeds_slope"),
    "recruit_size": ("recruit_size", "recruit_mean", "recruit_slope"),
    "recruit_variance": ("recruit_variance", "recruit_variance", "recruit_variance_slope"),
}
_MOST_DOTS = 600
Dots = dict[str, dict[str, list[list[float | None]]]]


def _cannot_show(why: str) -> ModelError:
    return ModelError(
        f"The workbench cannot show this fit, because {why}. Give its parameters sliders with "
        "ipm.explore(fit.model, establishment=(0, 1)), or fit a simpler model."
    )


def fit_settings(fit: "Fit") -> Settings:
    if fit._builder.lacking:
        raise DataError(fit._builder.lacking)
    estimates = fit._builder.estimates
    fatal, survival_first = fit._life_cycle
    settings: Settings = {"seeds_intercept": 0, "seeds_slope": 0}
    for name, rate in fit._rates.items():
        if rate.family in ("t", "skew_normal"):
            raise _cannot_show(f"its {name} is not normal")
        terms = [term for term in rate.terms if term != "theta"]  # only the mean count matters
        if terms not in (["intercept"], ["intercept", "size"], ["intercept", "parent_size"]):
            raise _cannot_show(f'{name} is "{rate.formula.text}", and not a straight line in size')
        card, intercept, slope = _LINES[name]
        settings[intercept], settings[slope] = [*rate.estimates[: len(terms)], 0][:2]
        if f"{card}_link" in FIELDS:
            settings[f"{card}_link"] = rate.link
        if name.endswith("variance") and rate.link == "log":
            settings[intercept] = math.exp(settings[intercept])
    size = fit._builder.size_trait(fit._builder.defaults)
    if size.n > FIELDS["n"]["most"]:
        raise _cannot_show(f"it needs {size.n} bins, and a browser is given {FIELDS['n']['most']}")
    mesh = ("lower", "upper", "n", "rule", "eviction", "floor", "ceiling")
    sizes = fit.census.data["size"]
    return start_settings("herb") | checked(
        settings
        | {name: getattr(size, name) for name in mesh}
        | {
            "flowering": "reproduction" in fit._rates,
            "fatal": fatal,
            "survival_first": survival_first,
            "establishment": estimates["establishment"],
            "label": fit.census.label[: FIELDS["label"]["most"]],
            "marked": float(f"{sizes.median():.3g}"),
            "start_mean": float(f"{sizes.quantile(0.1):.3g}"),
            "start_sd": float(f"{(size.upper - size.lower) / 25:.2g}"),
        }
    )


def fit_dots(fit: "Fit") -> Dots:
    """For each card, some individuals and the means of groups. An unknown parent's size is None."""
    dots: Dots = {}
    for name, rate in fit._rates.items():
        along = "parent_size" if name.startswith("recruit") else "size"
        x = rate.rows[along].to_numpy() if along in rate.rows else np.nan
        points = pd.DataFrame({"x": x, "y": rate.response})
        ranks = points["x"].rank(method="first", pct=True).fillna(0)
        means = points.groupby(np.ceil(ranks * np.clip(len(points) // 15, 1, 10))).mean()
        some = points.sample(min(len(points), _MOST_DOTS), random_state=0)
        dots[_LINES[name][0]] = {
            key: [[None if np.isnan(x) else x, y] for x, y in table.to_numpy().tolist()]
            for key, table in {"each": some, "means": means}.items()
        }
    return dots
