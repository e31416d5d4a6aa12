"""A fit as the workbench's settings, and its census as the dots behind the curves.

The workbench has a card, which is a plot with its controls, for each vital rate. The card holds a
straight line in size on the scale of a link function, such as the logit. So the workbench can show
only a fit whose formulas are all "size", "parent_size" or "1".
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.widgets.workbench.settings import FIELDS, Settings, checked, start_settings

if TYPE_CHECKING:
    from ipmwidgets.fitting.fitted_rate import FittedRate
    from ipmwidgets.fitting.internals import FitInternals
    from ipmwidgets.fitting.result import Fit

# Each point is a size and an outcome. The size is None where a recruit's parent is unknown.
Points = list[list[float | None]]
# Each card has the points of some individuals under "each", and of size classes under "means".
Dots = dict[str, dict[str, Points]]


class _Card(NamedTuple):
    """The name of a card of the workbench, and the names of the settings that hold its line."""

    name: str
    intercept: str
    slope: str


_CARD_OF_RATE = {
    "survival": _Card("survival", "survival_intercept", "survival_slope"),
    "reproduction": _Card("flowering", "flowering_intercept", "flowering_slope"),
    "growth": _Card("growth", "growth_intercept", "growth_slope"),
    "growth_variance": _Card("growth_variance", "growth_variance", "growth_variance_slope"),
    "offspring": _Card("seeds", "seeds_intercept", "seeds_slope"),
    "recruit_size": _Card("recruit_size", "recruit_mean", "recruit_slope"),
    "recruit_variance": _Card("recruit_variance", "recruit_variance", "recruit_variance_slope"),
}
# A rate is a straight line in size if the names of its coefficients are one of these lists.
_STRAIGHT_LINES = (["intercept"], ["intercept", "size"], ["intercept", "parent_size"])
_MESH_SETTINGS = ("lower", "upper", "n", "rule", "eviction", "floor", "ceiling")
# The workbench's projection starts from a narrow group of small individuals. Their mean size is
# the _START_QUANTILE of the census's sizes, and the mesh is _START_SDS_IN_LIMITS of their SDs wide.
_START_QUANTILE = 0.1
_START_SDS_IN_LIMITS = 25
# More dots than this would crowd a small card, and make a saved notebook larger.
_MOST_DOTS = 600
# Means are shown for classes of size. Fuller classes have steadier means, and show less detail.
_ROWS_PER_CLASS = 15
_MOST_CLASSES = 10


def fit_settings(fit: "Fit") -> Settings:
    """Return the settings at which the workbench has this fit's model, or say why it cannot."""
    internals = _internals_of(fit)
    internals.require_whole_model()  # raises a DataError if the rates are too few for a model

    # If the census has no counts of offspring, each parent has exp(0) = 1.
    settings: Settings = {"seeds_intercept": 0, "seeds_slope": 0}
    for name, rate in internals.rates.items():
        settings |= _line_settings(name, rate)

    # This trait has the limits, the bins and the other mesh settings that the fit chose by default.
    size = internals.size_trait(internals.defaults)
    most_bins = FIELDS["n"]["most"]
    if size.n > most_bins:
        raise _cannot_show(f"it needs {size.n} bins, and a browser is given {most_bins}")
    settings |= {name: getattr(size, name) for name in _MESH_SETTINGS}

    sizes = fit.census.data["size"]
    longest_label = FIELDS["label"]["most"]
    settings |= {
        "flowering": "reproduction" in internals.rates,
        "fatal": internals.breeding.fatal,
        "survival_first": internals.breeding.survival_first,
        "establishment": internals.estimates["establishment"],
        "label": fit.census.label[:longest_label],
        "marked": _rounded(sizes.median(), digits=3),
        "start_mean": _rounded(sizes.quantile(_START_QUANTILE), digits=3),
        "start_sd": _rounded((size.upper - size.lower) / _START_SDS_IN_LIMITS, digits=2),
    }
    # The example species "herb" supplies every setting that the fit does not give.
    return start_settings("herb") | checked(settings)


def _line_settings(name: str, rate: "FittedRate") -> Settings:
    """Return the intercept, the slope and any link function of one rate's card."""
    if rate.family in ("t", "skew_normal"):
        raise _cannot_show(f"its {name} is not normal")
    coefficient_names = rate.terms
    if rate.family == "negative_binomial":
        # The distribution's shape parameter is listed after the formula's coefficients. It is
        # dropped, because a kernel needs only the mean count.
        del coefficient_names[rate.design.term_count]
    if coefficient_names not in _STRAIGHT_LINES:
        raise _cannot_show(f'{name} is "{rate.formula.text}", and not a straight line in size')

    intercept = rate.estimates[0]
    slope = rate.estimates[1] if len(coefficient_names) == 2 else 0
    if rate.is_variance and rate.link == "log":
        intercept = math.exp(intercept)  # the card has the variance at size 0, not its logarithm

    card = _CARD_OF_RATE[name]
    settings: Settings = {card.intercept: intercept, card.slope: slope}
    if f"{card.name}_link" in FIELDS:
        settings[f"{card.name}_link"] = rate.link
    return settings


def fit_dots(fit: "Fit") -> Dots:
    """Return the data to draw on each card: a sample of individuals, and means by size class."""
    dots: Dots = {}
    for name, rate in _internals_of(fit).rates.items():
        sizes = rate.rows[rate.size_column].to_numpy() if rate.size_column in rate.rows else np.nan
        individuals = pd.DataFrame({"size": sizes, "outcome": rate.response})
        sample = individuals.sample(min(len(individuals), _MOST_DOTS), random_state=0)
        dots[_CARD_OF_RATE[name].name] = {
            "each": _as_points(sample),
            "means": _as_points(_class_means(individuals)),
        }
    return dots


def _class_means(individuals: pd.DataFrame) -> pd.DataFrame:
    """Return the mean size and outcome in equally full classes. Unknown sizes make a class too."""
    class_count = np.clip(len(individuals) // _ROWS_PER_CLASS, 1, _MOST_CLASSES)
    quantiles = individuals["size"].rank(method="first", pct=True).fillna(0)
    return individuals.groupby(np.ceil(quantiles * class_count)).mean()


def _as_points(table: pd.DataFrame) -> Points:
    """Return a table as lists that can be sent to the browser in JSON, which has no NaN."""
    pairs = table.to_numpy().tolist()
    return [[None if np.isnan(size) else size, outcome] for size, outcome in pairs]


def _internals_of(fit: "Fit") -> "FitInternals":
    # This is imported here so that a workbench with no fit does not wait for statsmodels to load.
    from ipmwidgets.fitting.result import fit_internals

    return fit_internals(fit)


def _rounded(value: float, digits: int) -> float:
    """Round to this many significant digits."""
    return float(f"{value:.{digits}g}")


def _cannot_show(why: str) -> ModelError:
    return ModelError(
        f"The workbench cannot show this fit, because {why}. Give its parameters sliders with "
        "ipm.explore(fit.model, establishment=(0, 1)), or fit a simpler model."
    )
