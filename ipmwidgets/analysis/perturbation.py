"""Sensitivity and elasticity of λ to the kernel, and the kernel itself as a surface.

With ⟨v, w⟩ = 1, the sensitivity is s(y, x) = v(y)·w(x), and the elasticity is
e(y, x) = K(y, x)·s(y, x) / λ, which integrates to 1 (Easterling, Ellner and Dixon 2000).

Every total here comes from one formula: a small change ΔK in the kernel changes λ by vᵀ·ΔK·w.
Sensitivity and elasticity differ only in their ΔK.

x is a trait's value now, and y its value at the next census. A "surface" is a table over x and y.
The stable distribution w is `eigen.right`, and the reproductive value v is `eigen.left`. K is a sum
of sub-kernels, one for each transition, and each is a rate times the distribution of next states.
The rate is kept as a `Factor`, which is an array with named axes.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.analysis.marginals import average, margin, mixing_weights
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.factors import Factor, next_axis
from ipmwidgets.kernel.matrices import CLASS
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import BoundedTrait, bin_width
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.wording import listed

# An elasticity below this may be only the error in w and v, and is not worth a warning.
_NEGLIGIBLE_ELASTICITY = 1e-9


class _Perturbation(Summary):
    """What `Sensitivity` and `Elasticity` share.

    `kernel` is the part of K that is perturbed, and `transition` the name by which the user asked
    for that part. `eigen` has λ, w and v of the whole of K.
    """

    _name: str

    def __init__(self, kernel: Kernel, eigen: Eigen, transition: str | None) -> None:
        self._kernel = kernel
        self._eigen = eigen
        self._space = kernel.space
        self._transition = transition

    def surface(self, trait: str | None = None) -> pd.DataFrame:
        """Return the surface over a trait's present value x and its next value y.

        Parameters
        ----------
        trait
            The trait's name. By default it is the first continuous one.

        Returns
        -------
        pandas.DataFrame
            x is in the columns and y in the rows. The entries are per unit of x and per unit of y.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]])
        >>> model.sensitivity().surface().to_numpy().round(3)
        array([[0.667, 0.167],
               [1.333, 0.333]])
        """
        trait = self._space.trait_name(trait)  # checks the name; None gives the default
        cell_area = bin_width(self._space.traits[trait]) ** 2
        return _surface_table(self._space, trait, self._cell_integrals(trait) / cell_area)

    def by_classes(self, boundaries: Sequence[float], trait: str | None = None) -> pd.DataFrame:
        """Return the surface integrated over size classes (Easterling et al. 2000, Eq. 7).

        Parameters
        ----------
        boundaries
            The boundaries between the classes, in increasing order and without the trait's limits.
            A bin that a boundary cuts is shared in proportion.
        trait
            The trait's name. By default it is the first continuous one.

        Returns
        -------
        pandas.DataFrame
            Columns are the class now, and rows the class next.

        Examples
        --------
        >>> ipm.species.platte_thistle().elasticity().by_classes([2]).to_numpy().round(2)
        array([[0.3 , 0.27],
               [0.27, 0.16]])
        """
        trait = self._space.trait_name(trait)
        edges = _class_edges(self._space, trait, boundaries)
        self._warn_of_transitions_left_out(trait)
        shares = _share_of_bins_in_classes(self._space.bounded_traits[trait], edges)
        labels = [f"{low:.4g} to {high:.4g}" for low, high in pairwise(edges)]
        return pd.DataFrame(
            shares @ self._cell_integrals(trait) @ shares.T,
            index=pd.Index(labels, name=f"next {trait}"),
            columns=pd.Index(labels, name=trait),
        )

    def by(self, trait: str, *, when: str = "now") -> pd.Series:
        """Return the total for each transition, each stage, or each bin of a trait.

        Parameters
        ----------
        trait
            "transition", "stage", or a trait's name.
        when
            "now" sorts individuals by where they are, and "next" by where they arrive.

        Returns
        -------
        pandas.Series
            The totals. A sensitivity is NaN if it needs an empty column of a matrix, which does not
            say where any added individuals would go.

        Examples
        --------
        >>> ipm.species.platte_thistle().elasticity().by("transition").round(2).to_dict()
        {'growth': 0.73, 'seedlings': 0.27}
        """
        if when not in ("now", "next"):
            raise ModelError(f"when must be 'now' or 'next', not {when!r}.")
        change = self._change_in_kernel()
        if trait == "transition":
            names = [sub_kernel.transition.name for sub_kernel in change.sub_kernels]
            totals = [self._effect_by_source(change.part(name)).sum() for name in names]
            index = pd.Index(names, name="transition")
            return pd.Series(totals, index, dtype=float, name=self._name)

        if when == "now":
            effects = self._effect_by_source(change)
        else:
            effects = self._effect_by_target(change)
        return margin(self._space, effects, trait).rename(self._name)

    def _effect_by_source(self, change: Kernel) -> np.ndarray:
        """Return vᵀ·ΔK·w, split by the state that individuals leave."""
        effects = self._eigen.right * change.backward(self._eigen.left)
        effects[self._undefined_columns(change)] = np.nan
        return effects

    def _effect_by_target(self, change: Kernel) -> np.ndarray:
        """Return vᵀ·ΔK·w, split by the state in which individuals arrive."""
        if self._undefined_columns(change).any():  # such a column might lead to any state
            return np.full(change.size, np.nan)
        return self._eigen.left * change.forward(self._eigen.right)

    def _summary(self) -> Report:
        note = "Use .surface(), .by(trait) or .by_classes(boundaries) for more."
        table = self.by("transition").to_frame()
        return Report(f"{self._name.capitalize()} of λ", notes=[note], table=table)

    # A subclass must provide the next two methods, and may replace the two after them.

    def _change_in_kernel(self) -> Kernel:
        """Return the ΔK for which vᵀ·ΔK·w is the total that `by` reports."""
        raise NotImplementedError

    def _cell_integrals(self, trait: str) -> np.ndarray:
        """Return the surface's integral over each pair of bins, with shape (next, now)."""
        raise NotImplementedError

    def _undefined_columns(self, change: Kernel) -> np.ndarray:
        """Return, for each state, whether its column of ΔK is undefined."""
        return np.zeros(change.size, bool)

    def _warn_of_transitions_left_out(self, trait: str) -> None:
        """Warn if a table by this trait adds up to less than the whole."""


