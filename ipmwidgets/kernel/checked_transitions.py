"""A transition checked against the model's traits and stages, before any number is computed."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import check_entries
from ipmwidgets.kernel.functions import UserFunction
from ipmwidgets.kernel.space import Stage, StateSpace
from ipmwidgets.kernel.traits import Age, Classes
from ipmwidgets.kernel.transitions import INHERIT, ParentFate, Reproduction, Survival, Transition
from ipmwidgets.support.wording import listed


@dataclass(eq=False)
class CheckedTransition:
    """What a transition does to each trait of its target stage.

    A trait is in `distributions`, or in `class_tables`, or else keeps its present value.

    Attributes
    ----------
    survives, reproduces
        Whether it is part of P, or of F. A matrix that was not split into those is neither.
    distributions
        For a continuous trait or a count, the function that gives its next value's distribution.
    class_tables
        For an age, or the classes of a matrix, the probability of each next class. Rows are the
        class now, and columns the class next. Where everyone starts alike, as newborns do at age
        0, it is a single row with one dimension.
    """

    name: str
    survives: bool
    reproduces: bool
    source: Stage
    target: Stage
    rate: UserFunction
    distributions: dict[str, UserFunction] = field(default_factory=dict)
    class_tables: dict[str, np.ndarray] = field(default_factory=dict)
    breeding_chance: UserFunction | None = None
    parent_fate: ParentFate | None = None

    @property
    def arguments(self) -> set[str]:
        """The traits and densities on which its part of the kernel depends."""
        arguments = set(self.rate.arguments)
        for function in self.distributions.values():
            arguments.update(function.arguments)
        return arguments

    def require_split(self) -> None:
        """Refuse a matrix that does not say which entries are survival and which reproduction."""
        if not (self.survives or self.reproduces):
            raise ModelError(
                "This needs to tell survivors from offspring, and one matrix does not. "
                "Use IPM.from_matrix(survival=P, reproduction=F)."
            )


def check_transition(
    name: str, transition: Transition, space: StateSpace, densities: Collection[str]
) -> CheckedTransition:
    """Check a transition, and work out what it does to each trait."""
    if not isinstance(transition, Transition):
        raise ModelError(f"Transition {name!r} must be an ipm.Survival or an ipm.Reproduction.")
    # A source or a target of None means the model's only stage, and is an error if it has several.
    source = space.stage(transition.source, subject=f"The source of {name!r}")
    target = space.stage(transition.target, subject=f"The target of {name!r}")
    next_traits = transition.next_traits
    for trait in next_traits:
        if trait not in target.traits:
            raise ModelError(
                f"Transition {name!r} gives {trait!r}, which is no trait of the individuals it "
                f"leads to. They have {listed(target.traits) or 'none'}."
            )

    valid_arguments = [*source.traits, *densities]
    checked = CheckedTransition(
        name,
        survives=isinstance(transition, Survival),
        reproduces=isinstance(transition, Reproduction),
        source=source,
        target=target,
        rate=UserFunction(transition.rate, f"The rate of {name!r}", valid_arguments),
    )

    for trait in target.traits:
        definition = space.traits[trait]
        given = next_traits.get(trait)
        if isinstance(definition, Age):
            checked.class_tables[trait] = _age_table(checked, trait, definition, given)
        elif isinstance(definition, Classes):
            checked.class_tables[trait] = np.asarray(given)
        elif given is None or (isinstance(given, str) and given == INHERIT):
            _check_can_keep(checked, trait, is_inherited=given is not None)
        else:
            checked.distributions[trait] = UserFunction(
                given, f"The next {trait} in {name!r}", valid_arguments, is_distribution=True
            )

    if isinstance(transition, Reproduction):
        checked.parent_fate = transition.parent_fate
        if transition.breeding_chance is not None:
            checked.breeding_chance = UserFunction(
                transition.breeding_chance, f"The breeding chance of {name!r}", valid_arguments
            )
    return checked


def _age_table(transition: CheckedTransition, trait: str, age: Age, given: object) -> np.ndarray:
    if given is not None:
        raise ModelError(
            f"Transition {transition.name!r} gives {trait!r}, but ages look after themselves: "
            "survivors move up by one and newborns start at 0. Leave it out."
        )
    grows_older = transition.survives and trait in transition.source.traits
    if not grows_older:
        at_age_zero = np.zeros(age.n)
        at_age_zero[0] = 1
        return at_age_zero

    check_entries(age.n**2, subject="Age")  # refuses a table that would take too much memory
    table = np.eye(age.n, k=1)  # from each age to the next
    if age.absorbing:
        table[-1, -1] = 1
    return table


def _check_can_keep(transition: CheckedTransition, trait: str, is_inherited: bool) -> None:
    """Refuse a trait with no distribution, unless a survivor keeps it or offspring inherit it."""
    has_it_now = trait in transition.source.traits
    if has_it_now and (transition.survives or is_inherited):
        return
    remedy = f"Give a distribution, such as {trait}=norm(mean, sd)"
    if has_it_now:
        remedy += f', or {trait}="inherit" for the parent\'s'
    raise ModelError(
        f"Transition {transition.name!r} must say what {trait!r} its new individuals have. "
        f"{remedy}."
    )
