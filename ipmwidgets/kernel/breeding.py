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
"""

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.functions import Values, place

# Fewer offspring than this may be only the rounding of a rate that should be 0.
_NO_OFFSPRING = 1e-12
# Two probabilities that should be equal may differ by this much, through rounding.
_ROUNDING = 1e-9


def breeding_chance(
    transition: CheckedTransition, rate: np.ndarray, survival: np.ndarray, values: Values
) -> np.ndarray:
    """Return b, having checked it against the transition's `rate` and the total `survival`.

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
            chance > 1 - survival + _ROUNDING,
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