class Elasticity(_Perturbation):
    """The proportional change in λ for a proportional change in the kernel.

    Over the whole kernel, elasticities sum to 1. Read them with `surface`, `by` or `by_classes`.
    See `IPM.elasticity`.

    Examples
    --------
    >>> ipm.species.platte_thistle().elasticity().by("transition").round(2).to_dict()
    {'growth': 0.73, 'seedlings': 0.27}
    """

    _name = "elasticity"

    def _change_in_kernel(self) -> Kernel:
        """Return K / λ. The change is in proportion to K, and its effect is relative to λ."""
        sub_kernels = []
        for sub_kernel in self._kernel.sub_kernels:
            rate = Factor(sub_kernel.rate.values / self._eigen.value, sub_kernel.rate.axes)
            sub_kernels.append(replace(sub_kernel, rate=rate))
        return Kernel(self._space, sub_kernels)

    def _cell_integrals(self, trait: str) -> np.ndarray:
        return _flows(self._change_in_kernel(), self._eigen.left, self._eigen.right, trait)

    def _warn_of_transitions_left_out(self, trait: str) -> None:
        included = [each.transition.name for each in _with_trait_at_both_ends(self._kernel, trait)]
        left_out = self.by("transition").drop(included)
        if left_out.sum() > _NEGLIGIBLE_ELASTICITY:
            warn(
                f"These classes leave out an elasticity of {left_out.sum():.3g}, in "
                f"{listed(left_out.index)}, which lead to or from a stage with no {trait}. "
                'See .by("transition").'
            )


class Sensitivity(_Perturbation):
    """The change in λ for an absolute change in the kernel.

    The `surface` is v(y)·w(x), whether or not anyone goes from x to y. `by` gives the change in λ
    per unit added to the rate of the transitions, for the individuals in each transition, stage or
    bin. See `IPM.sensitivity`.

    Examples
    --------
    >>> ipm.species.platte_thistle().sensitivity().by("transition").round(2).to_dict()
    {'growth': 1.86, 'seedlings': 0.45}
    """

    _name = "sensitivity"

    def _change_in_kernel(self) -> Kernel:
        """Return the derivative of K by its rates, which is K with every rate set to 1."""
        one = Factor(values=np.ones(shape=()), axes=())  # the single number 1, for every state
        return Kernel(self._space, [replace(each, rate=one) for each in self._kernel.sub_kernels])

    def _cell_integrals(self, trait: str) -> np.ndarray:
        space = self._space
        stages = _surface_stages(self._kernel, trait, self._transition)
        # v is averaged over other traits by w, plus a trace so that an empty bin has an average.
        weights = mixing_weights(self._eigen.right)
        value_next = average(space, self._eigen.left, weights, trait, stage=stages.target)
        share_now = margin(space, self._eigen.right, trait, stage=stages.source)
        # A share is already an integral over x, so only the integral over y needs a bin's width.
        return np.outer(value_next, share_now) * bin_width(space.traits[trait])

    def _undefined_columns(self, change: Kernel) -> np.ndarray:
        """Mark the empty columns of a matrix, which do not say where anyone added would go."""
        undefined = np.zeros(change.size, bool)
        for sub_kernel in change.sub_kernels:
            transition = sub_kernel.transition
            # Only a model made from a matrix has the trait `CLASS`. Its table has a row for each
            # present class, so a row of the table is a column of the matrix.
            if CLASS in transition.class_tables:
                is_empty = transition.class_tables[CLASS].sum(axis=1) == 0
                if not transition.reproduces:
                    is_empty[-1] = False  # this column is empty because life ends there
                undefined |= is_empty
        return undefined


