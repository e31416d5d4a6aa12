"""A range for each parameter of a model function, for when the user gave none.

A range runs from the default in both directions, for as long as the model stays valid and its main
result stays of the same order. That result is λ, or the total population at equilibrium if the
model depends on density. The distance from the default to one end is that side's *reach*.
"""

import math
import warnings
from collections.abc import Mapping
from typing import NamedTuple

from ipmwidgets.kernel.functions import is_number
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import Build, defaults
from ipmwidgets.support.progress import progress
from ipmwidgets.widgets.explorer.controls import round_step

# The factor by which the result may rise or fall within a range. An equilibrium responds far more
# strongly to a parameter than λ does.
_MOST_CHANGE_IN_GROWTH_RATE = 1.6
_MOST_CHANGE_IN_EQUILIBRIUM = 5
# The shortest reach that is tried is the longest, halved this many times.
_MOST_HALVINGS = 31
# Seven bisections of those halvings find a reach to within a fifth, which is enough for a slider.
_BISECTIONS = 7
# A slider gets about this many steps, and fewer if it takes only whole numbers.
_STEPS = 50
_WHOLE_STEPS = 20
# A relative change that is too small to matter, but that is more than rounding.
_NUDGE = 1e-6
# If doubling a parameter changes the result by less than this share, the parameter is near 0.
_SLIGHT_CHANGE = 0.01


class _Result(NamedTuple):
    """A model's main result, and the factor by which it may change.

    Both are 0 if the model function returns something other than an IPM.
    """

    value: float
    most_change: float


def sensible_ranges(build: Build, held: Mapping[str, object]) -> dict[str, object]:
    """Return a slider's range or a checkbox for each parameter that is not `held` and can move."""
    free = {name: default for name, default in defaults(build).items() if name not in held}
    ranges: dict[str, object] = {}
    with warnings.catch_warnings(action="ignore"):
        finder = _RangeFinder(build, held)
        for name, default in progress(free.items(), "Ranges", len(free)):
            if isinstance(default, bool):
                ranges[name] = default
            elif is_number(default) and math.isfinite(default):
                found = finder.range(name, default)
                if found is not None:
                    ranges[name] = found
    return ranges


class _RangeFinder:
    def __init__(self, build: Build, held: Mapping[str, object]) -> None:
        self._build = build
        self._held = held
        self._at_defaults = self._result(changes={})

    def range(self, name: str, default: float) -> tuple[float, float, float] | None:
        """Return (lowest, highest, step), or None if the parameter cannot be moved."""
        is_whole = self._must_be_whole(name, default)
        down = self._reach(name, default, direction=-1, is_whole=is_whole)
        up = self._reach(name, default, direction=1, is_whole=is_whole)
        if down + up == 0:
            return None

        step: float
        if is_whole:
            step = max(1, int(round_step((down + up) / _WHOLE_STEPS)))
        else:
            step = round_step((down + up) / _STEPS)

        # Move each end inwards to a multiple of the step. The 1e-9 allows for rounding.
        lowest_step = math.ceil((default - down) / step - 1e-9)
        highest_step = math.floor((default + up) / step + 1e-9)
        low = min(default, round(lowest_step * step, 14))
        high = max(default, round(highest_step * step, 14))
        return (low, high, step) if low < high else None

    def _must_be_whole(self, name: str, default: float) -> bool:
        """Return whether a fraction makes no model, as for the number of bins."""
        if not isinstance(default, int):
            return False
        nudge = _NUDGE * max(abs(default), 1)
        fractions = [default + nudge, default - nudge]
        return all(self._result({name: value}) is None for value in fractions)

    def _reach(self, name: str, default: float, direction: int, is_whole: bool) -> float:
        """Return the longest move to one side that gives an acceptable model, or 0.

        The move may be of any order of magnitude, so the bisection is on how often it is halved.
        """
        longest = self._longest_reach(name, default)

        def move(halvings: float) -> float:
            distance = longest / 2**halvings
            return round(distance) if is_whole else distance

        def is_acceptable(halvings: float) -> bool:
            return self._is_acceptable({name: default + direction * move(halvings)})

        if is_acceptable(halvings=0):
            return move(halvings=0)
        too_few = 0.0
        enough = float(_MOST_HALVINGS)
        reach = 0.0
        for _ in range(_BISECTIONS):
            halvings = (too_few + enough) / 2
            if is_acceptable(halvings):
                enough = halvings
                reach = move(halvings)
            else:
                too_few = halvings
        return reach

    def _longest_reach(self, name: str, default: float) -> float:
        """Return the default's own size, or 1 if it is near 0 by chance, like an intercept."""
        if default == 0:
            return 1
        if abs(default) < 1 and self._at_defaults is not None and self._at_defaults.value:
            doubled = self._result({name: 2 * default})
            if doubled is not None:
                change = abs(doubled.value / self._at_defaults.value - 1)
                # A parameter that has no effect at all says nothing about its own scale.
                if _NUDGE < change < _SLIGHT_CHANGE:
                    return 1
        return abs(default)

    def _is_acceptable(self, changes: Mapping[str, object]) -> bool:
        result = self._result(changes)
        if result is None:
            return False
        if self._at_defaults is None or not self._at_defaults.value or not result.most_change:
            return True  # there is nothing to compare
        usual = self._at_defaults.value
        return usual / result.most_change <= result.value <= usual * result.most_change

    def _result(self, changes: Mapping[str, object]) -> _Result | None:
        """Return the main result with these changes, or None if they make no sound model."""
        try:
            model = self._build(**self._held, **changes)
            if not isinstance(model, IPM):
                return _Result(value=0, most_change=0)
            # A mesh that is too coarse counts against a change, unless it was so from the start.
            if changes and _is_too_coarse(model) and not _is_too_coarse(self._build(**self._held)):
                return None
            if internals(model).depends_on_density:
                return _Result(model.equilibrium().total, _MOST_CHANGE_IN_EQUILIBRIUM)
            return _Result(model.growth_rate, _MOST_CHANGE_IN_GROWTH_RATE)
        except Exception:  # whatever the user's function thinks of a value that we made up
            return None


def _is_too_coarse(model: IPM) -> bool:
    """Return whether the bins are too wide for any of the model's distributions.

    A model that depends on density is judged at its equilibrium, or when rare if it cannot persist.
    """
    return bool(internals(model).linear.mesh_faults)
