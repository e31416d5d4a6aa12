"""From a checked census to regressions, and from the regressions to a model.

`ipm.fit` fits one regression for each vital rate. Their coefficients then become the keyword
arguments of a function that builds an IPM. Read the folder in this order:

fit.py              `ipm.fit` itself, which calls most of the rest.
vital_rates.py      Which rates there are, and the rows of the census to which each is fitted.
parents.py          Checking the fates of the parents against `fatal` and `survival_first`.
formulas.py         Reading a formula such as "size + (1 | year)".
design.py           A formula's design matrix, for the census and for new sizes.
estimation.py       Fitting one rate, or saying why it cannot be fitted.
fitted_rate.py      One rate once it is fitted, and its predictions.
recruitment.py      The sizes of recruits, and establishment (recruits per offspring counted).
result.py           `Fit`, which the user gets back.
internals.py        What lies behind a `Fit`, such as the names and defaults of its parameters.
model_function.py   `fit.model`, which puts the rates together as an IPM.
years.py            `fit.years`, which gives each year of the census its own model.

The statistics, which estimation.py calls:

regressions.py      Logistic, Poisson and normal regressions.
likelihood.py       Maximum likelihood for the other families, and for random intercepts.
families.py         The log-density of each family.
quadrature.py       The integral over a random intercept.

The other files can wait until they are met:

variables.py        The sizes, ages and covariates that the regressions were fitted to.
levels.py           The covariates that belong to one year or site.
mesh.py             The default limits and number of bins.
pooling.py          Noticing years or sites that differ in what the fit gives them in common.
notes.py            The remarks under a fit's summary.
comparison.py       `fit.compare`.
diagnostics.py      `fit.plot`.
resample.py         `ipm.bootstrap`.
"""
