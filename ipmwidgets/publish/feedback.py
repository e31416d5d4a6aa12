"""Predictions and checks, as a chapter's Markdown gives them. CONTRIBUTING.md has the markup."""

import re
from string import ascii_lowercase
from typing import NamedTuple

from ipmwidgets.publish.answers import make_key
from ipmwidgets.publish.myst import ExportError, Part


class Choice(NamedTuple):
    text: str
    right: bool
    why_not: str


class Prediction:
    def __init__(self, part: Part) -> None:
        self.question, *items = re.split(r"^- (?=\[[ x]\] )", part.body, flags=re.MULTILINE)
        self.choices = []
        for item in items:
            text, *why_not = re.split(r"\n +> ", item[4:].strip())
            self.choices.append(Choice(" ".join(text.split()), item[1] == "x", " ".join(why_not)))
        if len(self.choices) < 2 or sum(choice.right for choice in self.choices) != 1:
            raise ExportError(
                f"The prediction {self.question[:40]!r} needs one choice that starts with "
                "'- [x]', and at least one with '- [ ]'."
            )

    def answered(self, reading: str) -> str:
        """The reading, between the right choice and a word on each tempting one."""
        answer = next(choice.text for choice in self.choices if choice.right)
        others = [f"*“{c.text}”?* {c.why_not}" for c in self.choices if c.why_not]
        return "\n\n".join([f"**{answer}.**", reading, *others])


class Check:
    """One number or choice that an exercise asks for."""

    def __init__(self, part: Part) -> None:
        self.question = part.argument
        answer, self.source = part.options.get("answer", ""), part.options.get("from")
        choices = [text.strip() for text in part.options.get("choices", "").split("|") if text]
        self.choices = dict(zip(ascii_lowercase, choices, strict=False))
        number = re.fullmatch(r"(-?\d+(?:\.\d+)?)(?: ± (\d+(?:\.\d+)?))?", answer)
        if self.source and answer in choices:
            self._expected, self._within = str(choices.index(answer)), "0"
            self.key = make_key(ascii_lowercase[choices.index(answer)], max(self.choices))
        elif self.source and number and not choices:
            self._expected, self._within = number[1], number[2] or "0"
            self.key = make_key(self._expected, self._within)
        else:
            raise ExportError(
                f"The check {self.question!r} needs :from: and :answer:, which is one of its "
                ":choices: or a number such as 0.33 ± 0.01."
            )

    def assertion(self) -> str:
        """Code that fails unless the worked solution lies well inside what is accepted."""
        message = f"The check {self.question!r} expects {self._expected}, but its solution gives "
        return (
            f"_found = float({self.source})\n"
            f"assert abs(_found - {self._expected}) <= {self._within} / 2, "
            f"{message!r} + str(_found)"
        )

    def call(self) -> str:
        """The lines of a notebook in which a student fills in the answer."""
        options = [f'#   "{letter}"  {text}' for letter, text in self.choices.items()]
        return "\n".join([f"# {self.question}", *options, f'ipm.check(..., "{self.key}")'])


def folded(title: str, body: str | None, kind: str) -> str:
    """Markdown that opens on a click, with no script. With no body, it is left to be closed."""
    start = f'<details class="{kind}"><summary>{title}</summary>'
    return start if body is None else f"{start}\n\n{body.strip()}\n\n</details>\n"
