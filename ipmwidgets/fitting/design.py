"""A formula's design matrix, for the rows of a census and for the new sizes of a model's mesh.

The design matrix X has a row for each observation and a column for each term of the formula. For
"size + I(size**2)" its columns are 1, size and size². With coefficients β, the linear predictor is
X β. The patsy package builds X. A formula's variables are the columns of the census that it reads.
"""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike

# patsy documents the function bs(), but not this class behind it, which `_ClampedSpline` needs in
# order to extend it. If the class is ever moved, this import fails, and no wrong number is given.
from patsy.splines import BS

from ipmwidgets.census.cells import refuse, refuse_missing_codes
from ipmwidgets.errors import DataError
from ipmwidgets.fitting.formulas import OWN_REGRESSION, Formula, columns_read_by, first_line

# Values of a formula's variables by name: rows of a census, or arrays that broadcast together.
Variables: TypeAlias = Mapping[str, ArrayLike | None] | pd.DataFrame

# A column of text is taken for measurements if more than this share of it looks like numbers.
_NUMERIC_SHARE = 0.5
# resample.py moves the thousandth copy of a year by this share of its value.
_MOST_NUDGE = 1e-10


class _ClampedSpline(BS):
    """A B-spline that keeps its end values beyond the data, where patsy's own raises an error.

    patsy calls `memorize_chunk` with the data that are fitted, and `transform` with any values.
    """

    _lowest = np.inf
    _highest = -np.inf

    def memorize_chunk(self, x: np.ndarray, *args: object, **options: object) -> None:
        self._lowest = min(self._lowest, np.min(x))
        self._highest = max(self._highest, np.max(x))
        super().memorize_chunk(x, *args, **options)

    def transform(self, x: np.ndarray, *args: object, **options: object) -> np.ndarray:
        return super().transform(np.clip(x, self._lowest, self._highest), *args, **options)


# What a formula may call, besides patsy's own functions.
_FUNCTIONS = {
    "np": np,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "bs": patsy.stateful_transform(_ClampedSpline),
}
# By default patsy drops a row with a missing value, and X would then not line up with the data.
_KEEP_EVERY_ROW = patsy.NAAction(NA_types=[])


