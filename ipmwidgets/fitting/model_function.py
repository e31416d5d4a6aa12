"""The IPM of a fit, as a function whose keyword arguments are the fitted coefficients.

With s survival, p the probability of reproducing, b the count, e establishment, G growth and C
the sizes of recruits, P = s G and F = e p b C. Fatal reproduction multiplies P by 1 − p, and
survival before reproduction multiplies F by s.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import Normal

from ipmwidgets.census.cells import word
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.formulas import identifier
from ipmwidgets.fitting.rates import VARIANCE_OF, Rate
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM
from ipmwidgets.support.pickling import Portable
from ipmwidgets.support.wording import quoted

_MARGIN = 4  # standard deviations, beyond which lie 3 individuals in 100,000
_MESH = ("lower", "upper", "n", "floor", "ceiling", "rule", "eviction")


class _Taking:
    """A function of a dict, with the named arguments by which a model knows what it needs."""

    def __init__(self, names: Iterable[str], function: Callable[..., Any], *first: Any) -> None:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in names])
        self._function = partial(function, *first)

    def __call__(self, *values: Any, **traits: Any) -> Any:
        return self._function(self.__signature__.bind(*values, **traits).arguments)


class ModelBuilder:
    """Knows the names and defaults of a fitted model's parameters, and builds it from them.

    `lacking` says why there can be no whole model, if there cannot.
    """

    def __init__(
        self,
        rates: Mapping[str, Rate],
        data: pd.DataFrame,
        label: str,
        establishment: float | None,
        lacking: str,
        fatal: bool,
        survival_first: bool,
    ) -> None:
        self.rates, self.label, self.lacking = rates, label, lacking
        self.fatal, self.survival_first = fatal, survival_first
        sized = data[data["size"].notna()]
        self.fitted_range = float(sized["size"].min()), float(sized["size"].max())
        born: Any = rates["recruit_size"].response if "recruit_size" in rates else []
        sizes = np.r_[data["size"], data["size_next"], born]
        self.data_range = float(np.nanmin(sizes)), float(np.nanmax(sizes))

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

        # Unless one is named, a random effect is that of a typical group.
        self.groups = {
            str(r.formula.group): r for r in rates.values() if r.formula.group and r.effects
        }
        self.covariates = dict.fromkeys(self.groups) | self.covariates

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
        } | ({} if establishment is None else {"establishment": establishment})

    @cached_property
    def defaults(self) -> dict[str, Any]:
        covariates = {self.keywords[name]: value for name, value in self.covariates.items()}
        return self.estimates | covariates | self._mesh()

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        if unknown := [name for name in given if name not in self.defaults]:
            raise ModelError(
                f"The fitted model has no parameter {quoted(unknown)}. "
                f"It has {', '.join(self.defaults)}."
            )
        for name in self.groups:
            known = [r.effects for r in self.rates.values() if r.formula.group == name]
            value = given.get(self.keywords[name])
            if value is not None and not any(value in effects for effects in known):
                raise ModelError(f"No {name} is {value!r}. They are {quoted(map(word, known[0]))}.")
        return self.defaults | dict(given)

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
        # The mesh is the same whichever group's random effect is asked for.
        values = self._values(covariates, traits)
        values |= {name: None for name in self.groups if self.covariates[name] is None}
        (lower, upper), narrowest = self.data_range, math.inf
        for rate in VARIANCE_OF.keys() & self.rates.keys():
            variance = VARIANCE_OF[rate]
            mean = self.rates[rate].predict(values)
            sd = np.sqrt(_positive(variance, self.rates[variance].predict(values)))
            # The data's own extremes get a margin too, so that none sits on the very edge.
            lower = min(lower, np.min(mean - _MARGIN * sd), self.data_range[0] - sd.min())
            upper = max(upper, np.max(mean + _MARGIN * sd), self.data_range[1] + sd.min())
            # A peaked or lopsided distribution needs finer bins than its SD suggests.
            narrowest = min(
                narrowest, sd.min() / (1 if self.rates[rate].family == "normal" else 2.5)
            )
        # A variance that explodes at one end would spread the mesh thin over sizes that all behave
        # alike, beyond the floor and ceiling. Clamping keeps those individuals just as well.
        low, high = self.data_range
        lower, upper = max(lower, low - 2 * (high - low)), min(upper, high + 2 * (high - low))
        return float(lower), float(upper), float(narrowest)

    def _covariates(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {name: settings[keyword] for name, keyword in self.keywords.items()}

    def size_trait(self, settings: Mapping[str, Any]) -> Continuous:
        # The limits follow the estimates, so that the mesh holds still while a coefficient moves.
        mesh = {name: settings[name] for name in _MESH}
        if mesh["lower"] is None or mesh["upper"] is None:
            ends = zip(("lower", "upper"), ("floor", "ceiling"), strict=True)
            reach = self._reach(self._covariates(settings))
            for side, (limit, hold) in enumerate(ends):
                if mesh[limit] is None:
                    mesh[limit] = reach[side]
                    mesh[hold] = self.fitted_range[side] if mesh[hold] is None else mesh[hold]
        return Continuous(**mesh, label=self.label)

    def _needs(self, *rates: str) -> list[str]:
        formulas = [self.rates[rate].formula for rate in rates if rate in self.rates]
        variables = {name for formula in formulas for name in formula.variables}
        sized = any(not formula.rate.startswith("recruit") for formula in formulas)
        wanted = {
            "size": sized or "parent_size" in variables,
            "age": "age" in variables,
            "quality": any(formula.group == "individual" for formula in formulas),
        }
        return [trait for trait, needed in wanted.items() if needed]

    def _coefficients(self, settings: Mapping[str, Any], rate: str) -> np.ndarray:
        return np.array([settings[name] for name in self.names[rate]], dtype=float)

    def _at(self, settings: Mapping[str, Any], rate: str, traits: Mapping[str, Any]) -> Any:
        if rate not in self.rates:
            return 1.0
        values = self._values(self._covariates(settings), traits)
        found = self.rates[rate].predict(values, self._coefficients(settings, rate))
        if rate == "offspring" and (found < 0).any():
            raise ModelError(
                f"The line for offspring falls to {found.min():.3g} at some sizes. "
                "Fit it with the log link, or narrow the floor and ceiling."
            )
        return found

    def _sizes(self, settings: Mapping[str, Any], rate: str, traits: Mapping[str, Any]) -> Any:
        mean, variance = (self._at(settings, name, traits) for name in (rate, VARIANCE_OF[rate]))
        variance = _positive(VARIANCE_OF[rate], variance)
        return self.rates[rate].distribution(mean, variance, self._coefficients(settings, rate))

    def part(self, rate: str, settings: Mapping[str, Any]) -> Callable[..., Any]:
        """One rate, or one distribution of sizes, as a function of the model's traits."""
        if rate in VARIANCE_OF:
            return _Taking(self._needs(rate, VARIANCE_OF[rate]), self._sizes, settings, rate)
        return _Taking(self._needs(rate), self._at, settings, rate)

    def _survivors(self, settings: Mapping[str, Any], traits: Mapping[str, Any]) -> Any:
        stays = 1 - self._at(settings, "reproduction", traits) if self.fatal else 1
        return self._at(settings, "survival", traits) * stays

    def _recruits(self, settings: Mapping[str, Any], traits: Mapping[str, Any]) -> Any:
        rates = (self._at(settings, rate, traits) for rate in self._breeding)
        return settings["establishment"] * math.prod(rates)

    def _breeders(self, settings: Mapping[str, Any], traits: Mapping[str, Any]) -> Any:
        alive = self._at(settings, "survival", traits) if self.survival_first else 1
        return alive * self._at(settings, "reproduction", traits)

    @property
    def _breeding(self) -> list[str]:
        return ["reproduction", "offspring"] + ["survival"] * self.survival_first

    def traits(self, settings: Mapping[str, Any]) -> dict[str, Continuous | Age]:
        traits: dict[str, Continuous | Age] = {"size": self.size_trait(settings)}
        if self.ages:
            traits["age"] = Age(self.ages[1] - self.ages[0], absorbing=True)
        if self.rates["survival"].formula.group == "individual":
            traits["quality"] = Continuous(-4, 4, n=40, eviction="truncate", label="quality (SD)")
        return traits

    def build(self, settings: Mapping[str, Any]) -> IPM:
        if self.lacking:
            raise DataError(self.lacking)
        traits = self.traits(settings)
        newborn: dict[str, Any] = {"size": self.part("recruit_size", settings)}
        if "quality" in traits:
            newborn["quality"] = Normal(mu=0.0, sigma=1.0)
        if "reproduction" in self.rates:
            newborn["breeding_chance"] = _Taking(
                self._needs(*self._breeding), self._breeders, settings
            )
        if self.fatal or self.survival_first:
            newborn["parent_fate"] = "dies" if self.fatal else "survives"
        staying = self._needs("survival", *["reproduction"] * self.fatal)
        survivors = _Taking(staying, self._survivors, settings)
        recruits = _Taking(self._needs(*self._breeding), self._recruits, settings)
        return IPM(
            traits=traits,
            transitions={
                "growth": Survival(survivors, size=self.part("growth", settings)),
                "recruits": Reproduction(recruits, **newborn),
            },
        )


