"""Sensitivity and elasticity of λ to the kernel, and the kernel itself as a surface.

With ⟨v, w⟩ = 1, the sensitivity is s(y, x) = v(y)·w(x), and the elasticity is
e(y, x) = K(y, x)·s(y, x) / λ, which integrates to 1 (Easterling, Ellner and Dixon 2000).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.analysis.states import average, margin, mixing_weights
from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.factors import Factor, next_axis
from ipmwidgets.kernel.matrices import CLASS
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import BoundedTrait, bin_width
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.wording import listed


def kernel_surface(
    kernel: Kernel, stable: np.ndarray, trait: str, transition: str | None
) -> pd.DataFrame:
    """K(y, x) for one trait, per unit of y, with the others as in the stable population."""
    space, weights = kernel.space, mixing_weights(stable)
    flows = _flows(kernel, np.ones(kernel.size), weights, trait)
    source, _ = _own_stages(kernel, trait, transition)
    flows = flows / margin(space, weights, trait, stage=source).to_numpy()
    return _frame(space, trait, flows / bin_width(space.traits[trait]))


def _own_stages(kernel: Kernel, trait: str, transition: str | None) -> list[str | None]:
    """One transition's surface is about its own source and target, where they have the trait."""
    if transition is None or [block.transition.name for block in kernel.sub_kernels] != [
        transition
    ]:
        return [None, None]
    rule = kernel.sub_kernels[0].transition
    return [stage.name if trait in stage.traits else None for stage in (rule.source, rule.target)]


class _Perturbation(Summary):
    _name: str

    def __init__(self, kernel: Kernel, eigen: Eigen, transition: str | None) -> None:
        self._kernel, self._eigen, self._space = kernel, eigen, kernel.space
        self._transition = transition

    def surface(self, trait: str | None = None) -> pd.DataFrame:
        """The surface over a trait now (columns) and next (rows), per unit of each."""
        trait = self._space.trait_name(trait)
        area = bin_width(self._space.traits[trait]) ** 2
        return _frame(self._space, trait, self._cells(trait) / area)

    def by_classes(self, boundaries: Sequence[float], trait: str | None = None) -> pd.DataFrame:
        """The surface integrated over size classes (Easterling et al. 2000, Eq. 7).

        `boundaries` are those between classes, without the limits. Columns are the class now and
        rows the class next. A bin that a boundary cuts is shared in proportion.
        """
        trait = self._space.trait_name(trait)
        shares, labels = _class_shares(self._space, trait, boundaries)
        self._mention_the_rest(trait)
        return pd.DataFrame(
            shares @ self._cells(trait) @ shares.T,
            pd.Index(labels, name=f"next {trait}"),
            pd.Index(labels, name=trait),
        )

    def by(self, trait: str, *, when: str = "now") -> pd.Series:
        """The total for each "transition", each "stage", or each bin of a trait.

        `when` is "now" to sort individuals by where they are, or "next" by where they arrive.
        """
        if when not in ("now", "next"):
            raise ModelError(f"when must be 'now' or 'next', not {when!r}.")
        kernel, (_, right, left, _) = self._scaled(), self._eigen
        if trait == "transition":
            names = pd.Index(
                [block.transition.name for block in kernel.sub_kernels], name="transition"
            )
            parts = map(kernel.part, names)
            totals = [(right * self._known(part) * part.backward(left)).sum() for part in parts]
            return pd.Series(totals, names, float, self._name)
        values = right * kernel.backward(left) if when == "now" else left * kernel.forward(right)
        unknown = self._known(kernel)
        values = values * (unknown if when == "now" else unknown.prod())
        return margin(self._space, values, trait).rename(self._name)

    def _known(self, kernel: Kernel) -> np.ndarray:
        """1 for each state in which the perturbation is defined, and otherwise NaN."""
        return np.ones(kernel.size)

    def _mention_the_rest(self, trait: str) -> None:
        """Say so if a table by one trait falls short of the whole."""

    def _cells(self, trait: str) -> np.ndarray:
        """The surface's integral over each pair of bins."""
        raise NotImplementedError

    def _scaled(self) -> Kernel:
        """The change in the kernel for one unit of the perturbation that `by` reports."""
        raise NotImplementedError

    def _summary(self) -> Report:
        note = "Use .surface(), .by(trait) or .by_classes(boundaries) for more."
        table = self.by("transition").to_frame()
        return Report(f"{self._name.capitalize()} of λ", notes=[note], table=table)


