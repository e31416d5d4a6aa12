"""One cohort, against dense algebra, closed forms and simulated lives."""

import numpy as np
import pytest
from life_cycles import RandomLife, ricker, unstructured
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import norm

import ipmwidgets as ipm

pytestmark = pytest.mark.filterwarnings("ignore:Eviction ends")
THISTLE = ipm.species.platte_thistle()


def untied(model):
    plain = {
        name: type(each)(each.rate, **each.next_traits) for name, each in model.transitions.items()
    }
    return ipm.IPM(model.traits, plain)


# From dense NumPy on the released matrices.
@pytest.mark.parametrize(
    ("model", "size", "wanted"),
    [
        (THISTLE, 2.5, [0.5018048, 0.5309307, 1.393343, 0.03931346, 7.092296, 2.157301, 2.110126,
         2.306938, 1.237907, 0.631048, 0.001330386, 0.09338739, 3.120491, 2.259701]),
        (ipm.species.monkshood(), 3, [0.771356, 0.0557223, 0.8051389, 0.4312721, 0.08214753,
         1.433086, 7.889968, 86.10994, 0.7548374, 0.4193263, 0.2739434, 0.1386487, 9.026717,
         46.23492]),
    ],
)  # fmt: skip
def test_the_published_models(model, size, wanted):
    life = model.cohort()
    table, passage = life.life_table, life.passage(size=size)
    found = [*table.loc[[1, 5], ["survivorship", "offspring", "mean size"]].to_numpy().ravel()]
    found += [life.lifespan.mean, life.lifespan.variance]
    found += [life.at_death.mean(), life.at_death.variance(), life.evicted]
    assert_allclose([*found, passage.chance, passage.mean, passage.variance], wanted, rtol=2e-6)
    assert_allclose(table["survivorship"] @ table["offspring"], model.net_reproductive_rate)


@pytest.mark.parametrize(
    ("model", "wanted", "said"),
    [
        (THISTLE, [2.90168, 91.79954, 0.8485771, 2.911565, 0.2989235], "fatal"),
        (untied(THISTLE), [2.90168, 93.58197, 0.7719298, 2.131817, 0.2509624], "independent"),
    ],
)
def test_offspring_depend_on_who_breeds(model, wanted, said):
    life = model.cohort()
    young = life.offspring
    found = [young.mean, young.variance, young.chance_of_none, young.age_at_first.mean]
    assert_allclose([*found, life.extinction_risk(10)], wanted, rtol=2e-6)
    assert said in young.assumptions and said in repr(young)


def test_closed_forms_with_no_traits():
    s, f = 0.6, 0.7
    life = unstructured(s, f).cohort()
    assert_allclose([life.lifespan.mean, life.lifespan.variance], [1 / (1 - s), s / (1 - s) ** 2])
    assert_allclose(life.lifespan.distribution[3], s**2 * (1 - s))
    assert_allclose(life.offspring.variance, f / (1 - s) + f**2 * s / (1 - s) ** 2)
    ends = brentq(lambda q: np.exp(f * (q - 1)) * (1 - s + s * q) - q, 0, 0.99)
    assert_allclose(life.extinction_risk(3), ends**3)
    assert unstructured(s, 0.4).cohort().extinction_risk(1000) == 1


@pytest.mark.parametrize("seed", range(25))
def test_random_life_cycles_against_dense_algebra(seed):
    life = RandomLife(seed, scale=1 + 11 * (seed % 8 == 0))
    model = life.model()
    P, F = model.matrix("P"), model.matrix("F")
    if len(P) < 300:
        parts = life.by_hand()
        survives = [k for k, each in life.transitions.items() if isinstance(each, ipm.Survival)]
        assert_allclose(P, sum(parts[k] for k in survives), atol=1e-12)
    cohort, born = model.cohort(), np.asarray(model.newborns)
    there = (model.newborns.to_frame()["size"] >= 2.5).to_numpy()
    alive, waiting, deaths, arrivals, young = born, born, [], [], 0
    for _ in range(300):
        young = young + F @ alive
        deaths.append(alive.sum() - (alive := P @ alive).sum())
        arrivals.append(waiting[there].sum())
        waiting = P @ (waiting * ~there)
    assert_allclose(young, model.net_reproductive_rate * born, atol=1e-7)
    for found, shares, first in (
        (cohort.lifespan, deaths, 1),
        (cohort.passage(size=2.5), arrivals, 0),
    ):
        times = first + np.arange(300)
        mean = np.average(times, weights=shares)
        wanted = [sum(shares), mean, np.average((times - mean) ** 2, weights=shares)]
        assert_allclose([found.chance, found.mean, found.variance], wanted, rtol=1e-6)
        assert_allclose(found.distribution.iloc[:2] * found.chance, shares[:2], atol=1e-12)
    assert_allclose(cohort.at_death.total, 1)
    assert_allclose(cohort.by("size").sum(), cohort.censuses.by("size"), atol=1e-9)


