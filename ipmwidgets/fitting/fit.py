"""Fitting the vital rates of a census, and the model that they make."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ipmwidgets.census.cells import refuse
from ipmwidgets.census.records import Census, is_recruit, require_census
from ipmwidgets.display import Report, Summary
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting import comparison
from ipmwidgets.fitting.model_function import ModelBuilder
from ipmwidgets.fitting.rates import LINKS, MEAN_OF, VARIANCE_OF, Rate, fit_rate, parse, responses
from ipmwidgets.model import IPM
from ipmwidgets.wording import count, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit(
    census: Census,
    *,
    survival: str = "size",
    growth: str = "size",
    growth_variance: str = "1",
    reproduction: str | None = None,
    offspring: str | None = None,
    recruit_size: str = "1",
    recruit_variance: str = "1",
    links: Mapping[str, str] | None = None,
    fatal: bool = False,
    survival_first: bool = False,
) -> "Fit":
    """Fit a regression for each vital rate of a census.

    Each rate takes the right-hand side of a formula, such as ``"size + I(size**2)"``,
    ``"bs(size, df=4)"``, ``"size + C(year)"`` or ``"1"`` for a constant. Formulas are Python
    code, so use only those that you trust. A column ``age`` becomes a trait of the model, and
    other covariates become its parameters.

    Parameters
    ----------
    survival
        Logistic. Add ``"+ (1 | individual)"`` for a random intercept, which gives the model the
        trait ``quality``.
    growth, growth_variance
        The mean and variance of a survivor's next size, which is normal.
    reproduction
        Logistic, on ``"size"`` by default, if the census says who reproduced.
    offspring
        Poisson, on ``"size"`` by default, if the census has counts: among those that reproduced,
        or among all if it does not say who did.
    recruit_size, recruit_variance
        The mean and variance of a recruit's size, which is normal. They may use ``parent_size``.
    links
        ``"identity"`` in place of ``"log"`` for ``offspring`` or a variance, to make it a straight
        line, as in ``{"growth_variance": "identity"}``.
    fatal
        Those that reproduce die.
    survival_first
        An individual must survive in order to reproduce. By default reproduction comes first.

    Raises
    ------
    DataError
        If the census cannot support a regression, with the reason.
    """
    require_census(census)
    data = census.data
    texts = {
        "survival": survival,
        "growth": growth,
        "growth_variance": growth_variance,
        "recruit_size": recruit_size,
        "recruit_variance": recruit_variance,
    }
    optional = {"reproduction": ("reproduced", reproduction), "offspring": ("offspring", offspring)}
    for rate, (role, text) in optional.items():
        if role in data:
            texts[rate] = "size" if text is None else text
        elif text is not None or (fatal and rate == "reproduction"):
            raise DataError(
                f"The census has no column for {role}, so {rate} cannot be fitted. "
                f'Read it with {role}="...".'
            )
    formulas = {rate: parse(rate, text, data) for rate, text in texts.items()}
    chosen = _links(links or {}, list(formulas))
    _check_life_cycle(census, fatal, survival_first)

    rates: dict[str, Rate] = {}
    for rate, (concerned, response) in responses(data, fatal, survival_first).items():
        rates |= fit_rate(rate, formulas, chosen, data, concerned, response)
    return Fit(census, rates, fatal, survival_first)


def _links(given: Mapping[str, str], rates: list[str]) -> dict[str, str]:
    for rate, link in given.items():
        if rate not in rates:
            raise ModelError(f'links names "{rate}", but the rates are {quoted(rates)}.')
        if link not in LINKS[rate]:
            raise ModelError(f'The link for {rate} can be {quoted(LINKS[rate])}, not "{link}".')
    return {rate: given.get(rate, LINKS[rate][0]) for rate in rates}


def _check_life_cycle(census: Census, fatal: bool, survival_first: bool) -> None:
    data = census.data
    if not is_recruit(data).any():
        raise DataError(
            "The census has no recruits, so neither their number nor their size can be estimated. "
            "Add a row, with a next size and no size, for each new individual."
        )
    role = "reproduced" if "reproduced" in data else "offspring"
    if role not in data:
        return
    column = data[role].rename(census.columns[role])
    if fatal:
        refuse(
            (column > 0) & ((data["survived"] == 1) | data["size_next"].notna()),
            column,
            "the individual reproduced and was alive at the next census, but fatal=True says that "
            "reproduction kills. Record it as dead, or fit without fatal=True.",
        )
    elif survival_first:
        refuse(
            (column > 0) & (data["survived"] == 0),
            column,
            "the individual reproduced and died, but survival_first=True says that only survivors "
            "reproduce. Correct the row, or fit without survival_first=True.",
        )


def _total_offspring(
    data: pd.DataFrame, rates: Mapping[str, Rate], fatal: bool, survival_first: bool
) -> tuple[float, int]:
    """Add up the counts, with the fitted expectation for any unknown one; say how many those are.

    Dividing the recruits by the known counts alone would credit them with everyone's offspring.
    """
    observed = responses(data, fatal, survival_first)
    factors = ["survival"] * survival_first + ["reproduction", "offspring"]
    sized = data["size"].notna().to_numpy()
    total, guessed = sized.astype(float), np.zeros(len(data), dtype=bool)
    for name in (name for name in factors if name in rates):
        value = observed[name][1].copy()
        if name != "offspring" and "offspring" in data:
            value[data["offspring"] > 0] = 1
        unknown = np.isnan(value) & (total > 0)
        predictable = unknown & rates[name].formula.known(data)
        value[unknown] = rates[name].response.mean()
        if predictable.any():
            value[predictable] = rates[name].predict(
                data[predictable][rates[name].formula.variables]
            )
        total *= np.nan_to_num(value)
        guessed |= unknown
    return float(total.sum()), int(guessed.sum())


class Fit(Summary):
    """The fitted vital rates of a census. See `fit`.

    Attributes
    ----------
    census
        The census that was fitted.
    regressions
        The statsmodels result for each rate.
    """

    def __init__(
        self, census: Census, rates: Mapping[str, Rate], fatal: bool, survival_first: bool
    ) -> None:
        self.census = census
        self.regressions = {name: rate.result for name, rate in rates.items()}
        self._rates, self._life_cycle = rates, (fatal, survival_first)
        self._total, self._guessed = _total_offspring(census.data, rates, fatal, survival_first)
        self._recruits = int(is_recruit(census.data).sum())
        self._builder = ModelBuilder(
            rates, census.data, census.label, self._recruits / self._total, fatal, survival_first
        )

    @cached_property
    def model(self) -> Callable[..., IPM]:
        """The model function. Its parameters are the coefficients, the covariates and the mesh."""
        return self._builder.function()

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each coefficient's estimate and standard error, under its name in `model`."""
        with np.errstate(all="ignore"):
            errors = [error for result in self.regressions.values() for error in result.bse]
        estimates = pd.Series(self._builder.estimates)
        return pd.DataFrame({"estimate": estimates, "standard error": [*errors, np.nan]})

    def predict(self, rate: str, size: ArrayLike, /, **values: Any) -> np.ndarray:
        """Evaluate one fitted rate at these sizes, which for recruits are those of the parent.

        Covariates take the names and defaults that they have in `model`. Give ``age``, as the
        census counts it, if the formula uses it; ``quality`` is 0 unless given.
        """
        fitted, builder = self._rate(rate), self._builder
        allowed = [*builder.keywords.values(), *["age"] * bool(builder.ages)]
        allowed += ["quality"] * fitted.formula.random_intercept
        if unknown := [name for name in values if name not in allowed]:
            raise ModelError(f"The fit does not use {quoted(unknown)}. Check the formulas.")
        if "age" in fitted.formula.variables and "age" not in values:
            raise ModelError(f"{rate} depends on age. Give one, as in age=2.")
        known = {c: values.get(builder.keywords[c], v) for c, v in builder.covariates.items()}
        size = np.asarray(size, dtype=float)
        return fitted.predict(values | known | {"size": size, "parent_size": size}) + 0 * size

    def compare(self, rate: str, formulas: Sequence[str]) -> pd.DataFrame:
        """Compare other formulas for one rate with the present one, which comes first.

        All are fitted to the rows that all can use. ``P`` is the likelihood-ratio test against the
        present formula, and is given only where one of the two is a special case of the other.
        """
        self._rate(rate)
        data = self.census.data
        observed = responses(data, *self._life_cycle)[MEAN_OF.get(rate, rate)]
        texts = [formulas] if isinstance(formulas, str) else formulas
        return comparison.compare(rate, texts, self._rates, data, *observed)

    def plot(self, *panels: str) -> "Figure":
        """Draw the fits against the data, and return the matplotlib figure.

        A panel is the name of a rate, ``"growth_residuals"`` or ``"recruit_size_residuals"``.
        With none named, all that have something to show are drawn.
        """
        from ipmwidgets.fitting.diagnostics import diagnostics
        from ipmwidgets.plots.figure import plot

        return plot(self, *diagnostics(self, panels))

    def _rate(self, name: str) -> Rate:
        if name not in self._rates:
            raise ModelError(f'"{name}" was not fitted. The rates are {quoted(self._rates)}.')
        return self._rates[name]

    def _summary(self) -> Report:
        rows = {}
        for name, rate in self._rates.items():
            left_out = f"; {rate.left_out:,} left out for missing values" * bool(rate.left_out)
            rows[name] = (
                f"{rate.formula.text} ({rate.link} link; {count(len(rate.rows))}{left_out})"
            )
        if "offspring" in self._rates:
            parents = "offspring counted"
        else:
            parents = "that reproduced" if "reproduction" in self._rates else "individuals"
        rows["establishment"] = f"{self._recruits:,} recruits from {self._total:,.0f} {parents}"
        return Report("Fitted vital rates", rows, self._notes(), self.coefficients)

    def _notes(self) -> list[str]:
        notes, builder = [], self._builder
        fatal, survival_first = self._life_cycle
        if fatal or survival_first:
            order = "after" if survival_first else "before"
            notes.append(f"Reproduction comes {order} survival and is {'not ' * (not fatal)}fatal.")
        if "offspring" not in self._rates and "reproduction" not in self._rates:
            notes.append(
                "No column says who reproduced, so all individuals share the recruits equally, "
                "whatever their size. That is seldom true, and it affects λ."
            )
        if self._guessed:
            notes.append(
                f"Reproduction is not fully known in {count(self._guessed)}. Establishment counts "
                "the fitted expectation there; if an empty cell means none, write 0."
            )
        if "offspring" in self._rates:
            result = self.regressions["offspring"]
            if (dispersion := result.pearson_chi2 / result.df_resid) > 2:
                notes.append(
                    f"The counts vary {dispersion:.1f} times as much as Poisson counts would, so "
                    "standard errors, AIC and P for offspring claim too much. Bootstrap instead."
                )
        for name, variance in VARIANCE_OF.items():
            mean, spread = self.regressions[name].fittedvalues, self.regressions[variance].mu
            negative = ndtr(-np.asarray(mean) / np.sqrt(spread)).mean()
            if builder.data_range[0] > 0 and negative > 0.05:
                notes.append(
                    f"Every size in the census is positive, but {name} puts {negative:.0%} of "
                    "individuals below zero. Sizes may be better read with log=True."
                )
        if builder.covariates:
            held = ", ".join(
                f"{builder.keywords[name]}={value:{'.4g' if isinstance(value, float) else ''}}"
                for name, value in builder.covariates.items()
            )
            notes.append(f"Unless told otherwise, the model is for {held} (the mean or commonest).")
        if builder.ages:
            notes.append(
                "Age {} in the census is taken to be a recruit's, and is age 0 in the model. "
                "Beyond the census's age {} the rates stay as they are.".format(*builder.ages)
            )
        if self._rates["survival"].formula.random_intercept:
            notes.append(
                "Quality is taken to be standard normal when an individual is first seen, which "
                "is right for individuals that were followed from recruitment."
            )
        return notes
