"""What lies behind a model: its life cycle, its kernel, and the results that others are built on.

Users see only `IPM`, whose names must stay the same in every release. The rest of the library needs
more than that, and gets an `Internals` from the function `internals` in model.py. Nothing here is
public.

A model may declare *densities*, which are weighted totals of the population, such as its seed set.
The *active* ones are those that some rate or distribution reads. With none, the model is *linear*.
"""

from functools import cached_property

import numpy as np

from ipmwidgets.analysis import convergence, eigen
from ipmwidgets.analysis.equilibrium import RARE, Equilibrium, equilibrium
from ipmwidgets.analysis.eviction import GROSS_LOSS, Eviction, about_lifetimes
from ipmwidgets.analysis.life_history import Lifetime
from ipmwidgets.analysis.perron import Eigen, Pattern
from ipmwidgets.errors import MeshWarning, ModelError, warn
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.space import StateSpace

# If a quick estimate says that more than this share of R0 or of a lifespan is lost past the limits
# of size, the true loss is computed.
_WORTH_A_CLOSER_LOOK = 0.05


class EvictionWarning(UserWarning):
    """Eviction cuts lives so short that R0 and lifespans are badly wrong."""


class Internals:
    """One model's workings. A cached property is computed when first asked for, and then kept."""

    def __init__(self, life_cycle: LifeCycle) -> None:
        self.life_cycle = life_cycle

    @classmethod
    def checked(cls, life_cycle: LifeCycle) -> "Internals":
        """Evaluate a new life cycle at once, so that a mistake shows on the line that made it."""
        internals = cls(life_cycle)
        if life_cycle.densities:
            _ = life_cycle.weights  # this evaluates and checks how much each state counts in each
        mesh_faults = internals.mesh_faults
        # The next line refuses a rate that draws at random, for example. It comes before the
        # warnings, so that a model which is refused gives only its error.
        life_cycle.check_functions()
        for fault in mesh_faults:
            warn(fault, MeshWarning)
        return internals

    def __reduce__(self) -> tuple[type["Internals"], tuple[LifeCycle]]:
        """Pickle the life cycle alone. The results are larger, and can be computed again."""
        return Internals, (self.life_cycle,)

    @property
    def space(self) -> StateSpace:
        return self.life_cycle.space

    @property
    def depends_on_density(self) -> bool:
        return self.life_cycle.depends_on_density

    @property
    def mesh_faults(self) -> list[str]:
        """A message for each distribution that is too narrow for the bins.

        A distribution that depends on population density cannot be checked here, and is left out.
        """
        if self.depends_on_density:
            return self.life_cycle.check_density_free_parts()
        return self.kernel.mesh_faults

    # A linear model

    @cached_property
    def kernel(self) -> Kernel:
        """K. Asking for it is an error if the model depends on density."""
        if self.depends_on_density:
            example = ", ".join(f"{name}=..." for name in self.life_cycle.active_densities)
            raise ModelError(
                "This model depends on density, so it has no single kernel or growth rate. Use "
                f"equilibrium() to see where it settles, or at({example}) for the linear model "
                "at one density."
            )
        return self.life_cycle.kernel()

    @cached_property
    def eigen(self) -> Eigen:
        """λ, w and v, with no check that w and v mean anything."""
        return eigen.dominant(self.kernel)

    @cached_property
    def pattern(self) -> Pattern:
        """Whether the structure cycles, and whether λ is repeated. An error if λ is 0."""
        if self.eigen.value == 0:
            raise ModelError(convergence.DIES_OUT)
        return convergence.pattern(self.kernel, self.eigen)

    def eigen_for_structure(self) -> Eigen:
        """Return λ, w and v, with a warning if a population need not approach w."""
        if self.pattern.tied:
            warn(convergence.TIED)
        elif self.pattern.period > 1:
            warn(convergence.periodic_message(self.pattern.period))
        return self.eigen

    def eigen_for_sensitivities(self) -> Eigen:
        """Return λ, w and v. It is an error if λ is repeated, since it then has no derivative."""
        if self.pattern.tied:
            raise ModelError(f"λ has no sensitivities here. {convergence.TIED}")
        return self.eigen

    @cached_property
    def lifetime(self) -> Lifetime:
        """R0, life expectancy and the like, with no check that eviction has left them whole."""
        return Lifetime(self.kernel)

    @cached_property
    def checked_lifetime(self) -> Lifetime:
        """R0, life expectancy and the like, with a warning if eviction makes them much too low."""
        if self.space.bounded_traits and self.lifetime.rough_eviction_loss > _WORTH_A_CLOSER_LOOK:
            report = self.eviction()
            changes = report.lifetime_changes
            if max(changes) >= GROSS_LOSS or np.isnan(changes).any():  # NaN if they are not known
                warn(f"{about_lifetimes(report)} See .eviction().", EvictionWarning)
        return self.lifetime

    def lifetime_notes(self) -> list[str]:
        """Return what a summary of lifetimes should say of their length, and about eviction."""
        notes = self.lifetime.notes()
        if self.space.bounded_traits:
            remark = about_lifetimes(self.eviction())
            if remark:
                notes.append(f"{remark} See .eviction().")
        return notes

    # A model that may depend on density

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return equilibrium(self.life_cycle)

    @cached_property
    def linear(self) -> "Internals":
        """The linear model to analyse or draw.

        That is this model, unless it depends on density. Then it is the model at its equilibrium
        densities; or, if the population cannot persist, the model when rare.
        """
        if not self.depends_on_density:
            return self
        densities = self.equilibrium.densities
        if self.equilibrium.extinct:
            densities = dict.fromkeys(densities, RARE)
        return Internals.checked(self.life_cycle.at_densities(densities))

    def eviction(self, trait: str | None = None) -> Eviction:
        """Return the report on eviction in the `linear` model."""
        linear = self.linear
        notes = []
        if self.depends_on_density:
            where = "when rare" if self.equilibrium.extinct else "at equilibrium"
            notes.append(f"These figures are for the population {where}.")
        return Eviction(linear.life_cycle, linear.kernel, linear.eigen, trait, notes)
