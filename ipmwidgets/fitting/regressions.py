"""The regressions behind the vital rates.

statsmodels gives the estimates, their errors and the result objects. It is started from the
optimum found by `_climb`, because left to itself it steps outside the range of an identity link
and returns huge coefficients, with at most a warning, where no finite estimate exists.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import WLS

INVERSE_LINKS: dict[str, Callable[[Any], Any]] = {
    "logit": expit,
    "log": np.exp,
    "identity": np.asarray,
}
_LINKS = {"log": families.links.Log, "identity": families.links.Identity}


class NoEstimate(Exception):
    """The likelihood has no maximum at finite coefficients that keep the mean in range."""


@dataclass(frozen=True)
class _Family:
    variance: Callable[[np.ndarray], np.ndarray]
    loss: Callable[[np.ndarray, np.ndarray], np.ndarray]


_FAMILIES = {
    "binomial": _Family(lambda m: m * (1 - m), lambda y, m: -np.log(np.where(y == 1, m, 1 - m))),
    "poisson": _Family(lambda m: m, lambda y, m: m - y * np.log(m)),
    "gamma": _Family(np.square, lambda y, m: y / m + np.log(m)),
}


def _climb(X: np.ndarray, y: np.ndarray, family: str, link: str) -> np.ndarray:
    """Maximise a likelihood by Fisher scoring, halving any step that makes it worse."""
    variance, inverse = _FAMILIES[family].variance, INVERSE_LINKS[link]
    canonical = family != "gamma" and link != "identity"

    def loss(eta: np.ndarray) -> float:
        return float(_FAMILIES[family].loss(y, inverse(eta)).mean())

    Q, R = np.linalg.qr(X)
    with np.errstate(all="ignore"):
        start = {"logit": logit, "log": np.log, "identity": float}[link](y.mean())
        eta = Q @ (Q.sum(axis=0) * start)
        best = loss(eta)
        # Newton's method settles in a few steps, or else marches off by about one unit a step.
        for _ in range(30 if canonical else 500):
            mean = inverse(eta)
            slope = variance(mean) if canonical else mean if link == "log" else 1.0
            gain = 1.0 if canonical else slope / variance(mean)
            try:
                information = (Q.T * (gain * slope)) @ Q
                step = Q @ np.linalg.solve(information, Q.T @ (gain * (y - mean)))
            except np.linalg.LinAlgError:
                break
            size = np.abs(step / mean if link == "identity" else step).max()
            if size < 1e-6:
                return np.linalg.solve(R, Q.T @ (eta + step))
            for _ in range(40):
                if (trial := loss(eta + step)) <= best + 1e-14 * abs(best):
                    break
                step /= 2
            else:
                break
            eta, best = eta + step, trial
    raise NoEstimate


def fit_glm(X: pd.DataFrame, y: np.ndarray, family: str, link: str) -> Any:
    """Fit a binomial, Poisson or gamma regression."""
    start = _climb(X.to_numpy(), y, family, link)
    method: dict[str, Any]
    # statsmodels' Newton fails on a probability that rounds to 1, and its IRLS on equal counts.
    if family == "binomial":
        errors, method = families.Binomial(), {}
    else:
        kind = families.Poisson if family == "poisson" else families.Gamma
        errors = kind(_LINKS[link](), check_link=False)
        errors.safe_links = list(_LINKS.values())  # `_climb` has kept the mean positive
        method = {"method": "newton", "max_start_irls": 0, "cov_type": "eim"}
    model = GLM(y, X, family=errors, hasconst="Intercept" in X)
    with np.errstate(all="ignore"):
        result = model.fit(start_params=start, **method)
    ours = INVERSE_LINKS[link](model.exog @ start)
    if not np.allclose(result.mu, ours, rtol=1e-3, atol=1e-6 * y.mean()):
        raise NoEstimate
    return result


def log_likelihood_of(result: Any) -> float:
    """The maximised log-likelihood; statsmodels' own is NaN once a probability rounds to 1."""
    model = result.model
    if isinstance(model, GLM) and isinstance(model.family, families.Binomial):
        return float(log_expit((2 * model.endog - 1) * (model.exog @ result.params)).sum())
    return float(result.llf)


def fit_normal(
    X: pd.DataFrame, Z: pd.DataFrame, y: np.ndarray, link: str
) -> tuple[Any, Any, float]:
    """Fit a normal distribution whose mean is linear in X and whose variance depends on Z.

    Weighted least squares for the mean alternates with a gamma regression of the squared
    residuals, which converges to the joint maximum of the likelihood. The squared residuals are
    then scaled by n / (n − p), so that a constant variance is the usual unbiased one. Returns the
    two results and the maximised log-likelihood.
    """
    x, z = X.to_numpy(), Z.to_numpy()
    variance = np.ones(len(y))
    for _ in range(200):
        weight = variance**-0.5
        squares = (y - x @ np.linalg.lstsq(x * weight[:, None], y * weight)[0]) ** 2
        if squares.max() <= 1e-20 * np.square(y).max():
            raise NoEstimate
        previous, variance = variance, INVERSE_LINKS[link](z @ _climb(z, squares, "gamma", link))
        if variance.min() < 1e-12 * variance.max():
            raise NoEstimate
        if np.ptp(np.log(variance / previous)) < 1e-6:
            break
    else:
        raise NoEstimate
    log_likelihood = -0.5 * np.sum(np.log(2 * np.pi * variance) + squares / variance)
    mean = WLS(y, X, weights=variance.mean() / variance).fit()
    spread = fit_glm(Z, squares * len(y) / (len(y) - x.shape[1]), "gamma", link)
    return mean, spread, float(log_likelihood)
