"""The Sphinx extension: working explorers, notebook downloads and Binder links."""

import hashlib
import os
import shutil
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from ipmwidgets.progress import PAGE_VARIABLE
from ipmwidgets.publish import repository
from ipmwidgets.publish.contents import Book
from ipmwidgets.publish.export import notebook_bytes
from ipmwidgets.publish.page import FRAMES, frame_store
from ipmwidgets.widgets import markup
from ipmwidgets.widgets.workbench.assets import STYLE, bundle

_PACKAGE = Path(__file__).parents[1]
_DOWNLOADS = "notebooks"


def _round_brackets() -> Any:
    return field(default_factory=lambda: BracketStyle(left="(", right=")"))


@dataclass
class _AuthorYear(AuthorYearReferenceStyle):
    """Citations as ecologists write them, in round brackets."""

    bracket_parenthetical: BracketStyle = _round_brackets()  # noqa: RUF009
    bracket_textual: BracketStyle = _round_brackets()  # noqa: RUF009


def setup(app: Sphinx) -> dict[str, Any]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", _AuthorYear)
    app.add_config_value("ipmwidgets_fingerprint", "", "env")
    app.add_config_value("ipmwidgets_repository", "", "env")
    app.add_config_value("ipmwidgets_preview", "", "env")
    app.connect("config-inited", _configure, priority=400)
    app.connect("doctree-read", _describe_figures)
    app.connect("doctree-resolved", _finish_page)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("html-page-context", _add_buttons, priority=900)
    app.connect("builder-inited", _write_scripts)
    app.connect("html-page-context", _add_workbench)
    app.add_js_file("explorer.js")
    app.add_css_file("explorer.css", priority=900)
    app.add_css_file("book.css", priority=900)
    return {"parallel_read_safe": True}


def _configure(app: Sphinx, config: Config) -> None:
    os.environ[PAGE_VARIABLE] = "1"  # the kernels inherit it
    config.html_static_path.append(str(Path(__file__).parent / "static"))
    root = Path(app.srcdir)
    config.ipmwidgets_repository = repository.address(root) or ""
    # Executed chapters are cached by their own text alone, so key the cache on what they import.
    sources = [path for path in _PACKAGE.rglob("*.py") if path.parent.name != "publish"]
    sources += _PACKAGE.rglob("*.json")
    digest = hashlib.sha1(usedforsecurity=False)
    for path in sorted([*sources, *root.glob("data/*.csv"), *root.glob("data/*/*.txt")]):
        digest.update(path.read_bytes())
    config.ipmwidgets_fingerprint = fingerprint = digest.hexdigest()[:12]
    caches = Path(app.outdir).parent / "executed"
    if stale := set(caches.glob("*")) - {caches / fingerprint}:
        for folder in *stale, Path(app.outdir) / FRAMES, frame_store(app.doctreedir):
            shutil.rmtree(folder, ignore_errors=True)
    config.nb_execution_cache_path = str(caches / fingerprint)
    config.ipmwidgets_preview = only = os.environ.get("IPMWIDGETS_PREVIEW", "")
    if only:
        config.suppress_warnings.append("ref.numref")  # pages that do not run have no figures
        pages = (path.name for path in root.glob("book/**/*.md"))
        config.nb_execution_excludepatterns = [name for name in pages if not name.startswith(only)]


def _write_scripts(app: Sphinx) -> None:
    if app.builder.format == "html":
        (static := Path(app.outdir) / "_static").mkdir(parents=True, exist_ok=True)
        (static / "workbench.js").write_text(f"(() => {{{bundle('page.js')}}})();", "utf-8")
        (static / "explorer.js").write_text(
            f"(() => {{{markup.script('explorer.js')}}})();", "utf-8"
        )
        (static / "explorer.css").write_text(markup.STYLE, "utf-8")
        (static / "workbench.css").write_text(STYLE, "utf-8")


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


def _describe_figures(app: Sphinx, doctree: nodes.document) -> None:
    """A figure made by a cell has its caption as its alternative text."""
    for figure in doctree.findall(nodes.figure):
        for caption in figure.findall(nodes.caption):
            for image in figure.findall(nodes.image):
                image.setdefault("alt", caption.astext())


def _links(app: Sphinx, docname: str) -> list[dict[str, str]]:
    """Where a page can be downloaded or run, if it is one of the exported notebooks."""
    page = Book(Path(app.srcdir)).notebooks.get(Path(docname).name)
    if page is None or page.docname != docname:
        return []
    url = f"{'../' * docname.count('/')}{_DOWNLOADS}/{page.notebook}"
    links = [{"url": url, "tooltip": "Download as a notebook", "icon": "fas fa-download"}]
    if address := app.config.ipmwidgets_repository:
        url = repository.binder_link(address, page.notebook)
        links.insert(0, {"url": url, "tooltip": "Run on Binder", "icon": "fas fa-rocket"})
    return links


def _finish_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    site = Path(app.outdir)
    for folder in FRAMES, _DOWNLOADS:
        (site / folder).mkdir(parents=True, exist_ok=True)
    for node in doctree.findall(nodes.raw):
        for name in node.get("ipm_frames", ()):
            shutil.copy(frame_store(app.doctreedir) / name, site / FRAMES)
    if links := _links(app, docname):
        book = Book(Path(app.srcdir))
        page = book.notebooks[Path(docname).name]
        (site / _DOWNLOADS / page.notebook).write_bytes(notebook_bytes(book, page))
        html = "".join(
            f'<a href="{escape(link["url"])}"{" download" * link["url"].startswith(".")}>'
            f'<i class="{link["icon"]}" aria-hidden="true"></i> {link["tooltip"]}</a>'
            for link in links
        )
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


def _drop_thebe(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    """Jupyter Book always loads Thebe's scripts, which we do not use and which raise errors."""
    for key in "script_files", "css_files":
        context[key][:] = [
            file
            for file in context[key]
            if "thebe" not in f"{file.filename} {file.attributes.get('body', '')}".lower()
        ]
