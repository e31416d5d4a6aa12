"""The experiment of Pfister and Stevens (2003), against its results and against closed forms."""

import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ipmwidgets as ipm

WORST = {"alpha": 0.03, "beta": 0.8}
QUIET = {"growth_noise": 0, "survival_noise": 0}
IMMORTAL = {"survival_intercept": 1, "survival_slope": 0, **QUIET}
SMALLEST = stats.norm(50, 15).ppf(0.005)


@cache
def averaged(**settings):
    return ipm.pfister_stevens(runs=20, rng=1, **settings)


def survivors(result):
    return result.simulated.iloc[-1].sum()


@pytest.mark.parametrize(
    ("alpha", "beta", "alive", "three", "fifteen"),
    [
        (-0.03, 0.4, 2541, 0.96, 0.94),
        (0.005, 0, 1882, 1.07, 1.01),
        (0.03, 0, 1476, 1.18, 1.03),
        (0.03, 0.8, 509, 2.85, 1.80),
    ],
)
def test_independently_recomputed_results(alpha, beta, alive, three, fifteen):
    for classes, ratio in (3, three), (15, fifteen):
        result = averaged(alpha=alpha, beta=beta, classes=classes)
        assert survivors(result) == approx(alive, rel=0.03)
        assert 1 + result.total_error == approx(ratio, rel=0.03)


def test_published_results():
    assert survivors(averaged(alpha=-0.03, beta=0.4)) == approx(2585, rel=0.03)
    assert survivors(averaged(**WORST)) == approx(497, rel=0.05)
    assert averaged(**WORST).projected.iloc[-1].sum() == approx(1464, rel=0.03)
    assert 1 + averaged(**WORST).total_error == approx(2.93, rel=0.05)
    assert 1 + averaged(**WORST, classes=15).total_error == approx(1.63, rel=0.13)


@pytest.mark.parametrize(("survival_at", "ratio"), [("mean", 2.26), ("midrange", 0.91)])
def test_the_size_that_stands_for_a_class(survival_at, ratio):
    # Single runs, because the largest size of a sample grows with the sample.
    runs = [ipm.pfister_stevens(**WORST, survival_at=survival_at, rng=seed) for seed in range(40)]
    assert 1 + np.mean([run.total_error for run in runs]) == approx(ratio, rel=0.04)


@pytest.mark.parametrize(
    "change",
    [
        {"growth_noise": 0.5},
        {"growth_noise": 2},
        {"start": "lognormal"},
        {"survival_crowding": 5e-6},
        {"survival_crowding": 5e-6, "growth_crowding": 5e-5},
    ],
)
def test_the_pattern_holds_whatever_the_noise_start_or_crowding(change):
    assert abs(averaged(**change).total_error) < 0.1
    assert averaged(**WORST, **change).total_error > 1


def test_survival_that_ignores_size_hides_the_wrong_structure():
    result = averaged(**WORST, survival_slope=0)
    assert result.projected.sum(axis=1).to_numpy() == approx(10_000 * 0.97 ** np.arange(25))
    assert abs(result.total_error) < 0.01
    assert result.projected.loc[24, 3] < 0.9 * result.simulated.loc[24, 3]


def test_the_differences_from_the_paper_that_the_reference_admits():
    assert abs(averaged(**WORST).offspring_error) < 0.1
    assert averaged(alpha=-0.03, beta=0.4).sum_of_squares > averaged(**WORST).sum_of_squares


def test_growth_without_noise_is_a_power_of_a_matrix():
    sizes = ipm.pfister_stevens(**WORST, **IMMORTAL, individuals=200, rng=1).sizes
    constant = 2 * (1 - 0.8) - 0.03 * SMALLEST
    assert constant == approx(0.061, abs=0.003)  # the least value in the paper's Table 1
    step = np.array([[1.03, 0.8, constant], [0.03, 0.8, constant], [0, 0, 1]])
    start = np.array([sizes.loc[0], np.full(200, 2), np.ones(200)])
    assert sizes.loc[24].to_numpy() == approx((np.linalg.matrix_power(step, 24) @ start)[0])


