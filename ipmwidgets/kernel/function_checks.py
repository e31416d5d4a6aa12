"""Holding a user's function to three rules that a kernel takes for granted.

1. It treats each individual alone. `size - size.mean()` does not: `size` holds every mesh point,
   so the mean depends on the mesh.
2. It draws no random numbers.
3. It does not change once the model is built. Copying (see snapshots.py) cannot reach every value
   that a function reads. So its answers are kept, and asked for again before it is next relied on.

Breaking any of them would give a wrong λ with no error. All three are tested by comparing
*outputs*: an array whose first axis has the rate, or two numbers that describe the distribution,
and whose other axes are the traits.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipmwidgets.errors import ChangedValueError, ModelError
from ipmwidgets.kernel.functions import UserFunction, Values

# The same call should repeat almost exactly, so this relative difference is taken for rounding.
_TOLERANCE_REPEATED = 1e-11
# A solver of differential equations takes other steps for one individual than for many, and SciPy's
# are accurate to about 0.1% by default. A summary such as size.mean() changes far more than that.
_TOLERANCE_ALONE = 3e-3
# Outputs smaller than this are held to the same absolute difference as one of this size.
_SMALLEST_SCALE = 1e-12
# Two quantiles, unequally far from the median, which fix both the mean and the SD of a normal.
_QUANTILES = (0.75, 0.1)
# A draw of 0 or 1 can repeat by chance, so a rate is asked until it has given this many numbers.
_NUMBERS_TO_COMPARE = 40
_FEWEST_REPEATS = 2


class _Trial(NamedTuple):
    """A function's outputs at some values, or None if it fails there."""

    values: Values
    outputs: np.ndarray | None


