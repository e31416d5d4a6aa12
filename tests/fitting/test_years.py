"""Fitted years, against statsmodels and dense kernels built by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from censuses import ASSUMED
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import norm

import ipmwidgets as ipm
from ipmwidgets.studies.year_sequences import one_run
from ipmwidgets.studies.years import sequence_of

RANDOM = "size + (1 | year)"
SIZES = np.arange(-1.95, 14, 0.1)


def simulated(seed=0, years=8, plants=300, wet=0.0, luck=0.0, establishment=0.08, **changes):
    """An invented herb. `wet` is the effect of rain on survival, and `luck` the SD of its years."""
    rng = np.random.default_rng(seed)
    rains = rng.normal(0, 1, years)
    effects = rng.normal(0, luck, years)
    tables = []
    for t, chance in enumerate(np.resize(establishment, years)):
        rain = rains[t] - rains.mean()
        size = rng.uniform(1, 9, plants)
        trend = changes.get("trend", 0) * t
        alive = rng.random(plants) < expit(-0.4 + 0.4 * size + wet * rain + effects[t] + trend)
        mean = 1.4 + 0.75 * size + changes.get("growth", 0) * (effects[t] + wet * rain)
        seeds = rng.poisson(np.exp(0.1 + 0.2 * size))
        residents = {"size": size, "size_next": np.where(alive, rng.normal(mean, 0.7), np.nan)}
        recruits = {"size_next": rng.normal(2, 0.4, rng.poisson(chance * seeds.sum()))}
        for columns in residents | {"seeds": seeds}, recruits:
            tables.append(pd.DataFrame(columns).assign(year=2000 + t, rain=rain))
    return ipm.read_census(pd.concat(tables, ignore_index=True), meant=ASSUMED)


def kernels_by_hand(data, survival, growth="size"):
    """Each year's matrix, with its own rain and establishment."""
    plants = data.dropna(subset="size")
    recruits = data[data["size"].isna()]
    lives = smf.logit(f"survived ~ {survival}", plants).fit(disp=False)
    grows = smf.ols(f"size_next ~ {growth}", plants).fit()
    seeds = smf.poisson("offspring ~ size", plants).fit(disp=False)
    born = norm.pdf(SIZES, recruits["size_next"].mean(), recruits["size_next"].std())
    kernels = []
    for year, rows in plants.groupby("year"):
        size = SIZES.clip(plants["size"].min(), plants["size"].max())
        mesh = pd.DataFrame({"size": size, "rain": rows["rain"].iloc[0], "year": year})
        growth = norm.pdf(SIZES[:, None], grows.predict(mesh), grows.scale**0.5)
        establishment = (recruits["year"] == year).sum() / seeds.predict(rows).sum()
        births = establishment * np.outer(born, seeds.predict(mesh))
        kernels.append(0.1 * (growth * lives.predict(mesh).to_numpy() + births))
    return kernels


def summary(years):
    return " ".join(repr(years).split())


@pytest.mark.parametrize(
    ("survival", "growth"), [("size + rain", "size + rain"), ("size + C(year)", "size * C(year)")]
)
def test_every_year_has_its_own_rain_and_establishment(survival, growth):
    census = simulated(wet=0.8, growth=0.5, establishment=[0, 0.5, 0, 0.02])
    fit = ipm.fit(census, survival=survival, growth=growth, establishment="year")
    kernels = kernels_by_hand(census.data, survival, growth)
    years = fit.years()
    wanted = [max(abs(np.linalg.eigvals(kernel))) for kernel in kernels]
    assert [model.growth_rate for model in sequence_of(years).models] == approx(wanted, abs=1e-3)
    by_hand = ipm.VaryingYears([ipm.IPM.from_matrix(kernel) for kernel in kernels])
    found, wanted = (each.stochastic_growth_rate(1000, rng=1).value for each in (years, by_hand))
    assert found == approx(wanted, abs=1e-3)
    assert "8 fitted years" in summary(pickle.loads(pickle.dumps(years)))

    sizes = [2.1, 3.3, 5.0, 5.0]
    start = fit.model().population(size=sizes)  # on the mesh of the mean year
    at_sizes = [np.interp(sizes, SIZES, kernel.sum(axis=0)).sum() for kernel in kernels]
    totals = years.project(start, 1, runs=300, rng=0).totals.loc[1]
    assert sorted(set(totals.round(9))) == approx(sorted(at_sizes), rel=0.01)


@pytest.mark.parametrize("recruit_size", ["1 + (1 | year)", "C(year)"])
def test_years_with_no_recruits_are_kept(recruit_size):
    census = simulated(establishment=[0.4, 0, 0, 0])
    fit = ipm.fit(census, recruit_size=recruit_size, establishment="year")
    births = [model.matrix("F").any() for model in sequence_of(fit.years()).models]
    assert births == [True, False, False, False] * 2
    assert fit.model().growth_rate == approx(ipm.fit(census).model().growth_rate, abs=0.01)


