"""Models whose answers were once wrong without a word, or whose messages were false."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from life_cycles import simple, unstructured
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import ipmwidgets as ipm


def slow_grower(upper):
    growth = lambda size: stats.norm(1 + 0.92 * size, 0.3)  # noqa: E731
    return simple(0.95, growth, 0.6, stats.norm(1.5, 0.3), upper=upper, n=round(10 * upper))


def test_eviction_that_shortens_lives_matters_though_it_leaves_the_growth_rate():
    model = slow_grower(10)
    report = model.eviction()
    assert report.d_lambda < 0.001 and report.matters
    assert_allclose(report.lifetime_changes, [12 / 7.26 - 1, 20 / 12.1 - 1], atol=0.01)
    assert report.cohort_lost == approx(1 - 0.05 * 12.1, abs=0.002)
    assert "raise R0 by 65%" in repr(model).replace("\n", " ")
    limit = float(report.advice.split("with this limit at ")[1].split(",")[0])
    assert slow_grower(limit).net_reproductive_rate == approx(12, rel=0.01)
    assert not slow_grower(16).eviction().matters
    for ask in (
        "net_reproductive_rate",
        "life_expectancy",
        "generation_time",
        "mean_at_reproduction",
    ):
        with pytest.warns(UserWarning, match="Eviction ends 39"):
            answer = getattr(slow_grower(10), ask)
            _ = answer() if callable(answer) else answer


def test_the_monkshoods_summaries_say_what_eviction_does_to_its_lives():
    model = ipm.species.monkshood()
    assert model.eviction().cohort_lost == approx(0.2739434)
    assert all("27.4%" in repr(each) for each in (model, model.life_expectancy, model.eviction()))


def two_stages():
    grows = lambda size: stats.norm(2.5 + 0.5 * size, 0.5)  # noqa: E731
    return ipm.IPM(
        {"size": ipm.Continuous(0, 10, 50)},
        stages={"J": ["size"], "A": ["size"], "seed": []},
        transitions={
            "mature": ipm.Survival(0.3, source="J", target="A", size=grows),
            "adult": ipm.Survival(0.5, source="A", size=grows),
            "seeds": ipm.Reproduction(lambda size: size, source="A", target="seed"),
            "sprout": ipm.Survival(0.5, source="seed", target="J", size=stats.norm(3, 0.5)),
        },
    )


def test_one_transitions_surface_is_about_its_own_stages():
    model = two_stages()
    assert_allclose(model.kernel("adult").sum() * 0.2, 0.5, atol=1e-5)
    w, v = np.asarray(model.stable_distribution), np.asarray(model.reproductive_value)
    assert_allclose(model.sensitivity("mature").surface(), np.outer(v[50:100], w[:50]) / 0.2)
    with pytest.warns(UserWarning, match="'seeds', 'sprout'") as caught:
        inside = model.elasticity().by_classes([5]).sum().sum()
    assert f"{1 - inside:.3g}" in str(caught[0].message)


@pytest.mark.parametrize("oldest", [2, 5, 200])
def test_an_absorbing_age_goes_on_counting(oldest):
    def survival(age):
        return np.select([age == 0, age == 1], [0.25, 0.6], 0.8)

    births = ipm.Reproduction(lambda age: 2 * survival(age) * (age >= 1))
    model = ipm.IPM(
        {"age": ipm.Age(oldest, absorbing=True)}, {"s": ipm.Survival(survival), "f": births}
    )
    assert model.mean_at_reproduction()["age"] == approx(5)
    if oldest < 200:
        with pytest.warns(UserWarning, match="too low"):
            model.stable_distribution.mean("age")


def test_a_class_that_has_no_offspring_yet():
    P, F = np.diag([0.4, 0.7], -1), np.outer([1, 0, 0], [0, 1, 3])
    found = ipm.IPM.from_matrix(survival=P, reproduction=F).sensitivity("reproduction").by("class")
    nudged = np.abs(np.linalg.eigvals(P + F + np.diag([1e-7, 0, 0]))).max()
    assert found[1] == approx((nudged - np.abs(np.linalg.eigvals(P + F)).max()) / 1e-7, rel=1e-5)
    mixed = ipm.IPM.from_matrix(survival=P, reproduction=F + np.diag([0, 1, 0]))
    assert mixed.sensitivity("reproduction").by("class").isna().tolist() == [True, False, False]


def competitors(across=(0.5, 0.5), births=(1, 0.9), grow=None):
    size = {"size": grow} if grow else {}
    transitions = {}
    for own, other, share, rate in zip("AB", "BA", across, births, strict=True):
        crowded = eval(f"lambda A, B: {rate} / (1 + ({own} + {share} * {other}) / 100)")
        transitions[f"s{own}"] = ipm.Survival(0.6, source=own, **size)
        transitions[f"f{own}"] = ipm.Reproduction(crowded, source=own, **size)
    traits = {"size": ipm.Continuous(0, 10, 30, eviction="clamp")} if grow else {}
    stages = {stage: list(traits) for stage in "AB"}
    return ipm.IPM(traits, transitions, stages=stages, densities={k: {k: 1} for k in "AB"})


@pytest.mark.parametrize("grow", [None, stats.norm(5, 1)])
def test_competitors_that_coexist(grow):
    found = competitors(grow=grow).equilibrium()
    assert found.stable and found.densities == approx({"A": 350 / 3, "B": 200 / 3})
    assert [each.total for each in found.others] == approx([125, 150])
    assert not any(each.stable for each in found.others)


@pytest.mark.parametrize("seed", range(12))
def test_any_two_competitors_end_where_lotka_and_volterra_say(seed):
    rng = np.random.default_rng(seed)
    across, births = rng.uniform(0.2, 1.6, 2).round(2), rng.uniform(0.3, 1.5, 2).round(2)
    alone = 100 * (births / 0.4 - 1)
    both = np.linalg.solve([[1, across[0]], [across[1], 1]], alone)
    stable = [both] if (both > 0).all() and across.prod() < 1 else []
    stable += [
        np.eye(2)[k] * alone[k] for k in (0, 1) if alone[k] > max(0, alone[1 - k] / across[1 - k])
    ]
    found = competitors(across, births).equilibrium()
    assert list(found.densities.values()) == approx(max(stable, key=sum, default=[0, 0]), abs=1e-5)


def test_a_search_that_fails_says_no_more_than_that():
    gap = unstructured(
        0, lambda n: np.where(n < 10, 2, np.where(n < 1e3, -1, 0.5)), densities={"n": 1}
    )
    with pytest.raises(ipm.ModelError, match="may lie where the model is invalid"):
        gap.equilibrium()
    with pytest.raises(ipm.ModelError, match=r"no equilibrium up to|does not show"):
        competitors(births=(1e30, 1e30)).equilibrium()


def test_offspring_only_at_sizes_that_nobody_reaches():
    growth = lambda size: stats.norm(0.5 + 0.5 * size, 0.2)  # noqa: E731
    model = simple(0.7, growth, lambda size: 5.0 * (size > 9), stats.norm(1, 0.2))
    assert model.net_reproductive_rate == 0
    with pytest.raises(ipm.ModelError, match="R0 is 0"):
        model.generation_time()


def test_rounding_below_zero_and_an_sd_of_zero_where_nobody_draws():
    assert (
        simple(fecundity=lambda size: np.where(size < 1, -6e-28, 0.3)).matrix("births").min() == 0
    )
    for eviction in "ignore", "truncate":
        for family in stats.norm, stats.logistic:

            def model(sd, eviction=eviction, family=family):
                sizes = lambda size: family(4, np.where(size > 4, 0.5, sd))  # noqa: E731
                return simple(
                    fecundity=lambda size: 0.3 * (size > 4), newborn=sizes, eviction=eviction
                )

            assert_allclose(model(0).matrix(), model(1).matrix())
            assert model(0).eviction().d_lambda == approx(model(1).eviction().d_lambda, abs=1e-12)


def test_the_mesh_is_named_when_it_makes_individuals_immortal():
    with pytest.warns(ipm.MeshWarning):
        model = simple(0.99, lambda size: stats.norm(size, 0.03))
    with pytest.raises(ipm.ModelError, match="mesh is so coarse"):
        _ = model.net_reproductive_rate


def mixture(size):
    return stats.Mixture([stats.Normal(mu=size), stats.Normal(mu=size + 1)])


@pytest.mark.parametrize(
    ("make", "said", "unsaid"),
    [
        (lambda: simple(fecundity=lambda size: size ^ 2), r"size\*\*2", "np.where"),
        (
            lambda: simple(growth=lambda size: stats.norm(mean=size, sd=1)),
            "loc and scale",
            "np.where",
        ),
        (lambda: simple(growth=mixture), "a transition", "np.where"),
        (
            lambda: simple(growth=lambda size: stats.norm(1 if size < 3 else 2)),
            "np.where",
            "a.all()",
        ),
        (lambda: ipm.Survival(0.5, stats.norm()), "size=distribution", "positional"),
        (lambda: ipm.IPM.from_matrix(simple().kernel()), r"model\.matrix\(\)", "square"),
        (
            lambda: ipm.IPM.from_matrix(
                survival=[[0.5]], reproduction=[[1]]
            ).mean_at_reproduction(),
            "generation_time",
            "empty",
        ),
        (
            lambda: ipm.sweep(simple, survival=range(10**5), fecundity=range(10**5)),
            "10,000,000,000",
            "With",
        ),
    ],
)
def test_a_mistake_gets_the_hint_that_fits(make, said, unsaid):
    with pytest.raises(ipm.ModelError, match=said) as error:
        make()
    assert unsaid not in str(error.value)


def test_a_size_that_was_forgotten_and_a_matrix_that_is_transposed():
    births = ipm.Reproduction(0.1, size=stats.norm(3, 1))
    for fate, noted in ({}, True), ({"size": "inherit"}, False):
        model = ipm.IPM(
            {"size": ipm.Continuous(-3, 9)}, {"s": ipm.Survival(0.8, **fate), "f": births}
        )
        assert ("Nobody changes size" in repr(model)) == noted
    leslie = np.array([[0, 1.5, 3], [0.4, 0, 0], [0, 0.5, 0]])
    with pytest.warns(UserWarning, match="Columns are now"):
        ipm.IPM.from_matrix(leslie.T)


@pytest.mark.parametrize(
    "text", [",a,b\na,0,2\nb,0.5,0.1", "stage,b,a\na,2,0\nb,0.1,0.5", ",1,2\n1,0,2\n2,0.5,0.1"]
)
def test_a_matrix_read_with_its_row_names(text):
    model = ipm.IPM.from_matrix(pd.read_csv(io.StringIO(text)))
    assert model.growth_rate == approx(0.05 + np.sqrt(1.0025))


def test_summaries_can_be_printed_to_a_file_on_windows():
    model = ipm.species.monkshood()
    file = io.TextIOWrapper(io.BytesIO(), "cp1252")
    print(
        model, model.eviction(), model.elasticity(), ipm.pfister_stevens(individuals=300), file=file
    )
    file.seek(0)
    assert "growth rate lambda" in file.read()


@pytest.mark.parametrize("rule", ["midpoint", "cumulative"])
def test_a_huge_table_takes_about_twice_its_size(rule):
    tracemalloc.start()
    simple(growth=lambda size: stats.lognorm(0.2, scale=2 + 0.5 * size), n=3200, rule=rule)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.3 * 8 * 3200**2
