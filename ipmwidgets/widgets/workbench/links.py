"""Keeping a workbench's settings in a link. scripts/links.js reads and writes the same format.

A link is a web address that readers keep, so its format has a version. Version 1 is
``page#ipm=1&name=value&...&end``. It gives every setting once, so that it depends on no default.
The ``&end`` tells a whole link from one that was cut short. A switch, which is a setting that is
True or False, is written as 0 or 1. None is written as nothing.
"""

import re
from urllib.parse import parse_qsl, quote, urlencode

from ipmwidgets.errors import ModelError
from ipmwidgets.support.wording import listed
from ipmwidgets.widgets.workbench.settings import FIELDS, SPEC, Settings, Value, checked

# No true link is so long, even with a label of 200 characters that each take 12 to encode.
_LONGEST_LINK = 6000
# This matches a number such as -1.5, .5 or 2e-3. `float` would also accept "nan" and "1_000".
_PLAIN_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SWITCH_VALUES = {"0": False, "1": True}


def write_link(settings: Settings, page: str) -> str:
    """Return a link to `page` that restores the settings."""
    texts = {"ipm": str(SPEC["version"])}
    for name in FIELDS:
        texts[name] = _value_in_link(settings[name])
    return f"{page}#{urlencode(texts, quote_via=quote)}&end"


def _value_in_link(value: Value) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "1" if value else "0"
    return str(value)


def page_of(link: str) -> str:
    """Return the address before a link's #, which is empty if there is none."""
    page, _, _ = link.strip().rpartition("#")
    return page


def read_link(link: str) -> Settings:
    """Return the checked settings in a link, whose text is never run as code."""
    _, _, fragment = link.strip().rpartition("#")
    if not fragment.startswith("ipm=") or len(fragment) > _LONGEST_LINK:
        raise ModelError(
            f"{link[:60]!r} is neither a link from the workbench nor one of the starts "
            f"{listed(SPEC['titles'])}."
        )

    version_pair, *pairs = parse_qsl(fragment, keep_blank_values=True)
    _, version = version_pair
    if version != str(SPEC["version"]):
        raise ModelError(
            f"This link is of version {version[:20]!r}, and this workbench reads version "
            f"{SPEC['version']}. Open it with a newer ipmwidgets."
        )

    has_end = bool(pairs) and pairs[-1] == ("end", "")
    setting_pairs = pairs[:-1]
    has_each_once = sorted(name for name, _ in setting_pairs) == sorted(FIELDS)
    if not (has_end and has_each_once):
        raise ModelError(
            "This link is cut short or altered: it must give every setting once, and finish with "
            "&end. Copy the whole of it again."
        )
    return checked({name: _value_from_link(name, text) for name, text in setting_pairs})


def _value_from_link(name: str, text: str) -> Value:
    """Return the value that some text stands for, or else the text, which `checked` will refuse."""
    kind = FIELDS[name]["kind"]
    if kind in ("text", "choice"):
        return text
    if kind == "switch":
        return _SWITCH_VALUES.get(text, text)
    if text == "":
        return None
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    return text
