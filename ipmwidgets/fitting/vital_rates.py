"""The vital rates that can be fitted, and the rows of a census that tell of each.

A census has a row for each individual and interval. Its columns are named for their roles: "size",
"size_next" and "survived" always, and "reproduced" and "offspring" if those were recorded. A yes is
1, a no is 0, and an unknown value is NaN.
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
# These are fitted to recruits, which have no first size, though their parents' may be known.
RECRUIT_RATES = ("recruit_size", "recruit_variance")


class Breeding(NamedTuple):
    """How reproduction is tied to survival within one interval."""

    fatal: bool  # an individual that reproduces then dies
    survival_first: bool  # an individual must survive in order to reproduce


class Observations(NamedTuple):
    """What a table says about one rate. Both arrays have an entry for each of its rows."""

    eligible: np.ndarray  # True in the rows to which the rate applies
    response: np.ndarray  # the outcome that the regression predicts, or NaN if it is unknown


def default_family(rate: str) -> str:
    """Return the family that a rate has unless the user asks for another."""
    return FAMILIES_OF[rate][0]


def choose(
    argument: str, given: Mapping[str, str], choices: Mapping[str, tuple[str, ...]]
) -> dict[str, str]:
    """Return a link or a family for each rate: the one `given`, or else the first of its `choices`.

    `argument` is "links" or "families", and is only for the messages of errors.
    """
    for rate, choice in given.items():
        if rate not in choices:
            raise ModelError(f'{argument} names "{rate}", but the rates are {quoted(choices)}.')
        if choice not in choices[rate]:
            raise ModelError(
                f'In {argument}, {rate} can be {quoted(choices[rate])}, not "{choice}".'
            )
    return {rate: given.get(rate, allowed[0]) for rate, allowed in choices.items()}


def observations(data: pd.DataFrame, breeding: Breeding) -> dict[str, Observations]:
    """Return the observations of each rate that the table records. A variance uses its mean's."""
    has_size = data["size"].notna()
    if "reproduced" in data:
        reproduced = data["reproduced"] == 1
    else:
        reproduced = pd.Series(False, index=data.index)

    # The column "survived" means alive at the next census. Where reproduction is fatal, the rate
    # of survival must leave those deaths out, because the model applies them separately.
    survived = data["survived"]
    at_risk = has_size
    if breeding.fatal and breeding.survival_first:
        survived = survived.mask(reproduced, 1.0)  # they survived until they reproduced
    elif breeding.fatal:
        at_risk = has_size & ~reproduced  # they died before their survival was put to the test

    could_reproduce = has_size
    if breeding.survival_first:
        could_reproduce = has_size & (survived != 0)

    alive_next = (data["survived"] == 1) | data["size_next"].notna()
    found = {
        "survival": _as_arrays(at_risk, survived),
        "growth": _as_arrays(has_size & alive_next, data["size_next"]),
    }
    parents = could_reproduce
    if "reproduced" in data:
        found["reproduction"] = _as_arrays(could_reproduce, data["reproduced"])
        parents = could_reproduce & reproduced
    if "offspring" in data:
        found["offspring"] = _as_arrays(parents, data["offspring"])
    found["recruit_size"] = _as_arrays(is_recruit(data), data["size_next"])
    return found


def _as_arrays(eligible: pd.Series, response: pd.Series) -> Observations:
    return Observations(eligible.to_numpy(), response.to_numpy())
