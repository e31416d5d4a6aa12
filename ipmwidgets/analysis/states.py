"""Results with one number per state, labelled by stage and trait."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.factors import Factor, contract
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Classes, bin_width
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.wording import listed


def margin(
    space: StateSpace, values: np.ndarray, *traits: str, stage: str | None = None
) -> pd.Series:
    """Sum one value per state over everything but these traits, or but "stage"."""
    if traits == ("stage",):
        if space.declared_stages is None:
            raise ModelError(
                f"This model has no stages. Its traits: {listed(space.traits) or 'none'}."
            )
        totals = [values[each.span].sum() for each in space.stages.values()]
        return pd.Series(totals, pd.Index(list(space.stages), name="stage"))
    traits = tuple(space.trait_name(name) for name in traits or [None])
    stages = [
        each for each in space.stages_with(*traits) if stage is None or each == space.stage(stage)
    ]
    if not stages or len(set(traits)) < len(traits):
        raise ModelError(f"No stage asked for has the different traits {listed(traits)}.")
    total = sum(contract([Factor(each.view(values), each.traits)], traits) for each in stages)
    indexes = [space.index(name) for name in traits]
    index = indexes[0] if len(traits) == 1 else pd.MultiIndex.from_product(indexes)
    return pd.Series(np.array(total).ravel(), index)


def mixing_weights(stable: np.ndarray) -> np.ndarray:
    """Weights for averaging over traits: the stable population, or equal where it is absent."""
    return stable + (1e-12 * stable.max() or 1)  # well above the rounding noise in w


def average(
    space: StateSpace,
    values: np.ndarray,
    weights: np.ndarray,
    *traits: str,
    stage: str | None = None,
) -> pd.Series:
    """Average one value per state over everything but these traits."""
    total = margin(space, values * weights, *traits, stage=stage)
    return total / margin(space, weights, *traits, stage=stage)


class _PerState(Summary):
    def __init__(self, space: StateSpace, values: np.ndarray, name: str) -> None:
        self._space, self._name = space, name
        self._values = values.view()
        self._values.flags.writeable = False

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        """One number per state, in the order of the rows of `model.matrix()`."""
        return np.array(self._values, dtype=dtype)

    def to_frame(self) -> pd.DataFrame:
        """A table with one row per state, in the order of the rows of `model.matrix()`."""
        parts = []
        for stage in self._space.stages.values():
            indexes = [self._space.index(trait) for trait in stage.traits]
            part = pd.DataFrame(index=[0])
            if indexes:
                part = pd.MultiIndex.from_product(indexes).to_frame(index=False)
            parts.append(part if stage.name is None else part.assign(stage=stage.name))
        columns = ["stage"] * (self._space.declared_stages is not None) + list(self._space.traits)
        frame = pd.concat(parts, ignore_index=True)[columns]
        return frame.assign(**{self._name: self._values})

    def _views(self) -> str:
        names = ["stage"] * (self._space.declared_stages is not None) + list(self._space.traits)
        return " or ".join(f".by({name!r})" for name in names)


class Population(_PerState):
    """How many individuals are in each state. In a stable distribution they sum to 1."""

    def __init__(self, space: StateSpace, values: np.ndarray, unit: str = "individuals") -> None:
        super().__init__(space, values, f"{unit} per bin")
        self._unit = unit

    @property
    def total(self) -> float:
        """The number of individuals, of all stages."""
        return float(self._values.sum())

    def by(self, *traits: str, stage: str | None = None) -> pd.Series:
        """The count in each bin of one or more traits, or in each "stage".

        A stage that lacks a trait is left out of that trait's counts.
        """
        counts = margin(self._space, self._values, *traits, stage=stage)
        return counts.rename(self._unit if traits == ("stage",) else self._name)

    def per_unit(self, trait: str | None = None, *, stage: str | None = None) -> pd.Series:
        """The count per unit of a trait: the curve n(x), whose area is the number counted."""
        trait = self._space.trait_name(trait)
        curve = self.by(trait, stage=stage) / bin_width(self._space.traits[trait])
        return curve.rename(f"{self._unit} per unit of {trait}")

    def mean(self, trait: str | None = None, *, stage: str | None = None) -> float:
        """The mean of a trait among those who have it; NaN if there is nobody."""
        trait = self._space.trait_name(trait)
        if self._oldest_hide(trait):
            warn(
                "This mean is too low, because all who are older than "
                f"{self._space.traits[trait].n - 1} "
                "count as that age. Raise the oldest age."
            )
        return self._mean(trait, stage)

    def variance(self, trait: str | None = None, *, stage: str | None = None) -> float:
        """The variance of a trait among those who have it; NaN if there is nobody."""
        trait = self._space.trait_name(trait)
        squares = (self._space.points(trait) - self.mean(trait, stage=stage)) ** 2
        counts = self.by(trait, stage=stage).to_numpy()
        return float(counts @ squares / counts.sum()) if counts.any() else np.nan

    def _oldest_hide(self, trait: str) -> bool:
        if not getattr(self._space.traits[trait], "absorbing", False):
            return False
        counts = self.by(trait).to_numpy()
        return bool(counts[-1] > 0.05 * counts.sum())

    def _mean(self, trait: str, stage: str | None = None) -> float:
        if isinstance(self._space.traits[trait], Classes):
            raise ModelError("The classes of a matrix have no mean. Use .by('class').")
        counts = self.by(trait, stage=stage).to_numpy()
        return float(counts @ self._space.points(trait) / counts.sum()) if counts.any() else np.nan

    def __mul__(self, factor: float) -> "Population":
        if not 0 <= factor < np.inf:
            raise ModelError(f"A population can be scaled by a number from 0, not by {factor}.")
        return Population(self._space, self._values * factor)

    __rmul__ = __mul__
    __array_priority__ = 1

    def __add__(self, other: "Population") -> "Population":
        return Population(self._space, self._values + counts_of(other, self._space))

    def _summary(self) -> Report:
        rows = {"total": number(self.total)}
        if self._space.declared_stages is not None:
            rows |= {f"in stage {k}": number(v) for k, v in self.by("stage").items()}
        for name, trait in self._space.traits.items():
            if isinstance(trait, Classes):
                rows |= {f"in class {k}": number(v) for k, v in self.by(name).items()}
            elif self.total:
                least = "at least " if self._oldest_hide(name) else ""
                rows[f"mean {self._space.label(name)}"] = least + number(self._mean(name))
        title = "Population" if self._unit == "individuals" else "Stable distribution"
        return Report(title, rows, [f"Use {self._views()} for the {self._name}."])


class StateValues(_PerState):
    """Something that each individual has, such as reproductive value, for every state."""

    def __init__(
        self,
        space: StateSpace,
        values: np.ndarray,
        name: str,
        stable: np.ndarray,
        notes: Callable[[], list[str]] = list,
    ) -> None:
        super().__init__(space, values, name)
        self._weights, self._notes = mixing_weights(stable), notes

    def by(self, *traits: str, stage: str | None = None, weighted: bool = True) -> pd.Series:
        """The value of one individual in each bin of one or more traits, or in each "stage".

        Other traits are averaged as they occur in the stable population. With ``weighted=False``
        all their bins count equally, which shows the effect of this trait with the others held.
        """
        weights = self._weights if weighted else np.ones(self._space.size)
        return average(self._space, self._values, weights, *traits, stage=stage).rename(self._name)

    def _summary(self) -> Report:
        rows = {"least": number(self._values.min()), "greatest": number(self._values.max())}
        return Report(
            self._name.capitalize(), rows, [*self._notes(), f"Use {self._views()} for a table."]
        )


Start = Population | ArrayLike


def counts_of(start: Start, space: StateSpace) -> np.ndarray:
    """Check a population given by the user, and return its count in each state."""
    remedy = "Make one with model.population(100, size=...)"
    if isinstance(start, Population):
        if not space.same_states(start._space):
            raise ModelError(f"This population belongs to a model with another mesh. {remedy}.")
        return start._values
    if isinstance(start, pd.Series):
        start = _in_order(start, space)
    try:
        counts = np.empty(0) if isinstance(start, pd.DataFrame) else np.array(start, dtype=float)
    except (TypeError, ValueError):
        counts = np.empty(0)
    if counts.shape not in [(space.size,), *(s.shape for s in space.stages.values())] or (
        counts.size != space.size
    ):
        raise ModelError(
            f"The start must be a population. {remedy}, scale the stable one with "
            f"100 * model.stable_distribution, or give a count for each of the {space.size} states."
        )
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise ModelError("The counts of a population must be finite and not negative.")
    return counts.ravel()


def _in_order(counts: pd.Series, space: StateSpace) -> pd.Series:
    """Labelled counts, in the order of the states."""
    if " per unit of " in str(counts.name):
        raise ModelError("These are numbers per unit of a trait, not counts. Use .by() instead.")
    names = list(space.traits) or ["stage"] * (space.declared_stages is not None)
    labels = margin(space, np.zeros(space.size), *names).index if names else counts.index
    if counts.index.is_unique and counts.index.isin(labels).all():
        return counts.reindex(labels, fill_value=0)
    if not counts.index.equals(pd.RangeIndex(len(counts))):
        raise ModelError(
            f"The labels of these counts are not the model's, which begin {list(labels[:3])}. "
            "To ignore the labels, pass their .to_numpy()."
        )
    return counts
