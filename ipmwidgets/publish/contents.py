"""What the book holds: its pages, and their numbered figures, equations and exercises.

The book is the textbook in book/. All of this is read from its files of MyST Markdown, without
Sphinx, which builds its web site. The numbers come out as they do on the site, so "Exercise 2.3" is
the same exercise in a notebook. A label is the name by which the text refers to such an item.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ipmwidgets.publish.bibliography import Source, read_sources
from ipmwidgets.publish.myst import ExportError, Part, parse

# The templates for students' projects, which are exported with any choice of chapters.
PROJECTS = "your-species", "published-model"
# The template for a teacher's own practical.
PRACTICAL = "practical"

# The end of a labelled equation: `$$ (label)`.
EQUATION_LABEL = re.compile(r"\$\$ *\((?P<label>[\w:-]+)\)")
# A labelled heading: `(label)=` on a line of its own, and then `## Title`.
_HEADING_LABEL = re.compile(r"^\((?P<label>[\w:-]+)\)=\n+#+ (?P<title>.*)", re.MULTILINE)
_PAGE_TITLE = re.compile(r"^# (?P<title>.*)", re.MULTILINE)
# In the glossary, a term is a line that is followed by its indented definition.
_TERM = re.compile(r"^(\w.*)\n  ", re.MULTILINE)


@dataclass(frozen=True)
class Page:
    """A page of the book. Only a chapter has a `number`.

    `docname` is Sphinx's name for it: its path within the repository, without the ".md".
    """

    docname: str
    path: Path
    number: int | None = None

    @property
    def notebook(self) -> str:
        """The file name of the page's notebook."""
        return self.path.with_suffix(".ipynb").name

    @property
    def text(self) -> str:
        """The page's MyST Markdown."""
        return self.path.read_text("utf-8")

    @property
    def title(self) -> str:
        """The page's first heading, or else the name of its file."""
        heading = _PAGE_TITLE.search(self.text)
        return heading["title"] if heading else self.path.stem

    @cached_property
    def parts(self) -> list[Part]:
        """The page, split into stretches of prose and blocks such as code cells and figures.

        Each figure and exercise has its "number" among its options.
        """
        parts = parse(self.text)
        counts: Counter[str] = Counter()
        for part in parts:
            kind = part.kind
            # A code cell whose output has a caption is numbered among the figures.
            output_figure = part.options.get("mystnb", {}).get("figure")
            if output_figure:
                kind = "figure"
                part.options.update(output_figure)
            if kind in ("figure", "exercise"):
                counts[kind] += 1
                part.options["number"] = self.numbered(counts[kind])
        return parts

    def numbered(self, count: int) -> str:
        """Return the number of, say, the page's third figure: "2.3" in chapter 2, or else "3"."""
        return f"{self.number}.{count}" if self.number else str(count)


class Label(NamedTuple):
    """Something that the text can refer to: an equation, a heading, a figure or an exercise."""

    page: Page
    words: str  # what a reference to it says: "(2.1)", the heading, "Fig. 2.1" or "Exercise 2.1"
    number: str = ""  # such as "2.1"; a heading has none


class Book:
    """The book whose table of contents, _toc.yml, is in the folder `root`.

    `pages` has every page by its docname, in reading order.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        contents = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
        front_page = _Entry(contents["root"], is_chapter=False)
        self.pages: dict[str, Page] = {}
        chapter_count = 0
        for entry in [front_page, *_entries(contents)]:
            number = None
            if entry.is_chapter:
                chapter_count += 1
                number = chapter_count
            self.pages[entry.docname] = Page(entry.docname, root / f"{entry.docname}.md", number)

    @property
    def notebooks(self) -> dict[str, Page]:
        """The chapters and the templates, each by its file's name without the ".md"."""
        exported = {}
        for page in self.pages.values():
            if page.number or page.path.stem in (*PROJECTS, PRACTICAL):
                exported[page.path.stem] = page
        return exported

    @property
    def welcome(self) -> Page:
        """The notebook that JupyterLab opens first. It is not a page of the site."""
        return Page("book/welcome", self.root / "book" / "welcome.md")

    @cached_property
    def labels(self) -> dict[str, Label]:
        """Everything in the book that has a label, by that label."""
        labels = {}
        for page in self.pages.values():
            labels.update(_labels_on(page))
        return labels

    def label(self, name: str) -> Label:
        """Return what has this label. It is an error if nothing does."""
        if name not in self.labels:
            raise ExportError(f"Nothing in the book has the label {name!r}.")
        return self.labels[name]

    @property
    def terms(self) -> list[str]:
        """The terms that the glossary defines."""
        return _TERM.findall((self.root / "book" / "glossary.md").read_text("utf-8"))

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The entries of the bibliography, by the keys with which they are cited."""
        return read_sources(self.root / "book" / "references.bib")


def to_top(docname: str) -> str:
    """Return the relative address of the site's top folder from a page, such as "../"."""
    return "../" * docname.count("/")


class _Entry(NamedTuple):
    """A page, as the table of contents lists it."""

    docname: str
    is_chapter: bool


def _entries(branch: dict[str, Any], are_chapters: bool = False) -> Iterator[_Entry]:
    """Yield every page below one branch of the table of contents, in order.

    Here a "part" is a group of pages in _toc.yml, and not a `Part` of one page. The chapters are
    the pages that stand directly in a part that is marked `numbered`.
    """
    for part in branch.get("parts", []):
        yield from _entries(part, are_chapters=bool(part.get("numbered")))
    for page in branch.get("chapters", []) + branch.get("sections", []):
        yield _Entry(page["file"], are_chapters)
        yield from _entries(page)


def _labels_on(page: Page) -> dict[str, Label]:
    """Return the labelled equations, headings, figures and exercises of one page."""
    text = page.text
    labels = {}
    for count, equation in enumerate(EQUATION_LABEL.finditer(text), start=1):
        number = page.numbered(count)
        labels[equation["label"]] = Label(page, f"({number})", number)
    for heading in _HEADING_LABEL.finditer(text):
        labels[heading["label"]] = Label(page, heading["title"])
    for part in page.parts:
        # MyST calls this option "name" in a figure, and "label" in an exercise.
        name = part.options.get("name") or part.options.get("label")
        if name:
            word = "Exercise" if part.kind == "exercise" else "Fig."
            number = part.options.get("number", "")
            labels[name] = Label(page, f"{word} {number}", number)
    return labels
