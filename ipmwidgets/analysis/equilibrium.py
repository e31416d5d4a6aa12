"""Equilibria of a density-dependent model: the populations n for which K(n)·n = n.

At an equilibrium the kernel has λ = 1, and the population is the kernel's stable distribution,
scaled to give the densities at which the kernel was taken. So the search follows λ as the density
rises, and solves for each place where it crosses 1 (density_response.py). It does not project the
population, and so finds unstable equilibria too. If the life cycle falls into parts that compete,
that curve can miss equilibria, and coexistence.py looks for more.

A density is a weighted total of the population, and is "active" if some rate or distribution reads
it. A "level" is the logarithm of the active density, or of the total population if several are
active. The "excess" is λ − 1.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ipmwidgets.analysis.coexistence import equilibria_by_projection
from ipmwidgets.analysis.density_response import (
    ROUGH_MISMATCH,
    DensityResponse,
    NoConsistentDensities,
    Point,
)
from ipmwidgets.analysis.eigen import dominant, has_loop
from ipmwidgets.analysis.jacobian import jacobian_eigenvalue
from ipmwidgets.analysis.states import Population
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.support.display import Report, Summary, number

# The density of a population that is "rare". It is not 0, because a rate may divide by it.
RARE = 1e-9
# If λ is farther than this from 1 where the solver ends, it jumps past 1 and never equals it.
_LAMBDA_TOLERANCE = 1e-7
# A count below this proportion of the largest is an empty state. It is so small because the tail
# of a size distribution is tiny, and yet belongs to the population.
_EMPTY = 1e-30
# Two equilibria are the same if no count differs by more than `_SAME_COUNT` times that count, plus
# `_NEGLIGIBLE_COUNT` times the largest count. Both are well above the error of either search.
_SAME_COUNT = 1e-5
_NEGLIGIBLE_COUNT = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Summary):
    """A population that the model leaves unchanged. See `IPM.equilibrium`.

    Attributes
    ----------
    population
        The individuals in each state.
    total
        The number of individuals.
    densities
        The value of each declared density.
    eigenvalue
        The dominant eigenvalue of the Jacobian, by which small disturbances are multiplied at
        each step. It is negative or complex if they oscillate. For extinction, it is λ when rare.
    stable, extinct
        Whether small disturbances die away, and whether the population is empty.
    others
        The model's other positive equilibria, if it has any, smallest first.

    Examples
    --------
    >>> found = ipm.species.platte_thistle(density_dependent=True).equilibrium()
    >>> round(found.total), round(abs(found.eigenvalue), 2), found.stable
    (4436, 0.91, True)
    """

    population: Population
    densities: dict[str, float]
    eigenvalue: float | complex
    others: tuple["Equilibrium", ...] = ()
    _has_allee_effect: bool = field(default=False, repr=False)
    _search_was_complete: bool = field(default=True, repr=False)

    @property
    def total(self) -> float:
        """The number of individuals."""
        return self.population.total

    @property
    def stable(self) -> bool:
        """Whether small disturbances die away."""
        return abs(self.eigenvalue) < 1

    @property
    def extinct(self) -> bool:
        """Whether the only equilibrium is an empty population."""
        return self.total == 0

    def _summary(self) -> Report:
        if self.extinct:
            return self._extinction_summary()

        rows = {"individuals": number(self.total)}
        for name, value in self.densities.items():
            rows[f"density {name!r}"] = number(value)
        rows["dominant eigenvalue of the Jacobian"] = number(self.eigenvalue)

        fate = "die away" if self.stable else "grow"
        oscillates = isinstance(self.eigenvalue, complex) or self.eigenvalue.real < 0
        if oscillates:
            rows["its modulus"] = number(abs(self.eigenvalue))
            fate += ", in oscillations"

        notes = [f"Small disturbances {fate}."]
        for other in self.others:
            kind = "a stable" if other.stable else "an unstable"
            notes.append(f"There is also {kind} equilibrium of {number(other.total)} individuals.")
        if self._has_allee_effect:
            notes.append("A population that is too small dies out, because λ < 1 when rare.")
        title = "Stable equilibrium" if self.stable else "Unstable equilibrium"
        return Report(title, rows, notes)

    def _extinction_summary(self) -> Report:
        if self._search_was_complete:
            note = (
                "The population cannot persist: λ is below 1 at every density, and is "
                f"{number(self.eigenvalue)} when the species is rare."
            )
        else:
            note = (
                f"λ is {number(self.eigenvalue)} when rare, so a small population dies out. "
                "The search found no larger equilibrium, but it was not complete."
            )
        return Report("Equilibrium: extinction", {"individuals": "0"}, [note])


class _Search(NamedTuple):
    """What was learnt by following λ as the density rises.

    Attributes
    ----------
    equilibria
        The equilibria that were found.
    excess
        λ − 1 at each level (the logarithm of a density) at which the model is valid. It is None if
        the curve could not be followed to its end, so that there may be more equilibria.
    """

    equilibria: list[Equilibrium]
    excess: dict[float, float] | None


def equilibrium(life_cycle: LifeCycle) -> Equilibrium:
    """Return the largest stable equilibrium; or else the largest; or else extinction."""
    if not life_cycle.depends_on_density:
        raise ModelError(
            "No rate of this model depends on a density, so it grows or shrinks without limit. "
            "Ask for growth_rate, or declare `densities=` and use one in a rate."
        )
    # The search calls the user's functions again, so raise an error if they now answer differently
    # from when the model was built.
    life_cycle.check_unchanged()

    curve = DensityResponse(life_cycle)
    search = _follow_curve(life_cycle, curve)
    found = list(search.equilibria)
    if _may_have_competitors(life_cycle, search):
        known = [np.asarray(each.population) for each in found]
        for state in equilibria_by_projection(life_cycle, known):
            if not any(_is_same_population(state, each.population) for each in found):
                found.append(_equilibrium_of(life_cycle, state))

    lambda_when_rare = _lambda_when_rare(life_cycle, search)
    if found:
        best = max(found, key=lambda each: (each.stable, each.total))
        others = [each for each in found if each is not best]
        others.sort(key=lambda each: each.total)
        return replace(best, others=tuple(others), _has_allee_effect=lambda_when_rare < 1)

    # Nothing was found. That means extinction, unless the search gives reason to doubt it.
    if search.excess is not None:
        _refuse_unlimited_growth(life_cycle, curve, search.excess)
        _refuse_hidden_crossing(curve, search.excess)
    elif lambda_when_rare >= 1:
        raise ModelError(
            "The search found no equilibrium, which does not show that there is none. Follow the "
            "model with project()."
        )
    return Equilibrium(
        population=Population(life_cycle.space, np.zeros(life_cycle.space.size)),
        densities=dict.fromkeys(life_cycle.densities, 0.0),
        eigenvalue=lambda_when_rare,
        _search_was_complete=search.excess is not None,
    )


def _follow_curve(life_cycle: LifeCycle, curve: DensityResponse) -> _Search:
    """Find an equilibrium between each two neighbouring levels where λ − 1 changes sign."""
    equilibria = []
    try:
        excess = curve.scan()
        for low, high in pairwise(excess):
            # An exact 0 is counted once, at the end of an interval. A NaN is never a crossing.
            if excess[low] * excess[high] <= 0 and excess[low] != 0:
                equilibria.append(_equilibrium_at(life_cycle, curve.crossing(low, high)))
    except NoConsistentDensities:
        return _Search(equilibria, excess=None)

    valid = {level: value for level, value in excess.items() if not np.isnan(value)}
    if not valid:
        raise ModelError(curve.errors[0.0])  # level 0 is a density of 1, the easiest to picture
    return _Search(equilibria, valid)


def _equilibrium_at(life_cycle: LifeCycle, point: Point) -> Equilibrium:
    """Scale the stable distribution at a point where λ = 1, so that it has the point's densities.

    Any density would give the same scale, and the largest gives it most accurately.
    """
    name = max(point.densities, key=lambda each: point.densities[each])
    density = point.densities[name]
    stable = point.eigen.right
    density_per_head = life_cycle.densities_of(stable)[name]
    if abs(point.eigen.value - 1) > _LAMBDA_TOLERANCE or density_per_head == 0:
        raise ModelError(
            f"No equilibrium can be found near {name} = {density:.4g}: λ jumps "
            "past 1 there, or nobody counts towards that density. Make the rates continuous in "
            "it, or follow the population with project()."
        )
    return _equilibrium_of(life_cycle, stable * density / density_per_head)


def _equilibrium_of(life_cycle: LifeCycle, state: np.ndarray) -> Equilibrium:
    """Describe a population that is known to be an equilibrium."""
    return Equilibrium(
        population=Population(life_cycle.space, state),
        densities=life_cycle.densities_of(state),
        eigenvalue=jacobian_eigenvalue(life_cycle, state),
    )


def _may_have_competitors(life_cycle: LifeCycle, search: _Search) -> bool:
    """Return whether separate populations might coexist, which the curve of λ would not show."""
    if len(life_cycle.active_densities) == 1:  # coexistence takes at least two densities
        return False
    if search.excess is None:
        return True
    # Stages that each breed may be competitors, even if a few individuals pass between them.
    breeding_stages = {each.source for each in life_cycle.checked_transitions if each.reproduces}
    if len(breeding_stages) > 1:
        return True
    return any(_leaves_out_a_population(life_cycle, each) for each in search.equilibria)


def _leaves_out_a_population(life_cycle: LifeCycle, found: Equilibrium) -> bool:
    """Return whether the states that are empty at an equilibrium have a life cycle of their own."""
    counts = np.asarray(found.population)
    is_empty = counts <= _EMPTY * counts.max()
    if not is_empty.any():
        return False
    return has_loop(life_cycle.kernel(found.densities), is_empty)


def _is_same_population(counts: np.ndarray, other: Population) -> bool:
    negligible = _NEGLIGIBLE_COUNT * counts.max()
    return np.allclose(counts, np.asarray(other), rtol=_SAME_COUNT, atol=negligible)


def _lambda_when_rare(life_cycle: LifeCycle, search: _Search) -> float:
    if search.excess is None:
        densities = dict.fromkeys(life_cycle.active_densities, RARE)
        return dominant(life_cycle.kernel(densities)).value
    lowest_level = min(search.excess)
    return search.excess[lowest_level] + 1


def _refuse_unlimited_growth(
    life_cycle: LifeCycle, curve: DensityResponse, excess: dict[float, float]
) -> None:
    """Raise an error if λ is still 1 or more at the highest density at which the model is valid."""
    highest_level = max(excess)
    if excess[highest_level] < 0:
        return

    densities = curve.point(highest_level, ROUGH_MISMATCH).densities
    mesh_faults = life_cycle.kernel(densities).mesh_faults
    invalid_levels = [level for level in curve.errors if level > highest_level]
    if mesh_faults:  # a coarse mesh can make individuals from nothing
        remedy = mesh_faults[0]
    elif invalid_levels:
        remedy = f"Past that: {curve.errors[min(invalid_levels)]}"
    else:
        remedy = "Strengthen the density dependence."
    name = life_cycle.active_densities[0]
    raise ModelError(
        f"There is no equilibrium up to {name} = {densities[name]:.3g}: λ is still "
        f"{excess[highest_level] + 1:.4g} there. {remedy}"
    )


def _refuse_hidden_crossing(curve: DensityResponse, excess: dict[float, float]) -> None:
    """Raise an error if λ may fall past 1 at densities where the model cannot be evaluated."""
    growing_levels = [level for level, value in excess.items() if value >= 0]
    if growing_levels:
        last_growth = max(growing_levels)
    elif min(excess) > 0:
        last_growth = -np.inf  # the model is invalid at every density up to 1, so it may grow there
    else:
        return  # even a small population shrinks

    highest_level = max(excess)
    hidden_levels = [level for level in curve.errors if last_growth < level < highest_level]
    if hidden_levels:
        raise ModelError(
            "The search found no equilibrium, but one may lie where the model is invalid. "
            f"{curve.errors[max(hidden_levels)]}"
        )
