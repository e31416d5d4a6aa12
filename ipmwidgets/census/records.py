"""`Census`, which is what `read_census` returns, and the questions that other folders ask of it.

The table in `Census.data` has a row for each individual and interval. `size` is the size at the
first census, and `size_next` at the second. `survived` is 1, 0, or NaN if the fate is unknown.

A role is what a column means to the library, such as `size` or `survived`. A doubt is evidence in
the table that it may have been misread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipmwidgets.census.messages import Doubt
from ipmwidgets.census.names import ROLES
from ipmwidgets.census.working_columns import first_reason
from ipmwidgets.errors import DataError
from ipmwidgets.support.display import Report, Summary, report_of
from ipmwidgets.support.wording import count, quoted

if TYPE_CHECKING:
    from ipmwidgets.model import IPM

# Every row of a census is of one of these five kinds.
DIED = "died"
SURVIVED = "survived"
RECRUITS = "recruits"
FATE_UNKNOWN = "fate unknown"
NO_SIZE = "no size"
KINDS = (DIED, SURVIVED, RECRUITS, FATE_UNKNOWN, NO_SIZE)
# `Census.ledger` also lists the rows that are not in the census.
LEFT_OUT = "left out"
SECOND_CENSUS = "second census"  # a row of the file that only ends an interval

_MOST_COVARIATES_NAMED = 12  # to keep the summary short


def is_recruit(data: pd.DataFrame) -> pd.Series:
    """Mark the rows that have a next size and no size."""
    return data["size"].isna() & data["size_next"].notna()


def individuals(data: pd.DataFrame) -> np.ndarray:
    """Return for each row the number of its individual, from 0.

    A row without a name is an individual of its own.
    """
    if "individual" not in data:
        return np.arange(len(data))
    numbers, names = pd.factorize(data["individual"])
    unnamed = numbers < 0
    numbers[unnamed] = len(names) + np.arange(unnamed.sum())
    return numbers


def counted_as(data: pd.DataFrame) -> np.ndarray:
    """Return for each row which of the KINDS it is."""
    has_size = data["size"].notna()
    kinds = {
        DIED: has_size & (data["survived"] == 0),
        SURVIVED: has_size & (data["survived"] == 1),
        RECRUITS: is_recruit(data),
        FATE_UNKNOWN: has_size,
    }
    return first_reason(kinds, otherwise=NO_SIZE)  # each row gets the first kind that fits it


class Census(Summary):
    """What happened to marked individuals from one census to the next. See `read_census`.

    Attributes
    ----------
    data
        One row per individual and interval, indexed by its row in the file. The columns that
        play a role have that role's name; covariates keep their own.
    counts
        The number of rows, and how many are deaths, survivors, recruits and so on.
    ledger
        What each row was "counted as", and "why". Every row of the file is in it at least once.
    columns
        The name in the file of the column that plays each role, such as "size" or "survived".
    label
        What size is called on the axes of plots.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("size,size_next\\n1.5,2.0\\n0.5,\\n,0.3")
    >>> census = ipm.read_census(file)
    >>> census.ledger["counted as"].tolist()
    ['survived', 'died', 'recruits']
    """

    def __init__(
        self,
        data: pd.DataFrame,
        columns: Mapping[str, str],
        label: str,
        notes: Sequence[str] = (),
        ledger: pd.DataFrame | None = None,
        doubts: Sequence[Doubt] = (),
        conflicts: str = "refuse",
    ) -> None:
        self.data = data
        self.columns = dict(columns)
        self.label = label
        self._notes = list(notes)
        self._ledger = ledger  # None for a bootstrap sample, which was read from no file
        self._doubts = list(doubts)
        self._conflicts = conflicts

    @property
    def ledger(self) -> pd.DataFrame:
        """A table of what each row was "counted as" and "why", with the rows that were left out."""
        if self._ledger is None:
            return pd.DataFrame({"counted as": counted_as(self.data), "why": "resampled"})
        return self._ledger

    @property
    def counts(self) -> pd.Series:
        """The number of rows, and the number of each of the five kinds of row.

        The kinds are "died", "survived", "recruits", "fate unknown" and "no size".
        """
        kinds = pd.Series(counted_as(self.data)).value_counts().reindex(KINDS, fill_value=0)
        return pd.Series({"rows": len(self.data), **kinds}, name="count")

    def matrix_model(self, classes: int | Sequence[float] = 5) -> "IPM":
        """Build the traditional size-class matrix model by counting transitions.

        Each recruit is credited to its parent's class if every `parent_size` is known. Otherwise
        the classes share the recruits in proportion to their reproduction.

        Parameters
        ----------
        classes
            The number of classes, which are then made equally full. Or a list of the boundaries
            between classes, in which a class includes its upper boundary.

        Returns
        -------
        IPM
            A model with one stage for each size class.

        Examples
        --------
        Three classes for the simulated monkshood census:

        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> census = ipm.read_census(path, meant="recruits")
        >>> census.matrix_model([1, 2]).matrix().shape
        (3, 3)
        """
        # Imported here because size_classes.py imports this file.
        from ipmwidgets.census.size_classes import matrix_model

        return matrix_model(self.data, classes)

    def _summary(self) -> Report:
        sizes = self.data[["size", "size_next"]]
        rows = {self.label: f"{sizes.min().min():.3g} to {sizes.max().max():.3g}"}
        columns = []
        for role, name in self.columns.items():
            columns.append(role if name == role else f'"{name}" as {role}')
        rows["Columns"] = ", ".join(columns)
        covariates = [name for name in self.data.columns if name not in ROLES]
        if covariates:
            rows["Covariates"] = quoted(covariates, most=_MOST_COVARIATES_NAMED)

        reasons = self.ledger.groupby(["counted as", "why"]).size().to_frame("rows")
        kinds_present = [
            kind for kind in (*KINDS, SECOND_CENSUS, LEFT_OUT) if kind in reasons.index
        ]
        notes = self._notes + [f"In doubt: {doubt.message()}" for doubt in self._doubts]
        return Report(f"Census of {count(len(self.data))}", rows, notes, reasons.loc[kinds_present])


def require_census(census: object) -> None:
    """Refuse a file or a table where a census is needed."""
    if not isinstance(census, Census):
        raise DataError(
            f"Expected a census but got {type(census).__name__}. "
            "Pass the result of read_census, which takes a file or a DataFrame."
        )


def column_in_data(census: Census, name: str) -> str:
    """Return what `census.data` calls a column, which the user may know by its name in the file."""
    for role, name_in_file in census.columns.items():
        if name == name_in_file and name not in census.data:
            return role
    return name


def with_rows(census: Census, rows: pd.DataFrame) -> Census:
    """Return a census with these rows in place of its data. It has no notes and no doubts."""
    return Census(rows, census.columns, census.label, (), census._ledger, (), census._conflicts)


def resampled_census(census: Census, rows: pd.DataFrame) -> Census:
    """Return a bootstrap sample: a census of these `rows`, which were drawn from `census.data`."""
    rows = rows.reset_index(drop=True)
    return Census(rows, census.columns, census.label, conflicts=census._conflicts)


def conflict_policy(census: Census) -> str:
    """Return the argument `conflicts` with which a census was read."""
    return census._conflicts


def is_resampled(census: Census) -> bool:
    """Say whether a census is a bootstrap sample, about which warnings need not be repeated."""
    return census._ledger is None


def doubts_of(census: Census) -> list[Doubt]:
    """Return the doubts about how a census was read, apart from those that the user dismissed."""
    return census._doubts


def report_without_doubts(census: Census) -> Report:
    """Return a census's summary for a display that shows the doubts somewhere else."""
    return replace(report_of(census), notes=census._notes)
