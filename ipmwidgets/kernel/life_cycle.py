"""A checked description of a life cycle, which gives its kernel at any densities.

A density is a weighted total of the population, N = Σ W(x) · n(x): with W = 1 it counts heads, and
with W = seed set it counts seeds. A model is linear if none of its functions reads a density.

A *mesh fault* is a message that the bins are too wide for a distribution.
"""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.checked_transitions import check_transition
from ipmwidgets.kernel.discretise import Discretiser
from ipmwidgets.kernel.function_checks import FunctionCheck, is_library_function
from ipmwidgets.kernel.functions import UserFunction, Values, place
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.originals import Original
from ipmwidgets.kernel.series import current_series
from ipmwidgets.kernel.space import Stage, StateSpace, check_name
from ipmwidgets.kernel.transitions import Transition
from ipmwidgets.support.hints import Numbers, Weight
from ipmwidgets.support.wording import listed

# The densities at which the user's functions are tried. They are far apart, since the scale is not
# known, and are not round, so as to miss thresholds.
_TRIAL_DENSITIES = (0.7, 130.0, 47_000.0)
# Survival probabilities that should sum to 1 may pass it by this much, through rounding.
_ROUNDING = 1e-9
# A rate that is printed to two decimal places, as in many papers, is out by at most this.
_PRINTING_ERROR = 0.005


class _Watched(NamedTuple):
    """A user's function, the stage whose traits it reads, and the check of its answers."""

    function: UserFunction
    stage: Stage
    check: FunctionCheck


