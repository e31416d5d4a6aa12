"""Choosing among formulas and families for one rate, by AIC and by likelihood ratio.

For a model with k parameters and the maximised log-likelihood ℓ, AIC = 2 (k − ℓ). Lower is better.
In this file a model is one candidate regression, and not an IPM. A family is the distribution of
the response about the regression, such as normal or t.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import chi2

from ipmwidgets.fitting.estimation import fit_rate
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.formulas import parse
from ipmwidgets.fitting.internals import FitInternals
from ipmwidgets.fitting.vital_rates import (
    FAMILIES_OF,
    MEAN_OF,
    RECRUIT_RATES,
    choose,
    observations,
)

# One model contains a column of another's design matrix if projecting the column on the model
# leaves a residual below this share of the column's length. So small a residual is only rounding.
_NESTING_TOLERANCE = 1e-7
# A likelihood-ratio statistic below this is 0, to the precision with which the maxima are found.
_NO_IMPROVEMENT = 1e-8


def compare(
    fit: FitInternals,
    census_data: pd.DataFrame,
    rate: str,
    texts: Sequence[str],
    families: Sequence[str],
) -> pd.DataFrame:
    """Fit every formula in `texts` in every family, and return a table with a row for each.

    The first row is for the formula and the family that `fit` already has.
    """
    present = fit.rate(rate)  # this refuses a rate that was not fitted
    # A variance is refitted together with its mean, which has the observations and the family.
    main_rate = MEAN_OF.get(rate, rate)
    data = present.rows if rate in RECRUIT_RATES else census_data  # recruits may be from elsewhere
    observed = observations(data, fit.breeding)[main_rate]

    distinct_texts = dict.fromkeys([present.formula.text, *texts])
    candidates = [parse(rate, text, data) for text in distinct_texts]
    # Likelihoods can be compared only on the same rows, so use rows that suit every formula.
    for formula in candidates:
        observed = observed._replace(eligible=observed.eligible & formula.complete_rows(data))
    for family in families:
        # This is called only for its check, which refuses a family that the rate cannot have.
        choose("families", given={main_rate: family}, choices=FAMILIES_OF)

    formulas = {name: fitted.formula for name, fitted in fit.rates.items()}
    links = {name: fitted.link for name, fitted in fit.rates.items()}
    labels = []
    refits = []
    parameter_counts = []
    for family in dict.fromkeys([present.family, *families]):
        for formula in candidates:
            fitted = fit_rate(main_rate, formulas | {rate: formula}, links, family, data, observed)
            labels.append(f"{formula.text}, {family}" if families else formula.text)
            refits.append(fitted[rate])
            parameter_counts.append(sum(len(part.terms) for part in fitted.values()))

    table = pd.DataFrame(index=pd.Index(labels, name=rate))
    table["rows"] = [len(refit.rows) for refit in refits]
    table["parameters"] = parameter_counts
    table["log-likelihood"] = [refit.log_likelihood for refit in refits]
    table["AIC"] = 2 * (table["parameters"] - table["log-likelihood"])
    table["ΔAIC"] = table["AIC"] - table["AIC"].min()
    table["P"] = [_likelihood_ratio_test(refits[0], refit) for refit in refits]
    return table


def _likelihood_ratio_test(one: FittedRate, other: FittedRate) -> float:
    """Return the P value of the larger model against the smaller, or NaN if they are not nested.

    If the smaller model is true, twice the gain in log-likelihood has a χ² distribution, with a
    degree of freedom for each extra parameter.
    """
    smaller, larger = sorted([one, other], key=lambda rate: len(rate.terms))
    extra_parameters = len(larger.terms) - len(smaller.terms)
    if extra_parameters == 0 or not _is_nested(smaller, larger):
        return np.nan

    statistic = max(2 * (larger.log_likelihood - smaller.log_likelihood), 0.0)
    p_value = chi2.sf(statistic, extra_parameters)
    # A formula's `group` is the column of its random intercept, or None if it has no such term.
    if larger.formula.group == smaller.formula.group:
        return float(p_value)

    # The larger model adds a random intercept. If its true SD is 0, which is the boundary, half of
    # all estimates are 0 too. So the statistic is an equal mixture of that χ² and one with a degree
    # of freedom fewer. A χ² with no degrees of freedom is always 0.
    if extra_parameters > 1:
        p_with_one_fewer = chi2.sf(statistic, extra_parameters - 1)
    elif statistic < _NO_IMPROVEMENT:
        p_with_one_fewer = 1.0
    else:
        p_with_one_fewer = 0.0
    return float(p_value + p_with_one_fewer) / 2


def _is_nested(smaller: FittedRate, larger: FittedRate) -> bool:
    """Say whether the smaller model is a special case of the larger.

    The names of the terms cannot tell, since "size" is a special case of a spline. So each column
    of the smaller design matrix is projected on the columns of the larger matrix. The models are
    nested if no column leaves a residual.
    """
    if smaller.family != larger.family:
        return False
    if smaller.formula.group not in (None, larger.formula.group):
        return False
    columns = smaller.design.matrix.to_numpy()
    basis, _ = np.linalg.qr(larger.design.matrix.to_numpy())
    left_over = np.linalg.norm(columns - basis @ (basis.T @ columns), axis=0)
    return bool((left_over < _NESTING_TOLERANCE * np.linalg.norm(columns, axis=0)).all())
