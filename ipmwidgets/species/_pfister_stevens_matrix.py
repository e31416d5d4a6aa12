"""The size-class matrix of Pfister and Stevens (2003), estimated from a sample of a cohort.

A different quarter of the cohort is measured over each of four steps. The survivors among them are
cut into size classes of equal numbers, and give the matrix of the paper's Eq. 7. For three classes,

        | s₁·(1 − g₁)   0             0  |
    A = | s₁·g₁         s₂·(1 − g₂)   0  |
        | 0             s₂·g₂         s₃ |

Here g is the share of a class's sampled survivors that outgrew the class. s is not estimated: it is
the true survival at one typical size of the class. Nobody in this matrix shrinks or skips a class.

"Density" is the number alive, and "crowding" is its effect on growth or survival. With crowding,
s and s·g are straight lines in the density, except where a line would leave the possible range.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.species._pfister_stevens_cohort import CohortRules, Step

# The cohort is sampled in this many groups, each over a different step, so nobody is sampled twice.
_GROUPS = 4
# A sample is refused if it has fewer survivors than this for each class. One survivor could only
# say that all of its class move up, or that none do.
_LEAST_PER_CLASS = 2


def _midrange(sizes: np.ndarray) -> float:
    return (sizes.min() + sizes.max()) / 2


# The ways to choose a class's typical size from its sample. The paper says only "midpoint".
TYPICAL_SIZE: dict[str, Callable[[np.ndarray], float]] = {
    "median": np.median,
    "mean": np.mean,
    "midrange": _midrange,
}


class Sample(NamedTuple):
    """Individuals that were measured over one step and survived it, with an entry for each."""

    size: np.ndarray
    size_next: np.ndarray
    density: np.ndarray  # the number alive in the individual's cohort at the start of the step


def take_samples(history: Iterable[Step], steps: int) -> list[Sample]:
    """Measure a different quarter of a cohort over each of four evenly spread steps.

    With 24 steps these are the paper's steps 1, 8, 16 and 24. With very few steps, several quarters
    are measured over the same one.
    """
    sampling_times = [max(1, round(steps * group / (_GROUPS - 1))) for group in range(_GROUPS)]
    samples = []
    for time, step in enumerate(history, start=1):
        for group, sampling_time in enumerate(sampling_times):
            if time == sampling_time:
                # Individuals are numbered in no order of size, so every fourth is a random quarter.
                # `step.survivors` holds the numbers of the individuals that survived the step.
                in_group = step.survivors % _GROUPS == group
                density = np.full(in_group.sum(), float(step.density))
                samples.append(Sample(step.size[in_group], step.size_next[in_group], density))
    return samples


def pool(samples: list[Sample]) -> Sample:
    """Join several samples into one."""
    return Sample(
        size=np.concatenate([sample.size for sample in samples]),
        size_next=np.concatenate([sample.size_next for sample in samples]),
        density=np.concatenate([sample.density for sample in samples]),
    )


class SizeClassModel:
    """The size classes and the projection matrix that a sample gives. Classes count from 0.

    Attributes
    ----------
    boundaries
        The n_classes − 1 sizes that separate the classes.
    typical_sizes
        For each class, the size at which its survival is taken.
    top_class_mean_size
        The mean size of the sampled members of the top class.
    share_shrinking_or_skipping
        The share of the sample that shrank out of a class or skipped one. The matrix has no entries
        for those moves.
    """

    def __init__(
        self, rules: CohortRules, sample: Sample, n_classes: int, survival_at: str
    ) -> None:
        if len(sample.size) < _LEAST_PER_CLASS * n_classes:
            raise ModelError(
                f"Only {len(sample.size)} of the sampled individuals survived, too few for "
                f"{n_classes} classes. Use more individuals, fewer classes or higher survival."
            )
        self.rules = rules
        self.n_classes = n_classes
        self.boundaries = np.quantile(sample.size, np.arange(1, n_classes) / n_classes)

        class_now = self.class_of(sample.size)
        class_next = self.class_of(sample.size_next)
        # For each class, the positions of its members in the sample.
        members = [np.flatnonzero(class_now == size_class) for size_class in range(n_classes)]
        if any(len(rows) == 0 for rows in members):
            raise ModelError(
                f"The sampled sizes are too much alike to cut into {n_classes} classes. Use fewer "
                "classes, or more growth_noise."
            )

        typical_size = TYPICAL_SIZE[survival_at]
        self.typical_sizes = np.array([typical_size(sample.size[rows]) for rows in members])
        self.top_class_mean_size = float(sample.size[members[-1]].mean())
        shrank = class_next < class_now
        skipped = class_next > class_now + 1
        self.share_shrinking_or_skipping = float(np.mean(shrank | skipped))

        # An individual's score is its class's survival s if it outgrew the class, and 0 if not.
        # The mean score of a class is then its entry s·g, and a regression of the scores on density
        # gives that entry as a line.
        survival = self._survival(self.typical_sizes[class_now], sample.density)
        scores = np.where(class_next > class_now, survival, 0.0)
        lines = [_fit_line(sample.density[rows], scores[rows], rules) for rows in members]
        self._moving_up_intercepts = np.array([line.intercept for line in lines])
        self._moving_up_slopes = np.array([line.slope for line in lines])

    def class_of(self, sizes: np.ndarray) -> np.ndarray:
        """Return the class of each size. A size on a boundary is in the class below it."""
        return np.searchsorted(self.boundaries, sizes)

    def count_by_class(self, sizes: np.ndarray) -> np.ndarray:
        """Return how many of the sizes are in each class."""
        return np.bincount(self.class_of(sizes), minlength=self.n_classes)

    def matrix(self, density: float) -> np.ndarray:
        """Return the matrix A when `density` individuals are alive."""
        survival = self._survival(self.typical_sizes, density)
        moving_up = self._moving_up_intercepts + self._moving_up_slopes * density
        moving_up = moving_up.clip(0, survival)  # a line can leave the possible range
        staying = survival - moving_up
        return np.diag(staying) + np.diag(moving_up[:-1], k=-1)

    def project(self, start: np.ndarray, steps: int) -> np.ndarray:
        """Iterate n(t + 1) = A n(t) from `start`. The result has shape (steps + 1, n_classes)."""
        counts = [start]
        for _ in range(steps):
            now = counts[-1]
            counts.append(self.matrix(density=now.sum()) @ now)
        return np.array(counts)

    def _survival(self, sizes: np.ndarray, density: float | np.ndarray) -> np.ndarray:
        """Return the simulation's own survival without its noise, kept between 0 and 1."""
        return self.rules.mean_survival(sizes, density).clip(0, 1)


class _Line(NamedTuple):
    intercept: float
    slope: float


def _fit_line(density: np.ndarray, scores: np.ndarray, rules: CohortRules) -> _Line:
    """Regress the scores on density by least squares: slope = covariance / variance of density.

    The line is level, at the mean score, if there is no crowding or only one density was sampled.
    """
    slope = 0.0
    if rules.has_crowding and density.max() > density.min():
        covariance = np.mean((density - density.mean()) * scores)
        slope = covariance / density.var()
    return _Line(intercept=scores.mean() - slope * density.mean(), slope=slope)