class LifeCycle:
    """A model's states, transitions and densities.

    Attributes
    ----------
    transitions, checked_transitions
        The transitions as the user gave them, by name; and what each does to each trait.
    densities
        The weight W of each declared density, as the user gave it.
    weight_functions
        For each declared density, its W in each stage that it counts.
    active_densities
        The names of the declared densities that some rate or distribution reads.
    held_densities
        The values of densities that `IPM.at` has fixed. Functions still read them, but they no
        longer follow the population, and are no longer among `densities`.
    """

    def __init__(
        self,
        space: StateSpace,
        transitions: Mapping[str, Transition],
        densities: Mapping[str, Weight],
        held_densities: Mapping[str, float],
    ) -> None:
        if not isinstance(transitions, Mapping):
            raise ModelError('transitions must be a dict, such as {"growth": ipm.Survival(...)}.')
        _check_densities(densities, space)

        self.space = space
        self.transitions = dict(transitions)
        self.densities = dict(densities)
        self.held_densities = dict(held_densities)

        density_names = [*densities, *held_densities]
        self.checked_transitions = [
            check_transition(name, transition, space, density_names)
            for name, transition in transitions.items()
        ]
        self.active_densities: list[str] = []
        self.weight_functions: dict[str, dict[Stage, UserFunction]] = {}
        for name, weight in densities.items():
            if any(name in transition.arguments for transition in self.checked_transitions):
                self.active_densities.append(name)
            subject = f"The weight of density {name!r}"
            self.weight_functions[name] = _weight_functions(weight, subject, space)

        self._grids = space.grids
        self._discretiser = Discretiser(space, densities)
        self._watched: list[_Watched] = []
        # Each function that reads a density, as it was when the model was built (originals.py).
        self._originals: list[Original] = []
        # The functions that can reach a value which has been altered, each with its original.
        self._suspects: list[tuple[_Watched, UserFunction]] = []

    @property
    def depends_on_density(self) -> bool:
        return bool(self.active_densities)

    # The kernel

    def kernel(self, densities: Mapping[str, float] | None = None) -> Kernel:
        """Put every transition on the mesh. `densities` has a value for each active density."""
        self.check_unchanged_at(densities)
        sub_kernels = []
        for transition in self.checked_transitions:
            values = self.values_on_mesh(transition.source, densities)
            sub_kernels.append(self._discretiser.sub_kernel(transition, values))
        for stage in self.space.stages.values():
            self._check_total_survival(stage, sub_kernels, densities)
        return Kernel(self.space, sub_kernels)

    def values_on_mesh(self, stage: Stage, densities: Mapping[str, float] | None = None) -> Values:
        """Return all that a stage's functions may read: its traits, and the densities."""
        values: dict[str, Numbers] = dict(self._grids[stage])
        for name, density in {**self.held_densities, **(densities or {})}.items():
            values[name] = np.float64(density)  # so that 1 / 0 is infinite, as it is for a trait
        return values

    def _check_total_survival(
        self, stage: Stage, sub_kernels: list[SubKernel], densities: Mapping[str, float] | None
    ) -> None:
        ways_to_survive = [
            sub_kernel
            for sub_kernel in sub_kernels
            if sub_kernel.transition.survives and sub_kernel.transition.source == stage
        ]
        if len(ways_to_survive) > 1:  # a single rate has been checked already
            total = np.sum([each.rates() for each in ways_to_survive], axis=0)
            names = [each.transition.name for each in ways_to_survive]
            check_survival(total, names, self.values_on_mesh(stage, densities))

    # Densities and other weights

    @cached_property
    def weights(self) -> dict[str, np.ndarray]:
        """For each declared density, the weight W of every state."""
        functions = self.weight_functions
        return {name: self._evaluate_weight(functions[name]) for name in functions}

    def densities_of(self, state: np.ndarray) -> dict[str, float]:
        """Return each declared density of a population, which has a count for each state."""
        return {name: float(weight @ state) for name, weight in self.weights.items()}

    def weight_by_state(self, weight: Weight, subject: str) -> np.ndarray:
        """Check and evaluate any other weight, given in the same ways as that of a density."""
        functions = _weight_functions(weight, subject, self.space)
        for stage, function in functions.items():
            # Making the check raises an error if the function is random, or mixes individuals up.
            FunctionCheck(function, trial_values=[self._grids[stage]])
        return self._evaluate_weight(functions)

    def _evaluate_weight(self, functions: Mapping[Stage, UserFunction]) -> np.ndarray:
        weights = np.zeros(self.space.size)
        for stage, function in functions.items():
            stage.view(weights)[...] = function.rate(self._grids[stage])
        return weights

    # Variants

    def with_space(self, space: StateSpace) -> "LifeCycle":
        """Return the same life cycle on another mesh."""
        return self._variant(space, self.transitions)

    def with_transitions(self, transitions: Mapping[str, Transition]) -> "LifeCycle":
        """Return a life cycle with the same states and densities, and other transitions."""
        return self._variant(self.space, transitions)

    def _variant(self, space: StateSpace, transitions: Mapping[str, Transition]) -> "LifeCycle":
        self.check_unchanged()
        variant = LifeCycle(space, transitions, self.densities, self.held_densities)
        # A value may have changed already, at densities that nothing has used yet.
        variant._originals = list(self._originals)
        return variant

    def at_densities(self, densities: Mapping[str, float]) -> "LifeCycle":
        """Return the linear life cycle at these densities.

        The rates and tables that read no density are shared with this one, and not computed again.
        """
        self.check_unchanged()
        self.check_unchanged_at(densities)
        linear = copy.copy(self)
        linear.held_densities = {**self.held_densities, **densities}
        linear.densities = {}
        linear.active_densities = []
        linear.weight_functions = {}
        linear.weights = {}
        linear._discretiser = self._discretiser.at_fixed_densities()

        # From now on the functions are used only at these densities, so they are watched there.
        linear._originals = []
        linear._suspects = []
        linear._watched = []
        for function, stage, check in self._watched:
            values = linear.values_on_mesh(stage)
            if not self._discretiser.is_density_free(function) and _can_call(function, values):
                check = check.with_only_trial(values)
            linear._watched.append(_Watched(function, stage, check))
        return linear

    # Checks

    def check_density_free_parts(self) -> list[str]:
        """Evaluate all that reads no density, so that mistakes show early. Return mesh faults."""
        mesh_faults = []
        for transition in self.checked_transitions:
            values = self.values_on_mesh(transition.source)
            mesh_faults += self._discretiser.check_density_free_parts(transition, values)
        return mesh_faults

    def check_functions(self) -> None:
        """Hold the user's functions to the rules of function_checks.py, and keep their answers."""
        # A life cycle from `at_densities` has the checks of its original already. The throwaway
        # models of a series, one for each random year, are not checked (see series.py).
        if self._watched or current_series() is not None:
            return
        for function, stage in self._functions():
            if not callable(function.given) or is_library_function(function.given):
                continue
            if self._discretiser.is_density_free(function):
                trials = [self.values_on_mesh(stage)]
            else:
                trials = [
                    self.values_on_mesh(stage, dict.fromkeys(self.densities, density))
                    for density in _TRIAL_DENSITIES
                ]
                if self._original_of(function) is None:
                    self._originals.append(Original(function.given))
            self._watched.append(_Watched(function, stage, FunctionCheck(function, trials)))

    def check_unchanged(self) -> None:
        """Raise an error if a function no longer gives what it gave when the model was built.

        Call this before any work that evaluates the user's functions again.
        """
        suspects = []
        for watched in self._watched:
            watched.check.check_unchanged()
            original = self._original_of(watched.function)
            if original is not None and original.is_altered():
                as_it_was = copy.copy(watched.function)
                as_it_was.given = original.copy
                if watched.check.is_passed_by(as_it_was):  # or else the copy is not a true one
                    suspects.append((watched, as_it_was))
        self._suspects = suspects

    def check_unchanged_at(self, densities: Mapping[str, float] | None) -> None:
        """Raise an error if a function has changed at these densities, which are about to be used.

        This costs nothing unless `check_unchanged` has found that some value was altered.
        """
        for watched, as_it_was in self._suspects:
            values = self.values_on_mesh(watched.stage, densities)
            if _can_call(watched.function, values):
                watched.check.check_same_as(as_it_was, values)

    def _original_of(self, function: UserFunction) -> Original | None:
        for original in self._originals:
            if original.function is function.given:
                return original
        return None

    def _functions(self) -> list[tuple[UserFunction, Stage]]:
        """List every function of the description, with the stage whose traits it reads."""
        functions = []
        for by_stage in self.weight_functions.values():
            for stage, function in by_stage.items():
                functions.append((function, stage))
        for transition in self.checked_transitions:
            own = [transition.rate, transition.breeding_chance, *transition.distributions.values()]
            functions += [(function, transition.source) for function in own if function is not None]
        return functions


