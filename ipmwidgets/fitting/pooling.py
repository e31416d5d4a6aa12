"""Noticing that a fit gives one rate to years, or to sites, that plainly differ in it.

A group is one value of a column, such as one year. A difference is *plain* if it is far beyond
chance, and also large enough to matter: in a large census, even a trifling one is significant.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ipmwidgets.fitting.fitted_rate import FittedRate

_SIGNIFICANCE = 1e-3
# Beyond what chance explains, recruitment must vary by this coefficient of variation among groups.
_LEAST_VARIATION_IN_RECRUITS = 0.2
# Any other rate must have this share of its residual variance among groups, and not within them.
_LEAST_SHARE_AMONG_GROUPS = 0.02


def recruitment_differs(groups: pd.DataFrame) -> bool:
    """Say whether the groups' recruits are plainly out of proportion to their expected offspring.

    `groups` comes from `recruitment.by_group`. This is Pearson's χ² test. A group's variance is
    that of a Poisson count, plus what it inherits from chance in its plants' offspring.
    """
    groups = groups[groups["expected offspring"] > 0]
    if len(groups) < 2 or groups["recruits"].sum() == 0:
        return False
    establishment = groups["recruits"].sum() / groups["expected offspring"].sum()
    expected = establishment * groups["expected offspring"]
    variance = expected + establishment**2 * groups["variance of offspring"]
    squared_errors = (groups["recruits"] - expected) ** 2

    p_value = stats.chi2.sf((squared_errors / variance).sum(), len(groups) - 1)
    squared_variation = (squared_errors - variance).sum() / (expected**2).sum()
    return bool(p_value < _SIGNIFICANCE and squared_variation > _LEAST_VARIATION_IN_RECRUITS**2)


def rates_that_differ(
    rates: Mapping[str, FittedRate], column: str, held: Mapping[str, Any]
) -> list[str]:
    """List the rates whose residuals plainly differ among groups, by an analysis of variance.

    Reproduction and offspring are not tried, since `recruitment_differs` judges what comes of them.
    The residuals are from a model in which the covariates in `held` have those values.
    """
    names = []
    for name in "survival", "growth", "recruit_size":
        rate = rates[name]
        if rate.formula.group == column or column in rate.design.categorical:
            continue
        values: dict[str, Any] = {each: rate.rows[each].to_numpy() for each in rate.formula.columns}
        for covariate, value in held.items():
            if value in rate.categories.get(covariate, [value]):
                values[covariate] = value
        residuals = pd.Series(rate.response - rate.predict(values))
        groups = [each.to_numpy() for _, each in residuals.groupby(rate.rows[column].to_numpy())]
        if len(groups) < 2 or len(residuals) <= len(groups):
            continue
        test = stats.f_oneway(*groups)
        # The intraclass correlation, with the groups taken to be of equal size.
        share_among = (test.statistic - 1) / (test.statistic - 1 + np.mean([*map(len, groups)]))
        if test.pvalue < _SIGNIFICANCE and share_among > _LEAST_SHARE_AMONG_GROUPS:
            names.append(name)
    return names
