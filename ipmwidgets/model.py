"""IPM: a life cycle, and the questions that can be asked of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.analysis import convergence, eigen, starts
from ipmwidgets.analysis.cohort import Cohort
from ipmwidgets.analysis.equilibrium import RARE, Equilibrium, equilibrium
from ipmwidgets.analysis.eviction import GROSS, Eviction
from ipmwidgets.analysis.life_history import Lifetime
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.analysis.perturbation import Elasticity, Sensitivity, kernel_surface
from ipmwidgets.analysis.projection import Projection, check_count, project
from ipmwidgets.analysis.states import Population, Start, StateValues, counts_of
from ipmwidgets.errors import MeshWarning, ModelError, warn
from ipmwidgets.kernel import matrices
from ipmwidgets.kernel.discretise import LifeCycle
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.snapshots import snapshot
from ipmwidgets.kernel.space import Space
from ipmwidgets.kernel.traits import Age, Continuous, Sized, Trait
from ipmwidgets.kernel.transitions import Survival, Transition
from ipmwidgets.kernel.watch import FLEETING
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.hints import Weight
from ipmwidgets.support.wording import listed

_SIZES_STAY = (
    "Nobody changes {0}, because no Survival gives a distribution for it. Write "
    'ipm.Survival(rate, {0}=...), or {0}="inherit" if that is meant.'
)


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
    >>> grow = ipm.Survival(0.8, size=lambda size: norm(2 + 0.6 * size, 0.5))
    >>> breed = ipm.Reproduction(0.3, size=norm(2, 0.3))
    >>> model = ipm.IPM({"size": ipm.Continuous(0, 10)}, {"growth": grow, "births": breed})
    >>> round(model.growth_rate, 3)
    1.1
    """

    _cycle: LifeCycle

    def __init__(
        self,
        traits: Mapping[str, Trait],
        transitions: Mapping[str, Transition],
        *,
        stages: Mapping[str, Sequence[str]] | None = None,
        densities: Mapping[str, Weight] | None = None,
    ) -> None:
        parts: list[Any] = [
            dict(part) if isinstance(part, Mapping) else part
            for part in (transitions, densities or {})
        ]
        copies: dict[int, Any] = {}
        transitions, weights = parts if FLEETING.get() else (snapshot(p, copies) for p in parts)
        self._adopt(LifeCycle(Space(traits, stages), transitions, weights, {}))

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike | None = None,
        *,
        survival: ArrayLike | None = None,
        reproduction: ArrayLike | None = None,
        classes: Sequence[str | int] | None = None,
    ) -> "IPM":
        """Make a model of an ordinary projection matrix, with the one trait "class".

        Columns are the class now and rows the class next. Give the whole `matrix`, or its parts
        `survival` and `reproduction`, which R0 and the other lifetime results need. `classes`
        names the classes, which are otherwise numbered from 1.

        >>> round(ipm.IPM.from_matrix([[0, 8], [0.5, 0]]).growth_rate, 3)
        2.0
        """
        given = {"matrix": matrix, "survival": survival, "reproduction": reproduction}
        return cls(*matrices.describe(given, classes))

    @property
    def traits(self) -> Mapping[str, Trait]:
        """The traits, by name."""
        return MappingProxyType(self._cycle.space.traits)

    @property
    def transitions(self) -> Mapping[str, Transition]:
        """The transitions, by name."""
        return MappingProxyType(self._cycle.transitions)

    @property
    def stages(self) -> Mapping[str, Sequence[str]] | None:
        """The traits of each stage, or None if the model has no stages."""
        declared = self._cycle.space.declared
        return declared and MappingProxyType(declared)

    @property
    def densities(self) -> Mapping[str, Weight]:
        """The weight of each declared density."""
        return MappingProxyType(self._cycle.densities)

    def replace_trait(self, trait: str | None = None, /, **changes: Any) -> "IPM":
        """Return the same life cycle with some of a trait's settings changed.

        For example, ``model.replace_trait("size", upper=5.5, ceiling=3.5)``.
        """
        space = self._cycle.space
        name = space.trait(trait)
        settings = [field.name for field in fields(space.traits[name])]
        if not set(changes) <= set(settings):
            raise ModelError(f"{name} has the settings {listed(settings)}, not {listed(changes)}.")
        traits = space.traits | {name: replace(space.traits[name], **changes)}
        return self._like(self._cycle.changed(Space(traits, space.declared)))

    def at(self, **densities: float) -> "IPM":
        """Return the linear model whose rates are frozen at these densities."""
        cycle = self._cycle
        if not set(cycle.varying) <= set(densities) <= set(cycle.densities):
            raise ModelError(
                f"at() needs a value for each density of the model ({listed(cycle.densities)}), "
                f"and got {listed(densities) or 'none'}."
                if cycle.densities
                else "This model declares no densities, so it is linear already."
            )
        for name, value in densities.items():
            if not is_number(value) or not 0 <= value < np.inf:
                raise ModelError(f"The density {name} must be a number from 0, not {value!r}.")
        return self._like(cycle.holding(densities))

    @property
    def growth_rate(self) -> float:
        """λ: the factor by which the population multiplies at each step, in the long run."""
        return self._eigen.value

    @cached_property
    def stable_distribution(self) -> Population:
        """w: the proportion of the population in each state, in the long run."""
        return Population(self._cycle.space, self._vectors().right, "proportion")

    @cached_property
    def reproductive_value(self) -> StateValues:
        """v: an individual's worth to future growth. It averages 1 in the stable population."""
        _, right, left, _ = self._vectors()
        return StateValues(self._cycle.space, left, "reproductive value", right)

    @cached_property
    def damping_ratio(self) -> float:
        """λ / |λ₂|: the larger it is, the sooner the structure forgets its start."""
        if self._pattern != (1, False):
            return 1.0
        second = np.abs(self.spectrum(2)[1:]).sum()
        return float(self.growth_rate / second) if second else np.inf

    def spectrum(self, count: int = 10) -> np.ndarray:
        """Return the `count` eigenvalues of largest modulus, largest first, as complex numbers."""
        check_count("count", count, 1)
        if self.growth_rate == 0:
            return np.zeros(min(count, self._kernel.size), complex)
        return eigen.spectrum(self._kernel, count)

    def stable_growth(self) -> convergence.StableGrowth:
        """Return whether every start reaches one structure, with the period and the reason."""
        return convergence.stable_growth(self._kernel, self._eigen)

    @property
    def net_reproductive_rate(self) -> float:
        """R0: the factor by which the population multiplies in a generation."""
        return self._whole_lives.generation.value

    @cached_property
    def life_expectancy(self) -> StateValues:
        """The number of censuses at which an individual can expect to be alive, this included."""
        censuses = self._whole_lives.expectancy
        return StateValues(
            self._cycle.space, censuses, "life expectancy", self._eigen.right, self._lifetime_notes
        )

    def generation_time(self, definition: str = "growth") -> float:
        """Return the generation time in steps, by one of three definitions.

        "growth" is ln R0 / ln λ, the time in which the population multiplies by R0. "cohort" is
        the mean time from the birth of a cohort to the births of its offspring. "parents" is the
        mean of that time among the births in a stable population.
        """
        return self._whole_lives.generation_time(self._eigen, definition)

    def mean_at_reproduction(self, weight: Weight | None = None) -> pd.Series:
        """Return the mean of each trait at reproduction, over the life of a cohort.

        Each parent counts once for every offspring. To count each flowering plant once, give the
        probability of flowering as `weight`, a function of traits.
        """
        weights = None if weight is None else self._cycle.weigh(weight, "The weight")
        return self._whole_lives.mean_at_reproduction(weights)

    @property
    def newborns(self) -> Population:
        """The states of newborns, as proportions: the mixture that each generation passes on."""
        _ = self._lifetime.cohort  # refuses if there are no generations
        return Population(self._cycle.space, self._lifetime.generation.right)

    def cohort(self, start: Start | None = None) -> Cohort:
        """Return what becomes of one newborn, or of one individual from a given population.

        >>> life = ipm.species.platte_thistle().cohort()
        >>> round(life.lifespan.mean, 2), round(life.passage(size=2.5).chance, 3)
        (2.11, 0.093)
        """
        if start is None and self._lifetime.generation.value == 0:
            raise ModelError(
                "R0 is 0, so this model has no typical newborn. Give the cohort a start, such as "
                "model.population(1, size=...)."
            )
        counts = counts_of(self.newborns if start is None else start, self._cycle.space)
        return Cohort(self._cycle, self._whole_lives, counts, self._lifetime_notes)

    def sensitivity(self, transition: str | None = None) -> Sensitivity:
        """Return the sensitivity of λ to the kernel, or to one named transition."""
        return Sensitivity(self._kernel.part(transition), self._differentiable(), transition)

    def elasticity(self, transition: str | None = None) -> Elasticity:
        """Return the elasticity of λ to the kernel, or to one named transition."""
        return Elasticity(self._kernel.part(transition), self._differentiable(), transition)

    def kernel(self, transition: str | None = None, *, trait: str | None = None) -> pd.DataFrame:
        """Return K(y, x), or one transition's part: x in columns, y in rows, per unit of y.

        Other traits are averaged as they occur in the stable population, and moves to or from a
        stage without the trait are left out.
        """
        part, space = self._kernel.part(transition), self._cycle.space
        trait = space.trait(trait)
        alone = space.size == space.traits[trait].n
        stable = np.ones(space.size) if alone else self._eigen.right
        return kernel_surface(part, stable, trait, transition)

    def matrix(self, transition: str | None = None) -> np.ndarray:
        """Return the dense iteration matrix, or the part of one transition, "P" or "F".

        Stages come in the order declared; within a stage, the last trait changes fastest.
        """
        return self._kernel.part(transition).dense()

    def population(self, total: float, *, stage: str | None = None, **traits: Any) -> Population:
        """Return `total` individuals to start a projection from.

        Each trait is a number (everyone in the nearest bin) or a distribution (cut off at the
        limits). A trait that is not given is as in newborns. Populations can be added.
        """
        return starts.population(self._cycle, total, stage, traits)

    def project(self, start: Start, steps: int) -> Projection:
        """Return the population at each step, from a population or a count for each state."""
        return project(self._cycle, counts_of(start, self._cycle.space), steps)

    def eviction(self, trait: str | None = None) -> Eviction:
        """Return a report of who is lost at the limits; with densities, at the equilibrium."""
        linear, notes = self._linear, []
        if self._cycle.varying:
            where = "when rare" if self._equilibrium.extinct else "at equilibrium"
            notes.append(f"These figures are for the population {where}.")
        return Eviction(linear._cycle, linear._kernel, linear._eigen, trait, notes)

    def equilibrium(self) -> Equilibrium:
        """Return where a density-dependent population can stay, and whether it does."""
        found = self._equilibrium
        with suppress(ModelError):  # the rates of an extinct population may be undefined
            _ = self._linear  # warns if the mesh is too coarse at this density
        return replace(found, densities=dict(found.densities))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Build a new one with other parameters.")

    def _adopt(self, cycle: LifeCycle) -> None:
        self.__dict__["_cycle"] = cycle
        _ = cycle.densities and cycle.weights  # so that a fault in one shows at once
        faults = cycle.check_fixed_parts() if cycle.varying else self._kernel.mesh_faults
        cycle.watch()
        for fault in faults:
            warn(fault, MeshWarning)

    def _state(self) -> dict[str, Any]:
        return {"_cycle": self._cycle}

    @property
    def _sizes_stay(self) -> bool:
        """Whether the only trait is continuous, and no survivor was told what becomes of it."""
        survivals = [each for each in self.transitions.values() if isinstance(each, Survival)]
        alone = len(self.traits) == len(self._cycle.space.continuous) == 1
        moving = any(
            each.next_traits or not (callable(each.rate) or each.rate) for each in survivals
        )
        return alone and bool(survivals) and not moving

    def _like(self, cycle: LifeCycle) -> "IPM":
        model = object.__new__(IPM)
        model._adopt(cycle)
        return model

    @cached_property
    def _kernel(self) -> Kernel:
        if self._cycle.varying:
            example = ", ".join(f"{name}=..." for name in self._cycle.varying)
            raise ModelError(
                "This model depends on density, so it has no single kernel or growth rate. Use "
                f"equilibrium() to see where it settles, or at({example}) for the linear model "
                "at one density."
            )
        return self._cycle.kernel()

    @cached_property
    def _eigen(self) -> Eigen:
        return eigen.dominant(self._kernel)

    @cached_property
    def _lifetime(self) -> Lifetime:
        return Lifetime(self._kernel)

    @cached_property
    def _whole_lives(self) -> Lifetime:
        """The same, with a warning if the limits cut those lives far short."""
        if self._cycle.space.continuous and self._lifetime.stake > 0.05:
            report = self.eviction()
            if max(report.lifetime_changes) >= GROSS:
                warn(f"{report._about_lifetimes()} See .eviction().")
        return self._lifetime

    def _lifetime_notes(self) -> list[str]:
        said = self.eviction()._about_lifetimes() if self._cycle.space.continuous else ""
        return [f"{said} See .eviction()."] if said else []

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        return equilibrium(self._cycle)

    @cached_property
    def _linear(self) -> "IPM":
        """This model; or, if it depends on density, its kernel at equilibrium or when rare."""
        if not self._cycle.varying:
            return self
        found = self._equilibrium
        return self.at(**{k: RARE if found.extinct else v for k, v in found.densities.items()})

    @cached_property
    def _pattern(self) -> tuple[int, bool]:
        """The period, and whether λ is repeated. All that needs w and v asks for this first."""
        if self.growth_rate == 0:
            raise ModelError(convergence.DIES_OUT)
        return convergence.pattern(self._kernel, self._eigen)

    def _vectors(self) -> Eigen:
        """w and v, with a warning if a population need not approach w."""
        period, tied = self._pattern
        if tied or period > 1:
            warn(convergence.TIED if tied else convergence.cycles(period))
        return self._eigen

    def _differentiable(self) -> Eigen:
        if self._pattern[1]:
            raise ModelError(f"λ has no sensitivities here. {convergence.TIED}")
        return self._eigen

    def _summary(self) -> Report:
        cycle, notes = self._cycle, []
        rows = {f"trait {k}": _describe(trait) for k, trait in self.traits.items()}
        if cycle.space.declared is not None:
            rows["stages"] = ", ".join(map(str, cycle.space.declared))
        rows["transitions"] = ", ".join(map(str, self.transitions)) or "none"
        rows |= {f"{name} held at": number(value) for name, value in cycle.held.items()}
        if cycle.varying:
            rows["depends on"] = ", ".join(cycle.varying)
            notes += cycle.check_fixed_parts()
        else:
            notes += self._kernel.mesh_faults
        try:
            if cycle.varying:
                found = self._equilibrium
                kind = "extinct" if found.extinct else "stable" if found.stable else "unstable"
                rows["equilibrium"] = f"{number(found.total)} individuals ({kind})"
            else:
                rows["growth rate λ"] = number(self.growth_rate)
                with suppress(ModelError):
                    rows["net reproductive rate R0"] = number(self._lifetime.generation.value)
                if self.growth_rate == 0 or self._pattern != (1, False):
                    notes.append(self.stable_growth().reason)
            if cycle.space.continuous and (report := self.eviction()).matters:
                notes.append(report._verdict() + " See .eviction().")
            if self._sizes_stay:
                notes.append(_SIZES_STAY.format(*self.traits))
        except ModelError as error:
            notes.append(str(error))
        kind = "Integral" if cycle.space.continuous else "Matrix"
        return Report(f"{kind} projection model with {cycle.space.size:,} states", rows, notes)


def _describe(trait: Trait) -> str:
    if isinstance(trait, Age):
        return f"0 to {trait.oldest}{' and older' if trait.absorbing else ''}"
    if not isinstance(trait, Sized):
        return ", ".join(map(str, trait.names))
    parts = ["{:.4g} to {:.4g}".format(*trait.ends)]
    if isinstance(trait, Continuous):
        parts = [f"{parts[0]} in {trait.n} bins", f"{trait.rule} rule"]
    parts += [f"{k} {v:.4g}" for k in ("floor", "ceiling") if (v := getattr(trait, k)) is not None]
    return ", ".join(parts + [trait.eviction] * (trait.eviction != "ignore"))
