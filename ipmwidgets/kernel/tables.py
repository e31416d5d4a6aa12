"""One distribution on one trait's mesh: its table, the repair of eviction, and the mesh check."""

from collections.abc import Hashable

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution, bin_probabilities
from ipmwidgets.kernel.factors import check_entries
from ipmwidgets.kernel.functions import Function, Values
from ipmwidgets.kernel.operator import Draw
from ipmwidgets.kernel.traits import Integer, Sized

Tabulated = tuple[np.ndarray, Draw, str | None]
_RECENT: dict[Hashable, Tabulated] = {}
MESH_TOLERANCE = 0.005
_WRONG_KIND = {
    True: "must be a continuous SciPy distribution, such as norm(mean, sd). If the trait is a "
    "count, describe it with ipm.Integer(lowest, highest).",
    False: "is for a count, so it must be a discrete SciPy distribution, such as poisson(mean).",
}
_FINER = 'Use more bins, or rule="cumulative".'


def tabulate(
    function: Function, trait: Sized, values: Values, now: np.ndarray | None = None
) -> Tabulated:
    """A distribution's probability of each bin, its tails, and what is wrong with the mesh.

    `now` is the trait's present value, if the distribution is that of a survivor's growth.
    """
    distribution, below = function.distribution(values, trait.lower, checked=False)
    if distribution.discrete != isinstance(trait, Integer):
        raise ModelError(f"{function.what} {_WRONG_KIND[distribution.discrete]}")
    if distribution.discrete and (np.nan_to_num(distribution.ppf(0.5)) % 1).any():
        raise ModelError(f"{function.what} gives fractions. Shift it only by a whole number.")
    if distribution.key is None or function.names:
        return _tabulated(function, trait, values, now, distribution, below)
    # Models built one after another, as for each year, mostly share the sizes of their offspring.
    key = (distribution.key, trait, below.shape, function.what)
    if (known := _RECENT.get(key)) is None:
        if len(_RECENT) > 20:
            _RECENT.clear()
        known = _RECENT[key] = _tabulated(function, trait, values, now, distribution, below)
    return known


def _tabulated(
    function: Function,
    trait: Sized,
    values: Values,
    now: np.ndarray | None,
    distribution: Distribution,
    below: np.ndarray,
) -> Tabulated:
    check_entries(below.size * trait.n, function.what)
    with np.errstate(all="ignore"):
        above = np.reshape(distribution.sf(trait.upper), below.shape)
        table = bin_probabilities(distribution, trait, below.shape)
    inside, impossible = np.maximum(1 - below - above, 0), np.isnan(below)
    if impossible.any():
        below, above, inside, table = (
            np.where(impossible, 0, x) for x in (below, above, inside, table)
        )
    total = table.sum(axis=0)
    missed = ~np.isfinite(total)
    if trait.eviction != "ignore":
        missed |= (total == 0) & (inside > 1e-12)
    if missed.any():
        raise ModelError(
            f"{function.what} is too sharp for the mesh{function.place(missed, values)}. {_FINER}"
        )
    draw = Draw(distribution, below, above, total - inside, impossible)
    if trait.rule == "midpoint":
        fault = _sum_fault(function, trait, draw, values)
    else:
        now = None if distribution.discrete else now
        fault = None if now is None else _growth_fault(function, trait, draw, table, now, values)
    if trait.eviction == "ignore":
        return table, draw, fault
    if trait.eviction == "truncate":
        check_truncation(function, trait, inside + impossible, values)
        table /= total + impossible
    else:
        table *= inside / np.where(total > 0, total, 1)
        table[0] += below
        table[-1] += above
    return table, draw._replace(excess=np.zeros(())), fault


def _sum_fault(function: Function, trait: Sized, draw: Draw, values: Values) -> str | None:
    """The midpoint rule can hit or miss a narrow distribution."""
    error = np.abs(draw.excess)
    if error.max() > MESH_TOLERANCE:
        worst = error == error.max()
        inside = (1 - draw.below - draw.above)[worst][0]
        return (
            f"{function.what} is too narrow for bins {trait.width:.3g} wide: its probabilities "
            f"sum to {inside + draw.excess[worst][0]:.3f} instead of {inside:.3f}"
            f"{function.place(worst, values)}. {_FINER}"
        )
    with np.errstate(all="ignore"):
        start, end = draw.distribution.support()
    if (narrow := np.asarray(end - start) < 2 * trait.width).any():
        narrow = np.broadcast_to(narrow, error.shape)
        return f"{function.what} spans less than two bins{function.place(narrow, values)}. {_FINER}"
    return None


def mortality_fault(
    function: Function, draw: Draw, survival: np.ndarray, values: Values
) -> str | None:
    """For the long-lived, even a small error in the sum can rival the chance of dying."""
    if np.abs(draw.excess).max() <= max(1e-4, 0.1 * (1 - survival.max())):
        return None
    tails = draw.below + draw.above
    error, lost = survival * np.abs(draw.excess), 1 - survival * (1 - tails)
    # An error smaller than the tails comes from the cut at a limit, and is eviction's concern.
    bad = (error > np.maximum(1e-4, 0.1 * lost)) & (error > tails)
    if not bad.any():
        return None
    return (
        f"{function.what} is too narrow for the mesh: its probabilities are out by "
        f"{error[bad][0]:.2g}{function.place(bad, values)}, where only {lost[bad][0]:.2g} of "
        f"individuals are lost at each step. {_FINER}"
    )


def _growth_fault(
    function: Function,
    trait: Sized,
    draw: Draw,
    table: np.ndarray,
    now: np.ndarray,
    values: Values,
) -> str | None:
    """The cumulative rule counts everyone, but growth of much less than a bin is rounded away."""
    narrow = (table[1:-1].max(axis=0, initial=0) > 0.5) & (draw.below + draw.above < 1e-4)
    if not narrow.any() or not any(values[name] is now for name in function.names):
        return None
    true, binned = draw.distribution.mean() - now, np.tensordot(trait.points, table, 1) - now
    bad = narrow & (np.abs(binned - true) > np.maximum(0.05 * np.abs(true), 0.002 * trait.width))
    if not bad.any():
        return None
    return (
        f"{function.what} is too narrow for bins {trait.width:.3g} wide: individuals change by "
        f"{binned[bad][0]:.2g} on the mesh instead of {true[bad][0]:.2g}"
        f"{function.place(bad, values)}. Use bins no wider than the SD of growth."
    )


def check_truncation(function: Function, trait: Sized, inside: np.ndarray, values: Values) -> None:
    empty = inside <= 1e-12
    if empty.any():
        first, last = function.place(empty, values), function.place(_last(empty), values)
        raise ModelError(
            f"{function.what} cannot be truncated: none of it lies between {trait.lower:g} and "
            f"{trait.upper:g}{first}{' through to' + last[3:] if last != first else ''}. "
            'Widen the limits, or use eviction="clamp".'
        )


def _last(mask: np.ndarray) -> np.ndarray:
    return np.arange(mask.size).reshape(mask.shape) == np.flatnonzero(mask)[-1]
