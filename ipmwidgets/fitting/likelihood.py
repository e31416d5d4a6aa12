"""Maximum likelihood for a regression of any family, with or without a normal random intercept.

The response yᵢ of row i comes from one of the families in families.py, with

    link(mean)     = Xᵢ β + σ u      X is the design matrix of the mean
    link(variance) = Zᵢ γ            Z is the design matrix of the variance

Only a regression of sizes has the second equation. Some families also have a shape: one number
that all rows share, such as the degrees of freedom of a t.

The right-hand sides are the linear predictors. The term σ u is there only with a random intercept:
u is the standard normal effect of the row's group, and σ is the SD among groups. The log-likelihood
is then a sum over groups, each integrated over u by quadrature.py. Otherwise it is a sum over rows.

The vector of parameters holds β, γ, the shape and σ, in that order, without any that are absent.

statsmodels has only Bayesian approximations to mixed models of yes-or-no outcomes and counts. So we
find the maximum ourselves. Its GenericLikelihoodModel then gives the standard errors.
"""

import warnings
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, minimize
from scipy.special import logsumexp, softmax
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.numdiff import approx_fprime

from ipmwidgets.fitting.families import FAMILIES
from ipmwidgets.fitting.quadrature import Nodes, RandomIntercepts
from ipmwidgets.fitting.regressions import INVERSE_LINKS, NoEstimate, StatsmodelsResult
from ipmwidgets.support.hints import Numbers

# The linear predictors, under "mean", "variance" and "shape". The first two have a row for each
# observation and one column, except that the mean has a column for each value of u that is tried.
Predictors = dict[str, Numbers]

# The steps of the central differences, which balance the error of curvature against rounding. The
# Hessian is a difference of gradients, which are themselves inexact, so its step is longer.
_GRADIENT_STEP = 1e-6
_HESSIAN_STEP = 1e-4
# These two values of σ are multiples of the `unit` of the mean's `_Regression`. The search for σ
# cannot start at 0, where the likelihood has no slope. An estimate above _MOST_SD is refused: 5
# logits take a probability from 0.5 to 0.99.
_STARTING_SD = 0.3
_MOST_SD = 5.0
# The loss is minus the log-likelihood per row. Impossible parameters are given this loss, which is
# far above the loss at any sensible parameters.
_IMPOSSIBLE_LOSS = 1e3
# The search goes on almost until rounding stops it, since coefficients are shown to many digits.
_SEARCH_OPTIONS = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 300, "maxcor": 30}
# The search may stop early. If the loss is then steeper than this, no maximum has been found.
_MOST_FINAL_SLOPE = 1e-4


class _Regression(NamedTuple):
    """The regression for the mean, or for the variance."""

    terms: list[str]
    matrix: np.ndarray  # X or Z, with the shape (rows, terms)
    link: str
    positions: slice  # where its coefficients lie in the vector of parameters
    unit: float  # a moderate change in its linear predictor, by which steps are scaled


class _Bounds(NamedTuple):
    least: float | None = None
    most: float | None = None


