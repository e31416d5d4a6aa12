"""The fundamental operator N = I + P + P² + ... = (I − P)⁻¹, for any P that loses everyone."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import MAX_DENSE, Kernel


class Visits:
    """N counts the censuses that an individual can expect to spend in each state."""

    def __init__(self, survival: Kernel) -> None:
        self.survival, self.size = survival, survival.size
        self._factorise = self.size <= 1_000

    def forward(self, state: np.ndarray) -> np.ndarray:
        """N·n: the censuses that these individuals will spend in each state."""
        return self._sum(state, transposed=False)

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Nᵀ·v: from each state, a lifetime's total of a value."""
        return self._sum(values, transposed=True)

    def after(self, matrix: np.ndarray) -> np.ndarray:
        """The dense product of a matrix and N."""
        return lu_solve(self._factorised, matrix.T, trans=1).T

    def immortal(self) -> ModelError:
        survival, kept = self.survival.per_state(), self.survival.backward(np.ones(self.size))
        if survival.max() < 1 - 1e-9 and kept.max() > 1 - 1e-9:
            return ModelError(
                "Survival is below 1, but the mesh is so coarse that it counts up to "
                f"{kept.max():.4f} survivors for each individual, so lifetimes are infinite. Use "
                'more bins, or rule="cumulative".'
            )
        return ModelError(
            "Some individuals never die, so lifetimes are infinite, and life expectancy, R0 and "
            "generation time are undefined. Keep survival below 1, with a ceiling if it approaches "
            "1 at large sizes."
        )

    @cached_property
    def _factorised(self) -> tuple[np.ndarray, np.ndarray]:
        factors, pivots, singular = lapack.dgetrf(np.eye(self.size) - self.survival.dense())
        if singular:
            raise self.immortal()
        return factors, pivots

    def _sum(self, vector: np.ndarray, transposed: bool) -> np.ndarray:
        """N·x: term by term if lives are short, and otherwise by solving (I − P)·y = x."""
        if self._factorise:
            return lu_solve(self._factorised, vector, trans=int(transposed))
        step = self.survival.backward if transposed else self.survival.forward
        total, term = vector.copy(), vector
        for _ in range(150):
            term = step(term)
            total += term
            if np.abs(term).sum() <= 1e-16 * np.abs(total).sum():
                return total
        if self.size <= MAX_DENSE:
            self._factorise = True
            return self._sum(vector, transposed)
        system = LinearOperator((self.size,) * 2, matvec=lambda x: x - step(x), dtype=float)
        total, failed = gmres(system, vector, total, rtol=1e-11, restart=100, maxiter=15)
        if failed:
            raise ModelError(
                "Some individuals never die, or live too long for their lifetimes to be found on "
                f"{self.size:,} states. Keep survival below 1, or use at most {MAX_DENSE:,} states."
            )
        return total
