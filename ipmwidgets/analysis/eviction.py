"""Eviction: individuals lost because their next size falls outside the limits.

After Williams, Miller and Ellner (2012). ε(x) is the share of survivors of size x that is lost,
and ρ(x) = s(x)·ε(x) the share of all individuals of that size. Both come from the distribution
function, so an error of the mesh is never mistaken for eviction.

dλ adds two classes to the model, for survivors below the lower limit and above the upper, which
behave as an individual exactly at that limit. It is the new λ minus the old. To first order, the
part from the upper limit is v(U)·∫ρ_upper(x)·w(x) dx / ⟨v, w⟩.

The same two classes give the effect on R0 and on lifespans. In a growing population λ hardly
notices the old, so those can be far out while dλ is nil.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.eviction_advice import MATTERS, SIDES, advise
from ipmwidgets.analysis.life_history import Lifetime, lost_at_limits
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.analysis.states import average, margin, mixing_weights
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import settings_for_limits, with_settings
from ipmwidgets.support.display import Report, Summary, number

# A change in R0 or in lifespan that matters, and one that deserves a warning wherever it is met.
NOTABLE, GROSS = 0.01, 0.5


class Eviction(Summary):
    """Who is lost at the limits of a model, how much it matters, and what to do about it.

    `fraction` and `table` run along one trait, averaged over any others as they occur in the
    stable population. Everything else covers the limits of all continuous traits together.
    """

    def __init__(
        self, cycle: LifeCycle, kernel: Kernel, eigen: Eigen, trait: str | None, notes: list[str]
    ) -> None:
        self._cycle, self._kernel, self._eigen, self._notes = cycle, kernel, eigen, notes
        self._space = space = kernel.space
        if not space.bounded_traits:
            raise ModelError("Eviction needs limits, and this model has no continuous trait.")
        self._moved = [
            name
            for name in space.bounded_traits
            if any(name in b.next_traits for b in kernel.survival.sub_kernels)
        ]
        self._trait = space.trait_name(trait or next(iter(self._moved), None))
        if self._trait not in space.bounded_traits:
            raise ModelError(f"Nobody is evicted from {trait!r}. Name a continuous trait.")

    @property
    def fraction(self) -> pd.Series:
        """ε(x): the share of survivors that is lost, by present size."""
        return self.table["epsilon"]

    @property
    def table(self) -> pd.DataFrame:
        """ε and ρ by present size, whole and by limit, and the offspring lost per parent."""
        return self._table(self._trait)

    @cached_property
    def share_lost(self) -> float:
        """The share of the stable population that survives each step only to be evicted."""
        return float(self._eigen.right @ lost_at_limits(self._kernel.survival))

    @cached_property
    def offspring_lost(self) -> float:
        """The share of the stable population's offspring that is born outside the limits."""
        births = self._kernel.reproduction
        born = self._eigen.right @ births.per_state()
        return float(self._eigen.right @ lost_at_limits(births) / born) if born else 0.0

    @cached_property
    def d_lambda(self) -> float:
        """The rise in λ if evicted survivors were kept at the limit that they crossed."""
        if not self._bordered.space.borders:
            return 0.0
        change = dominant(self._bordered).value - self._eigen.value
        return change if change > 1e-12 else 0.0

    @property
    def limits(self) -> pd.DataFrame:
        """A row for each limit: its largest ε, its losses, and its first-order part of dλ."""
        return self._limits.copy()

    @cached_property
    def cohort_lost(self) -> float:
        """The share of a cohort of newborns whose lives end in eviction; NaN if there is none."""
        try:
            return float(Lifetime(self._kernel).cohort @ lost_at_limits(self._kernel.survival))
        except ModelError:
            return np.nan

    @cached_property
    def lifetime_changes(self) -> tuple[float, float]:
        """The proportional rises in R0 and in a newborn's lifespan, if survivors were kept."""
        try:
            now = Lifetime(self._kernel)
            if now.stake < 1e-5:
                return 0.0, 0.0
        except ModelError:  # lifetimes are infinite as it is
            return 0.0, 0.0
        try:
            kept = Lifetime(self._bordered)
            return kept.generation.value / now.generation.value - 1, float(
                kept.cohort.sum() / now.cohort.sum()
            ) - 1
        except ModelError:
            return np.inf, np.inf

    @property
    def matters(self) -> bool:
        """Whether eviction lowers λ by 0.001 or more, or R0 or lifespan by about 1% or more."""
        if max(self.d_lambda, self._offspring_effect) >= MATTERS:
            return True
        return max(self.offspring_lost, *self.lifetime_changes) >= NOTABLE

    def _is_enough(self, name: str, side: str, limit: float) -> bool:
        """Whether moving one limit so far would leave too few to reach it."""
        trait = self._space.bounded_traits[name]
        ends = dict(zip(SIDES, trait.ends, strict=True)) | {side: limit}
        wider = with_settings(trait, settings_for_limits(trait, **ends))
        try:
            cycle = self._cycle.with_space(
                StateSpace(self._space.traits | {name: wider}, self._space.declared_stages)
            )
            report = Eviction(cycle, kernel := cycle.kernel(), dominant(kernel), name, [])
            leaving = Lifetime(kernel).cohort @ report._lost(kernel.survival, name, side)
            return bool(leaving < 1e-4 and report._first_order(name, side) < MATTERS / 100)
        except ModelError:
            return False

    @property
    def advice(self) -> str:
        """What leaks, why, and the remedy, in plain words."""
        return "\n\n".join(self._paragraphs())

    def _paragraphs(self) -> list[str]:
        self._cycle.check_unchanged()
        return advise(self, about_lifetimes(self)) + self._notes

    def _table(self, trait: str) -> pd.DataFrame:
        space, weights = self._space, mixing_weights(self._eigen.right)
        survival, births = self._kernel.survival, self._kernel.reproduction
        # Where nobody survives, ε is still the tail of the growth distribution.
        staying = survival.per_state(
            lambda b: (b.rates() + 1e-100) * (trait in b.transition.target.traits)
        )
        alive = margin(space, weights * staying, trait)
        columns = {}
        for side in SIDES:
            tails = margin(space, weights * self._lost(survival, trait, side, least=1e-100), trait)
            columns[f"epsilon_{side}"] = (tails / alive).fillna(0)
        for name, kernel in ("rho", survival), ("offspring", births):
            for side in SIDES:
                lost = self._lost(kernel, trait, side)
                columns[f"{name}_{side}"] = average(space, lost, weights, trait)
        table = pd.DataFrame(columns)
        for position, name in (0, "epsilon"), (3, "rho"), (6, "offspring"):
            table.insert(position, name, table[f"{name}_lower"] + table[f"{name}_upper"])
        return table

    @cached_property
    def _limits(self) -> pd.DataFrame:
        right, births = self._eigen.right, self._kernel.reproduction
        born = right @ births.per_state() or 1
        rows = {}
        for trait in self._space.bounded_traits:
            table = self._table(trait)
            for side in SIDES:
                rows[trait, side] = {
                    "largest_epsilon": table[f"epsilon_{side}"].max(),
                    "share_lost": right @ self._lost(self._kernel.survival, trait, side),
                    "d_lambda": self._first_order(trait, side),
                    "offspring_lost": right @ self._lost(births, trait, side) / born,
                }
        return pd.DataFrame(rows).T.rename_axis(["trait", "limit"])

    def _tail(self, block: SubKernel, trait: str, side: str) -> np.ndarray | float:
        if trait not in block.next_traits or self._space.bounded_traits[trait].eviction != "ignore":
            return 0.0
        return block.next_traits[trait].below if side == "lower" else block.next_traits[trait].above

    def _lost(self, kernel: Kernel, trait: str, side: str, least: float = 0) -> np.ndarray:
        return kernel.per_state(lambda b: (b.rates() + least) * self._tail(b, trait, side))

    @cached_property
    def _offspring_effect(self) -> float:
        """Roughly the rise in λ if the lost offspring were as good as the rest."""
        _, right, left, _ = self._eigen
        kept = left @ self._kernel.reproduction.forward(right)
        lost = self.offspring_lost
        return float(kept * lost / (1 - lost)) if lost < 1 - 1e-9 else np.inf

    @cached_property
    def _bordered(self) -> Kernel:
        """The kernel with the two extra classes on each trait that can leak."""
        leaky = {
            k: t for k in self._moved if (t := self._space.bounded_traits[k]).eviction == "ignore"
        }

        def build(borders: dict[str, tuple[float, float]]) -> Kernel:
            space = StateSpace(self._space.traits, self._space.declared_stages, borders)
            return self._cycle.with_space(space).kernel()

        self._cycle.check_unchanged()
        try:
            return build({k: trait.ends for k, trait in leaky.items()})
        except ModelError:
            self._notes.append(
                "The model's functions are undefined exactly at a limit, so dλ lets evicted "
                "individuals behave as those in the nearest bin."
            )
            return build({k: (trait.points[0], trait.points[-1]) for k, trait in leaky.items()})

    @cached_property
    def _border_flows(self) -> np.ndarray:
        """In each added class, the stable population's arrivals times their value."""
        value, right, left, _ = self._eigen
        wide = self._bordered

        def padded(values: np.ndarray) -> np.ndarray:
            result = np.zeros(wide.size)
            for name, stage in wide.space.stages.items():
                inner = [
                    slice(1, -1) if t in wide.space.borders else slice(None) for t in stage.traits
                ]
                stage.view(result)[tuple(inner)] = self._space.stages[name].view(values)
            return result

        return wide.forward(padded(right)) * wide.backward(padded(left)) / (value or 1)

    def _first_order(self, trait: str, side: str) -> float:
        space = self._bordered.space
        if trait not in space.borders:
            return 0.0
        return sum(
            float(
                stage.view(self._border_flows)
                .take(-(side == "upper"), stage.traits.index(trait))
                .sum()
            )
            for stage in space.stages_with(trait)
        )

    def _summary(self) -> Report:
        fraction = self.fraction
        where = f" at {self._trait} {fraction.idxmax():.3g}" if fraction.max() > 0 else ""
        rows = {
            "largest ε": number(fraction.max()) + where,
            "stable population lost each step": f"{self.share_lost:.3%}",
            "offspring lost": f"{self.offspring_lost:.3%}",
            "dλ": number(self.d_lambda),
        }
        if not np.isnan(self.cohort_lost):
            rows["lives that end in eviction"] = f"{self.cohort_lost:.3%}"
        return Report("Eviction", rows, self._paragraphs())


def about_lifetimes(report: Eviction) -> str:
    if max(changes := report.lifetime_changes) < NOTABLE:
        return ""
    effect = "kept at the limits, they would raise R0 by {:.0%} and lifespan by {:.0%}"
    effect = "they die in no other way" if np.inf in changes else effect.format(*changes)
    return f"Eviction ends {report.cohort_lost:.1%} of lives; {effect}."


def verdict(report: Eviction) -> str:
    """For the summary of a model, when eviction matters."""
    lost, where = report.offspring_lost, " at this density" if report._cycle.held_densities else ""
    born = f", and {lost:.1%} of offspring are born outside them" if lost >= 0.001 else ""
    return (
        "Eviction matters: keeping the survivors lost at the limits would raise λ by "
        f"{number(report.d_lambda)}{where}{born}. {about_lifetimes(report)}"
    ).strip()
