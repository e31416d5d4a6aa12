"""The arithmetic of a life table response experiment. comparisons.py has what the user calls.

λ is treated as linear in whatever differs among the populations, with its slopes taken at their
mean. The *effect* of a parameter p in population i is then

    effect(i, p) = ∂λ/∂p · (p in population i − the mean of p).

A parameter's *contribution* is made from its effects, in one of two ways:

    between two populations (a fixed design)    effect(other, p) − effect(reference, p)
    among many (a random design)                Cov(effect(·, p), the sum of all the effects)

Contributions of the first kind sum to about the difference in λ, and those of the second to about
its variance. Parts of the kernel are treated in the same way, with v·X·w as the effect of the part
X. Here w and v are the right and left eigenvectors of the mean kernel. Throughout, a table of
effects has a row for each population, and a column for each parameter or part.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.analysis.convergence import DIES_OUT
from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.marginals import margin
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.operator import Kernel, SubKernel
from ipmwidgets.studies.derivatives import ResponseCurve
from ipmwidgets.studies.model_functions import Build, Settings, model_at, result_at, result_function
from ipmwidgets.support.progress import progress

_growth_rate = result_function("growth_rate")


class ParameterContributions(NamedTuple):
    """∂λ/∂p for each parameter that has a derivative, and the contribution of every parameter."""

    sensitivities: pd.Series
    contributions: pd.Series


def parameter_contributions(
    build: Build, populations: list[Settings], differing: list[str], paired: bool
) -> ParameterContributions:
    """Return the contributions of the parameters that are `differing` among the populations.

    `paired` is true for a reference and one other population, and false for a variance.
    """
    means = _means_of_smooth_parameters(build, populations, differing)
    switched = [name for name in differing if name not in means]
    if switched and not paired:
        raise _no_share_of_variance(switched[0])
    # A switch, such as a bool or a name, has no halfway. So there is one midpoint with the switches
    # as in each population, and the answers at the two are averaged.
    midpoints = [population | means for population in populations]
    if not switched:
        midpoints = midpoints[:1]  # they are all the same

    sensitivities = {}
    effects = {}
    for name in progress(differing, "Contributions", len(differing)):
        values = [population[name] for population in populations]
        slopes = [_sensitivity(build, midpoint, name) for midpoint in midpoints if name in means]
        if slopes and not np.isnan(slopes).any():
            sensitivities[name] = float(np.mean(slopes))
            effects[name] = [sensitivities[name] * (value - means[name]) for value in values]
        elif paired:  # a number at which λ jumps, such as a threshold, is switched too
            effects[name] = [_switch_effect(build, midpoints, name, value) for value in values]
        else:
            raise _no_share_of_variance(name)

    table = pd.DataFrame(effects, index=range(len(populations)), dtype=float)
    contributions = _contributions(table, table.sum(axis=1).to_numpy(), paired)
    return ParameterContributions(pd.Series(sensitivities, dtype=float), contributions)


def _no_share_of_variance(name: str) -> ModelError:
    return ModelError(
        f"{name!r} is not a number that can vary smoothly, so it has no share of a variance. "
        "Compare two populations at a time, or give it as coefficients."
    )


def _means_of_smooth_parameters(
    build: Build, populations: list[Settings], names: list[str]
) -> dict[str, float]:
    """Return the mean of each parameter that is a number, and makes a model near that mean."""
    means = {}
    for name in names:
        values = [population[name] for population in populations]
        if all(is_number(value) for value in values):
            mean = float(np.mean(values))
            # This is empty if a small step either way makes no model, as with a number of bins.
            if ResponseCurve(build, populations[0], name, mean).nearby_models():
                means[name] = mean
    return means


def _sensitivity(build: Build, midpoint: Settings, name: str) -> float:
    """Return ∂λ/∂p, or NaN if there is none. This needs a model on both sides."""
    curve = ResponseCurve(build, midpoint, name, midpoint[name])
    if len(curve.nearby_models()) < 2:
        raise ModelError(f"Halfway between the populations, a change in {name} makes no model.")
    derivative = curve.derivative(_growth_rate, model_at(build, midpoint))
    return np.nan if derivative is None else derivative.slope


def _switch_effect(build: Build, midpoints: list[Settings], name: str, value: object) -> float:
    """Return the mean λ at the midpoints, when one switch is set to this value.

    λ itself can serve as the effect, since only the difference between two effects is used.
    """
    rates = [result_at(build, midpoint | {name: value}, _growth_rate) for midpoint in midpoints]
    return float(np.mean(rates))


def kernel_contributions(
    kernels: Sequence[Kernel], by: str, transition: str | None, paired: bool
) -> pd.Series:
    """Return the contribution of each "transition", each "stage" or each bin of a trait.

    There is a kernel for each population. If `transition` is given, only that part is counted.
    """
    eigen = dominant(_mean_kernel(kernels))
    if eigen.value == 0:
        raise ModelError(DIES_OUT)
    effects = [_effects_of_parts(kernel.part(transition), eigen, by) for kernel in kernels]
    table = pd.DataFrame(effects).fillna(0)  # a population may lack a transition that others have
    total_effects = np.array([_effect(kernel, eigen) for kernel in kernels])
    return _contributions(table, total_effects, paired).rename_axis(by)


def _mean_kernel(kernels: Sequence[Kernel]) -> Kernel:
    space = kernels[0].space
    if not all(space.same_states(kernel.space) for kernel in kernels):
        raise ModelError("To compare kernels, give every population the same limits and bins.")
    share = np.full(space.size, 1 / len(kernels))
    sub_kernels: list[SubKernel] = []
    for kernel in kernels:
        sub_kernels += kernel.scaled(share).sub_kernels
    return Kernel(space, sub_kernels)


def _effect(kernel: Kernel, eigen: Eigen) -> float:
    """Return v·K·w, where w and v are those of the mean kernel."""
    # `right` is w, `left` is v, and `kernel.backward(v)` is Kᵀ·v.
    return eigen.right @ kernel.backward(eigen.left)


def _effects_of_parts(kernel: Kernel, eigen: Eigen, by: str) -> pd.Series:
    """Split v·K·w among the transitions, or by the stage or bin that individuals are in now."""
    if by == "transition":
        names = [sub_kernel.transition.name for sub_kernel in kernel.sub_kernels]
        return pd.Series({name: _effect(kernel.part(name), eigen) for name in names})
    # `margin` sums one value per state into a total for each stage, or each bin of the trait.
    return margin(kernel.space, eigen.right * kernel.backward(eigen.left), by)


def _contributions(effects: pd.DataFrame, total_effects: np.ndarray, paired: bool) -> pd.Series:
    """Return each column's contribution. `total_effects` has one entry for each population.

    A difference and a sample covariance are both weighted sums over the populations.
    """
    if paired:
        weights = np.array([-1, 1])
    else:
        weights = (total_effects - total_effects.mean()) / (len(total_effects) - 1)
    contributions = weights @ effects.to_numpy()
    return pd.Series(contributions, index=effects.columns, dtype=float, name="contribution")
