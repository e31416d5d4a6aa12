"""What the book holds: its pages, their numbered figures, equations and exercises, its sources."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ipmwidgets.publish.myst import ExportError, Part, parse

PROJECTS = "your-species", "published-model"
WELCOME = "welcome"
EQUATION_LABEL = re.compile(r"\$\$ *\(([\w:-]+)\)")
TARGET = re.compile(r"^\(([\w:-]+)\)=\n+#+ (.*)", re.MULTILINE)


@dataclass(frozen=True)
class Page:
    """A page of the book. Only chapters have a `number`."""

    docname: str
    path: Path
    number: int | None = None

    @property
    def notebook(self) -> str:
        return self.path.with_suffix(".ipynb").name

    @cached_property
    def parts(self) -> list[Part]:
        """The page's parts. Each figure and exercise has its number among its options."""
        parts, counts = parse(self.path.read_text("utf-8")), Counter[str]()
        for part in parts:
            figure = part.options.get("mystnb", {}).get("figure")
            kind = "figure" if figure else part.kind
            if kind in ("figure", "exercise"):
                counts[kind] += 1
                part.options |= (figure or {}) | {"number": self.numbered(counts[kind])}
        return parts

    @property
    def title(self) -> str:
        found = re.search(r"^# (.*)", self.path.read_text("utf-8"), re.MULTILINE)
        return found[1] if found else self.path.stem

    def numbered(self, count: int) -> str:
        return f"{self.number}.{count}" if self.number else str(count)


class Source(NamedTuple):
    """An entry of the bibliography."""

    authors: str
    year: str
    full: str


class Book:
    def __init__(self, root: Path) -> None:
        self.root = root
        toc = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
        self.pages: dict[str, Page] = {}
        chapter = 0
        for docname, numbered in [(toc["root"], False), *_listed(toc)]:
            chapter += numbered
            self.pages[docname] = Page(
                docname, root / f"{docname}.md", chapter if numbered else None
            )

    @property
    def notebooks(self) -> dict[str, Page]:
        """The pages that are exported, by file name: the chapters and the project templates."""
        pages = self.pages.values()
        return {p.path.stem: p for p in pages if p.number or p.path.stem in PROJECTS}

    @property
    def welcome(self) -> Page:
        return Page(f"book/{WELCOME}", self.root / "book" / f"{WELCOME}.md")

    @cached_property
    def labels(self) -> dict[str, tuple[Page, str]]:
        """For each label, its page and the words that refer to it."""
        labels = {}
        for page in self.pages.values():
            text = page.path.read_text("utf-8")
            for count, label in enumerate(EQUATION_LABEL.findall(text), 1):
                labels[label] = page, f"({page.numbered(count)})"
            labels |= {label: (page, title) for label, title in TARGET.findall(text)}
            for part in page.parts:
                if label := part.options.get("name") or part.options.get("label"):
                    word = "Exercise" if part.kind == "exercise" else "Fig."
                    labels[label] = page, f"{word} {part.options.get('number', '')}"
        return labels

    def label(self, name: str) -> tuple[Page, str]:
        if name not in self.labels:
            raise ExportError(f"Nothing in the book has the label {name!r}.")
        return self.labels[name]

    @property
    def terms(self) -> list[str]:
        """The glossary's entries."""
        text = (self.root / "book" / "glossary.md").read_text("utf-8")
        return re.findall(r"^(\w.*)\n  ", text, re.MULTILINE)

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The bibliography, whose file has one `field = {value},` to a line."""
        text = (self.root / "book" / "references.bib").read_text("utf-8")
        sources = {}
        for key, body in re.findall(r"@\w+\{(.*?),\n(.*?)\n\}", text, re.DOTALL):
            pairs = re.findall(r"(\w+)\s*=\s*\{(.*)\}", body)
            sources[key] = _source({k: re.sub("[{}]", "", v).replace("--", "–") for k, v in pairs})
        return sources


def to_top(docname: str) -> str:
    """The relative address of the site's top folder, from a page."""
    return "../" * docname.count("/")


def _listed(toc: dict[str, Any], numbered: bool = False) -> Iterator[tuple[str, bool]]:
    for part in toc.get("parts", []):
        yield from _listed(part, bool(part.get("numbered")))
    for entry in toc.get("chapters", []) + toc.get("sections", []):
        yield entry["file"], numbered
        yield from _listed(entry)


def _source(fields: dict[str, str]) -> Source:
    people = fields["author"].split(" and ")
    surnames = [person.split(",")[0] for person in people]
    authors = " and ".join(surnames) if len(surnames) < 3 else f"{surnames[0]} et al."
    journal = " ".join(fields[k] for k in ("journal", "volume") if k in fields)
    where = ": ".join(filter(None, [journal, fields.get("pages")]))
    ending = [where, fields.get("publisher"), fields.get("howpublished"), fields.get("note")]
    start = f"{'; '.join(people)} ({fields['year']})"
    return Source(
        authors, fields["year"], ". ".join(filter(None, [start, fields["title"], *ending])) + "."
    )
