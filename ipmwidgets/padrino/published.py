"""A published model as a model function: call it with any parameters to change, and get an IPM.

Nothing is parsed until a model is first used. So the whole database opens quickly, and a model that
cannot be read does not affect the others.

A `Translation` (translation.py) is the model's parsed formulas, which give its transitions.
A parameter set is a year, site or treatment that has coefficients of its own. "Stored" means as
given in the database, before the user changes any argument.
"""

import inspect
import keyword
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ipmwidgets.errors import MeshWarning, ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.kernel.tables import TooSharpError
from ipmwidgets.model import IPM, internals
from ipmwidgets.padrino.notes import write_notes
from ipmwidgets.padrino.tables import Tables, as_number
from ipmwidgets.padrino.translation import Translation
from ipmwidgets.studies.years import VaryingYears
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.wording import listed

# The keyword arguments of a call, by name. Each has a type of its own: a parameter is a number, a
# rule is text, a floor may be None, and so on.
Arguments = dict[str, Any]

# The arguments that every model takes besides its parameters. They are fields of `Continuous`.
_MESH_ARGUMENTS = ("lower", "upper", "n", "rule", "eviction", "floor", "ceiling")
# Our name for each of PADRINO's corrections for eviction, the loss of individuals past the limits
# of size. "truncate" rescales a distribution, and "clamp" puts each tail in the bin at its limit.
_EVICTION_NAMES = {"truncated_distributions": "truncate", "discrete_extrema": "clamp"}


