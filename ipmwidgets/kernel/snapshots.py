"""Freezing the variables that the user's rates, distributions and weights read.

A Python function looks its outer variables up each time it runs, and a model runs its functions
again long after it was built: at each density, at the limits, for each simulated individual.
Without this, all the models made in a loop would share the loop's last value::

    for slope in [0.5, 0.8]:
        models.append(ipm.IPM(traits, {"growth": ipm.Survival(lambda size: expit(slope * size))}))

So each function is rebuilt from its own code, with its own copy of those variables. What cannot be
copied cheaply is shared, and function_checks.py and originals.py notice if it changes.
"""

import copy
import dis
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType
from typing import NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from ipmwidgets.kernel.function_checks import is_library_function
from ipmwidgets.kernel.transitions import Transition

Thing = TypeVar("Thing")
# The copies made so far, by the `id` of their originals. With these, a function that calls itself
# is copied only once.
Copies = dict[int, object]

# An array of more bytes than this is shared, since a sweep over a parameter would otherwise hold a
# copy of it for every model.
MOST_BYTES_COPIED = 8_000_000
# The globals that every function needs, to find Python's built-in names and to import.
_MODULE_GLOBALS = ("__builtins__", "__name__", "__package__", "__spec__")
# Code that calls one of these may reach any global, by a name that is given as text.
_LOOKUPS_BY_TEXT = {"eval", "exec", "evaluate", "globals", "query"}
# A string with one of these characters may be a formula, in which patsy or pandas finds variables.
_SIGN_OF_FORMULA = re.compile(r"[~@*+(]")


def snapshot(thing: Thing, copies: Copies) -> Thing:
    """Return a copy of a transition, a function or a value, that later assignments cannot change.

    Functions, transitions, dicts and all but huge arrays are copied. Anything else is shared.
    """
    return cast(Thing, _copy(thing, copies))


def _copy(thing: object, copies: Copies) -> object:
    if id(thing) in copies:
        return copies[id(thing)]
    if isinstance(thing, FunctionType) and not is_library_function(thing):
        return rebuild_function(thing, copies, partial(_copy, copies=copies))
    if isinstance(thing, Transition):
        return _copy_transition(thing, copies)
    if isinstance(thing, partial):
        return _copy_partial(thing, copies)
    if type(thing) is dict and thing:  # an empty dict is shared, as it may be there to be filled
        return _copy_dict(thing, copies)
    if isinstance(thing, np.ndarray | pd.Series) and thing.nbytes <= MOST_BYTES_COPIED:
        return copy.copy(thing)
    return thing


def _copy_transition(transition: Transition, copies: Copies) -> Transition:
    copied = object.__new__(type(transition))
    for name, part in vars(transition).items():
        setattr(copied, name, snapshot(part, copies))
    return copied


def _copy_partial(original: partial[object], copies: Copies) -> partial[object]:
    keywords = {name: snapshot(value, copies) for name, value in original.keywords.items()}
    arguments = [snapshot(value, copies) for value in original.args]
    return partial(snapshot(original.func, copies), *arguments, **keywords)


def _copy_dict(original: dict[object, object], copies: Copies) -> dict[object, object]:
    copied: dict[object, object] = {}
    copies[id(original)] = copied  # before it is filled, since it may contain itself
    for key, value in original.items():
        copied[key] = snapshot(value, copies)
    return copied


def rebuild_function(
    function: FunctionType,
    copies: Copies,
    copy_of: Callable[[object], object],
    follow_imports: bool = False,
) -> FunctionType:
    """Rebuild a function with the `copy_of` each default, enclosing variable and global.

    A function that it imports from another module is shared, unless `follow_imports`.
    """
    old_globals = function.__globals__
    used = _globals_used(function.__code__)
    if used.may_use_any:
        new_globals = dict(old_globals)
    else:
        new_globals = {name: old_globals[name] for name in _MODULE_GLOBALS if name in old_globals}

    # Python keeps each variable of an enclosing function in a "cell".
    old_cells = function.__closure__ or ()
    new_cells = tuple(CellType() for _ in old_cells)

    copied = FunctionType(function.__code__, new_globals, function.__name__, closure=new_cells)
    copied.__kwdefaults__ = function.__kwdefaults__
    copied.__dict__ = function.__dict__
    copies[id(function)] = copied  # before its variables are copied, since it may be among them

    copied.__defaults__ = tuple(copy_of(value) for value in function.__defaults__ or ())
    cell_names = function.__code__.co_freevars
    for name, new_cell, old_cell in zip(cell_names, new_cells, old_cells, strict=True):
        try:
            value = old_cell.cell_contents
        except ValueError:  # the variable has no value yet
            continue
        # `super()` finds a method's own class in the cell "__class__", so that must stay the same.
        new_cell.cell_contents = value if name == "__class__" else copy_of(value)
    for name in old_globals.keys() & used.names:
        value = old_globals[name]
        # Following every imported function would copy whole libraries.
        is_imported = isinstance(value, FunctionType) and value.__globals__ is not old_globals
        new_globals[name] = value if is_imported and not follow_imports else copy_of(value)
    return copied


def variables_of(function: FunctionType) -> list[object]:
    """Return the present values of the globals and enclosing variables that a function reads."""
    names = _globals_used(function.__code__).names
    values = [function.__globals__.get(name) for name in sorted(names)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the variable has no value yet
            values.append(cell.cell_contents)
    return values


class _GlobalsUsed(NamedTuple):
    names: set[str]
    may_use_any: bool


@lru_cache(maxsize=512)
def _globals_used(code: CodeType) -> _GlobalsUsed:
    """Find the globals that code names: directly, in the functions within it, or in a formula."""
    names = set()
    for instruction in dis.get_instructions(code):
        if instruction.opname.endswith(("_GLOBAL", "_NAME")):
            names.add(instruction.argval)
    may_use_any = not _LOOKUPS_BY_TEXT.isdisjoint(code.co_names)

    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = _globals_used(constant)
            names.update(inner.names)
            may_use_any = may_use_any or inner.may_use_any
        elif isinstance(constant, str) and _SIGN_OF_FORMULA.search(constant):
            names.update(re.findall(r"\w+", constant))
    return _GlobalsUsed(names, may_use_any)
