"""The fundamental matrix N = I + P + P² + … = (I − P)⁻¹.

P is survival and growth, so Pᵗ(y, x) is the probability that an individual now in state x is alive
and in state y after t steps. The sum over t, N(y, x), is the number of censuses that it can expect
to spend in state y, counting the present one. The sum is finite if everyone dies in the end.

N itself is never formed. A product y = N·x is found by solving (I − P)·y = x, in one of three ways:

1. With few states, by the LU factorisation of I − P.
2. With more, by adding up x + P·x + P²·x + …, which ends quickly if lives are short.
3. If lives are long, by LU after all; or, if I − P is too large to write out, by the iterative
   solver GMRES.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import MAX_DENSE, Kernel

# The cost of factorising grows as the cube of the number of states. Up to this many it is small.
_MOST_STATES_TO_FACTORISE_AT_ONCE = 1_000
# The series x + P·x + P²·x + … is given up after this many terms. That is enough if survival is
# below about 0.78.
_MOST_TERMS = 150
# A term below this proportion of the sum is lost in rounding.
_NEGLIGIBLE_TERM = 1e-16
# GMRES stops at this relative residual. It keeps one vector for each step between restarts, so
# those steps are limited by memory, and the number of restarts by the user's patience.
_GMRES_TOLERANCE = 1e-11
_GMRES_STEPS_PER_RESTART = 100
_GMRES_RESTARTS = 15
# A probability of survival above this is 1, but for rounding.
_CERTAIN_SURVIVAL = 1 - 1e-9


class NeverDieError(ModelError):
    """Lifetimes are infinite by the model's own rates, and not through its mesh or a solver."""


class FundamentalMatrix:
    """N = (I − P)⁻¹ for the kernel `survival`, P. Every vector has one entry for each state."""

    def __init__(self, survival: Kernel) -> None:
        self.survival = survival
        self.size = survival.size
        self._use_lu = self.size <= _MOST_STATES_TO_FACTORISE_AT_ONCE

    def forward(self, population: np.ndarray) -> np.ndarray:
        """Return N·n: the censuses that these individuals can expect to spend in each state."""
        return self._solve(population, transposed=False)

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Return Nᵀ·v: from each state, the expected sum of a value over the rest of a life."""
        return self._solve(values, transposed=True)

    def premultiplied_by(self, matrix: np.ndarray) -> np.ndarray:
        """Return matrix·N, written out. It is computed as the transpose of Nᵀ·matrixᵀ."""
        return lu_solve(self._lu_factorisation, matrix.T, trans=1).T

    def infinite_lifetime_error(self) -> ModelError:
        """Return the error to raise if N is infinite. It blames either the mesh or the model."""
        # The rates are what the model says; the column sums of P are what the mesh makes of them.
        survival_rates = self.survival.per_state()
        column_sums = self.survival.backward(np.ones(self.size))
        if survival_rates.max() < _CERTAIN_SURVIVAL < column_sums.max():
            return ModelError(
                "Survival is below 1, but the mesh is so coarse that it counts up to "
                f"{column_sums.max():.4f} survivors for each individual, so lifetimes are "
                'infinite. Use more bins, or rule="cumulative".'
            )
        return NeverDieError(
            "Some individuals never die, so lifetimes are infinite, and life expectancy, R0 and "
            "generation time are undefined. Keep survival below 1, with a ceiling if it approaches "
            "1 at large sizes."
        )

    @cached_property
    def _lu_factorisation(self) -> tuple[np.ndarray, np.ndarray]:
        """I − P in the form that `lu_solve` takes."""
        # LAPACK's routine reports a singular matrix, where SciPy's `lu_factor` would only warn.
        factors, pivots, is_singular = lapack.dgetrf(np.eye(self.size) - self.survival.dense())
        if is_singular:
            raise self.infinite_lifetime_error()
        return factors, pivots

    def _solve(self, vector: np.ndarray, transposed: bool) -> np.ndarray:
        """Return N·vector, or Nᵀ·vector, by the methods in the module's docstring."""
        if self._use_lu:
            return lu_solve(self._lu_factorisation, vector, trans=int(transposed))

        step = self.survival.backward if transposed else self.survival.forward
        total = vector.copy()
        term = vector
        for _ in range(_MOST_TERMS):
            term = step(term)
            total += term
            if np.abs(term).sum() <= _NEGLIGIBLE_TERM * np.abs(total).sum():
                return total

        if self.size <= MAX_DENSE:
            self._use_lu = True  # the series would be as slow for any later vector
            return self._solve(vector, transposed)
        return self._solve_by_gmres(step, vector, guess=total)

    def _solve_by_gmres(
        self, step: Callable[[np.ndarray], np.ndarray], vector: np.ndarray, guess: np.ndarray
    ) -> np.ndarray:
        """Solve y − step(y) = vector for y, where `step` multiplies by P or by Pᵀ."""
        system = LinearOperator((self.size, self.size), matvec=lambda y: y - step(y), dtype=float)
        solution, failed = gmres(
            system,
            vector,
            x0=guess,
            rtol=_GMRES_TOLERANCE,
            restart=_GMRES_STEPS_PER_RESTART,
            maxiter=_GMRES_RESTARTS,
        )
        if failed:
            raise ModelError(
                "Some individuals never die, or live too long for their lifetimes to be found on "
                f"{self.size:,} states. Keep survival below 1, or use at most {MAX_DENSE:,} states."
            )
        return solution
