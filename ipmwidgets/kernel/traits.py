"""Traits: the things about an individual that decide its fate."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from numbers import Integral, Real
from typing import ClassVar, Literal, TypeVar

import numpy as np

from ipmwidgets.errors import ModelError


@dataclass(frozen=True)
class Continuous:
    """A continuous trait, such as size, on `n` equal bins between two limits.

    Parameters
    ----------
    lower, upper
        The limits of integration.
    n
        The number of bins.
    rule
        "midpoint" takes the probability density at the middle of each bin. "cumulative" takes
        differences of its distribution function across the bin's edges.
    eviction
        What happens to probability that falls past a limit: "ignore" loses it, "clamp" sends it
        to the bin at that limit, and "truncate" rescales the rest of the distribution.
    floor, ceiling
        Outside these, rates and distributions see the value at the floor or the ceiling.
    label
        The trait's name on the axes of plots, with its unit.

    Examples
    --------
    >>> size = ipm.Continuous(0, 10, n=5, label="width (cm)")
    >>> size.points
    array([1., 3., 5., 7., 9.])
    >>> size.width
    2.0
    """

    lower: float
    upper: float
    n: int = 100
    _: KW_ONLY
    rule: Literal["midpoint", "cumulative"] | str = "midpoint"
    eviction: Literal["ignore", "clamp", "truncate"] | str = "ignore"
    floor: float | None = None
    ceiling: float | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        _check_finite("lower", self.lower)
        _check_finite("upper", self.upper)
        if self.floor is not None:
            _check_finite("floor", self.floor)
        if self.ceiling is not None:
            _check_finite("ceiling", self.ceiling)
        if not self.lower < self.upper:
            raise ModelError(
                f"A trait's lower limit ({self.lower:g}) must be below its upper limit "
                f"({self.upper:g}). Write Continuous(lower, upper)."
            )
        if not isinstance(self.n, Integral) or self.n < 2:
            raise ModelError(f"n must be a whole number of bins, at least 2, not {self.n!r}.")
        _check_choice("rule", self.rule, ("midpoint", "cumulative"))
        _check_repairs(self)

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that an individual can have."""
        return self.lower, self.upper

    @property
    def width(self) -> float:
        """The width of one bin."""
        return (self.upper - self.lower) / self.n

    @property
    def edges(self) -> np.ndarray:
        """The n + 1 edges of the bins."""
        return np.linspace(self.lower, self.upper, self.n + 1)

    @property
    def points(self) -> np.ndarray:
        """The n mesh points, one in the middle of each bin."""
        return _midpoints(self.lower, self.width, self.n).copy()


@lru_cache(maxsize=64)
def _midpoints(lower: float, width: float, n: int) -> np.ndarray:
    return lower + np.arange(0.5, n) * width


