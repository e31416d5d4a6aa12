"""An individual-based simulation, run from the same description as the projection.

A projection gives the expected number of individuals in each state. A simulation draws the fate of
each one, so it also shows demographic stochasticity. This file runs the steps and keeps the
records. individual_fates.py has the rules of one step.
"""

import itertools
import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipmwidgets.analysis.projection import check_count
from ipmwidgets.analysis.states import Start
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.groups import (
    Group,
    assign_ids,
    from_population,
    from_table,
    head_count,
    merged,
)
from ipmwidgets.studies.individual_fates import draw_fates
from ipmwidgets.studies.individual_tables import as_census, as_table
from ipmwidgets.studies.shared_mesh import start_on_mesh
from ipmwidgets.studies.year_sequences import one_run
from ipmwidgets.studies.years import VaryingYears, sequence_of
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.hints import Seed
from ipmwidgets.support.progress import progress

# A census keeps every step, so even a steady population would fill the memory in the end. At this
# limit each column takes about 16 MB.
MAX_CENSUS_ROWS = 2_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Summary):
    """One simulated history of a population.

    Attributes
    ----------
    totals, densities
        The number of individuals, and each declared density, at each census. A density is a
        weighted count of the population, on which vital rates may depend.
    individuals
        Those alive at the end, a row for each.
    census
        If it was asked for, a row for each individual and interval, as a field worker would
        record it; otherwise None. A recruit has next traits and a `parent`, but no present traits.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle()
    >>> simulated = ipm.simulate(thistle, thistle.population(50), 3, rng=1, census=True)
    >>> list(simulated.census.columns)
    ['id', 'size', 'size_next', 'survived', 'offspring', 'parent', 'year', 'reproduced']
    """

    totals: pd.Series
    densities: pd.DataFrame
    individuals: pd.DataFrame
    census: pd.DataFrame | None

    def _summary(self) -> Report:
        rows = {
            "individuals at the start": f"{self.totals.iloc[0]:,}",
            "at the end": f"{self.totals.iloc[-1]:,}",
        }
        return Report(f"Simulated population over {len(self.totals) - 1} steps", rows)


def simulate(
    model: IPM | VaryingYears,
    start: Start | pd.DataFrame,
    steps: int,
    *,
    rng: Seed = None,
    census: bool = False,
) -> Simulation:
    """Simulate a population one individual at a time.

    At each step an individual takes at most one of its survival transitions, and has a Poisson
    number of offspring by each kind of reproduction. Its survival and its offspring are
    independent, unless the `Reproduction` ties them with `parent_fate`.

    Parameters
    ----------
    model
        The life cycle, which may depend on density. Or a `VaryingYears`, from which one sequence of
        years is drawn for all the individuals to share.
    start
        A population, from which a whole number of individuals is drawn. Or a table with a row for
        each individual and a column for each trait, and for "stage" if the model has stages.
    steps
        The number of time steps.
    rng
        A seed, or a NumPy generator.
    census
        Whether to keep the table of a simulated census too.

    Returns
    -------
    Simulation
        The `totals` and `densities` through time, the final `individuals`, and any `census`.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle()
    >>> simulated = ipm.simulate(thistle, thistle.population(50), 10, rng=1)
    >>> len(simulated.totals)
    11
    >>> list(simulated.individuals.columns)
    ['id', 'size']

    The same plants in good years and bad:

    >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
    >>> len(ipm.simulate(ipm.VaryingYears([good, bad]), thistle.population(50), 10, rng=1).totals)
    11
    """
    check_count("steps", steps)
    rng = np.random.default_rng(rng)
    life_cycles = _life_cycles(model, max(steps, 1), rng)
    life_cycle = next(life_cycles)
    if isinstance(model, VaryingYears):
        start = start_on_mesh(life_cycle.space, start)

    if isinstance(start, pd.DataFrame):
        groups = from_table(life_cycle.space, start)
    else:
        groups = from_population(life_cycle.space, start, rng)
    next_id = assign_ids(groups, next_id=0)

    totals = [head_count(groups)]
    densities = []
    census_tables = []
    for time in progress(range(steps), "Simulation", steps):
        if time > 0:
            life_cycle = next(life_cycles)
        densities.append(_densities_of(life_cycle, groups))
        fates = draw_fates(life_cycle, groups, densities[-1], rng, time)
        next_id = assign_ids(fates.newborns, next_id)
        if census:
            census_tables.append(as_census(life_cycle, groups, fates, time))
            _check_census_size(census_tables)
        groups = merged(fates.survivors + fates.newborns)
        totals.append(head_count(groups))
    densities.append(_densities_of(life_cycle, groups))

    times = pd.RangeIndex(steps + 1, name="time")
    return Simulation(
        totals=pd.Series(totals, index=times, name="individuals"),
        densities=pd.DataFrame(densities, index=times),
        individuals=as_table(life_cycle.space, groups).reset_index(),
        census=pd.concat(census_tables, ignore_index=True) if census_tables else None,
    )


def _life_cycles(
    model: IPM | VaryingYears, steps: int, rng: np.random.Generator
) -> Iterator[LifeCycle]:
    """Yield the life cycle of each step in turn, having checked that it can be simulated."""
    models: Iterator[IPM]
    if isinstance(model, IPM):
        models = itertools.repeat(model)
    elif isinstance(model, VaryingYears):
        # The years have a generator of their own. So with one seed, two plans meet the same
        # weather, although they draw the fates of different numbers of individuals.
        weather = np.random.default_rng(rng.integers(2**63))
        models = (year() for year in one_run(sequence_of(model), steps, weather))
    else:
        raise ModelError(
            "simulate needs a model or a VaryingYears. Call the function, as in `thistle()`."
        )

    checked: weakref.WeakSet[LifeCycle] = weakref.WeakSet()
    for each in models:
        life_cycle = internals(each).life_cycle
        if life_cycle not in checked:
            # Refuse a matrix that does not say which entries are survival and which reproduction.
            for transition in life_cycle.checked_transitions:
                transition.require_split()
            # The user's functions are about to be called again. Refuse any that no longer gives
            # what it gave when the model was built, as when a global that it reads has changed.
            life_cycle.check_unchanged()
            checked.add(life_cycle)
        yield life_cycle


def _densities_of(life_cycle: LifeCycle, groups: list[Group]) -> dict[str, float]:
    """Return each declared density: the sum of its weight over all the individuals it counts."""
    densities = {}
    for name, weight_by_stage in life_cycle.weight_functions.items():
        densities[name] = 0.0
        for group in groups:
            if group.stage in weight_by_stage:
                weights = weight_by_stage[group.stage].rate(group.traits_as_seen(life_cycle.space))
                densities[name] += float(np.broadcast_to(weights, len(group)).sum())
    return densities


def _check_census_size(tables: list[pd.DataFrame]) -> None:
    """Refuse to keep too many rows. There is a table for each step so far."""
    if sum(len(table) for table in tables) > MAX_CENSUS_ROWS:
        raise ModelError(
            f"At step {len(tables)} the census passed {MAX_CENSUS_ROWS:,} rows. Simulate "
            "fewer steps or individuals, or leave out census=True."
        )
