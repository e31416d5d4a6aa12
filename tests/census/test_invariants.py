"""What must hold for any census, on seeded tables with dormancy, lost plants, notes and gaps."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from censuses import doubted, suggestions, tally

import ipmwidgets as ipm
from ipmwidgets.census.doubts import TOPICS
from ipmwidgets.census.messages import message_of

SEEDS = range(12)
YEARS = [2020, 2021, 2022, 2023, 2024]
SIZES = [f"size {year}" for year in YEARS]
NOTES = [f"note {year}" for year in YEARS]


def field_notes(seed, plants=90):
    """Simulated records, with a row for each plant and a size and a note for each year."""
    rng = np.random.default_rng(seed)
    rows = []
    for plant in range(plants):
        row = {"id": f"p{plant}", "plot": rng.choice(["north", "south", "west"])}
        born = rng.choice(5, p=[0.6, 0.1, 0.1, 0.1, 0.1])
        size = rng.uniform(2, 6) if born == 0 else rng.uniform(0.5, 1.5)
        for time in range(born, 5):
            if time > born and rng.random() < 0.2:
                row[NOTES[time]] = rng.choice(["X", "gone"], p=[0.9, 0.1])
                break
            if time > born and rng.random() < 0.1:
                row[NOTES[time]] = rng.choice(["resting", ""])
                continue
            row[SIZES[time]] = size
            row[NOTES[time]] = "FC" if 0 < time == born else rng.choice(["", "", "grazed"])
            size = max(0.3, rng.normal(1 + 0.75 * size, 0.4))
        rows.append(row)
    return pd.DataFrame(rows).reindex(columns=["id", "plot", *SIZES, *NOTES]).replace("", np.nan)


def three_forms(wide, keep_blank_rows):
    """The same records as (table, options) in the wide, long and paired forms."""
    censuses = [
        wide[["id", "plot"]].assign(year=year, size=wide[size], note=wide[note])
        for year, size, note in zip(YEARS, SIZES, NOTES, strict=True)
    ]
    long = pd.concat(censuses, ignore_index=True)
    intervals = [
        first.assign(size_next=second["size"], note=second["note"])
        for first, second in pairwise(censuses)
    ]
    paired = pd.concat(intervals, ignore_index=True)
    if not keep_blank_rows:
        long = long.dropna(subset=["size", "note"], how="all")
        paired = paired.dropna(subset=["size", "size_next", "note"], how="all")
    shuffled = [table.sample(frac=1, random_state=0) for table in (long, paired)]
    return {"wide": (wide, {"size": SIZES}), "long": (shuffled[0], {}), "paired": (shuffled[1], {})}


ROLES = [
    {},
    {"recruit": ["FC"]},
    {"died": ["X"]},
    {"died": ["X", "gone"], "dormant": ["resting"], "recruit": ["FC"]},
    {"died": ["X"], "lost": ["gone"]},
    {"lost": ["gone"]},
]


def readings(seed, codes):
    # Where only deaths are marked, a blank row says "not dead", and so is a record.
    keep_blank_rows = seed % 2 or "died" in codes
    for form, (table, options) in three_forms(field_notes(seed), keep_blank_rows).items():
        columns = NOTES if form == "wide" else ["note"]
        named = {role: dict.fromkeys(columns, words) for role, words in codes.items()}
        yield table, ipm.read_census(table, **options, **named, meant=TOPICS)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_measured_survive_and_the_ledger_has_every_row_whatever_is_named(seed):
    sizes = field_notes(seed)[SIZES].notna().to_numpy()
    measured_twice = (sizes[:, :-1] & sizes[:, 1:]).sum()
    for codes in ROLES[seed % 2 :: 2]:
        for table, census in readings(seed, codes):
            twice = census.data.dropna(subset=["size", "size_next"])
            assert len(twice) == measured_twice and (twice["survived"] == 1).all()
            ledger = census.ledger
            assert set(ledger.index) == set(table.index) and (ledger["why"] != "").all()
            is_used = ~ledger["counted as"].isin(["left out", "second census"])
            assert list(ledger.index[is_used]) == list(census.data.index)
            assert census.data["size"].count() == sizes[:, :-1].sum()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("codes", ROLES, ids=str)
def test_the_three_forms_give_the_same_census(seed, codes):
    columns = ["individual", "year", "size", "survived", "size_next"]
    found = []
    for _, census in readings(seed, codes):
        used = census.data.dropna(subset=["size", "size_next"], how="all")[columns]
        used.loc[used["size"].isna(), "survived"] = np.nan  # a recruit has no fate yet
        found.append(used.sort_values(columns[:2], ignore_index=True))
    pd.testing.assert_frame_equal(found[0], found[1])
    pd.testing.assert_frame_equal(found[0], found[2])


def test_with_no_role_named_the_tally_is_that_of_the_sightings():
    seen = field_notes(0)[SIZES].notna().to_numpy()
    seen_later = np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1][:, 1:]
    at_risk = seen[:, :-1]
    wanted = [(at_risk & ~seen_later).sum(), (at_risk & seen_later).sum(), (~seen[:, 0]).sum()]
    assert [tally(census) for _, census in readings(0, {})] == [wanted] * 3


def spoiled(seed):
    """Records with some of the faults of real files."""
    rng = np.random.default_rng(seed)
    wide = field_notes(seed, plants=150)
    if rng.random() < 0.7:
        year = rng.choice([0, 2, 4])
        wide.loc[wide["plot"] == "south", [SIZES[year], NOTES[year]]] = np.nan
    if rng.random() < 0.4:
        wide["id"] = wide.groupby("plot").cumcount()
    if rng.random() < 0.3:
        wide[SIZES] = wide[SIZES].fillna(0)
    forms = three_forms(wide, keep_blank_rows=False)
    paired = forms["paired"][0]
    paired["seeds"] = np.where(paired["size"] > 4, 3, np.nan)
    forms["no recruits' rows"] = (paired[paired["size"].notna() | (paired["year"] == 2023)], {})
    return forms.values()


@pytest.mark.parametrize("seed", SEEDS)
def test_every_call_that_a_message_suggests_runs_and_the_advice_comes_to_an_end(seed):
    for table, options in spoiled(seed):
        for _ in range(8):
            try:
                _, found = doubted(table, **options)
            except ipm.DataError as error:
                assert "unvisited" not in options, error  # only the file's own faults may stop it
                options |= dict([list(suggestions(message_of(error)).items())[-1]])
                continue
            offered = {}
            for message in found.values():
                for name, value in suggestions(message).items():
                    doubted(table, **options | {name: value})
                    if name != "meant":
                        offered[name] = value
            if not offered:
                break
            options |= offered
        else:
            pytest.fail(f"The advice never ended: {options}")
        assert not doubted(table, **options, meant=list(found))[1]


@pytest.mark.parametrize("written", [lambda y: f"{y}-06-0{y % 3 + 1}", lambda y: f"{y}/{y - 1999}"])
def test_tags_are_followed_through_dates_and_labels_whatever_the_index(written):
    paired, _ = three_forms(field_notes(0), keep_blank_rows=False)["paired"]
    starts_with_size = paired["size"].notna() | (paired["year"] == 2023)
    for table, options in (paired, {}), (paired[starts_with_size], {"new_tags": "recruits"}):
        wanted = tally(ipm.read_census(table, meant=TOPICS, **options))
        table = table.assign(year=table["year"].map(written)).set_index("year", drop=False)
        assert tally(ipm.read_census(table, meant=TOPICS, **options)) == wanted


def test_a_recruit_has_the_weather_of_the_interval_in_which_it_was_born():
    forms = three_forms(field_notes(0), keep_blank_rows=False)
    for table, _ in forms["long"], forms["paired"]:
        table = table.assign(
            rain=table["year"] % 7, frost=table["plot"] + table["year"].astype(str)
        )
        data = ipm.read_census(table, meant=TOPICS).data
        assert (data["rain"] == data["year"] % 7).all()
        assert (data["frost"] == data["plot"] + data["year"].astype(int).astype(str)).all()
