"""`workbench`: the widget in a notebook, and what a page of the book needs to show it."""

import base64
import io
import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import anywidget
import traitlets

from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, internals
from ipmwidgets.plots.figure import plot
from ipmwidgets.plots.style import DOTS_PER_INCH
from ipmwidgets.support.display import number
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets import WORKBENCH_MIME_TYPE
from ipmwidgets.widgets.workbench import model_function
from ipmwidgets.widgets.workbench.assets import STYLE, bundle
from ipmwidgets.widgets.workbench.fitted import fit_dots, fit_settings
from ipmwidgets.widgets.workbench.settings import (
    SPEC,
    Settings,
    checked,
    read_link,
    start_settings,
    write_link,
)

if TYPE_CHECKING:
    from ipmwidgets.fitting.result import Fit


class _Widget(anywidget.AnyWidget):
    _esm = bundle("notebook.js") + "\nexport default { render };"
    _css = STYLE
    settings = traitlets.Dict().tag(sync=True)
    options = traitlets.Dict().tag(sync=True)


class Workbench:
    """A workbench. It shows itself when it is the last line of a cell."""

    def __init__(self, settings: Settings, options: dict[str, Any]) -> None:
        self._settings = settings
        self._options: dict[str, Any] = {**options, "start": dict(settings)}
        self._built: tuple[str, IPM | None] = ("", None)

    @property
    def settings(self) -> Settings:
        """The present value of every field and switch."""
        return dict(self._settings)

    @property
    def model(self) -> IPM | None:
        """The library's model at the present settings, or None if they make no valid one."""
        if self._built[0] != (code := self.code):
            try:
                self._built = code, model_function.build(self._settings)
            except ModelError:
                self._built = code, None
        return self._built[1]

    @property
    def code(self) -> str:
        """Python for a model function `my_species`, whose defaults are the present settings."""
        return model_function.code(self._settings)

    @property
    def link(self) -> str:
        """A link that restores the present settings, here or on the book's workbench page."""
        return write_link(self._settings, self._options["page"])

    @cached_property
    def widget(self) -> anywidget.AnyWidget:
        """The widget, to put in a layout of your own."""
        widget = _Widget(settings=self.settings, options=self._options)
        widget.observe(lambda change: self._settings.update(checked(change.new)), "settings")
        return widget

    def update(self, **settings: Any) -> None:
        """Change settings from code, as in ``bench.update(growth_slope=0.6)``."""
        self._settings = self._settings | checked(settings)
        if "widget" in vars(self):
            self.widget.settings = self.settings

    def __repr__(self) -> str:
        with warnings.catch_warnings(action="ignore"):
            return f"<Workbench: {self._in_words()}>"

    def _in_words(self) -> str:
        try:
            model = model_function.build(self._settings)
            if model.densities:
                words = f"{number(model.equilibrium().total)} individuals at equilibrium."
            else:
                words = f"λ = {number(model.growth_rate)}."
            return " ".join([words, *internals(model).linear.kernel.mesh_faults])
        except ModelError as error:
            return str(error)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, with a picture for viewers that run neither widgets nor scripts."""
        with warnings.catch_warnings(action="ignore"):  # the words and the widget say it all
            words, picture = self._in_words(), self._picture()
        shown: dict[str, Any] = {"text/plain": f"<Workbench: {words}>"}
        if os.environ.get(PAGE_VARIABLE):
            still = {"words": words, "picture": base64.b64encode(picture).decode()}
            options = self._options | {"start": self._settings}
            return shown | {WORKBENCH_MIME_TYPE: still | {"options": options}}
        if picture:
            shown["image/png"] = picture
        live, _ = self.widget._repr_mimebundle_(**options) or ({}, {})
        return live | shown

    def _picture(self) -> bytes:
        try:
            figure = plot(model_function.build(self._settings), "vital_rates", "kernel")
        except ModelError:
            return b""
        figure.savefig(picture := io.BytesIO(), format="png", dpi=DOTS_PER_INCH / 2)
        return picture.getvalue()


def workbench(
    start: "str | Fit" = "platte_thistle", *, show: Sequence[str] | None = None, **settings: Any
) -> Workbench:
    """Build a kernel by hand: drag or type vital rates, and watch the model follow.

    Parameters
    ----------
    start
        "platte_thistle", "monkshood", "herb", a link copied from a workbench, or a fit, whose
        census is then drawn behind the curves.
    show
        Only these parts, such as ``["survival", "growth", "fate"]``. The kernel and its numbers
        are always shown.
    **settings
        Values to start from in place of those of `start`, such as ``establishment=0.03``.

    Returns
    -------
    Workbench
        With `model`, `settings`, `code`, `link`, `update` and `widget`.
    """
    parts = SPEC["parts"] if show is None else [show] if isinstance(show, str) else list(show)
    if unknown := [part for part in parts if part not in SPEC["parts"]]:
        raise ModelError(f"There is no part {unknown[0]!r}. Choose from {listed(SPEC['parts'])}.")
    options: dict[str, Any] = {"show": parts, "dots": {}, "page": "workbench.html"}
    if isinstance(start, str):
        first = start_settings(start) if start in SPEC["starts"] else read_link(start)
        if page := start.strip().rpartition("#")[0]:
            options["page"] = page
    else:
        from ipmwidgets.fitting.result import Fit

        if not isinstance(start, Fit):
            raise ModelError(
                f"The workbench starts from {listed(SPEC['titles'])}, a link or a fit, and not "
                f"from {type(start).__name__}. For any other model function, use ipm.explore."
            )
        first, options["dots"] = fit_settings(start), fit_dots(start)
    return Workbench(first | checked(settings), options)
