"""One vital rate once it has been fitted, and what it predicts.

A family is the distribution of the response about the regression. Some families have an extra
parameter, the shape, such as the degrees of freedom of a t. A group is one value of the column that
has a random intercept, such as one year. An individual's own random effect is called its "quality".
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.fitting.design import Design, Variables
from ipmwidgets.fitting.families import FAMILIES
from ipmwidgets.fitting.formulas import Formula
from ipmwidgets.fitting.regressions import INVERSE_LINKS, StatsmodelsResult
from ipmwidgets.fitting.vital_rates import MEAN_OF, RECRUIT_RATES, VARIANCE_OF
from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.support.hints import Numbers


@dataclass(frozen=True)
class FittedRate:
    """One fitted regression. A mean and its variance share rows, family, effects and likelihood.

    Attributes
    ----------
    design, link, family
        The formula with its design matrix, and the names of the link and the family.
    result
        The statsmodels result.
    coefficients
        An "estimate" and a "standard error" for each term of the formula, then for the family's
        shape if it has one, and last for the SD of any random intercept.
    effects
        The most likely random effect of each group, in SDs. It is empty if the groups are
        individuals, or if there is no random intercept.
    rows, response
        The rows of the census that were used, and the outcome in each. For a variance, the
        outcomes are squared residuals.
    left_out
        How many more rows would have been used, but for a missing value.
    log_likelihood
        The log-likelihood at its maximum.
    """

    design: Design
    link: str
    family: str
    result: StatsmodelsResult
    coefficients: pd.DataFrame
    effects: dict[Hashable, float]
    rows: pd.DataFrame
    response: np.ndarray
    left_out: int
    log_likelihood: float

    @property
    def formula(self) -> Formula:
        return self.design.formula

    @cached_property
    def categories(self) -> dict[str, list[Hashable]]:
        """For each column that is used as categories, those in its rows, the commonest first."""
        found = {}
        for column in self.design.categorical - {"size", "parent_size", "age"}:
            found[column] = list(self.rows[column].value_counts().index)
        return found

    @property
    def estimates(self) -> np.ndarray:
        return self.coefficients["estimate"].to_numpy()

    @property
    def terms(self) -> list[str]:
        """The name of each coefficient, including any shape and any SD of a random intercept."""
        return list(self.coefficients.index)

    @property
    def is_variance(self) -> bool:
        return self.formula.rate in MEAN_OF  # the keys of MEAN_OF are the names of the variances

    @property
    def size_column(self) -> str:
        """The column of sizes on which this rate can depend. Recruits use their parents' sizes."""
        return "parent_size" if self.formula.rate in RECRUIT_RATES else "size"

    def predict(
        self,
        values: Variables,
        coefficients: np.ndarray | None = None,
        effect: Numbers | None = None,
    ) -> np.ndarray:
        """Return the rate at these values of its variables, by default with the estimates.

        The random `effect` is in SDs. If it is not given, it is 0 unless `values` names a fitted
        group, or gives an individual's "quality". The formula "1" has no variables, and gives a
        single number.
        """
        if coefficients is None:
            coefficients = self.estimates
        fixed_effects = coefficients[: self.design.term_count]
        linear_predictor = self.design.linear_predictor(fixed_effects, values)
        if effect is None:
            effect = self._random_effect(values)
        if effect is not None and self.formula.group is not None:
            sd_among_groups = coefficients[-1]
            linear_predictor = linear_predictor + sd_among_groups * effect
        return INVERSE_LINKS[self.link](linear_predictor)

    def _random_effect(self, values: Variables) -> np.ndarray | None:
        """Return the random effect, in SDs, that `values` asks for, or None if there is none."""
        if self.formula.group is None:
            return None
        if self.formula.by_individual:
            return np.asarray(values.get("quality", 0.0))
        groups = values.get(self.formula.group)
        if groups is None:
            return None
        if np.ndim(groups) == 0:
            return np.asarray(self.effects.get(np.asarray(groups).item(), 0.0))
        effect_of = np.vectorize(lambda group: self.effects.get(group, 0.0), otypes=[float])
        return effect_of(groups)

    def distribution(
        self, mean: Numbers, variance: Numbers, coefficients: np.ndarray | None = None
    ) -> SciPyDistribution:
        """Return the distribution of sizes, in this rate's family, with this mean and variance.

        Any shape is taken from `coefficients`, or else from the estimates.
        """
        if coefficients is None:
            coefficients = self.estimates
        family = FAMILIES[self.family]
        assert family.distribution is not None, "only a family of sizes has a distribution"
        # The shape comes straight after the coefficients of the formula.
        shape = coefficients[self.design.term_count] if family.shape else None
        return family.distribution(mean, np.sqrt(variance), shape)


class FittedSizes(NamedTuple):
    """For each row that a size was fitted to: its mean, its variance, and how far off it was."""

    mean: np.ndarray
    variance: np.ndarray
    standardised_residuals: np.ndarray  # (observed − mean) / √variance


def fitted_sizes(rates: Mapping[str, FittedRate], name: str) -> FittedSizes:
    """Evaluate "growth" or "recruit_size", and its variance, at the rows that it was fitted to."""
    rows = rates[name].rows
    mean = np.full(len(rows), rates[name].predict(rows))
    variance = np.full(len(rows), rates[VARIANCE_OF[name]].predict(rows))
    return FittedSizes(mean, variance, (rates[name].response - mean) / np.sqrt(variance))
