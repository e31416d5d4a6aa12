"""`read_census`, which takes a file through each step of reading.

What is ambiguous or contradictory is refused with an error. What had to be assumed is stated. A
reason to question the reading is called a doubt, and gives a warning if the user could do anything
about it. A doubt's topic is one word for what is doubted, such as "deaths".

A role is what a column means to the library, such as `size` or `survived`. An interval is the time
from one census to the next, and also the row that follows one individual over that time. The ledger
is the table that says what each such row was counted as, and why.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ipmwidgets.census import doubts, fates, lives, tags
from ipmwidgets.census.assumptions import assumptions
from ipmwidgets.census.columns import Codes, ColumnReader
from ipmwidgets.census.conflicts import POLICIES, Conflicts
from ipmwidgets.census.gaps import gap_doubts
from ipmwidgets.census.long_form import pair_records
from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion, give, naming
from ipmwidgets.census.names import FLAGS, ROLES, SIZE_ROLES, ColumnChoice, Roles, as_list
from ipmwidgets.census.records import LEFT_OUT, Census, counted_as
from ipmwidgets.census.table import Source, read_table
from ipmwidgets.census.visits import Unvisited, leave_out_unvisited
from ipmwidgets.census.working_columns import WHY_COUNTED, WHY_LEFT_OUT, is_working_column
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import count, quoted


def read_census(
    path: Source,
    *,
    log: bool = False,
    label: str | None = None,
    missing: Codes | Mapping[str, Codes] = (),
    blank_as_zero: str | Sequence[str] = (),
    unseen: Literal["dead", "unknown"] | None = None,
    new_tags: Literal["recruits"] | None = None,
    unvisited: Unvisited = (),
    conflicts: Literal["refuse", "trust_fate", "drop"] = "refuse",
    meant: str | Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **columns: ColumnChoice,
) -> Census:
    """Read a census of marked individuals.

    A row is one individual over one interval, and a recruit has a next size but no size. A table
    with ``individual``, ``year`` and ``size`` but no ``size_next`` has a row for each individual
    and census, and its rows are paired into intervals. A wide table has a column of sizes for each
    census, and is read with ``size=["size_2020", ...]``.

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
        The fate of an individual that is not found again and has no recorded fate. By default it
        is "dead" if the table records no fates, and otherwise "unknown".
    new_tags
        "recruits", if a recruit has no row of its own in a table with next sizes. A tag whose first
        row comes after the first year, and has a size, was then born in the interval before.
    unvisited
        Where a lack of records means that nobody visited, and not that everything died. Give the
        column that holds the plots, or one gap, as in ``{"plot": "south", "year": 2022}``, or a
        list of either. Intervals that lack a census for this reason are left out.
    conflicts
        What to do with rows that contradict themselves: "refuse", "trust_fate" or "drop".
    meant
        The topics of warnings to turn off, because you have checked that the reading is right.
        Each warning names its topic.
    decimal
        ``"."`` or ``","``, where the file leaves doubt. The other mark then groups thousands.
    encoding
        The code page of a text file that is neither Unicode nor Western European.
    sheet
        The sheet to read, in a workbook that has several.
    **columns
        Which column holds ``size``, ``size_next``, ``survived``, ``reproduced``, ``offspring``,
        ``parent_size``, ``individual`` or ``year``; the usual names are recognised, and ``None``
        turns that off. Also which column marks the individuals that ``died``, were ``lost`` or
        ``dormant``, or are a true ``recruit``. A yes may be given in words, as in
        ``died={"status": ["D", "X"]}``, and ``individual`` may be a list. Other columns are kept
        as covariates.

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
        If deaths or recruits were inferred while some columns play no role, with the evidence of
        those columns. Also if the table shows a sign of being misread, such as an unvisited plot.

    Examples
    --------
    A census that comes with the library, of simulated monkshood. Every newcomer in it is a recruit:

    >>> path = ipm.data_file("monkshood-simulated.csv")
    >>> census = ipm.read_census(path, meant="recruits")

    A table with a row for each plant and year. Plant b is not found again, and c is new:

    >>> import pandas as pd
    >>> table = pd.DataFrame(
    ...     {"tag": list("abac"), "year": [2023, 2023, 2024, 2024], "height": [1.0, 0.6, 1.4, 0.2]}
    ... )
    >>> ipm.read_census(table, size="height").data
       size  size_next  survived individual    year
    0   1.0        1.4       1.0          a  2023.0
    1   0.6        NaN       0.0          b  2023.0
    3   NaN        0.2       NaN          c  2023.0
    """
    _require_known_roles(columns)
    _require_among("decimal", as_list(decimal), (".", ","))
    _require_among("unseen", as_list(unseen), ("dead", "unknown"))
    _require_among("new_tags", as_list(new_tags), ("recruits",))
    _require_among("conflicts", [conflicts], POLICIES)
    _require_among("meant", as_list(meant), doubts.TOPICS)

    # From the file to columns of numbers.
    table = read_table(path, _names_given(columns), sheet, encoding)
    roles = Roles(list(table.cells.columns), columns)
    _require_columns(roles, table.cells)
    reader = ColumnReader(
        table, roles, log=log, decimal=decimal, missing=missing, blank_as_zero=blank_as_zero
    )
    data = reader.read()
    _require_sizes(data, roles)

    # From those columns to intervals, each with its fate. The steps that return nothing change
    # `data` in place, and a row is left out by giving it a reason in the column WHY_LEFT_OUT.
    found = list(reader.doubts)
    other_rows = None
    arrivals = _arrivals_of_new_tags(data, roles) if new_tags else None
    contradictions = Conflicts(data, roles, conflicts, table.notes)
    fates.settle_reproduction(data, roles, contradictions)
    places_of_tags: list[str] = []
    if "size_next" in roles:
        fates.settle_intervals(data, roles, contradictions, unseen, reader.suggest_zero_as_missing)
        reuse = tags.find_reuse(data, roles)
        places_of_tags = reuse.places
        found += tags.tag_doubts(data, reuse, roles)
        if arrivals is not None:
            data = pd.concat([data, arrivals])
        if lives.can_follow_tags(data):
            found += lives.doubt_new_tags(data, roles)
            if not reuse.is_widespread:
                lives.settle_returns(data)
    else:
        paired = pair_records(data, roles, contradictions, conflicts, unseen)
        data = paired.intervals
        other_rows = paired.other_rows
        table.notes.append(paired.note)
        found += paired.doubts
    leave_out_unvisited(data, table.cells, roles, unvisited)
    found += gap_doubts(data, table.cells, roles, tags.lives(data, places_of_tags), unvisited)
    if "recruit" in roles:
        fates.keep_true_recruits(data, roles)

    # The ledger accounts for every row of the file, but the census has only the intervals in use.
    is_left_out = (data[WHY_LEFT_OUT] != "").to_numpy()
    ledger = pd.concat([_ledger(data, is_left_out), other_rows])
    data = data[~is_left_out]
    if data["size"].isna().all():
        raise DataError(f"No interval is left to use, of {count(len(ledger))}. Check the options.")

    found = assumptions(data, reader.covariates, roles) + found
    if unseen is None:
        found += doubts.missed_individuals(data)
    if "recruit" not in roles:
        found += doubts.large_recruits(data)
    if arrivals is not None:
        found += lives.doubt_last_recruits(data)
    found += [*doubts.two_scales(data), *doubts.blank_zeros(data, roles)]

    open_doubts = []
    for doubt in found:
        if doubt.remedy and doubt.topic not in as_list(meant):
            open_doubts.append(doubt)
        else:
            table.notes.append(doubt.statement)
    doubts.warn_of(open_doubts, as_list(meant))

    names = {role: roles[role] for role in (*ROLES, *FLAGS) if role in roles}
    if not label:
        label = _default_label(roles, log)
    data = _finished_table(data, log)
    return Census(data, names, label, table.notes, ledger, open_doubts, conflicts)


def _arrivals_of_new_tags(data: pd.DataFrame, roles: Roles) -> pd.DataFrame | None:
    """Return the recruits' rows that `new_tags="recruits"` adds to a table of intervals."""
    if "size_next" not in roles:
        return None  # with a row or a column for each census, new tags are recruits already
    if not lives.can_follow_tags(data):
        raise DataError(
            Message(
                "To tell which tags are new, the census needs a column of tags and a column of "
                "years that can be put in order. Name them with ",
                naming("individual", "year"),
                ".",
            )
        )
    return lives.arrivals(data)


