from unittest.mock import Mock

import numpy as np
import pytest
from life_cycles import ricker, simple, unstructured
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import ipmwidgets as ipm
from ipmwidgets.kernel import discretise

DOUBLE, HALVE = unstructured(0, 2), unstructured(0, 0.5)


def test_doubling_and_halving_grow_at_one():
    found = ipm.VaryingYears([DOUBLE, HALVE]).stochastic_growth_rate(20_000, rng=0)
    assert found.standard_error == approx(np.log(2) / 20_000**0.5, rel=0.35)
    assert found.value == approx(1, abs=3 * found.standard_error)


def test_probabilities():
    years = ipm.VaryingYears(
        {"good": DOUBLE, "bad": HALVE}, probabilities={"bad": 0.25, "good": 0.75}
    )
    assert years.stochastic_growth_rate(rng=0).value == approx(2**0.5, abs=0.04)


def test_an_order_is_applied_first_year_first():
    A, B, C = np.random.default_rng(0).random((3, 3, 3))
    models = dict(zip("ABC", map(ipm.IPM.from_matrix, (A, B, C)), strict=True))
    n = np.array([5.0, 1, 0])
    totals = ipm.VaryingYears(models, order="BAA").project(n, 3).totals[0]
    assert totals.tolist() == approx([6, (B @ n).sum(), (A @ B @ n).sum(), (A @ A @ B @ n).sum()])
    found = ipm.VaryingYears(models, order="ABC").stochastic_growth_rate()
    assert (found.value, found.standard_error) == (
        approx(max(abs(np.linalg.eigvals(C @ B @ A))) ** (1 / 3)),
        0,
    )


def test_a_long_order_does_not_overflow():
    years = ipm.VaryingYears([simple(fecundity=50, n=130, eviction="clamp")], order=[0] * 300)
    assert years.stochastic_growth_rate().value == approx(50.8)


@pytest.mark.parametrize(
    "draw",
    [
        {"fecundity": stats.lognorm(0.5), "survival": 0},
        {"fecundity": stats.exp(0.5 * stats.Normal())},
        lambda rng: {"fecundity": rng.lognormal(0, 0.5)},
    ],
)
def test_drawn_parameters(draw):
    found = ipm.VaryingYears(unstructured, draw=draw).stochastic_growth_rate(1000, rng=1)
    assert found.value == approx(1, abs=0.05) and found.standard_error == approx(0.016, rel=0.4)


def test_extinction_risk_of_a_random_walk():
    fan = ipm.VaryingYears([DOUBLE, HALVE]).project([100], 5, runs=20_000, rng=0)
    assert fan.extinction_risk(60).tolist() == approx(
        [0, 1 / 2, 1 / 2, 5 / 8, 5 / 8, 11 / 16], abs=0.01
    )


def test_density_dependent_years_can_be_projected():
    fan = ipm.VaryingYears([ricker(0.5), ricker(1)]).project([10], 40, runs=3, rng=0)
    assert fan.totals.iloc[-1].tolist() == approx([100] * 3)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: ipm.VaryingYears([]), "list of models"),
        (lambda: ipm.VaryingYears(unstructured), "`draw`"),
        (lambda: ipm.VaryingYears([simple(), simple(upper=11)]), "same traits"),
        (lambda: ipm.VaryingYears([DOUBLE, HALVE], probabilities=[0.5, 0.6]), "sum to 1"),
        (lambda: ipm.VaryingYears([DOUBLE], order=[1]), "made of 0"),
        (lambda: ipm.VaryingYears([ricker()]).stochastic_growth_rate(), "depends on density"),
        (lambda: ipm.VaryingYears([DOUBLE]).project([1], 3).extinction_risk(0), "above 0"),
    ],
)
def test_mistakes(ask, message):
    with pytest.raises(ipm.ModelError, match=message):
        ask()


# Drawn years, against loops that use none of the library's code.

WIDTH = 0.25
SIZES = WIDTH * (np.arange(40) + 0.5)
START = np.ones(40)


def plant(intercept=2.5, fecundity=0.3, family=stats.norm):
    return simple(
        growth=lambda size: family(intercept + 0.5 * size, 0.6), fecundity=fecundity, n=40
    )


def matrix_by_hand(intercept=2.5, fecundity=0.3, family=stats.norm):
    growth = family.pdf(SIZES[:, None], intercept + 0.5 * SIZES, 0.6)
    newborns = stats.norm.pdf(SIZES[:, None], 2, 0.6)
    return WIDTH * (0.8 * growth + fecundity * newborns)


def totals_by_hand(matrices):
    state = START
    totals = [state.sum()]
    for matrix in matrices:
        state = matrix @ state
        totals.append(state.sum())
    return np.array(totals)


def test_the_first_drawn_years_are_the_same_however_many_follow():
    survival, fecundity = stats.uniform(0.2, 0.4), stats.lognorm(0.3, scale=0.6)
    years = ipm.VaryingYears(unstructured, draw={"survival": survival, "fecundity": fecundity})
    rng = np.random.default_rng(3)
    growth = [survival.rvs(250, rng) + fecundity.rvs(250, rng) for _batch in range(2)]
    expected = np.cumprod(np.concatenate([[1], *growth]))
    for steps in 1, 7, 250, 251, 400:
        totals = years.project([1], steps, runs=1, rng=3).totals[0]
        assert_allclose(totals, expected[: steps + 1], rtol=1e-10)


