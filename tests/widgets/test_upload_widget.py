import datetime

import pandas as pd
import pytest

import ipmwidgets as ipm
from ipmwidgets.widgets import PAGE_VARIABLE

ODD = "<b>it's \"$a_b$\" & \\n');1/0#"


def upload(explorer, path):
    file = {"name": path.name, "type": "", "size": 1, "last_modified": datetime.datetime.now()}
    explorer._upload.value = [file | {"content": memoryview(path.read_bytes())}]


def repeated(explorer):
    exec(explorer.code, names := {})
    return names["model"].growth_rate


def test_it_starts_with_the_example_and_follows_its_checkboxes(monkshood):
    explorer = ipm.explore_census()
    assert explorer.model.growth_rate == ipm.fit(monkshood).model().growth_rate
    explorer._ticks["growth_variance"].value = True
    explorer._roles["offspring"].value = None
    assert "growth_variance_size" in explorer.fit.coefficients.index
    assert "offspring" not in explorer.fit.regressions
    assert repeated(explorer) == explorer.model.growth_rate


def test_upload_pick_and_repeat_with_any_column_name(simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, path = simulate(200), tmp_path / "it's mine.csv"
    table.rename(columns={"size": ODD}).to_csv(path, sep=";", decimal=",", index=False)
    explorer = ipm.explore_census()
    upload(explorer, path)
    assert explorer.model is None
    assert "recognised as the size" in repr(explorer)
    assert "<img" not in explorer._result.value
    explorer._roles["size"].value = ODD
    assert explorer.model.growth_rate == ipm.fit(ipm.read_census(table)).model().growth_rate
    assert repeated(explorer) == explorer.model.growth_rate
    assert "<b>it" not in explorer._result.value


def test_a_bad_file_gives_the_reason_and_the_widget_lives_on(simulate, tmp_path):
    (tmp_path / "bad.xlsx").write_bytes(b"PK\x03\x04")
    with pd.ExcelWriter(tmp_path / "good.xlsx") as book:
        simulate(100).to_excel(book, sheet_name="north")
        simulate(150).to_excel(book, sheet_name="south")
    explorer = ipm.explore_census(tmp_path / "bad.xlsx")
    assert "damaged" in repr(explorer)
    upload(explorer, tmp_path / "good.xlsx")
    assert explorer.census.data["size"].count() == 100
    explorer._sheet.value = "south"
    assert explorer.census.data["size"].count() == 150


def test_on_the_page_it_is_the_result_with_no_dead_control(monkeypatch):
    monkeypatch.setenv(PAGE_VARIABLE, "1")
    bundle = ipm.explore_census()._repr_mimebundle_()
    assert set(bundle) == {"text/html", "text/plain"}
    for words in "JupyterLab", "simulated", "λ = 0.9", "Eviction", "ipm.read_census":
        assert words in bundle["text/html"]


def test_a_path_that_does_not_exist(tmp_path):
    with pytest.raises(ipm.DataError, match="Cannot read"):
        ipm.explore_census(tmp_path / "absent.csv")
