"""Equilibria of populations that compete, found by projection and then by Newton's method.

The search in density_response.py follows the one stable distribution of the kernel. If the life
cycle falls into separate populations that compete, that distribution holds only whichever grows
fastest, and so it misses any equilibrium at which they coexist.

Here a population is projected until it is near an equilibrium, and Newton's method then solves
K(n)·n = n. A state that the start never leads to stays empty, so different starts can find
different equilibria. The size of a start matters too: a population with an Allee effect dies out if
it starts rare, and where there is a priority effect, whichever competitor starts common wins.

K(n) is the kernel at the densities of the population n. An argument called `state` is the whole
vector n, with a count for each state (each bin of each stage).
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ipmwidgets.analysis.jacobian import Jacobian
from ipmwidgets.errors import ChangedValueError, ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.support.progress import progress

# A population outside these totals has died out or exploded. They are the ends of the scan in
# density_response.py.
_SMALLEST_TOTAL = 1e-9
_LARGEST_TOTAL = 1e15
# The totals of the first starts. The model's scale is not known, so they are far apart.
_STARTING_TOTALS = (1, 1e2, 1e4, 1e7)
# Invaders are added to an equilibrium at these multiples of its total: as a few, and as equals.
_INVADER_SHARES = (0.01, 1)
# Only this many equilibria give rise to further starts. That is enough for every set of four
# competitors, and ends the search if neutral competitors have a whole line of equilibria.
_MOST_EQUILIBRIA_FOLLOWED = 15
# The steps of projection before each try of Newton's method. They double, so that an easy case ends
# soon and a slow one wastes few tries.
_ROUNDS_OF_PROJECTION = (50, 100, 200, 400, 800, 1600)

# The next three are distances between two populations, as a proportion of the total.
# Newton's method has converged when a time step moves the population less than this.
_CONVERGED = 1e-12
# Two answers this close are the same equilibrium. It is far above the error of either.
_SAME_EQUILIBRIUM = 1e-6
# An answer farther than this from the projected population is probably not where that is heading.
_NEARBY = 0.5

# From a good start, Newton's method needs far fewer steps than this.
_MOST_NEWTON_STEPS = 25
# Each of its linear systems is solved by GMRES. A poor solution only slows Newton's method, so the
# work on each is limited.
_GMRES_TOLERANCE = 1e-9
_GMRES_STEPS_PER_RESTART = 200
_GMRES_RESTARTS = 3
# A count below this proportion of the largest may be only the remnant of an excluded competitor.
_REMNANT = 1e-9
# The time steps that refill the small counts which do belong, after remnants have been cleared.
_REFILLING_STEPS = 3


def equilibria_by_projection(life_cycle: LifeCycle, known: list[np.ndarray]) -> list[np.ndarray]:
    """Return the `known` positive equilibria, and any others that are reached from several starts.

    Each equilibrium is a count for each state, and suggests more starts once it has been found.
    """
    found: list[np.ndarray] = []
    starts = list(_first_starts(life_cycle.space))

    def add(state: np.ndarray) -> None:
        if any(_is_within(_SAME_EQUILIBRIUM, state, each) for each in found):
            return
        if len(found) < _MOST_EQUILIBRIA_FOLLOWED:
            starts.extend(_starts_beside(state, found))  # the loop below will come to these last
        found.append(state)

    for state in known:
        add(state)
    for start in progress(starts, "Equilibria"):
        reached = _equilibrium_from(life_cycle, start)
        if reached is not None:
            add(reached)
    return found


def _first_starts(space: StateSpace) -> Iterator[np.ndarray]:
    """Yield every state together, and each stage alone, at each of several totals."""
    mixtures = [np.ones(space.size)]
    if len(space.stages) > 1:
        for stage in space.stages.values():
            one_stage = np.zeros(space.size)
            one_stage[stage.span] = 1
            mixtures.append(one_stage)
    for mixture in mixtures:
        for total in _STARTING_TOTALS:
            yield total * mixture / mixture.sum()


def _starts_beside(state: np.ndarray, others: list[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield starts in which an equilibrium meets the populations that it lacks."""
    is_empty = state == 0
    if not is_empty.any():
        return
    invaders = state.sum() * is_empty / is_empty.sum()
    yield invaders  # by themselves, since they need not be a stage of their own
    for share in _INVADER_SHARES:
        yield state + share * invaders
    for other in others:
        if other[is_empty].any() and state[other == 0].any():  # each has what the other lacks
            yield np.maximum(state, other)


