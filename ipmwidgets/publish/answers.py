"""Checking an answer to one of the book's exercises, without showing the solution.

A key holds all that a check needs, so a notebook works whichever version of the book is installed.
It is a stored format: "1", and then in base 64 either a number and its tolerance ("0.33 0.01"), or
the right letter and the last one on offer ("b c"). It keeps the answer from the eye, and is no
secret. `publish/scripts/checks.js` judges in the same way on the page.
"""

import base64
import math
import re
from typing import Any

import numpy as np

_RIGHT = "Right."


def make_key(first: str, second: str) -> str:
    return "1" + base64.b64encode(f"{first} {second}".encode()).decode().rstrip("=")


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
    """
    first, second = _read(key)
    if answer is ... or answer is None:
        print("Not answered yet.")
    elif first.isalpha():
        print(_judge_letter(answer, first, second))
    else:
        print(_judge_number(answer, float(first), float(second)))


def _read(key: str) -> list[str]:
    try:
        text = base64.b64decode(key[1:] + "==").decode() if key[0] == "1" else ""
    except (ValueError, TypeError, IndexError):
        text = ""
    if not re.fullmatch(r"[a-z] [a-z]|-?\d+(\.\d+)? \d+(\.\d+)?", text):
        raise ValueError(
            "This is not the key of an exercise. Give your answer first, and leave the key after "
            "it as it was. If you have, the notebook is newer than ipmwidgets: upgrade that."
        )
    return text.split()


def _judge_letter(answer: object, right: str, last: str) -> str:
    letter = answer.strip(" ().").lower() if isinstance(answer, str) else ""
    if len(letter) != 1 or not "a" <= letter <= last:
        return f'Give one letter in quotes, from "a" to "{last}".'
    return _RIGHT if letter == right else "Not that one."


def _judge_number(answer: Any, expected: float, within: float) -> str:
    try:
        given = float(np.asarray(answer).item())
    except (ValueError, TypeError, OverflowError):
        given = math.nan
    if not math.isfinite(given):
        return "Give one number."

    def near(value: float, times: float = 1) -> bool:
        return abs(value - expected) <= times * within + 1e-12

    if near(given):
        return _RIGHT
    if given and (near(100 * given) or near(given / 100)):
        return "Not yet. Is a percentage wanted, or a share of 1?"
    if near(-given):
        return "Not yet. Look at the sign."
    if near(given, 3):
        return "Close. Keep more digits as you work."
    return f"Not yet. That is too {'high' if given > expected else 'low'}."
