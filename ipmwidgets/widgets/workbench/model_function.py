"""The Python that a reader copies from a workbench, and the model that this Python builds.

The model is written once, in the template code.txt. `code` fills the template in for the reader,
and `build` runs it, so the two cannot differ. The template has these marks:

{name}               The value of a setting.
<name?text>          The text, if the setting is on, or is a number other than 0.
<name=value?text>    The text, if the setting has that value.
<!name?text>         With ! before the name, the text if the condition does not hold.

Conditions can be nested. The template can therefore use < and > for nothing else.
scripts/python_code.js fills it in by the same rules.
"""

import ast
import json
import re
from functools import lru_cache
from types import CodeType
from typing import Any

from ipmwidgets.model import IPM
from ipmwidgets.widgets.workbench.settings import FOLDER, Settings, checked

TEMPLATE = (FOLDER / "code.txt").read_text("utf-8")
_INNERMOST_CONDITION = re.compile(
    r"<(?P<negation>!?)(?P<name>\w+)(?:=(?P<value>\w+))?\?(?P<text>[^<>]*)>"
)
_PLACEHOLDER = re.compile(r"\{(?P<name>\w+)\}")
# The library's warnings point at the first caller outside the package. The compiled template is
# given a file name inside the package, so that a warning points past it to the user's own line.
_NAME_OF_COMPILED_CODE = str(FOLDER / "<my_species>")


def code(settings: Settings) -> str:
    """Return Python that defines `my_species`, with these settings as defaults, and calls it."""
    settings = checked(settings)

    def literal(placeholder: re.Match[str]) -> str:
        # JSON writes a number or a string as Python does, with any quote or line break escaped.
        return json.dumps(settings[placeholder["name"]], ensure_ascii=False)

    # The values go in last, so that nothing in a label can be taken for a mark of the template.
    return _PLACEHOLDER.sub(literal, _with_conditions_decided(settings))


def build(settings: Settings) -> IPM:
    """Return the model that the copied code builds. Raise a ModelError if there is none.

    Only the template's own text is run. Where `code` writes a value, this looks the value up in the
    checked settings, so nothing that a user typed is ever read as Python.
    """
    settings = checked(settings)
    source = _PLACEHOLDER.sub(r'settings["\g<name>"]', _with_conditions_decided(settings))
    namespace: dict[str, Any] = {"__name__": __name__, "settings": settings}
    exec(_compiled_definition(source), namespace)
    model: IPM = namespace["my_species"]()
    return model


def _with_conditions_decided(settings: Settings) -> str:
    """Return the template with each condition's text kept or dropped, from the inside out."""

    def decide(condition: re.Match[str]) -> str:
        setting = settings[condition["name"]]
        holds = str(setting) == condition["value"] if condition["value"] else bool(setting)
        if condition["negation"]:
            holds = not holds
        return condition["text"] if holds else ""

    text = TEMPLATE
    while _INNERMOST_CONDITION.search(text):
        text = _INNERMOST_CONDITION.sub(decide, text)
    return text


@lru_cache
def _compiled_definition(source: str) -> CodeType:
    """Compile the filled template without its last statement, which prints a result."""
    module = ast.parse(source)
    module.body.pop()
    return compile(module, _NAME_OF_COMPILED_CODE, "exec")
