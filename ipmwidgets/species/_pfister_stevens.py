"""The experiment of Pfister and Stevens (2003): can a size-class matrix follow a cohort?

A matrix model treats all members of a size class as alike. That fails if some individuals grow
faster than others year after year. The experiment measures how badly, in three steps:

1. Simulate a cohort, one individual at a time (_pfister_stevens_cohort.py).
2. Sample it as a field worker would, and estimate a matrix (_pfister_stevens_matrix.py).
3. Project the starting cohort with that matrix, and compare the result with the simulation.

"Density" is the number of individuals alive, and "crowding" is its effect on growth or survival. A
"run" is one simulated cohort.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.analysis.projection import check_count
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.species._pfister_stevens_cohort import CohortRules, Step
from ipmwidgets.species._pfister_stevens_matrix import (
    TYPICAL_SIZE,
    Sample,
    SizeClassModel,
    pool,
    take_samples,
)
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.hints import Seed
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed

# These limits stop a slip of the keyboard from using up the memory or running for hours. A record
# is one individual over one step, and the paper's cohort has 240,000.
MAX_RECORDS = 25_000_000
MAX_CLASSES = 100
MAX_STEPS = 1000
# However few its individuals, a step takes about as long as a step with this many individuals.
_LEAST_RECORDS_PER_STEP = 100
# With crowding, the paper samples 17 cohorts of 6,000 to 22,000 individuals. Their sizes are kept
# here as multiples of its usual cohort of 10,000.
_COHORT_MULTIPLES = np.linspace(0.6, 2.2, 17)
# The matrix has no entries for shrinking or for skipping a class. The summary mentions such moves
# if at least this share of the sample made them. A lower threshold would warn of moves too rare to
# matter, and a higher one would hide a cause of error.
_NOTABLE_SHARE_OF_MOVES = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class CohortComparison(Summary):
    """A simulated cohort, beside the projection of the size-class matrix sampled from it.

    Attributes
    ----------
    simulated, projected
        The number in each class (columns, from 1) at each census (rows), in the simulation and by
        the matrix. The simulated numbers are means over the runs.
    sizes
        The size of each individual (columns) at each census of the first run; NaN once it is dead.
    offspring_error
        The matrix's relative error in offspring: projected over simulated, less 1. Only the top
        class breeds, at the last census, and in proportion to size. The matrix gives each breeder
        the mean size of that class's sample.

    Examples
    --------
    >>> result = ipm.pfister_stevens(rng=1)
    >>> result.simulated.shape  # the start and 24 steps, by 3 classes
    (25, 3)
    >>> print(f"{result.total_error:+.0%}")
    +5%
    """

    simulated: pd.DataFrame
    projected: pd.DataFrame
    sizes: pd.DataFrame
    offspring_error: float
    _matrix_model: SizeClassModel = field(kw_only=True)

    @property
    def boundaries(self) -> np.ndarray:
        """The sizes that separate the classes. The first and last classes have no outer limit."""
        return self._matrix_model.boundaries.copy()

    @property
    def total_error(self) -> float:
        """The matrix's relative error in the final number alive: 0.07 means 7% too many.

        It is NaN if nobody survived in the simulation.
        """
        return _relative_error(self.projected.iloc[-1].sum(), self.simulated.iloc[-1].sum())

    @property
    def sum_of_squares(self) -> float:
        """The sum over the classes of (projected − simulated)², at the last census."""
        differences = self.projected.iloc[-1] - self.simulated.iloc[-1]
        return float((differences**2).sum())

    def matrix(self, density: float | None = None) -> np.ndarray:
        """Return the projection matrix that was estimated from the sample.

        Parameters
        ----------
        density
            The number alive. It is needed only with crowding, when the matrix depends on it.

        Returns
        -------
        numpy.ndarray
            The entry in row i and column j is the share of class j that is in class i a step later.

        Examples
        --------
        >>> ipm.pfister_stevens(rng=1).matrix().round(2)
        array([[0.83, 0.  , 0.  ],
               [0.12, 0.85, 0.  ],
               [0.  , 0.09, 0.93]])
        """
        if density is None:
            if self._matrix_model.rules.has_crowding:
                raise ModelError(
                    "With crowding the matrix depends on the number alive. Give it, as in "
                    "matrix(5000)."
                )
            density = 0  # without crowding, every density gives the same matrix
        if not (is_number(density) and 0 <= density < np.inf):
            raise ModelError(f"The density must be a number from 0, not {density!r}.")
        return self._matrix_model.matrix(density)

    def _summary(self) -> Report:
        """Return what the base class `Summary` shows when the result is printed."""
        censuses, classes = self.simulated.shape
        title = f"A simulated cohort and its matrix of {classes} classes, at step {censuses - 1}"
        rows = {
            "simulated survivors": f"{self.simulated.iloc[-1].sum():,.0f}",
            "projected by the matrix": f"{self.projected.iloc[-1].sum():,.0f}",
            "error in the total": _as_percentage(self.total_error),
            "error in offspring": _as_percentage(self.offspring_error),
            "sum of squares": number(self.sum_of_squares),
        }
        notes = []
        share = self._matrix_model.share_shrinking_or_skipping
        if share >= _NOTABLE_SHARE_OF_MOVES:
            notes.append(
                f"{share:.0%} of the sample shrank out of a class or skipped one. This matrix has "
                "no entries for that: it counts them as staying, or as moving up by one."
            )
        return Report(title, rows, notes)


def pfister_stevens(
    *,
    alpha: float = 0.005,
    beta: float = 0.0,
    growth_noise: float = 1.0,
    growth_crowding: float = 0.0,
    survival_intercept: float = 0.97,
    survival_slope: float = -0.0005,
    survival_noise: float = 0.01,
    survival_crowding: float = 0.0,
    start: str = "normal",
    individuals: int = 10_000,
    steps: int = 24,
    classes: int = 3,
    survival_at: str = "median",
    runs: int = 1,
    rng: Seed = None,
) -> CohortComparison:
    """Simulate a cohort, sample a size-class matrix from it, and compare the two.

    This is the experiment of Pfister and Stevens (2003). The defaults are their case in which the
    matrix does well; it does worst with ``alpha=0.03, beta=0.8``.

    Parameters
    ----------
    alpha
        The growth that each unit of size adds. If it is positive, the large grow faster.
    beta
        The share of the last step's growth that carries over to this step, from −1 to 1.
    growth_noise
        The SD of the normal noise in growth, drawn afresh for each individual at each step.
    growth_crowding
        What each living individual takes from everyone's growth. Where the paper has density
        dependence, this is 5e-5.
    survival_intercept, survival_slope
        The probability of surviving a step is intercept + slope × size.
    survival_noise
        The SD of the normal noise in that probability, drawn like the noise in growth.
    survival_crowding
        What each living individual takes from everyone's probability of surviving. Where the
        paper has density dependence, this is 5e-6.
    start
        Starting sizes: "normal" (mean 50, SD 15) or "lognormal" (mean 50, SD 25).
    individuals
        The number in the cohort at the start.
    steps
        The number of time steps for which it is followed.
    classes
        The number of size classes in the matrix.
    survival_at
        The size that gives a class its survival: the "median", "mean" or "midrange" of its sample.
    runs
        The number of cohorts to average. Without crowding their samples are pooled.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    CohortComparison
        The simulated cohort beside the forecast of its matrix.

    Examples
    --------
    When fast growers stay fast, the matrix forecasts far more survivors than the simulation has:

    >>> result = ipm.pfister_stevens(alpha=0.03, beta=0.8, rng=1)
    >>> print(f"{result.total_error:+.0%}")
    +185%
    """
    rules = CohortRules(
        alpha=alpha,
        beta=beta,
        growth_noise=growth_noise,
        growth_crowding=growth_crowding,
        survival_intercept=survival_intercept,
        survival_slope=survival_slope,
        survival_noise=survival_noise,
        survival_crowding=survival_crowding,
        start=start,
    )
    _check_design(individuals, steps, classes, survival_at, runs)
    _check_amount_of_work(individuals, steps, runs, rules.has_crowding)
    rng = np.random.default_rng(rng)

    cohorts = _simulate_cohorts(rules, individuals, steps, runs, rng)
    if rules.has_crowding:
        sample = _sample_at_many_densities(rules, individuals, steps, rng)
    else:
        sample = cohorts.sample
    matrix_model = SizeClassModel(rules, sample, classes, survival_at)

    # Both of these have a row for each census and a column for each class.
    simulated = _mean_class_counts(cohorts, matrix_model)
    projected = matrix_model.project(simulated[0], steps)

    times = cohorts.first_run.index
    class_numbers = pd.RangeIndex(1, classes + 1, name="class")
    return CohortComparison(
        simulated=pd.DataFrame(simulated, index=times, columns=class_numbers),
        projected=pd.DataFrame(projected, index=times, columns=class_numbers),
        sizes=cohorts.first_run,
        offspring_error=_offspring_error(cohorts, matrix_model, projected[-1]),
        _matrix_model=matrix_model,
    )


# Simulating


class _SimulatedCohorts(NamedTuple):
    """What is kept from the runs of the simulation."""

    living_sizes: list[list[np.ndarray]]  # living_sizes[run][census]: the sizes of the living
    first_run: pd.DataFrame  # the size of each individual of the first run, at each census
    sample: Sample  # the samples of all the runs together


def _simulate_cohorts(
    rules: CohortRules, individuals: int, steps: int, runs: int, rng: np.random.Generator
) -> _SimulatedCohorts:
    living_sizes = []
    samples = []
    for run in progress(range(runs), "Cohorts", total=runs):
        starting_sizes = rules.starting_sizes(individuals, rng)
        history = list(rules.simulate(starting_sizes, steps, rng))
        if run == 0:
            first_run = _size_table(starting_sizes, history)
        later_sizes = [step.size_next for step in history]
        living_sizes.append([starting_sizes, *later_sizes])
        # As in the paper, a different quarter of the cohort is measured over each of four steps.
        samples += take_samples(history, steps)
    return _SimulatedCohorts(living_sizes, first_run, pool(samples))


def _sample_at_many_densities(
    rules: CohortRules, individuals: int, steps: int, rng: np.random.Generator
) -> Sample:
    """Simulate and sample further cohorts, small and large, to show the effect of density."""
    samples = []
    for multiple in _COHORT_MULTIPLES:
        starting_sizes = rules.starting_sizes(round(multiple * individuals), rng)
        history = rules.simulate(starting_sizes, steps, rng)
        samples += take_samples(history, steps)
    return pool(samples)


def _size_table(starting_sizes: np.ndarray, history: list[Step]) -> pd.DataFrame:
    """Tabulate sizes, with a row for each census and a column for each individual, NaN if dead."""
    sizes = np.full((len(history) + 1, len(starting_sizes)), np.nan)
    sizes[0] = starting_sizes
    for time, step in enumerate(history, start=1):
        sizes[time, step.survivors] = step.size_next
    return pd.DataFrame(sizes).rename_axis(index="time", columns="individual")


# Comparing


def _mean_class_counts(cohorts: _SimulatedCohorts, matrix_model: SizeClassModel) -> np.ndarray:
    """Return the number in each class (columns) at each census (rows), averaged over the runs."""
    counts_by_run = []
    for censuses in cohorts.living_sizes:
        counts_by_run.append([matrix_model.count_by_class(sizes) for sizes in censuses])
    return np.mean(counts_by_run, axis=0)


def _offspring_error(
    cohorts: _SimulatedCohorts, matrix_model: SizeClassModel, final_projection: np.ndarray
) -> float:
    """Return the matrix's relative error in offspring, given its final count of each class.

    Only the top class breeds, in proportion to size. The constant of proportion cancels from a
    relative error, so the offspring are measured by the total size of that class.
    """
    top_class = matrix_model.n_classes - 1
    runs = len(cohorts.living_sizes)
    final_sizes = np.concatenate([censuses[-1] for censuses in cohorts.living_sizes])
    is_breeder = matrix_model.class_of(final_sizes) == top_class
    simulated = final_sizes[is_breeder].sum() / runs
    projected = final_projection[top_class] * matrix_model.top_class_mean_size
    return _relative_error(projected, simulated)


def _relative_error(projected: float, simulated: float) -> float:
    if simulated == 0:
        return np.nan
    return float(projected / simulated - 1)


def _as_percentage(error: float) -> str:
    if np.isnan(error):
        return "undefined: none in the simulation"
    return f"{error:+.1%}"


# Checks


def _check_design(individuals: int, steps: int, classes: int, survival_at: str, runs: int) -> None:
    # check_count raises a ModelError unless the value is a whole number of at least `least`.
    check_count("individuals", individuals, least=1)
    check_count("runs", runs, least=1)
    check_count("steps", steps, least=1)
    check_count("classes", classes, least=2)
    _check_at_most("steps", steps, MAX_STEPS)
    _check_at_most("classes", classes, MAX_CLASSES)
    if not isinstance(survival_at, str) or survival_at not in TYPICAL_SIZE:
        raise ModelError(f"survival_at must be one of {listed(TYPICAL_SIZE)}, not {survival_at!r}.")


def _check_at_most(name: str, value: int, limit: int) -> None:
    if value > limit:
        raise ModelError(f"{name} is {value:,}, and the limit is {limit:,}. Use fewer.")


def _check_amount_of_work(individuals: int, steps: int, runs: int, has_crowding: bool) -> None:
    # The counts are made Python's integers, since a product of NumPy's can overflow.
    cohorts = int(runs)
    if has_crowding:
        # The further cohorts that show the effect of density count in proportion to their sizes.
        cohorts += round(_COHORT_MULTIPLES.sum())
    records = cohorts * max(int(individuals), _LEAST_RECORDS_PER_STEP) * int(steps)
    if records > MAX_RECORDS:
        raise ModelError(
            f"This needs {records:,} records of one individual over one step, and the limit is "
            f"{MAX_RECORDS:,}. Use fewer individuals, steps or runs."
        )
