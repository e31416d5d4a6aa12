"""Finding the arguments that are suggested in the messages of `fit`, which are plain text.

This is the only place where the widget reads the library's own English. It is needed for as long as
any message in fitting/ names an argument without being a `Message`, and for no other.
"""

import ast
import re
from typing import Literal

from ipmwidgets.census.messages import Message, Part, Suggestion

_ARGUMENT = re.compile(
    r"(?:\b(?P<verb>[Gg]ive) )?"
    r"\b(?P<argument>\w+)="
    r'(?P<value>"[^"]*"|\{[^{}]*\}|\[[^\[\]]*\]|True|False|None|\d[\d.]*\d)'
)
_VERBS: dict[str, Literal["give", "Give"]] = {"give": "give", "Give": "Give"}


def with_suggestions(text: str) -> Message:
    """Return the same text as a `Message`. One that already has suggestions is left alone."""
    if isinstance(text, Message) and text.suggestions:
        return text
    parts: list[Part] = []
    position = 0
    for found in _ARGUMENT.finditer(text):
        try:
            value = ast.literal_eval(found["value"])
        except (ValueError, SyntaxError):
            continue
        verb = _VERBS.get(found["verb"])
        parts.append(text[position : found.start()])
        parts.append(Suggestion(found["argument"], value, verb, value_text=found["value"]))
        position = found.end()
    return Message(*parts, text[position:])
