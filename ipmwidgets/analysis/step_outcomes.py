"""The joint outcomes of one time step: whether an individual survives, and whether it breeds.

P and F hold only averages. The variance of lifetime offspring and the risk of extinction also
depend on how survival and breeding go together, which kernel/breeding.py describes. There, two
uniform draws from 0 to 1 decide an individual's step: a survival draw and a breeding draw. So each
outcome is a rectangle in the unit square, and its area is its probability.

For example, a plant with a survival of 0.6, which flowers with probability 0.3 and then dies, has
three outcomes. The survival draw alone decides among them:

    0 to 0.6: it survives      0.6 to 0.7: it dies without seed      0.7 to 1: it flowers and dies

Given the outcome, the number of offspring is taken to be Poisson, as it is in `simulate`.

P is the kernel of survival and growth, and F the kernel of reproduction. A transition of F has a
`parent_fate`: "dies" if breeding is fatal, "survives" if only survivors breed, and None if breeding
and survival are independent.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ipmwidgets.analysis.life_history import Lifetime
from ipmwidgets.kernel.breeding import breeding_chance, breeds, passes_oldest_age
from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel

# A probability below this is taken as 0, since products of its reciprocal could overflow.
_IMPOSSIBLE = 1e-100


class Outcome(NamedTuple):
    """One outcome of a step. The last axis of every array is the individual's present state.

    P includes the probability s of surviving, so for an individual that is known to survive, the
    kernel is P / s. Likewise, for one that is known to breed it is F / b, where b is the
    probability of breeding.

    Attributes
    ----------
    probability
        The probability of this outcome.
    survival_factor
        What P is multiplied by, given this outcome: 1 / s if the individual survives, or else 0.
    birth_factors
        A row for each transition of F: 1 / b if the individual breeds by it, or else 0.
    """

    probability: np.ndarray
    survival_factor: np.ndarray
    birth_factors: np.ndarray


class _Breeding(NamedTuple):
    """A transition of F, and the probability b of breeding by it in each state."""

    transition: CheckedTransition
    probability: np.ndarray


class StepOutcomes:
    """Every outcome of one step of a life cycle.

    Attributes
    ----------
    outcomes
        The outcomes. In each state their probabilities sum to 1.
    birth_kernels
        F, as one kernel for each transition, in the order of the rows of `birth_factors`.
    """

    def __init__(self, life_cycle: LifeCycle, lifetime: Lifetime) -> None:
        # The user's functions for the chance of breeding are about to be called. Raise an error
        # if any function now answers differently from when the model was built.
        life_cycle.check_unchanged()
        births = lifetime.reproduction
        survival_to_census = lifetime.survival.per_state().clip(0, 1)
        survival = (survival_to_census + _survival_of_the_oldest(life_cycle)).clip(0, 1)  # s
        ways_to_breed = _ways_to_breed(life_cycle, births, survival, survival_to_census)
        self.outcomes = _outcomes(survival, ways_to_breed)
        self.birth_kernels = [Kernel(births.space, [each]) for each in births.sub_kernels]

    def expected_offspring(self, values: np.ndarray) -> list[np.ndarray]:
        """Return, for each outcome, the expected offspring in one step of a parent in each state.

        Each offspring is counted at the entry of `values` for the state in which it is born.
        """
        by_transition = np.zeros((len(self.birth_kernels), len(values)))
        for row, kernel in enumerate(self.birth_kernels):
            by_transition[row] = kernel.backward(values)
        return [(outcome.birth_factors * by_transition).sum(axis=0) for outcome in self.outcomes]


def _survival_of_the_oldest(life_cycle: LifeCycle) -> np.ndarray:
    """Return each state's probability of surviving the step, only to pass the oldest age.

    P leaves these individuals out, but they count as survivors when they breed.
    """
    survival = np.zeros(life_cycle.space.size)
    for transition in life_cycle.checked_transitions:
        if not transition.survives:
            continue
        values = life_cycle.values_on_mesh(transition.source)
        too_old = passes_oldest_age(transition, life_cycle.space, values)
        if too_old.any():
            rate = transition.rate.rate(values, most=1)
            transition.source.view(survival)[...] += rate * too_old
    return survival


def _ways_to_breed(
    life_cycle: LifeCycle, births: Kernel, survival: np.ndarray, survival_to_census: np.ndarray
) -> list[_Breeding]:
    """Evaluate the probability of breeding by each transition of F."""
    ways = []
    for sub_kernel in births.sub_kernels:
        transition = sub_kernel.transition
        source = transition.source
        # In other stages this transition has no offspring, so its probability there is immaterial.
        probability = np.ones(births.size)
        source.view(probability)[...] = breeding_chance(
            transition,
            sub_kernel.rates(),
            source.view(survival),
            source.view(survival_to_census),
            life_cycle.values_on_mesh(source),
        )
        ways.append(_Breeding(transition, probability))
    return ways


def _outcomes(survival: np.ndarray, ways_to_breed: list[_Breeding]) -> list[Outcome]:
    """Cut the unit square into rectangles, within each of which the draws have the same result."""
    size = len(survival)

    # The values at which a draw changes the result, by the rules in kernel/breeding.py.
    survival_thresholds = [survival]
    breeding_thresholds = []
    for way in ways_to_breed:
        if way.transition.parent_fate == "dies":
            survival_thresholds.append(1 - way.probability)
        elif way.transition.breeding_chance is None:
            continue  # everyone breeds, or every survivor does, whatever the breeding draw
        elif way.transition.parent_fate == "survives":
            breeding_thresholds.append(way.probability * _reciprocal(survival))
        else:
            breeding_thresholds.append(way.probability)

    outcomes = []
    rectangles = product(
        _intervals(survival_thresholds, size), _intervals(breeding_thresholds, size)
    )
    for survival_interval, breeding_interval in rectangles:
        # Any point of the rectangle shows its result, and the middle is safest from rounding.
        survival_draw = survival_interval.middle
        breeding_draw = breeding_interval.middle

        survival_factor = np.where(survival_draw < survival, _reciprocal(survival), 0)
        birth_factors = np.zeros((len(ways_to_breed), size))
        for row, way in enumerate(ways_to_breed):
            bred = breeds(way.transition, way.probability, survival, survival_draw, breeding_draw)
            birth_factors[row] = np.where(bred, _reciprocal(way.probability), 0)

        area = survival_interval.length * breeding_interval.length
        outcomes.append(Outcome(area, survival_factor, birth_factors))
    return outcomes


class _Interval(NamedTuple):
    """A part of one draw's range, 0 to 1. It differs among states, so both fields are arrays."""

    middle: np.ndarray
    length: np.ndarray


def _intervals(thresholds: list[np.ndarray], size: int) -> list[_Interval]:
    """Cut the range from 0 to 1 at these thresholds, separately in each of `size` states."""
    edges = np.sort([np.zeros(size), *thresholds, np.ones(size)], axis=0).clip(0, 1)
    return [_Interval((low + high) / 2, high - low) for low, high in pairwise(edges)]


def _reciprocal(probability: np.ndarray) -> np.ndarray:
    """Return 1 / probability, and 0 where the event is impossible."""
    result = np.zeros(len(probability))
    return np.divide(1, probability, out=result, where=probability > _IMPOSSIBLE)
