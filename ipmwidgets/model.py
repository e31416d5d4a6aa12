"""IPM: a life cycle, and the questions that can be asked of it.

The methods here check their arguments, and leave nearly all of the mathematics to other files.
kernel/ turns the user's description into a kernel, and analysis/ has a file for each question.

Each model holds an `Internals` (analysis/internals.py), which computes a result when it is first
needed and then keeps it. These are the results that are used most here:

eigen                      λ, w and v, as its `value`, `right` and `left`.
eigen_for_structure()      The same, with a warning if a population need not approach w.
eigen_for_sensitivities()  The same, but an error if λ is repeated, and so has no derivative.
lifetime                   Life expectancy, and `generation`: R0 as its `value`, and the mixture of
                           newborns as its `right`.
checked_lifetime           The same, with a warning if eviction cuts lives far short.

A *density* is a weighted total of the population, on which rates may depend. A model is *linear* if
no rate or distribution depends on a density.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.analysis import convergence, eigen, starting_populations
from ipmwidgets.analysis.cohort import Cohort
from ipmwidgets.analysis.equilibrium import Equilibrium
from ipmwidgets.analysis.eviction import Eviction
from ipmwidgets.analysis.internals import Internals
from ipmwidgets.analysis.perturbation import Elasticity, Sensitivity, kernel_surface
from ipmwidgets.analysis.projection import Projection, check_count, project
from ipmwidgets.analysis.states import Population, Start, StateValues, counts_of
from ipmwidgets.analysis.summary import summarise
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel import matrices
from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.series import current_series
from ipmwidgets.kernel.snapshots import Copies, snapshot
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Trait, with_settings
from ipmwidgets.kernel.transitions import Transition
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.hints import Weight
from ipmwidgets.support.wording import listed


class IPM(Summary):
    """An integral projection model. It cannot be changed; results are computed once, on demand.

    Parameters
    ----------
    traits
        Each trait by name: a `Continuous`, an `Integer` or an `Age`.
    transitions
        Each transition by name: a `Survival` or a `Reproduction`.
    stages
        The traits of each stage, such as ``{"plant": ["size"], "seed": []}``.
    densities
        Weighted totals that any function may take as an argument. A weight is a number (1 counts
        heads), a function of traits, or a dict of these by stage.

    Examples
    --------
    Everyone has a survival of 0.8 and 0.3 offspring, whatever their size, so λ is the sum:

    >>> grow = ipm.Survival(0.8, size=lambda size: norm(2 + 0.6 * size, 0.5))
    >>> breed = ipm.Reproduction(0.3, size=norm(2, 0.3))
    >>> model = ipm.IPM({"size": ipm.Continuous(0, 10)}, {"growth": grow, "births": breed})
    >>> round(model.growth_rate, 3)
    1.1
    """

    _internals: Internals

    def __init__(
        self,
        traits: Mapping[str, Trait],
        transitions: Mapping[str, Transition],
        *,
        stages: Mapping[str, Sequence[str]] | None = None,
        densities: Mapping[str, Weight] | None = None,
    ) -> None:
        densities = densities or {}
        are_dicts = isinstance(transitions, Mapping) and isinstance(densities, Mapping)
        # A snapshot is a copy of a function with the present values of the variables that it reads,
        # so that assigning to them later cannot change this model. Snapshots are skipped for a
        # series of throwaway models, one for each random year (kernel/series.py), and for arguments
        # that are not dicts, which LifeCycle refuses below.
        series = current_series()
        if are_dicts and series is None:
            copies: Copies = {}
            transitions = {name: snapshot(each, copies) for name, each in transitions.items()}
            densities = {name: snapshot(weight, copies) for name, weight in densities.items()}
        space = StateSpace(traits, stages) if series is None else series.space(traits, stages)
        life_cycle = LifeCycle(space, transitions, densities, held_densities={})
        object.__setattr__(self, "_internals", Internals.checked(life_cycle))

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike | None = None,
        *,
        survival: ArrayLike | None = None,
        reproduction: ArrayLike | None = None,
        classes: Sequence[str | int] | None = None,
    ) -> "IPM":
        """Make a model of an ordinary projection matrix.

        Parameters
        ----------
        matrix
            The whole matrix. Columns are the class now, and rows the class next. To take it from
            another model, use `matrix`. The numbers of `kernel` lack the bin widths, and as a plain
            array they give a wrong λ with no error.
        survival, reproduction
            Instead, its two parts P and F. R0 and the other lifetime results need these.
        classes
            The names of the classes, which are otherwise numbered from 1.

        Returns
        -------
        IPM
            A model with the one trait "class".

        Examples
        --------
        >>> round(ipm.IPM.from_matrix([[0, 8], [0.5, 0]]).growth_rate, 3)
        2.0
        """
        given = {"matrix": matrix, "survival": survival, "reproduction": reproduction}
        traits, transitions = matrices.describe(given, classes)
        return cls(traits, transitions)

    # The description

    @property
    def traits(self) -> Mapping[str, Trait]:
        """The traits, by name."""
        return MappingProxyType(self._internals.space.traits)

    @property
    def transitions(self) -> Mapping[str, Transition]:
        """The transitions, by name."""
        return MappingProxyType(self._internals.life_cycle.transitions)

    @property
    def stages(self) -> Mapping[str, Sequence[str]] | None:
        """The traits of each stage, or None if the model has no stages."""
        stages = self._internals.space.declared_stages
        return None if stages is None else MappingProxyType(stages)

    @property
    def densities(self) -> Mapping[str, Weight]:
        """The weight of each declared density."""
        return MappingProxyType(self._internals.life_cycle.densities)

    def replace_trait(self, trait: str | None = None, /, **changes: float | str | None) -> "IPM":
        """Return the same life cycle with some of a trait's settings changed.

        Parameters
        ----------
        trait
            The trait's name. By default it is the first continuous one.
        **changes
            New values for any of its arguments, such as `upper`, `n` or `eviction`.

        Returns
        -------
        IPM
            A new model. This one stays as it is.

        Examples
        --------
        >>> wider = ipm.species.platte_thistle().replace_trait("size", upper=5.5, n=150)
        >>> wider.traits["size"].upper
        5.5
        """
        space = self._internals.space
        name = space.trait_name(trait)  # checks the name, or picks the default trait
        settings = [field.name for field in fields(space.traits[name])]
        if not set(changes) <= set(settings):
            raise ModelError(f"{name} has the settings {listed(settings)}, not {listed(changes)}.")

        traits = dict(space.traits)
        traits[name] = with_settings(traits[name], changes)
        new_space = StateSpace(traits, space.declared_stages)
        return model_of(self._internals.life_cycle.with_space(new_space))

    def at(self, **densities: float) -> "IPM":
        """Return the linear model whose rates are frozen at these densities.

        Parameters
        ----------
        **densities
            A value for each density on which the model depends, by its name.

        Returns
        -------
        IPM
            A model with no density dependence, which has a growth rate.

        Examples
        --------
        >>> crowded = ipm.species.platte_thistle(density_dependent=True)
        >>> round(crowded.at(seeds=1000).growth_rate, 3)
        1.474
        """
        life_cycle = self._internals.life_cycle
        if densities and not life_cycle.densities:
            raise ModelError("This model declares no densities, so it is linear already.")
        # Any declared density may be given, but only the active ones, which a rate or a
        # distribution reads, must be.
        missing = set(life_cycle.active_densities) - set(densities)
        unknown = set(densities) - set(life_cycle.densities)
        if missing or unknown:
            raise ModelError(
                "at() needs a value for each density of the model "
                f"({listed(life_cycle.densities)}), and got {listed(densities) or 'none'}."
            )
        for name, value in densities.items():
            if not is_number(value) or not 0 <= value < np.inf:
                raise ModelError(f"The density {name} must be a number from 0, not {value!r}.")
        return model_of(life_cycle.at_densities(densities))

    # Growth and structure

    @property
    def growth_rate(self) -> float:
        """λ: the factor by which the population multiplies at each step, in the long run.

        This is the asymptotic growth rate, the dominant eigenvalue of the kernel.

        Examples
        --------
        >>> round(ipm.species.platte_thistle().growth_rate, 4)
        1.3097
        """
        return self._internals.eigen.value

    @cached_property
    def stable_distribution(self) -> Population:
        """w: the proportion of the population in each state, in the long run.

        Examples
        --------
        >>> stable = ipm.species.platte_thistle().stable_distribution
        >>> round(stable.mean("size"), 2)
        1.1
        """
        stable = self._internals.eigen_for_structure().right
        return Population(self._internals.space, stable, is_stable=True)

    @cached_property
    def reproductive_value(self) -> StateValues:
        """v: an individual's worth to future growth. It averages 1 in the stable population.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]], classes=["young", "old"])
        >>> model.reproductive_value.by("class").round(3).to_dict()
        {'young': 0.833, 'old': 1.667}
        """
        dominant = self._internals.eigen_for_structure()
        space = self._internals.space
        return StateValues(space, dominant.left, "reproductive value", stable=dominant.right)

    @cached_property
    def damping_ratio(self) -> float:
        """λ / |λ₂|: the larger it is, the sooner the structure forgets its start.

        λ₂ is the eigenvalue with the second largest modulus.

        Examples
        --------
        >>> round(ipm.IPM.from_matrix([[1, 4], [0.5, 0]]).damping_ratio, 3)
        2.0
        """
        # If the structure cycles, or λ is repeated, another eigenvalue has the same modulus as λ.
        if not self._internals.pattern.settles:
            return 1.0
        eigenvalues = self.spectrum(2)
        if len(eigenvalues) < 2 or eigenvalues[1] == 0:
            return np.inf
        return float(self.growth_rate / abs(eigenvalues[1]))

    def spectrum(self, count: int = 10) -> np.ndarray:
        """Return the kernel's eigenvalues of largest modulus.

        Parameters
        ----------
        count
            How many to find. A model has only as many as it has states.

        Returns
        -------
        numpy.ndarray
            The eigenvalues as complex numbers, largest first.

        Examples
        --------
        >>> ipm.IPM.from_matrix([[1, 4], [0.5, 0]]).spectrum().real.round(3)
        array([ 2., -1.])
        """
        check_count("count", count, least=1)
        kernel = self._internals.kernel
        if self.growth_rate == 0:
            return np.zeros(min(count, kernel.size), complex)
        return eigen.spectrum(kernel, count)

    def stable_growth(self) -> convergence.StableGrowth:
        """Say whether every starting population approaches one structure.

        Returns
        -------
        StableGrowth
            It has whether that `holds`, the `period` of any cycle, and the `reason` in words.

        Examples
        --------
        A strict biennial's two cohorts never mix:

        >>> answer = ipm.IPM.from_matrix([[0, 8], [0.5, 0]]).stable_growth()
        >>> answer.holds, answer.period
        (False, 2)
        """
        return convergence.stable_growth(self._internals.kernel, self._internals.eigen)

    # Lifetimes

    @property
    def net_reproductive_rate(self) -> float:
        """R0: the factor by which the population multiplies in a generation.

        This is the dominant eigenvalue of F (I − P)⁻¹.

        Examples
        --------
        >>> round(ipm.species.platte_thistle().net_reproductive_rate, 2)
        2.9
        """
        return self._internals.checked_lifetime.generation.value

    @cached_property
    def life_expectancy(self) -> StateValues:
        """The number of censuses at which an individual can expect to be alive.

        The present census counts as one of them.

        Examples
        --------
        With a survival of 0.75, that is 1 / (1 − 0.75):

        >>> model = ipm.IPM.from_matrix(survival=[[0.75]], reproduction=[[0.3]])
        >>> model.life_expectancy.by("class").to_list()
        [4.0]
        """
        return StateValues(
            self._internals.space,
            self._internals.checked_lifetime.expectancy,
            "life expectancy",
            stable=self._internals.eigen.right,
            notes=self._internals.lifetime_notes,
        )

    def generation_time(self, definition: str = "growth") -> float:
        """Return the generation time, by one of three definitions.

        Parameters
        ----------
        definition
            "growth" is ln R0 / ln λ, the time in which the population multiplies by R0. "cohort" is
            the mean time from the birth of a cohort to the births of its offspring. "parents" is
            the mean time from a parent's own birth to its offspring's, over the births in a stable
            population.

        Returns
        -------
        float
            The time, in steps of the model.

        Examples
        --------
        >>> round(ipm.species.platte_thistle().generation_time("cohort"), 2)
        4.25
        """
        return self._internals.checked_lifetime.generation_time(self._internals.eigen, definition)

    def mean_at_reproduction(self, weight: Weight | None = None) -> pd.Series:
        """Return the mean of each trait at reproduction, over the life of a cohort.

        Parameters
        ----------
        weight
            How much an individual counts, as a function of traits. By default each parent counts
            once for every offspring. To count each flowering plant once, give the probability of
            flowering.

        Returns
        -------
        pandas.Series
            The mean of each trait, by name.

        Examples
        --------
        >>> ipm.species.platte_thistle().mean_at_reproduction().round(2).to_dict()
        {'size': 2.76}
        """
        weights = None
        if weight is not None:
            weights = self._internals.life_cycle.weight_by_state(weight, subject="The weight")
        return self._internals.checked_lifetime.mean_at_reproduction(weights)

    @property
    def newborns(self) -> Population:
        """The states of newborns, as proportions: the mixture that each generation passes on.

        Examples
        --------
        >>> round(ipm.species.platte_thistle().newborns.mean("size"), 2)
        0.75
        """
        lifetime = self._internals.lifetime
        lifetime.require_newborns()
        return Population(self._internals.space, lifetime.generation.right)

    def cohort(self, start: Start | None = None) -> Cohort:
        """Follow one individual through its life.

        Parameters
        ----------
        start
            A population from which the individual is drawn. By default it is a newborn.

        Returns
        -------
        Cohort
            It has the `life_table`, the `lifespan`, the lifetime's `offspring`, and more.

        Examples
        --------
        A seedling's mean lifespan, and the probability that it ever reaches size 2.5:

        >>> life = ipm.species.platte_thistle().cohort()
        >>> round(life.lifespan.mean, 2), round(life.passage(size=2.5).chance, 3)
        (2.11, 0.093)
        """
        workings = self._internals
        if start is None:
            if workings.lifetime.generation.value == 0:
                raise ModelError(
                    "R0 is 0, so this model has no typical newborn. Give the cohort a start, such "
                    "as model.population(1, size=...)."
                )
            start = self.newborns
        counts = counts_of(start, workings.space)
        return Cohort(
            workings.life_cycle, workings.checked_lifetime, counts, workings.lifetime_notes
        )

    # The kernel, and how λ responds to it

    def sensitivity(self, transition: str | None = None) -> Sensitivity:
        """Return the sensitivity of λ: how much it changes when something is added to the kernel.

        Parameters
        ----------
        transition
            The name of one transition, or "P" for all survival, or "F" for all reproduction. By
            default it is the whole kernel.

        Returns
        -------
        Sensitivity
            Its `surface()` is v(y) w(x) / ⟨v, w⟩, and `by(...)` gives totals.

        Examples
        --------
        A transition's total is the change in λ per unit added to its rate, for every individual. So
        adding 0.01 to the rate of "growth" at every size adds about 0.0186 to λ:

        >>> ipm.species.platte_thistle().sensitivity().by("transition").round(2).to_dict()
        {'growth': 1.86, 'seedlings': 0.45}
        """
        part = self._internals.kernel.part(transition)
        return Sensitivity(part, self._internals.eigen_for_sensitivities(), transition)

    def elasticity(self, transition: str | None = None) -> Elasticity:
        """Return the elasticity of λ: its proportional response to a proportional change.

        Parameters
        ----------
        transition
            The name of one transition, or "P" for all survival, or "F" for all reproduction. By
            default it is the whole kernel, whose elasticities sum to 1.

        Returns
        -------
        Elasticity
            Its `surface()` is K(y, x) / λ times the sensitivity, and `by(...)` gives totals.

        Examples
        --------
        >>> ipm.species.platte_thistle().elasticity().by("transition").round(2).to_dict()
        {'growth': 0.73, 'seedlings': 0.27}
        """
        part = self._internals.kernel.part(transition)
        return Elasticity(part, self._internals.eigen_for_sensitivities(), transition)

    def kernel(self, transition: str | None = None, *, trait: str | None = None) -> pd.DataFrame:
        """Return the kernel K(y, x) along one trait, as a table to look at or to plot.

        Its entries are per unit of y, so it is not the matrix that moves a population on, and its
        eigenvalue is not λ. For that, use `matrix`. In particular, do not pass its numbers to
        `from_matrix`, which cannot tell ``kernel().to_numpy()`` from a projection matrix, and would
        give a wrong λ with no error.

        Parameters
        ----------
        transition
            The name of one transition, or "P" or "F". By default it is the whole kernel.
        trait
            By default the first continuous one. Other traits are averaged as they occur in the
            stable population. Moves to or from a stage without this trait are left out.

        Returns
        -------
        pandas.DataFrame
            The present value x is in the columns, and the next value y in the rows.

        Examples
        --------
        >>> ipm.species.platte_thistle(n=50).kernel("growth").shape
        (50, 50)
        """
        part = self._internals.kernel.part(transition)
        space = self._internals.space
        trait = space.trait_name(trait)  # checks the name, or picks the default trait
        if space.size == space.traits[trait].n:
            weights = np.ones(space.size)  # there is nothing to average over, so w is not needed
        else:
            weights = self._internals.eigen.right
        return kernel_surface(part, weights, trait, transition)

    def matrix(self, transition: str | None = None) -> np.ndarray:
        """Return the iteration matrix, which takes one census's counts to the next's.

        Parameters
        ----------
        transition
            The name of one transition, or "P" or "F". By default it is the whole matrix.

        Returns
        -------
        numpy.ndarray
            Columns are the state now, and rows the state next. Stages come in the order declared,
            and within a stage the last trait changes fastest.

        Examples
        --------
        >>> import numpy as np
        >>> matrix = ipm.species.platte_thistle().matrix()
        >>> print(np.linalg.eigvals(matrix).real.max().round(4))
        1.3097
        """
        return self._internals.kernel.part(transition).dense()

    def eviction(self, trait: str | None = None) -> Eviction:
        """Report who is lost because their next size lies outside the limits.

        A model that depends on density is taken at its equilibrium.

        Parameters
        ----------
        trait
            The trait along which the report's tables run. By default it is the first continuous
            trait or count whose value changes in survivors.

        Returns
        -------
        Eviction
            It says whether the loss `matters`, what it takes from λ (`d_lambda`), and has `advice`.

        Examples
        --------
        >>> report = ipm.species.platte_thistle().eviction()
        >>> report.matters, round(report.d_lambda, 3)
        (True, 0.014)
        """
        return self._internals.eviction(trait)

    # Populations through time

    def population(
        self,
        total: float | None = None,
        *,
        stage: str | None = None,
        **traits: ArrayLike | SciPyDistribution,
    ) -> Population:
        """Make a population to start a projection from.

        Parameters
        ----------
        total
            The number of individuals. If they were measured, it is by default as many as there are.
        stage
            Their stage, if the traits that are given do not settle it.
        **traits
            For each trait, a number (everyone is in the nearest bin) or a distribution (which is
            cut off at the limits). Or a list, with the measurement of each individual. A trait
            that is not given is as it is in newborns.

        Returns
        -------
        Population
            Populations can be added together, and multiplied by a number.

        Examples
        --------
        >>> thistle = ipm.species.platte_thistle()
        >>> start = thistle.population(90) + thistle.population(10, size=norm(2.5, 0.2))
        >>> round(start.total)
        100
        >>> thistle.population(size=[0.8, 1.9, 2.6]).total
        3.0
        """
        return starting_populations.population(self._internals.life_cycle, total, stage, traits)

    def project(self, start: Start, steps: int) -> Projection:
        """Project a population forward in time.

        Parameters
        ----------
        start
            A population, or a list with the count in each state.
        steps
            How many steps to take.

        Returns
        -------
        Projection
            It has the `totals` through time, and ``projection[t]`` is the population at census t.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]])
        >>> model.project([10, 0], steps=3).totals.round(1).to_list()
        [10.0, 15.0, 35.0, 65.0]
        """
        counts = counts_of(start, self._internals.space)
        return project(self._internals.life_cycle, counts, steps)

    def equilibrium(self) -> Equilibrium:
        """Find where a density-dependent population can stay, and whether it returns there.

        Returns
        -------
        Equilibrium
            It has the `population`, its `total` and `densities`, and whether it is `stable`.

        Examples
        --------
        >>> found = ipm.species.platte_thistle(density_dependent=True).equilibrium()
        >>> round(found.total), found.stable
        (4436, True)
        """
        found = self._internals.equilibrium
        # Reading `linear` builds the model with its rates frozen at the equilibrium. That model is
        # not needed here, but building it warns the user if the mesh is too coarse at that density.
        with suppress(ModelError):  # the rates of an extinct population may be undefined
            _ = self._internals.linear
        return replace(found, densities=dict(found.densities))  # a copy, which the user may change

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Build a new one with other parameters.")

    def _state(self) -> dict[str, object]:
        """Return the attributes to pickle, which leave out the cached properties.

        `Internals` drops its own results when it is pickled, so only the life cycle is stored.
        """
        return {"_internals": self._internals}

    def _summary(self) -> Report:
        return summarise(self._internals)

    @cached_property
    def _linear_model(self) -> "IPM":
        return _model_with_internals(self._internals.linear)


# The rest of the library reaches a model's private attributes only through these three functions.


def internals(model: IPM) -> Internals:
    """Return a model's life cycle, kernel and eigenvectors, among other things."""
    return model._internals


def linear_model(model: IPM) -> IPM:
    """Return the model itself if it is linear, and otherwise the model frozen at its equilibrium.

    If the population cannot persist, the rates are frozen at densities near 0 instead.
    """
    if model._internals.depends_on_density:
        return model._linear_model
    return model


def model_of(life_cycle: LifeCycle) -> IPM:
    """Return the model of a life cycle, such as a variant of another model's."""
    return _model_with_internals(Internals.checked(life_cycle))


def _model_with_internals(workings: Internals) -> IPM:
    model = object.__new__(IPM)  # IPM() itself starts from a user's description
    object.__setattr__(model, "_internals", workings)
    return model
