"""A model is a function of its parameters: reading those parameters, and naming its results."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any

from ipmwidgets.errors import ModelError
from ipmwidgets.support.wording import listed

Build = Callable[..., Any]
Result = str | Callable[..., Any]
Results = Result | Iterable[Result] | Mapping[str, Result]
NO_DEFAULT = inspect.Parameter.empty

# For each result that can be asked for by name: its label on a page, and how to compute it.
NAMED_RESULTS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "growth_rate": ("λ", attrgetter("growth_rate")),
    "net_reproductive_rate": ("R0", attrgetter("net_reproductive_rate")),
    "damping_ratio": ("damping ratio", attrgetter("damping_ratio")),
    "generation_time": ("generation time", lambda model: model.generation_time()),
    "d_lambda": ("dλ", lambda model: model.eviction().d_lambda),
    "equilibrium": ("individuals at equilibrium", lambda model: model.equilibrium().total),
}


def defaults(function: Build) -> dict[str, Any]:
    """A function's keyword parameters, each with its default or NO_DEFAULT."""
    if callable(getattr(function, "model", None)):
        raise ModelError("This needs the fit's model function. Pass `fit.model`, without brackets.")
    if not callable(function):
        raise ModelError(
            "This needs the function that builds the model, not the model. Pass `thistle`, "
            "without brackets, instead of `thistle()`."
        )
    return {
        name: p.default
        for name, p in inspect.signature(function).parameters.items()
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    }


def takes_any_keyword(function: Build) -> bool:
    return any(p.kind == p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())


def check_parameters(build: Build, names: Iterable[str]) -> dict[str, Any]:
    """Check that the function takes these names and needs no others. Return its defaults."""
    known, names = defaults(build), list(names)
    for name in names:
        if name not in known and not takes_any_keyword(build):
            raise ModelError(
                f"The model function has no parameter {name!r}. It has {listed(known) or 'none'}. "
                "Only its own parameters are given by keyword."
            )
    for name, default in known.items():
        if default is NO_DEFAULT and name not in names:
            raise ModelError(f"The parameter {name!r} has no default, so give it a value.")
    return known


def result_function(result: Result) -> Callable[..., Any]:
    if callable(result):
        return result
    if result not in NAMED_RESULTS:
        raise ModelError(
            f"There is no result {result!r}. Choose from {listed(NAMED_RESULTS)}, or give a "
            "function of the model."
        )
    return NAMED_RESULTS[result][1]


def result_functions(results: Results) -> dict[str, Callable[..., Any]]:
    """Each wanted result by name, from one, a list, or a dict that gives the names."""
    if isinstance(results, Mapping):
        return {name: result_function(result) for name, result in results.items()}
    listing = [results] if isinstance(results, str) or callable(results) else list(results)
    names = [getattr(r, "__name__", str(r)).replace("<lambda>", "result") for r in listing]
    if len(set(names)) < len(names):
        raise ModelError('Two results have one name. Name them in a dict: {"name": function}.')
    return result_functions(dict(zip(names, listing, strict=True)))


def built_with(build: Build, settings: Mapping[str, Any], ask: Callable[[Any], Any]) -> Any:
    """Ask something of the model at these settings, which an error then names."""
    try:
        return ask(build(**settings))
    except ModelError as error:
        shown = ", ".join(
            f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in settings.items()
        )
        raise ModelError(f"With {shown or 'the default parameters'}: {error}") from error


def require_repeatable(first: float, again: float) -> None:
    """Slopes and searches take small differences, which any noise would swamp."""
    if not math.isclose(first, again, rel_tol=1e-9):
        raise ModelError(
            f"The result is not repeatable: the same model gave {first:.6g} and then {again:.6g}. "
            "If it is simulated, give it a fixed seed, as in rng=1."
        )


def growth_rate(model: Any) -> float:
    return float(model.growth_rate)
