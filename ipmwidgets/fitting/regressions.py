"""The ordinary regressions: generalised linear models, and a normal one with a changing variance.

In a generalised linear model (GLM) the observations y have means μ with link(μ) = η = X β. X is the
design matrix, with the shape (rows, terms), β the coefficients, and η the linear predictor. The
variance of y is proportional to a function V(μ) that depends on the family.

statsmodels gives the estimates, their errors and the result objects. It is started from the optimum
that `_fisher_scoring` finds, because left to itself it steps outside the range of an identity link,
and returns huge coefficients, with at most a warning, where no finite estimate exists.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit
from statsmodels.base.model import GenericLikelihoodModelResults
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults
from statsmodels.regression.linear_model import WLS, RegressionResults

from ipmwidgets.support.hints import Numbers

StatsmodelsResult: TypeAlias = GLMResults | RegressionResults | GenericLikelihoodModelResults

_LINKS: dict[str, Callable[[float], float]] = {"logit": logit, "log": np.log, "identity": float}
INVERSE_LINKS: dict[str, Callable[[Numbers], np.ndarray]] = {
    "logit": expit,
    "log": np.exp,
    "identity": np.asarray,
}
_STATSMODELS_LINKS = {"log": families.links.Log, "identity": families.links.Identity}

# An iteration has converged when no fitted value changes by more than about this share of itself.
_CONVERGED = 1e-6
# With a canonical link, Fisher scoring is Newton's method. It settles in a few steps, or else
# marches towards an infinite estimate by about one unit a step. Other links converge more slowly.
_MOST_CANONICAL_STEPS = 30
_MOST_OTHER_STEPS = 500
# This many halvings leave 1e-12 of a step. If even that does not help, no step will.
_MOST_HALVINGS = 40
# Near the optimum, rounding alone can make the loss worse by this share of itself.
_ROUNDING = 1e-14
# statsmodels has strayed from our optimum if its means differ by more than this share. For means
# near 0 the tolerance is instead a share of the average response.
_AGREEMENT = 1e-3
_AGREEMENT_NEAR_ZERO = 1e-6
# The mean and the variance of a size are fitted by turns, and given up after this many rounds.
_MOST_ROUNDS = 200
# Squared residuals below this share of the largest y² are only rounding: the fit is exact.
_EXACT_FIT = 1e-20
# A variance below this share of the largest is collapsing to 0, where the likelihood is infinite.
_COLLAPSED_VARIANCE = 1e-12


class NoEstimate(Exception):
    """The likelihood has no maximum at finite coefficients that keep the mean in range."""


class OrdinaryFit(NamedTuple):
    """The result for the mean, followed by that for any variance, and the log-likelihood."""

    results: list[StatsmodelsResult]
    log_likelihood: float


class _GLMFamily(NamedTuple):
    """What Fisher scoring needs to know about a family.

    `variance` is V(μ). `loss` gives minus the log-likelihood of each row, without constants. The
    canonical link is the link for which dμ/dη = V(μ). We never use the gamma's canonical link.
    """

    variance: Callable[[np.ndarray], np.ndarray]
    loss: Callable[[np.ndarray, np.ndarray], np.ndarray]
    canonical_link: str


_GLM_FAMILIES = {
    "binomial": _GLMFamily(
        variance=lambda mean: mean * (1 - mean),
        loss=lambda y, mean: -np.log(np.where(y == 1, mean, 1 - mean)),
        canonical_link="logit",
    ),
    "poisson": _GLMFamily(
        variance=lambda mean: mean,
        loss=lambda y, mean: mean - y * np.log(mean),
        canonical_link="log",
    ),
    "gamma": _GLMFamily(
        variance=np.square,
        loss=lambda y, mean: y / mean + np.log(mean),
        canonical_link="inverse",
    ),
}


def fit_glm(X: pd.DataFrame, y: np.ndarray, family: str, link: str) -> OrdinaryFit:
    """Fit a logistic or a Poisson regression, or raise `NoEstimate`."""
    result = _statsmodels_glm(X, y, family, link)
    if family != "binomial":
        return OrdinaryFit([result], float(result.llf))

    # statsmodels' own log-likelihood is NaN once a probability rounds to 1. A yes has the
    # probability expit(η) and a no has expit(−η), whose logarithms can be found without rounding.
    # statsmodels calls y `endog`, and X `exog`.
    sign = 2 * result.model.endog - 1
    eta = result.model.exog @ result.params
    return OrdinaryFit([result], float(log_expit(sign * eta).sum()))


def fit_normal(X: pd.DataFrame, Z: pd.DataFrame, y: np.ndarray, link: str) -> OrdinaryFit:
    """Fit a normal distribution with mean X β and link(variance) = Z γ, or raise `NoEstimate`.

    Given the variances, the best β is that of weighted least squares. Given β, each squared
    residual is its variance times a χ² with one degree of freedom, which is a gamma distribution,
    so the best γ is that of a gamma GLM. Taking the two by turns climbs to the joint maximum.

    For the final result the squared residuals are scaled by n / (n − p), for n rows and p terms of
    the mean, so that a constant variance is the usual unbiased one. The log-likelihood is that of
    the maximum, before this scaling.
    """
    mean_matrix = X.to_numpy()
    variance_matrix = Z.to_numpy()
    variance = np.ones(len(y))
    for _ in range(_MOST_ROUNDS):
        weight = variance**-0.5
        beta = np.linalg.lstsq(mean_matrix * weight[:, None], y * weight)[0]
        squared_residuals = (y - mean_matrix @ beta) ** 2
        if squared_residuals.max() <= _EXACT_FIT * np.square(y).max():
            raise NoEstimate

        previous_variance = variance
        variance_coefficients = _fisher_scoring(variance_matrix, squared_residuals, "gamma", link)
        variance = INVERSE_LINKS[link](variance_matrix @ variance_coefficients)
        if variance.min() < _COLLAPSED_VARIANCE * variance.max():
            raise NoEstimate
        # β depends only on the ratios of the weights, so a change that all rows share is no change.
        if np.ptp(np.log(variance / previous_variance)) < _CONVERGED:
            break
    else:
        raise NoEstimate

    log_likelihood = -0.5 * np.sum(np.log(2 * np.pi * variance) + squared_residuals / variance)
    mean_result = WLS(y, X, weights=variance.mean() / variance).fit()
    row_count, term_count = X.shape
    unbiased = squared_residuals * row_count / (row_count - term_count)
    variance_result = _statsmodels_glm(Z, unbiased, "gamma", link)
    return OrdinaryFit([mean_result, variance_result], float(log_likelihood))


def _statsmodels_glm(X: pd.DataFrame, y: np.ndarray, family: str, link: str) -> StatsmodelsResult:
    """Find a GLM's optimum, start statsmodels there, and check that it has stayed."""
    optimum = _fisher_scoring(X.to_numpy(), y, family, link)

    # statsmodels has two methods. Newton's fails on a probability that rounds to 1, and the
    # default, iteratively reweighted least squares, fails on counts that are all equal.
    if family == "binomial":
        distribution = families.Binomial()
        options = {}
    else:
        family_class = families.Poisson if family == "poisson" else families.Gamma
        distribution = family_class(_STATSMODELS_LINKS[link](), check_link=False)
        # statsmodels warns of a link that could give a negative mean, but no mean is negative at
        # our optimum. The attribute `safe_links` is not documented. If it is ever renamed, the
        # warning returns, and tests fail on it.
        distribution.safe_links = list(_STATSMODELS_LINKS.values())
        # "eim" takes standard errors from the expected information, as the default method does.
        options = {"method": "newton", "max_start_irls": 0, "cov_type": "eim"}
    model = GLM(y, X, family=distribution, hasconst="Intercept" in X)
    with np.errstate(all="ignore"):
        result = model.fit(start_params=optimum, **options)

    our_means = INVERSE_LINKS[link](model.exog @ optimum)
    near_zero = _AGREEMENT_NEAR_ZERO * y.mean()
    if not np.allclose(result.mu, our_means, rtol=_AGREEMENT, atol=near_zero):
        raise NoEstimate
    return result


