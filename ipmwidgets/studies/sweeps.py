"""How a result changes with the parameters of a model function, or with the mesh.

A *model function* takes parameters by keyword and returns a model. A *result* is something that is
computed from that model, such as λ. A parameter is *swept* if it is given several values to try.
"""

import itertools
import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sized
from typing import Any

import pandas as pd

from ipmwidgets.errors import MeshWarning, ModelError
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    Results,
    Settings,
    check_parameters,
    result_at,
    result_functions,
    single_result,
)
from ipmwidgets.studies.parameter_tables import on_one_mesh, settings_of_rows
from ipmwidgets.support.progress import progress

# A sweep of more models than this is likely to be a slip, and would run for hours.
MOST_MODELS = 1_000_000
# The numbers of bins that are tried by default, as multiples of the model's own.
_MESH_SCALES = (0.25, 0.5, 1, 2, 4)
# A continuous trait must have at least this many bins.
_FEWEST_BINS = 2


def sweep(
    build: Build,
    results: Results = "growth_rate",
    table: pd.DataFrame | None = None,
    /,
    **parameters: Any,
) -> pd.DataFrame:
    """Compute results for every combination of parameter values, or for each row of a table.

    Parameters
    ----------
    build
        A model function: it takes parameters by keyword, and returns a model.
    results
        A name such as "growth_rate", a function of the model, or a list or dict of these. Give it
        by position, since keywords go to the model function.
    table
        A DataFrame with a column for each of some parameters, such as the draws of a posterior.
        There is a model for each row. Give it by position too.
    **parameters
        A list or array of values for each parameter to sweep, and a single value for any other
        that should not have its default. A tuple is refused, since (1, 5) could mean two values or
        everything between them. Any other collection but a string is swept item by item, even a
        dict or a vector that was meant as one value. To hold such a value fixed, give it to the
        model function first, as in ``functools.partial(build, coefficients=vector)``.

    Returns
    -------
    pandas.DataFrame
        A row for each combination, indexed by the swept parameters, and a column for each result.
        With a `table`, its row labels come first in the index.

    Examples
    --------
    >>> ipm.sweep(ipm.species.platte_thistle, establishment=[0.03, 0.067]).round(3)
                   growth_rate
    establishment
    0.030                1.065
    0.067                1.310
    >>> import pandas as pd
    >>> draws = pd.DataFrame({"establishment": [0.03, 0.067], "growth_slope": [0.69, 0.69]})
    >>> ipm.sweep(ipm.species.platte_thistle, "growth_rate", draws).round(3)
       growth_rate
    0        1.065
    1        1.310
    """
    if any(isinstance(given, pd.DataFrame) for given in [results, *parameters.values()]):
        raise ModelError('Give a table by position, as in sweep(build, "growth_rate", table).')
    if table is None:
        # Refuse a name that `build` does not take, or the lack of a parameter that has no default.
        check_parameters(build, parameters)
        swept, fixed = split_values(parameters)
        rows = [fixed]
    else:
        rows = settings_of_rows(build, table, parameters)
        swept, _ = split_values(parameters, len(rows))
    functions = result_functions(results)

    def all_results(model: object) -> dict[str, object]:
        return {name: function(model) for name, function in functions.items()}

    cases = []
    for row in rows:
        for values in itertools.product(*swept.values()):
            cases.append(row | dict(zip(swept, values, strict=True)))
    if table is not None:
        cases = on_one_mesh(build, cases)
    # `result_at` gives all_results(build(**case)). A ModelError is made to name the case.
    answers = [result_at(build, case, all_results) for case in progress(cases, "Sweep", len(cases))]
    return pd.DataFrame(answers, index=_index_of_cases(table, swept))


def _index_of_cases(table: pd.DataFrame | None, swept: Mapping[str, list[object]]) -> pd.Index:
    if table is not None and not swept:
        return table.index
    levels = list(swept.values())
    names: list[object] = list(swept)
    if table is not None:
        levels.insert(0, list(table.index))
        names.insert(0, table.index.name or "row")
    index = pd.MultiIndex.from_product(levels, names=names)
    return index.get_level_values(0) if len(levels) == 1 else index


