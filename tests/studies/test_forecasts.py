"""Tables of parameters, weather with a memory, individuals in varying years, measured starts."""

import numpy as np
import pandas as pd
import pytest
from life_cycles import simple, unstructured
from pytest import approx
from scipy.stats import norm

import ipmwidgets as ipm

RECORD = pd.DataFrame({"survival": [0.5, 0.2, 0.7], "fecundity": [1, 0.3, 0.5]}, [2001, 2002, 2003])
RATES = RECORD.sum(axis=1)


def test_each_row_is_a_kind_of_year():
    order = [2003, 2001, 2001, 2002]
    totals = ipm.VaryingYears(unstructured, rows=RECORD, order=order).project([1], 4).totals[0]
    assert list(totals[1:]) == approx(list(RATES[order].cumprod()))
    models = {year: unstructured(**row) for year, row in RECORD.iterrows()}
    for how in {}, {"probabilities": [0.1, 0.2, 0.7]}, {"markov": 0.2 + 0.4 * np.eye(3)}:
        found = ipm.VaryingYears(unstructured, rows=RECORD, **how).stochastic_growth_rate(rng=0)
        assert found == ipm.VaryingYears(models, **how).stochastic_growth_rate(rng=0)


def test_rows_whose_limits_differ_get_the_widest():
    years = ipm.VaryingYears(simple, rows=pd.DataFrame({"upper": [9, 12], "n": [50, 80]}))
    wanted = simple(upper=12, n=80).growth_rate
    assert years.stochastic_growth_rate(300, rng=0).value == approx(wanted)


def test_a_sweep_of_a_table_keeps_its_labels_and_may_be_crossed():
    assert ipm.sweep(unstructured, "growth_rate", RECORD)["growth_rate"].to_dict() == approx(
        RATES.to_dict()
    )
    crossed = ipm.sweep(unstructured, "growth_rate", RECORD[["survival"]], fecundity=[0.1, 1])
    assert crossed.loc[(2002, 0.1), "growth_rate"] == approx(0.3) and len(crossed) == 6


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (RECORD.rename(columns={"survival": "survivl"}), "'survivl'. Did you mean 'survival'"),
        (RECORD.reset_index(), "'index'.*make it the index"),
        (RECORD.replace(0.2, np.nan), "Row 2002.*'survival'"),
        (RECORD.replace(0.2, 2), "survival=2"),
        (RECORD[:0], "a row for"),
        (RECORD.to_numpy(), "DataFrame"),
    ],
)
def test_faulty_tables(table, message):
    def build(survival=0.5, fecundity=0.5):
        return unstructured(survival, fecundity)

    with pytest.raises(ipm.ModelError, match=message):
        ipm.VaryingYears(build, rows=table)
    with pytest.raises(ipm.ModelError, match=message):
        ipm.sweep(build, "growth_rate", table)


LEVEL = 0.0


def in_a_global(rng):
    global LEVEL
    LEVEL = 0.9 * LEVEL + rng.normal(0, 0.1)
    return {"survival": 0, "fecundity": np.exp(LEVEL)}


class InAnObject:
    def __init__(self, own_generator=None):
        self.levels = [0.0]
        self.own_generator = own_generator

    def __call__(self, rng):
        self.levels.append(0.9 * self.levels[-1] + (self.own_generator or rng).normal(0, 0.1))
        return {"survival": 0, "fecundity": np.exp(self.levels[-1])}


def in_a_closure():
    weather = InAnObject()
    return lambda rng: weather(rng)


@pytest.mark.parametrize(
    "draw", [in_a_global, InAnObject(), InAnObject(np.random.default_rng(1)), in_a_closure()]
)
def test_every_run_of_weather_with_a_memory_starts_afresh(draw):
    futures = ipm.VaryingYears(unstructured, draw=draw).project([1], 3, runs=400, rng=0)
    # The three shocks last for three years, two and one.
    sd = 0.1 * np.linalg.norm([1 + 0.9 + 0.81, 1 + 0.9, 1])
    assert np.log(futures.totals.loc[3]).std() == approx(sd, rel=0.12)
    assert "starts afresh" in repr(futures)


