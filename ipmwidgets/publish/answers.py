"""Checking an answer to an exercise of the book (the textbook in book/), without showing it.

A key is a short string that encodes the right answer. It holds all that a check needs, so a
notebook works whichever version of the book is installed.

Keys are stored in students' notebooks, so their format must keep its meaning. A key is the version
"1", followed by two words in base 64. The words are either a number and its tolerance
("0.33 0.01"), or the right letter and the last letter on offer ("b c"). This keeps the answer from
the eye, but is no secret. A teacher may instead type a key in plain text: "0.33 ± 0.01".

scripts/checks.js judges an answer in the same way on the book's pages.
"""

import base64
import contextlib
import math
import re

import numpy as np

_KEY_VERSION = "1"
_TWO_LETTERS = re.compile(r"[a-z] [a-z]")
_NUMBER_AND_TOLERANCE = re.compile(r"-?\d+(\.\d+)? \d+(\.\d+)?")
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TYPED_KEY = re.compile(
    rf"\s*(?P<expected>[-+]?{_DECIMAL})\s*(?:±|\+/?-)\s*(?P<tolerance>{_DECIMAL})\s*(?P<percent>%)?\s*"
)
_NUMBER_IN_TEXT = re.compile(
    r"""
    (?: [^=≈]*[=≈] | about | ~ )? \s*                       # a name, as in "λ ="
    (?P<number> [-+]? [0-9.,/\s]* [0-9] (?:e[-+]?[0-9]+)? )
    (?P<unit> [^0-9=≈/] [^0-9=≈]* | )                                 # such as "%" or "seedlings"
    """,
    re.VERBOSE | re.IGNORECASE,
)
# These words change the number, so they cannot be passed over as a unit can.
_MULTIPLIER = re.compile(r"\b(k|hundreds?|thousands?|millions?|billions?)\b", re.IGNORECASE)
_PERCENT = re.compile(r"\s*(%|per ?cent)", re.IGNORECASE)
_GROUPED_IN_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")

_RIGHT = "Right."
# An answer exactly at the edge of its tolerance is right, though in floating point the difference
# may come out a little too large.
_ROUNDING_ERROR = 1e-12
# An answer within this many tolerances probably has the right method, and was rounded too soon.
_TOLERANCES_IF_CLOSE = 3


def check(answer: object, key: str, *, strict: bool = False) -> None:
    """Print whether this is the answer to an exercise.

    The exported notebooks have a call ready, with its key, under each exercise. A teacher can also
    type one.

    Parameters
    ----------
    answer
        One number, or the letter of a choice. With ``...``, nothing is judged. A number may be
        given as text, with a name or a unit, as in "λ = 1.045", "60 seedlings" or "33.3%".
    key
        The right answer and its tolerance, as in "1.125 ± 0.004", "1.125 +- 0.004" or "60 ± 5%".
        The book's own keys are encoded, so that they do not give the answer away.
    strict
        Whether to raise an AssertionError unless the answer is right, as a marker's test must.

    Examples
    --------
    >>> ipm.check(1 / 3, "1MC4zMzMgMC4wMDU")
    Right.
    >>> ipm.check(1.2, "1.125 ± 0.004")
    Not yet. That is too high.
    """
    verdict = _verdict(answer, key)
    if strict and verdict != _RIGHT:
        raise AssertionError(verdict)
    print(verdict)


