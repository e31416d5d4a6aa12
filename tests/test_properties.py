"""Seeded properties of random life cycles."""

import functools

import numpy as np
import pytest
from life_cycles import RandomLife, perron
from numpy.testing import assert_allclose

import ipmwidgets as ipm
from ipmwidgets.analysis.renewal import Renewal
from ipmwidgets.model import internals

seeds = pytest.mark.parametrize("seed", range(30))


@functools.cache
def case(seed):
    life = RandomLife(seed)
    parts = life.by_hand()
    kinds = {k: isinstance(v, ipm.Survival) for k, v in life.transitions.items()}
    P, F = (sum(parts[k] for k in parts if kinds[k] == wanted) for wanted in (True, False))
    return life, life.model(), parts, P, F


def test_the_cases_reach_every_solver():
    kernels = [internals(case(seed)[1]).kernel for seed in range(30)]
    routes = {(kernel.size > 120, Renewal.of(kernel) is not None) for kernel in kernels}
    assert {(False, False), (True, False), (False, True)} <= routes


@seeds
def test_factored_operator_equals_the_dense_one(seed):
    _, model, parts, P, F = case(seed)
    for name, matrix in parts.items():
        assert_allclose(model.matrix(name), matrix, atol=1e-13)
    x = np.random.default_rng(seed).random(len(P))
    assert_allclose(model.project(x, 2)[2], (P + F) @ (P + F) @ x, atol=1e-12)
    assert_allclose(internals(model).kernel.backward(x), x @ (P + F), atol=1e-12)


@seeds
def test_eigen_analysis_matches_lapack(seed):
    _, model, _, P, F = case(seed)
    rate, w, v = perron(P + F)
    assert model.growth_rate == pytest.approx(rate, rel=1e-10)
    assert_allclose(model.stable_distribution, w, atol=1e-10)
    assert_allclose(model.reproductive_value, v, atol=1e-8)
    second = np.sort(np.abs(np.linalg.eigvals(P + F)))[-2]
    assert model.damping_ratio == pytest.approx(rate / second, rel=1e-6)
    assert model.stable_growth().holds


@seeds
def test_the_renewal_short_cut_matches_lapack(seed):
    life = RandomLife(seed)
    life.stages, life.traits["age"] = None, ipm.Age(4)
    growth = life.transitions["growth"]
    life.transitions = {
        "growth": ipm.Survival(growth.rate, **growth.next_traits),
        "stasis": ipm.Survival(lambda age: 0.2 / (1 + age)),
        "births": ipm.Reproduction(
            lambda size, age: size * age / 3,
            **{k: life._next([]) for k in life.traits if k != "age"},
        ),
    }
    model = life.model()
    matrix, cohort = model.matrix(), Renewal.of(internals(model).kernel)
    (rate, w, v), found = perron(matrix), cohort.eigen()
    assert found.value == pytest.approx(rate, rel=1e-11)
    assert_allclose(found.right, w, atol=1e-11)
    assert_allclose(found.left / (found.left @ w), v, atol=1e-8)
    assert abs(model.spectrum(2)[1]) == pytest.approx(np.sort(abs(np.linalg.eigvals(matrix)))[-2])


@seeds
def test_lifetimes_match_the_fundamental_matrix(seed):
    _, model, _, P, F = case(seed)
    N = np.linalg.inv(np.eye(len(P)) - P)
    assert model.net_reproductive_rate == pytest.approx(perron(F @ N)[0], rel=1e-9)
    assert_allclose(model.life_expectancy, N.sum(axis=0), rtol=1e-9)
    assert (model.net_reproductive_rate > 1) == (model.growth_rate > 1)


@seeds
def test_elasticities_sum_to_one_however_they_are_cut(seed):
    life, model, parts, P, F = case(seed)
    rate, w, v = perron(P + F)
    elasticity = model.elasticity()
    assert elasticity.by("transition").sum() == pytest.approx(1)
    assert_allclose(elasticity.by("transition"), [v @ part @ w / rate for part in parts.values()])
    whole = (P + F) * np.outer(v, w) / rate
    for name, trait in life.traits.items():
        member = np.array(
            [[bins.get(name) == i for _, bins in life.states()] for i in range(trait.n)]
        )
        width = getattr(trait, "width", 1)
        assert_allclose(elasticity.surface(name) * width**2, member @ whole @ member.T, atol=1e-10)
        assert_allclose(elasticity.by(name), member @ whole.sum(axis=0), atol=1e-10)
        assert_allclose(elasticity.by(name, when="next"), member @ whole.sum(axis=1), atol=1e-10)
        assert_allclose(model.stable_distribution.by(name), member @ w, atol=1e-10)
        mean_value = member @ (v * w) / (member @ w)
        assert_allclose(model.reproductive_value.by(name), mean_value, rtol=1e-6, atol=1e-9)
        averaged = member @ ((P + F) * w) @ member.T / (member @ w) / width
        assert_allclose(model.kernel(trait=name), averaged, rtol=1e-6, atol=1e-9)
    if life.stages:
        assert elasticity.by("stage").sum() == pytest.approx(1)
    else:
        assert elasticity.by_classes([1.1, 2.7], "size").sum().sum() == pytest.approx(1)


@seeds
def test_sensitivities_match_finite_differences(seed):
    life, model, *_ = case(seed)
    for name in "growth", "births":
        up, down = (life.model(**{name: 1 + step}).growth_rate for step in (1e-5, -1e-5))
        slope = (up - down) / 2e-5 / model.growth_rate
        assert model.elasticity().by("transition")[name] == pytest.approx(slope, abs=1e-6)


@seeds
@pytest.mark.parametrize("repair", ["clamp", "truncate"])
def test_repairs_conserve_survivors(seed, repair):
    life = RandomLife(seed, eviction=repair)
    model, oldest = life.model(), life.traits.get("age")
    wanted = [
        life._call(life.transitions["growth"].rate, bins)
        * (not oldest or oldest.absorbing or bins["age"] < oldest.oldest)
        if bins
        else 0
        for _, bins in life.states()
    ]
    assert_allclose(model.matrix("growth").sum(axis=0), wanted, atol=1e-12)
    assert model.eviction().d_lambda == model.eviction().share_lost == 0


@pytest.mark.parametrize("seed", range(12))
def test_simulation_follows_the_projection(seed):
    model = RandomLife(seed, scale=4).model()
    if "quality" in model.traits:
        model = model.replace_trait("quality", n=24)
    start = 40_000 * model.stable_distribution
    expected, simulated = model.project(start, 3), ipm.simulate(model, start, 3, rng=seed)
    assert_allclose(simulated.totals, expected.totals, rtol=0.04)
    assert simulated.individuals["size"].mean() == pytest.approx(expected[3].mean("size"), abs=0.05)


@pytest.mark.parametrize("seed", range(200))
def test_growth_rate_of_sparse_and_reducible_matrices(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    matrix = rng.lognormal(size=(n, n)) * (rng.random((n, n)) < rng.uniform(0.1, 0.6))
    model = ipm.IPM.from_matrix(matrix)
    assert model.growth_rate == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), abs=1e-9)
    eigen = internals(model).eigen
    rate, w, v = eigen.value, eigen.right, eigen.left
    assert_allclose(matrix @ w, rate * w, atol=1e-9)
    assert_allclose(v @ matrix, rate * v, atol=1e-9 * max(v.max(), 1))
    if model.stable_growth().holds:
        power = np.linalg.matrix_power(matrix / rate, 2**20)
        assert_allclose(power, np.outer(w, v), rtol=1e-5, atol=1e-7)
