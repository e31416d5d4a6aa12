"""One time step of a simulation: who survives, who breeds, and with what traits.

An individual takes at most one of its survival transitions. With rates s₁, s₂, …, it takes the
first if its `survival_draw` is below s₁, the second if that is between s₁ and s₁ + s₂, and so on.
If the draw is above them all, it dies.

It has a Poisson number of offspring by each kind of reproduction. Where not everyone breeds,
kernel/breeding.py says who does. One `breeding_draw` serves every kind, so an individual that
breeds by a less likely kind breeds by the likelier too. Two kinds with equal chances happen
together.

Next traits are drawn from their distributions, and not from the mesh, by inverse transform
sampling: a uniform draw u gives the value F⁻¹(u). The limits act as they do in the kernel.

The order of the random draws here decides what a seed gives, so it must not change.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ipmwidgets.kernel.breeding import breeding_chance, breeds, passes_oldest_age
from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.functions import UserFunction, Values
from ipmwidgets.kernel.life_cycle import LifeCycle, check_survival
from ipmwidgets.kernel.tables import check_truncation
from ipmwidgets.kernel.traits import BoundedTrait
from ipmwidgets.studies.groups import Group, check_room


@dataclass
class Fates:
    """What became of a population in one step. Those that were evicted are left out.

    Attributes
    ----------
    survivors, newborns
        A group for each transition, with its traits at the next census. Newborns have their
        parents' ids until they are given their own.
    parent_ids
        The parent of each newborn, in the order of `newborns`.
    breeder_ids
        Those that bred by a transition in which not everyone does, even if they had no offspring.
    """

    survivors: list[Group] = field(default_factory=list)
    newborns: list[Group] = field(default_factory=list)
    parent_ids: list[np.ndarray] = field(default_factory=list)
    breeder_ids: list[int] = field(default_factory=list)


def draw_fates(
    life_cycle: LifeCycle,
    groups: list[Group],
    densities: Mapping[str, float],
    rng: np.random.Generator,
    time: int,
) -> Fates:
    """Take a population, whose `densities` are given, from census `time` to the next."""
    life_cycle.check_unchanged_at(densities)
    step = _Step(life_cycle, densities, rng, time)
    for group in groups:
        step.advance(group)
    return step.fates


class _Step:
    """One step in progress. `advance` adds the fates of one group after another to `fates`."""

    def __init__(
        self,
        life_cycle: LifeCycle,
        densities: Mapping[str, float],
        rng: np.random.Generator,
        time: int,
    ) -> None:
        self.fates = Fates()
        self._life_cycle = life_cycle
        self._rng = rng
        self._time = time
        self._expected_total = 0.0  # at the next census, from the transitions taken so far
        # As NumPy's numbers, so that 1 / 0 is infinite, as it is in the kernel.
        all_densities = {**life_cycle.held_densities, **densities}
        self._densities = {name: np.float64(value) for name, value in all_densities.items()}

    def advance(self, group: Group) -> None:
        """Draw the fates of one stage's individuals. Each array has an entry for each of them."""
        count = len(group)
        values = self._values(group)
        survival_draw = self._rng.random(count)
        rates = self._rates(group, values)
        survival = _total_survival(rates, count, values)
        if any(_needs_breeding_draw(transition) for transition in rates):
            breeding_draw = self._rng.random(count)
        else:
            breeding_draw = survival_draw  # any draw will do, since it decides nothing

        earlier_survival = np.zeros(count)  # the sum of the survival rates dealt with so far
        for transition, rate in rates.items():
            self._make_room(rate)
            if transition.survives:
                up_to = earlier_survival + rate
                takes_it = (earlier_survival <= survival_draw) & (survival_draw < up_to)
                earlier_survival = up_to
                takers = group.take(np.flatnonzero(takes_it))
                self.fates.survivors.append(self._arrivals(transition, takers))
            elif transition.breeding_chance is None and transition.parent_fate is None:
                self._add_newborns(transition, group, rate)
            else:
                # This is each individual's probability of breeding at all by this transition.
                to_census = survival - self._survival_of_the_oldest(rates, values)
                chance = breeding_chance(transition, rate, survival, to_census, values)
                is_breeder = breeds(transition, chance, survival, survival_draw, breeding_draw)
                self.fates.breeder_ids += group.ids[is_breeder].tolist()
                # The rate is a mean over everyone, so those that breed have rate / chance each.
                mean_offspring = np.divide(rate, chance, out=np.zeros(count), where=is_breeder)
                self._add_newborns(transition, group, mean_offspring)

    def _values(self, group: Group) -> Values:
        """Return all that the user's functions may read: a group's traits, and the densities."""
        return {**group.traits_as_seen(self._life_cycle.space), **self._densities}

    def _rates(self, group: Group, values: Values) -> dict[CheckedTransition, np.ndarray]:
        """Return each individual's rate, for each transition that leaves the group's stage."""
        rates = {}
        for transition in self._life_cycle.checked_transitions:
            if transition.source == group.stage:
                # Call the user's function, and refuse a rate that is negative or above `most`.
                rate = transition.rate.rate(values, most=1 if transition.survives else np.inf)
                rates[transition] = np.broadcast_to(rate, len(group))
        return rates

    def _survival_of_the_oldest(
        self, rates: Mapping[CheckedTransition, np.ndarray], values: Values
    ) -> np.ndarray:
        """Return each individual's probability of surviving, only to pass the oldest age."""
        survival = np.array(0.0)
        for transition, rate in rates.items():
            if transition.survives:
                too_old = passes_oldest_age(transition, self._life_cycle.space, values)
                survival = survival + rate * too_old
        return survival

    def _make_room(self, rate: np.ndarray) -> None:
        """Stop if the population is expected to grow too large, before its arrays are made."""
        self._expected_total += rate.sum()
        check_room(self._expected_total, f"At step {self._time + 1} the population would reach")

    def _add_newborns(
        self, transition: CheckedTransition, group: Group, mean_offspring: np.ndarray
    ) -> None:
        offspring_counts = self._rng.poisson(mean_offspring)
        parents = group.take(np.repeat(np.arange(len(group)), offspring_counts))  # one per birth
        newborns = self._arrivals(transition, parents)
        self.fates.newborns.append(newborns)
        self.fates.parent_ids.append(newborns.ids)

    def _arrivals(self, transition: CheckedTransition, group: Group) -> Group:
        """Return what each of a group leads to by this transition: itself later, or one newborn.

        The result has next traits and the same ids, and leaves out any who are evicted.
        """
        values = self._values(group)
        next_traits = {}
        is_inside = np.ones(len(group), bool)
        for name in transition.target.traits:
            trait = self._life_cycle.space.traits[name]
            draw = self._rng.random(len(group))
            # An age or a class moves by a table of probabilities, and a size or a count by a
            # distribution. A trait that has neither is carried over unchanged.
            if name in transition.class_tables:
                later = _next_class(transition.class_tables[name], group.traits.get(name), draw)
                is_inside &= later < trait.n
            elif name in transition.distributions and isinstance(trait, BoundedTrait):
                later = _next_value(transition.distributions[name], trait, values, draw)
                is_inside &= (trait.lower <= later) & (later <= trait.upper)
            else:
                later = group.traits[name]
            next_traits[name] = later
        return Group(transition.target, group.ids, next_traits).take(is_inside)


