"""Starting populations, described by their traits."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ipmwidgets.analysis.states import Population
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import UserFunction, is_number
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.space import Stage
from ipmwidgets.kernel.tables import tabulate
from ipmwidgets.kernel.traits import BoundedTrait, Classes, Continuous
from ipmwidgets.support.wording import listed


def population(
    cycle: LifeCycle, total: float, stage_name: str | None, given: Mapping[str, Any]
) -> Population:
    space = cycle.space
    if not is_number(total) or not 0 <= total < np.inf:
        raise ModelError(f"A population's total must be a number from 0, not {total!r}.")
    candidates = space.stages_with(*map(space.trait_name, given))
    stage = candidates[0] if stage_name is None and len(candidates) == 1 else None
    stage = stage or space.stage(stage_name)
    if not set(given) <= set(stage.traits):
        raise ModelError(f"Stage {stage.name!r} has the traits {listed(stage.traits) or 'none'}.")
    shares = [_shares(cycle, stage, name, given.get(name)) for name in stage.traits]
    state = np.zeros(space.size)
    stage.view(state)[...] = reduce(np.multiply.outer, shares, np.array(total, dtype=float))
    return Population(space, state)


def _shares(cycle: LifeCycle, stage: Stage, name: str, given: Any) -> np.ndarray:
    trait = cycle.space.traits[name]
    if isinstance(trait, Classes):
        raise ModelError("Start a matrix model from a list with the count in each class.")
    if not isinstance(trait, BoundedTrait):
        if given is not None and (not is_number(given) or given not in range(trait.n)):
            raise ModelError(f"{name} must be a whole number from 0 to {trait.oldest}: {given!r}.")
        return np.eye(1, trait.n, int(given or 0))[0]
    if is_number(given):
        low, high = trait.ends
        if not low <= given <= high:
            raise ModelError(f"{name} = {given:g} is outside the limits {low:g} and {high:g}.")
        if given % 1 and not isinstance(trait, Continuous):
            raise ModelError(f"{name} is a count, so it must be a whole number, not {given:g}.")
        return np.eye(1, trait.n, int(np.abs(trait.points - given).argmin()))[0]
    if given is None:
        cycle.check_unchanged()
        function = _newborn(cycle, stage, name)
    else:
        function = UserFunction(given, f"The starting {name}", (), is_distribution=True)
        trait = replace(trait, rule="cumulative") if isinstance(trait, Continuous) else trait
    table, draw, _ = tabulate(function, function.distribution({}), trait, {})
    function.refuse_impossible(draw.impossible, {})
    if table.sum() < 0.5:
        raise ModelError(
            f"{function.subject} lies mostly outside the limits {trait.lower:g} and "
            f"{trait.upper:g}. Check its scale (is the trait a logarithm?), or widen the limits."
        )
    return table / table.sum()


def _newborn(cycle: LifeCycle, stage: Stage, name: str) -> UserFunction:
    """The distribution of a trait in those who enter a stage, if there is only one."""
    entering = [
        rule.distributions.get(name)
        for rule in cycle.checked_transitions
        if rule.target == stage and (rule.reproduces or name not in rule.source.traits)
    ]
    first = entering[0] if entering else None
    if (
        first is None
        or first.arguments
        or any(not f or f.given is not first.given for f in entering)
    ):
        raise ModelError(
            f"Say what {name} the starting individuals have, as a number or a distribution: "
            f"model.population(100, {name}=...). This model's newborns have no single one."
        )
    return first
