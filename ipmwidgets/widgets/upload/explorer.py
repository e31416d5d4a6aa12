"""`explore_census`: upload a census, say which column is which, and see its model."""

import base64
import contextlib
import io
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure
from traitlets.utils.bunch import Bunch

from ipmwidgets.census.read import read_census
from ipmwidgets.census.records import Census
from ipmwidgets.census.table import read_content, read_table, sheet_names
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.fit import fit
from ipmwidgets.fitting.result import Fit
from ipmwidgets.model import IPM
from ipmwidgets.plots.figure import Still, plot
from ipmwidgets.support.bundled import data_file
from ipmwidgets.support.display import PLAIN_TEXT, Report, Summary, as_html, number
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import count
from ipmwidgets.widgets.notebook import in_turn
from ipmwidgets.widgets.upload.form import Form

_EXAMPLE = "monkshood-simulated.csv"
_ON_THE_PAGE = (
    "This page has no Python behind it, so it shows only the first rows of {} and cannot take a "
    "file. To upload your own, download this page as a notebook with the link under its title, or "
    "run “ipmwidgets lab”, and run this cell in JupyterLab."
)


class CensusExplorer:
    """The upload widget. It shows itself when it is the last line of a cell.

    Attributes
    ----------
    census, fit, model
        The present results, each None if the file and the choices do not lead that far.
    code
        The Python that repeats them.
    widget
        The ipywidgets box, to put in a layout of your own.
    """

    census: Census | None
    fit: Fit | None
    model: IPM | None
    code: str

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._upload = widgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx", description="Upload a census", layout={"width": "14em"}
        )
        self._sheet, self._form = widgets.Dropdown(description="Sheet"), Form()
        self._preview, self._status, self._result = (widgets.HTML() for _ in range(3))
        top = widgets.Box([self._upload, self._sheet], layout={"flex_flow": "row wrap"})
        parts = [top, self._preview, self._status, self._form.widget, self._result]
        self.widget = widgets.VBox(parts).add_class("ipm-upload")

        self._quiet = False
        for control in self._sheet, *self._form.inputs:
            control.observe(in_turn(self._changed), "value")
        self._upload.observe(in_turn(self._uploaded), "value")

        content = read_content(data_file(_EXAMPLE) if path is None else path)
        if path is None:
            self._open(content, f"{_EXAMPLE} (simulated data)", f"ipm.data_file({_EXAMPLE!r})")
        else:
            simulated = " (simulated data)" if Path(path).name.endswith("-simulated.csv") else ""
            packaged = simulated and Path(path).parent.name == "data"
            source = f"ipm.data_file({Path(path).name!r})" if packaged else repr(os.fspath(path))
            self._open(content, Path(path).name + simulated, source)

    def _changed(self, change: Bunch) -> None:
        if not self._quiet:
            (self._offer_columns if change.owner is self._sheet else self._refresh)()

    def _uploaded(self, change: Bunch) -> None:
        for file in change.new:
            self._open(bytes(file["content"]), file["name"], repr(file["name"]))

    @contextlib.contextmanager
    def _quietly(self) -> Iterator[None]:
        """Set controls without refitting after each. A bad file is reported by `_refresh`."""
        self._quiet = True
        try:
            with contextlib.suppress(DataError):
                yield
        finally:
            self._quiet = False

    def _open(self, content: Any, name: str, source: str) -> None:
        self._content, self._name, self._source = content, name, source
        self._clear()
        with self._quietly():
            self._sheet.options = []
            self._sheet.options = sheets = sheet_names(content)
            self._sheet.value = sheets[0] if len(sheets) > 1 else None
        self._sheet.layout.display = "none" if self._sheet.value is None else None
        self._offer_columns()

    def _offer_columns(self) -> None:
        self._clear()
        header: list[str] = []
        self._preview.value = ""
        with self._quietly():
            cells = read_table(io.BytesIO(self._content), sheet=self._sheet.value).cells
            header, first = list(cells.columns), cells.head(5).map(lambda cell: str(cell)[:24])
            shown = Report(f"The first of {count(len(cells))}", table=first).html()
            shown = re.sub("<t([dh])>", r'<t\1 style="padding:0 0.6em">', shown)
            style = "overflow-x:auto;line-height:1.4"
            self._preview.value = f'<div tabindex="0" style="{style}">{shown}</div>'
        with self._quietly():
            self._form.offer(header)
        self._refresh()

    def _clear(self) -> None:
        """Take the last result away first, so that nothing can leave it standing."""
        self.census = self.fit = self.model = None
        self.code = self._result.value = ""
        self._say("working…")

    def _say(self, headline: str, more: str = "") -> None:
        self._headline = headline
        self._status.value = (
            f'<p class="{PLAIN_TEXT}" role="status" style="line-height:1.5;white-space:pre-line">'
            f"{as_html(self._name)}: <b>{as_html(headline)}</b> {as_html(more)}</p>"
        )

    def _refresh(self) -> None:
        self._clear()
        parts: list[str] = []
        remarks: list[tuple[str | None, str]] = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                headline = self._work(parts)
            except (DataError, ModelError) as error:
                headline = self._form.explain(str(error))[0]
                remarks += [(None, str(error))] * (headline != str(error))
            except Exception as error:  # a widget would swallow it, and seem to be still working
                headline = f"This file could not be used ({type(error).__name__}: {error})."
        doubts = self.census._doubts if self.census else []
        remarks += [(doubt.topic, f"{doubt.evidence} {doubt.remedy}") for doubt in doubts]
        others = dict.fromkeys(
            str(w.message) for w in caught if issubclass(w.category, UserWarning)
        )
        for message in (each for each in others if each not in map(str, doubts)):
            remarks.append(("flowering" if "fatal=False" in message else None, message))
        beside = ", ".join(f"“{label}”" for label in self._form.remark(remarks))
        self._say(headline, f"In doubt: see {beside}." if beside and self.model else "")
        parts.append("<p><strong>The same in Python</strong></p>")
        code = f'<pre style="line-height:1.4">{as_html(self.code)}</pre>'
        self._result.value = (
            f'<div class="{PLAIN_TEXT}" style="line-height:1.5">{"".join(parts)}{code}</div>'
        )

    def _work(self, parts: list[str]) -> str:
        """Go as far as the choices allow, adding what there is to show. Return the headline."""
        reading = self._form.reading() | ({"sheet": self._sheet.value} if self._sheet.value else {})
        fitting = self._form.fitting()
        if "recruits" in fitting and reading.get("log"):
            if min(fitting["recruits"]) <= 0:
                raise DataError("A size of 0 or less has no logarithm. Correct recruits=None.")
            fitting["recruits"] = np.log(fitting["recruits"]).tolist()
        self.code = _python(self._source, reading, fitting)
        self.census = read_census(io.BytesIO(self._content), **reading)
        parts += [
            self._summary(self.census),
            _picture(plot(self.census), "Who was counted as what"),
        ]
        self.fit = fit(self.census, **fitting)
        parts += [
            _picture(self.fit.plot(), "The fitted rates against the data"),
            self._summary(self.fit),
        ]
        model = self.fit.model()
        kernel = plot(model, "kernel", "stable_distribution")
        parts += [
            _picture(kernel, "The kernel and the stable distribution"),
            self._summary(model.eviction()),
        ]
        self.model = model
        return f"λ = {number(model.growth_rate)}"

    def _summary(self, thing: Summary) -> str:
        report = thing._summary()
        notes = [
            self._form.explain(note)[0] for note in report.notes if not note.startswith("In doubt")
        ]
        return replace(report, notes=notes).html()

    def __repr__(self) -> str:
        return f"<CensusExplorer of {self._name}: {self._headline}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if os.environ.get(PAGE_VARIABLE):
            notice = f"<p><em>{as_html(_ON_THE_PAGE.format(self._name))}</em></p>"
            bundle = {"text/html": f'<div class="ipm-upload">{notice}{self._preview.value}</div>'}
        else:
            bundle = self.widget._repr_mimebundle_(**options)
        return bundle | {"text/plain": repr(self)}


