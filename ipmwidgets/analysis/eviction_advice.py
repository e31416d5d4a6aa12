"""Advice on eviction in plain words, following Williams, Miller and Ellner (2012).

The remedy for a limit that loses survivors depends on what the growth model does beyond it. If mean
growth crosses the 1:1 line, so that individuals out there tend to come back, a wider limit ends the
loss. If they keep moving outwards, no limit is wide enough, and the model needs a floor or ceiling
or another growth distribution. To tell which, growth is evaluated at trial sizes past the limit.

ε is the share of survivors that is evicted, and dλ is the rise in λ if they were kept. A limit
"leaks" if its ε is not negligible at some size. A "cap" is a floor or a ceiling, beyond which every
rate is held constant. A "repair" is a trait's setting eviction="clamp" or eviction="truncate".
"""

from typing import NamedTuple

import numpy as np

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.eviction_losses import EvictionLosses
from ipmwidgets.analysis.marginals import mixing_weights
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import (
    BoundedTrait,
    Continuous,
    Integer,
    as_seen,
    settings_for_limits,
    with_settings,
)
from ipmwidgets.support.hints import Numbers

# The paper suggests that an ε below one in a thousand is as good as none.
NEGLIGIBLE_SHARE = 0.001
# A change in λ of at least this shows in the third decimal place, to which λ is often reported.
D_LAMBDA_THAT_MATTERS = 0.001
# One limit's part of dλ is dismissed only if it is far smaller, since it is a first-order estimate.
_SLIGHT_D_LAMBDA = D_LAMBDA_THAT_MATTERS / 100
# A wider limit is far enough if it ends less than this share of lives, and its dλ is slight.
_HARDLY_ANY_LIVES = 1e-4
# The trial sizes go outwards from the limit, as far again as the whole mesh is wide, in this many
# steps. More steps would suggest a limit more exactly, but each step evaluates the growth model.
_TRIAL_STEPS = 40
# Rebuilding the whole model costs far more, so that is done at only one trial size in so many.
_STEPS_PER_REBUILD = 10
# An integer trait that equals its lower limit is inside it, so the tail is taken from just below.
_JUST_BELOW = 1e-9


class _Limit(NamedTuple):
    """One limit of one trait. `side` is "lower" or "upper"."""

    name: str
    trait: BoundedTrait
    side: str

    @property
    def is_upper(self) -> bool:
        return self.side == "upper"

    @property
    def value(self) -> float:
        lower, upper = self.trait.ends
        return upper if self.is_upper else lower

    @property
    def outward(self) -> int:
        """The sign of a move past the limit."""
        return 1 if self.is_upper else -1

    @property
    def cap_name(self) -> str:
        """The setting that holds every rate constant beyond some size on this side."""
        return "ceiling" if self.is_upper else "floor"

    @property
    def has_cap(self) -> bool:
        cap = self.trait.ceiling if self.is_upper else self.trait.floor
        return cap is not None

    @property
    def set_a_cap(self) -> str:
        """The advice to set a floor or ceiling, as part of a sentence."""
        extreme = "largest" if self.is_upper else "smallest"
        return f"set a {self.cap_name} just past the {extreme} {self.name} you observed"


def advise(losses: EvictionLosses, about_lifetimes: str) -> list[str]:
    """Return paragraphs: the verdict, each limit that loses survivors, offspring, and repairs.

    `about_lifetimes` is a sentence on the loss in R0 and lifespan, or "" if that is little.
    """
    limits = losses.limits
    leaks = limits[limits["largest_epsilon"] >= NEGLIGIBLE_SHARE]
    leaks = leaks.sort_values("d_lambda", ascending=False)
    paragraphs = [_overall_verdict(losses.d_lambda, about_lifetimes, has_leaks=not leaks.empty)]

    # If lifetimes suffer and λ does not, a small dλ is no reason to dismiss a limit.
    only_lifetimes_suffer = bool(about_lifetimes) and losses.d_lambda < D_LAMBDA_THAT_MATTERS
    for (name, side), leak in zip(leaks.index, leaks.to_dict("records"), strict=True):
        is_slight = leak["d_lambda"] < _SLIGHT_D_LAMBDA
        another_is_worse = leak["d_lambda"] < leaks["d_lambda"].max()
        if is_slight and another_is_worse and not only_lifetimes_suffer:
            remedy = "That hardly matters."
        else:
            remedy = _remedy(losses, _Limit(name, losses.space.bounded_traits[name], side))
        paragraphs.append(
            f"The {side} limit of {name} loses up to {leak['largest_epsilon']:.1%} of survivors "
            f"(first-order effect on λ: {leak['d_lambda']:.2g}). {remedy}"
        )
    return paragraphs + _about_offspring(losses) + _about_repairs(losses)


