"""`explore_census`: upload a census, say which column is which, and see its model."""

import base64
import contextlib
import io
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from ipmwidgets.bundled import data_file
from ipmwidgets.census.names import usual_columns, usual_role
from ipmwidgets.census.read import read_census
from ipmwidgets.census.records import Census
from ipmwidgets.census.table import read_content, read_table, sheet_names
from ipmwidgets.display import PLAIN_TEXT, as_html, number
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.fit import Fit, fit
from ipmwidgets.model import IPM
from ipmwidgets.plots.figure import plot
from ipmwidgets.widgets import PAGE_VARIABLE

_EXAMPLE = "monkshood-simulated.csv"
_ROLES = {
    "size": "Size",
    "size_next": "Next size",
    "survived": "Survived",
    "reproduced": "Reproduced",
    "offspring": "Offspring count",
    "parent_size": "Parent's size",
    "individual": "Individual",
    "year": "Year",
}
# Each checkbox: its label, and the value that it gives to the argument of `fit`.
_FIT_OPTIONS = {
    "growth_variance": ("Growth variance depends on size", "size"),
    "recruit_size": ("Recruits' size depends on the parent's", "parent_size"),
    "fatal": ("Reproduction is fatal", True),
    "survival_first": ("Only survivors reproduce", True),
}
_ON_THE_PAGE = (
    "This page has no Python behind it, so it shows the result for {} and cannot take a file. "
    "To upload your own, download this page as a notebook with the link under its title, or run "
    "“ipmwidgets lab”, and run this cell in JupyterLab."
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
        look = {"style": {"description_width": "10em"}, "layout": {"width": "23em"}}
        self._upload = widgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx", description="Upload a census", layout={"width": "14em"}
        )
        self._sheet = widgets.Dropdown(description="Sheet", **look)
        self._roles = {r: widgets.Dropdown(description=text, **look) for r, text in _ROLES.items()}
        marks = {"work it out": None, "point": ".", "comma": ","}
        self._decimal = widgets.Dropdown(options=marks, description="Decimal mark", **look)
        self._missing = widgets.Text(
            description="Code for missing", placeholder="-999", continuous_update=False, **look
        )
        labels = {"log": "Take the log of size"} | {k: v[0] for k, v in _FIT_OPTIONS.items()}
        self._ticks = {
            name: widgets.Checkbox(description=text, indent=False, layout={"width": "23em"})
            for name, text in labels.items()
        }
        self._result = widgets.HTML()
        fields = [*self._roles.values(), self._decimal, self._missing]
        rows = [self._upload, self._sheet], fields, list(self._ticks.values())
        boxes = [widgets.Box(row, layout={"flex_flow": "row wrap"}) for row in rows]
        self.widget = widgets.VBox([*boxes, self._result])
        self.widget.add_class("ipm-upload")

        self._quiet = False
        for control in self._sheet, *fields, *self._ticks.values():
            control.observe(self._changed, "value")
        self._upload.observe(self._uploaded, "value")

        content = read_content(data_file(_EXAMPLE) if path is None else path)
        if path is None:
            self._open(content, f"{_EXAMPLE} (simulated data)", f"ipm.data_file({_EXAMPLE!r})")
        else:
            self._open(content, Path(path).name, repr(os.fspath(path)))

    def _changed(self, change: Any) -> None:
        if not self._quiet:
            (self._offer_columns if change.owner is self._sheet else self._refresh)()

    def _uploaded(self, change: Any) -> None:
        for file in change.new:
            with self._quietly():  # choices made for one file must not linger for the next
                self._decimal.value, self._missing.value = None, ""
                for tick in self._ticks.values():
                    tick.value = False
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
        with self._quietly():
            self._sheet.options = []
            self._sheet.options = sheets = sheet_names(content)
            self._sheet.value = sheets[0] if len(sheets) > 1 else None
        self._sheet.layout.display = "none" if self._sheet.value is None else None
        self._offer_columns()

    def _offer_columns(self) -> None:
        header: list[str] = []
        with self._quietly():
            table = read_table(io.BytesIO(self._content), sheet=self._sheet.value)
            header = list(table.cells.columns)
        for role, menu in self._roles.items():
            usual = usual_columns(header, role)
            with self._quietly():
                menu.options = [("(none)", None), *((name, name) for name in header)]
                menu.index = 1 + header.index(usual[0]) if usual else 0
        self._refresh()

    def _refresh(self) -> None:
        reading: dict[str, Any] = {
            role: menu.value
            for role, menu in self._roles.items()
            if menu.value is not None or any(usual_role(name) == role for name, _ in menu.options)
        }
        code = self._missing.value.strip()
        options = {"sheet": self._sheet.value, "decimal": self._decimal.value}
        options |= {"missing": code and [code], "log": self._ticks["log"].value}
        reading |= {name: value for name, value in options.items() if value}
        fitting: dict[str, Any] = {
            name: value for name, (_, value) in _FIT_OPTIONS.items() if self._ticks[name].value
        }
        self.code = _python(self._source, reading, fitting)

        self.census = self.fit = self.model = None
        parts = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                self.census = read_census(io.BytesIO(self._content), **reading)
                self.fit = fit(self.census, **fitting)
                rates = [rate for rate in self.fit.regressions if rate != "recruit_variance"]
                parts.append(_picture(self.fit.plot(*rates), "The fitted rates against the data"))
                model = self.fit.model()
                self._headline = f"λ = {number(model.growth_rate)}"
                kernel = plot(model, "kernel", "stable_distribution")
                parts.insert(0, _picture(kernel, "The kernel and the stable size distribution"))
                parts.append(model.eviction()._repr_html_())
                self.model = model
            except (DataError, ModelError) as error:
                self._headline = str(error)
        remarks = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
        self._result.value = "".join(
            [
                f'<div class="{PLAIN_TEXT}" style="line-height:1.5">',
                f'<p role="status">{as_html(self._name)}: <b>{as_html(self._headline)}</b></p>',
                *(f"<p>{as_html(remark)}</p>" for remark in dict.fromkeys(remarks)),
                self.census._repr_html_() if self.census else "",
                *parts,
                self.fit._repr_html_() if self.fit else "",
                "<p><strong>The same in Python</strong></p>",
                f'<pre style="line-height:1.4">{as_html(self.code)}</pre></div>',
            ]
        )

    def __repr__(self) -> str:
        return f"<CensusExplorer of {self._name}: {self._headline}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if os.environ.get(PAGE_VARIABLE):
            notice = f"<p><em>{as_html(_ON_THE_PAGE.format(self._name))}</em></p>"
            bundle = {"text/html": f'<div class="ipm-upload">{notice}{self._result.value}</div>'}
        else:
            bundle = self.widget._repr_mimebundle_(**options)
        return bundle | {"text/plain": repr(self)}


