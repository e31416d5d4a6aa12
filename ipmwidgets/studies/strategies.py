"""Optimal and evolutionarily stable life histories."""

import itertools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import (
    Build,
    Result,
    built_with,
    check_parameters,
    require_repeatable,
    result_functions,
)
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress


@dataclass(frozen=True, repr=False, eq=False)
class Strategy(Summary):
    """The best parameters found.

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
    """

    parameters: dict[str, float]
    fitness: float
    model: IPM
    at_bounds: tuple[str, ...]
    _name: str

    def _summary(self) -> Report:
        rows = {name: number(value) for name, value in self.parameters.items()}
        notes = [f"{name} is at an end of its range." for name in self.at_bounds]
        return Report("Optimal strategy", rows | {self._name: number(self.fitness)}, notes)


def optimal_strategy(build: Build, fitness: Result = "growth_rate", /, **ranges: Any) -> Strategy:
    """Maximise λ, or another result, over chosen parameters of a model function.

    A tuple (lowest, highest) frees a parameter, and a single value holds it fixed. When density
    acts only on the establishment of seeds, maximising "net_reproductive_rate" of the
    density-independent model gives the evolutionarily stable strategy.

    The search is Nelder–Mead, restarted until it gains nothing, from the best of the defaults and
    a spread of points over the ranges. Like any such search it can miss a narrow peak.

    Returns a `Strategy`: the best `parameters`, their `fitness` and their `model`.
    """
    known = check_parameters(build, ranges)
    ((name, measure),) = result_functions(fitness).items()
    free = {k: v for k, v in ranges.items() if isinstance(v, tuple | list)}
    if not free or not all(len(v) == 2 and v[0] < v[1] for v in free.values()):
        raise ModelError("Give each free parameter a range (lowest, highest), as in slope=(0, 2).")
    low, high = np.array(list(free.values()), dtype=float).T

    # The search runs over angles, whose sines cannot leave the ranges or stick to their ends.
    def settings(angles: np.ndarray) -> dict[str, float]:
        return dict(
            zip(free, (low + (high - low) * (1 + np.sin(angles)) / 2).tolist(), strict=True)
        )

    tries = progress(itertools.count(), "Strategies tried")

    def cost(angles: np.ndarray) -> float:
        next(tries)
        with warnings.catch_warnings():  # of strategies that are tried and dropped
            warnings.filterwarnings("ignore", "Eviction ends")
            return -float(built_with(build, ranges | settings(angles), measure))

    spread = qmc.Halton(len(free), scramble=False).random(8 * len(free) + 1)[1:]
    usual = np.array([known[k] if is_number(known.get(k)) else np.nan for k in free])
    first = np.nan_to_num((usual - low) / (high - low), nan=0.5).clip(0, 1)
    best = min(np.arcsin(2 * np.vstack([first, spread]) - 1), key=cost)
    lowest, size = cost(best), 0.3
    require_repeatable(-lowest, -cost(best))
    for _ in range(10):
        simplex = np.vstack([best, best + size * np.eye(len(free))])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-10 * abs(lowest)}
        found = minimize(cost, best, method="Nelder-Mead", options=options)
        gain, best, lowest, size = lowest - found.fun, found.x, found.fun, 0.02
        if gain <= 1e-8 * abs(lowest):
            break
    else:
        raise ModelError("The search did not settle. Free fewer parameters, or narrow the ranges.")
    ends = tuple(k for k, angle in zip(free, best, strict=True) if abs(np.sin(angle)) > 1 - 1e-4)
    model = build(**ranges | settings(best))
    return Strategy(settings(best), float(measure(model)), model, ends, name)


def invasion_growth_rate(resident: IPM, mutant: IPM) -> float:
    """Return λ of a rare mutant in the densities that the resident sets at its equilibrium.

    The mutant spreads if this is above 1. Both models must declare the same densities.
    """
    found = resident.equilibrium()
    if not found.stable:
        raise ModelError(
            "The resident's equilibrium is unstable, so a mutant meets changing densities and this "
            "growth rate does not apply. Project both together instead."
        )
    if set(internals(mutant).life_cycle.densities) != set(found.densities):
        raise ModelError(
            f"The mutant must depend on the resident's densities ({', '.join(found.densities)}). "
            "Build both from the same density-dependent model function."
        )
    held = internals(resident).linear.life_cycle.held_densities
    return mutant.at(**{name: held[name] for name in found.densities}).growth_rate
