"""A census once it has been read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.names import ROLES
from ipmwidgets.errors import DataError
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.wording import argument, count, quoted

if TYPE_CHECKING:
    from ipmwidgets.model import IPM


KINDS = ("died", "survived", "recruits", "fate unknown", "no size")
LEFT_OUT = "left out"


def is_recruit(data: pd.DataFrame) -> pd.Series:
    """Mark the rows that have a next size and no size."""
    return data["size"].isna() & data["size_next"].notna()


def individuals(data: pd.DataFrame) -> np.ndarray:
    """Number the individuals from 0. A row without a name is an individual of its own."""
    if "individual" not in data:
        return np.arange(len(data))
    codes, names = pd.factorize(data["individual"])
    return np.where(codes < 0, len(names) + np.cumsum(codes < 0) - 1, codes)


def counted_as(data: pd.DataFrame) -> np.ndarray:
    """Which of the KINDS each row is."""
    sized, fate = data["size"].notna(), data["survived"]
    cases = [sized & (fate == 0), sized & (fate == 1), is_recruit(data), sized]
    return np.array(KINDS, object)[np.select(cases, range(4), 4)]


class Doubt(NamedTuple):
    """What in a table argues against how it was read, and the arguments that would settle it.

    One that is not `strong` stands in the summary, but gives no warning.
    """

    topic: str
    evidence: str
    remedy: str
    strong: bool = True

    def __str__(self) -> str:
        meant = argument("meant", self.topic)
        return f"{self.evidence} {self.remedy} If the reading is right as it is, give {meant}."


class Census(Summary):
    """What happened to marked individuals from one census to the next. See `read_census`.

    Attributes
    ----------
    data
        One row per individual and interval, indexed by its row in the file. The columns that
        play a role have that role's name; covariates keep their own.
    ledger
        What each of those rows was "counted as", and "why"; and any rows that were left out.
    columns
        The name in the file of the column that plays each role.
    label
        What size is called on the axes of plots.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        columns: Mapping[str, str],
        label: str,
        notes: Sequence[str] = (),
        ledger: pd.DataFrame | None = None,
        doubts: Sequence[Doubt] = (),
    ) -> None:
        self.data, self.columns, self.label = data, dict(columns), label
        self._notes, self._ledger, self._doubts = list(notes), ledger, list(doubts)

    @property
    def ledger(self) -> pd.DataFrame:
        if self._ledger is None:
            return pd.DataFrame({"counted as": counted_as(self.data), "why": "resampled"})
        return self._ledger

    @property
    def _resampled(self) -> bool:
        return self._ledger is None

    @property
    def counts(self) -> pd.Series:
        """The number of rows, and of each of the five kinds that make it up."""
        kinds = pd.Series(counted_as(self.data)).value_counts().reindex(KINDS, fill_value=0)
        return pd.Series({"rows": len(self.data), **kinds}, name="count")

    def matrix_model(self, classes: int | Sequence[float] = 5) -> "IPM":
        """Build the traditional size-class matrix model by counting transitions.

        ``classes`` is a number of classes, with boundaries at quantiles of size, or a list of
        the boundaries between classes. A class includes its upper boundary.
        """
        from ipmwidgets.census.size_classes import matrix_model

        return matrix_model(self.data, classes)

    def _summary(self) -> Report:
        sizes = self.data[["size", "size_next"]]
        rows = {self.label: f"{sizes.min().min():.3g} to {sizes.max().max():.3g}"}
        rows["Columns"] = ", ".join(
            role if name == role else f'"{name}" as {role}' for role, name in self.columns.items()
        )
        if covariates := [name for name in self.data.columns if name not in ROLES]:
            rows["Covariates"] = quoted(covariates, 12)
        table = self.ledger.groupby(["counted as", "why"]).size().to_frame("rows")
        order = [kind for kind in (*KINDS, LEFT_OUT) if kind in table.index]
        notes = [
            *self._notes,
            *(f"In doubt: {doubt.evidence} {doubt.remedy}" for doubt in self._doubts),
        ]
        return Report(f"Census of {count(len(self.data))}", rows, notes, table.loc[order])


def require_census(census: object) -> None:
    """Refuse a file or a table where a census is needed."""
    if not isinstance(census, Census):
        raise DataError(
            f"Expected a census but got {type(census).__name__}. "
            "Pass the result of read_census, which takes a file or a DataFrame."
        )
