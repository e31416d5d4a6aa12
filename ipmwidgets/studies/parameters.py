"""How a result responds to each parameter of a model function."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.analysis.states import margin
from ipmwidgets.errors import MeshWarning, ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.traits import bin_width
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    check_parameters,
    defaults,
    require_repeatable,
    result_function,
)
from ipmwidgets.support.progress import progress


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
    something other than λ, and `parameters` replace the function's defaults. A parameter that is
    itself a function, such as a survival curve, is changed by adding to what it gives.

    With ``by="size"``, or another trait or "stage", the table has instead a column for each
    parameter: the sensitivity to changing it for individuals of one size only, per unit of size.
    """
    names = [names] if isinstance(names, str) else names
    by = None if "by" in defaults(build) else parameters.pop("by", None)
    if by is not None and result != "growth_rate":
        raise ModelError("Only the sensitivity of λ can be split by a trait. Leave out the result.")
    values = check_parameters(build, [*parameters]) | parameters
    check_parameters(build, [*parameters, *(names or [])])
    measure, base = result_function(result), build(**parameters)
    level, rows, curves = float(measure(base)), {}, {}
    require_repeatable(level, float(measure(build(**parameters))))
    wanted = names or [name for name, value in values.items() if is_number(value)]
    for name in progress(wanted, "Sensitivities", len(wanted)):
        value: Any = values.get(name)
        if not is_number(value) and not callable(value):
            raise ModelError(f"{name} is {value!r}. Give it a number to take the derivative at.")
        around = nearby(build, parameters, name, value)
        if names is None and (not around or _sets_mesh(value, around)):
            continue
        if not around:
            raise ModelError(f"No value of {name} near {value} makes a model, so it has no slope.")
        around[0] = base
        low, high = min(around), max(around)
        if by is not None:
            curves[name] = _by(base, around[low], around[high], by, name) / (high - low)
            continue
        slope = (float(measure(around[high])) - float(measure(around[low]))) / (high - low)
        size = value if is_number(value) else np.nan
        rows[name] = (size, slope, slope * size / level + 0 if level else np.nan)
    if by is not None:
        return pd.DataFrame(curves).rename_axis(columns="parameter")
    table = pd.DataFrame.from_dict(rows, "index", float, ["value", "sensitivity", "elasticity"])
    return table.rename_axis("parameter")


def nearby(build: Build, parameters: Mapping[str, Any], name: str, value: Any) -> dict[float, IPM]:
    """The models a small step to each side, where they are valid, by the size of that step."""
    step, models = 1e-7 if callable(value) else 1e-5 * abs(value) or 1e-7, {}
    for change in -step, step:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MeshWarning)  # already given for the base model
                models[change] = build(**{**parameters, name: _plus(value, change)})
        except (ValueError, TypeError):
            continue
    return models


def _plus(value: Any, change: float) -> Any:
    if not callable(value):
        return value + change
    return functools.wraps(value)(lambda *given, **named: value(*given, **named) + change)


def _sets_mesh(value: float, around: dict[float, IPM]) -> bool:
    """Whether the nudged value is itself a limit, floor or ceiling of the model that it made."""
    return all(
        any(value + step in vars(trait).values() for trait in getattr(model, "traits", {}).values())
        for step, model in around.items()
    )


def _by(base: IPM, low: IPM, high: IPM, by: str, name: str) -> pd.Series:
    """Each state's part of v·δK·w."""
    space, (_, right, left, _) = internals(base).space, internals(base).eigen_for_sensitivities()
    if not all(space.same_states(internals(model).space) for model in (low, high)):
        raise ModelError(f"{name} moves the mesh, so it has no effect at any one size.")
    change = right * (internals(high).kernel.backward(left) - internals(low).kernel.backward(left))
    parts = margin(space, change, by)
    return parts if by == "stage" else parts / bin_width(space.traits[by])
