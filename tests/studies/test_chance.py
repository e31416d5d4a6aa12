"""Results that rest on chance: tied fates, years with a memory, and slopes of simulations."""

import numpy as np
import pytest
from life_cycles import unstructured
from pytest import approx
from scipy import stats

import ipmwidgets as ipm
from ipmwidgets.support import progress


def one_step(survival, **breeding):
    transitions = {"stay": ipm.Survival(survival), "births": ipm.Reproduction(1.5, **breeding)}
    return ipm.simulate(ipm.IPM({}, transitions), [40_000], 1, rng=0, census=True).census.dropna(
        subset="survived"
    )


@pytest.mark.parametrize(
    ("breeding", "chance", "parents_alive"),
    [
        ({}, 1, 0.6),
        ({"breeding_chance": 0.3}, 0.3, 0.6),
        ({"breeding_chance": 0.3, "parent_fate": "dies"}, 0.3, 0),
        ({"breeding_chance": 0.3, "parent_fate": "survives"}, 0.3, 1),
        ({"parent_fate": "survives"}, 0.6, 1),
    ],
)
def test_each_way_of_tying_reproduction_to_survival(breeding, chance, parents_alive):
    rows = one_step(0.6, **breeding)
    assert rows["survived"].mean() == approx(0.6, abs=0.01)
    assert rows["offspring"].mean() == approx(1.5, abs=0.05)
    assert rows["offspring"].var() == approx(1.5 + 1.5**2 * (1 / chance - 1), rel=0.05)
    assert rows.query("offspring > 0")["survived"].mean() == approx(parents_alive, abs=0.015)


@pytest.mark.parametrize(
    ("breeding", "message"),
    [
        ({"breeding_chance": 0.5, "parent_fate": "dies"}, "leave out those that breed"),
        ({"breeding_chance": 0.7, "parent_fate": "survives"}, "Multiply the chance by survival"),
        ({"breeding_chance": 0}, "nobody breeds"),
        ({"parent_fate": "dies"}, "needs breeding_chance"),
        ({"parent_fate": "fatal"}, "must be"),
    ],
)
def test_a_tie_that_the_rates_contradict(breeding, message):
    with pytest.raises(ipm.ModelError, match=message):
        one_step(0.6, **breeding)


def test_flowering_kills_in_the_species_the_fits_and_the_workbench(simulate):
    fitted = ipm.fit(ipm.read_census(simulate(fatal=True)), fatal=True).model()
    bench = ipm.workbench()
    exec(bench.code.rpartition("print(")[0], names := {})
    models = [ipm.species.platte_thistle(), ipm.species.onopordum(), fitted, bench.model]
    for model in *models, names["my_species"]():
        rows = ipm.simulate(model, 3000 * model.stable_distribution, 1, rng=0, census=True).census
        parents = rows.query("offspring > 0")
        assert len(parents) > 20 and not parents["survived"].any() and parents["reproduced"].all()


def test_most_thistles_never_have_a_seedling():
    model = ipm.species.platte_thistle()
    rows = ipm.simulate(model, model.population(4000), 9, rng=0, census=True).census
    # It would be 0.772 if flowering and survival were independent.
    assert 1 - rows.query("id < 4000 and offspring > 0")["id"].nunique() / 4000 == approx(
        0.8486, abs=0.02
    )


def test_each_run_has_years_of_its_own_that_follow_one_another():
    last = [0.0]

    def draw(rng):
        last[0] = 0.8 * last[0] + rng.normal(0, 0.06)
        return {"fecundity": np.exp(last[0])}

    fan = ipm.VaryingYears(unstructured, draw=draw).project([1], 20, runs=150, rng=0)
    lags = np.abs(np.subtract.outer(*[np.arange(20)] * 2))
    assert np.log(fan.totals.iloc[-1]).std() == approx(0.1 * np.sqrt((0.8**lags).sum()), rel=0.15)


def test_a_long_irregular_order_is_a_sample():
    years = [unstructured(0, 2), unstructured(0, 0.5)]
    order = np.random.default_rng(0).integers(2, size=900).tolist()
    error = ipm.VaryingYears(years, order=order).stochastic_growth_rate().standard_error
    assert error == approx(np.log(2) / 30, rel=0.3)
    assert (
        ipm.VaryingYears(years, order=[0, 1, 1] * 300).stochastic_growth_rate().standard_error == 0
    )


def test_the_slope_of_a_simulation_needs_a_seed():
    def years(good=2.0):
        return ipm.VaryingYears([unstructured(0, good), unstructured(0, 0.5)])

    def rate(seed):
        return lambda each: each.stochastic_growth_rate(3000, rng=seed).value

    assert ipm.parameter_sensitivity(years, "good", rate(1))["elasticity"].item() == approx(
        0.5, abs=0.03
    )
    noise = iter(range(1000))
    with pytest.raises(ipm.ModelError, match="not repeatable"):
        ipm.parameter_sensitivity(years, "good", lambda each: rate(next(noise))(each))
    with pytest.raises(ipm.ModelError, match="not repeatable"):
        ipm.optimal_strategy(unstructured, lambda _: next(noise), fecundity=(1, 2))


@pytest.mark.parametrize(
    "job",
    [
        lambda: ipm.sweep(unstructured, fecundity=[1, 2, 3]).sum().item(),
        lambda: ipm.simulate(unstructured(0.5, 0.5), [50], 4, rng=0).totals.sum(),
        lambda: unstructured(0.5).project([8], 3).totals.sum(),
        lambda: ipm.optimal_strategy(unstructured, fecundity=(1, 2)).fitness,
        lambda: (
            ipm.VaryingYears(unstructured, draw={"fecundity": stats.uniform(1)})
            .project([1], 3, runs=2, rng=0)
            .totals.sum()
            .sum()
        ),
    ],
)
def test_a_long_job_shows_progress_and_a_short_one_does_not(job, monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 1e9)
    wanted = job()
    assert not "".join(capsys.readouterr())
    monkeypatch.setattr(progress, "PATIENCE", -1)
    assert job() == wanted and "it" in "".join(capsys.readouterr())