def test_survival_comes_before_growth():
    result = averaged(alpha=0, survival_slope=-0.005, steps=5, **QUIET)
    start = stats.norm(50, 15).ppf(np.linspace(0.005, 0.995, 2001))
    chance = np.prod([0.97 - 0.005 * (start + 2 * time) for time in range(5)], axis=0)
    assert survivors(result) == approx(10_000 * chance.mean(), rel=0.015)


def test_growth_has_the_variance_and_correlation_of_an_autoregression():
    settings = IMMORTAL | {"growth_noise": 2, "alpha": 0, "beta": 0.6}
    growth = ipm.pfister_stevens(**settings, rng=1).sizes.diff()
    assert growth.loc[24].mean() == approx(2, abs=0.1)
    assert growth.loc[24].var() == approx(4 / (1 - 0.6**2), rel=0.05)
    assert growth.loc[24].corr(growth.loc[23]) == approx(0.6, abs=0.03)


@pytest.mark.parametrize(
    ("start", "whole"),
    [("normal", stats.norm(50, 15)), ("lognormal", stats.lognorm(0.47238, scale=44.7214))],
)
def test_starting_sizes_lack_their_tails(start, whole):
    assert (whole.mean(), whole.std()) == approx((50, 15 if start == "normal" else 25), rel=1e-4)
    ranks = whole.cdf(ipm.pfister_stevens(start=start, rng=1).sizes.loc[0])
    assert (ranks.min(), ranks.max()) == approx((0.005, 0.995), abs=0.001)
    assert stats.kstest(ranks, stats.uniform(0.005, 0.99).cdf).pvalue > 0.001


def test_crowding_slows_growth():
    sizes = ipm.pfister_stevens(alpha=0, growth_crowding=5e-5, **IMMORTAL, rng=1).sizes
    assert sizes.diff().loc[1:].to_numpy() == approx(2 - 0.5)


def test_crowding_in_survival_follows_the_logistic_map():
    result = averaged(survival_slope=0, survival_crowding=5e-6)
    expected = [10_000]
    for _ in range(24):
        expected.append(expected[-1] * (0.97 - 5e-6 * expected[-1]))
    assert result.projected.sum(axis=1).to_numpy() == approx(expected)
    assert result.simulated.sum(axis=1).to_numpy() == approx(expected, rel=0.015)


def test_crowded_entries_are_straight_lines_and_stay_probabilities():
    result = averaged(survival_crowding=5e-6, growth_crowding=5e-5)
    low, middle, high = map(result.matrix, (2000, 6000, 10_000))
    assert middle == approx((low + high) / 2)
    assert (low - high).sum(axis=0) == approx(5e-6 * 8000)
    assert high[1, 0] < low[1, 0]
    assert not result.matrix(1e6).any()
    with pytest.raises(ipm.ModelError, match="depends on the number alive"):
        result.matrix()
    with pytest.raises(ipm.ModelError, match="number from 0"):
        result.matrix(-1)


def test_the_matrix_and_the_comparisons_by_hand():
    result = ipm.pfister_stevens(**WORST, rng=3)
    sizes = result.sizes.to_numpy()
    pairs = [sizes[time - 1 : time + 1, i::4] for i, time in enumerate([1, 8, 16, 24])]
    now, later = pd.DataFrame(np.hstack(pairs)).dropna(axis=1).to_numpy()
    first, second = np.quantile(now, [1 / 3, 2 / 3])
    members = [now <= first, (first < now) & (now <= second), second < now]
    s1, s2, s3 = (0.97 - 0.0005 * np.median(now[rows]) for rows in members)
    g1, g2 = np.mean(later[members[0]] > first), np.mean(later[members[1]] > second)
    matrix = np.array([[s1 * (1 - g1), 0, 0], [s1 * g1, s2 * (1 - g2), 0], [0, s2 * g2, s3]])
    assert result.boundaries == approx([first, second])
    assert result.matrix() == approx(matrix)

    edges = np.nextafter([-1e9, first, second, 1e9], np.inf)
    start, end = (np.histogram(sizes[time], edges)[0] for time in (0, 24))
    projected = np.linalg.matrix_power(matrix, 24) @ start
    assert result.simulated.loc[24].tolist() == end.tolist()
    assert result.projected.loc[24].to_numpy() == approx(projected)
    assert result.total_error == approx(projected.sum() / end.sum() - 1)
    assert result.sum_of_squares == approx(((projected - end) ** 2).sum())
    offspring = sizes[24][sizes[24] > second].sum()
    assert result.offspring_error == approx(projected[2] * now[members[2]].mean() / offspring - 1)


