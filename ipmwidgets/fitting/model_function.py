"""The IPM of a fit, as a function whose keyword arguments are the fitted coefficients.

For an individual of size x, let s be its survival, p its probability of reproducing and b its count
of offspring if it does. Let e be establishment, G(y, x) the distribution of its next size, and
C(y, x) that of its recruits' sizes. The kernel is K = P + F, with

    P = s G          times (1 − p), if reproduction is fatal
    F = e p b C      times s, if survival comes before reproduction.

If the census does not record who reproduced, p is 1. If it has no counts, b is 1.

Establishment is the number of recruits for each of the offspring counted. An individual's traits
are its size, and sometimes its age and its "quality", which is its random effect on survival.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import Normal

from ipmwidgets.errors import ModelError
from ipmwidgets.fitting.internals import FitInternals, Parameters
from ipmwidgets.fitting.mesh import require_positive
from ipmwidgets.fitting.vital_rates import RECRUIT_RATES, VARIANCE_OF
from ipmwidgets.kernel.distributions import SciPyDistribution
from ipmwidgets.kernel.transitions import Reproduction, Survival
from ipmwidgets.model import IPM
from ipmwidgets.studies.model_functions import FittedFunction, Settings
from ipmwidgets.support.hints import Numbers
from ipmwidgets.support.pickling import Portable

# The values of an individual's traits by name, as arrays that broadcast together.
TraitValues = Mapping[str, np.ndarray]
# A function of traits gives either a rate or a distribution of sizes.
RateOrSizes = Numbers | SciPyDistribution


class ModelFunction(FittedFunction, Portable):
    """Build the fitted IPM, with any coefficient, covariate or mesh setting changed.

    A limit left as None lies four standard deviations beyond where growth and recruitment lead,
    and past the observed sizes on that side the rates stay as they are at the last observed size.
    Give a limit yourself and the regressions are extrapolated up to it, unless you also give
    `floor` or `ceiling`.
    """

    def __init__(self, fit: FitInternals) -> None:
        self._fit = fit
        # With a name and a signature, sliders and sweeps can treat this as an ordinary function.
        self.__name__ = "model"
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value)
            for name, value in fit.defaults.items()
        ]
        self.__signature__ = inspect.Signature(keywords)

    def __call__(self, **given: Any) -> IPM:
        model = VitalRates(self._fit, self._fit.with_defaults(given)).model()
        self._fit.warn_of_named_groups(given)
        return model

    def __repr__(self) -> str:
        return f"<function model({', '.join(self._fit.defaults)})>"

    def _defaults_given(self, given: Settings) -> Settings:
        return self._fit.with_defaults(given)

    def _on_one_mesh(self, cases: list[Settings]) -> list[Settings]:
        size_traits = [self._fit.size_trait(self._fit.with_defaults(case)) for case in cases]
        lowest = min(trait.lower for trait in size_traits)
        highest = max(trait.upper for trait in size_traits)

        restated = []
        for case, trait in zip(cases, size_traits, strict=True):
            parameters = case | {"floor": trait.floor, "ceiling": trait.ceiling}
            if parameters.get("lower") is None:
                parameters["lower"] = lowest
            if parameters.get("upper") is None:
                parameters["upper"] = highest
            restated.append(parameters)
        return restated

    def _as_coefficients(self, given: Settings) -> Settings:
        self._fit.warn_of_named_groups(given)
        parameters = self._fit.with_defaults(given)  # this gives a named year its establishment
        for column in self._fit.variables.purely_random:
            parameters |= self._effects_as_intercepts(parameters, column)
        return parameters

    def _effects_as_intercepts(self, parameters: Parameters, column: str) -> dict[str, Any]:
        """Return the changes of parameters that move a group's random effects into the intercepts.

        The parameter that named the group becomes None, so that the effects are not added twice.
        There are no changes if any rate with this random effect has no intercept.
        """
        rates = self._fit.variables.groups.get(column, [])
        if not all(rate.terms[0].lower() == "intercept" for rate in rates):
            return {}
        group_parameter = self._fit.covariate_names[column]
        group = parameters[group_parameter]
        changes: dict[str, Any] = {group_parameter: None}
        for rate in rates:
            intercept, *_, sd = self._fit.coefficient_names[rate.formula.rate]
            effect = parameters[sd] * rate.effects.get(group, 0.0)
            changes[intercept] = parameters[intercept] + effect
        return changes


class TraitFunction:
    """A function whose arguments are these traits, made from one that takes them in a dict.

    A model reads a function's signature to learn which traits to give it. Here the traits depend
    on the user's formulas, so the signature cannot be written out with ``def``.
    """

    def __init__(self, traits: list[str], function: Callable[[TraitValues], RateOrSizes]) -> None:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in traits])
        self._function = function

    def __call__(self, *by_position: Numbers, **by_name: Numbers) -> RateOrSizes:
        return self._function(self.__signature__.bind(*by_position, **by_name).arguments)


class VitalRates:
    """A fit's rates at one full set of parameters, as functions of an individual's traits.

    `effects` has a random effect, in SDs, for any rate that should not have its year's fitted one.
    """

    def __init__(
        self, fit: FitInternals, parameters: Parameters, effects: Mapping[str, float] | None = None
    ) -> None:
        self._effects = effects or {}
        self._fit = fit
        self._parameters = parameters

        # The rates whose product, with establishment, is an individual's number of recruits.
        self._factors_of_recruits = ["reproduction", "offspring"]
        if fit.breeding.survival_first:
            self._factors_of_recruits.append("survival")

    def model(self) -> IPM:
        """Return the IPM, whose transition "growth" is P and whose "recruits" is F."""
        self._fit.require_whole_model()  # this refuses a fit that had too few recruits
        traits = self._fit.traits(self._parameters)
        return IPM(traits, {"growth": self._growth(), "recruits": self._recruitment()})

    def part(self, name: str) -> TraitFunction:
        """Return one rate, or one distribution of sizes, as a function of traits."""
        if name in VARIANCE_OF:  # "growth" or "recruit_size", which have a mean and a variance
            traits = self._traits_used_by([name, VARIANCE_OF[name]])
            return TraitFunction(traits, partial(self._sizes, name))
        return TraitFunction(self._traits_used_by([name]), partial(self._rate, name))

    # The two transitions

    def _growth(self) -> Survival:
        factors = ["survival", "reproduction"] if self._fit.breeding.fatal else ["survival"]
        chance = TraitFunction(self._traits_used_by(factors), self._chance_of_living_on)
        return Survival(chance, size=self.part("growth"))

    def _recruitment(self) -> Reproduction:
        traits = self._traits_used_by(self._factors_of_recruits)
        options: dict[str, Any] = {"size": self.part("recruit_size")}
        if self._fit.rates["survival"].formula.by_individual:
            options["quality"] = Normal(mu=0.0, sigma=1.0)  # quality is not inherited

        # The options below do not change the kernel. They tell simulations who breeds and who dies.
        if "reproduction" in self._fit.rates:
            options["breeding_chance"] = TraitFunction(traits, self._chance_of_breeding)
        if self._fit.breeding.fatal:
            options["parent_fate"] = "dies"
        elif self._fit.breeding.survival_first:
            options["parent_fate"] = "survives"
        return Reproduction(TraitFunction(traits, self._recruits), **options)

    def _chance_of_living_on(self, traits: TraitValues) -> Numbers:
        if self._fit.breeding.fatal:
            return (1 - self._rate("reproduction", traits)) * self._rate("survival", traits)
        return self._rate("survival", traits)

    def _chance_of_breeding(self, traits: TraitValues) -> Numbers:
        if self._fit.breeding.survival_first:
            return self._rate("survival", traits) * self._rate("reproduction", traits)
        return self._rate("reproduction", traits)

    def _recruits(self, traits: TraitValues) -> Numbers:
        fitted = [name for name in self._factors_of_recruits if name in self._fit.rates]
        offspring = math.prod(self._rate(name, traits) for name in fitted)
        return self._parameters["establishment"] * offspring

    # Single regressions

    def _traits_used_by(self, names: list[str]) -> list[str]:
        """Return the traits on which any of these rates depends, of the rates that were fitted."""
        formulas = [self._fit.rates[name].formula for name in names if name in self._fit.rates]
        traits = []
        # An individual's own rates, as opposed to the rates for its recruits' sizes, always take
        # its size, even if the formula is a constant.
        has_own_rate = any(formula.rate not in RECRUIT_RATES for formula in formulas)
        if has_own_rate or any("parent_size" in formula.variables for formula in formulas):
            traits.append("size")
        if any("age" in formula.variables for formula in formulas):
            traits.append("age")
        if any(formula.by_individual for formula in formulas):
            traits.append("quality")
        return traits

    def _coefficients(self, name: str) -> np.ndarray:
        names = self._fit.coefficient_names[name]
        return np.array([self._parameters[coefficient] for coefficient in names], dtype=float)

    def _rate(self, name: str, traits: TraitValues) -> np.ndarray:
        """Evaluate one regression for individuals with these traits."""
        fitted = self._fit.rates[name]
        covariates = self._fit.known_to(fitted, self._fit.covariates(self._parameters))
        values = self._fit.variables.for_formulas(covariates, traits)
        rate = fitted.predict(values, self._coefficients(name), self._effects.get(name))
        if name == "offspring" and (rate < 0).any():
            raise ModelError(
                f"The line for offspring falls to {rate.min():.3g} at some sizes. "
                "Fit it with the log link, or narrow the floor and ceiling."
            )
        return rate

    def _sizes(self, name: str, traits: TraitValues) -> SciPyDistribution:
        """Return G if `name` is "growth", and C if it is "recruit_size"."""
        mean = self._rate(name, traits)
        variance = self._rate(VARIANCE_OF[name], traits)
        require_positive(VARIANCE_OF[name], variance)
        return self._fit.rates[name].distribution(mean, variance, self._coefficients(name))
