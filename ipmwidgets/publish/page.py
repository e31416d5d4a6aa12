"""The figures, explorers and workbenches that a page's code displays, as HTML.

An explorer is a figure with controls, and a workbench is a model that a reader can edit. While
Sphinx builds the web site of the book (the textbook in book/), each of the three offers itself as
JSON, with its pictures inside in base 64. The JSON is marked with a MIME type (the name of a
format) of our own. Sphinx's extension myst-nb, which puts the output of cells on the pages, hands
that JSON to `ExplorerRenderer`. It finds the class by an entry point in pyproject.toml.

The pictures become files. They are stored when a page is read, and copied into the site when it is
written, which may be in a later build.
"""

import base64
import hashlib
import shutil
from html import escape
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, cast

from docutils import nodes
from myst_nb.core.render import MimeData, NbElementRenderer

from ipmwidgets.plots.figure import FIGURE_MIME_TYPE
from ipmwidgets.plots.tiles import Tile
from ipmwidgets.publish.contents import to_top
from ipmwidgets.support.display import PLAIN_TEXT
from ipmwidgets.widgets import PAGE_MIME_TYPE, WORKBENCH_MIME_TYPE
from ipmwidgets.widgets.explorer.frames import PageExplorer
from ipmwidgets.widgets.explorer.markup import explorer_html, json_script

FRAMES = "_frames"  # the name of the folder of pictures
_WORKBENCH_PAGE = "book/workbench.html"
_OUR_MIME_TYPES = PAGE_MIME_TYPE, WORKBENCH_MIME_TYPE, FIGURE_MIME_TYPE
# A figure's picture is cut between its panels into tiles. On a phone the tiles are stacked, and
# each may grow to this multiple of its own width.
_MOST_STRETCH = 1.15


class _Output(NamedTuple):
    """What a cell displayed: its HTML, and by file name its pictures in base 64."""

    html: str
    pictures: dict[str, str]


class ExplorerRenderer:
    """A plugin for myst-nb, which renders our MIME types. myst-nb fixes its members' names."""

    # An output may come in several types, and myst-nb takes the one with the lowest number.
    mime_priority_overrides: ClassVar = [("html", mime_type, 1) for mime_type in _OUR_MIME_TYPES]

    @staticmethod
    def handle_mime(
        renderer: NbElementRenderer, data: MimeData, inline: bool
    ) -> list[nodes.Element] | None:
        """Store an output's pictures and return its HTML. Return None if it is not one of ours."""
        if data.mime_type not in _OUR_MIME_TYPES:
            return None
        environment = renderer.renderer.sphinx_env
        assert environment is not None
        top = to_top(environment.docname)  # the way from this page to the site's top, such as "../"
        content = dict(cast(dict[str, Any], data.content))  # myst-nb's type hint leaves out JSON

        is_workbench = data.mime_type == WORKBENCH_MIME_TYPE
        if is_workbench:
            output = _workbench(content, top)
        else:
            output = _figure_or_explorer(content, data.mime_type, top)

        store = _picture_store(environment.doctreedir)
        store.mkdir(parents=True, exist_ok=True)
        for name, picture in output.pictures.items():
            (store / name).write_bytes(base64.b64decode(picture))

        node = nodes.raw(rawsource="", text=output.html, format="html")
        node["ipm_frames"] = list(output.pictures)  # for `copy_pictures`
        node["ipm_bench"] = is_workbench  # for `has_workbench`
        return [node]


def copy_pictures(doctree: nodes.document, doctree_folder: Path, site: Path) -> None:
    """Copy the pictures of one parsed page from their store into the site."""
    (site / FRAMES).mkdir(parents=True, exist_ok=True)
    for node in doctree.findall(nodes.raw):
        for name in node.get("ipm_frames", ()):
            shutil.copy(_picture_store(doctree_folder) / name, site / FRAMES)


def has_workbench(doctree: nodes.document) -> bool:
    """Return whether a parsed page shows a workbench."""
    return any(node.get("ipm_bench") for node in doctree.findall(nodes.raw))


def _picture_store(doctree_folder: Path) -> Path:
    """Pictures are kept beside Sphinx's parsed pages, so that they last exactly as long."""
    return Path(doctree_folder) / FRAMES


def _workbench(content: dict[str, Any], top: str) -> _Output:
    """Return a picture and a sentence, which the workbench's script replaces with the real thing.

    `content` has the "picture", the "words" and the script's "options". `top` is the address of
    the site's top folder from this page.
    """
    picture = content["picture"]
    name = hashlib.sha256(picture.encode()).hexdigest()[:12] + ".png"
    image = ""
    if picture:
        address = f"{top}{FRAMES}/{name}"
        image = f'<img src="{address}" alt="The vital rates, and the kernel" loading="lazy">'
    options = content["options"] | {"page": f"{top}{_WORKBENCH_PAGE}"}
    # The CSS classes in PLAIN_TEXT stop a "$" in the text from being typeset as mathematics.
    html = (
        f'<div class="ipm-workbench {PLAIN_TEXT}">{image}'
        f"<p>{escape(content['words'])} With JavaScript, this is a model that you can change.</p>"
        f"{json_script(options)}</div>"
    )
    return _Output(html, {name: picture})


def _figure_or_explorer(content: dict[str, Any], mime_type: str, top: str) -> _Output:
    """Return a still figure or an explorer. Both have their WebP pictures by name, as "files"."""
    pictures = {}
    addresses = {}
    for name, picture in content["files"].items():
        pictures[f"{name}.webp"] = picture
        addresses[name] = f"{top}{FRAMES}/{name}.webp"
    if mime_type == FIGURE_MIME_TYPE:
        return _Output(_figure_html(content["tiles"], addresses), pictures)
    return _Output(explorer_html(cast(PageExplorer, content), addresses), pictures)


def _figure_html(tiles: list[Tile], addresses: dict[str, str]) -> str:
    """Return a figure's tiles, which book.css sets side by side, or stacks on a phone."""
    # A tile's "share" is its fraction of the whole figure's width, and its "words" describe it.
    images = ""
    for tile in tiles:
        images += (
            f'<img src="{addresses[tile["name"]]}" alt="{escape(tile["words"])}" loading="lazy" '
            f'width="{tile["width"]}" height="{tile["height"]}" '
            f'style="--share:{tile["share"]:.5f};--own:{_MOST_STRETCH * tile["width"]:.0f}px">'
        )
    whole_width = tiles[0]["width"] / tiles[0]["share"]
    return f'<div class="ipm-figure" style="max-width:{whole_width:.0f}px">{images}</div>'
