"""A workbench as words and a picture, drawn by the library for viewers that run no scripts."""

import contextlib
import io
import warnings
from functools import partial

from PIL import Image

from ipmwidgets.analysis.internals import EvictionWarning
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, internals, linear_model
from ipmwidgets.plots import panels
from ipmwidgets.plots.figure import Panel, plot
from ipmwidgets.plots.style import DOTS_PER_INCH
from ipmwidgets.support.display import number
from ipmwidgets.widgets.still_copy import Snapshot, image_html, settings_text
from ipmwidgets.widgets.work import PlainSettings
from ipmwidgets.widgets.workbench import model_function
from ipmwidgets.widgets.workbench.settings import Settings

# The panel for each choice of the setting `view`. The library has none for one year's "flow".
_SURFACES: dict[str, Panel] = {
    "K": panels.kernel,
    "P": partial(panels.kernel, transition="P"),
    "F": partial(panels.kernel, transition="F"),
    "sensitivity": panels.sensitivity,
    "elasticity": panels.elasticity,
    "flow": panels.kernel,
}


def picture(model: IPM, view: str) -> bytes:
    """Return a PNG of the vital rates and the chosen surface, or no bytes if there is none."""
    try:
        figure = plot(model, "vital_rates", _SURFACES[view])
    except ModelError:
        # A model can have a kernel and yet no sensitivities, as when λ is 0.
        return b"" if view == "K" else picture(model, "K")
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DOTS_PER_INCH / 2)  # to keep a saved notebook small
    return file.getvalue()


def numbers(model: IPM) -> str:
    """Return the numbers that the scripts show above the kernel, with any faults of the mesh."""
    parts = []
    caption = "λ"
    if model.densities:  # the model is density dependent
        equilibrium = model.equilibrium()
        parts.append(f"{number(equilibrium.total)} individuals at equilibrium")
        caption = "λ when rare" if equilibrium.extinct else "λ at equilibrium"

    linear = linear_model(model)
    parts.append(f"{caption} = {number(linear.growth_rate)}")
    with contextlib.suppress(ModelError):  # there is no R0 if some individuals never die
        parts.append(f"R0 = {number(linear.net_reproductive_rate)}")
    return " ".join([", ".join(parts) + ".", *internals(linear).kernel.mesh_faults])


def snapshot(settings: Settings, changes: PlainSettings) -> Snapshot:
    """Return the workbench as a saved notebook shows it. `changes` differ from its start."""
    png = b""
    # The live widget has notes of its own, so no warning may appear under the cell.
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model = model_function.build(settings)
            png = picture(model, settings["view"])
            words = [numbers(model)]
        except ModelError as error:
            words = [str(error)]
    on_eviction = [str(each.message) for each in caught if each.category is EvictionWarning]
    words.extend(dict.fromkeys(on_eviction))  # each once
    if changes:
        words.append(f"Changed from the start: {settings_text(changes)}.")

    images = ""
    if png:
        width, _height = Image.open(io.BytesIO(png)).size
        images = image_html(png, "png", "The workbench's vital rates and kernel", width)
    return Snapshot(words, images, png)
