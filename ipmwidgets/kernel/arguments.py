"""Reading which traits and densities a user's function asks for, from its arguments' names."""

import inspect
from collections.abc import Callable, Collection
from inspect import Parameter
from types import FunctionType

from ipmwidgets.errors import ModelError
from ipmwidgets.support.wording import listed


def argument_names(
    function: Callable[..., object], subject: str, valid: Collection[str]
) -> tuple[str, ...]:
    """Return the names, among the `valid` ones, that a function takes as arguments.

    Any other argument must have a default. A function with ``**keywords`` is given every name.
    `subject` names the function at the start of an error message, as in "The rate of 'growth'".
    """
    names = _plain_arguments(function)
    if names is not None and set(names).issubset(valid):
        return names

    choices = f"The valid names here are {listed(valid)}." if valid else "It can have none here."
    parameters = _named_parameters(function)
    if parameters is None:
        raise ModelError(
            f"{subject} must name its arguments, as in `lambda size: ...`; a distribution needs "
            f"its parameters, as in norm(0, 1). {choices}"
        )

    takes_any_keyword = False
    for parameter in parameters:
        if parameter.kind == Parameter.VAR_KEYWORD:
            takes_any_keyword = True
        elif parameter.name not in valid and parameter.default is Parameter.empty:
            raise ModelError(
                f"{subject} has the argument {parameter.name!r}, which is no trait of its stage "
                f"and no declared density. {choices}"
            )
    if takes_any_keyword:
        return tuple(valid)
    return tuple(parameter.name for parameter in parameters if parameter.name in valid)


def _plain_arguments(function: Callable[..., object]) -> tuple[str, ...] | None:
    """Return the arguments of an ordinary `def` or `lambda`, or None for anything less plain.

    `inspect.signature` handles every case, but takes about as long as evaluating a rate.
    """
    # A decorator leaves attributes on a function, which can give it another signature.
    if type(function) is not FunctionType or vars(function):
        return None
    code = function.__code__
    has_stars = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if has_stars or code.co_kwonlyargcount or code.co_posonlyargcount:
        return None
    return code.co_varnames[: code.co_argcount]


def _named_parameters(function: Callable[..., object]) -> list[Parameter] | None:
    """Return a function's parameters, or None if it cannot be called by their names alone."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # as for many functions that are written in C
        return None
    for parameter in parameters:
        is_positional = parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.VAR_POSITIONAL)
        if is_positional and parameter.default is Parameter.empty:
            return None
    return parameters