def test_a_covariate_that_is_given_is_held_fixed_and_the_summary_says_which():
    fit = ipm.fit(simulated(wet=1), survival="size + rain")
    assert "what varies rain, from" in summary(fit.years())
    held = fit.years(rain=-1)
    assert "what varies nothing held fixed rain = -1; establishment = 0.0" in summary(held)
    assert held.stochastic_growth_rate(300).value == approx(fit.model(rain=-1).growth_rate)


def test_pooling_what_plainly_differs_is_warned_of_wherever_a_year_is_used():
    census = simulated(establishment=[0.01, 0.3])
    fit = ipm.fit(census, survival="size + C(year)")
    cases = {"year": 2000}, {"year": 2001}
    for use in fit.years, lambda: fit.model(year=2000), lambda: ipm.ltre(fit.model, *cases):
        with pytest.warns(ipm.DataWarning, match='establishment="year"'):
            use()
    assert "far beyond chance" in summary(fit) and fit.years(establishment=0.1)
    with pytest.warns(ipm.DataWarning, match=r"survival differs.*\(1 \| year\)"):
        ipm.fit(simulated(luck=1), establishment="year").years()


@pytest.mark.parametrize("seed", range(8))
def test_years_that_differ_only_by_chance_give_no_warning(seed):
    census = simulated(seed, plants=[40, 400][seed % 2])
    assert "8 fitted years" in summary(ipm.fit(census, survival="size + rain").years())


def test_a_comparison_of_sites_credits_their_establishment():
    data = simulated(years=2, plants=1500, establishment=[0.02, 0.15]).data
    first, second = (
        max(abs(np.linalg.eigvals(k))) for k in kernels_by_hand(data, "size + C(year)")
    )
    table = data.assign(site=np.where(data["year"] == 2000, "dry", "wet")).drop(columns="year")
    census = ipm.read_census(table, meant=ASSUMED)
    fit = ipm.fit(census, survival="size + site", establishment="site")
    comparison = ipm.ltre(fit.model, {"site": "dry"}, {"site": "wet"})
    assert comparison.total == approx(second - first, abs=1e-3)
    assert comparison["contribution"]["establishment"] == approx(comparison.total, rel=0.1)

    own = ipm.parameter_sensitivity(fit.model, "establishment", site="wet")["value"].item()
    assert own == comparison["other"]["establishment"] == approx(0.15, abs=0.02)
    assert fit.model(site="dry", establishment=own).growth_rate > first + 0.1


def test_new_years_have_the_full_sd_and_the_fitted_correlations():
    census = simulated(1, years=15, plants=40, luck=0.6, growth=0.5)
    fit = ipm.fit(census, survival=RANDOM, growth=RANDOM)
    estimates = fit.coefficients["estimate"]

    def effects(models):
        rows = []
        for model in models:
            growth = model.transitions["growth"]
            rows.append([logit(growth.rate(size=0.0)), growth.next_traits["size"](size=0.0).mean()])
        return np.array(rows)

    fitted = effects(sequence_of(fit.years()).models)
    assert fitted[:, 0].std() < 0.9 * estimates["survival_year_sd"]
    assert "give drawn=True" in summary(fit.years())
    years = one_run(sequence_of(fit.years(drawn=True)), 800, np.random.default_rng(0))
    drawn = effects(year() for year in years)
    assert drawn.std(axis=0) == approx(estimates[["survival_year_sd", "growth_year_sd"]], rel=0.08)
    assert drawn.mean(axis=0) == approx(
        estimates[["survival_intercept", "growth_intercept"]], abs=0.07
    )
    assert np.corrcoef(drawn.T)[0, 1] == approx(np.corrcoef(fitted.T)[0, 1], abs=0.05)


def test_a_bootstrap_by_year_keeps_the_years_as_numbers():
    census = simulated(years=12, plants=200, trend=0.1)

    def statistic(census):
        assert census.data["year"].nunique() == 12
        return smf.logit("survived ~ size + year", census.data).fit(disp=False).params["year"]

    result = ipm.bootstrap(census, statistic, by="year", replicates=20, rng=0, progress=False)
    interval = result.intervals.iloc[0]
    assert 0.03 < interval["percentile lower"] < interval["estimate"] < interval["percentile upper"]


def test_the_sensitivity_to_a_centred_covariate():
    fit = ipm.fit(simulated(wet=1), survival="size + rain")
    table = ipm.parameter_sensitivity(fit.model, ["rain", "survival_intercept"])["sensitivity"]
    slope = fit.coefficients["estimate"]["survival_rain"]
    assert table["rain"] == approx(slope * table["survival_intercept"], rel=1e-4)


