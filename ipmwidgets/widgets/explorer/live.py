"""The explorer in a running notebook, made of ipywidgets.

The page has a front end of its own (markup.py and scripts/explorer.js), and one cannot serve both.
`Explorer.widget` is promised to be an ipywidgets box, and notebooks take its children: they link
its sliders to other widgets, observe them, and lay them out anew. So these must be real ipywidgets,
which need a kernel that the page does not have. The two share their style, their Play button and
every frame. What ipywidgets lacks is added by scripts/live.js.

A frame is drawn inside the handler of the control's message. That is what keeps a slow link from
queueing frames: ipywidgets sends one change per control, holds back the next until the kernel has
answered, and then sends only the latest value. A handler that had to wait reads the latest itself.
"""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from ipmwidgets.plots.style import DOTS_PER_INCH, PIXELS_PER_INCH
from ipmwidgets.support.display import PLAIN_TEXT, as_html
from ipmwidgets.widgets.explorer.canvas import Picture
from ipmwidgets.widgets.explorer.controls import Choice, Control, Slider, without_noise
from ipmwidgets.widgets.explorer.markup import STYLE, script
from ipmwidgets.widgets.explorer.options import Settings
from ipmwidgets.widgets.explorer.scene import Frame, Scene
from ipmwidgets.widgets.notebook import in_turn
from ipmwidgets.widgets.still_copy import image_html
from ipmwidgets.widgets.versions import description_options

# Play visits at most this many values, so that it ends within a quarter of a minute.
_PLAYED_STOPS = 51
# A browser rounds a slider's value. A difference below this share of a step is no move.
_BROWSER_ROUNDING = 1e-4


class _Extras(anywidget.AnyWidget):
    """A widget that shows nothing. It carries scripts/live.js, and what that needs to know."""

    _esm = script("live.js") + "\nexport default { render };"
    _css = STYLE
    frames_shown = traitlets.Int().tag(sync=True)
    sliders: "traitlets.List[dict[str, object]]" = traitlets.List().tag(sync=True)
    descriptions: "traitlets.List[str]" = traitlets.List().tag(sync=True)


