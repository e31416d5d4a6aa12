"""The distributions of a response: their log-likelihoods, and the distributions of sizes.

The logarithms are written out because SciPy's checks on every entry would make a random intercept
several times slower to fit. Tests hold them to SciPy's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import gammaln, log_ndtr, xlogy

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


class Shape(NamedTuple):
    """A family's own parameter. It is fitted as its logarithm if it must be positive."""

    name: str
    starts: tuple[float, ...]
    least: float
    most: float


class Family(NamedTuple):
    """`log_density(y, mean, variance, shape)`; and for sizes, `distribution(mean, sd, shape)`."""

    log_density: Callable[..., np.ndarray]
    distribution: Callable[..., Any] = NotImplemented
    shape: Shape | None = None


def _binomial(y: np.ndarray, chance: np.ndarray, *_: object) -> np.ndarray:
    return np.log(np.where(y == 1, chance, 1 - chance) + 1e-300)


def _poisson(y: np.ndarray, mean: np.ndarray, *_: object) -> np.ndarray:
    return xlogy(y, mean) - mean - gammaln(y + 1)


def _negative_binomial(y: np.ndarray, mean: np.ndarray, _: object, theta: float) -> np.ndarray:
    ways = gammaln(y + theta) - gammaln(theta) - gammaln(y + 1)
    return ways + xlogy(y, mean / theta) - (y + theta) * np.log1p(mean / theta)


def _normal(y: np.ndarray, mean: np.ndarray, variance: np.ndarray, *_: object) -> np.ndarray:
    return -((y - mean) ** 2) / (2 * variance) - (np.log(variance) / 2 + _LOG_ROOT_2PI)


def _t(y: np.ndarray, centre: np.ndarray, square: np.ndarray, df: float) -> np.ndarray:
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.pi * df * square) / 2
    return constant - (df + 1) / 2 * np.log1p((y - centre) ** 2 / (df * square))


def _location_and_scale(
    mean: np.ndarray, sd: np.ndarray, skew: float
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the skew normal distribution that has this mean and SD."""
    shift = skew / np.sqrt(1 + skew**2) * np.sqrt(2 / np.pi)
    scale = sd / np.sqrt(1 - shift**2)
    return mean - scale * shift, scale


def _skew_normal(y: np.ndarray, mean: np.ndarray, variance: np.ndarray, skew: float) -> np.ndarray:
    location, scale = _location_and_scale(mean, np.sqrt(variance), skew)
    return np.log(2) + _normal(y, location, scale**2) + log_ndtr(skew * (y - location) / scale)


FAMILIES = {
    "binomial": Family(_binomial),
    "poisson": Family(_poisson),
    "negative_binomial": Family(_negative_binomial, shape=Shape("theta", (1.0,), 1e-4, 1e5)),
    "normal": Family(_normal, lambda mean, sd, _: stats.norm(mean, sd)),
    "t": Family(_t, lambda mean, sd, df: stats.t(df, mean, sd), Shape("df", (5.0,), 0.3, 1000)),
    "skew_normal": Family(
        _skew_normal,
        lambda mean, sd, skew: stats.skewnorm(skew, *_location_and_scale(mean, sd, skew)),
        Shape("skew", (-1.5, 1.5), -30, 30),
    ),
}
