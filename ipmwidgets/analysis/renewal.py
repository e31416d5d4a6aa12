"""λ, w and v from the Euler–Lotka equation, when life has a last age and offspring are all alike.

"All alike" means that a newborn's traits do not depend on its parent's. Following one cohort of
newborns through life then gives

    n[a]    the survivors of one newborn at age a, by size and any other traits;
    f[a]    the offspring of one individual of age a, by the same traits;
    c[a]    = ⟨f[a], n[a]⟩, the offspring that a newborn can expect to have at age a.

This c is the net maternity function, the lₓmₓ of a life table. With P[a] for survival from age a,

    1    = Σ c[a] · λ^−(a + 1)                 is the Euler–Lotka equation for λ;
    w[a] = n[a] · λ^−a                         since those of age a were born a steps ago;
    v[a] = (f[a] + P[a]ᵀ · v[a + 1]) / λ       working back from the last age.

It takes one pass through the ages in each direction, so it is far quicker than an eigen-solver.

The kernel has a sub-kernel for each transition: a rate, times a table of probabilities for each
trait that changes. Each of these is a `Factor`, an array with named axes. An axis is named after a
trait now, or by `next_axis(trait)` for the next census. `contract(factors, axes)` multiplies the
factors, and sums over every axis that is not in `axes`.
"""

from typing import NamedTuple

import numpy as np

from ipmwidgets.analysis.perron import Eigen, Pattern
from ipmwidgets.kernel.factors import Axes, Factor, contract, next_axis, without
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.traits import Age

# Newton's method stops at a step in ln λ this small, which is near rounding. It needs only a few
# steps, and the limit on them is there in case rounding keeps the step from getting so small.
_NEWTON_TOLERANCE = 1e-14
_MOST_NEWTON_STEPS = 100
# An age with less than this share of a lifetime's offspring is too slight to break a cycle.
_NEGLIGIBLE_SHARE = 1e-14


class _SurvivalAtAge(NamedTuple):
    """The factors of a survival sub-kernel for individuals of one age, with no axis for age."""

    rate: Factor
    tables: list[Factor]
    target_axes: Axes


