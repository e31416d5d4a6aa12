"""Who breeds, and whether they live on: the part of a life cycle that its kernel does not show.

Two numbers from 0 to 1 decide an individual's step. It survives if its `luck` is below its chance
of survival. Fatal breeding takes the other end of that same luck, and any other breeding a second.
"""

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import Values, place
from ipmwidgets.kernel.rules import Rule


def breeding_chance(
    rule: Rule, rate: np.ndarray, survival: np.ndarray, values: Values
) -> np.ndarray:
    """The chance that each individual breeds, if it agrees with the rest of the description."""
    if rule.chance is None:
        chance = survival if rule.parent_fate else np.ones(rate.shape)
    else:
        chance = np.broadcast_to(rule.chance.rate(values, 1), rate.shape)
    room = {"dies": 1 - survival, "survives": survival, None: 1}[rule.parent_fate]
    above = "surviving. Multiply the chance by survival"
    if rule.parent_fate == "dies":
        above = "dying. The rate of survival must leave out those that breed"
    problems = {
        "has offspring where nobody breeds": (chance == 0) & (rate > 1e-12),
        f"gives a breeding chance above that of {above}": chance > room + 1e-9,
    }
    for problem, bad in problems.items():
        if bad.any():
            raise ModelError(f"Transition {rule.name!r}{place(bad, values)} {problem}.")
    return chance


def breeds(
    rule: Rule, chance: np.ndarray, survival: np.ndarray, luck: np.ndarray, second: np.ndarray
) -> np.ndarray:
    if rule.parent_fate == "dies":
        return luck >= 1 - chance
    if rule.parent_fate == "survives":
        return (luck < survival) & (second * survival < chance)
    return second < chance
