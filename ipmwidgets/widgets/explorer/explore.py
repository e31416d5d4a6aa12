"""`explore`: controls for the parameters of a model function, with pictures and numbers.

A `Scene` (scene.py) computes a *frame*: the pictures and numbers at one setting of the controls. A
`LiveView` (live.py) shows frames in a running notebook. A `Keeper` (../keeper.py) puts the last
frame where it is seen when a saved notebook is opened without Python behind it.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets
from IPython.display import display

from ipmwidgets.errors import ModelError
from ipmwidgets.plots.figure import Panels
from ipmwidgets.studies.model_functions import Build, Results
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets import PAGE_MIME_TYPE
from ipmwidgets.widgets.explorer.canvas import Picture
from ipmwidgets.widgets.explorer.controls import Held, from_plain, to_plain
from ipmwidgets.widgets.explorer.frames import all_frames
from ipmwidgets.widgets.explorer.live import LiveView
from ipmwidgets.widgets.explorer.markup import standalone
from ipmwidgets.widgets.explorer.scene import Scene
from ipmwidgets.widgets.explorer.still import still_picture
from ipmwidgets.widgets.keeper import Keeper, Subject
from ipmwidgets.widgets.notebook import has_kernel
from ipmwidgets.widgets.still_copy import Snapshot
from ipmwidgets.widgets.versions import widget_view
from ipmwidgets.widgets.work import PlainSettings, Work


def explore(
    build: Build,
    /,
    *,
    panels: Panels | None = None,
    numbers: Results | None = None,
    labels: Mapping[str, str] | None = None,
    **ranges: object,
) -> "Explorer":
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

    Examples
    --------
    In a notebook this gives a slider, a picture and λ:

    >>> ipm.explore(ipm.species.platte_thistle, establishment=(0.01, 0.15), panels="kernel")
    <Explorer(establishment=0.067): λ = 1.3097>
    """
    if not callable(build):
        build = getattr(build, "model", build)  # a fit stands for its model function
    for name, given in ranges.items():
        if isinstance(given, ipywidgets.fixed):
            ranges[name] = Held(given.value)
        elif isinstance(given, ipywidgets.Widget):
            raise ModelError(f"Give {name} a range, such as (0, 1), and not a widget.")
    return Explorer(Scene(build, panels, numbers, labels or {}, ranges), _title(build))


def _title(build: Build) -> str:
    function = getattr(build, "func", build)  # the one inside a functools.partial
    name = getattr(function, "__name__", "").replace("_", " ")
    return name.capitalize() if name[:1].isalpha() else "Explorer"  # a lambda has no name


