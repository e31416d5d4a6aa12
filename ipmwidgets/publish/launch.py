"""The links by which a reader of a chapter can download its notebook, or run it on Binder.

Binder is a free service that runs the notebooks of a public repository. The links are shown twice
on a chapter's web page: as icons in the header, and in words under the title.
"""

from html import escape
from typing import NamedTuple

from ipmwidgets.publish import downloads
from ipmwidgets.publish.contents import Page, to_top
from ipmwidgets.publish.repository import binder_link

_HOW_TO_RUN = "book/how-to-use.html#run-it"


class _Link(NamedTuple):
    url: str
    words: str
    icon: str  # its CSS classes in Font Awesome
    is_download: bool


def header_buttons(page: Page, repository: str) -> list[dict[str, str]]:
    """Return the links in the form in which sphinx-book-theme's template takes its buttons."""
    buttons = []
    for link in _links(page, repository):
        button = {
            "type": "link",
            "classes": "pst-navbar-icon",
            "url": link.url,
            "tooltip": link.words,
            "icon": link.icon,
        }
        buttons.append(button)
    return buttons


def paragraph(page: Page, repository: str) -> str:
    """Return the links as a paragraph of HTML, with one more link to the instructions."""
    html = ""
    for link in _links(page, repository):
        download = " download" if link.is_download else ""
        icon = f'<i class="{link.icon}" aria-hidden="true"></i>'
        html += f'<a href="{escape(link.url)}"{download}>{icon} {link.words}</a>'
    html += f'<a href="{to_top(page.docname)}{_HOW_TO_RUN}">How to run it</a>'
    return f'<p class="ipm-launch">{html}</p>'


def _links(page: Page, repository: str) -> list[_Link]:
    """Return a chapter's links. With "" as the repository's address, there is no link to Binder."""
    links = []
    if repository:
        url = binder_link(repository, page.notebook)
        links.append(_Link(url, "Run on Binder", "fas fa-rocket", is_download=False))
    # `to_top` gives the way from this page up to the site's top folder, such as "../".
    url = f"{to_top(page.docname)}{downloads.FOLDER}/{page.notebook}"
    links.append(_Link(url, "Download as a notebook", "fas fa-download", is_download=True))
    return links
