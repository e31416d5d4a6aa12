"""What lies behind a fit: its rates, and the parameters and traits of the model that they make.

`Fit` is the face that users see. The rest of the library needs more than that, and gets it here,
from `result.fit_internals(fit)`. Nothing here is public.

The model is the IPM, and its parameters are the keyword arguments of `fit.model`. Its traits are
size, and sometimes age and "quality", which is an individual's random effect on survival, in SDs.
"""

import keyword
import re
import unicodedata
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

from ipmwidgets.census.messages import Message, give
from ipmwidgets.census.records import Census, is_recruit
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.levels import LevelValues
from ipmwidgets.fitting.mesh import MESH_PARAMETERS, MeshNeeds, mesh_needs
from ipmwidgets.fitting.pooling import recruitment_differs
from ipmwidgets.fitting.recruitment import Establishment, by_group, levels_of
from ipmwidgets.fitting.resample import warn_unless_resampled
from ipmwidgets.fitting.variables import CensusVariables, Covariates, as_shown
from ipmwidgets.fitting.vital_rates import RECRUIT_RATES, Breeding
from ipmwidgets.kernel.traits import Age, Continuous
from ipmwidgets.support.wording import quoted

# Keyword arguments of `fit.model`: coefficients, covariates and settings of the mesh, by name.
Parameters = Mapping[str, Any]

# Quality is standard normal, so limits of 4 SDs hold all but 6 individuals in 100,000. Its bins
# are few, a fifth of an SD each, because they multiply the number of states.
_QUALITY_LIMIT = 4
_QUALITY_BINS = 40
# What patsy puts in a term's name that says nothing: C(, I(, Q(, [T., np. and the .0 of [2020.0].
_PATSY_NOTATION = re.compile(r"\b[CIQ]\(|\[T\.|\bnp\.|\.0(?=\])")


