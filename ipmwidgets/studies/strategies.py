"""Optimal and evolutionarily stable life histories.

The optimum is found by the Nelder–Mead simplex method, which needs no derivatives. To keep each
free parameter within its range, the search runs over an angle instead:

    parameter = lowest + (highest − lowest) · (1 + sin(angle)) / 2

Every angle gives a value within the range. Cutting values off at the ends would do that too, but
the simplex could then flatten against an end and stick there.
"""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from ipmwidgets.analysis.internals import EvictionWarning
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    Settings,
    check_parameters,
    require_repeatable,
    result_at,
    single_result,
)
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress

# More starting points are likelier to find the highest of several peaks, and each costs a model.
_STARTS_PER_PARAMETER = 8
# The sides of the simplex, in radians, where a whole range is π. The first is wide, to explore.
# A restart only has to check the neighbourhood of the last answer.
_FIRST_SIMPLEX = 0.3
_RESTART_SIMPLEX = 0.02
# Fitness is flat at its peak, so an error of 1e-5 in an angle costs about its square in fitness.
_ANGLE_TOLERANCE = 1e-5
_FITNESS_TOLERANCE = 1e-10  # this is a share of the fitness
# A search that gains less than this share has settled. It is well above the tolerance of a search.
_NO_GAIN = 1e-8
# A search that still gains after so many tries is creeping along a ridge, and is given up.
_MOST_SEARCHES = 10
# The search only approaches an end of a range. A sine this near to ±1 counts as having reached it.
_AT_AN_END = 1e-4


@dataclass(frozen=True, repr=False, eq=False)
class Strategy(Summary):
    """The best parameters that `optimal_strategy` found.

    Attributes
    ----------
    parameters
        The value of each parameter that was free.
    fitness
        The maximised result.
    model
        The model with those parameters.
    at_bounds
        The parameters that ended at an end of their range, so that a wider one might do better.

    Examples
    --------
    More seedlings cost this model nothing, so the best establishment is the highest allowed:

    >>> best = ipm.optimal_strategy(ipm.species.platte_thistle, establishment=(0.01, 0.1))
    >>> round(best.parameters["establishment"], 3), best.at_bounds
    (0.1, ('establishment',))
    """

    parameters: dict[str, float]
    fitness: float
    model: IPM
    at_bounds: tuple[str, ...]
    _name: str  # the name of the result that was maximised

    def _summary(self) -> Report:
        rows = {name: number(value) for name, value in self.parameters.items()}
        rows[self._name] = number(self.fitness)
        notes = [f"{name} is at an end of its range." for name in self.at_bounds]
        return Report("Optimal strategy", rows, notes)


def optimal_strategy(build: Build, fitness: Result = "growth_rate", /, **ranges: Any) -> Strategy:
    """Maximise λ, or another result, over chosen parameters of a model function.

    When density acts only on the establishment of seeds, maximising "net_reproductive_rate" of the
    density-independent model gives the evolutionarily stable strategy.

    The search is Nelder–Mead, restarted until it gains nothing. It starts from the best among the
    defaults and a spread of points over the ranges. Like any such search it can miss a narrow peak.

    Parameters
    ----------
    build
        A model function: it takes parameters by keyword, and returns a model.
    fitness
        What to maximise: a result's name, or a function of the model. Give it by position.
    **ranges
        A tuple (lowest, highest) frees a parameter, and a single value holds it fixed.

    Returns
    -------
    Strategy
        The best `parameters`, their `fitness` and their `model`.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle
    >>> best = ipm.optimal_strategy(thistle, flowering_intercept=(-14, -5))
    >>> round(best.parameters["flowering_intercept"], 1), round(best.fitness, 3)
    (-10.6, 1.312)
    """
    default_values = check_parameters(build, ranges)
    fitness_name, measure = single_result(fitness)
    free = _FreeParameters(
        {name: given for name, given in ranges.items() if isinstance(given, tuple | list)}
    )
    counter = progress(itertools.count(), "Strategies tried")

    def cost(angles: np.ndarray) -> float:
        """Return minus the fitness, since SciPy minimises."""
        next(counter)
        with warnings.catch_warnings():
            # Most strategies are dropped. The best is measured again below, and may warn then.
            warnings.simplefilter("ignore", EvictionWarning)
            # `result_at` builds the model and measures it, and names the settings in an error.
            return -float(result_at(build, ranges | free.values_at(angles), measure))

    start = min(free.starting_angles(default_values), key=cost)
    start_cost = cost(start)
    # Measure the start a second time, and refuse a fitness that is random.
    require_repeatable(-start_cost, -cost(start))
    best_angles = _minimise(cost, start, start_cost)

    best = free.values_at(best_angles)
    model = build(**(ranges | best))
    return Strategy(best, float(measure(model)), model, free.at_bounds(best_angles), fitness_name)


