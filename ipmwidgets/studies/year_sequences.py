"""Which year comes next. There is a class for each of the four ways to choose it.

IndependentYears   One of a few models, drawn without regard to last year.
MarkovYears        One of a few models, drawn with chances that depend on last year's model.
OrderedYears       A few models in a fixed order, which repeats.
DrawnYears         A new model each year, built from parameters that are drawn afresh.

Each has a method `years(runs, rng)`, for several runs that go on side by side. It yields one item
for each time step, without end, and that item has a `Year` for each run.
"""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.analysis.perron import dense_eigen
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.series import ModelSeries
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.draw_memory import DrawMemory
from ipmwidgets.studies.model_functions import Build, check_parameters, model_at
from ipmwidgets.studies.parameter_draws import Draw, Parameters, parameter_draws
from ipmwidgets.studies.shared_mesh import on_mesh
from ipmwidgets.support.wording import listed

# A year is a function that returns its model. Elasticities visit thousands of years twice, and this
# lets a drawn year keep only its parameters in between, and not a whole kernel.
Year = Callable[[], IPM]
# The model of each kind of year, by the user's key for it or by its position in the user's list.
Kinds = Mapping[Hashable, IPM]

# Up to this many states, one product with the written-out matrix is quicker than applying each
# transition's rate and distributions in turn. All the matrices together take at most 100 MB.
_MOST_STATES_FOR_A_MATRIX = 500
_MOST_ENTRIES_IN_MATRICES = 12_500_000
# Probabilities that should sum to 1 may miss it by this much, through rounding.
_ROUNDING = 1e-9
# In finding the rank of a matrix of probabilities, a singular value below this is taken to be 0.
_RANK_TOLERANCE = 1e-12


class _ListedYears:
    """What is common to sequences of a few models that the user has listed.

    Attributes
    ----------
    models
        The model of each kind of year.
    space
        The states, which they all share.
    matrices
        The iteration matrix of each model that is small and does not depend on density.
    """

    def __init__(self, kinds: Kinds) -> None:
        self.models = list(kinds.values())
        self.space = internals(self.models[0]).space
        self.matrices: dict[IPM, np.ndarray] = {}
        is_small = self.space.size <= _MOST_STATES_FOR_A_MATRIX
        is_small &= len(self.models) * self.space.size**2 <= _MOST_ENTRIES_IN_MATRICES
        for model in self.models:
            if is_small and not internals(model).depends_on_density:
                self.matrices[model] = model.matrix()


class IndependentYears(_ListedYears):
    """Each year's kind is drawn with the same `probabilities`. None means that they are equal."""

    def __init__(
        self, kinds: Kinds, probabilities: Sequence[float] | Mapping[Any, float] | None
    ) -> None:
        super().__init__(kinds)
        self.probabilities = None
        if probabilities is not None:
            self.probabilities = _checked_probabilities(probabilities, list(kinds))

    def years(self, runs: int, rng: np.random.Generator) -> Iterator[Iterable[Year]]:
        choices = [year_of(model) for model in self.models]
        while True:
            kinds = rng.choice(len(choices), runs, p=self.probabilities)
            yield [choices[kind] for kind in kinds.tolist()]


class MarkovYears(_ListedYears):
    """The kinds of year are a Markov chain: `chain[j, i]` is the chance of kind j after kind i."""

    def __init__(self, kinds: Kinds, markov: ArrayLike) -> None:
        super().__init__(kinds)
        self.chain = _checked_chain(markov, list(kinds))
        # How often each kind comes in the long run is the chain's dominant right eigenvector.
        self.stationary_distribution = dense_eigen(self.chain).right

    @property
    def memory_in_years(self) -> float:
        """The time in which the chain forgets: 1 / (1 − ρ), where ρ is its second eigenvalue."""
        real_parts = np.sort(np.linalg.eigvals(self.chain).real)
        return 1 / (1 - real_parts[-2]) if len(real_parts) > 1 else 1.0

    def years(self, runs: int, rng: np.random.Generator) -> Iterator[Iterable[Year]]:
        choices = [year_of(model) for model in self.models]
        # Each column's cumulative chances cut the interval from 0 to 1 into a piece for each kind.
        # The last of them is 1, which cuts nothing.
        cuts = self.chain.cumsum(axis=0)[:-1]
        kinds = rng.choice(len(choices), runs, p=self.stationary_distribution)
        while True:
            yield [choices[kind] for kind in kinds.tolist()]
            # A run's next kind is the number of cuts, in its present column, that its draw passes.
            draws = rng.random(runs)
            kinds = (draws >= cuts[:, kinds]).sum(axis=0)


