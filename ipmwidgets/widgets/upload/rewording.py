"""Rewording a message for someone who has menus in place of arguments.

A `Message` carries each argument that it suggests. Here 'give unseen="dead"' becomes "choose “dead”
under “Never seen again”", and the control is returned too, so that the message can stand under it.
"""

from typing import NamedTuple

from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion
from ipmwidgets.widgets.upload.controls import (
    CHECKBOXES,
    FIXED_MENUS,
    LABELS,
    NO_COLUMN,
    TEXT_FIELDS,
)

# The form's word for each verb that can come before a suggested argument.
_VERBS = {"give": "choose ", "Give": "Choose ", None: ""}


class Reworded(NamedTuple):
    """A message in the form's words, and the name of the first control that it mentions, if any."""

    text: str
    control: str | None


class _Setting(NamedTuple):
    """The name of a control, and a value for it."""

    control: str
    value: object


def reword(message: str) -> Reworded:
    """Put controls in place of the arguments in a message.

    An argument that has no control stays as it is.
    """
    text = ""
    first_control = None
    for part in Message(message).parts:
        if isinstance(part, Suggestion):
            setting = _setting_for(part)
            if setting.control in LABELS:
                text += _VERBS[part.verb] + _describe(setting)
                if first_control is None:
                    first_control = setting.control
                continue
        text += str(part)
    return Reworded(text, first_control)


def _setting_for(suggestion: Suggestion) -> _Setting:
    """Return the setting that has the effect of an argument. Most controls share its name."""
    argument = suggestion.argument
    value = suggestion.value
    if argument == "missing" and isinstance(value, dict):
        # Codes by column are suggested only for a size of 0.
        return _Setting("zero_size", value=True)
    if argument == "families" and isinstance(value, dict):
        if "growth" in value:
            return _Setting("growth", value["growth"])
        return _Setting("counts", value["offspring"])
    if argument == "individual" and isinstance(value, list):
        # The list is the column of plots in which tags restart, and then the column of tags. The
        # form has no control for more columns than that.
        return _Setting("place" if len(value) == 2 else "", value[0])
    if argument == "size" and isinstance(value, list):
        return _Setting("wide", value=True)
    return _Setting(argument, value)


def _describe(setting: _Setting) -> str:
    """Say a setting in words that can follow "choose" or "with"."""
    control, value = setting
    label = f"“{LABELS[control]}”"
    if control in CHECKBOXES:
        return f"no tick {label}" if value is False else f"the tick {label}"
    if control in TEXT_FIELDS:
        return f"the field {label}"
    if control == "unvisited":  # a message names particular gaps, and each gets a checkbox
        return "its tick below"
    if value == SOME_COLUMN:  # the message leaves the choice of column to the user
        return f"the menu {label}"

    options = FIXED_MENUS[control].options if control in FIXED_MENUS else {NO_COLUMN: None}
    for option, option_value in options.items():
        if option_value == value:
            return f"“{option}” under {label}"
    return f"“{value}” under {label}"
