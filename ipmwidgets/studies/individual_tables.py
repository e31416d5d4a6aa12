"""Simulated individuals as pandas tables: those alive at one census, or the record of one step."""

import numpy as np
import pandas as pd

from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Classes
from ipmwidgets.studies.groups import Group, merged
from ipmwidgets.studies.individual_fates import Fates

# This is pandas' type for whole numbers that can be blank, as a recruit's survival is.
_WHOLE_OR_BLANK = "Int64"


def as_table(space: StateSpace, groups: list[Group]) -> pd.DataFrame:
    """Return a row for each individual, indexed by its id, with its stage and traits."""
    parts = []
    for group in merged(groups):
        parts.append(pd.DataFrame(group.traits, index=group.ids).assign(stage=group.stage.name))

    if parts:
        table = pd.concat(parts)
        for name, trait in space.traits.items():
            if isinstance(trait, Classes):  # held as positions, and shown by their names
                table[name] = space.index(name)[table[name].to_numpy()]
    else:
        table = pd.DataFrame(index=pd.Index([], dtype=int))

    columns = list(space.traits)
    if space.declared_stages is not None:
        columns.insert(0, "stage")
    return table.reindex(columns=columns).rename_axis("id").sort_index()


def as_census(life_cycle: LifeCycle, groups: list[Group], fates: Fates, time: int) -> pd.DataFrame:
    """Return the record of one step, with a row for everyone alive at its start or at its end.

    `groups` is the population at the start. The newborns in `fates` must have their own ids.
    """
    now = as_table(life_cycle.space, groups)
    later = as_table(life_cycle.space, fates.survivors + fates.newborns)
    newborn_ids = _concatenate_ids([group.ids for group in fates.newborns])
    parent_ids = _concatenate_ids(fates.parent_ids)
    offspring = pd.Series(parent_ids).value_counts().reindex(now.index, fill_value=0)

    # Each column is matched to the rows by id, and is blank for those to whom it does not apply.
    census = now.join(later.add_suffix("_next"), how="outer")
    census["survived"] = pd.Series(
        now.index.isin(later.index), index=now.index, dtype=_WHOLE_OR_BLANK
    )
    census["offspring"] = offspring.astype(_WHOLE_OR_BLANK)
    census["parent"] = pd.Series(parent_ids, index=newborn_ids, dtype=_WHOLE_OR_BLANK)
    census = census.reset_index().assign(year=time)

    if any(each.breeding_chance is not None for each in life_cycle.checked_transitions):
        was_alive = census["survived"].notna()
        reproduced = census["id"].isin(fates.breeder_ids) | (census["offspring"] > 0)
        census["reproduced"] = reproduced.astype(_WHOLE_OR_BLANK).where(was_alive)
    return census


def _concatenate_ids(ids: list[np.ndarray]) -> np.ndarray:
    if not ids:
        return np.zeros(0, dtype=int)
    return np.concatenate(ids)
