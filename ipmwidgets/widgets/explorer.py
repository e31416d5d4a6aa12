"""`explore`: controls for the parameters of a model function, with pictures and numbers."""

import io
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import ipywidgets
from ipywidgets import Widget
from PIL import Image

from ipmwidgets.errors import ModelError
from ipmwidgets.plots.figure import Panels
from ipmwidgets.progress import PAGE_VARIABLE
from ipmwidgets.studies.model_functions import Build, Results
from ipmwidgets.widgets import PAGE_MIME_TYPE
from ipmwidgets.widgets.controls import Held
from ipmwidgets.widgets.frames import all_frames
from ipmwidgets.widgets.live import LiveView
from ipmwidgets.widgets.scene import Scene
from ipmwidgets.wording import listed


class Explorer:
    """An explorer. It shows itself when it is the last line of a cell."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._settings = scene, dict(scene.start)
        self._frame = scene.frame(self._settings)

    @property
    def model(self) -> Any:
        """The model at the present settings, or None if they make no valid one."""
        return self._frame.model

    @property
    def settings(self) -> dict[str, Any]:
        """The present value of each parameter that was given to `explore`."""
        return dict(self._settings)

    @property
    def widget(self) -> Widget:
        """The ipywidgets box, to put in a layout of your own."""
        return self._view.widget

    def update(self, **settings: Any) -> None:
        """Move controls from code."""
        controls = {control.name: control for control in self._scene.controls}
        for name, value in settings.items():
            if name not in controls:
                raise ModelError(f"There is no control {name!r}. Choose from {listed(controls)}.")
            controls[name].check(value)
        self._settings |= settings
        self._frame = self._scene.frame(self._settings)
        if "_view" in vars(self):
            self._view.show(self._settings, self._frame)

    @cached_property
    def _view(self) -> LiveView:
        view = LiveView(self._scene, self.update)
        view.show(self._settings, self._frame)
        return view

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        shown = self._frame.problem or ", ".join(f"{k} = {v}" for k, v in self._frame.texts)
        return f"<Explorer({settings}){shown and ': ' + shown}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if os.environ.get(PAGE_VARIABLE):
            bundle = {PAGE_MIME_TYPE: all_frames(self._scene)}
        else:
            bundle = self.widget._repr_mimebundle_(**options)
        return bundle | self._still() | {"text/plain": repr(self)}

    def _still(self) -> dict[str, Any]:
        """One picture of the panels, for viewers that run neither widgets nor scripts."""
        if not (pictures := self._frame.pictures):
            return {}
        width, height = pictures[0].size
        sheet = Image.new("RGB", (width * len(pictures), height))
        for position, picture in enumerate(pictures):
            sheet.paste(picture, (position * width, 0))
        sheet.quantize().save(encoded := io.BytesIO(), "png")
        return {"image/png": encoded.getvalue()}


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
        same name gets the setting too.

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
    return Explorer(Scene(build, panels, numbers, labels or {}, ranges))
