"""The remedies for eviction, side by side.

Eviction is the loss of individuals whose next size falls outside a trait's limits (Williams, Miller
and Ellner 2012). Each repair makes a variant of the model, which is then checked for what it loses.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import SciPyDistribution, stretched_beta
from ipmwidgets.kernel.functions import UserFunction
from ipmwidgets.kernel.traits import BoundedTrait, Continuous, settings_for_limits
from ipmwidgets.model import IPM, internals, linear_model, model_of
from ipmwidgets.support.hints import Numbers
from ipmwidgets.support.progress import progress

# The default wider limits leave out this much of a distribution at each end. A smaller tail would
# lose fewer individuals, but need more bins and carry the rates further beyond the data.
_TAIL = 1e-4
# A heavy tail could ask for any number of bins, so each end gains at most this many times the
# number of bins that the trait already has.
_MOST_WIDENING = 2


class _Repair(NamedTuple):
    """How to make a repaired model, which may fail, and what the table says about it."""

    build: Callable[[], IPM]
    note: str = ""


class _Row(NamedTuple):
    """One row of the table. These are the names of its columns."""

    growth_rate: float = np.nan
    largest_epsilon: float = np.nan
    d_lambda: float = np.nan
    offspring_lost: float = np.nan
    note: str = ""


def compare_repairs(
    model: IPM,
    *,
    trait: str | None = None,
    lower: float | None = None,
    upper: float | None = None,
    floor: float | None = None,
    ceiling: float | None = None,
) -> pd.DataFrame:
    """Return λ, and what is still lost, under each repair of one trait's limits.

    The repairs are none, wider limits, wider limits with a floor and ceiling, clamping, truncation,
    and a stretched beta with the mean and variance of the growth distribution that it replaces.

    Parameters
    ----------
    model
        The model to repair. If it depends on density, it is taken at its equilibrium densities.
    trait
        The trait whose limits are repaired. By default it is the one that `model.eviction()` shows.
    lower, upper
        The wider limits. By default they take in every distribution of the present model, but for
        one in ten thousand at each end. Bins keep their width.
    floor, ceiling
        In the repair that uses them, vital rates treat any value beyond these as equal to them.
        They default to the trait's own floor and ceiling, or else to its limits.

    Returns
    -------
    pandas.DataFrame
        A row for each repair, with its `growth_rate` and three figures from its report on eviction:
        `largest_epsilon`, `d_lambda` and `offspring_lost`. A repair that makes no valid model has
        no numbers, and its `note` says why.

    Examples
    --------
    >>> ipm.compare_repairs(ipm.species.platte_thistle())["growth_rate"].round(3)
    repair
    none                 1.310
    wider limits         1.329
    floor and ceiling    1.323
    clamp                1.323
    truncate             1.312
    stretched beta       1.301
    Name: growth_rate, dtype: float64
    """
    if not isinstance(model, IPM):
        raise ModelError("compare_repairs needs a model: call its function, as in `thistle()`.")
    # The report on eviction checks the trait's name, or chooses a trait if none was given.
    name = str(model.eviction(trait).table.index.name)
    model = linear_model(model)  # any densities are held at equilibrium, or near 0 if it dies out
    unrepaired = internals(model).space.bounded_traits[name]

    least, greatest = unrepaired.ends
    reach_below, reach_above = _reach_past_limits(model, name)
    if lower is None:
        lower = least - _in_whole_bins(unrepaired, reach_below)
    if upper is None:
        upper = greatest + _in_whole_bins(unrepaired, reach_above)
    if floor is None:
        floor = least if unrepaired.floor is None else unrepaired.floor
    if ceiling is None:
        ceiling = greatest if unrepaired.ceiling is None else unrepaired.ceiling

    with_settings = partial(model.replace_trait, name)
    # These keywords for `replace_trait` move the limits, and keep the width of the bins.
    wider = settings_for_limits(unrepaired, lower, upper)
    limits_note = f"limits {lower:.3g} to {upper:.3g}"
    repairs = {
        "none": _Repair(lambda: with_settings(eviction="ignore")),
        "wider limits": _Repair(lambda: with_settings(**wider, eviction="ignore"), limits_note),
        "floor and ceiling": _Repair(
            lambda: with_settings(**wider, eviction="ignore", floor=floor, ceiling=ceiling),
            f"floor {floor:.3g}, ceiling {ceiling:.3g}, {limits_note}",
        ),
        "clamp": _Repair(lambda: with_settings(eviction="clamp")),
        "truncate": _Repair(lambda: with_settings(eviction="truncate")),
    }
    if isinstance(unrepaired, Continuous):
        repairs["stretched beta"] = _Repair(
            lambda: _with_stretched_beta(model, name), "for survivors only"
        )

    rows = []
    for repair in progress(repairs.values(), "Repairs", len(repairs)):
        rows.append(_try_repair(repair, name))
    return pd.DataFrame(rows, index=pd.Index(list(repairs), name="repair"))


def _try_repair(repair: _Repair, trait: str) -> _Row:
    try:
        repaired = repair.build()
        report = repaired.eviction(trait)
        return _Row(
            largest_epsilon=report.fraction.max(),
            d_lambda=report.d_lambda,
            offspring_lost=report.offspring_lost,
            growth_rate=repaired.growth_rate,
            note=repair.note,
        )
    except ModelError as error:
        return _Row(note=str(error))


def _reach_past_limits(model: IPM, name: str) -> tuple[float, float]:
    """Return how far a trait's distributions, less their tails, reach below and above its limits.

    A distance is negative if they stop short of that limit.
    """
    trait = internals(model).space.bounded_traits[name]
    lower_quantiles = []
    upper_quantiles = []
    for sub_kernel in internals(model).kernel.sub_kernels:
        if name in sub_kernel.next_traits:
            distribution = sub_kernel.next_traits[name].distribution
            # A quantile is NaN where a distribution is impossible, and so is never drawn from.
            lower_quantiles.append(float(np.nanmin(distribution.ppf(_TAIL))))
            upper_quantiles.append(float(np.nanmax(distribution.ppf(1 - _TAIL))))
    least, greatest = trait.ends
    reach_below = least - min(lower_quantiles, default=least)
    reach_above = max(upper_quantiles, default=greatest) - greatest
    return reach_below, reach_above


def _in_whole_bins(trait: BoundedTrait, distance: float) -> float:
    """Round a distance up to a whole number of bins, so that the present bins stay in place."""
    bins = min(max(distance, 0) / trait.width, _MOST_WIDENING * trait.n)
    return math.ceil(bins) * trait.width


def _with_stretched_beta(model: IPM, name: str) -> IPM:
    """Return the model in which survivors' next values are stretched-beta between the limits."""
    # A beta's density may be infinite at a limit, which the midpoint rule cannot integrate.
    model = model.replace_trait(name, rule="cumulative", eviction="ignore")
    life_cycle = internals(model).life_cycle
    trait = life_cycle.space.bounded_traits[name]

    transitions = dict(model.transitions)
    for checked in life_cycle.checked_transitions:
        if checked.survives and name in checked.distributions:
            original = transitions[checked.name]
            next_traits = dict(original.next_traits)
            next_traits[name] = _matching_beta(checked.distributions[name], trait)
            transitions[checked.name] = type(original)(
                original.rate, source=original.source, target=original.target, **next_traits
            )
    return model_of(life_cycle.with_transitions(transitions))


def _matching_beta(growth: UserFunction, trait: BoundedTrait) -> Callable[..., SciPyDistribution]:
    """Return a growth function that gives stretched betas with this one's mean and variance."""

    def bounded(**values: Numbers) -> SciPyDistribution:
        # This refuses impossible parameters by trying the CDF at `trait.lower`.
        original = growth.possible_distribution(values, trait.lower)
        sd = np.sqrt(original.variance())
        return stretched_beta(original.mean(), sd, trait.lower, trait.upper)

    return bounded