def _total_survival(
    rates: Mapping[CheckedTransition, np.ndarray], count: int, values: Values
) -> np.ndarray:
    """Return each individual's probability of surviving in any way, which must not pass 1."""
    total = np.zeros(count)
    names = []
    for transition, rate in rates.items():
        if transition.survives:
            total += rate
            names.append(transition.name)
    check_survival(total, names, values)
    return total


def _needs_breeding_draw(transition: CheckedTransition) -> bool:
    """Return whether the survival draw alone does not settle who breeds by this transition."""
    return transition.breeding_chance is not None and transition.parent_fate != "dies"


def _next_class(table: np.ndarray, present: np.ndarray | None, draw: np.ndarray) -> np.ndarray:
    """Return each individual's next age or class, given its `present` one and a uniform `draw`.

    `table` has the probability of each next class (columns) from each present class (rows), or is
    one row that serves everyone. The next class is the first whose cumulative probability passes
    the draw. If none does, as at the oldest age, the result is one past the last class.
    """
    cumulative = np.atleast_2d(table).cumsum(axis=1)
    row_count, class_count = cumulative.shape
    is_one_row = table.ndim == 1
    rows = np.zeros(len(draw), int) if is_one_row or present is None else present

    # NumPy searches only one sorted array at a time. Each row lies between 0 and 1, so adding 0, 2,
    # 4, … to the rows makes one sorted array of them all. A draw is raised as much as its row was.
    offsets = 2 * np.arange(row_count)
    all_rows = (cumulative + offsets[:, np.newaxis]).ravel()
    positions = np.searchsorted(all_rows, draw + offsets[rows], side="right")
    return positions - rows * class_count


def _next_value(
    function: UserFunction, trait: BoundedTrait, values: Values, draw: np.ndarray
) -> np.ndarray:
    """Return each individual's next value of a trait, given a uniform `draw` for each.

    The value may lie past a limit, unless the trait repairs eviction.
    """
    if draw.size == 0:  # the user's function need not cope with empty arrays
        return np.empty(0)
    # This refuses impossible parameters, such as a negative SD, by trying the CDF at `trait.lower`.
    distribution = function.possible_distribution(values, trait.lower)

    if trait.eviction == "truncate":
        # Squeeze the draw into the part of the distribution that lies between the limits.
        below = function.shaped(distribution.cdf(trait.lower), values)
        inside = distribution.cdf(trait.upper) - below
        check_truncation(function, trait, inside, values)  # an error if nothing lies inside
        later = distribution.ppf(below + draw * inside)
        return later.clip(trait.lower, trait.upper)  # rounding may have passed a limit

    later = distribution.ppf(draw)
    if trait.eviction == "clamp":  # to the middle of the bin at that limit, as in the kernel
        later = np.where(later < trait.lower, trait.points[0], later)
        later = np.where(later > trait.upper, trait.points[-1], later)
    return later
