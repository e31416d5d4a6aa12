"""The families: the distributions that a response may have about its regression.

Each has a function that gives the log-density (or log-probability) of the observations y, on arrays
that broadcast together. These are written out because SciPy's checks on every entry would make a
random intercept several times slower to fit. Tests check them against SciPy's functions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import gammaln, log_ndtr, xlogy

from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.support.hints import Numbers

# This stands in for 0 under a logarithm or a division. It is near the smallest ordinary float.
TINY = 1e-300
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class Shape(NamedTuple):
    """The extra parameter that some families have, such as the degrees of freedom of a t."""

    name: str
    starts: tuple[float, ...]  # the search for the maximum likelihood is run from each of these
    least: float  # the search stays between `least` and `most`
    most: float

    @property
    def fitted_as_log(self) -> bool:
        """A shape that must be positive is fitted as its logarithm."""
        return self.least > 0


class Family(NamedTuple):
    """One family of distributions.

    `log_density` takes y and `mean`, and also `variance` and `shape` if the family has them.
    Only the families that describe sizes have `distribution`, which takes the mean, the SD and the
    shape, and returns a SciPy distribution. For a t, the scale stands in for the SD.
    """

    log_density: Callable[..., np.ndarray]
    distribution: Callable[..., SciPyDistribution] | None = None
    shape: Shape | None = None


def _binomial(y: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """A single trial, in which y is 1 with probability `mean`, and is otherwise 0."""
    probability = np.where(y == 1, mean, 1 - mean)
    return np.log(probability + TINY)


def _poisson(y: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """P(y) = μ^y exp(−μ) / y!, where μ is the mean."""
    return xlogy(y, mean) - mean - gammaln(y + 1)


def _negative_binomial(y: np.ndarray, mean: np.ndarray, shape: float) -> np.ndarray:
    """P(y) = Γ(y + θ) / (Γ(θ) y!) × (μ/θ)^y / (1 + μ/θ)^(y + θ), whose variance is μ + μ²/θ."""
    theta = shape
    log_coefficient = gammaln(y + theta) - gammaln(theta) - gammaln(y + 1)
    return log_coefficient + xlogy(y, mean / theta) - (y + theta) * np.log1p(mean / theta)


def _normal(y: np.ndarray, mean: Numbers, variance: Numbers) -> np.ndarray:
    """f(y) = exp(−(y − μ)² / 2σ²) / √(2πσ²)."""
    log_divisor = np.log(variance) / 2 + _LOG_ROOT_TWO_PI
    return -((y - mean) ** 2) / (2 * variance) - log_divisor


def _student_t(y: np.ndarray, mean: np.ndarray, variance: np.ndarray, shape: float) -> np.ndarray:
    """f(y) = Γ((ν + 1)/2) / (Γ(ν/2) √(πνs²)) × (1 + (y − μ)² / νs²)^(−(ν + 1)/2).

    The shape is ν, the degrees of freedom. `variance` stands for the squared scale s², because a t
    has no finite variance when ν ≤ 2.
    """
    df = shape
    log_constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.pi * df * variance) / 2
    return log_constant - (df + 1) / 2 * np.log1p((y - mean) ** 2 / (df * variance))


def _skew_normal(y: np.ndarray, mean: np.ndarray, variance: np.ndarray, shape: float) -> np.ndarray:
    """f(y) = (2/ω) φ(z) Φ(αz), where z = (y − ξ)/ω, for a location ξ, a scale ω and a shape α.

    φ and Φ are the standard normal density and cumulative distribution.
    """
    location, scale = _skew_normal_location_and_scale(mean, np.sqrt(variance), shape)
    return np.log(2) + _normal(y, location, scale**2) + log_ndtr(shape * (y - location) / scale)


def _skew_normal_location_and_scale(
    mean: Numbers, sd: Numbers, skew: float
) -> tuple[Numbers, Numbers]:
    """Return the ξ and ω of the skew normal distribution that has this mean, SD and shape α.

    Its mean is ξ + ωm and its variance is ω²(1 − m²), where m = α / √(1 + α²) × √(2/π).
    """
    m = skew / np.sqrt(1 + skew**2) * np.sqrt(2 / np.pi)
    scale = sd / np.sqrt(1 - m**2)
    return mean - scale * m, scale


def _normal_sizes(mean: Numbers, sd: Numbers, no_shape: None) -> SciPyDistribution:
    return stats.norm(mean, sd)


def _student_t_sizes(centre: Numbers, scale: Numbers, df: float) -> SciPyDistribution:
    return stats.t(df, centre, scale)


def _skew_normal_sizes(mean: Numbers, sd: Numbers, skew: float) -> SciPyDistribution:
    location, scale = _skew_normal_location_and_scale(mean, sd, skew)
    return stats.skewnorm(skew, location, scale)


# The bounds of a shape stop the search where going further would hardly change the distribution.
# At its upper bound a negative binomial is all but Poisson, and a t all but normal. At either bound
# a skew normal is all but a half normal.
_THETA = Shape("theta", starts=(1.0,), least=1e-4, most=1e5)
_DEGREES_OF_FREEDOM = Shape("df", starts=(5.0,), least=0.3, most=1000)
# The likelihood is level at a skew of 0, where a search can stall, so one starts on each side.
_SKEW = Shape("skew", starts=(-1.5, 1.5), least=-30, most=30)

FAMILIES = {
    "binomial": Family(_binomial),
    "poisson": Family(_poisson),
    "negative_binomial": Family(_negative_binomial, shape=_THETA),
    "normal": Family(_normal, _normal_sizes),
    "t": Family(_student_t, _student_t_sizes, _DEGREES_OF_FREEDOM),
    "skew_normal": Family(_skew_normal, _skew_normal_sizes, _SKEW),
}