def _picture(figure: Figure, description: str) -> str:
    assert isinstance(figure, Still)
    data, sizes = figure._repr_mimebundle_()
    source = f"data:image/png;base64,{base64.b64encode(data['image/png']).decode()}"
    style = f"display:block;margin:1em 0;width:{sizes['image/png']['width']}px;max-width:100%"
    return f'<img src="{source}" alt="{description}" style="{style}">'


def _python(source: str, reading: Mapping[str, Any], fitting: Mapping[str, Any]) -> str:
    """Write the calls with `repr`, so that any name of a file or column stays a string."""
    read, fitted = (
        "".join(f"    {k}={v!r},\n" for k, v in each.items()) for each in (reading, fitting)
    )
    return (
        "import ipmwidgets as ipm\n\n"
        f"census = ipm.read_census(\n    {source},\n{read})\n"
        + (f"fit = ipm.fit(\n    census,\n{fitted})\n" if fitted else "fit = ipm.fit(census)\n")
        + "model = fit.model()\nmodel.growth_rate\n"
    )


def explore_census(path: str | os.PathLike[str] | None = None) -> CensusExplorer:
    """Upload a census, describe it with menus, and see who was counted as what, the fits and λ.

    The widget starts with the file at `path`, or else with the simulated monkshood census. An
    upload goes to the computer that runs the notebook and is not saved there, so put the file
    beside the notebook before you run the Python that the widget writes.

    Returns
    -------
    CensusExplorer
        With the present `census`, `fit`, `model` and `code`.
    """
    return CensusExplorer(path)
