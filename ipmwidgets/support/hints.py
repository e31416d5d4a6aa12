"""Names for the types of argument that several functions take."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

# What `np.random.default_rng` accepts. None gives different random numbers on every call.
Seed = int | np.random.SeedSequence | np.random.Generator | None

# One number, or an array of numbers.
Numbers = float | np.ndarray

# A vital rate: a constant, or a function whose arguments are named after traits, such as size, and
# after the model's measures of population density.
Rate = float | Callable[..., ArrayLike]

# What an individual adds to a total, such as 1 for a head count or its seed set for a seed count.
# A dict gives a weight for each stage that counts.
Weight = Rate | Mapping[str, Rate]
