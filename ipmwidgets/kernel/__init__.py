"""From a description of a life cycle to its kernel on a mesh.

An integral projection model says that n(y, t + 1) = ∫ K(y, x) n(x, t) dx, where x is an
individual's state now and y its state at the next census. This folder turns the user's description
of K into something that can multiply a population. Read it in this order:

traits.py, transitions.py   What the user writes: `Continuous`, `Survival` and the like.
space.py                    The mesh: every combination of stage and bins, as one flat vector.
functions.py                Calling the user's rates and distributions on that mesh.
calling.py                  Calling one that wants a table of individuals, or only one.
checked_transitions.py      What each transition does to each trait.
tables.py                   One distribution, as the probability of each bin.
discretise.py               One transition, as a rate and such tables: a sub-kernel.
operator.py                 The kernel: a sum of sub-kernels, which is never multiplied out.
life_cycle.py               All of these together. It gives the kernel at any density.

The other files serve these, and can wait until they are met.

A *density* in this folder is a weighted total of the population, on which rates may depend. The
height of a distribution's curve is called a probability density.
"""
