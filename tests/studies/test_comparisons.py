"""Where a rate matters, why populations differ, and elasticities in varying years."""

import pickle

import numpy as np
import pandas as pd
import pytest
from life_cycles import RandomLife, simple, unstructured
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import norm

import ipmwidgets as ipm

thistle, monkshood = ipm.species.platte_thistle, ipm.species.monkshood
B = {
    thistle: {"survival_intercept": -1, "growth_intercept": 0.7, "establishment": 0.03},
    monkshood: {"survival_intercept": 1, "growth_intercept": 0.3, "offspring_slope": 0.06},
}


# The numbers in this file are from dense NumPy on the released matrices.
@pytest.mark.parametrize(
    ("build", "wanted"), [(thistle, [1.447458, 1.885638]), (monkshood, [0.347552, 0.218625])]
)
def test_sensitivity_to_mean_growth_by_size(build, wanted):
    curve = ipm.parameter_sensitivity(build, "growth_intercept", by="size")["growth_intercept"]
    assert_allclose([curve.sum() * build().traits["size"].width, curve.idxmax()], wanted, 2e-6)


def test_a_whole_vital_rate_as_a_parameter():
    def build(survival=lambda size: expit(-0.62 + 0.85 * size)):
        def flowers(size):
            return expit(-10.22 + 4.25 * size)

        growth = ipm.Survival(
            lambda size: survival(size) * (1 - flowers(size)),
            size=lambda size: norm(0.83 + 0.69 * size, 0.19**0.5),
        )
        seedlings = ipm.Reproduction(
            lambda size: survival(size) * flowers(size) * 0.067 * np.exp(0.37 + 2.02 * size),
            size=norm(0.75, 0.17**0.5),
        )
        return ipm.IPM(thistle().traits, {"growth": growth, "seedlings": seedlings})

    curve = ipm.parameter_sensitivity(build, "survival", by="size")["survival"]
    assert_allclose(curve.sum() * build().traits["size"].width, 1.94221, 1e-5)
    assert_allclose(ipm.parameter_sensitivity(build, "survival")["sensitivity"], 1.94221, 1e-5)


@pytest.mark.parametrize(
    ("build", "wanted"),
    [
        (thistle, [-0.4841373, -0.1355811, -0.1491103, -0.1976824, -0.265431, -0.2184624]),
        (monkshood, [-0.03597257, -0.02573664, -0.02826036, 0.01798619, -0.05395169, 0.01800092]),
    ],
)
def test_two_populations(build, wanted):
    found = pickle.loads(pickle.dumps(ipm.ltre(build, {}, B[build])))
    parts = [found.by("transition", part).sum() for part in "PF"]
    assert_allclose([found.total, *found["contribution"], *parts], wanted, 2e-6)
    assert_allclose(found.unexplained, wanted[0] - sum(wanted[1:4]), atol=1e-6)
    assert_allclose(found.by("size").sum(), sum(parts))
    assert "unexplained" in str(found) and "contribution" in repr(found.round(2))