def split_values(
    parameters: Settings, table_rows: int | None = None
) -> tuple[dict[str, list[object]], Settings]:
    """Return the swept parameters with their lists of values, and the fixed ones with one each.

    If there is also a table of parameters, none need be swept.
    """
    for name, given in parameters.items():
        # `ipm.optimal_strategy` reads a tuple as (lowest, highest) and searches between the two.
        # A user may mean the same here, where only those two values would be tried.
        if isinstance(given, tuple):
            raise ModelError(
                f"{name}={given} could be a range or some values. Write the values as a list, or "
                "as np.linspace(lowest, highest, how_many)."
            )

    # The values to sweep become lists only after they are counted. Something like range(10**12)
    # knows its length, but would not fit in memory as a list.
    swept_as_given: dict[str, Collection[object]] = {}
    fixed = {}
    for name, given in parameters.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            fixed[name] = given
        elif isinstance(given, Collection):
            swept_as_given[name] = given
        else:  # a generator may never end, so take only enough to see that it passes the limit
            swept_as_given[name] = list(itertools.islice(given, MOST_MODELS + 1))

    model_count = _count_combinations(swept_as_given) * (table_rows or 1)
    if model_count > MOST_MODELS:
        raise ModelError(
            f"These values make {model_count:,} models, and the limit is {MOST_MODELS:,}. "
            "Give fewer."
        )
    if model_count == 0 or not (swept_as_given or table_rows):
        raise ModelError("Give the values to try, as in establishment=np.linspace(0.01, 0.1, 10).")
    swept = {name: list(values) for name, values in swept_as_given.items()}
    return swept, fixed


def _count_combinations(swept: Mapping[str, Sized]) -> int:
    return math.prod(len(values) for values in swept.values())


def mesh_convergence(
    model: IPM,
    n: Iterable[int] | None = None,
    *,
    trait: str | None = None,
    result: Result = "growth_rate",
) -> pd.DataFrame:
    """Recompute λ with other numbers of bins, to see whether the mesh is fine enough.

    Parameters
    ----------
    model
        The model to check.
    n
        The numbers of bins to try. By default they are a quarter, a half, one, two and four times
        the number of bins that the trait has in `model`.
    trait
        The continuous trait whose bins change. By default it is the model's first `Continuous` or
        `Integer` trait. An `Integer` has no mesh to refine, so if one comes first, name the trait.
    result
        What to compute in place of λ: a name such as "net_reproductive_rate", or a function of the
        model.

    Returns
    -------
    pandas.DataFrame
        A row for each number of bins. It has the result, its `difference` from that of the finest
        mesh, and whether the mesh is `too_coarse`, meaning that it would give a MeshWarning.

    Examples
    --------
    >>> ipm.mesh_convergence(ipm.species.platte_thistle(), n=[5, 100, 500]).round(4)
         growth_rate  difference  too_coarse
    n
    5         1.3113      0.0016        True
    100       1.3097      0.0000       False
    500       1.3096      0.0000       False
    """
    if not isinstance(model, IPM):
        raise ModelError("mesh_convergence needs a model: call its function, as in `thistle()`.")
    # This refuses a name that the model lacks, and turns None into the default trait's name.
    name = internals(model).space.trait_name(trait)
    trait_definition = model.traits[name]
    if not isinstance(trait_definition, Continuous):
        raise ModelError(f"{name!r} has no mesh to refine. Name a continuous trait.")
    if n is None:
        n = [max(_FEWEST_BINS, round(trait_definition.n * scale)) for scale in _MESH_SCALES]
    column, measure = single_result(result)

    rows = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MeshWarning)  # the table reports them
        for bins in progress(sorted(set(n)), "Meshes"):
            refined = model.replace_trait(name, n=bins)
            value = measure(refined)
            # `linear` is the model itself or, if it depends on density, the model at equilibrium
            # (or when rare, if it cannot persist). Its kernel's `mesh_faults` has a message for
            # each distribution that is too narrow for the bins.
            too_coarse = bool(internals(refined).linear.kernel.mesh_faults)
            rows[bins] = (value, too_coarse)
    if not rows:
        raise ModelError("Give the numbers of bins to try, as in n=[25, 50, 100].")

    table = pd.DataFrame.from_dict(rows, orient="index", columns=[column, "too_coarse"])
    on_finest_mesh = table[column].iloc[-1]
    table.insert(1, "difference", table[column] - on_finest_mesh)
    return table.rename_axis("n")
