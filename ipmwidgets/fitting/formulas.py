"""Reading and checking a formula, such as ``size + I(size**2) + (1 | year)``.

The language is that of the patsy package, without a left-hand side. In it I(...) encloses
arithmetic, C(...) treats a column as categories, and Q("...") names a column that has spaces or
symbols. We add one term that patsy lacks, the random intercept (1 | column), which is cut out of
the text before patsy reads the rest. design.py turns a formula into numbers.

A term is one of the parts of a formula that are joined by +. The fixed effects are all the terms
but the random intercept.
"""

import ast
import re

import numpy as np
import pandas as pd
import patsy

from ipmwidgets.census.names import ROLES
from ipmwidgets.errors import ModelError
from ipmwidgets.fitting.vital_rates import MEAN_OF, RECRUIT_RATES
from ipmwidgets.support.wording import quoted

OWN_REGRESSION = (
    "fit the regression with another package, and use it as a rate. The manual shows how, on the "
    'page "Regressions of your own".'
)

_RANDOM_INTERCEPT = re.compile(
    r"""
    \+? \s* \( \s* 1 \s* \| \s*                                # + (1 |
    (?: Q\( (?P<mark>["']) (?P<quoted>.*?) (?P=mark) \)        # Q("plot name")
      | (?P<plain>[\w.]+) )                                    # or year
    \s* \)
    """,
    re.VERBOSE,
)
_ANY_RANDOM_EFFECT = re.compile(r"\(\s*[\w +]+\|")  # such as the start of (1 + size | year)
_QUOTED_TEXT = re.compile(r""""[^"]*"|'[^']*'""")
# The start of a call such as "log(", a parenthesis, or either way of writing a power.
_PARENTHESIS_OR_POWER = re.compile(r"\w+\s*\(|[()^]|\*\*")


class Formula:
    """The right-hand side of the regression for one rate. It may use only the `allowed` columns.

    Attributes
    ----------
    rate, text
        The name of the rate, and the formula as the user wrote it.
    group
        The column for each of whose values there is a random intercept, or None.
    fixed_effects
        patsy's description of all the other terms.
    variables
        The columns that the fixed effects read.
    """

    def __init__(self, rate: str, text: str, allowed: list[str]) -> None:
        # A leading ~ does no harm, but a later one means that there is a left-hand side.
        if not isinstance(text, str) or "~" in text.strip()[1:]:
            raise ModelError(
                f'Give {rate} the right-hand side of a formula, such as "size", not {text!r}.'
            )
        self.rate = rate
        self.text = text
        self._allowed = allowed

        fixed_text = _RANDOM_INTERCEPT.sub("", text.strip().removeprefix("~"))
        unquoted = _QUOTED_TEXT.sub("", fixed_text)  # a quoted name may hold any symbol
        self.group = self._read_group(unquoted_fixed_text=unquoted)
        if _has_misread_power(unquoted):
            raise self.error('a power is written inside I(), as in "size + I(size**2)".')

        try:
            self.fixed_effects = patsy.ModelDesc.from_formula(fixed_text.strip() or "1")
            self.variables = _variables_of(self.fixed_effects)
        except (patsy.PatsyError, SyntaxError) as error:
            raise self.error(
                f"it cannot be read ({first_line(error)}). Join terms with +, and write "
                'a column whose name has spaces or symbols as Q("its name").'
            ) from None
        if not self.fixed_effects.rhs_termlist:
            raise self.error('it has no terms. Write "1" for a constant.')
        unknown = [name for name in self.variables if name not in allowed]
        if unknown:
            raise self.error(f"it cannot use {quoted(unknown)}. It can use {quoted(allowed)}.")

    def _read_group(self, unquoted_fixed_text: str) -> str | None:
        """Return the column of the random intercept, if there is one, having checked it.

        The intercept is read from the whole formula, `self.text`. `unquoted_fixed_text` is the
        formula without its random intercepts and quoted names. It is searched only for other
        kinds of random effect, which are refused.
        """
        intercepts = list(_RANDOM_INTERCEPT.finditer(self.text))
        if len(intercepts) > 1 or _ANY_RANDOM_EFFECT.search(unquoted_fixed_text):
            raise self.error(
                'a rate can have only one random effect, an intercept such as "+ (1 | year)". '
                f"For crossed or nested effects, or random slopes, {OWN_REGRESSION}"
            )
        if not intercepts:
            return None

        group = intercepts[0]["quoted"] or intercepts[0]["plain"]
        is_variance = self.rate in MEAN_OF  # the keys of MEAN_OF are the names of the variances
        # A model has just one trait for lasting differences among individuals, and that trait is
        # the random effect on survival. A second rate's effect would need a trait of its own.
        if is_variance or (group == "individual" and self.rate != "survival"):
            raise self.error(
                'a variance can have no random effect, and only survival can have "(1 | '
                'individual)".'
            )
        # The list holds the groups that are accepted. `group` is None only for the empty name
        # Q(""), and the formula then has no random intercept.
        if group == "size" or group not in [None, "individual", *self._allowed]:
            raise self.error(
                f'it cannot be grouped by "{group}". It can use {quoted(self._allowed)}.'
            )
        return group

    def __reduce__(self) -> tuple[type["Formula"], tuple[str, str, list[str]]]:
        """Pickle the text, to be read again, because patsy's objects cannot be pickled."""
        return Formula, (self.rate, self.text, self._allowed)

    def error(self, problem: str) -> ModelError:
        """Return an error that quotes the formula, and then states this problem."""
        return ModelError(f'The formula for {self.rate} is "{self.text}", but {problem}')

    @property
    def by_individual(self) -> bool:
        """Whether each individual has its own random intercept.

        In the IPM, an individual's random effect, measured in SDs, is the trait named "quality".
        """
        return self.group == "individual"

    @property
    def columns(self) -> list[str]:
        """The columns in which a row must have a value, if this formula is to use the row.

        Grouping by "individual" does not add that column, because a row with no identifier is
        treated as an individual of its own.
        """
        if self.group is None or self.by_individual or self.group in self.variables:
            return list(self.variables)
        return [*self.variables, self.group]

    def complete_rows(self, data: pd.DataFrame) -> np.ndarray:
        """Return True for each row that has a value in every one of `self.columns`."""
        return data[self.columns].notna().all(axis=1).to_numpy()


