"""Products of small labelled arrays, summed without multiplying them out.

One step of a model with the traits size and age is

    n'(size', age') = Σ n(size, age) · rate(size, age) · growth(size, size') · ageing(age, age')

summed over size and age, where ' marks the next census. Each of the four arrays is a `Factor`, and
the sum is a tensor contraction, which is what `numpy.einsum` computes. `contract` computes the same
by a remembered sequence of matrix products, because an eigenvalue takes hundreds of steps and
einsum would plan each of them afresh.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError

# The most numbers in any one array. They take 400 MB, and a step may hold several such arrays.
MAX_ENTRIES = 50_000_000

Axes = tuple[str, ...]  # the name of each axis of an array, in order
Lengths = Mapping[str, int]  # the length of each named axis
Rearrange = Callable[[np.ndarray], np.ndarray]
Multiply = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Factor(NamedTuple):
    """An array with a name for each axis: a trait now, or a trait at the next census."""

    values: np.ndarray
    axes: Axes

    def at(self, axis: str, index: int) -> "Factor":
        """Return the slice at one position of an axis. A factor without that axis is unchanged."""
        if axis not in self.axes:
            return self
        position: list[slice | int] = [slice(None)] * self.axes.index(axis)
        position.append(index)
        return Factor(self.values[tuple(position)], without(self.axes, axis))


def next_axis(trait: str) -> str:
    """Return the name of the axis for a trait's value at the next census."""
    return trait + "'"


def without(axes: Axes, axis: str) -> Axes:
    return tuple(name for name in axes if name != axis)


def squeezed(values: np.ndarray, axes: Axes) -> Factor:
    """Make a factor of an array, without the axes of length 1, on which it does not depend."""
    if values.ndim == len(axes) and 1 not in values.shape:
        return Factor(values, axes)
    kept = [name for name, length in zip(axes, values.shape, strict=True) if length > 1]
    return Factor(values.squeeze(), tuple(kept))


def check_entries(count: int, subject: str) -> None:
    """Refuse an array that would be too large, before any memory is taken for it."""
    if count > MAX_ENTRIES:
        raise ModelError(
            f"{subject} needs a table of {count:,} numbers, and the limit is {MAX_ENTRIES:,}. "
            "Use fewer bins."
        )


def contract(factors: Sequence[Factor], result: Axes) -> np.ndarray:
    """Multiply the factors, and sum over every axis that is not in `result`.

    The answer has the axes of `result`, in that order. An axis that no factor has gets length 1, so
    that the answer broadcasts along it.
    """
    shapes = tuple([(factor.axes, factor.values.shape) for factor in factors])
    plan = _plan(shapes, result)
    product = factors[0].values
    for position, multiply in plan.steps:
        product = multiply(product, factors[position].values)
    return plan.finish(product)


class _Plan(NamedTuple):
    """How to contract factors of given shapes, starting from the first.

    Each step has the position of another factor, and the function that multiplies it into the
    product so far. `finish` gives the last product the axes that were asked for.
    """

    steps: list[tuple[int, Multiply]]
    finish: Rearrange


@lru_cache(maxsize=1024)
def _plan(factors: tuple[tuple[Axes, tuple[int, ...]], ...], result: Axes) -> _Plan:
    """Plan greedily: each time, multiply in the factor that leaves the smallest product."""
    lengths: dict[str, int] = {}
    waiting: dict[int, Axes] = {}
    for position, (axes, shape) in enumerate(factors):
        lengths.update(zip(axes, shape, strict=True))
        waiting[position] = axes
    product_axes = waiting.pop(0)

    steps = []
    while waiting:
        entries = {}
        for position, axes in waiting.items():
            remaining = {*product_axes, *axes} & _needed_after(position, waiting, result)
            entries[position] = math.prod(lengths[axis] for axis in remaining)
        best = min(entries, key=lambda position: entries[position])
        check_entries(entries[best], subject="One step of this model")

        needed = _needed_after(best, waiting, result)
        multiply, product_axes = _multiplier(product_axes, waiting.pop(best), needed, lengths)
        steps.append((best, multiply))
    return _Plan(steps, _aligner(product_axes, result, lengths))


def _needed_after(position: int, waiting: Mapping[int, Axes], result: Axes) -> set[str]:
    """Return the axes that cannot yet be summed over when one waiting factor is multiplied in."""
    needed = set(result)
    for other, axes in waiting.items():
        if other != position:
            needed.update(axes)
    return needed


def _multiplier(
    left: Axes, right: Axes, needed: set[str], lengths: Lengths
) -> tuple[Multiply, Axes]:
    """Return a function that multiplies two arrays and sums over all but the `needed` axes.

    The axes of its answer are returned with it.
    """
    summed = tuple(axis for axis in right if axis in left and axis not in needed)
    shared = tuple(axis for axis in right if axis in left and axis in needed)
    rows = tuple(axis for axis in left if axis not in right and axis in needed)
    columns = tuple(axis for axis in right if axis not in left and axis in needed)

    if not summed:
        # With no common axis to sum over, this is a product entry by entry.
        axes = tuple(axis for axis in left if axis in needed) + columns
        align_left = _aligner(left, axes, lengths)
        align_right = _aligner(right, axes, lengths)
        return lambda one, other: align_left(one) * align_right(other), axes

    # Otherwise it is a stack of matrix products, one for each position on the shared axes:
    # (shared, rows, summed) @ (shared, summed, columns) gives (shared, rows, columns).
    axes = shared + rows + columns
    shape = tuple(lengths[axis] for axis in axes)
    stack_left = _grouper(left, [shared, rows, summed], lengths)
    stack_right = _grouper(right, [shared, summed, columns], lengths)
    return lambda one, other: (stack_left(one) @ stack_right(other)).reshape(shape), axes


def _aligner(axes: Axes, wanted: Axes, lengths: Lengths) -> Rearrange:
    """Return a function that gives an array the wanted axes, with length 1 for any it lacks."""
    groups: list[Axes] = [(axis,) if axis in axes else () for axis in wanted]
    return _grouper(axes, groups, lengths)


def _grouper(axes: Axes, groups: list[Axes], lengths: Lengths) -> Rearrange:
    """Return a function that merges each group of an array's axes into one, in this order.

    It sums over the axes that are in no group. An empty group becomes an axis of length 1.
    """
    wanted = [axis for group in groups for axis in group]
    summed = tuple(position for position, axis in enumerate(axes) if axis not in wanted)
    remaining = [axis for axis in axes if axis in wanted]
    order = [remaining.index(axis) for axis in wanted]
    shape = tuple(math.prod(lengths[axis] for axis in group) for group in groups)
    if not summed and order == sorted(order):  # the usual case, in which no number has to move
        return methodcaller("reshape", shape)

    def regroup(values: np.ndarray) -> np.ndarray:
        if summed:
            values = values.sum(summed)
        return values.transpose(order).reshape(shape)

    return regroup
