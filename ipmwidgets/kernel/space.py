"""The state space: every combination of stage and trait bins, laid out as one flat vector.

The stages come one after another. Within a stage the last trait changes fastest, as in a NumPy
array. So a model with the stages ``{"plant": ["size", "age"], "seed": []}``, 50 sizes and 8 ages
has 401 states: a 50 × 8 array of plants, flattened, and then the seeds. A population is a vector
with the count in each state.
"""

import keyword
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.traits import BoundedTrait, Classes, Trait, as_seen
from ipmwidgets.support.wording import listed

# A population of this many states takes 16 MB, and Arnoldi iteration keeps up to 80 of them.
MAX_STATES = 2_000_000
# The library's own keywords and columns, which stand beside those that are named after traits.
_RESERVED_NAMES = ("rate", "source", "target", "stage", "transition", "total")

Borders = tuple[float, float]  # the values that stand for all below and all above a trait's limits


class Stage(NamedTuple):
    """A stage's traits, the number of bins of each, and where it starts in the state vector.

    A model that declares no stages has a single one, whose name is None.
    """

    name: str | None
    traits: tuple[str, ...]
    shape: tuple[int, ...]
    start: int
    size: int  # the number of its states, which is the product of `shape`

    @property
    def span(self) -> slice:
        """Its part of the state vector."""
        return slice(self.start, self.start + self.size)

    def view(self, state: np.ndarray) -> np.ndarray:
        """Return its part of a state vector, with an axis for each trait. This is not a copy."""
        # This is `span`, written out because every step of a projection asks for several views.
        return state[self.start : self.start + self.size].reshape(self.shape)

    def along(self, trait: str, values: np.ndarray) -> np.ndarray:
        """Reshape one value for each bin of a trait, so that it broadcasts over this stage."""
        return values.reshape([-1 if name == trait else 1 for name in self.traits])


class StateSpace:
    """The traits and stages of a model. `size` is the number of states.

    `declared_stages` is what the user gave, which may be None. `stages` has at least one `Stage`.

    `borders` is for the analysis of eviction. It gives a trait two more states, one at each end,
    which stand for everyone below and above its limits. Individuals in those states have the
    rates of the two trait values that `borders` gives.
    """

    def __init__(
        self,
        traits: Mapping[str, Trait],
        stages: Mapping[str, Sequence[str]] | None = None,
        borders: Mapping[str, Borders] | None = None,
    ) -> None:
        _check_traits(traits)
        self.traits = dict(traits)
        # The traits that have limits, and so can evict: continuous traits and counts.
        self.bounded_traits: dict[str, BoundedTrait] = {
            name: trait for name, trait in traits.items() if isinstance(trait, BoundedTrait)
        }
        self.borders = dict(borders or {})
        self.declared_stages: dict[str, tuple[str, ...]] | None = None
        self.stages: dict[str | None, Stage] = {}
        self.size = 0

        if stages is None:
            self._add_stage(name=None, traits=tuple(traits))
        else:
            _check_stages(stages, traits)
            self.declared_stages = {name: tuple(own) for name, own in stages.items()}
            for name, own_traits in self.declared_stages.items():
                self._add_stage(name, own_traits)

        # Borders are added to a model that has been accepted already, so the limit is waived.
        if self.size > MAX_STATES and not borders:
            raise ModelError(
                f"This model has {self.size:,} states, and the limit is {MAX_STATES:,}. "
                "Use fewer bins: the states are the product of the traits' bins."
            )

    def _add_stage(self, name: str | None, traits: tuple[str, ...]) -> None:
        shape = []
        for trait in traits:
            bins = int(self.traits[trait].n)
            if trait in self.borders:
                bins += 2
            shape.append(bins)
        stage = Stage(name, traits, tuple(shape), start=self.size, size=math.prod(shape))
        self.stages[name] = stage
        self.size += stage.size

    @cached_property
    def grids(self) -> dict[Stage, dict[str, np.ndarray]]:
        """The `grid` of every stage."""
        return {stage: self.grid(stage) for stage in self.stages.values()}

    def grid(self, stage: Stage) -> dict[str, np.ndarray]:
        """Return the values of a stage's traits as the user's functions see them.

        Each trait's values lie along its own axis, so together they broadcast to the stage's shape.
        """
        grid = {}
        for name in stage.traits:
            points = _points_as_seen(self.traits[name], self.borders.get(name))
            grid[name] = stage.along(name, points)
        return grid

    def points(self, trait: str) -> np.ndarray:
        """Return a trait's mesh points, between its borders if it has them."""
        return _points(self.traits[trait], self.borders.get(trait))

    def index(self, trait: str) -> pd.Index:
        """Return the labels of a trait's bins in a table."""
        definition = self.traits[trait]
        if isinstance(definition, Classes):
            return pd.Index(list(definition.names), name=trait)
        return pd.Index(definition.points, name=trait)

    def label(self, trait: str) -> str:
        """Return a trait's name on the axis of a plot."""
        return self.traits[trait].label or trait

    def trait_name(self, name: str | None) -> str:
        """Check a trait's name. None means the first trait with limits, or else the first."""
        if name in self.traits:
            return str(name)
        if not self.traits:
            raise ModelError("This model has no traits. If it has stages, ask by 'stage'.")
        if name is None:
            return next(iter(self.bounded_traits or self.traits))
        raise ModelError(f"There is no trait {name!r}. Choose from {listed(self.traits)}.")

    def stage(self, name: str | None, subject: str = "stage") -> Stage:
        """Look a stage up. None means the only one. `subject` starts the message if that fails."""
        if name in self.stages:
            return self.stages[name]
        if self.declared_stages is None:
            raise ModelError(f"{subject} is {name!r}, but the model has no stages. Give `stages=`.")
        if name is None and len(self.stages) == 1:
            return next(iter(self.stages.values()))
        raise ModelError(
            f"{subject} must be one of the stages {listed(self.stages)}, not {name!r}."
        )

    def stages_with(self, *traits: str) -> list[Stage]:
        """Return the stages that have all of these traits."""
        return [stage for stage in self.stages.values() if set(traits) <= set(stage.traits)]

    def same_states(self, other: "StateSpace") -> bool:
        """Return whether a population of one space means the same in the other."""
        if self is other:
            return True
        if self.stages != other.stages:
            return False
        for name, trait in self.traits.items():
            # Traits that differ in a label, or in how they treat eviction, can have the same bins.
            if trait != other.traits[name] and not self.index(name).equals(other.index(name)):
                return False
        return True


