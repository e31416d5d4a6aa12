"""Local stability of an equilibrium (Ellner and Rees 2006, Eqs. 15 to 17).

A small disturbance is multiplied at each step by J = K + Σ Q·Wᵀ, with one term for each density.
W is the density's weight, and Q = (∂K/∂N)·n is how next year's population responds to it.
"""

import numpy as np

from ipmwidgets.analysis.eigen import dominant, spectrum
from ipmwidgets.kernel.life_cycle import LifeCycle


class Jacobian:
    def __init__(self, cycle: LifeCycle, state: np.ndarray) -> None:
        densities = cycle.densities_of(state)
        self.kernel, self.size = cycle.kernel(densities), len(state)
        self.weights = np.array([cycle.weights[name] for name in cycle.active_densities])
        responses = []
        for name in cycle.active_densities:
            here = densities[name]
            low, high = (here * (1 - 1e-5), here * (1 + 1e-5)) if here else (0, 1e-8)
            less, more = (cycle.kernel(densities | {name: x}).forward(state) for x in (low, high))
            responses.append((more - less) / (high - low))
        self.responses = np.array(responses).T

    def feedback(self, state: np.ndarray) -> np.ndarray:
        return self.responses @ (self.weights @ state)

    def forward(self, state: np.ndarray) -> np.ndarray:
        return self.kernel.forward(state) + self.feedback(state)

    def backward(self, values: np.ndarray) -> np.ndarray:
        return self.kernel.backward(values) + (values @ self.responses) @ self.weights

    def dense(self) -> np.ndarray:
        return self.kernel.dense() + self.responses @ self.weights


def jacobian_eigenvalue(cycle: LifeCycle, state: np.ndarray) -> float | complex:
    """The eigenvalue of J with the largest modulus."""
    jacobian = Jacobian(cycle, state)
    # With constant recruitment the feedback cancels F, and J is P. That must be seen exactly:
    # when P is nilpotent, the rounding left in J would give eigenvalues of 0.02 instead of 0.
    probe = state * np.random.default_rng(0).uniform(0.5, 1.5, len(state))
    births = jacobian.kernel.reproduction.forward(probe)
    if np.abs(births + jacobian.feedback(probe)).sum() < 1e-8 * births.sum():
        return dominant(jacobian.kernel.survival).value
    value = complex(spectrum(jacobian, 1)[0])
    if abs(value) < 1e-9:  # the accuracy of the differences
        return 0.0
    return value if abs(value.imag) > 1e-9 * abs(value) else value.real