class Likelihood(GenericLikelihoodModel):
    """The likelihood of the observations `y`. statsmodels calls `loglike`, `score` and `hessian`.

    `designs` and `links` are those of the mean, and then of any variance. `groups` has each row's
    group, if there is a random intercept, and σ is named after it.
    """

    def __init__(
        self,
        y: np.ndarray,
        designs: list[pd.DataFrame],
        links: list[str],
        family: str,
        groups: pd.Series | None,
    ) -> None:
        self._family = FAMILIES[family]
        self._regressions = _regressions_by_name(y, designs, links)
        self._coefficient_count = sum(design.shape[1] for design in designs)
        self._intercepts = None if groups is None else RandomIntercepts(groups)

        # statsmodels takes the names of β from X, and must be told those of the other parameters.
        labels = []
        if "variance" in self._regressions:
            labels += [f"variance {term}" for term in self._regressions["variance"].terms]
        self._extra_names = []  # the names of the shape and σ
        shape = self._family.shape
        if shape:
            self._extra_names.append(shape.name)
            labels.append(f"log {shape.name}" if shape.fitted_as_log else shape.name)
        if groups is not None:
            self._extra_names.append(f"{groups.name}_sd")
            labels.append(f"{groups.name}_sd")
        super().__init__(y, designs[0], extra_params_names=labels or None)

    # The log-likelihood and its derivatives

    def loglike(self, params: np.ndarray) -> float:
        """Return the log-likelihood."""
        log_likelihood, _ = self._log_likelihood_and_gradient(params)
        return log_likelihood

    def score(self, params: np.ndarray) -> np.ndarray:
        """Return the gradient of the log-likelihood."""
        _, gradient = self._log_likelihood_and_gradient(params)
        return gradient

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """Return the second derivatives, by central differences of the gradient along `_basis`."""
        basis = self._basis()

        def gradient_in_basis(move: np.ndarray) -> np.ndarray:
            return basis.T @ self.score(params + basis @ move)

        no_move = np.zeros(len(params))
        in_basis = approx_fprime(no_move, gradient_in_basis, _HESSIAN_STEP, centered=True)
        # Averaging with the transpose makes it exactly symmetric, as the true Hessian is.
        inverse = np.linalg.inv(basis)
        return inverse.T @ (in_basis + in_basis.T) @ inverse / 2

    def _predictors(self, params: np.ndarray) -> Predictors:
        """Return the linear predictors, without the term σ u."""
        predictors: Predictors = {}
        for name, regression in self._regressions.items():
            predictors[name] = (regression.matrix @ params[regression.positions])[:, None]
        if self._family.shape:
            predictors["shape"] = params[self._coefficient_count]
        return predictors

    def _log_density(self, predictors: Predictors) -> np.ndarray:
        """Return the log-density of each observation, laid out like the predictor "mean"."""
        arguments = dict(predictors)
        for name, regression in self._regressions.items():
            arguments[name] = INVERSE_LINKS[regression.link](predictors[name])
        if self._family.shape and self._family.shape.fitted_as_log:
            arguments["shape"] = np.exp(predictors["shape"])
        # statsmodels keeps the observations y as `endog`.
        return self._family.log_density(self.endog[:, None], **arguments)

    def _nodes(self, intercepts: RandomIntercepts, predictors: Predictors, sd: float) -> Nodes:
        """Return the quadrature's values of u for each group, and their parts of its likelihood."""

        def log_density_given(effects: np.ndarray) -> np.ndarray:
            return self._log_density(_shifted(predictors, "mean", sd * effects))

        return intercepts.nodes(log_density_given)

    def _log_likelihood_and_gradient(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log-likelihood, and its derivative with respect to each parameter.

        With a random intercept, a group's gradient is the gradient that it would have if u were
        known, averaged over the distribution of u given its data (Fisher's identity). Each node's
        weight in that average is its share of the group's likelihood.
        """
        predictors = self._predictors(params)
        with np.errstate(all="ignore"):  # a search may try impossible parameters
            if self._intercepts is None:
                log_likelihood = self._log_density(predictors).sum()
                gradient = self._chain_rule(self._slopes(predictors, weights=1.0))
            else:
                sd = params[-1]
                nodes = self._nodes(self._intercepts, predictors, sd)
                log_likelihood = logsumexp(nodes.log_terms, axis=1).sum()

                group_of_row = self._intercepts.group_of_row
                effects = nodes.effects[group_of_row]  # shape (rows, nodes)
                weights = softmax(nodes.log_terms, axis=1)[group_of_row]
                slopes = self._slopes(_shifted(predictors, "mean", sd * effects), weights)
                by_sd = (slopes["mean"] * effects).sum()
                gradient = np.append(self._chain_rule(slopes), by_sd)
        return float(log_likelihood), gradient

    def _slopes(self, predictors: Predictors, weights: Numbers) -> dict[str, np.ndarray]:
        """Return the derivative of each log-density by each predictor, times `weights`."""
        slopes = {}
        for name in predictors:
            unit = 1.0 if name == "shape" else self._regressions[name].unit
            step = _GRADIENT_STEP * unit
            below = self._log_density(_shifted(predictors, name, -step))
            above = self._log_density(_shifted(predictors, name, step))
            slopes[name] = weights * (above - below) / (2 * step)
        return slopes

    def _chain_rule(self, slopes: Mapping[str, np.ndarray]) -> np.ndarray:
        """Turn derivatives by the predictors into the gradient for β, γ and the shape."""
        parts = []
        for name, regression in self._regressions.items():
            parts.append(slopes[name].sum(axis=1) @ regression.matrix)
        if self._family.shape:
            parts.append([slopes["shape"].sum()])
        return np.concatenate(parts)

    # The search for the maximum

    def _basis(self) -> np.ndarray:
        """Return the matrix B of a change of coordinates, parameters = B × coordinates.

        Terms such as size and size² differ in scale and are correlated, which slows a search and
        spoils finite differences. If X = QR is the QR decomposition for n rows, the columns of
        X R⁻¹ √n are orthogonal and have a mean square of 1. So a step of 1 in any of these
        coordinates moves a linear predictor by about its unit.
        """
        basis = np.eye(self._coefficient_count + len(self._extra_names))
        for regression in self._regressions.values():
            r_inverse = np.linalg.inv(np.linalg.qr(regression.matrix, mode="r"))
            scale = regression.unit * np.sqrt(len(regression.matrix))
            basis[regression.positions, regression.positions] = scale * r_inverse
        if self._intercepts is not None:
            basis[-1, -1] = self._regressions["mean"].unit
        return basis

    def maximise(self, start: np.ndarray) -> StatsmodelsResult:
        """Find the maximum by L-BFGS-B, a quasi-Newton method, or raise `NoEstimate`.

        `start` has β and γ from the ordinary regression, which has no shape or random intercept.
        """
        basis = self._basis()
        bounds = self._bounds()
        row_count = len(self.endog)

        def loss_and_gradient(coordinates: np.ndarray) -> tuple[float, np.ndarray]:
            log_likelihood, gradient = self._log_likelihood_and_gradient(basis @ coordinates)
            if not np.isfinite(log_likelihood + gradient.sum()):
                # With an identity link, a mean count or a variance can fall below zero.
                return _IMPOSSIBLE_LOSS, np.zeros(len(coordinates))
            return -log_likelihood / row_count, -basis.T @ gradient / row_count

        searches = []
        for point in self._starting_points(start, basis):
            search = minimize(
                loss_and_gradient,
                point,
                method="L-BFGS-B",
                jac=True,
                bounds=bounds,
                options=_SEARCH_OPTIONS,
            )
            searches.append(search)
        best = min(searches, key=lambda search: search.fun)
        self._require_maximum(best, bounds)

        params = basis @ best.x
        if self._intercepts is not None:
            params[-1] = abs(params[-1])  # u is symmetric about 0, so −σ is the same model as σ
        # With maxiter=0 statsmodels only wraps our estimates in a result. It would warn of a
        # likelihood that is flat, as it is when σ is 0.
        with warnings.catch_warnings(action="ignore"):
            return self.fit(params, method="bfgs", maxiter=0, disp=False, warn_convergence=False)

    def _shape_as_fitted(self, value: float) -> float:
        """Return a value of the shape as it stands in the vector of parameters."""
        if self._family.shape and self._family.shape.fitted_as_log:
            return np.log(value)
        return float(value)

    def _bounds(self) -> list[_Bounds]:
        """Return the bounds of each coordinate of the search."""
        bounds = [_Bounds()] * self._coefficient_count
        shape = self._family.shape
        if shape:
            least = self._shape_as_fitted(shape.least)
            most = self._shape_as_fitted(shape.most)
            bounds.append(_Bounds(least, most))
        if self._intercepts is not None:
            # The search has room to overshoot _MOST_SD, and to come back.
            bounds.append(_Bounds(-2 * _MOST_SD, 2 * _MOST_SD))
        return bounds

    def _starting_points(self, coefficients: np.ndarray, basis: np.ndarray) -> list[np.ndarray]:
        """Return the coordinates from which to search: a point for each start of the shape."""
        count = self._coefficient_count
        coordinates = np.linalg.solve(basis[:count, :count], coefficients)
        points = [coordinates]
        if self._family.shape:
            shapes = [self._shape_as_fitted(value) for value in self._family.shape.starts]
            points = [np.append(coordinates, shape) for shape in shapes]
        if self._intercepts is not None:
            points = [np.append(point, _STARTING_SD) for point in points]
        return points

    def _require_maximum(self, search: OptimizeResult, bounds: list[_Bounds]) -> None:
        """Raise `NoEstimate` unless the search ended on level ground, with a believable σ."""
        if self._intercepts is not None and abs(search.x[-1]) > _MOST_SD:
            raise NoEstimate(
                "these rows do not pin down the SD of the random intercept: the search for it "
                f"does not settle below {_MOST_SD:g}. Add data, or drop the random intercept."
            )
        # A shape may rest at a bound with some slope left, as when a t has become a normal.
        pairs = zip(search.x, bounds, strict=True)
        is_free = [value != least and value != most for value, (least, most) in pairs]
        steepest = np.abs(search.jac[is_free]).max()
        if search.fun == _IMPOSSIBLE_LOSS or steepest > _MOST_FINAL_SLOPE:
            raise NoEstimate(
                "the likelihood has no clear maximum. Use a simpler formula, the log link, or "
                "another family."
            )

    # Reading the result

    def coefficients(self, result: StatsmodelsResult) -> list[pd.DataFrame]:
        """Return tables of estimates and standard errors: β with the shape and σ, then any γ."""
        with np.errstate(all="ignore"):
            covariance = result.normalized_cov_params  # None if the Hessian has no inverse
            errors = np.nan if covariance is None else np.sqrt(np.diag(covariance))
        names = []
        for regression in self._regressions.values():
            names += regression.terms
        columns = {"estimate": np.asarray(result.params), "standard error": errors}
        table = pd.DataFrame(columns, index=names + self._extra_names)

        first_extra = self._coefficient_count
        if self._family.shape and self._family.shape.fitted_as_log:
            log_shape, error_of_log = table.iloc[first_extra]
            shape = np.exp(log_shape)
            table.iloc[first_extra] = [shape, shape * error_of_log]  # the delta method

        of_mean = table.iloc[self._regressions["mean"].positions]
        tables = [pd.concat([of_mean, table.iloc[first_extra:]])]
        if "variance" in self._regressions:
            tables.append(table.iloc[self._regressions["variance"].positions])
        return tables

    def effects(self, params: np.ndarray) -> dict[Hashable, float]:
        """Return each group's most likely u at these parameters, which is its conditional mode."""
        if self._intercepts is None:
            return {}
        self.loglike(np.asarray(params))  # the quadrature finds the modes, and keeps them
        return self._intercepts.most_likely_effects()


def _regressions_by_name(
    y: np.ndarray, designs: list[pd.DataFrame], links: list[str]
) -> dict[str, _Regression]:
    """Return the regression for the "mean" and for any "variance", placed one after the other."""
    # On the scale of a logit or a logarithm, 1 is a moderate change. With an identity link the
    # units are those of the data. The variance about a regression may be only a small part of the
    # variance of y, so its unit is a hundredth of that, lest a step make it negative.
    identity_units = {"mean": np.std(y), "variance": np.var(y) / 100}
    regressions = {}
    first = 0
    for name, design, link in zip(("mean", "variance"), designs, links, strict=False):
        positions = slice(first, first + design.shape[1])
        unit = float(identity_units[name]) if link == "identity" else 1.0
        regressions[name] = _Regression(list(design), design.to_numpy(), link, positions, unit)
        first = positions.stop
    return regressions


def _shifted(predictors: Predictors, name: str, change: Numbers) -> Predictors:
    """Return the predictors with `change` added to one of them."""
    return predictors | {name: predictors[name] + change}
