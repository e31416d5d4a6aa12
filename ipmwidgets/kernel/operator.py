"""The kernel on the mesh, kept in factors.

The kernel is a sum of sub-kernels, one for each transition. Each is a rate times one small table
for each trait that changes:

    K(y, x) = Σ rate(x) · table₁(y₁, x) · table₂(y₂, x) · …

With several traits the whole matrix would be huge, so it is written out only on request. A
population is a vector with the count in each state (see space.py). The tables hold the probability
of each bin, and not a probability density, so the widths of the bins are already in K.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.checked_transitions import CheckedTransition
from ipmwidgets.kernel.factors import Axes, Factor, contract, next_axis
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.tables import NextTrait
from ipmwidgets.support.wording import listed

# The most states for which a matrix is written out. It then takes 288 MB.
MAX_DENSE = 6_000
_GIGABYTES_PER_ENTRY = 8e-9


class Operator(Protocol):
    """A square matrix A that need never be written out. The eigen-solvers take any such thing."""

    @property
    def size(self) -> int:
        """The number of rows, and of columns."""

    def forward(self, state: np.ndarray) -> np.ndarray:
        """Return A·state."""

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Return Aᵀ·values."""

    def dense(self) -> np.ndarray:
        """Return A itself."""


@dataclass(eq=False)
class SubKernel:
    """One transition on the mesh.

    Attributes
    ----------
    rate
        The survival probability or number of offspring, by the present traits on which it depends.
    tables
        For each trait that changes, the probability of each next bin, by the present traits on
        which it depends.
    next_traits
        For each trait that is drawn from a distribution, that distribution and its tails.
    mesh_faults
        A message for each distribution that is too narrow for the bins.
    """

    transition: CheckedTransition
    rate: Factor
    tables: dict[str, Factor]
    next_traits: dict[str, NextTrait]
    mesh_faults: tuple[str, ...]

    def __post_init__(self) -> None:
        self.factors = [self.rate, *self.tables.values()]
        # The axes of the target stage. A trait that stays as it is has one axis for now and next.
        traits = self.transition.target.traits
        self.target_axes: Axes = tuple(
            [next_axis(trait) if trait in self.tables else trait for trait in traits]
        )

    @property
    def mixes(self) -> bool:
        """Whether the next state is independent of the present one, as in "mixing at birth"."""
        table_axes = {axis for table in self.tables.values() for axis in table.axes}
        return table_axes == {next_axis(trait) for trait in self.transition.target.traits}

    def rates(self) -> np.ndarray:
        """Return the rate in every state, in the shape of the source stage."""
        source = self.transition.source
        return np.broadcast_to(contract([self.rate], source.traits), source.shape)

    def flows(self, values: np.ndarray, state: np.ndarray, axes: Axes) -> np.ndarray:
        """Return values(y) · K(y, x) · state(x), summed over everything but `axes`.

        `values` and `state` have one entry for each state of the model. If they are v and w,
        this is λ times the elasticity of λ to this transition.
        """
        source = self.transition.source
        target = self.transition.target
        factors = [
            Factor(source.view(state), source.traits),
            *self.factors,
            Factor(target.view(values), self.target_axes),
            *self._identities(axes),
        ]
        return contract(factors, axes)

    def dense(self) -> np.ndarray:
        """Return the matrix with a row for each target state and a column for each source state."""
        source = self.transition.source
        target = self.transition.target
        axes = (*map(next_axis, target.traits), *source.traits)
        entries = contract(self.factors + self._identities(axes), axes)
        return np.broadcast_to(entries, target.shape + source.shape).reshape(target.size, -1)

    def _identities(self, axes: Axes) -> list[Factor]:
        """Return an identity table for each unchanging trait whose next value is among `axes`."""
        target = self.transition.target
        identities = []
        for trait, bins in zip(target.traits, target.shape, strict=True):
            if trait not in self.tables and next_axis(trait) in axes:
                identities.append(Factor(np.eye(bins), (trait, next_axis(trait))))
        return identities


