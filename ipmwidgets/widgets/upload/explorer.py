"""`explore_census`: upload a census, say which column is which, and see its model.

A doubt is a reason to think that `read_census` may have misread a table. The form shows each doubt,
error or warning as a remark under the control that would settle it.
"""

import base64
import contextlib
import io
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import ipywidgets as widgets
import pandas as pd
from matplotlib.figure import Figure
from traitlets.utils.bunch import Bunch

from ipmwidgets.census.messages import message_of
from ipmwidgets.census.read import read_census
from ipmwidgets.census.records import Census, doubts_of, report_without_doubts
from ipmwidgets.census.table import read_content, read_table, sheet_names
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.fit import fit
from ipmwidgets.fitting.result import Fit
from ipmwidgets.model import IPM
from ipmwidgets.plots.figure import Still, plot
from ipmwidgets.support.bundled import data_file
from ipmwidgets.support.display import PLAIN_TEXT, Report, as_html, number, report_of
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.support.wording import count
from ipmwidgets.widgets.notebook import in_turn
from ipmwidgets.widgets.upload.arguments import as_python, fitting_arguments, reading_arguments
from ipmwidgets.widgets.upload.controls import FATAL_REPRODUCTION_TOPIC
from ipmwidgets.widgets.upload.form import Form, Remark
from ipmwidgets.widgets.upload.rewording import reword
from ipmwidgets.widgets.versions import ignore_matplotlibs_deprecations, uploaded_files, widget_view

_EXAMPLE = "monkshood-simulated.csv"
_STATIC_PAGE_NOTICE = (
    "This page has no Python behind it, so it shows only the first rows of {} and cannot take a "
    "file. To upload your own, download this page as a notebook with the link under its title, or "
    "run “ipmwidgets lab”, and run this cell in JupyterLab."
)
# The preview shows enough to recognise each column, and still leaves the form in view.
_ROWS_PREVIEWED = 5
_CHARACTERS_PREVIEWED = 24


class _CensusFile(NamedTuple):
    """A file's bytes, its name as it is shown, and the Python expression that would find it."""

    content: bytes
    name: str
    code: str


