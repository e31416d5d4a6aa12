"""Holding a user's function to two rules: it treats each individual alone, and it does not change.

Copying (see snapshots.py) cannot reach every value that a function reads. So its answers are kept
when the model is built, and asked for again before the model next relies on it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import Function, Values

# Models that are used at once and thrown away, by a function that has passed, need no watching.
FLEETING = ContextVar("fleeting", default=False)


@contextmanager
def fleeting() -> Iterator[None]:
    token = FLEETING.set(True)
    try:
        yield
    finally:
        FLEETING.reset(token)


def is_ours(given: object) -> bool:
    """The library's own functions read only what they were built with."""
    return str(getattr(given, "__module__", "")).startswith("ipmwidgets.")


class Watch:
    """A function's answers at some values of its arguments."""

    def __init__(self, function: Function, trials: Sequence[Values]) -> None:
        self._function = function
        self._kept = [(values, function.numbers(values, again=False)) for values in trials]
        valid = [(values, numbers) for values, numbers in self._kept if numbers is not None]
        if valid:
            self._require_alone(*valid[len(valid) // 2])
            self._require_repeatable(*valid[len(valid) // 2])

    def verify(self) -> None:
        for values, before in self._kept:
            if not _same(before, self._function.numbers(values)):
                raise ModelError(
                    f"{self._function.what} no longer gives what it gave when the model was built: "
                    "a value that it reads has changed since. Build the model again. To keep "
                    "several, make each in a model function that takes the value as an argument."
                )

    def _require_alone(self, values: Values, among: np.ndarray) -> None:
        """Try the two ends, one in between, and those with the least and the greatest answer."""
        arguments = {name: values[name] for name in self._function.names}
        shape = np.broadcast_shapes(among.shape[1:], *map(np.shape, arguments.values()))
        among = np.broadcast_to(among, (len(among), *shape))
        if (count := among[0].size) == 1:
            return
        filled = np.nan_to_num(among[0])
        middle = np.ravel_multi_index([2 * n // 3 for n in shape], shape)
        for flat in dict.fromkeys([middle, 0, count - 1, filled.argmin(), filled.argmax()]):
            at = np.unravel_index(flat, shape)
            one = {
                name: np.broadcast_to(value, shape)[at].reshape([1] * len(shape))
                if np.ndim(value)
                else value
                for name, value in arguments.items()
            }
            alone, together = self._function.numbers(one), among[:, *at]
            if alone is None or not _same(alone.ravel(), together, 1e-6):
                gives = "no answer" if alone is None else f"{alone.ravel()[0]:.4g}"
                raise ModelError(
                    f"{self._function.what} gives one individual {gives} when alone, but "
                    f"{together[0]:.4g} among others. Its arguments are arrays of many "
                    "individuals, "
                    "so it must not summarise them or draw at random: write np.maximum for np.max, "
                    "np.where for `if` with .all() or .any(), and numbers for size.mean()."
                )

    def _require_repeatable(self, values: Values, first: np.ndarray) -> None:
        """A draw of 0 or 1 can agree with itself by luck, so few answers are asked for often."""
        if self._function.draws and first[0].size > 1:
            return  # a random size would have differed when alone
        states = set()
        for _ in range(2 if self._function.draws else int(np.clip(40 // first.size, 2, 40))):
            again = self._function.numbers(values)
            states.add(np.random.get_state(legacy=False)["state"].get("pos"))  # noqa: NPY002
            if not _same(first, again) or len(states) > 1:
                raise ModelError(
                    f"{self._function.what} draws at random. A kernel holds averages, so give the "
                    "probability or the mean itself. For chance, use ipm.simulate or VaryingYears."
                )


def _same(one: np.ndarray | None, other: np.ndarray | None, within: float = 1e-11) -> bool:
    if one is None or other is None:
        return one is other
    return one.shape == other.shape and np.allclose(one, other, within, 1e-12 * within, True)
