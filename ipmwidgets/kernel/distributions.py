"""One interface for all of SciPy's distributions, and a few distributions of our own.

SciPy has two generations: `norm(2, 0.5)`, which it calls a frozen distribution, and the newer
`Normal(mu=2, sigma=0.5)`. Their methods have different names. The rest of the library sees only a
`Distribution`.
"""

import math
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.masks import everywhere
from ipmwidgets.support.hints import Numbers

# SciPy exports no type that covers its distributions, so `as_distribution` tries each kind.
SciPyDistribution = Any
Curve = Callable[[Numbers], np.ndarray]

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Distribution(NamedTuple):
    """The functions of a distribution that the library uses, under SciPy's older names.

    Its parameters may be arrays, with an entry for each point of the mesh, and every answer
    broadcasts with them. Where they are impossible, each probability is NaN.
    """

    pdf: Curve  # the probability density; or for a count, the probability
    cdf: Curve  # P(Y ≤ y)
    sf: Curve  # P(Y > y), which is more accurate than 1 − cdf in the upper tail
    ppf: Curve  # the quantile: the inverse of cdf
    support: Callable[[], tuple[Numbers, Numbers]]  # the least and the greatest possible value
    mean: Callable[[], Numbers]
    variance: Callable[[], Numbers]
    discrete: bool = False
    # The kind of distribution, such as "normal". It is None unless the kind and the parameters
    # together determine the distribution completely.
    family: Hashable = None
    parameters: tuple[Numbers, ...] = ()

    def identity(self) -> Hashable:
        """Return something that is equal only for equal distributions, or None if unknown."""
        if self.family is None:
            return None
        identity = [self.family]
        for parameter in self.parameters:
            array = np.asarray(parameter, float)
            identity += [array.shape, array.tobytes()]
        return tuple(identity)


def as_distribution(thing: SciPyDistribution) -> Distribution | None:
    """Wrap one of SciPy's distributions, with its parameters. Anything else gives None."""
    if isinstance(thing, Distribution):
        return thing
    if isinstance(thing, stats.Normal):
        return _normal(thing.mu, thing.sigma)
    if is_frozen(thing):
        return _from_frozen(thing)
    if hasattr(thing, "ccdf") and not isinstance(thing, type):
        return _from_newer(thing)
    return None


def is_frozen(thing: object) -> bool:
    """Say whether something is one of SciPy's older distributions, with its parameters."""
    return isinstance(getattr(thing, "dist", None), stats.rv_continuous | stats.rv_discrete)


def _from_frozen(frozen: SciPyDistribution) -> Distribution:
    kind = type(frozen.dist)
    if kind is type(stats.norm):
        return _normal(*frozen.args, **frozen.kwds)

    # Only SciPy's named distributions get a family. A histogram, or a user's own class, may hold
    # more than its parameters.
    family: Hashable = None
    if kind is type(getattr(stats, str(frozen.dist.name), None)):
        family = (frozen.dist.name, tuple(frozen.kwds))  # the keywords tell loc=2 from scale=2

    is_discrete = isinstance(frozen.dist, stats.rv_discrete)
    distribution = Distribution(
        pdf=frozen.pmf if is_discrete else frozen.pdf,
        cdf=frozen.cdf,
        sf=frozen.sf,
        ppf=frozen.ppf,
        support=frozen.support,
        mean=frozen.mean,
        variance=frozen.var,
        family=family,
        parameters=(*frozen.args, *frozen.kwds.values()),
    )
    return _of_counts(distribution) if is_discrete else distribution


def _from_newer(thing: SciPyDistribution) -> Distribution:
    # SciPy does not export this base class, so it is known by its name. Should that change,
    # tables.py refuses the distribution of a count as not discrete, and no wrong number is given.
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(thing).__mro__)
    distribution = Distribution(
        pdf=thing.pmf if is_discrete else thing.pdf,
        cdf=thing.cdf,
        sf=thing.ccdf,
        ppf=thing.icdf,
        support=thing.support,
        mean=thing.mean,
        variance=thing.variance,
    )
    return _of_counts(distribution) if is_discrete else distribution


def _of_counts(distribution: Distribution) -> Distribution:
    """Make the distribution function flat between whole numbers. Some of SciPy's are not."""
    return distribution._replace(
        cdf=lambda y: distribution.cdf(np.floor(y)),
        sf=lambda y: distribution.sf(np.floor(y)),
        discrete=True,
    )


