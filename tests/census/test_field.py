"""Field censuses that once gave a wrong λ, against counts and fits made in R."""

import re

import numpy as np
import pandas as pd
import pytest
from censuses import ASSUMED

import ipmwidgets as ipm

CHOLLA = {"size": "Height_t", "size_next": "Height_t1", "offspring": "Goodbuds_t", "log": True}
TRUSTED = CHOLLA | {"survived": "Survival_t1", "conflicts": "trust_fate"}
LATHYRUS = {"size": "Volume88", "size_next": "Volume89", "reproduced": "FCODE88", "log": True}
MARKED = LATHYRUS | {"died": "Dead1989", "lost": "Missing1989"}
HELICONIA = {"size": "ht", "log": True, "missing": [0]}
ORCHIS = {"size": "total.leaf.area", "size_next": "end.total.leaf.area", "log": True}
ORCHIS |= {"offspring": "number.fruits", "conflicts": "trust_fate"}
SAGEBRUSH = {"size": "area", "individual": ["quad", "trackID"], "conflicts": "trust_fate"}
MEANT = {"meant": ["deaths", "recruits", "visits"]}


def as_in_r(census):
    """The references leave out of survival the one or two rows that have sizes and no fate."""
    no_fate = census.ledger["why"] == "measured at both censuses, with no fate recorded"
    assert no_fate.sum() <= 2 and (census.data.loc[no_fate, "survived"] == 1).all()
    census.data.loc[no_fate, "survived"] = np.nan
    return census


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("cholla", CHOLLA, '"Survival_t1".*"Newplant".*unvisited={"Year_t": "2018"}'),
        ("lathyrus", LATHYRUS, '"Dormant1989".*"Dead1989".*"Seedling1989"'),
        ("heliconia", HELICONIA, '"census_status".*"recorded_sdlg".*FF-7.*2007'),
        ("sagebrush", SAGEBRUSH, '"seedling".*unvisited='),
        ("hypericum", {}, '"ontogenyNext"'),
        ("cryptantha", {}, '"ageNext"'),
        ("voles", {"size": "mass", "year": "session"}, "need not all be"),
        ("voles", {"size": "mass", "year": "date"}, "need not all be"),
    ],
)
def test_the_obvious_call_leads_to_the_right_one(real, name, options, advice):
    with pytest.warns(ipm.DataWarning) as caught:
        ipm.read_census(real(f"{name}.csv"), **options)
    assert re.search(advice, " ".join(str(each.message) for each in caught), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "options", "counts", "survival", "growth_rate"),
    [
        ("cholla", TRUSTED, [382, 5645, 586], [-1.15191, 1.23496], 1.0541),
        (
            "cholla",
            TRUSTED | {"recruit": "Newplant"},
            [382, 5645, 354],
            [-1.15191, 1.23496],
            1.0104,
        ),
        ("lathyrus", MARKED, [42, 666, 232], [0.10526, 0.5918], 0.9667),
        ("lathyrus", MARKED | {"recruit": "Seedling1989"}, [42, 666, 118], [0.10526, 0.5918], 0.93),
        ("orchis", ORCHIS, [105, 3273, 433], [0.51572, 0.68983], 1.0710),
    ],
)
def test_the_right_call(real, name, options, counts, survival, growth_rate):
    census = as_in_r(ipm.read_census(real(f"{name}.csv"), **options, **MEANT))
    assert list(census.counts[["died", "survived", "recruits"]]) == counts
    fit = ipm.fit(census)
    np.testing.assert_allclose(fit.regressions["survival"].params, survival, atol=1e-5)
    assert fit.model().growth_rate == pytest.approx(growth_rate, abs=0.001)


