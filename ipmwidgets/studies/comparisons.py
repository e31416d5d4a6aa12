"""Life table response experiments: why the growth rates of populations differ.

Each population is a set of parameters for one model function. This file reads those sets and lays
out the answer. contributions.py has the equations.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ipmwidgets.errors import ModelError, warn
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.contributions import kernel_contributions, parameter_contributions
from ipmwidgets.studies.model_functions import (
    Build,
    FittedFunction,
    Settings,
    check_parameters,
    model_at,
)
from ipmwidgets.support.display import Report, Summary, number

Case: TypeAlias = Mapping[str, Any] | pd.Series  # the parameters of one population

# There is a warning if what is unexplained passes this share of the sum of the contributions'
# absolute values. The share is a judgement: a smaller share would warn of errors too small to
# change which parameters matter most.
_MOST_UNEXPLAINED = 0.2
# An unexplained amount below this may be only the rounding of λ, as when the populations are alike.
_ROUNDING = 1e-8


class Comparison(pd.DataFrame):
    """The result of `ltre`: a table with a row for each parameter that differs.

    The columns are its two values (or its mean and SD among many populations), the `sensitivity`
    of λ to it, and its `contribution`.

    Attributes
    ----------
    total
        What is to be explained: the difference in λ, or its variance among many populations.
    unexplained
        The total less the contributions. It arises because λ is not linear in the parameters.
    growth_rates
        Each population's λ.

    Examples
    --------
    >>> comparison = ipm.ltre(ipm.species.platte_thistle, {}, {"establishment": 0.06})
    >>> comparison.growth_rates.round(3).to_dict()
    {'reference': 1.31, 'other': 1.271}
    >>> round(comparison.total, 3)
    -0.038
    """

    # pandas keeps the attributes that are listed here when it copies or pickles a table.
    _metadata = ["total", "unexplained", "growth_rates", "_models", "_paired"]  # noqa: RUF012
    total: float
    unexplained: float
    growth_rates: pd.Series
    _models: list[IPM]
    _paired: bool  # true for a difference between two populations, and false for a variance

    def by(self, trait: str, transition: str | None = None) -> pd.Series:
        """Return the contributions of parts of the kernel, instead of those of parameters.

        These use w and v of the mean kernel, so the populations must share one mesh.

        Parameters
        ----------
        trait
            "transition", "stage", or the name of a trait.
        transition
            The only part of the kernel to count: a transition's name, or "P" or "F".

        Returns
        -------
        pandas.Series
            The contribution of each transition, each stage, or each bin of the trait.

        Examples
        --------
        >>> comparison = ipm.ltre(ipm.species.platte_thistle, {}, {"establishment": 0.06})
        >>> comparison.by("transition").round(3).to_dict()
        {'growth': 0.0, 'seedlings': -0.038}
        """
        kernels = [internals(model).kernel for model in self._models]
        return kernel_contributions(kernels, trait, transition, self._paired)

    # It shows itself as a `Summary` does, but does not inherit that class's way of pickling.

    def __repr__(self) -> str:
        return self._summary().text(spelling={})  # no symbol, such as λ, is replaced

    __str__ = Summary.__str__

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Report:
        rows = {}
        if self._paired:
            for label, growth_rate in self.growth_rates.items():
                rows[f"λ of the {label}"] = number(growth_rate)
        explained = what_is_explained(self)
        rows[explained] = number(self.total)
        rows["left unexplained"] = number(self.unexplained)
        return Report(f"Contributions to the {explained}", rows, table=pd.DataFrame(self))


def what_is_explained(comparison: Comparison) -> str:
    """Return the words for a comparison's `total`."""
    return "difference in λ" if comparison._paired else "variance of λ"


def first_model(comparison: Comparison) -> IPM:
    """Return the model of the reference population, or of the first among many."""
    return comparison._models[0]


