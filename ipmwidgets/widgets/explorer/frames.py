"""The explorer for a page with no kernel: every frame, computed ahead."""

import base64
import hashlib
import io
import itertools
import math
from dataclasses import replace
from typing import Any

from PIL import Image

from ipmwidgets.errors import ModelError
from ipmwidgets.widgets.explorer.controls import Choice, Control
from ipmwidgets.widgets.explorer.scene import Scene, Settings

# Frames multiply across controls, so each slider gets fewer stops as the controls get more.
USUAL_FRAMES = 125
MOST_FRAMES = 500
FEW_STOPS, MOST_STOPS = 5, 31


def stops(controls: list[Control], one_at_a_time: bool = False) -> list[list[Any]]:
    """The values that each control can take on the page."""

    def count(values: list[list[Any]]) -> int:
        return sum(map(len, values)) if one_at_a_time else math.prod(map(len, values))

    values = [each.stops(3) for each in controls]
    for most in range(4, MOST_STOPS + 1):
        allowed = MOST_FRAMES // 2 if most <= FEW_STOPS * (1 + one_at_a_time) else USUAL_FRAMES
        for position, each in enumerate(controls):
            finer = [*values[:position], each.stops(most), *values[position + 1 :]]
            if count(finer) <= allowed:
                values = finer
    if count(values) > MOST_FRAMES:
        raise ModelError(
            f"This explorer needs {count(values):,} frames on a page, and the limit is "
            f"{MOST_FRAMES}. Split its controls between two explorers."
        )
    return values


def all_frames(scene: Scene, start: Settings) -> dict[str, Any]:
    """The controls, the frames by the positions of their stops, and the pictures by name."""
    controls = [replace(control, start=start[control.name]) for control in scene.controls]
    values = stops(controls, scene.picked)
    described = [_described(*each) for each in zip(controls, values, strict=True)]
    first = [each["start"] for each in described]
    grid = list(itertools.product(*(range(len(each)) for each in values * (not scene.picked))))
    if scene.picked:
        moves = ((i, at) for i, each in enumerate(values) for at in range(len(each)))
        grid = list(dict.fromkeys((*first[:i], at, *first[i + 1 :]) for i, at in moves))
        scene.make_room(controls, start)

    all_settings = []
    for positions in grid:
        settings = dict(start)
        for control, its_values, position in zip(controls, values, positions, strict=True):
            settings[control.name] = its_values[position]
        all_settings.append(settings)

    frames: dict[str, dict[str, Any]] = {}
    files: dict[str, str] = {}
    descriptions: dict[str, str] = {}
    for positions, frame in zip(grid, scene.frames(all_settings), strict=True):
        names = []
        for image, description in frame.pictures:
            # A picture is named after its pixels, so frames that share one share its file.
            name = hashlib.sha1(image.tobytes(), usedforsecurity=False).hexdigest()[:12]
            if name not in files:
                files[name] = _as_webp(image)
            descriptions[name] = description
            names.append(name)
        frames[",".join(map(str, positions))] = {
            "pictures": names,
            "numbers": frame.texts,
            "notes": frame.notes,
            "problem": frame.problem,
        }
    return {
        "controls": described,
        "picked": scene.picked,
        "columns": scene.columns,
        "frames": frames,
        "descriptions": descriptions,
        "files": files,
    }


def _as_webp(image: Image.Image) -> str:
    encoded = io.BytesIO()
    image.save(encoded, "webp", quality=70, method=2)
    return base64.b64encode(encoded.getvalue()).decode()


def _described(control: Control, values: list[Any]) -> dict[str, Any]:
    if isinstance(control, Choice):
        kind, start = "checkbox" if control.checkbox else "choice", control.position(control.start)
    else:
        kind, start = "slider", values.index(control.start)
    texts = [control.text(value) for value in values]
    return {"kind": kind, "label": control.label, "texts": texts, "start": start}
