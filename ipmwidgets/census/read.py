"""Reading a census, and refusing one that is ambiguous or contradicts itself."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import CellReader, decimal_mark, refuse, refuse_missing_codes
from ipmwidgets.census.long_form import pair_years
from ipmwidgets.census.names import ROLES, SIZES, assign_roles
from ipmwidgets.census.records import Census, is_recruit
from ipmwidgets.census.table import Source, read_table
from ipmwidgets.errors import DataError
from ipmwidgets.wording import quoted


def read_census(
    path: Source,
    *,
    log: bool = False,
    label: str | None = None,
    missing: Iterable[str | float] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **columns: str | None,
) -> Census:
    """Read a census of marked individuals.

    A row is one individual over one interval, and a recruit has a next size but no size. A table
    with ``individual``, ``year`` and ``size`` but no ``size_next`` is taken to have one row per
    individual and year, and its rows are paired.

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
        Your own codes for a missing value, such as ``[-999]``.
    decimal
        ``"."`` or ``","``, where the file leaves doubt. The other mark then groups thousands.
    encoding
        The code page of a text file that is neither Unicode nor Western European.
    sheet
        The sheet to read, in a workbook that has several.
    **columns
        Which column holds ``size``, ``size_next``, ``survived``, ``reproduced``, ``offspring``,
        ``parent_size``, ``individual`` or ``year``. The usual names are recognised without being
        given; ``None`` turns that off for a role. Other columns are kept as covariates.

    Raises
    ------
    DataError
        With the row and column of anything ambiguous or contradictory.
    """
    if unknown := [role for role in columns if role not in ROLES]:
        raise DataError(f"read_census has no option {quoted(unknown)}. Columns: {quoted(ROLES)}.")
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal must be "." or ",", not {decimal!r}.')
    table = read_table(path, [name for name in columns.values() if name], sheet, encoding)
    cells, notes = table.cells, table.notes
    names = assign_roles(list(cells.columns), columns)
    _require_columns(names, cells)

    numeric = [cells[names[role]] for role in (*SIZES, "offspring") if role in names]
    reader = CellReader(
        decimal or decimal_mark(numeric, table.separator),
        grouped=decimal is not None,
        missing=missing
        if isinstance(missing, Iterable) and not isinstance(missing, str)
        else [missing],
    )
    data = _read_columns(cells, names, reader, notes)
    _check_values(data, names, log)
    if "size_next" not in names:
        data = pair_years(data, names, notes)
    elif "survived" not in names:
        data["survived"] = _infer_survival(data, names, notes)
    _check_fates(data, names, notes)

    if "reproduced" in data and "offspring" in data:
        data["reproduced"] = data["reproduced"].mask(data["offspring"] > 0, 1.0)
    if log:
        data = data.assign(**{role: np.log(data[role]) for role in SIZES if role in data})
    order = [role for role in ROLES if role in data] + [c for c in data if c not in ROLES]
    label = label or (f"log({names['size']})" if log else names["size"])
    return Census(data[order], names, label, notes)


def _require_columns(names: Mapping[str, str], cells: pd.DataFrame) -> None:
    found = f"The columns are {quoted(cells.columns)}."
    if cells.shape[1] == 1:
        found += " Cells must be separated by commas, semicolons or tabs."
    if "size" not in names:
        raise DataError(f'No column was recognised as the size. Name it with size="...". {found}')
    if "size_next" not in names and not ("individual" in names and "year" in names):
        raise DataError(
            'No column was recognised as the next size. Name it with size_next="...", or, if '
            f'there is a row for each year, give individual="..." and year="...". {found}'
        )
    if not len(cells):
        raise DataError("There are column names but no rows. Add a row for each individual.")


def _read_columns(
    cells: pd.DataFrame, names: Mapping[str, str], reader: CellReader, notes: list[str]
) -> pd.DataFrame:
    role_of = {name: role for role, name in names.items()}
    read = {}
    for name in cells.columns:
        column, role = cells[name], role_of.get(name)
        if role in (*SIZES, "offspring"):
            refuse_missing_codes(values := reader.numbers(column))
        elif role in ("survived", "reproduced"):
            values = reader.yes_or_no(column, fates=role == "survived")
        elif role == "individual":
            values = reader.labels(column)
        elif role == "year" and "size_next" not in names:
            values = reader.numbers(column)
        else:
            values = reader.covariate(column)
        key = role or name
        if role is None and name in ROLES:
            while key in ROLES or key in cells.columns:
                key = f"other_{key}"
            notes.append(f'Column "{name}" is not used as {name}, and is kept as "{key}".')
        read[key] = values.array
    data = pd.DataFrame(read, index=cells.index)
    return data.astype({key: object for key in read if data[key].dtype == "str"})


def _check_values(data: pd.DataFrame, names: Mapping[str, str], log: bool) -> None:
    def check(wrong: pd.Series, role: str, problem: str) -> None:
        refuse(wrong, data[role].rename(names[role]), problem)

    if "size_next" in data and "survived" in data:
        check(
            (data["survived"] == 0) & data["size_next"].notna(),
            "size_next",
            f'the individual is dead in column "{names["survived"]}" but has a next size of {{}}. '
            "Leave the next size of the dead empty, and the fate of a recruit too.",
        )
    for role in SIZES:
        if log and role in data:
            check(
                data[role] <= 0,
                role,
                "{} has no logarithm. Leave the cell empty if the individual was absent or not "
                "measured, or do without log=True.",
            )
    if "offspring" in data:
        check(data["offspring"] < 0, "offspring", "a count cannot be {}. Correct it.")
        if "reproduced" in data:
            check(
                (data["reproduced"] == 0) & (data["offspring"] > 0),
                "offspring",
                f'the count is {{}}, but column "{names["reproduced"]}" says that the individual '
                "did not reproduce. Correct one of them.",
            )
    last = "size_next" if "size_next" in data else "size"
    if "survived" not in data and not log and data[last].min() == 0:
        check(
            data[last] == 0,
            last,
            "a size of 0 could mean dead or very small. Leave the size of the dead empty, or add "
            'a column "survived".',
        )


def _infer_survival(data: pd.DataFrame, names: Mapping[str, str], notes: list[str]) -> pd.Series:
    notes.append(
        f'No column gives survival, so an individual with nothing in "{names["size_next"]}" '
        "counts as dead."
    )
    return data["size_next"].notna().astype(float).where(data["size"].notna())


def _check_fates(data: pd.DataFrame, names: Mapping[str, str], notes: list[str]) -> None:
    """Make sure that the rows that look like recruits can be recruits."""
    recruit = is_recruit(data)
    if not data["size"].notna().any():
        raise DataError(f'Column "{names["size"]}" is empty. Name another with size="...".')
    if not data["size_next"].notna().any() and "size_next" in names:
        raise DataError(
            f'Column "{names["size_next"]}" is empty. Name another with size_next="...".'
        )
    for role in ("reproduced", "offspring"):
        if role in data:
            refuse(
                recruit & (data[role] > 0),
                data[role].rename(names[role]),
                "a row with a next size and no size is a recruit, which cannot have reproduced "
                "already. Empty this cell, or, if the individual was there but not measured, "
                "its next size.",
            )
    marked = recruit & (data["survived"] == 1)
    if marked.any() and (recruit & ~marked).any():
        refuse(
            marked,
            data["survived"].rename(names["survived"]),
            "this row has no size and survived, so it could be a recruit or a survivor that was "
            "not measured. Empty the fate of a recruit, or the next size of such a survivor.",
        )
    if marked.any():
        notes.append(f"{marked.sum():,} rows marked as survivors have no size: they are recruits.")

    if "individual" in data and "year" in data and data["year"].dtype == float:
        named = data["individual"].notna()
        first = data["year"].groupby(data["individual"].to_numpy()).transform("min")
        if returned := (recruit & (data["year"] > first)).sum():
            notes.append(f"{returned:,} recruits have the name of an individual seen earlier.")
        if twice := (named & data.duplicated(["individual", "year"])).sum():
            notes.append(
                f"{twice:,} rows repeat another's individual and year. All are used, and the "
                "bootstrap takes rows with one name to be one individual."
            )
