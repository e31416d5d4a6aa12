"""Fitting one vital rate, or telling the user why it cannot be fitted.

Every rate is first given its ordinary regression (regressions.py). If the user asked for another
family or for a random intercept, that fit is the start of a second search (likelihood.py).

A family is the distribution of the response, such as Poisson. A design is a formula with its design
matrix, whose columns are the terms. The rates in `VARIANCE_OF` are mean sizes. Each is fitted with
its variance, so lists of designs and links hold the mean first, and then any variance.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import word
from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion
from ipmwidgets.census.records import individuals
from ipmwidgets.errors import DataError
from ipmwidgets.fitting.design import Design
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.formulas import Formula
from ipmwidgets.fitting.likelihood import Likelihood
from ipmwidgets.fitting.regressions import (
    NoEstimate,
    OrdinaryFit,
    StatsmodelsResult,
    fit_glm,
    fit_normal,
)
from ipmwidgets.fitting.vital_rates import MEAN_OF, VARIANCE_OF, Observations, default_family
from ipmwidgets.support.wording import count

# With its columns scaled to length 1, a design matrix that has a singular value below this is
# taken to have a redundant term. It is well above rounding, and still lets close terms through.
_RANK_TOLERANCE = 1e-9


class TooFewRows(DataError):
    """There are no more usable rows than there are coefficients to estimate."""


class _Estimates(NamedTuple):
    """What a fit has found. Each list has an entry for the mean, and then for any variance."""

    results: list[StatsmodelsResult]
    tables: list[pd.DataFrame]
    effects: dict[Hashable, float]  # the random effect of each group, such as a year, in SDs
    log_likelihood: float


def fit_rate(
    rate: str,
    formulas: Mapping[str, Formula],
    links: Mapping[str, str],
    family: str,
    data: pd.DataFrame,
    observed: Observations,
) -> dict[str, FittedRate]:
    """Fit one rate, together with its variance if it is a size, and return them by name.

    `formulas` and `links` are by rate. `observed` says which rows of `data` the rate applies to,
    and their outcomes. Rows that lack the outcome, or a variable of a formula, are left out.
    """
    names = [rate, VARIANCE_OF[rate]] if rate in VARIANCE_OF else [rate]
    usable = observed.eligible & ~np.isnan(observed.response)
    for name in names:
        usable &= formulas[name].complete_rows(data)
    rows = data[usable]
    response = observed.response[usable]

    designs = _checked_designs(rate, [formulas[name] for name in names], rows)
    own_links = [links[name] for name in names]
    ordinary = _fit_ordinary(designs, own_links, rows, response)
    if family == default_family(rate) and not formulas[rate].group:
        estimates = _estimates_of(ordinary)
    else:
        estimates = _fit_by_likelihood(designs, own_links, family, rows, response, ordinary)

    fitted = {}
    for position, name in enumerate(names):
        # A variance's response is the squared residuals that its ordinary regression used.
        # statsmodels calls a response `endog`.
        own_response = response if name == rate else ordinary.results[position].model.endog
        fitted[name] = FittedRate(
            design=designs[position],
            link=links[name],
            family=family,
            result=estimates.results[position],
            coefficients=estimates.tables[position].rename({"Intercept": "intercept"}),
            effects=estimates.effects,
            rows=rows,
            response=np.asarray(own_response),
            left_out=int(observed.eligible.sum() - usable.sum()),
            log_likelihood=estimates.log_likelihood,
        )
    return fitted


def _checked_designs(rate: str, formulas: list[Formula], rows: pd.DataFrame) -> list[Design]:
    """Return the design of each formula, having checked that these rows can support them."""
    # Each formula has at least one term. That is checked first, as patsy needs some rows to work.
    _require_rows(rate, len(rows), needed=len(formulas) + 1)
    designs = [Design(formula, rows) for formula in formulas]
    _require_rows(rate, len(rows), needed=sum(design.term_count for design in designs) + 1)
    for design in designs:
        _require_distinct_terms(design)
    return designs


def _require_rows(rate: str, row_count: int, needed: int) -> None:
    if row_count < needed:
        raise TooFewRows(
            f"There are too few rows to fit {rate}: {count(row_count)} with everything that its "
            f"formula uses, and at least {needed} are needed. Add data, or use a simpler formula."
        )


def _require_distinct_terms(design: Design) -> None:
    """Refuse a design matrix that is not of full rank, since its coefficients are not unique."""
    matrix = design.matrix.to_numpy()
    lengths = np.linalg.norm(matrix, axis=0)
    has_empty_term = not lengths.all()
    if has_empty_term or np.linalg.matrix_rank(matrix / lengths, _RANK_TOLERANCE) < len(lengths):
        raise DataError(
            f'The terms of {design.formula.rate}, "{design.formula.text}", cannot be told apart in '
            "these rows: a variable never varies, or one term follows from the others. Drop a term."
        )


def _fit_ordinary(
    designs: list[Design], links: list[str], rows: pd.DataFrame, response: np.ndarray
) -> OrdinaryFit:
    """Fit the rate in its default family, with no random intercept."""
    rate = designs[0].formula.rate
    # The mean of a size is always linear, so it is the variance that has a link and that can fail.
    design = designs[-1]
    link = links[-1]
    try:
        if rate in VARIANCE_OF:
            return fit_normal(designs[0].matrix, design.matrix, response, link)
        return fit_glm(design.matrix, response, default_family(rate), link)
    except NoEstimate:
        formula = design.formula
        reason = _why_no_estimate(design, link, rows, response)
        opening = f'Cannot fit {formula.rate} with the formula "{formula.text}": '
        raise DataError(Message(opening, reason)) from None


def _estimates_of(ordinary: OrdinaryFit) -> _Estimates:
    tables = []
    with np.errstate(all="ignore"):
        for result in ordinary.results:
            tables.append(pd.DataFrame({"estimate": result.params, "standard error": result.bse}))
    return _Estimates(ordinary.results, tables, effects={}, log_likelihood=ordinary.log_likelihood)


def _fit_by_likelihood(
    designs: list[Design],
    links: list[str],
    family: str,
    rows: pd.DataFrame,
    response: np.ndarray,
    ordinary: OrdinaryFit,
) -> _Estimates:
    """Fit any family and random intercept, starting from the ordinary regression."""
    formula = designs[0].formula
    matrices = [design.matrix for design in designs]
    likelihood = Likelihood(response, matrices, links, family, _groups(formula, rows))
    start = np.concatenate([result.params for result in ordinary.results])
    try:
        result = likelihood.maximise(start)
    except NoEstimate as error:
        raise DataError(f'Cannot fit {formula.rate} with "{formula.text}": {error}') from None

    tables = likelihood.coefficients(result)
    log_likelihood = float(result.llf)
    # An IPM can be built for one year or plot, but never for one individual of the census. So the
    # effects of individuals are not kept.
    effects = {} if formula.by_individual else likelihood.effects(result.params)
    results = [result] * len(designs)  # one result covers both the mean and the variance
    return _Estimates(results, tables, effects, log_likelihood)


def _groups(formula: Formula, rows: pd.DataFrame) -> pd.Series | None:
    """Return each row's group, such as its year, or None if there is no random intercept.

    The Series gives its name to the intercept's SD, as in "year_sd". For individuals the name is
    "quality", which is the IPM's trait for an individual's random effect.
    """
    if formula.group is None:
        return None
    if formula.by_individual:
        groups = pd.Series(individuals(rows), name="quality")
    else:
        groups = rows[formula.group]

    group_count = groups.nunique()
    if group_count == len(rows) and formula.by_individual:
        raise DataError(
            Message(
                "A random intercept needs individuals that were followed over several intervals, "
                "but each has one row. Name them with ",
                Suggestion("individual", SOME_COLUMN),
                ', or drop "(1 | individual)".',
            )
        )
    if group_count == len(rows):
        raise DataError(
            f'Every row has a "{formula.group}" of its own. Drop it from {formula.rate}.'
        )
    if group_count < 2:
        raise DataError(
            f'The rows for {formula.rate} all have one "{formula.group}", so there is no variation '
            "to estimate. Drop the random intercept."
        )
    return groups


# Explaining a regression that has no finite estimate


def _why_no_estimate(design: Design, link: str, rows: pd.DataFrame, response: np.ndarray) -> str:
    """Return the likeliest cause, and what the user can do about it."""
    rate = design.formula.rate
    if np.ptp(response) == 0:
        return _explain_equal_outcomes(rate, response)
    if link == "identity":
        return "the best line reaches zero within the data. Use the log link, or a simpler formula."
    if rate in MEAN_OF:  # the rate is a variance
        return "some or all sizes are predicted exactly, leaving no variance. Use simpler formulas."
    return _explain_separation(design, link, rows, response)


def _explain_equal_outcomes(rate: str, response: np.ndarray) -> str:
    outcome = response[0]
    total = len(response)
    if rate == "survival" and outcome:
        return Message(
            f"all {total:,} individuals survived. It needs both fates. "
            "If those with a blank fate died, read the census with ",
            Suggestion("unseen", "dead"),
            ".",
        )
    if rate == "survival":
        return f"all {total:,} individuals died. It needs both fates."
    if rate == "reproduction":
        return Message(
            f"{'all' if outcome else 'none'} of the {total:,} individuals reproduced. "
            "If a blank means no, say so with blank_as_zero. Otherwise read the census with ",
            Suggestion("reproduced", value=None),
            ", to do without this rate.",
        )
    if rate == "offspring":
        return Message(
            "every count is 0. Check the column, or read the census with ",
            Suggestion("offspring", value=None),
            ".",
        )
    return f"every size is {outcome:g}, so there is no variance. Give the sizes as measured."


def _explain_separation(design: Design, link: str, rows: pd.DataFrame, response: np.ndarray) -> str:
    """Name a category whose outcomes are all no or all yes, or else describe separation.

    Separation means that the formula can predict some outcomes perfectly, so that the likelihood
    keeps rising as a coefficient grows without limit.
    """
    verbs = {"survival": "survived", "reproduction": "reproduced", "offspring": "had offspring"}
    for variable in sorted(design.categorical - {"size"}):
        by_category = pd.Series(response).groupby(rows[variable].to_numpy())
        for category, outcomes in by_category:
            if outcomes.max() == 0:
                who = "nobody"
            elif outcomes.min() == 1 and link == "logit":
                who = "everyone"
            else:
                continue
            remedy = f'Use a random intercept, as in "size + (1 | {variable})", or merge groups.'
            if design.formula.rate == "offspring":  # for which a random intercept may fail too
                remedy = f'Leave "{variable}" out of it, and give establishment="{variable}".'
            return (
                f'where "{variable}" is {word(category)}, {who} {verbs[design.formula.rate]}. '
                f"That is perfect separation, so the best coefficient is infinite. {remedy}"
            )
    return (
        "there is perfect separation. In some range of sizes or in some group every outcome "
        "is the same, so the best coefficients are infinite. Add data, merge groups, or use "
        'a simpler formula, such as "1".'
    )
