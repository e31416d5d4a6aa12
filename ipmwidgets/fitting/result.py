"""`Fit`: the fitted vital rates of a census, as the user sees them.

internals.py holds what was fitted, and model_function.py builds the model from it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.census.names import as_list
from ipmwidgets.census.records import Census, column_in_data
from ipmwidgets.errors import ModelError
from ipmwidgets.fitting import comparison
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.internals import FitInternals, Parameters
from ipmwidgets.fitting.model_function import ModelFunction, RateOrSizes, VitalRates
from ipmwidgets.fitting.notes import notes
from ipmwidgets.fitting.vital_rates import default_family
from ipmwidgets.fitting.years import FittedYears, fitted_years
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.model import IPM
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.wording import count, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Summary):
    """The fitted vital rates of a census, as `fit` returns them.

    The rates are "survival", "growth", "growth_variance", "recruit_size" and "recruit_variance",
    with "reproduction" and "offspring" if the census records them.

    Attributes
    ----------
    census
        The census that was fitted.
    regressions
        The statsmodels result for each rate.

    Examples
    --------
    The census in this example, and in those of the methods, is simulated.

    >>> path = ipm.data_file("monkshood-simulated.csv")
    >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
    >>> fit.regressions["survival"].params.round(2).to_dict()
    {'Intercept': 1.12, 'size': 1.17}
    """

    def __init__(self, census: Census, internals: FitInternals) -> None:
        self.census = census
        self.regressions = {name: rate.result for name, rate in internals.rates.items()}
        self._internals = internals

    @cached_property
    def model(self) -> Callable[..., IPM]:
        """The model function: call it to build the IPM.

        Its keyword arguments are the coefficients, the covariates and the settings of the mesh, and
        each has a default. `explore`, `sweep` and `parameter_sensitivity` take the function itself.

        Examples
        --------
        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
        >>> round(fit.model().growth_rate, 3)
        0.996
        >>> round(fit.model(survival_intercept=1.0).growth_rate, 3)
        0.987
        """
        return ModelFunction(self._internals)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each coefficient's estimate and standard error, under its name in `model`.

        Establishment has no standard error. Use `bootstrap` for that.

        Examples
        --------
        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
        >>> fit.coefficients.loc["growth_size"].round(3).to_dict()
        {'estimate': 0.733, 'standard error': 0.02}
        """
        errors = []
        for rate in self._internals.rates.values():
            errors += rate.coefficients["standard error"].to_list()
        if self._internals.establishment.value is not None:
            errors.append(np.nan)
        table = pd.Series(self._internals.estimates).to_frame("estimate")
        table["standard error"] = errors
        return table

    @property
    def traits(self) -> dict[str, Continuous | Age]:
        """The traits of `model`, for a model of your own.

        Size comes with its limits, and with a floor and a ceiling beyond which the rates are held
        constant.
        """
        return self._internals.traits(self._internals.defaults)

    def part(self, name: str, /, **parameters: Any) -> Callable[..., RateOrSizes]:
        """Return one fitted rate as a function of traits, for a model of your own.

        The function extrapolates beyond the data. Use it with `traits`, whose floor and ceiling
        prevent that.

        Parameters
        ----------
        name
            The name of a rate, such as "survival".
        **parameters
            Any parameters of `model`, such as a year or a coefficient.

        Returns
        -------
        function
            For "growth" and "recruit_size" it gives a distribution of sizes, and for the other
            rates it gives numbers. A `Survival` or a `Reproduction` takes it as it is.

        Examples
        --------
        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
        >>> grow = ipm.Survival(fit.part("survival"), size=fit.part("growth"))
        >>> breed = ipm.Reproduction(0.1, size=fit.part("recruit_size"))
        >>> round(ipm.IPM(fit.traits, {"growth": grow, "births": breed}).growth_rate, 3)
        1.012
        """
        fit = self._internals
        fit.rate(name)  # this refuses a rate that was not fitted
        return VitalRates(fit, fit.with_defaults(parameters)).part(name)

    def years(self, by: str = "year", /, *, drawn: bool = False, **parameters: Any) -> FittedYears:
        """Return an environment in which the years of the census come at random.

        Each year has its own covariates and random effects. It has its own establishment too, if
        the fit was made with ``establishment="year"``. There is a warning if the fit gives one
        value to all years, for something in which they plainly differ.

        Parameters
        ----------
        by
            The column of years.
        drawn
            Whether to draw new random effects for each year, with their full fitted SDs. The fitted
            effects vary less than real years do, above all if each year has few individuals.
        **parameters
            Any parameters of `model`, such as a covariate, to hold fixed in every year.

        Returns
        -------
        FittedYears
            A `VaryingYears`, whose summary says what varies and what is held fixed.

        Examples
        --------
        This census is simulated.

        >>> path = ipm.data_file("prairie-simulated.csv")
        >>> census = ipm.read_census(path, offspring="heads", meant="recruits")
        >>> fit = ipm.fit(census, survival="size + rain + (1 | year)", establishment="year")
        >>> round(fit.years().stochastic_growth_rate(rng=1).value, 2)
        0.98
        """
        return fitted_years(self._internals, column_in_data(self.census, by), drawn, parameters)

    def predict(self, rate: str, size: ArrayLike, /, **values: Any) -> np.ndarray:
        """Evaluate one fitted rate at some sizes.

        Parameters
        ----------
        rate
            The name of a rate. "growth" and "recruit_size" give the mean size.
        size
            A size, or an array of sizes. For the rates of recruits, it is the parent's size.
        **values
            Any covariates, which have the same names and defaults as in `model`. Give ``age``, as
            the census counts it, if the formula uses it. ``quality``, an individual's random
            effect on survival in standard deviations, is 0 unless it is given.

        Returns
        -------
        numpy.ndarray
            The rate itself at each size, and not its logit or logarithm.

        Examples
        --------
        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
        >>> fit.predict("survival", [0, 1, 2]).round(2)
        array([0.75, 0.91, 0.97])
        """
        fit = self._internals
        fitted = fit.rate(rate)  # this refuses a rate that was not fitted
        defaults = _checked_defaults(fit, fitted, values)

        size = np.asarray(size, dtype=float)
        variables = dict(values)
        for column, name in fit.covariate_names.items():
            variables[column] = values.get(name, defaults[name])
        variables |= {"size": size, "parent_size": size}
        # Adding 0 × size gives a result for each size, even if the formula does not use size.
        return fitted.predict(variables) + 0 * size

    def compare(
        self, rate: str, formulas: Sequence[str] = (), *, families: Sequence[str] = ()
    ) -> pd.DataFrame:
        """Compare other formulas or families for one rate with those of this fit.

        Every formula is fitted in every family, to the rows that all of them can use.

        Parameters
        ----------
        rate
            The name of a rate, such as "survival".
        formulas
            Other formulas for it.
        families
            Other families for it, such as "t" for growth.

        Returns
        -------
        pandas.DataFrame
            A row for each model, this fit's first, with its log-likelihood and AIC. ``P`` is from a
            likelihood-ratio test against the first row. It is given only where one of the two
            models is a special case of the other.

        Examples
        --------
        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
        >>> fit.compare("survival", ["1", "size + I(size**2)"])["ΔAIC"].round(1).to_dict()
        {'size': 0.0, '1': 77.1, 'size + I(size**2)': 1.7}
        """
        return comparison.compare(
            self._internals, self._internals.data, rate, as_list(formulas), as_list(families)
        )

    def plot(self, *panels: str) -> "Figure":
        """Draw the fitted rates against the data.

        Parameters
        ----------
        *panels
            Each is the name of a rate; or "growth" or "recruit_size" followed by "_residuals" or
            "_quantiles". With none named, the usual ones are drawn.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows.

        Examples
        --------
        >>> path = ipm.data_file("monkshood-simulated.csv")
        >>> fit = ipm.fit(ipm.read_census(path, meant="recruits"))
        >>> figure = fit.plot("survival", "growth_quantiles")
        >>> len(figure.axes)
        2
        """
        # These are imported here so that fitting alone does not load matplotlib.
        from ipmwidgets.fitting.diagnostics import choose_panels
        from ipmwidgets.plots.figure import plot

        return plot(self, *choose_panels(self, panels))

    def _summary(self) -> Report:
        fit = self._internals
        rows = {name: _describe(rate) for name, rate in fit.rates.items()}
        rows["establishment"] = fit.establishment.source
        return Report("Fitted vital rates", rows, notes(fit), self.coefficients)


