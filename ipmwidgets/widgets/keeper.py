"""Showing a widget in a notebook so that the reader's work can be handed in.

Jupyter keeps no widgets in a file. So each widget is shown as two outputs: the live widget, and
under it a *still copy* (still_copy.py), which is renewed whenever the widget comes to rest. They
cannot be one output, because renewing it would rebuild the widget under the reader's hand.

A cell that is run again shows what its code says, so that a notebook always gives the same results.
If that undoes some work (work.py), a notice says so and offers to restore it.
"""

import time
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as widgets
from IPython import get_ipython
from IPython.display import DisplayHandle, display

from ipmwidgets.errors import ModelError
from ipmwidgets.support.display import as_html
from ipmwidgets.widgets.notebook import in_turn, next_place, until_run_again
from ipmwidgets.widgets.still_copy import (
    LIVE_CLASS,
    Snapshot,
    copy_html,
    live_style,
    lost_work_html,
)
from ipmwidgets.widgets.work import NO_WORK, PlainSettings, Work, as_metadata, recall, remember

_WIDGET_MIME_TYPE = "application/vnd.jupyter.widget-view+json"


class Subject(NamedTuple):
    """What a keeper asks of an explorer or a workbench.

    `link` gives "" if there is none. `restore` raises a ModelError if the work does not fit.
    """

    settings: Callable[[], PlainSettings]
    link: Callable[[], str]
    snapshot: Callable[[], Snapshot]
    restore: Callable[[Work], None]


class Keeper:
    """Keeps the still copies and the records of one explorer or workbench, wherever it is shown."""

    def __init__(self, subject: Subject, on_last_release: Callable[[], None] | None = None) -> None:
        self._subject = subject
        self._on_last_release = on_last_release
        self._start = subject.settings()
        self._showings: list[_Showing] = []
        self._copied: PlainSettings | None = None  # the settings that the copies show

    def changes(self) -> PlainSettings:
        """Return the settings that differ from the start."""
        present = self._subject.settings()
        return {name: value for name, value in present.items() if value != self._start[name]}

    def show(self, widget: widgets.Widget) -> None:
        """Display the widget and its copy in the cell that is running."""
        self.renew_copies()
        showing = _Showing(widget, self._subject, self._restore, self._forget)
        showing.display(self._subject.snapshot())
        self._copied = self._subject.settings()
        if not self._showings:
            # A cell can change the settings while the widget is off screen, and reports no rest.
            _events().register("post_run_cell", self._after_cell)
        self._showings.append(showing)
        until_run_again(lambda: self._release(showing))

    def record(self) -> None:
        """Remember a change by the reader. One by code needs no record, as the code repeats it."""
        work = Work(self.changes(), self._subject.link(), time.time())
        for showing in self._showings:
            showing.record(work)
        self._copied = None  # each copy carries the record too

    def renew_copies(self) -> None:
        """Bring the copies up to date, unless they are so already."""
        if not self._showings or self._copied == self._subject.settings():
            return
        self._copied = self._subject.settings()
        snapshot = self._subject.snapshot()
        for showing in self._showings:
            showing.renew(snapshot)

    def close(self) -> None:
        """Leave only the copies on show."""
        self.renew_copies()
        for showing in list(self._showings):
            self._close_showing(showing)

    def _after_cell(self, result: object) -> None:
        self.renew_copies()

    def _restore(self, work: Work) -> None:
        self._subject.restore(work)
        self.record()
        self.renew_copies()

    def _forget(self) -> None:
        self.record()  # the present settings take the place of the lost work
        self.renew_copies()

    def _release(self, showing: "_Showing") -> None:
        if showing in self._showings:
            self._close_showing(showing)
        if not self._showings and self._on_last_release is not None:
            self._on_last_release()

    def _close_showing(self, showing: "_Showing") -> None:
        showing.close()
        self._showings.remove(showing)
        if not self._showings:
            _events().unregister("post_run_cell", self._after_cell)


