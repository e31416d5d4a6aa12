"""The upload widget's form: its controls as widgets, with room under each for a remark.

A remark is an error, a warning or a doubt. A doubt is a reason to think that `read_census` may
have misread a table, and its topic is one word for what is doubted, such as "deaths". A role is
what a column means to the library, such as `size` or `survived`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import ipywidgets as widgets
from traitlets.utils.bunch import Bunch

from ipmwidgets.census.evidence import Evidence
from ipmwidgets.census.messages import Message
from ipmwidgets.census.names import YES_OR_NO_ROLES, as_list, usual_columns
from ipmwidgets.census.visits import Gap
from ipmwidgets.support.display import PLAIN_TEXT, as_html
from ipmwidgets.widgets.upload.arguments import Choices, join_words, split_words
from ipmwidgets.widgets.upload.controls import (
    CHECKBOXES,
    COLUMN_MENUS,
    DISMISSIBLE_TOPICS,
    FIXED_MENUS,
    LABELS,
    NO_COLUMN,
    ROLE_MENUS,
    SECTIONS,
    TEXT_FIELDS,
    TextField,
)
from ipmwidgets.widgets.upload.rewording import reword
from ipmwidgets.widgets.upload.ticks import GapTicks, ValueTicks

_LAYOUT = {"width": "25em", "max_width": "98%"}
_STYLE = {"description_width": "12em"}
_REMARK_STYLE = (
    "margin:0.2em 0 0.4em;padding-left:0.6em;border-left:3px solid #D55E00;"
    "line-height:1.4;white-space:pre-line"
)
# A remark that mentions no control stands at the top of the form.
_TOP_CONTROL = "size"
_MOST_TABLES = 2  # of evidence, under one control


class Remark(NamedTuple):
    """A message for the user. A remark that has a `topic` can be dismissed with a checkbox."""

    message: str
    topic: str | None = None
    tables: Sequence[Evidence] = ()


class Form:
    """The controls that controls.py lists, laid out in sections.

    `on_change` is called whenever anything that the user can change has a new value.

    Attributes
    ----------
    controls, remarks
        For each name in controls.py, the control and the text that stands under it.
    words
        For each role that is a yes or a no, the field for the words that mean yes.
    meant
        For each topic of doubt, the checkbox that dismisses it.
    evidence, gaps
        The tables of unused columns, and the gaps, that the reader can tick.
    widget
        The box that holds them all.
    """

    def __init__(self, on_change: Callable[[Bunch], None]) -> None:
        self._on_change = on_change
        self.controls = _make_controls()
        self.remarks = {name: widgets.HTML() for name in self.controls}
        words_field = TextField("Its words for yes", placeholder="1, yes, true")
        self.words = {role: _make_text_field(words_field) for role in YES_OR_NO_ROLES}
        self.meant = {
            topic: widgets.Checkbox(description=f"The reading of {topic} is right", indent=False)
            for topic in DISMISSIBLE_TOPICS
        }
        self.evidence: list[ValueTicks] = []
        self.gaps = GapTicks(self._observe)
        for control in self.inputs:
            self._observe(control)
        self._header: list[str] = []
        # For each topic whose checkbox is showing, the control under which it stands.
        self._control_of_topic: dict[str, str] = {}

        self._rows = {name: widgets.VBox() for name in self.controls}
        sections = []
        for title, names in SECTIONS.items():
            heading = widgets.HTML(f"<b>{title}</b>")
            rows = [self._rows[name] for name in names]
            layout = {"width": "26em", "max_width": "100%"}
            sections.append(widgets.VBox([heading, *rows], layout=layout))
        self.widget = widgets.Box(sections, layout={"flex_flow": "row wrap"})

    def _observe(self, control: widgets.ValueWidget) -> None:
        control.observe(self._on_change, "value")

    @property
    def inputs(self) -> list[widgets.ValueWidget]:
        """The controls that are the same for every table."""
        return [*self.controls.values(), *self.words.values(), *self.meant.values()]

    def reset(self, header: list[str]) -> None:
        """Offer the columns of a new table, and forget every choice made for the previous table."""
        self._header = header
        self.evidence = []
        self.gaps = GapTicks(self._observe)
        options = [(NO_COLUMN, None)] + [(column, column) for column in header]
        for name in COLUMN_MENUS:
            menu = self.controls[name]
            menu.options = options
            # Start on a column that has the name of the menu's role, or else a usual name for it.
            recognised = usual_columns(header, name) if name in ROLE_MENUS else []
            # The columns are counted from 1, because NO_COLUMN comes first.
            menu.index = 1 + header.index(recognised[0]) if recognised else 0
        for name in FIXED_MENUS:
            self.controls[name].index = 0
        for control in self.inputs:
            if isinstance(control, widgets.Checkbox):
                control.value = False
            elif isinstance(control, widgets.Text):
                control.value = ""

    def choices(self) -> Choices:
        return Choices(
            header=self._header,
            values={name: control.value for name, control in self.controls.items()},
            words_for_yes={role: field.value for role, field in self.words.items()},
            dismissed={topic for topic, checkbox in self.meant.items() if checkbox.value},
            gaps=self.gaps.accepted(),
        )

    def take_tick(self, control: widgets.Widget) -> None:
        """If this control is a tick in the evidence, fill in the menu and its words."""
        for table in self.evidence:
            if control in table.checkboxes.values():
                column = table.evidence.columns[0] if table.ticked() else None
                self.words[table.role].value = join_words(table.words_for_yes())
                self.controls[table.role].value = column

    def show_remarks(self, remarks: list[Remark]) -> list[str]:
        """Put each remark under the control that answers it, and return those controls' labels."""
        # A ticked checkbox stays, although its doubt has gone, so that the user can untick it.
        for topic in list(self._control_of_topic):
            if not self.meant[topic].value:
                del self._control_of_topic[topic]

        html = dict.fromkeys(self.controls, "")
        offered: list[tuple[str, Evidence]] = []
        gaps: list[Gap] = []
        for remark in remarks:
            text, control = reword(remark.message)
            if control is None:
                control = _TOP_CONTROL
            html[control] += (
                f'<p class="ipm-doubt {PLAIN_TEXT}" style="{_REMARK_STYLE}">{as_html(text)}</p>'
            )
            if remark.topic is not None:
                self._control_of_topic.setdefault(remark.topic, control)
            offered += [(control, table) for table in remark.tables[:_MOST_TABLES]]
            gaps += _gaps_in(remark.message)
        self._show_evidence(offered)
        self.gaps.offer(gaps)

        for name in self.controls:
            self.remarks[name].value = html[name]
            self._lay_out_row(name)
        return [LABELS[name] for name in self.controls if html[name]]

    def _show_evidence(self, offered: list[tuple[str, Evidence]]) -> None:
        """Show each table under its role. That of a column in use stays, to be ticked again."""
        self.evidence = [
            table
            for table in self.evidence
            if self.controls[table.role].value in table.evidence.columns
        ]
        self.evidence += [ValueTicks(table, role, self._observe) for role, table in offered]
        for table in self.evidence:
            table.follow(self.controls[table.role].value, split_words(self.words[table.role].value))

    def _lay_out_row(self, name: str) -> None:
        """Show a control, with its words for yes, its remarks and their checkboxes if needed."""
        children = [self.controls[name]]
        if name in self.words and self.controls[name].value:
            children.append(self.words[name])
        if self.remarks[name].value:
            children.append(self.remarks[name])
        children += [table.widget for table in self.evidence if table.role == name]
        if name == "unvisited":
            children += self.gaps.checkboxes
        for topic, control in self._control_of_topic.items():
            if control == name:
                children.append(self.meant[topic])
        self._rows[name].children = children