class ModelFunction(Portable):
    """Build the fitted IPM, with any coefficient, covariate or mesh setting changed.

    A limit left as None lies four standard deviations beyond where growth and recruitment lead,
    and past the observed sizes on that side the rates stay as they are at the last observed size.
    Give a limit yourself and the regressions are extrapolated up to it, unless you also give
    `floor` or `ceiling`.
    """

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder, self.__name__, kind = builder, "model", inspect.Parameter.KEYWORD_ONLY
        self.__signature__ = inspect.Signature(
            [
                inspect.Parameter(name, kind, default=value)
                for name, value in builder.defaults.items()
            ]
        )

    def __call__(self, **given: Any) -> IPM:
        return self._builder.build(self._builder.settings(given))

    def _comparable(self, cases: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """The same models on one mesh, with each random effect moved into its rate's intercept."""
        builder, cases = self._builder, [dict(case) for case in cases]
        sizes = [builder.size_trait(builder.settings(case)) for case in cases]
        shared = {"lower": min(s.lower for s in sizes), "upper": max(s.upper for s in sizes)}
        for case, size in zip(cases, sizes, strict=True):
            case |= {k: v for k, v in shared.items() if case[k] is None}
            case |= {"floor": size.floor, "ceiling": size.ceiling}
            for group in (name for name in builder.groups if builder.covariates[name] is None):
                level = case[builder.keywords[group]]
                using = {k: r for k, r in builder.rates.items() if r.formula.group == group}
                if all(rate.terms[0].lower() == "intercept" for rate in using.values()):
                    case[builder.keywords[group]] = None
                    for name, rate in using.items():
                        intercept, *_, sd = builder.names[name]
                        case[intercept] += case[sd] * rate.effects.get(level, 0.0)
        return cases

    def __repr__(self) -> str:
        return f"<function model({', '.join(self._builder.defaults)})>"


def _positive(rate: str, variance: np.ndarray) -> np.ndarray:
    if not (variance > 0).all():
        raise ModelError(
            f"{rate} falls to {np.min(variance):.3g} at some sizes, but a variance must be "
            "positive. Fit it with the log link, or narrow the floor and ceiling."
        )
    return variance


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
