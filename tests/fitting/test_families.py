"""Other families, random intercepts, recruits from elsewhere, and a fit taken apart."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.integrate import quad
from scipy.special import expit

import ipmwidgets as ipm


@pytest.fixture(scope="module")
def yearly():
    """A simulated census of ten years, in which every rate has a year effect."""
    rng = np.random.default_rng(3)
    year, size = rng.integers(10, size=3000), rng.normal(2, 0.8, 3000)
    luck = rng.normal(size=(4, 10))[:, year]
    survived = rng.random(3000) < expit(-0.5 + 0.8 * size + 0.6 * luck[0])
    reproduced = rng.random(3000) < expit(-2 + size + 0.5 * luck[1])
    mean = np.exp(0.5 + 0.5 * size + 0.3 * luck[2])
    grown = 0.8 + 0.7 * size + 0.15 * luck[3] + stats.skewnorm(-4, 0, 0.5).rvs(3000, rng)
    adults = {
        "year": year + 2000,
        "size": size,
        "size_next": np.where(survived, grown, np.nan),
        "reproduced": reproduced,
        "offspring": rng.negative_binomial(2, 2 / (2 + mean)) * reproduced,
    }
    recruits = {"year": rng.integers(2000, 2010, 700), "size_next": rng.normal(0.8, 0.2, 700)}
    return ipm.read_census(pd.concat([pd.DataFrame(adults), pd.DataFrame(recruits)]))


def test_negative_binomial_counts_match_statsmodels(yearly):
    fit = ipm.fit(yearly, families={"offspring": "negative_binomial"})
    other = smf.negativebinomial("offspring ~ size", yearly.data.query("reproduced == 1")).fit(
        disp=0
    )
    found = fit.coefficients.filter(like="offspring", axis=0)
    np.testing.assert_allclose(
        found["estimate"], [*other.params[:2], 1 / other.params.iloc[2]], 1e-4
    )
    np.testing.assert_allclose(found["standard error"][:2], other.bse[:2], 1e-3)


@pytest.mark.parametrize(("family", "kind"), [("t", stats.t), ("skew_normal", stats.skewnorm)])
def test_the_sizes_of_a_family_match_scipys_own_fit(yearly, family, kind):
    fit = ipm.fit(yearly, growth="1", families={"growth": family})
    sizes = yearly.data.dropna(subset=["size", "size_next"])["size_next"]
    ours, theirs = (
        fit.part("growth")(2.0).logpdf(sizes).sum(),
        kind(*kind.fit(sizes)).logpdf(sizes).sum(),
    )
    assert ours == pytest.approx(fit.compare("growth")["log-likelihood"].item())
    assert theirs - 0.1 < ours < theirs + 0.5


def test_skew_is_recovered_preferred_and_drawn(yearly):
    fit = ipm.fit(yearly, growth="size + (1 | year)", families={"growth": "skew_normal"})
    estimate, error = fit.coefficients.loc["growth_skew"]
    assert abs(estimate + 4) < 3 * error < 2
    table = fit.compare("growth", families=["normal", "t"])
    assert table["AIC"].idxmin().endswith("skew_normal") and table["P"].isna().all()
    misses = {
        line.get_label(): np.abs(np.diff(line.get_xydata())).mean()
        for line in fit.plot("growth_quantiles").axes[0].lines
    }
    assert misses["skew normal"] < misses["normal"] / 3
    assert fit.part("growth")(2.0).mean() == pytest.approx(fit.predict("growth", 2.0))


def test_random_growth_matches_statsmodels(yearly):
    found = ipm.fit(yearly, growth="size + (1 | year)").coefficients["estimate"]
    rows = yearly.data.dropna(subset=["size", "size_next"]).reset_index()
    other = smf.mixedlm("size_next ~ size", rows, groups="year").fit(reml=False)
    wanted = [*other.fe_params, other.cov_re.iloc[0, 0] ** 0.5, np.log(other.scale)]
    np.testing.assert_allclose(found.filter(like="growth"), wanted, atol=2e-4)


def test_a_random_counts_likelihood_is_the_integral_over_years(yearly):
    fit = ipm.fit(
        yearly, offspring="size + (1 | year)", families={"offspring": "negative_binomial"}
    )
    a, b, theta, sd = fit.coefficients["estimate"].filter(like="offspring")
    total = 0
    for _, rows in yearly.data.query("reproduced == 1").groupby("year"):
        size, counts = rows[["size", "offspring"]].to_numpy().T

        def joint(u, size=size, counts=counts):
            chance = theta / (theta + np.exp(a + b * size + sd * u))
            return stats.nbinom.logpmf(counts, theta, chance).sum() + stats.norm.logpdf(u)

        total += joint(0) + np.log(quad(lambda u: np.exp(joint(u) - joint(0)), -4, 4)[0])
    assert fit.compare("offspring")["log-likelihood"].item() == pytest.approx(total, abs=1e-4)


def test_the_fitted_years_are_those_models_and_can_be_bootstrapped(yearly):
    formulas = dict.fromkeys(["survival", "growth", "reproduction"], "size + (1 | year)")
    fit = ipm.fit(yearly, **formulas)
    models = [fit.model(year=year) for year in range(2000, 2010)]
    wanted = ipm.VaryingYears(models).stochastic_growth_rate(300, rng=1).value
    assert fit.years().stochastic_growth_rate(300, rng=1).value == pytest.approx(wanted)
    seen = yearly.data.groupby("year")["survived"].mean()
    assert np.corrcoef(seen, [fit.predict("survival", 2, year=y) for y in seen.index])[0, 1] > 0.95
    assert fit.compare("survival", "size")["P"].iloc[1] < 1e-6
    with pytest.raises(ipm.ModelError, match="No year is 1999"):
        fit.model(year=1999)
    with pytest.raises(ipm.ModelError, match=r"\(1 \| year\)"):
        ipm.fit(yearly).years()

    def statistic(census):
        return ipm.fit(census, survival=formulas["survival"]).coefficients["estimate"].iloc[2]

    result = ipm.bootstrap(yearly, statistic, by="year", replicates=12, rng=0, progress=False)
    assert result.failures.empty and 0.02 < result.intervals["standard error"].item() < 0.4


def test_years_as_categories_share_one_mesh(yearly):
    fit = ipm.fit(yearly, growth="size + C(year)")
    rates = [fit.model(year=year).growth_rate for year in range(2000, 2010)]
    with pytest.warns(ipm.DataWarning, match="survival differs among years"):
        years = fit.years()
    assert min(rates) < years.stochastic_growth_rate(300, rng=1).value < max(rates)


def test_a_year_without_deaths_is_named_and_a_random_intercept_copes(yearly):
    census = ipm.read_census(yearly.data.query("not (year == 2003 and survived == 0)"))
    with pytest.raises(ipm.DataError, match=r"2003, everyone survived.*\(1 \| year\)"):
        ipm.fit(census, survival="size + C(year)")
    assert 0.9 < ipm.fit(census, survival="size + (1 | year)").predict("survival", 2, year=2003) < 1


def test_recruits_from_elsewhere_give_the_same_model(simulate):
    table = simulate()
    whole, residents = ipm.fit(ipm.read_census(table)), ipm.read_census(table.dropna(subset="size"))
    partial, sizes = ipm.fit(residents), table["size_next"][table["size"].isna()]
    np.testing.assert_allclose(
        partial.coefficients, whole.coefficients[: len(partial.coefficients)]
    )
    assert partial.plot().axes and "no whole model" in repr(partial)
    with pytest.raises(ipm.DataError, match="recruits="):
        partial.model()
    np.testing.assert_allclose(
        ipm.fit(residents, recruits=sizes).model().matrix(), whole.model().matrix()
    )
    given = ipm.fit(residents, recruits=list(sizes), establishment=0.4).model()
    assert given.growth_rate == pytest.approx(whole.model(establishment=0.4).growth_rate)
    with pytest.warns(ipm.DataWarning, match="logarithms"):
        ipm.fit(residents, recruits=100 * sizes)
    for wrong in {"recruits": table}, {"recruits": "a.csv"}, {"establishment": -1}:
        with pytest.raises(ipm.DataError, match=next(iter(wrong))):
            ipm.fit(residents, **wrong)


def test_fatal_flowering_is_hinted_at(simulate):
    census = ipm.read_census(simulate(fatal=True))
    with pytest.warns(ipm.DataWarning, match="fatal=True"):
        hinted = ipm.fit(census)
    assert ipm.fit(census, fatal=False).model().growth_rate == hinted.model().growth_rate


def test_the_parts_make_a_seed_bank_whose_matrix_is_the_one_built_by_hand(yearly):
    fit = ipm.fit(yearly, survival="size + (1 | year)", families={"growth": "t"})
    survives = fit.part("survival", year=2004)
    flowers, seeds = fit.part("reproduction"), fit.part("offspring")
    model = ipm.IPM(fit.traits, stages={"plant": ["size"], "seed": []}, transitions={
        "growth": ipm.Survival(survives, size=fit.part("growth"), source="plant"),
        "seeds": ipm.Reproduction(lambda size: flowers(size) * seeds(size),
                                  source="plant", target="seed"),
        "wait": ipm.Survival(0.5, source="seed"),
        "sprout": ipm.Survival(0.1, size=fit.part("recruit_size"), source="seed", target="plant"),
    })  # fmt: skip
    whole = fit.model(year=2004, establishment=1)
    F = whole.matrix("recruits")
    wanted = np.block(
        [[whole.matrix("growth"), 0.1 * F[:, :1] / F[:, 0].sum()], [F.sum(axis=0), 0.5]]
    )
    np.testing.assert_allclose(model.matrix(), wanted, atol=1e-12)
