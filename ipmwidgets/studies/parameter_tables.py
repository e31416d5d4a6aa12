"""A table of parameters, with a row for each model: a weather record, a scenario or a posterior."""

from collections.abc import Hashable

import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.studies.model_functions import Build, FittedFunction, Settings, check_parameters


def settings_of_rows(build: Build, table: pd.DataFrame, fixed: Settings) -> list[Settings]:
    """Check a table against a model function, and return each row's parameters with the `fixed`."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise ModelError(
            "A table of parameters is a DataFrame, with a column for each parameter and a row for "
            'each model, such as pd.DataFrame({"rain": [-1.2, 0.4]}).'
        )
    repeated = [*table.columns[table.columns.duplicated()], *(set(table.columns) & set(fixed))]
    if repeated:
        raise ModelError(f"The parameter {repeated[0]!r} is given twice. Give it once.")
    advice = "Correct the column's name; or if it is no parameter, drop it or make it the index."
    check_parameters(build, [*table.columns, *fixed], advice)

    for name in table:
        is_blank = table[name].isna().to_numpy()
        if is_blank.any():
            raise ModelError(
                f"Row {table.index[is_blank][0]} of the table has no value for {name!r}. Fill it "
                "in, or drop the row."
            )
    # This keeps each column's own type, so that a number of bins stays a whole number.
    return [fixed | row for row in table.to_dict("records")]


def on_one_mesh(build: Build, cases: list[Settings]) -> list[Settings]:
    """A fit's model function chooses its own limits, so have it choose one pair for all cases."""
    return build._on_one_mesh(cases) if isinstance(build, FittedFunction) else cases


def keys_of_rows(table: pd.DataFrame) -> list[Hashable]:
    """Return the table's row labels; or their positions, if the labels repeat."""
    return list(table.index) if table.index.is_unique else list(range(len(table)))
