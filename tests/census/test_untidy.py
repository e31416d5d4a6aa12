"""Censuses as their owners keep them: what is doubted, and what settles it."""

import datetime
import io
import re
import runpy
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from censuses import ASSUMED, advice, doubted, histories, settled, suggestions, tally

import ipmwidgets as ipm
from ipmwidgets.support.bundled import ROOT


def read(table, **options):
    return ipm.read_census(table, meant=ASSUMED, **options)


def as_intervals(long):
    return read(long).data.drop(columns="survived").reset_index(drop=True)


def with_noise(table):
    """Add columns that say nothing of fates, though some are blank for the dead, as sizes are."""
    rng = np.random.default_rng(0)
    measured = table["size_next"].notna().to_numpy()
    return table.assign(
        observer=rng.choice(list("abc"), len(table)),
        soil=rng.random(len(table)),
        width_next=2 * table["size_next"],
        leaves_next=np.where(measured, rng.poisson(6, len(table)), np.nan),
        flowering_next=np.where(measured, rng.random(len(table)) < 0.3, np.nan),
    )


def first_table(message):
    return re.search(r'(?m)^ +"(.*?)"', message)[1]


@pytest.mark.parametrize("seed", range(30))
def test_a_clean_table_gives_no_other_doubt_in_any_layout_whatever_else_it_holds(seed):
    long, truth = histories(seed, plants=[12, 40][seed % 2])
    rng = np.random.default_rng(seed)
    wide = long.pivot(index=["plot", "id"], columns="year", values="size").add_prefix("h")
    for table, options in [
        (long, {}),
        (as_intervals(long), {}),
        (wide.reset_index(), {"size": list(wide)}),
    ]:
        extras = {
            "observer": rng.choice(list("abc"), len(table)),
            "shade": rng.random(len(table)) < 0.3,
        }
        census = read(table.assign(**extras).sample(frac=1, random_state=0), **options)
        assert tally(census) == truth
        assert census.ledger["counted as"].value_counts()["died"] == truth[0]


@pytest.mark.parametrize(
    ("dead", "alive"), [(0, 1), (1, 0), (1, None), ("dead", "alive"), ("M", "V"), (True, False)]
)
def test_a_column_that_behaves_like_a_fate_is_shown_whatever_its_name(dead, alive):
    long, truth = histories()
    table = with_noise(as_intervals(long))
    died = table["size"].notna() & table["size_next"].isna()
    table["x7"] = pd.Series([alive, dead], dtype=object)[died.astype(int)].to_numpy()
    table = table.drop(columns="individual")
    table.loc[table.dropna(subset=["size", "size_next"]).index[::12], "size_next"] = np.nan
    _, found = doubted(table, meant="recruits")
    assert list(found) == ["deaths"] and first_table(found["deaths"]) == "x7"
    assert list(suggestions(found["deaths"])) == ["meant"]
    assert tally(doubted(table, died={"x7": [dead]})[0]) == truth
    assert not doubted(table, meant=ASSUMED)[1]


@pytest.mark.parametrize(("new", "old"), [(1, 0), ("yes", None), ("S", "A"), (0, 1)])
def test_a_column_that_behaves_like_a_flag_for_recruits_is_shown(new, old):
    long, truth = histories()
    table = as_intervals(long)
    table["k"] = pd.Series([old, new], dtype=object)[table["size"].isna().astype(int)].to_numpy()
    late = pd.DataFrame(
        {"size_next": np.linspace(3, 6, 12), "k": old, "year": 2021, "plot": "west"}
    )
    table = with_noise(pd.concat([table, late]))
    assert first_table(doubted(table, meant="deaths")[1]["recruits"]) == "k"
    assert tally(ipm.read_census(table, recruit={"k": [new]}, meant="deaths")) == truth


def test_recruits_as_large_as_residents_are_doubted_with_no_column_to_tell():
    table = as_intervals(histories()[0])[["size", "size_next"]]
    table.loc[table.index[::2], "size"] = np.nan
    assert "as large as the median survivor" in doubted(table)[1]["recruits"]


