"""Checking an answer to an exercise of the book (the textbook in book/), without showing it.

A key is a short string that encodes the right answer. It holds all that a check needs, so a
notebook works whichever version of the book is installed.

Keys are stored in students' notebooks, so their format must keep its meaning. A key is the version
"1", followed by two words in base 64. The words are either a number and its tolerance
("0.33 0.01"), or the right letter and the last letter on offer ("b c"). This keeps the answer from
the eye, but is no secret.

scripts/checks.js judges an answer in the same way on the book's pages.
"""

import base64
import math
import re

import numpy as np

_KEY_VERSION = "1"
_TWO_LETTERS = re.compile(r"[a-z] [a-z]")
_NUMBER_AND_TOLERANCE = re.compile(r"-?\d+(\.\d+)? \d+(\.\d+)?")

_RIGHT = "Right."
# An answer exactly at the edge of its tolerance is right, though in floating point the difference
# may come out a little too large.
_ROUNDING_ERROR = 1e-12
# An answer within this many tolerances probably has the right method, and was rounded too soon.
_TOLERANCES_IF_CLOSE = 3


def check(answer: object, key: str) -> None:
    """Print whether this is the answer to one of the book's exercises.

    The exported notebooks have a call ready, with its key, under each exercise.

    Parameters
    ----------
    answer
        One number, or the letter of a choice. With ``...``, nothing is judged.
    key
        Says what is expected, in a form that does not give it away.

    Examples
    --------
    >>> ipm.check(1 / 3, "1MC4zMzMgMC4wMDU")
    Right.
    >>> ipm.check(0.5, "1MC4zMzMgMC4wMDU")
    Not yet. That is too high.
    """
    words = _decode(key)
    is_choice = _TWO_LETTERS.fullmatch(words)
    if not is_choice and not _NUMBER_AND_TOLERANCE.fullmatch(words):
        raise ValueError(
            "This is not the key of an exercise. Give your answer first, and leave the key after "
            "it as it was. If you have, the notebook is newer than ipmwidgets: upgrade that."
        )

    if answer is ... or answer is None:
        print("Not answered yet.")
    elif is_choice:
        right_letter, last_letter = words.split()
        print(_judge_letter(answer, right_letter, last_letter))
    else:
        expected, tolerance = words.split()
        print(_judge_number(answer, float(expected), float(tolerance)))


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


def _judge_number(answer: object, expected: float, tolerance: float) -> str:
    """Return the verdict on a number, with a hint if it looks like a common slip."""
    try:
        given = float(np.asarray(answer).item())  # an array or a Series of one number will do
    except (ValueError, TypeError, OverflowError):
        given = math.nan
    if not math.isfinite(given):
        return "Give one number."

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
