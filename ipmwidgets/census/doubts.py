"""Where a table argues against the way in which it was read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipmwidgets.census.clues import codes, fate_doubts, recruit_doubts
from ipmwidgets.census.messages import SOME_COLUMN, Doubt, Message, Suggestion, give
from ipmwidgets.census.names import Roles
from ipmwidgets.census.visit_doubts import visit_doubts
from ipmwidgets.census.working_columns import SOURCE_ROW
from ipmwidgets.support.wording import count

TOPICS = ("deaths", "recruits", "visits", "tags", "scales", "zeros", "reproduction", "intervals")


def doubts(data: pd.DataFrame, cells: pd.DataFrame, roles: Roles) -> Iterator[Doubt]:
    """`data` are the intervals, with their working columns and before any logarithm."""
    columns = codes(cells, roles, min(max(len(cells) / 2, 8), 1000))
    few = {name: values for name, values in columns.items() if len(set(values)) <= 12}
    found = [
        *fate_doubts(data, few, roles),
        *([] if "recruit" in roles else recruit_doubts(data, few)),
    ]
    for doubt, explained in found:
        yield doubt
        columns = {name: values for name, values in columns.items() if name not in explained}
    yield from visit_doubts(data, cells, columns, roles)
    if "individual" in roles and "size_next" in roles:
        yield from _tags(data[data["individual"].notna()], columns, roles)
    yield from _scales(data, roles)
    yield from _blanks(data, roles)


def _tags(data: pd.DataFrame, columns: dict[str, np.ndarray], roles: Roles) -> Iterator[Doubt]:
    """A tag is one life if each of its rows starts at the size at which another ended."""
    if not data["individual"].duplicated().any():
        return
    now, later = data["size"].to_numpy(), data["size_next"].to_numpy()

    def breaks(tags: np.ndarray) -> tuple[int, int]:
        """The rows that neither begin a tag nor continue one, and those that continue one."""
        ends = pd.MultiIndex.from_arrays([tags, later])
        joined = int((pd.MultiIndex.from_arrays([tags, now]).isin(ends) & (now == now)).sum())
        if "year" in data:
            return int(pd.MultiIndex.from_arrays([tags, data["year"]]).duplicated().sum()), joined
        return len(tags) - len(np.unique(tags)) - joined, joined

    tags = pd.factorize(data["individual"])[0]
    wrong, joined = breaks(tags)
    if wrong < max(2, 0.05 * len(data)):
        return
    better = []
    for name, values in columns.items():
        places = pd.factorize(values[data[SOURCE_ROW]])[0]
        left, still = breaks(tags * (places.max() + 1) + places)
        timely = any(part in name.casefold() for part in ("year", "date", "yr"))
        if left <= wrong / 2 and still >= 0.8 * joined - 1 and not timely:
            better.append((left // max(wrong // 10, 1), places.max(), name))
    if better or "year" in data:
        place = min(better)[2] if better else "plot"
        shared = f'They are told apart by column "{place}". ' if better else ""
        yield Doubt(
            "tags",
            f'In column "{roles["individual"]}", {count(wrong)} repeat a tag without continuing '
            f"its life. {shared}The bootstrap and a random intercept would take them for one "
            "individual.",
            Message(
                "If tags start again in each place, ",
                give("individual", [place, *roles.columns["individual"]]),
                ".",
            ),
        )


def _scales(data: pd.DataFrame, roles: Roles) -> Iterator[Doubt]:
    """In one step the largest sizes cannot move by more than the whole spread of sizes."""
    both = data.dropna(subset=["size", "size_next"])
    for year, rows in both.groupby("year") if "year" in both else [(None, both)]:
        if len(rows) < (5 if len(rows) == len(both) else 10):
            continue
        sizes = rows[["size", "size_next"]]
        low, middle, high = sizes.quantile([0.1, 0.5, 0.9]).to_numpy()
        negative = (sizes < 0).mean()
        shifted = (
            np.ptp(high) > 1.4 * (high - low).min() > 0
            and np.ptp(middle) > 0.3 * (high - low).min()
        )
        if shifted or (
            negative.max() > 0.2 and negative.min() == 0 and np.ptp(high) > 0.5 * high.max()
        ):
            when = f"From {year:g}, the" if isinstance(year, float) else "The"
            yield Doubt(
                "scales",
                f"{when} survivors' sizes run mostly from {low[0]:.3g} to {high[0]:.3g} at one "
                f"census and from {low[1]:.3g} to {high[1]:.3g} at the next. The two may be in "
                "different units, or only one may be a logarithm.",
                Message(
                    "Put both on one scale, or name other columns with ",
                    Suggestion("size", SOME_COLUMN),
                    " and ",
                    Suggestion("size_next", SOME_COLUMN),
                    ".",
                ),
            )
            return


def _blanks(data: pd.DataFrame, roles: Roles) -> Iterator[Doubt]:
    """A column of counts or of yeses with blanks and no zeros probably leaves its zeros blank."""
    role = "reproduced" if "reproduced" in data else "offspring"
    if role in data:
        values = data[role][data["size"].notna() & (data["survived"] != 0)]
        if (
            values.isna().sum() >= max(2, 0.1 * len(values))
            and (values == 0).sum() <= 0.01 * values.isna().sum()
        ):
            names = list(filter(None, roles.columns[role]))
            yield Doubt(
                "zeros",
                f'Column "{roles[role]}" is blank for {count(values.isna().sum(), "individual")} '
                "and hardly ever 0. The blanks count as unknown, so everyone seems to reproduce.",
                Message(
                    "If a blank means none, ",
                    give("blank_as_zero", names if names[1:] else names[0]),
                    ".",
                ),
            )
