"""Keeping a density-dependent function as it was when its model was built.

A snapshot (snapshots.py) shares the user's lists and objects, and function_checks.py notices a
change in them by the function's answers at a few trial densities. But a change may show only at
other densities, such as those above a threshold, and nobody knows beforehand which will be needed.

So such a function is also copied deeply, with the lists, objects, classes and modules of the user's
that it can reach. The model never computes with that copy. But once any of those things has been
altered, the function is compared with the copy at every density that is used. An alteration alone
is no error, since it may be to something that the function does not read.
"""

import copy
import operator
import sys
import sysconfig
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import islice
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.kernel.snapshots import MOST_BYTES_COPIED, Copies, rebuild_function, variables_of

# Past this many objects the rest are shared, so that copying never takes more than milliseconds.
_MOST_OBJECTS = 2_000
_UNCHANGEABLE = (int, float, complex, str, bytes, np.generic, type(None))
# Python's own modules and installed packages lie in these folders. Their objects are shared.
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
# Objects of these classes are copied all the same, since they only hold what the user put in them.
_HOLDERS = (SimpleNamespace, np.vectorize)


class Original:
    """A user's `function`, and a deep `copy` of it from the time when this object was made."""

    def __init__(self, function: object) -> None:
        self.function = function
        copier = _Copier()
        self.copy = copier.copy(function)
        self._tests = copier.tests
        self._was_altered = False

    def is_altered(self) -> bool:
        """Return whether anything that was copied has been altered since."""
        return self._was_altered or not all(is_intact() for is_intact in self._tests)

    def __getstate__(self) -> dict[str, object]:
        """Pickle the result of the tests, since they refer to all of a notebook's variables."""
        if self.is_altered():
            return vars(self) | {"_tests": [], "_was_altered": True}
        return vars(self) | {"_tests": [], "copy": self.function}


