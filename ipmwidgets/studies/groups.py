"""How simulated individuals are stored, and how the first of them are made.

Individuals are held in groups, with an array for each trait, so that a whole group takes each step
at once. A simulated population is a list with one group for each stage that has anyone in it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipmwidgets.analysis.states import Start, counts_of
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.traits import BoundedTrait, Integer, as_seen

# A growing population would soon fill the memory. At this limit each array takes 16 MB.
MAX_INDIVIDUALS = 2_000_000
# A count that should be a whole number may fall short of it by this much, through rounding.
_ROUNDING = 1e-9


@dataclass(eq=False)
class Group:
    """Some individuals of one stage. Each array has an entry for each individual.

    Attributes
    ----------
    ids
        The number by which each individual is known for life.
    traits
        The values of each of the stage's traits. For an age or a class, it is the position from 0.
    """

    stage: Stage
    ids: np.ndarray
    traits: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, positions: np.ndarray) -> "Group":
        """Return the individuals at these positions, which may repeat, or where a mask is true."""
        traits = {name: values[positions] for name, values in self.traits.items()}
        return Group(self.stage, self.ids[positions], traits)

    def traits_as_seen(self, space: StateSpace) -> dict[str, np.ndarray]:
        """Return the traits as the user's functions see them: within any floor and ceiling.

        They are copies, so that a function which changes its argument changes no individual.
        """
        seen = {}
        for name in self.stage.traits:
            seen[name] = as_seen(space.traits[name], self.traits[name]).copy()
        return seen


def head_count(groups: list[Group]) -> int:
    """Return the number of individuals in all these groups."""
    return sum(len(group) for group in groups)


def check_room(count: float, when: str) -> None:
    """Refuse to hold too many individuals. `when` starts the message."""
    if count > MAX_INDIVIDUALS:
        raise ModelError(
            f"{when} about {count:,.0f} individuals, and the limit is {MAX_INDIVIDUALS:,}. "
            "Simulate fewer steps or individuals, add density dependence, or use project()."
        )


def assign_ids(groups: list[Group], next_id: int) -> int:
    """Number these individuals in turn, starting from `next_id`. Return the next unused id."""
    for group in groups:
        group.ids = next_id + np.arange(len(group))
        next_id += len(group)
    return next_id


def merged(groups: list[Group]) -> list[Group]:
    """Join the groups that are in the same stage, and leave out any stage that is empty."""
    occupied_stages = dict.fromkeys(group.stage for group in groups if len(group) > 0)
    joined = []
    for stage in occupied_stages:
        parts = [group for group in groups if group.stage == stage]
        ids = np.concatenate([part.ids for part in parts])
        traits = {}
        for name in stage.traits:
            traits[name] = np.concatenate([part.traits[name] for part in parts])
        joined.append(Group(stage, ids, traits))
    return joined


# The first individuals. Their ids are all 0 until `assign_ids` is called.


def from_population(space: StateSpace, start: Start, rng: np.random.Generator) -> list[Group]:
    """Return individuals at the mesh points, as many in each state as a population has there."""
    # `counts_of` refuses a start that does not fit this mesh, and gives the count in each state.
    counts = counts_of(start, space)
    check_room(counts.sum(), "The start has")
    whole_counts = _whole_counts(counts, rng)

    groups = []
    for stage in space.stages.values():
        # Each individual's state, as a position among those of its stage.
        states = np.repeat(np.arange(stage.size), whole_counts[stage.span])
        traits = {}
        if stage.traits:
            bins_by_trait = np.unravel_index(states, stage.shape)
            for name, bins in zip(stage.traits, bins_by_trait, strict=True):
                traits[name] = space.points(name)[bins]
        groups.append(Group(stage, np.zeros(len(states), dtype=int), traits))
    return merged(groups)


def _whole_counts(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round each state's count down, and share out what the fractions add up to at random."""
    whole = np.floor(counts + _ROUNDING).astype(int)
    fractions = (counts - whole).clip(min=0)
    left_over = round(fractions.sum())
    if left_over > 0:
        whole += rng.multinomial(left_over, fractions / fractions.sum())
    return whole


def from_table(space: StateSpace, table: pd.DataFrame) -> list[Group]:
    """Return the individuals of a table with a row for each, and a column for each trait."""
    check_room(len(table), "The start has")
    # A population's own table has a row for each bin, and would pass for one individual in each.
    # Only the heading of its counts tells it apart, since it may have come back from a file.
    if any(str(heading).endswith(" per bin") for heading in table):
        raise ModelError("This table has a row for each bin. Pass the population itself.")

    rows_by_stage = table.groupby("stage", dropna=False) if "stage" in table else [(None, table)]
    groups = []
    for stage_name, rows in rows_by_stage:
        # With no such column the name is None, which finds the only stage. It is an error if there
        # are several stages, or if a name is unknown. The text starts that error's message.
        stage = space.stage(stage_name, 'The column "stage"')
        traits = {name: _read_trait(space, rows, name) for name in stage.traits}
        groups.append(Group(stage, np.zeros(len(rows), dtype=int), traits))
    return merged(groups)


def _read_trait(space: StateSpace, rows: pd.DataFrame, name: str) -> np.ndarray:
    """Return one trait's value in each row, and refuse any that is missing or impossible."""
    trait = space.traits[name]
    column = rows[name] if name in rows else pd.Series(np.nan, index=rows.index)
    if isinstance(trait, BoundedTrait):
        values = pd.to_numeric(column, errors="coerce").to_numpy(float)
        valid = (trait.lower <= values) & (values <= trait.upper)
        if isinstance(trait, Integer):
            valid &= values % 1 == 0
    else:
        values = space.index(name).get_indexer(pd.Index(column))  # −1 for an unknown age or class
        valid = values >= 0

    if not valid.all():
        invalid = column[~valid]
        raise ModelError(
            f"Row {invalid.index[0]} of the start has {name} = {invalid.iloc[0]}. "
            f"Give every individual a {name} within the limits."
        )
    return values
