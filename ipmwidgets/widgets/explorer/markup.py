"""An explorer's frames as HTML: a part of a page, or a file that works alone.

A *frame* is the pictures and numbers at one setting of the controls. frames.py computes them all.
"""

import json
from collections.abc import Mapping
from html import escape
from pathlib import Path

from ipmwidgets.plots.style import PIXELS_PER_INCH, panel_inches
from ipmwidgets.support.display import PLAIN_TEXT
from ipmwidgets.widgets.bundling import bundle
from ipmwidgets.widgets.explorer.frames import PageControl, PageExplorer, PageFrame, frame_key

SCRIPTS = Path(__file__).parent / "scripts"
STYLE = (SCRIPTS / "explorer.css").read_text("utf-8")

Addresses = Mapping[str, str]  # where the browser finds each picture, by its name


def script(entry: str) -> str:
    """Return one of the explorer's scripts, joined with all that it imports."""
    return bundle(SCRIPTS, entry)


def json_script(content: Mapping[str, object]) -> str:
    """Return an element that carries data for a script to read."""
    data = json.dumps(content, separators=(",", ":"))
    data = data.replace("<", r"\u003c")  # so that no text of the user's can close the element
    return f'<script type="application/json">{data}</script>'


def standalone(explorer: PageExplorer, title: str) -> str:
    """Return a whole web page, with the pictures, the style and the script inside it."""
    addresses = {name: f"data:image/webp;base64,{data}" for name, data in explorer["files"].items()}
    return (
        '<!doctype html><html lang="en" class="ipm-alone"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style>"
        f"<main><h1>{escape(title)}</h1>{explorer_html(explorer, addresses)}</main>"
        f"<script>{script('explorer.js')}</script></html>"
    )


def explorer_html(explorer: PageExplorer, addresses: Addresses) -> str:
    """Return the starting frame, with controls that stay hidden until the script has wired them."""
    controls = explorer["controls"]
    frame = explorer["frames"][frame_key([control["start"] for control in controls])]

    rows = "".join(_control_row(control) for control in controls)
    if explorer["picked"]:  # the reader picks one control at a time from a menu
        menu = _menu([control["label"] for control in controls])
        rows = _row("picker", "parameter", menu) + rows
    reset = '<button type="button">Reset</button>' if controls else ""
    pictures = _pictures(explorer, frame, addresses)
    data = json_script({**explorer, "files": addresses})
    return (
        f'<div class="ipm-explorer {PLAIN_TEXT}" role="group" aria-label="Explorer">'
        f'<div class="ipm-desk"><div class="ipm-controls" hidden>{rows}</div>'
        f'<div class="ipm-bar"><div class="ipm-numbers" role="status">{_numbers(frame)}</div>'
        f'<div class="ipm-reset" hidden>{reset}</div></div></div>'
        f'<div class="ipm-pictures ipm-columns-{explorer["columns"]}">{pictures}</div>'
        f'<div class="ipm-notes" role="status">{escape(" ".join(frame["notes"]))}</div>'
        f"{data}</div>"
    )


def _pictures(explorer: PageExplorer, frame: PageFrame, addresses: Addresses) -> str:
    width, height = panel_inches(explorer["columns"])
    size = f'width="{round(width * PIXELS_PER_INCH)}" height="{round(height * PIXELS_PER_INCH)}"'
    images = []
    for name in frame["pictures"]:
        description = escape(explorer["descriptions"][name])
        images.append(f'<img src="{addresses[name]}" alt="{description}" {size} loading="lazy">')
    return "".join(images)


def _numbers(frame: PageFrame) -> str:
    if frame["problem"]:
        return escape(frame["problem"])
    return "".join(
        f"<span>{escape(label)} = <b>{escape(value)}</b></span>"
        for label, value in frame["numbers"]
    )


def _control_row(control: PageControl) -> str:
    label = escape(control["label"])
    if control["kind"] == "slider":
        last_stop = len(control["texts"]) - 1
        slider = f'<input type="range" min="0" max="{last_stop}" value="{control["start"]}">'
        typed = f'<input class="ipm-value" size="6" aria-label="Type a value for {label}">'
        return _row("slider", label, slider, after=typed)
    if control["kind"] == "checkbox":
        checked = " checked" if control["start"] else ""
        return _row("checkbox", label, f'<input type="checkbox"{checked}>')
    return _row("choice", label, _menu(control["texts"]))


def _menu(texts: list[str]) -> str:
    options = "".join(f"<option>{escape(text)}</option>" for text in texts)
    return f"<select>{options}</select>"


def _row(kind: str, label: str, field: str, after: str = "") -> str:
    """Lay out one control. Every argument but `kind` is HTML."""
    labelled = f"<label><span>{label}</span>{field}</label>"
    return f'<div class="ipm-row ipm-{kind}">{labelled}{after}</div>'
