"""`workbench` and its result: the widget in a notebook, or what a page needs to show one.

The settings are the values of a workbench's fields and switches. The scripts are the JavaScript in
scripts/, which computes and draws the model in the browser. The book is this library's textbook,
which is published as web pages. SPEC holds the contents of settings.json.
"""

import base64
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import anywidget
import traitlets
from IPython.display import display

from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, internals
from ipmwidgets.support.display import number
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets import WORKBENCH_MIME_TYPE
from ipmwidgets.widgets.keeper import Keeper, Subject
from ipmwidgets.widgets.notebook import has_kernel, in_turn
from ipmwidgets.widgets.still_copy import Snapshot
from ipmwidgets.widgets.work import Work
from ipmwidgets.widgets.workbench import model_function, still
from ipmwidgets.widgets.workbench.assets import STYLE, bundle
from ipmwidgets.widgets.workbench.fitted import fit_dots, fit_settings
from ipmwidgets.widgets.workbench.links import page_of, read_link, write_link
from ipmwidgets.widgets.workbench.settings import SPEC, Settings, Value, checked, start_settings

if TYPE_CHECKING:
    from ipmwidgets.fitting.result import Fit

# A notebook does not know where the book is published, so its links name only the page.
_DEFAULT_PAGE = "workbench.html"


class _Options(TypedDict):
    """What the scripts are told besides the settings. See `Options` in scripts/types.d.ts."""

    show: list[str]
    dots: Mapping[str, object]
    page: str


class _Widget(anywidget.AnyWidget):
    """The scripts in a notebook. A change to `settings` on either side reaches the other."""

    _esm = bundle("notebook.js") + "\nexport default { render };"
    _css = STYLE
    settings = traitlets.Dict().tag(sync=True)
    options = traitlets.Dict().tag(sync=True)
    changes_received = traitlets.Int().tag(sync=True)

    @traitlets.observe("settings")
    def _count_change(self, change: object) -> None:
        self.changes_received += 1


