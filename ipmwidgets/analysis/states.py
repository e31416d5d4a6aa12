"""Results with one number for each state, and their totals and averages by stage and trait.

A state is a stage together with one bin of each of that stage's traits. The analyses work on flat
vectors, with an entry for each state (see kernel/space.py). The user gets such a vector as a
`Population` if its entries are counts, which are summed when states are pooled. It comes as
`StateValues` if each entry is a quantity per individual, such as life expectancy, which is averaged
when states are pooled. `counts_of` goes the other way, from what a user gives as a population to a
flat vector.

`space.declared_stages` is None if the user named no stages. `space.stages` is never empty: such a
model has a single stage there, whose name is None.

`space.trait_name(name)` returns the name, or raises an error if the model has no such trait. Given
None, it returns the default: the first continuous or integer trait, or else the first trait.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from ipmwidgets.analysis.marginals import average, margin, mixing_weights, trait_mean
from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.kernel.traits import Age, Classes, bin_width
from ipmwidgets.support.display import Report, Summary, number

# An absorbing oldest age also holds everyone older, so it makes the mean age an underestimate. The
# user is warned if more than this share of the population is in it. A smaller share would bring
# warnings about means that are nearly right.
_CROWDED_OLDEST_AGE = 0.05
# `Population.per_unit` puts this in the name of its result, and `counts_of` refuses a Series so
# named. The name is the one mark on a Series that outlasts being saved to a file and read back.
_PER_UNIT_MARK = " per unit of "


def _label_names(space: StateSpace) -> list[str]:
    """Return what a state is labelled by: "stage" if the model has stages, and each trait."""
    if space.declared_stages is None:
        return list(space.traits)
    return ["stage", *space.traits]


# What the user sees


class _PerState(Summary):
    """A read-only vector with one number for each state, and a name for those numbers."""

    def __init__(self, space: StateSpace, values: np.ndarray, name: str) -> None:
        self._space = space
        self._name = name
        self._values = values.view()  # so that the caller's own array stays writeable
        self._values.flags.writeable = False

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        """Return one number for each state, in the order of the rows of `model.matrix()`."""
        return np.array(self._values, dtype=dtype)

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each state, in the order of the rows of `model.matrix()`.

        Returns
        -------
        pandas.DataFrame
            The columns are the stage (if the model has stages), each trait, and the count or value
            in that state. A trait is NaN in a stage that lacks it.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]], classes=["young", "old"])
        >>> model.stable_distribution.to_frame()
           class  proportion per bin
        0  young                 0.8
        1    old                 0.2
        """
        tables = []
        for stage in self._space.stages.values():
            if stage.traits:
                indexes = [self._space.index(trait) for trait in stage.traits]
                table = pd.MultiIndex.from_product(indexes).to_frame(index=False)
            else:
                table = pd.DataFrame(index=[0])  # a stage with no traits is a single state
            if stage.name is not None:
                table = table.assign(stage=stage.name)
            tables.append(table)
        labels = pd.concat(tables, ignore_index=True)[_label_names(self._space)]
        return labels.assign(**{self._name: self._values})

    def _suggested_calls(self) -> str:
        return " or ".join(f".by({name!r})" for name in _label_names(self._space))


def space_of(result: _PerState) -> StateSpace:
    """Return the stages and mesh on which a `Population` or `StateValues` is laid out."""
    return result._space


