"""The lives of individuals that start together.

Age 0 is the first census at which they are counted, and eviction counts as death.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.life_history import Lifetime, lost_at_limits
from ipmwidgets.analysis.offspring import Offspring
from ipmwidgets.analysis.projection import check_count
from ipmwidgets.analysis.states import Population, margin
from ipmwidgets.analysis.visits import Visits
from ipmwidgets.analysis.waiting import Waiting, ages
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.matrices import CLASS
from ipmwidgets.kernel.traits import Age, Classes
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.wording import listed


class Cohort(Summary):
    """What becomes of one individual, drawn from a starting population. See `IPM.cohort`."""

    def __init__(
        self,
        cycle: LifeCycle,
        lifetime: Lifetime,
        start: np.ndarray,
        notes: Callable[[], list[str]],
    ) -> None:
        if not start.sum() > 0:
            raise ModelError("This cohort has nobody in it. Start it with some individuals.")
        _ = lifetime.expectancy  # refuses if some never die
        self._cycle, self._lifetime, self._space = cycle, lifetime, cycle.space
        self._start, self._notes = start / start.sum(), notes
        self._dies = (1 - lifetime.survival.backward(np.ones(lifetime.size))).clip(0)

    @property
    def start(self) -> Population:
        """The cohort at age 0, as proportions."""
        return Population(self._space, self._start)

    @cached_property
    def censuses(self) -> Population:
        """The number of censuses that one individual can expect to spend in each state."""
        return Population(self._space, self._lifetime.visits.forward(self._start).clip(0))

    @property
    def life_table(self) -> pd.DataFrame:
        """By age: the share alive, and their mortality, offspring each and mean traits."""
        return self._life_table.copy()

    def by(self, trait: str | None = None) -> pd.DataFrame:
        """Return the share alive at each age (rows) in each bin of a trait, or in each "stage"."""
        trait = trait if trait == "stage" else self._space.trait_name(trait)
        rows = [margin(self._space, n, trait) for n in ages(self._lifetime.survival, self._start)]
        return pd.DataFrame(rows).rename_axis("age")

    @cached_property
    def lifespan(self) -> Waiting:
        """The number of censuses alive, the first included."""
        # Unclipped, so that the chances sum to exactly 1 whatever the mesh's rounding.
        dies = 1 - self._lifetime.survival.backward(np.ones(self._space.size))
        return Waiting("lifespan", self._lifetime.visits, self._start, dies, first=1)

    @property
    def at_death(self) -> Population:
        """The cohort's states at the last census alive, as proportions."""
        return Population(self._space, np.asarray(self.censuses) * self._dies)

    @property
    def evicted(self) -> float:
        """The share of the cohort that survives a step, but is not on the mesh after it."""
        lost = self._lifetime.survival.per_state() - (1 - self._dies)
        leaks = lost_at_limits(self._lifetime.survival) > 0
        return max(float(np.asarray(self.censuses) @ (lost * leaks)), 0.0)

    def passage(self, *, stage: str | int | None = None, **at_least: float) -> Waiting:
        """Return the chance of reaching a stage or a size, and the time that it takes.

        ``passage(size=2.5)`` waits for the first census in a bin whose middle is at least 2.5. With
        several conditions it waits until all hold. For a matrix, `stage` is a class.
        """
        there, survival = self._target(stage, at_least), self._lifetime.survival
        return Waiting("passage time", Visits(survival.scaled(1 - there)), self._start, there)

    @cached_property
    def offspring(self) -> Offspring:
        """The number of offspring in a life: its mean and variance, and the chance of none."""
        return Offspring(self._cycle, self._lifetime, self._start)

    def extinction_risk(self, founders: int = 1) -> float:
        """Return the chance that the descendants of so many individuals ever die out, by luck.

        It rests on `offspring.assumptions`, and on years that are all alike, with no crowding.
        """
        check_count("founders", founders)
        return (1 - self.offspring._lasting) ** founders

    @cached_property
    def _life_table(self) -> pd.DataFrame:
        space, ones = self._space, np.ones(self._space.size)
        values = [ones, self._dies, self._lifetime.reproduction.backward(ones)]
        names = [k for k, trait in space.traits.items() if not isinstance(trait, Age | Classes)]
        for name in names:
            values += [np.zeros(space.size), np.zeros(space.size)]
            for stage in space.stages_with(name):
                stage.view(values[-2])[...] = stage.along(name, space.points(name))
                stage.view(values[-1])[...] = 1
        totals = pd.DataFrame(map(np.array(values).dot, ages(self._lifetime.survival, self._start)))
        table = {"survivorship": totals[0]}
        table |= {"mortality": totals[1] / totals[0], "offspring": totals[2] / totals[0]}
        table |= {f"mean {k}": totals[3 + 2 * i] / totals[4 + 2 * i] for i, k in enumerate(names)}
        return pd.DataFrame(table).rename_axis("age")

    def _target(self, stage: str | int | None, at_least: dict[str, float]) -> np.ndarray:
        space, there = self._space, np.zeros(self._space.size)
        if CLASS in space.traits:
            if at_least or stage not in space.index(CLASS):
                raise ModelError(f"Give stage= one of the classes {listed(space.index(CLASS))}.")
            return 1.0 * (space.index(CLASS) == stage)
        if stage is None and not at_least:
            raise ModelError(
                'Say what to reach, as in passage(size=2.5) or passage(stage="adult").'
            )
        for name, value in at_least.items():
            largest = space.points(space.trait_name(name))[-1]
            if not is_number(value) or not value <= largest + 1e-9:
                raise ModelError(
                    f"{name} = {value!r} cannot be reached: the last bin is at {largest:.4g}. Ask "
                    "for less, or widen the limit."
                )
        stages = [
            s for s in space.stages_with(*at_least) if stage is None or s == space.stage(str(stage))
        ]
        if not stages:
            raise ModelError(f"No stage asked for has the traits {listed(at_least)}.")
        for each in stages:
            each.view(there)[...] = 1
            for name, value in at_least.items():
                each.view(there)[...] *= each.along(name, space.points(name) >= value - 1e-9)
        return there

    def _summary(self) -> Report:
        rows = {
            "mean lifespan": number(self.lifespan.mean),
            "its variance": number(self.lifespan.variance),
        }
        if self._space.bounded_traits:
            for name in self._space.bounded_traits:
                rows[f"mean {name} at death"] = number(self.at_death.mean(name))
            rows["lives that end in eviction"] = f"{self.evicted:.2%}"
        more = "Use .life_table, .offspring or .passage(...) for more."
        return Report("One cohort", rows, [*self._notes(), more])
