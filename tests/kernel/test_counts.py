"""Sizes that are counts."""

import numpy as np
import pytest
from life_cycles import perron
from numpy.testing import assert_allclose
from scipy.stats import binom, norm, poisson

import ipmwidgets as ipm


def leafy(highest=30, growth=lambda size: poisson(1 + 0.8 * size), lowest=0, **options):
    return ipm.IPM(
        {"size": ipm.Integer(lowest, highest, **options)},
        {
            "growth": ipm.Survival(0.7, size=growth),
            "births": ipm.Reproduction(lambda size: 0.1 * size, size=poisson(1)),
        },
    )


def by_hand(highest):
    x = np.arange(highest + 1)
    return 0.7 * poisson.pmf(x[:, None], 1 + 0.8 * x) + 0.1 * x * poisson.pmf(x[:, None], 1)


def test_the_matrix_is_made_of_the_probabilities():
    model = leafy()
    assert_allclose(model.matrix(), by_hand(30), atol=1e-15)
    assert_allclose(model.growth_rate, 0.94531706)
    assert list(model.stable_distribution.by("size").index) == list(range(31))
    assert "0 to 30" in repr(model)
    shrinking = leafy(growth=lambda size: binom(size, 0.5, loc=1)).matrix("growth")
    assert_allclose(shrinking[:4, 2], 0.7 * np.array([0, 0.25, 0.5, 0.25]), atol=1e-15)


def test_eviction_and_its_repairs():
    model = leafy(8)
    report = model.eviction()
    assert_allclose(report.fraction, poisson.sf(8, 1 + 0.8 * np.arange(9)))
    kept = by_hand(8)
    kept[-1] += 0.7 * report.fraction
    assert_allclose(report.d_lambda, perron(kept)[0] - model.growth_rate)
    assert report.matters and "upper limit" in report.advice
    for repair in "clamp", "truncate":
        assert_allclose(leafy(8, eviction=repair).matrix("growth").sum(axis=0), 0.7)
    table = ipm.compare_repairs(model)
    assert table["growth_rate"].notna().all()
    assert_allclose(table.loc["wider limits", "growth_rate"], 0.94531706, atol=1e-3)
    assert_allclose(leafy(lowest=1).eviction().table["epsilon_lower"][1], np.exp(-1.8))


@pytest.mark.parametrize("repair", ["ignore", "clamp", "truncate"])
def test_simulated_counts_are_whole_and_follow_the_kernel(repair):
    model = leafy(6, lowest=1, eviction=repair)
    start = model.population(50_000, size=5)
    sizes = ipm.simulate(model, start, 2, rng=0).individuals["size"]
    wanted = model.project(start, 2)[2].by("size")
    assert set(sizes) == set(wanted.index)
    assert (np.abs(sizes.value_counts().sort_index().to_numpy() - wanted) < 5 * wanted**0.5).all()


def test_it_can_be_drawn():
    figure = ipm.plot(leafy(), "kernel", "growth", "eviction", "elasticity", "at_death")
    assert figure.axes[0].get_xlim() == (-0.5, 30.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ipm.Integer(0, 2.5), "whole numbers"),
        (lambda: ipm.Integer(3, 3), "below the highest"),
        (lambda: leafy(growth=norm(2, 1)), "discrete"),
        (lambda: leafy(growth=poisson(2, loc=0.5)), "fractions"),
        (lambda: leafy(growth=lambda size: poisson(size - 3)), "impossible"),
        (lambda: leafy().population(1, size=2.5), "whole number"),
        (lambda: ipm.mesh_convergence(leafy()), "no mesh"),
    ],
)
def test_mistakes(make, message):
    with pytest.raises(ipm.ModelError, match=message):
        make()