class Design:
    """A formula applied to some rows. It remembers their categories, and any spline's knots.

    Attributes
    ----------
    formula
        The formula.
    matrix
        X for those rows, as a table whose columns are named for the terms.
    """

    def __init__(self, formula: Formula, rows: pd.DataFrame) -> None:
        self.formula = formula
        self._rows = rows
        _check_measurements(formula, rows)

        # patsy gets no other columns, since one called "log" or "C" would hide that function.
        variables = {name: _as_recorded(rows[name].to_numpy()) for name in formula.variables}
        try:
            with np.errstate(all="ignore"):
                matrix = patsy.dmatrix(
                    formula.fixed_effects,
                    pd.DataFrame(variables, index=range(len(rows))),
                    eval_env=patsy.EvalEnvironment([_FUNCTIONS]),
                    NA_action=_KEEP_EVERY_ROW,
                )
        except (patsy.PatsyError, ValueError) as error:
            if isinstance(error.__cause__, NameError):
                raise formula.error(
                    f"it cannot be computed: there is no function {error.__cause__.name}(). For a "
                    'smooth curve, write a spline such as "bs(size, df=4)". For a penalised '
                    f"smooth, {OWN_REGRESSION}"
                ) from None
            raise formula.error(f"it cannot be computed: {first_line(error)}") from None
        self._design_info = matrix.design_info
        self.matrix = pd.DataFrame(np.asarray(matrix), columns=self._design_info.column_names)

        not_finite = np.flatnonzero(~np.isfinite(matrix).all(axis=1))
        if len(not_finite):
            raise DataError(
                f"Row {rows.index[not_finite[0]]}: the formula for {formula.rate}, "
                f'"{formula.text}", has no finite value here, as with the log of 0. '
                "Change the formula or the row."
            )
        # Only a function can mix rows. Any parenthesis counts here, as a needless check is cheap.
        calls_a_function = "(" in formula.text
        if formula.variables and calls_a_function:
            self._require_independent_rows()

    def __reduce__(self) -> tuple[type["Design"], tuple[Formula, pd.DataFrame]]:
        """Pickle the rows, to be used again, because patsy's objects cannot be pickled."""
        return Design, (self.formula, self._rows)

    @property
    def term_count(self) -> int:
        """The number of columns of X."""
        return self.matrix.shape[1]

    @property
    def categorical(self) -> set[str]:
        """The variables that are used as categories."""
        variables = set()
        for factor, info in self._design_info.factor_infos.items():
            if info.type == "categorical":
                variables.update(columns_read_by(factor.code))
        return variables

    def linear_predictor(self, coefficients: np.ndarray, values: Variables) -> np.ndarray:
        """Return X β at new values of the variables, in the shape to which they broadcast."""
        names = self.formula.variables
        if not names:
            return np.asarray(coefficients[0])  # there is only an intercept

        if self._plain_terms is not None:  # patsy would take longer than all the rest of a model
            total = np.zeros(())
            for coefficient, factors in zip(coefficients, self._plain_terms, strict=True):
                product = math.prod(self._numbers(values, name) for name in factors)
                total = total + coefficient * product
            return total

        arrays = np.broadcast_arrays(*(np.asarray(values[name]) for name in names))
        columns = {
            name: _as_recorded(array.ravel()) for name, array in zip(names, arrays, strict=True)
        }
        try:
            with np.errstate(all="ignore"):
                (matrix,) = patsy.build_design_matrices(
                    [self._design_info], columns, NA_action=_KEEP_EVERY_ROW
                )
        except (patsy.PatsyError, ValueError) as error:
            raise self.formula.error(
                f"it was not fitted to such values: {first_line(error)}"
            ) from None
        return (np.asarray(matrix) @ coefficients).reshape(arrays[0].shape)

    def _numbers(self, values: Variables, name: str) -> np.ndarray:
        numbers = np.asarray(values[name])
        if numbers.dtype.kind not in "biuf":  # boolean, integer, unsigned or float
            raise self.formula.error(f"it was not fitted to such values: {name} must be a number.")
        return numbers

    @cached_property
    def _plain_terms(self) -> list[list[str]] | None:
        """The columns whose product is each term; or None, if any has a function or categories."""
        for factor, info in self._design_info.factor_infos.items():
            if info.type != "numerical" or factor.code not in self.formula.variables:
                return None
        return [[factor.code for factor in term.factors] for term in self._design_info.terms]

    def _require_independent_rows(self) -> None:
        """Refuse a term such as ``size - np.mean(size)``, whose value depends on the other rows.

        On a model's mesh it would subtract the mean of the mesh, and not that of the census. To
        find such a term, the two most extreme rows are each evaluated alone, and compared with
        their values among all the rows.
        """
        # Any coefficients will do, and with √2, √3, ... the faults of two terms will hardly cancel.
        coefficients = np.sqrt(np.arange(2, self.term_count + 2))
        together = self.matrix.to_numpy() @ coefficients
        for row in {together.argmin(), together.argmax()}:
            values = {name: self._rows[name].iloc[row] for name in self.formula.variables}
            alone = self.linear_predictor(coefficients, values)
            if not np.isclose(alone, together[row]):
                raise self.formula.error(
                    "a term depends on the other rows, so it cannot be used for new sizes. "
                    "Write the number itself, or use center(size) or standardize(size)."
                )


def _as_recorded(values: np.ndarray) -> np.ndarray:
    """Undo the nudge that tells a bootstrap's copies of a year apart, so year > 2004 is right."""
    if values.dtype != float:
        return values
    whole = np.round(values)
    return np.where(np.abs(values - whole) < _MOST_NUDGE * np.abs(whole), whole, values)


def _check_measurements(formula: Formula, rows: pd.DataFrame) -> None:
    """Refuse a mistyped number, or a code such as -999, in any variable that is not inside C()."""
    for name in formula.variables:
        inside_c = rf"""C\(\s*(Q\(["'])?{re.escape(name)}(?!\w)"""  # C(name or C(Q("name
        if re.search(inside_c, formula.text):
            continue
        if rows[name].dtype == object:
            _refuse_stray_text(rows[name])
        else:
            refuse_missing_codes(rows[name])


def _refuse_stray_text(column: pd.Series) -> None:
    """Refuse text that is mostly numbers, of which patsy would make hundreds of categories."""
    text = column.astype(str)
    looks_like_number = text.str.fullmatch(r"[+-]?[\d.,]+")
    if looks_like_number.mean() <= _NUMERIC_SHARE:
        return
    # If every cell looks like a number, then it was the decimal marks that could not be read.
    suspects = text.str.contains("[.,]") if looks_like_number.all() else ~looks_like_number
    # This raises a DataError that locates a suspect row, and puts its cell in place of the {}.
    refuse(
        suspects,
        column,
        '"{}" cannot be read as a number like the rest. Correct it, or read the census with '
        "decimal=. If the values are categories, put the column inside C() in the formula.",
    )