class Population(_PerState):
    """How many individuals are in each state. In a stable distribution they sum to 1.

    Populations on the same mesh can be added, and a population can be multiplied by a number.
    ``np.asarray(population)`` gives the counts in the order of the rows of `model.matrix()`.

    Attributes
    ----------
    total
        The number of individuals, of all stages.

    Examples
    --------
    >>> thistle = ipm.species.platte_thistle()
    >>> plants = 90 * thistle.stable_distribution + thistle.population(10, size=3)
    >>> round(plants.total), round(plants.mean("size"), 2)
    (100, 1.29)
    """

    # This makes NumPy leave ``np.float64(2) * population`` to `__rmul__`, and not return an array.
    __array_priority__ = 1

    def __init__(self, space: StateSpace, values: np.ndarray, is_stable: bool = False) -> None:
        self._title = "Stable distribution" if is_stable else "Population"
        self._unit = "proportion" if is_stable else "individuals"
        super().__init__(space, values, f"{self._unit} per bin")

    @property
    def total(self) -> float:
        """The number of individuals, of all stages."""
        return float(self._values.sum())

    def by(self, *traits: str, stage: str | None = None) -> pd.Series:
        """Return the count in each bin of one or more traits, or in each stage.

        Parameters
        ----------
        *traits
            The names of traits, or else "stage". By default it is the first continuous trait. A
            stage that lacks one of the traits is left out of the counts.
        stage
            The one stage to count. By default all are counted.

        Returns
        -------
        pandas.Series
            The counts, labelled by the middle of each bin. Narrower bins hold smaller counts; for a
            curve that does not depend on the mesh, use `per_unit`.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]], classes=["young", "old"])
        >>> model.stable_distribution.by("class").round(2).to_dict()
        {'young': 0.8, 'old': 0.2}
        """
        counts = margin(self._space, self._values, *traits, stage=stage)
        return counts.rename(self._unit if traits == ("stage",) else self._name)

    def per_unit(self, trait: str | None = None, *, stage: str | None = None) -> pd.Series:
        """Return the count per unit of a trait: the curve n(x), whose area is the number counted.

        Parameters
        ----------
        trait
            The trait's name. By default it is the first continuous one.
        stage
            The one stage to count. By default it is every stage that has the trait.

        Returns
        -------
        pandas.Series
            The count in each bin divided by the bin's width, labelled by the middle of the bin.

        Examples
        --------
        >>> curve = ipm.species.platte_thistle().stable_distribution.per_unit("size")
        >>> print(f"The peak is {curve.max():.2f}, at size {curve.idxmax():.2f}.")
        The peak is 0.69, at size 0.84.
        """
        trait = self._space.trait_name(trait)
        curve = self.by(trait, stage=stage) / bin_width(self._space.traits[trait])
        return curve.rename(f"{self._unit}{_PER_UNIT_MARK}{trait}")

    def mean(self, trait: str | None = None, *, stage: str | None = None) -> float:
        """Return the mean of a trait among the individuals that have it.

        Parameters
        ----------
        trait
            The trait's name. By default it is the first continuous one.
        stage
            The one stage to average. By default it is every stage that has the trait.

        Returns
        -------
        float
            The mean, or NaN if there is nobody.

        Examples
        --------
        >>> round(ipm.species.platte_thistle().stable_distribution.mean("size"), 2)
        1.1
        """
        trait = self._space.trait_name(trait)
        if self._oldest_age_is_crowded(trait):
            oldest = self._space.traits[trait].n - 1
            warn(
                f"This mean is too low, because all who are older than {oldest} count as that age. "
                "Raise the oldest age."
            )
        return trait_mean(self._space, self._values, trait, stage)

    def variance(self, trait: str | None = None, *, stage: str | None = None) -> float:
        """Return the variance of a trait among the individuals that have it.

        Parameters
        ----------
        trait
            The trait's name. By default it is the first continuous one.
        stage
            The one stage to include. By default it is every stage that has the trait.

        Returns
        -------
        float
            The mean squared distance from the mean, or NaN if there is nobody.

        Examples
        --------
        >>> round(ipm.species.platte_thistle().stable_distribution.variance("size"), 2)
        0.42
        """
        trait = self._space.trait_name(trait)
        squares = (self._space.points(trait) - self.mean(trait, stage=stage)) ** 2
        counts = self.by(trait, stage=stage).to_numpy()
        if not counts.any():
            return np.nan
        return float(counts @ squares / counts.sum())

    def _oldest_age_is_crowded(self, name: str) -> bool:
        """Return whether this trait is an age whose last class hides many older individuals."""
        trait = self._space.traits[name]
        if not (isinstance(trait, Age) and trait.absorbing):
            return False
        counts = self.by(name).to_numpy()
        return bool(counts[-1] > _CROWDED_OLDEST_AGE * counts.sum())

    def __mul__(self, factor: float) -> "Population":
        if not 0 <= factor < np.inf:
            raise ModelError(f"A population can be scaled by a number from 0, not by {factor}.")
        return Population(self._space, self._values * factor)

    __rmul__ = __mul__

    def __add__(self, other: "Population") -> "Population":
        return Population(self._space, self._values + counts_of(other, self._space))

    def _summary(self) -> Report:
        rows = {"total": number(self.total)}
        if self._space.declared_stages is not None:
            for stage, count in self.by("stage").items():
                rows[f"in stage {stage}"] = number(count)
        for name, trait in self._space.traits.items():
            if isinstance(trait, Classes):
                for class_name, count in self.by(name).items():
                    rows[f"in class {class_name}"] = number(count)
            elif self.total > 0:
                mean = number(trait_mean(self._space, self._values, name))
                if self._oldest_age_is_crowded(name):
                    mean = f"at least {mean}"
                rows[f"mean {self._space.label(name)}"] = mean
        return Report(self._title, rows, [f"Use {self._suggested_calls()} for the {self._name}."])


