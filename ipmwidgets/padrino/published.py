"""A published model as a model function, which also says where it is from and what was guessed."""

import inspect
import keyword
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ipmwidgets.errors import MeshWarning, ModelError
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.model import IPM
from ipmwidgets.padrino.tables import Tables
from ipmwidgets.padrino.terms import nodes, reads_now
from ipmwidgets.padrino.translation import Translation, as_number
from ipmwidgets.studies.years import VaryingYears
from ipmwidgets.support.display import Report, Summary, number
from ipmwidgets.support.wording import listed

_MESH = "lower", "upper", "n", "rule", "eviction", "floor", "ceiling"
_REPAIRS = {"truncated_distributions": "truncate", "discrete_extrema": "clamp"}
_OF_REPAIRS = {
    "truncate": "Its distributions are truncated, recruits' too. We divide by their sum over the "
    "bins and Rpadrino by their area between the limits, which moves λ by less than 0.001.",
    "clamp": "We send each tail to its own limit. Rpadrino sends a loss to the limit that is "
    "nearer the present size, whichever tail was lost, so its λ can be very different.",
}
_OF_OPERATIONS = {
    "sum": "A sum in its formulas runs over the stored mesh, with no population, as in Rpadrino. "
    "So it is a constant, even if the paper meant it to depend on density.",
    "max": "As in R, max() in its formulas gives one number for all sizes, though the paper may "
    "have meant a least value at each size.",
    "ifelse": "An ifelse() in its formulas has one test for all sizes. R then keeps only the first "
    "size's answer and we keep them all, so Rpadrino can differ.",
}