def _verdict(answer: object, key: str) -> str:
    words = _decode(key)
    typed = _TYPED_KEY.fullmatch(key.replace("−", "-")) if isinstance(key, str) else None
    is_choice = _TWO_LETTERS.fullmatch(words)
    if not (typed or is_choice or _NUMBER_AND_TOLERANCE.fullmatch(words)):
        raise ValueError(
            "This is not the key of an exercise. Give your answer first, and leave the key after "
            "it as it was. If you have, the notebook is newer than ipmwidgets: upgrade that. A key "
            'of your own is text with a tolerance, such as "1.125 +- 0.004".'
        )

    if answer is ... or answer is None:
        return "Not answered yet."
    if typed:
        expected = float(typed["expected"])
        tolerance = float(typed["tolerance"])
        if typed["percent"]:
            tolerance *= abs(expected) / 100
    elif is_choice:
        right_letter, last_letter = words.split()
        return _judge_letter(answer, right_letter, last_letter)
    else:
        expected, tolerance = map(float, words.split())

    verdicts = [_judge_number(given, expected, tolerance) for given in _possible_numbers(answer)]
    if not verdicts:
        return "Give one number."
    return _RIGHT if _RIGHT in verdicts else verdicts[0]


def make_key(first: str, second: str) -> str:
    """Return the key for a number and its tolerance, or for the right letter and the last one."""
    encoded = base64.b64encode(f"{first} {second}".encode()).decode()
    return _KEY_VERSION + encoded.rstrip("=")  # base 64's padding is left off, for brevity


def _decode(key: str) -> str:
    """Return the text inside a key, or "" if it is damaged or of another version."""
    try:
        if key[0] != _KEY_VERSION:
            return ""
        return base64.b64decode(key[1:] + "==").decode()  # surplus padding does no harm
    except (ValueError, TypeError, IndexError):
        return ""


def _judge_letter(answer: object, right_letter: str, last_letter: str) -> str:
    """Return the verdict on a choice, which may be written as "b", "B", "(b)" or "b."."""
    letter = answer.strip(" ().").lower() if isinstance(answer, str) else ""
    if len(letter) != 1 or not "a" <= letter <= last_letter:
        return f'Give one letter in quotes, from "a" to "{last_letter}".'
    return _RIGHT if letter == right_letter else "Not that one."


def _possible_numbers(answer: object) -> list[float]:
    """Return the numbers that an answer may mean. "33%" may be wanted as 33 or as 0.33."""
    numbers = []
    if isinstance(answer, str):
        found = _NUMBER_IN_TEXT.fullmatch(answer.strip().replace("−", "-"))
        if found and not _MULTIPLIER.search(found["unit"]):
            numbers = _read_number(re.sub(r"\s", "", found["number"]))
            if _PERCENT.match(found["unit"]):
                numbers += [number / 100 for number in numbers]
    else:
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            numbers = [float(np.asarray(answer).item())]  # an array or a Series of one will do
    return [number for number in numbers if math.isfinite(number)]


def _read_number(text: str) -> list[float]:
    """Read a decimal or a fraction. "1,500" gives two, as it is 1.5 in much of the world."""
    spellings = [text.replace(",", ".")]
    if _GROUPED_IN_THOUSANDS.fullmatch(text):
        spellings.insert(0, text.replace(",", ""))
    numbers = []
    for spelling in spellings:
        numerator, slash, denominator = spelling.partition("/")
        with contextlib.suppress(ValueError, ZeroDivisionError):
            numbers.append(float(numerator) / float(denominator if slash else 1))
    return numbers


def _judge_number(given: float, expected: float, tolerance: float) -> str:
    """Return the verdict on a number, with a hint if it looks like a common slip."""

    def is_near(value: float, within: float = tolerance) -> bool:
        return abs(value - expected) <= within + _ROUNDING_ERROR

    if is_near(given):
        return _RIGHT
    # Zero is the same as a percentage and as a share, so it cannot be a mix-up of the two.
    if given != 0 and (is_near(100 * given) or is_near(given / 100)):
        return "Not yet. Is a percentage wanted, or a share of 1?"
    if is_near(-given):
        return "Not yet. Look at the sign."
    if is_near(given, within=_TOLERANCES_IF_CLOSE * tolerance):
        return "Close. Keep more digits as you work."
    direction = "high" if given > expected else "low"
    return f"Not yet. That is too {direction}."