def test_heliconia_without_the_plot_that_was_given_up(real):
    gap = {"plot_id": "FF-7", "year": 2007}
    census = ipm.read_census(real("heliconia.csv"), **HELICONIA, unvisited=gap, **MEANT)
    assert list(census.counts[["died", "survived", "recruits"]]) == [3613, 48240, 5238]
    # The reference shares the recruits among that plot's 721 plants too. We do not, as nobody
    # looked for theirs, and that adds 0.001 to λ.
    fit = ipm.fit(census, establishment=5238 / (3613 + 48240 + 721))
    assert fit.model().growth_rate == pytest.approx(1.0252, abs=2e-4)


def test_recruits_from_another_file(real):
    seedlings = np.log(pd.read_csv(real("orchis_seedlings.csv"))["end.total.leaf.area"])
    fit = ipm.fit(ipm.read_census(real("orchis.csv"), **ORCHIS, **MEANT), recruits=seedlings)
    assert fit.model().growth_rate == pytest.approx(1.0522, abs=0.001)
    columns = {"size": "szs0", "size_next": "szs1", "offspring": "bulbs0"}
    census = ipm.read_census(real("bistort.csv"), **columns, missing={"szs1": [0]})
    with pytest.warns(ipm.DataWarning, match="establishment="):
        fit = ipm.fit(census, recruits=pd.read_csv(real("bistort_recruits.csv"), header=None))
    found = [*fit.regressions["survival"].params, *fit.regressions["offspring"].params]
    np.testing.assert_allclose(found, [0.99258, 0.13309, 0.19503, 0.08962], atol=1e-5)


def test_cholla_matches_lme4_and_the_other_families(real):
    census = as_in_r(ipm.read_census(real("cholla.csv"), **TRUSTED, year="Year_t", **MEANT))
    random = ipm.fit(census, survival="size + (1 | year)", growth="size + (1 | year)")
    *found, log_variance = random.coefficients["estimate"].iloc[:7]
    wanted = [-1.36836, 1.38377, 0.71215, 0.260532, 0.938410, 0.053669, 0.267922]
    np.testing.assert_allclose([*found, np.exp(log_variance / 2)], wanted, atol=2e-5)
    other = ipm.fit(census, families={"growth": "t", "offspring": "negative_binomial"})
    found = other.coefficients["estimate"].iloc[2:9].to_numpy(copy=True)
    found[3] = np.exp(found[3] / 2)
    wanted = [0.294205, 0.937372, 1.8264, 0.112780, -21.0474, 5.02539, 0.28006]
    np.testing.assert_allclose(found, wanted, atol=1e-4)
    assert round(other.compare("growth", families="normal")["ΔAIC"].max()) == 3281


@pytest.mark.parametrize(
    ("name", "options", "growth_rate"),
    [
        ("00-clean", {}, 0.9891),
        ("01-fate-column-ignored", {"survived": "Survival_t1"}, 0.9808),
        ("02-new-adults-as-recruits", {"recruit": "seedling"}, 0.9891),
        ("03-dormant-and-dead-column", {"died": "dead_next"}, 1.0055),
        ("04-plot-not-revisited", {"unvisited": "plot"}, 1.0364),
        ("05-zero-means-dead", {"missing": {"size_next": [0]}}, 0.9891),
        ("06a-tags-restart-in-each-plot", {"individual": ["plot", "plant"]}, 0.9891),
        ("08-two-contradictory-rows", {"conflicts": "trust_fate"}, 0.9891),
        ("13-blank-count-means-none", {"blank_as_zero": "seeds"}, 0.9891),
    ],
)
def test_small_invented_files(real, name, options, growth_rate):
    path = real(f"cases/{name}.csv")
    if options:  # warnings are errors here
        is_assumed = not {"survived", "died", "recruit"}.isdisjoint(options)
        with pytest.raises((ipm.DataWarning, ipm.DataError), match=f"{next(iter(options))}="):
            ipm.read_census(path, meant=[] if is_assumed else ASSUMED)
    census = ipm.read_census(path, **options, meant=ASSUMED)
    assert round(ipm.fit(census).model().growth_rate, 4) == growth_rate