@dataclass(frozen=True)
class Integer:
    """A trait that is a count, such as leaves or stems, from `lowest` to `highest`.

    Its next value is a discrete SciPy distribution, such as ``poisson(1 + 0.8 * size)``. Each count
    is a bin of width 1, so there is no mesh error.

    Parameters
    ----------
    lowest, highest
        The least and the greatest count in the model.
    eviction
        What happens to probability that falls past these limits: "ignore" loses it, "clamp" sends
        it to the nearer limit, and "truncate" rescales the rest of the distribution.
    floor, ceiling
        Outside these, rates and distributions see the value at the floor or the ceiling.
    label
        The trait's name on the axes of plots.

    Examples
    --------
    >>> leaves = ipm.Integer(1, 5, label="leaves")
    >>> leaves.points
    array([1, 2, 3, 4, 5])
    """

    lowest: int
    highest: int
    _: KW_ONLY
    eviction: Literal["ignore", "clamp", "truncate"] | str = "ignore"
    floor: int | None = None
    ceiling: int | None = None
    label: str | None = None
    rule: ClassVar[str] = "cumulative"
    width: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        optional = [value for value in (self.floor, self.ceiling) if value is not None]
        for value in [self.lowest, self.highest, *optional]:
            if not isinstance(value, Real) or not float(value).is_integer():
                raise ModelError(f"The limits of a count must be whole numbers, not {value!r}.")
        if not self.lowest < self.highest:
            raise ModelError(
                "The lowest count must be below the highest: Integer(lowest, highest)."
            )
        _check_repairs(self)

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest count."""
        return self.lowest, self.highest

    @property
    def lower(self) -> float:
        """The lower edge of the first bin."""
        return self.lowest - 0.5

    @property
    def upper(self) -> float:
        """The upper edge of the last bin."""
        return self.highest + 0.5

    @property
    def n(self) -> int:
        """The number of counts."""
        return int(self.highest - self.lowest) + 1

    @property
    def edges(self) -> np.ndarray:
        """The n + 1 edges of the bins, halfway between the counts."""
        return self.lower + np.arange(self.n + 1)

    @property
    def points(self) -> np.ndarray:
        """The counts."""
        return int(self.lowest) + np.arange(self.n)


@dataclass(frozen=True)
class Age:
    """Age in censuses, from 0 to `oldest`.

    Survivors move up by one and newborns start at 0, so no transition needs to mention age.

    Parameters
    ----------
    oldest
        The last age in the model.
    absorbing
        If true, the last class means "this old or older". Otherwise all who reach it then die.
    label
        The trait's name on the axes of plots.

    Examples
    --------
    >>> ipm.Age(3).points
    array([0, 1, 2, 3])
    """

    oldest: int
    _: KW_ONLY
    absorbing: bool = False
    label: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.oldest, Integral) or self.oldest < 0:
            raise ModelError(f"The oldest age must be a whole number from 0, not {self.oldest!r}.")

    @property
    def n(self) -> int:
        """The number of ages."""
        return self.oldest + 1

    @property
    def points(self) -> np.ndarray:
        """The ages, from 0."""
        return np.arange(self.n)


@dataclass(frozen=True)
class Classes:
    """The classes of an ordinary projection matrix. Only `IPM.from_matrix` makes this trait."""

    names: tuple[str | int, ...]
    label: str | None = None

    @property
    def n(self) -> int:
        """The number of classes."""
        return len(self.names)

    @property
    def points(self) -> np.ndarray:
        """The position of each class, from 0."""
        return np.arange(self.n)


# The traits that have limits, and whose next value is drawn from a distribution.
BoundedTrait = Continuous | Integer
Trait = BoundedTrait | Age | Classes
SomeTrait = TypeVar("SomeTrait", bound=Trait)


def bin_width(trait: Trait) -> float:
    """Return the width that turns a count per bin into a count per unit of the trait."""
    return trait.width if isinstance(trait, Continuous) else 1.0


def as_seen(trait: Trait, values: np.ndarray) -> np.ndarray:
    """Return the values that rates and distributions see, given the trait's floor and ceiling."""
    if not isinstance(trait, BoundedTrait):
        return values
    if isinstance(trait, Integer):
        # NumPy's whole numbers would overflow, or refuse negative powers.
        values = np.asarray(values, float)
    if trait.floor is None and trait.ceiling is None:
        return values
    return np.clip(values, trait.floor, trait.ceiling)


def settings_for_limits(trait: BoundedTrait, lower: float, upper: float) -> dict[str, float]:
    """Return the settings that move a trait's ends, and keep the width of its bins."""
    if isinstance(trait, Integer):
        return {"lowest": math.floor(lower), "highest": math.ceil(upper)}
    return {"lower": lower, "upper": upper, "n": round((upper - lower) / trait.width)}


def with_settings(trait: SomeTrait, settings: Mapping[str, object]) -> SomeTrait:
    """Return a copy of a trait with some settings changed. They are checked as usual."""
    return replace(trait, **settings)  # type: ignore[arg-type]


def _check_finite(name: str, value: object) -> None:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ModelError(f"A trait's {name} must be a finite number, not {value!r}.")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ModelError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def _check_repairs(trait: BoundedTrait) -> None:
    """Check the settings that repair eviction: `eviction`, `floor` and `ceiling`."""
    _check_choice("eviction", trait.eviction, ("ignore", "clamp", "truncate"))
    lower, upper = trait.ends
    least_seen = lower if trait.floor is None else max(trait.floor, lower)
    greatest_seen = upper if trait.ceiling is None else min(trait.ceiling, upper)
    if least_seen >= greatest_seen:
        raise ModelError(
            f"With floor={trait.floor} and ceiling={trait.ceiling}, every individual between "
            f"{lower:g} and {upper:g} would be the same. Put the floor below the "
            "ceiling and the upper limit, and the ceiling above the lower limit."
        )
