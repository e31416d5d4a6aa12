"""A model uses the values that it was built with, or says that one has changed."""

import concurrent.futures
import functools
import operator
import pickle
import tracemalloc
import types

import numpy as np
import pandas as pd
import pytest
from life_cycles import simple, unstructured
from pytest import approx
from scipy import stats

import ipmwidgets as ipm

# Each reaches `b` by another route, in a loop at the top level of a notebook.
ROUTES = {
    "global": "lambda heads: b / (1 + heads)",
    "partial": "functools.partial(lambda f, heads: f() / (1 + heads), lambda: b)",
    "default": "lambda heads, f=lambda: b: f() / (1 + heads)",
    "method": "Plant().births",
    "imported": "lambda heads: helper() / (1 + heads)",
    "vectorized": "lambda heads: vectorized(heads)",
    "cached": "lambda heads: cached(float(heads) // 1e9) * 0 + vectorized(heads)",
    "list": "lambda heads: values[0] / (1 + heads)",
    "attribute": "lambda heads: settings.b / (1 + heads)",
    "table": "lambda heads: table['b'][0] / (1 + heads)",
    "huge array": "lambda heads: huge[0] / (1 + heads)",
    "query": "lambda heads: sites.query('b == @b')['b'].item() / (1 + heads)",
    "eval": "lambda heads: eval(name) / (1 + heads)",
}
COPIED = {"global", "partial", "default", "query", "eval"}
LOOP = """
class Plant:
    def births(self, heads): return b / (1 + heads)
vectorized = np.vectorize(lambda heads: b / (1 + heads))
cached = functools.cache(lambda _: b)
values, table, huge = [0], pd.DataFrame({"b": [0.0]}), np.zeros(2_000_000)
sites, name, models = pd.DataFrame({"b": [3.0, 5.0]}), "b", []
for b in 3.0, 5.0:
    values[0] = settings.b = table.loc[0, "b"] = huge[0] = module["b"] = b
    models.append(unstructured(0, ROUTE, densities={"heads": 1}))
"""


@pytest.mark.parametrize("route", ROUTES)
def test_models_made_in_a_loop(route):
    module = {}
    names = {"np": np, "pd": pd, "functools": functools, "unstructured": unstructured}
    names |= {"settings": types.SimpleNamespace(), "module": module}
    names["helper"] = eval("lambda: b", module)
    exec(LOOP.replace("ROUTE", ROUTES[route]), names)
    first, last = names["models"]
    assert last.equilibrium().total == approx(4)
    if route in COPIED:
        assert first.equilibrium().total == approx(2)
    else:
        for ask in first.equilibrium, lambda: first.at(heads=1), lambda: first.project([1], 1):
            with pytest.raises(ipm.ModelError, match="has changed"):
                ask()


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.replace_trait(n=50),
        lambda model: model.eviction().d_lambda,
        lambda model: model.eviction().advice,
        lambda model: ipm.simulate(model, model.stable_distribution * 10, 1),
        ipm.mesh_convergence,
    ],
)
@pytest.mark.parametrize("part", ["fecundity", "growth"])
def test_whatever_evaluates_the_functions_again_notices_a_change(ask, part):
    threshold = [9.0]
    parts = {
        "fecundity": lambda size: 0.3 + (size > threshold[0]),
        "growth": lambda size: stats.norm(2.5 + 0.5 * size, 0.4 + 0.1 * (size > threshold[0])),
    }
    model = simple(**{part: parts[part]})
    before, threshold[0] = model.growth_rate, 9.5
    assert model.project(model.stable_distribution, 1).totals[1] == approx(before)
    with pytest.raises(ipm.ModelError, match="has changed"):
        ask(model)


def test_large_arrays_are_not_copied():
    names = {"np": np, "simple": simple, "exp": np.ones(500_000), "huge": np.ones(5_000_000)}
    tracemalloc.start()
    exec("models = [simple(fecundity=lambda size: np.exp(-size) * huge[0]) for _ in 'abcd']", names)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(names["models"]) == 4 and peak < 3e6


def either(size):
    return stats.norm(2 + 0.7 * size, 0.8) if (size < 3).all() else stats.norm(size + 0.2, 0.3)


@pytest.mark.parametrize(
    "parts",
    [
        {"growth": either},
        {"fecundity": lambda size: 0.5 if (size > 9.9).any() else 0.2},
        {"fecundity": lambda size: np.where(size > 5, 0.1 * np.max(size - 5), 0)},
        {"fecundity": lambda size: np.where(size > 9.7, size.max(), 0)},
        {"fecundity": lambda size: np.cumsum(0.01 * size)},
        {"fecundity": lambda size, n: size.mean() / (1 + n), "densities": {"n": 1}},
        {"fecundity": lambda n: 1 / (1 + n), "densities": {"n": lambda size: size / size.max()}},
    ],
)
def test_a_function_that_summarises_is_refused_wherever_that_shows(parts):
    with pytest.raises(ipm.ModelError, match="when alone"):
        simple(**parts)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_rate_is_always_refused(seed):
    rng = np.random.default_rng(seed)
    legacy = np.random.binomial
    for rate in (
        lambda size: legacy(1, 0.9999 + 0 * size),
        lambda size: rng.binomial(1, 0.5 + size / 25),
        lambda: rng.binomial(1, 0.5),
    ):
        with pytest.raises(ipm.ModelError, match="at random"):
            simple(rate)


def test_models_fits_and_results_go_through_pickle(monkshood):
    herb, crowded = (
        simple(fecundity=lambda size: 0.1 * size),
        ipm.species.platte_thistle(density_dependent=True),
    )
    fit = ipm.fit(monkshood, survival="bs(size, df=4)", families={"growth": "t"})
    years = ipm.VaryingYears([herb, simple()])
    things = [herb, crowded, ipm.species.onopordum(), ipm.IPM.from_matrix([[0, 2], [0.5, 0.1]])]
    things += [herb.stable_distribution, herb.life_expectancy, herb.elasticity(), herb.eviction()]
    things += [
        crowded.equilibrium(),
        herb.project(herb.population(5), 2),
        monkshood,
        fit,
        fit.model(),
    ]
    for thing in things:
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
    assert pickle.loads(pickle.dumps(fit.model))().growth_rate == fit.model().growth_rate
    rates = [
        each.stochastic_growth_rate(300, rng=0)
        for each in (years, pickle.loads(pickle.dumps(years)))
    ]
    assert rates[0] == rates[1]
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        assert pool.submit(operator.attrgetter("growth_rate"), herb).result() == herb.growth_rate
