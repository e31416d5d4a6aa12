"""Starting each run afresh, when the function that draws a year's parameters remembers last year.

Such a function may keep today's soil moisture in a variable, say, and change it at each call. If
all runs shared it, each would start in the weather at which the last one ended. So the function is
copied, with all that it remembers, before it is first called, and every run gets a new copy.
"""

import io
import pickle
import random
from collections.abc import Callable, Mapping

import cloudpickle
import numpy as np

from ipmwidgets.kernel.snapshots import snapshot

DrawFunction = Callable[[np.random.Generator], Mapping[str, object]]

# A memory shows if the same seeds give other years when they come in another order. This many years
# will show even weather that seldom changes.
_YEARS_TO_PROBE = 30
# A generator of the user's own is never copied, or all the runs would have the same weather.
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class DrawMemory:
    """What is known of a draw function's memory. Make this before the function is first called.

    Attributes
    ----------
    remembers
        Whether a year depends on the years before it, or may do so.
    starts_afresh
        True if the function remembers, and each run gets a copy of it as it was at first.
    may_carry_over
        True if it may remember, and each run starts with the function as the last run left it.
    """

    def __init__(self, draw: DrawFunction) -> None:
        self._draw = draw
        self._generators: list[object] = []
        seeds = list(range(_YEARS_TO_PROBE))
        try:
            self._saved = self._save(draw)
            years = self._years(seeds)
            remembers = years != self._years(seeds[::-1])[::-1]
            # A function that reads a record, and leaves nothing to chance, must not be started
            # again: its runs would all be alike.
            is_random = years != self._years([seed + _YEARS_TO_PROBE for seed in seeds])
        except Exception:  # it holds something that cannot be copied, or its record has run out
            remembers = True
            is_random = False
        self.remembers = remembers
        self.starts_afresh = remembers and is_random
        self.may_carry_over = remembers and not is_random

    def for_new_run(self) -> DrawFunction:
        return self._copy() if self.starts_afresh else self._draw

    def _years(self, seeds: list[int]) -> list[str]:
        """Draw years from a new copy, each with its own seed, and write them out to be compared."""
        draw = self._copy()
        return [repr(draw(np.random.default_rng(seed))) for seed in seeds]

    def _save(self, draw: DrawFunction) -> bytes:
        file = io.BytesIO()
        pickler = _Saver(file)
        pickler.generators = self._generators
        # A module's function would be saved only by its name. Its snapshot is saved in full.
        pickler.dump(snapshot(draw, copies={}))
        return file.getvalue()

    def _copy(self) -> DrawFunction:
        loader = _Loader(io.BytesIO(self._saved))
        loader.generators = self._generators
        return loader.load()


class _Saver(cloudpickle.Pickler):
    """Saves everything but generators, which it puts in a list and refers to by position."""

    generators: list[object]

    def persistent_id(self, thing: object) -> int | None:
        if not isinstance(thing, _GENERATORS):
            return None
        self.generators.append(thing)
        return len(self.generators) - 1


class _Loader(pickle.Unpickler):
    generators: list[object]

    def persistent_load(self, position: int) -> object:
        return self.generators[position]