class _Showing:
    """One place where a widget is shown: a box with the widget and any notice, and the copy."""

    def __init__(
        self,
        widget: widgets.Widget,
        subject: Subject,
        on_restore: Callable[[Work], None],
        on_forget: Callable[[], None],
    ) -> None:
        self._subject = subject
        self._on_restore = on_restore
        self._on_forget = on_forget
        self._place = next_place()
        self._work = NO_WORK if self._place is None else recall(self._place)
        self._lost = self._work if self._lacks(self._work) else None

        self._copy = DisplayHandle()
        self._copy_name = f"ipm-copy-{uuid.uuid4().hex}"
        self._revision = 0

        self._style = widgets.HTML(layout={"display": "none"})
        self._own_widgets = [self._style]
        children = [widget, self._style]
        if self._lost is not None:
            children.insert(0, self._make_notice(self._lost))
        # This layout leaves the widget just as it would be with no box around it.
        self._box = widgets.Box(children, layout={"display": "block", "overflow": "visible"})
        self._box.add_class(LIVE_CLASS)
        self._own_widgets.append(self._box)

    def display(self, snapshot: Snapshot) -> None:
        """Add the two outputs to the cell that is running."""
        self._style.value = live_style(self._copy_name, self._revision)
        # A viewer that runs no widgets shows this empty text, and then the copy.
        view = {"version_major": 2, "version_minor": 0, "model_id": self._box.model_id}
        display({_WIDGET_MIME_TYPE: view, "text/plain": ""}, raw=True)
        self._copy.display(self._forms(snapshot), metadata=self._metadata(), raw=True)

    def renew(self, snapshot: Snapshot) -> None:
        self._revision += 1
        self._copy.update(self._forms(snapshot), metadata=self._metadata(), raw=True)
        self._style.value = live_style(self._copy_name, self._revision)

    def record(self, work: Work) -> None:
        self._work = work
        if self._place is not None:
            remember(work, self._place)

    def close(self) -> None:
        for widget in self._own_widgets:
            widget.layout.close()
            if hasattr(widget, "style"):
                widget.style.close()
            widget.close()

    def _lacks(self, work: Work) -> bool:
        """Return whether any of the work's changes is missing from the present settings."""
        present = self._subject.settings()
        return any(present.get(name) != value for name, value in work.changes.items())

    def _forms(self, snapshot: Snapshot) -> dict[str, object]:
        """Return the copy in several forms, of which a viewer shows the richest that it knows."""
        link = self._subject.link()
        forms: dict[str, object] = {
            "text/html": copy_html(snapshot, link, self._lost, self._copy_name, self._revision),
            "text/plain": "\n".join([*snapshot.words, link]).strip(),
        }
        if snapshot.png:
            forms["image/png"] = snapshot.png
        return forms

    def _metadata(self) -> dict[str, object]:
        if self._place is None or self._work is NO_WORK:
            return {}
        return as_metadata(self._work, self._place)

    def _make_notice(self, lost: Work) -> widgets.Widget:
        words = widgets.HTML(lost_work_html(lost))
        restore = widgets.Button(description="Restore", tooltip="Make those changes again")
        forget = widgets.Button(description="Forget them", tooltip="Remove this notice")
        buttons = widgets.HBox([restore, forget])
        notice = widgets.VBox([words, buttons], layout={"margin": "0 0 1em"})
        self._own_widgets += [words, restore, forget, buttons, notice]

        def on_restore(button: widgets.Button) -> None:
            self._lost = None  # first, so that the renewed copy has no notice
            try:
                self._on_restore(lost)
            except ModelError as error:
                self._lost = lost
                reason = as_html(f"They cannot be restored here. {error}")
                words.value = f'{lost_work_html(lost)}<p role="alert">{reason}</p>'
            else:
                notice.layout.display = "none"

        def on_forget(button: widgets.Button) -> None:
            self._lost = None
            notice.layout.display = "none"
            self._on_forget()

        restore.on_click(in_turn(on_restore))
        forget.on_click(in_turn(on_forget))
        return notice


def _events() -> Any:
    """Return IPython's register of functions to call around each cell."""
    shell: Any = get_ipython()
    return shell.events
