"""Formulas such as ``size + I(size**2)``, and the design matrices that they make."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.splines import BS

from ipmwidgets.census.cells import refuse, refuse_missing_codes
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.support.wording import quoted

_RANDOM_INTERCEPT = re.compile(r"""\+?\s*\(\s*1\s*\|\s*(?:Q\((["'])(.*?)\1\)|([\w.]+))\s*\)""")


class _HeldSpline(BS):
    """A B-spline that keeps its end values beyond the data, where patsy's own would raise."""

    _low, _high = np.inf, -np.inf

    def memorize_chunk(self, x: Any, *args: Any, **options: Any) -> None:
        self._low, self._high = min(self._low, np.min(x)), max(self._high, np.max(x))
        super().memorize_chunk(x, *args, **options)

    def transform(self, x: Any, *args: Any, **options: Any) -> Any:
        return super().transform(np.clip(x, self._low, self._high), *args, **options)


_FUNCTIONS = {
    "np": np,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "bs": patsy.stateful_transform(_HeldSpline),
}


def _variables(code: str) -> list[str]:
    """List the columns that one factor of a formula reads."""
    nodes = list(ast.walk(ast.parse(code, mode="eval")))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions = [call.func for call in calls]
    functions += [node.value for node in nodes if isinstance(node, ast.Attribute)]
    quoted = [
        str(call.args[0].value)
        for call in calls
        if ast.unparse(call.func) == "Q" and call.args and isinstance(call.args[0], ast.Constant)
    ]
    return quoted + [n.id for n in nodes if isinstance(n, ast.Name) and n not in functions]


class Formula:
    """The right-hand side of the regression for one rate."""

    def __init__(self, rate: str, text: str, allowed: list[str]) -> None:
        if not isinstance(text, str) or "~" in text.strip()[1:]:
            raise ModelError(
                f'Give {rate} the right-hand side of a formula, such as "size", not {text!r}.'
            )
        self.rate, self.text, self._allowed = rate, text, allowed
        fixed = _RANDOM_INTERCEPT.sub("", text.strip().removeprefix("~"))
        groups = [found[2] or found[3] for found in _RANDOM_INTERCEPT.finditer(text)]
        # The column whose every value has a random intercept of its own.
        self.group: str | None = groups[0] if groups else None
        bare = re.sub(r"""("[^"]*"|'[^']*')""", "", fixed)
        if len(groups) > 1 or re.search(r"\(\s*[\w +]+\|", bare):
            raise self.error(
                'a rate can have only one random effect, an intercept such as "+ (1 | year)". Give '
                "another as categories, as in C(plot)."
            )
        if groups and (
            rate.endswith("variance") or (self.group == "individual" and rate != "survival")
        ):
            raise self.error(
                'a variance can have no random effect, and only survival can have "(1 | '
                'individual)".'
            )
        if self.group == "size" or self.group not in [None, "individual", *allowed]:
            raise self.error(
                f'it cannot be grouped by "{self.group}". It can use {quoted(allowed)}.'
            )
        if _has_bare_power(bare):
            raise self.error('a power is written inside I(), as in "size + I(size**2)".')
        try:
            self.terms = patsy.ModelDesc.from_formula(fixed.strip() or "1")
            codes = [factor.code for term in self.terms.rhs_termlist for factor in term.factors]
            self.variables = list(dict.fromkeys(v for code in codes for v in _variables(code)))
        except (patsy.PatsyError, SyntaxError) as error:
            raise self.error(
                f"it cannot be read ({str(error).splitlines()[0]}). Join terms with +, and write "
                'a column whose name has spaces or symbols as Q("its name").'
            ) from None
        if not self.terms.rhs_termlist:
            raise self.error('it has no terms. Write "1" for a constant.')
        if unknown := [name for name in self.variables if name not in allowed]:
            raise self.error(f"it cannot use {quoted(unknown)}. It can use {quoted(allowed)}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.rate, self.text, self._allowed)  # patsy's objects cannot be pickled

    def error(self, problem: str) -> ModelError:
        return ModelError(f'The formula for {self.rate} is "{self.text}", but {problem}')

    @property
    def columns(self) -> list[str]:
        """All that it reads, but for an individual's name."""
        grouped = [] if self.group in (None, "individual") else [str(self.group)]
        return list(dict.fromkeys(self.variables + grouped))

    def known(self, data: pd.DataFrame) -> np.ndarray:
        """Mark the rows that have every variable."""
        return data[self.columns].notna().all(axis=1).to_numpy()


def _has_bare_power(text: str) -> bool:
    """To patsy, ``size**2`` outside a function is just ``size``, which nobody intends."""
    inside_call: list[bool] = []
    for token in re.findall(r"\w+\s*\(|[()^]|\*\*", text):
        if token.endswith("("):
            inside_call.append(token != "(")
        elif token == ")":
            del inside_call[-1:]
        elif token == "^" or not any(inside_call):
            return True
    return False


class Design:
    """A formula with the knots and categories that it took from the rows it was fitted to."""

    def __init__(self, formula: Formula, data: pd.DataFrame) -> None:
        self.formula, self._rows = formula, data
        for name in formula.variables:
            if re.search(rf"""C\(\s*(Q\(["'])?{re.escape(name)}(?!\w)""", formula.text):
                continue
            (_refuse_stray_text if data[name].dtype == object else refuse_missing_codes)(data[name])
        try:
            with np.errstate(all="ignore"):
                matrix = patsy.dmatrix(
                    formula.terms,
                    self._only_variables(data),
                    eval_env=patsy.EvalEnvironment([_FUNCTIONS]),
                    NA_action=patsy.NAAction(NA_types=[]),
                )
        except (patsy.PatsyError, ValueError) as error:
            raise formula.error(f"it cannot be computed: {str(error).splitlines()[0]}") from None
        self._info = matrix.design_info
        self.matrix = pd.DataFrame(np.asarray(matrix), columns=self._info.column_names)
        if len(bad := np.flatnonzero(~np.isfinite(matrix).all(axis=1))):
            raise DataError(
                f'Row {data.index[bad[0]]}: the formula for {formula.rate}, "{formula.text}", has '
                "no finite value here, as with the log of 0. Change the formula or the row."
            )

        if formula.variables and "(" in formula.text:
            self._require_row_by_row(data)

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self.formula, self._rows)

    def _require_row_by_row(self, data: pd.DataFrame) -> None:
        """A term such as ``size - size.mean()`` would mean something else on a model's mesh."""
        weights = np.sqrt(np.arange(2, self.matrix.shape[1] + 2))
        together = self.matrix.to_numpy() @ weights
        for row in {together.argmin(), together.argmax()}:
            values = {name: data[name].iloc[row] for name in self.formula.variables}
            if not np.isclose(self.linear_predictor(weights, values), together[row]):
                raise self.formula.error(
                    "a term depends on the other rows, so it cannot be used for new sizes. "
                    "Write the number itself, or use center(size) or standardize(size)."
                )

    def _only_variables(self, data: pd.DataFrame) -> pd.DataFrame:
        # Otherwise a column that happens to be called "log" or "C" would hide the function.
        return data[self.formula.variables].reset_index(drop=True)

    @property
    def categorical(self) -> set[str]:
        """The variables that are used as categories."""
        factors = self._info.factor_infos.items()
        return {v for f, info in factors if info.type == "categorical" for v in _variables(f.code)}

    def linear_predictor(self, coefficients: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """Evaluate the formula on values that broadcast against each other."""
        names = self.formula.variables
        if not names:
            return np.asarray(coefficients[0])
        arrays = np.broadcast_arrays(*(np.asarray(values[name]) for name in names))
        columns = {name: array.ravel() for name, array in zip(names, arrays, strict=True)}
        try:
            with np.errstate(all="ignore"):
                (matrix,) = patsy.build_design_matrices(
                    [self._info], columns, NA_action=patsy.NAAction(NA_types=[])
                )
        except (patsy.PatsyError, ValueError) as error:
            raise self.formula.error(
                f"it was not fitted to such values: {str(error).splitlines()[0]}"
            ) from None
        return (np.asarray(matrix) @ coefficients).reshape(arrays[0].shape)


def _refuse_stray_text(column: pd.Series) -> None:
    """One mistyped number would turn a measurement into hundreds of categories."""
    text = column.astype(str)
    number = text.str.fullmatch(r"[+-]?[\d.,]+")
    if number.mean() > 0.5:
        refuse(
            text.str.contains("[.,]") if number.all() else ~number,
            column,
            '"{}" cannot be read as a number like the rest. Correct it, or read the census with '
            "decimal=. If the values are categories, put the column inside C() in the formula.",
        )


def identifier(text: str, taken: Container[str]) -> str:
    """Make a new Python name from text such as ``growth I(size ** 2)``."""
    text = re.sub(r"\b[CIQ]\(|\[T\.|\bnp\.|\.0(?=\])", " ", unicodedata.normalize("NFKC", text))
    name = "_".join("".join(c if f"a{c}".isidentifier() else " " for c in text).split())
    name = name if name.isidentifier() else f"x{name}"
    while name in taken or keyword.iskeyword(name):
        name += "_"
    return name