def _require_known_roles(columns: Mapping[str, ColumnChoice]) -> None:
    known = (*ROLES, *FLAGS)
    unknown = [role for role in columns if role not in known]
    if unknown:
        raise DataError(f"read_census has no option {quoted(unknown)}. Columns: {quoted(known)}.")


def _require_among(option: str, values: Sequence[object], choices: Sequence[str]) -> None:
    for value in values:
        if value not in choices:
            raise DataError(f"{option} must be one of {quoted(choices)}, not {value!r}.")


def _names_given(columns: Mapping[str, ColumnChoice]) -> list[str]:
    """List every column that the user named, for any role."""
    names = []
    for choice in columns.values():
        names += [name for name in as_list(choice) if name]
    return names


def _require_columns(roles: Roles, cells: pd.DataFrame) -> None:
    """Refuse a table that has no rows, or lacks the columns to follow a size through time."""
    listing = f"The columns are {quoted(cells.columns)}."
    if len(cells.columns) == 1:
        listing += " Cells must be separated by commas, semicolons or tabs."

    if "size" not in roles:
        raise DataError(
            Message(
                "No column was recognised as the size. Name it with ",
                Suggestion("size", SOME_COLUMN),
                "; or, if each census has its own, list them in order, as in ",
                Suggestion("size", ["size_2020", "size_2021"]),
                f". {listing}",
            )
        )
    if roles.is_wide and ("size_next" in roles or "year" in roles):
        raise DataError("A wide table has a size for each census, and no size_next or year.")
    can_be_paired = roles.is_wide or ("individual" in roles and "year" in roles)
    if "size_next" not in roles and not can_be_paired:
        raise DataError(
            Message(
                "No column was recognised as the next size. Name it with ",
                Suggestion("size_next", SOME_COLUMN),
                ", and the earlier one with ",
                Suggestion("size", SOME_COLUMN),
                "; or, if there is a row for each year, ",
                give("individual", SOME_COLUMN),
                " and ",
                Suggestion("year", SOME_COLUMN),
                f". {listing}",
            )
        )
    if len(cells) == 0:
        raise DataError("There are column names but no rows. Add a row for each individual.")