@pytest.mark.parametrize(
    "distribution", [stats.norm([2.5, 0.4], [0.2, 0.02]), stats.norm(loc=[2.5, 0.4], scale=0.05)]
)
def test_a_distribution_with_array_parameters_gives_an_array_each_year(distribution):
    years = ipm.VaryingYears(lambda both: plant(*both), draw={"both": distribution})
    normals = np.random.default_rng(4).standard_normal((12, 2))
    drawn = distribution.mean() + distribution.std() * normals
    expected = totals_by_hand(matrix_by_hand(*both) for both in drawn)
    assert_allclose(years.project(START, 12, runs=1, rng=4).totals[0], expected, rtol=1e-10)


def test_a_discrete_distribution_gives_whole_numbers():
    seen = []

    def build(clutch):
        seen.append(clutch)
        return plant(fecundity=0.1 * clutch)

    years = ipm.VaryingYears(build, draw={"clutch": stats.poisson(3)})
    seen.clear()
    totals = years.project(START, 12, runs=1, rng=5).totals[0]
    clutches = np.random.default_rng(5).poisson(3, 12)
    assert seen == clutches.tolist() and {type(clutch) for clutch in seen} == {int}
    expected = totals_by_hand(matrix_by_hand(fecundity=0.1 * clutch) for clutch in clutches)
    assert_allclose(totals, expected, rtol=1e-10)


def fixed_growth(rng):
    return {"fecundity": rng.uniform(0.1, 0.5)}


def growth_that_changes_in_some_years(rng):
    return fixed_growth(rng) | {"intercept": 1.5 if rng.random() < 0.3 else 2.5}


def logistic_growth(rng):
    return growth_that_changes_in_some_years(rng) | {"family": stats.logistic}


def growth_of_changing_family(rng):
    return fixed_growth(rng) | {"family": stats.logistic if rng.random() < 0.5 else stats.norm}


@pytest.mark.parametrize(
    "weather",
    [fixed_growth, growth_that_changes_in_some_years, logistic_growth, growth_of_changing_family],
)
def test_reused_tables_give_each_year_its_own_kernel(weather):
    # A family of distributions would itself be drawn from, so the year is passed as one value.
    years = ipm.VaryingYears(lambda year: plant(**year), draw=lambda rng: {"year": weather(rng)})
    rng = np.random.default_rng(6)
    expected = totals_by_hand(matrix_by_hand(**weather(rng)) for _ in range(330))
    assert_allclose(years.project(START, 30, runs=1, rng=6).totals[0], expected[:31], rtol=1e-10)
    growth_rate = (expected[330] / expected[30]) ** (1 / 300)
    assert years.stochastic_growth_rate(300, rng=6).value == approx(growth_rate, rel=1e-10)


def test_a_table_is_made_again_only_when_its_distribution_changes(monkeypatch):
    intercepts = iter([2.5, 2.5, 2.5, 1.5, 1.5, 2.5])  # the first is for the trial model
    years = ipm.VaryingYears(plant, draw=lambda rng: {"intercept": next(intercepts)})
    tabulate = Mock(wraps=discretise.tabulate)
    monkeypatch.setattr(discretise, "tabulate", tabulate)
    years.project(START, 5, runs=1, rng=0)
    assert tabulate.call_count == 3 + 1  # three spells of growth, and the newborns once


@pytest.mark.parametrize("family", [stats.norm, stats.logistic])
def test_a_draw_function_may_change_one_array_in_place(family):
    means = np.zeros(40)

    def draw(rng):
        means[:] = rng.choice([1.5, 2.5]) + 0.5 * SIZES
        return {"means": means}

    def build(means):
        # On the mesh, the distribution holds the very array that is changed next year.
        def growth(size):
            is_whole_mesh = np.array_equal(size, SIZES)
            return family(means if is_whole_mesh else np.interp(size, SIZES, means), 0.6)

        return simple(growth=growth, n=40)

    totals = ipm.VaryingYears(build, draw=draw).project(START, 15, runs=2, rng=7).totals
    rng = np.random.default_rng(7)
    for run in range(2):
        matrices = [matrix_by_hand(rng.choice([1.5, 2.5]), family=family) for _ in range(15)]
        assert_allclose(totals[run], totals_by_hand(matrices), rtol=1e-10)


def test_elasticities_are_the_same_whether_or_not_an_array_is_drawn_in_place():
    shared = np.zeros(2)

    def in_place(rng):
        shared[:] = rng.uniform(0.1, 0.9), rng.uniform(0.1, 2)
        return {"rates": shared}

    def afresh(rng):
        return {"rates": np.array([rng.uniform(0.1, 0.9), rng.uniform(0.1, 2)])}

    one, other = (
        ipm.VaryingYears(lambda rates: unstructured(*rates), draw=draw).elasticity(300, rng=0)
        for draw in (in_place, afresh)
    )
    assert_allclose(one.by("transition"), other.by("transition"))
