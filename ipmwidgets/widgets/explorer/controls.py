"""From ranges to controls: a tuple is a slider, a list a choice and a bool a checkbox.

In a notebook a slider moves by its *step*. On a web page, where every picture is drawn beforehand,
it takes only a few of its values, which are its *stops*. A *gap* is the distance between two stops.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.studies.model_functions import NO_DEFAULT

# A slider that is given no step is divided into about this many steps.
_USUAL_STEPS = 100
# The gaps between stops that look round, apart from their power of ten.
_ROUND_GAPS = ("1.000", "2.000", "2.500", "5.000")
# A step can be cut into so many parts and still be a short decimal.
_ROUND_DIVISORS = (1, 2, 4, 5, 10, 20, 25, 50, 100)
# A stop is left out if it is nearer than this share of a gap to the start or to an end.
_LEAST_SPACING = 0.45
# No more gaps than this are tried, since a very fine step would offer millions.
_MOST_GAPS_TRIED = 1000
# A relative difference below this is only the noise of floating point.
_NOISE = 1e-6


@dataclass(frozen=True)
class Slider:
    """A slider. If its step is an `int`, so are all of its values."""

    name: str
    label: str
    start: float
    low: float
    high: float
    step: float

    def starting_at(self, value: Any) -> "Slider":
        return replace(self, start=value)

    @property
    def ends(self) -> list[float]:
        return [self.low, self.high]

    @property
    def decimals(self) -> int:
        """The decimal places that its values are shown with."""
        for_four_digits = 3 - math.floor(math.log10(self.step))  # four significant digits of a step
        for_step = min(_decimal_places(self.step), for_four_digits)
        most = for_step + 2

        needed = [0, for_step, min(_decimal_places(self.start), most)]
        for end in self.ends:
            if _decimal_places(end) <= most:  # an end such as log(0.5) is simply rounded
                needed.append(_decimal_places(end))
        return max(needed)

    def step_through(self, value: float) -> float:
        """Return a step near this slider's that lands on `value`.

        A browser moves a slider to the nearest whole step, which would change the model unasked.
        """
        distance = value - self.low
        if isinstance(self.step, int):
            return math.gcd(self.step, int(distance))
        for divisor in _ROUND_DIVISORS:
            steps = distance / self.step * divisor
            if abs(steps - round(steps)) < _NOISE:
                return without_noise(self.step / divisor)
        return distance / max(1, round(distance / self.step))

    def text(self, value: Any) -> str:
        return f"{value:.{self.decimals}f}".replace("-", "−")

    def check(self, value: Any) -> None:
        if not is_number(value) or not self.low <= value <= self.high:
            raise ModelError(
                f"{self.name} is {value!r}, outside its range {self.low:g} to {self.high:g}. "
                "Widen the range, or start elsewhere with functools.partial."
            )

    def stops(self, most: int) -> list[float]:
        """Return up to `most` values: both ends, the start, and evenly spaced values between."""
        required = {self.low, self.start, self.high}
        for gap in self._gaps_to_try(most):
            stops = set(required)
            for count in range(1, math.ceil((self.high - self.low) / gap)):
                value = _stepped(self.low, count, gap)
                if min(abs(value - other) for other in required) > _LEAST_SPACING * gap:
                    stops.add(value)
            if len(stops) <= most:
                return sorted(stops)
        return sorted(required)

    def _gaps_to_try(self, most: int) -> list[float]:
        """List multiples of the step that give about `most` stops or fewer: round ones first."""
        fewest_steps = max(1, math.floor((self.high - self.low) / self.step / most))
        strides = range(fewest_steps, 3 * fewest_steps + 2)[:_MOST_GAPS_TRIED]
        gaps = [stride * self.step for stride in strides]
        round_gaps = [g for g in gaps if g == self.step or f"{g:.6e}".startswith(_ROUND_GAPS)]
        return round_gaps + gaps


@dataclass(frozen=True)
class Choice:
    """A menu or a checkbox. `options` has each value by the text that stands for it."""

    name: str
    label: str
    start: object
    options: dict[str, object]
    checkbox: bool = False

    def starting_at(self, value: object) -> "Choice":
        return replace(self, start=value)

    @property
    def ends(self) -> list[object]:
        """All of its values, since any may be the extreme one."""
        return list(self.options.values())

    def position(self, value: object) -> int:
        return next(index for index, option in enumerate(self.ends) if _same(option, value))

    def text(self, value: object) -> str:
        return list(self.options)[self.position(value)]

    def check(self, value: object) -> None:
        if not any(_same(option, value) for option in self.ends):
            raise ModelError(
                f"{self.name} is {value!r}, which is not among its choices "
                f"({', '.join(self.options)}). Add it, or start elsewhere with functools.partial."
            )

    def stops(self, most: int) -> list[object]:
        """Return all of its values, since a choice cannot be made coarser."""
        return self.ends


Control = Slider | Choice


@dataclass(frozen=True)
class Held:
    """A value that gets no control, even if it looks like a range."""

    value: object


def control(name: str, given: object, default: object, label: str) -> Control | None:
    """Return the control for a range, starting at `default`. A value that is no range gets None."""
    made: Control
    if isinstance(given, bool):
        start = default if isinstance(default, bool) else given
        made = Choice(name, label, start, {"no": False, "yes": True}, checkbox=True)
    elif isinstance(given, tuple):
        made = _slider(name, given, default, label)
    elif isinstance(given, np.ndarray):
        made = _menu(name, given.tolist(), default, label)
    elif isinstance(given, list | range | Mapping):
        made = _menu(name, given, default, label)
    else:
        return None
    made.check(made.start)
    return made


def to_plain(control: Control, value: Any) -> float | bool | str:
    """Return a value in a type that JSON can hold. A menu's option can be anything, so is text."""
    if isinstance(control, Slider):
        return int(value) if isinstance(value, Integral) else float(value)
    if control.checkbox:
        return bool(value)
    return control.text(value)


