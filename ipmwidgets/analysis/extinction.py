"""The probability that a lineage survives demographic stochasticity, as a branching process.

A lineage is one individual and all its descendants, whose fates are independent of one another. Let
u be the probability that the lineage of an individual in each state never dies out. It dies out if
the lineages of this step's offspring all do, and so does whatever follows from the individual's own
survival. Summing over the outcomes of a step (step_outcomes.py),

    u = G(u) = 1 − Σ p · exp(−x(u)) · (1 − σ·Pᵀ·u)

Here P is the kernel of survival and growth, and p is the outcome's probability. σ is its survival
factor: 1 over the survival rate if the individual survives in this outcome, and otherwise 0. x(u)
is the expected number of offspring whose lineages survive. That number is Poisson, so it is 0 with
probability exp(−x(u)).

u = 0 is always a solution, and is the right one if R0 ≤ 1. Otherwise we want the largest solution,
which Newton's method approaches from above when it starts at u = 1.
"""

import numpy as np

from ipmwidgets.analysis.fundamental_matrix import FundamentalMatrix
from ipmwidgets.analysis.life_history import Lifetime
from ipmwidgets.analysis.step_outcomes import StepOutcomes
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import Kernel

# An R0 up to this is 1 or less, but for rounding.
_CRITICAL_R0 = 1 + 1e-9
# Newton's method stops when no probability changes by this much. At its slowest, when R0 is near 1,
# it halves the error at each step, and so needs about 30 steps.
_TOLERANCE = 1e-9
_MOST_NEWTON_STEPS = 100


def lineage_survival(step: StepOutcomes, lifetime: Lifetime, start: np.ndarray) -> float:
    """Return the probability that the lineage of a founder drawn from `start` never dies out."""
    if lifetime.generation.value <= _CRITICAL_R0:  # `generation.value` is R0
        return 0.0
    survives = np.ones(lifetime.size)  # u
    for _ in range(_MOST_NEWTON_STEPS):
        change = _newton_step(step, lifetime.survival, survives)
        survives = (survives + change).clip(0, 1)
        if np.abs(change).max() < _TOLERANCE:
            return float(start @ survives)
    raise ModelError("The chance of dying out could not be found. Estimate it with simulate.")


def _newton_step(step: StepOutcomes, survival: Kernel, survives: np.ndarray) -> np.ndarray:
    """Return the change in u, which is (I − G′(u))⁻¹ · (G(u) − u).

    An outcome's birth factor β is 1 over the probability of breeding if the individual breeds, and
    otherwise 0. With F for the kernel of reproduction, x(u) is β·Fᵀ·u. So the derivative of G is

        G′(u) = [Σ p·exp(−x)·σ] · Pᵀ + [Σ p·exp(−x)·(1 − σ·Pᵀ·u)·β] · Fᵀ

    with one such last term for each transition of F. The brackets hold one weight for each state.
    So G′ is the transpose of a kernel with rescaled columns, and (I − G′)⁻¹ is the transpose of
    that kernel's fundamental matrix.
    """
    size = survival.size
    through_own_survival = survival.backward(survives)  # Pᵀ·u
    surviving_broods = step.expected_offspring(survives)  # x(u), for each outcome

    dies_out = np.zeros(size)  # 1 − G(u)
    survival_weights = np.zeros(size)  # the first bracket
    birth_weights = np.zeros((len(step.birth_kernels), size))  # the second, for each transition
    for outcome, brood in zip(step.outcomes, surviving_broods, strict=True):
        offspring_fail = outcome.probability * np.exp(-brood)
        all_fail = offspring_fail * (1 - outcome.survival_factor * through_own_survival)
        dies_out += all_fail
        survival_weights += offspring_fail * outcome.survival_factor
        birth_weights += all_fail * outcome.birth_factors

    sub_kernels = list(survival.scaled(survival_weights).sub_kernels)
    for births, weights in zip(step.birth_kernels, birth_weights, strict=True):
        sub_kernels += births.scaled(weights).sub_kernels
    derivative = Kernel(survival.space, sub_kernels)
    return FundamentalMatrix(derivative).backward(1 - dies_out - survives)
