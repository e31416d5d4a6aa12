"""A value that changes after a model is built is noticed, at whatever density it acts."""

import pickle
import sys
import types

import numpy as np
import pandas as pd
import pytest
from life_cycles import simple, unstructured
from pytest import approx
from scipy import stats

import ipmwidgets as ipm

NOTEBOOK = """
import dataclasses, typing
def crowded(b, heads): return 1 / (1 + b * np.maximum(heads - 50_000, 0) / 10_000)
class Settings:
    shared = [0.1]
    def __init__(self): self.values, self.b = [0.1], 0.1
    def births(self, heads): return crowded(self.values[0], heads)
    def __call__(self, heads): return crowded(self.b, heads)
    def from_global(self, heads): return crowded(b, heads)
class Child(Settings):
    def births(self, heads): return 2 * super().births(heads) - crowded(0.1, heads)
@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    values: list
class Pair(typing.NamedTuple):
    values: list
b, own, child, frozen, pair = 0.1, Settings(), Child(), Frozen([0.1]), Pair([0.1])
values, table = [0.1], pd.DataFrame({"b": [0.1]})
nested = types.SimpleNamespace(sites={"north": [np.array([0.1])]})
vectorized = np.vectorize(lambda heads: crowded(b, heads))
"""
# The rate of reproduction, and the statement that changes b from 0.1 to 1.
ROUTES = [
    ("lambda heads: crowded(own.values[0], heads)", "own.values[0] = 1"),
    ("lambda heads: crowded(own.b, heads)", "own.b = 1"),
    ("lambda heads: crowded(values[-1], heads)", "values.append(1)"),
    ("lambda heads: crowded(own.shared[0], heads)", "Settings.shared = [1]"),
    ("lambda heads: crowded(Settings.shared[0], heads)", "Settings.shared[0] = 1"),
    ("lambda heads: crowded(frozen.values[0], heads)", "frozen.values[0] = 1"),
    ("lambda heads: crowded(pair.values[0], heads)", "pair.values[0] = 1"),
    ("lambda heads: crowded(table.b[0], heads)", "table.loc[0, 'b'] = 1"),
    ("lambda heads: crowded(nested.sites['north'][0][0], heads)", "nested.sites['north'][0][0]=1"),
    ("lambda heads: crowded(config.b, heads)", "config.b = 1"),
    ("lambda heads: crowded(imported(), heads)", "config.b = 1"),
    ("lambda heads: vectorized(heads)", "b = 1"),
    ("own.births", "own.values[0] = 1"),
    ("own.from_global", "b = 1"),
    ("own", "own.b = 1"),
    ("child.births", "child.values[0] = 0.11"),
]


def notebook(rate, monkeypatch):
    """Return a model whose equilibrium is 150,000, and the variables that it was made from."""
    config = types.ModuleType("config")
    exec("b = 0.1\ndef imported(): return b", vars(config))
    module = types.ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", module)  # a dataclass looks for its module
    names = vars(module)
    names |= {"np": np, "pd": pd, "types": types, "config": config, "imported": config.imported}
    exec(NOTEBOOK, names)
    return unstructured(0.5, eval(rate, names), densities={"heads": 1}), names


@pytest.mark.parametrize(("rate", "change"), ROUTES)
def test_a_change_that_shows_only_above_a_threshold(rate, change, monkeypatch):
    model, names = notebook(rate, monkeypatch)
    assert model.project([150_000], 2).totals.tolist() == approx([150_000] * 3)
    exec(change, names)
    for ask in (
        model.equilibrium,
        lambda: model.at(heads=60_000),
        lambda: model.project([40_000], 5),
        lambda: ipm.simulate(model, [60_000], 1, rng=0),
        lambda: ipm.VaryingYears([model]).project([40_000], 5, runs=2, rng=0),
    ):
        with pytest.raises(ipm.ModelError, match=r"^The rate of 'births' no longer gives"):
            ask()
    assert model.project([100], 2).totals.tolist() == approx([100, 150, 225])


def test_a_change_to_something_else_or_one_that_is_undone_is_no_error(monkeypatch):
    model, names = notebook("own.births", monkeypatch)
    exec("own.b = 7; own.values[0] = 1; own.values = [0.1]", names)
    assert model.equilibrium().total == approx(150_000)


def test_variants_and_pickles_remember_the_original():
    slope = [0.0]

    def growth(size, heads):
        return stats.norm(2 + 0.5 * size - slope[0] * (heads > 1e6), 0.5)

    model = simple(growth=growth, densities={"heads": 1})
    held = model.at(heads=2e6)
    untouched = pickle.loads(pickle.dumps(model))
    slope[0] = 1
    assert untouched.at(heads=2e6).growth_rate == held.growth_rate
    for ask in (
        lambda: held.replace_trait(n=50),
        lambda: model.replace_trait(n=50).at(heads=2e6),
        lambda: pickle.loads(pickle.dumps(model)).at(heads=2e6),
    ):
        with pytest.raises(ipm.ModelError, match="has changed"):
            ask()