def test_a_seed_repeats_and_the_dead_stay_dead():
    one, same, other = (ipm.pfister_stevens(rng=r) for r in (1, np.random.default_rng(1), 2))
    assert one.sizes.equals(same.sizes) and not one.sizes.equals(other.sizes)
    assert (one.sizes.isna() == one.sizes.isna().cummax()).all(axis=None)
    assert one.sizes.count(axis=1).tolist() == one.simulated.sum(axis=1).tolist()


def test_a_single_step_samples_everyone():
    result = ipm.pfister_stevens(steps=1, **IMMORTAL, individuals=300, rng=1)
    assert result.simulated.loc[0].tolist() == [100, 100, 100]
    assert result.sum_of_squares == approx(0)


def test_a_cohort_that_dies_out_says_so():
    result = ipm.pfister_stevens(survival_intercept=0.3, rng=1)
    assert np.isnan(result.total_error) and np.isnan(result.offspring_error)
    assert "undefined" in repr(result)


def test_the_summary_warns_of_moves_that_the_matrix_lacks():
    assert "skipped" not in repr(averaged())
    assert "skipped" in ipm.pfister_stevens(classes=60, rng=1)._repr_html_()


def test_sweep_and_explore_drive_it():
    error = {"error": lambda result: result.total_error}
    table = ipm.sweep(ipm.pfister_stevens, error, alpha=0.03, beta=np.array([0, 0.8]), rng=1)
    explorer = ipm.explore(
        ipm.pfister_stevens, alpha=0.03, beta=(0, 0.8), rng=1, panels=[], numbers=error
    )
    explorer.update(beta=0.8)
    assert explorer.model.total_error == table.loc[0.8, "error"] > 5 * table.loc[0, "error"]


def test_it_loads_no_matplotlib():
    code = (
        "import sys, ipmwidgets as i; i.pfister_stevens(); assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpha": np.nan}, "alpha must be a finite number"),
        ({"alpha": "0.03"}, "alpha must be a finite number"),
        ({"beta": 8}, "from -1 to 1"),
        ({"growth_noise": -1}, "standard deviation"),
        ({"survival_crowding": -5e-6}, "minus sign: survival_crowding=5e-06"),
        ({"survival_intercept": 97}, "is a probability"),
        ({"start": "uniform"}, "'normal' or 'lognormal'"),
        ({"survival_at": "midpoint"}, "median.*mean.*midrange"),
        ({"classes": 1}, "at least 2"),
        ({"classes": 3.5}, "whole number"),
        ({"classes": 10**6}, "the limit is 100"),
        ({"steps": 0}, "at least 1"),
        ({"runs": 0}, "at least 1"),
        ({"individuals": 10**12}, "Use fewer individuals"),
        ({"individuals": 1, "runs": 10**6}, "Use fewer individuals"),
        ({"individuals": 5}, "too few for 3 classes"),
        ({"survival_intercept": 0}, "Only 0 of the sampled"),
        ({"alpha": -1, **IMMORTAL}, "too much alike"),
        ({"alpha": 1e9, **IMMORTAL}, "run past"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(ipm.ModelError, match=message):
        ipm.pfister_stevens(**settings, rng=1)