def test_the_rows_of_a_table_share_a_mesh_in_a_sweep_and_in_drawn_years():
    fit = ipm.fit(simulated(wet=1, growth=1), survival="size + rain", growth="size + rain")
    record = pd.DataFrame({"rain": [-2, 0, 2.5]})
    own = [fit.model(rain=rain) for rain in record["rain"]]
    assert len({model.traits["size"] for model in own}) == 3
    found = ipm.sweep(fit.model, ["growth_rate", lambda model: model.traits["size"]], record)
    assert found["result"].nunique() == 1
    assert list(found["growth_rate"]) == approx([model.growth_rate for model in own], abs=1e-3)
    steady = ipm.VaryingYears(fit.model, draw={"rain": norm(2.5, 1e-3)})
    assert steady.stochastic_growth_rate(300, rng=0).value == approx(own[2].growth_rate, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"establishment": "yaer"}, '"yaer".*"year"'),
        ({"establishment": "year", "recruits": [2, 2.1, 1.9]}, "from elsewhere"),
        ({"survival": "size + (1 | year) + (1 | rain)"}, "Regressions of your own"),
        ({"survival": "s(size)"}, r"no function s\(\).*bs\(size"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ipm.DataError, ipm.ModelError), match=message):
        ipm.fit(simulated(years=3), **options)


def test_recruits_with_no_year_are_not_lost_in_silence():
    data = simulated(years=3).data
    data.loc[data.index[-5:], "year"] = np.nan
    with pytest.raises(ipm.DataError, match='5 recruits have no "year"'):
        ipm.fit(ipm.read_census(data, meant=ASSUMED), establishment="year")


def test_a_named_year_has_its_own_rain_and_a_stray_row_does_not_hide_a_fire():
    data = simulated(wet=1, years=6).data
    rain = data.groupby("year")["rain"].first()
    data["soil"] = np.random.default_rng(0).random(len(data))
    data["burnt"] = np.where(data["year"] == 2002, "yes", "no")
    data.loc[data.index[data["year"] == 2002][0], "burnt"] = "no"
    census = ipm.read_census(data, meant=ASSUMED)
    fit = ipm.fit(census, survival="size + rain + burnt + soil", establishment="year")
    wanted = fit.model(
        year=2002, rain=rain[2002], burnt="yes", soil=data.dropna(subset="size")["soil"].mean()
    )
    assert fit.model(year=2002).growth_rate == approx(wanted.growth_rate)
    assert sequence_of(fit.years()).models[2].growth_rate == approx(wanted.growth_rate)
    assert "rain" in ipm.ltre(fit.model, {"year": 2000}, {"year": 2001}).index


def test_sites_and_years_together():
    sites = {
        "A": simulated(1, wet=1, establishment=0.02),
        "B": simulated(2, wet=1, establishment=0.15),
    }
    table = pd.concat([each.data.assign(site=name) for name, each in sites.items()])
    table["visit"] = table["site"] + table["year"].astype(str)
    census = ipm.read_census(table, meant=ASSUMED)
    with pytest.warns(ipm.DataWarning, match='one "site" to another'):
        ipm.fit(census, survival="size + site + rain", establishment="year").years(site="B")
    with pytest.warns(ipm.DataWarning, match="survival differs"):
        ipm.fit(census, survival="size + (1 | visit)", establishment="year").years()

    alone = ipm.fit(sites["B"], survival="size + rain").years().stochastic_growth_rate(rng=0).value
    for by in "site", "visit":
        years = ipm.fit(census, survival="size + site + rain", establishment=by).years(site="B")
        assert years.stochastic_growth_rate(rng=0).value == approx(alone, abs=0.015)
        assert by == "visit" or "establishment = 0.1" in summary(years)


def test_new_years_add_nothing_to_the_recruits_that_each_year_really_had():
    data = simulated(luck=0.5).data
    data["offspring"] *= np.where(data["year"] % 2, 1, 8)
    census = ipm.read_census(data, meant=ASSUMED)
    fit = ipm.fit(census, survival=RANDOM, offspring=RANDOM, establishment="year")
    fitted = {model.matrix("F").sum() for model in sequence_of(fit.years()).models}
    drawn = one_run(sequence_of(fit.years(drawn=True)), 20, np.random.default_rng(0))
    assert {year().matrix("F").sum() for year in drawn} <= fitted


def test_copies_of_a_year_stay_on_their_side_of_a_threshold():
    def statistic(census):
        fits = [ipm.fit(census, survival=f"I(year {test})") for test in ("> 2003", ">= 2004")]
        return [fit.coefficients["estimate"].iloc[1] for fit in fits]

    census = simulated(plants=60, trend=0.2)
    found = ipm.bootstrap(census, statistic, by="year", replicates=6, rng=0, progress=False)
    assert list(found.replicates[0]) == approx(list(found.replicates[1]))
