"""Maximum likelihood for any family, with or without a normal random intercept.

Group g adds σ·u to the linear predictor, with u standard normal. Its likelihood is integrated over
u by adaptive Gauss–Hermite quadrature, and the gradient is the mean, given the data, of that for a
known u. statsmodels has only Bayesian approximations to such models for fates and counts, so we
give its general machinery the likelihood.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import logsumexp, roots_hermitenorm, softmax
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.numdiff import approx_fprime

from ipmwidgets.fitting.families import FAMILIES
from ipmwidgets.fitting.regressions import INVERSE_LINKS, NoEstimate

_STEP = 1e-6
_MOST_SD = 5.0  # on the scale of a logit or a logarithm


class Likelihood(GenericLikelihoodModel):
    """Its parameters are those of the mean, of any variance, any shape, and any SD among groups."""

    def __init__(
        self,
        y: np.ndarray,
        designs: list[pd.DataFrame],
        links: list[str],
        family: str,
        groups: pd.Series | None,
    ) -> None:
        shape = FAMILIES[family].shape
        self._family, self._links, self._designs = family, links, designs
        self._logged = bool(shape and shape.least > 0)
        self._extra = [shape.name] if shape else []
        if groups is not None:
            self._extra.append(f"{groups.name}_sd")
            self._group, self._levels = pd.factorize(groups)
            self._totals = sparse.csr_array((np.ones(len(y)), (self._group, np.arange(len(y)))))
            # A large group's intercept is nearly normal, given its data, and needs few points.
            self._nodes = roots_hermitenorm(9 if len(y) > 100 * len(self._levels) else 31)
            self._modes = np.zeros((len(self._levels), 1))
        self._grouped = groups is not None
        names = [f"variance {name}" for design in designs[1:] for name in design] + self._extra
        if self._logged:
            names = [f"log {name}" if name == self._extra[0] else name for name in names]
        super().__init__(y, designs[0], extra_params_names=names or None)
        self._matrices = [design.to_numpy() for design in designs]
        self._ends = np.cumsum([matrix.shape[1] for matrix in self._matrices])
        # The size of a small step in each predictor.
        self._units = [np.std(y) if links[0] == "identity" else 1.0]
        self._units += [np.var(y) / 100 if link == "identity" else 1.0 for link in links[1:]]

    def _predictors(self, params: np.ndarray) -> list[Any]:
        parts = np.split(params, self._ends)
        columns: list[Any] = [(X @ b)[:, None] for X, b in zip(self._matrices, parts, strict=False)]
        return columns + ([parts[-1][0]] if FAMILIES[self._family].shape else [])

    def _log_density(self, predictors: list[Any]) -> np.ndarray:
        values = [INVERSE_LINKS[link](p) for link, p in zip(self._links, predictors, strict=False)]
        shape = np.exp(predictors[-1]) if self._logged else predictors[-1]
        return FAMILIES[self._family].log_density(self.endog[:, None], values[0], values[-1], shape)

    def _quadrature(self, predictors: list[Any], sd: float) -> tuple[np.ndarray, np.ndarray]:
        """For each group, values of u round its most likely one, and their joint log-density."""

        def joint(u: np.ndarray) -> np.ndarray:
            shifted = [predictors[0] + sd * u[self._group], *predictors[1:]]
            return self._totals @ self._log_density(shifted) - u**2 / 2

        modes, reach = self._modes, np.ones_like(self._modes)
        for _ in range(50):  # Newton's method, with shorter steps each time that it turns back
            low, here, high = joint(modes + np.array([-1e-3, 0, 1e-3])).T[..., None]
            curvature = np.maximum((2 * here - low - high) / 1e-6, 1)
            step = np.nan_to_num((high - low) / 2e-3 / curvature).clip(-abs(reach), abs(reach))
            reach = np.where(step * reach < 0, -reach / 2, reach)
            if np.abs(step * np.sqrt(curvature)).max() < 1e-3:
                break
            modes = modes + step
        self._modes, spread, (z, weights) = modes, curvature**-0.5, self._nodes
        u = modes + spread * z
        return u, joint(u) + np.log(weights * spread / np.sqrt(2 * np.pi)) + z**2 / 2

    def _with_gradient(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        predictors = self._predictors(params)
        with np.errstate(all="ignore"):
            if self._grouped:
                u, joint = self._quadrature(predictors, params[-1])
                value, weights = logsumexp(joint, axis=1).sum(), softmax(joint, axis=1)[self._group]
                predictors[0] = predictors[0] + params[-1] * u[self._group]
            else:
                value, weights = self._log_density(predictors).sum(), 1.0
            slopes = []
            for k, unit in enumerate([*self._units, 1.0][: len(predictors)]):
                low, high = (
                    self._log_density([p + step * (j == k) for j, p in enumerate(predictors)])
                    for step in (-_STEP * unit, _STEP * unit)
                )
                slopes.append(weights * (high - low) / (2 * _STEP * unit))
            gradient = [s.sum(axis=1) @ X for s, X in zip(slopes, self._matrices, strict=False)]
            gradient += [[slope.sum()] for slope in slopes[len(self._matrices) :]]
            if self._grouped:
                gradient.append([(slopes[0] * u[self._group]).sum()])
        return float(value), np.concatenate(gradient)

    def loglike(self, params: np.ndarray) -> float:
        return self._with_gradient(params)[0]

    def score(self, params: np.ndarray) -> np.ndarray:
        return self._with_gradient(params)[1]

    def hessian(self, params: np.ndarray) -> np.ndarray:
        basis = self._basis()
        slopes = approx_fprime(
            np.zeros(len(params)),
            lambda x: basis.T @ self.score(params + basis @ x),
            1e-4,
            centered=True,
        )
        inverse = np.linalg.inv(basis)
        return inverse.T @ (slopes + slopes.T) @ inverse / 2

    def _basis(self) -> np.ndarray:
        """Directions in which the parameters are about equally sensitive, and hardly correlated."""
        basis = np.eye(self._ends[-1] + len(self._extra))
        for X, end, unit in zip(self._matrices, self._ends, self._units, strict=True):
            block = slice(end - X.shape[1], end)
            basis[block, block] = unit * np.sqrt(len(X)) * np.linalg.inv(np.linalg.qr(X, "r"))
        basis[-1, -1] *= self._units[0] if self._grouped else 1
        return basis

    def maximise(self, plain: np.ndarray) -> Any:
        """The statsmodels result, sought from the coefficients of the plain regression."""
        shape, basis, rows = FAMILIES[self._family].shape, self._basis(), len(self.endog)
        scale = np.log if self._logged else float
        bounds: list[tuple[Any, Any]] = [(None, None)] * len(plain)
        bounds += [(scale(shape.least), scale(shape.most))] if shape else []
        bounds += [(-2 * _MOST_SD, 2 * _MOST_SD)] if self._grouped else []

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self._with_gradient(basis @ x)
            if not np.isfinite(value + gradient.sum()):  # a straight line has passed zero
                return 1e3, np.zeros(len(x))
            return -value / rows, -basis.T @ gradient / rows

        searches = []
        for first in [[scale(each)] for each in shape.starts] if shape else [[]]:
            start = np.r_[np.linalg.solve(basis[: len(plain), : len(plain)], plain), first]
            start = np.r_[start, [0.3] * self._grouped]
            options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 300, "maxcor": 30}
            searches.append(minimize(loss, start, jac=True, bounds=bounds, options=options))
        best = min(searches, key=lambda search: search.fun)
        params = basis @ best.x
        if self._grouped:
            params[-1] = abs(params[-1])
            if abs(best.x[-1]) > _MOST_SD:
                raise NoEstimate(
                    "these rows do not pin down the SD of the random intercept: the search for it "
                    f"does not settle below {_MOST_SD:g}. Add data, or drop the random intercept."
                )
        # A shape may rest at its bound, where the family has become the plain one.
        free = [i for i, (low, high) in enumerate(bounds) if best.x[i] not in (low, high)]
        if best.fun == 1e3 or np.abs(best.jac[free]).max() > 1e-4:
            raise NoEstimate(
                "the likelihood has no clear maximum. Use a simpler formula, the log link, or "
                "another family."
            )
        with warnings.catch_warnings(action="ignore"):  # of a flat likelihood, as at an SD of 0
            return self.fit(params, method="bfgs", maxiter=0, disp=False, warn_convergence=False)

    def coefficients(self, result: Any) -> list[pd.DataFrame]:
        """The estimates and standard errors of the mean, with its extras, and of any variance."""
        with np.errstate(all="ignore"):
            covariance = result.normalized_cov_params
            errors = np.nan if covariance is None else np.sqrt(np.diag(covariance))
        names = [name for design in self._designs for name in design] + self._extra
        table = pd.DataFrame(
            {"estimate": np.asarray(result.params), "standard error": errors}, names
        )
        first, last = self._ends[0], self._ends[-1]
        if self._logged:
            value = np.exp(table.iloc[last, 0])
            table.iloc[last] = [value, value * table.iloc[last, 1]]
        return [table.iloc[np.r_[:first, last : len(table)]], table.iloc[first:last]][
            : len(self._ends)
        ]

    def effects(self, params: np.ndarray) -> dict[Any, float]:
        """Each group's most likely u."""
        if not self._grouped:
            return {}
        self.loglike(np.asarray(params))
        return dict(sorted(zip(self._levels.tolist(), self._modes.ravel().tolist(), strict=True)))