def _fisher_scoring(X: np.ndarray, y: np.ndarray, family_name: str, link: str) -> np.ndarray:
    """Return a GLM's maximum-likelihood β, by Fisher scoring with step halving.

    The search works with η itself, and with Q from the decomposition X = QR. The columns of Q are
    orthonormal and span the same models as X, so correlated terms cost no accuracy. At the end,
    β = R⁻¹ Qᵀ η. If the search does not converge, this raises `NoEstimate`.
    """
    family = _GLM_FAMILIES[family_name]
    inverse_link = INVERSE_LINKS[link]
    most_steps = _MOST_CANONICAL_STEPS if link == family.canonical_link else _MOST_OTHER_STEPS

    def loss_at(eta: np.ndarray) -> float:
        return float(family.loss(y, inverse_link(eta)).mean())

    Q, R = np.linalg.qr(X)
    with np.errstate(all="ignore"):
        # Start as near as the formula allows to the model in which every row has the overall mean.
        constant = _LINKS[link](y.mean())
        eta = Q @ (Q.sum(axis=0) * constant)
        loss = loss_at(eta)
        for _ in range(most_steps):
            mean = inverse_link(eta)
            step = _scoring_step(Q, y, mean, family, link)
            # A step in a logarithm or a logit is a proportional change already.
            change = step / mean if link == "identity" else step
            if np.abs(change).max() < _CONVERGED:
                return np.linalg.solve(R, Q.T @ (eta + step))

            # Halve the step until it does no harm. A mean out of range gives NaN, and fails too.
            for _ in range(_MOST_HALVINGS):
                new_loss = loss_at(eta + step)
                if new_loss <= loss + _ROUNDING * abs(loss):
                    break
                step /= 2
            else:
                raise NoEstimate
            eta = eta + step
            loss = new_loss
    raise NoEstimate


def _scoring_step(
    Q: np.ndarray, y: np.ndarray, mean: np.ndarray, family: _GLMFamily, link: str
) -> np.ndarray:
    """Return the change in η, one entry for each row, that a full step of Fisher scoring makes.

    With the slope μ′ = dμ/dη, the score (the gradient of the log-likelihood) and the expected
    information are

        U = Qᵀ (μ′ / V) (y − μ)        I = Qᵀ diag(μ′² / V) Q,

    and the step is Q I⁻¹ U.
    """
    slope: Numbers
    slope_over_variance: Numbers
    if link == family.canonical_link:
        slope = family.variance(mean)
        slope_over_variance = 1.0  # not computed as V / V, because V can round to 0
    else:
        slope = mean if link == "log" else 1.0
        slope_over_variance = slope / family.variance(mean)

    score = Q.T @ (slope_over_variance * (y - mean))
    information = (Q.T * (slope_over_variance * slope)) @ Q
    try:
        return Q @ np.linalg.solve(information, score)
    except np.linalg.LinAlgError:
        raise NoEstimate from None
