"""Pickling of models and results, so that they can be sent to another process.

Python's `pickle` stores a function by its name, so it fails on the lambdas and nested functions
that most models hold. The package cloudpickle stores the function's code instead.
"""

import cloudpickle


class Portable:
    """A base class whose objects can be pickled, whatever functions they hold.

    `pickle` calls `__getstate__` and `__setstate__`, which hand the attributes to cloudpickle. The
    result is not for keeping: only the same versions of Python and of this library can load it.
    """

    def _state(self) -> dict[str, object]:
        """Return the attributes to pickle. A subclass may leave out what it can compute again."""
        return vars(self)

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self._state())

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))
