"""Where a density-dependent population ends up, as one parameter changes."""

from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.analysis.projection import check_count, trajectory
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import Build, built_with, check_parameters
from ipmwidgets.studies.sweeps import split_values
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress


@dataclass(frozen=True, repr=False, eq=False)
class Bifurcation(Summary):
    """The data of a bifurcation diagram. Both tables are indexed by the parameter.

    Attributes
    ----------
    equilibria
        Each equilibrium's `total`, the `modulus` of its eigenvalue, and whether it is `stable`.
    long_run
        The totals that the population keeps returning to.
    """

    equilibria: pd.DataFrame
    long_run: pd.Series

    def _summary(self) -> Report:
        stable = self.equilibria["stable"].groupby(level=0).any()
        rows = {"values tried": f"{len(stable)}", "with a stable equilibrium": f"{stable.sum()}"}
        if not stable.all():
            rows["lowest with none"] = number(stable.index[~stable].min())
        return Report(f"Bifurcation diagram over {stable.index.name}", rows)


def bifurcation(build: Build, steps: int = 400, /, **parameters: Any) -> Bifurcation:
    """Follow the equilibrium, and the cycles that replace it, along one parameter.

    Give one parameter a list or array of values; others may have one value each. Where the
    equilibrium is unstable, a population 10% above it is projected for `steps`, and the last
    fifth is kept. Draw the result with ``ipm.plot(result, "bifurcation")``.

    Returns a `Bifurcation`, with the tables `equilibria` and `long_run`.
    """
    check_parameters(build, parameters)
    check_count("steps", steps, 5)
    swept, fixed = split_values(parameters)
    if len(swept) > 1:
        raise ModelError("A bifurcation diagram follows one parameter. Give the others one value.")
    ((name, values),) = swept.items()

    def fate(model: IPM) -> tuple[list[tuple[float, float, bool]], list[float]]:
        found = model.equilibrium()
        rows = [(each.total, abs(each.eigenvalue), each.stable) for each in (found, *found.others)]
        if found.stable:
            return rows, [total for total, _, stable in rows if stable]
        states = islice(
            trajectory(internals(model).life_cycle, 1.1 * np.asarray(found.population)), steps
        )
        return rows, list(deque((state.sum() for state in states), steps // 5))

    equilibria, long_run = [], []
    for value in progress(values, "Bifurcation", len(values)):
        rows, totals = built_with(build, fixed | {name: value}, fate)
        equilibria += [(value, *row) for row in rows]
        long_run += [(value, total) for total in totals]
    return Bifurcation(
        pd.DataFrame(equilibria, columns=[name, "total", "modulus", "stable"]).set_index(name),
        pd.DataFrame(long_run, columns=[name, "total"]).set_index(name)["total"],
    )
