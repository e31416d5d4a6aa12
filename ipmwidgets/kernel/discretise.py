"""Putting one transition on the mesh: its rate, and a table for each trait that it changes.

A *table* has the probability of each next bin (tables.py). A *factor* is an array with named axes
(factors.py). A *mesh fault* is a message that the bins are too wide for a distribution.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.factors import Axes, Factor, next_axis, squeezed
from ipmwidgets.kernel.functions import UserFunction, Values
from ipmwidgets.kernel.masks import anywhere
from ipmwidgets.kernel.mesh_checks import MeshCheck
from ipmwidgets.kernel.operator import SubKernel
from ipmwidgets.kernel.series import current_series
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.tables import NextTrait, Table, tabulate
from ipmwidgets.kernel.traits import Age


class _TableFactor(NamedTuple):
    """A `Table` whose probabilities have been made into a factor of the kernel."""

    factor: Factor
    next_trait: NextTrait
    mesh_fault: str | None


class Discretiser:
    """Makes the sub-kernels of one life cycle.

    A model with `densities` needs a new kernel at each step. So every rate and table that reads
    none of them is computed once, and kept.

    In each method, `values` has the source stage's traits on the mesh, and the densities.
    """

    def __init__(self, space: StateSpace, densities: Collection[str]) -> None:
        self._space = space
        self._densities = set(densities)
        self._kept_rates: dict[UserFunction, np.ndarray] = {}
        self._kept_tables: dict[UserFunction, _TableFactor] = {}

    def at_fixed_densities(self) -> "Discretiser":
        """Return a discretiser for the life cycle at fixed densities.

        It starts with the rates and tables that this one has kept.
        """
        linear = Discretiser(self._space, densities=())
        linear._kept_rates.update(self._kept_rates)
        linear._kept_tables.update(self._kept_tables)
        return linear

    def is_density_free(self, function: UserFunction) -> bool:
        return self._densities.isdisjoint(function.arguments)

    def sub_kernel(self, transition: CheckedTransition, values: Values) -> SubKernel:
        tables = {
            trait: self._table(transition, trait, values) for trait in transition.distributions
        }
        rate = self._rate(transition, values)

        factors = {}
        next_traits = {}
        mesh_faults = []
        for trait, table in tables.items():
            function = transition.distributions[trait]
            _check_possible_where_used(function, table.next_trait, rate, values)
            factors[trait] = table.factor
            next_traits[trait] = table.next_trait

            fault = table.mesh_fault
            if fault is None and transition.survives:
                fault = _mortality_fault(function, table.next_trait, rate, values)
            if fault is not None:
                mesh_faults.append(fault)

        for trait, class_table in transition.class_tables.items():
            if class_table.ndim == 1:
                factors[trait] = Factor(class_table, (next_axis(trait),))
            else:
                factors[trait] = Factor(class_table, (trait, next_axis(trait)))

        rate_factor = squeezed(rate, transition.source.traits)
        return SubKernel(transition, rate_factor, factors, next_traits, tuple(mesh_faults))

    def check_density_free_parts(self, transition: CheckedTransition, values: Values) -> list[str]:
        """Evaluate all of a transition that reads no density. Return its mesh faults."""
        rate = None
        if self.is_density_free(transition.rate):
            rate = self._rate(transition, values)

        mesh_faults = []
        for trait, function in transition.distributions.items():
            if not self.is_density_free(function):
                continue
            table = self._table(transition, trait, values)
            if rate is not None:
                _check_possible_where_used(function, table.next_trait, rate, values)
            elif table.next_trait.impossible.all():  # then no rate could make it usable
                function.refuse_impossible(table.next_trait.impossible, values)
            if table.mesh_fault is not None:
                mesh_faults.append(table.mesh_fault)
        return mesh_faults

    def _rate(self, transition: CheckedTransition, values: Values) -> np.ndarray:
        """Return the transition's rate, in a shape that broadcasts over its source stage."""
        if transition.rate in self._kept_rates:
            return self._kept_rates[transition.rate]

        rate = transition.rate.rate(values, most=1 if transition.survives else np.inf)
        for name, class_table in transition.class_tables.items():
            trait = self._space.traits[name]
            grows_older = class_table.ndim == 2  # and does not start again at age 0
            # The oldest die. Their table says so already, but the analyses also read the rate.
            if isinstance(trait, Age) and grows_older and not trait.absorbing:
                rate = np.where(values[name] < trait.oldest, rate, 0.0)

        if self.is_density_free(transition.rate):
            self._kept_rates[transition.rate] = rate
        return rate

    def _table(self, transition: CheckedTransition, trait: str, values: Values) -> _TableFactor:
        function = transition.distributions[trait]
        if function in self._kept_tables:
            return self._kept_tables[function]

        table = self._tabulate(transition, trait, values)
        probabilities = table.probabilities
        if trait in self._space.borders:  # the analysis of eviction adds a class past each limit
            probabilities = _with_border_classes(table, transition.survives)
        factor = _as_factor(probabilities, trait, transition.source.traits)
        result = _TableFactor(factor, table.next_trait, table.mesh_fault)

        if self.is_density_free(function):
            self._kept_tables[function] = result
        return result

    def _tabulate(self, transition: CheckedTransition, name: str, values: Values) -> Table:
        """Tabulate a trait's distribution, or reuse the table of the model built just before.

        Tables are reused only within a series of models, one for each random year (series.py).
        """
        function = transition.distributions[name]
        trait = self._space.bounded_traits[name]
        distribution = function.distribution(values)
        present = None
        if transition.survives and name in function.arguments:
            present = np.asarray(values[name])

        series = current_series()
        identity = None if series is None else distribution.identity()
        if series is None or identity is None:
            return tabulate(function, distribution, trait, values, present)

        key = (identity, trait, transition.source, transition.survives, function.arguments)
        table = series.recall(function.subject, key)
        if table is not None:
            # The earlier distribution may read an array that the user has changed since.
            return table._replace(next_trait=table.next_trait._replace(distribution=distribution))
        table = tabulate(function, distribution, trait, values, present)
        if table.mesh_fault is None:  # a fault's message quotes values that are not in the key
            series.remember(function.subject, key, table)
        return table


