"""The vital rates: which rows each is fitted to, and what to say when it cannot be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.census.names import ROLES
from ipmwidgets.census.records import individuals, is_recruit
from ipmwidgets.errors import DataError
from ipmwidgets.fitting.formulas import Design, Formula
from ipmwidgets.fitting.mixed import MAX_SD, fit_random_intercept
from ipmwidgets.fitting.regressions import (
    INVERSE_LINKS,
    NoEstimate,
    fit_glm,
    fit_normal,
    log_likelihood_of,
)
from ipmwidgets.wording import count

# The links that each rate may have; the first is its default.
LINKS = {
    "survival": ("logit",),
    "growth": ("identity",),
    "growth_variance": ("log", "identity"),
    "reproduction": ("logit",),
    "offspring": ("log", "identity"),
    "recruit_size": ("identity",),
    "recruit_variance": ("log", "identity"),
}
VARIANCE_OF = {"growth": "growth_variance", "recruit_size": "recruit_variance"}
MEAN_OF = {variance: mean for mean, variance in VARIANCE_OF.items()}


def parse(rate: str, text: str, data: pd.DataFrame) -> Formula:
    """Read a rate's formula, allowing it only what a model can know about an individual."""
    shared = [name for name in data.columns if name not in ROLES or name == "year"]
    if rate.startswith("recruit"):
        own = ["parent_size"] if "parent_size" in data else []
        return Formula(rate, text, own + [name for name in shared if name != "age"])
    return Formula(rate, text, ["size", *shared])


def responses(data: pd.DataFrame, fatal: bool, survival_first: bool) -> dict[str, tuple[Any, Any]]:
    """For each regression, the rows that it concerns and the response in every row."""
    sized = data["size"].notna()
    survived = data["survived"]
    reproduced = data["reproduced"] == 1 if "reproduced" in data else sized & False
    if fatal and survival_first:
        survived = survived.mask(reproduced, 1.0)
    at_risk = sized & ~reproduced if fatal and not survival_first else sized
    able = sized & (survived != 0) if survival_first else sized

    found = {
        "survival": (at_risk, survived),
        "growth": (
            sized & ((data["survived"] == 1) | data["size_next"].notna()),
            data["size_next"],
        ),
    }
    if "reproduced" in data:
        found["reproduction"] = able, data["reproduced"]
    if "offspring" in data:
        found["offspring"] = able & reproduced if "reproduced" in data else able, data["offspring"]
    found["recruit_size"] = is_recruit(data), data["size_next"]
    return {rate: (rows.to_numpy(), y.to_numpy()) for rate, (rows, y) in found.items()}


@dataclass(frozen=True)
class Rate:
    """One fitted regression. A mean and its variance share their rows and their likelihood."""

    design: Design
    link: str
    result: Any
    rows: pd.DataFrame
    response: np.ndarray
    left_out: int
    log_likelihood: float

    @property
    def formula(self) -> Formula:
        return self.design.formula

    @property
    def estimates(self) -> np.ndarray:
        return np.asarray(self.result.params)

    @property
    def terms(self) -> list[str]:
        names = [
            "intercept" if name == "Intercept" else name for name in self.design.matrix.columns
        ]
        return names + ["quality_sd"] * self.formula.random_intercept

    def predict(self, values: Any, coefficients: np.ndarray | None = None) -> np.ndarray:
        """The rate at these values of its variables; quality is 0 unless it is among them."""
        beta = self.estimates if coefficients is None else coefficients
        eta = self.design.linear_predictor(beta[: self.design.matrix.shape[1]], values)
        if self.formula.random_intercept:
            eta = eta + beta[-1] * np.asarray(values.get("quality", 0.0))
        return INVERSE_LINKS[self.link](eta)


