"""Local stability of an equilibrium (Ellner and Rees 2006, Eqs. 15 to 17).

A small disturbance of the population n is multiplied at each step by the Jacobian

    J = K + Σ Q·Wᵀ

with one term for each density N = Wᵀ·n that the kernel K depends on. A density is a weighted total
of the population, and W is its weight in each state. Q = (∂K/∂N)·n is how the next census responds
to that density. The equilibrium is stable if every eigenvalue of J has a modulus below 1.

K = P + F, where P is survival and growth, and F is reproduction.
"""

import numpy as np

from ipmwidgets.analysis.eigen import dominant, spectrum
from ipmwidgets.kernel.life_cycle import LifeCycle

# ∂K/∂N is a central difference over this proportion of N. It is near the cube root of the precision
# of a float, which balances the error from curvature against the error from rounding.
_RELATIVE_STEP = 1e-5
# A density of 0 cannot be lowered, so there the difference is one-sided. The same balance then
# calls for the square root of the precision.
_STEP_FROM_ZERO = 1e-8
# This is the accuracy of the finite differences. An eigenvalue below it is taken as 0, and so is an
# imaginary part below this proportion of its eigenvalue's modulus.
_ACCURACY = 1e-9
# The feedback through density is taken to cancel births if it leaves less than this share of them.
# The share allows for the error of the finite differences.
_CANCELLED = 1e-8


class Jacobian:
    """J at the population `state`, as an `Operator` for the eigen-solvers.

    Attributes
    ----------
    kernel
        K at the population's densities.
    weights
        Wᵀ, with shape (densities, states).
    responses
        Q, with shape (states, densities).
    """

    def __init__(self, life_cycle: LifeCycle, state: np.ndarray) -> None:
        densities = life_cycle.densities_of(state)
        names = life_cycle.active_densities
        self.size = len(state)
        self.kernel = life_cycle.kernel(densities)
        self.weights = np.array([life_cycle.weights[name] for name in names])
        responses = [_response(life_cycle, state, densities, name) for name in names]
        self.responses = np.array(responses).T

    def feedback(self, disturbance: np.ndarray) -> np.ndarray:
        """Return Σ Q·Wᵀ·disturbance: the part of its effect that acts through the densities."""
        return self.responses @ (self.weights @ disturbance)

    def forward(self, state: np.ndarray) -> np.ndarray:
        """Return J·state."""
        return self.kernel.forward(state) + self.feedback(state)

    def backward(self, values: np.ndarray) -> np.ndarray:
        """Return Jᵀ·values."""
        return self.kernel.backward(values) + (values @ self.responses) @ self.weights

    def dense(self) -> np.ndarray:
        """Return J, written out."""
        return self.kernel.dense() + self.responses @ self.weights


def _response(
    life_cycle: LifeCycle, state: np.ndarray, densities: dict[str, float], name: str
) -> np.ndarray:
    """Return Q = (∂K/∂N)·n for the density called `name`, by a finite difference."""
    density = densities[name]
    if density == 0:
        low = 0.0
        high = _STEP_FROM_ZERO
    else:
        low = density * (1 - _RELATIVE_STEP)
        high = density * (1 + _RELATIVE_STEP)
    next_if_low = life_cycle.kernel(densities | {name: low}).forward(state)
    next_if_high = life_cycle.kernel(densities | {name: high}).forward(state)
    return (next_if_high - next_if_low) / (high - low)


def jacobian_eigenvalue(life_cycle: LifeCycle, state: np.ndarray) -> float | complex:
    """Return the eigenvalue of J with the largest modulus, as a float if it is real."""
    jacobian = Jacobian(life_cycle, state)
    if _has_constant_recruitment(jacobian, state):
        # J is then exactly P. This case is set apart because, if life has a last age, every
        # eigenvalue of P is 0, and the rounding left in J would raise them to about 0.02.
        return dominant(jacobian.kernel.survival).value

    eigenvalue = complex(spectrum(jacobian, count=1)[0])
    if abs(eigenvalue) < _ACCURACY:
        return 0.0
    if abs(eigenvalue.imag) > _ACCURACY * abs(eigenvalue):
        return eigenvalue
    return eigenvalue.real


def _has_constant_recruitment(jacobian: Jacobian, state: np.ndarray) -> bool:
    """Return whether the feedback cancels F, as when seeds compete for a fixed number of sites.

    One irregular disturbance is enough to tell. Its fixed seed makes the answer repeatable.
    """
    disturbance = state * np.random.default_rng(seed=0).uniform(low=0.5, high=1.5, size=len(state))
    births = jacobian.kernel.reproduction.forward(disturbance)
    net_births = births + jacobian.feedback(disturbance)
    return bool(np.abs(net_births).sum() < _CANCELLED * births.sum())
