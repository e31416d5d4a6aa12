"""Transitions: a rate, times a distribution for each trait at the next census."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Literal

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.support.hints import Rate
from ipmwidgets.support.pickling import Portable

INHERIT = "inherit"  # given for a trait, it means that offspring have their parent's value
ParentFate = Literal["dies", "survives"]
# What can be given for a trait at the next census: a distribution, a function that returns a
# distribution, or INHERIT.
NextValue = SciPyDistribution | Callable[..., SciPyDistribution] | str


class Transition(Portable):
    """One way in which an individual now contributes to the next census.

    Used directly only for a projection matrix that was not split into survival and reproduction.
    """

    def __init__(
        self,
        rate: Rate,
        *unnamed: object,
        source: str | None = None,
        target: str | None = None,
        **next_traits: NextValue,
    ) -> None:
        if unnamed:  # accepted only so that this common slip gets a clear message
            raise ModelError(
                "Name the trait that each distribution is for, as in "
                f"ipm.{type(self).__name__}(rate, size=distribution)."
            )
        self._rate = rate
        self._source = source
        self._target = source if target is None else target
        self._next_traits = next_traits

    @property
    def rate(self) -> Rate:
        """The number or function that says how often the transition happens."""
        return self._rate

    @property
    def source(self) -> str | None:
        """The stage that individuals leave."""
        return self._source

    @property
    def target(self) -> str | None:
        """The stage that they, or their offspring, enter."""
        return self._target

    @property
    def next_traits(self) -> MappingProxyType[str, NextValue]:
        """The distribution of each named trait at the next census."""
        return MappingProxyType(self._next_traits)

    def __repr__(self) -> str:
        words = type(self).__name__
        if self.source is not None:
            words += f" from {self.source} to {self.target}"
        if self.next_traits:
            words += f", giving {', '.join(self.next_traits)}"
        return f"<{words}>"


class Survival(Transition):
    """A way of being alive at the next census: part of the kernel P.

    Parameters
    ----------
    rate
        A probability, or a function of traits and densities that gives one.
    source, target
        In a model with stages, the stage left and, where it differs, the stage entered.
    **next_traits
        For each trait that changes, a SciPy distribution or a function that returns one.
        A trait that is not named stays as it is.

    Examples
    --------
    Larger plants survive better, and survivors grow towards size 5:

    >>> from scipy.special import expit
    >>> ipm.Survival(lambda size: expit(size - 2), size=lambda size: norm(2 + 0.6 * size, 0.5))
    <Survival, giving size>
    """


class Reproduction(Transition):
    """A way of making new individuals: part of the kernel F.

    Parameters
    ----------
    rate
        The expected number of offspring at the next census, or a function that gives it.
    source, target
        In a model with stages, the parent's stage and, where it differs, the offspring's.
    breeding_chance
        The probability that an individual breeds at all in this step, or a function that gives it.
        Those that do have ``rate / breeding_chance`` offspring on average. By default everyone
        breeds, or every survivor if `parent_fate` is "survives". Transitions from one stage share
        one breeding event: with equal chances they happen together, as when one flowering gives
        both seedlings and dormant seeds.
    parent_fate
        "dies" if breeding is fatal, and "survives" if only survivors breed. By default breeding
        and survival are independent. Neither this nor `breeding_chance` changes the kernel, whose
        rates must already allow for them. They decide what happens to single individuals.
    **next_traits
        For every continuous trait of the offspring, a SciPy distribution, a function that
        returns one, or "inherit" for the parent's own value.

    Examples
    --------
    A plant of size 10 leaves three seedlings, whose sizes do not depend on its own:

    >>> ipm.Reproduction(lambda size: 0.03 * size**2, size=norm(2, 0.5))
    <Reproduction, giving size>
    """

    def __init__(
        self,
        rate: Rate,
        *unnamed: object,
        source: str | None = None,
        target: str | None = None,
        breeding_chance: Rate | None = None,
        parent_fate: ParentFate | None = None,
        **next_traits: NextValue,
    ) -> None:
        super().__init__(rate, *unnamed, source=source, target=target, **next_traits)
        if parent_fate not in (None, "dies", "survives"):
            raise ModelError(
                f'parent_fate must be "dies", "survives" or None, not {parent_fate!r}.'
            )
        if parent_fate == "dies" and breeding_chance is None:
            raise ModelError(
                "Fatal reproduction needs breeding_chance=, the probability that an individual "
                "breeds, and so dies, in this step."
            )
        self._breeding_chance = breeding_chance
        self._parent_fate = parent_fate

    @property
    def breeding_chance(self) -> Rate | None:
        """The probability that an individual breeds at all, if it was given."""
        return self._breeding_chance

    @property
    def parent_fate(self) -> ParentFate | None:
        """What becomes of a parent, if that is tied to its breeding."""
        return self._parent_fate
