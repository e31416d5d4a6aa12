"""A workbench's settings, and the check that each has a value that it can take.

settings.json lists them. Under "fields", each has a label and one of these kinds:

number      A finite number, from "least" to "most" if those are given.
whole       A whole number, with the same bounds.
optional    A number, or None.
switch      True or False.
choice      One of the keys of "choices".
text        A string of at most "most" characters.
"""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.support.wording import listed

Value = float | bool | str | None
# Each setting has its own type, which only settings.json knows.
Settings = dict[str, Any]


class Field(TypedDict):
    """What settings.json says of one setting."""

    kind: str
    label: str
    least: NotRequired[float]
    most: NotRequired[Any]  # a float for a number, and an int for the length of a text
    choices: NotRequired[dict[str, str]]


FOLDER = Path(__file__).parent
SPEC = json.loads((FOLDER / "settings.json").read_text("utf-8"))
FIELDS: dict[str, Field] = SPEC["fields"]


def start_settings(name: str) -> Settings:
    """Return the settings of a start, which is an example species such as "platte_thistle".

    In settings.json, the start "herb" gives every setting. The others list only how they differ.
    """
    return checked(SPEC["starts"]["herb"] | SPEC["starts"][name])


def checked(settings: Mapping[str, object]) -> Settings:
    """Return the same settings in plain Python types, or raise a ModelError.

    Each setting is checked alone. Together they need not make a valid model.
    """
    for name in settings:
        if name not in FIELDS:
            raise ModelError(f"There is no setting {name!r}. Choose from {listed(FIELDS)}.")
    return {name: _checked_value(name, value) for name, value in settings.items()}


def _checked_value(name: str, value: object) -> Value:
    field = FIELDS[name]
    if field["kind"] == "switch":
        if isinstance(value, bool | np.bool_):
            return bool(value)
        raise _wrong_value(name, value, "True or False")

    if field["kind"] == "choice":
        if isinstance(value, str) and value in field["choices"]:
            return value
        raise _wrong_value(name, value, f"one of {listed(field['choices'])}")

    if field["kind"] == "text":
        if isinstance(value, str) and len(value) <= field["most"]:
            return value
        raise _wrong_value(name, value, f"text of at most {field['most']} characters")

    if field["kind"] == "optional" and value is None:
        return None
    return _checked_number(name, value)


def _checked_number(name: str, value: Any) -> float:
    """Return an int for a setting of the kind "whole", and otherwise a float."""
    field = FIELDS[name]
    least = field.get("least", -math.inf)
    most = field.get("most", math.inf)
    must_be_whole = field["kind"] == "whole"
    if is_number(value) and math.isfinite(value) and least <= value <= most:
        if not must_be_whole:
            return float(value)
        if value % 1 == 0:
            return int(value)

    wanted = "a whole number" if must_be_whole else "a finite number"
    if "least" in field:
        wanted += f" from {least:g} to {most:g}"
    raise _wrong_value(name, value, wanted)


def _wrong_value(name: str, value: object, wanted: str) -> ModelError:
    return ModelError(f"The setting {name} must be {wanted}, not {repr(value)[:60]}.")
