"""Comparing cells as words, and naming the row and column of a cell that makes no sense."""

import re
import unicodedata

import numpy as np
import pandas as pd

from ipmwidgets.census.messages import Message, Part, Suggestion
from ipmwidgets.errors import DataError

# The spellings of an empty cell, in a column of any kind.
BLANK = {"", "na", "n/a", "nan", "#n/a", "<na>", "null"}
YES = {"1", "yes", "y", "true", "t"}
NO = {"0", "no", "n", "false", "f"}
ALIVE = {"alive", "live", "living", "survived", "measured", "present", "dormant"}
DEAD = {"dead", "died"}
LOST = {"lost", "not found", "missed", "missing", "unknown"}

# Numbers that are often typed to mean "not measured".
_USUAL_MISSING_CODES = [-9999, -999, -99, 999, 9999]
# Such a number is suspect if it exceeds this many times the largest other value. A lower factor
# would catch more codes, and refuse more true measurements of 999.
_SUSPECT_FACTOR = 3
# These two limits keep a message short enough to read.
_MOST_ROWS_NAMED = 6
_MOST_CHARACTERS_SHOWN = 60


def tidy(cell: object) -> str:
    """Return a cell's text in lower case, with no outer spaces and with a plain minus sign."""
    text = str(cell)
    if not text.isascii():
        # Unicode has two ways to write an accented letter, and NFC chooses one.
        text = unicodedata.normalize("NFC", text).replace("−", "-")
    return text.strip().casefold()


def word(cell: object) -> str:
    """Return a cell in a form in which 1 equals 1.0, "Dead" equals "dead", and a blank is ""."""
    text = tidy(cell)
    if text in BLANK:
        return ""
    return re.sub(r"(?<=\d)\.0+$", "", text)


def words(column: pd.Series) -> np.ndarray:
    """Return the `word` of every cell in a column."""
    positions, distinct = pd.factorize(column.to_numpy())
    return _spread_words(positions, distinct)


def words_if_few(column: pd.Series, most: float) -> np.ndarray | None:
    """Return the `word` of every cell, or None if there are more than `most` different cells."""
    positions, distinct = pd.factorize(column.to_numpy())
    if len(distinct) > most:
        return None
    return _spread_words(positions, distinct)


def _spread_words(positions: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """Return the `word` of every cell, from the two results of `pd.factorize` for its column."""
    # `factorize` gives NaN the position −1, which picks the "" at the end.
    return np.array([*map(word, distinct), ""], dtype=object)[positions]


def first_wrong_cell(wrong: np.ndarray | pd.Series, column: pd.Series) -> str:
    """Return the first of the cells that `wrong` marks, as a message should show it."""
    cell = column.iloc[np.flatnonzero(np.asarray(wrong))[0]]
    if isinstance(cell, float):
        return f"{cell:g}"
    return str(cell)[:_MOST_CHARACTERS_SHOWN]


def locate(wrong: np.ndarray | pd.Series, column: pd.Series, problem: str) -> Message:
    """Return `problem` with the name of the column, and the rows that `wrong` marks.

    There must be at least one such row. Any `{}` in `problem` is replaced by the first wrong cell.
    """
    cell = first_wrong_cell(wrong, column)
    rows = column.index[np.flatnonzero(np.asarray(wrong))]
    parts: list[Part] = [f'Row {rows[0]}, column "{column.name}": ']
    for part in Message(problem).parts:
        parts.append(part.replace("{}", cell) if isinstance(part, str) else part)

    if len(rows) > 1:
        noun = "rows" if len(rows) > 2 else "row"
        others = ", ".join(str(row) for row in rows[1:_MOST_ROWS_NAMED])
        if len(rows) > _MOST_ROWS_NAMED:
            others += f" and {len(rows) - _MOST_ROWS_NAMED:,} more"
        parts.append(f" See also {noun} {others}.")
    return Message(*parts)


def refuse(wrong: np.ndarray | pd.Series, column: pd.Series, problem: str) -> None:
    """Raise a `DataError` if `wrong` marks any row. The arguments are those of `locate`."""
    if np.asarray(wrong).any():
        raise DataError(locate(wrong, column, problem))


def refuse_missing_codes(values: pd.Series) -> None:
    """Refuse a value such as −999 that lies far from all the rest."""
    is_usual_code = np.isin(values, _USUAL_MISSING_CODES)
    if not is_usual_code.any():
        return
    largest_other = values[~is_usual_code].abs().max()
    suspect = is_usual_code & (values.abs() > _SUSPECT_FACTOR * largest_other)
    if not suspect.any():
        return
    code = int(values[suspect].iloc[0])
    problem = Message(
        "{} looks like a code for a missing value. If it is, read the census with ",
        Suggestion("missing", [code]),
        ". If it is a measurement, change its last decimal.",
    )
    refuse(suspect, values, problem)
