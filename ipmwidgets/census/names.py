"""The roles that a census's columns can play, and the names by which they are recognised.

A role is what a column means to the library, such as `size` or `survived`, whatever the file calls
it. A "wide" table has a column of sizes for each census, so there a role has several columns.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ipmwidgets.census.messages import Message, Suggestion
from ipmwidgets.census.times import number_in, years_in
from ipmwidgets.errors import DataError
from ipmwidgets.support.wording import count, quoted

# What the user may give for a role: a column, several, or a column with its words that mean yes.
ColumnChoice: TypeAlias = str | Sequence[str | None] | Mapping[str, object] | None

# A column's name is first reduced by `plain_name`, so "sizenext" matches sizeNext and "Size next".
_USUAL_NAMES = {
    "size": ("size", "sizet", "sizet0", "size0", "sizenow", "initialsize", "z"),
    "size_next": ("sizenext", "nextsize", "sizet1", "size1", "sizenextyear", "finalsize", "z1"),
    "survived": ("survived", "survival", "surv", "survives", "alive", "fate"),
    "reproduced": ("reproduced", "reproduction", "repro", "repr", "fec0", "flowered", "flowering"),
    "offspring": ("offspring", "fec1", "seeds", "flowern", "fecundity"),
    "parent_size": ("parentsize", "sizeparent", "mothersize"),
    "individual": ("individual", "id", "individualid", "plantid", "plant", "tag"),
    "year": ("year", "yr"),
}
# These stand in for the year, but only in a table that has a row for each census.
_OTHER_NAMES_FOR_YEAR = ("date", "session", "census", "censusdate")

# The roles that become columns of the finished census.
ROLES = tuple(_USUAL_NAMES)
# Flags are the roles that only help to settle who lived and who was born. `read_census` uses a
# column as a flag only if the user names it.
FLAGS = ("died", "lost", "dormant", "recruit")
YES_OR_NO_ROLES = ("survived", "reproduced", *FLAGS)
SIZE_ROLES = ("size", "size_next", "parent_size")


def plain_name(name: object) -> str:
    """Reduce a column's name to its letters and digits, in lower case."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    # size_t-1 is last year's size, and must not become size_t1, which is next year's.
    text = re.sub(r"(?<=t)[\s_]*[-−–]\s*(?=\d\W*$)", "minus", text)
    return re.sub(r"[\W_]+", "", text)


def usual_role(name: object) -> str | None:
    """Return the role that a column of this name usually plays, if any."""
    plain = plain_name(name)
    for role, names in _USUAL_NAMES.items():
        if plain in names:
            return role
    return None


def usual_columns(header: list[str], role: str) -> list[str]:
    """List the columns with a usual name for a role, or only the column with its exact name."""
    if role in header:
        return [role]
    return [name for name in header if usual_role(name) == role]


def as_list(given: Any) -> list[Any]:
    """Turn an argument that may be None, one value or several values into a list."""
    if given is None:
        return []
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        return [given]
    return list(given)


def find_column(header: list[str], name: object, use: str) -> str:
    """Return the column that the user means by `name`, forgiving case and punctuation.

    `use` says what the column is wanted for, as in "as size", and goes into the error.
    """
    matches = [column for column in header if column == str(name).strip()]
    if not matches:
        matches = [column for column in header if plain_name(column) == plain_name(name)]
    if len(matches) != 1:
        raise DataError(
            f'There is no column "{name}" to use {use}. The columns are {quoted(header)}.'
        )
    return matches[0]


def without_digits(name: str) -> str:
    """Return what a wide table's columns for different years have in common."""
    return re.sub(r"\d+", "", name)


