"""The IPM of a fit, as a function whose keyword arguments are the fitted coefficients.

With s survival, p the probability of reproducing, b the count, e establishment, G growth and C
the sizes of recruits, P = s G and F = e p b C. Fatal reproduction multiplies P by 1 − p, and
survival before reproduction multiplies F by s.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import Normal

from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.formulas import identifier
from ipmwidgets.fitting.rates import VARIANCE_OF, Rate
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM
from ipmwidgets.wording import quoted

_MARGIN = 4  # standard deviations, beyond which lie 3 individuals in 100,000
_MESH = ("lower", "upper", "n", "floor", "ceiling", "rule", "eviction")


def _taking(names: Iterable[str], function: Callable[[dict[str, Any]], Any]) -> Callable[..., Any]:
    """Give a function of a dict the named arguments by which a model knows what it needs."""

    def named(**traits: Any) -> Any:
        return function(traits)

    kind = inspect.Parameter.KEYWORD_ONLY
    vars(named)["__signature__"] = inspect.Signature([inspect.Parameter(n, kind) for n in names])
    return named


class ModelBuilder:
    """Knows the names and defaults of a fitted model's parameters, and builds it from them."""

    def __init__(
        self,
        rates: Mapping[str, Rate],
        data: pd.DataFrame,
        label: str,
        establishment: float,
        fatal: bool,
        survival_first: bool,
    ) -> None:
        self.rates, self.label = rates, label
        self.fatal, self.survival_first = fatal, survival_first
        sized = data[data["size"].notna()]
        self.fitted_range = float(sized["size"].min()), float(sized["size"].max())
        sizes = data[["size", "size_next"]]
        self.data_range = float(sizes.min().min()), float(sizes.max().max())

        used = dict.fromkeys(name for rate in rates.values() for name in rate.formula.variables)
        self.ages = _ages(sized["age"]) if "age" in used else None
        categorical = set().union(*(rate.design.categorical for rate in rates.values()))
        self.covariates = {
            name: _typical(
                sized[name] if sized[name].notna().any() else data[name], name in categorical
            )
            for name in used
            if name not in ("size", "parent_size", "age")
        }

        taken = {*_MESH, "establishment"}

        def fresh(text: str) -> str:
            taken.add(name := identifier(text, taken))
            return name

        self.names = {r: [fresh(f"{r} {term}") for term in rate.terms] for r, rate in rates.items()}
        self.keywords = {name: fresh(name) for name in self.covariates}
        self.estimates = {
            name: float(value)
            for rate, names in self.names.items()
            for name, value in zip(names, rates[rate].estimates, strict=True)
        } | {"establishment": establishment}

    def function(self) -> Callable[..., IPM]:
        """Make the model function, with a signature that sliders and sensitivities can read."""
        defaults = self.estimates | {self.keywords[c]: v for c, v in self.covariates.items()}
        defaults |= self._mesh()

        def model(**given: Any) -> IPM:
            """Build the fitted IPM, with any coefficient, covariate or mesh setting changed.

            A limit left as None lies four standard deviations beyond where growth and recruitment
            lead, and past the observed sizes on that side the rates stay as they are at the last
            observed size. Give a limit yourself and the regressions are extrapolated up to it,
            unless you also give `floor` or `ceiling`.
            """
            if unknown := [name for name in given if name not in defaults]:
                raise ModelError(
                    f"The fitted model has no parameter {quoted(unknown)}. "
                    f"It has {', '.join(defaults)}."
                )
            return self._build(defaults | given)

        kind = inspect.Parameter.KEYWORD_ONLY
        vars(model)["__signature__"] = inspect.Signature(
            [inspect.Parameter(name, kind, default=value) for name, value in defaults.items()]
        )
        return model

    def size_trait(self) -> Continuous:
        """The mesh that the model has unless it is told otherwise."""
        return self._size(self._mesh(), self.covariates)

    def _mesh(self) -> dict[str, Any]:
        lower, upper, narrowest = self._reach(self.covariates)
        bins = min(max(50 * math.ceil((upper - lower) / narrowest / 50), 100), 1000)
        return dict.fromkeys(_MESH) | {"n": bins, "rule": "midpoint", "eviction": "clamp"}

    def _values(self, covariates: Mapping[str, Any], traits: Mapping[str, Any]) -> dict[str, Any]:
        """Translate a model's traits into the variables of the formulas."""
        values = {**covariates, **traits, "parent_size": traits.get("size")}
        if self.ages and "age" in traits:
            values["age"] = traits["age"] + float(self.ages[0])
        return values

    def _reach(self, covariates: Mapping[str, Any]) -> tuple[float, float, float]:
        """The lowest and highest sizes that can be reached, and the smallest SD on the way."""
        traits: dict[str, np.ndarray] = {"size": np.linspace(*self.fitted_range, 101)[:, None]}
        if self.ages:
            traits["age"] = np.arange(self.ages[1] - self.ages[0] + 1)
        values = self._values(covariates, traits)
        (lower, upper), narrowest = self.data_range, math.inf
        for rate, variance in VARIANCE_OF.items():
            mean = self.rates[rate].predict(values)
            sd = _sd(variance, self.rates[variance].predict(values))
            # The data's own extremes get a margin too, so that none sits on the very edge.
            lower = min(lower, np.min(mean - _MARGIN * sd), self.data_range[0] - sd.min())
            upper = max(upper, np.max(mean + _MARGIN * sd), self.data_range[1] + sd.min())
            narrowest = min(narrowest, sd.min())
        # A variance that explodes at one end would spread the mesh thin over sizes that all behave
        # alike, beyond the floor and ceiling. Clamping keeps those individuals just as well.
        low, high = self.data_range
        lower, upper = max(lower, low - 2 * (high - low)), min(upper, high + 2 * (high - low))
        return float(lower), float(upper), float(narrowest)

    def _size(self, settings: Mapping[str, Any], covariates: Mapping[str, Any]) -> Continuous:
        # The limits follow the estimates, so that the mesh holds still while a coefficient moves.
        mesh = {name: settings[name] for name in _MESH}
        if mesh["lower"] is None or mesh["upper"] is None:
            ends = zip(("lower", "upper"), ("floor", "ceiling"), strict=True)
            reach = self._reach(covariates)
            for side, (limit, hold) in enumerate(ends):
                if mesh[limit] is None:
                    mesh[limit] = reach[side]
                    mesh[hold] = self.fitted_range[side] if mesh[hold] is None else mesh[hold]
        return Continuous(**mesh, label=self.label)

    def _build(self, settings: Mapping[str, Any]) -> IPM:
        covariates = {name: settings[keyword] for name, keyword in self.keywords.items()}

        def needs(*rates: str) -> list[str]:
            formulas = [self.rates[rate].formula for rate in rates if rate in self.rates]
            variables = {name for formula in formulas for name in formula.variables}
            wanted = {
                "size": not variables.isdisjoint({"size", "parent_size"}),
                "age": "age" in variables,
                "quality": any(formula.random_intercept for formula in formulas),
            }
            return [trait for trait, needed in wanted.items() if needed]

        def at(rate: str, traits: Mapping[str, Any]) -> Any:
            if rate not in self.rates:
                return 1.0
            values = self._values(covariates, traits)
            coefficients = np.array([settings[name] for name in self.names[rate]], dtype=float)
            found = self.rates[rate].predict(values, coefficients)
            if rate == "offspring" and (found < 0).any():
                raise ModelError(
                    f"The line for offspring falls to {found.min():.3g} at some sizes. "
                    "Fit it with the log link, or narrow the floor and ceiling."
                )
            return found

        def next_size(rate: str) -> Any:
            variance = VARIANCE_OF[rate]
            return _taking(
                needs(rate, variance),
                lambda traits: Normal(
                    mu=at(rate, traits), sigma=_sd(variance, at(variance, traits))
                ),
            )

        def survives(traits: Mapping[str, Any]) -> Any:
            return at("survival", traits) * (1 - at("reproduction", traits) if self.fatal else 1)

        factors = ["reproduction", "offspring"] + ["survival"] * self.survival_first

        def recruits(traits: Mapping[str, Any]) -> Any:
            return settings["establishment"] * math.prod(at(rate, traits) for rate in factors)

        traits: dict[str, Continuous | Age] = {"size": self._size(settings, covariates)}
        newborn = {"size": next_size("recruit_size")}
        if self.ages:
            traits["age"] = Age(self.ages[1] - self.ages[0], absorbing=True)
        if self.rates["survival"].formula.random_intercept:
            traits["quality"] = Continuous(-4, 4, n=40, eviction="truncate", label="quality (SD)")
            newborn["quality"] = Normal(mu=0.0, sigma=1.0)
        survival = _taking(needs("survival", *["reproduction"] * self.fatal), survives)
        return IPM(
            traits=traits,
            transitions={
                "growth": Survival(survival, size=next_size("growth")),
                "recruits": Reproduction(_taking(needs(*factors), recruits), **newborn),
            },
        )


def _sd(rate: str, variance: np.ndarray) -> np.ndarray:
    if not (variance > 0).all():
        raise ModelError(
            f"{rate} falls to {np.min(variance):.3g} at some sizes, but a variance must be "
            "positive. Fit it with the log link, or narrow the floor and ceiling."
        )
    return np.sqrt(variance)


def _typical(column: pd.Series, categorical: bool) -> Any:
    """The mean of a measurement, or the commonest category."""
    if not categorical:
        return float(column.mean())
    value = column.mode().iloc[0]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _ages(age: pd.Series) -> tuple[int, int]:
    """The age of a recruit at its first census, and the oldest age."""
    age = age.dropna()
    if age.dtype != float or (age % 1 != 0).any() or age.min() not in (0, 1):
        raise DataError(
            'In a formula, "age" is the age in whole censuses, and last year\'s recruits must be '
            "among the rows, with age 0 or 1. Recode the column, or give it another name to use "
            "it as an ordinary covariate."
        )
    return int(age.min()), int(age.max())
