"""Whole lifetimes: R0, life expectancy, generation time, and the traits of those who breed.

All stand on the fundamental operator N = I + P + P² + ... = (I − P)⁻¹, which counts the censuses
that an individual can expect to spend in each state. R0 is the dominant eigenvalue of F·N.
"""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.perron import Eigen, vanishing
from ipmwidgets.analysis.states import Population
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import MAX_DENSE, Block, Kernel
from ipmwidgets.kernel.traits import Age, Classes

_IMMORTAL = (
    "Some individuals never die, so lifetimes are infinite, and life expectancy, R0 and generation "
    "time are undefined. Keep survival below 1, with a ceiling if it approaches 1 at large sizes."
)


def lost_at_limits(kernel: Kernel) -> np.ndarray:
    """For each state, how many of the individuals that it leads to fall past any limit."""

    def losses(block: Block) -> np.ndarray:
        lost: np.ndarray | float = 0.0
        for trait, draw in block.draws.items():
            if kernel.space.continuous[trait].eviction == "ignore":
                lost = lost + (1 - lost) * (draw.below + draw.above)
        return block.rates() * lost

    return kernel.per_state(losses)


class Lifetime:
    """The next-generation operator F·N of a kernel, and what follows from it."""

    def __init__(self, kernel: Kernel) -> None:
        self.space, self.size = kernel.space, kernel.size
        self.survival, self.reproduction = kernel.survival, kernel.reproduction
        self._factorise = self.size <= 1_000

    def _immortal(self) -> ModelError:
        survival, kept = self.survival.per_state(), self.survival.backward(np.ones(self.size))
        if survival.max() < 1 - 1e-9 and kept.max() > 1 - 1e-9:
            return ModelError(
                "Survival is below 1, but the mesh is so coarse that it counts up to "
                f"{kept.max():.4f} "
                "survivors for each individual, so lifetimes are infinite. Use more bins, or "
                'rule="cumulative".'
            )
        return ModelError(_IMMORTAL)

    def forward(self, state: np.ndarray) -> np.ndarray:
        return self.reproduction.forward(self.visits(state))

    def backward(self, values: np.ndarray) -> np.ndarray:
        return self._sum(self.reproduction.backward(values), transposed=True)

    def dense(self) -> np.ndarray:
        births = self.reproduction.dense()
        return lu_solve(self._factorised, births.T, trans=1).T.clip(0)

    def visits(self, state: np.ndarray) -> np.ndarray:
        """N·n: the censuses that these individuals will spend in each state."""
        return self._sum(state, transposed=False)

    @cached_property
    def expectancy(self) -> np.ndarray:
        """The expected number of censuses alive from each state, this one included."""
        censuses = self._sum(np.ones(self.size), transposed=True)
        # I − P has a positive solution exactly when everyone dies in the end.
        if not 1 - 1e-6 <= censuses.min() <= censuses.max() < 1e10:
            raise self._immortal()
        return censuses

    @cached_property
    def generation(self) -> Eigen:
        """R0, with the states of a generation's newborns and their values."""
        if not self.reproduction.forward(np.ones(self.size)).any():
            return dominant(self.reproduction)
        _ = self.expectancy
        eigen = dominant(self)
        # Below this, what is left is the rounding of a tail that nobody reaches.
        return eigen if eigen.value > 1e-100 else vanishing(self.size)

    @cached_property
    def stake(self) -> float:
        """Roughly, the share of R0 or of a lifespan that is lost at the limits."""
        if self.generation.value == 0:
            return 0.0
        leaving = self.cohort * lost_at_limits(self.survival)
        offspring = self._sum(self.reproduction.per_state(), transposed=True)
        lives = leaving @ self.expectancy / self.cohort.sum()
        return float(max(lives, leaving @ offspring / self.generation.value))

    @cached_property
    def cohort(self) -> np.ndarray:
        """The censuses that a typical newborn can expect to spend in each state."""
        if self.generation.value == 0:
            raise ModelError("There are no generations to measure, because R0 is 0.")
        return self.visits(self.generation.right)

    def generation_time(self, eigen: Eigen, definition: str) -> float:
        if definition not in ("growth", "cohort", "parents"):
            raise ModelError(
                f"definition must be 'growth', 'cohort' or 'parents', not {definition!r}."
            )
        cohort, generation = self.cohort, self.generation
        if definition == "parents":
            births = eigen.left @ self.reproduction.forward(eigen.right)
            if not births > 0:
                raise ModelError("The stable population has no births that count. Try 'cohort'.")
            return float(eigen.value / births)
        # As λ approaches 1, ln R0 / ln λ approaches the cohort's value.
        if definition == "growth" and abs(eigen.value - 1) > 1e-7:
            return float(np.log(generation.value) / np.log(eigen.value))
        return float(generation.left @ self.forward(cohort) / generation.value)

    def mean_at_reproduction(self, weights: np.ndarray | None) -> pd.Series:
        if weights is None:
            weights = self.reproduction.per_state()
        breeders = Population(self.space, self.cohort * weights)
        names = [k for k, trait in self.space.traits.items() if not isinstance(trait, Classes)]
        if not names:
            raise ModelError(
                "This model has no size or age to average. For the mean age of parents, ask for "
                'generation_time("cohort").'
            )
        means = [breeders._mean(name) + self._years_past_oldest(name, weights) for name in names]
        return pd.Series(means, pd.Index(names, name="trait"), float, "mean at reproduction")

    def _years_past_oldest(self, name: str, weights: np.ndarray) -> float:
        """An absorbing age stops counting. Each later census in it adds a year: N·P·visits."""
        age, oldest, aged = self.space.traits[name], np.zeros(self.size), np.zeros(self.size)
        if not isinstance(age, Age) or not age.absorbing:
            return 0.0
        for stage in self.space.having(name):
            stage.view(oldest)[...], stage.view(aged)[...] = (
                stage.along(name, age.points == age.oldest),
                1,
            )
        extra = self.visits(self.survival.forward(self.cohort * oldest))
        return float((extra * oldest) @ weights / ((self.cohort * aged) @ weights or 1))

    @cached_property
    def _factorised(self) -> tuple[np.ndarray, np.ndarray]:
        with warnings.catch_warnings():
            warnings.simplefilter("error", LinAlgWarning)
            try:
                return lu_factor(np.eye(self.size) - self.survival.dense())
            except LinAlgWarning:
                raise self._immortal() from None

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
