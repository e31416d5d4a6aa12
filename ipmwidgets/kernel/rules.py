"""A transition checked against the model's traits and stages, before any number is computed."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import check_entries
from ipmwidgets.kernel.functions import Function
from ipmwidgets.kernel.space import Space, Stage
from ipmwidgets.kernel.traits import Age, Classes
from ipmwidgets.kernel.transitions import INHERIT, Reproduction, Survival, Transition
from ipmwidgets.support.wording import listed


@dataclass(frozen=True)
class Rule:
    """What a transition does to each trait of its target stage.

    A trait is `drawn` from a distribution, `moved` by a known table (ages, and the classes of a
    matrix; rows are now and columns next), or else kept as it is.
    """

    name: str
    kind: type[Transition]
    source: Stage
    target: Stage
    rate: Function
    drawn: dict[str, Function]
    moved: dict[str, np.ndarray]
    chance: Function | None = None
    parent_fate: str | None = None

    @property
    def survives(self) -> bool:
        return issubclass(self.kind, Survival)

    @property
    def reproduces(self) -> bool:
        return issubclass(self.kind, Reproduction)

    @property
    def names(self) -> set[str]:
        """The traits and densities that any of its functions reads."""
        return set(self.rate.names).union(*(f.names for f in self.drawn.values()))

    def check_split(self) -> None:
        if not (self.survives or self.reproduces):
            raise ModelError(
                "This needs to tell survivors from offspring, and one matrix does not. "
                "Use IPM.from_matrix(survival=P, reproduction=F)."
            )


def resolve(name: str, transition: Transition, space: Space, densities: Collection[str]) -> Rule:
    """Check a transition, and work out what it does to each trait."""
    if not isinstance(transition, Transition):
        raise ModelError(f"Transition {name!r} must be an ipm.Survival or an ipm.Reproduction.")
    source = space.stage(transition.source, f"The source of {name!r}")
    target = space.stage(transition.target, f"The target of {name!r}")
    for trait in transition.next_traits:
        if trait not in target.traits:
            raise ModelError(
                f"Transition {name!r} gives {trait!r}, which is no trait of the individuals it "
                f"leads to. They have {listed(target.traits) or 'none'}."
            )
    valid = [*source.traits, *densities]
    drawn, moved = {}, {}
    for trait in target.traits:
        described, given = space.traits[trait], transition.next_traits.get(trait)
        carried = isinstance(transition, Survival) and trait in source.traits
        if isinstance(described, Age):
            if given is not None:
                raise ModelError(
                    f"Transition {name!r} gives {trait!r}, but ages look after themselves: "
                    "survivors move up by one and newborns start at 0. Leave it out."
                )
            moved[trait] = _ageing(described) if carried else np.eye(1, described.n)[0]
        elif isinstance(described, Classes):
            moved[trait] = np.asarray(given)
        elif given is None or (isinstance(given, str) and given == INHERIT):
            if trait not in source.traits or (given is None and not carried):
                copy = f', or {trait}="inherit" for the parent\'s' * (trait in source.traits)
                raise ModelError(
                    f"Transition {name!r} must say what {trait!r} its new individuals have. "
                    f"Give a distribution, such as {trait}=norm(mean, sd){copy}."
                )
        else:
            drawn[trait] = Function(given, f"The next {trait} in {name!r}", valid, draws=True)
    rate = Function(transition.rate, f"The rate of {name!r}", valid)
    given, fate = (getattr(transition, each, None) for each in ("breeding_chance", "parent_fate"))
    chance = None if given is None else Function(given, f"The breeding chance of {name!r}", valid)
    return Rule(name, type(transition), source, target, rate, drawn, moved, chance, fate)


def _ageing(age: Age) -> np.ndarray:
    check_entries(age.n**2, "Age")
    table = np.eye(age.n, k=1)
    table[-1, -1] = age.absorbing
    return table
