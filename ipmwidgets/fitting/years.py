"""`fit.years`: the years of a census, each with its own covariates, effects and establishment.

The fitted effect of a year is its conditional mode, which is shrunk towards 0 where the data are
few. So the fitted years vary less than real years do. New years can be drawn instead. Each takes
the covariates and the establishment x of a fitted year, chosen at random, and new random effects

    u = B x + e,        with e normal.

Here u is in SDs, and x is standardised. B is the regression of the fitted effects on x, and e has
the covariance of that regression's residuals. So each u has the full SD of 1, and the effects are
correlated with each other, and with x, as they are in the fitted years.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError
from ipmwidgets.fitting.internals import FitInternals, Parameters
from ipmwidgets.fitting.model_function import ModelFunction, VitalRates
from ipmwidgets.fitting.pooling import rates_that_differ
from ipmwidgets.fitting.recruitment import levels_of
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.model import IPM
from ipmwidgets.studies.years import VaryingYears
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.wording import count

# The summary remarks on fitted effects whose SD is less than this share of the fitted SD.
_NOTICEABLE_SHRINKAGE = 0.9
# If no year's effect reaches this many SDs, the fitted SD is 0 but for the search's own error.
_NO_EFFECT = 0.01


class FittedYears(Summary, VaryingYears):
    """The result of `Fit.years`: a `VaryingYears` whose summary says what varies among its years.

    Examples
    --------
    This census is simulated.

    >>> path = ipm.data_file("prairie-simulated.csv")
    >>> census = ipm.read_census(path, offspring="heads", meant="recruits")
    >>> fit = ipm.fit(census, survival="size + rain + (1 | year)", establishment="year")
    >>> isinstance(fit.years(), ipm.VaryingYears)
    True
    """

    _report: Report

    def _summary(self) -> Report:
        return self._report


class _Description(NamedTuple):
    """The parts of a summary, which each step adds to."""

    varying: list[str]
    fixed: list[str]
    notes: list[str]


def fitted_years(fit: FitInternals, by: str, drawn: bool, given: Parameters) -> FittedYears:
    """Return the years of the column `by`. The `given` parameters hold in all of them."""
    fit.require_whole_model()
    fit.with_defaults(given)  # this refuses an unknown parameter
    if by not in fit.data:
        raise ModelError(
            f'The census has no column "{by}". Read it with year="...", or name the column of '
            'years, as in fit.years("season").'
        )
    years = levels_of(fit.data, by)
    own_values = _own_values(fit, by, years, given)
    if own_values.columns.empty:
        raise ModelError(
            f'Nothing in this fit differs from one "{by}" to another. Fit it with a formula such '
            f'as "size + (1 | {by})" or "size + rain", or with establishment="{by}".'
        )

    varying = own_values.drop(columns=list(given), errors="ignore")
    description = _describe(fit, by, varying, given)
    for problem in _what_is_pooled(fit, by, varying, given):
        fit.warn(problem)
        description.notes.append(problem)
    cases = [{**row, **given} for row in varying.to_dict("index").values()]
    cases = ModelFunction(fit)._on_one_mesh(cases)
    parameters = [fit.with_defaults(case) for case in cases]
    for each in parameters:  # with its establishment given, this does not repeat those warnings
        fit.warn_of_named_groups({name: each[name] for name in [*cases[0], "establishment"]})

    effects = pd.DataFrame(index=varying.index)
    if fit.covariate_names.get(by) in varying:
        for rate in fit.variables.groups.get(by, []):
            name = rate.formula.rate
            # A year's own establishment makes up for whatever effect its offspring were given. So
            # its recruits vary in full already, and a new effect would only add noise to them.
            if fit.establishment.column == by and name in ("reproduction", "offspring"):
                description.varying.append(f"{name}, by each year's fitted effect")
            else:
                effects[name] = [rate.effects.get(year, 0.0) for year in years]
    if drawn and not effects.columns.empty:
        measured = varying.drop(columns=fit.covariate_names[by]).select_dtypes("number")
        new_years = _NewYears(fit, parameters, measured, effects)
        result = FittedYears(new_years.model, draw=new_years.draw)
        title = f"New years, drawn from the spread of {count(len(years), 'fitted year')}"
    else:
        models = [VitalRates(fit, each).model() for each in parameters]
        result = FittedYears(dict(zip(years, models, strict=True)))
        title = f"{count(len(years), 'fitted year')}, at random and equally often"
    _describe_effects(fit, effects, drawn, parameters[0], description)

    rows = {"what varies": "; ".join(description.varying) or "nothing"}
    rows["held fixed"] = "; ".join([*description.fixed, "every other coefficient"])
    result._report = Report(title, rows, description.notes)
    return result


def _own_values(
    fit: FitInternals, by: str, years: list[Hashable], given: Parameters
) -> pd.DataFrame:
    """Return a row for each year, and a column for each parameter that the year has a value of."""
    rows = [fit.own_values(given, **{by: year}) for year in years]
    table = pd.DataFrame(rows, index=pd.Index(years))
    if by in fit.covariate_names:
        table[fit.covariate_names[by]] = years
    return table


def _describe(fit: FitInternals, by: str, varying: pd.DataFrame, given: Parameters) -> _Description:
    """Say what varies among the years, and what does not."""
    description = _Description([], [], [])
    for name in [*fit.covariate_names.values(), "establishment"]:
        if name not in varying or varying[name].nunique() == 1:
            value = (
                varying[name].iloc[0] if name in varying else given.get(name, fit.defaults[name])
            )
            description.fixed.append(f"a typical {name}" if value is None else _equals(name, value))
        elif name != fit.covariate_names.get(by):
            values = varying[name]
            if all(map(is_number, values)):
                name += f", from {values.min():.3g} to {values.max():.3g}"
            description.varying.append(name)
    for name, rate in fit.rates.items():
        if by in rate.formula.variables and fit.covariate_names[by] in varying:
            description.varying.append(f"{name}, by its term for {by}")

    unobserved = fit.data[by].nunique() - len(varying)
    if unobserved:
        description.notes.append(f"{count(unobserved, 'year')} with no known fate cannot be used.")
    return description


def _what_is_pooled(
    fit: FitInternals, by: str, varying: pd.DataFrame, given: Parameters
) -> list[str]:
    """Return a message for each thing that all the years share, although it plainly differs."""
    problems = []
    has_own_establishment = "establishment" in varying and varying["establishment"].nunique() > 1
    if "establishment" not in given and not has_own_establishment:
        problems += fit.pooled_recruitment(by)
    # A site that is named should have its own establishment too.
    for column, name in fit.covariate_names.items():
        is_named = column in fit.levels and name in given and "establishment" not in given
        if is_named and fit.establishment.column in (None, by):
            problems += fit.pooled_recruitment(column)

    # What a rate's formula explains by a covariate that is held fixed is lost to these years too.
    held = {}
    for column, name in fit.covariate_names.items():
        if name not in varying and name not in given:
            held[column] = fit.defaults[name]
    for name in rates_that_differ(fit.rates, by, held):
        problems.append(
            f"{name} differs among years by more than its formula allows, so these years are too "
            f'alike, and risks will be too low. Give it the random intercept "(1 | {by})".'
        )
    return problems


def _equals(name: str, value: object) -> str:
    # A centred covariate has a mean such as 1e-17, which would look like a real value.
    shown = f"{round(value, 12) + 0:.4g}" if isinstance(value, float) else value
    return f"{name} = {shown}"


def _describe_effects(
    fit: FitInternals,
    effects: pd.DataFrame,
    drawn: bool,
    parameters: Parameters,
    description: _Description,
) -> None:
    for rate, of_years in effects.items():
        fitted_sd = parameters[fit.coefficient_names[str(rate)][-1]]
        if of_years.abs().max() < _NO_EFFECT:
            description.fixed.append(f"{rate}, in which the fit found no variation among years")
            continue
        sd = fitted_sd if drawn else fitted_sd * of_years.std(ddof=0)
        description.varying.append(f"{rate}, by a random effect with SD {sd:.2g}")
        if sd < _NOTICEABLE_SHRINKAGE * fitted_sd:
            description.notes.append(
                f"The years' effects on {rate} have an SD of {sd:.2g}, but the fit says that real "
                f"years have {fitted_sd:.2g}. So risks will be too low. To draw new years with the "
                "full SD, give drawn=True."
            )


class _NewYears:
    """Draws new years, and builds their models. The top of this file has the method."""

    def __init__(
        self,
        fit: FitInternals,
        parameters: list[dict[str, Any]],
        measured: pd.DataFrame,
        effects: pd.DataFrame,
    ) -> None:
        """The last three have an entry or a row for each fitted year."""
        self._fit = fit
        self._parameters = parameters
        self._rates = list(effects)
        x = _standardised(measured.to_numpy(float))
        u = _standardised(effects.to_numpy(float))
        slopes, *_ = np.linalg.lstsq(x, u)
        self._means = x @ slopes  # shape (years, rates)
        residuals = u - self._means
        covariance = residuals.T @ residuals / len(u)
        # If a rate's fitted effects are all alike they show no correlation, and it is independent.
        covariance += np.diag(~u.any(axis=0))
        variances, axes = np.linalg.eigh(covariance)
        self._root_of_covariance = axes * np.sqrt(variances.clip(0))

    def draw(self, rng: np.random.Generator) -> dict[str, object]:
        year = int(rng.integers(len(self._parameters)))
        normals = rng.standard_normal(len(self._rates))
        effects = self._means[year] + self._root_of_covariance @ normals
        return {"position": year, "effects": dict(zip(self._rates, effects, strict=True))}

    def model(self, position: int, effects: Mapping[str, float]) -> IPM:
        return VitalRates(self._fit, self._parameters[position], effects).model()


def _standardised(columns: np.ndarray) -> np.ndarray:
    """Give each column a mean of 0 and an SD of 1. A column that does not vary becomes 0."""
    varies = np.ptp(columns, axis=0) > 0
    centred = columns - columns.mean(axis=0)
    return np.divide(centred, centred.std(axis=0), out=np.zeros(columns.shape), where=varies)