def _with_border_classes(table: Table, survives: bool) -> np.ndarray:
    """Add a bin at each end of a table, for survivors past the limits. Offspring there are lost."""
    below = table.next_trait.below
    above = table.next_trait.above
    if not survives:
        below = np.zeros_like(below)
        above = np.zeros_like(above)
    return np.concatenate([below[np.newaxis], table.probabilities, above[np.newaxis]])


def _as_factor(probabilities: np.ndarray, trait: str, source_traits: tuple[str, ...]) -> Factor:
    """Name a table's axes, and put the trait's now and next axes last, for a matrix product."""
    factor = squeezed(probabilities, (next_axis(trait), *source_traits))
    axes, order = _with_own_axes_last(factor.axes, trait)
    table = factor.values.transpose(order)
    if (
        table.ndim > 2
    ):  # or every product would copy it. NumPy multiplies a transposed matrix as it is
        table = np.ascontiguousarray(table)
    return Factor(table, axes)


@lru_cache(maxsize=256)
def _with_own_axes_last(axes: Axes, trait: str) -> tuple[Axes, tuple[int, ...]]:
    """Return the axes in their new order, and the position that each of them had."""
    own_axes = [axis for axis in axes if axis in (trait, next_axis(trait))]
    other_axes = [axis for axis in axes if axis not in own_axes]
    reordered = (*other_axes, *own_axes)
    return reordered, tuple(axes.index(axis) for axis in reordered)


def _check_possible_where_used(
    function: UserFunction, next_trait: NextTrait, rate: np.ndarray, values: Values
) -> None:
    """Refuse impossible parameters, except where the rate is 0, so that nobody draws from them."""
    impossible = next_trait.impossible
    if anywhere(impossible):
        # One distribution serves every value of a trait on which it does not depend.
        shared_axes = tuple(axis for axis, length in enumerate(impossible.shape) if length == 1)
        used = np.any(rate > 0, axis=shared_axes, keepdims=True)
        function.refuse_impossible(impossible & used, values)


def _mortality_fault(
    function: UserFunction, next_trait: NextTrait, survival: np.ndarray, values: Values
) -> str | None:
    check = MeshCheck(function, next_trait.distribution, next_trait.below, next_trait.above, values)
    return check.mortality_fault(survival, next_trait.mesh_error)
