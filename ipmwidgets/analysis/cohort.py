"""The lives of individuals that start together: age-specific results from a model of stages.

If n is the cohort's distribution at the start, Pᵃ·n is the share that is alive in each state at age
a, and N·n is the sum of that over all ages (see fundamental_matrix.py). Age 0 is the first census
at which the cohort is counted, and eviction (growing or shrinking past a limit of the mesh) counts
as death. P is the kernel of survival and growth, and N = (I − P)⁻¹ is its fundamental matrix.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.extinction import lineage_survival
from ipmwidgets.analysis.fundamental_matrix import FundamentalMatrix
from ipmwidgets.analysis.life_history import Lifetime, lost_at_limits
from ipmwidgets.analysis.marginals import margin
from ipmwidgets.analysis.offspring import Offspring
from ipmwidgets.analysis.passage_times import Waiting, survivors_by_age
from ipmwidgets.analysis.projection import check_count
from ipmwidgets.analysis.states import Population
from ipmwidgets.analysis.step_outcomes import StepOutcomes
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.matrices import CLASS
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.wording import listed

# A mesh point that should equal a size that the user typed may miss it by this much.
_ROUNDING = 1e-9

StageName = str | int  # the classes of a matrix may be numbered


class Cohort(Summary):
    """What becomes of one individual, drawn from a starting population. See `IPM.cohort`.

    Age 0 is its first census, and eviction counts as death.

    Attributes
    ----------
    start, at_death
        The distribution of its state at the first census, and at its last census alive.
    censuses
        The number of censuses that it can expect to spend in each state.
    life_table
        Survivorship, mortality, offspring and mean sizes, by age.
    lifespan
        The number of censuses at which it is alive.
    offspring
        The number of offspring in its whole life.
    evicted
        The probability that its life ends in eviction.

    Examples
    --------
    >>> life = ipm.species.platte_thistle().cohort()
    >>> life.life_table["survivorship"].head(4).round(3).to_list()
    [1.0, 0.502, 0.292, 0.161]
    """

    def __init__(
        self,
        life_cycle: LifeCycle,
        lifetime: Lifetime,
        start: np.ndarray,
        notes: Callable[[], list[str]],
    ) -> None:
        """`life_cycle` is the model's description, and `lifetime` has its P, F and N = (I − P)⁻¹.

        There P is called `survival`: its `forward(n)` is P·n, and its `backward(v)` is Pᵀ·v.
        `notes` gives any remarks on eviction, for the summary.
        """
        if not start.sum() > 0:
            raise ModelError("This cohort has nobody in it. Start it with some individuals.")
        lifetime.require_finite()  # an error if some individuals never die
        self._life_cycle = life_cycle
        self._lifetime = lifetime
        self._space = life_cycle.space
        self._start = start / start.sum()
        self._notes = notes  # a function, since the notes are slow to make and seldom shown

        # The column sums of P are the share still on the mesh after a step. The mesh's error can
        # take a sum above 1, and `_mortality` is then 0 rather than negative.
        self._column_sums = lifetime.survival.backward(np.ones(lifetime.size))
        self._mortality = (1 - self._column_sums).clip(0)

    @property
    def start(self) -> Population:
        """The cohort at age 0, as proportions."""
        return Population(self._space, self._start)

    @cached_property
    def censuses(self) -> Population:
        """The number of censuses that one individual can expect to spend in each state."""
        return Population(self._space, self._lifetime.fundamental.forward(self._start).clip(0))

    @property
    def life_table(self) -> pd.DataFrame:
        """By age: the share alive, and their mortality, offspring per head and mean sizes."""
        return self._life_table.copy()

    def by(self, trait: str | None = None) -> pd.DataFrame:
        """Return the share of the cohort that is alive at each age, in each bin of a trait.

        Parameters
        ----------
        trait
            A trait's name, or "stage". By default it is the first continuous trait.

        Returns
        -------
        pandas.DataFrame
            A row for each age, and a column for each bin or stage.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix(survival=[[0, 0], [0.5, 0]], reproduction=[[0, 3], [0, 0]])
        >>> model.cohort().by("class").to_numpy().tolist()
        [[1.0, 0.0], [0.0, 0.5]]
        """
        if trait != "stage":
            trait = self._space.trait_name(trait)  # checks the name; None gives the default
        by_age = survivors_by_age(self._lifetime.survival, self._start)
        rows = [margin(self._space, survivors, trait) for survivors in by_age]
        return pd.DataFrame(rows).rename_axis("age")

    @cached_property
    def lifespan(self) -> Waiting:
        """The number of censuses at which an individual is alive, counting its first census."""
        # This is not clipped at 0, so that the probabilities of all lifespans sum to exactly 1.
        mortality = 1 - self._column_sums
        fundamental = self._lifetime.fundamental
        return Waiting(
            "lifespan", fundamental, self._start, mortality, first_time=1, is_certain=True
        )

    @property
    def at_death(self) -> Population:
        """The cohort's states at the last census alive, as proportions."""
        return Population(self._space, np.asarray(self.censuses) * self._mortality)

    @property
    def evicted(self) -> float:
        """The share of the cohort whose life ends because it survives, but lands off the mesh."""
        survival = self._lifetime.survival
        on_the_mesh = 1 - self._mortality
        # `per_state()` is the survival rate in each state, which includes those who are evicted.
        missing = survival.per_state() - on_the_mesh
        # Where nobody can pass a limit, survivors go missing for other reasons, such as old age.
        can_pass_a_limit = lost_at_limits(survival) > 0
        evicted_per_census = np.where(can_pass_a_limit, missing, 0)
        return max(float(np.asarray(self.censuses) @ evicted_per_census), 0.0)

    def passage(
        self, stage: StageName | Iterable[StageName] | None = None, **at_least: float
    ) -> Waiting:
        """Return the chance of reaching a stage or a size, and the time that it takes.

        With several conditions, the wait lasts until all of them hold at one census.

        Parameters
        ----------
        stage
            The stage to reach, or a list of stages of which any will do. For a matrix model these
            are classes.
        **at_least
            The value to reach, by the trait's name. ``size=2.5`` waits for the first census in a
            bin whose middle is at least 2.5.

        Returns
        -------
        Waiting
            The `chance` of arriving, and the `mean`, `variance` and `distribution` of the age on
            arrival among those who do.

        Examples
        --------
        >>> wait = ipm.species.platte_thistle().cohort().passage(size=2.5)
        >>> round(wait.chance, 3), round(wait.mean, 2)
        (0.093, 3.12)
        """
        wanted = _as_list(stage)
        # A model made from a matrix has a single trait, `CLASS`, whose bins are its classes.
        if CLASS in self._space.traits:
            is_target = _target_classes(self._space, wanted, at_least)
        else:
            is_target = _target_states(self._space, wanted, at_least)
        # Individuals are followed no further once they arrive, so only a first arrival counts.
        # `scaled` multiplies each column of P by a weight, which is 0 for the target states.
        until_arrival = self._lifetime.survival.scaled(1 - is_target)
        # The last argument is the chance that the wait ends in each state, which is 1 in a target.
        return Waiting("passage time", FundamentalMatrix(until_arrival), self._start, is_target)

    @cached_property
    def offspring(self) -> Offspring:
        """The number of offspring in a life: its mean and variance, and the chance of none."""
        return Offspring(self._step_outcomes, self._lifetime, self._start)

    def extinction_risk(self, founders: int = 1) -> float:
        """Return the probability that some founders and their descendants all die out by chance.

        This is the risk from demographic stochasticity alone. It supposes that years are all alike
        and that there is no crowding, and it rests on `offspring.assumptions`.

        Parameters
        ----------
        founders
            The number of individuals at the start, each drawn from the cohort's `start`.

        Returns
        -------
        float
            The probability that a time comes when none is left. It is 1 if R0 is 1 or less.

        Examples
        --------
        >>> life = ipm.species.platte_thistle().cohort()
        >>> round(life.extinction_risk(), 2), round(life.extinction_risk(founders=20), 2)
        (0.89, 0.09)
        """
        check_count("founders", founders)  # an error unless it is a whole number, 0 or more
        return (1 - self._lineage_survival) ** founders  # the lineages are independent

    @cached_property
    def _step_outcomes(self) -> StepOutcomes:
        return StepOutcomes(self._life_cycle, self._lifetime)

    @cached_property
    def _lineage_survival(self) -> float:
        return lineage_survival(self._step_outcomes, self._lifetime, self._start)

    @cached_property
    def _life_table(self) -> pd.DataFrame:
        space = self._space
        ones = np.ones(space.size)

        # What one individual in each state adds to each total.
        per_head = {
            "alive": ones,
            "deaths": self._mortality,
            "offspring": self._lifetime.reproduction.backward(ones),
        }
        for name in space.bounded_traits:
            value = np.zeros(space.size)
            has_trait = np.zeros(space.size)
            for stage in space.stages_with(name):
                # `view` is this stage's part of a vector, with an axis for each trait, and `along`
                # lays the mesh points along the axis of this trait.
                stage.view(value)[...] = stage.along(name, space.points(name))
                stage.view(has_trait)[...] = 1
            per_head[f"sum of {name}"] = value
            per_head[f"alive with {name}"] = has_trait

        weights = np.array(list(per_head.values()))  # shape (totals, states)
        by_age = survivors_by_age(self._lifetime.survival, self._start)
        totals = pd.DataFrame([weights.dot(alive) for alive in by_age], columns=list(per_head))

        table = {
            "survivorship": totals["alive"],
            "mortality": totals["deaths"] / totals["alive"],
            "offspring": totals["offspring"] / totals["alive"],
        }
        for name in space.bounded_traits:
            table[f"mean {name}"] = totals[f"sum of {name}"] / totals[f"alive with {name}"]
        return pd.DataFrame(table).rename_axis("age")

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