def test_a_record_that_is_read_through_is_not_started_again_and_says_so():
    record = iter(np.linspace(1, 2, 200))
    years = ipm.VaryingYears(unstructured, draw=lambda rng: {"fecundity": next(record)})
    futures = years.project([1], 2, runs=5)
    assert futures.totals.loc[2].nunique() == 5
    assert "where the last one ended" in " ".join(repr(futures).split())


def test_a_run_that_is_short_for_its_spells_is_warned_of():
    models = [unstructured(0, 1.5), unstructured(0, 0.6)]
    years = ipm.VaryingYears(models, markov=[[0.995, 0.005], [0.005, 0.995]])
    for ask in years.stochastic_growth_rate, years.elasticity:
        with pytest.warns(UserWarning, match="long spells.*24,000 steps"):
            ask(1000, rng=0)
    found = years.stochastic_growth_rate(25_000, rng=0)
    assert found.value == approx(0.9**0.5, abs=3 * found.standard_error)
    with pytest.warns(UserWarning, match="long spells"):
        ipm.VaryingYears(unstructured, draw=InAnObject()).stochastic_growth_rate(500, rng=0)


def test_individuals_in_varying_years_have_both_kinds_of_chance():
    # Three individuals share two years, each of which has a survival of 0.9 or 0.3.
    years = ipm.VaryingYears([unstructured(0.9, 0), unstructured(0.3, 0)])
    left = np.array([ipm.simulate(years, [3], 2, rng=seed).totals[2] for seed in range(500)])
    survival = np.outer([0.9, 0.3], [0.9, 0.3])
    assert (left == 0).mean() == approx(((1 - survival) ** 3).mean(), abs=0.06)
    assert (left == 3).mean() == approx((survival**3).mean(), abs=0.045)


def test_a_large_simulation_follows_the_projection_through_the_same_years():
    table = pd.DataFrame({"fecundity": [0.05, 0.9, 0.3]})
    years = ipm.VaryingYears(simple, rows=table, order=[1, 0, 2])
    start = simple().population(20_000, size=[2, 5, 5])
    simulated = ipm.simulate(years, start, 4, rng=0, census=True)
    assert list(simulated.totals) == approx(list(years.project(start, 4).totals[0]), rel=0.02)
    assert set(simulated.census["year"]) == {0, 1, 2, 3}


def test_one_seed_gives_two_starts_the_same_weather():
    years = ipm.VaryingYears(unstructured, draw={"survival": 0, "fecundity": norm(1, 0.2)})
    small, large = (ipm.simulate(years, [n], 6, rng=3).totals / n for n in (20_000, 40_000))
    assert list(small) == approx(list(large), rel=0.06) and small.std() > 0.1


def test_measured_traits_stay_together():
    growth = ipm.Survival(0.5, size=norm(5, 1))
    model = ipm.IPM({"age": ipm.Age(3), "size": ipm.Continuous(0, 10, 10)}, {"growth": growth})
    wanted = np.zeros((4, 10))
    wanted[[0, 3], [2, 7]] = 2, 1
    measured = pd.DataFrame({"size": [2.1, 7.7, 2.9], "age": [0, 3, 0]})
    assert (np.asarray(model.population(**measured)) == wanted.ravel()).all()
    assert model.population(30, size=[2.1, 7.7, 2.9], age=1).by("age").tolist() == [0, 30, 0, 0]
    for traits, message in [
        ({"size": [1, np.nan]}, "dropna"),
        ({"size": [1, 11]}, "outside the limits"),
        ({"size": [1, 2], "age": [0]}, "one value for each"),
        ({"size": []}, "at least one"),
        ({"size": 2}, "number of individuals"),
    ]:
        with pytest.raises(ipm.ModelError, match=message):
            model.population(**traits)
