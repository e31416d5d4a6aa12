"""The book's own directives, turned into Markdown and HTML before Sphinx reads a page.

Sphinx builds the web site of the book (the textbook in book/). A directive is a fenced block of a
page's Markdown, such as `:::{hint}`. A "prediction" asks the reader what a model will do, and the
"reading" after it says what does happen. A "check" judges an answer to an exercise. The other
directives are for hints, starting code, solutions, and the instructions for downloading.

What the directives become either works with no JavaScript, or stays hidden until scripts/book.js
has made it work.
"""

import re
from html import escape

from ipmwidgets.publish import downloads
from ipmwidgets.publish.contents import Book
from ipmwidgets.publish.feedback import Check, Prediction, folded, start_of_fold
from ipmwidgets.publish.myst import ExportError, Part, parse

_OUR_KINDS = "prediction|reading|hint|starter|check|solution-start|solution-end|downloads"
# One of our directives, from its opening fence to the next fence of the same kind.
_OUR_DIRECTIVE = re.compile(
    rf"^(?P<fence>:::|```)\{{(?:{_OUR_KINDS})\}}.*?^(?P=fence)$", re.MULTILINE | re.DOTALL
)


def page_source(book: Book, docname: str, text: str) -> str:
    """Return a page's MyST Markdown, with each of our directives replaced."""
    expander = _Expander(book, docname)
    text = _OUR_DIRECTIVE.sub(expander.expand, text)
    if expander.open_prediction is not None or expander.open_checks:
        raise ExportError("Each prediction needs a reading after it, and each check a solution.")
    return text


class _Expander:
    """Replaces the directives of one page in order, and remembers those that await a later one."""

    def __init__(self, book: Book, docname: str) -> None:
        self.book = book
        self.docname = docname
        self.open_prediction: Prediction | None = None  # it awaits its reading
        self.open_checks: list[Check] = []  # they await the end of their exercise's solution

    def expand(self, found: re.Match[str]) -> str:
        """Return the text that replaces one directive."""
        (part,) = parse(found.group())
        field_name = f"ipm-{found.start()}"  # its place in the text makes this unique on the page
        match part.kind:
            case "prediction" if self.open_prediction is None:
                self.open_prediction = Prediction(part)
                return _prediction_html(self.open_prediction, field_name)
            case "reading" if self.open_prediction is not None:
                body = self.open_prediction.answered(part.body)
                self.open_prediction = None
                return folded("What happens", body, css_class="ipm-reading")
            case "hint":
                return folded("Hint", part.body, css_class="ipm-hint")
            case "starter":  # code for a student to start from, which only a notebook has
                return ""
            case "check":
                check = Check(part)
                self.open_checks.append(check)
                return _check_html(check, field_name)
            case "solution-start":
                return self._start_solution(part)
            case "solution-end":
                return self._end_solution()
            case "downloads":
                return downloads.instructions(self.docname)
        # Only a prediction or a reading that failed its condition above gets this far.
        raise ExportError("Predictions and readings must take turns.")

    def _start_solution(self, part: Part) -> str:
        exercise = self.book.label(part.argument)  # its `words` are, say, "Exercise 2.1"
        return start_of_fold(f"Solution to {exercise.words}", css_class="solution")

    def _end_solution(self) -> str:
        """Close the fold, and add an unseen cell that tests the solution against its checks."""
        text = "</details>\n\n"
        if self.open_checks:
            code = "\n".join(check.assertion() for check in self.open_checks)
            text += f"```{{code-cell}} ipython3\n:tags: [remove-cell]\n\n{code}\n```"
        self.open_checks = []
        return text


def _prediction_html(prediction: Prediction, field_name: str) -> str:
    """Return the question, and a radio button for each choice.

    A button's value tells scripts/predictions.js whether its choice is right. The blank lines
    between the pieces let MyST read the Markdown in them.
    """
    pieces = ['<fieldset class="ipm-prediction"><legend>Predict</legend>', prediction.question]
    for choice in prediction.choices:
        value = "1" if choice.right else "0"
        button = f'<input type="radio" name="{field_name}" value="{value}">'
        pieces.append(f"<label>{button} <span>{choice.text}</span></label>")
    pieces.append("</fieldset>")
    return "\n\n".join(pieces)


def _check_html(check: Check, field_name: str) -> str:
    """Return a form with a menu of choices or a box for a number. scripts/checks.js unhides it."""
    if check.key is None:  # only a notebook can judge it
        return f"<p><em>To answer in the notebook:</em> {escape(check.question)}</p>"
    if check.choices:
        options = '<option value="">choose…</option>'
        for letter, text in check.choices.items():
            options += f'<option value="{letter}">{escape(text)}</option>'
        field = f'<select id="{field_name}">{options}</select>'
    else:
        field = f'<input id="{field_name}" size="8">'
    return (
        f'<form class="ipm-check" data-key="{check.key}" autocomplete="off" hidden>'
        f'<label for="{field_name}">{escape(check.question)}</label>{field}'
        '<button>Check</button><output role="status"></output></form>'
    )
