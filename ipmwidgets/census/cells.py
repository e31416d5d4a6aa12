"""From cells as they were typed to numbers, with the row and column of any that make no sense."""

import contextlib
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import argument

# In a column of labels, "-" or "missing" may well be a label, so fewer spellings count there.
_NO_LABEL = {"", "na", "n/a", "nan", "#n/a", "<na>", "null"}
_NO_NUMBER = _NO_LABEL | {".", "-", "--", "–", "—", "?", "n.a.", "nd", "n.d.", "missing", "unknown"}
YES, NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false", "f"}
ALIVE = {"alive", "live", "living", "survived", "measured", "present", "dormant"}
DEAD, LOST = {"dead", "died"}, {"lost", "not found", "missed", "missing", "unknown"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING_CODES = [-9999, -999, -99, 999, 9999]


def located(wrong: np.ndarray | pd.Series, column: pd.Series, problem: str) -> str:
    """Name the rows where ``wrong`` holds, if any; ``{}`` in ``problem`` is the first cell."""
    at = np.flatnonzero(np.asarray(wrong))
    if not len(at):
        return ""
    cell = column.iloc[at[0]]
    shown = f"{cell:g}" if isinstance(cell, float) else str(cell)[:60]
    others = ", ".join(str(row) for row in column.index[at[1:6]])
    more = f" and {len(at) - 6:,} more" if len(at) > 6 else ""
    also = f" See also {'rows' if len(at) > 2 else 'row'} {others}{more}." if others else ""
    return (
        f'Row {column.index[at[0]]}, column "{column.name}": {problem.replace("{}", shown)}{also}'
    )


def refuse(wrong: np.ndarray | pd.Series, column: pd.Series, problem: str) -> None:
    if message := located(wrong, column, problem):
        raise DataError(message)


def refuse_missing_codes(values: pd.Series) -> None:
    """Refuse a value such as −999 that lies far from all the rest."""
    coded = np.isin(values, _MISSING_CODES)
    if coded.any():
        refuse(
            coded & (values.abs() > 3 * values[~coded].abs().max()),
            values,
            "{} looks like a code for a missing value. If it is, read the census with "
            "missing=[{}]. If it is a measurement, change its last decimal.",
        )


def _tidy(cell: object) -> str:
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("−", "-")
    return text.strip().casefold()


def word(cell: object) -> str:
    """A cell as a code: 1 and 1.0 are the same, and so are Dead and dead. A blank is ""."""
    text = _tidy(cell)
    return "" if text in _NO_LABEL else re.sub(r"(?<=\d)\.0+$", "", text)


def words(column: pd.Series, most: float = math.inf) -> np.ndarray | None:
    """A column's codes, or None if it has more than so many."""
    codes, distinct = pd.factorize(column.to_numpy())
    return None if len(distinct) > most else np.array([*map(word, distinct), ""], object)[codes]


def decimal_mark(columns: Iterable[pd.Series], separator: str | None) -> str:
    """Work out whether these columns use decimal points or commas, or refuse to guess."""
    doubtful: dict[str, tuple[pd.Series, str]] = {}
    for column in columns:
        for cell in column.unique():
            if isinstance(cell, str) and _NUMBER.fullmatch(text := _tidy(cell)):
                for mark in {".", ","}.intersection(text):
                    if not _MAYBE_THOUSANDS.fullmatch(text):
                        return mark
                    doubtful.setdefault(mark, (column, cell))
    customary, other = (",", ".") if separator == ";" else (".", ",")
    if other in doubtful:
        column, cell = doubtful[other]
        refuse(
            column == cell,
            column,
            '"{}" could have decimals or be in the thousands. Say which mark comes before the '
            'decimals, with decimal="." or decimal=",".',
        )
    return customary if doubtful else "."


class CellReader:
    """Reads the columns of one table, all with the same decimal mark and codes for missing."""

    def __init__(self, decimal: str, grouped: bool, missing: Iterable[object]) -> None:
        self._decimal = decimal
        self._other = "," if decimal == "." else "."
        # The other mark is read as thousands only if we were told the decimal mark.
        self._grouped = grouped and re.compile(
            rf"[+-]?[1-9]\d{{0,2}}([{self._other}]\d{{3}})+([{decimal}]\d*)?"
        )
        self._missing = {_tidy(code) for code in missing}
        self._missing_numbers = {
            float(code) for code in self._missing if re.fullmatch(r"-?\d+(\.\d+)?", code)
        }

    def _number(self, cell: object) -> float:
        """Return the cell's number: NaN if it is missing, and infinity if it is no number."""
        if isinstance(cell, numbers.Real | np.bool_):
            value = float(cell)
        else:
            text = _tidy(cell)
            if text in _NO_NUMBER or text in self._missing:
                return math.nan
            if self._grouped and self._grouped.fullmatch(text):
                text = text.replace(self._other, "")
            if self._other in text or not _NUMBER.fullmatch(text):
                return math.inf
            value = float(text.replace(",", "."))
        return math.nan if value in self._missing_numbers else value

    @staticmethod
    def _each(column: pd.Series, read: Callable[[Any], Any], dtype: type = float) -> pd.Series:
        codes, distinct = pd.factorize(column.to_numpy())
        values: np.ndarray = np.array([*map(read, distinct), np.nan], dtype=dtype)
        return pd.Series(values[codes], index=column.index, name=column.name, dtype=dtype)

    def numbers(self, column: pd.Series) -> pd.Series:
        """Read a column in which every cell must be a number, or missing."""
        values = self._each(column, self._number)
        wrong = np.isinf(values)
        if wrong.any() and re.fullmatch(r"[+-]?[\d.,]+", _tidy(column[wrong].iloc[0])):
            refuse(
                wrong,
                column,
                f'"{{}}" is not a number with "{self._decimal}" before the decimals, as is used '
                'here. Write all numbers alike, or give decimal="." or decimal="," to have the '
                "other mark read as thousands.",
            )
        refuse(
            wrong,
            column,
            '"{}" is not a number. Correct it, or leave the cell empty if the value is unknown. '
            "Units and remarks belong in the column's name or in another column. If it is a code "
            'for a missing value, give missing=["{}"].',
        )
        return values

    def yes_or_no(self, column: pd.Series, role: str, yes: Iterable[object] = ()) -> pd.Series:
        """Read answers as ones and zeros. Given the words for `yes`, any other word is a no."""
        ones, zeros = {"survived": (ALIVE, DEAD), "died": (DEAD, ALIVE)}.get(role, (set(), set()))
        chosen = set(map(word, yes))

        def answer(cell: object) -> float:
            text, number = word(cell), self._number(cell)
            if chosen and text in chosen:
                return 1.0
            if math.isnan(number) or (ones and text in LOST):
                return math.nan
            if chosen or text in NO | zeros:
                return 0.0
            # Some count their seedlings' leaves where others write 1.
            counted = role == "recruit" and 0 < number < math.inf
            return 1.0 if text in YES | ones or counted else number

        values = self._each(column, answer)
        wrong = values.notna() & ~values.isin([0, 1])
        if wrong.any():
            example = argument(
                "died" if ones else role, {column.name: [str(column[wrong].iloc[0])]}
            )
            refuse(
                wrong,
                column,
                '"{}" is neither yes nor no. Write 1 or 0, yes or no'
                + (", alive or dead" if ones else "")
                + ", or nothing if it is unknown. If it is a code, list those that mean yes, as "
                f"in {example}. If the column means something else, give {role}=None.",
            )
        return values

    def labels(self, column: pd.Series) -> pd.Series:
        """Read a column as text, so that the tags 1.1 and 1.10 stay apart."""

        def label(cell: object) -> object:
            absent = _tidy(cell) in _NO_LABEL or _tidy(cell) in self._missing
            return np.nan if absent else unicodedata.normalize("NFC", str(cell).strip())

        return self._each(column, label, object)

    def covariate(self, column: pd.Series) -> pd.Series:
        """Read a column as numbers if all of it is numbers, and otherwise as text."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            return self.labels(column)
        values = self._each(column, self._number)
        if np.isinf(values).any():  # the sizes may all be whole, and so not have shown the mark
            with contextlib.suppress(DataError):
                mark = decimal_mark([column], ";" if self._decimal == "," else None)
                values = self._each(column, CellReader(mark, False, self._missing)._number)
        return self.labels(column) if np.isinf(values).any() else values
