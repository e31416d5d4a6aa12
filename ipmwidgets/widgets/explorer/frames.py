"""The explorer for a web page, which has no Python behind it: every frame, computed ahead.

A *frame* is the pictures and numbers at one setting of the controls.

On a page a slider cannot take any value. It has a few *stops*, and there is a frame for every
combination of the controls' stops. scripts/explorer.js reads what `all_frames` returns, as JSON.
"""

import base64
import hashlib
import io
import itertools
import math
from collections.abc import Sequence
from typing import Any, Literal, TypedDict

from PIL import Image

from ipmwidgets.errors import ModelError
from ipmwidgets.widgets.explorer.controls import Choice, Control
from ipmwidgets.widgets.explorer.options import Settings
from ipmwidgets.widgets.explorer.scene import Scene

# Frames multiply across controls, so each slider gets fewer stops as the controls get more.
# This many frames take a few seconds to draw, and about 4 MB.
USUAL_FRAMES = 125
# A slider with fewer stops than this shows little. To reach this many, an explorer may have twice
# the usual number of frames.
USEFUL_STOPS = 5
# Choices cannot be made coarser, so they may need still more frames. An explorer that needs more
# than this many is refused.
MOST_FRAMES = 500
# A slider has at least its two ends and its start. With more than 31, a drag looks no smoother.
FEWEST_STOPS = 3
MOST_STOPS = 31

Stops = Sequence[Any]  # the values that one control can take
Positions = tuple[int, ...]  # for each control, the index of one of its stops


class PageControl(TypedDict):
    kind: Literal["slider", "choice", "checkbox"]
    label: str
    texts: list[str]  # each stop, as it is shown
    start: int  # the index of the stop at which it starts


class PageFrame(TypedDict):
    pictures: list[str]  # the name of each panel's picture
    numbers: list[tuple[str, str]]  # each label and value
    notes: list[str]
    problem: str


class PageExplorer(TypedDict):
    controls: list[PageControl]
    picked: bool  # whether the reader picks one control at a time from a menu
    columns: int
    frames: dict[str, PageFrame]  # by `frame_key`
    descriptions: dict[str, str]  # each picture in words, by its name
    files: dict[str, str]  # each picture as WebP in base 64, by its name


def frame_key(positions: Sequence[int]) -> str:
    return ",".join(map(str, positions))


def all_frames(scene: Scene, start: Settings) -> PageExplorer:
    """Compute every frame of an explorer, which opens at the settings `start`."""
    controls = [each.starting_at(start[each.name]) for each in scene.controls]
    all_stops = stops(controls, one_at_a_time=scene.picked)
    explorer = PageExplorer(
        controls=[_for_page(each, its) for each, its in zip(controls, all_stops, strict=True)],
        picked=scene.picked,
        columns=scene.columns,
        frames={},
        descriptions={},
        files={},
    )

    if scene.picked:
        grid = _one_moved_at_a_time(explorer["controls"])
        scene.make_room(controls, start)  # widens the axes to fit both ends of every control
    else:
        grid = list(itertools.product(*(range(len(each)) for each in all_stops)))

    all_settings = []
    for positions in grid:
        settings = dict(start)
        for control, its_stops, position in zip(controls, all_stops, positions, strict=True):
            settings[control.name] = its_stops[position]
        all_settings.append(settings)

    for positions, frame in zip(grid, scene.frames(all_settings), strict=True):
        names = []
        for image, description in frame.pictures:
            # A picture is named after its pixels, so frames that share one share its file.
            name = hashlib.sha1(image.tobytes(), usedforsecurity=False).hexdigest()[:12]
            if name not in explorer["files"]:
                explorer["files"][name] = _as_webp(image)
            explorer["descriptions"][name] = description
            names.append(name)
        explorer["frames"][frame_key(positions)] = PageFrame(
            pictures=names, numbers=frame.texts, notes=frame.notes, problem=frame.problem
        )
    return explorer


def stops(controls: list[Control], one_at_a_time: bool = False) -> list[Stops]:
    """Choose each control's stops, by giving each in turn one more while the frames allow it.

    If the controls move `one_at_a_time`, their frames add up instead of multiplying.
    """

    def frame_count(all_stops: list[Stops]) -> int:
        counts = [len(each) for each in all_stops]
        return sum(counts) if one_at_a_time else math.prod(counts)

    useful_stops = 2 * USEFUL_STOPS if one_at_a_time else USEFUL_STOPS
    chosen: list[Stops] = [control.stops(FEWEST_STOPS) for control in controls]
    for most in range(FEWEST_STOPS + 1, MOST_STOPS + 1):
        allowed = 2 * USUAL_FRAMES if most <= useful_stops else USUAL_FRAMES
        for position, control in enumerate(controls):
            finer = list(chosen)
            finer[position] = control.stops(most)
            if frame_count(finer) <= allowed:
                chosen = finer

    if frame_count(chosen) > MOST_FRAMES:
        raise ModelError(
            f"This explorer needs {frame_count(chosen):,} frames on a page, and the limit is "
            f"{MOST_FRAMES}. Split its controls between two explorers."
        )
    return chosen


def _one_moved_at_a_time(controls: list[PageControl]) -> list[Positions]:
    """List the frames in which every control but one is at its start."""
    grid = []
    for moved, control in enumerate(controls):
        for stop in range(len(control["texts"])):
            positions = [each["start"] for each in controls]
            positions[moved] = stop
            grid.append(tuple(positions))
    return list(dict.fromkeys(grid))  # the starting frame only once


def _for_page(control: Control, its_stops: Stops) -> PageControl:
    kind: Literal["slider", "choice", "checkbox"]
    if isinstance(control, Choice):
        kind = "checkbox" if control.checkbox else "choice"
        start = control.position(control.start)
    else:
        kind = "slider"
        start = its_stops.index(control.start)
    texts = [control.text(value) for value in its_stops]
    return PageControl(kind=kind, label=control.label, texts=texts, start=start)


def _as_webp(image: Image.Image) -> str:
    encoded = io.BytesIO()
    image.save(encoded, "webp", quality=70, method=2)  # a higher method is slower, for little gain
    return base64.b64encode(encoded.getvalue()).decode()
