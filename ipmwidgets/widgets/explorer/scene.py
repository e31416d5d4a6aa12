"""What an explorer shows at given settings, apart from how it is put on a screen."""

import itertools
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral, Real
from typing import Any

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
    check_parameters,
    defaults,
    result_functions,
    takes_any_keyword,
)
from ipmwidgets.support.display import number
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets.explorer.canvas import Canvas, Draw, Picture
from ipmwidgets.widgets.explorer.controls import Control, Held, control
from ipmwidgets.widgets.explorer.ranges import sensible_ranges

Settings = dict[str, Any]
Send = Callable[[int, Picture], None]
_NOTHING_TO_MOVE = (
    "There is nothing to move. Give the model function a parameter with a number as its default."
)
_MOST_SHOWN = 3  # of the controls that nobody asked for; with more, the reader picks one


@dataclass
class Frame:
    """The pictures and numbers at one setting. A `problem` stands in place of the numbers."""

    model: Any = None
    pictures: list[Picture] = field(default_factory=list)
    numbers: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def texts(self) -> list[tuple[str, str]]:
        """Each number's label and value, as they are shown."""
        shown = {} if self.problem else self.numbers
        return [(NAMED_RESULTS.get(k, (k,))[0], _text(value)) for k, value in shown.items()]


