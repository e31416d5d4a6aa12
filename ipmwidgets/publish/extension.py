"""The Sphinx extension: working explorers, feedback, downloads and Binder links."""

import os
import shutil
from dataclasses import dataclass, field
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import DocumentError
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from ipmwidgets.publish import cache, downloads, glossary, repository, theme
from ipmwidgets.publish.contents import Book, Page, to_top
from ipmwidgets.publish.export import notebook_bytes
from ipmwidgets.publish.myst import ExportError
from ipmwidgets.publish.page import FRAMES, frame_store
from ipmwidgets.publish.source import page_source
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.widgets import bundling
from ipmwidgets.widgets.explorer import markup
from ipmwidgets.widgets.workbench.assets import STYLE, bundle

_HOW_TO_RUN = "book/how-to-use.html#run-it"


def _round_brackets() -> Any:
    return field(default_factory=lambda: BracketStyle(left="(", right=")"))


@dataclass
class _AuthorYear(AuthorYearReferenceStyle):
    """Citations as ecologists write them, in round brackets."""

    bracket_parenthetical: BracketStyle = _round_brackets()  # noqa: RUF009
    bracket_textual: BracketStyle = _round_brackets()  # noqa: RUF009


def setup(app: Sphinx) -> dict[str, Any]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", _AuthorYear)
    app.add_config_value("ipmwidgets_repository", "", "html")
    app.connect("config-inited", _configure, priority=400)
    app.connect("source-read", _read_source)
    app.connect("doctree-read", _link_terms)
    app.connect("build-finished", _write_downloads)
    app.connect("doctree-resolved", _finish_page)
    cache.setup(app)
    theme.setup(app)
    app.connect("html-page-context", _add_buttons, priority=900)
    app.connect("builder-inited", _write_scripts)
    app.connect("html-page-context", _add_workbench)
    app.add_js_file("explorer.js")
    app.add_js_file("book.js")
    app.add_css_file("explorer.css", priority=900)
    app.add_css_file("book.css", priority=900)
    app.add_css_file("feedback.css", priority=900)
    return {"parallel_read_safe": True}


def _configure(app: Sphinx, config: Config) -> None:
    os.environ[PAGE_VARIABLE] = "1"  # the kernels inherit it
    config.html_static_path.append(str(Path(__file__).parent / "static"))
    config.ipmwidgets_repository = repository.address(Path(app.srcdir)) or ""


def _write_scripts(app: Sphinx) -> None:
    if app.builder.format == "html":
        (static := Path(app.outdir) / "_static").mkdir(parents=True, exist_ok=True)
        scripts = {
            "workbench.js": bundle("page.js"),
            "explorer.js": markup.script("explorer.js"),
            "book.js": bundling.bundle(Path(__file__).parent / "scripts", "book.js"),
        }
        for name, script in scripts.items():
            (static / name).write_text(f"(() => {{{script}}})();", "utf-8")
        (static / "explorer.css").write_text(markup.STYLE, "utf-8")
        (static / "workbench.css").write_text(STYLE, "utf-8")


@lru_cache
def _book(app: Sphinx) -> Book:
    """One for the whole build, since finding its labels reads every page."""
    return Book(Path(app.srcdir))


def _exported(app: Sphinx, docname: str) -> Page | None:
    return next((p for p in _book(app).notebooks.values() if p.docname == docname), None)


def _read_source(app: Sphinx, docname: str, source: list[str]) -> None:
    try:
        source[0] = page_source(_book(app), docname, source[0])
    except ExportError as error:
        raise DocumentError(f"{docname}: {error}") from None


def _link_terms(app: Sphinx, doctree: nodes.document) -> None:
    if _exported(app, app.env.docname):
        glossary.link_terms(doctree, app.env.docname, _book(app).terms)


def _write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        downloads.write(_book(app), Path(app.outdir))


def _add_workbench(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    if doctree and any(node.get("ipm_bench") for node in doctree.findall(nodes.raw)):
        app.add_js_file("workbench.js")
        app.add_css_file("workbench.css", priority=900)


def _links(app: Sphinx, docname: str) -> list[dict[str, str]]:
    """Where a page can be downloaded or run, if it is one of the exported notebooks."""
    if (page := _exported(app, docname)) is None:
        return []
    url = f"{to_top(docname)}{downloads.FOLDER}/{page.notebook}"
    links = [{"url": url, "tooltip": "Download as a notebook", "icon": "fas fa-download"}]
    if address := app.config.ipmwidgets_repository:
        url = repository.binder_link(address, page.notebook)
        links.insert(0, {"url": url, "tooltip": "Run on Binder", "icon": "fas fa-rocket"})
    return links


def _finish_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    site = Path(app.outdir)
    for folder in FRAMES, downloads.FOLDER:
        (site / folder).mkdir(parents=True, exist_ok=True)
    for node in doctree.findall(nodes.raw):
        for name in node.get("ipm_frames", ()):
            shutil.copy(frame_store(app.doctreedir) / name, site / FRAMES)
    if page := _exported(app, docname):
        (site / downloads.FOLDER / page.notebook).write_bytes(notebook_bytes(_book(app), page))
        html = "".join(
            f'<a href="{escape(link["url"])}"{" download" * link["url"].startswith(".")}>'
            f'<i class="{link["icon"]}" aria-hidden="true"></i> {link["tooltip"]}</a>'
            for link in _links(app, docname)
        )
        html += f'<a href="{to_top(docname)}{_HOW_TO_RUN}">How to run it</a>'
        title = next(doctree.findall(nodes.title))
        title.parent.insert(1, nodes.raw("", f'<p class="ipm-launch">{html}</p>', format="html"))


def _add_buttons(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    buttons = [
        {"type": "link", "classes": "pst-navbar-icon", **link} for link in _links(app, docname)
    ]
    context["header_buttons"] = buttons + context.get("header_buttons", [])
