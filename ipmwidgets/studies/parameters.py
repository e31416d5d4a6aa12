"""How a result responds to each parameter of a model function.

The sensitivity of λ to a parameter p is ∂λ/∂p, which derivatives.py finds. The elasticity is
(p / λ) · ∂λ/∂p.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.analysis.marginals import margin
from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.traits import bin_width
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.derivatives import Adjustable, Derivative, ResponseCurve
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    Settings,
    all_parameters,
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

    The sensitivity is ∂λ/∂p, by central differences, and the elasticity is (p / λ)·∂λ/∂p. Give the
    first three arguments by position, since keywords go to the model function. Where the result
    jumps or has a corner there is no derivative, and the answer is NaN, with a warning.

    Parameters
    ----------
    build
        A model function: it takes parameters by keyword, and returns a model.
    names
        The parameters to study. By default they are all the numbers that do not set the mesh. One
        that is itself a function, such as a survival curve, is changed by adding to what it gives.
    result
        What to study in place of λ: a name such as "net_reproductive_rate", or a function of the
        model.
    **parameters
        Values that replace the function's defaults. The keyword `by` is special, unless the
        function has a parameter of that name: ``by="size"``, or another trait or "stage", asks for
        the sensitivity of λ to a change that affects individuals of one size only.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, with its `value`, `sensitivity` and `elasticity`. With `by`, it
        has instead a row for each size and a column for each parameter, and holds sensitivities
        per unit of size.

    Examples
    --------
    A rise of 1% in the establishment of seeds raises λ by about 0.27%:

    >>> thistle = ipm.species.platte_thistle
    >>> ipm.parameter_sensitivity(thistle, ["establishment"]).round(3)
                   value  sensitivity  elasticity
    parameter
    establishment  0.067        5.302       0.271
    """
    if isinstance(names, str):
        names = [names]
    by = None
    if "by" not in defaults(build):
        by = parameters.pop("by", None)
    if by is not None and result != "growth_rate":
        raise ModelError("Only the sensitivity of λ can be split by a trait. Leave out the result.")
    values = all_parameters(build, parameters)
    if names:
        check_parameters(build, [*parameters, *names])

    measure = result_function(result)
    model = build(**parameters)
    baseline = float(measure(model))
    require_repeatable(baseline, float(measure(build(**parameters))))

    wanted = names or [name for name, value in values.items() if is_number(value)]
    rows = {}
    curves = {}
    for name in progress(wanted, "Sensitivities", len(wanted)):
        value = _adjustable_value(values, name)
        curve = ResponseCurve(build, parameters, name, value)
        nearby = curve.nearby_models()
        # Unless the user named them, pass over whole numbers such as `n`, and the mesh's limits.
        if names is None and (not nearby or _sets_mesh(values[name], nearby)):
            continue
        if not nearby:
            raise ModelError(f"No value of {name} near {value} makes a model, so it has no slope.")

        derivative = curve.derivative(measure, model)
        if derivative is None:
            warn(
                f"There is no derivative with respect to {name}: the result jumps here, or has a "
                "corner, as it does at a threshold or for a whole number. Its sensitivity is given "
                "as NaN. Use ipm.sweep to see the effect of a larger change."
            )
        if by is None:
            slope = np.nan if derivative is None else derivative.slope
            rows[name] = _table_row(value, slope, baseline)
        elif derivative is None:
            curves[name] = np.nan * model.stable_distribution.by(by)
        else:
            curves[name] = _sensitivity_by_trait(model, derivative, by, name)

    if by is not None:
        return pd.DataFrame(curves).rename_axis(columns="parameter")
    columns = ["value", "sensitivity", "elasticity"]
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float, columns=columns)
    return table.rename_axis("parameter")


def _adjustable_value(values: Settings, name: str) -> Adjustable:
    value = values.get(name)
    if not is_number(value) and not callable(value):
        raise ModelError(f"{name} is {value!r}. Give it a number to take the derivative at.")
    return values[name]


def _table_row(value: Adjustable, sensitivity: float, baseline: float) -> list[float]:
    """Return a parameter's value, sensitivity and elasticity. `baseline` is the result itself."""
    if callable(value):  # a function has no one value, and so no elasticity
        return [np.nan, sensitivity, np.nan]
    if baseline == 0:
        return [value, sensitivity, np.nan]
    elasticity = sensitivity * value / baseline
    return [value, sensitivity, elasticity + 0]  # adding 0 turns −0.0 into 0.0


def _sets_mesh(value: float, nearby: Mapping[float, IPM]) -> bool:
    """Return whether a parameter is itself a limit, floor or ceiling of a trait.

    If it is, then each changed value turns up exactly among the settings of its model's traits.
    """
    for change, model in nearby.items():
        traits = getattr(model, "traits", {})  # the function may build something other than an IPM
        if not any(value + change in vars(trait).values() for trait in traits.values()):
            return False
    return True


def _sensitivity_by_trait(model: IPM, derivative: Derivative, by: str, name: str) -> pd.Series:
    """Split the sensitivity of λ to the parameter `name` among the bins of a trait, or the stages.

    With ⟨v, w⟩ = 1, a small change δK in the kernel changes λ by v·δK·w. That is a sum over the
    present states x, and the term for each is w(x) · (δKᵀ·v)(x).
    """
    space = internals(model).space
    # This has w as `right` and v as `left`. It is an error if λ is a repeated eigenvalue.
    eigen = internals(model).eigen_for_sensitivities()
    below = internals(derivative.below)
    above = internals(derivative.above)
    if not (space.same_states(below.space) and space.same_states(above.space)):
        raise ModelError(f"{name} moves the mesh, so it has no effect at any one size.")

    # `kernel.backward(v)` is Kᵀ·v, and `margin` sums over the states in each bin or stage.
    change_in_value = above.kernel.backward(eigen.left) - below.kernel.backward(eigen.left)
    change_in_lambda = margin(space, eigen.right * change_in_value, by)
    if by != "stage":
        change_in_lambda = change_in_lambda / bin_width(space.traits[by])
    return change_in_lambda / derivative.distance
