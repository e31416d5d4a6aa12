"""From a table of cells to columns of numbers, each named for its role.

A role is what a column means to the library, such as `size` or `survived`. A column that plays no
role is a covariate. An answer is a yes or a no. A doubt is evidence that the table was misread.
`refuse` raises an error if any row is marked as wrong, with the first wrong cell in place of "{}".

A wide table, which has a column of sizes for each census, is stacked on the way. It comes out with
a row for each individual and census.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ipmwidgets.census import times
from ipmwidgets.census.cell_reader import CellReader, decimal_mark
from ipmwidgets.census.cells import LOST, refuse, refuse_missing_codes, word, words
from ipmwidgets.census.messages import Doubt, Message, Suggestion, give, listing_codes
from ipmwidgets.census.names import (
    ROLES,
    SIZE_ROLES,
    YES_OR_NO_ROLES,
    Roles,
    as_list,
    find_column,
)
from ipmwidgets.census.table import Table
from ipmwidgets.census.workbook import UNCALCULATED
from ipmwidgets.census.working_columns import SAID_TO_BE_UNKNOWN, SOURCE_ROW, column_for
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import count, quoted

# One code for a missing value, or several.
Codes: TypeAlias = Iterable[str | float] | str | float
# Columns are passed as bare arrays, because pandas cannot align an index that has repeats.
_Arrays: TypeAlias = dict[str, np.ndarray | pd.api.extensions.ExtensionArray | float]

# A column that was taken for `reproduced` by its name alone, such as "flowering", holds counts or
# stages if more than this share of its values is above 1. A smaller share is taken for slips of
# typing, and is refused with its rows.
_MOST_ANSWERS_ABOVE_ONE = 0.2
# R and pandas save the rows' own names in a first column with no name, which is then called this.
_ROW_NAMES = ("column 1", "Unnamed: 0")


class ColumnReader:
    """Reads a table's columns, with the options of the same names that `read_census` has.

    Call `read` once. It adds to the table's notes, and leaves its doubts in `doubts`. It leaves in
    `covariates` the values of each column that is kept under its own name and is not empty.
    """

    def __init__(
        self,
        table: Table,
        roles: Roles,
        *,
        log: bool,
        decimal: str | None,
        missing: Codes | Mapping[str, Codes],
        blank_as_zero: str | Sequence[str],
    ) -> None:
        self.doubts: list[Doubt] = []
        self.covariates: dict[str, np.ndarray] = {}
        self._cells = table.cells
        self._notes = table.notes
        self._roles = roles
        self._log = log

        self._decimal_was_given = decimal is not None
        if decimal is None:
            numeric = self._names_of((*SIZE_ROLES, "offspring"))
            decimal = decimal_mark([self._cells[name] for name in numeric], table.separator)
        self._decimal = decimal

        self._missing_everywhere: list[object] = []
        self._missing_by_column: dict[str, list[object]] = {}
        if isinstance(missing, Mapping):
            for given, codes in missing.items():
                for name in self._columns_meant_by(given, "in missing"):
                    self._missing_by_column[name] = as_list(codes)
        else:
            self._missing_everywhere = as_list(missing)

        self._blank_as_zero: set[str] = set()
        for given in as_list(blank_as_zero):
            self._blank_as_zero.update(self._columns_meant_by(given, "for its blanks"))

    def read(self) -> pd.DataFrame:
        """Return a column for each role and each covariate, and the working column SOURCE_ROW."""
        # These columns are the same at every census of a wide table.
        shared = self._read_covariates()
        shared[SOURCE_ROW] = np.arange(len(self._cells))
        if self._roles.names("individual"):
            shared["individual"] = self._read_individuals().array
        elif self._roles.is_wide:
            shared["individual"] = shared[SOURCE_ROW]

        if self._roles.is_wide:
            frames = []
            for census, year in enumerate(self._roles.census_years):
                frames.append(self._read_census(census, shared, year))
            data = pd.concat(frames)
        else:
            data = self._read_census(census=0, shared=shared, year=None)

        self._require_the_words_for_yes(data)
        # pandas 3 gives text a dtype of its own, but the later steps know text by `object`.
        return data.astype({name: object for name in data if data[name].dtype == "str"})

    def suggest_zero_as_missing(self) -> Suggestion:
        """Return the argument that makes 0 a missing size, while a count of 0 stays 0."""
        sizes = self._names_of(SIZE_ROLES)
        with_zeros = [name for name in sizes if "0" in map(word, self._cells[name].unique())]
        names = with_zeros if with_zeros else sizes
        return give("missing", {name: [0] for name in names})

    def _names_of(self, roles: Iterable[str]) -> list[str]:
        names = []
        for role in roles:
            names += self._roles.names(role)
        return names

    def _columns_meant_by(self, given: str, use: str) -> list[str]:
        """Return the column of this name, or else all the columns that play this role."""
        if given not in self._cells and self._roles.names(given):
            return self._roles.names(given)
        return [find_column(self._roles.header, given, use)]

    def _reader_for(self, name: str) -> CellReader:
        missing = self._missing_by_column.get(name, self._missing_everywhere)
        return CellReader(self._decimal, allow_thousands=self._decimal_was_given, missing=missing)

    def _fill_blanks(self, name: str, values: pd.Series) -> pd.Series:
        return values.fillna(0) if name in self._blank_as_zero else values

    def _read_covariates(self) -> _Arrays:
        """Read the columns that are kept under their own names."""
        # The columns for `died`, `lost`, `dormant` and `recruit` are not among ROLES, and so are
        # kept for use in a formula. So are the parts of an individual's name, such as plot and tag.
        renamed = set(self._names_of(ROLES))
        name_parts = self._roles.names("individual")
        if len(name_parts) > 1:
            renamed -= set(name_parts)

        covariates: _Arrays = {}
        for name in self._roles.header:
            if name not in renamed:
                kept_as = self._name_for_covariate(name)
                values = self._reader_for(name).covariate(self._cells[name])
                values = self._fill_blanks(name, values)
                covariates[kept_as] = values.array
                if values.notna().any() and not (name in _ROW_NAMES and values.is_unique):
                    self.covariates[name] = values.to_numpy()
        return covariates

    def _name_for_covariate(self, name: str) -> str:
        """Return the covariate's own name, unless that would make it pass for a role."""
        if name not in ROLES:
            return name
        new_name = f"other_{name}"
        while new_name in self._cells:
            new_name = f"other_{new_name}"
        self._notes.append(f'Column "{name}" is not used as {name}, and is kept as "{new_name}".')
        return new_name

    def _read_individuals(self) -> pd.Series:
        """Read each individual's name. A name in several columns is joined, as in "north / 12"."""
        parts = []
        for name in self._roles.names("individual"):
            parts.append(self._reader_for(name).labels(self._cells[name]))
        first, *rest = parts
        return first.str.cat(rest, sep=" / ") if rest else first

    def _read_census(self, census: int, shared: _Arrays, year: float | None) -> pd.DataFrame:
        """Read each role's column, and put the `shared` columns beside them.

        In a wide table, `census` is the position in each role's list of columns, and `year` is the
        time of that census. Any other table has only position 0.
        """
        arrays: _Arrays = {} if year is None else {"year": year}
        set_aside: _Arrays = {}
        # The loop runs over a copy, because `_set_aside_reproduced` removes a role.
        for role, names in list(self._roles.columns.items()):
            if role == "individual":
                continue
            name = names[census]
            if not name:
                arrays[column_for(role)] = np.nan
                continue

            _refuse_uncalculated_formulas(self._cells[name])
            if role == "year":
                arrays["year"] = self._read_years(name, shared).array
            elif role == "reproduced" and self._was_mistaken_for_reproduced(name):
                kept_as = f"other_{name}" if name in ROLES else name
                set_aside[kept_as] = self._set_aside_reproduced(name).array
            else:
                arrays[column_for(role)] = self._read_role(role, name).array
            if role == "died":
                arrays[SAID_TO_BE_UNKNOWN] = np.isin(words(self._cells[name]), list(LOST))
        return pd.DataFrame(arrays | shared | set_aside, index=self._cells.index)

    def _read_role(self, role: str, name: str) -> pd.Series:
        """Read a column of answers, sizes or counts."""
        column = self._cells[name]
        reader = self._reader_for(name)
        if role in YES_OR_NO_ROLES:
            values = reader.yes_or_no(column, role, self._roles.words.get(role, ()))
        else:
            values = reader.numbers(column)
            refuse_missing_codes(values)  # such as a −999 that the user did not list in `missing`
            if role == "offspring":
                refuse(values < 0, values, "a count cannot be {}. Correct it.")
            else:
                self._check_sizes(role, values)
        if role not in SIZE_ROLES and "0" in map(word, self._missing_everywhere):
            self._doubt_erased_zeros(column)
        return self._fill_blanks(name, values)

    def _read_years(self, name: str, shared: _Arrays) -> pd.Series:
        column = self._cells[name]
        reader = self._reader_for(name)
        if "size_next" in self._roles:
            # No rows need to be paired, so the year may be any label, such as "2020/21".
            return reader.covariate(column)
        if not times.looks_like_dates(column):
            return reader.numbers(column)
        censuses = times.number_censuses(times.read_days(column), pd.Series(shared["individual"]))
        if censuses.note is not None:
            self._notes.append(censuses.note)
        return censuses.numbers  # for each row, the number of the census in which its date falls

    def _was_mistaken_for_reproduced(self, name: str) -> bool:
        """Say whether a column that was recognised only by its name holds no yeses and noes."""
        if "reproduced" in self._roles.chosen:
            return False
        values = self._reader_for(name).covariate(self._cells[name]).dropna()
        return values.dtype == float and (values > 1).mean() > _MOST_ANSWERS_ABOVE_ONE

    def _set_aside_reproduced(self, name: str) -> pd.Series:
        """Take the role `reproduced` from a column, with a doubt, and read it as a covariate."""
        del self._roles.columns["reproduced"]
        values = self._reader_for(name).covariate(self._cells[name])
        statement = (
            f'Column "{name}" is not used, because it holds numbers such as {values.max():g} '
            "and not yes or no."
        )
        remedy = Message(
            "If they are counts, ",
            give("offspring", name),
            "; if codes, list those that mean yes, with ",
            listing_codes("reproduced", name),
            ".",
        )
        self.doubts.append(Doubt("reproduction", statement, remedy))
        return values

    def _check_sizes(self, role: str, sizes: pd.Series) -> None:
        """Refuse a size that has no logarithm, or a size of 0 that might stand for a death."""
        smallest = sizes.min()
        if smallest > 0:
            return
        # With no column of fates, survival is read from the sizes at the later census. But if some
        # sizes are negative then they are logarithms already, and 0 is a size like any other.
        later_size = "size_next" if "size_next" in self._roles else "size"
        zero_may_be_death = role == later_size and not self._roles.has_fates and smallest == 0
        if not self._log and not zero_may_be_death:
            return

        remedy = Message(
            "If 0 means that it was absent or not measured, ", self.suggest_zero_as_missing(), "."
        )
        if self._log:
            otherwise = Message(" Otherwise do without ", Suggestion("log", value=True), ".")
            refuse(sizes <= 0, sizes, Message("{} has no logarithm. ", remedy, otherwise))
        else:
            problem = Message(
                "a size of 0 could mean dead or very small. ",
                remedy,
                ' Otherwise add a column "survived".',
            )
            refuse(sizes == 0, sizes, problem)

    def _doubt_erased_zeros(self, column: pd.Series) -> None:
        """Doubt `missing=[0]`, which was probably meant for sizes, if it erases a no or a count."""
        zeros = int((column.map(word) == "0").sum())
        if zeros == 0:
            return
        statement = (
            f'The code 0 for a missing value also erases the 0 in column "{column.name}", '
            f"in {count(zeros)}."
        )
        remedy = Message("To erase it only among sizes, ", self.suggest_zero_as_missing(), ".")
        self.doubts.append(Doubt("zeros", statement, remedy))

    def _require_the_words_for_yes(self, data: pd.DataFrame) -> None:
        for role, words_for_yes in self._roles.words.items():
            if not (data[column_for(role)] == 1).any():
                raise DataError(
                    f'Column "{self._roles[role]}" has none of the words {quoted(words_for_yes)}, '
                    f"which were given for {role}. Check their spelling."
                )


def _refuse_uncalculated_formulas(column: pd.Series) -> None:
    if column.dtype == object:
        refuse(
            column == UNCALCULATED,
            column,
            "this is a formula whose value was never stored. Open the workbook in a "
            "spreadsheet and save it again, or paste the values in place of the formulas.",
        )
