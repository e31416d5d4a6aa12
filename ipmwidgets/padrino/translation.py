"""Translating one model's rows of PADRINO into a trait, stages and transitions.

Each kernel takes the same path. Its formula is parsed, the vital rates are substituted into it, and
it is split into terms of the form rate × distribution. Every term becomes one transition.

A "state" is PADRINO's word for either the continuous trait or a discrete stage, such as a seed
bank. "Stored" means as given in the database. A term's `density` is the formula for the probability
density of the next size, and is None if the term does not depend on the next size.

Some models have a parameter set for each year, site or treatment. Their names hold an index, such
as yr in s_yr, and each set gives every index a level, such as 2004 (see variation.py).

PADRINO has two kinds of model, which differ in how they treat the bin width:

- A simple model has one continuous trait and no other state. Its formulas are kernels K(y, x), and
  get the width once, whether or not they write it. So a written width is read as 1.
- A general model may have discrete stages too. Its formulas are the entries of the matrix, just as
  written. So a formula that leads to a size is divided by the width, to give K(y, x).

That width, and any sum over sizes in a formula, is always taken on the mesh that PADRINO stores.
The life cycle then stays the same when the user chooses another mesh.
"""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import NamedTuple

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival, Transition
from ipmwidgets.padrino.evaluation import Evaluator
from ipmwidgets.padrino.expressions import (
    SIZE_NEXT,
    SIZE_NOW,
    Node,
    number,
    reads_present_size,
    substitute_names,
)
from ipmwidgets.padrino.syntax import parse_definition
from ipmwidgets.padrino.tables import Row, Tables, as_number
from ipmwidgets.padrino.terms import FAMILIES, Term, split_into_terms
from ipmwidgets.padrino.variation import Levels, read_environment, read_parameter_sets
from ipmwidgets.support.hints import Numbers, Rate
from ipmwidgets.support.wording import listed

# Whatever PADRINO calls the trait, we call it "size". In a model with stages, this stage has it.
_SIZED_STAGE = "sized"
# Kernels that are named like this are taken to be survival. P is the usual name for survival and
# growth, and inBG is what a few models call the move from a size into a discrete stage of the
# biggest individuals.
_SURVIVAL_PREFIXES = ("P", "inBG")
# No model is whole without rows in each of these tables.
_ESSENTIAL_TABLES = ("StateVariables", "StateVectors", "ContinuousDomains", "IpmKernels")
# These tables give the names in formulas their meanings. A model need not use them all.
_DEFINING_TABLES = ("VitalRateExpr", "ParameterValues", "ParSetIndices", "EnvironmentalVariables")


class KernelTerm(NamedTuple):
    """One term of a kernel, with that kernel's row of the table IpmKernels."""

    kernel: Row  # the whole kernel's id, its formula, and the states that it leads from and to
    term: Term  # one rate × distribution from that formula


class _VitalRate(NamedTuple):
    """One row of the table VitalRateExpr, parsed."""

    name: str
    expression: Node
    kernel_ids: list[str]  # the kernels in which the name has this meaning


