"""A fit: its coefficients, its parts, and the model that they make."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.census.names import as_list
from ipmwidgets.census.records import Census
from ipmwidgets.errors import ModelError
from ipmwidgets.fitting import comparison
from ipmwidgets.fitting.model_function import ModelBuilder, ModelFunction
from ipmwidgets.fitting.notes import notes
from ipmwidgets.fitting.rates import FAMILIES_OF, MEAN_OF, Rate, responses
from ipmwidgets.fitting.recruitment import Establishment
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.model import IPM
from ipmwidgets.studies.years import VaryingYears
from ipmwidgets.support.display import Report, Summary
from ipmwidgets.support.wording import count, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        self,
        census: Census,
        rates: Mapping[str, Rate],
        life_cycle: tuple[bool, bool],
        establishment: Establishment,
        lacking: str,
    ) -> None:
        self.census = census
        self.regressions = {name: rate.result for name, rate in rates.items()}
        self._rates, self._life_cycle, self._establishment = rates, life_cycle, establishment
        self._builder = ModelBuilder(
            rates, census.data, census.label, establishment.value, lacking, *life_cycle
        )

    @cached_property
    def model(self) -> Callable[..., IPM]:
        """The model function. Its parameters are the coefficients, the covariates and the mesh."""
        return ModelFunction(self._builder)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each coefficient's estimate and standard error, under its name in `model`."""
        errors = [e for rate in self._rates.values() for e in rate.coefficients["standard error"]]
        table = pd.Series(self._builder.estimates).to_frame("estimate")
        return table.assign(**{"standard error": [*errors, np.nan][: len(table)]})

    @property
    def traits(self) -> dict[str, Continuous | Age]:
        """The traits of `model`, with its limits, floor and ceiling, for a model of your own."""
        return self._builder.traits(self._builder.defaults)

    def part(self, name: str, /, **parameters: Any) -> Callable[..., Any]:
        """Return one fitted rate as a function of traits, for a `Survival` or a `Reproduction`.

        "growth" and "recruit_size" give distributions, and the others numbers. `parameters` are
        any of those of `model`, such as a year or a coefficient. For example,
        ``ipm.Survival(fit.part("survival"), size=fit.part("growth"))``.
        """
        self._rate(name)
        return self._builder.part(name, self._builder.settings(parameters))

    def years(self, by: str = "year", /, **parameters: Any) -> VaryingYears:
        """Return the fitted years, which come at random and equally often, all on one mesh.

        `by` is a column in the formulas. A year that lacks data for a rate that uses it is left
        out. `parameters` are any others of `model`.
        """
        builder = self._builder
        seen = [set(r.rows[by]) for r in self._rates.values() if by in r.formula.columns]
        if by not in builder.keywords:
            raise ModelError(
                f'No formula uses "{by}". Fit with one such as "size + (1 | {by})", or name the '
                'column of years, as in fit.years("Year").'
            )
        each = {
            year: parameters | {builder.keywords[by]: year}
            for year in sorted(set.intersection(*seen))
        }
        sizes = [builder.size_trait(builder.settings(given)) for given in each.values()]
        if not sizes:
            raise ModelError(f'No "{by}" has data for every rate that uses it.')
        mesh = {"lower": min(s.lower for s in sizes), "upper": max(s.upper for s in sizes)}
        held = {"floor": sizes[0].floor, "ceiling": sizes[0].ceiling}
        return VaryingYears(
            {year: self.model(**given | mesh | held) for year, given in each.items()}
        )

    def predict(self, rate: str, size: ArrayLike, /, **values: Any) -> np.ndarray:
        """Evaluate one fitted rate at these sizes, which for recruits are those of the parent.

        Covariates take the names and defaults that they have in `model`. Give ``age``, as the
        census counts it, if the formula uses it; ``quality`` is 0 unless given.
        """
        fitted, builder = self._rate(rate), self._builder
        allowed = [*builder.keywords.values(), *["age"] * bool(builder.ages)]
        allowed += ["quality"] * (fitted.formula.group == "individual")
        if unknown := [name for name in values if name not in allowed]:
            raise ModelError(f"The fit does not use {quoted(unknown)}. Check the formulas.")
        if "age" in fitted.formula.variables and "age" not in values:
            raise ModelError(f"{rate} depends on age. Give one, as in age=2.")
        builder.settings(
            {
                name: values[name]
                for name in values.keys() & set(builder.keywords.values())
                if np.ndim(values[name]) == 0
            }
        )
        known = {c: values.get(builder.keywords[c], v) for c, v in builder.covariates.items()}
        size = np.asarray(size, dtype=float)
        return fitted.predict(values | known | {"size": size, "parent_size": size}) + 0 * size

    def compare(
        self, rate: str, formulas: Sequence[str] = (), *, families: Sequence[str] = ()
    ) -> pd.DataFrame:
        """Compare other formulas or families for one rate with the present one, which comes first.

        All are fitted to the rows that all can use. ``P`` is the likelihood-ratio test against the
        present formula, and is given only where one of the two is a special case of the other.
        """
        self._rate(rate)
        data = self._rates[rate].rows if rate.startswith("recruit") else self.census.data
        observed = responses(data, *self._life_cycle)[MEAN_OF.get(rate, rate)]
        texts, kinds = as_list(formulas), as_list(families)
        return comparison.compare(rate, texts, kinds, self._rates, data, *observed)

    def plot(self, *panels: str) -> "Figure":
        """Draw the fits against the data, and return the matplotlib figure.

        A panel is the name of a rate; or ``"growth"`` or ``"recruit_size"`` followed by
        ``"_residuals"`` or ``"_quantiles"``. With none named, the usual ones are drawn.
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
            details = [f"{rate.link} link", count(len(rate.rows))]
            if name in FAMILIES_OF and rate.family != FAMILIES_OF[name][0]:
                details.insert(0, rate.family.replace("_", " "))
            if rate.left_out:
                details.append(f"{rate.left_out:,} left out for missing values")
            rows[name] = f"{rate.formula.text} ({'; '.join(details)})"
        rows["establishment"] = self._establishment.source
        remarks = list(notes(self._builder, self._establishment.guessed))
        return Report("Fitted vital rates", rows, remarks, self.coefficients)
