"""Checking the fates of the individuals that reproduced against the life cycle that was asked for.

A plant that dies after flowering is a monocarp. Real monocarps have a few exceptions, which flower
and are found alive, so a few do not stop a fit with `fatal=True`.

In a `Message`, each `Suggestion` is printed as a keyword argument, such as fatal=True.
"""

import pandas as pd
from scipy.stats import binom

from ipmwidgets.census.cells import refuse
from ipmwidgets.census.messages import Message, Suggestion, give
from ipmwidgets.census.records import Census, conflict_policy, is_resampled, with_rows
from ipmwidgets.fitting.resample import warn_unless_resampled
from ipmwidgets.support.wording import count

# If more than this share of the parents live on, reproduction is costly at most, and not fatal.
_MOST_EXCEPTIONS = 0.25
# The significance level for suggesting that reproduction is fatal. It is strict, so that the
# deaths of a few parents give no false alarm.
_TOO_UNLIKELY = 0.01


def settle_fates_of_parents(
    census: Census, fatal: bool | None, survival_first: bool
) -> tuple[Census, list[str]]:
    """Refuse a census that contradicts `fatal` or `survival_first`, or suggest `fatal` if it fits.

    Return the census to fit, and notes on any rows that were changed for it.
    """
    data = census.data
    # A role is the library's name for a column, whatever the user's file calls that column.
    role = "reproduced" if "reproduced" in data else "offspring"
    if role not in data:
        return census, []
    column = data[role].rename(census.columns[role])  # errors quote its name in the user's file

    if fatal and role == "offspring":
        reproduced = (column > 0).astype(float).where(column.notna())
        census = with_rows(census, data.assign(reproduced=reproduced))
        census, notes = _without_surviving_parents(census, column)
        return census, ["An individual is taken to have reproduced if it had offspring.", *notes]
    if fatal:
        return _without_surviving_parents(census, column)
    if fatal is None:
        _warn_if_parents_die(census, reproduced=column > 0)
    if survival_first:
        problem = Message(
            "the individual reproduced and died, but ",
            Suggestion("survival_first", value=True),
            " says that only survivors reproduce. Correct the row, or fit without ",
            Suggestion("survival_first", value=True),
            ".",
        )
        refuse((column > 0) & (data["survived"] == 0), column, problem)
    return census, []


def _without_surviving_parents(census: Census, column: pd.Series) -> tuple[Census, list[str]]:
    """Count a few surviving parents as dead, or drop them if `conflicts` says so."""
    data = census.data
    reproduced = column > 0
    lived_on = reproduced & ((data["survived"] == 1) | data["size_next"].notna())
    if not lived_on.any():
        return census, []
    # A bootstrap sample may have more exceptions than its census, by chance.
    if lived_on.sum() > _MOST_EXCEPTIONS * reproduced.sum() and not is_resampled(census):
        problem = Message(
            "the individual reproduced and was alive at the next census, but ",
            Suggestion("fatal", value=True),
            " says that reproduction kills. Record it as dead, or fit without ",
            Suggestion("fatal", value=True),
            ".",
        )
        refuse(lived_on, column, problem)

    note = (
        f"Of {count(reproduced.sum(), 'individual')} that reproduced, {lived_on.sum():,} lived on."
    )
    if conflict_policy(census) == "drop":
        return with_rows(census, data[~lived_on]), [f"{note} They are left out."]

    note += " They are treated as if they had died."
    if conflict_policy(census) == "refuse":
        accept = Suggestion("conflicts", "trust_fate")
        warn_unless_resampled(
            census, Message(note, " To accept that, read the census with ", accept, ".")
        )
    changed = data.assign(
        survived=data["survived"].mask(lived_on, 0.0), size_next=data["size_next"].mask(lived_on)
    )
    return with_rows(census, changed), [note]


def _warn_if_parents_die(census: Census, reproduced: pd.Series) -> None:
    """Warn if nearly every parent died, and that is unlikely at the others' rate of survival."""
    survived = census.data["survived"]
    has_fate = census.data["size"].notna() & survived.notna()
    parents = int((has_fate & reproduced).sum())
    lived_on = int(survived[has_fate & reproduced].sum())
    chance_of_so_few = binom.cdf(lived_on, parents, survived[has_fate & ~reproduced].mean())
    if lived_on > _MOST_EXCEPTIONS * parents or not chance_of_so_few < _TOO_UNLIKELY:
        return

    who = "All" if lived_on == 0 else f"All but {lived_on:,} of the"
    message = Message(
        f"{who} {parents:,} individuals that reproduced then died, but the model would let them "
        "live on. If reproduction kills, ",
        give("fatal", value=True),
        ", and ",
        Suggestion("survival_first", value=True),
        " if they must survive until then. If it does not, ",
        give("fatal", value=False),
        ".",
    )
    warn_unless_resampled(census, message)
