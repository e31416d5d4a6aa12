"""Where a density-dependent population ends up, as one parameter changes.

At each value of the parameter the equilibria are solved for. The *main* one is the one that
`model.equilibrium()` returns. If it is stable, the population ends up at an equilibrium. If not,
the population is projected from near it, to find the cycle or the chaos that takes its place.
"""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.analysis.equilibrium import Equilibrium
from ipmwidgets.analysis.projection import check_count, trajectory
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import Build, check_parameters, result_at
from ipmwidgets.studies.sweeps import split_values
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress

# A projection starts at this multiple of an unstable equilibrium. From much nearer it would be slow
# to leave, and from much further it might end in a cycle that has nothing to do with it.
_DISPLACEMENT = 1.1
# A projection is cut into this many parts. Only the last is kept, so that transients have faded.
_PARTS = 5


@dataclass(frozen=True, repr=False, eq=False)
class Bifurcation(Summary):
    """The data of a bifurcation diagram. Both tables are indexed by the parameter.

    Attributes
    ----------
    equilibria
        Each equilibrium's `total`, the `modulus` of its eigenvalue, and whether it is `stable`.
    long_run
        The totals that the population keeps returning to.

    Examples
    --------
    >>> from functools import partial
    >>> crowded = partial(ipm.species.platte_thistle, density_dependent=True)
    >>> ipm.bifurcation(crowded, crowding=[0.5, 0.7]).equilibria["stable"].to_dict()
    {0.5: True, 0.7: True}
    """

    equilibria: pd.DataFrame
    long_run: pd.Series

    def _summary(self) -> Report:
        any_stable = self.equilibria["stable"].groupby(level=0).any()
        rows = {
            "values tried": f"{len(any_stable)}",
            "with a stable equilibrium": f"{any_stable.sum()}",
        }
        if not any_stable.all():
            rows["lowest with none"] = number(any_stable.index[~any_stable].min())
        return Report(f"Bifurcation diagram over {any_stable.index.name}", rows)


def bifurcation(build: Build, steps: int = 400, /, **parameters: Any) -> Bifurcation:
    """Follow the equilibrium, and the cycles that replace it, along one parameter.

    Draw the result with ``ipm.plot(result, "bifurcation")``.

    Parameters
    ----------
    build
        A function that returns a density-dependent model.
    steps
        Where the equilibrium is unstable, a population 10% above it is projected for this many
        steps, and the last fifth is kept. Give it by position.
    **parameters
        A list or array of values for one parameter. Others may have one value each.

    Returns
    -------
    Bifurcation
        The tables `equilibria` and `long_run`.

    Examples
    --------
    This invented annual plant settles if it has 5 seeds, and has a two-year cycle if it has 10:

    >>> import numpy as np
    >>> def annual(seeds):
    ...     births = ipm.Reproduction(lambda plants: seeds * np.exp(-plants / 100))
    ...     return ipm.IPM({}, {"births": births}, densities={"plants": 1})
    >>> diagram = ipm.bifurcation(annual, seeds=[5, 10])
    >>> diagram.long_run.round().drop_duplicates()
    seeds
    5     161.0
    10     93.0
    10    367.0
    Name: total, dtype: float64
    """
    check_parameters(build, parameters)
    check_count("steps", steps, least=_PARTS)
    swept, fixed = split_values(parameters)
    if len(swept) > 1:
        raise ModelError("A bifurcation diagram follows one parameter. Give the others one value.")
    [name] = swept

    equilibrium_rows = []
    long_run_rows = []
    for value in progress(swept[name], "Bifurcation", len(swept[name])):
        # `result_at` builds the model, passes it to `_outcome`, and names the settings in an error.
        outcome = result_at(build, fixed | {name: value}, partial(_outcome, steps=steps))
        for each in outcome.equilibria:
            equilibrium_rows.append((value, each.total, abs(each.eigenvalue), each.stable))
        for total in outcome.long_run_totals:
            long_run_rows.append((value, total))

    equilibria = pd.DataFrame(equilibrium_rows, columns=[name, "total", "modulus", "stable"])
    long_run = pd.DataFrame(long_run_rows, columns=[name, "total"])
    return Bifurcation(equilibria.set_index(name), long_run.set_index(name)["total"])


class _Outcome(NamedTuple):
    equilibria: list[Equilibrium]
    long_run_totals: list[float]


def _outcome(model: IPM, steps: int) -> _Outcome:
    """Return one model's equilibria, and the totals that its population keeps returning to."""
    main = model.equilibrium()
    equilibria = [main, *main.others]
    if main.stable:
        return _Outcome(equilibria, [each.total for each in equilibria if each.stable])

    start = _DISPLACEMENT * np.asarray(main.population)
    # `trajectory` yields the population at each later census, without end.
    states = trajectory(internals(model).life_cycle, start)
    discarded = steps - steps // _PARTS
    return _Outcome(equilibria, [state.sum() for state in islice(states, discarded, steps)])
