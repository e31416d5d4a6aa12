"""Simulated individuals, held as one array per trait and stage, to and from pandas tables."""

import numpy as np
import pandas as pd

from ipmwidgets.analysis.states import Start, counts_of
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.traits import BoundedTrait, Classes, Continuous

MAX_INDIVIDUALS = 2_000_000
ID, PARENT = "#id", "#parent"  # no trait can have these names
Group = dict[str, np.ndarray]
Groups = dict[Stage, Group]
Arrivals = list[tuple[Stage, Group]]


def check_room(count: float, when: str) -> None:
    if count > MAX_INDIVIDUALS:
        raise ModelError(
            f"{when} about {count:,.0f} individuals, and the limit is {MAX_INDIVIDUALS:,}. "
            "Simulate fewer steps or individuals, add density dependence, or use project()."
        )


def give_numbers(groups: list[Group], named: int) -> int:
    """Give these individuals numbers that nobody has had, and return the next one."""
    for group in groups:
        group[ID] = named + np.arange(len(group[ID]))
        named += len(group[ID])
    return named


def merged(arrivals: Arrivals) -> Groups:
    groups = {}
    for stage in dict.fromkeys(stage for stage, group in arrivals if len(group[ID])):
        parts = [group for where, group in arrivals if where == stage]
        groups[stage] = {
            k: np.concatenate([part[k] for part in parts]) for k in (ID, *stage.traits)
        }
    return groups


def from_population(space: StateSpace, start: Start, rng: np.random.Generator) -> Groups:
    """Whole individuals at the mesh points: whole counts as they are, and the rest by lot."""
    counts = counts_of(start, space)
    check_room(counts.sum(), "The start has")
    whole = np.floor(counts + 1e-9).astype(int)
    rest = (counts - whole).clip(0)
    if round(rest.sum()):
        whole += rng.multinomial(round(rest.sum()), rest / rest.sum())
    arrivals = []
    for stage in space.stages.values():
        states = np.repeat(np.arange(whole[stage.span].size), whole[stage.span])
        bins = np.unravel_index(states, stage.shape) if stage.traits else ()
        traits = {k: space.points(k)[i] for k, i in zip(stage.traits, bins, strict=True)}
        arrivals.append((stage, {ID: states} | traits))
    return merged(arrivals)


def from_table(space: StateSpace, table: pd.DataFrame) -> Groups:
    check_room(len(table), "The start has")
    if any(str(name).endswith(" per bin") for name in table):
        raise ModelError("This table has a row for each bin. Pass the population itself.")
    parts = table.groupby("stage", dropna=False) if "stage" in table else [(None, table)]
    arrivals = []
    for key, rows in parts:
        stage, group = space.stage(key, 'The column "stage"'), {ID: np.zeros(len(rows), int)}
        for name in stage.traits:
            trait = space.traits[name]
            column = rows[name] if name in rows else pd.Series(np.nan, rows.index)
            if isinstance(trait, BoundedTrait):
                group[name] = pd.to_numeric(column, errors="coerce").to_numpy(float)
                valid = (trait.lower <= group[name]) & (group[name] <= trait.upper)
                valid &= isinstance(trait, Continuous) or group[name] % 1 == 0
            else:
                group[name] = space.index(name).get_indexer(pd.Index(column))
                valid = group[name] >= 0
            if not valid.all():
                raise ModelError(
                    f"Row {column.index[~valid][0]} of the start has {name} = "
                    f"{column[~valid].iloc[0]}. Give every individual a {name} within the limits."
                )
        arrivals.append((stage, group))
    return merged(arrivals)


def as_table(space: StateSpace, arrivals: Arrivals) -> pd.DataFrame:
    """A row for each individual, indexed by its number."""
    columns = ["stage"] * (space.declared_stages is not None) + list(space.traits)
    parts = [pd.DataFrame(g).assign(stage=stage.name) for stage, g in merged(arrivals).items()]
    frame = pd.concat(parts).set_index(ID) if parts else pd.DataFrame(index=pd.Index([], int))
    for name, trait in space.traits.items():
        if isinstance(trait, Classes) and parts:
            frame[name] = space.index(name)[frame[name].to_numpy()]
    return frame.reindex(columns=columns).rename_axis("id").sort_index()


def as_census(
    space: StateSpace, groups: Groups, survivors: Arrivals, born: Arrivals
) -> pd.DataFrame:
    now = as_table(space, list(groups.items()))
    later = as_table(space, survivors + born)
    ids, parents = (
        np.concatenate([np.zeros(0, int), *(g[k] for _, g in born)]) for k in (ID, PARENT)
    )
    table = now.join(later.add_suffix("_next"), how="outer")
    table["survived"] = pd.Series(now.index.isin(later.index), now.index, "Int64")
    table["offspring"] = (
        pd.Series(parents).value_counts().reindex(now.index, fill_value=0).astype("Int64")
    )
    table["parent"] = pd.Series(parents, ids, "Int64")
    return table.reset_index()
