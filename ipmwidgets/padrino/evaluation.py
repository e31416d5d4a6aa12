"""Computing what a formula's tree stands for: a rate, a distribution or a list of constants.

A tree is a parsed formula, made of the `Node`s of expressions.py. A node's `kind` is its operation,
and its `parts` are the arguments. In this file "density" always means a probability density of the
next size, and "stored" means as given in the PADRINO database.
"""

import operator
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution, SciPyDistribution, as_distribution
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.padrino.expressions import ELEMENTWISE, SIZE_NOW, Node
from ipmwidgets.padrino.terms import FAMILIES, checked_parameters
from ipmwidgets.support.hints import Numbers

Constant = float | str

# A list may hold a number for each pair of 500 bins. Without a limit, 1:1e9 would fill the memory.
_MAX_CONSTANTS = 250_000
_ARITHMETIC_IN_LISTS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
# A "cut" distribution is one whose tail a formula sets to 0. Its mean and variance come from
# this many evenly spaced quantiles. More quantiles would be slower, and would not alter the kernel,
# which uses only the density and its integral.
_QUANTILES_FOR_MOMENTS = 200


class ScaledDistribution(NamedTuple):
    """A function of the next size, written as its `area` times a probability distribution.

    A transition needs a true distribution, so an area other than 1 is moved into its rate.
    """

    distribution: SciPyDistribution
    area: Numbers


class Evaluator(NamedTuple):
    """Computes trees, for one set of values of the parameters.

    The names in a tree must already have been replaced by their definitions (`substitute_names`),
    so that it refers only to constants, parameters and sizes.

    In every method `size` is an array of present sizes, or None for a stage that has no size. A
    result has the shape of `size`, or is one number if the tree does not read the size.
    """

    parameters: Mapping[str, float]
    stored_mesh: Continuous  # the database's own mesh, whatever mesh the user has chosen

    # Rates

    def value(self, tree: Node, size: Numbers | None) -> Numbers:
        """Compute an expression that does not depend on the next size."""
        # NumPy's floats give infinity or NaN, as R does, where Python's would raise an error.
        if tree.kind == "number":
            return np.float64(tree.value)
        if tree.kind == "parameter":
            return np.float64(self.parameters[tree.text])
        if tree.kind == "now":  # the present size
            if size is None:
                raise ModelError("It reads the present size of a stage that has none.")
            return size

        # An ifelse computes both branches at all sizes, so a NaN on the way need not be a fault.
        with np.errstate(all="ignore"):
            if tree.kind in ELEMENTWISE:
                arguments = [self.value(part, size) for part in tree.parts]
                return _as_floats(ELEMENTWISE[tree.kind].function(*arguments))
            if tree.kind == "is.na" and len(tree.parts) == 1:
                return _as_floats(self._is_nan(tree.parts[0], size))
            if tree.kind == "max" and tree.parts:
                return self._values_on_stored_mesh(tree.parts).max()
            if tree.kind == "sum" and tree.parts:
                return self._sum(tree.parts)
        raise ModelError(f"The function `{tree.kind}` is not supported here.")

    def _is_nan(self, tree: Node, size: Numbers | None) -> Numbers:
        """Compute R's is.na, for a rate or for a density."""
        if tree.kind not in FAMILIES:  # it is not a named distribution, such as Norm(mean, sd)
            return np.isnan(self.value(tree, size))
        # With impossible parameters a distribution is NaN at every next size, so any one will do.
        distribution = _with_common_methods(self.distribution(tree, size).distribution)
        return np.isnan(distribution.cdf(0.0))

    def _sum(self, parts: tuple[Node, ...]) -> float:
        """Compute R's sum over the stored mesh. No bin width and no population enters it."""
        total = self._values_on_stored_mesh(parts).sum()
        if parts == (SIZE_NOW,):
            # Rpadrino holds the present size as an n × n grid, so each size is summed n times.
            return self.stored_mesh.n * total
        return total

    def _values_on_stored_mesh(self, parts: tuple[Node, ...]) -> np.ndarray:
        """Return the values of all these expressions at all stored sizes, as one flat array."""
        sizes = self.stored_mesh.points
        return np.concatenate([np.ravel(self.value(part, sizes)) for part in parts])

    # Distributions

    def distribution(self, density: Node | None, size: Numbers | None) -> ScaledDistribution:
        """Turn the tree of a density into a distribution of the next size and an area.

        `density` is None for a term of a kernel that has the same value at every next size.
        """
        if density is None:
            # The constant 1 between the limits is their distance apart times a uniform density.
            span = self.stored_mesh.upper - self.stored_mesh.lower
            return ScaledDistribution(stats.uniform(self.stored_mesh.lower, span), area=span)

        if density.kind == "cut":
            uncut_density, kept_from, kept_to = density.parts
            uncut = self.distribution(uncut_density, size)
            kept = _truncate(
                _with_common_methods(uncut.distribution), kept_from.value, kept_to.value
            )
            return ScaledDistribution(kept.distribution, area=uncut.area * kept.area)

        if density.kind == "c":  # R's c(...), a list of numbers
            return self._histogram(list_constants(density))

        # What remains is a named distribution, such as Norm(mean, sd). With PADRINO's option
        # first_arg it describes the growth increment, which is added to the present size.
        parameter_trees = checked_parameters(density)
        shift = self.value(SIZE_NOW, size) if density.first_arg else 0.0
        with np.errstate(all="ignore"):
            parameters = [self.value(tree, size) for tree in parameter_trees]
            return ScaledDistribution(FAMILIES[density.kind].build(shift, *parameters), area=1.0)

    def _histogram(self, constants: list[Constant]) -> ScaledDistribution:
        """Turn a list with a density for each pair of stored bins into a histogram.

        The list fills an n × n grid row by row, with a row for each next size and a column for each
        present size. Only a grid whose columns are all the same is supported.
        """
        n = self.stored_mesh.n
        if len(constants) == n * n and are_numbers(constants):
            grid = np.reshape(constants, (n, n))
            heights = grid[:, 0]
            is_density = np.isfinite(heights).all() and heights.min() >= 0 and heights.max() > 0
            if is_density and (grid == heights[:, np.newaxis]).all():
                histogram = stats.rv_histogram((heights, self.stored_mesh.edges), density=True)
                area = heights.sum() * self.stored_mesh.width
                return ScaledDistribution(histogram.freeze(), area)
        raise ModelError("A list of numbers in it is no distribution of the next size.")


