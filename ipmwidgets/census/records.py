"""A census once it has been read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipmwidgets.census.names import ROLES
from ipmwidgets.display import Report, Summary
from ipmwidgets.errors import DataError
from ipmwidgets.wording import count, quoted

if TYPE_CHECKING:
    from ipmwidgets.model import IPM


def is_recruit(data: pd.DataFrame) -> pd.Series:
    """Mark the rows that have a next size and no size."""
    return data["size"].isna() & data["size_next"].notna()


def individuals(data: pd.DataFrame) -> np.ndarray:
    """Number the individuals from 0. A row without a name is an individual of its own."""
    if "individual" not in data:
        return np.arange(len(data))
    codes, names = pd.factorize(data["individual"])
    return np.where(codes < 0, len(names) + np.cumsum(codes < 0) - 1, codes)


class Census(Summary):
    """What happened to marked individuals from one census to the next. See `read_census`.

    Attributes
    ----------
    data
        One row per individual and interval, indexed by its row in the file. The columns that
        play a role have that role's name; covariates keep their own.
    columns
        The name in the file of the column that plays each role.
    label
        What size is called on the axes of plots.
    """

    def __init__(
        self, data: pd.DataFrame, columns: Mapping[str, str], label: str, notes: Sequence[str] = ()
    ) -> None:
        self.data = data
        self.columns = dict(columns)
        self.label = label
        self._notes = list(notes)

    @property
    def counts(self) -> pd.Series:
        """The number of rows, and of each of the five kinds that make it up."""
        sized, fate = self.data["size"].notna(), self.data["survived"]
        recruit = is_recruit(self.data)
        kinds = {
            "died": sized & (fate == 0),
            "survived": sized & (fate == 1),
            "recruits": recruit,
            "fate unknown": sized & fate.isna(),
            "no size": ~sized & ~recruit,
        }
        counts = {kind: int(rows.sum()) for kind, rows in kinds.items()}
        return pd.Series({"rows": len(self.data), **counts}, name="count")

    def matrix_model(self, classes: int | Sequence[float] = 5) -> "IPM":
        """Build the traditional size-class matrix model by counting transitions.

        ``classes`` is a number of classes, with boundaries at quantiles of size, or a list of
        the boundaries between classes. A class includes its upper boundary.
        """
        from ipmwidgets.census.size_classes import matrix_model

        return matrix_model(self.data, classes)

    def _summary(self) -> Report:
        data, counts = self.data, self.counts
        sizes = data[["size", "size_next"]]
        rows = {str(kind).capitalize(): f"{n:,}" for kind, n in counts.items() if n}
        rows[self.label] = f"{sizes.min().min():.3g} to {sizes.max().max():.3g}"
        rows["Columns"] = ", ".join(
            role if name == role else f'"{name}" as {role}' for role, name in self.columns.items()
        )
        if covariates := [name for name in data.columns if name not in ROLES]:
            rows["Covariates"] = quoted(covariates)

        notes = list(self._notes)
        sized, measured = data["size"].notna(), data["size_next"].notna()
        cases = {
            "with both sizes and no fate: used for growth but not for survival. If they are "
            'offspring beside their parent\'s size, move that to a column "parent_size"': (
                sized & measured & data["survived"].isna()
            ),
            "with neither a fate nor a next size: used for neither survival nor growth": (
                sized & ~measured & data["survived"].isna()
            ),
            "of survivors with no next size: used for survival but not for growth": (
                sized & ~measured & (data["survived"] == 1)
            ),
            "with no size at either census: not used": ~sized & ~measured,
        }
        notes += [f"{count(case.sum())} {text}." for text, case in cases.items() if case.any()]
        return Report("Census", rows, notes, None)


def require_census(census: object) -> None:
    """Refuse a file or a table where a census is needed."""
    if not isinstance(census, Census):
        raise DataError(
            f"Expected a census but got {type(census).__name__}. "
            "Pass the result of read_census, which takes a file or a DataFrame."
        )