class Kernel:
    """A sum of sub-kernels. Every vector that it takes or gives has one entry for each state."""

    def __init__(self, space: StateSpace, sub_kernels: Iterable[SubKernel]) -> None:
        self.space = space
        self.sub_kernels = tuple(sub_kernels)
        self.size = space.size

    def forward(self, state: np.ndarray) -> np.ndarray:
        """Return K·n: the population one census later."""
        later = np.zeros(self.size)
        for sub_kernel in self.sub_kernels:
            source = sub_kernel.transition.source
            now = Factor(source.view(state), source.traits)
            arrivals = sub_kernel.transition.target.view(later)  # a view, so += changes `later`
            arrivals += contract([now, *sub_kernel.factors], sub_kernel.target_axes)
        return later

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Return Kᵀ·v: for each state, the total value of what an individual there leads to."""
        earlier = np.zeros(self.size)
        for sub_kernel in self.sub_kernels:
            source = sub_kernel.transition.source
            later = Factor(sub_kernel.transition.target.view(values), sub_kernel.target_axes)
            factors = [later, *sub_kernel.tables.values(), sub_kernel.rate]
            departures = source.view(earlier)  # a view, so += changes `earlier`
            departures += contract(factors, source.traits)
        return earlier

    def dense(self) -> np.ndarray:
        """Return the iteration matrix: columns are the state now, and rows the state next."""
        if self.size > MAX_DENSE:
            gigabytes = self.size**2 * _GIGABYTES_PER_ENTRY
            raise ModelError(
                f"A dense matrix of {self.size:,} states would take {gigabytes:,.1f} GB, "
                f"and the limit is {MAX_DENSE:,} states. Use fewer bins; the analyses themselves "
                "do not need the matrix."
            )
        matrix = np.zeros((self.size, self.size))
        for sub_kernel in self.sub_kernels:
            transition = sub_kernel.transition
            matrix[transition.target.span, transition.source.span] += sub_kernel.dense()
        return matrix

    def per_state(
        self, value: Callable[[SubKernel], np.ndarray | float] = SubKernel.rates
    ) -> np.ndarray:
        """Return, for each state, a value summed over the transitions that leave it.

        By default it is their rates: for P the probability of survival, and for F the number of
        offspring. Unlike K's column sums, these include any who are evicted.
        """
        total = np.zeros(self.size)
        for sub_kernel in self.sub_kernels:
            sub_kernel.transition.source.view(total)[...] += value(sub_kernel)
        return total

    def scaled(self, weights: np.ndarray) -> "Kernel":
        """Return K·diag(weights): the kernel with each state's column multiplied by its weight."""
        sub_kernels = []
        for sub_kernel in self.sub_kernels:
            source = sub_kernel.transition.source
            rate = Factor(sub_kernel.rates() * source.view(weights), source.traits)
            sub_kernels.append(replace(sub_kernel, rate=rate))
        return Kernel(self.space, sub_kernels)

    @property
    def mesh_faults(self) -> list[str]:
        """A message for each distribution that is too narrow for the bins."""
        return [fault for sub_kernel in self.sub_kernels for fault in sub_kernel.mesh_faults]

    def part(self, name: str | None) -> "Kernel":
        """Return one transition by its name, or all of "P" or of "F". None means everything."""
        if name is None:
            return self
        names = [sub_kernel.transition.name for sub_kernel in self.sub_kernels]
        if name in names:
            return self._only(lambda transition: transition.name == name)
        if name == "P":
            return self.survival
        if name == "F":
            return self.reproduction
        raise ModelError(
            f"There is no transition {name!r}. Choose from {listed(names)}, or 'P' or 'F'."
        )

    @property
    def survival(self) -> "Kernel":
        """P: the part of K = P + F that is survival and growth."""
        self._require_split()
        return self._only(lambda transition: transition.survives)

    @property
    def reproduction(self) -> "Kernel":
        """F: the part of K = P + F that is reproduction."""
        self._require_split()
        return self._only(lambda transition: transition.reproduces)

    def _only(self, is_wanted: Callable[[CheckedTransition], bool]) -> "Kernel":
        return Kernel(self.space, [each for each in self.sub_kernels if is_wanted(each.transition)])

    def _require_split(self) -> None:
        for sub_kernel in self.sub_kernels:
            sub_kernel.transition.require_split()