def _can_call(function: UserFunction, values: Values) -> bool:
    """Return whether all its arguments have values. A breeding chance may read other densities."""
    return all(name in values for name in function.arguments)


def check_survival(total: np.ndarray, names: Sequence[str], values: Values) -> None:
    """Check that the `total` of the named survival rates is nowhere above 1."""
    total = np.asarray(total)
    bad = np.asarray(total > 1 + _ROUNDING)
    if not bad.any():
        return
    first_total = total[bad][0]
    shown = f"{first_total:.6g}"
    if float(shown) == 1:  # six digits would hide the excess
        shown = f"{first_total:.12g}"
    message = (
        f"The survival rates {listed(names)} sum to {shown}{place(bad, values)}. An individual "
        "takes at most one of them, so they must sum to 1 or less."
    )
    if total.max() <= 1 + _PRINTING_ERROR * len(names):
        message += " If they are printed values, the likely cause is rounding: lower one a little."
    raise ModelError(message)


def _check_densities(densities: Mapping[str, Weight], space: StateSpace) -> None:
    if not isinstance(densities, Mapping):
        raise ModelError('densities must be a dict of weights, such as {"plants": 1}.')
    for name in densities:
        check_name(name, role="density")
        if name in space.traits:
            raise ModelError(f"{name!r} is both a trait and a density. Rename one.")


def _weight_functions(weight: Weight, subject: str, space: StateSpace) -> dict[Stage, UserFunction]:
    """Return a weight's function in each stage that it counts.

    A dict names those stages. A single function counts every stage that has the traits it reads.
    """
    if isinstance(weight, Mapping):
        functions = {}
        for stage_name, stage_weight in weight.items():
            stage = space.stage(stage_name, subject=f"{subject}: each key")
            functions[stage] = UserFunction(stage_weight, subject, stage.traits)
        return functions

    function = UserFunction(weight, subject, list(space.traits))
    stages = space.stages_with(*function.arguments)
    if not stages:
        raise ModelError(f"{subject} needs traits that no one stage has. Give a dict by stage.")
    return dict.fromkeys(stages, function)