class OrderedYears(_ListedYears):
    """The years come in a fixed order, which repeats. `order` has the model of each in turn."""

    def __init__(self, kinds: Kinds, order: Sequence[Hashable]) -> None:
        super().__init__(kinds)
        if len(order) == 0 or not set(order) <= set(kinds):
            raise ModelError(f"The order must be made of {listed(kinds)}.")
        self.order = [kinds[key] for key in order]

    def years(self, runs: int, rng: np.random.Generator) -> Iterator[Iterable[Year]]:
        for model in itertools.cycle(self.order):
            yield [year_of(model)] * runs


class DrawnYears:
    """Each year's model is built from parameters that are drawn afresh.

    It has the attributes of the other sequences, but `models` and `matrices` are empty, since no
    model is met twice. If the draws come from a function, `memory` says whether it remembers.
    """

    def __init__(self, build: Build, draw: Draw) -> None:
        self.build = build
        self.draw = draw or {}  # anything empty means that no parameter varies
        self.models: list[IPM] = []
        self.matrices: dict[IPM, np.ndarray] = {}
        self.memory = DrawMemory(draw) if callable(draw) else None
        # This one model is built with every check, so that a mistake shows at once.
        self.space = internals(model_at(build, self._trial_parameters())).space

    def years(self, runs: int, rng: np.random.Generator) -> Iterator[Iterable[Year]]:
        # A series remembers each distribution's last table on the mesh. A model that is built
        # within `series.building()` reuses any table whose inputs have not changed.
        series = ModelSeries()
        draws = parameter_draws(self.memory.for_new_run() if self.memory else self.draw, rng)
        while True:
            yield [partial(self._model, series, next(draws)) for _ in range(runs)]

    def _model(self, series: ModelSeries, parameters: Parameters) -> IPM:
        with series.building():
            return on_mesh(self.space, model_at(self.build, parameters))

    def _trial_parameters(self) -> Parameters:
        """Draw one year's parameters, and check that they suit the model function."""
        rng = np.random.default_rng(0)
        given = self.memory.for_new_run()(rng) if self.memory else self.draw
        # A list would be passed whole to every year, where the user surely meant a choice from it.
        if not isinstance(given, Mapping) or any(isinstance(each, list) for each in given.values()):
            raise ModelError(
                "draw must be, or return, a dict with a SciPy distribution or one value for "
                "each parameter. For a few kinds of year, give a list of models instead."
            )
        check_parameters(self.build, given)
        return next(parameter_draws(given, rng))


YearSequence = IndependentYears | MarkovYears | OrderedYears | DrawnYears


def one_run(sequence: YearSequence, length: int, rng: np.random.Generator) -> Iterator[Year]:
    """Yield the first `length` years of a single run."""
    for [year] in itertools.islice(sequence.years(runs=1, rng=rng), length):
        yield year


def year_of(model: IPM) -> Year:
    """Return the `Year` of a model that is already built."""
    return lambda: model


def _checked_probabilities(
    given: Sequence[float] | Mapping[Any, float], keys: list[Hashable]
) -> np.ndarray:
    """Return the probability of each kind of year, in the order of `keys`."""
    if isinstance(given, Mapping | pd.Series):
        given = [given.get(key, np.nan) for key in keys]  # a missing key fails the check below
    probabilities = np.array(given, dtype=float)
    is_valid = (
        probabilities.shape == (len(keys),)
        and (probabilities >= 0).all()
        and abs(probabilities.sum() - 1) <= _ROUNDING
    )
    if not is_valid:
        raise ModelError(f"Give {len(keys)} probabilities, from 0, that sum to 1.")
    return probabilities


def _checked_chain(given: ArrayLike, keys: list[Hashable]) -> np.ndarray:
    """Return a Markov chain's matrix, with its rows and columns in the order of `keys`."""
    if isinstance(given, pd.DataFrame) and set(given.index) == set(given.columns) == set(keys):
        given = given.loc[keys, keys]
    chain = np.array(given, dtype=float)
    count = len(keys)
    if chain.shape != (count, count) or not (chain >= 0).all():
        raise ModelError(f"markov must be a {count} × {count} matrix of probabilities.")

    if not np.allclose(chain.sum(axis=0), 1, rtol=0, atol=_ROUNDING):
        message = (
            "Each column of markov is this year's kind, and holds the chances of next year's, so "
            "it must sum to 1."
        )
        if np.allclose(chain.sum(axis=1), 1):
            message += " Its rows do, so transpose it."
        raise ModelError(message)

    # A stationary distribution p solves (chain − I)·p = 0. It is unique if the rank is count − 1.
    if np.linalg.matrix_rank(chain - np.eye(count), tol=_RANK_TOLERANCE) < count - 1:
        raise ModelError(
            "In this chain some kinds of year never lead to one another, so the long run depends "
            "on the first. Give each switch a small chance."
        )
    return chain
