"""An image of flat cells, which matplotlib's general resampling draws many times more slowly."""

from typing import Any

import numpy as np
from matplotlib.image import AxesImage
from matplotlib.transforms import Bbox, IdentityTransform


class Cells(AxesImage):
    def make_image(self, renderer: Any, magnification: float = 1, unsampled: bool = False) -> Any:
        """Give each pixel the colour of the cell under its middle."""
        left, right, bottom, top = self.get_extent()
        box = Bbox(self.get_transform().transform([[left, bottom], [right, top]]))
        seen = Bbox.intersection(box, self.axes.bbox)
        linear = self.axes.get_xscale() == self.axes.get_yscale() == "linear"
        plain = self.get_interpolation() == "nearest" and self.get_alpha() is None
        if unsampled or magnification != 1 or not (seen and linear and plain):
            return super().make_image(renderer, magnification, unsampled)
        colours = self.to_rgba(np.ma.asarray(self.get_array()), bytes=True)
        start, end = np.round(seen.min), np.round(seen.max)
        for along, count in enumerate(colours.shape[1::-1]):
            middles = np.arange(start[along], end[along]) + 0.5
            cells = count * (middles - box.p0[along]) / box.size[along]
            colours = colours.take(cells.astype(int), axis=1 - along, mode="clip")
        return colours, *start, IdentityTransform()
