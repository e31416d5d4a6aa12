"""What varies within a published model: its sets of parameters, and its random environment."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.padrino.syntax import Node, listing, parse
from ipmwidgets.padrino.tables import Row

Sampler = Callable[[np.random.Generator], dict[str, float]]
_MOST_SETS = 2000


def parameter_sets(rows: list[Row]) -> dict[str, dict[str, str]]:
    """Each set by name, with the level of each index."""
    if not rows:
        return {}
    levels = {row["vr_expr_name"]: listing(parse(row["range"]), _MOST_SETS) for row in rows}
    if not 0 < math.prod(map(len, levels.values())) <= _MOST_SETS:
        raise ModelError(f"It must have from 1 to {_MOST_SETS:,} parameter sets.")
    dropped = {each.strip() for row in rows for each in row["drop_levels"].split(";")}
    words = ([x if isinstance(x, str) else f"{x:.12g}" for x in each] for each in levels.values())
    sets = {"_".join(at): dict(zip(levels, at, strict=True)) for at in itertools.product(*words)}
    return {name: at for name, at in sets.items() if name not in dropped}


def environment(rows: list[Row]) -> tuple[dict[str, float], list[Sampler]]:
    """The mean of each variable, and what draws those that are random."""
    fixed = [row for row in rows if row["model_type"] == "Parameter"]
    constants = {row["vr_expr_name"]: listing(parse(row["env_range"])) for row in fixed}
    means = {k: v[0] for k, v in constants.items() if len(v) == 1 and isinstance(v[0], float)}
    drawn, samplers = dict[str, float](), []
    for row in (row for row in rows if row not in fixed):
        mean, sampler = _variable(row["vr_expr_name"], parse(row["env_function"]), constants)
        drawn |= mean
        samplers.append(sampler)
    used = {
        part.value for row in rows if row not in fixed for part in parse(row["env_function"]).parts
    }
    return {k: v for k, v in means.items() if k not in used} | drawn, samplers


def _variable(
    name: str, tree: Node, constants: dict[str, list[Any]]
) -> tuple[dict[str, float], Sampler]:
    given = [constants.get(p.value, []) if p.kind == "name" else listing(p) for p in tree.parts]
    counts = [len(each) * all(isinstance(x, float) for x in each) for each in given]
    if tree.kind == "MVN" and len(counts) == 2 and 0 < counts[0] ** 2 == counts[1]:
        names = [f"{name}_{i + 1}" for i in range(counts[0])]
        covariance = np.reshape(given[1], (counts[0], -1))
        return dict(zip(names, given[0], strict=True)), lambda rng: dict(
            zip(names, rng.multivariate_normal(given[0], covariance).tolist(), strict=True)
        )
    if tree.kind == "sample" and len(counts) == 1 and counts[0]:
        return {name: float(np.mean(given[0]))}, lambda rng: {name: float(rng.choice(given[0]))}
    if tree.kind in ("Norm", "Unif") and counts == [1, 1]:
        (a,), (b,) = given
        if tree.kind == "Norm":
            return {name: a}, lambda rng: {name: rng.normal(a, b)}
        return {name: (a + b) / 2}, lambda rng: {name: rng.uniform(a, b)}
    raise ModelError(f"The way in which its environment draws `{name}` is not supported.")
