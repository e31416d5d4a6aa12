"""A short cut to λ, w and v when life ends at a finite age and offspring are all alike.

One pass over a cohort gives c[a], the offspring that a newborn can expect to have at age a.
Then λ is the root of the Euler–Lotka equation, 1 = Σ c[a] λ^-(a+1); the stable population at
age a is the cohort at that age times λ^-a; and v comes from one pass back from the oldest age.
"""

import numpy as np

from ipmwidgets.analysis.perron import Eigen, Pattern
from ipmwidgets.kernel.factors import Factor, contract, next_axis, without
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.traits import Age


class Renewal:
    """One cohort followed through life. Make it with `Renewal.of`."""

    @classmethod
    def of(cls, kernel: Kernel) -> "Renewal | None":
        """The cohort, or None if the short cut does not apply to this kernel."""
        ages = [k for k, t in kernel.space.traits.items() if isinstance(t, Age)]
        births = [block for block in kernel.sub_kernels if not block.transition.survives]
        if len(kernel.space.stages) > 1 or len(ages) != 1 or len(births) != 1:
            return None
        if getattr(kernel.space.traits[ages[0]], "absorbing", True) or not births[0].mixes:
            return None
        return cls(kernel, ages[0])

    def __init__(self, kernel: Kernel, age: str) -> None:
        (self.stage,) = kernel.space.stages.values()
        (birth,) = kernel.reproduction.sub_kernels
        self.age, self.axis = age, self.stage.traits.index(age)
        self.axes = without(self.stage.traits, age)
        self.sub_kernels = kernel.survival.sub_kernels
        self.fecundity = np.moveaxis(birth.rates(), self.axis, 0)
        tables = [table for trait, table in birth.tables.items() if trait != age]
        self.cohort = np.zeros(self.fecundity.shape)
        one = Factor(np.ones(()), ())
        self.cohort[0] = contract([one, *tables], tuple(map(next_axis, self.axes)))
        for a in range(len(self.cohort) - 1):
            now = Factor(self.cohort[a], self.axes)
            for rate, tables, arrival in self._survival(a):
                self.cohort[a + 1] += contract([now, rate, *tables], arrival)
        self.offspring = np.array(
            [np.vdot(f, n) for f, n in zip(self.fecundity, self.cohort, strict=True)]
        )

    def eigen(self) -> Eigen | None:
        """λ, w and v; or None if there are no offspring or the numbers overflow."""
        if not self.offspring.any():
            return None
        value = self._root()
        with np.errstate(all="ignore"):
            discount = value ** -np.arange(len(self.cohort), dtype=float)
            right = self.cohort * discount.reshape((-1,) + (1,) * len(self.axes))
            left = self.fecundity / value
            for a in reversed(range(len(left) - 1)):
                for rate, tables, arrival in self._survival(a):
                    later = Factor(left[a + 1], arrival)
                    left[a] += contract([later, *tables, rate], self.axes) / value
            right, left = (np.moveaxis(x, 0, self.axis).ravel() for x in (right, left))
            total = right.sum()
            if not np.isfinite(total + left.sum()):
                return None
        right /= total
        period = np.gcd.reduce(np.flatnonzero(self.offspring > 1e-14 * self.offspring.sum()) + 1)
        return Eigen(value, right, left, Pattern(int(period), tied=False))

    def spectrum(self) -> np.ndarray:
        """Every eigenvalue that can differ from 0."""
        return np.roots([1, *-self.offspring]).astype(complex)

    def _root(self) -> float:
        """Newton's method on the logarithm of the equation, which is convex in log λ."""
        times = np.flatnonzero(self.offspring) + 1
        logs = np.log(self.offspring[times - 1])
        rate = (logs / times).max()
        for _ in range(100):
            terms = np.exp(logs - times * rate)
            step = np.log(terms.sum()) * terms.sum() / (terms @ times)
            rate += step
            if abs(step) < 1e-14:
                break
        return float(np.exp(rate))

    def _survival(self, a: int) -> list[tuple[Factor, list[Factor], tuple[str, ...]]]:
        return [
            (
                block.rate.at(self.age, a),
                [table.at(self.age, a) for k, table in block.tables.items() if k != self.age],
                without(block.target_axes, next_axis(self.age)),
            )
            for block in self.sub_kernels
        ]
