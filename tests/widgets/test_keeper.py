"""Keeping a reader's work, in an IPython with no browser. For the rest, see browser/test_lab.py."""

import json
import pickle
import uuid

import ipywidgets  # noqa: F401  Version 7 must be imported before the shell loses its kernel.
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

import ipmwidgets as ipm
from ipmwidgets.widgets.still_copy import lost_work_html
from ipmwidgets.widgets.work import Work
from ipmwidgets.widgets.workbench.still import snapshot


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A function that runs code as a notebook's cell, and returns the HTML that it displayed."""
    monkeypatch.setenv("JPY_SESSION_NAME", str(tmp_path / "mine.ipynb"))
    config = Config({"HistoryManager": {"enabled": False}})
    shell = InteractiveShell.instance(ipython_dir=str(tmp_path), config=config)
    shell.kernel = None
    shell.user_ns["ipm"] = ipm

    def run_cell(code, cell="first"):
        shell.parent_header = {"metadata": {"cellId": cell}, "header": {"msg_id": uuid.uuid4().hex}}
        with capture_output() as captured:
            shell.run_cell(code).raise_error()
        return "".join(output.data.get("text/html", "") for output in captured.outputs)

    yield run_cell
    shell.cleanup()
    InteractiveShell.clear_instance()


SHOW = "bench = ipm.workbench(n=40); display(bench)"
DRAG = "bench.widget.settings = bench.settings | {'establishment': 0.03}"


def test_a_change_by_code_reaches_the_copy_but_is_not_work_to_restore(run):
    run(SHOW)
    assert "establishment = 0.03" in run("bench.update(establishment=0.03)", cell="second")
    assert "undid" not in run(SHOW)


def test_work_is_offered_until_the_code_has_it(run):
    run(SHOW)
    run(DRAG, cell="second")
    for _ in range(2):
        assert "undid your changes: establishment = 0.03." in run(SHOW)
    assert "undid" not in run("display(ipm.workbench(n=40, establishment=0.03))")


def test_a_damaged_record_stops_no_cell(run, tmp_path):
    show = "display(ipm.explore(lambda a=1: a, a=(0, 2), panels=[]))"
    output = {"metadata": {"ipmwidgets": {"position": 0, "work": {"changes": 3}}}}
    for text in "{", "[]", json.dumps({"cells": [{"id": "first", "outputs": [output]}]}):
        (tmp_path / "mine.ipynb").write_text(text)
        assert "a = 1" in run(show)


def test_a_record_from_someone_elses_notebook_stays_text():
    html = lost_work_html(Work({"<b>": "<i>"}, link="javascript:<u>", time=0))
    assert not any(tag in html for tag in ("<b>", "<i>", "<u>", "<a "))


def test_a_copy_has_the_chosen_surface_or_says_why_there_is_no_model():
    settings = ipm.workbench(n=40).settings
    assert snapshot(settings, {}).png != snapshot(settings | {"view": "F"}, {}).png
    (crowded,) = snapshot(ipm.workbench(density_dependent=True).settings, {}).words
    assert crowded == "4,436 individuals at equilibrium, λ at equilibrium = 1.0000, R0 = 1.0000."
    invalid = snapshot(settings | {"growth_variance": -1}, {})
    assert not invalid.png and "impossible parameters" in invalid.words[0]


def test_a_workbench_can_be_pickled():
    assert pickle.loads(pickle.dumps(ipm.workbench(n=40))).settings["n"] == 40
