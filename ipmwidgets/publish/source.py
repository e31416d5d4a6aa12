"""The book's own directives, turned into Markdown and HTML before Sphinx reads a page.

All that they make works with no script, or stays hidden until `scripts/book.js` has wired it.
"""

import re
from html import escape

from ipmwidgets.publish import downloads
from ipmwidgets.publish.contents import Book
from ipmwidgets.publish.feedback import Check, Prediction, folded
from ipmwidgets.publish.myst import ExportError, parse

_OURS = "prediction|reading|hint|starter|check|solution-start|solution-end|downloads"
_DIRECTIVE = re.compile(rf"^(:::|```)\{{(?:{_OURS})\}}.*?^\1$", re.MULTILINE | re.DOTALL)


def page_source(book: Book, docname: str, text: str) -> str:
    page = _Page(book, docname)
    text = _DIRECTIVE.sub(page.rendered, text)
    if page.prediction or page.checks:
        raise ExportError("Each prediction needs a reading after it, and each check a solution.")
    return text


class _Page:
    def __init__(self, book: Book, docname: str) -> None:
        self.book, self.docname = book, docname
        self.prediction: Prediction | None = None
        self.checks: list[Check] = []

    def rendered(self, found: re.Match[str]) -> str:
        (part,), name = parse(found[0]), f"ipm-{found.start()}"
        match part.kind:
            case "prediction" if not self.prediction:
                self.prediction = Prediction(part)
                return _prediction(self.prediction, name)
            case "reading" if self.prediction:
                body, self.prediction = self.prediction.answered(part.body), None
                return folded("What happens", body, "ipm-reading")
            case "hint":
                return folded("Hint", part.body, "ipm-hint")
            case "starter":
                return ""
            case "check":
                self.checks.append(Check(part))
                return _form(self.checks[-1], name)
            case "solution-start":
                return folded(f"Solution to {self.book.label(part.argument)[1]}", None, "solution")
            case "solution-end":
                code, self.checks = "\n".join(check.assertion() for check in self.checks), []
                cell = f"```{{code-cell}} ipython3\n:tags: [remove-cell]\n\n{code}\n```"
                return f"</details>\n\n{cell if code else ''}"
            case "downloads":
                return downloads.instructions(self.docname)
        raise ExportError("Predictions and readings must take turns.")


def _prediction(prediction: Prediction, name: str) -> str:
    choices = [
        f'<label><input type="radio" name="{name}" value="{int(choice.right)}"> '
        f"<span>{choice.text}</span></label>"
        for choice in prediction.choices
    ]
    start = '<fieldset class="ipm-prediction"><legend>Predict</legend>'
    return "\n\n".join([start, prediction.question, *choices, "</fieldset>"])


def _form(check: Check, name: str) -> str:
    options = "".join(
        f'<option value="{letter}">{escape(text)}</option>'
        for letter, text in check.choices.items()
    )
    field = f'<input id="{name}" size="8">'
    if options:
        field = f'<select id="{name}"><option value="">choose…</option>{options}</select>'
    return (
        f'<form class="ipm-check" data-key="{check.key}" autocomplete="off" hidden>'
        f'<label for="{name}">{escape(check.question)}</label>{field}'
        '<button>Check</button><output role="status"></output></form>'
    )
