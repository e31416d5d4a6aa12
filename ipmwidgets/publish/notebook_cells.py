"""A page's directives as the cells of a plain notebook, which reads well in any JupyterLab.

A page of the book (the textbook in book/) is split into parts. Each part is a stretch of prose or a
directive, which is a fenced block such as a code cell, a figure or an exercise. A "prediction" asks
the reader what a model will do, and the "reading" after it says what does happen. A "check" holds
the answer to an exercise, and a "starter" is code for a student to begin from.

Exercises and notes become ordinary Markdown, and pictures become attachments. Readings, hints and
solutions are folded where the viewer can fold them. A directive that has no plain form is an error,
so that raw markup never reaches a notebook.
"""

import base64
import mimetypes
import re
from collections.abc import Collection
from typing import Any

from ipmwidgets.publish.contents import Book, Page
from ipmwidgets.publish.feedback import CHECK_CALL, Check, Prediction, checks_of, folded
from ipmwidgets.publish.myst import ExportError, Part, parse
from ipmwidgets.publish.plain_markdown import PlainMarkdown

Cell = dict[str, Any]  # the JSON of a cell, but with its "source" as one string

# How the heading of a solution begins.
SOLUTION_TITLE = "**Solution to "

_FILL_IN = "# To check an answer, put it in place of the three dots and run this cell."
_FILL_IN_UNJUDGED = "# Put each answer in place of its three dots."
_FOLDED_KEYS = "# Run this cell, but leave it folded. It works out the keys for the checks below."
# The package is not installed by its name, which on a public index could be someone else's.
_IF_UPLOADED = (
    "*If `import ipmwidgets` fails, as it will on Colab, upload the package (the `.whl` file from "
    "the book's page “How to use this book”), and run `%pip install ipmwidgets-*.whl` first.*"
)
_TAGS_THAT_HIDE_CODE = {"hide-input", "remove-input", "hide-cell"}
_PICTURE_TYPES = ("image/png", "image/jpeg", "image/gif")
_BEFORE_HEADING = re.compile(r"\n(?=#{1,3} )")


