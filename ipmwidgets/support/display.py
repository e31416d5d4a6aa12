"""Short summaries of models and results, as HTML in a notebook and as text in a terminal.

A class that has a summary inherits from `Summary`, and returns a `Report` of what it has to say.
The layout is all done here, so every summary looks alike.
"""

import textwrap
from dataclasses import dataclass, field
from html import escape

import pandas as pd

from ipmwidgets.support.pickling import Portable

# MathJax leaves elements of these CSS classes alone, so that a user's "$" stays a dollar sign.
PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
# JupyterLab reads the text between two dollar signs as a formula, unless each sign is written as an
# HTML character code in an element of its own.
_DOLLAR = "<span>&#36;</span>"
_CELL_STYLE = 'style="text-align:left;padding:0.1em 1em 0.1em 0"'
# In a text summary, notes are wrapped to this many characters.
_LINE_WIDTH = 88
# Windows' usual encoding lacks these symbols, so printing them to a file there would fail.
_SPELLED_OUT = str.maketrans(
    {
        "α": "alpha",
        "β": "beta",
        "γ": "gamma",
        "δ": "delta",
        "Δ": "delta ",
        "ε": "epsilon",
        "λ": "lambda",
        "ρ": "rho",
        "σ": "sigma",
        "−": "-",
        "≤": "<=",
    }
)


@dataclass(frozen=True)
class Report:
    """What a summary says. Every part is plain text, and is never read as HTML or as a formula.

    Attributes
    ----------
    title
        The first line.
    rows
        Labels and their values, which are shown in two columns under the title.
    notes
        Paragraphs, which come last.
    table
        A table to show between the rows and the notes.
    """

    title: str
    rows: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None

    def text(self, spelling: dict[int, str]) -> str:
        """Lay the report out as text.

        `spelling` is a table from `str.maketrans` of symbols to replace, or {} to replace none.
        """
        # Respelling changes lengths, so it comes before labels are aligned and notes are wrapped.
        rows = {label.translate(spelling): value for label, value in self.rows.items()}
        label_width = max(map(len, rows), default=0)

        lines = [self.title]
        for label, value in rows.items():
            lines.append(f"  {label:<{label_width}}  {value}")
        if self.table is not None:
            table = self.table.to_string(float_format=number)
            lines.append(textwrap.indent(table, "  "))
        for note in self.notes:
            lines.append(textwrap.fill(note.translate(spelling), _LINE_WIDTH))
        return "\n".join(lines).translate(spelling)

    def html(self) -> str:
        """Lay the report out as HTML."""
        parts = [f"<p><strong>{as_html(self.title)}</strong></p>"]
        if self.rows:
            rows = "".join(_html_row(label, value) for label, value in self.rows.items())
            parts.append(f'<table style="margin-left:0;width:auto">{rows}</table>')
        if self.table is not None:
            # pandas escapes the cells, but leaves their dollar signs.
            table = self.table.to_html(float_format=number, border=0, na_rep="")
            parts.append(table.replace("$", _DOLLAR))
        for note in self.notes:
            parts.append(f"<p>{as_html(note)}</p>")
        return f'<div class="ipm-summary {PLAIN_TEXT}">{"".join(parts)}</div>'


class Summary(Portable):
    """The base class of everything that shows a summary. A subclass defines `_summary`.

    Its own base class, `Portable`, lets an object be pickled even if it holds lambdas.
    """

    def _summary(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text(spelling={})

    def __str__(self) -> str:
        """Return the text that `print` shows, with Greek letters spelled out."""
        return self._summary().text(spelling=_SPELLED_OUT)

    def _repr_html_(self) -> str:
        """Return the HTML that Jupyter shows when this is the last value in a cell."""
        return self._summary().html()


def report_of(thing: Summary) -> Report:
    """Return what a model or a result says about itself, before it is laid out."""
    return thing._summary()


def number(value: float | complex) -> str:
    """Write a number for a summary: to four decimals near 1, as for λ, and fewer as it grows.

    Very large and very small numbers get an exponent. A complex number is written as a conjugate
    pair, a ± bi, because the complex eigenvalues of a real matrix come in such pairs.
    """
    if isinstance(value, complex):
        return f"{value.real:.4f} ± {abs(value.imag):.4f}i"
    if abs(value) >= 1e9:
        return f"{value:.3g}"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    if abs(value) >= 100:
        return f"{value:.1f}"
    if abs(value) >= 10:
        return f"{value:.2f}"
    if abs(value) >= 0.001:
        return f"{value:.4f}"
    return f"{value + 0:.2g}"  # adding 0 turns −0.0 into 0.0, which is written with no sign


def as_html(text: str) -> str:
    """Escape text, so that a page shows it as typed and finds no tags or formulas in it."""
    return escape(text).replace("$", _DOLLAR)


def _html_row(label: str, value: str) -> str:
    label_cell = f"<th {_CELL_STYLE}>{as_html(label)}</th>"
    value_cell = f"<td {_CELL_STYLE}>{as_html(value)}</td>"
    return f"<tr>{label_cell}{value_cell}</tr>"
