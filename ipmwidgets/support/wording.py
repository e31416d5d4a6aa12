"""Lists, counts and arguments, written out for use in messages."""

import json
from collections.abc import Iterable


def listed(names: Iterable[object]) -> str:
    """Join names as Python writes them. Use this for names that the user would type as code.

    For example, ["size", "age"] gives: 'size', 'age'
    """
    return ", ".join(repr(name) for name in names)


def quoted(names: Iterable[object], most: int = 30) -> str:
    """Join names in double quotes, with nothing escaped. Use this for names from a user's file.

    A file may have thousands of names, so the names after the first `most` are replaced by "…".
    """
    in_quotes = [f'"{name}"' for name in names]
    text = ", ".join(in_quotes[:most])
    if len(in_quotes) > most:
        text += ", …"
    return text


def count(number: int, noun: str = "row") -> str:
    """Write a number with its noun, as in "1 row" or "1,200 rows"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def argument(name: str, value: object) -> str:
    """Write a keyword argument that can be pasted into a call, such as size="height".

    The value is written as JSON, for its double quotes. So it may hold text, numbers, lists and
    dicts, but not True, False or None, which JSON spells differently from Python.
    """
    return f"{name}={json.dumps(value, ensure_ascii=False)}"
