"""An ordinary projection matrix, described as a life cycle with one trait, its class.

Every analysis then works on a matrix as it does on an IPM. Columns are the class now and rows the
class next, as in Caswell's book.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.traits import Classes, Trait
from ipmwidgets.kernel.transitions import Reproduction, Survival, Transition

CLASS = "class"  # the name of the trait
ClassNames = Sequence[str | int]

_KINDS = {"matrix": Transition, "survival": Survival, "reproduction": Reproduction}
# A sum of entries may be out by this much, through floating-point rounding.
_ROUNDING = 1e-12
# A column of survival that passes 1 by less than this is scaled to 1. Entries that were stored with
# six or seven digits are out by so much, and the scaling changes λ by no larger a proportion.
_NEGLIGIBLE_EXCESS = 1e-5
# An entry that is printed to two decimal places, as in many papers, is out by at most this.
_PRINTING_ERROR = 0.005


def describe(
    given: Mapping[str, ArrayLike | None], classes: ClassNames | None
) -> tuple[dict[str, Trait], dict[str, Transition]]:
    """Return the traits and transitions of a model.

    `given` has the arguments "matrix", "survival" and "reproduction" of `IPM.from_matrix`.
    """
    tables = {name: _without_name_column(each) for name, each in given.items() if each is not None}
    labels = _label_order(tables, classes)
    if labels is not None:
        tables = {name: _in_order(name, table, labels) for name, table in tables.items()}
    matrices = {name: _square_matrix(name, table) for name, table in tables.items()}
    size = _common_size(matrices)
    names = _class_names(labels if classes is None else classes, size)

    if "survival" in matrices:
        matrices["survival"] = _checked_survival(matrices["survival"], names)
    if _looks_like_transposed_leslie(np.sum(list(matrices.values()), axis=0)):
        warn(
            "This looks like a Leslie matrix typed in transposed. Columns are now and rows are "
            "next, so births belong in the first row. λ is the same either way, but w and v change "
            "places."
        )

    transitions = {name: _transition(_KINDS[name], matrix) for name, matrix in matrices.items()}
    return {CLASS: Classes(names)}, transitions


def _transition(kind: type[Transition], matrix: np.ndarray) -> Transition:
    """Write a matrix as a rate (its column sums) times the probability of each next class."""
    rates = matrix.sum(axis=0)
    has_rate = rates > 0
    class_table = (matrix / np.where(has_rate, rates, 1)).T  # rows are now, and columns next

    # If the newborns of every class start alike, assume the same for a class that has no offspring.
    # The sensitivity to that class's fecundity can then be found.
    if kind is Reproduction and has_rate.any():
        newborns = class_table[has_rate]
        if np.allclose(newborns, newborns[0]):
            class_table[~has_rate] = newborns[0]

    def rate(**traits: np.ndarray) -> np.ndarray:  # "class" cannot be the name of an argument
        return rates[traits[CLASS]]

    return kind(rate, source=None, target=None, **{CLASS: class_table})


# Tables with labels


def _without_name_column(table: ArrayLike) -> ArrayLike:
    """Deal with a first column of row names, which a table that was read from a file may have."""
    if not isinstance(table, pd.DataFrame):
        return table
    # These are the labels that `IPM.kernel` gives its table, which may have come by way of a file.
    if table.columns.dtype == float and str(table.index.name).startswith("next "):
        raise ModelError(
            "This is a kernel, whose entries are per unit of size. The matrix that it iterates by "
            "has the bin widths in it: pass model.matrix()."
        )

    rows, columns = table.shape
    if rows == 0 or columns != rows + 1:
        return table
    first_column = table.iloc[:, 0]
    rest = table.iloc[:, 1:]
    names_a_column = first_column.astype(str).isin(table.columns.astype(str))
    is_text = not pd.api.types.is_numeric_dtype(first_column)

    if names_a_column.all() or (is_text and names_a_column.any()):
        return rest.set_axis(first_column)
    if is_text:
        return rest.set_axis(range(rows))  # the rows are taken to be in the order of the columns
    first_number = int(first_column.min())
    if list(first_column) == list(range(first_number, first_number + rows)):
        return rest  # the column only numbers the rows
    return table


def _is_labelled(table: pd.DataFrame) -> bool:
    return not isinstance(table.columns, pd.RangeIndex)


def _label_order(tables: Mapping[str, ArrayLike], classes: ClassNames | None) -> ClassNames | None:
    """Return the column labels of the first table that has any, or None if no table has.

    If `classes` holds the same labels, they are returned in its order.
    """
    for table in tables.values():
        if isinstance(table, pd.DataFrame) and _is_labelled(table):
            labels = list(table.columns)
            if classes is not None and set(classes) == set(labels):
                return list(classes)
            return labels
    return None


def _in_order(name: str, table: ArrayLike, labels: ClassNames) -> ArrayLike:
    """Put the rows and columns of a labelled table in the order of these labels."""
    if not (isinstance(table, pd.DataFrame) and _is_labelled(table)):
        return table
    # Labels are compared as text, since a file's headings are text even where its rows are numbers.
    wanted = [str(label) for label in labels]
    columns = table.columns.astype(str)
    rows = columns if isinstance(table.index, pd.RangeIndex) else table.index.astype(str)
    if not sorted(rows) == sorted(columns) == sorted(set(wanted)):
        raise ModelError(
            f"The rows and the columns of {name} must both be labelled {wanted}. To ignore the "
            "labels, pass its .to_numpy()."
        )
    return table.iloc[rows.get_indexer(wanted), columns.get_indexer(wanted)]


# Checks


def _square_matrix(name: str, table: ArrayLike) -> np.ndarray:
    not_square = ModelError(f"{name} must be a square table of numbers, as in [[0, 2], [0.5, 0]].")
    try:
        matrix = np.array(table, dtype=float)
    except (TypeError, ValueError):
        raise not_square from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise not_square

    valid = np.isfinite(matrix) & (matrix >= 0)
    if not valid.all():
        row, column = np.argwhere(~valid)[0]
        raise ModelError(
            f"{name} has {matrix[row, column]:g} in row {row + 1}, column {column + 1}. "
            "Every entry must be finite and not negative."
        )
    return matrix


def _common_size(matrices: Mapping[str, np.ndarray]) -> int:
    if not matrices or ("matrix" in matrices and len(matrices) > 1):
        raise ModelError("Give one whole matrix, or its parts as survival=P, reproduction=F.")
    sizes = {len(matrix) for matrix in matrices.values()}
    if len(sizes) > 1:
        raise ModelError("The survival and reproduction matrices must be of the same size.")
    return sizes.pop()


def _class_names(classes: ClassNames | None, size: int) -> tuple[str | int, ...]:
    if classes is None:
        return tuple(range(1, size + 1))
    names = tuple(classes)
    if len(names) != size or len(set(names)) != size:
        raise ModelError(
            f"A {size} × {size} matrix needs {size} different class names, not {list(names)}."
        )
    return names


def _checked_survival(survival: np.ndarray, names: ClassNames) -> np.ndarray:
    """Refuse a column that sums to more than 1, or scale it to 1 if the excess is negligible."""
    totals = survival.sum(axis=0)
    excess = totals - 1
    if excess.max() <= _NEGLIGIBLE_EXCESS:
        return survival / np.where(excess > _ROUNDING, totals, 1)

    most_from_printing = _PRINTING_ERROR * np.count_nonzero(survival, axis=0) + _ROUNDING
    beyond_printing = excess > most_from_printing
    if beyond_printing.any():
        column = beyond_printing.argmax()
        advice = "Is the matrix transposed, or does it include offspring?"
    else:
        column = excess.argmax()
        advice = (
            "The likely cause is the rounding of printed entries. Lower the column's entries by "
            f"{excess[column]:.3g} in all, or by more if some of that class die."
        )
    raise ModelError(
        f"The column of 'survival' for class {names[column]} sums to {totals[column]:.8g}. A "
        f"column holds the fates of one class, so it must sum to 1 or less. {advice}"
    )


def _looks_like_transposed_leslie(matrix: np.ndarray) -> bool:
    """Return whether births run down the first column, and survival lies above the diagonal.

    A Leslie matrix has its births along the first row, and survival just below the diagonal.
    """
    if len(matrix) == 1:
        return False
    if len(matrix) == 2 and matrix.trace() > 0:
        return False  # so small a matrix has that pattern whichever way round it is meant

    births = matrix[1:, 0]
    survival = np.diag(matrix, k=1)
    stasis = np.trace(matrix[1:, 1:])
    all_else = matrix[:, 1:].sum() - stasis - survival.sum()
    are_probabilities = ((survival > 0) & (survival <= 1)).all()
    return bool(all_else < _ROUNDING and are_probabilities and births.max() > 1)
