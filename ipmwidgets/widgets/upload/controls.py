"""The name, label and section of each main control in the upload widget's form.

A control's name is its key in the dictionaries below, and its label is the text that the user sees.
Most controls set the argument of `read_census` or `fit` that has the same name. The exceptions are
`place`, `missing_in`, `group`, `growth`, `counts`, `wide` and `zero_size`, and a comment beside
each says what it sets. arguments.py turns the controls' values into arguments.

Some controls are not listed here. form.py adds the fields for the words that mean yes, and the
checkboxes that dismiss warnings. ticks.py adds the checkboxes beside the evidence for a doubt.
explorer.py adds the upload button and the menu of sheets.
"""

from typing import NamedTuple

from ipmwidgets.census.doubts import TOPICS


class Menu(NamedTuple):
    """A menu with fixed options. `options` gives the value for each text that the user sees."""

    label: str
    options: dict[str, str | None]


class TextField(NamedTuple):
    """A field to type in. `placeholder` is the hint that it shows while it is empty."""

    label: str
    placeholder: str


# The first option of every menu of columns.
NO_COLUMN = "(none)"

# A role is what a column means to the library, whatever the file calls that column. Each of these
# menus lists the file's columns, and the user picks the column that plays the role.
ROLE_MENUS = {
    "size": "Size",
    "size_next": "Next size",
    "individual": "Individual",
    "year": "Year or date",
    "survived": "Survived",
    "died": "Died",
    # The column in which the observer marked an individual as not found. Such an individual has an
    # unknown fate. Compare `unseen` below, which is for individuals that vanish with no such mark.
    "lost": "Not found",
    "dormant": "Dormant",
    # The column that marks which newcomers were really born, and not merely overlooked before.
    "recruit": "True recruit",
    "reproduced": "Reproduced",
    "offspring": "Offspring count",
    "parent_size": "Parent's size",
}
# All the menus that list the file's columns. The column that is chosen completes each added label,
# as in "Tags restart in each: plot".
COLUMN_MENUS = ROLE_MENUS | {
    # If every plot has its own tag 1, tag 2 and so on, the plot is needed to tell individuals
    # apart. The chosen column goes before the column of tags in the argument `individual`.
    "place": "Tags restart in each",
    # The one column to which the codes typed in the field `missing` apply. By default, they apply
    # to every column.
    "missing_in": "Those codes are only in",
    # The column of plots, or of years. A plot or year with no record at all at a census is then
    # taken as not visited, so that its individuals are not counted as deaths or as recruits.
    "unvisited": "No record, no visit, by",
    # The column whose values each get a random intercept, as in the formula "size + (1 | plot)".
    "group": "Random effect by",
}
# An option whose value is None leaves the argument out, so that its default applies.
FIXED_MENUS = {
    "decimal": Menu("Decimal mark", {"work it out": None, "point": ".", "comma": ","}),
    # The fate of an individual that vanishes, and is marked neither as dead nor as not found.
    "unseen": Menu("Never seen again", {"work it out": None, "dead": "dead", "unknown": "unknown"}),
    # To "trust the fate" is to mend such rows and keep them. For example, a plant that is recorded
    # as dead but has a next size counts as dead, and loses that size.
    "conflicts": Menu(
        "Contradictory rows",
        {"stop and tell me": None, "trust the fate": "trust_fate", "leave them out": "drop"},
    ),
    # The distribution of next size about its mean. This sets `families={"growth": ...}` in `fit`,
    # and not the argument `growth`, which is a formula.
    "growth": Menu(
        "Scatter of growth", {"normal": None, "heavy-tailed": "t", "skewed": "skew_normal"}
    ),
    # The distribution of the number of offspring. This sets `families={"offspring": ...}` in `fit`.
    "counts": Menu(
        "Scatter of counts", {"Poisson": None, "negative binomial": "negative_binomial"}
    ),
}
# An unticked checkbox leaves its argument out, so that the default applies.
CHECKBOXES = {
    # A chosen column, such as size_2020, then stands for all that differ from it only in digits.
    "wide": "Each census has its own columns",
    "log": "Take the log of size",
    # This adds 0 to the argument `missing`, for the columns of size and next size only.
    "zero_size": "A size of 0 means absent",
    "new_tags": "A tag that starts after the first year is a recruit",
    "blank_as_zero": "A blank means no flowers or offspring",
    "growth_variance": "Growth variance depends on size",
    "recruit_size": "Recruits' size depends on the parent's",
    # Unticked, this leaves `fatal` at None, so `fit` may warn that reproduction seems to be fatal.
    # `fatal=False` is sent only if the user dismisses that warning; see the end of this file.
    "fatal": "Reproduction is fatal",
    "survival_first": "Only survivors reproduce",
}
TEXT_FIELDS = {
    "missing": TextField("Codes for missing", "-999, X"),
    # Sizes of recruits that were measured outside this census, to use in place of any that it has.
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
        "new_tags",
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

# A doubt is a reason to think that `read_census` may have misread the table. Its topic is one word
# from TOPICS, such as "deaths". The form shows each doubt with a checkbox, "The reading of deaths
# is right", which dismisses all doubts on that topic.
#
# The warning of `fit` that reproduction seems to be fatal gets such a checkbox too, which sends
# `fatal=False`. Its topic appears in the checkbox's label, and is "flowering" because
# "reproduction" is already one of the TOPICS.
FATAL_REPRODUCTION_TOPIC = "flowering"
DISMISSIBLE_TOPICS = (*TOPICS, FATAL_REPRODUCTION_TOPIC)
