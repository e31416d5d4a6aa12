"""The checkboxes with which a reader answers a doubt: what a column's values mean, and which gaps
were missed visits.

The evidence for a doubt is a small table for each of a few unused columns (census/evidence.py).
Each value in it has a checkbox. A tick only fills in the form's menu and its words for yes, so
those two controls remain the one record of what the reader has said.
"""

from collections.abc import Callable, Sequence

import ipywidgets as widgets

from ipmwidgets.census.cells import word
from ipmwidgets.census.evidence import FILLED, Evidence
from ipmwidgets.census.visits import Gap
from ipmwidgets.support.display import PLAIN_TEXT, as_html
from ipmwidgets.widgets.versions import description_options

# What a tick means, for each role that can be given in this way.
MEANINGS = {"died": "dead", "lost": "not found", "recruit": "newborn"}
_GRID = {
    "grid_template_columns": "minmax(0, 1fr) 6em 6em",
    "align_items": "center",
    "width": "96%",
    "grid_gap": "0 0.6em",
}

Observe = Callable[[widgets.Checkbox], None]  # starts listening to a new checkbox


class ValueTicks:
    """One column's table of counts, with a checkbox for each value but the blank."""

    def __init__(self, evidence: Evidence, role: str, observe: Observe) -> None:
        self.evidence = evidence
        self.role = role
        self.checkboxes: dict[str, widgets.Checkbox] = {}
        heading = f"{evidence.title}: tick what means {MEANINGS[role]}"
        cells = [_text(heading, bold=True), *map(_text, evidence.counts.columns)]
        for label, counts in evidence.counts.iterrows():
            if label in evidence.values:
                self.checkboxes[label] = _checkbox(label)
                observe(self.checkboxes[label])
            cells.append(self.checkboxes.get(label) or _text(label))
            cells += [_text(f"{count:,}") for count in counts]
        self.widget = widgets.GridBox(cells, layout=_GRID | {"margin": "0.2em 0 0.6em 0.8em"})
        self.widget.add_class("ipm-evidence")

    def ticked(self) -> dict[str, list[str]]:
        """Return the words of each ticked line."""
        return {label: self._words(label) for label, box in self.checkboxes.items() if box.value}

    def words_for_yes(self) -> list[str]:
        """Return the words that the ticks stand for. With none, the column is read as it stands."""
        if list(self.ticked()) == [FILLED] and self._is_yes_if_filled():
            return []
        return [each for words in self.ticked().values() for each in words]

    def follow(self, column: str | None, words_for_yes: list[str]) -> None:
        """Tick the lines that the form's menu and its words now stand for."""
        listed = set(map(word, words_for_yes))
        for label, checkbox in self.checkboxes.items():
            is_implied = not listed and label == FILLED and self._is_yes_if_filled()
            is_listed = set(self._words(label)) <= listed
            checkbox.value = column in self.evidence.columns and (is_listed or is_implied)

    def _words(self, label: str) -> list[str]:
        return [word(value) for value in self.evidence.values[label]]

    def _is_yes_if_filled(self) -> bool:
        """`read_census` takes any positive number to mark a recruit, such as a seedling's size."""
        values = self.evidence.values[FILLED]
        are_positive = all(isinstance(value, float) and value > 0 for value in values)
        return self.role == "recruit" and are_positive


class GapTicks:
    """A checkbox for each gap that is offered as unvisited, or has been accepted as such."""

    def __init__(self, observe: Observe) -> None:
        self._observe = observe
        self._ticks: list[tuple[Gap, widgets.Checkbox]] = []

    @property
    def checkboxes(self) -> list[widgets.Checkbox]:
        return [checkbox for _, checkbox in self._ticks]

    def accepted(self) -> list[Gap]:
        return [gap for gap, checkbox in self._ticks if checkbox.value]

    def offer(self, gaps: Sequence[Gap]) -> None:
        """Show these gaps. An accepted gap stays too, so that the reader can untick it."""
        self._ticks = [(gap, box) for gap, box in self._ticks if box.value or gap in gaps]
        for gap in gaps:
            if gap not in [shown for shown, _ in self._ticks]:
                where = ", ".join(f"{name} {value}" for name, value in gap.items())
                checkbox = _checkbox(f"Not visited: {where}")
                self._observe(checkbox)
                self._ticks.append((gap, checkbox))


def _checkbox(label: str) -> widgets.Checkbox:
    # ipywidgets reads the text between two dollar signs as a formula, so show their wide form.
    description = description_options(label.replace("$", "＄"))
    return widgets.Checkbox(**description, indent=False, layout={"width": "auto"})


def _text(text: str, bold: bool = False) -> widgets.HTML:
    style = "line-height:1.2" + (";font-weight:bold" if bold else "")
    return widgets.HTML(f'<div class="{PLAIN_TEXT}" style="{style}">{as_html(text)}</div>')