class Renewal:
    """One cohort of newborns, followed through life. Make it with `Renewal.of`.

    Attributes
    ----------
    survivors, fecundity
        n and f. The first axis is age, and there is one more for each other trait.
    net_maternity
        c, with one entry for each age.
    """

    @classmethod
    def of(cls, kernel: Kernel) -> "Renewal | None":
        """Follow a kernel's cohort, or return None if the Euler–Lotka equation does not apply."""
        space = kernel.space
        ages = {name: trait for name, trait in space.traits.items() if isinstance(trait, Age)}
        births = [each for each in kernel.sub_kernels if not each.transition.survives]
        if len(space.stages) > 1 or len(ages) != 1 or len(births) != 1:
            return None
        (age_name,) = ages
        has_last_age = not ages[age_name].absorbing  # an absorbing age keeps its survivors
        offspring_are_alike = births[0].mixes  # no newborn's trait depends on its parent's
        if has_last_age and offspring_are_alike:
            return cls(kernel, age_name)
        return None

    def __init__(self, kernel: Kernel, age_name: str) -> None:
        (stage,) = kernel.space.stages.values()
        (birth,) = kernel.reproduction.sub_kernels
        self._age_name = age_name
        self._age_axis = stage.traits.index(age_name)
        self._other_traits = without(stage.traits, age_name)
        self._survival = kernel.survival

        self.fecundity = np.moveaxis(birth.rates(), self._age_axis, 0)
        self.survivors = self._follow_cohort(birth)
        by_age = zip(self.fecundity, self.survivors, strict=True)
        self.net_maternity = np.array([np.vdot(each, alive) for each, alive in by_age])

    def eigen(self) -> Eigen | None:
        """Return λ, w and v; or None if there are no offspring, or if the numbers overflow."""
        if not self.net_maternity.any():
            return None
        growth_rate = self._solve_euler_lotka()
        with np.errstate(all="ignore"):  # λ^−a can overflow, which is caught just below
            right = self._stable_distribution(growth_rate)
            left = self._reproductive_value(growth_rate)
            total = right.sum()
            if not np.isfinite(total + left.sum()):
                return None
        return Eigen(growth_rate, right / total, left, Pattern(self._period(), tied=False))

    def spectrum(self) -> np.ndarray:
        """Return every eigenvalue that can differ from 0: all roots of the Euler–Lotka equation.

        With m ages, multiplying the equation by λᵐ gives λᵐ − c[0]·λᵐ⁻¹ − … − c[m − 1] = 0.
        """
        coefficients = [1, *-self.net_maternity]
        return np.roots(coefficients).astype(complex)

    def _follow_cohort(self, birth: SubKernel) -> np.ndarray:
        """Return n, from the distribution of newborns n[0] and n[a + 1] = P[a] · n[a]."""
        survivors = np.zeros(self.fecundity.shape)
        one_newborn = Factor(values=np.ones(shape=()), axes=())  # the single number 1
        newborn_axes = tuple(next_axis(trait) for trait in self._other_traits)
        survivors[0] = contract([one_newborn, *self._tables_except_age(birth)], newborn_axes)

        for age in range(len(survivors) - 1):
            alive = Factor(survivors[age], self._other_traits)
            for step in self._survival_at(age):
                survivors[age + 1] += contract([alive, step.rate, *step.tables], step.target_axes)
        return survivors

    def _solve_euler_lotka(self) -> float:
        """Return λ, by Newton's method for r = ln λ in  ln Σ c[a] · exp(−r · (a + 1)) = 0.

        The left side is convex and falls with r, so from any r below the root Newton's method
        climbs to it without overshooting. It starts at the largest r at which a single term is 1.
        That is below the root, and no term can overflow from there on.
        """
        breeding_ages = np.flatnonzero(self.net_maternity)
        log_maternity = np.log(self.net_maternity[breeding_ages])
        delays = breeding_ages + 1  # offspring are first counted at the following census
        log_growth = (log_maternity / delays).max()
        for _ in range(_MOST_NEWTON_STEPS):
            terms = np.exp(log_maternity - delays * log_growth)
            total = terms.sum()
            newton_step = np.log(total) * total / (terms @ delays)
            log_growth += newton_step
            if abs(newton_step) < _NEWTON_TOLERANCE:
                break
        return float(np.exp(log_growth))

    def _stable_distribution(self, growth_rate: float) -> np.ndarray:
        """Return w, not yet scaled to sum to 1."""
        ages = np.arange(len(self.survivors), dtype=float)
        along_first_axis = [-1] + [1] * len(self._other_traits)
        discount = (growth_rate**-ages).reshape(along_first_axis)
        return self._as_state_vector(self.survivors * discount)

    def _reproductive_value(self, growth_rate: float) -> np.ndarray:
        """Return v, on the scale where a newborn is worth 1 on average."""
        value = self.fecundity / growth_rate
        for age in reversed(range(len(value) - 1)):
            for step in self._survival_at(age):
                next_value = Factor(value[age + 1], step.target_axes)
                if_surviving = contract([next_value, *step.tables, step.rate], self._other_traits)
                value[age] += if_surviving / growth_rate
        return self._as_state_vector(value)

    def _period(self) -> int:
        """Return the greatest common divisor of the times from one birth to the next."""
        breeds = self.net_maternity > _NEGLIGIBLE_SHARE * self.net_maternity.sum()
        delays = np.flatnonzero(breeds) + 1
        return int(np.gcd.reduce(delays))

    def _survival_at(self, age: int) -> list[_SurvivalAtAge]:
        """Return P[a], as one set of factors for each way of surviving."""
        steps = []
        for sub_kernel in self._survival.sub_kernels:
            rate = sub_kernel.rate.at(self._age_name, age)
            tables = [each.at(self._age_name, age) for each in self._tables_except_age(sub_kernel)]
            target_axes = without(sub_kernel.target_axes, next_axis(self._age_name))
            steps.append(_SurvivalAtAge(rate, tables, target_axes))
        return steps

    def _tables_except_age(self, sub_kernel: SubKernel) -> list[Factor]:
        return [table for trait, table in sub_kernel.tables.items() if trait != self._age_name]

    def _as_state_vector(self, by_age: np.ndarray) -> np.ndarray:
        """Put the axis for age back in its place among the traits, and flatten the array."""
        return np.moveaxis(by_age, 0, self._age_axis).ravel()
