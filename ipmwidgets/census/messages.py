"""Messages that carry, as data, the arguments that they suggest.

Many errors end with advice such as 'give unseen="dead"'. The upload widget has menus in place of
arguments, so it must say "choose “dead” under “Never seen again”" instead. A `Message` serves both:
it is an ordinary string, and it also keeps the parts from which it was put together.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Self, TypeAlias

from ipmwidgets.support import wording

if TYPE_CHECKING:
    from ipmwidgets.census.evidence import Evidence

# The value to suggest when only the user can know which column is meant.
SOME_COLUMN = "..."


@dataclass(frozen=True)
class Suggestion:
    """A keyword argument that a message names.

    `verb` is the word before the argument, if the message tells the user to give it. `value_text`
    is how to write the value, if the default way of writing it will not do.
    """

    argument: str
    value: object
    verb: Literal["give", "Give"] | None = None
    value_text: str | None = None

    def __str__(self) -> str:
        if self.value_text is not None:
            code = f"{self.argument}={self.value_text}"
        elif self.value is None or isinstance(self.value, bool):
            code = f"{self.argument}={self.value}"
        else:
            code = wording.argument(self.argument, self.value)
        return f"{self.verb} {code}" if self.verb else code


def give(argument: str, value: object) -> Suggestion:
    """Return the suggestion that reads "give argument=value"."""
    return Suggestion(argument, value, verb="give")


Part: TypeAlias = str | Suggestion


class Message(str):
    """A string that remembers its parts. It can be raised, warned or pickled like any other.

    An f-string or `+` gives a plain string, so extend a message by making it part of another.

    >>> from ipmwidgets.census.messages import Message, give
    >>> message = Message("To count them as dead, ", give("unseen", "dead"), ".")
    >>> message
    'To count them as dead, give unseen="dead".'
    >>> message.suggestions[0].argument
    'unseen'
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        flattened: list[Part] = []
        for part in parts:
            if isinstance(part, Message):
                flattened.extend(part.parts)
            else:
                flattened.append(part)
        message = super().__new__(cls, "".join(map(str, flattened)))
        message.parts = tuple(flattened)
        return message

    @property
    def suggestions(self) -> list[Suggestion]:
        return [part for part in self.parts if isinstance(part, Suggestion)]


def joined(separator: str, parts: Iterable[Part]) -> Message:
    """Join parts as `str.join` does, but keep their suggestions."""
    separated: list[Part] = []
    for part in parts:
        if separated:
            separated.append(separator)
        separated.append(part)
    return Message(*separated)


def naming(*roles: str) -> Message:
    """Name some arguments and fill in no value, as in "died= or lost="."""
    *others, last = [Suggestion(role, SOME_COLUMN, value_text="") for role in roles]
    return Message(joined(", ", others), " or ", last) if others else Message(last)


def listing_codes(role: str, column: object) -> Suggestion:
    """Show how to list a column's codes for a role. Only the user knows which they are."""
    template = "{" + json.dumps(str(column), ensure_ascii=False) + ": [codes]}"
    return Suggestion(role, SOME_COLUMN, value_text=template)


def message_of(error: Exception) -> Message:
    """Return what an error or a warning says, with any suggestions that it carries."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return Message(str(error))


class Doubt(NamedTuple):
    """A reason to doubt how a table was read, and the remedy if it was misread.

    `topic` is the word by which `read_census(meant=...)` dismisses the doubt. `tables` set unused
    columns against the rows in doubt, the most associated first. A doubt with no `remedy` appears
    in the census's summary, and gives no warning.
    """

    topic: str
    statement: str
    remedy: str
    tables: Sequence["Evidence"] = ()

    def message(self) -> Message:
        return Message(self.statement, " ", self.remedy)
