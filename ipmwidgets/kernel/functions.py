"""Calling a user's rates and distributions on the traits they name, and checking the answers."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution, as_distribution
from ipmwidgets.support.wording import listed

Values = Mapping[str, Any]
_STARRED = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
# What to say when a function fails with each of these errors.
_HINTS = {
    r"truth value|length-1|0-dimensional|size-1": "Functions get whole NumPy arrays: write "
    "np.where(size > 1, a, b) for `if`, np.maximum for max, and np.exp for math.exp.",
    r"bitwise_xor|for \^": "A power is written size**2.",
    r"argument '(mean|sd|mu|sigma)'": "Write norm(mean, sd), whose names are loc and scale.",
    r"components": "A mixture cannot depend on traits. Give each of its parts a transition.",
}


class Function:
    """A constant or a function from a description. `what` starts every message about it.

    One that `draws` gives a distribution, and any other a rate.
    """

    def __init__(self, given: Any, what: str, valid: Collection[str], draws: bool = False) -> None:
        self.given, self.what, self.draws = given, what, draws
        self.names = _arguments(given, what, valid) if callable(given) else ()
        self._first: tuple[list[Any], Any] | None = None

    def rate(self, values: Values, most: float = np.inf) -> np.ndarray:
        """Evaluate a rate, which must lie between 0 and `most`."""
        rate = self._as_rate(self._answer(values), values)
        if not rate.size:
            return rate
        least, greatest = rate.min(), rate.max()
        rounding = 1e-12 * max(1, greatest) if np.isfinite(greatest) else 0
        if not -rounding <= least <= greatest < most * (1 + 1e-12):
            bad = ~((rate >= -rounding) & (rate < most * (1 + 1e-12)))
            rule = "finite and not negative" if most == np.inf else "a probability, from 0 to 1"
            raise ModelError(
                f"{self.what} is {rate[bad][0]:.6g}{self.place(bad, values)}. It must be {rule}. "
                "Check the formula, or bound it (np.clip, or a floor or ceiling on the trait)."
            )
        return rate if least >= 0 else rate.clip(0)

    def distribution(
        self, values: Values, limit: float, checked: bool = True
    ) -> tuple[Distribution, np.ndarray]:
        """Evaluate a distribution, and its probability below `limit`: NaN if it is impossible."""
        distribution = self._as_distribution(self._answer(values))
        with np.errstate(all="ignore"):
            below = self._fitted(np.asarray(distribution.cdf(limit)), values)
        if checked:
            self.refuse_impossible(np.isnan(below), values)
        return distribution, below

    def refuse_impossible(self, bad: np.ndarray, values: Values) -> None:
        if bad.any():
            raise ModelError(
                f"{self.what} has impossible parameters{self.place(bad, values)}: an SD of 0 or "
                "less, or a parameter that is NaN or infinite. Check the formula, or keep it in "
                "range with a floor or ceiling on the trait."
            )

    def numbers(self, values: Values, again: bool = True) -> np.ndarray | None:
        """The rate, or two quantiles, on a new first axis. None if the function fails here."""
        try:
            first, given = self._first, [values[name] for name in self.names]
            known = (
                first and not again and all(a is b for a, b in zip(first[0], given, strict=True))
            )
            answer = first[1] if first and known else self._answer(values)
            if not self.draws:
                return np.array([self._as_rate(answer, values)])
            with np.errstate(all="ignore"):
                drawn = self._as_distribution(answer)
                # The quantiles of a count would hide a small change.
                marks = [drawn.mean(), drawn.variance()] if drawn.discrete else []
                marks = marks or [drawn.ppf(0.75), drawn.ppf(0.1)]
                return np.array([self._fitted(np.asarray(mark), values) for mark in marks])
        except ModelError:
            return None

    def _answer(self, values: Values) -> Any:
        try:
            answer = self._call(self.given, values)
        except ModelError as error:
            if (
                self.draws
                or not self.names
                or not isinstance(error.__cause__, TypeError | ValueError)
            ):
                raise
            answer = self._call(np.vectorize(self.given, otypes=[float]), values)
        self._first = self._first or ([values[name] for name in self.names], answer)
        return answer

    def _as_rate(self, answer: Any, values: Values) -> np.ndarray:
        rate = np.asarray(answer)
        if rate.dtype.kind not in "biuf":
            raise ModelError(f"{self.what} must give numbers, but gives {answer!r}.")
        return self._fitted(rate.astype(float, copy=False), values)

    def _as_distribution(self, answer: Any) -> Distribution:
        if (distribution := as_distribution(answer)) is None:
            raise ModelError(
                f"{self.what} must be a continuous SciPy distribution with its parameters, such as "
                f"norm(mean, sd) (for a count, a discrete one), but is {type(answer).__name__}. "
                'For a value that hardly varies, give a small SD and use rule="cumulative".'
            )
        return distribution

    def place(self, bad: np.ndarray, values: Values) -> str:
        """Say where the first true entry of `bad` is."""
        return place(bad, {name: values[name] for name in self.names})

    def _call(self, function: Any, values: Values) -> Any:
        if not callable(function):
            return function
        try:
            with np.errstate(all="ignore"):
                return function(**{name: values[name] for name in self.names})
        except ModelError as error:
            raise ModelError(f"{self.what} failed. {error}") from None
        except Exception as error:
            # NumPy's own advice, to use .any() or .all(), would give a wrong model.
            said = re.sub(r"\.? Use a\.(any|empty).*", "", str(error)).rstrip(".")
            hint = next((text for sign, text in _HINTS.items() if re.search(sign, said)), "")
            raise ModelError(
                f"{self.what} failed with {type(error).__name__}: {said}. {hint}".strip()
            ) from error

    def _fitted(self, answer: np.ndarray, values: Values) -> np.ndarray:
        """Check that the answer is one value, or one per combination of the arguments."""
        ndim = max([value.ndim for value in values.values() if hasattr(value, "ndim")], default=0)
        if answer.size == 1:
            return answer.reshape((1,) * ndim)
        if any(answer.shape == getattr(values[name], "shape", None) for name in self.names):
            return answer
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.names))
        if answer.ndim != len(shape) or any(
            got not in (1, wanted) for got, wanted in zip(answer.shape, shape, strict=True)
        ):
            raise ModelError(
                f"{self.what} has shape {answer.shape}, but its arguments have shape {shape}. "
                "Give a single value, or a function of the traits that keeps their shape."
            )
        return answer


def place(bad: np.ndarray, values: Values) -> str:
    """Describe the first state where `bad` is true, as " at size = 3.1"."""
    if not values:
        return ""
    bad, *arrays = np.broadcast_arrays(bad, *values.values())
    pairs = zip(values, arrays, strict=True)
    return " at " + ", ".join(f"{name} = {array[bad][0]:.4g}" for name, array in pairs)


def _arguments(function: Callable[..., Any], what: str, valid: Collection[str]) -> tuple[str, ...]:
    code = getattr(function, "__code__", None)
    if type(function) is FunctionType and code and not vars(function):  # the usual case, quickly
        names = code.co_varnames[: code.co_argcount]
        plain = not (code.co_flags & _STARRED or code.co_kwonlyargcount or code.co_posonlyargcount)
        if plain and all(name in valid for name in names):
            return names
    choices = f"The valid names here are {listed(valid)}." if valid else "It can have none here."
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = None
    if parameters is None or any(
        p.kind in (p.POSITIONAL_ONLY, p.VAR_POSITIONAL) and p.default is p.empty for p in parameters
    ):
        raise ModelError(
            f"{what} must name its arguments, as in `lambda size: ...`; a distribution needs its "
            f"parameters, as in norm(0, 1). {choices}"
        )
    for p in parameters:
        if p.name not in valid and p.default is p.empty and p.kind != p.VAR_KEYWORD:
            raise ModelError(
                f"{what} has the argument {p.name!r}, which is no trait of its stage and no "
                f"declared density. {choices}"
            )
    if any(p.kind == p.VAR_KEYWORD for p in parameters):
        return tuple(valid)
    return tuple(p.name for p in parameters if p.name in valid)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
