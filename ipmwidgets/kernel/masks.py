"""Asking whether a condition holds anywhere, or everywhere, in an array of True and False.

These are `mask.any()` and `mask.all()`, but several times as quick on a small array. Building a
model asks a dozen such questions, and a run of random years builds thousands of models.
"""

import numpy as np


def anywhere(mask: np.ndarray | np.bool_) -> bool:
    return bool(np.count_nonzero(mask))


def everywhere(mask: np.ndarray | np.bool_) -> bool:
    return bool(np.count_nonzero(mask) == mask.size)
