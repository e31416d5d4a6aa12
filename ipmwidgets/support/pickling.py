"""Pickling of models and results, which hold functions that `pickle` itself cannot name."""

from typing import Any

import cloudpickle


class Portable:
    """Survives a trip to another process. It is no format to store: versions must be the same."""

    def _state(self) -> dict[str, Any]:
        return vars(self)

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self._state())

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))
