"""Equilibria that no one curve of λ leads to, as when separate populations compete.

The population is projected in half steps, which calms cycles, and Newton's method then finishes
the search. States that a start never reaches stay empty, so each start can find its own answer.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ipmwidgets.analysis.jacobian import Jacobian
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.support.progress import progress


def settled_states(cycle: LifeCycle) -> list[np.ndarray]:
    """The different positive equilibria reached from everyone, each stage, and those left out."""
    size, stages = cycle.space.size, cycle.space.stages.values()
    starts = [np.ones(size)]
    for stage in stages if len(stages) > 1 else ():
        starts.append(np.zeros(size))
        starts[-1][stage.span] = 1
    found: list[np.ndarray] = []
    for start in progress(starts, "Equilibria"):
        state = _settle(cycle, start / start.sum())
        if state is not None and not any(_near(state, other) for other in found):
            found.append(state)
            if len(found) == 1 and (state == 0).any():
                starts.append(1.0 * (state == 0))
    return found


def _near(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.abs(one - other).sum() < 1e-6 * other.sum())


def _step(cycle: LifeCycle, state: np.ndarray) -> np.ndarray:
    return cycle.kernel(cycle.densities_of(state)).forward(state)


def _settle(cycle: LifeCycle, state: np.ndarray) -> np.ndarray | None:
    try:
        for steps in 50, 100, 200, 400, 800, 1600:
            for _ in range(steps):
                later = _step(cycle, state)
                state = state + (later - state) / (1 + max(1, later.sum() / state.sum()))
                if not 1e-9 < state.sum() < 1e15:
                    return None
            polished = _newton(cycle, state)
            # Early on, Newton's method may lead to an equilibrium that the population is leaving.
            if polished is not None and np.abs(polished - state).sum() < 0.5 * state.sum():
                lost = (polished == 0) & (state > 0)
                if steps == 1600 or _step(cycle, state)[lost].sum() <= state[lost].sum():
                    return polished
    except ModelError:  # the population went where the rates are undefined
        return None
    return None


def _newton(cycle: LifeCycle, state: np.ndarray) -> np.ndarray | None:
    for _ in range(25):
        if not 1e-9 < state.sum() < 1e15:
            return None
        try:
            gap, jacobian = _step(cycle, state) - state, Jacobian(cycle, state)
        except ModelError:
            return None
        if np.abs(gap).sum() < 1e-12 * state.sum():
            state = np.where(state > 1e-9 * state.max(), state, 0)
            for _ in range(3):  # restore the small numbers that truly belong
                state = _step(cycle, state)
            return state
        system = LinearOperator(
            (len(state),) * 2, lambda x, J=jacobian: x - J.forward(x), dtype=float
        )
        change, _ = gmres(system, gap, rtol=1e-9, restart=min(len(state), 200), maxiter=3)
        state = (state + change).clip(0)
    return None
