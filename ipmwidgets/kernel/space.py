"""The state space: every combination of stage and trait bins, laid out as one flat vector."""

import keyword
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.traits import Classes, Sized, Trait, as_seen
from ipmwidgets.support.wording import listed

MAX_STATES = 2_000_000
_RESERVED = ("rate", "source", "target", "stage", "transition", "total")


class Stage(NamedTuple):
    """A stage's traits and its place in the state vector. Without stages, its name is None."""

    name: str | None
    traits: tuple[str, ...]
    shape: tuple[int, ...]
    start: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + math.prod(self.shape))

    def view(self, state: np.ndarray) -> np.ndarray:
        """This stage's part of a state vector, with one axis per trait."""
        return state[self.span].reshape(self.shape)

    def along(self, trait: str, values: np.ndarray) -> np.ndarray:
        """Shape one value per bin of a trait so that it broadcasts over this stage."""
        return values.reshape([-1 if name == trait else 1 for name in self.traits])


class Space:
    """The traits and stages of a model.

    `borders` adds two states to a trait, which stand for everyone below and above its limits and
    behave as the two given values do. The eviction analysis uses them.
    """

    def __init__(
        self,
        traits: Mapping[str, Trait],
        stages: Mapping[str, Sequence[str]] | None = None,
        borders: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        _check(traits, stages)
        self.traits = dict(traits)
        self.declared = None if stages is None else {k: tuple(v) for k, v in stages.items()}
        self.borders = dict(borders or {})
        self.stages: dict[str | None, Stage] = {}
        self.size = 0
        layout: Iterable[tuple[str | None, tuple[str, ...]]] = (
            [(None, tuple(traits))] if self.declared is None else self.declared.items()
        )
        for name, own in layout:
            shape = tuple(int(traits[trait].n) + 2 * (trait in self.borders) for trait in own)
            self.stages[name] = Stage(name, own, shape, self.size)
            self.size += math.prod(shape)
        if self.size > MAX_STATES and not borders:
            raise ModelError(
                f"This model has {self.size:,} states, and the limit is {MAX_STATES:,}. "
                "Use fewer bins: the states are the product of the traits' bins."
            )

    @property
    def grids(self) -> dict[Stage, dict[str, np.ndarray]]:
        """For each stage, the values of its traits that functions see, ready to broadcast."""
        return {
            stage: {
                k: stage.along(k, _seen(self.traits[k], self.borders.get(k))) for k in stage.traits
            }
            for stage in self.stages.values()
        }

    def points(self, trait: str) -> np.ndarray:
        points = self.traits[trait].points
        if trait not in self.borders:
            return points
        below, above = self.borders[trait]
        return np.concatenate([[below], points, [above]])

    def index(self, trait: str) -> pd.Index:
        """The labels of a trait's bins in a table."""
        described = self.traits[trait]
        labels = list(described.names) if isinstance(described, Classes) else described.points
        return pd.Index(labels, name=trait)

    def label(self, trait: str) -> str:
        return self.traits[trait].label or trait

    def trait(self, name: str | None) -> str:
        """Check a trait's name. None means the first continuous trait, or else the first."""
        if name in self.traits:
            return str(name)
        if name is None and self.traits:
            return next(iter(self.continuous or self.traits))
        if not self.traits:
            raise ModelError("This model has no traits. If it has stages, ask by 'stage'.")
        raise ModelError(f"There is no trait {name!r}. Choose from {listed(self.traits)}.")

    @property
    def continuous(self) -> dict[str, Sized]:
        """The traits that have limits: those that are continuous, and counts."""
        return {k: trait for k, trait in self.traits.items() if isinstance(trait, Sized)}

    def stage(self, name: str | None, role: str = "stage") -> Stage:
        """Check a stage's name. None means the only stage."""
        if name in self.stages:
            return self.stages[name]
        if self.declared is None:
            raise ModelError(f"{role} is {name!r}, but the model has no stages. Give `stages=`.")
        if name is None and len(self.stages) == 1:
            return next(iter(self.stages.values()))
        raise ModelError(f"{role} must be one of the stages {listed(self.stages)}, not {name!r}.")

    def having(self, *traits: str) -> list[Stage]:
        """The stages that have all of these traits."""
        return [stage for stage in self.stages.values() if set(traits) <= set(stage.traits)]

    def same_states(self, other: "Space") -> bool:
        """Whether a population of one space means the same in the other."""
        return self.stages == other.stages and all(
            self.traits[name] == other.traits[name] or self.index(name).equals(other.index(name))
            for name in self.traits
        )


@lru_cache(maxsize=64)
def _seen(trait: Trait, borders: tuple[float, float] | None) -> np.ndarray:
    points = as_seen(
        trait, np.r_[borders[0], trait.points, borders[1]] if borders else trait.points
    )
    points.flags.writeable = False
    return points


def check_name(name: object, role: str) -> None:
    """Traits and densities are the arguments of functions, so their names must be usable so."""
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise ModelError(
            f"The {role} name {name!r} cannot be a function's argument. Use letters, digits and "
            "underscores; a trait's `label` can be any text."
        )
    if name in _RESERVED:
        raise ModelError(f"A {role} cannot be called {name!r}, which the library uses. Rename it.")


def _check(traits: Mapping[str, Trait], stages: Mapping[str, Sequence[str]] | None) -> None:
    if not isinstance(traits, Mapping):
        raise ModelError('traits must be a dict, such as {"size": ipm.Continuous(0, 10)}.')
    for name, trait in traits.items():
        if not isinstance(trait, Classes):
            check_name(name, "trait")
        if not isinstance(trait, Trait):
            raise ModelError(
                f"Trait {name!r} must be an ipm.Continuous, ipm.Integer or ipm.Age: {trait!r}."
            )
    if stages is None:
        return
    if not isinstance(stages, Mapping) or not stages:
        raise ModelError('stages must be a dict, such as {"plant": ["size"], "seed": []}.')
    for stage, own in stages.items():
        if isinstance(own, str) or not isinstance(own, Sequence) or len(set(own)) < len(own):
            raise ModelError(f'Stage {stage!r} needs a list of different traits, such as ["size"].')
        for name in own:
            if name not in traits:
                raise ModelError(
                    f"Stage {stage!r} has {name!r}, which is none of the traits {listed(traits)}."
                )
    for name in traits:
        if not any(name in own for own in stages.values()):
            raise ModelError(f"No stage has the trait {name!r}. Give it to one, or remove it.")
