"""λ as a function of density. Wherever this curve crosses 1, the model has an equilibrium.

A density is a weighted total of the population, such as the number of plants or of seeds. The
"active" densities are the ones that some rate or distribution reads. The model is "invalid" at a
density if its kernel or λ cannot be computed there, as when a survival rate exceeds 1.

Densities span many orders of magnitude, so the curve is followed along a logarithm, called the
level here. If the rates depend on one density, the level is the logarithm of that density, and λ
comes straight from the kernel there.

If they depend on several, the level is the logarithm of the total population. Each density is that
total times the density per head, which depends on the population's structure; and the structure
depends in turn on the densities. So at each level we solve for the densities that are consistent:
those that the kernel's own stable distribution would give.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar, root

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.errors import ChangedValueError, ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.support.progress import progress

# The scan runs from 1e-9 to 1e15. Each level costs an eigenvalue, so they are closest together, at
# half a power of ten, in the range where real densities lie.
_POWERS_OF_TEN = np.concatenate([[-9, -6], np.arange(-4, 10, 0.5), np.arange(10, 16)])
_SCANNED_LEVELS = np.log(10) * _POWERS_OF_TEN
# This many bisections find where the model becomes invalid, to a millionth of the scan's step.
_BISECTIONS = 20
# The accuracy of the level at which λ is 1, and of the solver for consistent densities.
_SOLVER_TOLERANCE = 1e-13
# With one density, a dip in λ that is shallower than this may be only the eigen-solver's error.
_LAMBDA_ERROR = 1e-9

# The remaining constants are for a model with several densities. A mismatch is the logarithm of a
# density that the stable distribution gives, minus the logarithm of the density that was guessed.
# The scan needs only the sign of λ − 1, so it allows a rough mismatch, unless λ is near 1.
ROUGH_MISMATCH = 1e-3
_NEAR_ONE = 0.02
_FINE_MISMATCH = 1e-11
# If the solver cannot reach the fine mismatch, a result with this one is still good enough to use.
_ACCEPTABLE_MISMATCH = 1e-7
# Fixed-point iteration is tried first, since it is cheap. It is given up after a few steps, or at
# once if the mismatch is large, for the Levenberg–Marquardt method.
_FIXED_POINT_STEPS = 3
_LARGE_MISMATCH = 0.1
_MOST_SOLVER_STEPS = 40
# These keep the logarithms and exponentials finite, for an empty stage or a wild trial value.
_LEAST_PER_HEAD = 1e-60
_LARGEST_LOG_PER_HEAD = 200


class NoConsistentDensities(Exception):
    """No densities were found that agree with their own stable distribution."""


class Point(NamedTuple):
    """A value for each density on which the rates depend, and λ, w and v of the kernel there."""

    densities: dict[str, float]
    eigen: Eigen


class DensityResponse:
    """The curve of λ against level for one life cycle. λ − 1 is called the excess.

    Attributes
    ----------
    errors
        For each level tried at which the model is invalid, the message that says why.
    """

    def __init__(self, life_cycle: LifeCycle) -> None:
        self.errors: dict[float, str] = {}
        self._life_cycle = life_cycle
        self._has_one_density = len(life_cycle.active_densities) == 1
        # For each level solved so far, the logarithm of each density per head.
        self._solutions: dict[float, np.ndarray] = {}

    # The whole curve

    def scan(self) -> dict[float, float]:
        """Return λ − 1 by level, in order, and NaN where the model is invalid.

        There are meant to be enough levels that each crossing of 0 lies between two neighbours.
        """
        excess = {}
        for level in progress(_SCANNED_LEVELS, "Equilibrium", len(_SCANNED_LEVELS)):
            excess[float(level)] = self._rough_excess(level)
        self._add_edges_of_validity(excess)
        self._add_turning_points(excess)
        return dict(sorted(excess.items()))

    def crossing(self, low: float, high: float) -> Point:
        """Return the point between two levels at which λ is 1, by Brent's method."""
        return self.point(brentq(self._excess, low, high, xtol=_SOLVER_TOLERANCE))

    def _add_edges_of_validity(self, excess: dict[float, float]) -> None:
        """Add levels close to where the model becomes invalid, as λ may cross 1 just before it."""
        for low, high in pairwise(list(excess)):
            if np.isnan(excess[low]) == np.isnan(excess[high]):
                continue
            valid, invalid = (high, low) if np.isnan(excess[low]) else (low, high)
            for _ in range(_BISECTIONS):
                middle = (valid + invalid) / 2
                excess[middle] = self._rough_excess(middle)
                if np.isnan(excess[middle]):
                    invalid = middle
                else:
                    valid = middle

    def _add_turning_points(self, excess: dict[float, float]) -> None:
        """Add the tip of each hump or dip towards 1, as λ may cross there and come straight back.

        A tip is sought around each level at which λ is nearer to 1 than at both its neighbours.
        """
        error = _LAMBDA_ERROR if self._has_one_density else ROUGH_MISMATCH
        levels = sorted(excess)
        for before, level, after in zip(levels, levels[1:], levels[2:], strict=False):
            side = np.sign(excess[level])  # 1 if λ is above 1 here, and −1 if it is below
            distance = side * excess[level] + error
            if distance < side * excess[before] and distance < side * excess[after]:
                tip = minimize_scalar(self._distance_from_one, bounds=(before, after), args=(side,))
                excess[float(tip.x)] = side * tip.fun

    def _distance_from_one(self, level: float, side: float) -> float:
        """Return how far λ is from 1 on the given side. It is negative if λ has crossed over."""
        return side * self._rough_excess(level)

    # One level

    def _excess(self, level: float, tolerance: float = _FINE_MISMATCH) -> float:
        return self.point(level, tolerance).eigen.value - 1

    def _rough_excess(self, level: float) -> float:
        """Return λ − 1, accurately enough to be sure of its sign; NaN if the model is invalid."""
        try:
            excess = self._excess(level, ROUGH_MISMATCH)
            if self._has_one_density or abs(excess) > _NEAR_ONE:
                return excess
            return self._excess(level)
        except ChangedValueError:
            raise  # it does not mean that the model is invalid at this level
        except ModelError as error:
            self.errors[level] = str(error)
            return np.nan

    def point(self, level: float, tolerance: float = _FINE_MISMATCH) -> Point:
        """Return the densities and λ at a level. `tolerance` is the mismatch that is allowed."""
        equations = _ConsistencyEquations(self._life_cycle, level, tolerance)
        if self._has_one_density:
            return equations.point(np.zeros(1))  # the level is the density's own logarithm

        log_per_head = self._nearest_solution(level)
        for _ in range(_FIXED_POINT_STEPS):  # enough while crowding hardly changes the structure
            log_per_head = log_per_head + equations.mismatch(log_per_head)
            is_first_level = not self._solutions
            if is_first_level or equations.largest_mismatch(log_per_head) > _LARGE_MISMATCH:
                break

        if equations.mismatch(log_per_head).any():
            solution = root(
                equations.mismatch,
                log_per_head,
                method="lm",
                tol=_SOLVER_TOLERANCE,
                options={"maxiter": _MOST_SOLVER_STEPS},
            )
            log_per_head = solution.x
        if equations.largest_mismatch(log_per_head) > max(tolerance, _ACCEPTABLE_MISMATCH):
            raise NoConsistentDensities
        self._solutions[level] = log_per_head
        return equations.point(log_per_head)

    def _nearest_solution(self, level: float) -> np.ndarray:
        """Return a first guess at the logarithms of the densities per head."""
        if not self._solutions:
            return np.zeros(len(self._life_cycle.active_densities))
        nearest = min(self._solutions, key=lambda solved: abs(solved - level))
        return self._solutions[nearest]


