import numpy as np
import pytest
from life_cycles import NEWBORN, RandomLife, perron, simple
from numpy.testing import assert_allclose
from scipy import stats

import ipmwidgets as ipm


def drifting(size):
    return stats.norm(size + 1, 0.5)


def test_half_are_lost_one_step_from_the_limit():
    report = simple(0.8, drifting).eviction()
    assert np.interp(9, report.fraction.index, report.fraction) == pytest.approx(0.5)
    table = report.table
    assert_allclose(table["epsilon_upper"], drifting(table.index.to_numpy()).sf(10))
    assert_allclose(table["rho"], 0.8 * (table["epsilon_lower"] + table["epsilon_upper"]))
    assert_allclose(table["offspring"], 0.3 * NEWBORN.cdf(0))
    assert report.offspring_lost == pytest.approx(NEWBORN.cdf(0))


def test_epsilon_is_defined_where_nobody_survives():
    assert_allclose(
        simple(0, drifting).eviction().fraction, simple(1, drifting).eviction().fraction
    )


def test_mesh_error_is_not_eviction():
    with pytest.warns(ipm.MeshWarning):
        model = simple(growth=stats.norm(5, 0.1), newborn=stats.norm(5, 1), n=10)
    assert model.matrix("growth").sum(axis=0).max() < 0.01
    assert model.eviction().fraction.max() == 0


def test_d_lambda_against_a_bordered_matrix_built_by_hand():
    def survival(size):
        return 0.6 + size / 40

    def growth(size):
        return stats.norm(0.5 + 0.95 * size, 1)

    model = simple(survival, growth, lambda size: size / 20, n=60)
    y = model.traits["size"].points
    x = np.r_[0, y, 10]
    inner = (survival(x) * growth(x).pdf(y[:, None]) + x / 20 * NEWBORN.pdf(y[:, None])) / 6
    below, above = survival(x) * growth(x).cdf(0), survival(x) * growth(x).sf(10)
    rate, w, v = perron(inner[:, 1:-1])
    report = model.eviction()
    assert report.d_lambda == pytest.approx(perron(np.vstack([below, inner, above]))[0] - rate)
    assert report.share_lost == pytest.approx((below + above)[1:-1] @ w)
    parts = [v @ inner[:, end] / rate * (tail[1:-1] @ w) for end, tail in ((0, below), (-1, above))]
    assert_allclose(report.limits["d_lambda"], parts)


@pytest.mark.parametrize("seed", range(15))
def test_losses_with_several_traits_and_stages(seed):
    life = RandomLife(seed, eviction="ignore")
    leaky = life.model()
    continuous = [name for name in leaky.traits if name != "age"]
    for name in continuous:
        leaky = leaky.replace_trait(name, rule="cumulative")
    tight = leaky
    for name in continuous:
        tight = tight.replace_trait(name, eviction="clamp")
    survivals = [k for k, v in leaky.transitions.items() if isinstance(v, ipm.Survival)]
    missing = sum(tight.matrix(name) - leaky.matrix(name) for name in survivals).sum(axis=0)
    report = leaky.eviction()
    assert report.share_lost == pytest.approx(missing @ np.asarray(leaky.stable_distribution))
    assert 0.3 * report.d_lambda < report.limits["d_lambda"].sum() < 1.5 * report.d_lambda
    assert "limit of size" in report.advice


@pytest.mark.parametrize(
    ("growth", "mesh", "phrase"),
    [
        (lambda size: stats.norm(2 + 0.7 * size, 0.8), {}, "crosses the 1:1 line inside the limit"),
        (lambda size: stats.norm(5.5 + 0.5 * size, 0.4), {}, "crosses the 1:1 line beyond"),
        (lambda size: stats.norm(size + 1, 0.3), {}, "does not cross the 1:1 line"),
        (
            lambda size: stats.norm(1 + 0.9 * size, 0.2 + abs(size) / 8),
            {},
            "size-dependent variance",
        ),
        (lambda size: stats.norm(size + 1, 0.3), {"ceiling": 9}, "constant past the ceiling"),
        (lambda size: stats.norm(size + 1, np.sqrt(11 - size) / 9), {}, "undefined from about 11"),
    ],
)
def test_advice_follows_the_growth_curve(growth, mesh, phrase):
    advice = simple(0.9, growth, 0.1, **mesh).eviction().advice
    assert "upper limit of size" in advice and phrase in advice


def test_the_limit_that_the_advice_suggests_does_stop_the_leak():
    model = simple(0.9, lambda size: stats.norm(2 + 0.7 * size, 0.8))
    (advice,) = (part for part in model.eviction().advice.split("\n\n") if "upper limit" in part)
    upper = float(advice.split("to about ")[1].split()[0])
    assert model.replace_trait(upper=upper).eviction().table["epsilon_upper"].max() < 0.001


def test_a_summary_mentions_eviction_only_when_it_matters():
    assert "Eviction matters" in simple(0.9, drifting)._repr_html_()
    assert "Eviction matters" in repr(simple(newborn=stats.norm(0.3, 0.6)))
    assert "viction" not in simple()._repr_html_()


def test_functions_undefined_at_the_limit():
    report = simple(
        0.9, lambda size: stats.norm(size + 0.5, np.sqrt(size)), rule="cumulative"
    ).eviction()
    assert report.d_lambda > 0.001 and "undefined exactly at a limit" in report.advice


def test_a_density_dependent_model_is_taken_at_equilibrium():
    model = ipm.species.platte_thistle(density_dependent=True)
    assert (
        model.eviction().d_lambda == model.at(**model.equilibrium().densities).eviction().d_lambda
    )
    assert "at equilibrium" in model.eviction().advice


def test_compare_repairs_on_the_thistle():
    table = ipm.compare_repairs(ipm.species.platte_thistle())
    wanted = {"none": 1.30966, "wider limits": 1.32935, "floor and ceiling": 1.32335}
    wanted |= {"clamp": 1.32280, "truncate": 1.31224}
    assert table["growth_rate"][list(wanted)].to_dict() == pytest.approx(wanted, abs=1e-5)
    assert table["d_lambda"].iloc[1:].max() < 1e-5


def test_the_beta_repair_keeps_the_moments_or_says_why_it_cannot():
    def growth(size):
        return stats.norm(1.5 + 0.7 * size, 0.8)

    def bounded(size):
        return ipm.stretched_beta(1.5 + 0.7 * size, 0.8, 0, 10)

    found = ipm.compare_repairs(simple(lambda size: size / 11, growth)).loc["stretched beta"]
    wanted = simple(lambda size: size / 11, bounded, rule="cumulative").growth_rate
    assert found["growth_rate"] == pytest.approx(wanted)
    failed = ipm.compare_repairs(simple(0.9, drifting)).loc["stretched beta"]
    assert np.isnan(failed["growth_rate"]) and "No beta distribution" in failed["note"]


def test_repairs_are_compared_though_growth_is_impossible_where_nobody_survives():
    def survival(size):
        return 0.8 * (size < 8)

    def growth(sd_of_the_dead):
        return lambda size: stats.norm(1 + 0.9 * size, np.where(size < 8, 1, sd_of_the_dead))

    found = ipm.compare_repairs(simple(survival, growth(-1)))["growth_rate"]
    wanted = ipm.compare_repairs(simple(survival, growth(1)))["growth_rate"]
    repairs = ["none", "wider limits", "clamp", "truncate"]
    assert found[repairs].to_list() == pytest.approx(wanted[repairs].to_list(), abs=1e-4)
