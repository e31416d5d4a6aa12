"""From the values of the form's controls to the arguments of `read_census` and `fit`.

An argument that would have its default value is left out, so that the Python which the widget shows
is as short as the user would have written it.

controls.py says what each control means. A role is what a column means to the library, such as
`size` or `survived`. A wide table has a column of sizes for each census.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ipmwidgets.census.doubts import TOPICS
from ipmwidgets.census.messages import Message, Suggestion
from ipmwidgets.census.names import ColumnChoice, as_list, usual_role, without_digits
from ipmwidgets.census.visits import Gap
from ipmwidgets.errors import DataError
from ipmwidgets.widgets.upload.controls import FATAL_REPRODUCTION_TOPIC, ROLE_MENUS

Arguments: TypeAlias = dict[str, Any]

# A comma may be a decimal mark, so it cannot also separate numbers (1,2,3) or thousands (1,000).
_AMBIGUOUS_COMMAS = re.compile(r"\d,\d+,\d|\d,\d{3}\b")
# A word in quotation marks, inside which a mark is doubled; or else anything up to a separator.
_WORD = re.compile(r'\s*"((?:[^"]|"")+)"|([^,;]+)')


class Choices(NamedTuple):
    """What the form says at one moment.

    `header` has the file's columns, and `values` the value of each control in controls.py.
    `words_for_yes` has what was typed for each role that is a yes or a no. `dismissed` has the
    topics, such as "deaths", of the warnings that the user has dismissed with a checkbox. `gaps`
    has the places and years that the user has ticked as not visited.
    """

    header: list[str]
    values: dict[str, Any]
    words_for_yes: dict[str, str]
    dismissed: set[str]
    gaps: list[Gap]


def reading_arguments(choices: Choices) -> Arguments:
    """Return the keyword arguments of `read_census`."""
    values = choices.values
    options = {}
    for name in "log", "decimal", "unseen", "unvisited", "conflicts":
        options[name] = values[name]
    if choices.gaps:
        options["unvisited"] = [*as_list(values["unvisited"]), *choices.gaps]
    options["new_tags"] = "recruits" if values["new_tags"] else None
    options["missing"] = _missing_codes(choices)
    if values["blank_as_zero"]:
        # If both roles have a column, only `reproduced` has its blanks filled, because an
        # individual that did not reproduce needs no count of offspring.
        roles = [role for role in ("reproduced", "offspring") if values[role]]
        options["blank_as_zero"] = roles[:1]
    options["meant"] = [topic for topic in TOPICS if topic in choices.dismissed]
    return _role_arguments(choices) | _without_defaults(options)


def _role_arguments(choices: Choices) -> dict[str, ColumnChoice]:
    """Return the arguments of `read_census` that say which column plays each role."""
    values = choices.values
    arguments: dict[str, ColumnChoice] = {}
    for role in ROLE_MENUS:
        if not values[role]:
            # The menu is empty. If a column has a name that `read_census` would recognise for
            # this role, then None is needed to stop it from using that column.
            if any(usual_role(name) == role for name in choices.header):
                arguments[role] = None
            continue
        words_for_yes = split_words(choices.words_for_yes.get(role, ""))
        if words_for_yes:
            arguments[role] = dict.fromkeys(_columns_for(role, choices), words_for_yes)
        elif values["wide"] and role != "individual":
            arguments[role] = _columns_for(role, choices)
        else:
            arguments[role] = values[role]

    if values["place"]:  # tags restart in each plot, so the plot is part of an individual's name
        arguments["individual"] = [values[name] for name in ("place", "individual") if values[name]]
    return arguments


def _columns_for(role: str, choices: Choices) -> list[str]:
    """Return the chosen column, and in a wide table every column named alike but for digits."""
    chosen = choices.values[role]
    if not choices.values["wide"]:
        return [chosen]
    return [name for name in choices.header if without_digits(name) == without_digits(chosen)]


def _missing_codes(choices: Choices) -> list[str] | dict[str, list[str | int]]:
    """Return the argument `missing`: one list of codes for all columns, or a list for each."""
    values = choices.values
    codes = split_words(values["missing"])
    if not values["missing_in"] and not values["zero_size"]:
        return codes

    by_column: dict[str, list[str | int]] = {}
    if codes:
        columns = [values["missing_in"]] if values["missing_in"] else choices.header
        by_column = {column: list(codes) for column in columns}
    for role in "size", "size_next":
        if values["zero_size"] and values[role]:
            for column in _columns_for(role, choices):
                by_column.setdefault(column, []).append(0)
    return by_column


def fitting_arguments(choices: Choices) -> Arguments:
    """Return the keyword arguments of `fit`."""
    values = choices.values
    options = {
        "growth_variance": "size" if values["growth_variance"] else None,
        "recruit_size": "parent_size" if values["recruit_size"] else None,
        "fatal": values["fatal"],
        "survival_first": values["survival_first"],
        "families": _without_defaults({"growth": values["growth"], "offspring": values["counts"]}),
        "recruits": _typed_numbers("recruits", choices),
    }
    arguments = _without_defaults(options)
    if FATAL_REPRODUCTION_TOPIC in choices.dismissed:
        # Unlike the default of None, False turns off the warning that reproduction seems fatal.
        arguments.setdefault("fatal", False)

    establishment = _typed_numbers("establishment", choices)
    if len(establishment) == 1:
        arguments["establishment"] = establishment[0]
    elif establishment:
        arguments["establishment"] = establishment  # `fit` says what is wrong with several

    if values["group"]:
        arguments |= _random_intercept_formulas(choices)
    # Sizes are typed as they were measured, but `fit` wants them on the scale of the census.
    if "recruits" in arguments and values["log"]:
        arguments["recruits"] = _logarithms_of_recruits(arguments["recruits"])
    return arguments


def _random_intercept_formulas(choices: Choices) -> dict[str, str]:
    """Return a formula for each rate that gets a random intercept by the chosen column."""
    values = choices.values
    column = values["group"]
    rates = ["survival", "growth"]
    if values["reproduced"]:
        rates.append("reproduction")

    # In the census, a column that plays a role goes by the name of that role.
    if column == values["year"]:
        group = "year"
    elif column == values["individual"]:
        group = "individual"
        rates = ["survival"]  # `fit` allows an intercept by individual for no other rate
    elif column.isidentifier():
        group = column
    else:
        group = f"Q({column!r})"  # how a formula quotes a name with spaces or symbols
    return dict.fromkeys(rates, f"size + (1 | {group})")


def _logarithms_of_recruits(sizes: list[float]) -> list[float]:
    if min(sizes) <= 0:
        # rewording.py shows this suggestion as the field's label, and ignores its value.
        field = Suggestion("recruits", value=None)
        raise DataError(Message("A size of 0 or less has no logarithm. Correct ", field, "."))
    return np.log(sizes).tolist()


def _typed_numbers(name: str, choices: Choices) -> list[float]:
    """Read a text field as numbers between spaces or semicolons, with either decimal mark."""
    text = choices.values[name]
    # rewording.py shows the suggestion as the field's label, and ignores its value.
    advice = Message(
        "Write numbers with spaces between them in ", Suggestion(name, value=None), "."
    )
    if _AMBIGUOUS_COMMAS.search(text):
        raise DataError(advice)
    try:
        return [float(item.rstrip(",").replace(",", ".")) for item in re.findall(r"[^\s;]+", text)]
    except ValueError:
        raise DataError(advice) from None


def split_words(text: str) -> list[str]:
    """Read a text field as words between commas or semicolons. Quotation marks keep one whole."""
    words = []
    for quoted, plain in _WORD.findall(text):
        words.append(quoted.replace('""', '"') if quoted else plain.strip())
    return [word for word in words if word]


def join_words(words: list[str]) -> str:
    """Write words so that `split_words` gives them back."""
    written = []
    for word in words:
        needs_quotes = re.search('[,;"]', word)
        written.append('"' + word.replace('"', '""') + '"' if needs_quotes else word)
    return ", ".join(written)


def _without_defaults(options: Mapping[str, object]) -> Arguments:
    """Leave out the options that are None, False or empty, which is how every control starts."""
    return {name: value for name, value in options.items() if value}


def as_python(source: str, reading: Arguments, fitting: Arguments) -> str:
    """Return the Python that repeats the widget's work. `source` is the code for the file."""
    lines = ["import ipmwidgets as ipm", ""]
    lines += ["census = ipm.read_census(", f"    {source},", *_keyword_lines(reading), ")"]
    if fitting:
        lines += ["fit = ipm.fit(", "    census,", *_keyword_lines(fitting), ")"]
    else:
        lines.append("fit = ipm.fit(census)")
    lines += ["model = fit.model()", "model.growth_rate"]
    return "\n".join(lines) + "\n"


def _keyword_lines(arguments: Arguments) -> list[str]:
    # `repr` keeps any column's name a string, whatever quotation marks or code it contains.
    return [f"    {name}={value!r}," for name, value in arguments.items()]
