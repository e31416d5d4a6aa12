"""The offspring of a whole life, and the chance that a line dies out.

These need more than P and F. In one step an individual has one of a few outcomes: it survives or
not, and breeds or not by each transition. Given the outcome its offspring are Poisson, as in
`simulate`. Every result here is a sum over those outcomes, followed through life by N.
"""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipmwidgets.analysis.life_history import Lifetime
from ipmwidgets.analysis.visits import Visits
from ipmwidgets.analysis.waiting import Waiting
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.breeding import breeding_chance, breeds
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary, number

_TIES = {
    "dies": "breeding is fatal",
    "survives": "only survivors breed",
    None: "the description does not tie breeding to survival, so they are taken as independent",
}


class _Outcome(NamedTuple):
    """For each state: the chance, and what it multiplies P and each part of F by."""

    chance: np.ndarray
    survival: np.ndarray
    births: np.ndarray


class Offspring(Summary):
    """The number of offspring that one member of a cohort leaves in its life.

    Attributes
    ----------
    mean, variance
        Over the whole cohort, those who leave none included.
    chance_of_none
        The share that leaves none.
    age_at_first
        The age at the last census before the first offspring is counted.
    assumptions
        What these results take for granted, in words.
    """

    def __init__(self, cycle: LifeCycle, lifetime: Lifetime, start: np.ndarray) -> None:
        self._lifetime, self._start, self._survival = lifetime, start, lifetime.survival
        self._parts = [Kernel(cycle.space, [block]) for block in lifetime.reproduction.sub_kernels]
        self._outcomes = _outcomes(cycle, lifetime)
        counted = self._expected(np.ones(lifetime.size))
        mean = lifetime.visits.backward(_total(o.chance * x for o, x in counted))
        later = self._survival.backward(mean)
        pairs = _total(o.chance * x * (x + 2 * o.survival * later) for o, x in counted)
        self.mean = float(start @ mean)
        self.variance = float(start @ lifetime.visits.backward(pairs) + self.mean - self.mean**2)
        some = _total(-o.chance * np.expm1(-x) for o, x in counted)
        childless = self._survival.scaled(
            _total(o.chance * o.survival * np.exp(-x) for o, x in counted)
        )
        self.age_at_first = Waiting("age at first offspring", Visits(childless), start, some)
        self.chance_of_none = 1 - self.age_at_first.chance
        rules = [block.transition for block in lifetime.reproduction.sub_kernels]
        ties = "".join(f"In {rule.name!r}, {_TIES[rule.parent_fate]}. " for rule in rules)
        self.assumptions = (
            f"{ties}Those that breed are taken to have a Poisson number of offspring. Real "
            "numbers often vary more, which raises the variance and the chance of none."
        )

    def _expected(self, values: np.ndarray) -> list[tuple[_Outcome, np.ndarray]]:
        """Each outcome, with the expected total of a value over its offspring."""
        parts = np.reshape([part.backward(values) for part in self._parts], (-1, len(values)))
        return [(each, (each.births * parts).sum(axis=0)) for each in self._outcomes]

    @cached_property
    def _lasting(self) -> float:
        """The chance that one founder's line never dies out, by Newton's method from above."""
        if self._lifetime.generation.value <= 1 + 1e-9:
            return 0.0
        lasts = np.ones(self._lifetime.size)
        for _ in range(100):
            later = self._survival.backward(lasts)
            terms = [(o, o.chance * np.exp(-x)) for o, x in self._expected(lasts)]
            ends = [weight * (1 - o.survival * later) for o, weight in terms]
            births = _total(end * o.births for end, (o, _) in zip(ends, terms, strict=True))
            slopes = [self._survival.scaled(_total(weight * o.survival for o, weight in terms))]
            slopes += [part.scaled(x) for part, x in zip(self._parts, births, strict=True)]
            slope = Kernel(self._survival.space, [b for each in slopes for b in each.sub_kernels])
            change = Visits(slope).backward(1 - _total(ends) - lasts)
            lasts = (lasts + change).clip(0, 1)
            if np.abs(change).max() < 1e-9:
                return float(self._start @ lasts)
        raise ModelError("The chance of dying out could not be found. Estimate it with simulate.")

    def _summary(self) -> Report:
        rows = {
            "mean": number(self.mean),
            "variance": number(self.variance),
            "chance of none": number(self.chance_of_none),
            "mean age at the first": number(self.age_at_first.mean),
        }
        return Report("Lifetime offspring", rows, [self.assumptions])


def _outcomes(cycle: LifeCycle, lifetime: Lifetime) -> list[_Outcome]:
    """Cut each of the two lucks wherever anything changes, and take every pair of pieces."""
    cycle.check_unchanged()
    survival, chances = lifetime.survival.per_state().clip(0, 1), []
    cuts: list[list[np.ndarray]] = [[survival], []]
    for block in lifetime.reproduction.sub_kernels:
        rule, chance = block.transition, np.ones(lifetime.size)
        values = cycle.values_on_mesh(rule.source)
        own = breeding_chance(rule, block.rates(), rule.source.view(survival), values)
        rule.source.view(chance)[...] = own
        chances.append((rule, chance))
        if rule.parent_fate == "dies":
            cuts[0].append(1 - chance)
        elif rule.breeding_chance:
            cuts[1].append(chance * _inverse(survival) if rule.parent_fate else chance)
    edges = [np.sort([0 * survival, *each, 1 + 0 * survival], axis=0).clip(0, 1) for each in cuts]
    outcomes = []
    for (a, b), (c, d) in itertools.product(*map(itertools.pairwise, edges)):
        luck, second = (a + b) / 2, (c + d) / 2
        births = [breeds(r, x, survival, luck, second) * _inverse(x) for r, x in chances]
        lives = (luck < survival) * _inverse(survival)
        outcomes.append(_Outcome((b - a) * (d - c), lives, np.reshape(births, (-1, len(a)))))
    return outcomes


def _total(terms: Iterable[np.ndarray]) -> np.ndarray:
    return np.sum(list(terms), axis=0)


def _inverse(chance: np.ndarray) -> np.ndarray:
    return np.divide(1, chance, out=np.zeros(len(chance)), where=chance > 1e-100)
