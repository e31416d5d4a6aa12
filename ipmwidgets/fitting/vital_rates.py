"""The vital rates that can be fitted, and the rows of a census to which each rate is fitted.

A census has a row for each individual and interval, from time t to time t + 1. It always has the
columns "size" (at t), "size_next" (at t + 1) and "survived", and has "reproduced" and "offspring"
if they were recorded. A yes is 1, a no is 0, and an unknown value is NaN.

Offspring are whatever was counted on a parent, such as seeds or flowers. A recruit is a new
individual found at t + 1. It has a row of its own, in which "size" is NaN and "size_next" is known.
In the row of an individual that died, or that was not measured again, "size_next" is NaN.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.records import is_recruit
from ipmwidgets.errors import ModelError
from ipmwidgets.support.wording import quoted

# The link functions that each rate may have. The first is its default.
LINKS_OF = {
    "survival": ("logit",),
    "growth": ("identity",),
    "growth_variance": ("log", "identity"),
    "reproduction": ("logit",),
    "offspring": ("log", "identity"),
    "recruit_size": ("identity",),
    "recruit_variance": ("log", "identity"),
}
# The distributions that each rate's response may have. The first is its default.
FAMILIES_OF = {
    "survival": ("binomial",),
    "growth": ("normal", "t", "skew_normal"),
    "reproduction": ("binomial",),
    "offspring": ("poisson", "negative_binomial"),
    "recruit_size": ("normal", "t", "skew_normal"),
}
# A distribution of sizes takes two rates, a mean and a variance, which are fitted together.
VARIANCE_OF = {"growth": "growth_variance", "recruit_size": "recruit_variance"}
MEAN_OF = {variance: mean for mean, variance in VARIANCE_OF.items()}
# These rates are fitted to recruits, which have no size at time t. A parent's size may be known.
RECRUIT_RATES = ("recruit_size", "recruit_variance")


class Breeding(NamedTuple):
    """How reproduction is tied to survival within one interval.

    If both flags are true, an individual must first survive, then may reproduce, and dies if it
    does reproduce. If neither is true, it may reproduce first, and then survives or dies.
    """

    fatal: bool  # an individual that reproduces then dies
    survival_first: bool  # an individual must survive in order to reproduce


class Observations(NamedTuple):
    """What a table says about one rate. Both arrays have an entry for each row of the table."""

    eligible: np.ndarray  # True in the rows to which the rate applies
    response: np.ndarray  # the outcome that the regression predicts, or NaN if it is unknown


def default_family(rate: str) -> str:
    """Return the family that a rate has unless the user asks for another."""
    return FAMILIES_OF[rate][0]


def choose(
    argument_name: str, given: Mapping[str, str], choices: Mapping[str, tuple[str, ...]]
) -> dict[str, str]:
    """Return a link or a family for each rate: the one `given`, or else the first of its `choices`.

    A rate or a choice that is not in `choices` raises `ModelError`. The message quotes
    `argument_name`, which is the argument of `ipm.fit` that is being read: "links" or "families".
    """
    for rate, choice in given.items():
        if rate not in choices:
            raise ModelError(
                f'{argument_name} names "{rate}", but the rates are {quoted(choices)}.'
            )
        if choice not in choices[rate]:
            raise ModelError(
                f'In {argument_name}, {rate} can be {quoted(choices[rate])}, not "{choice}".'
            )
    return {rate: given.get(rate, allowed[0]) for rate, allowed in choices.items()}


def observations(data: pd.DataFrame, breeding: Breeding) -> dict[str, Observations]:
    """Return the observations of each rate that the table records.

    A variance has no entry, because it is fitted to the same observations as its mean.
    """
    has_size = data["size"].notna()
    if "reproduced" in data:
        reproduced = data["reproduced"] == 1
    else:
        # Nobody is known to have reproduced. `ipm.fit` refuses fatal=True for such a census.
        reproduced = pd.Series(False, index=data.index)

    # The column "survived" means alive at the next census. The model applies deaths from fatal
    # reproduction separately, so they must not also lower the rate of survival.
    survived = data["survived"]
    at_risk = has_size
    if breeding.fatal and breeding.survival_first:
        # Parents survived until they reproduced, so count them as survivors.
        survived = survived.mask(reproduced, other=1.0)
    elif breeding.fatal:
        # Parents died before their survival was put to the test, so drop their rows.
        at_risk = has_size & ~reproduced

    could_reproduce = has_size
    if breeding.survival_first:
        # Only known deaths are excluded: unlike == 1, the test != 0 keeps an unknown fate (NaN).
        could_reproduce = has_size & (survived != 0)

    # Growth needs individuals that were really alive at t + 1. So read the original column, since
    # `survived` may now count dead parents as survivors.
    alive_next = (data["survived"] == 1) | data["size_next"].notna()
    by_rate = {
        "survival": _as_arrays(at_risk, survived),
        "growth": _as_arrays(has_size & alive_next, data["size_next"]),
    }
    # With a column "reproduced", the rate "offspring" is the mean count of the individuals that
    # reproduced. Without it, the rate is the mean count of all that could have, zeros included.
    parents = could_reproduce
    if "reproduced" in data:
        by_rate["reproduction"] = _as_arrays(could_reproduce, data["reproduced"])
        parents = could_reproduce & reproduced
    if "offspring" in data:
        by_rate["offspring"] = _as_arrays(parents, data["offspring"])
    by_rate["recruit_size"] = _as_arrays(is_recruit(data), data["size_next"])
    return by_rate


def _as_arrays(eligible: pd.Series, response: pd.Series) -> Observations:
    return Observations(eligible.to_numpy(), response.to_numpy())
