"""What an explorer shows at given settings, apart from how it is put on a screen.

A *panel* is a function that draws one picture of the model, and each has a `Canvas` (canvas.py)
that holds its axes still from frame to frame. A setting is *held* if it has no control. `styled()`
puts the library's matplotlib settings in force.
"""

import itertools
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.function_checks import is_library_function
from ipmwidgets.model import IPM, internals
from ipmwidgets.plots.figure import Panel, Panels, default_panels, panel_functions
from ipmwidgets.plots.style import columns_for, styled
from ipmwidgets.studies.model_functions import (
    NAMED_RESULTS,
    NO_DEFAULT,
    Build,
    Results,
    defaults,
    result_functions,
)
from ipmwidgets.support.display import number
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets.explorer.canvas import Canvas, Draw, Picture
from ipmwidgets.widgets.explorer.controls import Control, Held, control
from ipmwidgets.widgets.explorer.options import Function, PanelOptions, Settings
from ipmwidgets.widgets.explorer.ranges import sensible_ranges
from ipmwidgets.widgets.versions import ignore_matplotlibs_deprecations

Send = Callable[[int, Picture], None]  # takes a panel's position and its picture

_NOTHING_TO_MOVE = (
    "There is nothing to move. Give the model function a parameter with a number as its default."
)
# More controls than this would push the pictures off the screen, so if the user did not ask for
# them, the reader picks one at a time.
_MOST_UNASKED_CONTROLS = 3
# A corner is a combination of the controls' ends. Every corner is tried beforehand, to set the
# axes, if there are no more corners than this.
_MOST_CORNERS = 16


@dataclass
class Frame:
    """The pictures and numbers at one setting.

    `notes` are the warnings that were given. `problem` is the first error, and is shown in place of
    the numbers. `model` is whatever the model function returned, or None if it failed.
    """

    model: object = None
    pictures: list[Picture] = field(default_factory=list)
    numbers: dict[str, object] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def texts(self) -> list[tuple[str, str]]:
        """Each number's label and value, as they are shown."""
        if self.problem:
            return []
        return [(_label(name), _text(value)) for name, value in self.numbers.items()]

    @property
    def readout(self) -> str:
        """The numbers, or the problem, on one line."""
        return self.problem or ", ".join(f"{label} = {value}" for label, value in self.texts)


class _Built(NamedTuple):
    """A model, the arguments that it was built from, and the warnings that building it gave."""

    arguments: Settings
    model: object
    warnings: list[str]