class CensusExplorer:
    """The upload widget, from `explore_census`. It shows itself as the last line of a cell.

    Attributes
    ----------
    census, fit, model
        The present results, each None if the file and the choices do not lead that far.
    code
        The Python that repeats these results.
    widget
        The ipywidgets box, to put in a layout of your own.

    Examples
    --------
    With no file of your own, it starts with the simulated monkshood census:

    >>> explorer = ipm.explore_census()
    >>> explorer.census.label
    'size'
    """

    census: Census | None
    fit: Fit | None
    model: IPM | None
    code: str

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._upload = widgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx", description="Upload a census", layout={"width": "14em"}
        )
        self._sheet = widgets.Dropdown(description="Sheet")
        self._is_setting_controls = False
        # `in_turn` makes a handler wait until any running cell of the notebook has finished.
        self._form = Form(in_turn(self._on_change))
        self._preview = widgets.HTML()
        self._status = widgets.HTML()
        self._result = widgets.HTML()
        top = widgets.Box([self._upload, self._sheet], layout={"flex_flow": "row wrap"})
        parts = [top, self._preview, self._status, self._form.widget, self._result]
        self.widget = widgets.VBox(parts).add_class("ipm-upload")

        self._sheet.observe(in_turn(self._on_change), "value")
        self._upload.observe(in_turn(self._on_upload), "value")
        self._open(_starting_file(path))

    def _on_change(self, change: Bunch) -> None:
        if self._is_setting_controls:
            return
        if change.owner is self._sheet:
            self._open_sheet()
            return
        with self._setting_controls():
            self._form.take_tick(change.owner)
        self._refresh()

    def _on_upload(self, change: Bunch) -> None:
        for name, content in uploaded_files(change.new).items():
            self._open(_CensusFile(content, name, code=repr(name)))

    @contextlib.contextmanager
    def _setting_controls(self) -> Iterator[None]:
        """Let this class change controls without a refit after each change."""
        self._is_setting_controls = True
        try:
            yield
        finally:
            self._is_setting_controls = False

    def _open(self, file: _CensusFile) -> None:
        """Start on a new file. The menu of sheets is shown only if there is a choice."""
        self._file = file
        self._clear()
        # An unreadable file is passed over here, because `_refresh` will meet it and report it.
        with self._setting_controls(), contextlib.suppress(DataError):
            self._sheet.options = []
            sheets = sheet_names(file.content)
            self._sheet.options = sheets
            self._sheet.value = sheets[0] if len(sheets) > 1 else None
        self._sheet.layout.display = "none" if self._sheet.value is None else None
        self._open_sheet()

    def _open_sheet(self) -> None:
        """Show the first rows of the table, and offer its columns in the form."""
        self._clear()
        self._preview.value = ""
        header: list[str] = []
        with contextlib.suppress(DataError):  # `_refresh` will meet the error and report it
            cells = read_table(io.BytesIO(self._file.content), sheet=self._sheet.value).cells
            header = list(cells.columns)
            self._preview.value = _preview_html(cells)
        with self._setting_controls():
            self._form.reset(header)
        self._refresh()

    def _clear(self) -> None:
        """Take the last result away first, so that no failure can leave it standing."""
        self.census = None
        self.fit = None
        self.model = None
        self.code = ""
        self._result.value = ""
        self._show_status("working…")

    def _show_status(self, headline: str, more: str = "") -> None:
        self._headline = headline
        self._status.value = (
            f'<p class="{PLAIN_TEXT}" role="status" style="line-height:1.5;white-space:pre-line">'
            f"{as_html(self._file.name)}: <b>{as_html(headline)}</b> {as_html(more)}</p>"
        )

    def _refresh(self) -> None:
        """Redo the analysis with the present choices, and show its results, errors and doubts."""
        self._clear()
        sections: list[str] = []
        remarks: list[Remark] = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            ignore_matplotlibs_deprecations()
            try:
                model = self._analyse(sections)
                headline = f"λ = {number(model.growth_rate)}"
            except (DataError, ModelError) as error:
                message = message_of(error)
                headline, control = reword(message)
                if control is not None:  # the error names a control, so show it there as well
                    remarks.append(Remark(message))
            except Exception as error:  # a widget would swallow it, and seem to be still working
                headline = f"This file could not be used ({type(error).__name__}: {error})."

        if self.census is not None:
            for doubt in doubts_of(self.census):
                remarks.append(Remark(doubt.message(), doubt.topic, doubt.tables))
        remarks += _remarks_from_warnings(caught)
        with self._setting_controls():
            labels = self._form.show_remarks(remarks)  # of the controls that now have a remark
        pointer = ""
        if labels and self.model is not None:
            pointer = "In doubt: see " + ", ".join(f"“{label}”" for label in labels) + "."
        self._show_status(headline, pointer)

        sections.append("<p><strong>The same in Python</strong></p>")
        sections.append(f'<pre style="line-height:1.4">{as_html(self.code)}</pre>')
        self._result.value = (
            f'<div class="{PLAIN_TEXT}" style="line-height:1.5">{"".join(sections)}</div>'
        )

    def _analyse(self, sections: list[str]) -> IPM:
        """Read the census, fit it and return its model.

        Each step adds its HTML to `sections` at once, so that a later failure does not hide it.
        """
        choices = self._form.choices()
        reading = reading_arguments(choices)
        if self._sheet.value:
            reading["sheet"] = self._sheet.value
        fitting = fitting_arguments(choices)
        self.code = as_python(self._file.code, reading, fitting)

        self.census = read_census(io.BytesIO(self._file.content), **reading)
        sections += [
            self._report_html(report_without_doubts(self.census)),  # the form shows the doubts
            _picture_html(plot(self.census), "Who was counted as what"),
        ]
        self.fit = fit(self.census, **fitting)
        sections += [
            _picture_html(self.fit.plot(), "The fitted rates against the data"),
            self._report_html(report_of(self.fit)),
        ]
        model = self.fit.model()
        kernel = plot(model, "kernel", "stable_distribution")
        sections += [
            _picture_html(kernel, "The kernel and the stable distribution"),
            self._report_html(report_of(model.eviction())),
        ]
        self.model = model
        return model

    def _report_html(self, report: Report) -> str:
        """Return a summary as HTML, with the form's controls in place of arguments in its notes."""
        notes = [reword(note).text for note in report.notes]
        return replace(report, notes=notes).html()

    def __repr__(self) -> str:
        return f"<CensusExplorer of {self._file.name}: {self._headline}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Show the live widget, or only the preview on a web page that has no Python behind it."""
        if os.environ.get(PAGE_VARIABLE):  # set while the documentation's pages are being built
            notice = f"<p><em>{as_html(_STATIC_PAGE_NOTICE.format(self._file.name))}</em></p>"
            bundle = {"text/html": f'<div class="ipm-upload">{notice}{self._preview.value}</div>'}
        else:
            bundle = widget_view(self.widget)
        return bundle | {"text/plain": repr(self)}


