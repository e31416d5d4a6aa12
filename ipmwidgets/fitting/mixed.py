"""Logistic regression with a normally distributed intercept for each individual.

Individual i has logit s = Xβ + σq, with q standard normal and fixed for life. The likelihood of
its whole history is integrated over q on a fine grid and maximised over β and σ. statsmodels has
only Bayesian approximations to this model, so we give its general optimiser the likelihood.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logsumexp, softmax
from statsmodels.base.model import GenericLikelihoodModel

from ipmwidgets.fitting.regressions import NoEstimate, fit_glm

MAX_SD = 5.0
_QUALITY = np.linspace(-6, 6, 61)
_LOG_WEIGHTS = np.log(softmax(-(_QUALITY**2) / 2))


class RandomInterceptLogit(GenericLikelihoodModel):
    """The marginal likelihood. The last parameter is the SD of the intercepts."""

    def __init__(self, y: np.ndarray, X: pd.DataFrame, individual: np.ndarray) -> None:
        super().__init__(y, X, extra_params_names=["quality_sd"])
        self._individual = pd.factorize(individual)[0]
        self._sum_rows = sparse.csr_array((np.ones(len(y)), (self._individual, np.arange(len(y)))))

    def _by_quality(self, params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        eta = (self.exog @ params[:-1])[:, None] + params[-1] * _QUALITY
        return eta, self._sum_rows @ log_expit((2 * self.endog - 1)[:, None] * eta) + _LOG_WEIGHTS

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        return logsumexp(self._by_quality(params)[1], axis=1)

    def _derivatives(self, params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The score and the Hessian, as moments of those for a known quality."""
        eta, joint = self._by_quality(params)
        posterior = softmax(joint, axis=1)
        scores = np.zeros((len(posterior), len(params)))
        hessian = np.zeros((len(params), len(params)))
        for q, weight, p in zip(_QUALITY, posterior.T, expit(eta).T, strict=True):
            X = np.column_stack([self.exog, np.full(len(p), q)])
            score = self._sum_rows @ (X * (self.endog - p)[:, None])
            scores += weight[:, None] * score
            hessian += (score.T * weight) @ score
            hessian -= (X.T * (weight[self._individual] * p * (1 - p))) @ X
        return scores.sum(axis=0), hessian - scores.T @ scores

    def score(self, params: np.ndarray) -> np.ndarray:
        eta, joint = self._by_quality(params)
        residual = softmax(joint, axis=1)[self._individual] * (self.endog[:, None] - expit(eta))
        return np.append(residual.sum(axis=1) @ self.exog, residual.sum(axis=0) @ _QUALITY)

    def hessian(self, params: np.ndarray) -> np.ndarray:
        return self._derivatives(params)[1]


def fit_random_intercept(X: pd.DataFrame, y: np.ndarray, individual: np.ndarray) -> Any:
    """Return the statsmodels result of the maximum-likelihood fit."""
    model = RandomInterceptLogit(y, X, individual)
    start = np.append(fit_glm(X, y, "binomial", "logit").params, 1.0)

    def stop_if_running_away(intermediate_result: Any) -> None:
        if abs(intermediate_result.x[-1]) > 2 * MAX_SD:
            raise StopIteration

    best = minimize(
        lambda params: -model.loglike(params) / len(y),
        start,
        jac=lambda params: -model.score(params) / len(y),
        hess=lambda params: -model.hessian(params) / len(y),
        method="trust-exact",
        callback=stop_if_running_away,
        options={"gtol": 1e-7},
    )
    params = np.append(best.x[:-1], abs(best.x[-1]))
    if params[-1] > MAX_SD or np.abs(best.jac).max() > 1e-5:
        raise NoEstimate
    result = model.fit(params, method="newton", disp=False, warn_convergence=False)
    if not result.mle_retvals["converged"]:
        raise NoEstimate
    result.params[-1] = abs(result.params[-1])
    return result
