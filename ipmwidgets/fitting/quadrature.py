"""The integral over a random intercept, by adaptive Gauss–Hermite quadrature.

Each group of rows, such as a year, has an unknown effect u from the standard normal distribution φ.
Given u its rows are independent, and row i has the density f(yᵢ | u). So the group's likelihood is

    L = ∫ φ(u) ∏ᵢ f(yᵢ | u) du = ∫ exp(h(u)) du / √(2π),   with  h(u) = Σᵢ log f(yᵢ | u) − u²/2.

Gauss–Hermite quadrature has nodes zₖ and weights wₖ for which ∫ g(z) exp(−z²/2) dz ≈ Σₖ wₖ g(zₖ).
In a large group exp(h) is a narrow peak, which those nodes would miss. The adaptive method moves
them to the peak. With m the mode of h, and s = 1 / √(−h″(m)) its width, it takes uₖ = m + s zₖ and

    L ≈ Σₖ exp(h(uₖ)) × wₖ s / √(2π) × exp(zₖ²/2).

That is exact if the peak has the shape of a normal density. All groups are handled at once.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import roots_hermitenorm

# A LogDensity is a function that takes values of u, and gives log f(yᵢ | u). Its argument and its
# result both have the shape (rows, values of u).
LogDensity = Callable[[np.ndarray], np.ndarray]

# More nodes are slower but more exact. If the groups average more rows than _LARGE_GROUP, their
# peaks are nearly normal, and a few nodes are enough.
_LARGE_GROUP = 100
_NODES_FOR_LARGE_GROUPS = 9
_NODES_FOR_SMALL_GROUPS = 31
# The step in u for the finite differences that give h′ and h″. It is small beside a peak's width,
# but large enough that rounding does not swamp a second difference.
_DIFFERENCE_STEP = 1e-3
# A mode need only be found to this share of its peak's width, since the nodes span many widths.
_MODE_TOLERANCE = 1e-3
# The search for the modes takes a few steps. This limit ends it at parameters that are absurd.
_MOST_NEWTON_STEPS = 50


class Nodes(NamedTuple):
    """The terms of the sum for L. Both arrays have the shape (groups, nodes)."""

    effects: np.ndarray  # uₖ
    log_terms: np.ndarray  # the logarithm of the kth term


class RandomIntercepts:
    """The quadrature for one grouping of the rows. `groups` has the name of each row's group."""

    def __init__(self, groups: pd.Series) -> None:
        self.group_of_row, self._names = pd.factorize(groups)
        row_count = len(groups)
        group_count = len(self._names)

        # This has a 1 where a group (down) has a row (across), so multiplying by it sums by group.
        ones_at = (self.group_of_row, np.arange(row_count))
        self._membership = sparse.csr_array((np.ones(row_count), ones_at))

        are_large = row_count > _LARGE_GROUP * group_count
        node_count = _NODES_FOR_LARGE_GROUPS if are_large else _NODES_FOR_SMALL_GROUPS
        self._standard_nodes, self._weights = roots_hermitenorm(node_count)
        # Each search starts from the modes that the previous search found, because the parameters
        # change little from one search to the next.
        self._modes = np.zeros((group_count, 1))

    def nodes(self, log_density: LogDensity) -> Nodes:
        """Place the nodes at each group's peak, and return them with the terms of its sum."""
        curvature = self._update_modes(log_density)
        width = curvature**-0.5
        effects = self._modes + width * self._standard_nodes
        log_weights = np.log(self._weights * width / np.sqrt(2 * np.pi))
        log_terms = self._h(log_density, effects) + log_weights + self._standard_nodes**2 / 2
        return Nodes(effects, log_terms)

    def most_likely_effects(self) -> dict[Hashable, float]:
        """Return each group's mode, as the last call of `nodes` found it, in order of name."""
        pairs = zip(self._names.tolist(), self._modes.ravel().tolist(), strict=True)
        return dict(sorted(pairs))

    def _h(self, log_density: LogDensity, effects: np.ndarray) -> np.ndarray:
        """Return h(u). It and `effects` have the shape (groups, values of u)."""
        return self._membership @ log_density(effects[self.group_of_row]) - effects**2 / 2

    def _update_modes(self, log_density: LogDensity) -> np.ndarray:
        """Find each group's mode by Newton's method, and return −h″ there, as a column."""
        modes = self._modes
        offsets = np.array([-_DIFFERENCE_STEP, 0, _DIFFERENCE_STEP])
        # Newton's method can leap to and fro across a peak. So a step is limited, at first to one
        # SD, and the limit is halved at each turn. Its sign records the direction of travel.
        limit = np.ones_like(modes)
        for _ in range(_MOST_NEWTON_STEPS):
            below, here, above = np.hsplit(self._h(log_density, modes + offsets), 3)
            slope = (above - below) / (2 * _DIFFERENCE_STEP)
            curvature = (2 * here - below - above) / _DIFFERENCE_STEP**2
            # The term −u²/2 alone gives a curvature of 1. In the tails of a t distribution the
            # total can be less, and even negative, which would send the step downhill.
            curvature = np.maximum(curvature, 1)

            step = np.nan_to_num(slope / curvature).clip(-abs(limit), abs(limit))
            has_turned = step * limit < 0
            limit = np.where(has_turned, -limit / 2, limit)
            step_in_widths = np.abs(step * np.sqrt(curvature))
            if step_in_widths.max() < _MODE_TOLERANCE:
                break
            modes = modes + step
        self._modes = modes
        return curvature