class _FreeParameters:
    """The parameters that are searched over. Each array has an entry for each of them."""

    def __init__(self, ranges: Mapping[str, Sequence[float]]) -> None:
        if not ranges or not all(_is_range(ends) for ends in ranges.values()):
            raise ModelError(
                "Give each free parameter a range (lowest, highest), as in slope=(0, 2)."
            )
        self.names = list(ranges)
        self.lowest, highest = np.array(list(ranges.values()), dtype=float).T
        self.widths = highest - self.lowest

    def values_at(self, angles: np.ndarray) -> dict[str, float]:
        """Return the parameters that these angles stand for."""
        values = self.lowest + self.widths * (1 + np.sin(angles)) / 2
        return dict(zip(self.names, values.tolist(), strict=True))

    def at_bounds(self, angles: np.ndarray) -> tuple[str, ...]:
        """Return the names of the parameters that these angles put at an end of their range."""
        at_an_end = np.abs(np.sin(angles)) > 1 - _AT_AN_END
        return tuple(itertools.compress(self.names, at_an_end))

    def starting_angles(self, default_values: Settings) -> np.ndarray:
        """Return a row of angles for each start: the defaults, and then an even spread.

        Each is first found as a position in the ranges, from 0 at the lowest to 1 at the highest.
        """
        usual = np.full(len(self.names), np.nan)
        for column, name in enumerate(self.names):
            if is_number(default_values.get(name)):
                usual[column] = default_values[name]
        usual_position = (usual - self.lowest) / self.widths
        usual_position = np.nan_to_num(usual_position, nan=0.5)  # with no default, the middle

        # A Halton sequence fills the ranges evenly, and is the same every time. Its first point is
        # the lowest corner, which is left out.
        halton = qmc.Halton(len(self.names), scramble=False)
        spread = halton.random(_STARTS_PER_PARAMETER * len(self.names) + 1)[1:]

        positions = np.vstack([usual_position.clip(0, 1), spread])
        return np.arcsin(2 * positions - 1)


def _is_range(ends: Sequence[float]) -> bool:
    if len(ends) != 2:
        return False
    lowest, highest = ends
    return lowest < highest


def _minimise(
    cost: Callable[[np.ndarray], float], start: np.ndarray, start_cost: float
) -> np.ndarray:
    """Return the angles of least cost.

    A simplex can collapse before it reaches the minimum, so the search is restarted from its own
    answer, with a new simplex, until that gains nothing.
    """
    best = start
    best_cost = start_cost
    side = _FIRST_SIMPLEX
    for _ in range(_MOST_SEARCHES):
        options = {
            "initial_simplex": np.vstack([best, best + side * np.eye(len(best))]),
            "xatol": _ANGLE_TOLERANCE,
            "fatol": _FITNESS_TOLERANCE * abs(best_cost),
        }
        found = minimize(cost, best, method="Nelder-Mead", options=options)
        gain = best_cost - found.fun
        best = found.x
        best_cost = found.fun
        if gain <= _NO_GAIN * abs(best_cost):
            return best
        side = _RESTART_SIMPLEX
    raise ModelError("The search did not settle. Free fewer parameters, or narrow the ranges.")


def invasion_growth_rate(resident: IPM, mutant: IPM) -> float:
    """Return λ of a rare mutant in the densities that the resident sets at its equilibrium.

    Parameters
    ----------
    resident
        A density-dependent model, whose equilibrium must be stable.
    mutant
        A model that declares the same densities.

    Returns
    -------
    float
        The mutant's growth rate. It spreads if this is above 1.

    Examples
    --------
    A thistle that waits until it is larger before it flowers can invade:

    >>> resident = ipm.species.platte_thistle(density_dependent=True)
    >>> mutant = ipm.species.platte_thistle(density_dependent=True, flowering_intercept=-12)
    >>> round(ipm.invasion_growth_rate(resident, mutant), 3)
    1.032
    """
    equilibrium = resident.equilibrium()
    if not equilibrium.stable:
        raise ModelError(
            "The resident's equilibrium is unstable, so a mutant meets changing densities and this "
            "growth rate does not apply. Project both together instead."
        )
    names = list(equilibrium.densities)
    if set(internals(mutant).life_cycle.densities) != set(names):
        raise ModelError(
            f"The mutant must depend on the resident's densities ({', '.join(names)}). "
            "Build both from the same density-dependent model function."
        )
    # `linear` is the resident with its densities held at their equilibrium values. If the resident
    # dies out, they are held at a tiny value instead of 0, at which a rate might be undefined.
    densities = internals(resident).linear.life_cycle.held_densities
    return mutant.at(**{name: densities[name] for name in names}).growth_rate
