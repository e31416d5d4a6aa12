"""Explorers and workbenches as HTML. myst-nb finds `ExplorerRenderer` through an entry point."""

import base64
import hashlib
import json
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes

from ipmwidgets.display import PLAIN_TEXT
from ipmwidgets.plots.style import PANEL_INCHES, PIXELS_PER_INCH
from ipmwidgets.widgets import PAGE_MIME_TYPE, WORKBENCH_MIME_TYPE

FRAMES = "_frames"
WORKBENCH_PAGE = "book/workbench"


def frame_store(doctree_folder: Path) -> Path:
    """Pictures wait beside the doctrees, so that they last exactly as long as those do."""
    return Path(doctree_folder) / FRAMES


class ExplorerRenderer:
    mime_priority_overrides: ClassVar = [
        ("html", PAGE_MIME_TYPE, 1),
        ("html", WORKBENCH_MIME_TYPE, 1),
    ]

    @staticmethod
    def handle_mime(renderer: Any, data: Any, inline: bool) -> list[nodes.Element] | None:
        if data.mime_type not in (PAGE_MIME_TYPE, WORKBENCH_MIME_TYPE):
            return None
        env, content = renderer.renderer.sphinx_env, dict(data.content)
        top, is_workbench = "../" * env.docname.count("/"), data.mime_type == WORKBENCH_MIME_TYPE
        if is_workbench:
            name = f"{hashlib.sha256(content['picture'].encode()).hexdigest()[:12]}.png"
            files = {name: content["picture"]}
            html = workbench_html(content, f"{top}{FRAMES}/{name}", f"{top}{WORKBENCH_PAGE}.html")
        else:
            files = {f"{name}.webp": picture for name, picture in content.pop("files").items()}
            html = explorer_html(content, f"{top}{FRAMES}/")
        (store := frame_store(env.doctreedir)).mkdir(parents=True, exist_ok=True)
        for name, picture in files.items():
            (store / name).write_bytes(base64.b64decode(picture))
        return [nodes.raw("", html, format="html", ipm_frames=list(files), ipm_bench=is_workbench)]


def _json_script(content: dict[str, Any]) -> str:
    data = json.dumps(content, separators=(",", ":")).replace("<", r"\u003c")
    return f'<script type="application/json">{data}</script>'


def workbench_html(content: dict[str, Any], picture: str, page: str) -> str:
    """A picture and a number, which the workbench's script replaces."""
    image = f'<img src="{picture}" alt="The vital rates, and the kernel" loading="lazy">'
    return (
        f'<div class="ipm-workbench {PLAIN_TEXT}">{image if content["picture"] else ""}'
        f"<p>{escape(content['words'])} With JavaScript, this is a model that you can change.</p>"
        f"{_json_script(content['options'] | {'page': page})}</div>"
    )


def explorer_html(explorer: dict[str, Any], folder: str) -> str:
    """The starting frame, with controls that stay hidden until the script has wired them."""
    index = 0
    for control in explorer["controls"]:
        index = index * len(control["texts"]) + control["start"]
    frame = explorer["frames"][index]
    width, height = (round(inches * PIXELS_PER_INCH) for inches in PANEL_INCHES)
    pictures = "".join(
        f'<img src="{folder}{name}.webp" alt="{escape(text)}" width="{width}" height="{height}" '
        'loading="lazy">'
        for name, text in zip(frame["pictures"], explorer["descriptions"], strict=True)
    )
    numbers = escape(frame["problem"]) or "".join(
        f"<span>{escape(label)} = <b>{escape(value)}</b></span>"
        for label, value in frame["numbers"]
    )
    controls = "".join(map(_control_html, explorer["controls"]))
    reset = '<button type="button">Reset</button>' if controls else ""
    return (
        f'<div class="ipm-explorer {PLAIN_TEXT}" role="group" aria-label="Explorer">'
        f'<div class="ipm-controls" hidden>{controls}</div>'
        f'<div class="ipm-bar"><div class="ipm-numbers" role="status">{numbers}</div>'
        f'<div class="ipm-reset" hidden>{reset}</div></div>'
        f'<div class="ipm-pictures">{pictures}</div>'
        f'<div class="ipm-notes" role="status">{escape(" ".join(frame["notes"]))}</div>'
        f"{_json_script(explorer | {'folder': folder})}</div>"
    )


def _control_html(control: dict[str, Any]) -> str:
    texts, start = control["texts"], control["start"]
    if control["kind"] == "slider":
        field = f'<input type="range" min="0" max="{len(texts) - 1}" value="{start}">'
        field += f'<span class="ipm-value" aria-hidden="true">{escape(texts[start])}</span>'
    elif control["kind"] == "checkbox":
        field = f'<input type="checkbox"{" checked" * start}>'
    else:
        field = f"<select>{''.join(f'<option>{escape(text)}</option>' for text in texts)}</select>"
    return f"<label><span>{escape(control['label'])}</span>{field}</label>"
