"""Equilibria of a density-dependent model.

At an equilibrium the kernel has λ = 1, and the population is its stable distribution, scaled to
give the densities at which the kernel was taken. The search follows λ as the density goes from
1e-9 to 1e15. With several densities it follows the total, and solves for those that agree with
their own stable distribution. It never projects, so it finds unstable equilibria too. Where the
life cycle falls into competing parts there is no such curve, and coexistence.py takes over.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar, root

from ipmwidgets.analysis.coexistence import settled_states
from ipmwidgets.analysis.eigen import dominant, lasting
from ipmwidgets.analysis.jacobian import jacobian_eigenvalue
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.analysis.states import Population
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress

RARE = 1e-9
_SCAN = np.log(10) * np.r_[-9, -6, -4:10:0.5, 10:16]


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Summary):
    """A population that the model leaves unchanged.

    Attributes
    ----------
    population
        The individuals in each state.
    densities
        The value of each declared density.
    eigenvalue
        The dominant eigenvalue of the Jacobian, by which small disturbances are multiplied at
        each step. It is complex if they oscillate. For extinction, it is λ when rare.
    others
        The model's other positive equilibria, if it has any, smallest first.
    """

    population: Population
    densities: dict[str, float]
    eigenvalue: float | complex
    others: tuple["Equilibrium", ...] = ()
    _allee: bool = field(default=False, repr=False)
    _certain: bool = field(default=True, repr=False)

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
            note = (
                "The population cannot persist: λ is below 1 at every density, and is "
                f"{number(self.eigenvalue)} when the species is rare."
            )
            if not self._certain:
                note = (
                    f"λ is {number(self.eigenvalue)} when rare, so a small population dies out. "
                    "The search found no larger equilibrium, but it was not complete."
                )
            return Report("Equilibrium: extinction", {"individuals": "0"}, [note])
        rows = {"individuals": number(self.total)}
        rows |= {f"density {name!r}": number(value) for name, value in self.densities.items()}
        rows["dominant eigenvalue of the Jacobian"] = number(self.eigenvalue)
        swings = isinstance(self.eigenvalue, complex) or self.eigenvalue.real < 0
        if swings:
            rows["its modulus"] = number(abs(self.eigenvalue))
        notes = [
            f"Small disturbances {'die away' if self.stable else 'grow'}"
            f"{', in oscillations' if swings else ''}."
        ]
        for other in self.others:
            kind = "a stable" if other.stable else "an unstable"
            notes.append(f"There is also {kind} equilibrium of {number(other.total)} individuals.")
        if self._allee:
            notes.append("A population that is too small dies out, because λ < 1 when rare.")
        return Report(f"{'Stable' if self.stable else 'Unstable'} equilibrium", rows, notes)


class _Lost(Exception):
    """No densities were found that agree with their own stable distribution."""


class _Point(NamedTuple):
    densities: dict[str, float]
    eigen: Eigen


class _Curve:
    """λ − 1 as a function of a level: the logarithm of the one density, or else of the total."""

    def __init__(self, cycle: LifeCycle) -> None:
        self.cycle = cycle
        self.solved: dict[float, np.ndarray] = {}
        self.faults: dict[float, str] = {}

    def __call__(self, level: float, within: float = 1e-11) -> float:
        return self.point(level, within).eigen.value - 1

    def tried(self, level: float) -> float:
        """The same, roughly; but NaN where the model is invalid."""
        try:
            rough = self(level, 1e-3)
            return rough if abs(rough) > 0.02 or not self.solved else self(level)
        except ModelError as error:
            self.faults[level] = str(error)
            return np.nan

    def point(self, level: float, within: float = 1e-11) -> _Point:
        names, tried = self.cycle.active_densities, {}

        def at(per_head: np.ndarray) -> _Point:
            if (key := per_head.tobytes()) not in tried:
                values = np.exp(level + per_head.clip(-200, 200)).tolist()
                densities = dict(zip(names, values, strict=True))
                tried[key] = _Point(densities, dominant(self.cycle.kernel(densities)))
            return tried[key]

        def mismatch(per_head: np.ndarray) -> np.ndarray:
            eigen = at(per_head).eigen
            found = self.cycle.densities_of(eigen.right)
            gap = np.log([max(found[name], 1e-60) for name in names]) - per_head
            return gap * (eigen.value > 0 and np.abs(gap).max() > within)  # 0 ends the search

        if len(names) == 1:
            return at(np.zeros(1))
        # The logarithm of each density per head, starting from the nearest level solved.
        nearest = min(self.solved, key=lambda other: abs(other - level), default=np.nan)
        guess = self.solved.get(nearest, np.zeros(len(names)))
        for _ in range(3):  # plain steps are enough while crowding hardly changes the structure
            guess = guess + mismatch(guess)
            if not self.solved or np.abs(mismatch(guess)).max() > 0.1:
                break
        if mismatch(guess).any():
            guess = root(mismatch, guess, method="lm", tol=1e-13, options={"maxiter": 40}).x
        if np.abs(mismatch(guess)).max() > max(within, 1e-7):
            raise _Lost
        self.solved[level] = guess
        return at(guess)


def equilibrium(cycle: LifeCycle) -> Equilibrium:
    """The largest stable equilibrium; failing that the largest; failing that extinction."""
    if not cycle.active_densities:
        raise ModelError(
            "No rate of this model depends on a density, so it grows or shrinks without limit. "
            "Ask for growth_rate, or declare `densities=` and use one in a rate."
        )
    cycle.check_unchanged()
    curve, excess, found, whole = _Curve(cycle), {}, [], False
    with suppress(_Lost):
        excess = _scan(curve)
        crossings = [(a, b) for (a, x), (b, y) in pairwise(excess.items()) if x * y <= 0 and x != 0]
        for a, b in crossings:
            found.append(_settle(cycle, curve.point(brentq(curve, a, b, xtol=1e-13))))
        whole = True
    valid = {level: value for level, value in excess.items() if not np.isnan(value)}
    if whole and not valid:
        raise ModelError(curve.faults[0.0])
    absent = any(_leaves_some_out(cycle, each) for each in found)
    if len(cycle.active_densities) > 1 and (absent or not whole):
        for state in settled_states(cycle):
            if not any(
                np.allclose(state, np.asarray(e.population), 1e-5, 1e-7 * state.max())
                for e in found
            ):
                found.append(_described(cycle, state))
    if whole:
        rare = next(iter(valid.values())) + 1
    else:
        rare = dominant(cycle.kernel(dict.fromkeys(cycle.active_densities, RARE))).value
    if found:
        best = max(found, key=lambda each: (each.stable, each.total))
        others = sorted((each for each in found if each is not best), key=lambda each: each.total)
        return replace(best, others=tuple(others), _allee=rare < 1)
    if not whole and rare >= 1:
        raise ModelError(
            "The search found no equilibrium, which does not show that there is none. Follow the "
            "model with project()."
        )
    if whole:
        _explain_absence(cycle, curve, valid)
    empty = Population(cycle.space, np.zeros(cycle.space.size))
    return Equilibrium(empty, dict.fromkeys(cycle.densities, 0.0), rare, _certain=whole)


def _leaves_some_out(cycle: LifeCycle, found: Equilibrium) -> bool:
    """Whether states that are empty here could keep themselves going for a time."""
    state = np.asarray(found.population)
    empty = state <= 1e-30 * state.max()
    return bool(empty.any() and lasting(cycle.kernel(found.densities).forward, empty).any())


def _explain_absence(cycle: LifeCycle, curve: _Curve, valid: dict[float, float]) -> None:
    """Raise, unless the scan shows that every population dies out."""
    name, top = cycle.active_densities[0], max(valid)
    if valid[top] >= 0:
        beyond = [fault for level, fault in sorted(curve.faults.items()) if level > top]
        crowded = curve.point(top, 1e-3).densities
        remedies = [*cycle.kernel(crowded).mesh_faults, *(f"Past that: {each}" for each in beyond)]
        raise ModelError(
            f"There is no equilibrium up to {name} = {crowded[name]:.3g}: λ is still "
            f"{valid[top] + 1:.4g} there. "
            + (remedies[0] if remedies else "Strengthen the density dependence.")
        )
    # λ passes 1, or may do, somewhere that the model cannot be evaluated.
    growing = max((level for level, value in valid.items() if value >= 0), default=-np.inf)
    hidden = [fault for level, fault in sorted(curve.faults.items()) if growing < level < top]
    if hidden and (growing > -np.inf or min(valid) > 0):
        raise ModelError(
            "The search found no equilibrium, but one may lie where the model is invalid. "
            f"{hidden[-1]}"
        )


def _scan(curve: _Curve) -> dict[float, float]:
    """λ − 1 at enough levels that each crossing of 0 lies between two neighbours."""
    excess = {
        float(level): curve.tried(level) for level in progress(_SCAN, "Equilibrium", len(_SCAN))
    }
    # Close in on each edge of the range where the model is valid.
    for a, b in pairwise(list(excess)):
        if np.isnan(excess[a]) != np.isnan(excess[b]):
            good, bad = (b, a) if np.isnan(excess[a]) else (a, b)
            for _ in range(20):
                middle = (good + bad) / 2
                excess[middle] = curve.tried(middle)
                good, bad = (good, middle) if np.isnan(excess[middle]) else (middle, bad)
    # A hump or dip of λ may cross 1 and come back between two levels.
    levels = sorted(excess)
    for a, b, c in zip(levels, levels[1:], levels[2:], strict=False):
        sign = np.sign(excess[b])
        if sign * excess[b] + (1e-3 if curve.solved else 1e-9) < np.min(
            [sign * excess[a], sign * excess[c]]
        ):
            turn = minimize_scalar(lambda x, s=sign: s * curve.tried(x), bounds=(a, c))
            excess[float(turn.x)] = sign * turn.fun
    return dict(sorted(excess.items()))


def _settle(cycle: LifeCycle, point: _Point) -> Equilibrium:
    value, right, _, _ = point.eigen
    first = max(point.densities, key=point.densities.__getitem__)
    weight = cycle.densities_of(right)[first]
    if abs(value - 1) > 1e-7 or weight == 0:
        raise ModelError(
            f"No equilibrium can be found near {first} = {point.densities[first]:.4g}: λ jumps "
            "past 1 there, or nobody counts towards that density. Make the rates continuous in "
            "it, or follow the population with project()."
        )
    return _described(cycle, right * point.densities[first] / weight)


def _described(cycle: LifeCycle, state: np.ndarray) -> Equilibrium:
    densities = cycle.densities_of(state)
    return Equilibrium(Population(cycle.space, state), densities, jacobian_eigenvalue(cycle, state))
