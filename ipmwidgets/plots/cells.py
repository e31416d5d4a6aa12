"""A quick way to draw a heat map, in which each cell of a table is a rectangle of one colour.

matplotlib's own image can be rotated, smoothed and blended, and pays for that in every drawing.
`ipm.explore` draws a heat map for each position of a slider, and needs none of those things.
"""

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.image import AxesImage
from matplotlib.transforms import Bbox, IdentityTransform, Transform


class Cells(AxesImage):
    """An image that looks like matplotlib's with `interpolation="nearest"`, and draws faster."""

    def make_image(  # type: ignore[override]
        self, renderer: RendererBase, magnification: float = 1, unsampled: bool = False
    ) -> tuple[np.ndarray, float, float, Transform]:
        """Give each pixel the colour of the cell under its middle.

        matplotlib calls this when it draws. It expects the pixels as an array of shape
        (height, width, 4), the x and y of their lower left corner, and a transform to apply to
        them. Any case but the plainest is left to matplotlib's own method.
        """
        left, right, bottom, top = self.get_extent()
        whole = Bbox(self.get_transform().transform([[left, bottom], [right, top]]))  # in pixels
        visible = Bbox.intersection(whole, self.axes.bbox)
        if unsampled or magnification != 1 or visible is None or not self._is_plain():
            return super().make_image(renderer, magnification, unsampled)

        colours = self.to_rgba(np.ma.asarray(self.get_array()), bytes=True)
        row_count, column_count = colours.shape[:2]
        first_x, first_y = np.round(visible.min)
        end_x, end_y = np.round(visible.max)
        columns = _cells_under(np.arange(first_x, end_x), whole.x0, whole.width, column_count)
        rows = _cells_under(np.arange(first_y, end_y), whole.y0, whole.height, row_count)
        # Rounding can put a pixel at the rim just outside the table, so it takes the last cell.
        pixels = colours.take(columns, axis=1, mode="clip").take(rows, axis=0, mode="clip")
        return pixels, first_x, first_y, IdentityTransform()

    def _is_plain(self) -> bool:
        """Return whether the cells are all of one size, with sharp edges and opaque colours."""
        is_linear = self.axes.get_xscale() == self.axes.get_yscale() == "linear"
        return is_linear and self.get_interpolation() == "nearest" and self.get_alpha() is None


def _cells_under(pixels: np.ndarray, start: float, length: float, count: int) -> np.ndarray:
    """Return the index of the cell under the middle of each pixel, along one axis.

    The `count` cells begin at the pixel `start` and cover `length` pixels. The length is negative
    if the axis runs backwards.
    """
    middles = pixels + 0.5
    return (count * (middles - start) / length).astype(int)
