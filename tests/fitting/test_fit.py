import inspect

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import chi2, norm

import ipmwidgets as ipm

AS_PUBLISHED = {
    "growth_variance": "size",
    "links": {"growth_variance": "identity", "offspring": "identity"},
}
LIFE_CYCLES = [(False, False), (True, False), (False, True), (True, True)]


def fit(table, **options):
    return ipm.fit(ipm.read_census(table, meant="recruits"), **options)


def assert_recovers(fitted, **truth):
    found = fitted.coefficients.loc[list(truth)]
    errors = (found["estimate"] - pd.Series(truth)) / found["standard error"]
    assert errors.abs().max() < 3.5, errors


def dominant(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def test_the_published_monkshood_coefficients_come_back(monkshood):
    fitted = ipm.fit(monkshood, **AS_PUBLISHED, recruit_size="parent_size")
    assert_recovers(
        fitted,
        survival_intercept=1.34,
        survival_size=0.92,
        growth_intercept=0.37,
        growth_size=0.73,
        growth_variance_intercept=0.127,
        growth_variance_size=0.23,
        offspring_intercept=0.034,
        offspring_size=0.038,
        recruit_size_parent_size=0.57 * 7 / 18,
    )
    assert fitted.model().growth_rate == pytest.approx(0.990, abs=0.02)


@pytest.mark.parametrize(("fatal", "survival_first"), LIFE_CYCLES)
def test_each_life_cycle_recovers_its_rates_and_matches_a_kernel_built_by_hand(
    simulate, fatal, survival_first
):
    cycle = {"fatal": fatal, "survival_first": survival_first}
    table = simulate(5000, **cycle)
    fitted = fit(table, **cycle)
    assert_recovers(
        fitted,
        survival_intercept=-0.5,
        survival_size=0.8,
        reproduction_intercept=-3,
        reproduction_size=1.1,
        offspring_intercept=0.5,
        offspring_size=0.6,
        growth_variance_intercept=np.log(0.16),
    )
    b = fitted.coefficients["estimate"]
    x = -3 + 0.1 * (np.arange(120) + 0.5)
    s, p = (expit(b[f"{r}_intercept"] + b[f"{r}_size"] * x) for r in ("survival", "reproduction"))
    recruits = table["size_next"][table["size"].isna()]
    seeds = np.exp(b.offspring_intercept + b.offspring_size * x) / table["offspring"].sum()
    sd = np.exp(b.growth_variance_intercept / 2)
    P = norm.pdf(x[:, None], b.growth_intercept + b.growth_size * x, sd) * s * (1 - p * fatal)
    F = np.outer(norm.pdf(x, recruits.mean(), recruits.std()), len(recruits) * p * seeds)
    K = 0.1 * (P + F * (s if survival_first else 1))
    np.testing.assert_allclose(
        fitted.model(lower=-3, upper=9, n=120, eviction="ignore").matrix(), K, atol=1e-9
    )


def test_default_regressions_are_the_plain_statsmodels_ones(simulate):
    table = simulate()
    found = fit(table).regressions
    plain = {
        "survival": smf.glm("survived ~ size", table, family=sm.families.Binomial()).fit(tol=1e-12),
        "offspring": smf.glm("offspring ~ size", table, family=sm.families.Poisson()).fit(
            tol=1e-12
        ),
        "growth": smf.ols("size_next ~ size", table).fit(),
    }
    for rate, result in plain.items():
        np.testing.assert_allclose(found[rate].params, result.params, rtol=1e-7)
        np.testing.assert_allclose(found[rate].bse, result.bse, rtol=1e-5)
        assert found[rate].aic == pytest.approx(result.aic)
        assert "size" in str(found[rate].summary())
    assert found["growth_variance"].mu[0] == pytest.approx(plain["growth"].scale)


@pytest.mark.parametrize("link", ["log", "identity"])
def test_mean_and_variance_are_the_joint_maximum_of_the_likelihood(monkshood, link):
    x, y = monkshood.data[["size", "size_next"]].dropna().to_numpy().T
    inverse = np.exp if link == "log" else np.abs
    best = minimize(
        lambda b: -norm.logpdf(y, b[0] + b[1] * x, inverse(b[2] + b[3] * x) ** 0.5).sum(),
        [0.4, 0.7, 0.1, 0.2],
    )
    fitted = ipm.fit(monkshood, growth_variance="size", links={"growth_variance": link})
    np.testing.assert_allclose(fitted.regressions["growth"].params, best.x[:2], atol=1e-5)
    assert fitted.compare("growth", [])["log-likelihood"].item() == pytest.approx(-best.fun)


def test_comparison_by_aic_and_likelihood_ratio(simulate):
    table = simulate()
    curved = "size + I(size**2)"
    found = fit(table).compare("survival", [curved, "bs(size, df=4)", "exp(size)"])
    line, curve = (smf.logit(f"survived ~ {f}", table).fit(disp=0) for f in ("size", curved))
    np.testing.assert_allclose(found["AIC"].iloc[:2], [line.aic, curve.aic])
    assert found["P"][curved] == pytest.approx(chi2.sf(2 * (curve.llf - line.llf), 1))
    assert list(found["P"].notna()) == [False, True, True, False]


def test_comparison_uses_the_same_rows_for_every_formula(simulate):
    table = simulate().assign(rain=lambda t: np.where(t.index < 100, np.nan, t.index % 7))
    assert list(fit(table).compare("survival", ["size + rain"])["rows"]) == [500, 500]
    assert "100 left out" in repr(fit(table, survival="size + rain"))


def test_a_spline_has_a_likelihood_where_it_saturates_and_a_value_beyond_the_data(monkshood):
    assert ipm.fit(monkshood).compare("survival", ["bs(size, df=5)"])["AIC"].notna().all()
    fitted = ipm.fit(monkshood, growth="bs(size, df=4)")
    assert fitted.predict("growth", 50) == fitted.predict("growth", 60)
    assert fitted.model(lower=-3, upper=12).growth_rate == pytest.approx(0.99, abs=0.03)


@pytest.mark.parametrize("formula", ["center(size)", "standardize(size)", "I(2 * size + 1)"])
def test_the_same_line_written_another_way_gives_the_same_model(monkshood, formula):
    rewritten = ipm.fit(monkshood, survival=formula, growth=formula, offspring=formula)
    assert rewritten.model().growth_rate == pytest.approx(ipm.fit(monkshood).model().growth_rate)


def test_uncounted_parents_do_not_inflate_establishment(simulate):
    table = simulate(5000)
    whole = fit(table).coefficients["estimate"]["establishment"]
    table.loc[table.index % 3 > 0, "offspring"] = np.nan
    table.loc[table.index % 6 == 1, "reproduced"] = np.nan
    fitted = fit(table)
    assert fitted.coefficients["estimate"]["establishment"] == pytest.approx(whole, rel=0.06)
    assert "not fully known" in repr(fitted)


@pytest.mark.parametrize("absent", [["reproduced"], ["offspring"], ["reproduced", "offspring"]])
def test_with_fewer_columns_the_model_still_gives_the_recruits_that_were_seen(simulate, absent):
    table = simulate().fillna({"offspring": 0}).drop(columns=absent)
    fitted = fit(table)
    sizes = table["size"].dropna()
    each = np.full(len(sizes), fitted.coefficients["estimate"]["establishment"])
    for rate in {"reproduction", "offspring"}.intersection(fitted.regressions):
        each *= fitted.predict(rate, sizes)
    assert each.sum() == pytest.approx(table["size"].isna().sum())
    assert 0.8 < fitted.model().growth_rate < 1.2


@pytest.mark.parametrize("seed", range(6))
def test_automatic_limits_enclose_the_data_and_lose_nothing_wherever_sizes_lie(simulate, seed):
    rates = []
    for shift in (-7, 0, 4):
        table = simulate(200, seed, shift=shift)
        fitted = fit(table, growth_variance="size" if seed % 2 else "1")
        size, sizes = fitted.model().traits["size"], table[["size", "size_next"]]
        assert size.lower < sizes.min().min() < sizes.max().max() < size.upper
        assert not fitted.model(eviction="ignore").eviction().matters
        rates.append(fitted.model().growth_rate)
    assert np.ptp(rates) < 1e-6
    assert rates[-1] == pytest.approx(fitted.model(n=600).growth_rate, abs=2e-4)


def test_a_variance_that_explodes_does_not_spread_the_mesh_thin(simulate):
    table = simulate()
    table["size_next"] += np.exp(table["size"].fillna(0) - 2) * np.cos(table.index)
    table.loc[0, ["size", "survived", "size_next"]] = 12, 0, np.nan
    fitted = fit(table, growth_variance="size")
    assert fitted.predict("growth_variance", 12) ** 0.5 > 100
    exact = fitted.model(
        lower=-1, upper=13, n=1000, floor=table["size"].min(), ceiling=12, rule="cumulative"
    )
    assert fitted.model().growth_rate == pytest.approx(exact.growth_rate, abs=5e-4)


def test_the_model_is_a_function_of_its_coefficients(simulate):
    fitted = fit(simulate(), survival="size + I(size**2)")
    parameters = inspect.signature(fitted.model).parameters
    estimates = fitted.coefficients["estimate"]
    assert "survival_size_2" in estimates
    for name, estimate in estimates.items():
        assert parameters[name].default == estimate
        assert fitted.model(**{name: estimate + 0.05}).growth_rate != fitted.model().growth_rate
    doubled = fitted.model(establishment=2 * estimates["establishment"])
    assert doubled.net_reproductive_rate == pytest.approx(2 * fitted.model().net_reproductive_rate)
    with pytest.raises(ipm.ModelError, match='no parameter "survival_slope"'):
        fitted.model(survival_slope=1)


def test_covariates_become_parameters_whatever_they_are_called(simulate):
    table = simulate()
    odd = "1/0 <b>$rain$"
    table = table.assign(site=np.where(table.index % 3, "north", "south"), log=1, C=2)
    table[odd], table["n"] = table.index % 5, table.index % 2
    fitted = fit(table, survival=f'size + C(site) + Q("{odd}") + log(n + 1)')
    parameters = inspect.signature(fitted.model).parameters
    assert (parameters["site"].default, parameters["n"].default) == ("north", 100)
    b = fitted.coefficients["estimate"]
    moved = fitted.model(survival_intercept=b.survival_intercept + b.survival_site_south)
    assert fitted.model(site="south").growth_rate == pytest.approx(moved.growth_rate)
    assert fitted.model(n_=0).growth_rate != fitted.model(n_=1).growth_rate
    assert "site=north" in repr(fitted)
    with pytest.raises(ipm.ModelError, match="east"):
        _ = fitted.model(site="east").growth_rate


def test_recruits_take_after_their_parents(monkshood):
    fitted = ipm.fit(monkshood, recruit_size="parent_size")
    model = fitted.model(survival_intercept=-100, lower=-5, upper=10, n=150)
    x, F = model.traits["size"].points, model.matrix()
    line = np.polyfit(*monkshood.data[["parent_size", "size_next"]].dropna().to_numpy().T, 1)
    np.testing.assert_allclose(x @ F / F.sum(axis=0), np.polyval(line, x), atol=1e-6)


def cohort(plants, sd, seed, first_age=1):
    rng = np.random.default_rng(seed)
    who, size, quality = np.arange(plants), rng.normal(1, 1, plants), rng.normal(0, sd, plants)
    years = [pd.DataFrame({"individual": who, "size_next": size})]
    for age in range(6):
        lives = rng.random(len(who)) < expit(-0.5 + size - 0.3 * age + quality[who])
        grown = np.where(lives, rng.normal(1 + 0.5 * size, 1), np.nan)
        year = {"individual": who, "size": size, "survived": lives * 1, "size_next": grown}
        years.append(pd.DataFrame(year).assign(age=age + first_age))
        who, size = who[lives], grown[lives]
    return pd.concat(years, ignore_index=True)


@pytest.mark.parametrize("sd", [0.8, 1.5])
def test_a_random_intercept_recovers_a_known_sd(sd):
    fitted = fit(cohort(6000, sd, seed=1), survival="size + age + (1 | individual)")
    assert_recovers(fitted, survival_size=1, survival_age=-0.3, survival_quality_sd=sd)
    assert fitted.coefficients["standard error"]["survival_quality_sd"] < 0.25


def test_the_random_intercepts_likelihood_is_the_integral_over_quality():
    table = cohort(120, 1.5, seed=2)
    fitted = fit(table, survival="size + (1 | individual)")
    result = fitted.regressions["survival"]
    a, b, sd = result.params

    def likelihood(rows):
        sign, size = 2 * rows["survived"].to_numpy() - 1, rows["size"].to_numpy()
        return quad(lambda q: expit(sign * (a + b * size + sd * q)).prod() * norm.pdf(q), -9, 9)[0]

    each = [likelihood(rows) for _, rows in table.dropna(subset="size").groupby("individual")]
    assert result.llf == pytest.approx(np.log(each).sum(), abs=1e-5)
    numerical = sm.tools.numdiff.approx_hess(result.params, result.model.loglike)
    np.testing.assert_allclose(result.model.hessian(result.params), numerical, rtol=1e-3, atol=1e-3)
    both = fitted.compare("survival", ["size"])
    assert both["P"]["size"] == pytest.approx(chi2.sf(2 * np.ptp(both["log-likelihood"]), 1) / 2)


@pytest.mark.parametrize("first_age", [0, 1])
def test_age_and_quality_become_traits(first_age):
    fitted = fit(cohort(1500, 1.0, 3, first_age), survival="age + (1 | individual)")
    b = fitted.coefficients["estimate"]

    def lifespan(q):
        ages = np.arange(6) + first_age
        s = expit(b.survival_intercept + b.survival_age * ages + b.survival_quality_sd * q)
        return 1 + np.cumprod(s[:-1]).sum() + s.prod() / (1 - s[-1])

    expected = quad(lambda q: lifespan(q) * norm.pdf(q), -4, 4)[0] * b.establishment
    assert list(fitted.model().traits) == ["size", "age", "quality"]
    assert fitted.model().net_reproductive_rate == pytest.approx(expected, rel=1e-3)


def all_survive(table):
    return table[table["survived"] != 0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.iloc[[0, 1, -1]], {}, "too few rows"),
        (all_survive, {}, "survival.*all .* survived"),
        (lambda t: t[(t["survived"] == 0) == (t["size"] < 2)], {}, "survival.*perfect separation"),
        (
            lambda t: t.assign(site=np.where((t.index < 9) & (t["survived"] == 1), "a", "b")),
            {"survival": "size + site"},
            "perfect separation",
        ),
        (lambda t: t[t["reproduced"] != 0], {}, "reproduced=None"),
        (lambda t: t.assign(offspring=t["offspring"] * 0), {}, "every count is 0"),
        (lambda t: t.assign(size_next=t["size_next"].where(t["size"].notna(), 1)), {}, "is 1"),
        (lambda t: t.assign(k=3), {"growth": "size + k"}, "cannot be told apart"),
        (lambda t: t.assign(k=["x", *t.index[1:]]), {"survival": "k"}, 'Row 0, column "k"'),
        (lambda t: t.assign(k=np.where(t.index % 2, "1,200", "900")), {"growth": "k"}, "decimal="),
        (lambda t: t.assign(k=np.where(t.index % 9, 1, -999)), {"growth": "k"}, "missing value"),
        (lambda t: t.assign(age=t.index % 3 + 5), {"growth": "age"}, "age 0 or 1"),
        (lambda t: t, {"growth": "log(size - 2)"}, "Row .* no finite value"),
        (lambda t: t, {"fatal": True}, 'Row .*"reproduced".*kills'),
        (lambda t: t, {"survival_first": True}, 'Row .*"reproduced".*only survivors'),
        (lambda t: t, {"survival": "size + (1|individual)"}, "several intervals"),
        (lambda t: t.drop(columns="offspring"), {"offspring": "size"}, "no column for offspring"),
        (
            lambda t: t.drop(columns="reproduced").fillna({"offspring": 0}),
            {"links": {"offspring": "identity"}},
            "reaches zero.*log link",
        ),
    ],
)
def test_a_census_that_cannot_be_fitted_says_why(simulate, change, options, message):
    with pytest.raises(ipm.DataError, match=message):
        fit(change(simulate()), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth": "size + size**2"}, r"inside I\(\)"),
        ({"growth": "size + I(size^2)"}, r"inside I\(\)"),
        ({"growth": "size_next ~ size"}, "right-hand side"),
        ({"growth": "I(size - np.mean(size))"}, "depends on the other rows"),
        ({"growth": "size + C(size > np.median(size))"}, "depends on the other rows"),
        ({"growth": "height"}, 'cannot use "height"'),
        ({"survival": "size_next"}, 'cannot use "size_next"'),
        ({"recruit_size": "size"}, 'cannot use "size"'),
        ({"growth": "size +"}, "cannot be read"),
        ({"growth": "spline(size)"}, "cannot be computed"),
        ({"growth": "size + (1 | individual)"}, "only survival"),
        ({"growth": "size + (size | individual)"}, "only one random effect"),
        ({"survival": "size + (1 | site)"}, 'grouped by "site"'),
        ({"families": {"growth": "cauchy"}}, 'can be "normal", "t"'),
        ({"links": {"survival": "identity"}}, 'can be "logit"'),
        ({"links": {"seeds": "log"}}, "the rates are"),
    ],
)
def test_a_wrong_formula_says_why(simulate, options, message):
    with pytest.raises(ipm.ModelError, match=message):
        fit(simulate(), **options)


@pytest.mark.parametrize("rate", ["offspring", "growth_variance"])
def test_a_straight_line_that_is_extrapolated_below_zero(monkshood, rate):
    fitted = ipm.fit(monkshood, growth_variance="size", links={rate: "identity"})
    with pytest.raises(ipm.ModelError, match=f"{rate} falls to -.*log link"):
        fitted.model(lower=-3)


def test_a_table_is_not_a_census(simulate):
    with pytest.raises(ipm.DataError, match="read_census"):
        ipm.fit(simulate())
