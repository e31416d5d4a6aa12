"""One face for SciPy's two kinds of distribution, and their discretisation on a mesh."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.traits import Sized
from ipmwidgets.support.hints import Numbers

Curve = Callable[[Numbers], np.ndarray]


class Distribution(NamedTuple):
    """The functions of a distribution that the library uses."""

    pdf: Curve
    cdf: Curve
    sf: Curve
    ppf: Curve
    support: Callable[[], tuple[Numbers, Numbers]]
    mean: Callable[[], Numbers]
    variance: Callable[[], Numbers]
    key: Hashable = None  # if it has one, the same for all that are equal
    discrete: bool = False


def as_distribution(thing: Any) -> Distribution | None:
    """Wrap a SciPy distribution. Anything else gives None."""
    if isinstance(thing, Distribution):
        return thing
    if isinstance(thing, stats.Normal):
        return _normal(thing.mu, thing.sigma)
    if isinstance(getattr(thing, "dist", None), stats.rv_continuous):
        if type(thing.dist) is type(stats.norm):
            return _normal(*thing.args, **thing.kwds)
        return Distribution(
            thing.pdf, thing.cdf, thing.sf, thing.ppf, thing.support, thing.mean, thing.var
        )
    if isinstance(getattr(thing, "dist", None), stats.rv_discrete):
        return _of_counts(thing, thing.sf, thing.ppf, thing.var)
    if not hasattr(thing, "ccdf") or isinstance(thing, type):
        return None
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(thing).__mro__):
        return _of_counts(thing, thing.ccdf, thing.icdf, thing.variance)
    return Distribution(
        thing.pdf, thing.cdf, thing.ccdf, thing.icdf, thing.support, thing.mean, thing.variance
    )


def _of_counts(thing: Any, sf: Curve, ppf: Curve, variance: Callable[[], Numbers]) -> Distribution:
    """Some of SciPy's distribution functions are not flat between the whole numbers."""
    steps = (lambda y: thing.cdf(np.floor(y))), (lambda y: sf(np.floor(y)))
    return Distribution(thing.pmf, *steps, ppf, thing.support, thing.mean, variance, discrete=True)


def _normal(loc: Numbers = 0.0, scale: Numbers = 1.0) -> Distribution:
    """The usual case, without SciPy's checks on every entry of a large table."""
    mean, sd = np.asarray(loc, float), np.asarray(scale, float)
    if not (sd.min(initial=1) > 0 and math.isfinite(mean.sum() + sd.sum())):
        valid = np.isfinite(mean) & np.isfinite(sd) & (sd > 0)
        mean, sd = np.where(valid, mean, np.nan), np.where(valid, sd, np.nan)
    elif sd.shape != mean.shape and sd.ndim:
        mean, sd = np.broadcast_arrays(mean, sd)

    def pdf(y: Numbers) -> np.ndarray:
        values = y - mean
        values *= values
        values *= -0.5 / sd**2
        np.exp(values, out=values)
        values *= 1 / (sd * np.sqrt(2 * np.pi))
        return values

    return Distribution(
        pdf,
        cdf=lambda y: special.ndtr((y - mean) / sd),
        sf=lambda y: special.ndtr((mean - y) / sd),
        ppf=lambda p: mean + sd * special.ndtri(p),
        support=lambda: (-np.inf, np.inf),
        mean=lambda: mean,
        variance=lambda: sd**2 + 0 * mean,
        key=None if mean.ndim else (float(mean), float(sd)),
    )


def quick_normal(mean: Numbers, sd: Numbers) -> stats.Normal:
    """SciPy's own, without the checks that a model repeats and that take longer than its table."""
    mean = np.asarray(mean, float)
    return stats.Normal(mu=mean, sigma=np.asarray(sd + 0 * mean), validation_policy="skip_all")


def positive_normal(mean: float, sd: float) -> Distribution:
    """A normal distribution truncated at 0. SciPy's takes longer than all the rest of a model."""
    whole = _normal(mean, sd)
    kept = whole.sf(0)
    return Distribution(
        pdf=lambda y: whole.pdf(y) * (y >= 0) / kept,
        cdf=lambda y: 1 - whole.sf(np.maximum(y, 0)) / kept,
        sf=lambda y: whole.sf(np.maximum(y, 0)) / kept,
        ppf=lambda p: mean - sd * special.ndtri((1 - p) * kept),
        support=lambda: (0, np.inf),
        mean=lambda: stats.truncnorm.mean(-mean / sd, np.inf, mean, sd),
        variance=lambda: stats.truncnorm.var(-mean / sd, np.inf, mean, sd),
    )


def bin_probabilities(
    distribution: Distribution, trait: Sized, shape: tuple[int, ...]
) -> np.ndarray:
    """The probability of each bin, on a new first axis, by the trait's integration rule."""
    column = (-1,) + (1,) * len(shape)

    def bins(first: int, last: int) -> np.ndarray:
        if trait.rule == "midpoint":
            part = distribution.pdf(trait.points[first:last].reshape(column))
            part *= trait.width
            return part
        edges = trait.edges[first : last + 1].reshape(column)
        below, above = distribution.cdf(edges), distribution.sf(edges)
        # Differences are taken in the nearer tail, where they do not cancel.
        return np.where(below[1:] < 0.5, np.diff(below, axis=0), -np.diff(above, axis=0)).clip(0)

    # SciPy makes several copies of what it is given, so a huge table is filled piece by piece.
    rows = max(1_000_000 // math.prod(shape), 1)
    if rows >= trait.n:
        return bins(0, trait.n)
    table = np.empty((trait.n, *shape))
    for first in range(0, trait.n, rows):
        table[first : first + rows] = bins(first, first + rows)
    return table


def stretched_beta(mean: Numbers, sd: Numbers, lower: float, upper: float) -> Any:
    """Return the beta distribution on [lower, upper] that has this mean and SD.

    It has no tails, so nobody is evicted if its bounds are the trait's limits. Near a bound its
    density can be infinite: use it with ``rule="cumulative"``.

    >>> round(float(ipm.stretched_beta(mean=3, sd=1, lower=0, upper=12).std()), 6)
    1.0
    """
    mean, sd = np.broadcast_arrays(np.asarray(mean, float), np.asarray(sd, float))
    room = (mean - lower) * (upper - mean)
    impossible = ~((lower < mean) & (mean < upper) & (sd > 0) & (sd**2 < room))
    if impossible.any():
        raise ModelError(
            f"No beta distribution between {lower:g} and {upper:g} has mean "
            f"{mean[impossible][0]:.4g} and SD {sd[impossible][0]:.4g}. The mean must lie between "
            "the bounds, and the variance between 0 and (mean − lower)(upper − mean). "
            "Widen the bounds."
        )
    share, concentration = (mean - lower) / (upper - lower), room / sd**2 - 1
    return stats.beta(share * concentration, (1 - share) * concentration, lower, upper - lower)
