"""Elasticities of the stochastic growth rate, by Tuljapurkar's formula.

Along one sequence of years, the population's structure w runs forward, and reproductive value v
runs backward. Each has an entry for each state, and is rescaled every year:

    w(t + 1) ∝ K(t)·w(t)            v(t) ∝ K(t)ᵀ·v(t + 1)

The elasticity to a part X of the kernel is the mean, over the years, of that part's share:

    v(t + 1)·X(t)·w(t) / v(t + 1)·K(t)·w(t)

So the elasticities of all the parts sum to 1.

In the code, a `Year` is a function that returns that year's model, so `year()` is a model. A
kernel's `forward(w)` is K·w, and its `backward(v)` is Kᵀ·v.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.marginals import margin
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import MAX_ENTRIES
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.model import internals
from ipmwidgets.studies.year_growth import (
    PeriodicProduct,
    batch_error,
    burn_in,
    warn_of_long_spells,
)
from ipmwidgets.studies.year_sequences import OrderedYears, Year, YearSequence, one_run, year_of
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.progress import progress


class _Shares(NamedTuple):
    """The shares of v(t + 1)·K(t)·w(t), split in three ways.

    Attributes
    ----------
    by_transition
        A row for each year that is kept, and a column for each transition.
    by_state_now, by_state_next
        The mean over those years, for each state that individuals leave, or arrive in.
    """

    by_transition: pd.DataFrame
    by_state_now: np.ndarray
    by_state_next: np.ndarray


class StochasticElasticity(Summary):
    """The elasticities of the stochastic growth rate to the parts of the kernel.

    Each is the proportional change in that rate, per proportional change in the part in every year.

    Attributes
    ----------
    standard_errors
        For each transition, the error that comes of simulating the years; 0 for a fixed order.

    Examples
    --------
    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> elasticity = ipm.VaryingYears([good, bad], order=[0, 1]).elasticity()
    >>> elasticity.standard_errors.to_dict()
    {'growth': 0.0, 'seedlings': 0.0}
    """

    def __init__(self, space: StateSpace, shares: _Shares, is_exact: bool) -> None:
        self._space = space
        self._by_state = {"now": shares.by_state_now, "next": shares.by_state_next}
        self._by_transition = shares.by_transition.mean()
        if is_exact:
            errors = pd.Series(0.0, index=shares.by_transition.columns)
        else:
            errors = shares.by_transition.apply(lambda yearly: batch_error(yearly.to_numpy()))
        self.standard_errors = errors.rename("standard error")

    def by(self, trait: str, *, when: str = "now") -> pd.Series:
        """Return the total elasticity of each transition, each stage, or each bin of a trait.

        Parameters
        ----------
        trait
            "transition", "stage", or the name of a trait.
        when
            "now" to sort individuals by where they are, or "next" by where they arrive.

        Returns
        -------
        pandas.Series
            The elasticities.

        Examples
        --------
        >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
        >>> elasticity = ipm.VaryingYears([good, bad], order=[0, 1]).elasticity()
        >>> elasticity.by("transition").round(2).to_dict()
        {'growth': 0.74, 'seedlings': 0.26}
        """
        if when not in self._by_state:
            raise ModelError(f"when must be 'now' or 'next', not {when!r}.")
        if trait == "transition":
            return self._by_transition.rename("elasticity")
        return margin(self._space, self._by_state[when], trait).rename("elasticity")

    def _summary(self) -> Report:
        table = pd.concat([self.by("transition"), self.standard_errors], axis=1)
        return Report("Elasticity of the stochastic growth rate", table=table)


def space_of(elasticity: StochasticElasticity) -> StateSpace:
    """Return the traits and stages of the models that these elasticities are for."""
    return elasticity._space


def simulated_elasticity(
    sequence: YearSequence, steps: int, rng: np.random.Generator
) -> StochasticElasticity:
    """Estimate the elasticities from `steps` years of one run.

    The first w and the last v are arbitrary, so the run has a burn-in at each end.
    """
    size = sequence.space.size
    discarded = burn_in(steps)
    length = discarded + steps + discarded
    _check_room(length, size)
    years = list(one_run(sequence, length, rng))
    space = internals(years[0]()).space
    structures = _structures(years, first_structure=np.full(size, 1 / size))
    shares = _shares(years, structures, last_value=np.ones(size), discarded=discarded)
    warn_of_long_spells(sequence, shares.by_transition.iloc[:, 0].to_numpy())
    return StochasticElasticity(space, shares, is_exact=False)


def periodic_elasticity(sequence: OrderedYears) -> StochasticElasticity:
    """Return the exact elasticities for a fixed order, from one pass through it.

    Between two passes, w and v are the eigenvectors of the product of the years' kernels.
    """
    _check_room(len(sequence.order), sequence.space.size)
    eigen = dominant(PeriodicProduct(sequence.order))
    years = [year_of(model) for model in sequence.order]
    structures = _structures(years, first_structure=eigen.right)
    shares = _shares(years, structures, last_value=eigen.left, discarded=0)
    return StochasticElasticity(internals(sequence.order[0]).space, shares, is_exact=True)


def _check_room(length: int, size: int) -> None:
    """Refuse a run for which w(t) cannot be kept for every year."""
    if length * size > MAX_ENTRIES:
        most_years = MAX_ENTRIES // size
        most_steps = most_years * 5 // 6  # the two burn-ins add a fifth to the steps
        raise ModelError(
            f"{length:,} years of {size:,} states need more than {MAX_ENTRIES:,} numbers. Use "
            f"at most {most_steps:,} steps, or fewer bins."
        )


def _structures(years: Sequence[Year], first_structure: np.ndarray) -> list[np.ndarray]:
    """Run forward, and return w(t) at the start of every year and at the end of the last."""
    structures = [first_structure]
    for year in progress(years, "Years, forward", len(years)):
        state = internals(year()).kernel.forward(structures[-1])
        # Written with `not`, the test also catches a total that is NaN.
        if not state.sum() > 0:
            raise ModelError("The population dies out, so its growth rate has no elasticities.")
        structures.append(state / state.sum())
    return structures


def _shares(
    years: Sequence[Year], structures: list[np.ndarray], last_value: np.ndarray, discarded: int
) -> _Shares:
    """Run v backward from its `last_value`, and find the shares of each year on the way.

    The first and the last `discarded` years are left out of the shares.
    """
    kept = len(years) - 2 * discarded
    by_transition: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(kept))
    by_state_now = np.zeros(len(last_value))
    by_state_next = np.zeros(len(last_value))

    next_value = last_value  # v(t + 1)
    times = range(discarded, len(years))
    for time in progress(reversed(times), "Years, backward", len(times)):
        parts = _value_by_transition(internals(years[time]()).kernel, next_value)
        value = np.sum(list(parts.values()), axis=0)  # K(t)ᵀ·v(t + 1)
        row = time - discarded
        if row < kept:
            structure = structures[time]
            next_structure = structures[time + 1]
            whole = structure @ value
            for name, part in parts.items():
                by_transition[name][row] = structure @ part / whole
            by_state_now += structure * value / whole / kept
            by_state_next += next_structure * next_value / (next_structure @ next_value) / kept
        next_value = value / value.sum()

    table = pd.DataFrame(by_transition).rename_axis(columns="transition")
    return _Shares(table, by_state_now, by_state_next)


def _value_by_transition(kernel: Kernel, next_value: np.ndarray) -> dict[str, np.ndarray]:
    """Return Xᵀ·v for each transition X: the value that each state passes on by that route."""
    names = [sub_kernel.transition.name for sub_kernel in kernel.sub_kernels]
    return {name: kernel.part(name).backward(next_value) for name in names}
