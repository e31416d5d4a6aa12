"""An individual-based simulation, run from the same description as the projection.

At each step an individual takes at most one of its survival transitions, and has a Poisson number
of offspring by each kind of reproduction. Next traits are drawn from their distributions, not
from the mesh, and the limits act as they do in the kernel. A parent's survival and its offspring
are independent, unless the Reproduction ties them with `parent_fate`. An individual that breeds by
a less likely kind of reproduction breeds by the likelier too, so equal chances mean one event.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.analysis.projection import check_count
from ipmwidgets.analysis.states import Start
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.breeding import breeding_chance, breeds
from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.functions import UserFunction, Values
from ipmwidgets.kernel.life_cycle import LifeCycle, check_survival
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.tables import check_truncation
from ipmwidgets.kernel.traits import BoundedTrait, as_seen
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.groups import (
    ID,
    PARENT,
    Arrivals,
    Group,
    Groups,
    as_census,
    as_table,
    check_room,
    from_population,
    from_table,
    give_numbers,
    merged,
)
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.hints import Seed
from ipmwidgets.support.progress import progress

MAX_CENSUS_ROWS = 2_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Summary):
    """One simulated history of a population.

    Attributes
    ----------
    totals, densities
        The number of individuals, and each declared density, at each census.
    individuals
        Those alive at the end, a row for each.
    census
        If it was asked for, a row for each individual and interval, as a field worker would
        record it; otherwise None. A recruit has next traits and a `parent`, but no present traits.
    """

    totals: pd.Series
    densities: pd.DataFrame
    individuals: pd.DataFrame
    census: pd.DataFrame | None

    def _summary(self) -> Report:
        first, last = self.totals.iloc[[0, -1]]
        rows = {"individuals at the start": f"{first:,}", "at the end": f"{last:,}"}
        return Report(f"Simulated population over {len(self.totals) - 1} steps", rows)


def simulate(
    model: IPM, start: Start | pd.DataFrame, steps: int, *, rng: Seed = None, census: bool = False
) -> Simulation:
    """Simulate a population one individual at a time.

    `start` is a population, from which a whole number of individuals is drawn, or a table with a
    row for each individual and a column for each trait (and "stage"). `rng` is a seed or a NumPy
    generator. With ``census=True`` the result also holds the table of a simulated census.

    Returns a `Simulation`, with the `totals` through time and the final `individuals`.

    >>> thistle = ipm.species.platte_thistle()
    >>> len(ipm.simulate(thistle, thistle.population(50), 10, rng=1).totals)
    11
    """
    check_count("steps", steps)
    cycle, rng = internals(model).life_cycle, np.random.default_rng(rng)
    for rule in cycle.checked_transitions:
        rule.require_split()
    cycle.check_unchanged()
    table = isinstance(start, pd.DataFrame)
    groups = from_table(cycle.space, start) if table else from_population(cycle.space, start, rng)
    named = give_numbers(list(groups.values()), 0)
    totals, densities, records = [named], [_measure(cycle, groups)], []
    for time in progress(range(steps), "Simulation", steps):
        survivors, born, bred = _step(cycle, groups, densities[-1], rng, time)
        named = give_numbers([group for _, group in born], named)
        if census:
            records.append(as_census(cycle.space, groups, survivors, born).assign(year=time))
            if any(rule.breeding_chance for rule in cycle.checked_transitions):
                known = records[-1]["survived"].notna()
                reproduced = records[-1]["id"].isin(bred) | (records[-1]["offspring"] > 0)
                records[-1]["reproduced"] = reproduced.astype("Int64").where(known)
            if sum(map(len, records)) > MAX_CENSUS_ROWS:
                raise ModelError(
                    f"At step {time + 1} the census passed {MAX_CENSUS_ROWS:,} rows. Simulate "
                    "fewer steps or individuals, or leave out census=True."
                )
        groups = merged(survivors + born)
        totals.append(sum(len(group[ID]) for group in groups.values()))
        densities.append(_measure(cycle, groups))
    times = pd.RangeIndex(steps + 1, name="time")
    return Simulation(
        pd.Series(totals, times, name="individuals"),
        pd.DataFrame(densities, times),
        as_table(cycle.space, list(groups.items())).reset_index(),
        pd.concat(records, ignore_index=True) if records else None,
    )


def _step(
    cycle: LifeCycle,
    groups: Groups,
    densities: dict[str, float],
    rng: np.random.Generator,
    time: int,
) -> tuple[Arrivals, Arrivals, list[int]]:
    """The survivors, the newborn, and those that bred by a rule that has a chance of it."""
    survivors, born, bred, expected = [], [], [], 0.0
    known = {name: np.float64(value) for name, value in (cycle.held_densities | densities).items()}
    for stage, group in groups.items():
        count, values = len(group[ID]), _seen(cycle.space, stage, group) | known
        luck, taken = rng.random(count), np.zeros(count)
        rules = [rule for rule in cycle.checked_transitions if rule.source == stage]
        rates = [
            np.broadcast_to(r.rate.rate(values, 1 if r.survives else np.inf), count) for r in rules
        ]
        survival = sum((x for r, x in zip(rules, rates, strict=True) if r.survives), taken)
        check_survival(survival, [rule.name for rule in rules if rule.survives], values)
        other = (
            rng.random(count)
            if any(r.breeding_chance and r.parent_fate != "dies" for r in rules)
            else luck
        )
        for rule, rate in zip(rules, rates, strict=True):
            expected += rate.sum()
            check_room(expected, f"At step {time + 1} the population would reach")
            if rule.survives:
                chosen = np.flatnonzero((taken <= luck) & (luck < taken + rate))
                taken = taken + rate
                survivors.append((rule.target, _move(cycle, rule, group, chosen, known, rng)))
                continue
            if rule.breeding_chance or rule.parent_fate:
                chance = breeding_chance(rule, rate, survival, values)
                breeders = breeds(rule, chance, survival, luck, other)
                rate = np.divide(rate, chance, out=np.zeros(count), where=breeders)
                bred += group[ID][breeders].tolist()
            offspring = _move(
                cycle, rule, group, np.repeat(np.arange(count), rng.poisson(rate)), known, rng
            )
            born.append((rule.target, offspring | {PARENT: offspring[ID]}))
    return survivors, born, bred


def _move(
    cycle: LifeCycle,
    rule: CheckedTransition,
    group: Group,
    chosen: np.ndarray,
    known: dict[str, Any],
    rng: np.random.Generator,
) -> Group:
    """The chosen individuals, or their offspring, with their next traits, less any evicted."""
    now = {name: column[chosen] for name, column in group.items()}
    values = _seen(cycle.space, rule.source, now) | known
    later, kept = {ID: now[ID]}, np.ones(len(chosen), bool)
    for name in rule.target.traits:
        trait, luck = cycle.space.traits[name], rng.random(len(chosen))
        if name in rule.class_tables:
            later[name] = _next_class(rule.class_tables[name], now.get(name), luck)
            kept &= later[name] < trait.n
        elif name in rule.distributions and isinstance(trait, BoundedTrait):
            later[name] = (
                _next_value(rule.distributions[name], trait, values, luck) if luck.size else luck
            )
            kept &= (trait.lower <= later[name]) & (later[name] <= trait.upper)
        else:
            later[name] = now[name]
    return {name: column[kept] for name, column in later.items()}


def _next_class(table: np.ndarray, now: np.ndarray | None, luck: np.ndarray) -> np.ndarray:
    """Draw from rows of probabilities. One past the last class means nowhere."""
    totals = np.atleast_2d(table).cumsum(axis=1)
    rows = np.zeros(len(luck), int) if table.ndim == 1 or now is None else now
    # Raising each row by 2 more than the last lets one search serve them all.
    ladder = (totals + 2 * np.arange(len(totals))[:, None]).ravel()
    return np.searchsorted(ladder, luck + 2 * rows, "right") - rows * totals.shape[1]


def _next_value(
    function: UserFunction, trait: BoundedTrait, values: Values, luck: np.ndarray
) -> np.ndarray:
    distribution = function.possible_distribution(values, trait.lower)
    if trait.eviction == "truncate":
        below = function.shaped(distribution.cdf(trait.lower), values)
        inside = distribution.cdf(trait.upper) - below
        check_truncation(function, trait, inside, values)
        return distribution.ppf(below + luck * inside).clip(trait.lower, trait.upper)
    drawn = distribution.ppf(luck)
    if trait.eviction == "clamp":
        drawn = np.where(drawn < trait.lower, trait.points[0], drawn)
        drawn = np.where(drawn > trait.upper, trait.points[-1], drawn)
    return drawn


def _seen(space: StateSpace, stage: Stage, group: Group) -> dict[str, Any]:
    return {name: as_seen(space.traits[name], group[name]).copy() for name in stage.traits}


def _measure(cycle: LifeCycle, groups: Groups) -> dict[str, float]:
    totals = dict.fromkeys(cycle.weight_functions, 0.0)
    for name, by_stage in cycle.weight_functions.items():
        for stage in (stage for stage in groups if stage in by_stage):
            weight = by_stage[stage].rate(_seen(cycle.space, stage, groups[stage]))
            totals[name] += float(np.broadcast_to(weight, len(groups[stage][ID])).sum())
    return totals
