"""A figure's picture, cut between its panels, so that a page can stack them on a phone.

The picture is cut first into rows, and then each row into tiles. Every cut runs through a clear
gap, so a panel keeps its labels and its colour bar. On a wide screen the tiles lie edge to edge,
and look like the one picture.
"""

import base64
import hashlib
import io
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from ipmwidgets.plots.description import describe_panel
from ipmwidgets.plots.drawing import is_colour_bar
from ipmwidgets.plots.style import DOTS_PER_INCH, PIXELS_PER_INCH

# The two directions, as indices into a point (x, y).
_ACROSS = 0
_UP = 1


class Tile(TypedDict):
    """One piece of a picture."""

    name: str  # the name of its file
    words: str  # what it shows, for a screen reader
    width: int  # the width and height are in a web page's pixels
    height: int
    share: float  # its width as a share of the whole picture's width


class TiledFigure(TypedDict):
    """The tiles in reading order, and by name their WebP files in base 64."""

    tiles: list[Tile]
    files: dict[str, str]


class _Item(NamedTuple):
    """Something in a figure, and the box that it fills. A colour bar or title has no `panel`."""

    panel: Axes | None
    box: Bbox


@dataclass
class _Strip:
    """The items that lie between two cuts, and the places of those cuts."""

    items: list[_Item]
    start: float
    end: float

    @property
    def panels(self) -> list[Axes]:
        return [item.panel for item in self.items if item.panel is not None]


def tiles(figure: Figure, picture: Image.Image) -> TiledFigure:
    """Cut up the picture of a figure that has been drawn, with a tile for each panel."""
    result = TiledFigure(tiles=[], files={})
    rows = _split(_items(figure), _UP, figure.bbox.height)
    for row in reversed(rows):  # matplotlib measures up from the bottom, and we read from the top
        for cell in _split(row.items, _ACROSS, figure.bbox.width):
            piece = _crop(picture, figure, row, cell)
            file = io.BytesIO()
            piece.save(file, "webp", lossless=True, method=1)  # method 0 is quickest, 6 smallest
            # A file is named after its content, so that equal tiles share one.
            name = hashlib.sha256(file.getvalue()).hexdigest()[:12]
            result["files"][name] = base64.b64encode(file.getvalue()).decode()
            tile = Tile(
                name=name,
                words=" ".join(describe_panel(panel) for panel in cell.panels),
                width=round(piece.width * PIXELS_PER_INCH / DOTS_PER_INCH),
                height=round(piece.height * PIXELS_PER_INCH / DOTS_PER_INCH),
                share=piece.width / picture.width,
            )
            result["tiles"].append(tile)
    return result


def _items(figure: Figure) -> list[_Item]:
    """Return everything in a figure that takes up room, apart from its background."""
    items = []
    for artist in figure.get_children():
        if artist is figure.patch:
            continue
        box = artist.get_tightbbox()
        if box is None:
            continue
        if isinstance(artist, Axes) and not is_colour_bar(artist):
            items.append(_Item(artist, box))
        else:
            items.append(_Item(panel=None, box=box))
    return items


def _split(items: list[_Item], direction: int, length: float) -> list[_Strip]:
    """Divide the stretch from 0 to `length` into strips, going across or up.

    There is a cut in the middle of the gap before a panel, if nothing reaches over that gap and the
    strip so far has a panel of its own. So a colour bar stays with the panel before it.
    """
    strip = _Strip(items=[], start=0.0, end=length)
    strips = [strip]
    reach = 0.0  # the farthest edge of any item so far
    for item in sorted(items, key=lambda item: item.box.min[direction]):
        near_edge = item.box.min[direction]
        if item.panel is not None and near_edge >= reach and strip.panels:
            cut = (reach + near_edge) / 2
            strip.end = cut
            strip = _Strip(items=[], start=cut, end=length)
            strips.append(strip)
        strip.items.append(item)
        reach = max(reach, item.box.max[direction])
    return strips


def _crop(picture: Image.Image, figure: Figure, row: _Strip, cell: _Strip) -> Image.Image:
    """Return the part of the picture that shows one cell of a row.

    The picture has more pixels than the figure's own coordinates, and counts them from the top.
    """
    scale = picture.width / figure.bbox.width
    left = round(scale * cell.start)
    right = round(scale * cell.end)
    top = round(scale * (figure.bbox.height - row.end))
    bottom = round(scale * (figure.bbox.height - row.start))
    return picture.crop((left, top, right, bottom)).convert("RGB")
