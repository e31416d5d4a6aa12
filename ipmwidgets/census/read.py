"""Reading a census: refusing what is ambiguous, and doubting aloud what had to be inferred."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ipmwidgets.census import fates, long_form
from ipmwidgets.census.columns import Columns
from ipmwidgets.census.conflicts import POLICIES, Conflicts
from ipmwidgets.census.doubts import TOPICS, doubts
from ipmwidgets.census.names import FLAGS, ROLES, SIZES, Roles, Told, as_list
from ipmwidgets.census.records import LEFT_OUT, Census, counted_as
from ipmwidgets.census.table import Source, read_table
from ipmwidgets.census.visits import leave_out_unvisited
from ipmwidgets.errors import DataError, DataWarning, warn
from ipmwidgets.support.wording import count, quoted

Codes = Iterable[str | float] | str | float


def read_census(
    path: Source,
    *,
    log: bool = False,
    label: str | None = None,
    missing: Codes | Mapping[str, Codes] = (),
    blank_as_zero: str | Sequence[str] = (),
    unseen: Literal["dead", "unknown"] | None = None,
    unvisited: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] = (),
    conflicts: Literal["refuse", "trust_fate", "drop"] = "refuse",
    meant: str | Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **columns: Told,
) -> Census:
    """Read a census of marked individuals.

    A row is one individual over one interval, and a recruit has a next size but no size. A table
    with ``individual``, ``year`` and ``size`` but no ``size_next`` has a row for each individual
    and census, and its rows are paired. So is a wide one, with ``size=["size_2020", ...]``.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file, an open file, or a DataFrame. The limits are 50 MB, a million
        rows and ten million cells.
    log
        Take the natural logarithm of every size.
    label
        What to call size on the axes of plots. By default, the name of its column.
    missing
        Your own codes for a missing value: ``[-999]``, or by column, ``{"height": [0]}``.
    blank_as_zero
        Columns in which a blank means none, or no.
    unseen
        The fate of one that is not found again and has none recorded. By default it is "dead" if
        the table records no fates, and otherwise "unknown".
    unvisited
        A column of plots in which no record means no visit; or one such gap, as in
        ``{"plot": "south", "year": 2022}``; or a list of either.
    conflicts
        What to do with rows that contradict themselves: "refuse", "trust_fate" or "drop".
    meant
        The topics on which the reading is meant, so that there is no warning. Each warning names
        its own.
    decimal
        ``"."`` or ``","``, where the file leaves doubt. The other mark then groups thousands.
    encoding
        The code page of a text file that is neither Unicode nor Western European.
    sheet
        The sheet to read, in a workbook that has several.
    **columns
        Which column holds ``size``, ``size_next``, ``survived``, ``reproduced``, ``offspring``,
        ``parent_size``, ``individual`` or ``year``; the usual names are recognised, and ``None``
        turns that off. Also which marks those that ``died``, were ``lost`` or ``dormant``, or are
        a true ``recruit``. A yes may be given in words, as in ``died={"status": ["D", "X"]}``, and
        ``individual`` may be a list. Other columns are kept as covariates.

    Returns
    -------
    Census
        The intervals as `data`, with `counts`, and a `ledger` of who was counted as what.

    Raises
    ------
    DataError
        With the row and column of anything ambiguous or contradictory.

    Warns
    -----
    DataWarning
        Where the table argues against what was inferred, with the argument that settles it.
    """
    if unknown := [role for role in columns if role not in (*ROLES, *FLAGS)]:
        raise DataError(
            f"read_census has no option {quoted(unknown)}. Columns: {quoted([*ROLES, *FLAGS])}."
        )
    _choose("decimal", as_list(decimal), (".", ","))
    _choose("unseen", as_list(unseen), ("dead", "unknown"))
    _choose("conflicts", [conflicts], POLICIES)
    _choose("meant", as_list(meant), TOPICS)
    told = [name for given in columns.values() for name in as_list(given) if name]
    table = read_table(path, told, sheet, encoding)
    roles = Roles(list(table.cells.columns), columns)
    _require_columns(roles, table.cells)
    reading = Columns(table, roles, log, decimal, missing, blank_as_zero)
    data, found = reading.read(), reading.doubts
    for role in {"size", "size_next"}.intersection(data):
        if data[role].isna().all():
            raise DataError(f'Column "{roles[role]}" is empty. Name another with {role}="...".')

    contradictions = Conflicts(data, roles, conflicts, table.notes)
    fates.settle_reproduction(data, roles, contradictions)
    if "size_next" in roles:
        data = fates.settle_intervals(data, roles, contradictions, unseen, reading.zeros_missing)
    else:
        repeats = long_form.require_one_row_each(data, roles, conflicts)
        histories = long_form.Histories(data, roles, contradictions)
        data = histories.pair(contradictions.dropped() | repeats, unseen)
        table.notes.append(histories.note())
        found += histories.doubts(unseen)
    leave_out_unvisited(data, table.cells, roles, unvisited)
    if "recruit" in roles:
        fates.keep_true_recruits(data, roles)

    out = (data[fates.OUT] != "").to_numpy()
    ledger = data[[role for role in ("individual", "year") if role in data]].assign(
        **{"counted as": np.where(out, LEFT_OUT, counted_as(data))},
        why=data[fates.OUT].where(out, data[fates.WHY]).astype(object),
    )
    if (data := data[~out])["size"].isna().all():
        raise DataError(f"No interval is left to use, of {count(len(ledger))}. Check the options.")
    evident = list(doubts(data, table.cells, roles))
    # A column that would settle a doubt says more than the doubt alone.
    found = evident + [
        doubt
        for doubt in found
        if doubt.topic != "deaths" or not any(each.topic == "deaths" for each in evident)
    ]
    found = [doubt for doubt in found if doubt.topic not in as_list(meant)]
    for doubt in filter(lambda doubt: doubt.strong, found):
        warn(str(doubt), DataWarning)

    data = data[
        [r for r in ROLES if r in data] + [c for c in data if c not in ROLES and c[0] != " "]
    ]
    if log:
        data = data.assign(**{role: np.log(data[role]) for role in SIZES if role in data})
    size = roles["size"] if roles.censuses == 1 else "size"
    names = {role: roles[role] for role in (*ROLES, *FLAGS) if role in roles}
    label = label or (f"log({size})" if log else size)
    return Census(data, names, label, list(filter(None, table.notes)), ledger, found)


def _choose(name: str, given: list[Any], choices: Sequence[str]) -> None:
    for value in given:
        if value not in choices:
            raise DataError(f"{name} must be one of {quoted(choices)}, not {value!r}.")


def _require_columns(roles: Roles, cells: pd.DataFrame) -> None:
    found = f"The columns are {quoted(cells.columns)}."
    if cells.shape[1] == 1:
        found += " Cells must be separated by commas, semicolons or tabs."
    if "size" not in roles:
        raise DataError(
            'No column was recognised as the size. Name it with size="..."; or, if each census has '
            f'its own, list them in order, as in size=["size_2020", "size_2021"]. {found}'
        )
    if roles.censuses > 1 and ("size_next" in roles or "year" in roles):
        raise DataError("A wide table has a size for each census, and no size_next or year.")
    if (
        "size_next" not in roles
        and roles.censuses == 1
        and not ("individual" in roles and "year" in roles)
    ):
        raise DataError(
            'No column was recognised as the next size. Name it with size_next="...", and the '
            'earlier one with size="..."; or, if there is a row for each year, give '
            f'individual="..." and year="...". {found}'
        )
    if not len(cells):
        raise DataError("There are column names but no rows. Add a row for each individual.")
