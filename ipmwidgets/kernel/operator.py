"""The discretised kernel, kept in factors: a rate and one small table per changing trait."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution
from ipmwidgets.kernel.factors import Axes, Factor, contract, following
from ipmwidgets.kernel.rules import Rule
from ipmwidgets.kernel.space import Space
from ipmwidgets.support.wording import listed

MAX_DENSE = 6_000


class Operator(Protocol):
    """A square matrix that need never be written out."""

    @property
    def size(self) -> int: ...
    def forward(self, state: np.ndarray) -> np.ndarray: ...
    def backward(self, values: np.ndarray) -> np.ndarray: ...
    def dense(self) -> np.ndarray: ...


class Draw(NamedTuple):
    """A next trait's distribution, and how much of it lies past each limit, before any repair.

    `excess` is the probability that the mesh makes from nothing, or loses if negative. Where
    the distribution is `impossible`, everything is 0, and the transition's rate must be too.
    """

    distribution: Distribution
    below: np.ndarray
    above: np.ndarray
    excess: np.ndarray
    impossible: np.ndarray


@dataclass(frozen=True)
class Block:
    """One transition on the mesh. `rate` and the `draws` broadcast over the source stage."""

    rule: Rule
    rate: Factor
    tables: dict[str, Factor]
    draws: dict[str, Draw]
    mesh_faults: tuple[str, ...]

    @cached_property
    def arrival(self) -> Axes:
        """The target stage's axes. A trait that is kept has the same axis before and after."""
        return tuple(following(t) if t in self.tables else t for t in self.rule.target.traits)

    @cached_property
    def factors(self) -> list[Factor]:
        return [self.rate, *self.tables.values()]

    @property
    def mixes(self) -> bool:
        """Whether the next state is independent of the present one."""
        next_axes = {following(trait) for trait in self.rule.target.traits}
        return {axis for table in self.tables.values() for axis in table.axes} == next_axes

    def rates(self) -> np.ndarray:
        """The rate in every state of the source stage."""
        source = self.rule.source
        return np.broadcast_to(contract([self.rate], source.traits), source.shape)

    def flows(self, values: np.ndarray, state: np.ndarray, axes: Axes) -> np.ndarray:
        """Sum values(next) · kernel(next, now) · state(now) over everything but `axes`."""
        source, target = self.rule.source, self.rule.target
        factors = [Factor(source.view(state), source.traits), *self.factors]
        factors.append(Factor(target.view(values), self.arrival))
        return contract(factors + self._identities(axes), axes)

    def dense(self) -> np.ndarray:
        source, target = self.rule.source, self.rule.target
        axes = (*map(following, target.traits), *source.traits)
        entries = contract(self.factors + self._identities(axes), axes)
        rows = target.span.stop - target.start
        return np.broadcast_to(entries, target.shape + source.shape).reshape(rows, -1)

    def _identities(self, axes: Axes) -> list[Factor]:
        """Tables for the kept traits, needed only when their next value is asked for."""
        target = self.rule.target
        return [
            Factor(np.eye(n), (trait, following(trait)))
            for trait, n in zip(target.traits, target.shape, strict=True)
            if trait not in self.tables and following(trait) in axes
        ]


class Kernel:
    """A sum of blocks. It acts on counts per bin, so bin widths are already in its entries."""

    def __init__(self, space: Space, blocks: Iterable[Block]) -> None:
        self.space, self.blocks, self.size = space, tuple(blocks), space.size

    def forward(self, state: np.ndarray) -> np.ndarray:
        """K·n: the population one census later."""
        result = np.zeros(self.size)
        for block in self.blocks:
            source = block.rule.source
            now = Factor(source.view(state), source.traits)
            arrivals = block.rule.target.view(result)
            arrivals += contract([now, *block.factors], block.arrival)
        return result

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Kᵀ·v: what each state leads to, valued by v."""
        result = np.zeros(self.size)
        for block in self.blocks:
            source = block.rule.source
            later = Factor(block.rule.target.view(values), block.arrival)
            departures = source.view(result)
            departures += contract([later, *block.tables.values(), block.rate], source.traits)
        return result

    def dense(self) -> np.ndarray:
        if self.size > MAX_DENSE:
            raise ModelError(
                f"A dense matrix of {self.size:,} states would take {self.size**2 * 8e-9:,.1f} GB, "
                f"and the limit is {MAX_DENSE:,} states. Use fewer bins; the analyses themselves "
                "do not need the matrix."
            )
        matrix = np.zeros((self.size, self.size))
        for block in self.blocks:
            matrix[block.rule.target.span, block.rule.source.span] += block.dense()
        return matrix

    def per_state(self, value: Callable[[Block], np.ndarray | float] = Block.rates) -> np.ndarray:
        """For each state, a value summed over the blocks that leave it: by default, their rates."""
        total = np.zeros(self.size)
        for block in self.blocks:
            block.rule.source.view(total)[...] += value(block)
        return total

    def scaled(self, weights: np.ndarray) -> "Kernel":
        """The kernel with each state's column multiplied by its weight."""

        def rate(block: Block) -> Factor:
            source = block.rule.source
            return Factor(block.rates() * source.view(weights), source.traits)

        return Kernel(self.space, [replace(block, rate=rate(block)) for block in self.blocks])

    @property
    def mesh_faults(self) -> list[str]:
        return [fault for block in self.blocks for fault in block.mesh_faults]

    def part(self, name: str | None) -> "Kernel":
        """One transition by name; all of "P" or of "F"; or everything, for None."""
        names = [block.rule.name for block in self.blocks]
        if name in ("P", "F") and name not in names:
            return self.survival if name == "P" else self.reproduction
        if name is not None and name not in names:
            raise ModelError(
                f"There is no transition {name!r}. Choose from {listed(names)}, or 'P' or 'F'."
            )
        return self._where(lambda rule: name in (None, rule.name))

    @property
    def survival(self) -> "Kernel":
        """P."""
        self._check_split()
        return self._where(lambda rule: rule.survives)

    @property
    def reproduction(self) -> "Kernel":
        """F."""
        self._check_split()
        return self._where(lambda rule: rule.reproduces)

    def _where(self, wanted: Callable[[Rule], bool]) -> "Kernel":
        return Kernel(self.space, [block for block in self.blocks if wanted(block.rule)])

    def _check_split(self) -> None:
        for block in self.blocks:
            block.rule.check_split()
