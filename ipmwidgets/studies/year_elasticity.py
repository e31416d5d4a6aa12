"""Elasticities of the stochastic growth rate.

Along one sequence of years, w runs forward and v backward. The elasticity to a part X of the kernel
is the mean of v(t + 1)·X(t)·w(t) / v(t + 1)·K(t)·w(t), and the parts sum to 1.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ipmwidgets.analysis.states import margin
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.progress import progress

BATCHES = 30


def batch_error(values: np.ndarray) -> float:
    """The standard error of a mean, from batches long enough to be nearly independent."""
    batches = min(BATCHES, len(values) // 3)
    return float(np.std([b.mean() for b in np.array_split(values, batches)], ddof=1) / batches**0.5)


class StochasticElasticity(Summary):
    """The proportional change in the stochastic growth rate, for one in every year's kernel.

    Attributes
    ----------
    standard_errors
        For each transition, the error that comes of simulating the years; 0 for a fixed order.
    """

    def __init__(
        self,
        years: Sequence[Callable[[], Kernel]],
        ends: tuple[np.ndarray, np.ndarray],
        discarded: int,
    ) -> None:
        """`ends` are w before the years and v after. They fade in the years `discarded`."""
        self._space, (state, value), states = years[0]().space, ends, []
        for year in progress(years, "Years, forward", len(years)):
            states.append(state)
            state = year().forward(state)
            if not state.sum() > 0:
                raise ModelError("The population dies out, so its growth rate has no elasticities.")
            state = state / state.sum()
        kept = len(years) - 2 * discarded
        self._totals = {"now": np.zeros(len(state)), "next": np.zeros(len(state))}
        shares: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(kept))
        for t in progress(range(discarded, len(years))[::-1], "Years, backward", kept + discarded):
            kernel = years[t]()
            parts = {
                b.transition.name: kernel.part(b.transition.name).backward(value)
                for b in kernel.sub_kernels
            }
            earlier = np.sum(list(parts.values()), axis=0)
            if t < discarded + kept:
                whole = states[t] @ earlier
                for name, part in parts.items():
                    shares[name][t - discarded] = states[t] @ part / whole
                self._totals["now"] += states[t] * earlier / whole / kept
                self._totals["next"] += state * value / (state @ value) / kept
            state, value = states[t], earlier / earlier.sum()
        table = pd.DataFrame(shares).rename_axis(columns="transition")
        self._by_transition = table.mean()
        errors = table.apply(lambda each: batch_error(each.to_numpy()) if discarded else 0.0)
        self.standard_errors = errors.rename("standard error")

    def by(self, trait: str, *, when: str = "now") -> pd.Series:
        """Return the total for each "transition", each "stage", or each bin of a trait.

        `when` is "now" to sort individuals by where they are, or "next" by where they arrive.
        """
        if when not in self._totals:
            raise ModelError(f"when must be 'now' or 'next', not {when!r}.")
        if trait == "transition":
            return self._by_transition.rename("elasticity")
        return margin(self._space, self._totals[when], trait).rename("elasticity")

    def _summary(self) -> Report:
        table = pd.concat([self.by("transition"), self.standard_errors], axis=1)
        return Report("Elasticity of the stochastic growth rate", table=table)