class CellWriter:
    """Turns one page into cells.

    A `student` copy has no solutions. Without `checks`, its answers are asked for but not judged.
    `beside` lists the pages whose notebooks will be in the same folder, and so can be linked to.
    """

    def __init__(
        self, book: Book, page: Page, *, student: bool, checks: bool, beside: Collection[Page]
    ) -> None:
        self._book = book
        self._page = page
        self._with_solutions = not student
        self._with_checks = checks
        # This writes out citations and cross-references, and notes which works have been cited.
        self._markdown = PlainMarkdown(book, page, beside)
        self._last_prediction: Prediction | None = None  # the next reading answers it

    def cells(self) -> list[Cell]:
        """Return the page's cells, ending with a list of the works that they cite."""
        parts = self._page.parts
        if not self._with_solutions:
            parts = _without_solutions(parts)
        cells = self._cells_of_all(parts)
        if cells and cells[0]["cell_type"] == "markdown":
            title, _, rest = cells[0]["source"].partition("\n")
            cells[0]["source"] = f"{title}\n\n{_IF_UPLOADED}\n{rest}"
        if self._markdown.cited:
            entries = sorted(f"- {self._book.sources[key].full}" for key in self._markdown.cited)
            cells.append(markdown_cell("\n".join(["## References", "", *entries])))
        return cells

    # From a part to cells

    def _cells_of_all(self, parts: list[Part]) -> list[Cell]:
        cells = []
        for part in parts:
            cells.extend(self._cells_of(part))
        return cells

    def _cells_of(self, part: Part) -> list[Cell]:
        match part.kind:
            case "code-cell":
                return self._code(part)
            case "figure":
                return [self._figure(part)]
            case "exercise":
                return self._exercise(part)
            case "solution" | "solution-start":
                return self._solution(part)
            case "text":  # each heading starts a cell, so that JupyterLab can fold its section
                texts = _BEFORE_HEADING.split(self._text_of(part))
            case _:
                texts = [self._text_of(part)]
        return [markdown_cell(text) for text in texts if text.strip()]

    def _code(self, part: Part) -> list[Cell]:
        """Return a code cell, and after it the caption of its figure if it has one."""
        tags = part.options.get("tags", [])
        if "remove-cell" in tags:
            return []
        cell = code_cell(part.body)
        if "raises-exception" in tags:  # with this tag, running the notebook goes on past the error
            cell["metadata"]["tags"] = tags
        if _TAGS_THAT_HIDE_CODE.intersection(tags):
            cell["metadata"]["jupyter"] = {"source_hidden": True}
        if "caption" not in part.options:
            return [cell]
        return [cell, markdown_cell(self._caption(part, part.options["caption"]))]

    def _figure(self, part: Part) -> Cell:
        """Return a cell with a picture and its caption. The picture's file is stored inside it."""
        path = self._page.path.parent / part.argument
        mime_type, _ = mimetypes.guess_type(path)
        if mime_type not in _PICTURE_TYPES or not path.is_file():
            raise ExportError(f"The figure {part.argument} must be a PNG, JPEG or GIF file.")
        picture = f"![{part.options.get('alt', '')}](attachment:{path.name})"
        cell = markdown_cell(f"{picture}\n\n{self._caption(part, part.body)}")
        encoded = base64.b64encode(path.read_bytes()).decode()
        cell["attachments"] = {path.name: {mime_type: encoded}}
        return cell

    def _caption(self, part: Part, text: str) -> str:
        return f"**Fig. {part.options['number']}.** {self._markdown.convert(text)}"

    def _exercise(self, part: Part) -> list[Cell]:
        """Return the exercise's text, a cell in which to do it, and a cell that checks it."""
        cells = [markdown_cell(self._text_of(part))]
        inner_parts = parse(part.body)
        starter_code = [inner.body for inner in inner_parts if inner.kind == "starter"]
        cells.append(code_cell("\n".join(starter_code)))
        checks = checks_of(part)
        if checks and self._with_checks:
            cells += _cells_that_judge(checks)
        elif checks:
            places = [f"{check.as_comment()}\n{name} = ..." for name, check in checks.items()]
            cells.append(code_cell("\n\n".join([_FILL_IN_UNJUDGED, *places])))
        return cells

    def _solution(self, part: Part) -> list[Cell]:
        """Return a solution's cells, under a heading that JupyterLab shows collapsed."""
        exercise = self._book.label(part.argument)  # its `words` are, say, "Exercise 2.1"
        heading = markdown_cell(f"#### {SOLUTION_TITLE}{exercise.words}**")
        heading["metadata"]["jp-MarkdownHeadingCollapsed"] = True
        return [heading, *self._cells_of_all(parse(part.body))]

    # From a part to Markdown

    def _text_of(self, part: Part) -> str:
        match part.kind:
            case "text":
                return self._markdown.convert(part.body)
            case "verbatim":
                return part.body
            case "solution-end" | "starter" | "check":  # `_exercise` makes cells of the last two
                return ""
            case "prediction":
                return self._prediction(part)
            case "reading" if self._last_prediction is not None:
                body = self._markdown.convert(self._last_prediction.answered(part.body))
                return folded(
                    "<b>What happens</b> (open this after you have tried)",
                    body,
                    css_class="reading",
                )
        return self._text_of_container(part)

    def _text_of_container(self, part: Part) -> str:
        """Return the Markdown of a directive that has a title and further parts inside it."""
        body = "".join(self._text_of(inner) for inner in parse(part.body))
        title = self._markdown.convert(part.argument)
        match part.kind:
            case "exercise":
                heading = f"### Exercise {part.options['number']}"
                if title:
                    heading += f": {title}"
                return f"{heading}\n\n{body}"
            case "hint":
                return folded("<b>Hint</b>", body, css_class="hint")
            case "admonition":
                return _block_quote(title, body)
            case "note" | "tip" | "warning" | "important":
                # These take no title, so words on their first line are the start of the body.
                return _block_quote(part.kind.capitalize(), f"{title}\n{body}".strip())
        raise ExportError(f"The directive {{{part.kind}}} has no plain form. Use Markdown.")

    def _prediction(self, part: Part) -> str:
        """Return a prediction as a box with a numbered list, which does not mark the answer."""
        self._last_prediction = Prediction(part)
        body = self._last_prediction.question
        for choice in self._last_prediction.choices:
            body += f"1. {choice.text}\n"  # Markdown counts the items itself
        return self._text_of(
            Part("admonition", body, argument="Predict, and write down your choice")
        )


def _cells_that_judge(checks: dict[str, Check]) -> list[Cell]:
    """Return a cell of calls to `ipm.check`, after a folded cell for any keys that are computed."""
    computed_keys = []
    calls = []
    for name, check in checks.items():
        key = check.key_as_code()
        if check.key is None:
            key = name.replace("answer", "key")
            computed_keys.append(f"{key} = {check.key_as_code()}")
        calls.append(f"{check.as_comment()}\n{CHECK_CALL}..., {key})")

    cells = [code_cell("\n\n".join([_FILL_IN, *calls]))]
    if computed_keys:
        cells.insert(0, code_cell("\n".join([_FOLDED_KEYS, *computed_keys])))
        cells[0]["metadata"]["jupyter"] = {"source_hidden": True}
    return cells


def _without_solutions(parts: list[Part]) -> list[Part]:
    """Leave out each `solution`, and all from each `solution-start` to its `solution-end`."""
    kept = []
    is_inside_solution = False
    for part in parts:
        if part.kind == "solution-start":
            is_inside_solution = True
        if not is_inside_solution and part.kind != "solution":
            kept.append(part)
        if part.kind == "solution-end":
            is_inside_solution = False
    return kept


def _block_quote(title: str, body: str) -> str:
    """Return a bold title and its text as a quotation, which is the nearest thing to a box."""
    lines = [f"**{title}**", "", *body.splitlines()]
    return "".join(f"> {line}".rstrip() + "\n" for line in lines)


def code_cell(source: str) -> Cell:
    return {
        "cell_type": "code",
        "metadata": {},
        "source": source,
        "execution_count": None,
        "outputs": [],
    }


def markdown_cell(source: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": source.strip("\n")}
