"""How many individuals are evicted, and what that takes from λ, R0 and lifespan.

Eviction is the loss of individuals whose next size falls outside the limits. The measures are those
of Williams, Miller and Ellner (2012). ε(x) is the share of survivors of size x that is lost, and
ρ(x) = s(x)·ε(x) is the share of all individuals of that size. Both come from the tails of the
distribution function, so an error of the mesh is never mistaken for eviction.

To find the cost, the model is expanded by two classes: one for survivors below the lower limit and
one for those above the upper. Each behaves as an individual exactly at that limit. dλ is the
expanded model's λ minus the original's. To first order, the part of it from the upper limit U is

    v(U) · ∫ ρ_upper(x)·w(x) dx / ⟨v, w⟩

The same expanded model gives the effect on R0 and on lifespan. In a growing population λ hardly
depends on the old, so those two can be far out even when dλ is nil.

s is the survival rate. The stable distribution w is `eigen.right`, and the reproductive value v is
`eigen.left`. P is `kernel.survival` and F is `kernel.reproduction`, each made of one sub-kernel for
each transition. `kernel.per_state(f)` sums f(sub_kernel) over the transitions that leave a state;
with no f it sums their rates. A trait whose `eviction` is "ignore" loses whoever passes a limit.
Any other setting "repairs" the loss, by keeping them on the mesh.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.fundamental_matrix import NeverDieError
from ipmwidgets.analysis.life_history import Lifetime, lost_at_limits
from ipmwidgets.analysis.marginals import average, margin, mixing_weights
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.space import Borders, StateSpace

SIDES = ("lower", "upper")

# A smaller difference between two values of λ is the eigen-solver's rounding.
_LAMBDA_ROUNDING = 1e-12
# If the rough estimate of the loss in R0 and lifespan is below this, they are not computed again.
# It is a thousandth of the least loss that is ever mentioned, which leaves room for its roughness.
_NO_LIFETIME_LOSS = 1e-5
# A share that is at least this large differs from 1 only by rounding.
_EVERYONE = 1 - 1e-9
# ε has survival in both its numerator and its denominator. Adding this to every survival rate keeps
# ε from being 0 / 0 where nobody survives, so that it is still the tail of the growth distribution.
_TRACE_OF_SURVIVAL = 1e-100


class LifetimeChanges(NamedTuple):
    """The proportional rises in R0 and in a newborn's lifespan, if evicted survivors were kept."""

    net_reproductive_rate: float
    lifespan: float
    failure: str = ""  # if the rises could not be computed, they are NaN and this says why


class ExpandedModel(NamedTuple):
    """The kernel with a class beyond each limit. The state space calls those classes its borders.

    If the user's functions are undefined exactly at a limit, the added classes behave as the
    nearest bins do, and `uses_nearest_bins` is True.
    """

    kernel: Kernel
    uses_nearest_bins: bool