def _require_sizes(data: pd.DataFrame, roles: Roles) -> None:
    for role in "size", "size_next":
        if role in data and data[role].isna().all():
            problem = f'Column "{roles[role]}" is empty. Name another with '
            raise DataError(Message(problem, Suggestion(role, SOME_COLUMN), "."))


def _ledger(data: pd.DataFrame, is_left_out: np.ndarray) -> pd.DataFrame:
    """Return a table of what each interval was counted as, and why."""
    identifiers = [role for role in ("individual", "year") if role in data]
    ledger = data[identifiers].copy()
    ledger["counted as"] = np.where(is_left_out, LEFT_OUT, counted_as(data))
    ledger["why"] = data[WHY_LEFT_OUT].where(is_left_out, data[WHY_COUNTED]).astype(object)
    return ledger


def _default_label(roles: Roles, log: bool) -> str:
    size = "size" if roles.is_wide else roles["size"]
    return f"log({size})" if log else size


def _finished_table(data: pd.DataFrame, log: bool) -> pd.DataFrame:
    """Return the roles and then the covariates, with the sizes on the scale that was asked for."""
    roles = [role for role in ROLES if role in data]
    covariates = [name for name in data if name not in ROLES and not is_working_column(name)]
    data = data[roles + covariates]
    if log:
        logarithms = {role: np.log(data[role]) for role in SIZE_ROLES if role in data}
        data = data.assign(**logarithms)
    return data