@pytest.mark.parametrize("layout", ["long", "intervals"])
@pytest.mark.parametrize("missed", [2020, 2023])
def test_a_plot_that_was_not_visited(layout, missed):
    long = histories()[0]
    gap = (long["plot"] == "south") & (long["year"] == missed)
    parts = [tally(read(part)) for _, part in long[~gap].groupby("plot")]
    table = long[~gap] if layout == "long" else doubted(long[~gap])[0].data.drop(columns="survived")
    assert re.search(f"south.*{missed}", doubted(table)[1]["visits"])
    assert tally(settled(table, "visits")) == list(np.sum(parts, axis=0))
    one = read(table, unvisited={"plot": "south", "year": missed})
    assert tally(one) == list(np.sum(parts, axis=0))
    with pytest.raises(ipm.DataError, match="no such plot"):
        ipm.read_census(table, unvisited={"plot": "south", "year": 2022})


def test_tags_that_restart_in_each_plot():
    long, truth = histories()
    table, short = as_intervals(long), r"^[a-z]+"
    table["individual"] = table["individual"].str.replace(short, "", regex=True)
    for each in table, table.drop(columns="year"):
        assert settled(each, "tags").data["individual"].nunique() == long["id"].nunique()
    long["id"] = long["id"].str.replace(short, "", regex=True)
    with pytest.raises(ipm.DataError, match="another row") as refusal:
        ipm.read_census(long)
    assert tally(read(long, **advice(refusal.value))) == truth


@pytest.mark.parametrize("change", [lambda x: 10 * x, lambda x: x / 2.54, np.log, np.exp])
@pytest.mark.parametrize("column", ["size", "size_next"])
def test_sizes_on_two_scales(change, column):
    table = as_intervals(histories()[0])
    assert "scales" in doubted(table.assign(**{column: change(table[column])}))[1]


def test_sizes_that_double_are_not_taken_for_other_units():
    table = as_intervals(histories()[0])
    assert not doubted(table.assign(size=table["size"] / 4 + 1), meant=ASSUMED)[1]


def test_one_year_in_other_units():
    long = histories()[0]
    long.loc[long["year"] == 2023, "size"] *= 10
    assert "From 2022" in doubted(long)[1]["scales"]


def test_zeros_and_blanks(simulate):
    table = simulate().drop(columns=["survived", "reproduced"])
    table["offspring"] = table["offspring"].fillna(0).where(table["size"].notna())
    wanted = ipm.fit(ipm.read_census(table)).coefficients
    zeros = table.fillna({"size_next": 0}).assign(size=table["size"] + 0).query("not size <= 0")
    with pytest.raises(ipm.DataError, match="dead or very small") as refusal:
        ipm.read_census(zeros[zeros["size_next"] >= 0])
    assert advice(refusal.value) == {"missing": {"size_next": [0]}}
    assert "zeros" in doubted(zeros, missing=[0])[1]
    for census in (
        ipm.read_census(table.fillna({"size_next": 0}), missing={"size_next": 0}),
        settled(table.replace({"offspring": {0: np.nan}}), "zeros"),
    ):
        pd.testing.assert_frame_equal(ipm.fit(census).coefficients, wanted)


@pytest.mark.parametrize(
    "written",
    [lambda d: d.isoformat(), lambda d: d, lambda d: f"{d:%d/%m/%Y}", lambda d: f"{d:%m/%d/%y}",
     lambda d: f"{d:%d %b %Y}", pd.Timestamp],
)  # fmt: skip
def test_dates_of_censuses_that_take_weeks(written):
    long, truth = histories()
    days = np.random.default_rng(0).integers(0, 40, len(long)).tolist()
    dates = [
        datetime.date(y, 6, 1) + datetime.timedelta(d)
        for y, d in zip(long["year"], days, strict=True)
    ]
    census = read(long.drop(columns="year").assign(date=list(map(written, dates))))
    assert tally(census) == truth and set(census.data["year"]) == {2020, 2021, 2022}


def test_dates_that_could_be_read_two_ways():
    with pytest.raises(ipm.DataError, match="day cannot be told"):
        ipm.read_census(io.StringIO("id,date,size\na,01/02/2020,1\na,01/03/2020,2"))


def test_a_skipped_year_gives_no_deaths_and_no_recruits():
    long = histories(years=6)[0]
    parts = [tally(read(long.query(part))) for part in ("year < 2022", "year > 2022")]
    assert tally(read(long.query("year != 2022"))) == list(np.sum(parts, axis=0))
    assert "intervals" in doubted(long.replace({"year": {2025: 2024.4}}))[1]


