"""The name, label and place of every control in the upload widget's form.

Most controls are named for the argument of `read_census` or `fit` that they set. arguments.py shows
what the others do.
"""

from typing import NamedTuple

from ipmwidgets.census.doubts import TOPICS


class Menu(NamedTuple):
    """A menu with fixed options. `options` gives the value for each text that the user sees."""

    label: str
    options: dict[str, str | None]


class TextField(NamedTuple):
    label: str
    placeholder: str


# The first option of every menu of columns.
NO_COLUMN = "(none)"

# Menus of the file's columns, with their labels. In the first group each stands for a role.
ROLE_MENUS = {
    "size": "Size",
    "size_next": "Next size",
    "individual": "Individual",
    "year": "Year or date",
    "survived": "Survived",
    "died": "Died",
    "lost": "Not found",
    "dormant": "Dormant",
    "recruit": "True recruit",
    "reproduced": "Reproduced",
    "offspring": "Offspring count",
    "parent_size": "Parent's size",
}
COLUMN_MENUS = ROLE_MENUS | {
    "place": "Tags restart in each",
    "missing_in": "Those codes are only in",
    "unvisited": "No record, no visit, by",
    "group": "Random effect by",
}
FIXED_MENUS = {
    "decimal": Menu("Decimal mark", {"work it out": None, "point": ".", "comma": ","}),
    "unseen": Menu("Never seen again", {"work it out": None, "dead": "dead", "unknown": "unknown"}),
    "conflicts": Menu(
        "Contradictory rows",
        {"stop and tell me": None, "trust the fate": "trust_fate", "leave them out": "drop"},
    ),
    "growth": Menu(
        "Scatter of growth", {"normal": None, "heavy-tailed": "t", "skewed": "skew_normal"}
    ),
    "counts": Menu(
        "Scatter of counts", {"Poisson": None, "negative binomial": "negative_binomial"}
    ),
}
CHECKBOXES = {
    "wide": "Each census has its own columns",
    "log": "Take the log of size",
    "zero_size": "A size of 0 means absent",
    "blank_as_zero": "A blank means no flowers or offspring",
    "growth_variance": "Growth variance depends on size",
    "recruit_size": "Recruits' size depends on the parent's",
    "fatal": "Reproduction is fatal",
    "survival_first": "Only survivors reproduce",
}
TEXT_FIELDS = {
    "missing": TextField("Codes for missing", "-999, X"),
    "recruits": TextField("Outside recruits", "their sizes, as measured"),
    "establishment": TextField("Establishment", "recruits per offspring"),
}

LABELS = {
    **COLUMN_MENUS,
    **{name: menu.label for name, menu in FIXED_MENUS.items()},
    **CHECKBOXES,
    **{name: field.label for name, field in TEXT_FIELDS.items()},
}

# The heading of each part of the form, and the controls under it.
SECTIONS = {
    "Sizes and names": ["size", "size_next", "wide", "log", "individual", "place", "year"],
    "Who died, and who was born": [
        "survived",
        "died",
        "lost",
        "dormant",
        "unseen",
        "recruit",
        "unvisited",
        "conflicts",
    ],
    "Reproduction": [
        "reproduced",
        "offspring",
        "blank_as_zero",
        "parent_size",
        "recruits",
        "establishment",
    ],
    "Codes": ["zero_size", "missing", "missing_in", "decimal"],
    "The model": [
        "fatal",
        "survival_first",
        "growth_variance",
        "recruit_size",
        "growth",
        "counts",
        "group",
    ],
}

# A doubt comes with a checkbox that dismisses its topic. Besides the topics of `read_census` there
# is the warning of `fit` that reproduction seems to be fatal, which `fatal=False` dismisses.
FATAL_REPRODUCTION_TOPIC = "flowering"
DISMISSIBLE_TOPICS = (*TOPICS, FATAL_REPRODUCTION_TOPIC)
