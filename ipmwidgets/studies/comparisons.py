"""Life table response experiments: why the growth rates of populations differ.

λ is treated as linear in what differs, with its slopes taken at the mean of the populations. Each
part then has a linear effect in each population. Between two, its contribution is the difference
of those effects; among many, it is their covariance with the total of all the effects.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ipmwidgets.analysis.convergence import DIES_OUT
from ipmwidgets.analysis.eigen import dominant
from ipmwidgets.analysis.states import margin
from ipmwidgets.errors import ModelError, warn
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.operator import Kernel
from ipmwidgets.model import IPM, internals
from ipmwidgets.studies.model_functions import Build, built_with, check_parameters, growth_rate
from ipmwidgets.studies.parameters import nearby
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.progress import progress

Case: TypeAlias = Mapping[str, Any] | pd.Series


class Comparison(pd.DataFrame):
    """A table of each parameter's `contribution`, which also knows the populations compared.

    Attributes
    ----------
    total
        What is to be explained: the difference in λ, or its variance among many populations.
    unexplained
        The total less the contributions. It comes from the bend in λ.
    growth_rates
        Each population's λ.
    """

    _metadata = ["total", "unexplained", "growth_rates", "_models", "_paired"]  # noqa: RUF012
    total: float
    unexplained: float
    growth_rates: pd.Series
    _models: list[IPM]
    _paired: bool

    def by(self, trait: str, transition: str | None = None) -> pd.Series:
        """Return the contribution of each "transition", each "stage" or each bin of a trait.

        These use w and v of the mean kernel. `transition` keeps to one part of the kernel.
        """
        kernels, space = (
            [internals(model).kernel for model in self._models],
            internals(self._models[0]).space,
        )
        if not all(space.same_states(kernel.space) for kernel in kernels):
            raise ModelError("To compare kernels, give every population the same limits and bins.")
        share = np.full(space.size, 1 / len(kernels))
        value, w, v, _ = dominant(
            Kernel(space, [b for k in kernels for b in k.scaled(share).sub_kernels])
        )
        if value == 0:
            raise ModelError(DIES_OUT)
        effects = []
        for part in (kernel.part(transition) for kernel in kernels):
            if trait == "transition":
                names = [block.transition.name for block in part.sub_kernels]
                effects.append(pd.Series({k: w @ part.part(k).backward(v) for k in names}))
            else:
                effects.append(margin(space, w * part.backward(v), trait))
        totals = np.array([w @ kernel.backward(v) for kernel in kernels])
        parts = _contributions(pd.DataFrame(effects).fillna(0), totals, self._paired)
        return parts.rename_axis(trait)

    def __repr__(self) -> str:
        return self._summary().text({})

    __str__ = Summary.__str__

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Report:
        what = "difference in λ" if self._paired else "variance of λ"
        rows = {f"λ of the {k}": number(v) for k, v in self.growth_rates.items() if self._paired}
        rows |= {what: number(self.total), "left unexplained": number(self.unexplained)}
        return Report(f"Contributions to the {what}", rows, table=pd.DataFrame(self))


def ltre(
    build: Build,
    reference: Case | pd.DataFrame | Iterable[Case],
    other: Case | None = None,
) -> Comparison:
    """Return each parameter's contribution to the difference in λ between two populations.

    `reference` and `other` are dicts of parameters; what one leaves out takes its default. A
    contribution is the parameter's difference, other less reference, times ∂λ/∂p halfway between
    them. One that has no halfway, such as a bool, is switched with the rest held halfway.

    Give a list of dicts instead, or a table with a row for each year or site, to split the variance
    of λ among them. `build` may be a fit's model function; a year with random effects is then split
    into the vital rates that it changes.

    >>> ipm.ltre(ipm.species.platte_thistle, {}, {"establishment": 0.06}).round(3)["contribution"]
    parameter
    establishment   -0.038
    Name: contribution, dtype: float64
    """
    build = build if callable(build) else getattr(build, "model", build)  # a fit will do
    given, paired = _cases(reference, other), other is not None
    cases = [check_parameters(build, case) | case for case in given.values()]
    cases = getattr(build, "_comparable", list)(cases)
    names = dict.fromkeys(name for case in (*given.values(), *cases) for name in case)
    if missing := [name for name in names if any(name not in case for case in cases)]:
        raise ModelError(f"{missing[0]!r} has no default, so give it for every population.")
    differing = [k for k in names if not all(_equal(case[k], cases[0][k]) for case in cases)]
    models = [built_with(build, case, lambda model: model) for case in cases]
    rates = pd.Series([growth_rate(model) for model in models], list(given), name="growth_rate")
    values = pd.DataFrame([{name: case[name] for name in differing} for case in cases], list(given))
    slopes, effects = _effects(build, cases, differing, paired)
    parts = _contributions(effects, effects.sum(axis=1).to_numpy(), paired)
    table = values.T if paired else values.agg(["mean", "std"]).T if differing else values.T
    table = table.assign(sensitivity=pd.Series(slopes, dtype=float), contribution=parts)
    result = Comparison(table.rename_axis("parameter"))
    result.total = float(rates.iloc[1] - rates.iloc[0] if paired else rates.var())
    result.unexplained = result.total - float(parts.sum())
    result.growth_rates, result._models, result._paired = rates, models, paired
    if abs(result.unexplained) > max(0.2 * parts.abs().sum(), 1e-8):
        warn(
            f"The contributions leave {result.unexplained:.2g} of {result.total:.2g} unexplained, "
            "because λ is far from linear over so wide a difference. Take them as rough."
        )
    return result


def _cases(reference: Any, other: Any) -> dict[Any, dict[str, Any]]:
    cases: dict[Any, Any]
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
    else:
        cases = dict(enumerate(reference)) if isinstance(reference, Iterable) else {}
    if len(cases) < 2 or not all(isinstance(case, Mapping | pd.Series) for case in cases.values()):
        raise ModelError(
            "Give two dicts of parameters, or a list of them, as in "
            'ltre(thistle, {}, {"establishment": 0.03}). To compare two fits, fit them together '
            'with a formula such as "size + (1 | site)" or "size * C(site)", and name the sites.'
        )
    return {label: dict(case) for label, case in cases.items()}


def _equal(one: Any, other: Any) -> bool:
    return one is other or bool(np.array_equal(one, other))


def _effects(
    build: Build, cases: list[dict[str, Any]], differing: list[str], paired: bool
) -> tuple[dict[str, float], pd.DataFrame]:
    """The slope of λ for each parameter that has one, and each one's effect in each population."""
    means = {
        name: float(np.mean([case[name] for case in cases]))
        for name in differing
        if all(is_number(case[name]) for case in cases)
    }
    smooth = {name: mean for name, mean in means.items() if nearby(build, cases[0], name, mean)}
    switched = [name for name in differing if name not in smooth]
    if switched and not paired:
        raise ModelError(
            f"{switched[0]!r} is not a number that can vary smoothly, so it has no share of a "
            "variance. Compare two populations at a time, or give it as coefficients."
        )
    # What cannot be halfway is taken both ways, and the two answers are averaged.
    middles = [case | smooth for case in (cases if switched else cases[:1])]
    slopes, effects = {}, {}
    for name in progress(differing, "Contributions", len(differing)):
        if name in smooth:
            slopes[name] = float(np.mean([_slope(build, middle, name) for middle in middles]))
            effects[name] = [slopes[name] * (case[name] - smooth[name]) for case in cases]
        else:
            effects[name] = [
                np.mean([built_with(build, m | {name: case[name]}, growth_rate) for m in middles])
                for case in cases
            ]
    return slopes, pd.DataFrame(effects, range(len(cases)), dtype=float)


def _slope(build: Build, at: dict[str, Any], name: str) -> float:
    around = nearby(build, at, name, at[name])
    if len(around) < 2:
        raise ModelError(f"Halfway between the populations, a change in {name} makes no model.")
    (low, below), (high, above) = around.items()
    return (above.growth_rate - below.growth_rate) / (high - low)


def _contributions(effects: pd.DataFrame, totals: np.ndarray, paired: bool) -> pd.Series:
    weights = np.array([-1, 1]) if paired else (totals - totals.mean()) / (len(totals) - 1)
    return pd.Series(weights @ effects.to_numpy(), effects.columns, float, "contribution")
