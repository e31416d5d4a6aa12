"""How a result changes with the parameters of a model function, or with the mesh."""

import itertools
import math
import warnings
from collections.abc import Iterable, Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.errors import MeshWarning, ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.model import IPM
from ipmwidgets.progress import progress
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    Results,
    built_with,
    check_parameters,
    require_repeatable,
    result_function,
    result_functions,
)

MOST_MODELS = 1_000_000


def sweep(build: Build, results: Results = "growth_rate", /, **parameters: Any) -> pd.DataFrame:
    """Compute results for every combination of parameter values.

    A list or array is swept, and becomes the index of the table; a single value is held fixed.
    `results` is a name such as "growth_rate", a function of the model, or a list or dict of these.

    Returns a table with a row for each combination and a column for each result.

    >>> ipm.sweep(ipm.species.platte_thistle, establishment=[0.03, 0.067]).shape
    (2, 1)
    """
    check_parameters(build, parameters)
    functions = result_functions(results)
    swept, fixed = split_values(parameters)
    combinations = itertools.product(*swept.values())
    rows = [
        built_with(
            build,
            fixed | dict(zip(swept, values, strict=True)),
            lambda model: {name: function(model) for name, function in functions.items()},
        )
        for values in progress(combinations, "Sweep", math.prod(map(len, swept.values())))
    ]
    index = pd.MultiIndex.from_product(list(swept.values()), names=list(swept))
    return pd.DataFrame(rows, index if len(swept) > 1 else index.get_level_values(0))


def split_values(parameters: dict[str, Any]) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """Separate the parameters that have many values from those that have one."""
    for name, values in parameters.items():
        if isinstance(values, tuple):
            raise ModelError(
                f"{name}={values} could be a range or some values. Write the values as a list, or "
                "as np.linspace(lowest, highest, how_many)."
            )
    many = {
        name: values
        if isinstance(values, Sized)
        else list(itertools.islice(values, MOST_MODELS + 1))
        for name, values in parameters.items()
        if isinstance(values, Iterable) and not isinstance(values, str)
    }
    if (models := math.prod(map(len, many.values()))) > MOST_MODELS:
        raise ModelError(
            f"These values make {models:,} models, and the limit is {MOST_MODELS:,}. Give fewer."
        )
    swept = {name: list(values) for name, values in many.items()}
    if not swept or not all(swept.values()):
        raise ModelError("Give the values to try, as in establishment=np.linspace(0.01, 0.1, 10).")
    return swept, {name: value for name, value in parameters.items() if name not in swept}


def parameter_sensitivity(
    build: Build,
    names: Sequence[str] | str | None = None,
    result: Result = "growth_rate",
    /,
    **parameters: Any,
) -> pd.DataFrame:
    """Return the sensitivity and elasticity of λ to each parameter of a model function.

    The sensitivity is ∂λ/∂p, by central differences, and the elasticity is (p / λ)·∂λ/∂p. Without
    `names`, every numeric parameter is taken that does not set the mesh. `result` may name
    something other than λ, and `parameters` replace the function's defaults.
    """
    names = [names] if isinstance(names, str) else names
    values = check_parameters(build, [*parameters]) | parameters
    check_parameters(build, [*parameters, *(names or [])])
    measure, base = result_function(result), build(**parameters)
    level, rows = float(measure(base)), {}
    require_repeatable(level, float(measure(build(**parameters))))
    wanted = names or [name for name, value in values.items() if is_number(value)]
    for name in progress(wanted, "Sensitivities", len(wanted)):
        value: Any = values.get(name)
        if not is_number(value):
            raise ModelError(f"{name} is {value!r}. Give it a number to take the derivative at.")
        nearby = _nearby(build, parameters, name, value)
        if names is None and (not nearby or _sets_mesh(nearby)):
            continue
        if not nearby:
            raise ModelError(f"No value of {name} near {value} makes a model, so it has no slope.")
        points = {value: level} | {x: float(measure(model)) for x, model in nearby.items()}
        low, high = min(points), max(points)
        slope = (points[high] - points[low]) / (high - low)
        rows[name] = (value, slope, slope * value / level + 0 if level else np.nan)
    table = pd.DataFrame.from_dict(rows, "index", float, ["value", "sensitivity", "elasticity"])
    return table.rename_axis("parameter")


def _sets_mesh(nearby: dict[float, IPM]) -> bool:
    """Whether the nudged value is itself a limit, floor or ceiling of the model that it made."""
    return all(
        any(value in vars(trait).values() for trait in getattr(model, "traits", {}).values())
        for value, model in nearby.items()
    )


def _nearby(build: Build, parameters: dict[str, Any], name: str, value: Any) -> dict[float, IPM]:
    """The models a small step to each side, where they are valid."""
    step, models = 1e-5 * abs(value) or 1e-7, {}
    for x in value - step, value + step:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MeshWarning)  # already given for the base model
                models[x] = build(**parameters | {name: x})
        except (ValueError, TypeError):
            continue
    return models


def mesh_convergence(
    model: IPM,
    n: Iterable[int] | None = None,
    *,
    trait: str | None = None,
    result: Result = "growth_rate",
) -> pd.DataFrame:
    """Recompute λ with other numbers of bins: by default a quarter to four times the present.

    Returns a table with λ, its `difference` from that of the finest mesh, and whether the mesh is
    `too_coarse`, meaning that it would give a MeshWarning.
    """
    if not isinstance(model, IPM):
        raise ModelError("mesh_convergence needs a model: call its function, as in `thistle()`.")
    name = model._cycle.space.trait(trait)
    described = model.traits[name]
    if not isinstance(described, Continuous):
        raise ModelError(f"{name!r} has no mesh to refine. Name a continuous trait.")
    if n is None:
        n = [max(2, round(described.n * scale)) for scale in (0.25, 0.5, 1, 2, 4)]
    ((column, measure),) = result_functions(result).items()
    rows = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MeshWarning)  # the table reports them
        for bins in progress(sorted(set(n)), "Meshes"):
            refined = model.replace_trait(name, n=bins)
            rows[bins] = measure(refined), bool(refined._linear._kernel.mesh_faults)
    if not rows:
        raise ModelError("Give the numbers of bins to try, as in n=[25, 50, 100].")
    table = pd.DataFrame.from_dict(rows, "index", columns=[column, "too_coarse"]).rename_axis("n")
    table.insert(1, "difference", table[column] - table[column].iloc[-1])
    return table