def _starting_file(path: str | os.PathLike[str] | None) -> _CensusFile:
    """Read the file at `path`, or else the example."""
    is_example = path is None
    if path is None:
        path = data_file(_EXAMPLE)
    content = read_content(path)
    assert isinstance(content, bytes)

    name = Path(path).name
    is_simulated = name.endswith("-simulated.csv")
    # A file that comes with the library is found by name, so that the code runs on any computer.
    is_bundled = is_example or (is_simulated and Path(path).parent.name == "data")
    code = f"ipm.data_file({name!r})" if is_bundled else repr(os.fspath(path))
    if is_simulated:
        name += " (simulated data)"
    return _CensusFile(content, name, code)


def _remarks_from_warnings(caught: list[warnings.WarningMessage]) -> list[Remark]:
    """Return each different warning once, apart from the census's doubts."""
    remarks = []
    for record in caught:
        if not isinstance(record.message, UserWarning):
            continue
        message = message_of(record.message)
        suggested = [(each.argument, each.value) for each in message.suggestions]
        # `read_census` ends the warning for a doubt by suggesting `meant`, which dismisses it.
        is_census_doubt = "meant" in dict(suggested)
        # Only the warning that reproduction seems fatal gets a topic, and so a checkbox.
        topic = FATAL_REPRODUCTION_TOPIC if ("fatal", False) in suggested else None
        remark = Remark(message, topic)
        if not is_census_doubt and remark not in remarks:
            remarks.append(remark)
    return remarks


def _preview_html(cells: pd.DataFrame) -> str:
    first_rows = cells.head(_ROWS_PREVIEWED).map(lambda cell: str(cell)[:_CHARACTERS_PREVIEWED])
    table = Report(f"The first of {count(len(cells))}", table=first_rows).html()
    padded = re.sub("<t([dh])>", r'<t\1 style="padding:0 0.6em">', table)
    # The tabindex lets a keyboard scroll a table that is wider than the page.
    return f'<div tabindex="0" style="overflow-x:auto;line-height:1.4">{padded}</div>'


def _picture_html(figure: Figure, description: str) -> str:
    """Return a figure as an image, at the size at which a notebook would show it."""
    assert isinstance(figure, Still)  # the library's kind of figure, which can give itself as a PNG
    data, metadata = figure._repr_mimebundle_()  # IPython's protocol for display
    source = f"data:image/png;base64,{base64.b64encode(data['image/png']).decode()}"
    style = f"display:block;margin:1em 0;width:{metadata['image/png']['width']}px;max-width:100%"
    return f'<img src="{source}" alt="{description}" style="{style}">'


def explore_census(path: str | os.PathLike[str] | None = None) -> CensusExplorer:
    """Upload a census, describe it with menus, and see who was counted as what, the fits and λ.

    An upload goes to the computer that runs the notebook and is not saved there, so put the file
    beside the notebook before you run the Python that the widget writes.

    Parameters
    ----------
    path
        The CSV, TSV or xlsx file to start with. By default it is the simulated monkshood census.

    Returns
    -------
    CensusExplorer
        The widget, which also holds the present `census`, `fit`, `model` and `code`.

    Examples
    --------
    >>> explorer = ipm.explore_census()
    >>> explorer.code.splitlines()[-2:]
    ['model = fit.model()', 'model.growth_rate']
    """
    return CensusExplorer(path)