class FitInternals:
    """One fit's workings.

    Attributes
    ----------
    rates
        Each fitted regression, by the name of its rate.
    breeding, establishment
        How reproduction is tied to survival, and the recruits for each of the offspring counted.
    why_no_model
        None, or a message if the census has too few recruits for a whole model.
    data, remarks
        The rows that were fitted, and notes for the summary on how they differ from the census.
    variables
        The sizes, ages and covariates that the regressions were fitted to.
    coefficient_names
        For each rate, the names that its coefficients have as parameters, such as "growth_size".
    covariate_names
        For each covariate's column, its name as a parameter, such as "soil_pH" for "soil pH".
    estimates
        Each coefficient's estimate by that name, and last "establishment", if it is known.
    """

    def __init__(
        self,
        census: Census,
        rates: Mapping[str, FittedRate],
        breeding: Breeding,
        establishment: Establishment,
        why_no_model: str | None,
        remarks: list[str],
    ) -> None:
        self.rates = rates
        self.breeding = breeding
        self.establishment = establishment
        self.why_no_model = why_no_model
        self.remarks = remarks
        self.data = census.data
        self.variables = CensusVariables(rates, census.data, establishment.column)
        self._census = census
        self._level_values = LevelValues(census.data, self.variables)
        self._recruitment_differs: dict[str, bool] = {}  # by column, once it has been asked

        taken = {*MESH_PARAMETERS, "establishment"}
        self.coefficient_names: dict[str, list[str]] = {}
        self.estimates: dict[str, float] = {}
        for rate_name, rate in rates.items():
            names = [_claim_name(f"{rate_name} {term}", taken) for term in rate.terms]
            self.coefficient_names[rate_name] = names
            self.estimates.update(zip(names, rate.estimates.tolist(), strict=True))
        if establishment.value is not None:
            self.estimates["establishment"] = establishment.value
        self.covariate_names = {
            column: _claim_name(column, taken) for column in self.variables.covariates
        }

    def rate(self, name: str) -> FittedRate:
        """Return the rate that a user has named, or raise an error that lists the choices."""
        if name not in self.rates:
            raise ModelError(f'"{name}" was not fitted. The rates are {quoted(self.rates)}.')
        return self.rates[name]

    def require_whole_model(self) -> None:
        """Raise an error if the rates are not enough for a model."""
        if self.why_no_model:
            raise DataError(self.why_no_model)

    def warn(self, message: str) -> None:
        """Give a `DataWarning`, unless this is the fit of a bootstrap sample."""
        warn_unless_resampled(self._census, message)

    def pooled_recruitment(self, column: str) -> list[str]:
        """Return a message if one establishment serves groups that plainly differ in it."""
        if column not in self._recruitment_differs:
            is_pooled = not self.establishment.is_given and not self._has_own_establishment(column)
            self._recruitment_differs[column] = is_pooled and recruitment_differs(
                by_group(self.data, self.rates, self.breeding, column)
            )
        if not self._recruitment_differs[column]:
            return []
        problem = (
            f'Recruitment differs from one "{column}" to another far beyond chance, but they all '
            "have the same establishment, which hides that difference."
        )
        unplaced = int((is_recruit(self.data) & self.data[column].isna()).sum())
        if unplaced:
            return [
                f'{problem} But {unplaced:,} recruits have no "{column}", so first fill that in.'
            ]
        message = Message(
            f"{problem} To let each have its own, ",
            give("establishment", column),
            " to the fit.",
        )
        return [message]

    def _has_own_establishment(self, column: str) -> bool:
        """Say whether each level of a column has one establishment, and shares it with no other."""
        own_by = self.establishment.column
        if own_by is None or own_by == column:
            return own_by == column
        pairs = self.data[[own_by, column]].dropna().drop_duplicates()
        return pairs[own_by].is_unique and pairs[column].is_unique

    @cached_property
    def levels(self) -> dict[str, list[Hashable]]:
        """For each covariate that names a group or a category, its values in the census."""
        variables = self.variables
        columns = {"year", *variables.groups, *variables.categorical, self.establishment.column}
        return {
            name: levels_of(self.data, name) for name in variables.covariates if name in columns
        }

    # The parameters of the model

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """Every parameter, with its default. `size_trait` chooses any size limit that is None."""
        defaults: dict[str, Any] = dict(self.estimates)
        for column, value in self.variables.covariates.items():
            defaults[self.covariate_names[column]] = value
        needs = self._mesh_needs(self.variables.covariates)
        defaults |= dict.fromkeys(MESH_PARAMETERS)
        return defaults | {"n": needs.bin_count, "rule": "midpoint", "eviction": "clamp"}

    def with_defaults(self, given: Parameters) -> dict[str, Any]:
        """Check the parameters that a user has given, and return them with all the others.

        If a year or a site is named, its own covariates and establishment are the defaults.
        """
        unknown = [name for name in given if name not in self.defaults]
        if unknown:
            raise ModelError(
                f"The fitted model has no parameter {quoted(unknown)}. "
                f"It has {', '.join(self.defaults)}."
            )
        # For a column with a random intercept, such as the year, refuse a value that was not seen.
        for column in {*self.variables.groups, *self.variables.purely_random}:
            group = given.get(self.covariate_names[column])
            has_effect = any(
                group in rate.effects for rate in self.variables.groups.get(column, [])
            )
            if group is not None and group not in self.levels[column] and not has_effect:
                choices = quoted(self.levels[column])
                raise ModelError(f"No {column} is {group!r}. They are {choices}.")

        return self.defaults | self.own_values(given) | dict(given)

    def own_values(self, given: Parameters, **year: Hashable) -> dict[str, Any]:
        """Return the parameters that belong to the levels that are named, such as a year's rain.

        `year` names one more level, by its column, which need not be a parameter.
        """
        named = {}
        for column, levels in self.levels.items():
            if given.get(self.covariate_names[column]) in levels:
                named[column] = given[self.covariate_names[column]]
        named |= year

        # A category such as a treatment narrows a year down, but by itself it changes nothing else.
        own = {}
        if not {"year", *year, *self.variables.groups, self.establishment.column}.isdisjoint(named):
            for column, value in self._level_values.at(named).items():
                if value is None and self.covariate_names[column] not in given:
                    where = ", ".join(f"{name} {level}" for name, level in named.items())
                    self.warn(f'No "{column}" is recorded for {where}, so it has its usual value.')
                own[column] = self.variables.covariates[column] if value is None else value

        parameters = {self.covariate_names[column]: value for column, value in own.items()}
        level = (own | named).get(str(self.establishment.column))
        if level in self.establishment.by_level:
            parameters["establishment"] = self.establishment.by_level[level]
        return parameters

    def warn_of_named_groups(self, given: Parameters) -> None:
        """Warn if a year or a site is named, and part of its model is not its own."""
        for column, levels in self.levels.items():
            level = given.get(self.covariate_names[column])
            if level not in levels:
                continue
            if "establishment" not in given:
                for message in self.pooled_recruitment(column):
                    self.warn(message)
            has_recruits = self.with_defaults(given).get("establishment") != 0
            for name, rate in self.rates.items():
                is_missing = level not in rate.categories.get(column, [level])
                if is_missing and (has_recruits or name not in RECRUIT_RATES):
                    self.warn(
                        f"{name} has no data where {column} is {level}, so it is taken from "
                        f"{as_shown(rate.categories[column][0])}. A random intercept, "
                        f'"(1 | {column})", needs no such stand-in.'
                    )

    def known_to(self, rate: FittedRate, covariates: Covariates) -> Covariates:
        """Replace a category that the census has, but this rate's rows lack, by their commonest."""
        known = dict(covariates)
        for column, categories in rate.categories.items():
            if known[column] not in categories and known[column] in self.levels[column]:
                known[column] = categories[0]
        return known

    def covariates(self, parameters: Parameters) -> Covariates:
        """Pick the covariates out of a full set of parameters, under the names of their columns."""
        return {column: parameters[name] for column, name in self.covariate_names.items()}

    # The traits of the model, for a full set of parameters

    def _mesh_needs(self, covariates: Covariates) -> MeshNeeds:
        by_rate = {name: self.known_to(rate, covariates) for name, rate in self.rates.items()}
        return mesh_needs(self.rates, self.variables, by_rate)

    def size_trait(self, parameters: Parameters) -> Continuous:
        """Return the trait "size", having chosen any limit that is None.

        A limit that we choose lies beyond the data. So it comes with a floor or a ceiling at the
        edge of the data, past which the rates stay as they are and are not extrapolated.
        """
        # The edges of the data are those of `first_sizes`, the sizes at the start of an interval.
        mesh = {name: parameters[name] for name in MESH_PARAMETERS}
        if mesh["lower"] is None or mesh["upper"] is None:
            needs = self._mesh_needs(self.covariates(parameters))
            if mesh["lower"] is None:
                mesh["lower"] = needs.lower
                if mesh["floor"] is None:
                    mesh["floor"] = self.variables.first_sizes.smallest
            if mesh["upper"] is None:
                mesh["upper"] = needs.upper
                if mesh["ceiling"] is None:
                    mesh["ceiling"] = self.variables.first_sizes.largest
        return Continuous(**mesh, label=self._census.label)

    def traits(self, parameters: Parameters) -> dict[str, Continuous | Age]:
        """Return "size", with "age" and "quality" if the formulas call for them."""
        traits: dict[str, Continuous | Age] = {"size": self.size_trait(parameters)}
        if self.variables.ages:
            traits["age"] = Age(self.variables.ages.oldest_in_model, absorbing=True)
        if self.rates["survival"].formula.by_individual:
            traits["quality"] = Continuous(
                -_QUALITY_LIMIT,
                _QUALITY_LIMIT,
                n=_QUALITY_BINS,
                eviction="truncate",
                label="quality (SD)",
            )
        return traits


def _claim_name(text: str, taken: set[str]) -> str:
    """Make a Python name that is not yet `taken`, add it to that set, and return it.

    For example, "growth I(size ** 2)" gives "growth_size_2".
    """
    text = unicodedata.normalize("NFKC", text)  # as Python does to the names in a user's code
    text = _PATSY_NOTATION.sub(" ", text)
    # A character is allowed in a name if it can follow a letter there.
    text = "".join(letter if f"a{letter}".isidentifier() else " " for letter in text)
    name = "_".join(text.split())
    if not name.isidentifier():  # it is empty, or starts with a digit
        name = f"x{name}"
    while name in taken or keyword.iskeyword(name):
        name += "_"
    taken.add(name)
    return name
