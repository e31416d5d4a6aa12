"""An ordinary projection matrix, described as a life cycle with one trait, its class."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.traits import Classes, Trait
from ipmwidgets.kernel.transitions import Reproduction, Survival, Transition

CLASS = "class"
_KINDS = {"matrix": Transition, "survival": Survival, "reproduction": Reproduction}


def describe(
    given: dict[str, Any], classes: Sequence[str | int] | None
) -> tuple[dict[str, Trait], dict[str, Transition]]:
    """The traits and transitions of the matrices "matrix", "survival" and "reproduction"."""
    given, classes = _by_label({name: _tidied(each) for name, each in given.items()}, classes)
    matrices = {name: _square(name, matrix) for name, matrix in given.items() if matrix is not None}
    if not matrices or ("matrix" in matrices and len(matrices) > 1):
        raise ModelError("Give one whole matrix, or its parts as survival=P, reproduction=F.")
    n = len(next(iter(matrices.values())))
    if any(len(matrix) != n for matrix in matrices.values()):
        raise ModelError("The survival and reproduction matrices must be of the same size.")
    names = tuple(range(1, n + 1) if classes is None else classes)
    if len(set(names)) != n or len(names) != n:
        raise ModelError(f"A {n} × {n} matrix needs {n} different class names, not {list(names)}.")
    if "survival" in matrices:
        for name, total in zip(names, matrices["survival"].sum(axis=0), strict=True):
            if total > 1 + 1e-12:
                raise ModelError(
                    f"The rate of 'survival' is {total:.6g} in class {name}. A column holds the "
                    "fates of one class, so it must sum to 1 or less. Is the matrix transposed?"
                )
    _doubt_transposed(np.sum(list(matrices.values()), axis=0))
    transitions = {name: _transition(_KINDS[name], matrix) for name, matrix in matrices.items()}
    return {CLASS: Classes(names)}, transitions


def _tidied(table: Any) -> Any:
    """A table as read from a file may have its rows' names in a first column."""
    if not isinstance(table, pd.DataFrame):
        return table
    if table.columns.dtype == float and str(table.index.name).startswith("next "):
        raise ModelError(
            "This is a kernel, whose entries are per unit of size. The matrix that it iterates by "
            "has the bin widths in it: pass model.matrix()."
        )
    if table.shape[1] == len(table) + 1 and len(table):
        names = table.iloc[:, 0]
        known = names.astype(str).isin(table.columns.astype(str))
        if known.all() or not pd.api.types.is_numeric_dtype(names):
            return table.iloc[:, 1:].set_axis(names if known.any() else range(len(table)))
        if list(names) == list(range(int(names.min()), int(names.min()) + len(table))):
            return table.iloc[:, 1:]
    return table


def _doubt_transposed(matrix: np.ndarray) -> None:
    """A Leslie matrix has births along its first row, and survival below the diagonal."""
    moves, births = np.diag(matrix, 1), matrix[1:, 0]
    inner = matrix[:, 1:].sum() - np.trace(matrix[1:, 1:]) - moves.sum()
    leslie = len(matrix) > 1 and inner < 1e-12 and ((moves > 0) & (moves <= 1)).all()
    if leslie and births.max() > 1 and (len(matrix) > 2 or not matrix.trace()):
        warn(
            "This looks like a Leslie matrix typed in transposed. Columns are now and rows are "
            "next, so births belong in the first row. λ is the same either way, but w and v change "
            "places."
        )


def _by_label(
    given: dict[str, Any], classes: Sequence[str | int] | None
) -> tuple[dict[str, Any], Sequence[str | int] | None]:
    """Put the rows and columns of labelled tables in one order, which names the classes."""
    tables = {
        name: table
        for name, table in given.items()
        if isinstance(table, pd.DataFrame) and not isinstance(table.columns, pd.RangeIndex)
    }
    if not tables:
        return given, classes
    order = list(next(iter(tables.values())).columns)
    if classes is not None and set(classes) == set(order):
        order = list(classes)
    for name, table in tables.items():
        rows = table.columns if isinstance(table.index, pd.RangeIndex) else table.index
        rows, columns = rows.astype(str), table.columns.astype(str)
        wanted = [str(label) for label in order]
        if not sorted(rows) == sorted(columns) == sorted(set(wanted)):
            raise ModelError(
                f"The rows and the columns of {name} must both be labelled {wanted}. To ignore the "
                "labels, pass its .to_numpy()."
            )
        tables[name] = table.iloc[rows.get_indexer(wanted), columns.get_indexer(wanted)]
    return given | tables, order if classes is None else classes


def _transition(kind: type[Transition], matrix: np.ndarray) -> Transition:
    totals = matrix.sum(axis=0)
    table = (matrix / np.where(totals > 0, totals, 1)).T
    # If all newborns start alike, so would those of a class that has none.
    used = table[totals > 0]
    if kind is Reproduction and len(used) and np.allclose(used, used[0]):
        table[totals == 0] = used[0]
    fates: dict[str, Any] = {CLASS: table}

    def rate(**traits: np.ndarray) -> np.ndarray:
        return totals[traits[CLASS]]

    return kind(rate, **fates)


def _square(name: str, given: Any) -> np.ndarray:
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ModelError(f"{name} must be a square table of numbers, as in [[0, 2], [0.5, 0]].")
    for row, column in np.argwhere(~(np.isfinite(matrix) & (matrix >= 0))):
        raise ModelError(
            f"{name} has {matrix[row, column]:g} in row {row + 1}, column {column + 1}. "
            "Every entry must be finite and not negative."
        )
    return matrix
