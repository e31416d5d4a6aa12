"""What varies within a published model: its sets of parameters, and its random environment.

Some papers fit separate parameters for each year, site or treatment. PADRINO writes their formulas
once, with an index in the names: ``s_yr`` stands for s_2004, s_2005 and so on. The table
ParSetIndices lists the levels of each index. A parameter set is a combination of one level from
each index.

Other papers draw some quantities at random each year. The table EnvironmentalVariables says how.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.padrino.evaluation import Constant, are_numbers, list_constants
from ipmwidgets.padrino.expressions import Node
from ipmwidgets.padrino.syntax import parse
from ipmwidgets.padrino.tables import Row

# The level of each index in one parameter set, such as {"site": "north", "yr": "2004"}.
Levels = dict[str, str]
# A function that draws one year's values of some variables, by name.
Sampler = Callable[[np.random.Generator], dict[str, float]]

# Indices multiply, so a few short rows of a damaged table could ask for billions of sets.
_MAX_SETS = 2000


# Parameter sets


def read_parameter_sets(rows: list[Row]) -> dict[str, Levels]:
    """Return a model's parameter sets, from its rows of ParSetIndices.

    There is a set for every combination of levels, except those listed in the column drop_levels.
    Its name is its levels joined by underscores, such as "north_2004".
    """
    if not rows:
        return {}

    levels_by_index = {}
    dropped = set()
    for row in rows:
        # The column "vr_expr_name" has the index. The column "range" has its levels as R code, such
        # as 2004:2012, which `list_constants` expands into a list.
        constants = list_constants(parse(row["range"]), max_length=_MAX_SETS)
        levels_by_index[row["vr_expr_name"]] = [_level_name(level) for level in constants]
        dropped |= {name.strip() for name in row["drop_levels"].split(";")}

    n_combinations = math.prod(len(levels) for levels in levels_by_index.values())
    if not 0 < n_combinations <= _MAX_SETS:
        raise ModelError(f"It must have from 1 to {_MAX_SETS:,} parameter sets.")

    parameter_sets = {}
    for combination in itertools.product(*levels_by_index.values()):
        name = "_".join(combination)
        if name not in dropped:
            parameter_sets[name] = dict(zip(levels_by_index, combination, strict=True))
    return parameter_sets


def _level_name(level: Constant) -> str:
    """Write a level as it appears in the names of parameters: 2004, and not 2004.0."""
    if isinstance(level, str):
        return level
    return f"{level:.12g}"


# The random environment


class Environment(NamedTuple):
    """A model's environmental variables. Formulas read them just as they read parameters."""

    means: dict[str, float]  # the mean of each variable, or its value if it is not random
    samplers: list[Sampler]  # between them, these draw all the variables that are random


class _RandomVariable(NamedTuple):
    """A variable that is drawn each year. A multivariate one has a name for each entry."""

    means: dict[str, float]
    sampler: Sampler


def read_environment(rows: list[Row]) -> Environment:
    """Return a model's environment, from its rows of EnvironmentalVariables.

    A row of the type "Parameter" is a constant, or a list of constants. Any other row is a random
    variable, such as ``Norm(rain_mean, rain_sd)``, whose arguments may name those constants.

    Every row has its name in the column vr_expr_name. A constant's value is in env_range, and the
    call that draws a random variable is in env_function.
    """
    constant_rows = [row for row in rows if row["model_type"] == "Parameter"]
    random_rows = [row for row in rows if row["model_type"] != "Parameter"]

    constants = {}
    for row in constant_rows:
        constants[row["vr_expr_name"]] = list_constants(parse(row["env_range"]))

    random_means = {}
    samplers = []
    argument_names = set()
    for row in random_rows:
        call = parse(row["env_function"])
        variable = _random_variable(row["vr_expr_name"], call, constants)
        random_means.update(variable.means)
        samplers.append(variable.sampler)
        argument_names |= {part.text for part in call.parts if part.kind == "name"}

    # A constant that describes a random variable is built into its sampler. It is not offered as a
    # parameter, since changing it would change nothing.
    fixed_values = {}
    for name, values in constants.items():
        if len(values) == 1 and are_numbers(values) and name not in argument_names:
            fixed_values[name] = float(values[0])
    return Environment(fixed_values | random_means, samplers)


def _random_variable(
    name: str, call: Node, constants: dict[str, list[Constant]]
) -> _RandomVariable:
    """Interpret the call that draws a variable. Each of its arguments is a list of numbers."""
    arguments = [_numbers_in(part, constants) for part in call.parts]
    # A parsed call has the function's name as its `kind`, and the arguments as its `parts`.
    match call.kind, arguments:
        case "Norm", [[mean], [sd]]:
            return _RandomVariable({name: mean}, lambda rng: {name: rng.normal(mean, sd)})
        case "Unif", [[low], [high]]:
            middle = (low + high) / 2
            return _RandomVariable({name: middle}, lambda rng: {name: rng.uniform(low, high)})
        case "sample", [choices] if choices:
            average = float(np.mean(choices))
            return _RandomVariable({name: average}, lambda rng: {name: float(rng.choice(choices))})
        case "MVN", [means, covariances] if means and len(covariances) == len(means) ** 2:
            return _multivariate_normal(name, means, covariances)
    raise ModelError(f"The way in which its environment draws `{name}` is not supported.")


def _numbers_in(argument: Node, constants: dict[str, list[Constant]]) -> list[float]:
    """Return the numbers that an argument names or spells out, or [] if it is anything else."""
    if argument.kind == "name":
        values = constants.get(argument.text, [])
    else:
        values = list_constants(argument)
    if not are_numbers(values):
        return []
    return [float(value) for value in values]


def _multivariate_normal(
    name: str, means: list[float], covariances: list[float]
) -> _RandomVariable:
    """Make a normal vector. Its first entry is called name_1, as the parser renames name[1]."""
    entry_names = [f"{name}_{position}" for position in range(1, len(means) + 1)]
    covariance_matrix = np.reshape(covariances, (len(means), len(means)))

    def sampler(rng: np.random.Generator) -> dict[str, float]:
        drawn = rng.multivariate_normal(means, covariance_matrix)
        return dict(zip(entry_names, drawn.tolist(), strict=True))

    return _RandomVariable(dict(zip(entry_names, means, strict=True)), sampler)
