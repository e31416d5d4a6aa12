"""Drawing each year's parameters, for years that are made afresh."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ipmwidgets.kernel.distributions import SciPyDistribution, is_frozen

Parameters = Mapping[str, object]
# A `Draw` gives a distribution or a fixed value for each parameter. Or it is a function that
# returns one year's parameters.
Draw = Parameters | Callable[[np.random.Generator], Parameters]

# SciPy takes nearly as long for one draw as for hundreds. The size of a batch is fixed, so that a
# seed gives the same first years however many are asked for.
_YEARS_PER_BATCH = 250


def parameter_draws(draw: Draw, rng: np.random.Generator) -> Iterator[dict[str, object]]:
    """Yield one year's parameters after another, without end."""
    while callable(draw):  # a function may remember last year, so it is never called ahead of need
        yield {name: _sample(value, 1, rng)[0] for name, value in draw(rng).items()}
    while True:
        batch = {name: _sample(value, _YEARS_PER_BATCH, rng) for name, value in draw.items()}
        for year in range(_YEARS_PER_BATCH):
            yield {name: values[year] for name, values in batch.items()}


def _sample(given: SciPyDistribution, count: int, rng: np.random.Generator) -> Sequence[object]:
    """Return `count` draws from a distribution, or as many copies of a fixed value."""
    if isinstance(given, float):
        return [given] * count
    if is_frozen(given):
        # With arrays as its parameters, a single draw is an array of their shape.
        parameters = [*given.args, *given.kwds.values()]
        shape = np.broadcast_shapes(*map(np.shape, parameters))
        values = given.rvs(size=(count, *shape), random_state=rng)
        is_whole_number = values.dtype.kind == "i" and not shape
        return values.tolist() if is_whole_number else list(values)
    if hasattr(given, "rvs"):  # such as a multivariate normal, whose `size` has its own meaning
        return [given.rvs(random_state=rng) for _ in range(count)]
    if hasattr(given, "sample"):  # one of SciPy's newer distributions
        return [float(value) for value in given.sample(count, rng=rng)]
    if isinstance(given, np.ndarray):
        given = given.copy()  # a year may be built again after the user's function has changed it
    return [given] * count
