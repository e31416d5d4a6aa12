"""The Sphinx extension that makes the book's site. _config.yml names it, and Sphinx calls `setup`.

The book is the textbook in book/, and its site is the web pages that Sphinx builds from it. On a
page, an "explorer" is a figure with controls, and a "workbench" is a model that a reader can edit.

Sphinx announces each stage of a build as an event, and calls the functions that are connected to
it. `setup` lists ours in the order in which they happen, and they follow in that order below. A
"doctree" is Sphinx's parsed form of one page, and a "docname" is the page's path without ".md".
"""

import os
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import DocumentError
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from ipmwidgets.publish import cache, downloads, glossary, launch, repository, theme
from ipmwidgets.publish.contents import Book, Page
from ipmwidgets.publish.export import notebook_bytes
from ipmwidgets.publish.myst import ExportError
from ipmwidgets.publish.page import copy_pictures, has_workbench
from ipmwidgets.publish.source import page_source
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.widgets import bundling
from ipmwidgets.widgets.explorer import markup
from ipmwidgets.widgets.workbench.assets import STYLE, bundle

_HERE = Path(__file__).parent

# Sphinx calls an event's functions, and links a page's style sheets, in order of priority. The
# usual priority is 500, so these put ours before or after those of the theme and other extensions.
_EARLY = 400
_LATE = 900


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect our functions to the build, and add our scripts and styles to every page."""
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", _RoundBracketCitations)
    app.add_config_value("ipmwidgets_repository", default="", rebuild="html")

    app.connect("config-inited", _configure, priority=_EARLY)
    app.connect("builder-inited", _write_scripts)
    app.connect("source-read", _expand_our_directives)
    app.connect("doctree-read", _link_terms)
    app.connect("doctree-resolved", _finish_page)
    app.connect("html-page-context", _add_workbench_script)
    app.connect("html-page-context", _add_header_buttons, priority=_LATE)
    app.connect("build-finished", _write_downloads)
    cache.setup(app)  # runs the pages' code, and keeps its results
    theme.setup(app)  # makes the theme's pages quicker to load, and accessible

    app.add_js_file("explorer.js")
    app.add_js_file("book.js")
    # The first style sheet is written by `_write_scripts`, and the other two are in static/.
    for style_sheet in "explorer.css", "book.css", "feedback.css":
        app.add_css_file(style_sheet, priority=_LATE)
    return {"parallel_read_safe": True}


def _configure(app: Sphinx, config: Config) -> None:
    # The processes that run the pages inherit this, and so know to make their output for the site.
    os.environ[PAGE_VARIABLE] = "1"
    config.html_static_path.append(str(_HERE / "static"))
    # The repository's public address is needed for links that run a chapter on Binder.
    config.ipmwidgets_repository = repository.address(Path(app.srcdir)) or ""


def _write_scripts(app: Sphinx) -> None:
    """Put our three scripts into the site, and the styles of explorers and workbenches."""
    if app.builder.format != "html":
        return
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    # Each of these calls joins one script and all that it imports into a single text.
    scripts = {
        "workbench.js": bundle("page.js"),
        "explorer.js": markup.script("explorer.js"),
        "book.js": bundling.bundle(_HERE / "scripts", "book.js"),
    }
    for name, script in scripts.items():
        # Each runs inside a function of its own, so that its names cannot clash with another's.
        (static / name).write_text("(() => {" + script + "})();", "utf-8")
    (static / "explorer.css").write_text(markup.STYLE, "utf-8")
    (static / "workbench.css").write_text(STYLE, "utf-8")


def _expand_our_directives(app: Sphinx, docname: str, source: list[str]) -> None:
    """Replace the book's own markup, such as hints and solutions, with Markdown and HTML.

    Sphinx passes a page's text as a list of one string, so that it can be replaced.
    """
    try:
        source[0] = page_source(_book(app), docname, source[0])
    except ExportError as error:
        raise DocumentError(f"{docname}: {error}") from None


def _link_terms(app: Sphinx, doctree: nodes.document) -> None:
    """Link terms to the glossary, in the chapters and the pages for students' own projects."""
    if _page_with_notebook(app, app.env.docname) is not None:
        glossary.link_terms(doctree, app.env.docname, _book(app).terms)


def _finish_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Put a page's pictures and notebook into the site, and link to the notebook from the page."""
    if app.builder.format != "html":
        return
    site = Path(app.outdir)
    # The pictures were stored beside Sphinx's parsed pages, so as to last as long as those do.
    copy_pictures(doctree, app.doctreedir, site)

    notebook_folder = site / downloads.FOLDER
    notebook_folder.mkdir(parents=True, exist_ok=True)
    page = _page_with_notebook(app, docname)
    if page is None:
        return
    (notebook_folder / page.notebook).write_bytes(notebook_bytes(_book(app), page))
    links = nodes.raw(
        rawsource="", text=launch.paragraph(page, app.config.ipmwidgets_repository), format="html"
    )
    title = next(doctree.findall(nodes.title))
    title.parent.insert(1, links)  # just after the title, which is the first in its section


def _add_workbench_script(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    """The workbench's script is large, so only a page that has a workbench loads it."""
    if doctree is not None and has_workbench(doctree):
        app.add_js_file("workbench.js")
        app.add_css_file("workbench.css", priority=_LATE)


def _add_header_buttons(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    """Put buttons to run or download a chapter before the theme's own."""
    page = _page_with_notebook(app, docname)
    our_buttons = (
        [] if page is None else launch.header_buttons(page, app.config.ipmwidgets_repository)
    )
    context["header_buttons"] = our_buttons + context.get("header_buttons", [])


def _write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        downloads.write(_book(app), Path(app.outdir))


@lru_cache
def _book(app: Sphinx) -> Book:
    """Return one `Book` for the whole build, since finding its labels reads every page."""
    return Book(Path(app.srcdir))


def _page_with_notebook(app: Sphinx, docname: str) -> Page | None:
    """Return the page of this name, or None if it is not one that is exported as a notebook."""
    for page in _book(app).notebooks.values():
        if page.docname == docname:
            return page
    return None


def _round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")")


@dataclass
class _RoundBracketCitations(AuthorYearReferenceStyle):
    """Citations as ecologists write them. _config.yml asks for this style by the name "round"."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round_brackets)
    bracket_textual: BracketStyle = field(default_factory=_round_brackets)
