"""The sizes, ages and covariates that a fit's regressions were fitted to.

A formula reads the columns of a census, and a model must supply a value for each. Size and age
become traits of the model. Every other column is a covariate, which the model holds at one value.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.errors import DataError
from ipmwidgets.fitting.fitted_rate import FittedRate

# The value of a covariate is whatever its column holds, such as a number or a category's name.
Covariates = Mapping[str, Any]

_SUPPLIED_BY_TRAITS = ("size", "parent_size", "age")


class SizeRange(NamedTuple):
    smallest: float
    largest: float


class Ages(NamedTuple):
    """Two ages, as the census counts them. A model counts from 0, whatever the census does."""

    recruit: int
    oldest: int

    @property
    def oldest_in_model(self) -> int:
        return self.oldest - self.recruit


class CensusVariables:
    """What a model needs to know about the variables of these rates, taken from the census.

    Attributes
    ----------
    first_sizes
        The range of sizes at the start of an interval. Beyond it a regression is extrapolated.
    all_sizes
        The range of all sizes, including next sizes and the sizes of recruits.
    ages
        The range of ages, or None if no formula uses age.
    groups
        For each column that has a random intercept, such as "year", the rates that have it.
        The column "individual" is not among them, because an individual's random effect becomes a
        trait of the model, named "quality".
    categorical
        The columns that some formula uses as categories.
    covariates
        The default value of each covariate, by its column. For a column that is used only for
        random intercepts or for establishment it is None, which means a typical group.
    """

    def __init__(
        self, rates: Mapping[str, FittedRate], data: pd.DataFrame, establishment_by: str | None
    ) -> None:
        with_size = data[data["size"].notna()]
        self.first_sizes = _range_of(with_size["size"].to_numpy())
        sizes = [data["size"].to_numpy(), data["size_next"].to_numpy()]
        if "recruit_size" in rates:
            sizes.append(rates["recruit_size"].response)  # these may come from elsewhere
        self.all_sizes = _range_of(np.concatenate(sizes))

        used: list[str] = []
        self.categorical: set[str] = set()
        self.groups: dict[str, list[FittedRate]] = {}
        for rate in rates.values():
            used += [name for name in rate.formula.variables if name not in used]
            self.categorical |= rate.design.categorical
            # `effects` is empty if the groups are individuals, which leaves that column out.
            if rate.formula.group and rate.effects:
                self.groups.setdefault(rate.formula.group, []).append(rate)
        self.ages = _ages(with_size["age"]) if "age" in used else None

        self.covariates: dict[str, Any] = dict.fromkeys(self.groups)
        if establishment_by is not None:
            self.covariates[establishment_by] = None
        for name in used:
            if name in _SUPPLIED_BY_TRAITS:
                continue
            only_for_recruits = with_size[name].isna().all()
            column = data[name] if only_for_recruits else with_size[name]
            self.covariates[name] = typical_value(column, name in self.categorical)

    @property
    def purely_random(self) -> list[str]:
        """The columns that only name a group, and are in no formula's fixed effects."""
        return [name for name, default in self.covariates.items() if default is None]

    def for_formulas(
        self, covariates: Covariates, traits: Mapping[str, np.ndarray]
    ) -> dict[str, Any]:
        """Return a model's covariates and traits as the variables that the formulas read."""
        # The individual whose traits these are is the parent of any recruit.
        values = {**covariates, **traits, "parent_size": traits.get("size")}
        if self.ages and "age" in traits:
            values["age"] = traits["age"] + float(self.ages.recruit)
        return values


def _range_of(sizes: np.ndarray) -> SizeRange:
    return SizeRange(float(np.nanmin(sizes)), float(np.nanmax(sizes)))


def typical_value(column: pd.Series, is_categorical: bool) -> Hashable:
    """Return the mean of a measurement, or the commonest category."""
    if not is_categorical:
        return float(column.mean())
    return as_shown(column.mode().iloc[0])


def as_shown(category: Hashable) -> Hashable:
    """Return a category as the user would type it: the year 2020, and not 2020.0."""
    if isinstance(category, float):
        return int(category) if category.is_integer() else float(category)
    return category


def _ages(column: pd.Series) -> Ages:
    """Return the age of a recruit at its first census, and the oldest age."""
    ages = column.dropna()
    are_whole_numbers = ages.dtype == float and (ages % 1 == 0).all()
    if not are_whole_numbers or ages.min() not in (0, 1):
        raise DataError(
            'In a formula, "age" is the age in whole censuses, and last year\'s recruits must be '
            "among the rows, with age 0 or 1. Recode the column, or give it another name to use "
            "it as an ordinary covariate."
        )
    return Ages(recruit=int(ages.min()), oldest=int(ages.max()))