def _as_list(stage: StageName | Iterable[StageName] | None) -> list[StageName]:
    """Return the stages that were named, whether that was none, one or several."""
    if stage is None:
        return []
    if isinstance(stage, str) or not isinstance(stage, Iterable):
        return [stage]
    names = list(stage)
    if not names:
        raise ModelError("The list of stages to reach is empty. Name at least one.")
    return names


def _target_classes(
    space: StateSpace, wanted: list[StageName], at_least: Mapping[str, float]
) -> np.ndarray:
    """Return 1 for the wanted classes of a matrix model, and 0 for the other classes."""
    classes = list(space.index(CLASS))
    if at_least or not wanted or any(name not in classes for name in wanted):
        raise ModelError(f"Give stage= one of the classes {listed(classes)}, or a list of them.")
    return np.array([name in wanted for name in classes], dtype=float)


def _target_states(
    space: StateSpace, wanted: list[StageName], at_least: Mapping[str, float]
) -> np.ndarray:
    """Return 1 for each state that meets all the conditions of a passage, and 0 for the others."""
    if not wanted and not at_least:
        raise ModelError('Say what to reach, as in passage(size=2.5) or passage(stage="adult").')
    for name, least in at_least.items():
        largest = space.points(space.trait_name(name))[-1]
        # The test is written with `not` so that NaN is refused too.
        if not is_number(least) or not least <= largest + _ROUNDING:
            raise ModelError(
                f"{name} = {least!r} cannot be reached: the last bin is at {largest:.4g}. Ask "
                "for less, or widen the limit."
            )
    stages = space.stages_with(*at_least)
    if wanted:
        if space.declared_stages is None and is_number(wanted[0]):
            raise ModelError(f"The model has no stages. Name a trait: passage(size={wanted[0]}).")
        stages = [space.stage(str(name)) for name in wanted]
        for stage in stages:
            if not set(at_least) <= set(stage.traits):
                raise ModelError(
                    f"The stage {stage.name!r} does not have the traits {listed(at_least)}. Leave "
                    "out the stage, or the traits."
                )
    if not stages:
        raise ModelError(f"No stage asked for has the traits {listed(at_least)}.")

    is_target = np.zeros(space.size)
    for stage in stages:
        meets_all = np.ones(stage.shape, bool)
        for name, least in at_least.items():
            meets_all &= stage.along(name, space.points(name) >= least - _ROUNDING)
        stage.view(is_target)[...] = meets_all
    return is_target
