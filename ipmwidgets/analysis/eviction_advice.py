"""Advice on eviction in plain words, following Williams, Miller and Ellner (2012)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.analysis.states import mixing_weights
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.traits import Continuous, Integer, as_seen

if TYPE_CHECKING:
    from ipmwidgets.analysis.eviction import Eviction

SIDES = ("lower", "upper")
# The paper suggests that an ε below one in a thousand is as good as none.
NEGLIGIBLE = 0.001
MATTERS = 0.001


def advise(report: "Eviction", lifetimes: str) -> list[str]:
    """Paragraphs: the verdict, then each limit that leaks, the worst first."""
    kernel, limits, d_lambda = report._kernel, report._limits, report.d_lambda
    offspring_effect = report._offspring_effect
    paragraphs = []
    leaks = limits[limits["largest_epsilon"] >= NEGLIGIBLE].sort_values("d_lambda", ascending=False)
    if d_lambda >= MATTERS:
        paragraphs.append(
            f"Eviction matters here: it lowers λ by about {d_lambda:.2g}. {lifetimes}".strip()
        )
    elif lifetimes:
        paragraphs.append(f"Eviction matters here, though λ hardly shows it. {lifetimes}")
    elif len(leaks):
        paragraphs.append(
            f"Some survivors are evicted, but keeping them would raise λ by less than {MATTERS}. "
            "Results about the smallest or largest individuals may still be affected."
        )
    else:
        paragraphs.append("Fewer than one survivor in a thousand is evicted, at any size.")
    for (trait, side), row in zip(leaks.index, leaks.to_dict("records"), strict=True):
        text = f"The {side} limit of {trait} loses up to {row['largest_epsilon']:.1%} of survivors"
        text += f" (first-order effect on λ: {row['d_lambda']:.2g}). "
        slight = row["d_lambda"] < MATTERS / 100 and row["d_lambda"] < leaks["d_lambda"].max()
        slight = slight and not (lifetimes and d_lambda < MATTERS)
        remedy = "That hardly matters." if slight else _remedy(report, trait, side)
        paragraphs.append(text + remedy)
    for (trait, side), lost in zip(limits.index, limits["offspring_lost"], strict=True):
        if lost >= NEGLIGIBLE:
            paragraphs.append(
                f"{lost:.1%} of offspring are born past the {side} limit of {trait}, which dλ does "
                "not count. Move the limit to take them in, or give them a bounded distribution."
            )
    if MATTERS <= offspring_effect < np.inf:
        paragraphs.append(
            f"The lost offspring would add about {offspring_effect:.1g} to λ if they were as good "
            "as the rest."
        )
    for name, described in kernel.space.bounded_traits.items():
        draws = [
            block.next_traits[name] for block in kernel.sub_kernels if name in block.next_traits
        ]
        tail = max((float((draw.below + draw.above).max()) for draw in draws), default=0)
        if described.eviction != "ignore" and tail >= NEGLIGIBLE:
            paragraphs.append(
                f'Nobody is lost from {name} because of eviction="{described.eviction}", which '
                f"moves up to {tail:.1%} of a distribution. That changes the growth you fitted, so "
                "check that wider limits give much the same λ."
            )
    return paragraphs


def _remedy(report: "Eviction", name: str, side: str) -> str:
    """Try limits up to a range twice as wide, and say what the growth model does out there."""
    cycle, kernel, eigen = report._cycle, report._kernel, report._eigen
    trait = kernel.space.bounded_traits[name]
    upper = side == "upper"
    cap, onward = ("ceiling", "growing") if upper else ("floor", "shrinking")
    capped = f"set a {cap} just past the {'largest' if upper else 'smallest'} {name} you observed"
    limit, outward = (trait.ends[1], 1) if upper else (trait.ends[0], -1)
    trials = limit + outward * (trait.upper - trait.lower) * np.linspace(0, 1, 41)
    trials, turns = trials.round() if isinstance(trait, Integer) else trials, []
    for trial in trials:
        try:
            growth = _growth_from(cycle, kernel, eigen, name, trial)
        except ModelError:
            return (
                f"The growth model is undefined from about {trial:.3g}, so {capped} and then widen "
                f"the limit. If no {name} past the limit is possible, fit a bounded distribution."
            )
        turns.append(all(outward * (each.mean() - trial) < 0 for each in growth))
        tail = max(
            (float(each.sf(trial) if upper else each.cdf(trial - 1e-9)) for each in growth),
            default=0,
        )
        if tail >= NEGLIGIBLE or trial == limit:
            continue
        wider = f"moving this limit to about {trial:.3g} would stop the leak"
        if getattr(trait, cap) is not None:
            return f"Rates are constant past the {cap}, so {wider}."
        if not any(
            name in rule.distributions[name].arguments
            for rule in cycle.checked_transitions
            if name in rule.distributions
        ):
            return f"The next {name} does not depend on the present one, so {wider}."
        return (
            f"Mean growth crosses the 1:1 line {'inside' if turns[0] else 'beyond'} the limit, so "
            f"{wider}; λ often settles well before that. Widening extrapolates every rate. If that "
            f"is not believable, or if λ does not settle, also {capped}."
        )
    for trial in trials[10::10] if turns[-1] else ():
        if report._is_enough(name, side, trial):
            return (
                "Mean growth crosses the 1:1 line, so few individuals get far: with this limit at "
                f"{trial:.3g}, hardly any would reach it. Widening extrapolates every rate. If "
                f"that is not believable, also {capped}."
            )
    cause = (
        "Mean growth crosses the 1:1 line, but growth varies so much that even a range twice as "
        "wide would leak."
        if turns[-1]
        else f"Mean growth does not cross the 1:1 line here: individuals keep {onward}, so a wider "
        "limit alone will not end the loss."
    )
    return (
        f"{cause} Ask whether your data support a size-dependent variance, a curved mean or a "
        f"bounded distribution (ipm.stretched_beta). If not, {capped}, and then widen the limit."
    )


def _growth_from(
    cycle: LifeCycle, kernel: Kernel, eigen: Eigen, name: str, value: float
) -> list[Distribution]:
    """A trait's next distributions from one value, with the other traits at their stable means."""
    space, growth = kernel.space, []
    for rule in cycle.checked_transitions:
        if rule.survives and name in rule.distributions:
            weights = rule.source.view(mixing_weights(eigen.right))
            values: dict[str, Any] = dict(cycle.held_densities)
            for other in rule.source.traits:
                points = rule.source.along(other, space.points(other))
                mean = value if other == name else (weights * points).sum() / weights.sum()
                typical = np.array(
                    mean if isinstance(space.traits[other], Continuous) else round(mean)
                )
                values[other] = as_seen(space.traits[other], typical)[()]
            growth.append(rule.distributions[name].possible_distribution(values, value))
    return growth