def _overall_verdict(d_lambda: float, about_lifetimes: str, has_leaks: bool) -> str:
    if d_lambda >= D_LAMBDA_THAT_MATTERS:
        text = f"Eviction matters here: it lowers λ by about {d_lambda:.2g}. {about_lifetimes}"
        return text.strip()
    if about_lifetimes:
        return f"Eviction matters here, though λ hardly shows it. {about_lifetimes}"
    if has_leaks:
        return (
            "Some survivors are evicted, but keeping them would raise λ by less than "
            f"{D_LAMBDA_THAT_MATTERS}. Results about the smallest or largest individuals may still "
            "be affected."
        )
    return "Fewer than one survivor in a thousand is evicted, at any size."


def _about_offspring(losses: EvictionLosses) -> list[str]:
    """Return a paragraph for each limit that offspring are born past, and one on the cost."""
    paragraphs = []
    limits = losses.limits
    for (name, side), lost in zip(limits.index, limits["offspring_lost"], strict=True):
        if lost >= NEGLIGIBLE_SHARE:
            paragraphs.append(
                f"{lost:.1%} of offspring are born past the {side} limit of {name}, which dλ does "
                "not count. Move the limit to take them in, or give them a bounded distribution."
            )
    if D_LAMBDA_THAT_MATTERS <= losses.offspring_d_lambda < np.inf:
        paragraphs.append(
            f"The lost offspring would add about {losses.offspring_d_lambda:.1g} to λ if they were "
            "as good as the rest."
        )
    return paragraphs


def _about_repairs(losses: EvictionLosses) -> list[str]:
    """Return a paragraph for each trait where clamping or truncation moves many individuals."""
    paragraphs = []
    for name, trait in losses.space.bounded_traits.items():
        if trait.eviction == "ignore":
            continue
        most_moved = 0.0
        for sub_kernel in losses.kernel.sub_kernels:
            if name in sub_kernel.next_traits:
                next_trait = sub_kernel.next_traits[name]
                outside = next_trait.below + next_trait.above
                most_moved = max(most_moved, float(outside.max()))
        if most_moved >= NEGLIGIBLE_SHARE:
            paragraphs.append(
                f'Nobody is lost from {name} because of eviction="{trait.eviction}", which '
                f"moves up to {most_moved:.1%} of a distribution. That changes the growth you "
                "fitted, so check that wider limits give much the same λ."
            )
    return paragraphs


# The remedy for one limit


def _remedy(losses: EvictionLosses, limit: _Limit) -> str:
    """Move a limit outwards until an individual at it would stay inside, and say what was found."""
    whole_range = limit.trait.upper - limit.trait.lower
    trials = limit.value + limit.outward * whole_range * np.linspace(0, 1, _TRIAL_STEPS + 1)
    if isinstance(limit.trait, Integer):
        trials = trials.round()

    turns_back = []  # for each trial size, whether the mean next size lies inwards of it
    for trial in trials:
        try:
            growth = _growth_from(losses, limit.name, trial)
        except ModelError:
            return (
                f"The growth model is undefined from about {trial:.3g}, so {limit.set_a_cap} and "
                f"then widen the limit. If no {limit.name} past the limit is possible, fit a "
                "bounded distribution."
            )
        turns_back.append(all(limit.outward * (each.mean() - trial) < 0 for each in growth))
        tails = [_share_beyond(each, trial, limit) for each in growth]
        still_leaks = max(tails, default=0) >= NEGLIGIBLE_SHARE
        if not still_leaks and trial != limit.value:
            return _advise_widening(losses, limit, trial, turns_back_at_limit=turns_back[0])

    # Every trial limit leaks. If growth turns back, though, few individuals may ever get that far.
    if turns_back[-1]:
        for trial in trials[_STEPS_PER_REBUILD::_STEPS_PER_REBUILD]:
            if _hardly_any_reach(losses, limit, trial):
                return (
                    "Mean growth crosses the 1:1 line, so few individuals get far: with this limit "
                    f"at {trial:.3g}, hardly any would reach it. Widening extrapolates every rate. "
                    f"If that is not believable, also {limit.set_a_cap}."
                )
    return _advise_another_growth_model(limit, turns_back=turns_back[-1])


