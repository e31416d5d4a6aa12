"""The book's BibTeX file, read as far as the notebooks' citations and reference lists need.

The book is the textbook in book/. On its web site, citations are made by sphinxcontrib-bibtex. The
notebooks are exported without that package, which a student need not have installed.
"""

import re
from pathlib import Path
from typing import NamedTuple

_ENTRY = re.compile(r"@\w+\{(?P<key>.*?),\n(?P<fields>.*?)\n\}", re.DOTALL)
_FIELD = re.compile(r"(?P<name>\w+)\s*=\s*\{(?P<value>.*)\}")


class Source(NamedTuple):
    """An entry of the bibliography."""

    authors: str  # as they are cited, such as "Easterling et al."
    year: str
    full: str  # the entry in a list of references


def read_sources(path: Path) -> dict[str, Source]:
    """Return each entry by its key. The file must have one `field = {value},` to a line."""
    sources = {}
    for entry in _ENTRY.finditer(path.read_text("utf-8")):
        fields = {}
        for field in _FIELD.finditer(entry["fields"]):
            without_braces = re.sub("[{}]", "", field["value"])
            fields[field["name"]] = without_braces.replace("--", "–")
        people = fields["author"].split(" and ")
        sources[entry["key"]] = Source(_cited_as(people), fields["year"], _in_full(people, fields))
    return sources


def _cited_as(people: list[str]) -> str:
    """Return "A", "A and B" or "A et al.", given names in the form "Surname, Given names"."""
    surnames = [person.split(",")[0] for person in people]
    if len(surnames) <= 2:
        return " and ".join(surnames)
    return f"{surnames[0]} et al."


def _in_full(people: list[str], fields: dict[str, str]) -> str:
    """Return "Authors (year). Title. Journal volume: pages.", with whichever parts there are."""
    journal = " ".join(fields[name] for name in ("journal", "volume") if name in fields)
    journal_and_pages = ": ".join(part for part in (journal, fields.get("pages")) if part)
    parts = [
        f"{'; '.join(people)} ({fields['year']})",
        fields["title"],
        journal_and_pages,
        fields.get("publisher"),
        fields.get("howpublished"),
        fields.get("note"),
    ]
    return ". ".join(part for part in parts if part) + "."
