"""The explorer in a running notebook, made of ipywidgets.

A frame is drawn inside the handler of the control's message. That is what keeps a slow link from
queueing frames: ipywidgets sends one change per control, holds back the next until the kernel has
answered, and then sends only the latest value. A handler that had to wait reads the latest itself.
"""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from ipmwidgets.support.display import PLAIN_TEXT, as_html
from ipmwidgets.widgets.explorer.canvas import Picture
from ipmwidgets.widgets.explorer.controls import Choice, Control, Slider
from ipmwidgets.widgets.explorer.markup import STYLE, script
from ipmwidgets.widgets.explorer.scene import Frame, Scene, Settings
from ipmwidgets.widgets.notebook import in_turn

_PLAYED_STOPS = 51
# Jupyter keeps no widgets in a file. So this is saved under each, and shown only where it is gone.
_ASLEEP = ".jp-OutputArea-child:not(:has(.ipm-live))"
_ASLEEP_STYLE = f"""<style>
{_ASLEEP}:has(+ * .ipm-asleep) {{ display: none; }}
{_ASLEEP} + * .ipm-asleep {{ display: block !important; }}
</style>"""


class _Helper(anywidget.AnyWidget):
    _esm = script("live.js") + "\nexport default { render };"
    _css = STYLE
    sliders = traitlets.List[dict[str, object]]().tag(sync=True)
    descriptions = traitlets.List[str]().tag(sync=True)


