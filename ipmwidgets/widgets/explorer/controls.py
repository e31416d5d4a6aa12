"""From ranges to controls: a tuple is a slider, a list a choice and a bool a checkbox."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.studies.model_functions import NO_DEFAULT

_ROUND = ("1.000", "2.000", "2.500", "5.000")


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    start: Any
    low: float
    high: float
    step: float

    @property
    def ends(self) -> list[Any]:
        return [self.low, self.high]

    @property
    def decimals(self) -> int:
        """Enough to show the step; up to two more for the start, and for ends that are tidy."""
        step, start, *ends = map(_decimals, (self.step, self.start, self.low, self.high))
        step = min(step, 3 - math.floor(math.log10(self.step)))
        return max(
            0, step, min(start, step + 2), *(places for places in ends if places <= step + 2)
        )

    def step_through(self, value: Any) -> Any:
        """A step near this slider's that lands on `value`. A browser would snap to any other."""
        distance = value - self.low
        if isinstance(self.step, int):
            return math.gcd(self.step, int(distance))
        for parts in 1, 2, 4, 5, 10, 20, 25, 50, 100:
            steps = distance / self.step * parts
            if abs(steps - round(steps)) < 1e-6:
                return float(f"{self.step / parts:.12g}")
        return distance / max(1, round(distance / self.step))

    def text(self, value: float) -> str:
        return f"{value:.{self.decimals}f}".replace("-", "−")

    def check(self, value: Any) -> None:
        if not is_number(value) or not self.low <= value <= self.high:
            raise ModelError(
                f"{self.name} is {value!r}, outside its range {self.low:g} to {self.high:g}. "
                "Widen the range, or start elsewhere with functools.partial."
            )

    def stops(self, most: int) -> list[Any]:
        """At most this many round values, with both ends and the start among them."""
        span, fixed = self.high - self.low, {self.low, self.start, self.high}
        finest = max(1, math.floor(span / self.step / most))
        gaps = [stride * self.step for stride in range(finest, 3 * finest + 2)[:1000]]
        tidy = [gap for gap in gaps if gap == self.step or f"{gap:.6e}"[:5] in _ROUND]
        for gap in tidy + gaps:
            between = (_stepped(self.low, i, gap) for i in range(1, math.ceil(span / gap)))
            stops = fixed | {x for x in between if min(abs(x - y) for y in fixed) > 0.45 * gap}
            if len(stops) <= most:
                return sorted(stops)
        return sorted(fixed)


@dataclass(frozen=True)
class Choice:
    name: str
    label: str
    start: Any
    options: dict[str, Any]
    checkbox: bool = False

    @property
    def ends(self) -> list[Any]:
        return list(self.options.values())

    def position(self, value: Any) -> int:
        return next(i for i, option in enumerate(self.ends) if _same(option, value))

    def text(self, value: Any) -> str:
        return list(self.options)[self.position(value)]

    def check(self, value: Any) -> None:
        if not any(_same(option, value) for option in self.ends):
            raise ModelError(
                f"{self.name} is {value!r}, which is not among its choices "
                f"({', '.join(self.options)}). Add it, or start elsewhere with functools.partial."
            )

    def stops(self, most: int) -> list[Any]:
        return self.ends


Control = Slider | Choice


@dataclass(frozen=True)
class Held:
    """A value that gets no control, even if it looks like a range."""

    value: Any


def control(name: str, given: Any, default: Any, label: str) -> Control | None:
    """The control for one range, starting at `default`; or None for a value that is held."""
    made: Control
    if isinstance(given, bool):
        start = default if isinstance(default, bool) else given
        return Choice(name, label, start, {"no": False, "yes": True}, checkbox=True)
    if isinstance(given, tuple):
        made = _slider(name, given, default, label)
    elif isinstance(given, list | range | np.ndarray | Mapping):
        values = given.tolist() if isinstance(given, np.ndarray) else given
        pairs = values.items() if isinstance(values, Mapping) else ((v, v) for v in values)
        options = {f"{k:.6g}" if isinstance(k, float) else str(k): v for k, v in pairs}
        if not options or len(options) < len(values):
            raise ModelError(f"The choices for {name} must be different, and at least one.")
        first = next(iter(options.values()))
        unset = default is NO_DEFAULT or (default is None and "None" not in options)
        made = Choice(name, label, first if unset else default, options)
    else:
        return None
    made.check(made.start)
    return made


def _slider(name: str, given: Sequence[Any], default: Any, label: str) -> Slider:
    numbers = len(given) in (2, 3) and all(is_number(x) and math.isfinite(x) for x in given)
    if not numbers or not given[0] < given[1] or not all(step > 0 for step in given[2:]):
        raise ModelError(
            f"{name}={given!r} is no range. Write (lowest, highest) or (lowest, highest, step) for "
            "a slider, or a list for a choice."
        )
    unset = default is NO_DEFAULT or default is None
    whole = all(isinstance(x, Integral) for x in (*given, *[default] * (not unset)))
    kind = int if whole else float
    low, high = kind(given[0]), kind(given[1])
    step = kind(given[2]) if len(given) == 3 else 1 if whole else round_step((high - low) / 100)
    middle = _stepped(low, (high - low) / step // 2, step)
    return Slider(name, label, kind(middle) if unset else default, low, high, step)


def _stepped(low: float, count: float, step: float) -> Any:
    """The value some steps above `low`, without the noise of floating point."""
    return round(low + count * step, 9 - math.floor(math.log10(step)))


def round_step(about: float) -> float:
    power = math.floor(math.log10(about) + 1e-9)
    return max(x for m in (1, 2, 5) if (x := float(f"{m}e{power}")) <= about * (1 + 1e-6))


def _decimals(value: float) -> int:
    return max(0, -int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent))


def _same(one: Any, other: Any) -> bool:
    if is_number(one) and is_number(other):
        return math.isclose(one, other, rel_tol=1e-12)
    return one is other or (isinstance(one, str | tuple | bool) and one == other)
