"""An explorer's frames as HTML: a part of a page, or a file that works alone."""

import json
from html import escape
from pathlib import Path
from typing import Any

from ipmwidgets.plots.style import PIXELS_PER_INCH, panel_inches
from ipmwidgets.support.display import PLAIN_TEXT
from ipmwidgets.widgets.bundling import bundle

SCRIPTS = Path(__file__).parent / "scripts"
STYLE = (SCRIPTS / "explorer.css").read_text("utf-8")


def script(entry: str) -> str:
    return bundle(SCRIPTS, entry)


def json_script(content: dict[str, Any]) -> str:
    data = json.dumps(content, separators=(",", ":")).replace("<", r"\u003c")
    return f'<script type="application/json">{data}</script>'


def standalone(explorer: dict[str, Any], title: str) -> str:
    sources = {name: f"data:image/webp;base64,{data}" for name, data in explorer["files"].items()}
    return (
        '<!doctype html><html lang="en" class="ipm-alone"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style>"
        f"<main><h1>{escape(title)}</h1>{explorer_html(explorer, sources)}</main>"
        f"<script>{script('explorer.js')}</script></html>"
    )


def explorer_html(explorer: dict[str, Any], sources: dict[str, str]) -> str:
    """The starting frame, with controls that stay hidden until the script has wired them."""
    controls = explorer["controls"]
    frame = explorer["frames"][",".join(str(control["start"]) for control in controls)]
    width, height = (round(x * PIXELS_PER_INCH) for x in panel_inches(explorer["columns"]))
    pictures = "".join(
        f'<img src="{sources[name]}" alt="{escape(explorer["descriptions"][name])}" '
        f'width="{width}" height="{height}" loading="lazy">'
        for name in frame["pictures"]
    )
    numbers = escape(frame["problem"]) or "".join(
        f"<span>{escape(label)} = <b>{escape(value)}</b></span>"
        for label, value in frame["numbers"]
    )
    rows = "".join(map(_control_html, controls))
    if explorer["picked"]:
        names = [control["label"] for control in controls]
        rows = _control_html({"kind": "picker", "label": "parameter", "texts": names}) + rows
    reset = '<button type="button">Reset</button>' if controls else ""
    return (
        f'<div class="ipm-explorer {PLAIN_TEXT}" role="group" aria-label="Explorer">'
        f'<div class="ipm-desk"><div class="ipm-controls" hidden>{rows}</div>'
        f'<div class="ipm-bar"><div class="ipm-numbers" role="status">{numbers}</div>'
        f'<div class="ipm-reset" hidden>{reset}</div></div></div>'
        f'<div class="ipm-pictures ipm-columns-{explorer["columns"]}">{pictures}</div>'
        f'<div class="ipm-notes" role="status">{escape(" ".join(frame["notes"]))}</div>'
        f"{json_script(explorer | {'files': sources})}</div>"
    )


def _control_html(control: dict[str, Any]) -> str:
    texts, label, kind, more = control["texts"], escape(control["label"]), control["kind"], ""
    if kind == "slider":
        field = f'<input type="range" min="0" max="{len(texts) - 1}" value="{control["start"]}">'
        more = f'<input class="ipm-value" size="6" aria-label="Type a value for {label}">'
    elif kind == "checkbox":
        field = f'<input type="checkbox"{" checked" * control["start"]}>'
    else:
        field = f"<select>{''.join(f'<option>{escape(text)}</option>' for text in texts)}</select>"
    return f'<div class="ipm-row ipm-{kind}"><label><span>{label}</span>{field}</label>{more}</div>'