def ltre(
    build: Build,
    reference: Case | pd.DataFrame | Iterable[Case],
    other: Case | None = None,
) -> Comparison:
    """Return each parameter's contribution to the difference in λ between populations.

    This is a life table response experiment. Between two populations, a contribution is the
    parameter's difference, other less reference, times ∂λ/∂p halfway between them. A parameter that
    has no halfway, such as a bool, is switched with the rest held halfway. Among many populations,
    it is the variance of λ that is split among the parameters.

    Parameters
    ----------
    build
        A model function: it takes parameters by keyword, and returns a model. If it comes from a
        fit to a census, a year with random effects is split into the vital rates that it changes.
    reference
        A dict of the first population's parameters. Any that it leaves out take their defaults.
        For many populations, give a list or dict of such dicts, or a table with a row for each.
    other
        A dict of the second population's parameters. Leave it out for many populations.

    Returns
    -------
    Comparison
        A table with the `contribution` of each parameter that differs.

    Examples
    --------
    >>> ipm.ltre(ipm.species.platte_thistle, {}, {"establishment": 0.06}).round(3)["contribution"]
    parameter
    establishment   -0.038
    Name: contribution, dtype: float64
    """
    if not callable(build):
        build = getattr(build, "model", build)  # a fit stands for its model function
    paired = other is not None
    given = _labelled_populations(reference, other)
    labels = list(given)
    populations = _in_full(build, list(given.values()))
    differing = _differing_parameters(given.values(), populations)

    models = [model_at(build, population) for population in populations]
    growth_rates = pd.Series(
        [model.growth_rate for model in models], index=labels, name="growth_rate"
    )
    found = parameter_contributions(build, populations, differing, paired)

    table = _parameter_table(populations, labels, differing, paired)
    table = table.assign(sensitivity=found.sensitivities, contribution=found.contributions)
    comparison = Comparison(table.rename_axis("parameter"))
    if paired:
        comparison.total = float(growth_rates["other"] - growth_rates["reference"])
    else:
        comparison.total = float(growth_rates.var())
    comparison.unexplained = comparison.total - float(found.contributions.sum())
    comparison.growth_rates = growth_rates
    comparison._models = models
    comparison._paired = paired

    tolerance = max(_MOST_UNEXPLAINED * found.contributions.abs().sum(), _ROUNDING)
    if abs(comparison.unexplained) > tolerance:
        warn(
            f"The contributions leave {comparison.unexplained:.2g} of {comparison.total:.2g} "
            "unexplained, because λ is far from linear over so wide a difference. Take them as "
            "rough."
        )
    return comparison


def _labelled_populations(reference: object, other: object) -> dict[Hashable, Settings]:
    """Return the parameters that were given for each population, whichever form they came in."""
    cases: dict[Hashable, Any] = {}
    if other is not None:
        cases = {"reference": reference, "other": other}
    elif isinstance(reference, pd.DataFrame):
        cases = dict(zip(reference.index, reference.to_dict("records"), strict=True))
        if len(cases) < len(reference):
            raise ModelError(
                "Two rows of the table have the same label. Use .reset_index(drop=True)."
            )
    elif isinstance(reference, Mapping):
        cases = dict(reference)
    elif isinstance(reference, Iterable):
        cases = dict(enumerate(reference))

    if len(cases) < 2 or not all(isinstance(case, Mapping | pd.Series) for case in cases.values()):
        raise ModelError(
            "Give two dicts of parameters, or a list of them, as in "
            'ltre(thistle, {}, {"establishment": 0.03}). To compare two fits, fit them together '
            'with a formula such as "size + (1 | site)" or "size * C(site)", and name the sites.'
        )
    return {label: dict(case) for label, case in cases.items()}


def _in_full(build: Build, cases: list[Settings]) -> list[Settings]:
    """Return all of each population's parameters, on one mesh and ready to be subtracted."""
    populations = [check_parameters(build, case) | case for case in cases]
    if isinstance(build, FittedFunction):
        return [build._as_coefficients(case) for case in build._on_one_mesh(cases)]
    return populations


def _differing_parameters(given: Iterable[Settings], populations: list[Settings]) -> list[str]:
    """Return the names of the parameters that differ, with those that the user gave first."""
    names: list[str] = []
    for settings in [*given, *populations]:
        names += [name for name in settings if name not in names]

    differing = []
    for name in names:
        if any(name not in population for population in populations):
            raise ModelError(f"{name!r} has no default, so give it for every population.")
        first = populations[0][name]
        if not all(_equal(population[name], first) for population in populations):
            differing.append(name)
    return differing


def _equal(one: Any, other: Any) -> bool:
    """Compare two values of a parameter, which may be arrays. A shared NaN counts as equal."""
    return one is other or bool(np.array_equal(one, other))


def _parameter_table(
    populations: list[Settings], labels: list[Hashable], differing: list[str], paired: bool
) -> pd.DataFrame:
    """Return a row for each differing parameter: its two values, or else its mean and SD."""
    rows = []
    for population in populations:
        rows.append({name: population[name] for name in differing})
    values = pd.DataFrame(rows, index=labels)
    if paired or not differing:  # pandas cannot summarise a table that has no columns
        return values.T
    return values.agg(["mean", "std"]).T
