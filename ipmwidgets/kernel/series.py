"""A series of models from one model function, each used at once and then thrown away.

When each year's parameters are drawn at random, every year needs a model of its own. That makes
thousands of models, so three kinds of work are spared:

- Their functions are neither copied nor checked (see snapshots.py and function_checks.py). The
  caller has already built one model in the ordinary way, and none lives long enough to go stale.
- A distribution that is the same as in the last model is not tabulated again.
- Nor is the mesh laid out again, if the traits are the same and there are no stages.

Everything else is as for any model. The user's model function calls `IPM(...)` itself, so the
series cannot be passed as an argument, and `current_series` finds it instead.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.tables import Table
from ipmwidgets.kernel.traits import Trait


class ModelSeries:
    """Remembers the last table of each distribution, so it holds no more than one model does."""

    def __init__(self) -> None:
        self._last_tables: dict[str, tuple[Hashable, Table]] = {}
        self._last_space: StateSpace | None = None

    @contextmanager
    def building(self) -> Iterator[None]:
        """Make the models that are built within this block part of the series."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    def space(
        self, traits: Mapping[str, Trait], stages: Mapping[str, Sequence[str]] | None
    ) -> StateSpace:
        """Return the states of a model, which are usually those of the last model."""
        last = self._last_space
        # The order of the traits matters, so they are compared as lists.
        has_no_stages = stages is None and last is not None and last.declared_stages is None
        if last and has_no_stages and list(last.traits.items()) == list(traits.items()):
            return last
        self._last_space = StateSpace(traits, stages)
        return self._last_space

    def recall(self, subject: str, key: Hashable) -> Table | None:
        """Return a distribution's last table, if all that went into it (its `key`) is the same.

        `subject` names the distribution, as in "The next size in 'growth'".
        """
        last_key, table = self._last_tables.get(subject, (None, None))
        return table if last_key == key else None

    def remember(self, subject: str, key: Hashable, table: Table) -> None:
        self._last_tables[subject] = (key, table)


_CURRENT: ContextVar[ModelSeries | None] = ContextVar("model_series", default=None)


def current_series() -> ModelSeries | None:
    """Return the series that is being built, or None for an ordinary model."""
    return _CURRENT.get()