def tied(seed):
    """Three ways to breed, each tied to survival in a random way."""
    rng = np.random.default_rng(seed)
    stays = rng.uniform(0.3, 0.6)
    ways = {"growth": ipm.Survival(stays, size=lambda size: norm(1 + 0.6 * size, 0.7))}
    for name in "abc":
        many, often = rng.uniform([0.05, 0.03], [0.2, 0.07])
        fate = rng.choice([None, "dies", "survives"])
        ways[name] = ipm.Reproduction(
            lambda size, k=many: k * size,
            breeding_chance=lambda size, k=often: 0.02 + k * size,
            parent_fate=fate, size=norm(1.5, 0.5),
        )  # fmt: skip
    return ipm.IPM({"size": ipm.Continuous(0, 4, 40)}, ways)


@pytest.mark.parametrize("seed", range(8))
def test_random_life_cycles_against_simulated_lives(seed):
    model, count = tied(seed) if seed % 2 else RandomLife(seed, scale=4).model(), 20_000
    life = model.cohort()
    run = ipm.simulate(
        model, count * model.newborns, 1, rng=(rng := np.random.default_rng(seed)), census=True
    )
    young, censuses = np.zeros(count), np.zeros(count)
    ids = np.arange(count)
    for _ in range(40):  # follow the founders alone, a step at a time
        rows = run.census[run.census["survived"].notna()]
        young[ids] += rows["offspring"].to_numpy(int)
        censuses[ids] += 1
        left = run.individuals.set_index("id").loc[rows.loc[rows["survived"] == 1, "id"]]
        order = left.reset_index(drop=True)
        order = order.sort_values("stage", kind="stable") if "stage" in order else order
        ids = ids[rows["survived"].to_numpy(bool)][order.index]
        if not len(ids):
            break
        run = ipm.simulate(model, order, 1, rng=rng, census=True)
    for sample, wanted in (
        (young, life.offspring.mean),
        ((young - life.offspring.mean) ** 2, life.offspring.variance),
        (young == 0, life.offspring.chance_of_none),
        (censuses, life.lifespan.mean),
    ):
        assert abs(sample.mean() - wanted) < 4 * sample.std() / count**0.5 + 0.005 * wanted


def test_a_large_model_and_a_matrix():
    thistle = ipm.species.onopordum(establishment=0.05)
    assert_allclose(thistle.cohort().offspring.mean, thistle.net_reproductive_rate)
    assert 0.9 < thistle.cohort().extinction_risk() < 1
    matrix = ipm.IPM.from_matrix(
        survival=[[0.2, 0], [0.4, 0.5]], reproduction=[[0, 2], [0, 0]], classes=["young", "old"]
    )
    passage = matrix.cohort().passage(stage="old")
    assert_allclose([passage.chance, passage.mean], [0.5, 1 / 0.8])
    assert matrix.cohort([0, 5]).passage(stage="young").chance == 0


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: THISTLE.cohort().passage(), "what to reach"),
        (lambda: THISTLE.cohort().passage(size=9), "last bin"),
        (lambda: THISTLE.cohort().passage(height=1), "no trait"),
        (lambda: THISTLE.cohort().passage(stage="seed"), "no stages"),
        (lambda: THISTLE.cohort(THISTLE.population(0)), "nobody"),
        (lambda: THISTLE.cohort().extinction_risk(2.5), "founders"),
        (lambda: unstructured(0.5).cohort(), "Give the cohort a start"),
        (lambda: unstructured(1).cohort([1]), "never die"),
        (lambda: ricker().cohort(), "density"),
    ],
)
def test_mistakes(ask, message):
    with pytest.raises(ipm.ModelError, match=message):
        ask()