class EvictionLosses:
    """The numbers behind an `Eviction` report and its advice. Each is computed when first needed.

    Attributes
    ----------
    life_cycle, kernel, eigen
        A linear model, with its λ, w and v.
    growing_traits
        The names of the traits that have limits, and that change in survivors.
    """

    def __init__(self, life_cycle: LifeCycle, kernel: Kernel, eigen: Eigen) -> None:
        self.life_cycle = life_cycle
        self.kernel = kernel
        self.eigen = eigen
        self.space = kernel.space
        self.growing_traits = []
        for name in self.space.bounded_traits:
            if any(name in each.next_traits for each in kernel.survival.sub_kernels):
                self.growing_traits.append(name)

    # Who is lost

    def lost_past_limit(
        self, kernel: Kernel, trait: str, side: str, added_rate: float = 0
    ) -> np.ndarray:
        """Return, for each state, the number per individual that P or F sends past one limit."""
        is_repaired = self.space.bounded_traits[trait].eviction != "ignore"

        def number_lost(sub_kernel: SubKernel) -> np.ndarray | float:
            if is_repaired or trait not in sub_kernel.next_traits:
                return 0.0
            next_trait = sub_kernel.next_traits[trait]
            tail = next_trait.below if side == "lower" else next_trait.above
            return (sub_kernel.rates() + added_rate) * tail

        return kernel.per_state(number_lost)

    def table(self, trait: str) -> pd.DataFrame:
        """Return ε, ρ and the offspring lost per parent, for each bin of a trait.

        Each has three columns: both limits together, the lower, and the upper.
        """
        # Other traits are averaged by w, plus a trace so that an empty bin still has an average.
        weights = mixing_weights(self.eigen.right)

        def per_individual(kernel: Kernel, side: str) -> pd.Series:
            return average(self.space, self.lost_past_limit(kernel, trait, side), weights, trait)

        measures = {
            "epsilon": [self._epsilon(trait, side) for side in SIDES],
            "rho": [per_individual(self.kernel.survival, side) for side in SIDES],
            "offspring": [per_individual(self.kernel.reproduction, side) for side in SIDES],
        }
        columns = {}
        for name, (lower, upper) in measures.items():
            columns[name] = lower + upper
            columns[f"{name}_lower"] = lower
            columns[f"{name}_upper"] = upper
        return pd.DataFrame(columns)

    def _epsilon(self, trait: str, side: str) -> pd.Series:
        """Return the share lost past one limit, among survivors whose next stage has the trait."""

        def rate_keeping_trait(sub_kernel: SubKernel) -> np.ndarray | float:
            if trait in sub_kernel.transition.target.traits:
                return sub_kernel.rates() + _TRACE_OF_SURVIVAL
            return 0.0

        survival = self.kernel.survival
        weights = mixing_weights(self.eigen.right)
        surviving = survival.per_state(rate_keeping_trait)
        lost = self.lost_past_limit(survival, trait, side, added_rate=_TRACE_OF_SURVIVAL)
        surviving_by_bin = margin(self.space, weights * surviving, trait)
        lost_by_bin = margin(self.space, weights * lost, trait)
        return (lost_by_bin / surviving_by_bin).fillna(0)  # 0 if no survivor keeps the trait

    @cached_property
    def limits(self) -> pd.DataFrame:
        """A row for each limit: its largest ε, its losses, and its first-order part of dλ."""
        rows = {}
        for trait in self.space.bounded_traits:
            for side in SIDES:
                survivors_lost = self.lost_past_limit(self.kernel.survival, trait, side)
                offspring_lost = self.lost_past_limit(self.kernel.reproduction, trait, side)
                rows[trait, side] = {
                    "largest_epsilon": self._epsilon(trait, side).max(),
                    "share_lost": self.eigen.right @ survivors_lost,
                    "d_lambda": self.first_order_d_lambda(trait, side),
                    "offspring_lost": self._share_of_births(offspring_lost),
                }
        return pd.DataFrame(rows).T.rename_axis(["trait", "limit"])

    @cached_property
    def share_lost(self) -> float:
        """The share of the stable population that survives each step only to be evicted."""
        return float(self.eigen.right @ lost_at_limits(self.kernel.survival))

    @cached_property
    def offspring_lost(self) -> float:
        """The share of the stable population's offspring that is born outside the limits."""
        return self._share_of_births(lost_at_limits(self.kernel.reproduction))

    def _share_of_births(self, offspring: np.ndarray) -> float:
        """Return some offspring per parent in each state, as a share of all the stable births."""
        all_births = self.eigen.right @ self.kernel.reproduction.per_state()
        if all_births == 0:
            return 0.0
        return float(self.eigen.right @ offspring / all_births)

    @cached_property
    def lifetime(self) -> Lifetime:
        """The lifetime results of the model as it is."""
        return Lifetime(self.kernel)

    @cached_property
    def cohort_lost(self) -> float:
        """The share of newborns whose lives end in eviction; NaN if R0 is 0 or undefined."""
        try:
            return float(self.lifetime.newborn_censuses @ lost_at_limits(self.kernel.survival))
        except ModelError:
            return np.nan

    # What it costs

    @cached_property
    def expanded(self) -> ExpandedModel:
        """The model with two more classes on each trait from which survivors can be evicted."""
        at_limits: dict[str, Borders] = {}
        at_nearest_bins: dict[str, Borders] = {}
        for name in self.growing_traits:
            trait = self.space.bounded_traits[name]
            if trait.eviction == "ignore":
                at_limits[name] = trait.ends
                at_nearest_bins[name] = (trait.points[0], trait.points[-1])

        # Raise an error if the user's functions now answer differently from when the model was
        # built. This is outside the `try`, so that the error reaches the user.
        self.life_cycle.check_unchanged()
        try:
            return ExpandedModel(self._kernel_with(at_limits), uses_nearest_bins=False)
        except ModelError:
            return ExpandedModel(self._kernel_with(at_nearest_bins), uses_nearest_bins=True)

    def _kernel_with(self, borders: dict[str, Borders]) -> Kernel:
        space = StateSpace(self.space.traits, self.space.declared_stages, borders)
        return self.life_cycle.with_space(space).kernel()

    @cached_property
    def d_lambda(self) -> float:
        """The rise in λ if evicted survivors were kept at the limit that they crossed."""
        expanded = self.expanded.kernel
        if not expanded.space.borders:
            return 0.0
        rise = dominant(expanded).value - self.eigen.value
        return rise if rise > _LAMBDA_ROUNDING else 0.0

    def first_order_d_lambda(self, trait: str, side: str) -> float:
        """Return the part of dλ that comes from one limit, to first order."""
        space = self.expanded.kernel.space
        if trait not in space.borders:
            return 0.0
        added_class = 0 if side == "lower" else -1
        total = 0.0
        for stage in space.stages_with(trait):
            value_arriving = stage.view(self._value_arriving)
            total += float(value_arriving.take(added_class, axis=stage.traits.index(trait)).sum())
        return total

    @cached_property
    def _value_arriving(self) -> np.ndarray:
        """For each state of the expanded model, the stable population's arrivals times their v.

        With K for the expanded kernel, the arrivals are K·w. An added class has no v of its own,
        but v = Kᵀ·v / λ gives it one, from the states to which it leads.
        """
        expanded = self.expanded.kernel
        if self.eigen.value == 0:
            return np.zeros(expanded.size)
        arrivals = expanded.forward(self._on_expanded_mesh(self.eigen.right))
        next_value = expanded.backward(self._on_expanded_mesh(self.eigen.left))
        return arrivals * next_value / self.eigen.value

    def _on_expanded_mesh(self, values: np.ndarray) -> np.ndarray:
        """Copy one value per state to the expanded model's states, with 0 in the added classes."""
        space = self.expanded.kernel.space
        padded = np.zeros(space.size)
        for name, stage in space.stages.items():
            original_bins = [
                slice(1, -1) if trait in space.borders else slice(None) for trait in stage.traits
            ]
            stage.view(padded)[tuple(original_bins)] = self.space.stages[name].view(values)
        return padded

    @cached_property
    def offspring_d_lambda(self) -> float:
        """Roughly, the rise in λ if the offspring that are lost were as good as the rest.

        The offspring that are kept give vᵀ·F·w of λ, and the lost would add to it in proportion.
        """
        lost = self.offspring_lost
        if lost >= _EVERYONE:
            return np.inf
        from_those_kept = self.eigen.left @ self.kernel.reproduction.forward(self.eigen.right)
        return float(from_those_kept * lost / (1 - lost))

    @cached_property
    def lifetime_changes(self) -> LifetimeChanges:
        """The rises in R0 and lifespan. They are infinite if eviction is the only way to die."""
        original = self.lifetime
        try:
            if original.rough_eviction_loss < _NO_LIFETIME_LOSS:
                return LifetimeChanges(0.0, 0.0)
        except ModelError:  # lifetimes are infinite even with eviction
            return LifetimeChanges(0.0, 0.0)

        try:
            expanded = Lifetime(self.expanded.kernel)
            r0_ratio = expanded.generation.value / original.generation.value
            lifespan_ratio = expanded.newborn_censuses.sum() / original.newborn_censuses.sum()
        except NeverDieError:
            return LifetimeChanges(np.inf, np.inf)
        except ModelError as error:
            return LifetimeChanges(np.nan, np.nan, failure=str(error))
        return LifetimeChanges(r0_ratio - 1, float(lifespan_ratio) - 1)
