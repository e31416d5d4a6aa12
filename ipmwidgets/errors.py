"""The errors and warnings that the library raises."""

import functools
import inspect
import os
import warnings


class ModelError(ValueError):
    """A model is described wrongly, or is asked a question that has no answer for it."""


class ChangedValueError(ModelError):
    """A value that one of a model's functions reads has changed since the model was built."""


class DataError(ValueError):
    """A census cannot be read or fitted as it stands."""


class DataWarning(UserWarning):
    """A census gives reason to doubt how it was read or fitted."""


class MeshWarning(UserWarning):
    """The bins are too wide for a distribution, so the results are not to be trusted."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Give a warning that points at the user's own line, however deep in the library it arises."""
    # functools is passed over too, because a cached property is called from there.
    library_paths = (os.path.dirname(__file__) + os.sep, functools.__file__)
    frame = inspect.currentframe()
    stack_level = 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(library_paths):
        frame = frame.f_back
        stack_level += 1
    warnings.warn(message, category, stacklevel=stack_level)
