"""A range for each parameter of a model function, for when the user gave none.

Each side reaches as far as the model stays valid and its result stays of the same order.
"""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ipmwidgets.kernel.functions import is_number
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import Build, defaults
from ipmwidgets.support.progress import progress
from ipmwidgets.widgets.explorer.controls import round_step

_FACTORS = {"growth rate": 1.6, "equilibrium": 5}
_HALVINGS = 31


def sensible_ranges(build: Build, held: Mapping[str, Any]) -> dict[str, Any]:
    free = {name: value for name, value in defaults(build).items() if name not in held}
    with warnings.catch_warnings(action="ignore"):
        trials, ranges = _Trials(build, held), dict[str, Any]()
        for name, value in progress(free.items(), "Ranges", len(free)):
            if isinstance(value, bool):
                ranges[name] = value
            elif is_number(value) and math.isfinite(value) and (found := trials.range(name, value)):
                ranges[name] = found
    return ranges


class _Trials:
    def __init__(self, build: Build, held: Mapping[str, Any]) -> None:
        self._build, self._held = build, held
        self._start = self._result({})

    def range(self, name: str, value: float) -> tuple[float, float, float] | None:
        nudged = value + 1e-6 * (abs(value) or 1)
        whole = isinstance(value, int) and not any(
            self._result({name: x}) for x in (nudged, 2 * value - nudged)
        )
        down, up = (self._reach(name, value, side, whole) for side in (-1, 1))
        if not down + up:
            return None
        step = max(1, int(round_step((down + up) / 20))) if whole else round_step((down + up) / 50)
        low = min(value, round(math.ceil((value - down) / step - 1e-9) * step, 14))
        high = max(value, round(math.floor((value + up) / step + 1e-9) * step, 14))
        return (low, high, step) if low < high else None

    def _reach(self, name: str, value: float, side: int, whole: bool) -> float:
        """The longest step to one side that will do, by bisection of its logarithm."""
        longest = abs(value) or 1
        if longest < 1 and self._start and self._start[1]:
            doubled = self._result({name: 2 * value})
            if doubled and 1e-6 < abs(doubled[1] / self._start[1] - 1) < 0.01:
                longest = 1  # it is near 0 by chance, as an intercept can be
        good, bad, reach = float(_HALVINGS), 0.0, 0.0
        for attempt in range(8):
            halvings = (good + bad) / 2 if attempt else 0
            step = longest / 2**halvings
            step = round(step) if whole else step
            if self._will_do(self._result({name: value + side * step})):
                good, reach = halvings, step
            else:
                bad = halvings
            if good == 0:
                break
        return reach

    def _will_do(self, result: tuple[str, float] | None) -> bool:
        if result is None or self._start is None or result[0] not in _FACTORS:
            return result is not None
        factor, start = _FACTORS[result[0]], self._start[1]
        return not start or start / factor <= result[1] <= start * factor

    def _result(self, changed: Mapping[str, Any]) -> tuple[str, float] | None:
        """What is measured and its value, or None if there is no sound model."""
        with suppress(Exception):  # whatever the function thinks of a value that we made up
            model = self._build(**self._held, **changed)
            if not isinstance(model, IPM):
                return "nothing", 0
            if changed and internals(model).linear.kernel.mesh_faults and self._is_sound():
                return None
            if internals(model).depends_on_density:
                return "equilibrium", model.equilibrium().total
            return "growth rate", model.growth_rate
        return None

    def _is_sound(self) -> bool:
        return not internals(self._build(**self._held)).linear.kernel.mesh_faults