class PublishedModel(Summary):
    """One model from PADRINO. Call it, with any arguments that you want to change, to get an `IPM`.

    Its keyword arguments are the model's parameters, `parameter_set` if it has any sets, and the
    mesh's `lower`, `upper`, `n`, `rule`, `eviction`, `floor` and `ceiling` (see `Continuous`). In a
    parameter's name a dot becomes an underscore. The trait is always called "size".

    Attributes
    ----------
    species
        The species that it is a model of.
    citation
        The paper to cite if you use it.

    Examples
    --------
    >>> thistle = ipm.read_padrino(ipm.data_file("padrino-example"))["thistle"]
    >>> thistle.species
    'Cirsium canescens'
    >>> print(round(thistle().growth_rate, 4))
    1.3097
    >>> print(round(thistle(establishment=0.03).growth_rate, 4))
    1.0648
    """

    def __init__(self, name: str, tables: Tables) -> None:
        self.__name__ = name  # other parts of the library treat this object as a function
        self._tables = tables
        self._metadata = tables["Metadata"][0]  # the row on its species and paper
        self.species = self._metadata["species_accepted"].replace("_", " ")
        self.citation = self._metadata["apa_citation"]

    @property
    def parameter_sets(self) -> list[str]:
        """The years, sites or treatments with parameters of their own. The first is the default."""
        return list(self._translation.parameter_sets)

    @property
    def published_growth_rates(self) -> dict[str | None, float]:
        """The paper's λ, where the database has it: by parameter set, or else under None."""
        growth_rates: dict[str | None, float] = {}
        for row in self._tables["TestTargets"]:
            target = row["target_name"]  # such as "lambda", or "lambda_2004" for one set
            if target.startswith("lambda") and row["target_value"]:
                set_name = target[len("lambda_") :]
                growth_rates[set_name or None] = as_number(row["target_value"], description="λ")
        return growth_rates

    @property
    def notes(self) -> list[str]:
        """What we had to guess, where we differ from Rpadrino, and any lifespan past belief."""
        notes = write_notes(
            self._translation,
            parameter_set=self._defaults.get("parameter_set"),
            default_eviction=self._defaults["eviction"],
            default_rule=self._defaults["rule"],
        )
        return notes + self._notes_on_lifespan()

    def _notes_on_lifespan(self) -> list[str]:
        """Return a note if lives are endless, or too long to believe, with the stored values."""
        try:
            with warnings.catch_warnings(action="ignore", category=MeshWarning):
                model = self()
        except ModelError:  # the user gets this error on building the model
            return []
        try:
            return internals(model).lifetime.notes()
        except ModelError as error:
            return [str(error)]

    def __call__(self, **given: object) -> IPM:
        """Build the model, with the database's value for every argument that is not given."""
        unknown = [name for name in given if name not in self._defaults]
        if unknown:
            raise ModelError(
                f"{self.__name__} has no parameter {listed(unknown)}. It has "
                f"{listed(self._defaults)}."
            )
        return self._build(self._defaults | given)

    def years(self, **given: object) -> VaryingYears:
        r"""Return years that each take a parameter set at random, and draw any random environment.

        The sets may be sites or treatments and not years: the paper says which. A model that has
        neither sets nor a random environment raises a `ModelError`.

        Parameters
        ----------
        **given
            Arguments of the model to hold fixed in every year, which may include `parameter_set`.

        Returns
        -------
        VaryingYears
            Independent years, in which every parameter set is equally likely.

        Examples
        --------
        The example models do not vary, so we copy their tables and invent a random establishment.

        >>> import shutil
        >>> folder = shutil.copytree(ipm.data_file("padrino-example"), "my-tables")
        >>> with open("my-tables/EnvironmentalVariables.txt", "a") as table:
        ...     print("thistle\testablishment\tNULL\tUnif(0.03, 0.1)\tSubstituted", file=table)
        >>> years = ipm.read_padrino(folder)["thistle"].years()
        >>> print(round(years.stochastic_growth_rate(300, rng=0).value, 1))
        1.3
        """
        set_names: list[object] = list(self.parameter_sets)
        if "parameter_set" in given:
            set_names = [given.pop("parameter_set")]
        # Each sampler draws one year's values of some environmental variables, by PADRINO's names.
        samplers = self._translation.samplers
        python_names = self._python_names

        if not samplers:
            if not set_names:
                raise ModelError(f"{self.__name__} has no parameter sets or random environment.")
            return VaryingYears({name: self(**given, parameter_set=name) for name in set_names})

        def draw_year(rng: np.random.Generator) -> Arguments:
            arguments: Arguments = {}
            for sampler in samplers:
                for name, value in sampler(rng).items():
                    arguments[python_names[name]] = value
            if set_names:
                arguments["parameter_set"] = set_names[rng.integers(len(set_names))]
            return arguments | given

        return VaryingYears(self, draw=draw_year)

    # The arguments

    @property
    def __signature__(self) -> inspect.Signature:
        """The arguments and their defaults, which sliders and sweeps read by `inspect`."""
        parameters = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in self._defaults.items()
        ]
        return inspect.Signature(parameters)

    @cached_property
    def _python_names(self) -> dict[str, str]:
        """The keyword argument for each parameter, by PADRINO's name for it."""
        return _choose_python_names(self._translation.stored_values)

    @cached_property
    def _defaults(self) -> Arguments:
        """Every argument that the model takes, with its default."""
        translation = self._translation
        defaults: Arguments = {}
        for name, value in translation.stored_values.items():
            defaults[self._python_names[name]] = value
        if self.parameter_sets:
            defaults["parameter_set"] = self.parameter_sets[0]
        for name in _MESH_ARGUMENTS:
            defaults[name] = getattr(translation.stored_mesh, name)

        defaults["eviction"] = _EVICTION_NAMES.get(self._metadata.get("evict_type", ""), "ignore")
        if defaults["eviction"] == "clamp" and self._is_too_sharp_for_midpoints(defaults):
            # This rule takes the probability between each bin's edges, so it misses nothing.
            defaults["rule"] = "cumulative"
        return defaults

    def _is_too_sharp_for_midpoints(self, arguments: Arguments) -> bool:
        """Build the model on trial, to see whether a distribution slips between the mesh points.

        PADRINO always uses the midpoint rule, but our clamp cannot correct a distribution that the
        midpoints miss altogether. Any other fault is reported when the user builds the model.
        """
        try:
            with warnings.catch_warnings(action="ignore", category=MeshWarning):
                self._build(arguments)
        except ModelError as error:
            return isinstance(error, TooSharpError)
        return False

    # Building

    @cached_property
    def _translation(self) -> Translation:
        try:
            return Translation(self._tables)
        except ModelError as error:
            raise ModelError(f"{self.__name__} cannot be read. {error}") from None

    def _build(self, arguments: Arguments) -> IPM:
        """Build the model from a value for every one of its arguments."""
        translation = self._translation

        parameter_set = None
        if translation.parameter_sets:
            parameter_set = str(arguments["parameter_set"])  # a year may be given as a number
            if parameter_set not in translation.parameter_sets:
                raise ModelError(
                    f"parameter_set must be one of {listed(translation.parameter_sets)}, not "
                    f"{parameter_set!r}."
                )

        python_names = self._python_names
        not_numbers = [name for name in python_names.values() if not is_number(arguments[name])]
        if not_numbers:
            raise ModelError(f"{listed(not_numbers)} must be a number.")
        values = {name: arguments[python_name] for name, python_name in python_names.items()}

        mesh_arguments = {name: arguments[name] for name in _MESH_ARGUMENTS}
        size = replace(translation.stored_mesh, **mesh_arguments)
        try:
            transitions = translation.transitions(parameter_set, values)
            return IPM({"size": size}, transitions, stages=translation.stages)
        except ModelError as error:
            # The class is kept, so that a TooSharpError can still be told from other errors.
            error_class = type(error)
            raise error_class(f"{self.__name__} cannot be built. {error}") from None

    # Pickling and printing. The base class `Summary` calls these two methods.

    def _state(self) -> dict[str, object]:
        """Leave the translation out of a pickle, since it can be made again from the tables."""
        return {name: value for name, value in vars(self).items() if name != "_translation"}

    def _summary(self) -> Report:
        """Set our λ beside the paper's. If the model fails, show what is known and the reason."""
        rows = {"species": self.species, "source": self.citation}
        try:
            rows["size is"] = self._translation.trait_name
            if self.parameter_sets:
                rows["parameter sets"] = ", ".join(self.parameter_sets)
            published = self.published_growth_rates
            # A warning about the mesh is shown as a note of the summary.
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", MeshWarning)
                growth_rate = self().growth_rate
            rows |= _growth_rate_rows(growth_rate, published, self._defaults.get("parameter_set"))
            notes = [str(warning.message) for warning in caught] + self.notes
        except ModelError as error:
            notes = [str(error)]
        return Report(f"Published model {self.__name__}", rows, notes)