class _ConsistencyEquations:
    """The equations at one level. Their unknown is the logarithm of each density per head."""

    def __init__(self, life_cycle: LifeCycle, level: float, tolerance: float) -> None:
        self._life_cycle = life_cycle
        self._names = life_cycle.active_densities
        self._level = level
        self._tolerance = tolerance
        self._points: dict[bytes, Point] = {}  # each costs an eigenvalue, so none is found twice

    def point(self, log_per_head: np.ndarray) -> Point:
        """Return the densities that a guess stands for, and λ, w and v there."""
        key = log_per_head.tobytes()
        if key not in self._points:
            bounded = log_per_head.clip(-_LARGEST_LOG_PER_HEAD, _LARGEST_LOG_PER_HEAD)
            values = np.exp(self._level + bounded).tolist()
            densities = dict(zip(self._names, values, strict=True))
            self._points[key] = Point(densities, dominant(self._life_cycle.kernel(densities)))
        return self._points[key]

    def mismatch(self, log_per_head: np.ndarray) -> np.ndarray:
        """Return the logarithms that the stable distribution gives, minus those that were guessed.

        A mismatch within the tolerance is returned as exactly 0, which makes the solver stop.
        """
        eigen = self.point(log_per_head).eigen
        if eigen.value == 0:  # there is no stable distribution to disagree with
            return np.zeros(len(self._names))
        per_head = self._life_cycle.densities_of(eigen.right)  # since w sums to 1
        implied = np.log([max(per_head[name], _LEAST_PER_HEAD) for name in self._names])
        mismatch = implied - log_per_head
        if np.abs(mismatch).max() <= self._tolerance:
            return np.zeros(len(self._names))
        return mismatch

    def largest_mismatch(self, log_per_head: np.ndarray) -> float:
        return np.abs(self.mismatch(log_per_head)).max()
