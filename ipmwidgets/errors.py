"""The errors and warnings that the library raises."""

import functools
import os
import sys
import warnings


class ModelError(ValueError):
    """A model is described wrongly, or is asked a question that has no answer for it."""


class DataError(ValueError):
    """A census cannot be read or fitted as it stands."""


class DataWarning(UserWarning):
    """A census gives reason to doubt how it was read or fitted."""


class MeshWarning(UserWarning):
    """The bins are too wide for a distribution, so the results are not to be trusted."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the user's line and not at ours."""
    ours = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((ours, functools.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
