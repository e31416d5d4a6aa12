"""The roles that a census's columns can play, and the names by which they are recognised."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import argument, count, quoted

# A column; several; or a column with the words in it that mean yes.
Told: TypeAlias = str | Sequence[str | None] | Mapping[str, Any] | None

# Compared without case, spaces or punctuation, so "sizenext" is also sizeNext and Size next.
USUAL_NAMES = {
    "size": "size sizet sizet0 size0 sizenow initialsize z",
    "size_next": "sizenext nextsize sizet1 size1 sizenextyear finalsize z1",
    "survived": "survived survival surv survives alive fate",
    "reproduced": "reproduced reproduction repro repr fec0 flowered flowering",
    "offspring": "offspring fec1 seeds flowern fecundity",
    "parent_size": "parentsize sizeparent mothersize",
    "individual": "individual id individualid plantid plant tag",
    "year": "year yr",
}
ROLES = tuple(USUAL_NAMES)
# These only settle who lived and who was born, and are never recognised by name.
FLAGS = ("died", "lost", "dormant", "recruit")
ANSWERS = ("survived", "reproduced", *FLAGS)
_TIMES = ("date", "session", "census", "censusdate")
SIZES = ("size", "size_next", "parent_size")
_ROLE_OF = {name: role for role, names in USUAL_NAMES.items() for name in names.split()}


def plain(name: object) -> str:
    """Reduce a column's name to its letters and digits, in lower case."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    # size_t-1 is last year's size, and must not become size_t1.
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=t)[\s_]*[-−–]\s*(?=\d\W*$)", "minus", text))


def usual_role(name: object) -> str | None:
    """Return the role that a column of this name usually plays."""
    return _ROLE_OF.get(plain(name))


def usual_columns(header: list[str], role: str) -> list[str]:
    """List the columns that could play a role; one with the role's very name beats the rest."""
    return [role] if role in header else [name for name in header if usual_role(name) == role]


def as_list(given: Any) -> list[Any]:
    """One thing, several or none, as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)


def find_column(header: list[str], name: object, use: str) -> str:
    found = [column for column in header if column == str(name).strip()] or [
        column for column in header if plain(column) == plain(name)
    ]
    if len(found) != 1:
        raise DataError(
            f'There is no column "{name}" to use {use}. The columns are {quoted(header)}.'
        )
    return found[0]


class Roles:
    """Which columns play each role: those that we are told, or else the one so named.

    A role has one column; or, in a wide table, one or None for each census; or, for `individual`,
    all that make up the name. `words` has those that mean yes, for a role that was given them.
    """

    def __init__(self, header: list[str], told: Mapping[str, Told]) -> None:
        self.header, self.told = header, set(told)
        self.columns: dict[str, list[str | None]] = {}
        self.words: dict[str, list[Any]] = {}
        for role, given in told.items():
            if isinstance(given, Mapping):
                if role not in ANSWERS or not given:
                    raise DataError(f"Give {role} the name of a column, not {given!r}.")
                self.words[role] = [word for words in given.values() for word in as_list(words)]
            if names := as_list(given):
                self._assign(role, [n and find_column(header, n, f"as {role}") for n in names])
        self.censuses = len(self.columns.get("size", [None]))
        self._recognise()
        for role, names in self.columns.items():
            if role != "individual" and len(names) != self.censuses:
                raise DataError(
                    f"{role} names {count(len(names), 'column')} and size names {self.censuses}. "
                    "In a wide table, list a column or None for each census, in order of time."
                )

    def _assign(self, role: str, names: list[str | None]) -> None:
        for other, taken in self.columns.items():
            shared = set(filter(None, names)) & set(taken)
            if shared and not (role in self.words or other in self.words):
                raise DataError(
                    f'Column "{shared.pop()}" cannot be both {other} and {role}. Choose one.'
                )
        self.columns[role] = names

    def _recognise(self) -> None:
        free = [column for column in self.header if column not in self.used]
        for role in ["individual"] if self.censuses > 1 else ROLES:
            found = usual_columns(free, role)
            if role == "year" and not found and "size_next" not in self:
                found = [name for name in free if plain(name) in _TIMES][:1]
            if role in self.told or not found or (role == "survived" and "died" in self):
                continue
            if len(found) > 1:
                raise DataError(
                    f"Any of the columns {quoted(found)} could be {role}. "
                    f"Say which, as in {argument(role, found[0])}."
                )
            self.columns[role] = [found[0]]

    def __contains__(self, role: object) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> str:
        """What to call a role's columns in a message."""
        return ", ".join(filter(None, self.columns.get(role, [role])))

    @property
    def used(self) -> set[str]:
        return {name for names in self.columns.values() for name in names if name}