def _growth_rate_rows(
    growth_rate: float, published: dict[str | None, float], default_set: str | None
) -> dict[str, str]:
    """Return a summary's rows for our λ and the paper's, in the default parameter set if any."""
    label = "λ" if default_set is None else f"λ of {default_set}"
    rows = {label: number(growth_rate)}  # `number` rounds it and writes it as text
    if default_set in published:
        rows[f"published {label}"] = f"{published[default_set]:g}"
    if default_set is not None and None in published:
        rows["published λ, set not named"] = f"{published[None]:g}"
    return rows


def _choose_python_names(padrino_names: Iterable[str]) -> dict[str, str]:
    """Give each parameter a distinct name that can be a keyword argument.

    For example, "g.slope" becomes g_slope, "lambda" becomes lambda_, and "n" becomes n_ because the
    mesh has an argument n.
    """
    taken = {*_MESH_ARGUMENTS, "parameter_set", "self"}
    python_names = {}
    for padrino_name in padrino_names:
        name = re.sub(r"\W", "_", padrino_name, flags=re.ASCII)
        if not name.isidentifier():  # it is empty, or starts with a digit
            name = "_" + name
        while keyword.iskeyword(name) or name in taken:
            name += "_"
        taken.add(name)
        python_names[padrino_name] = name
    return python_names
