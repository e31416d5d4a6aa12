"""The remarks under a fit's summary: what it assumes, and where its data strain against that.

The thresholds are judgements. Each is set to catch a misfit that is large enough to matter, and to
stay silent on the small misfits that every real census has.

In a `Message`, each `Suggestion` is printed as a keyword argument, such as log=True.
"""

from collections.abc import Iterator

from scipy import stats

from ipmwidgets.census.messages import Message, Suggestion
from ipmwidgets.fitting.families import TINY
from ipmwidgets.fitting.fitted_rate import FittedRate, FittedSizes, fitted_sizes
from ipmwidgets.fitting.internals import FitInternals
from ipmwidgets.fitting.vital_rates import VARIANCE_OF
from ipmwidgets.support.wording import count

# At this many times the Poisson variance, the true standard errors are 41% above those reported.
_MOST_DISPERSION = 2
# The share of individuals that may be predicted below zero, where every measured size is positive.
_MOST_BELOW_ZERO = 0.05
# A t with fewer degrees of freedom than this has no finite kurtosis.
_FEWEST_DEGREES_OF_FREEDOM = 4
# Growth is called far from normal if its skew or excess kurtosis is both large and significant.
# A small sample can have a large skew by chance, and in a large sample even a slight skew is
# significant, so neither test is enough alone.
_MOST_SKEW = 0.7
_MOST_KURTOSIS = 2
_SIGNIFICANCE = 1e-4
_FEWEST_ROWS_TO_TEST = 30
# Skew brings some kurtosis with it. If there is more than this many times the squared skew, heavy
# tails are the greater fault, and a t is suggested in place of a skew normal.
_KURTOSIS_FROM_SKEW = 3
# An SD from fewer groups than this is uncertain by more than a third of itself.
_FEWEST_GROUPS = 5


def notes(fit: FitInternals) -> list[str]:
    """Return every remark that applies to this fit."""
    remarks = list(_about_life_cycle(fit))
    if "offspring" in fit.rates:
        remarks += _about_overdispersion(fit.rates["offspring"])
    for name in VARIANCE_OF:
        if name in fit.rates:
            remarks += _about_sizes(fit, name)
    remarks += _about_covariates(fit)
    remarks += _about_traits(fit)
    return remarks


def _about_life_cycle(fit: FitInternals) -> Iterator[str]:
    if fit.why_no_model:
        yield fit.why_no_model
    yield from fit.remarks
    if fit.breeding.fatal or fit.breeding.survival_first:
        order = "after" if fit.breeding.survival_first else "before"
        outcome = "fatal" if fit.breeding.fatal else "not fatal"
        yield f"Reproduction comes {order} survival and is {outcome}."
    if "offspring" not in fit.rates and "reproduction" not in fit.rates:
        yield (
            "No column says who reproduced, so all individuals share the recruits equally, "
            "whatever their size. That is seldom true, and it affects λ."
        )
    if fit.establishment.imputed_rows:
        yield (
            f"Reproduction is not fully known in {count(fit.establishment.imputed_rows)}. "
            "Establishment counts the fitted expectation there."
        )


def _about_overdispersion(offspring: FittedRate) -> Iterator[str]:
    """Remark on counts that vary more than Poisson counts would.

    The dispersion is Pearson's χ² per degree of freedom, which for Poisson counts is near 1.
    """
    if offspring.family != "poisson":
        return
    expected = offspring.predict(offspring.rows) + TINY  # so as never to divide by 0
    chi_square = ((offspring.response - expected) ** 2 / expected).sum()
    degrees_of_freedom = max(len(offspring.rows) - len(offspring.terms), 1)
    dispersion = chi_square / degrees_of_freedom
    if dispersion > _MOST_DISPERSION:
        yield Message(
            f"The counts vary {dispersion:.1f} times as much as Poisson counts would, so "
            "standard errors, AIC and P for offspring claim too much. Try ",
            Suggestion("families", {"offspring": "negative_binomial"}),
            ".",
        )


def _about_sizes(fit: FitInternals, name: str) -> Iterator[str]:
    """Remark on the distribution of "growth" or of "recruit_size"."""
    rate = fit.rates[name]
    sizes = fitted_sizes(fit.rates, name)
    if fit.variables.all_sizes.smallest > 0:
        below_zero = rate.distribution(sizes.mean, sizes.variance).cdf(0).mean()
        if below_zero > _MOST_BELOW_ZERO:
            yield Message(
                f"Every size in the census is positive, but {name} puts {below_zero:.0%} of "
                "individuals below zero. Sizes may be better read with ",
                Suggestion("log", value=True),
                ".",
            )
    # A family's shape, here the degrees of freedom, is the coefficient after the formula's own.
    if rate.family == "t" and rate.estimates[rate.design.term_count] < _FEWEST_DEGREES_OF_FREEDOM:
        yield (
            f"The tails of {name} are very heavy, and equally so on both sides. If the big "
            "changes are really all losses, the model also invents big gains, and λ is too high."
        )
    if name == "growth" and rate.family == "normal":
        yield from _about_normality(sizes)


def _about_normality(growth: FittedSizes) -> Iterator[str]:
    """Remark on growth that is far from normal, by the Jarque–Bera test of skew and kurtosis."""
    residuals = growth.standardised_residuals
    if len(residuals) < _FEWEST_ROWS_TO_TEST:
        return
    skew = stats.skew(residuals)
    kurtosis = stats.kurtosis(residuals)  # the excess over a normal distribution's
    is_large = abs(skew) > _MOST_SKEW or kurtosis > _MOST_KURTOSIS
    if is_large and stats.jarque_bera(residuals).pvalue < _SIGNIFICANCE:
        family = "t" if kurtosis > _KURTOSIS_FROM_SKEW * skew**2 else "skew_normal"
        yield Message(
            f"Growth is far from normal (skew {skew:.1f}, excess kurtosis {kurtosis:.1f}). "
            "Look at its quantiles, and try ",
            Suggestion("families", {"growth": family}),
            ".",
        )


def _about_covariates(fit: FitInternals) -> Iterator[str]:
    held = []
    for column, value in fit.variables.covariates.items():
        if isinstance(value, float):
            held.append(f"{fit.covariate_names[column]}={value:.4g}")
        elif value is not None:
            held.append(f"{fit.covariate_names[column]}={value}")
    if held:
        yield f"Unless told otherwise, the model is for {', '.join(held)} (the mean or commonest)."

    # Each of these columns, such as the year, gives a random intercept to one or more rates.
    for column, rates in fit.variables.groups.items():
        remark = (
            f"Unless one is named, the model is for a typical {column}, whose random effects are 0."
        )
        group_count = len(rates[-1].effects)
        if group_count < _FEWEST_GROUPS:
            remark += f" Only {group_count} are too few to tell their SD well."
        yield remark

    if fit.establishment.column is not None:
        yield f"Unless one {fit.establishment.column} is named, establishment is pooled over all."
    for column in fit.levels:
        yield from fit.pooled_recruitment(column)


def _about_traits(fit: FitInternals) -> Iterator[str]:
    ages = fit.variables.ages
    if ages:
        yield (
            f"Age {ages.recruit} in the census is taken to be a recruit's, and is age 0 in the "
            f"model. Beyond the census's age {ages.oldest} the rates stay as they are."
        )
    if fit.rates["survival"].formula.by_individual:
        yield (
            "Quality is taken to be standard normal when an individual is first seen, which "
            "is right for individuals that were followed from recruitment."
        )
