"""What is taken out of the theme's pages, or mended in them."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

# Thebe's scripts raise errors, and no page can show a live widget's state.
_UNUSED = "thebe", "widget-state", "togglebutton", "togglehint", "toggleopen", "design"


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _lighter_mathjax)
    app.connect("doctree-read", _mend_outputs)
    app.connect("html-page-context", _drop_unused, priority=900)
    app.connect("build-finished", _drop_icon_script)


def _lighter_mathjax(app: Sphinx, config: Config) -> None:
    """Load only the parts that we use, which are two thirds of the usual bundle."""
    config.mathjax_path = "mathjax/startup.js"
    parts = ["input/tex", "output/chtml", "a11y/assistive-mml"]
    config.mathjax3_config = (config.mathjax3_config or {}) | {"loader": {"load": parts}}


def _mend_outputs(app: Sphinx, doctree: nodes.document) -> None:
    """For screen readers: a cell's figure is described by its caption, and no heading is empty."""
    for figure in doctree.findall(nodes.figure):
        for caption in figure.findall(nodes.caption):
            for image in figure.findall(nodes.image):
                image.setdefault("alt", caption.astext())
    for raw in doctree.findall(nodes.raw):
        raw[:] = [nodes.Text(re.sub(r"<th\b([^>]*)></th>", r"<td\1></td>", raw.astext()))]


def _drop_unused(
    app: Sphinx,
    docname: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    def unused(file: Any) -> bool:
        about = f"{file.filename} {file.attributes.get('type')} {file.attributes.get('body')!s:.80}"
        return any(word in about.lower() for word in _UNUSED)

    for key in "script_files", "css_files":
        context[key][:] = [file for file in context[key] if not unused(file)]


def _drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    """The theme's template loads 1.5 MB of script to redraw icons that its font already has."""
    if (script := Path(app.outdir) / "_static/scripts/fontawesome.js").exists():
        script.write_text("")
