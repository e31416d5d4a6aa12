"""A workbench's settings: checking them, and keeping them in a link.

A link is a stored format. Version 1 is ``#ipm=1&name=value&...&end``, with every setting once,
so that it depends on no default and a link that was cut short can be told from a whole one.
"""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.support.wording import listed

Settings = dict[str, Any]
FOLDER = Path(__file__).parent
SPEC = json.loads((FOLDER / "settings.json").read_text("utf-8"))
FIELDS: dict[str, dict[str, Any]] = SPEC["fields"]
_LONGEST_LINK = 6000
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def start_settings(name: str) -> Settings:
    """One of the named starts. Each lists only how it differs from the plain herb."""
    return checked(SPEC["starts"]["herb"] | SPEC["starts"][name])


def checked(settings: Mapping[str, Any]) -> Settings:
    """The same settings in plain Python types, or an error. They need not make a model."""
    if unknown := [name for name in settings if name not in FIELDS]:
        raise ModelError(f"There is no setting {unknown[0]!r}. Choose from {listed(FIELDS)}.")
    return {name: _checked(name, value) for name, value in settings.items()}


def _checked(name: str, value: Any) -> Any:
    field = FIELDS[name]
    kind, least, most = field["kind"], field.get("least", -math.inf), field.get("most", math.inf)
    if kind == "switch":
        if isinstance(value, bool | np.bool_):
            return bool(value)
        wanted = "True or False"
    elif kind == "choice":
        if isinstance(value, str) and value in field["choices"]:
            return value
        wanted = f"one of {listed(field['choices'])}"
    elif kind == "text":
        if isinstance(value, str) and len(value) <= most:
            return value
        wanted = f"text of at most {most} characters"
    else:
        if kind == "optional" and value is None:
            return None
        if is_number(value) and math.isfinite(value) and least <= value <= most:
            if kind != "whole":
                return float(value)
            if value % 1 == 0:
                return int(value)
        wanted = "a whole number" if kind == "whole" else "a finite number"
        if "least" in field:
            wanted += f" from {least:g} to {most:g}"
    raise ModelError(f"The setting {name} must be {wanted}, not {repr(value)[:60]}.")


def write_link(settings: Settings, page: str) -> str:
    def written(value: Any) -> Any:
        return "" if value is None else int(value) if isinstance(value, bool) else value

    pairs = {name: written(settings[name]) for name in FIELDS}
    return f"{page}#{urlencode({'ipm': SPEC['version']} | pairs, quote_via=quote)}&end"


def read_link(link: str) -> Settings:
    """The settings in a link. It is only ever read as names and values."""
    text = link.strip().rpartition("#")[2]
    if not text.startswith("ipm=") or len(text) > _LONGEST_LINK:
        raise ModelError(
            f"{link[:60]!r} is neither a link from the workbench nor one of the starts "
            f"{listed(SPEC['titles'])}."
        )
    (_, version), *pairs = parse_qsl(text, keep_blank_values=True)
    if version != str(SPEC["version"]):
        raise ModelError(
            f"This link is of version {version[:20]!r}, and this workbench reads version "
            f"{SPEC['version']}. Open it with a newer ipmwidgets."
        )
    if sorted(name for name, _ in pairs) != sorted([*FIELDS, "end"]) or pairs[-1] != ("end", ""):
        raise ModelError(
            "This link is cut short or altered: it must give every setting once, and finish with "
            "&end. Copy the whole of it again."
        )
    return checked({name: _read(FIELDS[name]["kind"], value) for name, value in pairs[:-1]})


def _read(kind: str, text: str) -> Any:
    """The value that some text stands for; or the text itself, which `checked` will refuse."""
    if kind in ("text", "choice"):
        return text
    if kind == "switch":
        return {"0": False, "1": True}.get(text, text)
    return float(text) if _NUMBER.fullmatch(text) else text or None