class Workbench:
    """A kernel to build by hand, made by `ipm.workbench`.

    It shows itself when it is the last line of a cell. Its attributes follow whatever is then
    dragged or typed.

    Attributes
    ----------
    settings : dict
        The present value of every field and switch.
    model : IPM or None
        The library's model at those settings.
    code : str
        Python for that model.
    link : str
        A link that restores the settings.
    widget : anywidget.AnyWidget
        The widget, to put in a layout of your own.

    Examples
    --------
    >>> bench = ipm.workbench("platte_thistle")
    >>> bench
    <Workbench: λ = 1.3097.>
    >>> bench.settings["establishment"]
    0.067
    >>> ipm.workbench(bench.link).settings == bench.settings
    True
    """

    def __init__(self, settings: Settings, options: _Options) -> None:
        self._settings = settings
        self._page = options["page"]
        self._options: dict[str, object] = {**options, "start": dict(settings)}
        # The model is kept with the code that built it, and is rebuilt only when that code changes.
        self._model: IPM | None = None
        self._code_of_model = ""
        subject = Subject(self._plain_settings, self._link, self._snapshot, self._restore)
        self._keeper = Keeper(subject)

    @property
    def settings(self) -> Settings:
        """The present value of every field and switch."""
        return dict(self._settings)

    @property
    def model(self) -> IPM | None:
        """The library's model at the present settings, or None if they make no valid one."""
        code = self.code
        if code != self._code_of_model:
            try:
                self._model = model_function.build(self._settings)
            except ModelError:
                self._model = None
            self._code_of_model = code
        return self._model

    @property
    def code(self) -> str:
        """Python for a model function `my_species`, whose defaults are the present settings."""
        return model_function.code(self._settings)

    @property
    def link(self) -> str:
        """A link that restores the present settings, here or on the book's workbench page."""
        return write_link(self._settings, self._page)

    @cached_property
    def widget(self) -> anywidget.AnyWidget:
        """The widget, to put in a layout of your own."""
        widget = _Widget(settings=self.settings, options=self._options)
        widget.observe(lambda change: self._follow(change.new), names="settings")
        # The scripts send one kind of message, which says that the settings have come to rest.
        widget.on_msg(in_turn(lambda *message: self._keeper.renew_copies()))
        return widget

    def update(self, **settings: Value) -> None:
        """Change some settings from code. A workbench that is on show follows at once.

        Parameters
        ----------
        **settings
            New values, by the names in `settings`. If any is refused, nothing changes.

        Examples
        --------
        >>> bench = ipm.workbench("platte_thistle")
        >>> bench.update(establishment=0.03)
        >>> bench
        <Workbench: λ = 1.0648.>
        """
        self._settings = self._settings | checked(settings)
        widget_exists = "widget" in vars(self)  # where `cached_property` keeps it
        if widget_exists:
            self.widget.settings = self.settings

    def __repr__(self) -> str:
        with warnings.catch_warnings(action="ignore"):
            return f"<Workbench: {self._in_words()}>"

    def _ipython_display_(self) -> None:
        """Show the workbench, and under it the copy that a saved notebook shows instead."""
        if os.environ.get(PAGE_VARIABLE) or not has_kernel():
            display(self._repr_mimebundle_(), raw=True)
        else:
            self._keeper.show(self.widget)

    def _repr_mimebundle_(self, **display_options: Any) -> dict[str, object]:
        """Return the widget, with words and a picture for viewers that cannot run it."""
        # The words and the widget both report a coarse mesh, so a warning would only repeat them.
        with warnings.catch_warnings(action="ignore"):
            words = self._in_words()
            picture = self._picture()
        formats: dict[str, object] = {"text/plain": f"<Workbench: {words}>"}

        # The build of the book sets this environment variable.
        is_building_book = bool(os.environ.get(PAGE_VARIABLE))
        if is_building_book:
            # A page has no Python behind it. publish/page.py turns this into HTML for the scripts.
            formats[WORKBENCH_MIME_TYPE] = {
                "words": words,
                "picture": base64.b64encode(picture).decode(),
                "options": {**self._options, "start": self._settings},
            }
            return formats

        if picture:
            formats["image/png"] = picture
        widget_bundle = self.widget._repr_mimebundle_(**display_options)
        if not widget_bundle:
            return formats
        widget_formats, _metadata = widget_bundle
        return widget_formats | formats

    def _in_words(self) -> str:
        """Return λ or the equilibrium with any faults of the mesh, or why there is no model."""
        try:
            model = model_function.build(self._settings)
            if model.densities:  # the model is density dependent
                headline = f"{number(model.equilibrium().total)} individuals at equilibrium."
            else:
                headline = f"λ = {number(model.growth_rate)}."
            # A mesh fault is a message that the bins are too wide. `linear` is the model itself or,
            # with density dependence, the model at equilibrium (when rare, if it cannot persist).
            return " ".join([headline, *internals(model).linear.kernel.mesh_faults])
        except ModelError as error:
            return str(error)

    def _picture(self) -> bytes:
        """Return a PNG of the vital rates and the kernel, or no bytes if there is no model."""
        try:
            model = model_function.build(self._settings)
        except ModelError:
            return b""
        return still.picture(model, "K")

    def _follow(self, settings: Settings) -> None:
        """Copy the widget's settings. They are news only if they were changed in the browser."""
        followed = self._settings | checked(settings)
        if followed != self._settings:
            self._settings = followed
            self._keeper.record()

    # The keeper calls the rest. They are methods, since lambdas could not be pickled or copied.

    def _plain_settings(self) -> Settings:
        return self.settings

    def _link(self) -> str:
        return self.link

    def _snapshot(self) -> Snapshot:
        return still.snapshot(self.settings, self._keeper.changes())

    def _restore(self, work: Work) -> None:
        self.update(**read_link(work.link))


def workbench(
    start: "str | Fit" = "platte_thistle", *, show: Sequence[str] | None = None, **settings: Value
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
        With `model`, `settings`, `code`, `link`, `update` and `widget`. It shows itself when it is
        the last line of a cell.

    Examples
    --------
    >>> bench = ipm.workbench("platte_thistle", show=["survival", "growth"])
    >>> print(f"{bench.model.growth_rate:.4f}")
    1.3097
    """
    parts = _parts_to_show(show)
    dots: Mapping[str, object] = {}
    page = _DEFAULT_PAGE
    if not isinstance(start, str):
        _check_is_fit(start)
        initial = fit_settings(start)
        dots = fit_dots(start)  # the census, as points to draw behind the curves
    elif start in SPEC["starts"]:
        initial = start_settings(start)
    else:
        initial = read_link(start)  # raises a ModelError if the text is not a link either
        page = page_of(start) or _DEFAULT_PAGE
    return Workbench(initial | checked(settings), _Options(show=parts, dots=dots, page=page))


def _parts_to_show(show: Sequence[str] | None) -> list[str]:
    """Return the checked names of the parts. `show` may be one name, several, or None for all."""
    if show is None:
        return list(SPEC["parts"])
    parts = [show] if isinstance(show, str) else list(show)
    for part in parts:
        if part not in SPEC["parts"]:
            raise ModelError(f"There is no part {part!r}. Choose from {listed(SPEC['parts'])}.")
    return parts


def _check_is_fit(start: object) -> None:
    # Imported here, so that a workbench with no fit does not wait for the fitting code to load.
    from ipmwidgets.fitting.result import Fit

    if not isinstance(start, Fit):
        raise ModelError(
            f"The workbench starts from {listed(SPEC['titles'])}, a link or a fit, and not "
            f"from {type(start).__name__}. For any other model function, use ipm.explore."
        )
