"""Studies that take many models, many years or many individuals. The four parts are independent.

A model as a function of its parameters:

model_functions.py     Reading such a function's parameters, and the results that have names.
parameter_tables.py    A table with a row of parameters for each model.
sweeps.py              A result for every combination of parameters, or for finer meshes.
parameters.py          The sensitivity and elasticity of a result to each parameter.
derivatives.py         One such derivative, and the choice of its step.
comparisons.py         Life table response experiments. Their arithmetic is in contributions.py.
bifurcations.py        Equilibria and cycles along one parameter.
strategies.py          The parameters that maximise fitness, and invasion by a mutant.

Years that differ:

years.py               `VaryingYears`, which the user calls. Start here.
year_sequences.py      Which year comes next: independent, in a fixed order, Markov or drawn.
parameter_draws.py     The parameters of drawn years.
draw_memory.py         Starting each run afresh, if drawn weather remembers last year.
shared_mesh.py         Moving the years, and a start, on to one mesh.
year_growth.py         The stochastic growth rate.
year_elasticity.py     Its elasticities.
year_projection.py     Many possible futures from one start.

Individuals:

individuals.py         `simulate`, which the user calls. Start here.
individual_fates.py    One time step: who survives, who breeds, and with what traits.
groups.py              How simulated individuals are stored, and how the first are made.
individual_tables.py   Those individuals as pandas tables.

Eviction:

repairs.py             One model under each remedy for eviction.
"""
