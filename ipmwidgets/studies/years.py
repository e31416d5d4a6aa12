"""Environments that differ from year to year: n(t + 1) = K(t)·n(t).

`VaryingYears` is what the user calls. It chooses one of the sequences in year_sequences.py, and
hands that to year_growth.py, year_elasticity.py or year_projection.py, which have the equations.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.analysis.projection import check_count
from ipmwidgets.analysis.states import Start
from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM
from ipmwidgets.studies.model_functions import Build, defaults, model_at
from ipmwidgets.studies.parameter_draws import Draw
from ipmwidgets.studies.parameter_tables import keys_of_rows, on_one_mesh, settings_of_rows
from ipmwidgets.studies.shared_mesh import covering_space, on_mesh
from ipmwidgets.studies.year_elasticity import (
    StochasticElasticity,
    periodic_elasticity,
    simulated_elasticity,
)
from ipmwidgets.studies.year_growth import (
    BATCHES,
    StochasticGrowth,
    periodic_growth,
    simulated_growth,
)
from ipmwidgets.studies.year_projection import Fan, project_runs
from ipmwidgets.studies.year_sequences import (
    DrawnYears,
    IndependentYears,
    Kinds,
    MarkovYears,
    OrderedYears,
    YearSequence,
)
from ipmwidgets.support.hints import Seed
from ipmwidgets.support.pickling import Portable
from ipmwidgets.support.progress import progress

# A standard error comes from batches of years, and needs about ten years in each to be trusted.
_FEWEST_STEPS = 10 * BATCHES
# Every row of a table becomes a model that is kept. With 100 bins, this many take about 1 GB.
_MOST_ROWS = 10_000


class VaryingYears(Portable):
    """A sequence of years, each with its own model. All must share one mesh.

    Give at most one of `probabilities`, `order`, `markov` and `draw`.

    Parameters
    ----------
    models
        A list or dict of models, one for each kind of year. With `rows` or `draw`, a model
        function.
    probabilities
        How often each kind of year comes, independently of the last. They are equal by default.
    order
        A fixed order of positions or keys, first year first, which repeats.
    markov
        A matrix with the chance of each kind of year (rows) after each kind (columns). The first
        year is drawn by how often each kind comes in the long run.
    draw
        A dict with a SciPy distribution or a fixed value for each parameter. Or a function of a
        NumPy generator that returns one year's parameters. Such a function may remember earlier
        years. Every run then starts with the function as it was when it was given.
    rows
        A table with a column for each of some parameters, and a row for each kind of year, such as
        a weather record. The rows' labels are the keys for `probabilities`, `order` and `markov`.
        If the limits of the models differ, all get the widest.

    Examples
    --------
    One year in five is good for seedlings:

    >>> thistle = ipm.species.platte_thistle
    >>> models = {"good": thistle(establishment=0.1), "bad": thistle(establishment=0.01)}
    >>> ipm.VaryingYears(models, probabilities={"good": 0.2, "bad": 0.8})
    <VaryingYears: 2 kinds of year, at random>

    Growth is a little different every year:

    >>> ipm.VaryingYears(thistle, draw={"growth_intercept": norm(0.83, 0.1)})
    <VaryingYears: parameters drawn afresh each year>

    A record of three years, which come round in their own order:

    >>> import pandas as pd
    >>> record = pd.DataFrame({"establishment": [0.02, 0.09, 0.05]}, index=[2021, 2022, 2023])
    >>> ipm.VaryingYears(thistle, rows=record, order=record.index)
    <VaryingYears: 3 kinds of year, in a fixed order>
    """

    def __init__(
        self,
        models: Sequence[IPM] | Mapping[Any, IPM] | Build,
        probabilities: Sequence[float] | Mapping[Any, float] | None = None,
        *,
        order: Sequence[Hashable] | None = None,
        markov: ArrayLike | None = None,
        draw: Draw | None = None,
        rows: pd.DataFrame | None = None,
    ) -> None:
        given = [option for option in (probabilities, order, markov, draw) if option is not None]
        needs_function = [option for option in (draw, rows) if option is not None]
        if needs_function:
            defaults(models)  # this refuses a fit or a model, where its function is needed
        if len(given) > 1 or len(needs_function) != callable(models):
            raise ModelError(
                "Give a list of models, or a model function with `rows`; and with either, one of "
                "`probabilities`, `order` or `markov` if you wish. Or give a model function with "
                "`draw`."
            )

        self._sequence: YearSequence
        if callable(models) and draw is not None:
            self._sequence = DrawnYears(models, draw)
            return
        kinds = _kinds_in_table(models, rows) if callable(models) else _kinds_in_list(models)
        if order is not None:
            self._sequence = OrderedYears(kinds, order)
        elif markov is not None:
            self._sequence = MarkovYears(kinds, markov)
        else:
            self._sequence = IndependentYears(kinds, probabilities)

    def stochastic_growth_rate(self, steps: int = 5000, *, rng: Seed = None) -> StochasticGrowth:
        """Return the long-run growth rate, and its standard error.

        It is exp of the mean of ln(N(t + 1) / N(t)) along one long run, and its standard error is
        from the means of 30 batches of years. A fixed order needs no simulation, and its value is
        exact. But an order of 30 years or more that does not repeat within itself is taken to be a
        sample of years, and has a standard error.

        Parameters
        ----------
        steps
            The number of years, at least 300. A further tenth is run first and discarded.
        rng
            A seed, or a NumPy generator.

        Returns
        -------
        StochasticGrowth
            The `value` and its `standard_error`.

        Examples
        --------
        >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
        >>> growth = ipm.VaryingYears([good, bad]).stochastic_growth_rate(rng=1)
        >>> round(growth.value, 2), round(growth.standard_error, 3)
        (1.21, 0.005)
        """
        check_count("steps", steps, least=_FEWEST_STEPS)
        if isinstance(self._sequence, OrderedYears):
            return periodic_growth(self._sequence)
        return simulated_growth(self._sequence, steps, np.random.default_rng(rng))

    def elasticity(self, steps: int = 5000, *, rng: Seed = None) -> StochasticElasticity:
        """Return the elasticities of the stochastic growth rate to the parts of the kernel.

        They are estimated from one long run. For a fixed order they are exact.

        Parameters
        ----------
        steps
            The number of years, at least 300. A further tenth is run at each end and discarded.
        rng
            A seed, or a NumPy generator.

        Returns
        -------
        StochasticElasticity
            Its method `by` gives the total for each transition, stage or bin.

        Examples
        --------
        >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
        >>> elasticity = ipm.VaryingYears([good, bad]).elasticity(500, rng=1)
        >>> elasticity.by("transition").round(2).to_dict()
        {'growth': 0.74, 'seedlings': 0.26}
        """
        check_count("steps", steps, least=_FEWEST_STEPS)
        rng = np.random.default_rng(rng)
        if isinstance(self._sequence, OrderedYears):
            return periodic_elasticity(self._sequence)
        return simulated_elasticity(self._sequence, steps, rng)

    def project(self, start: Start, steps: int, *, runs: int = 200, rng: Seed = None) -> Fan:
        """Project one population through many possible sequences of years.

        The models may depend on density. Chance in the fates of individuals is not included, and
        `simulate` adds it.

        Parameters
        ----------
        start
            The population at the first census, such as ``model.population(100)``.
        steps
            The number of years.
        runs
            The number of sequences. A fixed order has only one, whatever is given here.
        rng
            A seed, or a NumPy generator.

        Returns
        -------
        Fan
            The `totals` of every run at every census, and their `extinction_risk`.

        Examples
        --------
        >>> good, bad = (ipm.species.platte_thistle(establishment=p) for p in (0.1, 0.01))
        >>> ipm.VaryingYears([good, bad]).project(good.population(100), 10, rng=1)
        200 simulated projections over 10 steps
          median at the end  325.6
          middle 90%         50.87 to 992.5
        """
        check_count("steps", steps)
        check_count("runs", runs, least=1)
        if isinstance(self._sequence, OrderedYears):
            runs = 1
        return project_runs(self._sequence, start, steps, runs, np.random.default_rng(rng))

    def __repr__(self) -> str:
        if isinstance(self._sequence, DrawnYears):
            return "<VaryingYears: parameters drawn afresh each year>"
        how = "in a fixed order" if isinstance(self._sequence, OrderedYears) else "at random"
        return f"<VaryingYears: {len(self._sequence.models)} kinds of year, {how}>"


def sequence_of(years: VaryingYears) -> YearSequence:
    """Return what chooses each year. Other files call this, and never read `_sequence`."""
    return years._sequence


def _kinds_in_list(models: Sequence[IPM] | Mapping[Any, IPM]) -> Kinds:
    """Return the models on one mesh, by their keys or else by their positions."""
    kinds: dict[Hashable, IPM] = {}
    if isinstance(models, Mapping):
        kinds = dict(models)
    elif isinstance(models, Iterable):
        kinds = dict(enumerate(models))
    return _on_one_mesh(kinds, move_any_limit=False)


def _kinds_in_table(build: Build, table: pd.DataFrame) -> Kinds:
    """Return the model of each row on one mesh, by the row's label."""
    cases = settings_of_rows(build, table, fixed={})
    if len(cases) > _MOST_ROWS:
        raise ModelError(
            f"The table has {len(cases):,} rows, and the limit is {_MOST_ROWS:,}. Take a sample of "
            "them, or use `draw`."
        )
    cases = on_one_mesh(build, cases)
    models = [model_at(build, case) for case in progress(cases, "Years", len(cases))]
    return _on_one_mesh(dict(zip(keys_of_rows(table), models, strict=True)), move_any_limit=True)


def _on_one_mesh(kinds: Kinds, move_any_limit: bool) -> Kinds:
    if not kinds or not all(isinstance(model, IPM) for model in kinds.values()):
        raise ModelError("Give a list of models, such as [good_year, bad_year].")
    space = covering_space(list(kinds.values()))
    return {key: on_mesh(space, model, move_any_limit) for key, model in kinds.items()}