class Translation:
    """One model of the database, ready to give transitions for any values of its parameters.

    Attributes
    ----------
    trait_name
        PADRINO's name for the continuous trait.
    stored_mesh
        The trait's limits and bins, as PADRINO stores them.
    stages
        The argument `stages` of `IPM`, which is None if the model has no discrete stage.
    parameter_sets
        The levels of each parameter set, by its name. Most models have none.
    stored_values
        The value of each parameter, and the mean of each environmental variable, by PADRINO's name.
    samplers
        The functions that draw the random environment. Most models have none.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        _check_rows_are_present(tables)

        # StateVectors calls the population in a state n_<state>.
        bins_by_state = {}
        for row in tables["StateVectors"]:
            bins_by_state[row["expression"].removeprefix("n_")] = row["n_bins"]

        domains = tables["ContinuousDomains"]
        if len(domains) != 1 or domains[0]["state_variable"] not in bins_by_state:
            raise ModelError("Only models with exactly one continuous trait can be read.")
        domain = domains[0]
        self.trait_name = domain["state_variable"]
        self.stored_mesh = Continuous(
            lower=as_number(domain["lower"], "lower limit"),
            upper=as_number(domain["upper"], "upper limit"),
            n=int(as_number(bins_by_state[self.trait_name], "number of bins")),
            label=self.trait_name,
        )

        self.stages: dict[str, list[str]] | None = None
        discrete_stages = [state for state in bins_by_state if state != self.trait_name]
        if discrete_stages:
            self.stages = {_SIZED_STAGE: ["size"]}
            for stage in discrete_stages:
                self.stages[stage] = []

        states = tables["StateVariables"]
        self._is_simple = len(states) == 1 and states[0]["discrete"] == "FALSE"

        self.parameter_sets = read_parameter_sets(tables["ParSetIndices"])
        environment = read_environment(tables["EnvironmentalVariables"])
        self.samplers = environment.samplers
        self.stored_values = _read_parameters(tables["ParameterValues"]) | environment.means

        self._terms_by_set: dict[str | None, dict[str, KernelTerm]] = {}

    @property
    def _width_in_formulas(self) -> float:
        """The bin width, as the formulas see it. The module's docstring says why it may be 1."""
        return 1 if self._is_simple else self.stored_mesh.width

    # From formulas to terms

    def kernel_terms(self, parameter_set: str | None) -> dict[str, KernelTerm]:
        """Return the terms of all the kernels in a parameter set, by the name of the transition.

        A term holds its parameters by name and not by value, so each set's terms are found only
        once. `parameter_set` is None for a model that has no sets, and there are then no levels.
        """
        if parameter_set not in self._terms_by_set:
            levels = self.parameter_sets.get(parameter_set or "", {})
            kernel_terms = {}
            for kernel in self._tables["IpmKernels"]:
                kernel_terms.update(self._split_kernel(kernel, levels))
            self._terms_by_set[parameter_set] = kernel_terms
        return self._terms_by_set[parameter_set]

    def _split_kernel(self, kernel: Row, levels: Levels) -> dict[str, KernelTerm]:
        """Return one kernel's terms. The kernel F_yr gives "F", or else "F.1", "F.2" and so on."""
        kernel_id = kernel["kernel_id"]
        try:
            formula = parse_definition(kernel["formula"]).expression
            formula = substitute_names(formula, partial(self._look_up, kernel_id, levels))
            terms = split_into_terms(formula)
        except ModelError as error:
            raise ModelError(f"In the kernel {kernel_id!r}: {error}") from None

        name = "_".join(piece for piece in kernel_id.split("_") if piece not in levels)
        if len(terms) == 1:
            return {name: KernelTerm(kernel, terms[0])}
        return {
            f"{name}.{count}": KernelTerm(kernel, term) for count, term in enumerate(terms, start=1)
        }

    def _look_up(self, kernel_id: str, levels: Levels, written_name: str) -> Node:
        """Return what a name stands for, in one kernel and one parameter set."""
        name = _with_levels(written_name, levels)
        # For a trait called size, PADRINO writes x as size_1, y as size_2 and the width as d_size.
        if name == f"{self.trait_name}_1":
            return SIZE_NOW
        if name == f"{self.trait_name}_2":
            return SIZE_NEXT
        if name == f"d_{self.trait_name}":
            return number(self._width_in_formulas)
        if written_name in levels:  # an index that is used as a number, as in slope * yr
            return number(as_number(name, f"index {written_name}"))

        # Prefer a vital rate that lists this kernel, then a parameter, then any other vital rate.
        rates = [rate for rate in self._vital_rates if _with_levels(rate.name, levels) == name]
        own_rates = [rate for rate in rates if _lists_kernel(rate, kernel_id, levels)]
        if own_rates:
            rates = own_rates
        elif name in self.stored_values:
            return Node("parameter", text=name)

        expressions = {rate.expression for rate in rates}
        if not expressions:
            raise ModelError(self._not_defined_message(name))
        if len(expressions) > 1:
            raise ModelError(f"`{name}` is defined in two ways.")
        return expressions.pop()

    def _not_defined_message(self, name: str) -> str:
        message = f"`{name}` is not defined in VitalRateExpr or ParameterValues."
        empty = [table for table in _DEFINING_TABLES if not self._tables[table]]
        if empty:
            message += (
                f" The model has no rows in {listed(empty)}: restore any that it should have."
            )
        return message

    @cached_property
    def _vital_rates(self) -> list[_VitalRate]:
        rates = []
        for row in self._tables["VitalRateExpr"]:
            if row["formula"]:
                definition = parse_definition(row["formula"])
                kernel_ids = _kernel_ids(row)
                rates.append(_VitalRate(definition.name, definition.expression, kernel_ids))
        return rates

    # From terms to transitions

    def transitions(
        self, parameter_set: str | None, values: Mapping[str, float]
    ) -> dict[str, Transition]:
        """Return the argument `transitions` of `IPM`. `values` is like `stored_values`."""
        evaluator = Evaluator(values, self.stored_mesh)
        transitions = {}
        for name, kernel_term in self.kernel_terms(parameter_set).items():
            transitions[name] = self._transition(kernel_term.kernel, kernel_term.term, evaluator)
        return transitions

    def is_survival(self, kernel: Row) -> bool:
        """Guess whether a kernel is survival, and not reproduction. The database does not say.

        Whatever leaves a discrete stage, such as a seed bank, is taken to be survival.
        """
        # The column domain_start holds the state that a kernel leads from.
        leaves_discrete_stage = kernel["domain_start"] != self.trait_name
        return leaves_discrete_stage or kernel["kernel_id"].startswith(_SURVIVAL_PREFIXES)

    def _transition(self, kernel: Row, term: Term, evaluator: Evaluator) -> Transition:
        """Make one term into a transition, from the state domain_start to the state domain_end."""
        source = self._stage_name(kernel["domain_start"], kernel)
        target = self._stage_name(kernel["domain_end"], kernel)
        starts_with_size = source in (None, _SIZED_STAGE)
        ends_with_size = target in (None, _SIZED_STAGE)
        density = term.density
        if density is not None and not ends_with_size:
            raise ModelError(
                f"The kernel {kernel['kernel_id']!r} gives a size to a stage with none."
            )

        def next_size(size: Numbers | None) -> SciPyDistribution:
            return evaluator.distribution(density, size).distribution

        def rate(size: Numbers | None) -> Numbers:
            if not ends_with_size:
                return evaluator.value(term.rate, size)
            # A transition's distribution integrates to 1, so the area under the term's density is
            # moved into the rate. A named distribution, such as Norm(mean, sd), has an area of 1.
            if density is not None and density.kind in FAMILIES:
                area: Numbers = 1  # known without the cost of building the distribution
            else:
                area = evaluator.distribution(density, size).area
            return evaluator.value(term.rate, size) * area / self._width_in_formulas

        # A transition takes a function where the present size matters, and otherwise a constant.
        next_traits: dict[str, SciPyDistribution] = {}
        if ends_with_size:
            varies = starts_with_size and density is not None and reads_present_size(density)
            next_traits["size"] = next_size if varies else next_size(size=None)
        given_rate: Rate = rate if starts_with_size else float(rate(size=None))

        if self.is_survival(kernel):
            return Survival(given_rate, source=source, target=target, **next_traits)
        return Reproduction(given_rate, source=source, target=target, **next_traits)

    def _stage_name(self, state: str, kernel: Row) -> str | None:
        """Return our name for a state that a kernel starts or ends in, or None without stages."""
        if state == self.trait_name:
            return _SIZED_STAGE if self.stages else None
        if self.stages is None or state not in self.stages:
            raise ModelError(
                f"The kernel {kernel['kernel_id']!r} names {state!r}, which is none of the "
                "model's states."
            )
        return state


