"""Shared breeding events, the oldest age, passage to stages, and lifetimes that are in doubt."""

import numpy as np
import pytest
from life_cycles import simple, unstructured
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import ipmwidgets as ipm
from ipmwidgets.analysis.fundamental_matrix import FundamentalMatrix

NAMES = ["small", "mid", "big"]
MOVES = np.array([[0.2, 0, 0], [0.3, 0.5, 0], [0.1, 0.25, 0.5]])


def words(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize("fate", [None, "dies"])
@pytest.mark.parametrize("second", [0.3, 0.1])
def test_transitions_are_one_breeding_event_and_say_so(fate, second):
    transitions = {
        "seedlings": ipm.Reproduction(1, breeding_chance=0.3, parent_fate=fate),
        "seeds": ipm.Reproduction(1, breeding_chance=second, parent_fate=fate),
    }
    model = ipm.IPM({}, transitions)
    none = 0.7 + (0.3 - second + second * np.exp(-1 / second)) * np.exp(-1 / 0.3)
    offspring = model.cohort().offspring
    assert offspring.chance_of_none == approx(none)
    rows = ipm.simulate(model, [20_000], 1, rng=0, census=True).census.dropna(subset="survived")
    assert (rows["offspring"] == 0).mean() == approx(none, abs=0.01)
    for text in offspring.assumptions, words(offspring), words(model):
        assert "'seedlings', 'seeds' are taken to be one breeding event" in text
    assert "breeding event" not in words(ipm.IPM({}, {"seeds": transitions["seeds"]}))


@pytest.mark.parametrize("chance", [0.4, None])
def test_the_oldest_breed_as_survivors(chance):
    births = ipm.Reproduction(0.8, breeding_chance=chance, parent_fate="survives")
    model = ipm.IPM({"age": ipm.Age(3)}, {"stay": ipm.Survival(0.8), "births": births})
    offspring = model.cohort().offspring

    # Each of at most four steps that is survived brings an independent brood.
    steps = np.arange(5)
    probability = 0.8**steps * [0.2, 0.2, 0.2, 0.2, 1]
    breeds = (chance or 0.8) / 0.8
    brood_variance = 1 + (1 / breeds - 1)  # its mean is 1
    empty = 1 - breeds + breeds * np.exp(-1 / breeds)
    mean = probability @ steps
    assert offspring.mean == approx(mean) == model.net_reproductive_rate
    assert offspring.variance == approx(mean * brood_variance + probability @ steps**2 - mean**2)
    assert offspring.chance_of_none == approx(probability @ empty**steps)

    census = ipm.simulate(model, [10_000, 0, 0, 0], 4, rng=0, census=True).census
    founders = census.query("id < 10_000").groupby("id")["offspring"].sum()
    assert founders.var() == approx(offspring.variance, rel=0.05)
    assert (founders == 0).mean() == approx(offspring.chance_of_none, abs=0.015)


def test_the_oldest_may_all_breed_fatally():
    births = ipm.Reproduction(
        lambda age: 3.0 * (age == 2), breeding_chance=lambda age: age == 2, parent_fate="dies"
    )
    model = ipm.IPM({"age": ipm.Age(2)}, {"stay": ipm.Survival(0.8), "births": births})
    assert model.cohort().offspring.chance_of_none == approx(0.36 + 0.64 * np.exp(-3))
    totals = ipm.simulate(model, [0, 0, 10_000], 1, rng=0).totals
    assert totals[1] == approx(30_000, rel=0.02)


def staged():
    transitions = {"births": ipm.Reproduction(2, source="big", target="small")}
    for row, column in np.argwhere(MOVES):
        move = ipm.Survival(MOVES[row, column], source=NAMES[column], target=NAMES[row])
        transitions[f"{column} to {row}"] = move
    return ipm.IPM({}, transitions, stages={name: [] for name in NAMES})


def test_passage_to_one_stage_or_to_any_of_several():
    births = [[0, 0, 2], [0, 0, 0], [0, 0, 0]]
    matrix = ipm.IPM.from_matrix(survival=MOVES, reproduction=births, classes=NAMES)
    for life in staged().cohort(), matrix.cohort():
        assert life.passage("big").chance == approx((0.1 + 0.3 * 0.5) / 0.8)
        for stages in ["mid", "big"], ("big", "mid"), {"mid", "big"}, np.array(NAMES[1:]):
            wait = life.passage(stage=stages)
            assert (wait.chance, wait.mean) == approx((0.4 / 0.8, 1 / 0.8))
        for wrong in ["mid", "huge"], "huge", []:
            with pytest.raises(ipm.ModelError, match=r"'big'|empty"):
                life.passage(wrong)
    numbered = ipm.IPM.from_matrix(survival=MOVES, reproduction=births).cohort()
    assert numbered.passage([2, 3]).chance == approx(0.5)
    with pytest.raises(ipm.ModelError, match=r"passage\(size=2.5\)"):
        simple().cohort().passage(2.5)


def test_totals_by_stage_keep_to_the_stage_asked_for():
    model = staged()
    assert model.project([1, 2, 3], 0)[0].by("stage", stage="mid").to_dict() == {"mid": 2}
    assert model.life_expectancy.by("stage", stage="big").to_dict() == approx({"big": 2})
    with pytest.raises(ipm.ModelError, match="huge"):
        model.stable_distribution.by("stage", stage="huge")


def test_a_survival_matrix_that_passes_one_by_rounding():
    def model(excess):
        survival = [[0.4, 0], [0.6 + excess, 0.5]]
        return ipm.IPM.from_matrix(survival=survival, reproduction=[[0, 1], [0, 0]])

    for excess in 1e-15, 1e-12, 1e-8, 2e-6:
        assert_allclose(model(excess).life_expectancy, [1 / 0.6 + 2, 2], rtol=1e-5)
        assert ipm.simulate(model(excess), [100, 0], 1, rng=0).totals[1] == 100
    for excess, total in (0.001, "1.001"), (2e-5, "1.00002"), (0.01, "1.01"):
        with pytest.raises(ipm.ModelError, match=rf"class 1 sums to {total}\. .*rounding"):
            model(excess)
    with pytest.raises(ipm.ModelError, match=r"sums to 1\.2\. .*transposed"):
        model(0.2)
    with pytest.raises(ipm.ModelError, match=r"sum to 1\.00000001\b.*rounding"):
        ipm.IPM({}, {"a": ipm.Survival(0.4), "b": ipm.Survival(0.6 + 1e-8)})


def test_a_lifespan_that_is_past_belief():
    ancient = unstructured(1 - 1e-6, 0.1)
    for result in ancient, ancient.life_expectancy, ancient.cohort():
        assert "reaches 1,000,000 steps, which is past belief" in words(result)
    assert "past belief" not in words(unstructured(0.999, 0.1).life_expectancy)


def test_a_solver_that_fails_is_not_taken_for_immortality(monkeypatch):
    def outgrowing(survival):
        return simple(survival, lambda size: stats.norm(size + 1, 0.3), 0.6, rule="cumulative")

    assert "die in no other way" in outgrowing(1).eviction().advice

    model = outgrowing(0.9)
    states = len(model.matrix())
    solve = FundamentalMatrix._solve

    def fails_with_added_classes(self, vector, transposed):
        if self.size > states:
            raise ipm.ModelError("The solver gave up.")
        return solve(self, vector, transposed)

    monkeypatch.setattr(FundamentalMatrix, "_solve", fails_with_added_classes)
    report = model.eviction()
    assert np.isnan(report.lifetime_changes).all() and report.matters
    assert "solver gave up" in report.advice and "no other way" not in report.advice
    with pytest.warns(UserWarning, match="could not be computed"):
        _ = model.net_reproductive_rate
