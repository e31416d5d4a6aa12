"""Changes to the pages that Jupyter Book's theme makes, so that they are lighter and accessible.

Jupyter Book uses Sphinx to build the web site of the textbook in book/. The theme supplies each
page's layout, scripts and styles. A "doctree" is Sphinx's parsed form of one page.
"""

import re
from pathlib import Path
from typing import Any, Protocol

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

# Jupyter Book adds scripts and styles for features that this book does not use. A file is dropped
# if its name, its type or the start of its text has one of these words. The scripts of Thebe, which
# runs code from a page, even raise errors. No page of ours can show a live widget's saved state.
_UNUSED = "thebe", "widget-state", "togglebutton", "togglehint", "toggleopen", "design"
# A script that is written into the page is known by its first characters alone, since further on
# it may hold any word by chance.
_START_OF_SCRIPT = 80

_EMPTY_TABLE_HEADING = re.compile(r"<th\b(?P<attributes>[^>]*)></th>")


class _PageFile(Protocol):
    """A script or a style sheet, as Sphinx lists it for a page's template.

    Sphinx's classes for these are private, and it has no documented way to take a file off a page.
    If it renames either attribute, the build stops with an AttributeError in `_is_unused`.
    """

    filename: str
    attributes: dict[str, str]


def setup(app: Sphinx) -> None:
    """Connect this file's functions to the events of a build."""
    app.connect("config-inited", _lighten_mathjax)
    app.connect("doctree-read", _mend_for_screen_readers)
    app.connect("html-page-context", _drop_unused_files, priority=900)  # after all have been added
    app.connect("build-finished", _empty_icon_script)


def _lighten_mathjax(app: Sphinx, config: Config) -> None:
    """Load only what we use of MathJax, which typesets equations: two thirds of its usual size."""
    config.mathjax_path = "mathjax/startup.js"
    settings = dict(config.mathjax3_config or {})
    settings["loader"] = {"load": ["input/tex", "output/chtml", "a11y/assistive-mml"]}
    config.mathjax3_config = settings


def _mend_for_screen_readers(app: Sphinx, doctree: nodes.document) -> None:
    """Give a picture its caption as alternative text, and leave no heading of a table empty."""
    for figure in doctree.findall(nodes.figure):
        for caption in figure.findall(nodes.caption):
            for image in figure.findall(nodes.image):
                image.setdefault("alt", caption.astext())
    # pandas writes the blank corner of a table as a heading. Here it becomes an ordinary cell.
    for raw in doctree.findall(nodes.raw):
        html = _EMPTY_TABLE_HEADING.sub(r"<td\g<attributes>></td>", raw.astext())
        raw[:] = [nodes.Text(html)]


def _drop_unused_files(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    for key in "script_files", "css_files":
        files = context[key]
        files[:] = [file for file in files if not _is_unused(file)]  # in place: Sphinx shares it


def _is_unused(file: _PageFile) -> bool:
    mime_type = file.attributes.get("type")
    start_of_script = str(file.attributes.get("body"))[:_START_OF_SCRIPT]
    description = f"{file.filename} {mime_type} {start_of_script}".lower()
    return any(word in description for word in _UNUSED)


def _empty_icon_script(app: Sphinx, error: Exception | None) -> None:
    """The theme loads 1.5 MB of script to redraw icons that its font already has.

    Its template names the file outright, so the file cannot be dropped, only emptied.
    """
    script = Path(app.outdir) / "_static/scripts/fontawesome.js"
    if script.exists():
        script.write_text("")
