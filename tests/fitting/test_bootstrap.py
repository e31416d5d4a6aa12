import multiprocessing
import operator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import ipmwidgets as ipm

bootstrap = partial(ipm.bootstrap, rng=1, progress=False)


@pytest.fixture(scope="module")
def census(simulate):
    return ipm.read_census(simulate(200))


def test_the_standard_error_of_a_mean(census):
    sizes = census.data["size"].dropna()
    found = bootstrap(census, lambda c: c.data["size"].mean()).intervals.iloc[0]
    assert found["estimate"] == pytest.approx(sizes.mean())
    assert found["standard error"] == pytest.approx(sizes.sem(), rel=0.08)
    expected = norm.interval(0.95, sizes.mean(), sizes.sem())
    np.testing.assert_allclose(found[["percentile lower", "percentile upper"]], expected, atol=0.02)


def test_whole_individuals_are_drawn_and_their_copies_are_told_apart():
    who = np.repeat(np.arange(30), np.arange(30) % 4 + 1)
    table = pd.DataFrame({"id": who, "size": who + 1.0, "size_next": 1.0}).sample(
        frac=1, random_state=0
    )

    def check(census):
        groups = census.data.groupby("individual")["size"]
        whole = (groups.size() == (groups.first() - 1) % 4 + 1) & (groups.nunique() == 1)
        return {"whole": whole.sum(), "distinct": groups.first().nunique()}

    found = bootstrap(ipm.read_census(table), check, replicates=100).replicates
    assert (found["whole"] == 30).all()
    assert found["distinct"].mean() == pytest.approx(30 * (1 - (29 / 30) ** 30), abs=0.7)


def test_bias_correction_follows_its_formula(census):
    result = bootstrap(census, lambda c: [c.data["offspring"].var(), 1], replicates=200, level=0.8)
    values, found = result.replicates[0], result.intervals
    z0 = norm.ppf((values < found["estimate"][0]).mean())
    expected = values.quantile(norm.cdf(2 * z0 + norm.ppf([0.1, 0.9])))
    assert z0 != 0
    np.testing.assert_allclose(found.iloc[0, -2:], expected)
    assert list(found.iloc[1, -4:]) == [1, 1, 1, 1]


def test_threads_give_the_same_refits(census):
    def refit(census):
        fitted = ipm.fit(census, growth_variance="size")
        return {"λ": fitted.model().growth_rate, **fitted.coefficients["estimate"]}

    with ThreadPoolExecutor(3) as pool:
        pooled = bootstrap(census, refit, replicates=25, executor=pool)
    pd.testing.assert_frame_equal(
        pooled.replicates, bootstrap(census, refit, replicates=25).replicates, check_exact=True
    )


def test_processes_give_the_same_numbers(census):
    counts = operator.attrgetter("counts")
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        pooled = bootstrap(census, counts, replicates=25, executor=pool)
        with pytest.raises(ipm.ModelError, match="not as a lambda"):
            bootstrap(census, lambda c: 1, executor=pool)
    assert pooled.replicates.equals(bootstrap(census, counts, replicates=25).replicates)
    assert pooled.replicates["died"].nunique() > 5


def test_failures_are_counted_and_reported(census):
    deaths = census.counts["died"]
    many = bootstrap(census, lambda c: c.counts["died"], replicates=40).replicates > deaths

    def fussy(census):
        if census.counts["died"] > deaths:
            raise ipm.DataError("too many deaths")
        return 1

    with pytest.warns(UserWarning, match=f"{many.sum().item()} of 40 .*too many deaths"):
        result = bootstrap(census, fussy, replicates=40)
    assert result.failures.to_dict() == {"DataError: too many deaths": many.sum().item()}
    assert len(result.replicates) == 40 - many.sum().item()
    assert "too many deaths" in repr(result)


def test_the_progress_bar(census, capsys):
    ipm.bootstrap(census, lambda c: c.counts["died"], replicates=20)
    assert "Bootstrap" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        (lambda c: c, {}, "must return a number"),
        (lambda c: np.nan, {}, "not a finite number"),
        ("growth_rate", {}, "must be a function"),
        (lambda c: 1, {"level": 95}, "such as 0.95"),
        (lambda c: 1, {"replicates": 1}, "from 2"),
    ],
)
def test_wrong_arguments(census, statistic, options, message):
    with pytest.raises(ipm.ModelError, match=message):
        bootstrap(census, statistic, **options)


def test_a_statistic_that_ignores_its_census_is_remarked_on(census):
    with pytest.warns(UserWarning, match="very same answer"):
        bootstrap(census, lambda _: census.counts["died"], replicates=5)


def test_whole_plots_are_drawn_and_each_copy_is_a_plot_of_its_own(simulate):
    table = simulate(200).assign(plot=lambda t: np.array(list("abcde"))[t.index % 5])
    sizes = set(table.groupby("plot")["size"].sum().round(6))

    def statistic(census):
        assert set(census.data.groupby("plot")["size"].sum().round(6)) <= sizes
        return [census.data["plot"].nunique(), census.data["size"].sum()]

    result = bootstrap(
        ipm.read_census(table, meant="recruits"), statistic, by="plot", replicates=20
    )
    assert set(result.replicates[0]) == {5} and result.failures.empty
