"""What a fit assumes, and where its data strain against that."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ipmwidgets.fitting.model_function import ModelBuilder
from ipmwidgets.fitting.rates import VARIANCE_OF, at_rows
from ipmwidgets.support.wording import count


def notes(builder: ModelBuilder, guessed: int) -> Iterator[str]:
    rates = builder.rates
    if builder.lacking:
        yield builder.lacking
    if builder.fatal or builder.survival_first:
        order = "after" if builder.survival_first else "before"
        yield f"Reproduction comes {order} survival and is {'' if builder.fatal else 'not '}fatal."
    if "offspring" not in rates and "reproduction" not in rates:
        yield (
            "No column says who reproduced, so all individuals share the recruits equally, "
            "whatever their size. That is seldom true, and it affects λ."
        )
    if guessed:
        yield (
            f"Reproduction is not fully known in {count(guessed)}. Establishment counts the fitted "
            "expectation there."
        )
    if (counts := rates.get("offspring")) and counts.family == "poisson":
        expected = counts.predict(counts.rows) + 1e-300
        pearson = ((counts.response - expected) ** 2 / expected).sum()
        if (dispersion := pearson / max(len(counts.rows) - len(counts.terms), 1)) > 2:
            yield (
                f"The counts vary {dispersion:.1f} times as much as Poisson counts would, so "
                "standard errors, AIC and P for offspring claim too much. Try "
                'families={"offspring": "negative_binomial"}.'
            )
    for name in filter(rates.__contains__, VARIANCE_OF):
        rate, (mean, variance) = rates[name], at_rows(rates, name)
        if (
            builder.data_range[0] > 0
            and (low := rate.distribution(mean, variance).cdf(0).mean()) > 0.05
        ):
            yield (
                f"Every size in the census is positive, but {name} puts {low:.0%} of "
                "individuals below zero. Sizes may be better read with log=True."
            )
        if rate.family == "t" and rate.coefficients["estimate"]["df"] < 4:
            yield (
                f"The tails of {name} are very heavy, and equally so on both sides. If the big "
                "changes are really all losses, the model also invents big gains, and λ is too "
                "high."
            )
        scores = (rate.response - mean) / np.sqrt(variance)
        if name == "growth" and rate.family == "normal" and len(scores) >= 30:
            skew, tails = stats.skew(scores), stats.kurtosis(scores)
            if (abs(skew) > 0.7 or tails > 2) and stats.jarque_bera(scores).pvalue < 1e-4:
                family = "t" if tails > 3 * skew**2 else "skew_normal"
                yield (
                    f"Growth is far from normal (skew {skew:.1f}, excess kurtosis {tails:.1f}). "
                    f'Look at its quantiles, and try families={{"growth": "{family}"}}.'
                )
    if held := {builder.keywords[k]: v for k, v in builder.covariates.items() if v is not None}:
        values = ", ".join(
            f"{k}={v:{'.4g' if isinstance(v, float) else ''}}" for k, v in held.items()
        )
        yield f"Unless told otherwise, the model is for {values} (the mean or commonest)."
    for name, rate in builder.groups.items():
        few = f" Only {len(rate.effects)} are too few to tell their SD well." * (
            len(rate.effects) < 5
        )
        yield (
            f"Unless one is named, the model is for a typical {name}, whose random effects are 0. "
            f"Establishment is the same in all.{few}"
        )
    if builder.ages:
        yield (
            "Age {} in the census is taken to be a recruit's, and is age 0 in the model. "
            "Beyond the census's age {} the rates stay as they are.".format(*builder.ages)
        )
    if rates["survival"].formula.group == "individual":
        yield (
            "Quality is taken to be standard normal when an individual is first seen, which "
            "is right for individuals that were followed from recruitment."
        )
