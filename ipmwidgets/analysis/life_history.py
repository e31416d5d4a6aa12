"""Whole lifetimes: R0, life expectancy, generation time, and the traits of those who breed.

All are built on the fundamental matrix N = (I − P)⁻¹, which counts the censuses that an individual
can expect to spend in each state (see fundamental_matrix.py). Each such census brings the offspring
F, so the next-generation matrix F·N takes one generation's newborns to the next generation's. The
net reproductive rate R0 is its dominant eigenvalue (Caswell 2001, section 5.3.4; Ellner and Rees
2006).

P is the kernel of survival and growth, and F that of reproduction. An `Eigen` holds a dominant
eigenvalue as `value`, with its eigenvectors `right` and `left`. For P + F they are λ, w and v.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.fundamental_matrix import FundamentalMatrix
from ipmwidgets.analysis.marginals import trait_mean
from ipmwidgets.analysis.perron import Eigen, zero_eigen
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.traits import Age, Classes

# A life expectancy counts the present census, so it is at least 1, but for the solver's error.
_SHORTEST_LIFE = 1 - 1e-6
# A life expectancy longer than this comes from a survival that is 1, but for rounding.
_LONGEST_LIFE = 1e10
# A life expectancy of more steps than this gets a note. In years, it is twice the age of the oldest
# known tree.
_LONGEST_CREDIBLE_LIFE = 10_000
# An R0 below this comes from the far tail of a growth distribution, which in truth nobody reaches.
_SMALLEST_R0 = 1e-100
# When λ is this near to 1, ln R0 / ln λ is nearly 0 / 0, and rounding would spoil it.
_NEARLY_STATIONARY = 1e-7


def lost_at_limits(kernel: Kernel) -> np.ndarray:
    """Return, for each state, the survivors or offspring per individual that fall past a limit."""

    def number_lost(sub_kernel: SubKernel) -> np.ndarray:
        share_lost: np.ndarray | float = 0.0
        for name, next_trait in sub_kernel.next_traits.items():
            # With any other setting, individuals who pass a limit are kept on the mesh.
            if kernel.space.bounded_traits[name].eviction == "ignore":
                # Traits are drawn independently, and each evicts a share of those still left.
                outside = next_trait.below + next_trait.above
                share_lost = share_lost + (1 - share_lost) * outside
        return sub_kernel.rates() * share_lost

    return kernel.per_state(number_lost)


class NextGenerationMatrix:
    """F·N, with the methods that the eigen-solvers need (see `Operator` in kernel/operator.py)."""

    def __init__(self, reproduction: Kernel, fundamental: FundamentalMatrix) -> None:
        self._reproduction = reproduction
        self._fundamental = fundamental
        self.size = reproduction.size

    def forward(self, state: np.ndarray) -> np.ndarray:
        """Return F·N·n: all the offspring that these individuals will have, by state at birth."""
        return self._reproduction.forward(self._fundamental.forward(state))

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Return (F·N)ᵀ·v: from each state, the total value of all the offspring still to come."""
        return self._fundamental.backward(self._reproduction.backward(values))

    def dense(self) -> np.ndarray:
        """Return F·N written out, with any entry that rounding made negative set to 0."""
        return self._fundamental.premultiplied_by(self._reproduction.dense()).clip(0)