def fit_internals(fit: Fit) -> FitInternals:
    """Return a fit's rates and parameters. Other files call this, and never read `_internals`."""
    return fit._internals


def _checked_defaults(fit: FitInternals, rate: FittedRate, values: Parameters) -> Parameters:
    """Check the keyword arguments of `Fit.predict`, and return the defaults that go with them."""
    covariates = list(fit.covariate_names.values())
    allowed = list(covariates)
    if fit.variables.ages:
        allowed.append("age")
    if rate.formula.by_individual:
        allowed.append("quality")
    unknown = [name for name in values if name not in allowed]
    if unknown:
        raise ModelError(f"The fit does not use {quoted(unknown)}. Check the formulas.")
    if "age" in rate.formula.variables and "age" not in values:
        raise ModelError(f"{rate.formula.rate} depends on age. Give one, as in age=2.")

    # `with_defaults` refuses a group of a random intercept,
    # such as a year, that was not in the census. It can check single values, but not arrays.
    given = [name for name in covariates if name in values]
    return fit.with_defaults({name: values[name] for name in given if np.ndim(values[name]) == 0})


def _describe(rate: FittedRate) -> str:
    """Return a rate's line in the summary, such as "size (logit link; 500 rows)"."""
    details = []
    if not rate.is_variance and rate.family != default_family(rate.formula.rate):
        details.append(rate.family.replace("_", " "))
    details += [f"{rate.link} link", count(len(rate.rows))]
    if rate.left_out:
        details.append(f"{rate.left_out:,} left out for missing values")
    return f"{rate.formula.text} ({'; '.join(details)})"
