"""The vital rates: which rows each is fitted to, and what to say when it cannot be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipmwidgets.census.cells import word
from ipmwidgets.census.names import ROLES
from ipmwidgets.census.records import individuals, is_recruit
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.families import FAMILIES
from ipmwidgets.fitting.formulas import Design, Formula
from ipmwidgets.fitting.likelihood import Likelihood
from ipmwidgets.fitting.regressions import (
    INVERSE_LINKS,
    NoEstimate,
    fit_glm,
    fit_normal,
    log_likelihood_of,
)
from ipmwidgets.support.wording import count, quoted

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
# Likewise its families.
FAMILIES_OF = {
    "survival": ("binomial",),
    "growth": ("normal", "t", "skew_normal"),
    "reproduction": ("binomial",),
    "offspring": ("poisson", "negative_binomial"),
    "recruit_size": ("normal", "t", "skew_normal"),
}
VARIANCE_OF = {"growth": "growth_variance", "recruit_size": "recruit_variance"}
MEAN_OF = {variance: mean for mean, variance in VARIANCE_OF.items()}


def choose(
    argument: str, given: Mapping[str, str], choices: Mapping[str, tuple[str, ...]]
) -> dict[str, str]:
    """Each rate's link or family: the one given, or else its first."""
    for rate, choice in given.items():
        if rate not in choices:
            raise ModelError(f'{argument} names "{rate}", but the rates are {quoted(choices)}.')
        if choice not in choices[rate]:
            raise ModelError(
                f'In {argument}, {rate} can be {quoted(choices[rate])}, not "{choice}".'
            )
    return {rate: given.get(rate, each[0]) for rate, each in choices.items()}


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
    """One fitted regression. A mean and its variance share their rows and their likelihood.

    `coefficients` has an estimate and a standard error for each term of the formula, then for the
    family's shape, then for the SD of a random intercept. `effects` are each group's own, in SDs.
    """

    design: Design
    link: str
    family: str
    result: Any
    coefficients: pd.DataFrame
    effects: dict[Any, float]
    rows: pd.DataFrame
    response: np.ndarray
    left_out: int
    log_likelihood: float

    @property
    def formula(self) -> Formula:
        return self.design.formula

    @property
    def estimates(self) -> np.ndarray:
        return self.coefficients["estimate"].to_numpy()

    @property
    def terms(self) -> list[str]:
        return list(self.coefficients.index)

    def predict(self, values: Any, coefficients: np.ndarray | None = None) -> np.ndarray:
        """The rate at these values of its variables. A random effect that is not given is 0."""
        beta = self.estimates if coefficients is None else coefficients
        eta = self.design.linear_predictor(beta[: self.design.matrix.shape[1]], values)
        if self.formula.group == "individual":
            eta = eta + beta[-1] * np.asarray(values.get("quality", 0.0))
        elif self.formula.group and (groups := values.get(self.formula.group)) is not None:
            effect = np.vectorize(lambda group: self.effects.get(group, 0.0), otypes=[float])
            eta = eta + beta[-1] * effect(groups)
        return INVERSE_LINKS[self.link](eta)

    def distribution(self, mean: Any, variance: Any, coefficients: np.ndarray | None = None) -> Any:
        """The distribution of sizes that this rate's family gives a mean and a variance."""
        beta, family = (
            self.estimates if coefficients is None else coefficients,
            FAMILIES[self.family],
        )
        shape = beta[self.design.matrix.shape[1]] if family.shape else None
        return family.distribution(mean, np.sqrt(variance), shape)


def at_rows(rates: Mapping[str, Rate], name: str) -> list[np.ndarray]:
    """The fitted mean and variance of a size, for each row that it was fitted to."""
    rows = rates[name].rows
    return [rates[each].predict(rows) + np.zeros(len(rows)) for each in (name, VARIANCE_OF[name])]


class TooFewRows(DataError):
    pass