class PublishedModel(Summary):
    """A model function. Its parameters are the database's, `parameter_set`, and the mesh's.

    Attributes
    ----------
    species, citation
        What it is a model of, and the paper to cite.
    """

    def __init__(self, name: str, tables: Tables) -> None:
        self.__name__, self._tables, self._about = name, tables, tables["Metadata"][0]
        self.species = self._about["species_accepted"].replace("_", " ")
        self.citation = self._about["apa_citation"]

    @property
    def parameter_sets(self) -> list[str]:
        """The years, sites or treatments that have parameters of their own."""
        return list(self._translation.sets)

    @property
    def published_growth_rates(self) -> dict[str | None, float]:
        """The paper's λ, where the database has it: by parameter set, or else under None."""
        rows = (row for row in self._tables["TestTargets"] if row["target_value"])
        return {
            row["target_name"][len("lambda_") :] or None: as_number(row["target_value"], "λ")
            for row in rows
            if row["target_name"].startswith("lambda")
        }

    @property
    def notes(self) -> list[str]:
        """What we had to guess, and what we do otherwise than the R package Rpadrino."""
        model = self._translation
        parts = model.parts(self._defaults.get("parameter_set"))
        survival = [name for name, (kernel, _) in parts.items() if model.survives(kernel)]
        notes = [
            "The database does not say which kernels are survival. We took "
            f"{listed(survival) or 'none'}"
            " to be, and the rest to be reproduction. λ does not depend on that guess, but R0 and "
            "lifetimes do. Nor does it say who breeds, so breeding is independent of survival."
        ]
        notes += filter(None, [_OF_REPAIRS.get(self._defaults["eviction"])])
        if self._defaults["rule"] == "cumulative":
            notes.append(
                "A distribution is too sharp for the stored mesh, so the rule is cumulative."
            )
        if model.samplers:
            notes.append("Its environment is random. The defaults are the mean; .years() draws it.")
        every = [node for _, term in parts.values() for t in term if t for node in nodes(t)]
        odd = {
            node.kind
            for node in every
            if node.kind == "sum" or (node.kind == "max" and reads_now(node))
        }
        odd |= {
            "ifelse" for node in every if node.kind == "ifelse" and not reads_now(node.parts[0])
        }
        notes += [note for kind, note in _OF_OPERATIONS.items() if kind in odd]
        arriving = (term for kernel, term in parts.values() if kernel["domain_end"] == model.trait)
        if any(term.density is None for term in arriving):
            notes.append("A kernel has no distribution, so it is flat between the stored limits.")
        return notes

    def __call__(self, **given: Any) -> IPM:
        if unknown := [name for name in given if name not in self._defaults]:
            raise ModelError(
                f"{self.__name__} has no parameter {listed(unknown)}. It has "
                f"{listed(self._defaults)}."
            )
        return self._built(self._defaults | given)

    def years(self, **given: Any) -> VaryingYears:
        """Return years that each take a parameter set at random, and draw any random environment.

        The sets may be sites or treatments and not years: the paper says which. `given` holds any
        parameters fixed.
        """
        sets = [given.pop("parameter_set")] if "parameter_set" in given else self.parameter_sets
        samplers, names = self._translation.samplers, self._keywords
        if not samplers:
            if not sets:
                raise ModelError(f"{self.__name__} has no parameter sets or random environment.")
            return VaryingYears({name: self(**given, parameter_set=name) for name in sets})

        def draw(rng: np.random.Generator) -> dict[str, Any]:
            drawn = {names[k]: v for sampler in samplers for k, v in sampler(rng).items()}
            chosen = {"parameter_set": sets[rng.integers(len(sets))]} if sets else {}
            return drawn | chosen | given

        return VaryingYears(self, draw=draw)

    @property
    def __signature__(self) -> inspect.Signature:
        kind, defaults = inspect.Parameter.KEYWORD_ONLY, self._defaults.items()
        return inspect.Signature([inspect.Parameter(k, kind, default=v) for k, v in defaults])

    @cached_property
    def _translation(self) -> Translation:
        try:
            return Translation(self._tables)
        except ModelError as error:
            raise ModelError(f"{self.__name__} cannot be read. {error}") from None

    @cached_property
    def _keywords(self) -> dict[str, str]:
        """Each parameter's name in Python."""
        names: dict[str, str] = {}
        for name in self._translation.values:
            ours = re.sub(r"\W|^(?=\d)|^$", "_", name, flags=re.ASCII)
            while keyword.iskeyword(ours) or ours in (
                *_MESH,
                "parameter_set",
                "self",
                *names.values(),
            ):
                ours += "_"
            names[name] = ours
        return names

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        model = self._translation
        defaults: dict[str, Any] = {self._keywords[k]: v for k, v in model.values.items()}
        if model.sets:
            defaults["parameter_set"] = self.parameter_sets[0]
        defaults |= {name: getattr(model.stored, name) for name in _MESH}
        defaults["eviction"] = _REPAIRS.get(self._about.get("evict_type", ""), "ignore")
        if defaults["eviction"] == "clamp":
            try:
                with warnings.catch_warnings(action="ignore", category=MeshWarning):
                    self._built(defaults)
            except ModelError as error:
                defaults["rule"] = "cumulative" if "too sharp" in str(error) else "midpoint"
        return defaults

    def _built(self, settings: dict[str, Any]) -> IPM:
        model, chosen = self._translation, settings.get("parameter_set")
        if model.sets and (chosen := str(chosen)) not in model.sets:
            raise ModelError(f"parameter_set must be one of {listed(model.sets)}, not {chosen!r}.")
        values = {name: settings[ours] for name, ours in self._keywords.items()}
        if bad := [self._keywords[name] for name, value in values.items() if not is_number(value)]:
            raise ModelError(f"{listed(bad)} must be a number.")
        size = replace(model.stored, **{name: settings[name] for name in _MESH})
        try:
            return IPM({"size": size}, model.transitions(chosen, values), stages=model.stages)
        except ModelError as error:
            raise ModelError(f"{self.__name__} cannot be built. {error}") from None

    def _state(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_translation"}

    def _summary(self) -> Report:
        rows, notes = {"species": self.species, "source": self.citation}, []
        try:
            rows["size is"] = self._translation.trait
            if sets := self.parameter_sets:
                rows["parameter sets"] = ", ".join(sets)
            published = self.published_growth_rates
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", MeshWarning)
                rate = self().growth_rate
            which = f" of {sets[0]}" if sets else ""
            rows[f"λ{which}"] = number(rate)
            with suppress(KeyError):
                rows[f"published λ{which}"] = f"{published[sets[0] if sets else None]:g}"
            if sets and None in published:
                rows["published λ, set not named"] = f"{published[None]:g}"
            notes = [*(str(each.message) for each in caught), *self.notes]
        except ModelError as error:
            notes.append(str(error))
        return Report(f"Published model {self.__name__}", rows, notes)
