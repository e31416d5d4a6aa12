"""The growth rate λ, the stable distribution w and the reproductive value v.

K·w = λw and Kᵀ·v = λv, where λ is the largest real eigenvalue. The first of these methods that
applies is used:

1. A small kernel is written out and squared repeatedly (perron.py).
2. A life cycle with a last age, and offspring that are all alike, has the Euler–Lotka equation
   (renewal.py).
3. Arnoldi iteration, by SciPy's `eigs`, needs only products of K with vectors. Its answer is
   checked against the two equations above.
4. If that check fails, the kernel is written out after all.

An "operator" is a square matrix A that need not be written out: `forward(x)` is A·x, `backward(x)`
is Aᵀ·x, and `dense()` writes it out. An `Eigen` holds λ as `value`, w as `right` and v as `left`.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ipmwidgets.analysis.perron import Eigen, dense_eigen, summing_to_one, zero_eigen
from ipmwidgets.analysis.renewal import Renewal
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.operator import MAX_DENSE, Kernel, Operator

Step = Callable[[np.ndarray], np.ndarray]  # multiplication by a matrix, or by its transpose

# Squaring copes with any life cycle, but its cost grows as the cube of the number of states. Up to
# this many, that cost is too small to matter.
_MOST_STATES_TO_SQUARE = 120
# The numbers of vectors that Arnoldi iteration may keep, tried in turn. More vectors separate close
# eigenvalues better, and take more time and memory.
_BASIS_SIZES = (20, 80)
# The accuracy asked of Arnoldi iteration, and the restarts after which it is given up.
_ARNOLDI_TOLERANCE = 1e-13
_MOST_RESTARTS = 100
# An answer is accepted if its residuals are below this proportion of λ. That is looser than the
# accuracy asked for, to leave room for rounding.
_ACCEPTED_RESIDUAL = 1e-10
# A vector that one step changes by less than this proportion needs no Arnoldi iteration.
_ALREADY_CONVERGED = 1e-11
# An entry of an eigenvector below this proportion of the largest is rounding noise.
_ENTRY_NOISE = 1e-15
# The steps of the power method before and after Arnoldi iteration. Each costs one product with K.
_POWER_STEPS = 3

# Up to this many states, it is quick enough to find every eigenvalue.
_MOST_STATES_FOR_WHOLE_SPECTRUM = 600
# Up to this many states, finding every eigenvalue is still quicker than a long Arnoldi iteration.
# So Arnoldi iteration is given up early, after few restarts. With more states it is given up late.
_MOST_STATES_FOR_EARLY_FALLBACK = 2_000
_RESTARTS_BEFORE_EARLY_FALLBACK = 20
_RESTARTS_BEFORE_LATE_FALLBACK = 300
# The decimal places to which the lesser eigenvalues are found, and their moduli compared.
_SPECTRUM_DIGITS = 10
# An eigenvalue below this proportion of the largest is the rounding of a 0.
_EIGENVALUE_NOISE = 1e-12


def dominant(operator: Operator) -> Eigen:
    """Return λ, w and v of a non-negative operator. w sums to 1, and v has ⟨v, w⟩ = 1."""
    eigen = _solve(operator)
    overlap = eigen.left @ eigen.right
    if overlap > 0:
        return eigen._replace(left=eigen.left / overlap)
    return eigen  # v cannot be scaled if λ is 0, nor always if λ is repeated


def _solve(operator: Operator) -> Eigen:
    """Try the methods in the order of the module's docstring."""
    if operator.size <= _MOST_STATES_TO_SQUARE:
        return dense_eigen(operator.dense())

    renewal = _renewal(operator)
    if renewal is not None:
        eigen = renewal.eigen()
        if eigen is not None:
            return eigen

    # A life cycle with no loop has λ = 0, and Arnoldi iteration would find only rounding noise.
    every_state = np.ones(operator.size, bool)
    if not has_loop(operator, every_state):
        return zero_eigen(operator.size)

    for basis_size in _BASIS_SIZES:
        eigen = _arnoldi(operator, basis_size)
        if eigen is not None:
            return eigen

    if operator.size > MAX_DENSE:
        raise ModelError(
            f"λ could not be found reliably on {operator.size:,} states. This happens when parts "
            f"of the life cycle never lead to one another. Use at most {MAX_DENSE:,} states."
        )
    return dense_eigen(operator.dense())


def _renewal(operator: Operator) -> Renewal | None:
    """Return the operator's Euler–Lotka equation, or None unless it is a kernel that has one."""
    if isinstance(operator, Kernel):
        return Renewal.of(operator)
    return None


def has_loop(operator: Operator, states: np.ndarray) -> bool:
    """Return whether the life-cycle graph has a loop within the `states` that are marked True.

    States that none of the others leads to are dropped, again and again. Only a loop, and whatever
    it leads to, can outlast that.
    """
    while True:
        reached = states & (operator.forward(states.astype(float)) > 0)
        if reached.sum() == states.sum():
            return bool(states.any())
        states = reached


