"""Totals and averages by trait, of anything that has one value for each state.

A model's results are vectors over all of its states, and a reader wants them along one trait: the
*marginal* distribution of size, say, summed over ages and stages.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import Factor, contract
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.traits import Classes
from ipmwidgets.support.wording import listed

# This is the least weight of a state in an average, as a proportion of the greatest weight. It is
# well above the rounding noise in the stable distribution, and too small to move an average over
# states that are truly occupied.
_LEAST_WEIGHT = 1e-12


def margin(
    space: StateSpace, values: np.ndarray, *traits: str, stage: str | None = None
) -> pd.Series:
    """Return the marginal totals of one value per state: a sum for each bin of these traits.

    With no trait named, the first continuous or integer trait is used, or failing that the first
    trait. Stages that lack one of the traits are left out. If `stage` is given, only that stage is
    counted. With the single name "stage", there is a sum for each stage that is counted.
    """
    if traits == ("stage",):
        return _totals_by_stage(space, values, stage)

    # `trait_name` raises an error for an unknown name, and gives the default trait for None.
    if traits:
        traits = tuple(space.trait_name(name) for name in traits)
    else:
        traits = (space.trait_name(name=None),)
    stages = stages_asked_for(space, traits, stage)
    has_repeats = len(set(traits)) < len(traits)
    if not stages or has_repeats:
        raise ModelError(f"No stage asked for has the different traits {listed(traits)}.")

    # A `Factor` is an array with named axes: here a stage's values, with an axis for each of its
    # traits. `contract` sums it over every axis that is not in `traits`.
    totals = sum(contract([Factor(each.view(values), each.traits)], traits) for each in stages)
    indexes = [space.index(name) for name in traits]
    index = indexes[0] if len(traits) == 1 else pd.MultiIndex.from_product(indexes)
    return pd.Series(np.array(totals).ravel(), index)


def _totals_by_stage(space: StateSpace, values: np.ndarray, name: str | None) -> pd.Series:
    if space.declared_stages is None:  # the user named no stages
        raise ModelError(f"This model has no stages. Its traits: {listed(space.traits) or 'none'}.")
    stages = stages_asked_for(space, traits=(), name=name)
    totals = [values[stage.span].sum() for stage in stages]
    return pd.Series(totals, pd.Index([stage.name for stage in stages], name="stage"))


def stages_asked_for(space: StateSpace, traits: Sequence[str], name: str | None) -> list[Stage]:
    """Return the stages that have all these traits; or, given a `name`, that stage if it does."""
    stages = space.stages_with(*traits)
    if name is None:
        return stages
    return [stage for stage in stages if stage == space.stage(name)]


def average(
    space: StateSpace,
    values: np.ndarray,
    weights: np.ndarray,
    *traits: str,
    stage: str | None = None,
) -> pd.Series:
    """Return the weighted mean of one value per state, for each bin that `margin` would sum."""
    total = margin(space, values * weights, *traits, stage=stage)
    return total / margin(space, weights, *traits, stage=stage)


def mixing_weights(stable: np.ndarray) -> np.ndarray:
    """Return weights for `average`: the stable distribution w, with a little added to every state.

    The addition gives an average even to a bin that is empty in w. Its states then count equally.
    """
    least_weight = _LEAST_WEIGHT * stable.max()
    if least_weight == 0:  # λ is 0, so there is no stable distribution
        return np.ones(stable.shape)
    return stable + least_weight


def trait_mean(
    space: StateSpace, counts: np.ndarray, trait: str, stage: str | None = None
) -> float:
    """Return the mean of a trait in a population with these counts, or NaN if nobody has it."""
    if isinstance(space.traits[trait], Classes):
        raise ModelError("The classes of a matrix have no mean. Use .by('class').")
    by_bin = margin(space, counts, trait, stage=stage).to_numpy()
    if not by_bin.any():
        return np.nan
    return float(by_bin @ space.points(trait) / by_bin.sum())
