"""Figures, explorers and workbenches as HTML. myst-nb finds the renderer by an entry point."""

import base64
import hashlib
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes

from ipmwidgets.plots.figure import FIGURE_MIME_TYPE
from ipmwidgets.publish.contents import to_top
from ipmwidgets.support.display import PLAIN_TEXT
from ipmwidgets.widgets import PAGE_MIME_TYPE, WORKBENCH_MIME_TYPE
from ipmwidgets.widgets.explorer.markup import explorer_html, json_script

_OURS = PAGE_MIME_TYPE, WORKBENCH_MIME_TYPE, FIGURE_MIME_TYPE
FRAMES = "_frames"
WORKBENCH_PAGE = "book/workbench"


def frame_store(doctree_folder: Path) -> Path:
    """Pictures wait beside the doctrees, so that they last exactly as long as those do."""
    return Path(doctree_folder) / FRAMES


class ExplorerRenderer:
    mime_priority_overrides: ClassVar = [("html", kind, 1) for kind in _OURS]

    @staticmethod
    def handle_mime(renderer: Any, data: Any, inline: bool) -> list[nodes.Element] | None:
        if data.mime_type not in _OURS:
            return None
        env, content = renderer.renderer.sphinx_env, dict(data.content)
        top, is_workbench = to_top(env.docname), data.mime_type == WORKBENCH_MIME_TYPE
        if is_workbench:
            name = f"{hashlib.sha256(content['picture'].encode()).hexdigest()[:12]}.png"
            files = {name: content["picture"]}
            html = workbench_html(content, f"{top}{FRAMES}/{name}", f"{top}{WORKBENCH_PAGE}.html")
        else:
            files = {f"{name}.webp": picture for name, picture in content["files"].items()}
            sources = {name: f"{top}{FRAMES}/{name}.webp" for name in content["files"]}
            if data.mime_type == FIGURE_MIME_TYPE:
                html = figure_html(content["tiles"], sources)
            else:
                html = explorer_html(content, sources)
        (store := frame_store(env.doctreedir)).mkdir(parents=True, exist_ok=True)
        for name, picture in files.items():
            (store / name).write_bytes(base64.b64decode(picture))
        return [nodes.raw("", html, format="html", ipm_frames=list(files), ipm_bench=is_workbench)]


def workbench_html(content: dict[str, Any], picture: str, page: str) -> str:
    """A picture and a number, which the workbench's script replaces."""
    image = f'<img src="{picture}" alt="The vital rates, and the kernel" loading="lazy">'
    return (
        f'<div class="ipm-workbench {PLAIN_TEXT}">{image if content["picture"] else ""}'
        f"<p>{escape(content['words'])} With JavaScript, this is a model that you can change.</p>"
        f"{json_script(content['options'] | {'page': page})}</div>"
    )


def figure_html(tiles: list[dict[str, Any]], sources: dict[str, str]) -> str:
    """A still figure's panels: side by side as they were drawn, or stacked on a phone."""
    images = "".join(
        f'<img src="{sources[tile["name"]]}" alt="{escape(tile["words"])}" loading="lazy" '
        f'width="{tile["width"]}" height="{tile["height"]}" '
        f'style="--share:{tile["share"]:.5f};--own:{1.15 * tile["width"]:.0f}px">'
        for tile in tiles
    )
    width = tiles[0]["width"] / tiles[0]["share"]
    return f'<div class="ipm-figure" style="max-width:{width:.0f}px">{images}</div>'