class Elasticity(_Perturbation):
    """The proportional change in λ for a proportional change in the kernel."""

    _name = "elasticity"

    def _mention_the_rest(self, trait: str) -> None:
        rest = self.by("transition")
        for block in self._kernel.sub_kernels:
            if trait in block.transition.source.traits and trait in block.transition.target.traits:
                del rest[block.transition.name]
        if rest.sum() > 1e-9:
            warn(
                f"These classes leave out an elasticity of {rest.sum():.3g}, in "
                f"{listed(rest.index)}, "
                f'which lead to or from a stage with no {trait}. See .by("transition").'
            )

    def _cells(self, trait: str) -> np.ndarray:
        return _flows(self._scaled(), self._eigen.left, self._eigen.right, trait)

    def _scaled(self) -> Kernel:
        blocks = [
            replace(block, rate=Factor(block.rate.values / self._eigen.value, block.rate.axes))
            for block in self._kernel.sub_kernels
        ]
        return Kernel(self._space, blocks)


class Sensitivity(_Perturbation):
    """The change in λ for an absolute change in the kernel.

    The surface is v(y)·w(x), whether or not anyone goes from x to y. `by` gives the change in λ
    when 1 is added to the rate of the transitions, for the individuals in each part.
    """

    _name = "sensitivity"

    def _cells(self, trait: str) -> np.ndarray:
        space, (_, right, left, _) = self._space, self._eigen
        source, target = _own_stages(self._kernel, trait, self._transition)
        value = average(space, left, mixing_weights(right), trait, stage=target)
        now = margin(space, right, trait, stage=source)
        return np.outer(value, now) * bin_width(space.traits[trait])

    def _known(self, kernel: Kernel) -> np.ndarray:
        """A matrix's empty column does not say where anyone would go, but the last may just die."""
        known = np.ones(kernel.size)
        for block in kernel.sub_kernels:
            if CLASS in block.transition.class_tables:
                empty = block.transition.class_tables[CLASS].sum(axis=1) == 0
                empty[-1] &= block.transition.reproduces
                known[empty] = np.nan
        return known

    def _scaled(self) -> Kernel:
        one = Factor(np.ones(()), ())
        return Kernel(self._space, [replace(block, rate=one) for block in self._kernel.sub_kernels])


def _flows(kernel: Kernel, values: np.ndarray, state: np.ndarray, trait: str) -> np.ndarray:
    """Sum the flows between each pair of bins, over the transitions that have both."""
    total = np.zeros((kernel.space.traits[trait].n,) * 2)
    for block in kernel.sub_kernels:
        if trait in block.transition.source.traits and trait in block.transition.target.traits:
            total += block.flows(values, state, (next_axis(trait), trait))
    return total


def _frame(space: StateSpace, trait: str, values: np.ndarray) -> pd.DataFrame:
    index = space.index(trait)
    return pd.DataFrame(values, index.rename(f"next {trait}"), index)


def _class_shares(
    space: StateSpace, name: str, boundaries: Sequence[float]
) -> tuple[np.ndarray, list[str]]:
    """The share of each bin (columns) that lies in each class (rows), and the classes' names."""
    trait = space.traits[name]
    if not isinstance(trait, BoundedTrait):
        raise ModelError(f"Classes need a continuous trait. For {name!r} use .surface().")
    cuts = np.array([trait.lower, *np.ravel(boundaries), trait.upper], dtype=float)
    if not (np.diff(cuts) > 0).all():
        raise ModelError(
            f"Class boundaries must increase, and lie strictly between the limits {trait.lower:g} "
            f"and {trait.upper:g}. They are {cuts[1:-1].tolist()}."
        )
    edges = trait.edges
    overlap = np.minimum(cuts[1:, None], edges[1:]) - np.maximum(cuts[:-1, None], edges[:-1])
    labels = [f"{a:.4g} to {b:.4g}" for a, b in pairwise(cuts)]
    return overlap.clip(0) / trait.width, labels
