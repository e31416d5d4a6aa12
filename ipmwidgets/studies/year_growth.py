"""The stochastic growth rate: the rate at which almost every population grows in the end.

With n(t + 1) = K(t)·n(t), and N(t) the total of n(t), it is

    λs = exp(the long-run mean of ln(N(t + 1) / N(t))).

That is not λ of the mean kernel. For random years it is estimated from one long run. For a fixed
order of m years it is exact: the m-th root of the dominant eigenvalue of K(m)·…·K(2)·K(1).

In the code, a kernel's `forward(n)` is K·n, and its `backward(v)` is Kᵀ·v.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.errors import warn
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.year_sequences import (
    DrawnYears,
    MarkovYears,
    OrderedYears,
    YearSequence,
    one_run,
)
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress

# A run is cut into this many batches for its standard error. With fewer, that error would itself be
# uncertain. With more, the batches would be shorter, and so less nearly independent.
BATCHES = 30
# A short record gets fewer batches, so that each spans at least this many years.
_SHORTEST_BATCH = 3
# A run forgets its arbitrary start during a burn-in, of one year for every so many that are kept.
_YEARS_KEPT_PER_BURN_IN_YEAR = 10
# Batches are nearly independent only if each is this many times as long as the weather's memory.
# The standard error is then about 6% too small.
_MEMORIES_PER_BATCH = 8
# The means of neighbouring spells that are each one memory long have about this correlation.
_CORRELATION_AT_ONE_MEMORY = 0.55


@dataclass(frozen=True, repr=False)
class StochasticGrowth(Summary):
    """The long-run growth rate in varying years. ``float(result)`` gives its value.

    Attributes
    ----------
    value
        The stochastic growth rate. The population grows in the end if it is above 1.
    standard_error
        The error that comes of using a limited sample of years. It is 0 if the value is exact.

    Examples
    --------
    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> growth = ipm.VaryingYears([good, bad], order=[0, 1]).stochastic_growth_rate()
    >>> round(growth.value, 3), growth.standard_error
    (1.237, 0.0)
    """

    value: float
    standard_error: float

    def __float__(self) -> float:
        return self.value

    def _summary(self) -> Report:
        rows = {"value": number(self.value), "standard error": number(self.standard_error)}
        return Report("Stochastic growth rate", rows)


# Random years


def simulated_growth(
    sequence: YearSequence, steps: int, rng: np.random.Generator
) -> StochasticGrowth:
    """Estimate λs from one run, of a burn-in and then `steps` years."""
    length = burn_in(steps) + steps
    # The population is rescaled to a total of 1 each year, so that it never overflows. Its total a
    # year later is then that year's growth, N(t + 1) / N(t).
    state = np.full(sequence.space.size, 1 / sequence.space.size)
    yearly_growth = []
    for year in progress(one_run(sequence, length, rng), "Years", length):
        model = year()  # each year is a function that returns its model
        # Small models that the user listed have their matrices written out, which is quicker.
        matrix = sequence.matrices.get(model)
        state = internals(model).kernel.forward(state) if matrix is None else matrix @ state
        total = state.sum()
        if total == 0:  # the population has died out for good
            return StochasticGrowth(value=0.0, standard_error=0.0)
        yearly_growth.append(total)
        state /= total

    log_growth = np.log(yearly_growth[-steps:])
    value = float(np.exp(np.mean(log_growth)))
    warn_of_long_spells(sequence, log_growth)
    # By the delta method, the error of λs is λs times the error of ln λs.
    return StochasticGrowth(value, value * batch_error(log_growth))


def warn_of_long_spells(sequence: YearSequence, yearly_values: np.ndarray) -> None:
    """Warn if the weather changes so slowly that `batch_error` of these values is too small."""
    spell_count = BATCHES * _MEMORIES_PER_BATCH
    steps = len(yearly_values)
    if isinstance(sequence, MarkovYears) and steps < spell_count * sequence.memory_in_years:
        remedy = f"Use at least {spell_count * sequence.memory_in_years:,.0f} steps."
    elif isinstance(sequence, DrawnYears) and sequence.memory and sequence.memory.remembers:
        means = np.array([each.mean() for each in np.array_split(yearly_values, spell_count)])
        if (
            means.std() == 0
            or np.corrcoef(means[:-1], means[1:])[0, 1] < _CORRELATION_AT_ONE_MEMORY
        ):
            return
        remedy = "Use more steps."
    else:
        return
    warn(
        f"A run of {steps:,} years is short for such long spells of weather, so the standard error "
        f"is too small. {remedy}"
    )


def burn_in(steps: int) -> int:
    """Return the number of years to run and discard, before `steps` years that are kept."""
    return steps // _YEARS_KEPT_PER_BURN_IN_YEAR


def batch_error(values: np.ndarray) -> float:
    """Return the standard error of the mean of one value for each year, by batch means.

    Neighbouring years are correlated, so the usual formula does not hold for them. It does hold,
    nearly, for the means of long batches of consecutive years.
    """
    batches = min(BATCHES, len(values) // _SHORTEST_BATCH)
    means = [batch.mean() for batch in np.array_split(values, batches)]
    return float(np.std(means, ddof=1) / batches**0.5)


# A fixed order


def periodic_growth(sequence: OrderedYears) -> StochasticGrowth:
    """Return the exact growth rate per year of an order that repeats for ever."""
    product = PeriodicProduct(sequence.order)
    log_scales = np.log(product.scales)
    # Take the m-th root of the eigenvalue, and put back the geometric mean of the scales.
    root = dominant(product).value ** (1 / len(sequence.order))
    value = float(np.exp(np.mean(log_scales)) * root)

    # A long, irregular order is likely to be a record of real years. The value is exact for that
    # record, but another record of the same length would give another value.
    is_sample_of_years = shortest_period(sequence.order) >= BATCHES
    if is_sample_of_years:
        return StochasticGrowth(value, value * batch_error(log_scales))
    return StochasticGrowth(value, standard_error=0.0)


def shortest_period(order: list[IPM]) -> int:
    """Return the length of the shortest pattern that gives this order when it is repeated whole.

    That is 2 for A B A B, but 5 for A B A B A.
    """
    for period in range(1, len(order)):
        repeats, left_over = divmod(len(order), period)
        if left_over == 0 and order[:period] * repeats == order:
            return period
    return len(order)


class PeriodicProduct:
    """The product K(m)·…·K(2)·K(1) of the kernels of m years, as an `Operator` for `dominant`.

    Over many years the product would overflow or vanish, so each kernel is divided by a scale: that
    year's growth in a population that starts evenly spread. This leaves the eigenvectors as they
    are, and divides the eigenvalue by the product of the `scales`.
    """

    def __init__(self, models: Sequence[IPM]) -> None:
        kernels = [internals(model).kernel for model in models]
        self.size = kernels[0].size
        self.scales: list[float] = []
        state = np.full(self.size, 1 / self.size)
        for kernel in kernels:
            state = kernel.forward(state)
            scale = state.sum()
            if scale == 0:  # the population has died out, and any scale will do
                scale = 1
            self.scales.append(scale)
            state /= scale
        self._years = list(zip(kernels, self.scales, strict=True))

    def forward(self, state: np.ndarray) -> np.ndarray:
        """Take a population through all the years, first to last."""
        for kernel, scale in self._years:
            state = kernel.forward(state) / scale
        return state

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Take the value of each state back through all the years, last to first."""
        for kernel, scale in reversed(self._years):
            values = kernel.backward(values) / scale
        return values

    def dense(self) -> np.ndarray:
        """Return the product as a matrix. The last year is its leftmost factor."""
        matrices = (kernel.dense() / scale for kernel, scale in reversed(self._years))
        product = next(matrices)
        for matrix in matrices:
            product = product @ matrix
        return product
