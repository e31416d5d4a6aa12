"""Choosing among formulas for one rate, by AIC and by likelihood ratio."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import chi2

from ipmwidgets.fitting.rates import FAMILIES_OF, MEAN_OF, Rate, choose, fit_rate, parse


def compare(
    rate: str,
    texts: Sequence[str],
    families: Sequence[str],
    fitted: Mapping[str, Rate],
    data: pd.DataFrame,
    concerned: np.ndarray,
    response: np.ndarray,
) -> pd.DataFrame:
    """Fit each formula, in each family, to the rows that all can use, the present one first."""
    formulas = {name: each.formula for name, each in fitted.items()}
    links = {name: each.link for name, each in fitted.items()}
    candidates = [parse(rate, text, data) for text in dict.fromkeys([formulas[rate].text, *texts])]
    for formula in candidates:
        concerned = concerned & formula.known(data)
    mean, present = MEAN_OF.get(rate, rate), fitted[rate].family
    kinds = dict.fromkeys(
        [present, *(choose("families", {mean: f}, FAMILIES_OF)[mean] for f in families)]
    )
    tried = [(formula, family) for family in kinds for formula in candidates]
    fits = [
        fit_rate(mean, formulas | {rate: formula}, links, family, data, concerned, response)
        for formula, family in tried
    ]
    names = [f"{formula.text}, {family}" if families else formula.text for formula, family in tried]
    table = pd.DataFrame(
        {
            "rows": [len(fit[rate].rows) for fit in fits],
            "parameters": [sum(len(part.terms) for part in fit.values()) for fit in fits],
            "log-likelihood": [fit[rate].log_likelihood for fit in fits],
        },
        index=pd.Index(names, name=rate),
    )
    table["AIC"] = 2 * (table["parameters"] - table["log-likelihood"])
    table["ΔAIC"] = table["AIC"] - table["AIC"].min()
    table["P"] = [_likelihood_ratio(fits[0][rate], fit[rate]) for fit in fits]
    return table


def _likelihood_ratio(one: Rate, other: Rate) -> float:
    """The P value of the larger model against the smaller, or NaN if they are not nested."""
    small, large = sorted([one, other], key=lambda rate: len(rate.terms))
    extra = len(large.terms) - len(small.terms)
    inner = small.design.matrix.to_numpy()
    basis = np.linalg.qr(large.design.matrix.to_numpy())[0]
    outside = np.linalg.norm(inner - basis @ (basis.T @ inner), axis=0)
    nested = (outside < 1e-7 * np.linalg.norm(inner, axis=0)).all()
    added_sd = large.formula.group != small.formula.group
    if not extra or not nested or (added_sd and small.formula.group) or one.family != other.family:
        return np.nan
    statistic = max(2 * (large.log_likelihood - small.log_likelihood), 0.0)
    if added_sd:  # an SD of 0 is on the boundary, which gives an equal mixture of two χ²
        fewer = chi2.sf(statistic, extra - 1) if extra > 1 else float(statistic < 1e-8)
        return float(chi2.sf(statistic, extra) + fewer) / 2
    return float(chi2.sf(statistic, extra))
