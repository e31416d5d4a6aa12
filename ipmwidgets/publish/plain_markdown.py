"""The MyST markup within a page's prose, rewritten as the ordinary Markdown of a notebook.

MyST is the dialect of Markdown in which the book (the textbook in book/) is written. On the book's
web site, the site builder Sphinx fills in citations, cross-references and the numbers of equations.
A notebook has no Sphinx, so here they are written out in full. A citation or a cross-reference is
written as a role, which is MyST's markup within a line: {name}`content`.
"""

import os
import re
from collections.abc import Collection

from ipmwidgets.publish.contents import EQUATION_LABEL, Book, Page
from ipmwidgets.publish.myst import ExportError

# A whole line that is either `(label)=` or `% a comment`.
_LABEL_OR_COMMENT = re.compile(r"^(\([\w:-]+\)=|%.*)\n", re.MULTILINE)
_START_OF_TITLE = re.compile(r"^# ", re.MULTILINE)
# `[A remark on the code.]{.python}`, which the site hides when a reader chooses to hide the code.
# The remark may have square brackets of its own, one level deep.
_REMARK_ON_CODE = re.compile(r"\[(?P<remark>(?:[^\[\]]|\[[^\[\]]*\])*)\]\{\.python\}")
# `[words](other-page.md#section)`, in which the words and the section may be missing.
_PAGE_LINK = re.compile(r"\[(?P<words>[^\[\]]*)\]\((?P<file>[\w./-]+\.md)(#[\w-]+)?\)")
# A role, unless a backtick comes just before it, as when one is shown as code.
_ROLE = re.compile(r"(?<!`)\{(?P<name>[\w:]+)\}`(?P<content>[^`]+)`")
# A role's content may be `words <target>`, to show other words than the target's own.
_WORDS_AND_TARGET = re.compile(r"(?P<words>.*?)\s*<(?P<target>.*)>", re.DOTALL)


class PlainMarkdown:
    """Converts the prose of one page, and collects in `cited` the keys of the works that it cites.

    `beside` lists the pages whose notebooks will be in the same folder, and so can be linked to.
    """

    def __init__(self, book: Book, page: Page, beside: Collection[Page]) -> None:
        self._book = book
        self._page = page
        self._beside = beside
        self.cited: set[str] = set()

    def convert(self, text: str) -> str:
        """Return a stretch of the page's prose as ordinary Markdown."""
        text = _LABEL_OR_COMMENT.sub("", text)
        if self._page.number:
            text = _START_OF_TITLE.sub(f"# {self._page.number}. ", text)
        text = EQUATION_LABEL.sub(self._end_of_equation, text)
        text = _REMARK_ON_CODE.sub(r"\g<remark>", text)
        text = _PAGE_LINK.sub(self._page_link, text)
        return _ROLE.sub(self._role, text)

    def _end_of_equation(self, found: re.Match[str]) -> str:
        """Return the closing $$ of an equation, with its number before it as a LaTeX tag."""
        number = self._book.label(found["label"]).number
        return f"\\tag{{{number}}}\n$$"

    def _role(self, found: re.Match[str]) -> str:
        """Return the plain form of a citation, a cross-reference or a term of the glossary."""
        role = found["name"]
        content = found["content"]
        if role in ("cite:t", "cite:p"):
            return self._citation(content, in_brackets=role == "cite:p")

        own_words = ""
        target = content
        with_own_words = _WORDS_AND_TARGET.fullmatch(content)
        if with_own_words:
            own_words = with_own_words["words"]
            target = with_own_words["target"]

        if role in ("eq", "numref", "ref"):
            # These refer to an equation, figure, exercise or heading. An unknown target is an
            # error. A label's `words` are what a reference shows, such as "Fig. 2.1".
            label = self._book.label(target)
            return self._link(own_words or label.words, label.page)
        if role == "term":
            return own_words or target
        raise ExportError(f"The role {{{role}}} has no plain form. Use Markdown.")

    def _citation(self, content: str, in_brackets: bool) -> str:
        """Return "A (2000), B (2001)" or "(A, 2000; B, 2001)", given keys with commas between."""
        keys = [key.strip() for key in content.split(",")]
        for key in keys:
            if key not in self._book.sources:
                raise ExportError(f"The bibliography has no entry {key!r}.")
        self.cited.update(keys)

        sources = [self._book.sources[key] for key in keys]
        if in_brackets:
            return "(" + "; ".join(f"{source.authors}, {source.year}" for source in sources) + ")"
        return ", ".join(f"{source.authors} ({source.year})" for source in sources)

    def _page_link(self, found: re.Match[str]) -> str:
        """Return a link to the top of a page's notebook, or only the words if there is none here.

        A link with no words of its own shows the page's title.
        """
        path = os.path.normpath(self._page.path.parent / found["file"])
        for page in self._book.pages.values():
            if os.path.normpath(page.path) == path:
                return self._link(found["words"] or page.title, page)
        raise ExportError(f"The link to {found['file']} leads to no page of the book.")

    def _link(self, words: str, page: Page) -> str:
        """Return the words as a link to another notebook if it will be there, or else as text."""
        if page in self._beside and page != self._page:
            return f"[{words}]({page.notebook})"
        return words
