"""A chapter as a plain notebook, which reads well in any JupyterLab.

Exercises, notes, equations, citations and cross-references become ordinary Markdown, and pictures
become attachments. Readings, hints and solutions are folded where the viewer can fold them. Markup
that has no plain form here is an error, never raw text in a notebook.
"""

import base64
import hashlib
import json
import mimetypes
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ipmwidgets.publish.contents import EQUATION_LABEL, Book, Page
from ipmwidgets.publish.feedback import Check, Prediction, folded
from ipmwidgets.publish.myst import ExportError, Part, parse

_ADMONITIONS = ("admonition", "note", "tip", "warning", "important")
_ROLE = re.compile(r"(?<!`)\{([\w:]+)\}`([^`]+)`")
_LINK = re.compile(r"\[([^\[\]]*)\]\(([\w./-]+)\.md(#[\w-]+)?\)")
_ON_CODE = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\{\.python\}")
_FILL_IN = "# To check an answer, put it in place of the three dots and run this cell."
# The SHA-256 of each data file that an earlier release wrote, and that has changed since.
_EARLIER_DATA = {"50fb35a373f7fdb6314af5b2c1fea4eda0fc8106762f24115b817b46699e6b32"}
Cell = dict[str, Any]


def course_files(book: Book, pages: list[Page], **options: bool) -> dict[Path, bytes]:
    """The notebooks of these pages, the welcome notebook and the data."""
    files = {
        Path(page.notebook): notebook_bytes(book, page, beside=pages, **options)
        for page in [book.welcome, *pages]
    }
    for path in sorted((book.root / "data").rglob("*")):
        if path.suffix in (".csv", ".md", ".txt"):
            files[path.relative_to(book.root)] = path.read_bytes()
    return files