def from_plain(control: Control, plain: object) -> object:
    """Undo `to_plain`. Whatever is no value of the control is left for its `check` to refuse."""
    if isinstance(control, Choice) and isinstance(plain, str):
        return control.options.get(plain, plain)
    return plain


def _menu(
    name: str, given: Sequence[object] | Mapping[object, object], default: object, label: str
) -> Choice:
    pairs: Iterable[tuple[object, object]]
    pairs = given.items() if isinstance(given, Mapping) else zip(given, given, strict=True)
    options = {}
    for key, value in pairs:
        text = f"{key:.6g}" if isinstance(key, float) else str(key)
        options[text] = value
    if not options or len(options) < len(given):
        raise ModelError(f"The choices for {name} must be different, and at least one.")

    # A default of None usually means "not set", unless None is itself on offer.
    if default is NO_DEFAULT or (default is None and "None" not in options):
        default = next(iter(options.values()))
    return Choice(name, label, default, options)


def _slider(name: str, given: Sequence[Any], default: Any, label: str) -> Slider:
    _check_range(name, given)
    has_default = default is not NO_DEFAULT and default is not None
    numbers = [*given, default] if has_default else given
    is_whole = all(isinstance(number, Integral) for number in numbers)
    kind = int if is_whole else float

    low, high, *given_step = map(kind, given)
    if given_step:
        step = given_step[0]
    elif is_whole:
        step = 1
    else:
        step = round_step((high - low) / _USUAL_STEPS)

    if not has_default:
        steps_to_middle = (high - low) / step // 2
        default = kind(_stepped(low, steps_to_middle, step))
    return Slider(name, label, default, low, high, step)


def _check_range(name: str, given: Sequence[Any]) -> None:
    if len(given) in (2, 3) and all(is_number(each) and math.isfinite(each) for each in given):
        low, high, *steps = given
        if low < high and all(step > 0 for step in steps):
            return
    raise ModelError(
        f"{name}={given!r} is no range. Write (lowest, highest) or (lowest, highest, step) for "
        "a slider, or a list for a choice."
    )


def round_step(about: float) -> float:
    """Return the largest number up to `about` that is 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(about) + 1e-9)  # the logarithm of 1000 can be 2.999…
    candidates = [float(f"{digit}e{power}") for digit in (1, 2, 5)]
    return max(step for step in candidates if step <= about * (1 + _NOISE))


def without_noise(value: float) -> float:
    """Round to twelve digits, so that 0.30000000000000004 becomes 0.3."""
    return float(f"{value:.12g}")


def _stepped(low: float, count: float, step: float) -> float:
    """Return the value some steps above `low`, without the noise of floating point."""
    return round(low + count * step, 9 - math.floor(math.log10(step)))


def _decimal_places(value: float) -> int:
    exponent = Decimal(f"{value:.12g}").normalize().as_tuple().exponent
    return max(0, -int(exponent))


def _same(one: Any, other: Any) -> bool:
    """Compare two options. They can be arrays or models, which == cannot compare."""
    if is_number(one) and is_number(other):
        return math.isclose(one, other, rel_tol=1e-12)
    if isinstance(one, str | tuple | bool):
        return bool(one == other)
    return one is other
