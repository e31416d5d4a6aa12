"""Anything that can predict is a rate, written as its own manual writes it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.special import expit

import ipmwidgets as ipm

rng = np.random.default_rng(0)
DATA = pd.DataFrame({"size": rng.uniform(1, 9, 400), "age": rng.integers(0, 4, 400)})
DATA["alive"] = (rng.random(400) < expit(0.3 * DATA["size"] - 0.2 * DATA["age"])).astype(int)
DATA["later"] = rng.normal(2 + 0.6 * DATA["size"] - 0.1 * DATA["age"], 0.7)
GLM = sm.GLM(DATA["alive"], sm.add_constant(DATA["size"]), sm.families.Binomial()).fit()
BOTH = smf.logit("alive ~ size + age", DATA).fit(disp=False)
LINE = smf.ols("later ~ size + age", DATA).fit()

SIZE = ipm.Continuous(0, 12, 40, floor=1, ceiling=9)
LAYOUTS = {
    "size": {"size": SIZE},
    "size, age": {"size": SIZE, "age": ipm.Age(3, absorbing=True)},
    "age, size": {"age": ipm.Age(3, absorbing=True), "size": SIZE},
}


def model(layout, survival=0.8, growth=lambda size: stats.norm(2 + 0.6 * size, 0.7)):
    births = ipm.Reproduction(0.3, size=stats.norm(2, 0.5))
    return ipm.IPM(
        LAYOUTS[layout], {"growth": ipm.Survival(survival, size=growth), "births": births}
    )


def assert_same(found, wanted):
    """In the kernel, at the limits, and for individuals that all have one size or are alone."""
    assert_allclose(found.matrix(), wanted.matrix(), atol=1e-12)
    assert found.eviction().d_lambda == pytest.approx(wanted.eviction().d_lambda, abs=1e-12)
    for count in 1, 2, 30:
        runs = [
            ipm.simulate(each, each.population(count, size=5), 4, rng=1).individuals
            for each in (found, wanted)
        ]
        pd.testing.assert_frame_equal(*runs)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "survival",
    [
        lambda size: GLM.predict(sm.add_constant(size)),
        lambda size: GLM.predict(np.column_stack([np.ones(len(size)), size])),
        lambda size: expit(size.reshape(-1, 1) @ [[GLM.params["size"]]] + GLM.params["const"]),
    ],
)
def test_a_prediction_from_a_design_matrix(layout, survival):
    wanted = model(layout, lambda size: expit(GLM.params["const"] + GLM.params["size"] * size))
    assert_same(model(layout, survival), wanted)


@pytest.mark.parametrize("layout", ["size, age", "age, size"])
@pytest.mark.parametrize(
    "family",
    [
        lambda mean: stats.norm(mean, 0.7),
        lambda mean: stats.t(5, loc=mean, scale=0.7),
        lambda mean: stats.Normal(mu=np.asarray(mean), sigma=0.7),
        lambda mean: stats.Normal() * 0.7 + np.asarray(mean),
    ],
)
def test_predictions_from_a_table_of_two_traits(layout, family):
    found = model(
        layout,
        lambda size, age: BOTH.predict(pd.DataFrame({"size": size, "age": age})),
        lambda size, age: family(LINE.predict(pd.DataFrame({"size": size, "age": age}))),
    )
    (a, b, c), (d, e, f) = BOTH.params, LINE.params
    wanted = model(
        layout,
        lambda size, age: expit(a + b * size + c * age),
        lambda size, age: family(d + e * size + f * age),
    )
    assert_same(found, wanted)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("rate", "solution"),
    [
        (lambda t, x: 0.5 * (10 - x), lambda x: 10 - (10 - x) * np.exp(-0.5)),
        (lambda t, x: 1.5 * x * (1 - x / 10), lambda x: 10 / (1 + (10 / x - 1) * np.exp(-1.5))),
        (lambda t, x: 0.9 * x * np.log(10 / x), lambda x: 10 * (x / 10) ** np.exp(-0.9)),
    ],
)
def test_growth_from_a_differential_equation(layout, rate, solution):
    def growth(size):
        return stats.norm(solve_ivp(rate, (0, 1), size).y[:, -1], 0.7)

    wanted = model(layout, growth=lambda size: stats.norm(solution(size), 0.7))
    assert_allclose(model(layout, growth=growth).matrix(), wanted.matrix(), atol=2e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda size: size - size.mean(),
        lambda size: size / size.max(),
        lambda size: size - size.min(),
        lambda size: size / size.std(),
        lambda size: size - np.median(size),
        lambda size: size + np.random.default_rng().normal(size=size.shape),
    ],
)
def test_summaries_and_draws_are_still_caught_inside_a_prediction(layout, spoil):
    with pytest.raises(ipm.ModelError, match="at random"):
        model(layout, lambda size: GLM.predict(sm.add_constant(spoil(size))))


def test_a_failure_of_the_prediction_itself_is_the_one_reported():
    with pytest.raises(ipm.ModelError, match="'age' is not defined"):
        model("size, age", lambda size: BOTH.predict(pd.DataFrame({"size": size})))
