"""Environments that differ from year to year.

The stochastic growth rate is exp of the long-run mean of ln(N(t + 1) / N(t)): the rate at which
almost every population grows in the end. It is not λ of the mean kernel.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.perron import dense_eigen
from ipmwidgets.analysis.projection import check_count, trajectory
from ipmwidgets.analysis.states import Start, counts_of
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import MAX_ENTRIES
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.series import ModelSeries
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import Build, built_with, check_parameters
from ipmwidgets.studies.parameter_draws import Draw, Parameters, parameter_draws
from ipmwidgets.studies.year_elasticity import BATCHES, StochasticElasticity, batch_error
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.hints import Seed
from ipmwidgets.support.pickling import Portable
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed

Year = Callable[[], IPM]
_DENSE = 500


@dataclass(frozen=True, repr=False)
class StochasticGrowth(Summary):
    """The stochastic growth rate, `value`, and the `standard_error` of its simulation."""

    value: float
    standard_error: float

    def __float__(self) -> float:
        return self.value

    def _summary(self) -> Report:
        rows = {"value": number(self.value), "standard error": number(self.standard_error)}
        return Report("Stochastic growth rate", rows)


@dataclass(frozen=True, repr=False, eq=False)
class Fan(Summary):
    """Simulated futures: `totals` has a row for each census and a column for each run."""

    totals: pd.DataFrame

    def extinction_risk(self, threshold: float) -> pd.Series:
        """The share of runs that have fallen below `threshold` individuals by each census."""
        if not threshold > 0:
            raise ModelError("A projection never reaches 0, so give a threshold above 0.")
        return (self.totals.cummin() < threshold).mean(axis=1).rename("quasi-extinction risk")

    def _summary(self) -> Report:
        low, middle, high = map(number, self.totals.iloc[-1].quantile([0.05, 0.5, 0.95]))
        rows = {"median at the end": middle, "middle 90%": f"{low} to {high}"}
        steps, runs = self.totals.shape
        return Report(f"{runs:,} simulated projections over {steps - 1} steps", rows)


class VaryingYears(Portable):
    """A sequence of years, each with its own model. All must share one mesh.

    Parameters
    ----------
    models
        A list or dict of models, one for each kind of year; or a model function.
    probabilities
        How often each kind of year comes, independently of the last. Equal by default.
    order
        Instead, a fixed order of positions or keys, first year first, which repeats.
    markov
        Instead, a matrix with the chance of each kind of year (rows) after each kind (columns).
        The first year is drawn as they come in the long run.
    draw
        With a model function: a dict with a SciPy distribution or a fixed value for each
        parameter, or a function of a NumPy generator that returns one year's parameters. It may
        remember earlier years: each run of a projection takes years that follow one another.
    """

    def __init__(
        self,
        models: Sequence[IPM] | Mapping[Any, IPM] | Build,
        probabilities: Sequence[float] | Mapping[Any, float] | None = None,
        *,
        order: Sequence[Any] | None = None,
        markov: ArrayLike | None = None,
        draw: Draw | None = None,
    ) -> None:
        given = sum(x is not None for x in (probabilities, order, markov, draw))
        if given > 1 or callable(models) != (draw is not None):
            raise ModelError(
                "Give a list of models, with one of `probabilities`, `order` or `markov` if you "
                "wish; or a model function with `draw`."
            )
        self._order: list[IPM] | None = None
        self._probabilities: np.ndarray | None = None
        self._matrices: dict[IPM, np.ndarray] = {}
        self._draw, self._models = draw, list[IPM]()
        self._markov: np.ndarray | None = None
        if callable(models):
            self._build = models
            first = self._trial_parameters()
            self._space = internals(built_with(models, first, lambda model: model)).space
            return
        listing = [] if isinstance(models, IPM) else models
        named = dict(listing) if isinstance(listing, Mapping) else dict(enumerate(listing))
        self._models = list(named.values())
        if not named or not all(isinstance(model, IPM) for model in self._models):
            raise ModelError("Give a list of models, such as [good_year, bad_year].")
        self._space = internals(self._models[0]).space
        for model in self._models:
            if (
                not internals(self._same_mesh(model)).depends_on_density
                and self._space.size <= _DENSE
            ):
                self._matrices[model] = model.matrix()
        if order is not None:
            if not len(order) or not set(order) <= set(named):
                raise ModelError(f"The order must be made of {listed(named)}.")
            self._order = [named[key] for key in order]
        if markov is not None:
            self._markov, self._probabilities = _chain(markov, list(named))
        if isinstance(probabilities, Mapping | pd.Series):
            probabilities = [probabilities.get(key, np.nan) for key in named]
        if probabilities is not None:
            self._probabilities = p = np.array(probabilities, dtype=float)
            if p.shape != (len(named),) or not (p >= 0).all() or abs(p.sum() - 1) > 1e-9:
                raise ModelError(f"Give {len(named)} probabilities, from 0, that sum to 1.")

    def stochastic_growth_rate(self, steps: int = 5000, *, rng: Seed = None) -> StochasticGrowth:
        """Return the long-run growth rate, and its standard error, from `steps` years.

        A further tenth is run first and discarded. The standard error is from the means of 30
        batches of years. A fixed order needs no simulation: its value is exact. But a long one
        that does not repeat itself is taken to be a sample of years, and has a standard error.
        """
        check_count("steps", steps, 10 * BATCHES)
        if self._order:
            cycle = _Cycle([internals(model).kernel for model in self._order])
            value, logs = cycle.growth_rate(), np.log([scale for _, scale in cycle.years])
            pattern = "".join(chr(self._models.index(model)) for model in self._order)
            sampled = (pattern * 2).find(pattern, 1) >= BATCHES
            return StochasticGrowth(value, value * batch_error(logs) if sampled else 0.0)
        state, totals = np.ones(self._space.size) / self._space.size, []
        length = steps + steps // 10
        for (year,) in progress(itertools.islice(self._years(1, rng), length), "Years", length):
            matrix = self._matrices.get(model := year())
            state = internals(model).kernel.forward(state) if matrix is None else matrix @ state
            if not (total := state.sum()):
                return StochasticGrowth(0.0, 0.0)
            totals.append(total)
            state /= total
        value = float(np.exp(np.mean(logs := np.log(totals[-steps:]))))
        return StochasticGrowth(value, value * batch_error(logs))

    def elasticity(self, steps: int = 5000, *, rng: Seed = None) -> StochasticElasticity:
        """Return the elasticities of the stochastic growth rate, from one run of `steps` years.

        A further tenth is run at each end and discarded. For a fixed order they are exact.
        """
        check_count("steps", steps, 10 * BATCHES)
        discarded, size = 0 if self._order else steps // 10, self._space.size
        length = len(self._order) if self._order else steps + 2 * discarded
        if length * size > MAX_ENTRIES:
            raise ModelError(
                f"{length:,} years of {size:,} states need more than {MAX_ENTRIES:,} numbers. Use "
                f"at most {MAX_ENTRIES // size * 5 // 6:,} steps, or fewer bins."
            )
        ends = np.full(size, 1 / size), np.ones(size)
        if self._order:
            ends = dominant(_Cycle([internals(model).kernel for model in self._order]))[1:3]
        years = [year for (year,) in itertools.islice(self._years(1, rng), length)]
        return StochasticElasticity([partial(_kernel_of, y) for y in years], ends, discarded)

    def project(self, start: Start, steps: int, *, runs: int = 200, rng: Seed = None) -> Fan:
        """Return the totals from one start in `runs` sequences of years (one, for an order)."""
        check_count("steps", steps)
        check_count("runs", runs, 1)
        runs = 1 if self._order else runs
        if runs * max(steps, self._space.size) > MAX_ENTRIES:
            raise ModelError(f"{runs:,} runs need more than {MAX_ENTRIES:,} numbers. Use fewer.")
        for model in self._models:
            if internals(model).depends_on_density:
                internals(model).life_cycle.check_unchanged()
        first = counts_of(start, self._space)
        totals = np.full((steps + 1, runs), first.sum())
        # A function may remember last year, so its runs are made one after another.
        together = 1 if callable(self._draw) else runs
        years = progress(self._years(together, rng), "Years", steps * runs // together)
        for begin in range(0, runs, together):
            states = np.tile(first, (together, 1))
            for time in range(1, steps + 1):
                totals[time, begin : begin + together] = self._advance(states, next(years))
        return Fan(pd.DataFrame(totals).rename_axis(index="time", columns="run"))

    def _advance(self, states: np.ndarray, years: Iterator[Year]) -> np.ndarray:
        """Take each run through its own year, and return the totals."""
        batches: dict[IPM, list[int]] = {}
        with np.errstate(over="ignore", invalid="ignore"):
            for run, model in enumerate(year() for year in years):
                if model in self._matrices:
                    batches.setdefault(model, []).append(run)
                else:
                    states[run] = next(
                        trajectory(internals(model).life_cycle, states[run], verified=True)
                    )
            for model, batch in batches.items():
                states[batch] = states[batch] @ self._matrices[model].T
            if not np.isfinite(totals := states.sum(axis=1)).all():
                raise ModelError("The population has outgrown 1e308. Project fewer steps.")
        return totals

    def __repr__(self) -> str:
        if self._draw is not None:
            return "<VaryingYears: parameters drawn afresh each year>"
        how = "in a fixed order" if self._order else "at random"
        return f"<VaryingYears: {len(self._models)} kinds of year, {how}>"

    def _years(self, runs: int, seed: Seed) -> Iterator[Iterator[Year]]:
        """For each year without end, what gives the model that each run meets."""
        rng, kinds = np.random.default_rng(seed), None
        fixed: list[Year] = [partial(self._models.__getitem__, i) for i in range(len(self._models))]
        series = ModelSeries()
        draws = parameter_draws(self._draw or {}, rng)
        for year in itertools.count():
            if self._draw is not None:
                yield (partial(self._built, series, next(draws)) for _ in range(runs))
            elif self._order:
                yield itertools.repeat(
                    partial(self._order.__getitem__, year % len(self._order)), runs
                )
            else:
                if self._markov is None or kinds is None:
                    kinds = rng.choice(len(fixed), runs, p=self._probabilities)
                else:
                    kinds = (rng.random(runs) >= self._markov.cumsum(axis=0)[:-1, kinds]).sum(
                        axis=0
                    )
                yield map(fixed.__getitem__, kinds.tolist())

    def _trial_parameters(self) -> Parameters:
        """Draw one year's parameters, to check that they suit the model function."""
        rng = np.random.default_rng(0)
        given = self._draw(rng) if callable(self._draw) else self._draw or {}
        if not isinstance(given, Mapping) or any(isinstance(v, list) for v in given.values()):
            raise ModelError(
                "draw must be, or return, a dict with a SciPy distribution or one value for "
                "each parameter. For a few kinds of year, give a list of models instead."
            )
        check_parameters(self._build, given)
        return next(parameter_draws(given, rng))

    def _built(self, series: ModelSeries, settings: Parameters) -> IPM:
        with series.building():
            return self._same_mesh(built_with(self._build, settings, lambda model: model))

    def _same_mesh(self, model: IPM) -> IPM:
        if not self._space.same_states(internals(model).space):
            raise ModelError("Every year's model must have the same traits, limits and bins.")
        return model