def _gaps_in(message: str) -> list[Gap]:
    """Return the gaps that a message offers to leave out as not visited."""
    gaps: list[object] = []
    for suggestion in Message(message).suggestions:
        if suggestion.argument == "unvisited":
            given = suggestion.value
            gaps += [given] if isinstance(given, dict) else as_list(given)
    return [gap for gap in gaps if isinstance(gap, dict)]


def _make_controls() -> dict[str, widgets.ValueWidget]:
    controls = {}
    for name, label in COLUMN_MENUS.items():
        controls[name] = widgets.Dropdown(description=label, style=_STYLE, layout=_LAYOUT)
    for name, menu in FIXED_MENUS.items():
        options = list(menu.options.items())  # ipywidgets 7 warns of a dict
        controls[name] = widgets.Dropdown(
            description=menu.label, options=options, style=_STYLE, layout=_LAYOUT
        )
    for name, label in CHECKBOXES.items():
        controls[name] = widgets.Checkbox(description=label, indent=False, layout=_LAYOUT)
    for name, field in TEXT_FIELDS.items():
        controls[name] = _make_text_field(field)
    return controls


def _make_text_field(field: TextField) -> widgets.Text:
    return widgets.Text(
        description=field.label,
        placeholder=field.placeholder,
        continuous_update=False,  # or every keystroke would refit the model
        style=_STYLE,
        layout=_LAYOUT,
    )
