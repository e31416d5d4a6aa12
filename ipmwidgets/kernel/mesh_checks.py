"""Noticing that the bins are too wide for a distribution.

A coarse mesh gives a wrong λ and no error, so each check here compares the mesh with something that
the distribution gives exactly. Each returns a message for a `MeshWarning`, or None if all is well.
"""

from typing import NamedTuple

import numpy as np

from ipmwidgets.kernel.distributions import Distribution
from ipmwidgets.kernel.functions import UserFunction, Values
from ipmwidgets.kernel.masks import anywhere, everywhere
from ipmwidgets.kernel.traits import BoundedTrait

FINER_MESH = 'Use more bins, or rule="cumulative".'

# How far a distribution's probabilities may sum from the truth. An error in survival of this size
# moves λ by about as much, which begins to show in its second decimal.
_MOST_ERROR_IN_SUM = 0.005
# A distribution that spans fewer bins than this can sum to 1 by luck, yet have the wrong mean.
_FEWEST_BINS_SPANNED = 2
# For the long-lived, the error must also be small beside mortality, which sets the lifespan.
_MOST_ERROR_PER_DEATH = 0.1
# A probability below this does not show in λ's four decimals.
_NEGLIGIBLE = 1e-4
# Growth can be rounded away only if one bin takes more than this share of the survivors.
_MOST_IN_ONE_BIN = 0.5
# Mean growth on the mesh may be out by a share of the true growth, or by a share of a bin's width
# if that is more. The second allowance spares the sizes at which the true growth is near 0.
_MOST_ERROR_PER_GROWTH = 0.05
_MOST_ERROR_PER_BIN = 0.002


class MeshCheck(NamedTuple):
    """The distribution that a function gave at some values, and its probability past each limit.

    `values` has the traits and densities by name. `below` and `above` have an axis for each trait
    of the source stage, of length 1 where the distribution does not depend on that trait.
    """

    function: UserFunction
    distribution: Distribution
    below: np.ndarray
    above: np.ndarray
    values: Values

    def midpoint_fault(self, trait: BoundedTrait, mesh_error: np.ndarray) -> str | None:
        """The midpoint rule overcounts a narrow peak on a mesh point, and misses one between two.

        `mesh_error` is the table's sum, less the true probability between the limits.
        """
        error = np.abs(mesh_error)
        if anywhere(error > _MOST_ERROR_IN_SUM):
            worst = error == error.max()
            true_sum = (1 - self.below - self.above)[worst][0]
            table_sum = true_sum + mesh_error[worst][0]
            return (
                f"{self.function.subject} is too narrow for bins {trait.width:.3g} wide: its "
                f"probabilities sum to {table_sum:.3f} instead of {true_sum:.3f}"
                f"{self._place(worst)}. {FINER_MESH}"
            )

        if self.distribution.family == "normal":  # the usual case, which has no bounds
            return None
        with np.errstate(all="ignore"):
            least, greatest = self.distribution.support()
        narrow = np.less(greatest - least, _FEWEST_BINS_SPANNED * trait.width)
        if anywhere(narrow):
            where = self._place(np.broadcast_to(narrow, error.shape))
            return f"{self.function.subject} spans less than two bins{where}. {FINER_MESH}"
        return None

    def mortality_fault(self, survival: np.ndarray, mesh_error: np.ndarray) -> str | None:
        """For the long-lived, even a small error in the sum can rival the chance of dying."""
        least_mortality = 1 - survival.max()
        harmless_error = max(_NEGLIGIBLE, _MOST_ERROR_PER_DEATH * least_mortality)
        if everywhere(np.abs(mesh_error) <= harmless_error):
            return None  # the usual case, which is quick to see

        evicted = self.below + self.above
        lost = 1 - survival * (1 - evicted)
        error = survival * np.abs(mesh_error)
        rivals_loss = error > np.maximum(_NEGLIGIBLE, _MOST_ERROR_PER_DEATH * lost)
        # An error smaller than the tails comes from the cut at a limit, and is eviction's concern.
        bad = rivals_loss & (error > evicted)
        if not bad.any():
            return None
        return (
            f"{self.function.subject} is too narrow for the mesh: its probabilities are out by "
            f"{error[bad][0]:.2g}{self._place(bad)}, where only {lost[bad][0]:.2g} of "
            f"individuals are lost at each step. {FINER_MESH}"
        )

    def slow_growth_fault(
        self, trait: BoundedTrait, table: np.ndarray, present: np.ndarray
    ) -> str | None:
        """The cumulative rule counts everyone, but rounds away growth of much less than a bin.

        `table` has the probability of each next bin, and `present` the trait's value now.
        """
        fullest_inner_bin = table[1:-1].max(axis=0, initial=0)
        clear_of_limits = self.below + self.above < _NEGLIGIBLE  # or eviction shifts the mean
        narrow = (fullest_inner_bin > _MOST_IN_ONE_BIN) & clear_of_limits
        if not narrow.any():
            return None

        true_growth = self.distribution.mean() - present
        mesh_growth = np.tensordot(trait.points, table, axes=1) - present
        allowed = np.maximum(
            _MOST_ERROR_PER_GROWTH * np.abs(true_growth), _MOST_ERROR_PER_BIN * trait.width
        )
        bad = narrow & (np.abs(mesh_growth - true_growth) > allowed)
        if not bad.any():
            return None
        return (
            f"{self.function.subject} is too narrow for bins {trait.width:.3g} wide: individuals "
            f"change by {mesh_growth[bad][0]:.2g} on the mesh instead of {true_growth[bad][0]:.2g}"
            f"{self._place(bad)}. Use bins no wider than the SD of growth."
        )

    def _place(self, bad: np.ndarray) -> str:
        """Describe the first state where `bad` is true, as in " at size = 3.1", for a message."""
        return self.function.place(bad, self.values)
