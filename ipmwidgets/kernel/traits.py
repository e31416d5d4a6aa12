"""Traits: the things about an individual that decide its fate."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Literal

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
        "midpoint" takes a distribution's density at the middle of each bin. "cumulative" takes
        differences of its distribution function across the bin's edges.
    eviction
        What happens to probability that falls past a limit: "ignore" loses it, "clamp" sends it
        to the bin at that limit, and "truncate" rescales the rest of the distribution.
    floor, ceiling
        Outside these, rates and distributions see the value at the floor or the ceiling.
    label
        The trait's name on the axes of plots, with its unit.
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
        for name in ("lower", "upper", "floor", "ceiling"):
            value = getattr(self, name)
            if value is None and name in ("floor", "ceiling"):
                continue
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise ModelError(f"A trait's {name} must be a finite number, not {value!r}.")
        if not self.lower < self.upper:
            raise ModelError(
                f"A trait's lower limit ({self.lower:g}) must be below its upper limit "
                f"({self.upper:g}). Write Continuous(lower, upper)."
            )
        if not isinstance(self.n, Integral) or self.n < 2:
            raise ModelError(f"n must be a whole number of bins, at least 2, not {self.n!r}.")
        _choose("rule", self.rule, ("midpoint", "cumulative"))
        _check_repairs(self)

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that an individual can have."""
        return self.lower, self.upper

    def _reaching(self, lower: float, upper: float) -> dict[str, Any]:
        """The settings that give other ends, and bins of the same width."""
        return {"lower": lower, "upper": upper, "n": round((upper - lower) / self.width)}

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
        return self.lower + (np.arange(self.n) + 0.5) * self.width


@dataclass(frozen=True)
class Integer:
    """A trait that is a count, such as leaves or stems, from `lowest` to `highest`.

    Its next value is a discrete SciPy distribution, such as ``poisson(1 + 0.8 * size)``. The other
    settings are those of `Continuous`. Each count is a bin of width 1, so there is no mesh error.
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
        bounds = [x for x in (self.floor, self.ceiling) if x is not None]
        for value in self.lowest, self.highest, *bounds:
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

    def _reaching(self, lower: float, upper: float) -> dict[str, Any]:
        return {"lowest": math.floor(lower), "highest": math.ceil(upper)}


@dataclass(frozen=True)
class Age:
    """Age in censuses, from 0 to `oldest`.

    Survivors move up by one and newborns start at 0. The oldest die, unless `absorbing`, when
    their class means "this old or older".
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
    """The classes of an ordinary projection matrix."""

    names: tuple[str | int, ...]
    label: str | None = None

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def points(self) -> np.ndarray:
        return np.arange(self.n)


Sized = Continuous | Integer  # those with limits, whose next value is drawn
Trait = Sized | Age | Classes


def bin_width(trait: Trait) -> float:
    """The width that turns a count per bin into a count per unit of the trait."""
    return trait.width if isinstance(trait, Continuous) else 1.0


def as_seen(trait: Trait, values: np.ndarray) -> np.ndarray:
    """The values that rates and distributions see, given the trait's floor and ceiling."""
    if isinstance(trait, Integer):
        values = np.asarray(
            values, float
        )  # whole numbers would overflow, or refuse negative powers
    if isinstance(trait, Sized) and (trait.floor, trait.ceiling) != (None, None):
        return np.clip(values, trait.floor, trait.ceiling)
    return values


def _choose(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ModelError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def _check_repairs(trait: Sized) -> None:
    lower, upper = trait.ends
    _choose("eviction", trait.eviction, ("ignore", "clamp", "truncate"))
    low = lower if trait.floor is None else trait.floor
    high = upper if trait.ceiling is None else trait.ceiling
    if not max(low, lower) < min(high, upper):
        raise ModelError(
            f"With floor={trait.floor} and ceiling={trait.ceiling}, every individual between "
            f"{lower:g} and {upper:g} would be the same. Put the floor below the "
            "ceiling and the upper limit, and the ceiling above the lower limit."
        )