class FunctionCheck:
    """Tests rules 1 and 2 as it is made, and keeps what `check_unchanged` needs for rule 3.

    Each item of `trial_values` has the traits on the mesh, and any population densities at which
    the function is to be tried.
    """

    def __init__(self, function: UserFunction, trial_values: Sequence[Values]) -> None:
        self._function = function
        self._trials = [
            _Trial(values, _outputs(function, values, reuse_first=True)) for values in trial_values
        ]
        # A function need not make sense at every density, so test it at the middle one that works.
        working = [(values, outputs) for values, outputs in self._trials if outputs is not None]
        if working:
            values, outputs = working[len(working) // 2]
            _check_each_alone(function, values, outputs)
            _check_not_random(function, values, outputs)

    def check_unchanged(self) -> None:
        """Raise an error if the function's outputs differ from those that it first gave."""
        for trial in self._trials:
            if not _agree(trial.outputs, _outputs(self._function, trial.values)):
                raise self._changed_error()

    def is_passed_by(self, other: UserFunction) -> bool:
        """Return whether another function gives the outputs that this one first gave."""
        return all(_agree(trial.outputs, _outputs(other, trial.values)) for trial in self._trials)

    def check_same_as(self, original: UserFunction, values: Values) -> None:
        """Raise an error if the function differs, at these values, from a copy of it as it was."""
        if not _agree(_outputs(original, values), _outputs(self._function, values)):
            raise self._changed_error()

    def with_only_trial(self, values: Values) -> "FunctionCheck":
        """Return a check that keeps the function's present outputs at these values instead."""
        check = copy.copy(self)
        check._trials = [_Trial(values, _outputs(self._function, values))]
        return check

    def _changed_error(self) -> ChangedValueError:
        return ChangedValueError(
            f"{self._function.subject} no longer gives what it gave when the model was built: a "
            "value that it reads has changed since. Build the model again. To keep several, make "
            "each in a model function that takes the value as an argument."
        )


def is_library_function(function: object) -> bool:
    """Return whether a function is one of our own, which are known to keep the rules."""
    return str(getattr(function, "__module__", "")).startswith("ipmwidgets.")


def _outputs(
    function: UserFunction, values: Values, reuse_first: bool = False
) -> np.ndarray | None:
    """Return a function's outputs, or None if it fails at these values.

    With `reuse_first`, the function is not called again if its first call had the same values.
    """
    try:
        answer = function.first_answer(values) if reuse_first else function.answer(values)
        if not function.is_distribution:
            return np.array([function.as_rate(answer, values)])

        with np.errstate(all="ignore"):
            distribution = function.as_distribution(answer)
            if distribution.discrete:  # the quantiles of a count would hide a small change
                numbers = [distribution.mean(), distribution.variance()]
            else:
                numbers = [distribution.ppf(share) for share in _QUANTILES]
        return np.array([function.shaped(each, values) for each in numbers])
    except ModelError:
        return None


def _check_each_alone(function: UserFunction, values: Values, outputs: np.ndarray) -> None:
    """Check that a few individuals get the same outputs alone as they got among the others.

    A function that cannot be called for one individual gets a group of three (see calling.py).
    """
    argument_shapes = [np.shape(values[name]) for name in function.arguments]
    shape = np.broadcast_shapes(outputs.shape[1:], *argument_shapes)
    outputs = np.broadcast_to(outputs, (len(outputs), *shape))
    if outputs[0].size == 1:
        return

    # An output near 0, such as a logarithm of size, is judged against the typical output.
    typical = _SMALLEST_SCALE
    if function.is_distribution:
        typical = float(np.median(np.abs(np.nan_to_num(outputs))))
    for index in _individuals_to_try(outputs[0]):
        individual = {name: _one_of(values[name], shape, index) for name in function.arguments}
        alone = _outputs(function, individual)
        together = np.array([output[index] for output in outputs])
        if alone is None or not _agree(alone.ravel(), together, _TOLERANCE_ALONE, typical):
            gives = "no answer" if alone is None else f"{alone.ravel()[0]:.4g}"
            raise ModelError(
                f"{function.subject} gives one individual {gives} when alone, but "
                f"{together[0]:.4g} among others. Its arguments are arrays of many individuals, "
                "so it must not summarise them or draw at random: write np.maximum for np.max, "
                "np.where for `if` with .all() or .any(), and numbers for size.mean()."
            )


def _individuals_to_try(output: np.ndarray) -> list[tuple[np.intp, ...]]:
    """Return the indices of the two ends, of one between, and of the least and greatest output."""
    # Two thirds of the way along, since in the very middle a size could equal the mean size.
    between = np.ravel_multi_index([2 * length // 3 for length in output.shape], output.shape)
    finite = np.nan_to_num(output)
    positions = [between, 0, output.size - 1, finite.argmin(), finite.argmax()]
    return [np.unravel_index(position, output.shape) for position in dict.fromkeys(positions)]


def _one_of(
    value: np.ndarray | float, shape: tuple[int, ...], index: tuple[np.intp, ...]
) -> np.ndarray | float:
    """Return one individual's value of a trait, as an array of one. A density stays as it is."""
    if np.ndim(value) == 0:
        return value
    return np.broadcast_to(value, shape)[index].reshape([1] * len(shape))


def _check_not_random(function: UserFunction, values: Values, outputs: np.ndarray) -> None:
    """Check that the function gives the same outputs again, and uses no random numbers."""
    if not function.is_distribution:
        repeats = max(_FEWEST_REPEATS, _NUMBERS_TO_COMPARE // outputs.size)
    elif outputs[0].size == 1:
        repeats = _FEWEST_REPEATS
    else:
        return  # distributions are slow to make, and a random one would have differed when alone

    generator_positions = set()
    for _ in range(repeats):
        again = _outputs(function, values)
        # NumPy's global generator moves on with every draw, even one that changes no output.
        generator = np.random.get_state(legacy=False)  # noqa: NPY002
        generator_positions.add(generator["state"].get("pos"))
        if not _agree(outputs, again) or len(generator_positions) > 1:
            raise ModelError(
                f"{function.subject} draws at random. A kernel holds averages, so give the "
                "probability or the mean itself. For chance, use ipm.simulate or VaryingYears."
            )


def _agree(
    one: np.ndarray | None,
    other: np.ndarray | None,
    tolerance: float = _TOLERANCE_REPEATED,
    smallest_scale: float = _SMALLEST_SCALE,
) -> bool:
    """Return whether two outputs are equal but for rounding, or are both failures."""
    if one is None or other is None:
        return one is None and other is None
    if one.shape != other.shape:
        return False
    return np.allclose(one, other, rtol=tolerance, atol=smallest_scale * tolerance, equal_nan=True)
