"""The upload widget's controls, the arguments that they stand for, and messages in their words."""

import ast
import re
from typing import Any

import ipywidgets as widgets

from ipmwidgets.census.doubts import TOPICS
from ipmwidgets.census.names import ANSWERS, usual_columns, usual_role
from ipmwidgets.errors import DataError
from ipmwidgets.support.display import PLAIN_TEXT, as_html

ROLES = {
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
_COLUMNS = ROLES | {
    "place": "Tags restart in each",
    "missing_in": "Those codes are only in",
    "unvisited": "No record, no visit, by",
    "group": "Random effect by",
}
_MENUS: dict[str, tuple[str, dict[str, Any]]] = {
    "decimal": ("Decimal mark", {"work it out": None, "point": ".", "comma": ","}),
    "unseen": ("Never seen again", {"work it out": None, "dead": "dead", "unknown": "unknown"}),
    "conflicts": (
        "Contradictory rows",
        {"stop and tell me": None, "trust the fate": "trust_fate", "leave them out": "drop"},
    ),
    "growth": ("Scatter of growth", {"normal": None, "heavy-tailed": "t", "skewed": "skew_normal"}),
    "counts": ("Scatter of counts", {"Poisson": None, "negative binomial": "negative_binomial"}),
}
_TICKS = {
    "wide": "Each census has its own columns",
    "log": "Take the log of size",
    "zero_size": "A size of 0 means absent",
    "blank_as_zero": "A blank means no flowers or offspring",
    "growth_variance": "Growth variance depends on size",
    "recruit_size": "Recruits' size depends on the parent's",
    "fatal": "Reproduction is fatal",
    "survival_first": "Only survivors reproduce",
}
_TEXTS = {
    "missing": ("Codes for missing", "-999, X"),
    "recruits": ("Outside recruits", "their sizes, as measured"),
    "establishment": ("Establishment", "recruits per offspring"),
}
_SECTIONS = {
    "Sizes and names": "size size_next wide log individual place year",
    "Who died, and who was born": "survived died lost dormant unseen recruit unvisited conflicts",
    "Reproduction": "reproduced offspring blank_as_zero parent_size recruits establishment",
    "Codes": "zero_size missing missing_in decimal",
    "The model": "fatal survival_first growth_variance recruit_size growth counts group",
}
_ARGUMENT = re.compile(
    r"""(\b[Gg]ive )?\b(\w+)=("[^"]*"|\{[^{}]*\}|\[[^\[\]]*\]|True|False|None|\d[\d.]*\d)"""
)
_LOOK = {"style": {"description_width": "12em"}, "layout": {"width": "25em", "max_width": "98%"}}


class Form:
    """Every control by name, each in a row that has room for a remark about it."""

    def __init__(self) -> None:
        typed = {"continuous_update": False, **_LOOK}
        self.controls: dict[str, Any] = {
            **{k: widgets.Dropdown(description=text, **_LOOK) for k, text in _COLUMNS.items()},
            **{
                k: widgets.Dropdown(description=t, options=o, **_LOOK)
                for k, (t, o) in _MENUS.items()
            },
            **{
                k: widgets.Checkbox(description=t, indent=False, layout=_LOOK["layout"])
                for k, t in _TICKS.items()
            },
            **{
                k: widgets.Text(description=t, placeholder=p, **typed)
                for k, (t, p) in _TEXTS.items()
            },
        }
        self.words = {
            role: widgets.Text(description="Its words for yes", placeholder="1, yes, true", **typed)
            for role in ANSWERS
        }
        self.meant = {
            topic: widgets.Checkbox(description=f"The reading of {topic} is right", indent=False)
            for topic in (*TOPICS, "flowering")
        }
        self.remarks = {name: widgets.HTML() for name in self.controls}
        self._rows = {name: widgets.VBox() for name in self.controls}
        self._homes: dict[str, str] = {}
        self._header: list[str] = []
        sections = [
            widgets.VBox(
                [widgets.HTML(f"<b>{title}</b>"), *(self._rows[name] for name in names.split())],
                layout={"width": "26em", "max_width": "100%"},
            )
            for title, names in _SECTIONS.items()
        ]
        self.widget = widgets.Box(sections, layout={"flex_flow": "row wrap"})

    @property
    def inputs(self) -> list[Any]:
        return [*self.controls.values(), *self.words.values(), *self.meant.values()]

    def offer(self, header: list[str]) -> None:
        """Start afresh on a table: choices made for one must not linger for the next."""
        self._header = header
        for name in _COLUMNS:
            usual = usual_columns(header, name)
            self.controls[name].options = [("(none)", None), *((each, each) for each in header)]
            self.controls[name].index = 1 + header.index(usual[0]) if usual else 0
        for control in self.inputs:
            if isinstance(control, widgets.Checkbox | widgets.Text):
                control.value = type(control.value)()
        for name in _MENUS:
            self.controls[name].index = 0

    def _series(self, column: str) -> Any:
        """A column; or in a wide table, all those whose names differ from it only in numbers."""
        if not self.controls["wide"].value:
            return column
        stem = re.sub(r"\d+", "", column)
        return [name for name in self._header if re.sub(r"\d+", "", name) == stem]

    def reading(self) -> dict[str, Any]:
        """The arguments of `read_census`."""
        chosen = {name: control.value for name, control in self.controls.items()}
        given: dict[str, Any] = {}
        for role in ROLES:
            if column := chosen[role]:
                given[role] = column if role == "individual" else self._series(column)
                if role in self.words and (yes := _split(self.words[role].value)):
                    given[role] = dict.fromkeys(given[role] if chosen["wide"] else [column], yes)
            elif any(usual_role(name) == role for name in self._header):
                given[role] = None
        if chosen["place"]:
            given["individual"] = list(filter(None, [chosen["place"], chosen["individual"]]))
        codes = _split(chosen["missing"])
        missing: Any = codes
        if chosen["missing_in"] or chosen["zero_size"]:
            where = [chosen["missing_in"]] if chosen["missing_in"] else self._header
            missing = dict.fromkeys(where if codes else [], codes)
            for size in filter(chosen.get, ("size", "size_next") if chosen["zero_size"] else ()):
                for column in given[size] if chosen["wide"] else [given[size]]:
                    missing[column] = [*missing.get(column, []), 0]
        counted = [role for role in ("reproduced", "offspring") if chosen[role]]
        options = {
            name: chosen[name] for name in ("log", "decimal", "unseen", "unvisited", "conflicts")
        }
        options["missing"] = missing
        options["blank_as_zero"] = chosen["blank_as_zero"] and counted[:1]
        options["meant"] = [topic for topic in TOPICS if self.meant[topic].value]
        return given | {name: value for name, value in options.items() if value}

    def fitting(self) -> dict[str, Any]:
        """The arguments of `fit`, with the recruits' sizes as they were typed."""
        chosen = {name: control.value for name, control in self.controls.items()}
        families = {"growth": chosen["growth"], "offspring": chosen["counts"]}
        options = {
            "growth_variance": chosen["growth_variance"] and "size",
            "recruit_size": chosen["recruit_size"] and "parent_size",
            "fatal": chosen["fatal"],
            "survival_first": chosen["survival_first"],
            "families": {rate: family for rate, family in families.items() if family},
            "recruits": self._numbers("recruits"),
        }
        given = {name: value for name, value in options.items() if value}
        if self.meant["flowering"].value:
            given.setdefault("fatal", False)
        if establishment := self._numbers("establishment"):
            given["establishment"] = establishment[0] if len(establishment) == 1 else establishment
        if group := chosen["group"]:
            role = next((role for role in ("year", "individual") if chosen[role] == group), None)
            formula = f"size + (1 | {role or (group if group.isidentifier() else f'Q({group!r})')})"
            rates = ["survival", "growth"] + ["reproduction"] * bool(chosen["reproduced"])
            given |= dict.fromkeys(rates[:1] if role == "individual" else rates, formula)
        return given

    def _numbers(self, name: str) -> list[float]:
        text = self.controls[name].value
        try:
            if re.search(r"\d,\d+,\d|\d,\d{3}\b", text):
                raise ValueError
            return [
                float(each.rstrip(",").replace(",", ".")) for each in re.findall(r"[^\s;]+", text)
            ]
        except ValueError:
            raise DataError(f"Write numbers with spaces between them in {name}=None.") from None

    def explain(self, message: str) -> tuple[str, str]:
        """A message with controls in place of arguments, and the first control that it names."""
        named: list[str] = []

        def control(found: re.Match[str]) -> str:
            try:
                name, words = self._in_words(found[2], ast.literal_eval(found[3]))
            except (KeyError, ValueError, SyntaxError):
                return found[0]
            named.append(name)
            return {"give ": "choose ", "Give ": "Choose ", None: ""}[found[1]] + words

        message = re.sub(r"; or for the first alone, unvisited=\{.*?\}", "", message)
        return _ARGUMENT.sub(control, message), next(iter(named), "size")

    def _in_words(self, name: str, value: Any) -> tuple[str, str]:
        if name == "missing" and isinstance(value, dict):
            name, value = "zero_size", True
        elif name == "families":
            ((rate, value),) = value.items()
            name = "growth" if rate == "growth" else "counts"
        elif name == "individual" and isinstance(value, list):
            name, value = "place", value[0]
        elif name == "size" and isinstance(value, list):
            name, value = "wide", True
        elif name == "unvisited" and value == "year":
            value = self.controls["year"].value or "..."
        label = f"“{self.controls[name].description}”"
        if name in _TICKS:
            return name, f"{'no' if value is False else 'the'} tick {label}"
        if name in _TEXTS or value == "...":
            return name, f"the {'field' if name in _TEXTS else 'menu'} {label}"
        if isinstance(value, dict):
            ((column, yes),) = value.items()
            return (
                name,
                f"“{column}” under {label}, with {', '.join(map(str, yes))} as its words for yes",
            )
        options = {v: k for k, v in _MENUS[name][1].items()} if name in _MENUS else {None: "(none)"}
        return name, f"“{options.get(value, value)}” under {label}"

    def remark(self, remarks: list[tuple[str | None, str]]) -> list[str]:
        """Put each message beside the control that answers it. Return those controls' labels."""
        texts = dict.fromkeys(self.controls, "")
        self._homes = {topic: at for topic, at in self._homes.items() if self.meant[topic].value}
        for topic, message in remarks:
            words, name = self.explain(message)
            texts[name] += (
                f'<p class="ipm-doubt {PLAIN_TEXT}" style="margin:0.2em 0 0.4em;padding-left:0.6em;'
                "border-left:3px solid "
                f'#D55E00;line-height:1.4;white-space:pre-line">{as_html(words)}</p>'
            )
            if topic:
                self._homes[topic] = name
        for name, row in self._rows.items():
            self.remarks[name].value = texts[name]
            chosen = name in self.words and self.controls[name].value
            ticks = [self.meant[topic] for topic, home in self._homes.items() if home == name]
            row.children = [
                self.controls[name],
                *([self.words[name]] if chosen else []),
                *([self.remarks[name]] if texts[name] else []),
                *ticks,
            ]
        return [self.controls[name].description for name, text in texts.items() if text]


def _split(text: str) -> list[str]:
    return [each.strip() for each in re.split("[,;]", text) if each.strip()]