def _share_beyond(growth: Distribution, size: float, limit: _Limit) -> float:
    """Return the share of a growth distribution that would be lost with the limit at this size."""
    if limit.is_upper:
        return float(growth.sf(size))
    return float(growth.cdf(size - _JUST_BELOW))


def _advise_widening(
    losses: EvictionLosses, limit: _Limit, new_value: float, turns_back_at_limit: bool
) -> str:
    """Say that a new value of the limit would end the loss, and why it would."""
    widen = f"moving this limit to about {new_value:.3g} would stop the leak"
    if limit.has_cap:
        return f"Rates are constant past the {limit.cap_name}, so {widen}."
    if not _next_depends_on_present(losses, limit.name):
        return f"The next {limit.name} does not depend on the present one, so {widen}."
    where = "inside" if turns_back_at_limit else "beyond"
    return (
        f"Mean growth crosses the 1:1 line {where} the limit, so {widen}; λ often settles well "
        "before that. Widening extrapolates every rate. If that is not believable, or if λ does "
        f"not settle, also {limit.set_a_cap}."
    )


def _next_depends_on_present(losses: EvictionLosses, name: str) -> bool:
    """Return whether any distribution of a trait's next value reads its present value."""
    for transition in losses.life_cycle.checked_transitions:
        if name in transition.distributions and name in transition.distributions[name].arguments:
            return True
    return False


def _advise_another_growth_model(limit: _Limit, turns_back: bool) -> str:
    """Say why no wider limit ends the loss, and what to try instead."""
    if turns_back:
        cause = (
            "Mean growth crosses the 1:1 line, but growth varies so much that even a range twice "
            "as wide would leak."
        )
    else:
        moving = "growing" if limit.is_upper else "shrinking"
        cause = (
            f"Mean growth does not cross the 1:1 line here: individuals keep {moving}, so a wider "
            "limit alone will not end the loss."
        )
    return (
        f"{cause} Ask whether your data support a size-dependent variance, a curved mean or a "
        f"bounded distribution (ipm.stretched_beta). If not, {limit.set_a_cap}, and then widen the "
        "limit."
    )


def _hardly_any_reach(losses: EvictionLosses, limit: _Limit, new_value: float) -> bool:
    """Rebuild the model with a limit moved, and return whether its loss there is negligible."""
    lower, upper = limit.trait.ends
    if limit.is_upper:
        upper = new_value
    else:
        lower = new_value
    wider_trait = with_settings(limit.trait, settings_for_limits(limit.trait, lower, upper))
    traits = losses.space.traits | {limit.name: wider_trait}
    try:
        life_cycle = losses.life_cycle.with_space(StateSpace(traits, losses.space.declared_stages))
        kernel = life_cycle.kernel()
        wider = EvictionLosses(life_cycle, kernel, dominant(kernel))
        lost_per_census = wider.lost_past_limit(kernel.survival, limit.name, limit.side)
        lives_lost = wider.lifetime.newborn_censuses @ lost_per_census
        # The test is written with `not` so that NaN does not pass as negligible.
        if not lives_lost < _HARDLY_ANY_LIVES:
            return False
        return wider.first_order_d_lambda(limit.name, limit.side) < _SLIGHT_D_LAMBDA
    except ModelError:
        return False


def _growth_from(losses: EvictionLosses, name: str, size: float) -> list[Distribution]:
    """Return the distribution of a trait's next value from one size, for each way of surviving.

    Any other trait is held at its mean in the stable population.
    """
    space = losses.space
    growth = []
    for transition in losses.life_cycle.checked_transitions:
        if not transition.survives or name not in transition.distributions:
            continue
        stage = transition.source
        # The stable distribution within this stage, plus a trace so that its sum is never 0.
        weights = stage.view(mixing_weights(losses.eigen.right))
        # The growth function may read population densities, at their fixed values, and traits.
        values: dict[str, Numbers] = dict(losses.life_cycle.held_densities)
        for trait_name in stage.traits:
            trait = space.traits[trait_name]
            if trait_name == name:
                value = size
            else:
                points = stage.along(trait_name, space.points(trait_name))
                value = (weights * points).sum() / weights.sum()
            if not isinstance(trait, Continuous):
                value = round(value)
            # `as_seen` applies any floor or ceiling, and [()] turns its array back into a number.
            values[trait_name] = as_seen(trait, np.array(value))[()]
        # `possible_distribution` raises a ModelError for impossible parameters, such as an SD of 0.
        growth.append(transition.distributions[name].possible_distribution(values, size))
    return growth