def _as_floats(values: Numbers) -> Numbers:
    """Turn True and False into 1.0 and 0.0. In R, TRUE + TRUE is 2, but in NumPy it is True."""
    return 1.0 * values


def _with_common_methods(distribution: SciPyDistribution) -> Distribution:
    """Give a distribution our `pdf`, `cdf` and `ppf`, whichever of SciPy's classes it is of."""
    wrapped = as_distribution(distribution)
    assert wrapped is not None  # as_distribution knows every kind of distribution made here
    return wrapped


def _truncate(whole: Distribution, low: float, high: float) -> ScaledDistribution:
    """Return the part of a distribution between two sizes, and its probability as the area.

    If the whole has density f and distribution function F, the area is F(high) − F(low). Between
    the two sizes the part has density f(y) / area and distribution function (F(y) − F(low)) / area.
    """
    share_below = whole.cdf(low)
    area = whole.cdf(high) - share_below
    # Where nothing lies between the sizes there is no distribution, and NaN says so.
    rescaling = np.divide(1, area, out=np.full(np.shape(area), np.nan), where=area > 0)

    def pdf(y: Numbers) -> np.ndarray:
        # This is a product, and not np.where, so that the NaN of impossible parameters is kept.
        indicator = (low <= y) & (y <= high)
        return whole.pdf(y) * indicator * rescaling

    def cdf(y: Numbers) -> np.ndarray:
        return (whole.cdf(np.clip(y, low, high)) - share_below) * rescaling

    def ppf(share: Numbers) -> np.ndarray:
        return whole.ppf(share_below + share * area)

    def quantiles() -> np.ndarray:
        shares = (np.arange(_QUANTILES_FOR_MOMENTS) + 0.5) / _QUANTILES_FOR_MOMENTS
        return np.array([ppf(share) for share in shares])

    part = Distribution(
        pdf=pdf,
        cdf=cdf,
        sf=lambda y: 1 - cdf(y),
        ppf=ppf,
        support=lambda: (ppf(0), ppf(1)),
        mean=lambda: quantiles().mean(axis=0),
        variance=lambda: quantiles().var(axis=0),
    )
    return ScaledDistribution(part, area)


# Lists of constants


def list_constants(tree: Node, max_length: int = _MAX_CONSTANTS) -> list[Constant]:
    """Return the constants that an expression such as ``c(1:3, rep(0, 2), 'a')`` spells out.

    In R, ``c`` joins lists, ``1:3`` is 1, 2, 3, and ``rep(0, 2)`` is 0, 0. PADRINO's ``sig_mat``
    lists the entries of a covariance matrix, and is read like ``c``.
    """
    if tree.kind == "number":
        return [tree.value]
    if tree.kind == "text":
        return [tree.text]

    arguments = []
    joined: list[Constant] = []
    for part in tree.parts:
        argument = list_constants(part, max_length=max_length - len(joined))
        arguments.append(argument)
        joined += argument
    if tree.kind in ("c", "sig_mat") and len(joined) <= max_length:
        return joined

    match tree.kind, arguments:
        case "+" | "-" | "*", [[float(left)], [float(right)]]:
            return [_ARITHMETIC_IN_LISTS[tree.kind](left, right)]
        case "rep", [[float(value)], [float(times)]] if 0 <= times <= max_length:
            return [value] * int(times)
        case ":", [[float(first)], [float(last)]] if 0 <= last - first < max_length:
            return [first + step for step in range(int(last - first) + 1)]

    # A name is reported by its text, and an operation by its kind. A call that has the option
    # first_arg = TRUE is reported as "True".
    culprit = tree.text or tree.first_arg or tree.kind
    raise ModelError(f"`{culprit}` here is no short list of constants.")


def are_numbers(constants: list[Constant]) -> bool:
    return all(isinstance(constant, float) for constant in constants)
