"""The report on eviction: the loss of individuals whose next size falls outside the limits.

This file has what the user sees. eviction_losses.py defines and computes the numbers, and
eviction_advice.py writes the advice. ε is the share of survivors that is evicted, and dλ is the
rise in λ if they were kept. A "bounded" trait is one with limits: a continuous or integer trait.
"""

import numpy as np
import pandas as pd

from ipmwidgets.analysis.eviction_advice import D_LAMBDA_THAT_MATTERS, NEGLIGIBLE_SHARE, advise
from ipmwidgets.analysis.eviction_losses import EvictionLosses
from ipmwidgets.analysis.perron import Eigen
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.support.display import Report, Summary, number

# A proportional loss of offspring, R0 or lifespan is mentioned in summaries if it is at least this.
NOTABLE_LOSS = 0.01
# If keeping the evicted would raise R0 or lifespan by at least this proportion, lifetime results
# come with a warning. The threshold is high because a warning interrupts, and should mean that the
# result is of no use as it stands.
GROSS_LOSS = 0.5


class Eviction(Summary):
    """Who is lost at the limits of a model, how much it matters, and what to do about it.

    The measures are those of Williams, Miller and Ellner (2012). See `IPM.eviction`.

    Attributes
    ----------
    fraction, table
        The losses by present size. They run along one trait, averaged over any others as they occur
        in the stable population. Everything below covers the limits of all traits together.
    share_lost, offspring_lost, cohort_lost
        The shares that are evicted: of the stable population at each step, of its offspring, and of
        newborns over their whole lives.
    d_lambda, lifetime_changes
        The rises in λ, and in R0 and lifespan, if evicted survivors were kept.
    limits
        The losses at each limit.
    matters, advice
        Whether the loss is worth mending, and how to mend it.

    Examples
    --------
    >>> report = ipm.species.platte_thistle().eviction()
    >>> report.matters, round(report.d_lambda, 3)
    (True, 0.014)
    """

    def __init__(
        self,
        life_cycle: LifeCycle,
        kernel: Kernel,
        eigen: Eigen,
        trait: str | None,
        notes: list[str],
    ) -> None:
        self._space = kernel.space
        if not self._space.bounded_traits:
            raise ModelError("Eviction needs limits, and this model has no continuous trait.")
        self._losses = EvictionLosses(life_cycle, kernel, eigen)
        self._notes = notes

        # Report along the trait that was named (`trait_name` refuses an unknown name); or else the
        # first bounded trait that changes in survivors; or else the first bounded trait.
        if trait:
            self._trait = self._space.trait_name(trait)
        elif self._losses.growing_traits:
            self._trait = self._losses.growing_traits[0]
        else:
            self._trait = self._space.trait_name(name=None)
        if self._trait not in self._space.bounded_traits:
            raise ModelError(f"Nobody is evicted from {trait!r}. Name a continuous trait.")

    @property
    def fraction(self) -> pd.Series:
        """ε(x): the share of survivors that is lost, by present size."""
        return self.table["epsilon"]

    @property
    def table(self) -> pd.DataFrame:
        """The losses by present size, at both limits together and at each one.

        "epsilon" is the share of survivors that is lost, "rho" the share of all individuals, and
        "offspring" the number of offspring lost per parent.
        """
        return self._losses.table(self._trait)

    @property
    def share_lost(self) -> float:
        """The share of the stable population that survives each step only to be evicted."""
        return self._losses.share_lost

    @property
    def offspring_lost(self) -> float:
        """The share of the stable population's offspring that is born outside the limits."""
        return self._losses.offspring_lost

    @property
    def d_lambda(self) -> float:
        """The rise in λ if evicted survivors were kept at the limit that they crossed."""
        return self._losses.d_lambda

    @property
    def limits(self) -> pd.DataFrame:
        """A row for each limit: its largest ε, its losses, and its first-order part of dλ."""
        return self._losses.limits.copy()

    @property
    def cohort_lost(self) -> float:
        """The share of newborns whose lives end in eviction; NaN if R0 is 0 or undefined."""
        return self._losses.cohort_lost

    @property
    def lifetime_changes(self) -> tuple[float, float]:
        """The proportional rises in R0 and in a newborn's lifespan, if survivors were kept.

        They are infinite if eviction is the only way to die. They are NaN if they could not be
        computed, and `advice` then says why.
        """
        changes = self._losses.lifetime_changes
        return changes.net_reproductive_rate, changes.lifespan

    @property
    def matters(self) -> bool:
        """Whether eviction costs λ at least 0.001, or 1% of the offspring, of R0 or of lifespan."""
        if max(self.d_lambda, self._losses.offspring_d_lambda) >= D_LAMBDA_THAT_MATTERS:
            return True
        if self._losses.lifetime_changes.failure:  # the loss cannot be shown to be small
            return True
        return max(self.offspring_lost, *self.lifetime_changes) >= NOTABLE_LOSS

    @property
    def advice(self) -> str:
        """Which limits lose individuals, why, and the remedy, in plain words."""
        return "\n\n".join(self._paragraphs())

    def _paragraphs(self) -> list[str]:
        # The advice calls the user's functions again, so raise an error if they now answer
        # differently from when the model was built.
        self._losses.life_cycle.check_unchanged()
        paragraphs = advise(self._losses, about_lifetimes(self)) + self._notes
        if self._losses.expanded.uses_nearest_bins:
            paragraphs.append(
                "The model's functions are undefined exactly at a limit, so dλ lets evicted "
                "individuals behave as those in the nearest bin."
            )
        return paragraphs

    def _summary(self) -> Report:
        epsilon = self.fraction
        largest = number(epsilon.max())
        if epsilon.max() > 0:
            largest += f" at {self._trait} {epsilon.idxmax():.3g}"
        rows = {
            "largest ε": largest,
            "stable population lost each step": f"{self.share_lost:.3%}",
            "offspring lost": f"{self.offspring_lost:.3%}",
            "dλ": number(self.d_lambda),
        }
        if not np.isnan(self.cohort_lost):
            rows["lives that end in eviction"] = f"{self.cohort_lost:.3%}"
        return Report("Eviction", rows, self._paragraphs())


def about_lifetimes(report: Eviction) -> str:
    """Return a sentence on what eviction takes from R0 and lifespan, or "" if that is little."""
    r0_rise, lifespan_rise, failure = report._losses.lifetime_changes
    if failure:
        return (
            f"Eviction ends {report.cohort_lost:.1%} of lives. R0 and lifespan could not be "
            f"computed with the evicted kept at the limits, for this reason. {failure}"
        )
    if max(r0_rise, lifespan_rise) < NOTABLE_LOSS:
        return ""
    if np.inf in (r0_rise, lifespan_rise):
        effect = "they die in no other way"
    else:
        effect = (
            f"kept at the limits, they would raise R0 by {r0_rise:.0%} and lifespan by "
            f"{lifespan_rise:.0%}"
        )
    return f"Eviction ends {report.cohort_lost:.1%} of lives; {effect}."


def verdict(report: Eviction, at_fixed_density: bool) -> str:
    """Return what the summary of a model says when eviction matters."""
    text = (
        "Eviction matters: keeping the survivors lost at the limits would raise λ by "
        f"{number(report.d_lambda)}"
    )
    if at_fixed_density:
        text += " at this density"
    if report.offspring_lost >= NEGLIGIBLE_SHARE:
        text += f", and {report.offspring_lost:.1%} of offspring are born outside them"
    return f"{text}. {about_lifetimes(report)}".strip()
