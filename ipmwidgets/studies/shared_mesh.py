"""Moving models and populations on to one mesh, so that one year can follow another.

A fitted model chooses its limits of size to suit its covariates, so a wet year and a dry year may
have different bins. Its limits are *free* to move: it clamps whoever passes one, and has a floor
and a ceiling beyond which size makes no difference.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ipmwidgets.analysis.states import Population, Start, space_of
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Continuous, Trait
from ipmwidgets.model import IPM, internals

_ONE_MESH = "Every year's model must have the same traits, limits and bins."


def covering_space(models: Sequence[IPM]) -> StateSpace:
    """Return the first model's states, with the widest limits and the most bins of any model."""
    first = internals(models[0]).space
    traits = dict(first.traits)
    for model in models[1:]:
        for name, trait in model.traits.items():
            so_far = traits.get(name)
            if isinstance(trait, Continuous) and isinstance(so_far, Continuous):
                traits[name] = replace(
                    so_far,
                    lower=min(so_far.lower, trait.lower),
                    upper=max(so_far.upper, trait.upper),
                    n=max(so_far.n, trait.n),
                )
    return StateSpace(traits, first.declared_stages)


def on_mesh(space: StateSpace, model: IPM, move_any_limit: bool = False) -> IPM:
    """Return a model on this mesh. Unless told otherwise, only free limits may be moved."""
    if space.same_states(internals(model).space):
        return model
    for name, (trait, wanted) in _traits_to_move(space.traits, model.traits).items():
        if move_any_limit or (_has_free_limits(trait) and _has_free_limits(wanted)):
            model = model.replace_trait(name, lower=wanted.lower, upper=wanted.upper, n=wanted.n)
    if not space.same_states(internals(model).space):
        raise ModelError(_ONE_MESH)
    return model


def start_on_mesh(space: StateSpace, start: Start) -> Start:
    """Move each individual of a population to the nearest bin of this mesh, if that is needed.

    A population is moved if both meshes have free limits; or if they differ in nothing but limits
    and bins, and nobody is past the new limits. Any other start is returned as it is, to be checked
    as usual.
    """
    if not isinstance(start, Population) or space.same_states(space_of(start)):
        return start
    old_space = space_of(start)
    if old_space.declared_stages != space.declared_stages:
        return start
    traits = dict(old_space.traits)
    for name, (trait, new) in _traits_to_move(space.traits, old_space.traits).items():
        occupied = start.by(name).loc[lambda counts: counts > 0].index
        if _has_free_limits(new) and _has_free_limits(trait) and new.label == trait.label:
            traits[name] = new  # as for two fits of one census, or of its bootstrap samples
        elif ((new.lower <= occupied) & (occupied <= new.upper)).all():
            traits[name] = replace(trait, lower=new.lower, upper=new.upper, n=new.n)
    if traits != space.traits:
        return start

    counts = np.zeros(space.size)
    for stage in space.stages.values():
        nearest_bins = []
        for trait_name in stage.traits:
            distances = np.subtract.outer(old_space.points(trait_name), space.points(trait_name))
            nearest_bins.append(np.abs(distances).argmin(axis=1))
        old_counts = old_space.stages[stage.name].view(np.asarray(start))
        np.add.at(stage.view(counts), np.ix_(*nearest_bins), old_counts)
    return Population(space, counts)


def _traits_to_move(
    wanted: Mapping[str, Trait], present: Mapping[str, Trait]
) -> dict[str, tuple[Continuous, Continuous]]:
    """Pair each continuous trait that is not as it is wanted with the trait that is wanted."""
    found = {}
    for name, trait in present.items():
        other = wanted.get(name)
        if isinstance(trait, Continuous) and isinstance(other, Continuous) and trait != other:
            found[name] = (trait, other)
    return found


def _has_free_limits(trait: Continuous) -> bool:
    if trait.eviction != "clamp" or trait.floor is None or trait.ceiling is None:
        return False
    return trait.lower <= trait.floor and trait.ceiling <= trait.upper
