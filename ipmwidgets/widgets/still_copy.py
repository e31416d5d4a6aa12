"""The HTML of a widget's still copy, and the styles that show either it or the live widget.

The copy is plain HTML that is visible by default, because a notebook that is not trusted loses its
styles and scripts. It is the live widget that hides the copy, by a style that it carries.
"""

import base64
from html import escape
from typing import NamedTuple

from ipmwidgets.support.display import PLAIN_TEXT, as_html
from ipmwidgets.widgets.work import PlainSettings, Work

LIVE_CLASS = "ipm-awake"  # of the box around a live widget

# These selectors name a class of JupyterLab's; in any other viewer they match nothing.
_LIFELESS_OUTPUT = f".jp-OutputArea-child:not(:has(.{LIVE_CLASS}))"
# A trusted notebook with no kernel says "model not found" in place of the widget. This hides that.
_HIDE_DEAD_OUTPUT = f"<style>{_LIFELESS_OUTPUT}:has(+ * .ipm-asleep) {{ display: none; }}</style>"

_OUT_OF_DATE = (
    "The notebook is not recording these changes, as happens after the page is reloaded. "
    "Before you save, run this cell again and press Restore."
)
# A new copy and the style that expects it arrive a moment apart, which must raise no alarm.
_SECONDS_BEFORE_WARNING = 2
_MARKED = "border-left:4px solid #e69f00;padding:0.3em 0.6em"


class Snapshot(NamedTuple):
    """A widget as it is now.

    `words` are paragraphs of plain text, and `images` is HTML. `png` has all the pictures in one
    file, for an export such as PDF that takes no HTML; it is empty if there are none.
    """

    words: list[str]
    images: str
    png: bytes


def image_html(content: bytes, kind: str, description: str, width: int) -> str:
    """Return an element that holds a picture. `kind` is "png" or "jpeg"."""
    address = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return f'<img src="{address}" alt="{escape(description)}" width="{width}">'


def copy_html(snapshot: Snapshot, link: str, lost: Work | None, name: str, revision: int) -> str:
    """Return the copy. `name` is its own CSS class, and `revision` counts its renewals."""
    parts = []
    if lost is not None:
        parts.append(lost_work_html(lost))
    for paragraph in snapshot.words:
        parts.append(f"<p>{as_html(paragraph)}</p>")
    parts.append(f"<p>{snapshot.images}</p>")
    parts.append(_link_html("Its link", link))
    parts.append("<p><em>This is the last picture. Run the cell to move the controls.</em></p>")
    return (
        f'{_HIDE_DEAD_OUTPUT}<div class="{name} ipm-revision-{revision}">'
        f'<div class="ipm-asleep {PLAIN_TEXT}">{"".join(parts)}</div></div>'
    )


def live_style(name: str, revision: int) -> str:
    """Return the style that hides a copy, and warns if that copy is not the latest revision.

    JupyterLab renews an output only in the page that ran its cell. After a reload the widget lives
    on, but its copy stays as it was, and Python cannot tell. The browser can, by the copy's class.
    """
    # A style acts on the whole window, where a duplicate notebook may be open with no kernel.
    copy = f".{name}:not({_LIFELESS_OUTPUT} + * *)"
    return f"""<style>
{copy} .ipm-asleep {{ display: none; }}
{copy}:not(.ipm-revision-{revision})::before {{
  content: "{_OUT_OF_DATE}";
  display: block; {_MARKED};
  animation: ipm-not-yet {_SECONDS_BEFORE_WARNING}s;
}}
@keyframes ipm-not-yet {{ from, to {{ visibility: hidden; height: 0; padding: 0; }} }}
</style>"""


def lost_work_html(work: Work) -> str:
    """Return the notice of work that a new run of the cell has replaced."""
    sentence = f"Running this cell again undid your changes: {settings_text(work.changes)}."
    return (
        f'<div class="ipm-undone {PLAIN_TEXT}" role="status" style="{_MARKED};line-height:1.5">'
        f"<p><strong>{as_html(sentence)}</strong></p>"
        f"{_link_html('The link that restores them', work.link)}</div>"
    )


def settings_text(settings: PlainSettings) -> str:
    """Return settings as a list such as "establishment = 0.03, n = 50"."""
    return ", ".join(f"{name} = {value!r}" for name, value in settings.items())


def _link_html(title: str, link: str) -> str:
    if not link:
        return ""
    text = as_html(link)
    # A bare "workbench.html" leads nowhere, and any other scheme could run code.
    if link.startswith(("https://", "http://")):
        text = f'<a href="{escape(link)}">{text}</a>'
    return f'<p>{title}: <small style="word-break:break-all">{text}</small></p>'
