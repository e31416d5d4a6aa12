"""The derivative of a result with respect to one parameter, whatever that parameter's scale.

With a small step h, the central difference is

    ∂λ/∂p ≈ (λ(p + h) − λ(p − h)) / 2h.

If one side makes no valid model, as when a survival of 1 is raised, λ(p) stands in for that side.

No rule for h suits every parameter. A centred covariate is 1e-17 and acts on a scale of 1; a slope
on a trait in the millions is 0 and acts on a scale of 1e-6. So the step first grows until it
changes the result by more than rounding could. It then shrinks until two sizes of step agree. If
they never do, the result jumps or has a corner there, and has no derivative.
"""

import functools
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ipmwidgets.errors import MeshWarning
from ipmwidgets.model import IPM
from ipmwidgets.studies.model_functions import Build, ResultFunction
from ipmwidgets.support.hints import Numbers

# The first step, as a share of the parameter. A larger step feels the curvature of λ, and a smaller
# one its rounding. For a central difference the two errors balance near the cube root of 1e-16.
_RELATIVE_STEP = 1e-5
# The first step for a parameter that is 0 or a function, of which no share can be taken.
_ABSOLUTE_STEP = 1e-7
# A step should change the result by at least this share, which is far above a solver's error.
_CLEAR_CHANGE = 1e-7
# A change of less than this share of the result may be only that error.
_NOISE = 1e-11
_GROWTH_OF_STEP = 100
_SHRINKING_OF_STEP = 4
# Two steps agree if their slopes differ by less than this share. A smooth result's left and right
# slopes also come together as the step shrinks, which at a corner they do not.
_AGREEMENT = 1e-3
_CORNER = 0.01
# Enough for a step to fall by a factor of 10¹², or a jump to be placed to one part in 10⁶.
_MOST_TRIES = 20

# A parameter that has a derivative is a number, or a whole vital rate such as a survival curve.
Adjustable = float | Callable[..., Numbers]


class Derivative(NamedTuple):
    """A slope, and the two models that gave it, whose parameters are `distance` apart."""

    slope: float
    below: IPM
    above: IPM
    distance: float


class _Point(NamedTuple):
    model: IPM
    result: float


class ResponseCurve:
    """A result as a function of what is added to one parameter, whose own value is `value`."""

    def __init__(
        self, build: Build, parameters: Mapping[str, object], name: str, value: Adjustable
    ) -> None:
        self._build = build
        self._parameters = parameters
        self._name = name
        self._value = value
        self._size = 0.0 if callable(value) else abs(value)
        self._first_step = _RELATIVE_STEP * self._size
        if self._first_step == 0:
            self._first_step = _ABSOLUTE_STEP
        self._models: dict[float, IPM | None] = {}
        self._results: dict[float, float] = {}

    def nearby_models(self) -> dict[float, IPM]:
        """Return the models a small step below and above, by that change. There may be none."""
        return self._models_at(self._first_step)

    def derivative(self, measure: ResultFunction, model: IPM) -> Derivative | None:
        """Return the derivative of `measure` at the unchanged `model`, or None if it has none."""
        self._measure = measure
        self._models[0.0] = model
        baseline = abs(self._result(0.0))
        noise = _NOISE * baseline

        # A step of 1, or of half the value, is enough to move a parameter that is rounded.
        longest_step = max(1.0, self._size / 2)
        step = self._first_step
        while self._change(step) <= _CLEAR_CHANGE * baseline and step < longest_step:
            longer = min(step * _GROWTH_OF_STEP, longest_step)
            if not self._models_at(longer):
                break
            step = longer
        if self._change(step) <= noise:
            return self._difference(step)  # the parameter has no effect

        for _ in range(_MOST_TRIES):
            shorter = step / _SHRINKING_OF_STEP
            if not self._models_at(shorter):
                return None
            if self._change(shorter) <= noise:
                return None if self._jumps_between(shorter, step) else self._difference(shorter)
            if self._steps_agree(step, shorter, noise):
                return self._difference(step)
            step = shorter
        return None

    def _steps_agree(self, step: float, shorter: float, noise: float) -> bool:
        steepest = self._change(step) / step
        disagreement = abs(self._difference(step).slope - self._difference(shorter).slope)
        if disagreement > _AGREEMENT * steepest + noise / shorter:
            return False
        bend = self._bend(shorter)
        return bend <= _CORNER * steepest + noise / shorter or bend < self._bend(step) / 2

    def _jumps_between(self, flat: float, changed: float) -> bool:
        """The result is unchanged by one step, and changed by a longer one. Does it jump between?

        Bisection closes in on where the change begins. A jump keeps its height as it does so.
        """
        whole_change = self._change(changed)
        for _ in range(_MOST_TRIES):
            middle = (flat + changed) / 2
            if self._change(middle) <= _NOISE * abs(self._result(0.0)):
                flat = middle
            else:
                changed = middle
        return self._change(changed) > _AGREEMENT * whole_change

    def _difference(self, step: float) -> Derivative:
        # The unchanged model is outermost, and so is used, only if one side made no model.
        models = self._models_at(step) | self._models_at(0.0)
        lowest = min(models)
        highest = max(models)
        slope = (self._result(highest) - self._result(lowest)) / (highest - lowest)
        return Derivative(slope, models[lowest], models[highest], highest - lowest)

    def _change(self, step: float) -> float:
        """Return how far the result moves, on the side where it moves more."""
        changes = [abs(self._result(side) - self._result(0.0)) for side in self._models_at(step)]
        return max(changes, default=0.0)

    def _bend(self, step: float) -> float:
        """Return the difference between the slopes to the right and to the left."""
        if len(self._models_at(step)) < 2:
            return 0.0
        return abs(self._result(step) - 2 * self._result(0.0) + self._result(-step)) / step

    def _result(self, change: float) -> float:
        if change not in self._results:
            self._results[change] = float(self._measure(self._models[change]))
        return self._results[change]

    def _models_at(self, step: float) -> dict[float, IPM]:
        """Return the valid models among the two at −step and +step, by that change."""
        valid = {}
        for change in -step, step:
            if change not in self._models:
                self._models[change] = self._try_to_build(change)
            model = self._models[change]
            if model is not None:
                valid[change] = model
        return valid

    def _try_to_build(self, change: float) -> IPM | None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MeshWarning)  # the unchanged model has given it
                return self._build(**{**self._parameters, self._name: _plus(self._value, change)})
        except (ValueError, TypeError):  # such as a probability above 1, or a fraction of a bin
            return None


def _plus(value: Adjustable, change: float) -> Adjustable:
    """Add to a number, or to everything that a function gives."""
    if not callable(value):
        return value + change

    @functools.wraps(value)  # keeps the signature, which says what traits the function reads
    def changed(*arguments: Numbers, **keywords: Numbers) -> Numbers:
        return value(*arguments, **keywords) + change

    return changed