class Explorer:
    """Controls for a model function, from `ipm.explore`. It shows itself as a cell's last line.

    Examples
    --------
    >>> explorer = ipm.explore(ipm.species.platte_thistle, establishment=(0, 0.2), panels=[])
    >>> explorer.settings
    {'establishment': 0.067}
    >>> round(explorer.model.growth_rate, 4)
    1.3097
    """

    def __init__(self, scene: Scene, title: str) -> None:
        self._scene = scene
        self._title = title
        self._settings = dict(scene.start)
        self._view: LiveView | None = None  # made when it is first needed
        subject = Subject(self._plain_settings, lambda: "", self._snapshot, self._restore)
        self._keeper = Keeper(subject, on_last_release=self.close)
        self._draw()

    @property
    def model(self) -> Any:
        """What the model function returns at the present settings, or None if it fails there."""
        return self._frame.model

    @property
    def settings(self) -> dict[str, Any]:
        """The present value of each parameter that has a control, or was given to `explore`."""
        return dict(self._settings)

    @property
    def widget(self) -> ipywidgets.Widget:
        """The ipywidgets box, to put in a layout of your own."""
        if self._view is None:
            self._view = LiveView(self._scene, self._on_move, self._keeper.renew_copies)
            self._draw()
        return self._view.widget

    def update(self, **settings: object) -> None:
        """Move controls from code.

        Parameters
        ----------
        **settings
            A new value for any control, by the name of its parameter.

        Examples
        --------
        >>> explorer = ipm.explore(ipm.species.platte_thistle, establishment=(0, 0.2), panels=[])
        >>> explorer.update(establishment=0.082)
        >>> explorer
        <Explorer(establishment=0.082): λ = 1.3844>
        """
        controls = {control.name: control for control in self._scene.controls}
        for name, value in settings.items():
            if name not in controls:
                raise ModelError(f"There is no control {name!r}. Choose from {listed(controls)}.")
            controls[name].check(value)
        self._settings |= settings
        self._draw()

    def save(self, path: str | os.PathLike[str], title: str | None = None) -> None:
        """Write one HTML file that works alone, and opens at the present settings.

        Each slider takes only a few values there, and the file holds the pictures for all of them.
        So it needs no Python and no network.

        Parameters
        ----------
        path
            The file, whose name ends in ".html". One that exists is replaced.
        title
            The page's heading. By default it is the name of the model function.

        Examples
        --------
        >>> thistle = ipm.species.platte_thistle
        >>> explorer = ipm.explore(thistle, survival_slope=[0.7, 0.85, 1.0], panels="survival")
        >>> explorer.save("thistle.html", title="Survival of the Platte thistle")
        """
        path = Path(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise ModelError(f"An explorer is saved as a web page, so end {path.name!r} in .html.")
        if not path.parent.is_dir():
            raise ModelError(f"There is no folder {str(path.parent)!r}. Make it first.")
        page = standalone(all_frames(self._scene, self._settings), title or self._title)
        path.write_text(page, "utf-8")

    def close(self) -> None:
        """Release the widgets. Showing the explorer again makes new ones.

        Examples
        --------
        >>> explorer = ipm.explore(ipm.species.platte_thistle, establishment=(0, 0.2), panels=[])
        >>> explorer.close()
        """
        self._keeper.close()
        if self._view is not None:
            self._view.close()
        self._view = None

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        if self._frame.readout:
            return f"<Explorer({settings}): {self._frame.readout}>"
        return f"<Explorer({settings})>"

    def _draw(self) -> list[Picture]:
        """Make the frame for the present settings, show it if there is a view, and keep it."""
        if self._view is None:
            frame = self._scene.frame(self._settings)
        else:
            frame = self._scene.frame(self._settings, self._view.send)
            self._view.show(self._settings, frame)
        self._frame = replace(frame, pictures=[])  # the pictures are large
        return frame.pictures

    def _caption(self) -> str:
        """Return the settings and the numbers, for a picture that is shown with no controls."""
        settings = []
        for control in self._scene.controls:
            value = self._settings[control.name]
            # If there are so many controls that they are picked from a menu, name only those moved.
            if not self._scene.picked or value is not control.start:
                moved = control.starting_at(value)  # which shows enough decimals for this value
                settings.append(f"{control.label} = {moved.text(value)}")
        parts = [", ".join(settings), self._frame.readout]
        return ": ".join(part for part in parts if part)

    # IPython calls the next two methods to show an object.

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        """Offer several forms, of which a viewer shows the richest that it knows."""
        forms: dict[str, object]
        if os.environ.get(PAGE_VARIABLE):  # set while notebooks are being built into web pages
            forms = {PAGE_MIME_TYPE: all_frames(self._scene, self._settings)}
        else:
            forms = widget_view(self.widget)
        forms["image/png"] = still_picture(self._draw(), self._scene.columns, self._caption())
        forms["text/plain"] = repr(self)
        return forms

    def _ipython_display_(self) -> None:
        """Show the explorer, and under it the copy that a saved notebook shows instead."""
        if os.environ.get(PAGE_VARIABLE) or not has_kernel():
            display(self._repr_mimebundle_(), raw=True)
        else:
            self._keeper.show(self.widget)

    # The rest keeps the reader's work.

    def _on_move(self, **settings: object) -> None:
        self.update(**settings)
        if settings:  # there are none if the reader has only picked another control
            self._keeper.record()

    def _plain_settings(self) -> PlainSettings:
        controls = self._scene.controls
        return {each.name: to_plain(each, self._settings[each.name]) for each in controls}

    def _snapshot(self) -> Snapshot:
        assert self._view is not None  # the keeper asks only while the explorer is on show
        caption = self._caption()
        png = still_picture(self._view.pictures, self._scene.columns, caption)
        return Snapshot([caption, *self._frame.notes], self._view.images_html(), png)

    def _restore(self, work: Work) -> None:
        controls = {control.name: control for control in self._scene.controls}
        settings = {name: control.start for name, control in controls.items()}
        for name, value in work.changes.items():
            if name not in controls:
                raise ModelError(f"This explorer has no control {name!r}.")
            settings[name] = from_plain(controls[name], value)
        self.update(**settings)