def fit_rate(
    rate: str,
    formulas: Mapping[str, Formula],
    links: Mapping[str, str],
    family: str,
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
    try:
        if rate in VARIANCE_OF:
            *results, log_likelihood = fit_normal(X, designs[1].matrix, y, link)
        else:
            results = [fit_glm(X, y, FAMILIES_OF[rate][0], link)]
            log_likelihood = log_likelihood_of(results[0])
    except NoEstimate:
        raise _no_estimate(designs[-1], link, y, rows) from None
    responses = [y, *(np.asarray(result.model.endog) for result in results[1:])]
    effects: dict[Any, float] = {}
    if family == FAMILIES_OF[rate][0] and not formulas[rate].group:
        with np.errstate(all="ignore"):
            tables = [
                pd.DataFrame({"estimate": r.params, "standard error": r.bse}) for r in results
            ]
    else:
        start = np.concatenate([result.params for result in results])
        groups = _groups(formulas[rate], rows)
        model = Likelihood(
            y, [d.matrix for d in designs], [links[n] for n in names], family, groups
        )
        try:
            results = [result := model.maximise(start)] * len(names)
        except NoEstimate as error:
            raise DataError(f'Cannot fit {rate} with "{formulas[rate].text}": {error}') from None
        tables, log_likelihood = model.coefficients(result), float(result.llf)
        effects = model.effects(result.params) if formulas[rate].group != "individual" else {}

    left_out = int(concerned.sum() - used.sum())
    return {
        name: Rate(
            *(design, links[name], family, result, table.rename({"Intercept": "intercept"})),
            *(effects, rows, observed, left_out, log_likelihood),
        )
        for name, design, result, table, observed in zip(
            names, designs, results, tables, responses, strict=True
        )
    }


def _require_rows(rate: str, rows: int, needed: int) -> None:
    if rows < needed:
        raise TooFewRows(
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


def _groups(formula: Formula, rows: pd.DataFrame) -> pd.Series | None:
    """Each row's group, under the name that the SD among groups is to have."""
    if formula.group is None:
        return None
    by_individual = formula.group == "individual"
    groups = pd.Series(individuals(rows), name="quality") if by_individual else rows[formula.group]
    if groups.nunique() == len(rows):
        raise DataError(
            "A random intercept needs individuals that were followed over several intervals, but "
            'each has one row. Name them with individual="...", or drop "(1 | individual)".'
            if by_individual
            else f'Every row has a "{formula.group}" of its own. Drop it from {formula.rate}.'
        )
    if groups.nunique() < 2:
        raise DataError(
            f'The rows for {formula.rate} all have one "{formula.group}", so there is no variation '
            "to estimate. Drop the random intercept."
        )
    return groups


def _no_estimate(design: Design, link: str, y: np.ndarray, rows: pd.DataFrame) -> DataError:
    formula = design.formula
    rate, alike, uniform = formula.rate, np.ptp(y) == 0, []
    for name in sorted(design.categorical - {"size"}):
        ends = pd.Series(y).groupby(rows[name].to_numpy()).agg(["min", "max"])
        same = ends[(ends["max"] == 0) | ((ends["min"] == 1) & (link == "logit"))]
        uniform += [(name, word(level), end) for level, end in same["max"].items()]
    if alike and rate == "survival":
        why = f"all {len(y):,} individuals {'survived' if y[0] else 'died'}. It needs both fates."
        why += ' If those with a blank fate died, read the census with unseen="dead".' * bool(y[0])
    elif alike and rate == "reproduction":
        why = (
            f"{'all' if y[0] else 'none'} of the {len(y):,} individuals reproduced. "
            "If a blank means no, say so with blank_as_zero. Otherwise read the census with "
            "reproduced=None, to do without this rate."
        )
    elif alike and rate == "offspring":
        why = "every count is 0. Check the column, or read the census with offspring=None."
    elif alike:
        why = f"every size is {y[0]:g}, so there is no variance. Give the sizes as measured."
    elif link == "identity":
        why = "the best line reaches zero within the data. Use the log link, or a simpler formula."
    elif rate in MEAN_OF:
        why = "some or all sizes are predicted exactly, leaving no variance. Use simpler formulas."
    elif uniform:
        name, level, end = uniform[0]
        outcome = {"survival": "survived", "reproduction": "reproduced"}.get(rate, "had offspring")
        why = (
            f'where "{name}" is {level}, {"everyone" if end else "nobody"} {outcome}. That is '
            "perfect "
            "separation, so the best coefficient is infinite. Use a random intercept, as in "
            f'"size + (1 | {name})", or merge groups.'
        )
    else:
        why = (
            "there is perfect separation. In some range of sizes or in some group every outcome "
            "is the same, so the best coefficients are infinite. Add data, merge groups, or use "
            'a simpler formula, such as "1".'
        )
    return DataError(f'Cannot fit {rate} with the formula "{formula.text}": {why}')