def _points(trait: Trait, borders: Borders | None) -> np.ndarray:
    if borders is None:
        return trait.points
    below, above = borders
    return np.concatenate([[below], trait.points, [above]])


@lru_cache(maxsize=64)
def _points_as_seen(trait: Trait, borders: Borders | None) -> np.ndarray:
    """Return the mesh points as the user's functions see them: clipped to any floor or ceiling."""
    points = as_seen(trait, _points(trait, borders))
    points.flags.writeable = False  # many models share it, and it is handed to the user's code
    return points


def check_name(name: object, role: str) -> None:
    """Check the name of a trait or a density, which must be usable as a function's argument.

    `role` is the word "trait" or "density", for the error message.
    """
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise ModelError(
            f"The {role} name {name!r} cannot be a function's argument. Use letters, digits and "
            "underscores; a trait's `label` can be any text."
        )
    if name in _RESERVED_NAMES:
        raise ModelError(f"A {role} cannot be called {name!r}, which the library uses. Rename it.")


def _check_traits(traits: Mapping[str, Trait]) -> None:
    if not isinstance(traits, Mapping):
        raise ModelError('traits must be a dict, such as {"size": ipm.Continuous(0, 10)}.')
    for name, trait in traits.items():
        if not isinstance(trait, Classes):  # a matrix's trait is "class", a keyword of Python
            check_name(name, role="trait")
        if not isinstance(trait, Trait):
            raise ModelError(
                f"Trait {name!r} must be an ipm.Continuous, ipm.Integer or ipm.Age: {trait!r}."
            )


def _check_stages(stages: Mapping[str, Sequence[str]], traits: Mapping[str, Trait]) -> None:
    if not isinstance(stages, Mapping) or not stages:
        raise ModelError('stages must be a dict, such as {"plant": ["size"], "seed": []}.')
    for stage, own_traits in stages.items():
        is_list = isinstance(own_traits, Sequence) and not isinstance(own_traits, str)
        if not is_list or len(set(own_traits)) < len(own_traits):
            raise ModelError(f'Stage {stage!r} needs a list of different traits, such as ["size"].')
        for name in own_traits:
            if name not in traits:
                raise ModelError(
                    f"Stage {stage!r} has {name!r}, which is none of the traits {listed(traits)}."
                )
    for name in traits:
        if not any(name in own_traits for own_traits in stages.values()):
            raise ModelError(f"No stage has the trait {name!r}. Give it to one, or remove it.")
