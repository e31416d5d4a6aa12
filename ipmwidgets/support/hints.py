"""Names for the kinds of argument that several functions take."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

Seed = int | np.random.SeedSequence | np.random.Generator | None
Numbers = float | np.ndarray
Rate = float | Callable[..., ArrayLike]
Weight = Rate | Mapping[str, Rate]
