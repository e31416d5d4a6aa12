"""Predictions and checks: the two directives by which the book tells a reader if they were right.

The book is the textbook in book/. A directive is a fenced block of its Markdown, as in the examples
below, and myst.py parses one into a `Part`. An explorer is a figure with controls.

This file reads the two directives. source.py then puts them on a web page, and notebook_cells.py
puts them into a notebook. CONTRIBUTING.md explains the markup to authors.
"""

import re
from string import ascii_lowercase
from typing import NamedTuple

from ipmwidgets.publish.answers import make_key
from ipmwidgets.publish.myst import ExportError, Part, parse

# How a notebook's call to check an answer begins.
CHECK_CALL = "ipm.check("

_START_OF_CHOICE = re.compile(r"^- (?=\[[ x]\] )", re.MULTILINE)  # the "- " before "[ ] " or "[x] "
_START_OF_REMARK = re.compile(r"\n +> ")
_NUMBER = re.compile(r"(?P<value>-?\d+(?:\.\d+)?)(?: ± (?P<tolerance>\d+(?:\.\d+)?))?")
_WITHIN = re.compile(r"\d+(\.\d+)?%?")


class Choice(NamedTuple):
    """One of the outcomes that a reader may predict."""

    text: str
    right: bool
    why_not: str  # why a tempting choice is wrong, or ""


class Prediction:
    """A `question` and its `choices`, which a reader answers before trying an explorer.

        :::{prediction}
        What happens to λ?

        - [x] It rises
        - [ ] It falls
          > Why this choice is tempting, and wrong.
        :::

    After the explorer comes a `reading` directive, which says what does happen.
    """

    def __init__(self, part: Part) -> None:
        self.question, *items = _START_OF_CHOICE.split(part.body)
        self.choices = [_choice(item) for item in items]
        right_choices = [choice for choice in self.choices if choice.right]
        if len(self.choices) < 2 or len(right_choices) != 1:
            raise ExportError(
                f"The prediction {self.question[:40]!r} needs one choice that starts with "
                "'- [x]', and at least one with '- [ ]'."
            )
        self._answer = right_choices[0]

    def answered(self, reading: str) -> str:
        """Return Markdown with the right choice, the reading, and why tempting choices fail."""
        paragraphs = [f"**{self._answer.text}.**", reading]
        for choice in self.choices:
            if choice.why_not:
                paragraphs.append(f"*“{choice.text}”?* {choice.why_not}")
        return "\n\n".join(paragraphs)


def _choice(item: str) -> Choice:
    """Read one item of a prediction's list, which starts with "[x] " or "[ ] "."""
    after_box = item[len("[x] ") :].strip()
    text, *lines_of_remark = _START_OF_REMARK.split(after_box)
    on_one_line = " ".join(text.split())
    return Choice(on_one_line, right=item.startswith("[x]"), why_not=" ".join(lines_of_remark))


class Check:
    """One number or choice that an exercise asks for.

        :::{check} What share survives?
        :answer: 0.33 ± 0.01
        :from: survivors / total
        :::

    With `:choices: no | yes`, the answer is one of those. `:from:` is Python that gets the answer
    from the variables of the worked solution; for a choice, it gives the position, from 0.

    With `:within: 1%` or `:within: 0.01` in place of `:answer:`, the answer follows the model. The
    notebook computes it with `:from:`, which must then use nothing from the solution. Such a check
    has None as its key, and is judged only in a notebook.

    A check has its `question`, any `choices` by letter, and a `key`. The key is the right answer,
    encoded so that a student does not see it at a glance (see answers.py).
    """

    def __init__(self, part: Part) -> None:
        self.question = part.argument
        self._from_solution = part.options.get("from")
        answer = part.options.get("answer", "")
        self._answer = answer
        self.key: str | None
        choices = [text.strip() for text in part.options.get("choices", "").split("|") if text]
        self.choices = dict(zip(ascii_lowercase, choices, strict=False))

        number = _NUMBER.fullmatch(answer)
        within = part.options.get("within", "")
        if self._from_solution and answer in choices:
            position = choices.index(answer)
            self._expected = str(position)
            self._tolerance = "0"
            last_letter = max(self.choices)
            self.key = make_key(ascii_lowercase[position], last_letter)
        elif self._from_solution and number and not choices:
            self._expected = number["value"]
            self._tolerance = number["tolerance"] or "0"
            self.key = make_key(self._expected, self._tolerance)
        elif self._from_solution and _WITHIN.fullmatch(within) and not answer and not choices:
            self._tolerance = within
            self.key = None
        else:
            raise ExportError(
                f"The check {self.question!r} needs :from: and :answer:, which is one of its "
                ":choices: or a number such as 0.33 ± 0.01. Or it needs :from: and :within:."
            )

    def assertion(self) -> str:
        """Return two lines of code that fail if the worked solution drifts from the answer.

        The solution must be within half of the tolerance, which leaves a student room to round.
        """
        found = f"_found = float({self._from_solution})"
        if self.key is None:
            message = f"The check {self.question!r} has no finite answer."
            return f"{found}\nassert abs(_found) < float('inf'), {message!r}"
        message = f"The check {self.question!r} expects {self._answer}, but its solution gives "
        new_value = 'f"{_found:.6g}"'
        if self.choices:
            new_value = f"{list(self.choices.values())!r}[int(_found)]"
        test = f"abs(_found - {self._expected}) <= {self._tolerance} / 2"
        return f"{found}\nassert {test}, {message!r} + {new_value}"

    def as_comment(self) -> str:
        """Return the question, and any choices, as comments in a notebook's code."""
        lines = [f"# {self.question}"]
        for letter, text in self.choices.items():
            lines.append(f'#   "{letter}"  {text}')
        return "\n".join(lines)

    def answer_as_code(self) -> str:
        """Return Python that gives the answer, once the worked solution has been run."""
        if self.choices:
            return f'"{"".join(self.choices)}"[int({self._from_solution})]'
        return str(self._from_solution)

    def key_as_code(self) -> str:
        """Return Python that gives the key."""
        if self.key is None:
            return f'str(float({self._from_solution})) + " ± {self._tolerance}"'
        return f'"{self.key}"'


def checks_of(exercise: Part) -> dict[str, Check]:
    """Return an exercise's checks, each by the name of a variable for its answer: answer_3_1a."""
    checks = [Check(inner) for inner in parse(exercise.body) if inner.kind == "check"]
    name = "answer_" + exercise.options["number"].replace(".", "_")
    if len(checks) == 1:
        return {name: checks[0]}
    return {name + letter: check for letter, check in zip(ascii_lowercase, checks, strict=False)}


def folded(title: str, body: str, css_class: str) -> str:
    """Return Markdown that shows only its title until it is clicked. It needs no script."""
    return f"{start_of_fold(title, css_class)}\n\n{body.strip()}\n\n</details>\n"


def start_of_fold(title: str, css_class: str) -> str:
    """Return HTML that folds away all that follows it, as far as a `</details>`."""
    return f'<details class="{css_class}"><summary>{title}</summary>'
