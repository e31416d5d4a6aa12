"""A model is a function of its parameters: reading those parameters, and naming its results.

A *model function*, called `build` in this folder, takes parameters by keyword and returns a model.
A *result* is something that is computed from that model, such as λ. The user gives it either as a
function of the model or as one of the names in `NAMED_RESULTS`.
"""

import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from ipmwidgets.errors import ModelError
from ipmwidgets.model import IPM
from ipmwidgets.support.wording import listed

# The user writes these functions, so their types are open. A model function usually returns an IPM,
# but it may return anything that the result function takes, such as a `VaryingYears`. A parameter
# may be a number, a name, an array or a whole vital rate.
Build = Callable[..., Any]
ResultFunction = Callable[..., Any]
Settings = dict[str, Any]  # a value for each of some parameters

Result = str | ResultFunction
Results = Result | Iterable[Result] | Mapping[str, Result]
Answer = TypeVar("Answer")
NO_DEFAULT = inspect.Parameter.empty

# Two evaluations of one result may differ by this share through rounding. More than that is noise.
_REPEATABLE = 1e-9


class NamedResult(NamedTuple):
    """A result that can be asked for by name: its label on a page, and how to compute it."""

    label: str
    compute: Callable[[IPM], float]


NAMED_RESULTS = {
    "growth_rate": NamedResult("λ", lambda model: model.growth_rate),
    "net_reproductive_rate": NamedResult("R0", lambda model: model.net_reproductive_rate),
    "damping_ratio": NamedResult("damping ratio", lambda model: model.damping_ratio),
    "generation_time": NamedResult("generation time", lambda model: model.generation_time()),
    "d_lambda": NamedResult("dλ", lambda model: model.eviction().d_lambda),
    "equilibrium": NamedResult(
        "individuals at equilibrium", lambda model: model.equilibrium().total
    ),
}


# Parameters


class FittedFunction:
    """A model function that chooses some defaults to suit its other parameters, as a fit's does.

    Studies ask it for these things. It is defined here, since fitting/ is built on this folder.
    """

    def _defaults_given(self, given: Settings) -> Settings:
        """Return every parameter's value, when these are given."""
        raise NotImplementedError

    def _on_one_mesh(self, cases: list[Settings]) -> list[Settings]:
        """Add to each case the limits of size that suit them all."""
        raise NotImplementedError

    def _as_coefficients(self, given: Settings) -> Settings:
        """Return every parameter, with a named year or site turned into the numbers it sets."""
        raise NotImplementedError


def defaults(function: object) -> Settings:
    """Return a function's keyword parameters, each with its default or NO_DEFAULT."""
    # A fit to a census is known by its method `model`, which is its model function.
    is_a_fit = callable(getattr(function, "model", None))
    if is_a_fit:
        raise ModelError("This needs the fit's model function. Pass `fit.model`, without brackets.")
    if not callable(function):
        raise ModelError(
            "This needs the function that builds the model, not the model. Pass `thistle`, "
            "without brackets, instead of `thistle()`."
        )
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            found[name] = parameter.default
    return found


def takes_any_keyword(function: Build) -> bool:
    """Return whether a function has a ``**keywords`` parameter."""
    parameters = inspect.signature(function).parameters.values()
    return any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)


def check_parameters(
    build: Build,
    names: Iterable[str],
    advice: str = "Only its own parameters are given by keyword.",
) -> Settings:
    """Check that the function takes these names and needs no others. Return its defaults."""
    known = defaults(build)
    names = list(names)
    for name in names:
        if name not in known and not takes_any_keyword(build):
            nearest = difflib.get_close_matches(str(name), known, n=1)
            guess = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise ModelError(
                f"The model function has no parameter {name!r}.{guess} It has "
                f"{listed(known) or 'none'}. {advice}"
            )
    for name, default in known.items():
        if default is NO_DEFAULT and name not in names:
            raise ModelError(f"The parameter {name!r} has no default, so give it a value.")
    return known


def all_parameters(build: Build, given: Settings) -> Settings:
    """Check the parameters that are given, and return them with the defaults of all the others."""
    known = check_parameters(build, given)
    if isinstance(build, FittedFunction):
        return build._defaults_given(given)
    return known | given


# Results


def result_function(result: Result) -> ResultFunction:
    """Return the function of a model that computes a result, which may be given by name."""
    if callable(result):
        return result
    if result not in NAMED_RESULTS:
        raise ModelError(
            f"There is no result {result!r}. Choose from {listed(NAMED_RESULTS)}, or give a "
            "function of the model."
        )
    return NAMED_RESULTS[result].compute


def result_functions(results: Results) -> dict[str, ResultFunction]:
    """Return the function for each result, by the name that it will have in a table.

    `results` is a single result, a list of them, or a dict that gives them their names.
    """
    if isinstance(results, Mapping):
        return {name: result_function(result) for name, result in results.items()}

    if isinstance(results, str) or callable(results):
        results = [results]
    named = {}
    for result in results:
        name = getattr(result, "__name__", str(result))
        name = name.replace("<lambda>", "result")  # Python's name for a function that has none
        if name in named:
            raise ModelError('Two results have one name. Name them in a dict: {"name": function}.')
        named[name] = result
    return result_functions(named)


def single_result(result: Result) -> tuple[str, ResultFunction]:
    """Return the name and the function of a result, for a study that takes only one."""
    [name_and_function] = result_functions(result).items()
    return name_and_function


def require_repeatable(first: float, again: float) -> None:
    """Refuse a result that gave two different values for the same model.

    Derivatives and searches take small differences, which any noise would swamp.
    """
    if not math.isclose(first, again, rel_tol=_REPEATABLE):
        raise ModelError(
            f"The result is not repeatable: the same model gave {first:.6g} and then {again:.6g}. "
            "If it is simulated, give it a fixed seed, as in rng=1."
        )


# Building one model of many


def result_at(build: Build, settings: Mapping[str, object], ask: Callable[..., Answer]) -> Answer:
    """Build the model with these settings, and return `ask(model)`.

    A study builds many models, so an error in either step is made to say which settings caused it.
    """
    try:
        return ask(build(**settings))
    except ModelError as error:
        raise ModelError(f"With {_settings_in_words(settings)}: {error}") from error


def model_at(build: Build, settings: Mapping[str, object]) -> IPM:
    """Return the model with these settings. An error says what they were."""
    return result_at(build, settings, lambda model: model)


def _settings_in_words(settings: Mapping[str, object]) -> str:
    if not settings:
        return "the default parameters"
    arguments = []
    for name, value in settings.items():
        shown = f"{value:.6g}" if isinstance(value, float) else repr(value)
        arguments.append(f"{name}={shown}")
    return ", ".join(arguments)
