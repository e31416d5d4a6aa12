"""Calling a user's rates and distributions on the traits they name, and checking the answers."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.arguments import argument_names
from ipmwidgets.kernel.calling import WANTS_ONE_NUMBER, broadcasts_to, call
from ipmwidgets.kernel.distributions import Distribution, as_distribution
from ipmwidgets.kernel.masks import everywhere
from ipmwidgets.support.hints import Numbers

# The traits and densities by name. A trait is an array, either on the mesh (see `StateSpace.grid`)
# or with one entry for each simulated individual. A density is one number: a weighted total of the
# population.
Values = Mapping[str, Numbers]

# A rate may lie outside its bounds by this relative amount, which rounding alone can cause.
_ROUNDING = 1e-12

# What to advise when a user's function fails. Python, NumPy and SciPy raise only TypeError and
# ValueError for all of these, so their words are all that tells them apart. If the words change,
# the error is still given, without the advice.
_ADVICE = {
    WANTS_ONE_NUMBER: "Functions get whole NumPy arrays: write "
    "np.where(size > 1, a, b) for `if`, np.maximum for max, and np.exp for math.exp.",
    r"bitwise_xor|for \^": "A power is written size**2.",
    r"argument '(mean|sd|mu|sigma)'": "Write norm(mean, sd), whose names are loc and scale.",
    r"components": "A mixture cannot depend on traits. Give each of its parts a transition.",
}


class _Call(NamedTuple):
    arguments: Values
    answer: object


class UserFunction:
    """A rate, weight or distribution as the user gave it: a constant, or a function of traits.

    Attributes
    ----------
    given
        The constant or the function itself.
    subject
        The words that start every message about it, such as "The rate of 'growth'".
    arguments
        The names of the traits and densities that it takes.
    is_distribution
        Whether it gives a distribution, and not numbers.
    """

    def __init__(
        self,
        given: object,
        subject: str,
        valid_arguments: Collection[str],
        is_distribution: bool = False,
    ) -> None:
        self.given = given
        self.subject = subject
        self.is_distribution = is_distribution
        self.arguments: tuple[str, ...] = ()
        if callable(given):
            self.arguments = argument_names(given, subject, valid_arguments)
        self._first_call: _Call | None = None

    def rate(self, values: Values, most: float = np.inf) -> np.ndarray:
        """Evaluate a rate, which must lie between 0 and `most`. It broadcasts with the traits."""
        rate = self.as_rate(self.answer(values), values)
        highest_allowed = most * (1 + _ROUNDING)
        if everywhere((rate >= 0) & (rate < highest_allowed)):
            return rate

        least = rate.min()
        greatest = rate.max()
        lowest_allowed = -_ROUNDING * max(1, greatest) if math.isfinite(greatest) else 0
        # Every comparison with NaN is false, so NaN is refused too.
        if not (least >= lowest_allowed and greatest < highest_allowed):
            bad = ~((rate >= lowest_allowed) & (rate < highest_allowed))
            rule = "finite and not negative" if most == np.inf else "a probability, from 0 to 1"
            raise ModelError(
                f"{self.subject} is {rate[bad][0]:.6g}{self.place(bad, values)}. It must be "
                f"{rule}. Check the formula, or bound it (np.clip, or a floor or ceiling on the "
                "trait)."
            )
        return rate.clip(0)  # it is below 0 only by rounding

    def distribution(self, values: Values) -> Distribution:
        """Evaluate a distribution. Its parameters may be impossible for some individuals."""
        return self.as_distribution(self.answer(values))

    def possible_distribution(self, values: Values, limit: float) -> Distribution:
        """Evaluate a distribution, and refuse it unless its parameters are possible for all.

        The test evaluates the distribution function at `limit`, which can be any value of the
        trait.
        """
        distribution = self.distribution(values)
        with np.errstate(all="ignore"):
            below = self.shaped(distribution.cdf(limit), values)
        self.refuse_impossible(np.isnan(below), values)  # SciPy answers NaN for bad parameters
        return distribution

    def refuse_impossible(self, impossible: np.ndarray, values: Values) -> None:
        """Raise an error if the distribution's parameters are `impossible` anywhere."""
        if impossible.any():
            raise ModelError(
                f"{self.subject} has impossible parameters{self.place(impossible, values)}: an SD "
                "of 0 or less, or a parameter that is NaN or infinite. Check the formula, or keep "
                "it in range with a floor or ceiling on the trait."
            )

    def place(self, bad: np.ndarray, values: Values, preposition: str = "at") -> str:
        """Say at which values of this function's arguments `bad` is first true."""
        return place(bad, {name: values[name] for name in self.arguments}, preposition)

    def answer(self, values: Values) -> object:
        """Call the function, and return whatever it gives, unchecked."""
        if not callable(self.given):
            return self.given
        arguments = {name: values[name] for name in self.arguments}
        on_mesh = arguments if self._first_call is None else self._first_call.arguments
        try:
            answer = call(self.given, arguments, self.is_distribution, on_mesh)
        except ModelError as error:
            raise ModelError(f"{self.subject} failed. {error}") from None
        except Exception as error:
            raise ModelError(self._failure_message(error)) from error

        if self._first_call is None:
            self._first_call = _Call(arguments, answer)
        return answer

    def first_answer(self, values: Values) -> object:
        """Return the answer that the kernel was built from, if that was for these very values.

        Otherwise call the function.
        """
        if self._first_call is not None:
            pairs = self._first_call.arguments.items()
            if all(values[name] is earlier for name, earlier in pairs):
                return self._first_call.answer
        return self.answer(values)

    def as_rate(self, answer: object, values: Values) -> np.ndarray:
        """Check that an answer is numbers, in a shape that fits the traits."""
        rate = np.asarray(answer)
        if rate.dtype.kind not in "biuf":  # boolean, integer, unsigned or float
            raise ModelError(f"{self.subject} must give numbers, but gives {answer!r}.")
        return self.shaped(rate.astype(float, copy=False), values)

    def as_distribution(self, answer: object) -> Distribution:
        """Check that an answer is one of SciPy's distributions."""
        distribution = as_distribution(answer)
        if distribution is None:
            raise ModelError(
                f"{self.subject} must be a continuous SciPy distribution with its parameters, such "
                "as norm(mean, sd) (for a count, a discrete one), but is "
                f"{type(answer).__name__}. "
                'For a value that hardly varies, give a small SD and use rule="cumulative".'
            )
        return distribution

    def shaped(self, numbers: Numbers, values: Values) -> np.ndarray:
        """Check that there is one number, or one for each combination of the arguments.

        Return them with as many axes as the traits have.
        """
        numbers = np.asarray(numbers)
        if numbers.size == 1:
            axis_count = max([getattr(value, "ndim", 0) for value in values.values()], default=0)
            return numbers.reshape([1] * axis_count)

        for name in self.arguments:
            if numbers.shape == getattr(values[name], "shape", ()):
                return numbers  # the usual case, which is quick to see

        full_shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.arguments))
        if not broadcasts_to(numbers.shape, full_shape):
            raise ModelError(
                f"{self.subject} has shape {numbers.shape}, but its arguments have shape "
                f"{full_shape}. Give a single value, or a function of the traits that keeps their "
                "shape."
            )
        return numbers

    def _failure_message(self, error: Exception) -> str:
        # NumPy's own advice, to use .any() or .all(), would give a wrong model.
        reason = re.sub(r"\.? Use a\.(any|empty).*", "", str(error)).rstrip(".")
        message = f"{self.subject} failed with {type(error).__name__}: {reason}."
        for pattern, advice in _ADVICE.items():
            if re.search(pattern, reason):
                return f"{message} {advice}"
        return message


def place(bad: np.ndarray, values: Values, preposition: str = "at") -> str:
    """Describe the first state where `bad` is true, as " at size = 3.1", to follow a clause."""
    if not values:
        return ""
    bad, *arrays = np.broadcast_arrays(bad, *values.values())
    pairs = zip(values, arrays, strict=True)
    return f" {preposition} " + ", ".join(f"{name} = {array[bad][0]:.4g}" for name, array in pairs)


def is_number(value: object) -> bool:
    """Return whether a value is one real number. True and False do not count."""
    return isinstance(value, Real) and not isinstance(value, bool)
