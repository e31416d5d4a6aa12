"""One distribution on one trait's mesh: the probability of each bin, and the repair of eviction.

For a distribution with probability density f and distribution function F, the probability of the
bin of width h around the mesh point y is

    h · f(y)                       by the midpoint rule, or
    F(y + h/2) − F(y − h/2)        by the cumulative rule.

What lies past a limit is evicted (Williams, Miller and Ellner 2012), unless the trait asks for a
repair: "truncate" rescales the rest, and "clamp" adds what is past a limit to the bin at the limit.

The arrays here have an axis for each trait of the source stage, of length 1 where the distribution
does not depend on that trait. A table has one more axis, in front, for the next bin.
"""

import math
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution
from ipmwidgets.kernel.factors import check_entries
from ipmwidgets.kernel.functions import UserFunction, Values
from ipmwidgets.kernel.masks import anywhere
from ipmwidgets.kernel.mesh_checks import FINER_MESH, MeshCheck
from ipmwidgets.kernel.traits import BoundedTrait, Integer

# A probability between the limits that is below this may be only the rounding of 1 − below − above.
_NOTHING_INSIDE = 1e-12
# SciPy makes several copies of what it is given, so a larger table is filled piece by piece.
_MOST_ENTRIES_AT_ONCE = 1_000_000


class TooSharpError(ModelError):
    """A distribution is so narrow that the midpoint rule can make no table of it."""


class NextTrait(NamedTuple):
    """A trait's distribution at the next census, and how well the mesh holds it.

    Attributes
    ----------
    below, above
        The probability past each limit, before any repair.
    mesh_error
        The probability that the integration rule makes from nothing, or loses if it is negative.
    impossible
        Where the distribution's parameters make no sense. There the table and the three arrays
        above are 0, and the transition's rate must be 0 too.
    """

    distribution: Distribution
    below: np.ndarray
    above: np.ndarray
    mesh_error: np.ndarray
    impossible: np.ndarray


class Table(NamedTuple):
    """The probability of each next bin, and a message if the bins are too wide for it."""

    probabilities: np.ndarray
    next_trait: NextTrait
    mesh_fault: str | None


def tabulate(
    function: UserFunction,
    distribution: Distribution,
    trait: BoundedTrait,
    values: Values,
    present: np.ndarray | None = None,
) -> Table:
    """Put the `distribution` that a `function` gave at these `values` on a trait's mesh.

    `present` is the trait's value now, if this is a survivor's growth and depends on that value.
    """
    with np.errstate(all="ignore"):  # impossible parameters give NaN, which is dealt with below
        below = function.shaped(distribution.cdf(trait.lower), values)
        _check_kind(function, distribution, trait)
        check_entries(below.size * trait.n, function.subject)  # refuses a table too big for memory
        above = np.asarray(distribution.sf(trait.upper)).reshape(below.shape)
        table = _bin_probabilities(distribution, trait, below.shape)
    inside = np.maximum(1 - below - above, 0)

    impossible = np.isnan(below)
    if anywhere(impossible):
        below = np.where(impossible, 0, below)
        above = np.where(impossible, 0, above)
        inside = np.where(impossible, 0, inside)
        table = np.where(impossible, 0, table)

    # `inside` is exact, and `total` is what the integration rule makes of it.
    total = table.sum(axis=0)
    _check_not_missed(function, trait, total, inside, values)
    mesh_error = total - inside

    check = MeshCheck(function, distribution, below, above, values)
    mesh_fault = None
    if trait.rule == "midpoint":
        mesh_fault = check.midpoint_fault(trait, mesh_error)
    elif present is not None and not distribution.discrete:
        mesh_fault = check.slow_growth_fault(trait, table, present)

    # Both repairs make each column sum to exactly 1, so they remove the mesh's error too.
    if trait.eviction == "truncate":
        check_truncation(function, trait, np.where(impossible, 1, inside), values)
        table /= np.where(impossible, 1, total)
        mesh_error = np.zeros(())
    elif trait.eviction == "clamp":
        table *= inside / np.where(total > 0, total, 1)
        table[0] += below
        table[-1] += above
        mesh_error = np.zeros(())

    return Table(table, NextTrait(distribution, below, above, mesh_error, impossible), mesh_fault)


def _bin_probabilities(
    distribution: Distribution, trait: BoundedTrait, shape: tuple[int, ...]
) -> np.ndarray:
    """Return an array of shape (bins, *shape), where `shape` is that of the parameters."""
    first_axis = [-1] + [1] * len(shape)

    def bins(start: int, stop: int) -> np.ndarray:
        if trait.rule == "midpoint":
            probabilities = distribution.pdf(trait.points[start:stop].reshape(first_axis))
            probabilities *= trait.width
            return probabilities

        edges = trait.edges[start : stop + 1].reshape(first_axis)
        below_edge = distribution.cdf(edges)
        from_below = np.diff(below_edge, axis=0)
        from_above = -np.diff(distribution.sf(edges), axis=0)
        # A difference of two numbers near 1 would lose its digits, so use the nearer tail.
        return np.where(below_edge[1:] < 0.5, from_below, from_above).clip(0)

    bins_at_once = max(_MOST_ENTRIES_AT_ONCE // math.prod(shape), 1)
    if bins_at_once >= trait.n:
        return bins(0, trait.n)
    table = np.empty((trait.n, *shape))
    for start in range(0, trait.n, bins_at_once):
        table[start : start + bins_at_once] = bins(start, start + bins_at_once)
    return table


def _check_kind(function: UserFunction, distribution: Distribution, trait: BoundedTrait) -> None:
    """Check that a count has a distribution of whole numbers, and any other trait does not."""
    is_count = isinstance(trait, Integer)
    if distribution.discrete and not is_count:
        raise ModelError(
            f"{function.subject} must be a continuous SciPy distribution, such as norm(mean, sd). "
            "If the trait is a count, describe it with ipm.Integer(lowest, highest)."
        )
    if is_count and not distribution.discrete:
        raise ModelError(
            f"{function.subject} is for a count, so it must be a discrete SciPy distribution, "
            "such as poisson(mean)."
        )
    if is_count:
        median = np.nan_to_num(distribution.ppf(0.5))
        if (median % 1 != 0).any():
            raise ModelError(
                f"{function.subject} gives fractions. Shift it only by a whole number."
            )


def _check_not_missed(
    function: UserFunction,
    trait: BoundedTrait,
    total: np.ndarray,
    inside: np.ndarray,
    values: Values,
) -> None:
    """Refuse a distribution that is infinite at a mesh point, or that no repair could rescale."""
    missed = ~np.isfinite(total)
    if trait.eviction != "ignore":
        missed |= (total == 0) & (inside > _NOTHING_INSIDE)  # it falls between two mesh points
    if anywhere(missed):
        where = function.place(missed, values)
        raise TooSharpError(f"{function.subject} is too sharp for the mesh{where}. {FINER_MESH}")


def check_truncation(
    function: UserFunction, trait: BoundedTrait, inside: np.ndarray, values: Values
) -> None:
    """Refuse to truncate a distribution if it has no probability `inside` the limits."""
    empty = inside <= _NOTHING_INSIDE
    if not empty.any():
        return

    last_empty = np.zeros(empty.shape, bool)
    last_empty.flat[np.flatnonzero(empty)[-1]] = True
    where = function.place(empty, values)
    if function.place(last_empty, values) != where:
        where += function.place(last_empty, values, preposition="through to")
    raise ModelError(
        f"{function.subject} cannot be truncated: none of it lies between {trait.lower:g} and "
        f'{trait.upper:g}{where}. Widen the limits, or use eviction="clamp".'
    )