class Scene:
    def __init__(
        self,
        build: Build,
        panels: Panels | None,
        numbers: Results | None,
        labels: Mapping[str, str],
        ranges: Mapping[str, Any],
    ) -> None:
        self._build = build
        self._panels = None if panels is None else panel_functions(panels)
        self._numbers = None if numbers is None else result_functions(numbers)
        # A setting goes to every function that names it: the model's, a panel's or a number's.
        others = [*(self._panels or []), *(self._numbers or {}).values()]
        self._options = {f: _options(f, 2 if f in (self._panels or []) else 1) for f in others}
        own = defaults(build)
        optional: Settings = {}
        for options in self._options.values():
            optional |= {
                k: v for k, v in options.items() if optional.get(k, NO_DEFAULT) is NO_DEFAULT
            }
        self._own = [name for name in ranges if name in own or name not in optional]
        if not takes_any_keyword(build) and (unknown := set(ranges) - set(own) - set(optional)):
            raise ModelError(
                f"Neither the model function nor a panel has a parameter {min(unknown)!r}. "
                f"They have {listed([*own, *optional]) or 'none'}."
            )
        check_parameters(build, self._own)
        self.controls: list[Control] = []
        self.start: Settings = {k: v.value if isinstance(v, Held) else v for k, v in ranges.items()}
        self._add_controls(ranges, optional | own, labels)
        self.picked = False
        self._last: tuple[list[Any], Any, list[str]] | None = None
        with styled():
            if not self.controls:
                found = sensible_ranges(build, {name: self.start[name] for name in self._own})
                self._add_controls(found, own, labels)
                self._own += found
                self.picked = len(found) > _MOST_SHOWN
            if unknown := set(labels) - set(self.start):
                raise ModelError(f"There is a label for {listed(sorted(unknown))}, but no range.")
            self._prepare()

    def _add_controls(
        self, ranges: Mapping[str, Any], usual: Settings, labels: Mapping[str, str]
    ) -> None:
        for name, given in ranges.items():
            label = labels.get(name, name.replace("_", " "))
            if made := control(name, given, usual.get(name, NO_DEFAULT), label):
                self.controls.append(made)
                self.start[name] = made.start

    @styled()
    def frame(self, settings: Settings, send: Send | None = None) -> Frame:
        """`send` gets each picture as it is ready, to be on its way while the next is drawn."""
        frame = self._frame_without_pictures(settings)
        for position, (panel, canvas) in enumerate(self._canvases):
            draw = None
            if frame.model is not None:
                paint = partial(panel, frame.model, **self._given(panel, settings))
                draw = partial(canvas.picture, paint)
            picture = self._add_picture(frame, canvas, draw)
            if send:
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
    def _measure(self, settings: Settings) -> tuple[Frame, list[Draw | None]]:
        """Return a frame's numbers, and for each panel what will draw it, or None if it failed."""
        frame = self._frame_without_pictures(settings)
        drawings: list[Draw | None] = []
        for panel, canvas in self._canvases:
            draw = None
            if frame.model is not None:
                with _reporting(frame):
                    draw = canvas.prepare(partial(self._paint_panel, panel, settings))
            drawings.append(draw)
        frame.model = None  # hundreds of frames wait together, and a model can be large
        return frame, drawings

    def _paint_panel(self, panel: Panel, settings: Settings, ax: Axes) -> None:
        panel(self._model(settings, []), ax, **self._given(panel, settings))

    def _frame_without_pictures(self, settings: Settings) -> Frame:
        frame = Frame(notes=[] if self.controls else [_NOTHING_TO_MOVE])
        with _reporting(frame):
            frame.model = self._model(settings, frame.notes)
            for name, function in self._wanted_numbers(frame.model).items():
                frame.numbers[name] = function(frame.model, **self._given(function, settings))
        return frame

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

    @property
    def panel_count(self) -> int:
        return len(self._canvases)

    @property
    def widenings(self) -> int:
        """How many times a scale has had to widen."""
        return sum(canvas.widenings for _, canvas in self._canvases)

    @styled()
    def make_room(self, controls: list[Control], around: Settings) -> None:
        """Try the ends of these controls, so that the axes need not move later."""
        ends = [[{each.name: end} for end in each.ends] for each in controls]
        moves = [end for each in ends for end in each]
        if ends and math.prod(map(len, ends)) <= 16 and not self.picked:
            corners = itertools.product(*ends)
            moves = [{k: v for end in corner for k, v in end.items()} for corner in corners]
        for move in moves:
            self._try(around | move, Exception)

    def _prepare(self) -> None:
        first = Frame()
        # A mistake in the user's own code deserves its traceback, so only ModelError is caught.
        with _reporting(first, ModelError):
            first.model = self._model(self.start, [])
        panels = default_panels(first.model) if self._panels is None else self._panels
        self.columns = columns_for(len(panels))
        self._canvases = [
            (panel, Canvas(self.columns, is_library_function(getattr(panel, "func", panel))))
            for panel in panels
        ]
        self._try(self.start, ModelError)
        self.make_room(self.controls[:1] if self.picked else self.controls, self.start)

    def _try(self, settings: Settings, caught: type[Exception]) -> None:
        for panel, canvas in self._canvases:
            with _reporting(Frame(), caught):
                model = self._model(settings, [])
                canvas.make_room(partial(panel, model, **self._given(panel, settings)))

    def _model(self, settings: Settings, notes: list[str]) -> Any:
        """Build the model, unless only the settings of panels have changed."""
        values = [settings[name] for name in self._own]
        if self._last is None or any(
            a is not b for a, b in zip(values, self._last[0], strict=True)
        ):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                model = self._build(**dict(zip(self._own, values, strict=True)))
            if model is None:
                raise ModelError("The model function returned nothing. End it with `return`.")
            self._last = values, model, [str(warning.message) for warning in caught]
        notes += self._last[2]
        return self._last[1]

    def _given(self, function: Callable[..., Any], settings: Settings) -> Settings:
        return {k: v for k, v in settings.items() if k in self._options.get(function, ())}

    def _wanted_numbers(self, model: Any) -> dict[str, Callable[..., Any]]:
        if self._numbers is not None or not isinstance(model, IPM):
            return self._numbers or {}
        return result_functions(
            "equilibrium" if internals(model).depends_on_density else "growth_rate"
        )


@contextmanager
def _reporting(frame: Frame, caught: type[Exception] = Exception) -> Iterator[None]:
    """Turn warnings into the frame's notes, and its first error into its problem."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        try:
            yield
        except caught as error:
            kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
            frame.problem = frame.problem or f"{kind}{error}"
    notes = frame.notes + [str(warning.message) for warning in given]
    frame.notes = list(dict.fromkeys(notes))  # each note once, in the order that they came


def _options(function: Callable[..., Any], positional: int) -> Settings:
    """A panel's or a number's parameters after the model and the axes."""
    try:
        return dict(list(defaults(function).items())[positional:])
    except ValueError:  # a built-in function, which has no signature to read
        return {}


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, Real | complex):
        return {"True": "yes", "False": "no"}.get(str(value), str(value))
    if isinstance(value, Integral):
        return f"{value:,}"
    return number(value if isinstance(value, complex) else float(value))
