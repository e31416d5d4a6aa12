"""The dominant eigenvalue and eigenvectors of a non-negative matrix that is written out in full.

A matrix is irreducible if every state leads, in time, to every other. By the Perron–Frobenius
theorem it then has a simple, real eigenvalue λ that no other exceeds in modulus, with positive
eigenvectors w and v. We find them by squaring the matrix again and again. Squaring subtracts
nothing, so even tiny entries keep their accuracy. And k squarings take 2ᵏ time steps, so a second
eigenvalue that is close to the first costs only a few more.

A reducible matrix is first split into its irreducible components. Its λ is the largest of theirs.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ipmwidgets.errors import ModelError

# A λ below this comes from the far tail of a distribution, and dividing by it could overflow.
_SMALLEST_LAMBDA = 1e-200
# Two components whose growth rates differ by less than this proportion differ only by rounding.
_TIE = 1e-12
# A total below this is about to underflow: floating-point numbers lose digits below 1e-308.
_UNDERFLOW = 1e-290
# λ is first guessed from this many time steps. Only its order of magnitude is needed.
_STEPS_FOR_A_GUESS = 16
# 2¹⁰⁰ time steps separate any two eigenvalues that floating-point numbers can tell apart.
_MOST_SQUARINGS = 100
# Squaring stops when the trace and the entries change by less than these proportions. Each squaring
# also squares the error, so what is left by then is as small as rounding.
_TRACE_TOLERANCE = 1e-9
_ENTRY_TOLERANCE = 1e-8


class Pattern(NamedTuple):
    """What may keep a population from approaching a single stable distribution.

    Attributes
    ----------
    period
        The length of the cycle that the population's structure repeats; 1 if it does not cycle.
    tied
        Whether λ is a repeated eigenvalue, because two components grow equally fast. Then w and v
        are one choice among several.
    """

    period: int
    tied: bool

    @property
    def settles(self) -> bool:
        """Whether the structure approaches a single stable distribution."""
        return self.period == 1 and not self.tied


class Eigen(NamedTuple):
    """A dominant eigenvalue and its eigenvectors.

    Attributes
    ----------
    value
        λ.
    right
        The right eigenvector w, which sums to 1.
    left
        The left eigenvector v. Its scale is arbitrary until `eigen.dominant` makes ⟨v, w⟩ = 1.
    pattern
        The period and any tie, if the method happened to find them. Otherwise it is None, and
        `pattern` in convergence.py finds them.
    """

    value: float
    right: np.ndarray
    left: np.ndarray
    pattern: Pattern | None = None


class _Component(NamedTuple):
    """The positions of states that all lead to one another, and the `Eigen` of their submatrix."""

    states: np.ndarray
    eigen: Eigen


def zero_eigen(size: int) -> Eigen:
    """Return λ = 0 and vectors of zeros, for a population that dies out within a finite time."""
    return Eigen(0.0, np.zeros(size), np.zeros(size))


def dense_eigen(matrix: np.ndarray) -> Eigen:
    """Return λ, w and v of any square, non-negative matrix."""
    if matrix.all():  # with no zero entry, every state leads directly to every other
        return _irreducible_eigen(matrix)

    # The life-cycle graph. SciPy reads an arrow from row to column, so the matrix is transposed.
    graph = csr_array(matrix.T > 0)
    count, labels = csgraph.connected_components(graph, connection="strong")
    components = []
    for label in range(count):
        states = np.flatnonzero(labels == label)
        components.append(_Component(states, _irreducible_eigen(matrix[np.ix_(states, states)])))

    growth_rate = max(component.eigen.value for component in components)
    if growth_rate < _SMALLEST_LAMBDA:
        return zero_eigen(len(matrix))
    fastest = [each for each in components if each.eigen.value > growth_rate * (1 - _TIE)]

    # v is the right eigenvector of the transpose, whose graph has every arrow reversed.
    right = _whole_eigenvector(matrix, graph, growth_rate, fastest, transposed=False)
    left = _whole_eigenvector(matrix.T, graph.T, growth_rate, fastest, transposed=True)
    if len(fastest) > 1:
        return Eigen(growth_rate, right, left, Pattern(period=1, tied=True))
    return Eigen(growth_rate, right, left)


def _irreducible_eigen(matrix: np.ndarray) -> Eigen:
    """Return λ, w and v of an irreducible matrix A.

    High powers of A + cI, for any c > 0, become proportional to w·vᵀ. So their row sums give w and
    their column sums give v, and then λ = vᵀAw / vᵀw. Adding cI leaves the eigenvectors as they
    are, and is needed because the powers of a periodic A would cycle for ever. A c near λ is large
    enough to damp such cycles quickly, and not so large that it swamps A.
    """
    size = len(matrix)
    if size == 1:
        return Eigen(float(matrix[0, 0]), np.ones(1), np.ones(1))
    shift = _guess_growth_rate(matrix)
    if shift == 0:
        return zero_eigen(size)

    with np.errstate(all="ignore"):  # an overflow ends in a λ that is not finite, refused below
        power = _high_power(matrix + shift * np.eye(size))
        right = power.sum(axis=1)
        right = right / right.sum()
        left = power.sum(axis=0)
        left = left / left.sum()
        growth_rate = float(left @ matrix @ right / (left @ right))
    if not np.isfinite(growth_rate):
        raise ModelError(
            "λ cannot be computed: the kernel's entries span too many orders of magnitude. "
            "Check the rates at the limits, and consider a floor or ceiling."
        )
    return Eigen(growth_rate, right, left)


def _guess_growth_rate(matrix: np.ndarray) -> float:
    """Return the geometric mean growth over a few steps, or 0 if the population underflows."""
    population = np.ones(len(matrix)) / len(matrix)
    mean_log_growth = 0.0
    for _ in range(_STEPS_FOR_A_GUESS):
        population = matrix @ population
        growth = population.sum()
        if not growth > _UNDERFLOW:
            return 0.0
        population /= growth
        mean_log_growth += np.log(growth) / _STEPS_FOR_A_GUESS
    return np.exp(mean_log_growth)


def _high_power(matrix: np.ndarray) -> np.ndarray:
    """Square a matrix until it has rank one, rescaling it each time to a trace of 1.

    A matrix with rank one and trace 1 is its own square, which is how the end is recognised.
    """
    power = matrix / matrix.trace()
    for _ in range(_MOST_SQUARINGS):
        previous = power
        power = previous @ previous
        trace = power.trace()
        power /= trace
        if abs(trace - 1) < _TRACE_TOLERANCE:
            largest_change = np.abs(power - previous).max()
            if largest_change < _ENTRY_TOLERANCE * power.max():
                break
    return power


def _whole_eigenvector(
    matrix: np.ndarray,
    graph: csr_array,
    growth_rate: float,
    fastest: list[_Component],
    transposed: bool,
) -> np.ndarray:
    """Extend the eigenvectors of the fastest components to a right eigenvector of the matrix A.

    Let c be the states of one such component, and d the states downstream, to which it leads. The
    rows d of A·w = λw say that (λI − A[d, d])·w[d] = A[d, c]·w[c], which is solved for w[d]. Every
    other state is empty. If A is the `transposed` matrix, the components' v stands in for their w.
    """
    eigenvector = np.zeros(len(matrix))
    one_state_of_each = [component.states[0] for component in fastest]
    for component in fastest:
        states = component.states
        reached = csgraph.breadth_first_order(graph, states[0], return_predecessors=False)
        downstream = np.setdiff1d(reached, states)
        if np.isin(one_state_of_each, downstream).any():
            continue  # it feeds an equally fast component, which in the end outnumbers it

        own_vector = component.eigen.left if transposed else component.eigen.right
        inflow = matrix[np.ix_(downstream, states)] @ own_vector
        system = growth_rate * np.eye(len(downstream)) - matrix[np.ix_(downstream, downstream)]
        eigenvector[states] += own_vector
        eigenvector[downstream] += np.linalg.solve(system, inflow).clip(0)
    return summing_to_one(eigenvector)


def summing_to_one(vector: np.ndarray) -> np.ndarray:
    """Return a non-negative vector divided by its sum. A vector of zeros stays as it is."""
    total = vector.sum()
    if total == 0:
        return vector
    return vector / total