def test_those_missed_and_then_found_dead_count_as_do_those_found_alive():
    rows = [
        "a,1,2,alive",
        "a,2,,missing",
        "a,3,3,alive",
        "b,1,2,alive",
        "b,2,,missing",
        "b,3,,dead",
    ]
    census = ipm.read_census(io.StringIO("\n".join(["id,year,size,fate", *rows])))
    assert tally(census) == [1, 1, 0]


def test_animals_that_escape_capture():
    long = histories()[0]
    assert "need not all be" in doubted(long.sample(frac=0.8, random_state=0))[1]["deaths"]


def test_a_wide_table_whose_column_of_deaths_has_only_ones():
    text = "s1,s2,s3,d2,d3,f1,f2\n2,,3,,,1,0\n2,,,1,,0,\n2,,,,1,0,\n,1,2,,,,0\n"
    lists = {
        "size": ["s1", "s2", "s3"],
        "died": [None, "d2", "d3"],
        "offspring": ["f1", "f2", None],
    }
    census = ipm.read_census(io.StringIO(text), **lists, meant="deaths")
    first = census.data.query("year == 1")
    np.testing.assert_array_equal(first["survived"], [1, 0, 1, np.nan])
    with pytest.raises(ipm.DataError, match="order of time"):
        ipm.read_census(io.StringIO(text), size=["s3", "s2", "s1"])
    with pytest.raises(ipm.DataError, match="for each census"):
        ipm.read_census(io.StringIO(text), **lists | {"died": "d2"})


def test_contradictions_come_all_at_once_with_two_ways_on():
    text = "size,size_next,alive,flowered,seeds\n"
    text += "1,2,0,0,0\n2,3,1,0,5\n,1,,1,\n,1,,,\n3,4,1,1,2\n4,,0,0,0"
    with pytest.raises(ipm.DataError, match=r"(?s)Row 3.*Row 2.*Row 4.*3 rows in all"):
        ipm.read_census(io.StringIO(text))
    trusted = ipm.read_census(io.StringIO(text), conflicts="trust_fate")
    assert tally(trusted) == [2, 2, 1] and trusted.data["reproduced"][3] == 1
    assert np.isnan(trusted.data["size_next"][2])
    dropped = ipm.read_census(io.StringIO(text), conflicts="drop")
    assert tally(dropped) == [1, 1, 1]
    assert list(dropped.ledger.query("`counted as` == 'left out'").index) == [2, 3, 4]


@pytest.mark.parametrize("name", ["size_t-1", "Size (t − 1)"])
def test_last_years_size_is_not_next_years(name):
    with pytest.raises(ipm.DataError, match="next size"):
        ipm.read_census(io.StringIO(f"{name},size_t\n1,2"))


def test_words_that_are_not_there_and_options_that_are_not_known():
    for options in (
        {"died": {"s": "ded"}},
        {"conflicts": "fix"},
        {"meant": "all"},
        {"missing": {"z": 0}},
    ):
        with pytest.raises(ipm.DataError, match=r"ded|fix|all|\"z\""):
            ipm.read_census(io.StringIO("size,size_next,s\n1,,dead\n1,2,ok"), **options)


def test_workbooks_with_no_stored_values_or_cut_short():
    book = openpyxl.Workbook()
    for row in [
        ["size", "size_next", "sum"],
        *([k, f"=A{k + 1}+1", "=1+1"] for k in range(1, 400)),
    ]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    with pytest.raises(ipm.DataError, match=r'Row 2, column "size_next".*formula'):
        ipm.read_census(io.BytesIO(file.getvalue()))
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(short := io.BytesIO(), "w") as archive:
        for name in whole.namelist():
            archive.writestr(name, whole.read(name)[: -300 if "sheet1" in name else None])
    with pytest.raises(ipm.DataError, match="damaged"):
        ipm.read_census(io.BytesIO(short.getvalue()))


def test_the_simulated_meadow_census_is_what_its_script_makes():
    made = runpy.run_path(str(ROOT / "data" / "simulate_meadow.py"))["simulate"]()
    assert (
        made.to_csv(index=False, lineterminator="\n")
        == ipm.data_file("meadow-simulated.csv").read_text()
    )
