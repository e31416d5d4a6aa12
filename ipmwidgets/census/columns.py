"""From cells to columns of numbers under their roles' names. A wide table is stacked."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.census import times
from ipmwidgets.census.cells import CellReader, decimal_mark, refuse, refuse_missing_codes, word
from ipmwidgets.census.names import ANSWERS, FLAGS, ROLES, SIZES, Roles, as_list, find_column
from ipmwidgets.census.records import Doubt
from ipmwidgets.census.table import Table
from ipmwidgets.census.workbook import UNCALCULATED
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import argument, count, quoted

# Working columns start with a space, as no name in a file does. ROW is a position in the cells.
ROW = " row"


def key_of(role: str) -> str:
    return f" {role}" if role in FLAGS else role


class Columns:
    """Reads a table's columns. What it has to say goes into the table's notes, and `doubts`."""

    def __init__(
        self, table: Table, roles: Roles, log: bool, decimal: str | None, missing: Any, zeros: Any
    ) -> None:
        self.cells, self.notes, self.roles, self.log = table.cells, table.notes, roles, log
        self.doubts: list[Doubt] = []
        numeric = [name for role in (*SIZES, "offspring") for name in self._named(role)]
        mark = decimal or decimal_mark([self.cells[name] for name in numeric], table.separator)
        self._marks = mark, decimal is not None
        by_column = isinstance(missing, Mapping)
        self._everywhere = [] if by_column else as_list(missing)
        self._missing = {
            name: as_list(codes)
            for given, codes in (missing.items() if by_column else ())
            for name in self._meaning(given, "in missing")
        }
        self._zeros = {
            n for given in as_list(zeros) for n in self._meaning(given, "for its blanks")
        }

    def _named(self, role: str) -> list[str]:
        return list(filter(None, self.roles.columns.get(role, [])))

    def _meaning(self, given: str, use: str) -> list[str]:
        """A column by its own name, or all that play a role."""
        by_role = given not in self.cells and self._named(given)
        return by_role or [find_column(self.roles.header, given, use)]

    def _reader(self, name: str) -> CellReader:
        return CellReader(*self._marks, self._missing.get(name, self._everywhere))

    def read(self) -> pd.DataFrame:
        roles, shared = self.roles, dict(self._covariates())
        shared[ROW] = np.arange(len(self.cells))
        if parts := [self._reader(n).labels(self.cells[n]) for n in self._named("individual")]:
            whole = parts[0].str.cat(parts[1:], sep=" / ") if parts[1:] else parts[0]
            shared["individual"] = whole.array
        elif roles.censuses > 1:
            shared["individual"] = shared[ROW]
        years = times.years_in(self._named("size")) if roles.censuses > 1 else [None]
        frames = []
        for at, year in enumerate(years):
            read: dict[str, Any] = {} if year is None else {"year": year}
            for role, names in list(roles.columns.items()):
                if role != "individual":
                    name = names[at]
                    read[key_of(role)] = self._role(role, name, shared) if name else np.nan
            read = {key: values for key, values in read.items() if values is not None}
            frames.append(pd.DataFrame(read | shared, index=self.cells.index))
        data = pd.concat(frames) if len(frames) > 1 else frames[0]
        for role, chosen in roles.words.items():
            if not (data[key_of(role)] == 1).any():
                raise DataError(
                    f'Column "{roles[role]}" has none of the words {quoted(chosen)}, which were '
                    f"given for {role}. Check their spelling."
                )
        return data.astype({key: object for key in data if data[key].dtype == "str"})

    def _covariates(self) -> Iterator[tuple[str, Any]]:
        roles = self.roles
        # The parts of a name, and the flags, may be wanted in a formula too.
        spent = {name for role in ROLES for name in self._named(role)}
        if len(self._named("individual")) > 1:
            spent -= set(self._named("individual"))
        for name in (name for name in roles.header if name not in spent):
            key = name
            while key in ROLES or (key != name and key in self.cells):
                key = f"other_{key}"
            if key != name:
                self.notes.append(f'Column "{name}" is not used as {name}, and is kept as "{key}".')
            values = self._reader(name).covariate(self.cells[name])
            yield key, (values.fillna(0) if name in self._zeros else values).array

    def _role(self, role: str, name: str, shared: dict[str, Any]) -> Any:
        column, reader = self.cells[name], self._reader(name)
        if column.dtype == object:
            refuse(
                column == UNCALCULATED,
                column,
                "this is a formula whose value was never stored. Open the workbook in a "
                "spreadsheet and save it again, or paste the values in place of the formulas.",
            )
        if role == "year":
            return self._years(column, reader, shared).array
        if role in ANSWERS:
            if role == "reproduced" and self._means_something_else(column, reader):
                shared[name if name not in ROLES else f"other_{name}"] = reader.covariate(
                    column
                ).array
                return None
            values = reader.yes_or_no(column, role, self.roles.words.get(role, ()))
        else:
            refuse_missing_codes(values := reader.numbers(column))
            self._check_range(role, values)
        if role not in SIZES and "0" in map(word, self._everywhere):
            self._doubt_erased_zeros(column)
        return (values.fillna(0) if name in self._zeros else values).array

    def _years(self, column: pd.Series, reader: CellReader, shared: dict[str, Any]) -> pd.Series:
        if "size_next" in self.roles:
            return reader.covariate(column)
        if not times.looks_like_dates(column):
            return reader.numbers(column)
        years, note = times.censuses_of(times.read_days(column), pd.Series(shared["individual"]))
        self.notes.append(note)
        return years

    def _means_something_else(self, column: pd.Series, reader: CellReader) -> bool:
        """Whether a column that only its name makes `reproduced` holds other numbers throughout."""
        values = reader.covariate(column).dropna()
        if (
            "reproduced" in self.roles.told
            or values.dtype != float
            or not (values > 1).mean() > 0.2
        ):
            return False
        del self.roles.columns["reproduced"]
        name = str(column.name)
        self.doubts.append(
            Doubt(
                "reproduction",
                f'Column "{name}" is not used, because it holds numbers such as {values.max():g} '
                "and not yes or no.",
                f"If they are counts, give {argument('offspring', name)}; if codes, list those "
                f"that mean yes, as in {argument('reproduced', {name: [int(values.max())]})}.",
            )
        )
        return True

    def _check_range(self, role: str, values: pd.Series) -> None:
        if role == "offspring":
            refuse(values < 0, values, "a count cannot be {}. Correct it.")
            return
        recorded = "survived" in self.roles or "died" in self.roles
        last = role == "size_next" or (role == "size" and "size_next" not in self.roles)
        if values.min() > 0 or not (self.log or (last and not recorded and values.min() == 0)):
            return
        remedy = f"If 0 means that it was absent or not measured, give {self.zeros_missing()}."
        if self.log:
            problem = f"{{}} has no logarithm. {remedy} Otherwise do without log=True."
            refuse(values <= 0, values, problem)
        problem = f"a size of 0 could mean dead or very small. {remedy} Otherwise add a column "
        refuse(values == 0, values, problem + '"survived".')

    def zeros_missing(self) -> str:
        """The argument that makes 0 a missing size, and leaves it a count."""
        names = [name for role in SIZES for name in self._named(role)]
        zeros = [name for name in names if "0" in map(word, self.cells[name].unique())]
        return argument("missing", {name: [0] for name in zeros or names})

    def _doubt_erased_zeros(self, column: pd.Series) -> None:
        if zeros := int((column.map(word) == "0").sum()):
            self.doubts.append(
                Doubt(
                    "zeros",
                    f'The code 0 for a missing value also erases the 0 in column "{column.name}", '
                    f"in {count(zeros)}.",
                    f"To erase it only among sizes, give {self.zeros_missing()}.",
                )
            )