def test_shares_of_a_variance():
    usual = np.array([-0.62, 0.83, 0.067])
    sd = np.abs(list(B[thistle].values()) - usual) / 2
    covariance = np.outer(sd, sd) * [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    steps = np.linalg.cholesky(covariance).T * 2.5**0.5  # six points with just that covariance
    table = pd.DataFrame(usual + np.vstack([steps, -steps]), columns=list(B[thistle]))
    found = ipm.ltre(thistle, table)
    assert_allclose(found["contribution"], [0.008979074, 0.01233837, 0.009622538], 2e-6)
    assert_allclose(found.by("transition").sum(), found.total, 0.1)


def test_what_has_no_halfway_is_switched():
    def build(survival=0.5, site="dry"):
        return unstructured(survival, {"dry": 0.2, "wet": 0.7}[site])

    found = ipm.ltre(build, {}, {"survival": 0.3, "site": "wet"})
    assert_allclose(found["contribution"], [-0.2, 0.5])
    assert ipm.ltre(build, {}, {}).total == 0
    with pytest.raises(ipm.ModelError, match="two populations at a time"):
        ipm.ltre(build, [{}, {"site": "wet"}, {}])
    with pytest.raises(ipm.ModelError, match="two dicts"):
        ipm.ltre(build, build(), build())
    with pytest.warns(UserWarning, match="unexplained"):
        ipm.ltre(lambda x=0: unstructured(0, np.exp(x)), {}, {"x": 5})


def test_fitted_years_are_split_into_their_rates(simulate):
    years = [simulate(500, seed).assign(year=2020 + seed) for seed in range(4)]
    table = pd.concat(
        each.assign(size_next=each["size_next"] + i / 10) for i, each in enumerate(years)
    )
    census = ipm.read_census(table.reset_index(drop=True))
    fit = ipm.fit(census, growth="size + (1 | year)", offspring="size + (1 | year)")
    found = ipm.ltre(fit, {"year": 2020}, {"year": 2023})
    assert_allclose(found.growth_rates, [fit.model(year=y).growth_rate for y in (2020, 2023)], 1e-4)
    assert found["contribution"].idxmax() == "growth_intercept" and "year" not in found.index
    assert_allclose(found.by("transition").sum(), found.total, 0.02)
    many = ipm.ltre(fit, [{"year": year} for year in range(2020, 2024)])
    assert_allclose(many["contribution"].sum(), many.total, 0.1)
    factor = ipm.ltre(ipm.fit(census, growth="size + C(year)"), {"year": 2020}, {"year": 2022})
    assert_allclose(factor.loc["year", "contribution"], factor.total)


@pytest.mark.parametrize(
    ("build", "exact", "sticky"),
    [
        (thistle, [1.038879, 0.2423711], [1.04019, 0.24108]),
        (monkshood, [0.9483419, 0.06194219], [0.94696, 0.06140]),
    ],
)
def test_elasticities_in_varying_years(build, exact, sticky):
    def reproduction(result):
        return 1 - result.by("transition")["growth"]

    models = {"A": build(), "B": build(**B[build])}
    cycle = ipm.VaryingYears(models, order="AABABB")
    found = [cycle.stochastic_growth_rate().value, reproduction(cycle.elasticity())]
    assert_allclose(found, exact, 2e-6)
    years = ipm.VaryingYears(models, markov=[[0.9, 0.1], [0.1, 0.9]])
    rate, parts = years.stochastic_growth_rate(rng=0), years.elasticity(1500, rng=0)
    assert abs(rate.value - sticky[0]) < 4 * rate.standard_error
    assert abs(reproduction(parts) - sticky[1]) < 4 * parts.standard_errors["growth"]
    assert_allclose([parts.by("size", when=when).sum() for when in ("now", "next")], 1)


@pytest.mark.parametrize("seed", range(8))
def test_the_elasticity_of_an_order_is_its_slope(seed):
    life = RandomLife(seed)

    def years(nudge):
        models = [life.model(births=k * nudge, growth=g) for k, g in ((0.2, 1), (3, 0.5))]
        return ipm.VaryingYears(models, order=[0, 1, 1])

    low, high = (years(nudge).stochastic_growth_rate().value for nudge in (1 / 1.001, 1.001))
    slope = np.log(high / low) / np.log(1.001**2)
    assert_allclose(years(1).elasticity().by("transition")["births"], slope, atol=1e-6)


def test_drawn_years_with_a_closed_form():
    years = ipm.VaryingYears(
        lambda f=1.0: unstructured(0.5, f), draw=lambda rng: {"f": rng.choice([0.5, 1.5])}
    )
    found = years.elasticity(600, rng=0)
    assert abs(found.by("transition")["births"] - 0.625) < 4 * found.standard_errors["births"]


def test_columns_of_a_chain_are_this_year():
    models = {"good": unstructured(0, 2), "bad": unstructured(0, 0.5)}
    chain = pd.DataFrame([[0.5, 0.1], [0.5, 0.9]], ["bad", "good"], ["bad", "good"])
    totals = ipm.VaryingYears(models, markov=chain).project([1], 2, runs=20_000, rng=0).totals
    good = totals.diff().iloc[1:].to_numpy() > 0
    assert_allclose([good[0].mean(), good[1][good[0]].mean()], [5 / 6, 0.9], atol=0.01)
    for wrong, message in (chain.T, "transpose"), (np.eye(2), "never lead"), ([1, 0], "2 × 2"):
        with pytest.raises(ipm.ModelError, match=message):
            ipm.VaryingYears(models, markov=wrong)


def test_each_result_has_a_panel():
    found = ipm.ltre(thistle, {}, B[thistle])
    widths = [bar.get_width() for bar in ipm.plot(found).axes[0].patches]
    assert_allclose(widths, [*found["contribution"], found.unexplained])
    table = ipm.parameter_sensitivity(thistle, "establishment", by="size")
    assert_allclose(ipm.plot(table, "by_parameter").axes[0].lines[1].get_ydata(), table.iloc[:, 0])
    parts = ipm.VaryingYears([simple()], order=[0]).elasticity()
    heights = [bar.get_height() for bar in ipm.plot(parts).axes[0].patches]
    assert_allclose(heights, simple().elasticity().by("transition"))