def _check_rows_are_present(tables: Tables) -> None:
    """Refuse a model that has lost rows, since what is left might still give a growth rate."""
    remedy = "Restore what is missing, or get the tables again."
    empty = [name for name in _ESSENTIAL_TABLES if not tables[name]]
    if empty:
        raise ModelError(f"It has no rows in the table {listed(empty)}. {remedy}")

    kernels = {row["kernel_id"] for row in tables["IpmKernels"]}
    for row in tables["VitalRateExpr"]:
        users = _kernel_ids(row)
        # One of them is enough, since a model in PADRINO lists a kernel that it never had.
        if users and kernels.isdisjoint(users):
            raise ModelError(
                f"VitalRateExpr has a rate for the kernel {users[0]!r}, which has no row in "
                f"IpmKernels. {remedy} To leave the kernel out, remove its rates too."
            )


def _kernel_ids(vital_rate: Row) -> list[str]:
    """Return the kernels that a row of VitalRateExpr lists as its users."""
    names = [name.strip() for name in vital_rate["kernel_id"].split(";")]
    return [name for name in names if name]


def _read_parameters(rows: list[Row]) -> dict[str, float]:
    values = {}
    for row in rows:
        if row["parameter_value"]:
            values[row["parameter_name"]] = as_number(row["parameter_value"], "parameter")
    return values


def _with_levels(name: str, levels: Levels) -> str:
    """Replace each index in a name with its level, so that s_yr becomes s_2004."""
    return "_".join(levels.get(piece, piece) for piece in name.split("_"))


def _lists_kernel(rate: _VitalRate, kernel_id: str, levels: Levels) -> bool:
    """Return whether a vital rate's row names this kernel among the kernels that use it."""
    listed_ids = [_with_levels(listed_id, levels) for listed_id in rate.kernel_ids]
    return _with_levels(kernel_id, levels) in listed_ids
