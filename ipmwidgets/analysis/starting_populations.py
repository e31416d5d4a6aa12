"""A starting population, from a description such as ``model.population(100, size=2.5)``.

Each trait is described on its own, as a share for each of its bins. The traits are taken to be
independent, so the count in a state is the total times the product of its bins' shares.

A continuous or integer trait is described by one value for everyone, or by a distribution; if it
is left out, it is distributed as in newborns. An age takes no distribution: it is one whole number,
and is 0 if it is left out.

Traits may also be *measured*, with a list that has a value for each individual. Measured traits are
kept together, individual by individual, and are not taken to be independent.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ipmwidgets.analysis.states import Population
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.kernel.functions import UserFunction, is_number
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.tables import tabulate
from ipmwidgets.kernel.traits import Age, BoundedTrait, Classes, Continuous
from ipmwidgets.support.wording import listed

# What the user says about one trait: the value that everyone has, or the trait's distribution.
Description = float | SciPyDistribution

# A distribution is cut off at the limits. If less than this share of it is left, it was more
# probably given on the wrong scale.
_LEAST_SHARE_INSIDE = 0.5


def population(
    life_cycle: LifeCycle,
    total: float | None,
    stage_name: str | None,
    given: Mapping[str, Description],
) -> Population:
    """Return `total` individuals of one stage. See `IPM.population`.

    `given` holds the user's description of each trait, by the trait's name.
    """
    space = life_cycle.space
    measured = {
        name: np.asarray(value).tolist() for name, value in given.items() if np.ndim(value) == 1
    }
    head_count = _count_measured(measured)
    if total is None and measured:
        total = head_count
    if total is None:
        raise ModelError(
            "Give the number of individuals, as in population(100); or a list of their sizes, as "
            "in population(size=[2.1, 3.3])."
        )
    if not is_number(total) or not 0 <= total < np.inf:
        raise ModelError(f"A population's total must be a number from 0, not {total!r}.")
    stage = _choose_stage(space, stage_name, list(given))

    counts = np.array(total, dtype=float)
    if measured:
        counts = _count_in_bins(life_cycle, stage, measured) * (total / head_count)
    for name in stage.traits:
        if name not in measured:
            counts = counts * stage.along(name, _shares(life_cycle, stage, name, given.get(name)))

    state = np.zeros(space.size)
    stage.view(state)[...] = counts
    return Population(space, state)


def _count_measured(measured: Mapping[str, list[float]]) -> int:
    lengths = {len(values) for values in measured.values()}
    if len(lengths) > 1 or 0 in lengths:
        raise ModelError(
            f"Give {listed(measured)} one value for each individual, and at least one individual."
        )
    return max(lengths, default=0)


def _count_in_bins(
    life_cycle: LifeCycle, stage: Stage, measured: Mapping[str, list[float]]
) -> np.ndarray:
    """Count the individuals in each combination of bins. An unmeasured trait has a single bin."""
    shape = []
    bins: list[Any] = []
    for name, bin_count in zip(stage.traits, stage.shape, strict=True):
        bin_of_value = {}
        for value in set(measured.get(name, [])):
            if not is_number(value) or np.isnan(value):
                raise ModelError(
                    f"Every {name} must be a number, but one is {value!r}. Leave out the "
                    "individuals that were not measured, as with .dropna()."
                )
            bin_of_value[value] = _shares(life_cycle, stage, name, value).argmax()
        shape.append(bin_count if name in measured else 1)
        bins.append([bin_of_value[value] for value in measured[name]] if name in measured else 0)
    positions = np.ravel_multi_index(bins, shape)
    return np.bincount(positions, minlength=math.prod(shape)).reshape(shape)


def _choose_stage(space: StateSpace, stage_name: str | None, traits: list[str]) -> Stage:
    """Return the stage that was named, or else the only one that has these traits."""
    # `trait_name` returns the name unchanged, or raises an error if the model has no such trait.
    checked_traits = [space.trait_name(name) for name in traits]
    candidates = space.stages_with(*checked_traits)
    if stage_name is None and len(candidates) == 1:
        return candidates[0]
    # An unknown name raises an error that lists any stages. So does None, if there are several.
    stage = space.stage(stage_name)
    if stage not in candidates:
        raise ModelError(f"Stage {stage.name!r} has the traits {listed(stage.traits) or 'none'}.")
    return stage


def _shares(
    life_cycle: LifeCycle, stage: Stage, name: str, description: Description | None
) -> np.ndarray:
    """Return the share of the population in each bin of one trait.

    `description` is None if the user left the trait out. It is then distributed as in newborns.
    """
    trait = life_cycle.space.traits[name]
    if isinstance(trait, Classes):
        raise ModelError("Start a matrix model from a list with the count in each class.")
    if isinstance(trait, Age):
        return _all_at_age(name, trait, description)
    if is_number(description):
        return _all_at_value(name, trait, cast(float, description))
    if description is None:
        # The model's own function for newborns is about to be called again. Raise an error if any
        # of its functions now answers differently from when the model was built.
        life_cycle.check_unchanged()
        return _distributed(_newborn_distribution(life_cycle, stage, name), trait)

    if isinstance(trait, Continuous):
        # The user's distribution may be narrower than a bin, and the midpoint rule could miss it.
        # The cumulative rule takes each bin's exact share, from the distribution function.
        trait = replace(trait, rule="cumulative")
    function = UserFunction(
        description, subject=f"The starting {name}", valid_arguments=(), is_distribution=True
    )
    return _distributed(function, trait)


def _all_at_age(name: str, trait: Age, age: Description | None) -> np.ndarray:
    """Return shares that put everyone at one age, by default 0. A distribution is refused."""
    if age is None:
        return _all_in_bin(position=0, bins=trait.n)
    if not is_number(age) or age not in range(trait.n):
        raise ModelError(f"{name} must be a whole number from 0 to {trait.oldest}: {age!r}.")
    return _all_in_bin(int(cast(float, age)), trait.n)


def _all_at_value(name: str, trait: BoundedTrait, value: float) -> np.ndarray:
    """Return shares that put everyone in the bin whose middle is nearest to `value`."""
    # `ends` are the least and greatest possible values. For a continuous trait they equal `lower`
    # and `upper`, the outer edges of the bins. An integer trait has edges 0.5 farther out.
    low, high = trait.ends
    if not low <= value <= high:
        raise ModelError(f"{name} = {value:g} is outside the limits {low:g} and {high:g}.")
    if value % 1 != 0 and not isinstance(trait, Continuous):
        raise ModelError(f"{name} is a count, so it must be a whole number, not {value:g}.")
    nearest_bin = int(np.abs(trait.points - value).argmin())
    return _all_in_bin(nearest_bin, trait.n)


def _all_in_bin(position: int, bins: int) -> np.ndarray:
    shares = np.zeros(bins)
    shares[position] = 1
    return shares


def _distributed(function: UserFunction, trait: BoundedTrait) -> np.ndarray:
    """Return the share in each bin, for a distribution whose parameters are constants."""
    # `values` is empty because the function reads no trait and no population density.
    table = tabulate(function, function.distribution(values={}), trait, values={})
    # `tabulate` usually serves a trait at the next census, hence `next_trait`. It only marks
    # impossible parameters, such as a negative SD, so the error for them is raised here.
    function.refuse_impossible(table.next_trait.impossible, values={})
    share_inside = table.probabilities.sum()
    if share_inside < _LEAST_SHARE_INSIDE:
        raise ModelError(
            f"{function.subject} lies mostly outside the limits {trait.lower:g} and "
            f"{trait.upper:g}. Check its scale (is the trait a logarithm?), or widen the limits."
        )
    return table.probabilities / share_inside


def _newborn_distribution(life_cycle: LifeCycle, stage: Stage, name: str) -> UserFunction:
    """Return the distribution of a trait among a stage's newborns, if they all share one.

    Those who arrive from a stage without the trait, such as germinating seeds, count as newborns.
    """
    no_single_one = ModelError(
        f"Say what {name} the starting individuals have, as a number or a distribution: "
        f"model.population(100, {name}=...). This model's newborns have no single one."
    )
    distributions = []
    for transition in life_cycle.checked_transitions:
        is_new = transition.reproduces or name not in transition.source.traits
        if transition.target == stage and is_new:
            if name not in transition.distributions:  # offspring inherit their parent's value
                raise no_single_one
            distributions.append(transition.distributions[name])
    if not distributions:
        raise no_single_one

    first = distributions[0]
    # A `UserFunction` keeps the user's function or distribution as `.given`. There is no general
    # test that two of those are equivalent, so `is` asks whether they are the very same object.
    all_the_same = all(each.given is first.given for each in distributions)
    if first.arguments or not all_the_same:  # with arguments, it depends on the parent or a density
        raise no_single_one
    return first
