import datetime
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from censuses import ASSUMED, histories, tally

import ipmwidgets as ipm
from ipmwidgets.support.progress import PAGE_VARIABLE
from ipmwidgets.widgets.upload.ticks import GapTicks
from ipmwidgets.widgets.versions import IS_IPYWIDGETS_7

ODD = "<b>it's \"$a_b$\" & \\n');1/0#"


def upload(explorer, path):
    if IS_IPYWIDGETS_7:  # set the state that the browser would send
        sent = {"metadata": [{"name": path.name}], "data": [path.read_bytes()]}
        for name, value in sent.items():
            setattr(explorer._upload, name, value)
        explorer._upload._counter += 1
        return
    file = {"name": path.name, "type": "", "size": 1, "last_modified": datetime.datetime.now()}
    explorer._upload.value = [file | {"content": memoryview(path.read_bytes())}]


def repeated(explorer):
    with warnings.catch_warnings(action="ignore", category=ipm.DataWarning):  # as the form shows
        exec(explorer.code, names := {})
    return names["model"].growth_rate


def test_it_starts_with_the_example_and_follows_its_checkboxes(monkshood):
    explorer = ipm.explore_census()
    assert explorer.model.growth_rate == ipm.fit(monkshood).model().growth_rate
    explorer._form.controls["growth_variance"].value = True
    explorer._form.controls["offspring"].value = None
    assert "growth_variance_size" in explorer.fit.coefficients.index
    assert "offspring" not in explorer.fit.regressions
    assert repeated(explorer) == explorer.model.growth_rate