def fit_rate(
    rate: str,
    formulas: Mapping[str, Formula],
    links: Mapping[str, str],
    data: pd.DataFrame,
    concerned: np.ndarray,
    response: np.ndarray,
) -> dict[str, Rate]:
    """Fit one rate, together with its variance if it has one."""
    names = [rate, VARIANCE_OF[rate]] if rate in VARIANCE_OF else [rate]
    used = concerned & ~np.isnan(response)
    for name in names:
        used &= formulas[name].known(data)
    rows, y = data[used], response[used]
    _require_rows(rate, len(y), len(names) + 1)
    designs = [Design(formulas[name], rows) for name in names]
    _require_rows(rate, len(y), sum(design.matrix.shape[1] for design in designs) + 1)
    for design in designs:
        _require_distinct_terms(design)

    X, link = designs[0].matrix, links[names[-1]]
    if rate in VARIANCE_OF:
        try:
            *results, log_likelihood = fit_normal(X, designs[1].matrix, y, link)
        except NoEstimate:
            raise _no_estimate(formulas[names[1]], link, y) from None
    else:
        try:
            results = [fit_glm(X, y, "poisson" if rate == "offspring" else "binomial", link)]
        except NoEstimate:
            raise _no_estimate(formulas[rate], link, y) from None
        if formulas[rate].random_intercept:
            results = [_with_random_intercept(X, y, rows)]
        log_likelihood = log_likelihood_of(results[0])

    left_out = int(concerned.sum() - used.sum())
    responses = [y, *(np.asarray(result.model.endog) for result in results[1:])]
    return {
        name: Rate(design, links[name], result, rows, observed, left_out, log_likelihood)
        for name, design, result, observed in zip(names, designs, results, responses, strict=True)
    }


def _require_rows(rate: str, rows: int, needed: int) -> None:
    if rows < needed:
        raise DataError(
            f"There are too few rows to fit {rate}: {count(rows)} with everything that its formula "
            f"uses, and at least {needed} are needed. Add data, or use a simpler formula."
        )


def _require_distinct_terms(design: Design) -> None:
    X = design.matrix.to_numpy()
    lengths = np.linalg.norm(X, axis=0)
    if not lengths.all() or np.linalg.matrix_rank(X / lengths, tol=1e-9) < X.shape[1]:
        raise DataError(
            f'The terms of {design.formula.rate}, "{design.formula.text}", cannot be told apart in '
            "these rows: a variable never varies, or one term follows from the others. Drop a term."
        )


def _with_random_intercept(X: pd.DataFrame, y: np.ndarray, rows: pd.DataFrame) -> Any:
    individual = individuals(rows)
    if len(np.unique(individual)) == len(y):
        raise DataError(
            "A random intercept needs individuals that were followed over several intervals, but "
            'each has one row. Name them with individual="...", or drop "(1 | individual)".'
        )
    try:
        return fit_random_intercept(X, y, individual)
    except NoEstimate:
        raise DataError(
            "These rows do not pin down the SD of the random intercept: the search for it does not "
            f'settle below {MAX_SD:g}. Follow more individuals, or drop "(1 | individual)".'
        ) from None


def _no_estimate(formula: Formula, link: str, y: np.ndarray) -> DataError:
    rate, alike = formula.rate, np.ptp(y) == 0
    if alike and rate == "survival":
        why = f"all {len(y):,} individuals {'survived' if y[0] else 'died'}. It needs both fates."
    elif alike and rate == "reproduction":
        why = (
            f"{'all' if y[0] else 'none'} of the {len(y):,} individuals reproduced. "
            "Read the census with reproduced=None to do without this rate."
        )
    elif alike and rate == "offspring":
        why = "every count is 0. Check the column, or read the census with offspring=None."
    elif alike:
        why = f"every size is {y[0]:g}, so there is no variance. Give the sizes as measured."
    elif link == "identity":
        why = "the best line reaches zero within the data. Use the log link, or a simpler formula."
    elif rate in MEAN_OF:
        why = "some or all sizes are predicted exactly, leaving no variance. Use simpler formulas."
    else:
        why = (
            "there is perfect separation. In some range of sizes or in some group every outcome "
            "is the same, so the best coefficients are infinite. Add data, merge groups, or use "
            'a simpler formula, such as "1".'
        )
    return DataError(f'Cannot fit {rate} with the formula "{formula.text}": {why}')