class Lifetime:
    """The lifetime results of one kernel. Every array has one entry for each state.

    Attributes
    ----------
    survival, reproduction, fundamental, next_generation
        P, F, N and F·N.
    """

    def __init__(self, kernel: Kernel) -> None:
        self.space = kernel.space
        self.size = kernel.size
        self.survival = kernel.survival
        self.reproduction = kernel.reproduction
        self.fundamental = FundamentalMatrix(self.survival)
        self.next_generation = NextGenerationMatrix(self.reproduction, self.fundamental)

    @cached_property
    def expectancy(self) -> np.ndarray:
        """The expected number of censuses alive, counting the present one: the column sums of N."""
        censuses = self.fundamental.backward(np.ones(self.size))
        # If P makes survivors multiply, I − P may still have an inverse, but with negative sums.
        if not _SHORTEST_LIFE <= censuses.min() <= censuses.max() < _LONGEST_LIFE:
            raise self.fundamental.infinite_lifetime_error()
        return censuses

    def notes(self) -> list[str]:
        """Return a note if the life expectancy in some state is past belief."""
        longest = self.expectancy.max()
        if longest <= _LONGEST_CREDIBLE_LIFE:
            return []
        return [
            f"Life expectancy reaches {longest:,.0f} steps, which is past belief unless a step is "
            "very short. Survival is almost 1 in some states, as when a regression is extended "
            "beyond its data. Do not trust lifespans, R0 or generation time without checking it."
        ]

    def require_finite(self) -> None:
        """Raise an error if some individuals never die."""
        _ = self.expectancy  # computing the life expectancy raises the error

    @cached_property
    def generation(self) -> Eigen:
        """The dominant eigenvalue of F·N, which is R0, and its eigenvectors.

        The right eigenvector is the distribution of newborns that each generation passes on to the
        next. The left eigenvector is each state's worth to distant generations.
        """
        nobody_breeds = not self.reproduction.forward(np.ones(self.size)).any()
        if nobody_breeds:
            return dominant(self.reproduction)  # F is 0, so R0 is 0 even if lives never end
        self.require_finite()
        eigen = dominant(self.next_generation)
        if eigen.value > _SMALLEST_R0:
            return eigen
        return zero_eigen(self.size)

    def require_newborns(self) -> None:
        """Raise an error if R0 is 0, since there is then no typical newborn."""
        if self.generation.value == 0:
            raise ModelError("There are no generations to measure, because R0 is 0.")

    @cached_property
    def newborn_censuses(self) -> np.ndarray:
        """The censuses that a typical newborn can expect to spend in each state."""
        self.require_newborns()
        return self.fundamental.forward(self.generation.right)

    @cached_property
    def rough_eviction_loss(self) -> float:
        """A quick estimate of the share of R0 or of lifespan, whichever is more, lost to eviction.

        It supposes that an evicted individual had the same future as any other in the state that it
        left. It serves to decide whether the true loss is worth computing (eviction_losses.py).
        """
        if self.generation.value == 0:
            return 0.0
        evictions = self.newborn_censuses * lost_at_limits(self.survival)
        # `per_state()` is the number of offspring per step of a parent in each state.
        future_offspring = self.fundamental.backward(self.reproduction.per_state())
        share_of_lifespan = evictions @ self.expectancy / self.newborn_censuses.sum()
        share_of_offspring = evictions @ future_offspring / self.generation.value
        return float(max(share_of_lifespan, share_of_offspring))

    def generation_time(self, eigen: Eigen, definition: str) -> float:
        """Return the generation time, given λ, w and v. `IPM.generation_time` has the meanings."""
        if definition not in ("growth", "cohort", "parents"):
            raise ModelError(
                f"definition must be 'growth', 'cohort' or 'parents', not {definition!r}."
            )
        self.require_newborns()
        if definition == "parents":
            return self._mean_age_of_parents(eigen)
        if definition == "cohort":
            return self._cohort_generation_time()
        if abs(eigen.value - 1) <= _NEARLY_STATIONARY:
            return self._cohort_generation_time()  # the limit of ln R0 / ln λ as λ approaches 1
        return float(np.log(self.generation.value) / np.log(eigen.value))

    def _mean_age_of_parents(self, eigen: Eigen) -> float:
        """Return λ / vᵀFw, which is 1 over the total elasticity of λ to reproduction."""
        value_of_births = eigen.left @ self.reproduction.forward(eigen.right)
        if not value_of_births > 0:
            raise ModelError("The stable population has no births that count. Try 'cohort'.")
        return float(eigen.value / value_of_births)

    def _cohort_generation_time(self) -> float:
        """Return uᵀ·F·N²·b / R0, where b and u are the right and left eigenvectors of F·N.

        Newborns b have the offspring F·Pᵃ·b at age a, which are counted a + 1 steps after their
        parents were. Weighting each by that time gives F·N²·b, because Σ (a + 1)·Pᵃ = N².
        """
        offspring_times_delay = self.next_generation.forward(self.newborn_censuses)
        return float(self.generation.left @ offspring_times_delay / self.generation.value)

    def mean_at_reproduction(self, weights: np.ndarray | None) -> pd.Series:
        """Return the mean of each trait over a cohort's censuses, each counted by its weight.

        By default the weight of a state is its number of offspring.
        """
        if weights is None:
            weights = self.reproduction.per_state()
        parents = self.newborn_censuses * weights

        traits = self.space.traits
        names = [name for name in traits if not isinstance(traits[name], Classes)]
        if not names:
            raise ModelError(
                "This model has no size or age to average. For the mean age of parents, ask for "
                'generation_time("cohort").'
            )
        means = []
        for name in names:
            mean = trait_mean(self.space, parents, name)
            trait = traits[name]
            if isinstance(trait, Age) and trait.absorbing:
                mean += self._mean_years_past_oldest(name, trait, weights)
            means.append(mean)
        index = pd.Index(names, name="trait")
        return pd.Series(means, index, dtype=float, name="mean at reproduction")

    def _mean_years_past_oldest(self, name: str, age: Age, weights: np.ndarray) -> float:
        """Return what the mean age of parents misses because an absorbing age stops counting.

        An individual's true age exceeds the oldest class by its number of earlier censuses in that
        class. So if m is a cohort's censuses in the oldest class, the uncounted years are all the
        censuses that follow the ones in m: (P + P² + …)·m = N·P·m.
        """
        is_oldest = np.zeros(self.size)
        has_age = np.zeros(self.size)
        for stage in self.space.stages_with(name):
            stage.view(is_oldest)[...] = stage.along(name, age.points == age.oldest)
            stage.view(has_age)[...] = 1

        parents = (self.newborn_censuses * has_age) @ weights
        if parents == 0:
            return 0.0
        censuses_when_oldest = self.newborn_censuses * is_oldest
        uncounted_years = self.fundamental.forward(self.survival.forward(censuses_when_oldest))
        return float((uncounted_years * is_oldest) @ weights / parents)
