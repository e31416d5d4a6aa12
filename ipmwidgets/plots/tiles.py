"""A figure's picture, cut between its panels, so that a page can stack them on a phone."""

import base64
import hashlib
import io
import itertools
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from ipmwidgets.plots.description import described
from ipmwidgets.plots.style import DOTS_PER_INCH, PIXELS_PER_INCH

Part = tuple[Axes | None, Bbox]


def tiles(figure: Figure, picture: Image.Image) -> dict[str, Any]:
    """The pieces in reading order, each with its share of the width, and their files by name."""
    pieces, files, scale = [], {}, picture.width / figure.bbox.width
    _, *artists = figure.get_children()  # the first is the background
    parts: list[Part] = [
        (artist if isinstance(artist, Axes) and artist.get_label() != "<colorbar>" else None, box)
        for artist in artists
        if (box := artist.get_tightbbox())
    ]
    for row, bottom, top in _split(parts, 1, figure.bbox.height)[::-1]:
        for cell, left, right in _split(row, 0, figure.bbox.width):
            corners = left, figure.bbox.height - top, right, figure.bbox.height - bottom
            piece = picture.crop([round(scale * x) for x in corners]).convert("RGB")  # type: ignore[arg-type]
            piece.save(encoded := io.BytesIO(), "webp", lossless=True, method=1)
            name = hashlib.sha256(encoded.getvalue()).hexdigest()[:12]
            files[name] = base64.b64encode(encoded.getvalue()).decode()
            width, height = (round(x * PIXELS_PER_INCH / DOTS_PER_INCH) for x in piece.size)
            words = " ".join(described(ax) for ax, _ in cell if ax)
            sizes = {"width": width, "height": height, "share": piece.width / picture.width}
            pieces.append({"name": name, "words": words, **sizes})
    return {"tiles": pieces, "files": files}


def _split(parts: list[Part], along: int, end: float) -> list[tuple[list[Part], float, float]]:
    """Cut in the middle of each clear gap that has a panel next after it, and one before it."""
    groups: list[list[Part]] = []
    cuts, reach = [0.0], 0.0
    for ax, box in sorted(parts, key=lambda part: part[1].min[along]):
        if not groups:
            groups.append([])
        elif ax and box.min[along] >= reach and any(other for other, _ in groups[-1]):
            groups.append([])
            cuts.append((reach + box.min[along]) / 2)
        groups[-1].append((ax, box))
        reach = max(reach, box.max[along])
    bounds = itertools.pairwise([*cuts, end])
    return [(group, *ends) for group, ends in zip(groups or [[]], bounds, strict=True)]
