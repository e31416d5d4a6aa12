"""Calling a user's rates and distributions on the traits they name, and checking the answers."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution, as_distribution
from ipmwidgets.wording import listed

Values = Mapping[str, Any]
_FOR_ARRAYS = (
    "Functions get whole NumPy arrays: write np.where(size > 1, a, b) for `if`, np.maximum for "
    "max, and np.exp for math.exp."
)


class Function:
    """A constant or a function from a description. `what` starts every message about it."""

    def __init__(self, given: Any, what: str, valid: Collection[str]) -> None:
        self.given, self.what = given, what
        self.names = _arguments(given, what, valid) if callable(given) else ()
        self._probed = False

    def rate(self, values: Values, most: float = np.inf) -> np.ndarray:
        """Evaluate a rate, which must lie between 0 and `most`."""
        function = self.given
        try:
            answer = self._call(function, values)
        except ModelError as error:
            if not self.names or not isinstance(error.__cause__, TypeError | ValueError):
                raise
            answer = self._call(function := np.vectorize(function, otypes=[float]), values)
        rate = np.asarray(answer)
        if rate.dtype.kind not in "biuf":
            raise ModelError(f"{self.what} must give numbers, but gives {answer!r}.")
        rate = self._fitted(rate.astype(float, copy=False), values)
        if rate.size and not 0 <= rate.min() <= rate.max() < most * (1 + 1e-12):
            bad = ~((rate >= 0) & (rate < most * (1 + 1e-12)))
            rule = "finite and not negative" if most == np.inf else "a probability, from 0 to 1"
            raise ModelError(
                f"{self.what} is {rate[bad][0]:.6g}{self.place(bad, values)}. It must be {rule}. "
                "Check the formula, or bound it (np.clip, or a floor or ceiling on the trait)."
            )
        self._probe(values, lambda: rate, lambda one: self._call(function, one))
        return rate

    def distribution(self, values: Values, limit: float) -> tuple[Distribution, np.ndarray]:
        """Evaluate a distribution. Also return the probability below `limit`, which checks it."""
        answer = self._call(self.given, values)
        distribution = as_distribution(answer)
        if distribution is None:
            raise ModelError(
                f"{self.what} must be a continuous SciPy distribution with its parameters, such as "
                f"norm(mean, sd), but is {type(answer).__name__}. For a value that hardly varies, "
                'give a small SD and use rule="cumulative".'
            )
        with np.errstate(all="ignore"):
            below = self._fitted(np.asarray(distribution.cdf(limit)), values)
        if np.isnan(below).any():
            raise ModelError(
                f"{self.what} has impossible parameters{self.place(np.isnan(below), values)}: an "
                "SD of 0 or less, or a parameter that is NaN or infinite. Check the formula, or "
                "keep it in range with a floor or ceiling on the trait."
            )

        def quartile(one: Values) -> Any:
            alone = as_distribution(self._call(self.given, one))
            return alone.ppf(0.75) if alone else np.nan

        self._probe(values, lambda: distribution.ppf(0.75), quartile)
        return distribution, below

    def _probe(self, values: Values, among: Callable[[], Any], alone: Callable[..., Any]) -> None:
        """Check, once, that one individual gets the same answer alone as among all the others."""
        if self._probed or all(np.size(values[name]) == 1 for name in self.names):
            return
        self._probed = True

        def one(array: Any) -> Any:
            return np.asarray(array)[tuple(slice(n // 3, n // 3 + 1) for n in np.shape(array))]

        first, second = (
            float(np.ravel(answer)[0])
            for answer in (one(among()), alone({name: one(values[name]) for name in self.names}))
        )
        if not math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-12):
            raise ModelError(
                f"{self.what} gives one individual {second:.4g} when alone, but {first:.4g} among "
                "others. Its arguments are arrays of many individuals, so it must not summarise "
                "them or draw at random: write np.maximum for np.max, and numbers for size.mean()."
            )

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
            hint = _FOR_ARRAYS if isinstance(error, TypeError | ValueError) else ""
            raise ModelError(
                f"{self.what} failed with {type(error).__name__}: {error}. {hint}".strip()
            ) from error

    def _fitted(self, answer: np.ndarray, values: Values) -> np.ndarray:
        """Check that the answer is one value, or one per combination of the arguments."""
        ndim = max((np.ndim(value) for value in values.values()), default=0)
        if answer.size == 1:
            return answer.reshape((1,) * ndim)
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
