import numpy as np
import pandas as pd
import pytest
from life_cycles import simple, unstructured
from numpy.testing import assert_allclose

import ipmwidgets as ipm


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (ipm.species.platte_thistle(), 2.0),
        (ipm.species.monkshood(), 1.0),
        (ipm.species.onopordum(), 6.0),
        (ipm.species.platte_thistle(density_dependent=True), 2.0),
    ],
)
def test_the_mean_follows_the_projection(model, size):
    start = model.population(3000, size=size)
    runs = np.array([ipm.simulate(model, start, 5, rng=seed).totals for seed in range(25)])
    error = runs.mean(axis=0) - model.project(start, 5).totals
    assert (abs(error) <= 4 * runs.std(axis=0, ddof=1) / 5 + 1e-6).all()


def test_a_matrix_model_keeps_its_class_names():
    parts = {"survival": [[0.1, 0], [0.5, 0.8]], "reproduction": [[0, 2], [0, 0]]}
    model = ipm.IPM.from_matrix(**parts, classes=["young", "old"])
    counts = ipm.simulate(model, [50_000, 10_000], 1, rng=1).individuals["class"].value_counts()
    assert_allclose(counts[["young", "old"]], [25_000, 33_000], rtol=0.02)


def test_a_seed_repeats_a_run():
    model = simple()
    runs = [
        ipm.simulate(model, model.population(50), 6, rng=seed).individuals for seed in (1, 1, 2)
    ]
    assert runs[0].equals(runs[1]) and not runs[0].equals(runs[2])


def test_the_census_accounts_for_everyone():
    model, start = simple(), pd.DataFrame({"size": np.linspace(1, 9, 200)})
    run = ipm.simulate(model, start, 4, rng=0, census=True)
    years = run.census.groupby("year")
    assert years["size"].count().tolist() == run.totals[:-1].tolist()
    assert years["size_next"].count().tolist() == run.totals[1:].tolist()
    assert years["offspring"].sum().tolist() == years["parent"].count().tolist()
    first, second = (years.get_group(year).set_index("id") for year in (0, 1))
    assert_allclose(first["size"].dropna(), start["size"])
    assert_allclose(first["size_next"].dropna(), second["size"].dropna())
    assert (first["survived"].dropna() == first["size_next"].notna()[:200]).all()


def test_a_simulated_census_can_be_fitted():
    model = simple(0.7, fecundity=lambda size: np.exp(-2 + 0.25 * size))
    run = ipm.simulate(model, 5000 * model.stable_distribution, 2, rng=0, census=True)
    refitted = ipm.fit(ipm.read_census(run.census, meant="recruits")).model()
    assert refitted.growth_rate == pytest.approx(model.growth_rate, abs=0.02)


def test_extinction_is_not_an_error():
    run = ipm.simulate(simple(0, fecundity=0), simple().population(5), 3, rng=0, census=True)
    assert run.totals.tolist() == [5, 0, 0, 0] and run.individuals.empty and len(run.census) == 5


def test_an_explosion_stops_with_a_message():
    with pytest.raises(ipm.ModelError, match=r"At step 2 .*2,000,000"):
        ipm.simulate(unstructured(0, 1e5), [10], 50, rng=0)
    with pytest.raises(ipm.ModelError, match="The start has"):
        ipm.simulate(unstructured(), [1e12], 1)


def test_a_start_outside_the_limits_names_its_row():
    with pytest.raises(ipm.ModelError, match=r"Row 1 .*size = 12"):
        ipm.simulate(simple(), pd.DataFrame({"size": [1, 12]}), 1)
