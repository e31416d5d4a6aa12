"""Who breeds, and whether they live on: the part of a life cycle that its kernel does not show.

A kernel holds averages, so it is the same whether or not the plants that flower are the ones that
die. Simulations and the variance of lifetime offspring need to know. Both use the scheme here.

An individual's step is decided by two independent uniform draws from 0 to 1. With s its probability
of survival and b its probability of breeding:

    it survives                      if  survival_draw < s
    it breeds, where that is fatal   if  survival_draw ≥ 1 − b
    it breeds, if only survivors do  if  it survives, and breeding_draw < b / s
    it breeds, in any other case     if  breeding_draw < b

Each gives breeding the probability b. The arrays have an entry for each individual or state.

The same two draws serve every transition. So two transitions with the same b are one event, as when
one flowering gives both seedlings and seeds for the bank.

The last age of an `Age` ends a life only after the step. An individual of that age survives the
step with its usual s, may breed as a survivor, and is then gone before the census.
"""

from collections.abc import Iterable

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.functions import Values, place
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.traits import Age
from ipmwidgets.support.wording import listed

# Fewer offspring than this may be only the rounding of a rate that should be 0.
_NO_OFFSPRING = 1e-12
# Two probabilities that should be equal may differ by this much, through rounding.
_ROUNDING = 1e-9


def breeding_chance(
    transition: CheckedTransition,
    rate: np.ndarray,
    survival: np.ndarray,
    survival_to_census: np.ndarray,
    values: Values,
) -> np.ndarray:
    """Return b, having checked it against the transition's `rate` and the total `survival`.

    `survival_to_census` leaves out those who pass the oldest age, and is otherwise `survival`.
    `values` has the traits and densities, by name, at which b is wanted.
    """
    if transition.breeding_chance is not None:
        chance = np.broadcast_to(transition.breeding_chance.rate(values, most=1), rate.shape)
    elif transition.parent_fate == "survives":
        chance = survival
    else:
        chance = np.ones(rate.shape)

    def refuse(bad: np.ndarray, problem: str) -> None:
        if bad.any():  # `place` words the first bad state, as in " at size = 3.1"
            raise ModelError(f"Transition {transition.name!r}{place(bad, values)} {problem}.")

    refuse((chance == 0) & (rate > _NO_OFFSPRING), "has offspring where nobody breeds")
    if transition.parent_fate == "dies":
        refuse(
            chance > 1 - survival_to_census + _ROUNDING,
            "gives a breeding chance above that of dying. The rate of survival must leave out "
            "those that breed",
        )
    elif transition.parent_fate == "survives":
        refuse(
            chance > survival + _ROUNDING,
            "gives a breeding chance above that of surviving. Multiply the chance by survival",
        )
    return chance


def breeds(
    transition: CheckedTransition,
    chance: np.ndarray,
    survival: np.ndarray,
    survival_draw: np.ndarray,
    breeding_draw: np.ndarray,
) -> np.ndarray:
    """Return whether each individual breeds by this transition, given b, s and its two draws."""
    if transition.parent_fate == "dies":
        return survival_draw >= 1 - chance
    if transition.parent_fate == "survives":
        survives = survival_draw < survival
        return survives & (breeding_draw * survival < chance)  # b / s, without dividing by 0
    return breeding_draw < chance


def passes_oldest_age(
    transition: CheckedTransition, space: StateSpace, values: Values
) -> np.ndarray:
    """Return whether each individual that survives by this transition is too old to be counted."""
    too_old = np.array(False)
    for name in transition.class_tables:
        trait = space.traits[name]
        if isinstance(trait, Age) and not trait.absorbing and name in transition.source.traits:
            too_old = too_old | (values[name] >= trait.oldest)
    return too_old


def shared_events(transitions: Iterable[CheckedTransition]) -> list[str]:
    """Return a sentence for each group of transitions whose breeding one draw decides."""
    groups: dict[tuple[Stage, bool], list[CheckedTransition]] = {}
    for transition in transitions:
        if transition.breeding_chance is not None:
            is_fatal = transition.parent_fate == "dies"  # then the survival draw decides
            groups.setdefault((transition.source, is_fatal), []).append(transition)

    sentences = []
    for group in groups.values():
        if len(group) == 1:
            continue
        names = listed(transition.name for transition in group)
        fates = {transition.parent_fate for transition in group}
        who = "an individual" if len(fates) == 1 else "a survivor"
        sentences.append(
            f"The transitions {names} are taken to be one breeding event, and not separate "
            f"chances: {who} that breeds by one of them also breeds by any that is as likely or "
            "likelier."
        )
    return sentences