def _picture(figure: Any, description: str) -> str:
    data, sizes = figure._repr_mimebundle_()
    source = f"data:image/png;base64,{base64.b64encode(data['image/png']).decode()}"
    style = f"display:block;margin:1em 0;width:{sizes['image/png']['width']}px;max-width:100%"
    return f'<img src="{source}" alt="{description}" style="{style}">'


def _python(source: str, reading: Mapping[str, Any], fitting: Mapping[str, Any]) -> str:
    """Write the calls with `repr`, so that any name of a file or column stays a string."""
    read = "".join(f"    {name}={value!r},\n" for name, value in reading.items())
    options = "".join(f", {name}={value!r}" for name, value in fitting.items())
    return (
        "import ipmwidgets as ipm\n\n"
        f"census = ipm.read_census(\n    {source},\n{read})\n"
        f"fit = ipm.fit(census{options})\n"
        "model = fit.model()\n"
        "model.growth_rate\n"
    )


def explore_census(path: str | os.PathLike[str] | None = None) -> CensusExplorer:
    """Upload a census, pick its columns, and see the fits, the kernel, λ and the eviction report.

    The widget starts with the file at `path`, or else with the simulated monkshood census. An
    upload goes to the computer that runs the notebook and is not saved there, so put the file
    beside the notebook before you run the Python that the widget writes.
    """
    return CensusExplorer(path)
