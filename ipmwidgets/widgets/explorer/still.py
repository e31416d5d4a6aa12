"""An explorer as one picture, for viewers that run no widgets, such as GitHub or a PDF."""

import io
import math
import textwrap

from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from ipmwidgets.widgets.explorer.canvas import Picture

# These lengths are all in pixels. Panels are drawn at twice the size at which they are shown.
_FONT_SIZE = 26
_LINE_SPACING = 10
_CHARACTER_WIDTH = 16
_LEFT_MARGIN = 12
_MARGIN = 8  # above and below the caption
_WIDTH_WITHOUT_PANELS = 1200


def still_picture(pictures: list[Picture], columns: int, caption: str) -> bytes:
    """Return a PNG file of the panels, in rows of `columns`, under a caption."""
    panel_width, panel_height = pictures[0].image.size if pictures else (_WIDTH_WITHOUT_PANELS, 0)
    columns = max(columns, 1)
    rows = math.ceil(len(pictures) / columns)
    width = panel_width * columns

    lines = textwrap.wrap(caption, width // _CHARACTER_WIDTH)
    caption_height = 2 * _MARGIN + (_FONT_SIZE + _LINE_SPACING) * len(lines)
    sheet = Image.new("RGB", (width, caption_height + panel_height * rows), "white")
    font = ImageFont.truetype(findfont("DejaVu Sans"), _FONT_SIZE)  # it comes with matplotlib
    ImageDraw.Draw(sheet).text(
        (_LEFT_MARGIN, _MARGIN), "\n".join(lines), fill="black", font=font, spacing=_LINE_SPACING
    )

    for position, picture in enumerate(pictures):
        row, column = divmod(position, columns)
        sheet.paste(picture.image, (column * panel_width, caption_height + row * panel_height))

    # 256 colours keep a saved notebook small. A live slider waits while they are chosen, so this
    # takes the quickest way of choosing.
    sheet = sheet.quantize(method=Image.Quantize.FASTOCTREE)
    encoded = io.BytesIO()
    sheet.save(encoded, "png")
    return encoded.getvalue()
