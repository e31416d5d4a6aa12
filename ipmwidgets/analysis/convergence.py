"""Stable growth: does every starting population approach the same structure?

It does unless the life cycle is periodic (imprimitive), or is reducible into parts that do not all
lead to the part that grows fastest. Both are read from the life-cycle graph, which has an arrow
from state x to state y wherever K(y, x) > 0. The graph is never built: if a vector marks some
states with ones, K times that vector is positive in just the states to which they lead.

`eigen` holds λ as `value`, the stable distribution w as `right`, and the reproductive value v as
`left`.
"""

from dataclasses import dataclass

import numpy as np

from ipmwidgets.analysis.eigen import has_loop
from ipmwidgets.analysis.perron import Eigen, Pattern
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary

# The next two constants are shares of the stable population's total reproductive value, ⟨v, w⟩ = 1.
# A state whose share v·w is below this may owe that share only to rounding.
_ROUNDING = 1e-14
# Unconnected states must hold more than this between them to count as a rival part of the life
# cycle. It is far above the error in w and v, so that error is never taken for a tie.
_RIVAL_SHARE = 1e-6


@dataclass(frozen=True, repr=False)
class StableGrowth(Summary):
    """Whether every starting population approaches one structure. See `IPM.stable_growth`.

    Attributes
    ----------
    holds
        True if every population that does not simply die out approaches the stable distribution.
    period
        The length of the cycle that the structure repeats; 1 if it does not cycle.
    reason
        The answer in words.

    Examples
    --------
    >>> answer = ipm.IPM.from_matrix([[1, 4], [0.5, 0]]).stable_growth()
    >>> answer.holds, answer.reason
    (True, 'Every start approaches the same stable distribution.')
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


def periodic_message(period: int) -> str:
    """Return what to tell the user about a life cycle with this period."""
    return (
        f"The structure cycles with period {period}, as when everyone breeds at one fixed age. "
        "λ is the average growth per census; the stable distribution is the average over a "
        "cycle, and a population that starts elsewhere never settles on it."
    )


def pattern(kernel: Kernel, eigen: Eigen) -> Pattern:
    """Return the period of the part of the life cycle that sets λ, and whether another part ties.

    The states that set λ are those that are both occupied (w > 0) and of value (v > 0). A
    breadth-first search starts at the one with the largest v·w, and notes each state's distance
    from it. The period is the greatest common divisor of the lengths of all loops. That equals the
    greatest common divisor of the differences in length between any two routes to the same state.

    If some of the states that set λ are never reached, they are a separate part with the same λ.
    """
    if eigen.pattern is not None:  # the eigen-solver has already found the answer
        return eigen.pattern

    share = eigen.left * eigen.right
    sets_growth_rate = share > _ROUNDING
    not_reached = -1
    distance = np.full(kernel.size, not_reached)
    distance[share.argmax()] = 0

    period = 0  # no loop is known yet, and gcd(0, n) is n
    steps = 0
    frontier = distance == 0
    while frontier.any():
        steps += 1
        reached = sets_growth_rate & (kernel.forward(frontier.astype(float)) > 0)
        distance[reached & (distance == not_reached)] = steps
        period = np.gcd.reduce(steps - distance[reached], initial=period)
        if period == 1 and share[distance == not_reached].sum() < _RIVAL_SHARE:
            break  # searching on could change neither answer
        frontier = distance == steps

    tied = share[distance == not_reached].sum() > _RIVAL_SHARE
    return Pattern(period=max(int(period), 1), tied=bool(tied))


def stable_growth(kernel: Kernel, eigen: Eigen) -> StableGrowth:
    """Say whether every starting population approaches w, and why."""
    if eigen.value == 0:
        return StableGrowth(holds=False, period=1, reason=DIES_OUT)
    found = pattern(kernel, eigen)
    if found.tied:
        return StableGrowth(holds=False, period=found.period, reason=TIED)
    if found.period > 1:
        return StableGrowth(holds=False, period=found.period, reason=periodic_message(found.period))

    central_state = int((eigen.left * eigen.right).argmax())  # in the part that sets λ
    cut_off = ~_states_leading_to(kernel, central_state)
    if not cut_off.any():
        reason = "Every start approaches the same stable distribution."
        return StableGrowth(holds=True, period=1, reason=reason)

    how_many = f"{cut_off.sum():,} of the {kernel.size:,} states"
    if not has_loop(kernel, cut_off):
        reason = (
            "Every start approaches the same stable distribution, except one made only of "
            f"individuals past reproduction ({how_many}), which dies out."
        )
        return StableGrowth(holds=True, period=1, reason=reason)
    reason = (
        f"{how_many} never lead to the part of the life cycle that sets λ. A population that "
        "starts only there keeps a structure of its own; any other approaches the stable "
        "distribution."
    )
    return StableGrowth(holds=False, period=1, reason=reason)


def _states_leading_to(kernel: Kernel, target: int) -> np.ndarray:
    """Return, for each state, whether it leads to the target state in any number of steps."""
    leads_there = np.zeros(kernel.size, bool)
    leads_there[target] = True
    while True:
        one_step_before = kernel.backward(leads_there.astype(float)) > 0
        newly_found = one_step_before & ~leads_there
        if not newly_found.any():
            return leads_there
        leads_there |= newly_found