@pytest.mark.slow
def test_upload_pick_and_repeat_with_any_column_name(simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, path = simulate(200), tmp_path / "it's mine.csv"
    table.rename(columns={"size": ODD}).to_csv(path, sep=";", decimal=",", index=False)
    explorer = ipm.explore_census()
    upload(explorer, path)
    assert explorer.model is None
    assert "recognised as the size" in repr(explorer)
    assert "<img" not in explorer._result.value
    explorer._form.controls["size"].value = ODD
    assert explorer.model.growth_rate == ipm.fit(ipm.read_census(table)).model().growth_rate
    assert repeated(explorer) == explorer.model.growth_rate
    assert "<b>it" not in explorer._result.value


def test_an_uploaded_file_takes_the_place_of_the_example(tmp_path):
    (tmp_path / "mine.csv").write_text("tag,girth\n1,2")
    explorer = ipm.explore_census()
    upload(explorer, tmp_path / "mine.csv")
    assert "mine.csv" in repr(explorer) and "girth" in explorer._preview.value


def test_a_value_in_a_census_cannot_put_tags_in_the_label_of_a_tick():
    ticks = GapTicks(observe=lambda checkbox: None)
    ticks.offer([{"plot": "<b>east"}])
    assert ticks.checkboxes[0].description == "Not visited: plot &lt;b&gt;east"


@pytest.mark.slow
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


def test_on_the_page_it_is_the_preview_with_no_dead_control(monkeypatch):
    monkeypatch.setenv(PAGE_VARIABLE, "1")
    bundle = ipm.explore_census()._repr_mimebundle_()
    assert set(bundle) == {"text/html", "text/plain"}
    for words in "JupyterLab", "simulated", "sim0001":
        assert words in bundle["text/html"]


def test_a_path_that_does_not_exist(tmp_path):
    with pytest.raises(ipm.DataError, match="Cannot read"):
        ipm.explore_census(tmp_path / "absent.csv")


def choose(explorer, **values):
    for name, value in values.items():
        explorer._form.controls[name].value = value


@pytest.mark.slow
def test_each_doubt_stands_beside_its_menu_in_the_widgets_words():
    explorer = ipm.explore_census(ipm.data_file("meadow-simulated.csv"))
    form = explorer._form
    assert "height_next" in explorer._preview.value and "“Size”" in form.remarks["size"].value
    choose(explorer, size="height", size_next="height_next", offspring="heads", log=True)
    remarks = {name: each.value for name, each in form.remarks.items() if each.value}
    assert set(remarks) == {"died", "recruit", "unvisited", "place", "blank_as_zero"}
    assert "name it with the menu “True recruit”" in remarks["recruit"]
    assert not re.search(r"\w=", re.sub("<.*?>", "", " ".join(remarks.values())))
    assert "In doubt" in explorer._status.value
    choose(explorer, survived="status")
    assert explorer.model is None and "<img" not in explorer._result.value
    form.words["survived"].value = "seen, grazed"
    assert "trust the fate" in form.remarks["conflicts"].value
    choose(
        explorer, conflicts="trust_fate", recruit="seedling", unvisited="plot", blank_as_zero=True
    )
    form.meant["tags"].value = True
    assert "In doubt" not in explorer._status.value and "0.966" in repr(explorer)
    choose(explorer, growth="t", counts="negative_binomial", group="year", place="plot")
    assert {"growth_df", "survival_year_sd", "offspring_theta"} <= set(
        explorer.fit.coefficients.index
    )
    assert repeated(explorer) == explorer.model.growth_rate


def tick(explorer, role, column, label):
    [table] = [
        each
        for each in explorer._form.evidence
        if each.role == role and column in each.evidence.columns
    ]
    table.checkboxes[label].value = not table.checkboxes[label].value
    return table


@pytest.mark.slow
def test_ticks_in_the_evidence_say_who_died_who_was_born_and_what_was_not_visited(tmp_path):
    long, truth = histories()
    table = ipm.read_census(long, meant=ASSUMED).data.drop(columns="survived")
    is_dead = table["size"].notna() & table["size_next"].isna()
    table["note"] = np.where(is_dead, np.resize(['dry, "gone"', "$7$"], len(table)), "")
    table["first_size"] = table["size_next"].where(table["size"].isna())
    table["group"] = 1
    extra = pd.DataFrame({"size": np.linspace(2, 6, 30), "plot": "east", "year": 2022})
    late = pd.DataFrame({"size_next": [2, 3, 4], "plot": "west", "year": 2021})
    pd.concat([table, extra, late]).to_csv(tmp_path / "mine.csv", index=False)
    explorer = ipm.explore_census(tmp_path / "mine.csv")
    assert tally(explorer.census) == [truth[0] + 30, truth[1], truth[2] + 3]
    assert explorer._form.controls["group"].value is None

    tick(explorer, "died", "note", 'dry, "gone"')
    deaths = tick(explorer, "died", "note", "$7$")
    births = tick(explorer, "recruit", "first_size", "(filled)")
    [gap] = explorer._form.gaps.checkboxes
    gap.value = True
    assert tally(explorer.census) == truth and "In doubt" not in explorer._status.value
    assert "recruit='first_size'" in explorer.code and "'year': 2023" in explorer.code
    assert repeated(explorer) == explorer.model.growth_rate
    assert set(deaths.ticked()) == {'dry, "gone"', "$7$"}
    choose(explorer, recruit=None)
    assert births not in explorer._form.evidence and tally(explorer.census)[2] == truth[2] + 3


@pytest.mark.slow
def test_a_wide_table_with_zeros_and_recruits_from_elsewhere(simulate, tmp_path):
    table = simulate(shift=3).dropna(subset="size")
    wide = pd.DataFrame({"h 2020": table["size"], "h 2021": table["size_next"].fillna(0)})
    wide.to_csv(tmp_path / "wide.csv", index=False)
    explorer = ipm.explore_census(tmp_path / "wide.csv")
    choose(explorer, size="h 2020", wide=True, log=True)
    assert "A size of 0 means absent" in explorer._form.remarks["zero_size"].value
    choose(explorer, zero_size=True)
    assert explorer.model is None and "Outside recruits" in repr(explorer)
    choose(explorer, establishment="0,2", recruits="3.5, 4 4,2; 3.9")
    assert explorer.census.counts["died"] == (table["survived"] == 0).sum()
    assert repeated(explorer) == explorer.model.growth_rate
    assert explorer.fit.coefficients["estimate"]["establishment"] == 0.2


@pytest.mark.slow
def test_no_failure_leaves_the_last_result_standing(tmp_path, monkeypatch):
    explorer = ipm.explore_census()
    monkeypatch.setattr("ipmwidgets.widgets.upload.explorer.read_census", lambda *_, **__: 1 / 0)
    (tmp_path / "new.csv").write_text("size,size_next\n1,2")
    upload(explorer, tmp_path / "new.csv")
    assert explorer.model is explorer.census is None
    assert "λ" not in explorer._status.value + explorer._result.value
