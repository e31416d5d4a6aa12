"""`explore`: controls for the parameters of a model function, with pictures and numbers."""

import io
import os
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets
from IPython import get_ipython
from IPython.display import DisplayHandle, display
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from ipmwidgets.errors import ModelError
from ipmwidgets.plots.figure import Panels
from ipmwidgets.studies.model_functions import Build, Results
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets import PAGE_MIME_TYPE
from ipmwidgets.widgets.explorer.canvas import Picture
from ipmwidgets.widgets.explorer.controls import Held
from ipmwidgets.widgets.explorer.frames import all_frames
from ipmwidgets.widgets.explorer.live import LiveView
from ipmwidgets.widgets.explorer.markup import standalone
from ipmwidgets.widgets.explorer.scene import Scene
from ipmwidgets.widgets.notebook import until_run_again


class Explorer:
    """An explorer. It shows itself when it is the last line of a cell."""

    def __init__(self, scene: Scene, name: str) -> None:
        self._scene, self._name, self._settings = scene, name, dict(scene.start)
        self._view: LiveView | None = None
        self._outputs: list[DisplayHandle] = []
        self._draw()

    @property
    def model(self) -> Any:
        """The model at the present settings, or None if they make no valid one."""
        return self._frame.model

    @property
    def settings(self) -> dict[str, Any]:
        """The present value of each parameter that has a control, or was given to `explore`."""
        return dict(self._settings)

    @property
    def widget(self) -> ipywidgets.Widget:
        """The ipywidgets box, to put in a layout of your own."""
        if self._view is None:
            self._view = LiveView(self._scene, self.update, self._keep_picture)
            self._draw()
        return self._view.widget

    def update(self, **settings: Any) -> None:
        """Move controls from code."""
        controls = {control.name: control for control in self._scene.controls}
        for name, value in settings.items():
            if name not in controls:
                raise ModelError(f"There is no control {name!r}. Choose from {listed(controls)}.")
            controls[name].check(value)
        self._settings |= settings
        self._draw()

    def save(self, path: str | os.PathLike[str], title: str | None = None) -> None:
        """Write one HTML file that works alone, and opens at the present settings.

        It holds a picture for each stop of the controls, so it needs no Python and no network.
        """
        path = Path(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise ModelError(f"An explorer is saved as a web page, so end {path.name!r} in .html.")
        if not path.parent.is_dir():
            raise ModelError(f"There is no folder {str(path.parent)!r}. Make it first.")
        page = standalone(all_frames(self._scene, self._settings), title or self._name)
        path.write_text(page, "utf-8")

    def close(self) -> None:
        """Release the widgets. Showing the explorer again makes new ones."""
        if self._view is not None:
            self._view.close()
        self._view, self._outputs = None, []

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        shown = self._frame.problem or ", ".join(f"{k} = {v}" for k, v in self._frame.texts)
        return f"<Explorer({settings}){shown and ': ' + shown}>"

    def _draw(self) -> list[Picture]:
        """Keep the frame, but not its pictures, which are large."""
        frame = self._scene.frame(self._settings, self._view.send if self._view else None)
        if self._view is not None:
            self._view.show(self._settings, frame)
        self._frame = replace(frame, pictures=[])
        return frame.pictures

    def _caption(self) -> str:
        shown = [
            f"{control.label} = {replace(control, start=value).text(value)}"
            for control in self._scene.controls
            if (value := self._settings[control.name]) is not control.start
            or not self._scene.picked
        ]
        numbers = self._frame.problem or ", ".join(f"{k} = {v}" for k, v in self._frame.texts)
        return ": ".join(filter(None, [", ".join(shown), numbers]))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if os.environ.get(PAGE_VARIABLE):
            bundle = {PAGE_MIME_TYPE: all_frames(self._scene, self._settings)}
        else:
            bundle = self.widget._repr_mimebundle_(**options)
        still = _sheet(self._draw(), self._scene.columns, self._caption())
        return bundle | {"image/png": still, "text/plain": repr(self)}

    def _ipython_display_(self) -> None:
        display(self._repr_mimebundle_(), raw=True)
        if self._view is None or not hasattr(get_ipython(), "kernel"):
            return
        self._outputs.append(output := display(self._asleep(), raw=True, display_id=True))

        def release() -> None:
            self._outputs = [each for each in self._outputs if each is not output]
            if not self._outputs:
                self.close()

        until_run_again(release)

    def _asleep(self) -> dict[str, str]:
        return {"text/html": self._view.asleep(self._caption()) if self._view else ""}

    def _keep_picture(self) -> None:
        for output in self._outputs:
            output.update(self._asleep(), raw=True)


def _sheet(pictures: list[Picture], columns: int, caption: str) -> bytes:
    """The panels under their settings and numbers, for viewers that run no widgets."""
    width, height = pictures[0].image.size if pictures else (1200, 0)
    across, font = max(columns, 1), ImageFont.truetype(findfont("DejaVu Sans"), 26)
    lines = textwrap.wrap(caption, width * across // 16)
    top, rows = 16 + 36 * len(lines), -(-len(pictures) // across)
    sheet = Image.new("RGB", (width * across, top + height * rows), "white")
    ImageDraw.Draw(sheet).text((12, 8), "\n".join(lines), "black", font, spacing=10)
    for i, picture in enumerate(pictures):
        sheet.paste(picture.image, (i % across * width, top + i // across * height))
    sheet.quantize().save(encoded := io.BytesIO(), "png")
    return encoded.getvalue()


def explore(
    build: Build,
    /,
    *,
    panels: Panels | None = None,
    numbers: Results | None = None,
    labels: Mapping[str, str] | None = None,
    **ranges: Any,
) -> Explorer:
    """Give a model function controls, and show what they do.

    Parameters
    ----------
    build
        A function whose keyword arguments are the parameters. It usually returns a model, but may
        return anything that the panels and numbers understand.
    panels
        Names from `ipm.panels`, or functions `(model, ax)`. By default the kernel, the stable
        distribution and reproductive value.
    numbers
        Names such as "growth_rate", or a dict of labels and functions of the model. By default λ,
        or the equilibrium of a density-dependent model.
    labels
        A readable label for any of the controls.
    **ranges
        A tuple (lowest, highest) or (lowest, highest, step) is a slider; a list, or a dict of
        labels and values, is a choice; a bool is a checkbox; any other value is held fixed. Each
        control starts at the function's default. A panel or a number that has a parameter of the
        same name gets the setting too. With no range at all, every parameter is given one.

    Returns
    -------
    Explorer
        It shows itself as the last line of a cell, and has the present `model` and `settings`.
    """
    build = build if callable(build) else getattr(build, "model", build)  # a fit will do
    for name, given in ranges.items():
        if isinstance(given, ipywidgets.fixed):
            ranges[name] = Held(given.value)
        elif isinstance(given, ipywidgets.Widget):
            raise ModelError(f"Give {name} a range, such as (0, 1), and not a widget.")
    name = getattr(getattr(build, "func", build), "__name__", "").replace("_", " ")
    scene = Scene(build, panels, numbers, labels or {}, ranges)
    return Explorer(scene, name.capitalize() if name[:1].isalpha() else "Explorer")
