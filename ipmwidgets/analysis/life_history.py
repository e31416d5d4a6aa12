"""Whole lifetimes: R0, life expectancy, generation time, and the traits of those who breed.

All stand on N, which counts the censuses that an individual can expect to spend in each state.
R0 is the dominant eigenvalue of F·N.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.perron import Eigen, vanishing
from ipmwidgets.analysis.states import Population
from ipmwidgets.analysis.visits import Visits
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.traits import Age, Classes


def lost_at_limits(kernel: Kernel) -> np.ndarray:
    """For each state, how many of the individuals that it leads to fall past any limit."""

    def losses(block: SubKernel) -> np.ndarray:
        lost: np.ndarray | float = 0.0
        for trait, draw in block.next_traits.items():
            if kernel.space.bounded_traits[trait].eviction == "ignore":
                lost = lost + (1 - lost) * (draw.below + draw.above)
        return block.rates() * lost

    return kernel.per_state(losses)


class Lifetime:
    """The next-generation operator F·N of a kernel, and what follows from it."""

    def __init__(self, kernel: Kernel) -> None:
        self.space, self.size = kernel.space, kernel.size
        self.survival, self.reproduction = kernel.survival, kernel.reproduction
        self.visits = Visits(self.survival)

    def forward(self, state: np.ndarray) -> np.ndarray:
        return self.reproduction.forward(self.visits.forward(state))

    def backward(self, values: np.ndarray) -> np.ndarray:
        return self.visits.backward(self.reproduction.backward(values))

    def dense(self) -> np.ndarray:
        return self.visits.after(self.reproduction.dense()).clip(0)

    @cached_property
    def expectancy(self) -> np.ndarray:
        """The expected number of censuses alive from each state, this one included."""
        censuses = self.visits.backward(np.ones(self.size))
        # I − P has a positive solution exactly when everyone dies in the end.
        if not 1 - 1e-6 <= censuses.min() <= censuses.max() < 1e10:
            raise self.visits.immortal()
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
        offspring = self.visits.backward(self.reproduction.per_state())
        lives = leaving @ self.expectancy / self.cohort.sum()
        return float(max(lives, leaving @ offspring / self.generation.value))

    @cached_property
    def cohort(self) -> np.ndarray:
        """The censuses that a typical newborn can expect to spend in each state."""
        if self.generation.value == 0:
            raise ModelError("There are no generations to measure, because R0 is 0.")
        return self.visits.forward(self.generation.right)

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
        for stage in self.space.stages_with(name):
            stage.view(oldest)[...], stage.view(aged)[...] = (
                stage.along(name, age.points == age.oldest),
                1,
            )
        extra = self.visits.forward(self.survival.forward(self.cohort * oldest))
        return float((extra * oldest) @ weights / ((self.cohort * aged) @ weights or 1))
