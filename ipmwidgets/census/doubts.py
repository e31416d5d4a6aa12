"""Signs that a census was misread, and the warnings that report them.

A doubt's topic is one word for what is doubted, by which `read_census(meant=...)` dismisses it.
assumptions.py, gaps.py, tags.py and lives.py have doubts of their own. The thresholds here are
judgements: looser ones would notice a smaller fault, and would warn of more censuses that are
sound.

Each row of `data` is an interval, with its working columns and before any logarithm is taken.
"""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ipmwidgets.census.evidence import Evidence
from ipmwidgets.census.fates import MISSED
from ipmwidgets.census.messages import Doubt, Message, give, joined, naming
from ipmwidgets.census.names import Roles
from ipmwidgets.census.records import is_recruit
from ipmwidgets.census.working_columns import FATE_IS_GUESSED, WHY_COUNTED
from ipmwidgets.errors import DataWarning, warn
from ipmwidgets.support.wording import count

TOPICS = ("deaths", "recruits", "visits", "tags", "scales", "zeros", "reproduction", "intervals")
# All doubts on these two topics share one warning.
_ASSUMED_TOPICS = ("deaths", "recruits")

_FEWEST_MISSED = 2
_FEWEST_MISSED_PER_INFERRED_DEATH = 0.05
_MOST_UNKNOWN_FATES_PER_RECORDED_DEATH = 0.1
_FEWEST_LARGE_RECRUITS = 3
_SHARE_OF_LARGE_RECRUITS = 0.3
_FEWEST_SURVIVORS_TO_COMPARE = 10
# The largest individuals may double in a good year. The least change of units, to inches, is 2.54.
_MOST_GROWTH_OF_LARGEST = 2.3
_SHARE_OF_BLANK_COUNTS = 0.1
_MOST_ZEROS_PER_BLANK = 0.01


def warn_of(doubts: Sequence[Doubt], meant: Sequence[str]) -> None:
    """Give one warning for the doubts about deaths and recruits, and one for each other doubt."""
    assumed = [doubt for doubt in doubts if doubt.topic in _ASSUMED_TOPICS]
    others = [[doubt] for doubt in doubts if doubt.topic not in _ASSUMED_TOPICS]
    for group in [assumed, *others] if assumed else others:
        topics = list(dict.fromkeys([*meant, *(doubt.topic for doubt in group)]))
        dismissal = give("meant", topics if len(topics) > 1 else topics[0])
        lines: list[str] = [doubt.message() for doubt in group]
        lines.append(Message("If the reading is right as it is, ", dismissal, "."))

        tables: list[Evidence] = []
        for doubt in group:
            tables += doubt.tables[: 3 if len(group) == 1 else 2]  # to keep the warning short
        if tables:
            lines.append("Only you know what codes mean. List them as in role={column: [codes]}.")
            lines += ["\n" + textwrap.indent(str(table), "  ") for table in tables]
        warn(joined("\n", lines), DataWarning)


def missed_individuals(data: pd.DataFrame) -> Iterator[Doubt]:
    """Doubt the fate of those never found again, if the census overlooks some of the living."""
    data = data[data["size"].notna()]
    missed = int((data[WHY_COUNTED] == MISSED).sum())
    if missed < _FEWEST_MISSED:
        return
    is_dead = data["survived"] == 0
    inferred_deaths = int((is_dead & data[FATE_IS_GUESSED]).sum())
    recorded_deaths = int(is_dead.sum()) - inferred_deaths
    unknown_fates = int(data["survived"].isna().sum())
    found_again = f"On {count(missed, 'occasion')} an individual was missed and later found alive"

    if inferred_deaths > 0 and missed >= _FEWEST_MISSED_PER_INFERRED_DEATH * inferred_deaths:
        statement = f"{found_again}, so those that count as dead need not all be."
        yield Doubt("deaths", statement, "Animals that escape capture need a mark–recapture model.")
    if unknown_fates > _MOST_UNKNOWN_FATES_PER_RECORDED_DEATH * recorded_deaths:
        statement = (
            f"{found_again}, and counts as a survivor, but the {unknown_fates:,} that were never "
            "found again have no fate. If many of those died, survival is too high."
        )
        remedy = Message("To count them as dead, ", give("unseen", "dead"), ".")
        yield Doubt("deaths", statement, remedy)


def large_recruits(data: pd.DataFrame) -> Iterator[Doubt]:
    """Doubt that every newcomer was just born, if many are as large as the survivors."""
    recruits = data["size_next"][is_recruit(data)]
    large = int((recruits >= data["size_next"][data["size"].notna()].dropna().median()).sum())
    if large >= max(_FEWEST_LARGE_RECRUITS, _SHARE_OF_LARGE_RECRUITS * len(recruits)):
        statement = f"{large:,} of the recruits are as large as the median survivor."
        remedy = Message("If some were only found late, mark the rest for ", naming("recruit"), ".")
        yield Doubt("recruits", statement, remedy)


def two_scales(data: pd.DataFrame) -> Iterator[Doubt]:
    """Doubt the units, if in one step the largest sizes change by more than growth explains."""
    survivors = data.dropna(subset=["size", "size_next"])
    for year, rows in survivors.groupby("year") if "year" in data else [(None, survivors)]:
        if len(rows) < _FEWEST_SURVIVORS_TO_COMPARE:
            continue
        sizes = rows[["size", "size_next"]]
        low, high = sizes.quantile([0.1, 0.9]).to_numpy()  # each has the size and the next size
        # A ratio alone would mislead for sizes near 0, as logarithms may be.
        has_moved = np.ptp(high) > (high - low).min() > 0 or (low < 0).sum() == 1
        if has_moved and high.max() > _MOST_GROWTH_OF_LARGEST * high.min():
            when = f"From {year:g}, the" if isinstance(year, float) else "The"
            statement = (
                f"{when} survivors' sizes run mostly from {low[0]:.3g} to {high[0]:.3g} at one "
                f"census and from {low[1]:.3g} to {high[1]:.3g} at the next."
            )
            remedy = "If they are not on one scale, convert them, or name other columns."
            yield Doubt("scales", statement, remedy)
            return


def blank_zeros(data: pd.DataFrame, roles: Roles) -> Iterator[Doubt]:
    """Doubt a column of counts or of yeses that has blanks, and hardly any zeros."""
    role = "reproduced" if "reproduced" in data else "offspring"
    if role not in data:
        return
    values = data[role][data["size"].notna() & (data["survived"] != 0)]
    blanks = int(values.isna().sum())
    has_many_blanks = blanks >= max(2, _SHARE_OF_BLANK_COUNTS * len(values))
    if has_many_blanks and (values == 0).sum() <= _MOST_ZEROS_PER_BLANK * blanks:
        statement = (
            f'Column "{roles[role]}" is blank for {count(blanks, "individual")} and hardly ever 0. '
            "The blanks count as unknown, so everyone seems to reproduce."
        )
        names = roles.names(role)
        columns = names if len(names) > 1 else names[0]
        remedy = Message("If a blank means none, ", give("blank_as_zero", columns), ".")
        yield Doubt("zeros", statement, remedy)
