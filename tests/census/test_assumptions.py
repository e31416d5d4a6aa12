"""What the reader assumes about deaths and recruits, what it says, and what it never guesses."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from censuses import ASSUMED, advice, doubted, histories, settled, suggestions, tally
from scipy.stats import chi2_contingency

import ipmwidgets as ipm
from ipmwidgets.census.evidence import _association


@pytest.fixture
def paired():
    """Simulated intervals with a plot, a tag and a year, and their true tally."""
    long, truth = histories()
    data = ipm.read_census(long, meant=ASSUMED).data
    return data.drop(columns="survived").reset_index(drop=True), truth


def is_dead(table):
    return table["size"].notna() & table["size_next"].isna()


def test_one_warning_gives_both_counts_though_no_column_is_telling(paired):
    table, (died, _, recruits) = paired
    with pytest.warns(ipm.DataWarning) as caught:
        ipm.read_census(table.assign(plot="the same for all"))
    [message] = [str(each.message) for each in caught]
    assert f"next size: {died}." in message and f"first appearance: {recruits}." in message
    assert (
        'meant=["deaths", "recruits"]' in message and "died=" in message and "recruit=" in message
    )


def test_each_assumption_is_confirmed_or_answered_by_itself(paired):
    table, _ = paired
    assert list(doubted(table, meant="deaths")[1]) == ["recruits"]
    assert list(doubted(table.assign(survived=~is_dead(table)))[1]) == ["recruits"]
    assert list(doubted(table.assign(new=table["size"].isna()), recruit="new")[1]) == ["deaths"]


def test_with_nothing_unused_only_the_summary_says_it(paired):
    table, (died, _, recruits) = paired
    summary = repr(ipm.read_census(table.drop(columns="plot").assign(empty=np.nan)))
    assert f"next size: {died}." in summary and f"first appearance: {recruits}." in summary


def test_the_table_of_evidence_has_the_true_counts():
    table = pd.DataFrame(
        {
            "size": [1, 1, 1, 1, 1, 1],
            "size_next": [2, 2, 2, None, None, None],
            "note": [None, None, "FC", "D", "D", "FC"],
        }
    )
    lines = [line.split() for line in doubted(table)[1]["deaths"].splitlines()[-3:]]
    assert lines == [["D", "2", "0"], ["FC", "1", "1"], ["(blank)", "0", "2"]]


def test_the_measure_is_cramers_v_squared_with_absences_weighted_down():
    counts = pd.DataFrame([[30, 10], [10, 30]], index=["a", "b"])
    v_squared = chi2_contingency(counts, correction=False).statistic / 80
    assert _association(counts) == pytest.approx(v_squared * (1 + 0.05) / 2)


def test_a_column_of_numbers_that_only_some_rows_have_is_evidence(paired):
    table, truth = paired
    table["seedling_size"] = table["size_next"].where(table["size"].isna())
    late = pd.DataFrame({"size_next": np.linspace(1.5, 3, 9), "year": 2021, "plot": "west"})
    table = pd.concat([table, late])
    lines = [line.split() for line in doubted(table, meant="deaths")[1]["recruits"].splitlines()]
    assert ["(filled)", str(truth[2]), "0"] in lines and ["(blank)", "9", str(truth[1])] in lines
    assert tally(ipm.read_census(table, recruit="seedling_size", meant="deaths")) == truth


def test_a_wide_tables_yearly_columns_are_judged_as_one_and_are_no_place():
    long, truth = histories()
    wide = long.pivot(index="id", columns="year", values="size").add_prefix("h")
    sizes = list(wide)
    for before, after in pairwise(sizes):
        wide[f"note {after[1:]}"] = np.where(wide[before].notna() & wide[after].isna(), 7, np.nan)
    _, found = doubted(wide, size=sizes, meant="recruits")
    assert list(found) == ["deaths"] and '"note 2021" to "note 2023"' in found["deaths"]
    assert ["7", str(truth[0]), "0"] in [line.split() for line in found["deaths"].splitlines()]
    codes = {name: [7] for name in wide if name not in sizes}
    assert tally(ipm.read_census(wide, size=sizes, died=codes)) == truth


def test_with_a_row_for_each_year_a_code_may_stand_in_either_row():
    long, truth = histories()
    is_last = ~long.duplicated("id", keep="last") & (long["year"] < 2023)
    ahead = long.assign(code=np.where(is_last, "Z", "A"))
    found_dead = long[is_last].assign(year=long["year"] + 1, size=np.nan, code="Z")
    for table in ahead, pd.concat([long.assign(code="A"), found_dead]):
        message = doubted(table, meant="recruits")[1]["deaths"]
        assert ["Z", str(truth[0]), "0"] in [line.split() for line in message.splitlines()]


def test_another_word_among_the_notes_changes_nobody_elses_fate(paired):
    table, truth = paired
    table = table.drop(columns=["plot", "individual"]).assign(
        notes=np.where(is_dead(table), "X", "")
    )
    survivors = table.dropna(subset=["size", "size_next"]).index
    table.loc[survivors[:5], "size_next"] = np.nan
    for remarked in survivors[:0], survivors[10::6]:
        table.loc[remarked, "notes"] = "grazed"
        census, found = doubted(table, died={"notes": ["X"]})
        assert tally(census) == truth and "5 individuals with no next size" in found["deaths"]
    table.loc[survivors[:5], "notes"] = "not found"
    assert ipm.read_census(table, died={"notes": ["X"]}).counts["fate unknown"] == 5


def test_tags_that_start_with_a_size_are_counted_and_can_be_made_recruits(paired):
    table, truth = paired
    table = table.drop(columns="plot")
    has_own_row = table["size"].notna() | (table["year"] == 2022)
    _, found = doubted(table[has_own_row])
    assert f"do not count as recruits: {(~has_own_row).sum()}." in found["recruits"]
    census = settled(table[has_own_row], "recruits")
    assert tally(census) == truth
    assert ipm.fit(census).model().growth_rate == pytest.approx(
        ipm.fit(ipm.read_census(table)).model().growth_rate
    )
    cut_short = doubted(table[table["size"].notna()], new_tags="recruits")[1]
    assert "establishment is too low" in cut_short["recruits"]
    with pytest.raises(ipm.DataError, match="year="):
        ipm.read_census(table.drop(columns="year"), new_tags="recruits")


def test_a_flag_on_a_tags_first_row_picks_the_recruits_among_new_tags():
    table = pd.DataFrame(
        [("a", 1, 5, 6, 0), ("a", 2, 6, 7, 0), ("b", 2, 1, 2, 1), ("c", 2, 4, 5, 0)],
        columns=["id", "year", "size", "size_next", "seedling"],
    )
    with pytest.raises(ipm.DataError, match='new_tags="recruits"'):
        ipm.read_census(table, recruit="seedling")
    census = ipm.read_census(table, recruit="seedling", new_tags="recruits", meant="recruits")
    assert tally(census) == [0, 4, 1]


def test_a_gap_is_named_and_a_blank_is_no_place(paired):
    table, _ = paired
    table = table.drop(columns=["individual", "plot"]).rename(columns={"year": "Year_t"})
    table = table[table["size"].notna() | (table["Year_t"] < 2022)].copy()
    wanted = tally(ipm.read_census(table[table["Year_t"] < 2022], meant=ASSUMED))
    table.loc[table["Year_t"] == 2022, "size_next"] = np.nan
    table.loc[table["size"].isna(), "Year_t"] = np.nan
    assert advice(doubted(table)[1]["visits"]) == {"unvisited": {"Year_t": 2022}}
    for given in {"Year_t": 2022}, "Year_t":
        assert tally(ipm.read_census(table, unvisited=given, meant=ASSUMED)) == wanted


@pytest.mark.parametrize("dropped", [[], ["individual"], ["individual", "year"]])
def test_a_code_for_death_is_not_offered_as_a_place(paired, dropped):
    table, _ = paired
    table["code"] = np.where(is_dead(table), "M", "V")
    table.loc[table.dropna(subset=["size", "size_next"]).index[::5], "size_next"] = np.nan
    assert "visits" not in doubted(table.drop(columns=dropped))[1]


def test_tags_are_told_apart_by_places_and_never_by_a_measurement(paired):
    table, _ = paired
    number = pd.factorize(table["individual"])[0]
    group = number // 15
    table = table.drop(columns="plot").assign(individual=number % 15, crowding=group * 1.37)
    assert list(suggestions(doubted(table)[1]["tags"])) == ["meant"]
    table = table.assign(site=group % 3, block=group // 3)
    assert advice(doubted(table)[1]["tags"]) == {"individual": ["site", "block", "individual"]}


def test_fates_that_no_census_follows_are_in_the_ledger(paired):
    table, _ = paired
    ahead = table.assign(survived=~is_dead(table)).dropna(subset="size").drop(columns="size_next")
    census, found = doubted(ahead, meant=ASSUMED)
    last = ahead.index[ahead["year"] == 2022]
    assert f"follows them: {len(last)}." in found["intervals"]
    assert set(census.ledger.index[census.ledger["counted as"] == "left out"]) == set(last)


@pytest.mark.parametrize("dropped", [[], ["reproduced"]])
def test_a_monocarp_with_a_few_survivors_gets_the_hint_and_a_way_on(simulate, dropped):
    table = simulate(fatal=True)
    table["offspring"] = (table["offspring"] + 1).fillna(0).where(table["size"].notna())
    wanted = ipm.fit(ipm.read_census(table), fatal=True).model().growth_rate
    exceptions = table.index[table["reproduced"] == 1][:3]
    table.loc[exceptions, ["survived", "size_next"]] = [1, 9]
    table = table.drop(columns=dropped)
    with pytest.warns(ipm.DataWarning, match="All but 3 of the .*fatal=True"):
        ipm.fit(ipm.read_census(table))
    with pytest.warns(ipm.DataWarning, match='3 lived on.*conflicts="trust_fate"'):
        warned = ipm.fit(ipm.read_census(table), fatal=True)
    with warnings.catch_warnings(action="error"):
        accepted = ipm.fit(ipm.read_census(table, conflicts="trust_fate"), fatal=True)
        left_out = ipm.fit(ipm.read_census(table, conflicts="drop"), fatal=True)
    assert warned.model().growth_rate == accepted.model().growth_rate == pytest.approx(wanted)
    assert "as if they had died" in " ".join(repr(accepted).split())
    without = ipm.fit(ipm.read_census(table.drop(exceptions)), fatal=True)
    assert left_out.model().growth_rate == pytest.approx(without.model().growth_rate)
