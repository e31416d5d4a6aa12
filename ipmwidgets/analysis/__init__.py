"""The questions that can be asked of one model, and how each is answered.

The notation is that of matrix models. The kernel K = P + F is survival and growth plus
reproduction, λ is its dominant eigenvalue, w the stable distribution and v the reproductive value.
A "state" is a stage together with one bin of each of its traits (see kernel/space.py), and most
arrays have one entry for each state.
A kernel is seldom written out: `kernel.forward(n)` is K·n, and `kernel.backward(v)` is Kᵀ·v.

How fast does the population grow?
    eigen.py                  λ, w and v. It chooses among three methods.
    perron.py                 The method for a small matrix: repeated squaring.
    renewal.py                The method for a model with ages: the Euler–Lotka equation.
    convergence.py            Whether every population approaches w.
    perturbation.py           The sensitivity and elasticity of λ.

What happens in one life?
    fundamental_matrix.py     N = (I − P)⁻¹, on which the rest of this group is built.
    life_history.py           R0, life expectancy and generation time.
    cohort.py                 The life table, and the way in to the next four files.
    passage_times.py          The time until death, or until a size is reached.
    step_outcomes.py          The joint probabilities of surviving and breeding in one step.
    offspring.py              The mean and variance of lifetime offspring.
    extinction.py             The probability that a lineage dies out.

What happens to a given population?
    states.py                 `Population`, and other results with a number for each state.
    marginals.py              Their totals and averages by trait.
    starting_populations.py   A population from a description such as ``size=2.5``.
    projection.py             That population through time.

Where does a density-dependent population settle?
    equilibrium.py            The search, and its result.
    density_response.py       λ as a function of density, which is 1 at an equilibrium.
    coexistence.py            The search among populations that compete.
    jacobian.py               Whether an equilibrium is stable.

Are the limits of the mesh wide enough?
    eviction.py               The report that the user sees.
    eviction_losses.py        Its numbers.
    eviction_advice.py        Its advice.

internals.py keeps one model's results, and summary.py is what a model says when it is shown.
"""