class StateValues(_PerState):
    """A quantity per individual, such as reproductive value or life expectancy, in every state.

    Read the values with `by` or `to_frame`, or with ``np.asarray(values)``, which is in the order
    of the rows of `model.matrix()`. Reproductive value is scaled so that its mean in the stable
    population is 1.

    Examples
    --------
    >>> expectancy = ipm.species.platte_thistle().life_expectancy.by("size")
    >>> print(f"At best {expectancy.max():.1f} censuses, at size {expectancy.idxmax():.1f}.")
    At best 2.4 censuses, at size 1.5.
    """

    def __init__(
        self,
        space: StateSpace,
        values: np.ndarray,
        name: str,
        stable: np.ndarray,
        notes: Callable[[], list[str]] = list,
    ) -> None:
        # `notes` returns the remarks for the summary. It is a function, since they are slow to make
        # and seldom shown. The default, `list`, returns an empty list when it is called.
        super().__init__(space, values, name)
        # The weights for averages are the stable distribution plus a trace in every state, so that
        # a bin that is empty in the stable population still has an average.
        self._weights = mixing_weights(stable)
        self._notes = notes

    def by(self, *traits: str, stage: str | None = None, weighted: bool = True) -> pd.Series:
        """Return the mean value per individual in each bin of one or more traits, or in each stage.

        Parameters
        ----------
        *traits
            The names of traits, or else "stage". By default it is the first continuous trait.
        stage
            The one stage to include. By default it is every stage that has the traits.
        weighted
            If True, other traits are averaged as they occur in the stable population. If False, all
            their bins count equally. Every bin of the named trait then has the same mix of the
            other traits, so the result shows the effect of the named trait alone.

        Returns
        -------
        pandas.Series
            The values, labelled by the middle of each bin.

        Examples
        --------
        >>> model = ipm.IPM.from_matrix([[1, 4], [0.5, 0]], classes=["young", "old"])
        >>> model.reproductive_value.by("class").round(3).to_dict()
        {'young': 0.833, 'old': 1.667}
        """
        weights = self._weights if weighted else np.ones(self._space.size)
        return average(self._space, self._values, weights, *traits, stage=stage).rename(self._name)

    def _summary(self) -> Report:
        rows = {"least": number(self._values.min()), "greatest": number(self._values.max())}
        notes = [*self._notes(), f"Use {self._suggested_calls()} for a table."]
        return Report(self._name.capitalize(), rows, notes)


# From what the user gives to a flat vector

Start = Population | ArrayLike


def counts_of(start: Start, space: StateSpace) -> np.ndarray:
    """Check a population given by the user, and return its count in each state of `space`."""
    remedy = "Make one with model.population(100, size=...)"
    if isinstance(start, Population):
        if not space.same_states(space_of(start)):
            raise ModelError(f"This population belongs to a model with another mesh. {remedy}.")
        return start._values

    if isinstance(start, pd.Series):
        start = _in_order_of_states(start, space)
    counts = _as_numbers(start)
    # The counts may be a flat vector or, if there is one stage, have an axis for each trait.
    allowed_shapes: list[tuple[int, ...]] = [(space.size,)]
    if len(space.stages) == 1:
        (stage,) = space.stages.values()
        allowed_shapes.append(stage.shape)
    if counts is None or counts.shape not in allowed_shapes:
        raise ModelError(
            f"The start must be a population. {remedy}, scale the stable one with "
            f"100 * model.stable_distribution, or give a count for each of the {space.size} states."
        )
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise ModelError("The counts of a population must be finite and not negative.")
    return counts.ravel()


def _as_numbers(start: ArrayLike) -> np.ndarray | None:
    """Return an array of floats, or None if `start` cannot safely be read as one."""
    if isinstance(start, pd.DataFrame):  # its labels would be ignored
        return None
    try:
        return np.array(start, dtype=float)
    except (TypeError, ValueError):
        return None


def _in_order_of_states(counts: pd.Series, space: StateSpace) -> pd.Series:
    """Sort labelled counts into the order of the states, with 0 for any that is not mentioned."""
    if _PER_UNIT_MARK in str(counts.name):
        raise ModelError("These are numbers per unit of a trait, not counts. Use .by() instead.")

    # Get the labels that `Population.by` would give. It calls `margin` to sum a vector by trait
    # or by stage. Only the index of the result is wanted, so a vector of zeros will do.
    if space.traits:
        labels = margin(space, np.zeros(space.size), *space.traits).index
    elif space.declared_stages is not None:
        labels = margin(space, np.zeros(space.size), "stage").index
    else:
        labels = counts.index  # the model has a single state, so any label will do

    if counts.index.is_unique and counts.index.isin(labels).all():
        return counts.reindex(labels, fill_value=0)
    is_unlabelled = counts.index.equals(pd.RangeIndex(len(counts)))
    if is_unlabelled:
        return counts
    raise ModelError(
        f"The labels of these counts are not the model's, which begin {list(labels[:3])}. "
        "To ignore the labels, pass their .to_numpy()."
    )
