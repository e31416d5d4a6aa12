"""How a result changes with the parameters of a model function, or with the mesh."""

import itertools
import math
import warnings
from collections.abc import Iterable, Sized
from typing import Any

import pandas as pd

from ipmwidgets.errors import MeshWarning, ModelError
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    Results,
    built_with,
    check_parameters,
    result_functions,
)
from ipmwidgets.support.progress import progress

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
    name = internals(model).space.trait_name(trait)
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
            rows[bins] = measure(refined), bool(internals(refined).linear.kernel.mesh_faults)
    if not rows:
        raise ModelError("Give the numbers of bins to try, as in n=[25, 50, 100].")
    table = pd.DataFrame.from_dict(rows, "index", columns=[column, "too_coarse"]).rename_axis("n")
    table.insert(1, "difference", table[column] - table[column].iloc[-1])
    return table