class LiveView:
    """`change` takes new settings, and `rest` is called when they have stayed for a moment."""

    def __init__(self, scene: Scene, change: Callable[..., None], rest: Callable[[], None]) -> None:
        self._scene, self._change, self._rest = scene, change, rest
        self._settings = dict(scene.start)
        self._inputs = {control.name: _input(control) for control in scene.controls}
        self._sliders = [each for each in scene.controls if isinstance(each, Slider)]
        self._following = False
        self._read: object = None  # the value being drawn, from a slider that may have moved on
        moved = in_turn(self._moved)
        for control in scene.controls:
            key = "index" if isinstance(control, Choice) and not control.checkbox else "value"
            self._inputs[control.name].observe(
                lambda _, c=control, k=key: self._following or moved(c, k), key
            )
        reset = widgets.Button(description="Reset", tooltip="Return to the starting values")
        reset.on_click(in_turn(lambda _: change(**{c.name: c.start for c in scene.controls})))
        self._picker = None
        if scene.picked:
            names = {control.label: control for control in scene.controls}
            self._picker = _input(Choice("", "parameter", scene.controls[0], names))
            self._picker.observe(in_turn(self._picked), "index")
        self._images = [widgets.Image(format="jpeg") for _ in range(scene.panel_count)]
        pictures = widgets.Box(self._images, layout={"flex_flow": "row wrap"})
        pictures.add_class("ipm-pictures").add_class(f"ipm-columns-{scene.columns}")
        self._readout, self._remarks = widgets.HTML(), widgets.HTML()
        sliders = [{"label": each.label, "stops": _count(each)} for each in self._sliders]
        self._helper = _Helper(sliders=sliders)
        self._helper.on_msg(in_turn(self._asked))
        controls = [*filter(None, [self._picker]), *self._inputs.values(), reset]
        parts = [self._readout, pictures, self._remarks, self._helper]
        self.widget = widgets.VBox(controls * bool(self._inputs) + parts).add_class("ipm-live")

    def send(self, position: int, picture: Picture) -> None:
        picture.image.save(encoded := io.BytesIO(), "jpeg", quality=85)
        self._images[position].value = encoded.getvalue()

    def show(self, settings: Settings, frame: Frame) -> None:
        """Show the rest of a frame whose pictures were sent, and set the controls to match."""
        numbers = " &emsp; ".join(f"{as_html(k)} = <b>{as_html(v)}</b>" for k, v in frame.texts)
        # A fixed height, so that the pictures stay put when a reason replaces the numbers.
        self._readout.value = _text(as_html(frame.problem) or numbers, "height:3em;overflow:auto")
        self._remarks.value = "".join(_text(as_html(note), "") for note in frame.notes)
        self._helper.descriptions = [picture.description for picture in frame.pictures]
        changed = [
            c for c in self._scene.controls if settings[c.name] is not self._settings[c.name]
        ]
        self._settings = dict(settings)
        for control in changed:
            self._follow(control, settings[control.name])
        self._hide_unpicked()

    def asleep(self, caption: str) -> str:
        """The last frame, for a notebook that is opened with no kernel behind it."""
        pictures = "".join(
            f'<img src="data:image/jpeg;base64,{base64.b64encode(image.value).decode()}" '
            f'alt="{as_html(words)}" style="height:280px">'
            for image, words in zip(self._images, self._helper.descriptions, strict=True)
        )
        return (
            f'{_ASLEEP_STYLE}<div class="ipm-asleep {PLAIN_TEXT}" style="display:none">'
            f"<p>{as_html(caption)}</p>{pictures}"
            "<p><em>This is the last picture. Run the cell to move the controls.</em></p></div>"
        )

    def close(self) -> None:
        for widget in list(_within(self.widget)):
            widget.close()

    def _follow(self, control: Control, value: Any) -> None:
        widget, self._following = self._inputs[control.name], True
        try:
            if isinstance(control, Choice) and not control.checkbox:
                widget.index = control.position(value)
            elif isinstance(control, Choice):
                widget.value = value
            elif not _near(control, widget.value, value) and value is not self._read:
                with widget.hold_sync():
                    widget.readout_format = f".{replace(control, start=value).decimals}f"
                    widget.step, widget.value = control.step_through(value), value
                    # `hold_sync` sends in any order, and a value ahead of its step is rounded.
                    widget.send_state(["readout_format", "step", "value"])
        finally:
            self._following = False

    def _moved(self, control: Control, key: str) -> None:
        new, old = getattr(self._inputs[control.name], key), self._settings[control.name]
        if isinstance(control, Choice):
            self._change(**{control.name: control.ends[new]})
        elif not _near(control, new, old):
            tidy = new if isinstance(new, int) else float(f"{new:.12g}")
            self._read = min(max(tidy, control.low), control.high)
            try:
                self._change(**{control.name: self._read})
            finally:
                self._read = None

    def _picked(self, _: object) -> None:
        assert self._picker is not None
        self._scene.make_room([self._scene.controls[self._picker.index]], self._settings)
        self._change()

    def _hide_unpicked(self) -> None:
        """A parameter that has been moved stays in sight, since the model still has that value."""
        for position, control in enumerate(self._scene.controls if self._picker else []):
            picked = self._picker is not None and position == self._picker.index
            hidden = not picked and self._settings[control.name] == control.start
            self._inputs[control.name].layout.display = "none" if hidden else None

    def _asked(self, _: object, content: dict[str, Any], buffers: object) -> None:
        if content.get("resting"):
            self._rest()
            return
        slider = self._sliders[content["slider"]]
        if "typed" in content:
            value = type(slider.step)(min(max(content["typed"], slider.low), slider.high))
            self._change(**{slider.name: value})
            return
        now = self._settings[slider.name]
        later = [stop for stop in slider.stops(_PLAYED_STOPS) if stop > now]
        if later or content["first"]:
            self._change(**{slider.name: later[0] if later else slider.low})
        self._helper.send({"more": self._settings[slider.name] < slider.high})


def _within(widget: widgets.Widget) -> Iterator[widgets.Widget]:
    yield widget
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in *getattr(widget, "children", ()), *filter(None, parts):
        yield from _within(part)


def _count(slider: Slider) -> int:
    return round((slider.high - slider.low) / slider.step_through(slider.start)) + 1


def _near(slider: Slider, one: float, other: float) -> bool:
    """Whether two values differ only by a browser's rounding."""
    return abs(one - other) < 1e-4 * slider.step


def _text(html: str, style: str) -> str:
    return f'<div class="{PLAIN_TEXT}" role="status" style="line-height:1.5;{style}">{html}</div>'


def _input(control: Control) -> widgets.Widget:
    common = {
        "description": as_html(control.label),
        "description_allow_html": True,
        "style": {"description_width": "min(16em, 40%)"},
        "layout": {"width": "min(44em, 98%)"},
    }
    if isinstance(control, Choice):
        if control.checkbox:
            return widgets.Checkbox(control.start, **common)
        position = control.position(control.start)
        return widgets.Dropdown(options=list(control.options), index=position, **common)
    kind = widgets.IntSlider if isinstance(control.step, int) else widgets.FloatSlider
    ends = {"min": control.low, "max": control.high, "step": control.step_through(control.start)}
    return kind(control.start, readout_format=f".{control.decimals}f", **ends, **common)
