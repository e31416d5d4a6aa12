"""Noticing that several individuals share a tag, as they do if tags start again in each plot.

A row *continues* a life if it starts where another row of its tag ends. A row is a *repeat* if its
tag has another row in the same year; or, with no years, if it neither begins nor continues a life.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.messages import Doubt, Message, give
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import individuals
from ipmwidgets.census.times import usual_step
from ipmwidgets.support.wording import count

# Fewer repeats than this share of the rows are taken for slips of typing.
_SHARE_OF_SLIPS = 0.05
# Columns tell tags apart if they leave at most this share of the repeats, and yet keep at least
# that share of the rows continuing. A measurement would remove repeats only by cutting lives up.
_SHARE_OF_REPEATS_LEFT = 0.1
_SHARE_STILL_CONTINUING = 0.8
# A column with fewer rows than this for each of its values holds measurements, and not places.
_FEWEST_ROWS_PER_PLACE = 2
_MOST_COLUMNS_TO_PAIR = 8  # since the number of pairs grows as its square


class Reuse(NamedTuple):
    """How many rows repeat a tag, and the columns that tell those rows apart, if any do."""

    repeats: int
    places: list[str]
    is_widespread: bool

    def remedy(self, roles: Roles) -> Message:
        opening = "If tags start again in each place, "
        if self.places:
            whole_name = [*self.places, *roles.names("individual")]
            return Message(opening, give("individual", whole_name), ".")
        return Message(opening, "an individual's name needs the columns of both place and tag.")


def find_reuse(data: pd.DataFrame, roles: Roles) -> Reuse:
    """Count the repeats, and look for the one or two unused columns that best explain them."""
    repeats, continuing = _repeats_and_continuing(data, individuals(data))
    is_widespread = repeats >= max(2, _SHARE_OF_SLIPS * len(data))
    if repeats == 0:
        return Reuse(0, [], is_widespread)

    value_counts = {}
    for name in roles.header:
        if name in data and name not in roles.used and _holds_labels(data[name]):
            value_counts[name] = data[name].nunique()
    names = sorted(value_counts, key=lambda name: value_counts[name])
    trials = [[name] for name in names]
    trials += map(list, itertools.combinations(names[:_MOST_COLUMNS_TO_PAIR], 2))
    trials.sort(key=lambda trial: math.prod(value_counts[name] for name in trial))

    for places in trials:
        left, still_continuing = _repeats_and_continuing(data, lives(data, places))
        keeps_lives = still_continuing >= _SHARE_STILL_CONTINUING * continuing - 1
        if keeps_lives and left <= _SHARE_OF_REPEATS_LEFT * repeats:
            return Reuse(repeats, places, is_widespread)
    return Reuse(repeats, [], is_widespread)


def lives(data: pd.DataFrame, places: list[str]) -> np.ndarray:
    """Number each row's individual, known by its tag together with the columns `places`."""
    keys = [individuals(data), *(data[name].to_numpy() for name in places)]
    return data.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()


def tag_doubts(data: pd.DataFrame, reuse: Reuse, roles: Roles) -> Iterator[Doubt]:
    """Doubt the tags of a table of intervals, if many are repeated."""
    # With no years, a repeat may only be a life with an interval missing, unless a place explains
    # it.
    if reuse.is_widespread and (reuse.places or "year" in data):
        statement = (
            f'In column "{roles["individual"]}", {count(reuse.repeats)} repeat a tag without '
            "continuing its life. The bootstrap and a random intercept would take them for one "
            "individual."
        )
        yield Doubt("tags", statement, reuse.remedy(roles))


def _holds_labels(column: pd.Series) -> bool:
    """Say whether a column has a few words or whole numbers, as the names of places do."""
    has_fractions = column.dtype == float and (column % 1 > 0).any()
    return not has_fractions and 1 < column.nunique() <= len(column) / _FEWEST_ROWS_PER_PLACE


def _repeats_and_continuing(data: pd.DataFrame, life: np.ndarray) -> tuple[int, int]:
    if "size_next" in data:
        start = data["size"].to_numpy()
        end = data["size_next"].to_numpy()
    else:  # a row is one census, and leads to the next
        start = data["year"].to_numpy()
        end = start + usual_step(np.unique(start))
    continues = pd.MultiIndex.from_arrays([life, start]).isin(
        pd.MultiIndex.from_arrays([life, end])
    )
    continuing = int((continues & ~np.isnan(start)).sum())
    if "year" in data:
        return int(pd.MultiIndex.from_arrays([life, data["year"]]).duplicated().sum()), continuing
    return len(life) - len(np.unique(life)) - continuing, continuing
