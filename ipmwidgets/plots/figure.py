"""Still figures, made of the same panels as an explorer."""

import io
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
from ipmwidgets.studies.years import Fan
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import listed

FIGURE_MIME_TYPE = "application/vnd.ipmwidgets.figure+json"  # while the book is built
Panel = Callable[..., Any]
Panels = str | Panel | Sequence["Panels"]
_OF_RESULTS: dict[type, Panels] = {
    Bifurcation: "bifurcation",
    Cohort: ["survivorship", "lifespan"],
    Comparison: "contributions",
    Fan: "fan",
    StochasticElasticity: "stochastic_elasticity",
}
_OTHERS: dict[str, Panels] = {
    "vital_rates": ["survival", "growth", "reproduction"],
    "fates": fates,
    "fates_by_year": fates_by_year,
}


def panel_functions(panels: Panels) -> list[Panel]:
    """Look up the panels that are given by name."""
    if callable(panels):
        return [panels]
    if not isinstance(panels, str):
        return [function for panel in panels for function in panel_functions(panel)]
    if panels in _OTHERS:
        return panel_functions(_OTHERS[panels])
    if panels not in built_in.__all__:
        raise ModelError(
            f"There is no panel {panels!r}. Choose from {listed([*built_in.__all__, *_OTHERS])}, "
            "or write a function (model, ax)."
        )
    return [getattr(built_in, panels)]


def default_panels(model: object) -> list[Panel]:
    """The panels for a model, or for one that could not be built."""
    if isinstance(model, Census):
        several = "year" in model.data and model.ledger["year"].nunique() > 1
        return panel_functions(["fates", "fates_by_year"] if several else "fates")
    for kind, usual in _OF_RESULTS.items():
        if isinstance(model, kind):
            return panel_functions(usual)
    if not isinstance(model, IPM | None):
        raise ModelError(
            f"Got {type(model).__name__} where a model was expected. Call a model function for its "
            "model; for anything else, name the panels that draw it."
        )
    if model is not None and not model.traits and not model.stages:
        return panel_functions("projection")
    names = ["kernel"] * (model is None or bool(model.traits)) + [
        "stable_distribution",
        "reproductive_value",
    ]
    return panel_functions(names)


class Still(Figure):
    """A figure that shows itself once in a notebook, and that pyplot never has to close."""

    def draw(self, renderer: RendererBase) -> None:
        with styled():  # ticks, and colours such as "C1", are settled only now
            super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Show it now: from within a loop in a notebook, or in a window from a script."""
        if "ipykernel" in sys.modules:
            from IPython.display import display

            display(self)
        else:
            from matplotlib import pyplot

            manager = pyplot.figure().canvas.manager
            assert manager is not None
            manager.canvas.figure = self
            self.set_canvas(manager.canvas)
            pyplot.show()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=DOTS_PER_INCH)
        width = round(self.get_figwidth() * PIXELS_PER_INCH)
        data: dict[str, Any] = {"image/png": picture.getvalue()}
        if os.environ.get(PAGE_VARIABLE):
            with styled():
                data[FIGURE_MIME_TYPE] = tiles(self, Image.open(picture))
        return data, {"image/png": {"width": width}}


def plot(model: object, *panels: Panels, columns: int | None = None) -> Figure:
    """Draw panels side by side, by default two or three to a row. Return the matplotlib figure.

    A panel is the name of one in `ipm.panels`, or any function `(model, ax)`. With none, a model
    is shown by its kernel, stable distribution and reproductive value, and a census by who was
    counted as what.
    """
    functions = panel_functions(panels) or default_panels(model)
    columns = max(
        1, min(columns_for(len(functions)) if columns is None else columns, len(functions))
    )
    rows = -(-len(functions) // columns)
    width, height = panel_inches(columns)
    size = (1.45 * width, 1.1 * height) if len(functions) == 1 else (columns * width, rows * height)
    with styled():
        figure = Still(size, layout=ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07))
        FigureCanvasAgg(figure)
        for position, function in enumerate(functions, 1):
            function(model, figure.add_subplot(rows, columns, position))
    return figure
