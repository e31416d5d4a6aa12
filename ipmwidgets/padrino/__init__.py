"""Published models, from the tables of the PADRINO database (S. Levin and colleagues).

PADRINO stores each model as formulas in the language R, such as ``P = survival * growth``. This
folder turns those formulas into a model function, which takes parameters and returns an `IPM`.

What the user meets is in these files:

database.py      `read_padrino`, and the catalogue of models.
published.py     One model, as a function of its parameters.
notes.py         What the user is told about the guesses in reading it.

A model gets from the tables to an `IPM` through these files, in order:

tables.py        Downloading and reading the tables.
expressions.py   The tree that stands for a formula.
syntax.py        Parsing a formula into such a tree.
terms.py         Splitting a kernel's tree into terms, each a rate times a distribution.
evaluation.py    Computing the numbers and the distributions that a tree stands for.
variation.py     A model's parameters for each year or site, and its random environment.
translation.py   All of these together. It gives a model's trait, stages and transitions.
"""