class Roles:
    """Which columns play each role: those that the user chose, or else one with a usual name.

    `"size" in roles` says whether any column plays that role, and `roles["size"]` gives the name of
    the column for a message.

    Attributes
    ----------
    header
        The names of all the file's columns.
    columns
        A list for each role. It usually holds one column. In a wide table it holds a column or None
        for each census. For `individual` it holds every column that is part of an individual's
        name, such as the plot and the tag.
    words
        The words that mean yes, for each role for which the user listed them.
    chosen
        The roles that the user mentioned, even if only to turn them off with None.
    """

    def __init__(self, header: list[str], choices: Mapping[str, ColumnChoice]) -> None:
        self.header = header
        self.chosen = set(choices)
        self.columns: dict[str, list[str | None]] = {}
        self.words: dict[str, list[object]] = {}
        for role, choice in choices.items():
            self._assign(role, choice)
        self._recognise_the_rest()
        self._require_a_column_for_each_census()

    def __contains__(self, role: object) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> str:
        if role not in self:
            return role
        return ", ".join(dict.fromkeys(self.names(role)))

    def names(self, role: str) -> list[str]:
        """List the columns that play a role, without the gaps that a wide table may have."""
        return [name for name in self.columns.get(role, []) if name]

    @property
    def used(self) -> set[str]:
        """All the columns that play a role."""
        used: set[str] = set()
        for role in self.columns:
            used.update(self.names(role))
        return used

    @property
    def is_wide(self) -> bool:
        """Whether each census has its own column of sizes."""
        return self._size_column_count > 1

    @property
    def has_fates(self) -> bool:
        """Whether a column records survival or death."""
        return "survived" in self or "died" in self

    @property
    def census_years(self) -> list[float]:
        """The time of each census of a wide table."""
        return years_in(self.names("size"))

    def yearly_columns(self, names: Iterable[str]) -> list[list[str | None]]:
        """Group the columns that each belong to one census of a wide table, as "status_2021" does.

        Columns whose names differ only in digits make a group, with a name or None for each census.
        """
        groups: dict[str, list[str | None]] = {}
        for name in names:
            census = self._census_of(name) if self.is_wide else None
            if census is not None:
                group = groups.setdefault(without_digits(name), [None] * self._size_column_count)
                group[census] = name
        return list(groups.values())

    def _census_of(self, name: str) -> int | None:
        """Return the position of the size whose name has the same number. 88 matches 1988."""
        number = number_in(name)
        for census, size in enumerate(self.names("size")):
            of_size = number_in(size)
            if number is not None and of_size is not None and number % 100 == of_size % 100:
                return census
        return None

    @property
    def _size_column_count(self) -> int:
        return len(self.columns["size"]) if "size" in self else 1

    def _assign(self, role: str, choice: ColumnChoice) -> None:
        """Give a role the columns that the user chose for it."""
        if isinstance(choice, Mapping):
            if role not in YES_OR_NO_ROLES or not choice:
                raise DataError(f"Give {role} the name of a column, not {choice!r}.")
            self.words[role] = []
            for words in choice.values():
                self.words[role] += as_list(words)

        names: list[str | None] = []
        for name in as_list(choice):  # a mapping gives its keys, which are the columns
            names.append(find_column(self.header, name, f"as {role}") if name else name)
        if not names:
            return

        for other_role in self.columns:
            # A column of codes may play several roles, since each role picks out its own words.
            if role in self.words or other_role in self.words:
                continue
            for name in self.names(other_role):
                if name in names:
                    raise DataError(
                        f'Column "{name}" cannot be both {other_role} and {role}. Choose one.'
                    )
        self.columns[role] = names

    def _recognise_the_rest(self) -> None:
        """Give each role that the user did not mention the free column with a usual name."""
        used = self.used
        free = [column for column in self.header if column not in used]
        # In a wide table every other role needs a list of columns, which only the user can give.
        recognisable = ("individual",) if self.is_wide else ROLES
        for role in recognisable:
            if role in self.chosen or (role == "survived" and "died" in self):
                continue
            candidates = usual_columns(free, role)
            if role == "year" and not candidates and "size_next" not in self:
                times = [name for name in free if plain_name(name) in _OTHER_NAMES_FOR_YEAR]
                candidates = times[:1]
            if len(candidates) > 1:
                raise DataError(
                    Message(
                        f"Any of the columns {quoted(candidates)} could be {role}. "
                        "Say which, as in ",
                        Suggestion(role, candidates[0]),
                        ".",
                    )
                )
            if candidates:
                self.columns[role] = [candidates[0]]

    def _require_a_column_for_each_census(self) -> None:
        census_count = self._size_column_count
        for role, names in self.columns.items():
            if role == "individual" or len(names) == census_count:
                continue
            groups = self.yearly_columns(self.names(role))
            if role == "recruit" and len(names) == 1 and not groups and self.is_wide:
                self.columns[role] = names * census_count  # an individual is born only once
            elif len(groups) == 1 and self.names(role) in (groups[0][1:], groups[0][:-1]):
                # Fates are not known at the first census, nor offspring at the last.
                self.columns[role] = groups[0]
            else:
                raise DataError(
                    f"{role} names {count(len(names), 'column')} and size names {census_count}. "
                    "In a wide table, list a column or None for each census, in order of time."
                )
