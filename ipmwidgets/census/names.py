"""The roles that a census's columns can play, and the names by which they are recognised."""

import re
import unicodedata
from collections.abc import Mapping

from ipmwidgets.errors import DataError
from ipmwidgets.wording import quoted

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
SIZES = ("size", "size_next", "parent_size")
_ROLE_OF = {name: role for role, names in USUAL_NAMES.items() for name in names.split()}


def plain(name: object) -> str:
    """Reduce a column's name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def usual_role(name: object) -> str | None:
    """Return the role that a column of this name usually plays."""
    return _ROLE_OF.get(plain(name))


def usual_columns(header: list[str], role: str) -> list[str]:
    """List the columns that could play a role; one with the role's very name beats the rest."""
    return [role] if role in header else [name for name in header if usual_role(name) == role]


def assign_roles(header: list[str], told: Mapping[str, str | None]) -> dict[str, str]:
    """Say which column plays each role: the one we are told, or else the one so named."""
    roles: dict[str, str] = {}
    for role, name in told.items():
        if name is None:
            continue
        found = [column for column in header if column == str(name).strip()] or [
            column for column in header if plain(column) == plain(name)
        ]
        if len(found) != 1:
            raise DataError(
                f'There is no column "{name}" to use as {role}. The columns are {quoted(header)}.'
            )
        for other, column in roles.items():
            if column == found[0]:
                raise DataError(f'Column "{column}" cannot be both {other} and {role}. Choose one.')
        roles[role] = found[0]

    free = [column for column in header if column not in roles.values()]
    for role in ROLES:
        found = usual_columns(free, role)
        if role in told or not found:
            continue
        if len(found) > 1:
            raise DataError(
                f"Any of the columns {quoted(found)} could be {role}. "
                f'Say which, as in {role}="{found[0]}".'
            )
        roles[role] = found[0]
    return {role: roles[role] for role in ROLES if role in roles}