def kernel_surface(
    kernel: Kernel, stable: np.ndarray, trait: str, transition: str | None
) -> pd.DataFrame:
    """Return K(y, x) along one trait, per unit of y, with x in the columns.

    Other traits are summed over at the next census. At the present census they are averaged as they
    occur in the `stable` distribution. `transition` is the name of this part of the kernel, if any.
    """
    space = kernel.space
    weights = mixing_weights(stable)  # `stable` plus a trace, so that no bin is empty
    source = _surface_stages(kernel, trait, transition).source
    flows = _flows(kernel, np.ones(kernel.size), weights, trait)
    per_individual = flows / margin(space, weights, trait, stage=source).to_numpy()
    return _surface_table(space, trait, per_individual / bin_width(space.traits[trait]))


class _SurfaceStages(NamedTuple):
    """The stages of a surface's columns and rows. None means every stage that has the trait."""

    source: str | None = None
    target: str | None = None


def _surface_stages(kernel: Kernel, trait: str, name: str | None) -> _SurfaceStages:
    """Return a single transition's own stages, if it was asked for by `name`; or else all."""
    names = [sub_kernel.transition.name for sub_kernel in kernel.sub_kernels]
    if name is None or names != [name]:
        return _SurfaceStages()
    transition = kernel.sub_kernels[0].transition
    source = transition.source.name if trait in transition.source.traits else None
    target = transition.target.name if trait in transition.target.traits else None
    return _SurfaceStages(source, target)


def _with_trait_at_both_ends(kernel: Kernel, trait: str) -> list[SubKernel]:
    """Return the sub-kernels that have a surface, since their source and target have the trait."""
    return [
        each
        for each in kernel.sub_kernels
        if trait in each.transition.source.traits and trait in each.transition.target.traits
    ]


def _flows(kernel: Kernel, values: np.ndarray, state: np.ndarray, trait: str) -> np.ndarray:
    """Return values(y)·K(y, x)·state(x), summed for each pair of a trait's bins (next, now)."""
    bins = kernel.space.traits[trait].n
    total = np.zeros((bins, bins))
    for sub_kernel in _with_trait_at_both_ends(kernel, trait):
        total += sub_kernel.flows(values, state, (next_axis(trait), trait))
    return total


def _surface_table(space: StateSpace, trait: str, values: np.ndarray) -> pd.DataFrame:
    labels = space.index(trait)
    return pd.DataFrame(values, index=labels.rename(f"next {trait}"), columns=labels)


def _class_edges(space: StateSpace, name: str, boundaries: Sequence[float]) -> np.ndarray:
    """Check the user's boundaries between classes, and return them with a limit at each end."""
    trait = space.traits[name]
    if not isinstance(trait, BoundedTrait):
        raise ModelError(f"Classes need a continuous trait. For {name!r} use .surface().")
    edges = np.array([trait.lower, *np.ravel(boundaries), trait.upper], dtype=float)
    if not (np.diff(edges) > 0).all():
        raise ModelError(
            f"Class boundaries must increase, and lie strictly between the limits {trait.lower:g} "
            f"and {trait.upper:g}. They are {edges[1:-1].tolist()}."
        )
    return edges


def _share_of_bins_in_classes(trait: BoundedTrait, class_edges: np.ndarray) -> np.ndarray:
    """Return the share of each bin (columns) that lies in each class (rows)."""
    overlap_starts = np.maximum.outer(class_edges[:-1], trait.edges[:-1])
    overlap_ends = np.minimum.outer(class_edges[1:], trait.edges[1:])
    return (overlap_ends - overlap_starts).clip(0) / trait.width