def notebook_bytes(
    book: Book,
    page: Page,
    *,
    student: bool = False,
    checks: bool = True,
    beside: Collection[Page] = (),
) -> bytes:
    """The notebook of a page. Links to the pages `beside` it stay links; others become text."""
    try:
        cells = _Converter(book, page, student, checks, beside).cells()
    except ExportError as error:
        raise ExportError(f"{page.path.name}: {error}") from None
    for position, cell in enumerate(cells):
        cell |= {"id": f"cell-{position}", "source": cell["source"].splitlines(keepends=True)}
    metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    return _signed({"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5})


def is_untouched(content: bytes) -> bool:
    """Whether this file is exactly as some version of the export wrote it."""
    if hashlib.sha256(content).hexdigest() in _EARLIER_DATA:
        return True
    try:
        notebook = json.loads(content)
        del notebook["metadata"]["ipmwidgets"]
    except (ValueError, KeyError, TypeError):
        return False
    return _signed(notebook) == content


def _signed(notebook: dict[str, Any]) -> bytes:
    def written() -> bytes:
        return (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()

    notebook["metadata"]["ipmwidgets"] = {"checksum": hashlib.sha256(written()).hexdigest()}
    return written()


def _code(source: str, **metadata: Any) -> Cell:
    empty: Cell = {"execution_count": None, "outputs": []}
    return {"cell_type": "code", "metadata": metadata, "source": source, **empty}


def _markdown(source: str, **metadata: Any) -> Cell:
    return {"cell_type": "markdown", "metadata": metadata, "source": source.strip("\n")}


@dataclass
class _Converter:
    book: Book
    page: Page
    student: bool
    checks: bool
    beside: Collection[Page]
    cited: set[str] = field(default_factory=set)
    prediction: Prediction | None = None

    def cells(self) -> list[Cell]:
        cells: list[Cell] = []
        solving = False
        for part in self.page.parts:
            solving = solving or part.kind == "solution-start"
            if not (self.student and (solving or part.kind == "solution")):
                cells += self._cells(part)
            solving = solving and part.kind != "solution-end"
        if self.cited:
            entries = sorted(f"- {self.book.sources[key].full}" for key in self.cited)
            cells.append(_markdown("\n".join(["## References", "", *entries])))
        return cells

    def _cells(self, part: Part) -> list[Cell]:
        if part.kind == "code-cell":
            tags = part.options.get("tags", [])
            if "remove-cell" in tags:
                return []
            metadata: dict[str, Any] = {"tags": tags} if "raises-exception" in tags else {}
            if {"hide-input", "remove-input", "hide-cell"} & set(tags):
                metadata["jupyter"] = {"source_hidden": True}
            captions = [part.options["caption"]] if "caption" in part.options else []
            return [_code(part.body, **metadata), *(self._caption(part, c) for c in captions)]
        if part.kind == "figure":
            return [self._figure(part)]
        if part.kind == "exercise":
            return [_markdown(self._text(part)), *self._work(parse(part.body))]
        if part.kind in ("solution", "solution-start"):
            title = f"#### **Solution to {self.book.label(part.argument)[1]}**"
            heading = _markdown(title, **{"jp-MarkdownHeadingCollapsed": True})
            return [heading, *(cell for inner in parse(part.body) for cell in self._cells(inner))]
        sections = re.split(r"\n(?=#{1,3} )", text := self._text(part))
        return [_markdown(s) for s in (sections if part.kind == "text" else [text]) if s.strip()]

    def _work(self, inner: list[Part]) -> list[Cell]:
        """A cell in which to do an exercise, and one that checks it."""
        starter = "\n".join(part.body for part in inner if part.kind == "starter")
        calls = [Check(part).call() for part in inner if part.kind == "check"]
        if not (calls and self.checks):
            return [_code(starter)]
        return [_code(starter), _code("\n\n".join([_FILL_IN, *calls]))]

    def _text(self, part: Part) -> str:
        if part.kind == "text":
            return self._inline(part.body)
        if part.kind == "verbatim":
            return part.body
        if part.kind in ("solution-end", "starter", "check"):
            return ""
        if part.kind == "prediction":
            self.prediction = Prediction(part)
            choices = "".join(f"1. {choice.text}\n" for choice in self.prediction.choices)
            body = f"{self.prediction.question}{choices}"
            return self._text(Part("admonition", body, "Predict, and write down your choice"))
        if part.kind == "reading" and self.prediction:
            body = self._inline(self.prediction.answered(part.body))
            return folded("<b>What happens</b> (open this after you have tried)", body, "reading")
        body, title = "".join(map(self._text, parse(part.body))), self._inline(part.argument)
        if part.kind == "exercise":
            return f"### Exercise {part.options['number']}{title and ': ' + title}\n\n{body}"
        if part.kind == "hint":
            return folded("<b>Hint</b>", body, "hint")
        if part.kind not in _ADMONITIONS:
            raise ExportError(f"The directive {{{part.kind}}} has no plain form. Use Markdown.")
        if part.kind != "admonition":
            title, body = part.kind.capitalize(), f"{title}\n{body}".strip()
        lines = [f"**{title}**", "", *body.splitlines()]
        return "".join(f"> {line}".rstrip() + "\n" for line in lines)

    def _caption(self, part: Part, text: str) -> Cell:
        return _markdown(f"**Fig. {part.options['number']}.** {self._inline(text)}")

    def _figure(self, part: Part) -> Cell:
        path = self.page.path.parent / part.argument
        kind = mimetypes.guess_type(path)[0]
        if kind not in ("image/png", "image/jpeg", "image/gif") or not path.is_file():
            raise ExportError(f"The figure {part.argument} must be a PNG, JPEG or GIF file.")
        cell, alt = self._caption(part, part.body), part.options.get("alt", "")
        cell["source"] = f"![{alt}](attachment:{path.name})\n\n{cell['source']}"
        cell["attachments"] = {path.name: {kind: base64.b64encode(path.read_bytes()).decode()}}
        return cell

    def _inline(self, text: str) -> str:
        text = re.sub(r"^(\([\w:-]+\)=|%.*)\n", "", text, flags=re.MULTILINE)
        if self.page.number:
            text = re.sub(r"^# ", f"# {self.page.number}. ", text, flags=re.MULTILINE)
        text = EQUATION_LABEL.sub(self._tag, text)
        return _ROLE.sub(self._role, _LINK.sub(self._page_link, _ON_CODE.sub(r"\1", text)))

    def _tag(self, found: re.Match[str]) -> str:
        return rf"\tag{{{self.book.label(found[1])[1][1:-1]}}}" + "\n$$"

    def _role(self, found: re.Match[str]) -> str:
        role, content = found.groups()
        named = re.fullmatch(r"(.*?)\s*<(.*)>", content, re.DOTALL)
        words, target = named.groups() if named else ("", content)
        if role in ("cite:t", "cite:p"):
            keys = [key.strip() for key in content.split(",")]
            if missing := set(keys) - set(self.book.sources):
                raise ExportError(f"The bibliography has no entry {missing.pop()!r}.")
            self.cited.update(keys)
            sources = [self.book.sources[key] for key in keys]
            if role == "cite:t":
                return ", ".join(f"{source.authors} ({source.year})" for source in sources)
            return f"({'; '.join(f'{source.authors}, {source.year}' for source in sources)})"
        if role in ("eq", "numref", "ref"):
            page, usual = self.book.label(target)
            return self._link(words or usual, page)
        if role == "term":
            return words or target
        raise ExportError(f"The role {{{role}}} has no plain form. Use Markdown.")

    def _page_link(self, found: re.Match[str]) -> str:
        path = os.path.normpath(self.page.path.parent / f"{found[2]}.md")
        for page in self.book.pages.values():
            if os.path.normpath(page.path) == path:
                return self._link(found[1] or page.title, page)
        raise ExportError(f"The link to {found[2]}.md leads to no page of the book.")

    def _link(self, words: str, page: Page) -> str:
        return f"[{words}]({page.notebook})" if page in self.beside and page != self.page else words