class _Copier:
    """Makes one deep copy. Each of its `tests` says whether one copied thing is still intact."""

    def __init__(self) -> None:
        self.tests: list[Callable[[], bool]] = []
        self._copies: Copies = {}

    def copy(self, thing: Any) -> Any:
        """Return a deep copy of a thing, or the thing itself if it is to be shared."""
        if id(thing) in self._copies:
            return self._copies[id(thing)]
        if isinstance(thing, _UNCHANGEABLE) or len(self._copies) > _MOST_OBJECTS:
            return thing
        try:
            return self._copy_by_kind(thing)
        except Exception:  # a user's class may refuse in any way, and the model must still be built
            self._copies[id(thing)] = thing
            return thing

    def _copy_by_kind(self, thing: Any) -> object:
        if isinstance(thing, np.ndarray | pd.Series | pd.DataFrame):
            return self._copy_numbers(thing)
        if isinstance(thing, list | deque | dict | set):
            return self._copy_container(thing)
        if isinstance(thing, tuple):
            return tuple.__new__(
                type(thing), map(self.copy, thing)
            )  # a named tuple keeps its class
        if isinstance(thing, MethodType):
            return MethodType(self.copy(thing.__func__), self.copy(thing.__self__))
        if isinstance(thing, partial):
            return partial(
                self.copy(thing.func), *self.copy(thing.args), **self.copy(thing.keywords)
            )
        if isinstance(thing, FunctionType):
            return self._copy_function(thing)
        if isinstance(thing, ModuleType):
            return self._copy_module(thing)
        if isinstance(thing, type):
            return self._copy_class(thing)
        if isinstance(thing, _HOLDERS) or _is_users(type(thing).__module__):
            return self._copy_object(thing)
        return thing

    def _watch(self, thing: Any, contents: Callable[[Any], list[object]]) -> None:
        """Add a test that a thing still holds the very objects that it holds now."""
        before = contents(thing)

        def is_intact() -> bool:
            now = contents(thing)
            return len(now) == len(before) and all(map(operator.is_, now, before))

        self.tests.append(is_intact)

    def _copy_numbers(self, numbers: np.ndarray | pd.Series | pd.DataFrame) -> object:
        if numbers.size * np.dtype(float).itemsize > MOST_BYTES_COPIED:
            return numbers
        copied = numbers.copy()
        self._copies[id(numbers)] = copied
        if isinstance(numbers, np.ndarray):
            self.tests.append(lambda: numbers.tobytes() == np.asarray(copied).tobytes())
        else:
            self.tests.append(partial(numbers.equals, copied))
        return copied

    def _copy_container(self, container: Any) -> object:
        copied = copy.copy(container)
        self._copies[id(container)] = copied  # before it is filled, since it may contain itself
        if isinstance(container, dict):
            self._watch(container, lambda each: [*each, *each.values()])
            for key, value in islice(container.items(), _MOST_OBJECTS):
                copied[key] = self.copy(value)
            return copied

        self._watch(container, list)
        if not isinstance(container, set):  # what a set holds cannot change
            for position, value in enumerate(islice(container, _MOST_OBJECTS)):
                copied[position] = self.copy(value)
        return copied

    def _copy_function(self, function: FunctionType) -> object:
        if not _is_users(function.__module__):
            return function
        self._watch(function, variables_of)
        copied = rebuild_function(function, self._copies, self.copy, follow_imports=True)
        copied.__kwdefaults__ = self.copy(function.__kwdefaults__)
        return copied

    def _copy_module(self, module: ModuleType) -> object:
        if not _is_users(module.__name__):
            return module
        copied = ModuleType(module.__name__)
        self._copies[id(module)] = copied
        self._watch(module, lambda each: list(vars(each).values()))
        for name, value in list(vars(module).items()):
            vars(copied)[name] = value if name.startswith("__") else self.copy(value)
        return copied

    def _copy_class(self, kind: type) -> object:
        """Return a subclass with its own copy of each of the class's attributes and methods."""
        ancestors = kind.__mro__[:-1]  # the last is `object`
        # A metaclass, or a hook for subclasses, could do anything when a subclass is made.
        has_hook = any("__init_subclass__" in vars(each) for each in ancestors)
        if type(kind) is not type or has_hook or not _is_users(kind.__module__):
            return kind
        copied = type(kind.__name__, (kind,), {"__slots__": ()})
        self._copies[id(kind)] = copied
        for ancestor in reversed(
            ancestors
        ):  # so that a class overrides those that it inherits from
            self._watch(ancestor, lambda each: list(vars(each).values()))
            for name, value in vars(ancestor).items():
                if name == "__call__" or not name.startswith("__"):
                    setattr(copied, name, self.copy(value))
        return copied

    def _copy_object(self, thing: object) -> object:
        if hasattr(thing, "__del__"):  # discarding a copy could close a file that both of them hold
            return thing
        copied = object.__new__(self.copy(type(thing))) if _is_plain(thing) else copy.copy(thing)
        if copied is thing:  # it is the only one of its kind, as a member of an Enum is
            return thing
        self._copies[id(thing)] = copied
        self._watch(thing, lambda each: list(_attributes(each).values()))
        for name, value in _attributes(thing).items():
            object.__setattr__(copied, name, self.copy(value))  # this works on a frozen dataclass
        return copied


def _is_users(module_name: str | None) -> bool:
    """Return whether a module is the user's own: a notebook, a script, or a file beside them."""
    package = str(module_name).partition(".")[0]
    if package == "ipmwidgets" or package in sys.stdlib_module_names:
        return False
    path = getattr(sys.modules.get(package), "__file__", None) or ""
    return package == "__main__" or not path.startswith(_LIBRARY_FOLDERS)


def _is_plain(thing: object) -> bool:
    """Return whether an object is of a class of the user's that holds nothing but attributes."""
    kind = type(thing)
    return _is_users(kind.__module__) and kind.__new__ is object.__new__


def _attributes(thing: object) -> dict[str, object]:
    """Return an object's own attributes, whether it keeps them in a dict or in slots."""
    attributes = dict(getattr(thing, "__dict__", {}))
    for kind in type(thing).__mro__:
        if "__slots__" not in vars(kind):
            continue
        for name, slot in vars(kind).items():
            if isinstance(slot, MemberDescriptorType) and hasattr(thing, name):
                attributes[name] = getattr(thing, name)
    return attributes
