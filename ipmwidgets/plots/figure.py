"""`ipm.plot`, which lays panels out in a still figure, and the look-up of panels by name.

A *panel* is a function `(model, ax)` that draws on one matplotlib axes. A figure is *still* if it
has no sliders, unlike an *explorer*, which `ipm.explore` makes.
"""

import io
import math
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from ipmwidgets.analysis.cohort import Cohort
from ipmwidgets.census.records import Census
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM
from ipmwidgets.plots import panels as built_in
from ipmwidgets.plots.census import fates, fates_by_year
from ipmwidgets.plots.style import DOTS_PER_INCH, PIXELS_PER_INCH, columns_for, panel_inches, styled
from ipmwidgets.plots.tiles import tiles
from ipmwidgets.studies.bifurcations import Bifurcation
from ipmwidgets.studies.comparisons import Comparison
from ipmwidgets.studies.year_elasticity import StochasticElasticity
from ipmwidgets.studies.year_projection import Fan
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import listed

# While the web pages of this library's textbook are built, a figure also offers itself in this
# form, which publish/page.py reads.
FIGURE_MIME_TYPE = "application/vnd.ipmwidgets.figure+json"

Panel = Callable[..., object]  # a function (model, ax), which may have further options
Panels = str | Panel | Sequence["Panels"]  # a panel's name, a panel, or a list of these

# The panels that draw each type of result, if the user names none.
_PANELS_OF_RESULTS: dict[type, Panels] = {
    Bifurcation: "bifurcation",
    Cohort: ["survivorship", "lifespan"],
    Comparison: "contributions",
    Fan: "fan",
    StochasticElasticity: "stochastic_elasticity",
}
# The names that can be asked for, besides those in `ipm.panels`.
_OTHER_NAMES: dict[str, Panels] = {
    "vital_rates": ["survival", "growth", "reproduction"],
    "fates": fates,
    "fates_by_year": fates_by_year,
}


def plot(model: object, *panels: Panels, columns: int | None = None) -> Figure:
    """Draw panels side by side in a still figure.

    Parameters
    ----------
    model
        A model, a census, or a result such as that of `ipm.ltre`. With panels of your own, it can
        be anything that they understand.
    *panels
        Each is the name of a panel in `ipm.panels`, or any function `(model, ax)`, or a list of
        these. With none, a model is shown by its kernel, stable distribution and reproductive
        value, and a census by who was counted as what.
    columns
        How many panels go in a row. By default it is two or three.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself as the last line of a notebook's cell. In a script, call its `show()` or
        `savefig(path)`.

    Examples
    --------
    >>> def life_expectancy(model, ax):
    ...     ax.plot(model.life_expectancy.by("size"))
    ...     ax.set(title="Life expectancy", xlabel="size", ylabel="censuses")
    >>> figure = ipm.plot(ipm.species.platte_thistle(), "survival", life_expectancy)
    >>> [ax.get_title("left") for ax in figure.axes]
    ['Survival', 'Life expectancy']
    """
    functions = panel_functions(panels)
    if not functions:
        functions = default_panels(model)

    count = len(functions)
    if columns is None:
        columns = columns_for(count)
    columns = max(1, min(columns, count))
    rows = math.ceil(count / columns)
    inches = _figure_inches(rows, columns)

    with styled():
        figure = Still(inches, layout=ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07))
        FigureCanvasAgg(figure)  # the canvas attaches itself, and can draw without a window
        for position, function in enumerate(functions, start=1):
            function(model, figure.add_subplot(rows, columns, position))
    return figure


def _figure_inches(rows: int, columns: int) -> tuple[float, float]:
    """Return the width and the height of a figure with a grid of panels."""
    width, height = panel_inches(columns)
    if rows == columns == 1:
        return 1.45 * width, 1.1 * height  # a lone panel has room to be larger
    return columns * width, rows * height


def panel_functions(panels: Panels) -> list[Panel]:
    """Return these panels as one flat list of functions, looking up any that is given by name."""
    if callable(panels):
        return [panels]
    if not isinstance(panels, str):
        functions = []
        for panel in panels:
            functions.extend(panel_functions(panel))
        return functions

    name = panels
    if name in _OTHER_NAMES:
        return panel_functions(_OTHER_NAMES[name])
    if name in built_in.__all__:
        return [getattr(built_in, name)]
    raise ModelError(
        f"There is no panel {name!r}. Choose from {listed([*built_in.__all__, *_OTHER_NAMES])}, "
        "or write a function (model, ax)."
    )


def default_panels(model: object) -> list[Panel]:
    """Return the panels that show a model, a census or a result, when the user names none.

    An explorer passes None if its first settings make no model, and gets a usual model's panels.
    """
    if isinstance(model, Census):
        has_several_years = "year" in model.data and model.data["year"].nunique() > 1
        return [fates, fates_by_year] if has_several_years else [fates]
    for result_type, panels in _PANELS_OF_RESULTS.items():
        if isinstance(model, result_type):
            return panel_functions(panels)
    if not isinstance(model, IPM | None):
        raise ModelError(
            f"Got {type(model).__name__} where a model was expected. Call a model function for its "
            "model; for anything else, name the panels that draw it."
        )

    if model is None or model.traits:
        return [built_in.kernel, built_in.stable_distribution, built_in.reproductive_value]
    if model.stages:  # with no trait, there is no axis to draw a kernel along
        return [built_in.stable_distribution, built_in.reproductive_value]
    return [built_in.projection]  # everyone is alike, so there is no structure to show


class Still(Figure):
    """A figure that shows itself once in a notebook, and that pyplot never has to close.

    It is made without pyplot, which would keep it in memory and show it a second time.
    """

    def draw(self, renderer: RendererBase) -> None:
        with styled():  # matplotlib settles ticks, and colours such as "C1", only as it draws
            super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Show the figure now: from within a loop in a notebook, or in a window from a script."""
        is_in_notebook = "ipykernel" in sys.modules
        if is_in_notebook:
            from IPython.display import display

            display(self)
            return

        from matplotlib import pyplot

        # Only pyplot opens windows. So it opens an empty one, and this figure moves in.
        window = pyplot.figure().canvas.manager
        assert window is not None
        window.canvas.figure = self
        self.set_canvas(window.canvas)
        pyplot.show()

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give Jupyter the figure's picture, and the width at which to show it, by MIME type."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=DOTS_PER_INCH)
        data: dict[str, Any] = {"image/png": picture.getvalue()}
        is_for_the_book = bool(os.environ.get(PAGE_VARIABLE))
        if is_for_the_book:
            with styled():
                # `tiles` cuts the picture between its panels, so that a phone can stack them.
                data[FIGURE_MIME_TYPE] = tiles(self, Image.open(picture))
        width = round(self.get_figwidth() * PIXELS_PER_INCH)
        return data, {"image/png": {"width": width}}