class Scene:
    """A model function with its panels, numbers and controls. The arguments are those of `explore`.

    Attributes
    ----------
    controls
        The sliders and choices.
    start
        The starting value of every setting, whether it has a control or is held.
    picked
        Whether the reader picks one control at a time from a menu.
    columns
        The number of panels in a row.
    """

    def __init__(
        self,
        build: Build,
        panels: Panels | None,
        numbers: Results | None,
        labels: Mapping[str, str],
        ranges: Mapping[str, object],
    ) -> None:
        self._build = build
        chosen_panels = None if panels is None else panel_functions(panels)
        self._numbers = None if numbers is None else result_functions(numbers)
        self._options = PanelOptions(chosen_panels or [], (self._numbers or {}).values())
        self._model_parameters = self._options.names_for_model(build, ranges)
        self._last_built: _Built | None = None

        self.controls: list[Control] = []
        self.start: Settings = {}
        self.picked = False
        self._add_settings(ranges, labels)
        with styled():
            if not self.controls:
                self._add_a_control_for_each_parameter(labels)
            without_range = sorted(set(labels) - set(self.start))
            if without_range:
                raise ModelError(f"There is a label for {listed(without_range)}, but no range.")
            self._set_up_canvases(chosen_panels)

    @property
    def panel_count(self) -> int:
        return len(self._canvases)

    @property
    def widenings(self) -> int:
        """How many times a scale has had to widen."""
        return sum(canvas.widenings for _, canvas in self._canvases)

    @styled()
    def frame(self, settings: Settings, send: Send | None = None) -> Frame:
        """Make one frame. `send` gets each picture as soon as it is ready."""
        frame = self._frame_without_pictures(settings)
        for position, (panel, canvas) in enumerate(self._canvases):
            draw = None
            if frame.model is not None:
                paint = partial(panel, frame.model, **self._options.taken_by(panel, settings))
                draw = partial(canvas.picture, paint)
            picture = self._add_picture(frame, canvas, draw)
            if send is not None:
                send(position, picture)
        return frame

    def frames(self, all_settings: Sequence[Settings]) -> Iterator[Frame]:
        """Yield a frame for each of many settings, all on the same scales.

        Any frame may widen an axis. So all of them are measured first, which settles the scales,
        and only then is each turned into pixels.
        """
        count = len(all_settings)
        waiting = deque(self._measure(each) for each in progress(all_settings, "Models", count))
        for _ in progress(range(count), "Frames", count):
            frame, drawings = waiting.popleft()  # so that its figures are freed once drawn
            with styled():
                for (_, canvas), draw in zip(self._canvases, drawings, strict=True):
                    self._add_picture(frame, canvas, draw)
            yield frame

    @styled()
    def make_room(self, controls: list[Control], around: Settings) -> None:
        """Try the ends of these controls, so that the axes need not move during a drag."""
        names = [each.name for each in controls]
        corner_count = math.prod(len(each.ends) for each in controls)
        if controls and corner_count <= _MOST_CORNERS and not self.picked:
            corners = itertools.product(*(each.ends for each in controls))
            moves = [dict(zip(names, corner, strict=True)) for corner in corners]
        else:
            moves = [{each.name: end} for each in controls for end in each.ends]
        for move in moves:
            self._make_room_for(around | move, ignored=Exception)

    # Setting up

    def _add_settings(self, ranges: Mapping[str, object], labels: Mapping[str, str]) -> None:
        """Make a control of each range. Any other value is held."""
        usual_values = self._options.defaults | defaults(self._build)
        for name, given in ranges.items():
            label = labels.get(name, name.replace("_", " "))
            made = control(name, given, usual_values.get(name, NO_DEFAULT), label)
            if made is not None:
                self.controls.append(made)
                self.start[name] = made.start
            elif isinstance(given, Held):
                self.start[name] = given.value
            else:
                self.start[name] = given

    def _add_a_control_for_each_parameter(self, labels: Mapping[str, str]) -> None:
        held = {name: self.start[name] for name in self._model_parameters}
        ranges = sensible_ranges(self._build, held)
        self._add_settings(ranges, labels)
        self._model_parameters.extend(ranges)
        self.picked = len(ranges) > _MOST_UNASKED_CONTROLS

    def _set_up_canvases(self, panels: list[Panel] | None) -> None:
        # A mistake in the user's own code deserves its traceback, so only ModelError is caught.
        first = Frame()
        with _reporting(first, caught=ModelError):
            first.model = self._built(self.start).model
        if panels is None:
            panels = default_panels(first.model)

        self.columns = columns_for(len(panels))
        self._canvases: list[tuple[Panel, Canvas]] = []
        for panel in panels:
            function = getattr(panel, "func", panel)  # the one inside a functools.partial
            self._canvases.append(
                (panel, Canvas(self.columns, built_in=is_library_function(function)))
            )

        self._make_room_for(self.start, ignored=ModelError)
        shown_controls = self.controls[:1] if self.picked else self.controls
        self.make_room(shown_controls, self.start)

    def _make_room_for(self, settings: Settings, ignored: type[Exception]) -> None:
        for panel, canvas in self._canvases:
            with _reporting(Frame(), caught=ignored):  # into a frame that is thrown away
                self._built(settings)  # first, so that no figure is made if there is no model
                canvas.make_room(partial(self._paint, panel, settings))

    # The parts of a frame

    def _built(self, settings: Settings) -> _Built:
        """Build the model, unless only the settings of panels have changed since the last time."""
        arguments = {name: settings[name] for name in self._model_parameters}
        last = self._last_built
        # A setting can be an array or a model, which == cannot compare, so use identity.
        if last is not None and all(arguments[name] is last.arguments[name] for name in arguments):
            return last

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = self._build(**arguments)
        if model is None:
            raise ModelError("The model function returned nothing. End it with `return`.")
        self._last_built = _Built(arguments, model, [str(warning.message) for warning in caught])
        return self._last_built

    def _paint(self, panel: Panel, settings: Settings, ax: Axes) -> None:
        panel(self._built(settings).model, ax, **self._options.taken_by(panel, settings))

    def _frame_without_pictures(self, settings: Settings) -> Frame:
        frame = Frame()
        if not self.controls:
            frame.notes.append(_NOTHING_TO_MOVE)
        with _reporting(frame):
            built = self._built(settings)
            frame.model = built.model
            frame.notes.extend(built.warnings)
            for name, function in self._numbers_for(built.model).items():
                options = self._options.taken_by(function, settings)
                frame.numbers[name] = function(built.model, **options)
        return frame

    def _numbers_for(self, model: object) -> Mapping[str, Function]:
        if self._numbers is not None:
            return self._numbers
        if not isinstance(model, IPM):
            return {}
        if internals(model).depends_on_density:
            return result_functions("equilibrium")
        return result_functions("growth_rate")

    @styled()
    def _measure(self, settings: Settings) -> tuple[Frame, list[Draw | None]]:
        """Return a frame's numbers, and for each panel what will draw it, or None if it failed."""
        frame = self._frame_without_pictures(settings)
        drawings: list[Draw | None] = []
        for panel, canvas in self._canvases:
            draw = None
            if frame.model is not None:
                with _reporting(frame):
                    draw = canvas.prepare(partial(self._paint, panel, settings))
            drawings.append(draw)
        frame.model = None  # hundreds of frames wait together, and a model can be large
        return frame, drawings

    def _add_picture(self, frame: Frame, canvas: Canvas, draw: Draw | None) -> Picture:
        """Add a panel's picture to a frame; or, if it cannot be drawn, empty axes."""
        picture = None
        if draw is not None:
            with _reporting(frame):
                picture = draw()
        if picture is None:
            with _reporting(Frame()):  # a failure here is no fault of this frame
                picture = canvas.empty()
        if picture is None:
            picture = Canvas(self.columns).empty()
        frame.pictures.append(picture)
        return picture


@contextmanager
def _reporting(frame: Frame, caught: type[Exception] = Exception) -> Iterator[None]:
    """Turn warnings into the frame's notes, and its first error into its problem."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        ignore_matplotlibs_deprecations()
        try:
            yield
        except caught as error:
            if not frame.problem:
                is_ours = isinstance(error, ModelError)
                frame.problem = str(error) if is_ours else f"{type(error).__name__}: {error}"
    notes = frame.notes + [str(warning.message) for warning in given]
    frame.notes = list(dict.fromkeys(notes))  # each note once, in the order that they came


def _label(name: str) -> str:
    return NAMED_RESULTS[name].label if name in NAMED_RESULTS else name


def _text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return number(float(value))
    if isinstance(value, complex):
        return number(value)
    return str(value)