def _arnoldi(operator: Operator, basis_size: int) -> Eigen | None:
    """Return λ, w and v by Arnoldi iteration, or None if it fails or its answer is inaccurate."""
    try:
        right = _dominant_eigenvector(operator.forward, operator.size, basis_size)
        left = _dominant_eigenvector(operator.backward, operator.size, basis_size)
    except ArpackError:
        return None
    overlap = left @ right
    if not overlap > 0:
        return None

    next_right = operator.forward(right)
    growth_rate = float(left @ next_right / overlap)  # λ = vᵀKw / vᵀw

    # The plain sums of the residuals test w and v. The weighted sums bound the error in λ, which
    # can be far larger when w and v hardly overlap.
    right_residual = np.abs(next_right - growth_rate * right)
    left_residual = np.abs(operator.backward(left) - growth_rate * left)
    error = max(
        left @ right_residual / overlap,
        right @ left_residual / overlap,
        right_residual.sum(),
        left_residual.sum(),
    )
    if error < _ACCEPTED_RESIDUAL * growth_rate:
        return Eigen(growth_rate, right, left)
    return None


def _dominant_eigenvector(step: Step, size: int, basis_size: int) -> np.ndarray:
    """Return the eigenvector that goes with λ, scaled to sum to 1."""
    vector = _power_method(step, np.ones(size))
    next_vector = step(vector)
    growth = next_vector.sum()
    if np.abs(next_vector - growth * vector).sum() <= _ALREADY_CONVERGED * growth:
        return vector

    # In a periodic life cycle other eigenvalues are as large as λ in modulus, but none has so large
    # a real part. So we ask for the largest real part, "LR".
    _, eigenvectors = eigs(
        _for_scipy(step, size),
        k=1,
        which="LR",
        v0=vector,
        ncv=basis_size,
        tol=_ARNOLDI_TOLERANCE,
        maxiter=_MOST_RESTARTS,
    )
    vector = np.abs(eigenvectors[:, 0])

    # Rounding has blurred the smallest entries. Clear them, and let the large entries refill them.
    vector = np.where(vector > _ENTRY_NOISE * vector.max(), vector, 0)
    return _power_method(step, vector)


def _power_method(step: Step, vector: np.ndarray) -> np.ndarray:
    """Multiply a vector by the matrix a few times, rescaling it each time to sum to 1."""
    for _ in range(_POWER_STEPS):
        vector = summing_to_one(step(vector))
    return vector


def _for_scipy(step: Step, size: int) -> LinearOperator:
    return LinearOperator((size, size), matvec=step, dtype=float)


def spectrum(operator: Operator, count: int) -> np.ndarray:
    """Return the `count` eigenvalues of largest modulus, as complex numbers, largest first."""
    renewal = _renewal(operator)
    too_few_for_arnoldi = 2 * count + 10  # it needs more states than the vectors that it keeps
    if renewal is not None:
        eigenvalues = np.concatenate([renewal.spectrum(), np.zeros(count)])
    elif operator.size <= max(_MOST_STATES_FOR_WHOLE_SPECTRUM, too_few_for_arnoldi):
        eigenvalues = _all_eigenvalues(operator)
    else:
        eigenvalues = _largest_eigenvalues(operator, count)

    largest = np.abs(eigenvalues).max()
    eigenvalues[np.abs(eigenvalues) < _EIGENVALUE_NOISE * largest] = 0
    modulus = np.abs(eigenvalues)
    if largest > 0:
        modulus = (modulus / largest).round(_SPECTRUM_DIGITS)

    # Sort by modulus, then by real part, then by imaginary part (lexsort takes its keys last to
    # first). The moduli were rounded so that λ comes first among eigenvalues that are as large.
    order = np.lexsort((-eigenvalues.imag, -eigenvalues.real, -modulus))
    return eigenvalues[order][: min(count, operator.size)]


def _all_eigenvalues(operator: Operator) -> np.ndarray:
    return np.linalg.eigvals(operator.dense()).astype(complex)


def _largest_eigenvalues(operator: Operator, count: int) -> np.ndarray:
    """Return at least the `count` largest eigenvalues, in any order, by Arnoldi iteration."""
    # An uneven start has a part along every eigenvector. Its fixed seed makes results repeatable.
    start = np.random.default_rng(seed=0).uniform(low=0.5, high=1.5, size=operator.size)
    if operator.size <= _MOST_STATES_FOR_EARLY_FALLBACK:
        most_restarts = _RESTARTS_BEFORE_EARLY_FALLBACK
    else:
        most_restarts = _RESTARTS_BEFORE_LATE_FALLBACK
    wanted = count + 2  # with two to spare, the last that is needed keeps its complex conjugate
    try:
        return eigs(
            _for_scipy(operator.forward, operator.size),
            k=wanted,
            v0=start,
            ncv=max(40, 2 * wanted + 2),  # SciPy advises a basis of more than twice k vectors
            tol=10.0**-_SPECTRUM_DIGITS,
            maxiter=most_restarts,
            return_eigenvectors=False,
        )
    except ArpackError:
        return _all_eigenvalues(operator)
