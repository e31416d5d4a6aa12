"""Stable growth: does every start reach one structure?

It does unless the life cycle is periodic, or falls into parts that do not all lead to the one
that grows fastest. Both are read from which states lead to which, by breadth-first search.
"""

from dataclasses import dataclass

import numpy as np

from ipmwidgets.analysis.eigen import lasting
from ipmwidgets.analysis.perron import Eigen, Pattern
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary


@dataclass(frozen=True, repr=False)
class StableGrowth(Summary):
    """Whether every start reaches one structure.

    Attributes
    ----------
    holds
        True if every population that does not simply die out approaches the stable distribution.
    period
        The length of the cycle that the structure repeats; 1 if it does not cycle.
    reason
        The answer in words.
    """

    holds: bool
    period: int
    reason: str

    def __bool__(self) -> bool:
        return self.holds

    def _summary(self) -> Report:
        title = "Stable growth holds" if self.holds else "Stable growth does not hold"
        return Report(title, notes=[self.reason])


DIES_OUT = (
    "Every population dies out within a finite time (λ = 0), so there is no stable distribution "
    "and no reproductive value. Check that the life cycle has a loop, such as reproduction."
)
TIED = (
    "The life cycle falls into parts that grow equally fast and do not both lead to each other, "
    "so the long-run structure can depend on the start. Model the parts separately."
)


def cycles(period: int) -> str:
    return (
        f"The structure cycles with period {period}, as when everyone breeds at one fixed age. "
        "λ is the average growth per census; the stable distribution is the average over a "
        "cycle, and a population that starts elsewhere never settles on it."
    )


def pattern(kernel: Kernel, eigen: Eigen) -> Pattern:
    """The period of the fastest-growing part of the life cycle, and whether it ties another."""
    if eigen.pattern:
        return eigen.pattern
    share = eigen.left * eigen.right
    core = share > 1e-14
    level = np.full(kernel.size, -1)
    level[share.argmax()] = period = depth = 0
    while (frontier := level == depth).any():
        depth += 1
        reached = (kernel.forward(frontier.astype(float)) > 0) & core
        level[reached & (level < 0)] = depth
        period = np.gcd.reduce(depth - level[reached], initial=period)
        if period == 1 and share[level < 0].sum() < 1e-6:
            break
    return Pattern(max(int(period), 1), bool(share[level < 0].sum() > 1e-6))


def stable_growth(kernel: Kernel, eigen: Eigen) -> StableGrowth:
    if eigen.value == 0:
        return StableGrowth(False, 1, DIES_OUT)
    period, tied = pattern(kernel, eigen)
    if tied or period > 1:
        return StableGrowth(False, period, TIED if tied else cycles(period))
    feeds = np.arange(kernel.size) == (eigen.left * eigen.right).argmax()
    while (found := (kernel.backward(feeds.astype(float)) > 0) & ~feeds).any():
        feeds |= found
    if feeds.all():
        return StableGrowth(True, 1, "Every start approaches the same stable distribution.")
    barren = f"{(~feeds).sum():,} of the {kernel.size:,} states"
    if not lasting(kernel.forward, ~feeds).any():
        reason = (
            "Every start approaches the same stable distribution, except one made only of "
            f"individuals past reproduction ({barren}), which dies out."
        )
        return StableGrowth(True, 1, reason)
    reason = (
        f"{barren} never lead to the part of the life cycle that sets λ. A population that starts "
        "only there keeps a structure of its own; any other approaches the stable distribution."
    )
    return StableGrowth(False, 1, reason)
