"""Lifetime reproductive output: the number of offspring that one individual leaves.

Each result is found for one time step, as a sum over the outcomes of that step (step_outcomes.py),
and is then added up over a life by the fundamental matrix N. In the equations, an outcome has

    p    its probability;
    x    the mean of its number of offspring, which is Poisson;
    σ    its survival factor: 1 over the survival rate if the individual survives, and otherwise 0.

Each has one entry for each state, and Σ is the sum over outcomes. P is the kernel of survival and
growth, so σ·Pᵀ·v is the expected value of any quantity v at the next census, given the outcome. A
"brood" is the offspring of one step.
"""

import numpy as np

from ipmwidgets.analysis.fundamental_matrix import FundamentalMatrix
from ipmwidgets.analysis.life_history import Lifetime
from ipmwidgets.analysis.passage_times import Waiting
from ipmwidgets.analysis.step_outcomes import Outcome, StepOutcomes
from ipmwidgets.kernel.breeding import shared_events
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary, number

_PARENT_FATE_IN_WORDS = {
    "dies": "breeding is fatal",
    "survives": "only survivors breed",
    None: "the description does not tie breeding to survival, so it is independent of survival",
}


class Offspring(Summary):
    """The number of offspring that one member of a cohort leaves in its life.

    This is also called lifetime reproductive output. See `Cohort.offspring`.

    Attributes
    ----------
    mean, variance
        The mean and variance over the whole cohort, including those who leave no offspring.
    chance_of_none
        The share of the cohort that leaves no offspring.
    age_at_first
        A `Waiting`: the age at the last census before the first offspring is counted.
    assumptions
        What these results take for granted, in words.

    Examples
    --------
    The mean for a newborn thistle is R0, though most thistles die before they flower:

    >>> offspring = ipm.species.platte_thistle().cohort().offspring
    >>> round(offspring.mean, 2), round(offspring.chance_of_none, 2)
    (2.9, 0.85)
    """

    def __init__(self, step: StepOutcomes, lifetime: Lifetime, start: np.ndarray) -> None:
        broods = step.expected_offspring(np.ones(lifetime.size))  # x, for each outcome

        mean_by_state = _lifetime_mean(step.outcomes, broods, lifetime)
        moment_by_state = _factorial_moment(step.outcomes, broods, lifetime, mean_by_state)
        self.mean = float(start @ mean_by_state)
        # The variance of a number L is E[L·(L − 1)] + E[L] − E[L]².
        self.variance = float(start @ moment_by_state + self.mean - self.mean**2)

        self.age_at_first = _age_at_first(step.outcomes, broods, lifetime.survival, start)
        self.chance_of_none = 1 - self.age_at_first.chance
        self.assumptions = _assumptions(lifetime.reproduction)

    def _summary(self) -> Report:
        rows = {
            "mean": number(self.mean),
            "variance": number(self.variance),
            "chance of none": number(self.chance_of_none),
            "mean age at the first": number(self.age_at_first.mean),
        }
        return Report("Lifetime offspring", rows, [self.assumptions])


def _lifetime_mean(
    outcomes: list[Outcome], broods: list[np.ndarray], lifetime: Lifetime
) -> np.ndarray:
    """Return m = Nᵀ·Σ p·x: from each state, the expected offspring in the rest of a life."""
    in_one_step = np.zeros(lifetime.size)
    for outcome, brood in zip(outcomes, broods, strict=True):
        in_one_step += outcome.probability * brood
    return lifetime.fundamental.backward(in_one_step)


def _factorial_moment(
    outcomes: list[Outcome], broods: list[np.ndarray], lifetime: Lifetime, mean: np.ndarray
) -> np.ndarray:
    """Return E[L·(L − 1)] from each state, where L is the offspring in the rest of a life.

    L·(L − 1) counts the ordered pairs of siblings. A step adds the pairs within its own brood,
    which for a Poisson number average x², and those between that brood and all later offspring,
    which average 2·x·σ·Pᵀ·m, where m is the `mean` of L. So the result is Nᵀ·Σ p·x·(x + 2·σ·Pᵀ·m).
    """
    later_offspring = lifetime.survival.backward(mean)
    pairs_in_one_step = np.zeros(lifetime.size)
    for outcome, brood in zip(outcomes, broods, strict=True):
        later_siblings = outcome.survival_factor * later_offspring
        pairs_in_one_step += outcome.probability * brood * (brood + 2 * later_siblings)
    return lifetime.fundamental.backward(pairs_in_one_step)


def _age_at_first(
    outcomes: list[Outcome], broods: list[np.ndarray], survival: Kernel, start: np.ndarray
) -> Waiting:
    """Return the wait for a first offspring.

    A Poisson brood is empty with probability exp(−x). So a step brings offspring with probability
    Σ p·(1 − exp(−x)), and those who survive it with none follow P times Σ p·σ·exp(−x).
    """
    has_offspring = np.zeros(survival.size)
    childless_share = np.zeros(survival.size)
    for outcome, brood in zip(outcomes, broods, strict=True):
        has_offspring += outcome.probability * -np.expm1(-brood)  # accurate for a tiny x too
        childless_share += outcome.probability * outcome.survival_factor * np.exp(-brood)
    while_childless = FundamentalMatrix(survival.scaled(childless_share))
    return Waiting("age at first offspring", while_childless, start, has_offspring)


def _assumptions(reproduction: Kernel) -> str:
    sentences = []
    for sub_kernel in reproduction.sub_kernels:
        transition = sub_kernel.transition
        fate = _PARENT_FATE_IN_WORDS[transition.parent_fate]
        sentences.append(f"In {transition.name!r}, {fate}.")
    sentences += shared_events(each.transition for each in reproduction.sub_kernels)
    sentences.append(
        "Those that breed are taken to have a Poisson number of offspring. Real numbers often vary "
        "more, which raises the variance and the chance of none."
    )
    return " ".join(sentences)
