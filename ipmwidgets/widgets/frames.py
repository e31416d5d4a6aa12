"""The explorer for a page with no kernel: every frame, computed ahead."""

import base64
import hashlib
import io
import itertools
import math
from dataclasses import replace
from typing import Any

from ipmwidgets.errors import ModelError
from ipmwidgets.progress import progress
from ipmwidgets.widgets.controls import Choice, Control
from ipmwidgets.widgets.scene import Scene, Settings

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
    frames: dict[str, dict[str, Any]] = {}
    files, descriptions, drawn_after = {}, {}, dict.fromkeys(grid, -1)
    # A frame that widens an axis outdates those before it. They all fit by the second pass.
    for _ in range(2):
        outdated = [at for at, widenings in drawn_after.items() if widenings != scene.widenings]
        for at in progress(outdated, "Frames", len(outdated)):
            chosen = {c.name: each[i] for c, each, i in zip(controls, values, at, strict=True)}
            frame, pictures = scene.frame(start | chosen), []
            for image, description in frame.pictures:
                name = hashlib.sha1(image.tobytes(), usedforsecurity=False).hexdigest()[:12]
                if name not in files:
                    image.save(encoded := io.BytesIO(), "webp", quality=70, method=2)
                    files[name] = base64.b64encode(encoded.getvalue()).decode()
                pictures.append(name)
                descriptions[name] = description
            drawn_after[at] = scene.widenings
            texts = {"numbers": frame.texts, "notes": frame.notes, "problem": frame.problem}
            frames[",".join(map(str, at))] = {"pictures": pictures, **texts}
    used = [name for frame in frames.values() for name in frame["pictures"]]
    return {
        "controls": described,
        "picked": scene.picked,
        "columns": scene.columns,
        "frames": frames,
        "descriptions": {name: descriptions[name] for name in used},
        "files": {name: files[name] for name in used},
    }


def _described(control: Control, values: list[Any]) -> dict[str, Any]:
    if isinstance(control, Choice):
        kind, start = "checkbox" if control.checkbox else "choice", control.position(control.start)
    else:
        kind, start = "slider", values.index(control.start)
    texts = [control.text(value) for value in values]
    return {"kind": kind, "label": control.label, "texts": texts, "start": start}
