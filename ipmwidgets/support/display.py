"""Short summaries of models and reports, as HTML in a notebook and as text in a terminal."""

import textwrap
from dataclasses import dataclass, field
from html import escape

import pandas as pd

from ipmwidgets.support.pickling import Portable


@dataclass(frozen=True)
class Report:
    """What a summary says. Every part is plain text, and is shown as typed."""

    title: str
    rows: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None

    def text(self, spelling: dict[int, str]) -> str:
        rows = {name.translate(spelling): value for name, value in self.rows.items()}
        width = max(map(len, rows), default=0)
        lines = [self.title, *(f"  {name:<{width}}  {value}" for name, value in rows.items())]
        if self.table is not None:
            lines.append(textwrap.indent(self.table.to_string(float_format=number), "  "))
        lines += [textwrap.fill(note.translate(spelling), 88) for note in self.notes]
        return "\n".join(lines).translate(spelling)

    def html(self) -> str:
        cell = 'style="text-align:left;padding:0.1em 1em 0.1em 0"'
        rows = "".join(
            f"<tr><th {cell}>{as_html(name)}</th><td {cell}>{as_html(value)}</td></tr>"
            for name, value in self.rows.items()
        )
        parts = [f"<p><strong>{as_html(self.title)}</strong></p>"]
        if rows:
            parts.append(f'<table style="margin-left:0;width:auto">{rows}</table>')
        if self.table is not None:
            table = self.table.to_html(float_format=number, border=0, na_rep="")
            parts.append(table.replace("$", _DOLLAR))
        parts += [f"<p>{as_html(note)}</p>" for note in self.notes]
        return f'<div class="ipm-summary {PLAIN_TEXT}">{"".join(parts)}</div>'


def number(value: float | complex) -> str:
    """Write a number with the digits that a reader wants."""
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
    return f"{value + 0:.2g}"


_GREEK = {"λ": "lambda", "ε": "epsilon", "ρ": "rho", "α": "alpha", "β": "beta", "σ": "sigma"}
_SPELLED = str.maketrans(_GREEK | {"γ": "gamma", "δ": "delta", "Δ": "delta ", "−": "-", "≤": "<="})
# MathJax leaves elements of these classes alone, so that a user's "$" stays a dollar sign.
PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
# JupyterLab pairs dollar signs into formulas, unless each is an entity in an element of its own.
_DOLLAR = "<span>&#36;</span>"


class Summary(Portable):
    """Base of everything that shows itself: a subclass says what in `_summary`."""

    def _summary(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text({})

    def __str__(self) -> str:
        """As `repr`, in letters that a file on Windows can hold."""
        return self._summary().text(_SPELLED)

    def _repr_html_(self) -> str:
        return self._summary().html()


def report_of(thing: Summary) -> Report:
    """Return what a model or a result says about itself, before it is laid out."""
    return thing._summary()


def as_html(text: str) -> str:
    """Escape text for a page."""
    return escape(text).replace("$", _DOLLAR)
