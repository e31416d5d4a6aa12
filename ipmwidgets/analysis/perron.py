"""The dominant eigenvalue and eigenvectors of a dense non-negative matrix, whatever its pattern.

The matrix is split into classes of states that all lead to one another, and each class is
squared repeatedly until it has rank one. Nothing is ever subtracted, so even tiny entries keep
their accuracy, and k squarings take 2**k steps, so a second eigenvalue close to the first costs
only a few more.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ipmwidgets.errors import ModelError


class Pattern(NamedTuple):
    """The period of the life cycle, and whether another part of it ties with it for λ."""

    period: int
    tied: bool

    @property
    def settles(self) -> bool:
        """Whether the structure approaches a single stable distribution."""
        return self.period == 1 and not self.tied


class Eigen(NamedTuple):
    """λ, with w (summing to 1) and v.

    If the solver could see it, `pattern` has the period of the life cycle, and whether λ is
    repeated, so that w and v are one choice of several.
    """

    value: float
    right: np.ndarray
    left: np.ndarray
    pattern: Pattern | None = None


def vanishing(size: int) -> Eigen:
    """The result for a population that dies out in a finite time, and so has no w or v."""
    return Eigen(0.0, np.zeros(size), np.zeros(size))


def dense_eigen(matrix: np.ndarray) -> Eigen:
    if matrix.all():
        return _irreducible(matrix)
    leads_to = csr_array(matrix.T > 0)
    count, labels = csgraph.connected_components(leads_to, connection="strong")
    members = [np.flatnonzero(labels == label) for label in range(count)]
    parts = [_irreducible(matrix[np.ix_(states, states)]) for states in members]
    value = max(part.value for part in parts)
    if value < 1e-200:  # the far tail of a distribution, which would overflow what follows
        return vanishing(len(matrix))
    best = [(m, p) for m, p in zip(members, parts, strict=True) if p.value > value * (1 - 1e-12)]
    right = _spread(matrix, leads_to, value, [(m, part.right) for m, part in best])
    left = _spread(matrix.T, leads_to.T, value, [(m, part.left) for m, part in best])
    return Eigen(value, right, left, Pattern(1, tied=True) if len(best) > 1 else None)


def _irreducible(matrix: np.ndarray) -> Eigen:
    n = len(matrix)
    if n == 1:
        return Eigen(float(matrix[0, 0]), np.ones(1), np.ones(1))
    # Adding roughly λ to the diagonal keeps the eigenvectors, and ends any cycling.
    state, log_growth = np.ones(n) / n, 0.0
    for _ in range(16):
        state = matrix @ state
        total = state.sum()
        if not total > 1e-290:  # so small that it underflows
            return vanishing(n)
        state /= total
        log_growth += np.log(total) / 16
    power = matrix + np.exp(log_growth) * np.eye(n)
    with np.errstate(all="ignore"):
        power /= power.trace()
        for _ in range(100):
            previous, power = power, power @ power
            trace = power.trace()
            power /= trace
            if abs(trace - 1) < 1e-9 and np.abs(power - previous).max() < 1e-8 * power.max():
                break
        right, left = power.sum(axis=1), power.sum(axis=0)
        right, left = right / right.sum(), left / left.sum()
        value = float(left @ matrix @ right / (left @ right))
    if not np.isfinite(value):
        raise ModelError(
            "λ cannot be computed: the kernel's entries span too many orders of magnitude. "
            "Check the rates at the limits, and consider a floor or ceiling."
        )
    return Eigen(value, right, left)


def _spread(
    matrix: np.ndarray, leads_to: csr_array, value: float, best: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Extend the eigenvector of each fastest class to the slower states that it feeds."""
    total = np.zeros(len(matrix))
    firsts = [states[0] for states, _ in best]
    for states, vector in best:
        reached = csgraph.breadth_first_order(leads_to, states[0], return_predecessors=False)
        fed = np.setdiff1d(reached, states)
        if not np.isin(firsts, fed).any():
            system = value * np.eye(len(fed)) - matrix[np.ix_(fed, fed)]
            total[states] += vector
            total[fed] += np.linalg.solve(system, matrix[np.ix_(fed, states)] @ vector).clip(0)
    return total / (total.sum() or 1)