def parse(rate: str, text: str, data: pd.DataFrame) -> Formula:
    """Read a rate's formula, allowing it only the columns that a model could supply.

    A model can supply the size at time t, the year and any covariates, but not outcomes such as the
    next size. A recruit has no size or age at time t, but its parent's size may be known.
    """
    # ROLES lists the columns that have a fixed meaning in a census, such as "size" and "survived".
    covariates = [name for name in data.columns if name not in ROLES or name == "year"]
    if rate not in RECRUIT_RATES:
        return Formula(rate, text, ["size", *covariates])

    allowed = [name for name in covariates if name != "age"]
    if "parent_size" in data:
        allowed.insert(0, "parent_size")
    return Formula(rate, text, allowed)


def first_line(error: Exception) -> str:
    """Return the gist of one of patsy's errors, whose later lines only point into the formula."""
    return str(error).splitlines()[0]


def columns_read_by(code: str) -> list[str]:
    """Return the columns that a piece of a formula reads: for "np.log(size)", only "size"."""
    nodes = list(ast.walk(ast.parse(code, mode="eval")))
    quoted_columns = []
    functions_and_modules = []
    for node in nodes:
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "np":
            functions_and_modules.append(node.value)
        elif isinstance(node, ast.Call):
            functions_and_modules.append(node.func)
            is_quoting = ast.unparse(node.func) == "Q"
            if is_quoting and node.args and isinstance(node.args[0], ast.Constant):
                quoted_columns.append(str(node.args[0].value))

    # Nodes of the syntax tree are compared by identity, not by spelling. So in "log(log)" the first
    # "log" is left out as a function, and the second is kept as a column.
    names = [node for node in nodes if isinstance(node, ast.Name)]
    plain_columns = [name.id for name in names if name not in functions_and_modules]
    return quoted_columns + plain_columns


def _variables_of(description: patsy.ModelDesc) -> list[str]:
    """Return the columns that a formula's terms read, each once.

    They are listed term by term. Within one term, the order may differ from that of the text.
    """
    variables = []
    for term in description.rhs_termlist:
        for factor in term.factors:
            variables += columns_read_by(factor.code)
    return list(dict.fromkeys(variables))


def _has_misread_power(text: str) -> bool:
    """Say whether a formula has a power that patsy would not take as one.

    Outside a call such as I(...), patsy reads ``size**2`` as the interaction of size with itself,
    which is just size. And ``^`` is never a power in Python.
    """
    is_call: list[bool] = []  # for each parenthesis that is still open, whether it began a call
    for token in _PARENTHESIS_OR_POWER.findall(text):
        if token.endswith("("):
            is_call.append(token != "(")
        elif token == ")":
            if is_call:
                is_call.pop()
        elif token == "^" or not any(is_call):
            return True
    return False