def _chain(given: ArrayLike, keys: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """A Markov chain's matrix, and how often each kind of year comes in the long run."""
    if isinstance(given, pd.DataFrame) and set(given.index) == set(given.columns) == set(keys):
        given = given.loc[keys, keys]
    chain, count = np.array(given, dtype=float), len(keys)
    if chain.shape != (count, count) or not (chain >= 0).all():
        raise ModelError(f"markov must be a {count} × {count} matrix of probabilities.")
    if not np.allclose(chain.sum(axis=0), 1, 0, 1e-9):
        turned = " Its rows do, so transpose it." * np.allclose(chain.sum(axis=1), 1)
        raise ModelError(
            "Each column of markov is this year's kind, and holds the chances of next year's, so "
            f"it must sum to 1.{turned}"
        )
    if np.linalg.matrix_rank(chain - np.eye(count), 1e-12) < count - 1:
        raise ModelError(
            "In this chain some kinds of year never lead to one another, so the long run depends "
            "on the first. Give each switch a small chance."
        )
    return chain, dense_eigen(chain).right


def _kernel_of(year: Year) -> Kernel:
    return internals(year()).kernel


class _Cycle:
    """The product of the kernels of a repeating order, each scaled so that none overflows."""

    def __init__(self, kernels: list[Kernel]) -> None:
        self.size, self.years = kernels[0].size, []
        state = np.ones(self.size) / self.size
        for kernel in kernels:
            state = kernel.forward(state)
            self.years.append((kernel, scale := state.sum() or 1))
            state /= scale

    def forward(self, state: np.ndarray) -> np.ndarray:
        return reduce(lambda n, year: year[0].forward(n) / year[1], self.years, state)

    def backward(self, values: np.ndarray) -> np.ndarray:
        return reduce(lambda v, year: year[0].backward(v) / year[1], self.years[::-1], values)

    def dense(self) -> np.ndarray:
        return reduce(np.matmul, (kernel.dense() / scale for kernel, scale in self.years[::-1]))

    def growth_rate(self) -> float:
        scale = np.exp(np.mean([np.log(scale) for _, scale in self.years]))
        return float(scale * dominant(self).value ** (1 / len(self.years)))