def _normal(loc: Numbers = 0.0, scale: Numbers = 1.0) -> Distribution:
    """Return a normal distribution, written out to avoid SciPy's checks on large arrays.

    The arguments have the names that they have in `scipy.stats.norm`.
    """
    mean = np.asarray(loc, float)
    sd = np.asarray(scale, float)
    possible = np.isfinite(mean) & np.isfinite(sd) & (sd > 0)
    if not everywhere(possible):
        mean = np.where(possible, mean, np.nan)
        sd = np.where(possible, sd, np.nan)
    elif sd.ndim > 0 and sd.shape != mean.shape:
        mean, sd = np.broadcast_arrays(mean, sd)  # so that `pdf` can multiply in place

    def pdf(y: Numbers) -> np.ndarray:
        """exp(−(y − mean)² / (2 sd²)) / (sd √(2π)), in place, since the table can be large."""
        values = y - mean
        values *= values
        values *= -0.5 / sd**2
        np.exp(values, out=values)
        values *= 1 / (sd * _ROOT_TWO_PI)
        return values

    # ndtr is the standard normal distribution function, and ndtri its inverse.
    return Distribution(
        pdf,
        cdf=lambda y: special.ndtr((y - mean) / sd),
        sf=lambda y: special.ndtr((mean - y) / sd),
        ppf=lambda share: mean + sd * special.ndtri(share),
        support=lambda: (-np.inf, np.inf),
        mean=lambda: mean,
        variance=lambda: sd**2 + np.zeros_like(mean),
        family="normal",
        parameters=(mean, sd),
    )


def quick_normal(mean: Numbers, sd: Numbers) -> stats.Normal:
    """Return SciPy's normal without its slow checks. A model makes the same checks in `_normal`.

    The built-in species use this, since a user who takes their functions expects SciPy's own type.
    """
    if isinstance(mean, float) and isinstance(sd, float):
        return _constant_normal(mean, sd)
    mean = np.asarray(mean, float)
    sd = np.asarray(sd, float)
    if sd.shape != mean.shape:  # without its checks, SciPy does not give the two one shape
        sd = sd + np.zeros(mean.shape)
    return stats.Normal(mu=mean, sigma=sd, validation_policy="skip_all")


@lru_cache(maxsize=16)
def _constant_normal(mean: float, sd: float) -> stats.Normal:
    """The same one is asked for in year after year, as the size of recruits."""
    return quick_normal(np.asarray(mean), np.asarray(sd))


def positive_normal(mean: float, sd: float) -> Distribution:
    """Return a normal distribution truncated at 0. `mean` and `sd` are those before truncation.

    SciPy's `truncnorm` is the same, but takes longer to make than all the rest of a model.
    """
    whole = _normal(mean, sd)
    share_positive = whole.sf(0)
    zero_in_sds = -mean / sd

    def sf(y: Numbers) -> np.ndarray:
        return whole.sf(np.maximum(y, 0)) / share_positive

    return Distribution(
        pdf=lambda y: np.where(y >= 0, whole.pdf(y), 0) / share_positive,
        cdf=lambda y: 1 - sf(y),
        sf=sf,
        ppf=lambda share: mean - sd * special.ndtri((1 - share) * share_positive),
        support=lambda: (0, np.inf),
        mean=lambda: stats.truncnorm.mean(zero_in_sds, np.inf, loc=mean, scale=sd),
        variance=lambda: stats.truncnorm.var(zero_in_sds, np.inf, loc=mean, scale=sd),
    )


def stretched_beta(mean: Numbers, sd: Numbers, lower: float, upper: float) -> SciPyDistribution:
    """Return the beta distribution between two bounds that has this mean and SD.

    It has no tails. So if its bounds are the trait's limits, nobody is evicted, which means lost by
    growing past a limit. Near a bound its probability density can be infinite, so give the trait
    ``rule="cumulative"``.

    Parameters
    ----------
    mean, sd
        The mean and the standard deviation. Each is a number or an array.
    lower, upper
        The least and the greatest possible value.

    Returns
    -------
    distribution
        A `scipy.stats.beta`, ready to be a transition's next size.

    Examples
    --------
    >>> next_size = ipm.stretched_beta(mean=3, sd=1, lower=0, upper=12)
    >>> print(round(next_size.mean(), 6), round(next_size.std(), 6))
    3.0 1.0
    """
    mean, sd = np.broadcast_arrays(np.asarray(mean, float), np.asarray(sd, float))
    # The variance is greatest when everyone is at one bound or the other.
    greatest_variance = (mean - lower) * (upper - mean)
    possible = (lower < mean) & (mean < upper) & (sd > 0) & (sd**2 < greatest_variance)
    if not possible.all():
        raise ModelError(
            f"No beta distribution between {lower:g} and {upper:g} has mean "
            f"{mean[~possible][0]:.4g} and SD {sd[~possible][0]:.4g}. The mean must lie between "
            "the bounds, and the variance between 0 and (mean − lower)(upper − mean). "
            "Widen the bounds."
        )

    # The method of moments. On [0, 1], Beta(a, b) has the mean m = a / (a + b) and the variance
    # m (1 − m) / (a + b + 1).
    scaled_mean = (mean - lower) / (upper - lower)
    a_plus_b = greatest_variance / sd**2 - 1
    a = scaled_mean * a_plus_b
    b = (1 - scaled_mean) * a_plus_b
    return stats.beta(a, b, lower, upper - lower)
