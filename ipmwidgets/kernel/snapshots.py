"""Freezing the variables that a description's functions read.

A Python function looks its outer variables up each time it runs, and a model runs its functions
again long after it was built: at each density, at the limits, for each simulated individual.
Without this, all the models made in a loop would share the loop's last value. What cannot be
frozen cheaply is shared, and watch.py notices if it changes.
"""

import copy
import dis
import re
from contextlib import suppress
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.kernel.transitions import Transition
from ipmwidgets.kernel.watch import is_ours

_MODULE: tuple[str, ...] = ("__builtins__", "__name__", "__package__", "__spec__")
_BY_NAME = {"eval", "exec", "evaluate", "globals", "query"}
_LARGEST_COPY = 8_000_000  # bytes


def snapshot(thing: Any, done: dict[int, Any]) -> Any:
    """A copy of a description, or of any part of one, that later assignments cannot change.

    Functions, dicts and all but huge arrays are copied. `done` has the copies so far.
    """
    if id(thing) in done:
        return done[id(thing)]
    if isinstance(thing, FunctionType):
        return thing if is_ours(thing) else _function(thing, done)
    if isinstance(thing, Transition):
        return thing._mapped(lambda part: snapshot(part, done))
    if isinstance(thing, partial):
        keywords = {name: snapshot(value, done) for name, value in thing.keywords.items()}
        return partial(
            snapshot(thing.func, done), *(snapshot(a, done) for a in thing.args), **keywords
        )
    if type(thing) is dict and thing:
        copied = done.setdefault(id(thing), {})
        copied.update((key, snapshot(value, done)) for key, value in thing.items())
        return copied
    small = isinstance(thing, np.ndarray | pd.Series) and thing.nbytes <= _LARGEST_COPY
    return copy.copy(thing) if small else thing


def _function(function: FunctionType, done: dict[int, Any]) -> FunctionType:
    outer, originals = function.__globals__, function.__closure__ or ()
    names, by_name = _names(function.__code__)
    own = dict(outer) if by_name else {name: outer[name] for name in _MODULE if name in outer}
    cells = tuple(CellType() for _ in originals)
    frozen = FunctionType(function.__code__, own, function.__name__, function.__defaults__, cells)
    frozen.__kwdefaults__, frozen.__dict__ = function.__kwdefaults__, function.__dict__
    done[id(function)] = frozen
    frozen.__defaults__ = tuple(snapshot(value, done) for value in function.__defaults__ or ())
    for cell, original in zip(cells, originals, strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            cell.cell_contents = snapshot(original.cell_contents, done)
    for name in outer.keys() & names:
        value = outer[name]
        imported = isinstance(value, FunctionType) and value.__globals__ is not outer
        own[name] = value if imported else snapshot(value, done)
    return frozen


@lru_cache(maxsize=512)
def _names(code: CodeType) -> tuple[set[str], bool]:
    """The globals that code names, in strings too; and whether it may look up others by name."""
    names = {
        step.argval
        for step in dis.get_instructions(code)
        if step.opname.endswith(("_GLOBAL", "_NAME"))
    }
    by_name = not _BY_NAME.isdisjoint(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner, looks = _names(constant)
            names, by_name = names | inner, by_name or looks
        elif isinstance(constant, str) and re.search(r"[~@*+(]", constant):  # a formula, perhaps
            names |= set(re.findall(r"\w+", constant))
    return names, by_name
