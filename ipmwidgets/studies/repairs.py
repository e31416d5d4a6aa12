"""The remedies for eviction, side by side."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import stretched_beta
from ipmwidgets.kernel.functions import UserFunction
from ipmwidgets.kernel.traits import BoundedTrait, Continuous, settings_for_limits
from ipmwidgets.model import IPM, internals, linear_model, model_of
from ipmwidgets.support.progress import progress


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

    `lower` and `upper` are the wider limits; by default they take in every distribution of the
    present model but for one in ten thousand at each end. `floor` and `ceiling` default to the
    trait's own, or else to its present limits. Bins keep their width. The stretched beta has the
    mean and variance of the growth distribution that it replaces. A repair that makes no valid
    model has no numbers, and its `note` says why. A density-dependent model is taken at its
    equilibrium densities.
    """
    if not isinstance(model, IPM):
        raise ModelError("compare_repairs needs a model: call its function, as in `thistle()`.")
    name = model.eviction(trait)._trait
    model = linear_model(model)
    now = internals(model).space.bounded_traits[name]
    reach = _reach(model, name)
    least, most = now.ends
    low = least - _whole_bins(now, least - reach[0]) if lower is None else lower
    high = most + _whole_bins(now, reach[1] - most) if upper is None else upper
    wide = settings_for_limits(now, low, high) | {"eviction": "ignore"}
    floor = next(x for x in (floor, now.floor, least) if x is not None)
    ceiling = next(x for x in (ceiling, now.ceiling, most) if x is not None)
    limits = f"limits {low:.3g} to {high:.3g}"
    repairs: dict[str, tuple[Callable[[], IPM], str]] = {
        "none": (lambda: model.replace_trait(name, eviction="ignore"), ""),
        "wider limits": (lambda: model.replace_trait(name, **wide), limits),
        "floor and ceiling": (
            lambda: model.replace_trait(name, **wide, floor=floor, ceiling=ceiling),
            f"floor {floor:.3g}, ceiling {ceiling:.3g}, {limits}",
        ),
        "clamp": (lambda: model.replace_trait(name, eviction="clamp"), ""),
        "truncate": (lambda: model.replace_trait(name, eviction="truncate"), ""),
        "stretched beta": (lambda: _bounded(model, name), "for survivors only"),
    }
    if not isinstance(now, Continuous):
        del repairs["stretched beta"]
    rows = {}
    for repair, (build, note) in progress(repairs.items(), "Repairs", len(repairs)):
        try:
            repaired = build()
            report = repaired.eviction(name)
            losses = report.fraction.max(), report.d_lambda, report.offspring_lost
            rows[repair] = repaired.growth_rate, *losses, note
        except ModelError as error:
            rows[repair] = np.nan, np.nan, np.nan, np.nan, str(error)
    columns = ["growth_rate", "largest_epsilon", "d_lambda", "offspring_lost", "note"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("repair")


def _reach(model: IPM, name: str) -> tuple[float, float]:
    """How far the distributions of a trait extend, less one in ten thousand at each end."""
    drawn = [
        b.next_traits[name].distribution
        for b in internals(model).kernel.sub_kernels
        if name in b.next_traits
    ]
    lowest = min((float(np.min(each.ppf(1e-4))) for each in drawn), default=np.inf)
    highest = max((float(np.max(each.ppf(1 - 1e-4))) for each in drawn), default=-np.inf)
    return lowest, highest


def _whole_bins(trait: BoundedTrait, distance: float) -> float:
    return math.ceil(min(max(distance, 0) / trait.width, 2 * trait.n)) * trait.width


def _bounded(model: IPM, name: str) -> IPM:
    """The model with survivors' next values stretched-beta between the present limits."""
    model = model.replace_trait(name, rule="cumulative", eviction="ignore")
    trait, transitions = internals(model).space.bounded_traits[name], dict(model.transitions)

    def matching(function: UserFunction) -> Callable[..., Any]:
        def bounded(**values: Any) -> Any:
            original = function.possible_distribution(values, trait.lower)
            sd = np.sqrt(original.variance())
            return stretched_beta(original.mean(), sd, trait.lower, trait.upper)

        return bounded

    for rule in internals(model).life_cycle.checked_transitions:
        if rule.survives and name in rule.distributions:
            old = transitions[rule.name]
            changed = {**old.next_traits, name: matching(rule.distributions[name])}
            transitions[rule.name] = type(old)(
                old.rate, source=old.source, target=old.target, **changed
            )
    return model_of(internals(model).life_cycle.with_transitions(transitions))
