"""From a column of cells, as they were typed, to numbers, answers or labels.

An answer is a yes or a no. A mark is the point or comma in a number. A role is what a column means
to the library, such as `survived`. In the text of a problem, `locate` and `refuse` replace "{}" by
the first wrong cell, and add its row and column. `refuse` also raises the error.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from numbers import Real

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import (
    ALIVE,
    BLANK,
    DEAD,
    LOST,
    NO,
    YES,
    first_wrong_cell,
    locate,
    refuse,
    tidy,
    word,
)
from ipmwidgets.census.messages import Message, Suggestion, give, listing_codes
from ipmwidgets.errors import DataError

# The cells that mean "not measured" in a column of numbers. A column of labels accepts only BLANK,
# because there "-" or "missing" may well be a label.
_NO_NUMBER = BLANK | {".", "-", "--", "–", "—", "?", "n.a.", "nd", "n.d.", "missing", "unknown"}
# A number with a decimal point or a decimal comma, such as 12, -1.5, 0,25 or 3e-4.
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
# A number such as 1,234, whose mark could come before decimals or after thousands.
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# What a cell is read as if it is neither a number nor missing. NaN already stands for missing.
_UNREADABLE = math.inf


def decimal_mark(columns: Iterable[pd.Series], separator: str | None) -> str:
    """Work out whether these columns use decimal points or commas, or refuse to guess.

    The first unambiguous number, such as 1,5, decides. If all are like 1,234, the mark must be the
    customary one for the file's `separator`: a comma between semicolons, and otherwise a point.
    """
    first_ambiguous: dict[str, tuple[pd.Series, str]] = {}
    for column in columns:
        for cell in column.unique():
            mark = _mark_in(cell)
            if mark is None:
                continue
            if not _MAYBE_THOUSANDS.fullmatch(tidy(cell)):
                return mark
            first_ambiguous.setdefault(mark, (column, cell))
    if not first_ambiguous:
        return "."

    customary = "," if separator == ";" else "."
    if _other_mark(customary) in first_ambiguous:
        column, cell = first_ambiguous[_other_mark(customary)]
        problem = Message(
            '"{}" could have decimals or be in the thousands. Say which mark comes before the '
            "decimals, with ",
            Suggestion("decimal", "."),
            " or ",
            Suggestion("decimal", ","),
            ".",
        )
        refuse(column == cell, column, problem)
    return customary


def _mark_in(cell: object) -> str | None:
    """Return the point or comma in a number that was typed as text, if there is one."""
    if not isinstance(cell, str):
        return None
    text = tidy(cell)
    for mark in ".,":
        if mark in text and _NUMBER.fullmatch(text):
            return mark
    return None


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _read_each(
    column: pd.Series, read: Callable[[object], object], dtype: type = float
) -> pd.Series:
    """Apply `read` to a column. For speed, cells that are alike are read only once."""
    positions, distinct = pd.factorize(column.to_numpy())
    # `factorize` gives NaN the position −1, which picks the NaN at the end.
    values: np.ndarray = np.array([*map(read, distinct), np.nan], dtype=dtype)
    return pd.Series(values[positions], index=column.index, name=column.name, dtype=dtype)


class CellReader:
    """Reads columns that share a decimal mark and the user's codes for a missing value.

    If `allow_thousands` is true, the other mark may group thousands, as in 1,234.5. That is safe
    only when the user has said which mark is the decimal one.
    """

    def __init__(self, decimal: str, allow_thousands: bool, missing: Iterable[object]) -> None:
        self._decimal = decimal
        self._thousands = _other_mark(decimal)
        self._allow_thousands = allow_thousands
        self._number_with_thousands = re.compile(
            rf"[+-]?[1-9]\d{{0,2}}([{self._thousands}]\d{{3}})+([{decimal}]\d*)?"
        )
        self._missing = {tidy(code) for code in missing}
        # Codes that are numbers are also compared as numbers, so that -999 matches -999.0.
        self._missing_numbers = {
            float(code) for code in self._missing if re.fullmatch(r"-?\d+(\.\d+)?", code)
        }

    def numbers(self, column: pd.Series) -> pd.Series:
        """Read a column in which every cell must be a number, or missing."""
        values = _read_each(column, self._number)
        wrong = np.isinf(values)
        if not wrong.any():
            return values

        is_digits_and_marks = re.fullmatch(r"[+-]?[\d.,]+", tidy(column[wrong].iloc[0]))
        if is_digits_and_marks:
            problem = Message(
                f'"{{}}" is not a number with "{self._decimal}" before the decimals, as is used '
                "here. Write all numbers alike, or ",
                give("decimal", "."),
                " or ",
                Suggestion("decimal", ","),
                " to have the other mark read as thousands.",
            )
        else:
            cell = first_wrong_cell(wrong, column)
            problem = Message(
                '"{}" is not a number. Correct it, or leave the cell empty if the value is '
                "unknown. Units and remarks belong in the column's name or in another column. If "
                "it is a code for a missing value, ",
                Suggestion("missing", [cell], verb="give", value_text=f'["{cell}"]'),
                ".",
            )
        raise DataError(locate(wrong, column, problem))

    def yes_or_no(self, column: pd.Series, role: str, yes: Iterable[object] = ()) -> pd.Series:
        """Read a column of answers as 1 for yes, 0 for no and NaN for unknown.

        If the user has listed the words that mean `yes`, then any other word is a no.
        """
        users_yes = set(map(word, yes))
        values = _read_each(column, lambda cell: self._answer(cell, role, users_yes))
        wrong = values.notna() & ~values.isin([0, 1])
        if not wrong.any():
            return values

        is_fate = role in ("survived", "died")
        spellings = "1 or 0, yes or no, alive or dead" if is_fate else "1 or 0, yes or no"
        problem = Message(
            f'"{{}}" is neither yes nor no. Write {spellings}, or nothing if it is unknown. If it '
            "is a code, list the codes that mean yes, with ",
            listing_codes(role, column.name),
            ". If the column means something else, ",
            give(role, value=None),
            ".",
        )
        raise DataError(locate(wrong, column, problem))

    def labels(self, column: pd.Series) -> pd.Series:
        """Read a column as text, so that the tags 1.1 and 1.10 stay apart."""
        return _read_each(column, self._label, dtype=object)

    def covariate(self, column: pd.Series) -> pd.Series:
        """Read a column as numbers if all of it is numbers, and otherwise as text."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            return self.labels(column)
        values = _read_each(column, self._number)
        if not np.isinf(values).any():
            return values

        # The decimal mark was worked out from the sizes, which show none if they are all whole
        # numbers. So try again with the mark that this column itself shows.
        separator = ";" if self._decimal == "," else None
        try:
            own_mark = decimal_mark([column], separator)
        except DataError:
            return self.labels(column)
        reader = CellReader(own_mark, allow_thousands=False, missing=self._missing)
        values = _read_each(column, reader._number)
        if np.isinf(values).any():
            return self.labels(column)
        return values

    def _number(self, cell: object) -> float:
        """Return the cell's number, or NaN if it is missing, or else `_UNREADABLE`."""
        if isinstance(cell, Real | np.bool_):
            value = float(cell)
        else:
            text = tidy(cell)
            if text in _NO_NUMBER or text in self._missing:
                return math.nan
            if self._allow_thousands and self._number_with_thousands.fullmatch(text):
                text = text.replace(self._thousands, "")
            if self._thousands in text or not _NUMBER.fullmatch(text):
                return _UNREADABLE
            value = float(text.replace(",", "."))
        return math.nan if value in self._missing_numbers else value

    def _answer(self, cell: object, role: str, users_yes: set[str]) -> float:
        """Return 1, 0 or NaN for a cell. Any other result means that the cell is no answer."""
        text = word(cell)
        number = self._number(cell)
        is_fate = role in ("survived", "died")
        as_number = word(number) if math.isfinite(number) else text  # so that 07 matches 7
        if text in users_yes or as_number in users_yes:
            return 1.0
        if math.isnan(number) or (is_fate and text in LOST):
            return math.nan
        if users_yes or text in NO:  # once the user lists the words for yes, any other word is a no
            return 0.0
        if text in YES:
            return 1.0
        if is_fate and text in ALIVE:
            return 1.0 if role == "survived" else 0.0
        if is_fate and text in DEAD:
            return 1.0 if role == "died" else 0.0
        # Some people record a seedling by the number of its leaves, where others write 1.
        if role == "recruit" and 0 < number < _UNREADABLE:
            return 1.0
        return number

    def _label(self, cell: object) -> str | float:
        text = tidy(cell)
        if text in BLANK or text in self._missing:
            return np.nan
        return unicodedata.normalize("NFC", str(cell).strip())