def _equilibrium_from(life_cycle: LifeCycle, state: np.ndarray) -> np.ndarray | None:
    """Return the equilibrium that this population approaches, or None if none is found."""
    try:
        for steps in _ROUNDS_OF_PROJECTION:
            for _ in range(steps):
                state = _damped_step(life_cycle, state)
                if not _has_plausible_total(state):
                    return None

            candidate = _newton(life_cycle, state)
            if candidate is None or not _is_within(_NEARBY, candidate, state):
                continue
            is_last_round = steps == _ROUNDS_OF_PROJECTION[-1]
            if is_last_round or not _is_being_invaded(life_cycle, candidate, state):
                return candidate
    except ChangedValueError:
        raise
    except ModelError:  # the population went where the rates are undefined
        return None
    return None


def _step(life_cycle: LifeCycle, state: np.ndarray) -> np.ndarray:
    """Return K(n)·n: the population at the next census."""
    return life_cycle.kernel(life_cycle.densities_of(state)).forward(state)


def _damped_step(life_cycle: LifeCycle, state: np.ndarray) -> np.ndarray:
    """Move a population part of the way to its next census, which calms cycles.

    It goes half way, or less if it is growing, so that it can never double and overshoot by far.
    The equilibria are the same as for whole steps.
    """
    later = _step(life_cycle, state)
    growth = later.sum() / state.sum()
    return state + (later - state) / (1 + max(1, growth))


def _is_being_invaded(life_cycle: LifeCycle, candidate: np.ndarray, state: np.ndarray) -> bool:
    """Return whether individuals that a candidate equilibrium lacks are increasing in `state`.

    If so, the projection is only passing the candidate on its way to somewhere else.
    """
    invaders = (candidate == 0) & (state > 0)
    return bool(_step(life_cycle, state)[invaders].sum() > state[invaders].sum())


def _newton(life_cycle: LifeCycle, state: np.ndarray) -> np.ndarray | None:
    """Solve K(n)·n = n by Newton's method, starting at `state`. Return None if that fails."""
    for _ in range(_MOST_NEWTON_STEPS):
        if not _has_plausible_total(state):
            return None
        try:
            residual = _step(life_cycle, state) - state
            jacobian = Jacobian(life_cycle, state)
        except ChangedValueError:
            raise
        except ModelError:
            return None
        if np.abs(residual).sum() < _CONVERGED * state.sum():
            return _without_remnants(life_cycle, state)
        state = (state + _newton_step(jacobian, residual)).clip(0)
    return None


def _newton_step(jacobian: Jacobian, residual: np.ndarray) -> np.ndarray:
    """Return the change in n that solves (I − J)·change = K(n)·n − n, where J is the Jacobian."""
    size = jacobian.size
    system = LinearOperator((size, size), matvec=lambda x: x - jacobian.forward(x), dtype=float)
    change, _ = gmres(
        system,
        residual,
        rtol=_GMRES_TOLERANCE,
        restart=min(size, _GMRES_STEPS_PER_RESTART),
        maxiter=_GMRES_RESTARTS,
    )
    return change


def _without_remnants(life_cycle: LifeCycle, state: np.ndarray) -> np.ndarray:
    """Clear the tiny counts, and let time steps refill any state that the other states feed."""
    state = np.where(state > _REMNANT * state.max(), state, 0)
    for _ in range(_REFILLING_STEPS):
        state = _step(life_cycle, state)
    return state


def _has_plausible_total(state: np.ndarray) -> bool:
    return bool(_SMALLEST_TOTAL < state.sum() < _LARGEST_TOTAL)


def _is_within(proportion: float, state: np.ndarray, reference: np.ndarray) -> bool:
    """Return whether two populations differ by less than a proportion of the reference's total."""
    return bool(np.abs(state - reference).sum() < proportion * reference.sum())