class LiveView:
    """The widgets of one explorer.

    `on_change` is called with the settings that the reader has changed. `on_rest` is called once
    they have stayed as they are for a moment.
    """

    def __init__(
        self, scene: Scene, on_change: Callable[..., None], on_rest: Callable[[], None]
    ) -> None:
        self._scene = scene
        self._on_change = on_change
        self._on_rest = on_rest
        self._sliders = [each for each in scene.controls if isinstance(each, Slider)]
        self._shown_settings = dict(scene.start)
        self._is_setting_inputs = False  # true while we move an input, and not the reader
        self._dragged_to: float | None = None  # the value being drawn, during a drag
        self.pictures: list[Picture] = []  # those of the frame on show

        self._inputs = {control.name: self._watched_input(control) for control in scene.controls}
        self._picker = self._make_picker() if scene.picked else None
        reset = widgets.Button(description="Reset", tooltip="Return to the starting values")
        reset.on_click(in_turn(self._reset))

        self._readout = widgets.HTML()
        self._notes = widgets.HTML()
        self._images = [widgets.Image(format="jpeg") for _ in range(scene.panel_count)]
        pictures = widgets.Box(self._images, layout={"flex_flow": "row wrap"})
        pictures.add_class("ipm-pictures")
        pictures.add_class(f"ipm-columns-{scene.columns}")

        sliders = [{"label": each.label, "stops": _stop_count(each)} for each in self._sliders]
        self._extras = _Extras(sliders=sliders)
        self._extras.on_msg(in_turn(self._on_message))

        children = [] if self._picker is None else [self._picker]
        if self._inputs:
            children += [*self._inputs.values(), reset]
        children += [self._readout, pictures, self._notes, self._extras]
        self.widget = widgets.VBox(children)
        self.widget.add_class("ipm-live")

    def close(self) -> None:
        for widget in list(_all_within(self.widget)):
            widget.close()

    # From Python to the screen

    def send(self, position: int, picture: Picture) -> None:
        """Show one panel's picture. It is on its way while the next is drawn."""
        encoded = io.BytesIO()
        picture.image.save(encoded, "jpeg", quality=85)  # the quickest format to write
        self._images[position].value = encoded.getvalue()

    def show(self, settings: Settings, frame: Frame) -> None:
        """Show the rest of a frame whose pictures were sent, and set the controls to match."""
        numbers = [f"{as_html(label)} = <b>{as_html(value)}</b>" for label, value in frame.texts]
        readout = as_html(frame.problem) or " &emsp; ".join(numbers)
        # A fixed height, so that the pictures stay put when a reason replaces the numbers.
        self._readout.value = _status(readout, "height:3em;overflow:auto")
        self._notes.value = "".join(_status(as_html(note)) for note in frame.notes)
        self._extras.descriptions = [picture.description for picture in frame.pictures]
        self._extras.frames_shown += 1
        self.pictures = frame.pictures

        earlier = self._shown_settings
        self._shown_settings = dict(settings)
        self._is_setting_inputs = True
        try:
            for control in self._scene.controls:
                if settings[control.name] is not earlier[control.name]:
                    self._set_input(control, settings[control.name])
        finally:
            self._is_setting_inputs = False
        self._hide_unpicked()

    def images_html(self) -> str:
        """Return the pictures on show, for a notebook that is opened with no kernel behind it."""
        elements = []
        for image, picture in zip(self._images, self.pictures, strict=True):
            width = picture.image.width * PIXELS_PER_INCH // DOTS_PER_INCH
            elements.append(image_html(image.value, "jpeg", picture.description, width))
        return "".join(elements)

    def _set_input(self, control: Control, value: Any) -> None:
        widget = self._inputs[control.name]
        if isinstance(control, Choice):
            if control.checkbox:
                widget.value = value
            else:
                widget.index = control.position(value)
            return

        # A slider that is being dragged may have moved on already, and must not be pulled back.
        if value is self._dragged_to or _is_near(control, widget.value, value):
            return
        with widget.hold_sync():
            widget.readout_format = f".{control.starting_at(value).decimals}f"
            widget.step = control.step_through(value)
            widget.value = value
            # `hold_sync` sends in any order, and a value that comes before its step is rounded.
            widget.send_state(["readout_format", "step", "value"])

    def _hide_unpicked(self) -> None:
        """Hide all controls but the picked one, and any that has moved and so affects the model."""
        if self._picker is None:
            return
        for position, control in enumerate(self._scene.controls):
            has_moved = self._shown_settings[control.name] != control.start
            is_shown = has_moved or position == self._picker.index
            self._inputs[control.name].layout.display = None if is_shown else "none"

    # From the screen to Python

    def _watched_input(self, control: Control) -> widgets.Widget:
        widget = _make_input(control)
        is_menu = isinstance(widget, widgets.Dropdown)
        on_move = in_turn(partial(self._on_move, control))

        def observer(change: object) -> None:
            if not self._is_setting_inputs:
                on_move()

        widget.observe(observer, "index" if is_menu else "value")
        return widget

    def _on_move(self, control: Control) -> None:
        widget = self._inputs[control.name]
        if isinstance(control, Choice):
            value = widget.value if control.checkbox else control.ends[widget.index]
            self._on_change(**{control.name: value})
            return

        value = widget.value
        if _is_near(control, value, self._shown_settings[control.name]):
            return
        if not isinstance(value, int):
            value = without_noise(value)
        self._dragged_to = _within_range(control, value)
        try:
            self._on_change(**{control.name: self._dragged_to})
        finally:
            self._dragged_to = None

    def _reset(self, button: widgets.Button) -> None:
        self._on_change(**{control.name: control.start for control in self._scene.controls})

    def _make_picker(self) -> widgets.Widget:
        controls = self._scene.controls
        by_label: dict[str, object] = {control.label: control for control in controls}
        picker = _make_input(Choice("", "parameter", controls[0], by_label))

        def on_pick(change: object) -> None:
            self._scene.make_room([controls[picker.index]], self._shown_settings)
            self._on_change()

        picker.observe(in_turn(on_pick), "index")
        return picker

    def _on_message(self, widget: object, message: dict[str, Any], buffers: object) -> None:
        """Answer one of the three messages that scripts/live.js sends."""
        if message.get("resting"):
            self._on_rest()
            return
        slider = self._sliders[message["slider"]]
        if "typed" in message:
            kind = type(slider.step)  # int or float
            self._on_change(**{slider.name: kind(_within_range(slider, message["typed"]))})
        else:
            self._play_one_step(slider, may_restart=message["first"])

    def _play_one_step(self, slider: Slider, may_restart: bool) -> None:
        """Move to the next stop, and tell the Play button whether there are more."""
        present: Any = self._shown_settings[slider.name]
        later = [stop for stop in slider.stops(_PLAYED_STOPS) if stop > present]
        if later:
            self._on_change(**{slider.name: later[0]})
        elif may_restart:
            self._on_change(**{slider.name: slider.low})
        present = self._shown_settings[slider.name]
        self._extras.send({"more": present < slider.high})


def _make_input(control: Control) -> widgets.Widget:
    look = {
        **description_options(control.label),
        "style": {"description_width": "min(16em, 40%)"},
        "layout": {"width": "min(44em, 98%)"},
    }
    if isinstance(control, Choice):
        if control.checkbox:
            return widgets.Checkbox(control.start, **look)
        position = control.position(control.start)
        return widgets.Dropdown(options=list(control.options), index=position, **look)

    kind = widgets.IntSlider if isinstance(control.step, int) else widgets.FloatSlider
    return kind(
        control.start,
        min=control.low,
        max=control.high,
        step=control.step_through(control.start),
        readout_format=f".{control.decimals}f",
        **look,
    )


def _all_within(widget: widgets.Widget) -> Iterator[widgets.Widget]:
    """Yield a widget and all its parts, among them its layout and its style."""
    yield widget
    parts = list(getattr(widget, "children", ()))
    parts += [getattr(widget, name) for name in ("layout", "style") if hasattr(widget, name)]
    for part in parts:
        if part is not None:
            yield from _all_within(part)


def _stop_count(slider: Slider) -> int:
    return round((slider.high - slider.low) / slider.step_through(slider.start)) + 1


def _within_range(slider: Slider, value: float) -> float:
    return min(max(value, slider.low), slider.high)


def _is_near(slider: Slider, one: Any, other: Any) -> bool:
    return bool(abs(one - other) < _BROWSER_ROUNDING * slider.step)


def _status(html: str, style: str = "") -> str:
    """Wrap some HTML so that a screen reader announces it when it changes."""
    return f'<div class="{PLAIN_TEXT}" role="status" style="line-height:1.5;{style}">{html}</div>'
