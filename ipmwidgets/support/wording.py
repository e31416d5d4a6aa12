"""Small pieces of messages."""

import json
from collections.abc import Iterable


def listed(names: Iterable[object]) -> str:
    """Names as Python writes them, for what the user would type as code."""
    return ", ".join(map(repr, names))


def quoted(names: Iterable[object], most: int = 30) -> str:
    """Names exactly as they stand in a file, and not too many of them."""
    each = [f'"{name}"' for name in names]
    return ", ".join(each[:most]) + (", …" if len(each) > most else "")


def count(number: int, noun: str = "row") -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def argument(name: str, value: object) -> str:
    """A keyword argument that can be pasted into a call."""
    return f"{name}={json.dumps(value, ensure_ascii=False)}"
