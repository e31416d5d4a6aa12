"""One model's rows, as traits, stages and transitions.

PADRINO stores formulas for kernels on one mesh. Its sums and bin widths are held at that mesh's
values, so that the life cycle stays the same when the mesh is changed.
"""

import re
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival, Transition
from ipmwidgets.padrino.syntax import Node, definition, number
from ipmwidgets.padrino.tables import Row, Tables
from ipmwidgets.padrino.terms import (
    DENSITIES,
    NEXT,
    NOW,
    Evaluator,
    Term,
    expanded,
    reads_now,
    terms,
)
from ipmwidgets.padrino.variation import environment, parameter_sets

Part = tuple[Row, Term]


class Translation:
    """The trait is called "size" in every model, and the stage that has it "sized"."""

    def __init__(self, tables: Tables) -> None:
        self._tables, domains = tables, tables["ContinuousDomains"]
        bins = {
            re.sub("^n_", "", row["expression"]): row["n_bins"] for row in tables["StateVectors"]
        }
        if len(domains) != 1 or domains[0]["state_variable"] not in bins:
            raise ModelError("Only models with exactly one continuous trait can be read.")
        self.trait = domains[0]["state_variable"]
        lower, upper = (as_number(domains[0][side], f"{side} limit") for side in ("lower", "upper"))
        n = int(as_number(bins.pop(self.trait), "number of bins"))
        self.stored = Continuous(lower, upper, n, label=self.trait)
        self.stages = {"sized": ["size"], **{name: [] for name in bins}} if bins else None
        self._simple = [row["discrete"] for row in tables["StateVariables"]] == ["FALSE"]
        self.sets = parameter_sets(tables["ParSetIndices"])
        self.environment, self.samplers = environment(tables["EnvironmentalVariables"])
        rows = (row for row in tables["ParameterValues"] if row["parameter_value"])
        values = {r["parameter_name"]: as_number(r["parameter_value"], "parameter") for r in rows}
        self.values = values | self.environment
        self._parts: dict[str | None, dict[str, Part]] = {}

    def parts(self, parameter_set: str | None) -> dict[str, Part]:
        """Each transition's kernel and term, by name."""
        if parameter_set not in self._parts:
            levels, parts = self.sets.get(parameter_set or "", {}), {}
            for kernel in self._tables["IpmKernels"]:
                name = kernel["kernel_id"]
                try:
                    tree = definition(kernel["formula"])[1]
                    found = terms(expanded(tree, partial(self._look_up, name, levels)))
                except ModelError as error:
                    raise ModelError(f"In the kernel {name!r}: {error}") from None
                name = "_".join(part for part in name.split("_") if part not in levels)
                for i, term in enumerate(found, 1):
                    parts[name if len(found) == 1 else f"{name}.{i}"] = kernel, term
            self._parts[parameter_set] = parts
        return self._parts[parameter_set]

    def survives(self, kernel: Row) -> bool:
        """A guess, since the database does not say."""
        return kernel["kernel_id"].startswith(("P", "inBG")) or kernel["domain_start"] != self.trait

    def transitions(
        self, parameter_set: str | None, values: Mapping[str, float]
    ) -> dict[str, Transition]:
        evaluator = Evaluator(values, self.stored)
        return {
            k: self._transition(*part, evaluator) for k, part in self.parts(parameter_set).items()
        }

    def _transition(self, kernel: Row, term: Term, evaluator: Evaluator) -> Transition:
        source, target = (self._stage(kernel, end) for end in ("domain_start", "domain_end"))
        described: dict[str, Any] = {"source": source, "target": target}
        sized = target in (None, "sized")
        if term.density is not None and not sized:
            raise ModelError(
                f"The kernel {kernel['kernel_id']!r} gives a size to a stage with none."
            )

        def later(size: Any) -> Any:
            return evaluator.distribution(term.density, size)[0]

        def rate(size: Any) -> Any:
            whole = not sized or (term.density and term.density.kind in DENSITIES)
            area = 1 if whole else evaluator.distribution(term.density, size)[1]
            width = self.stored.width if sized and not self._simple else 1
            return evaluator.value(term.rate, size) * area / width

        has_size = source in (None, "sized")
        if sized:
            varies = has_size and term.density and reads_now(term.density)
            described["size"] = later if varies else later(None)
        return (Survival if self.survives(kernel) else Reproduction)(
            rate if has_size else rate(None), **described
        )

    def _stage(self, kernel: Row, end: str) -> str | None:
        if kernel[end] == self.trait:
            return "sized" if self.stages else None
        if kernel[end] not in (self.stages or ()):
            raise ModelError(
                f"The kernel {kernel['kernel_id']!r} names {kernel[end]!r}, which is none of the "
                "model's states."
            )
        return kernel[end]

    @cached_property
    def _rates(self) -> list[tuple[str, Node, list[str]]]:
        return [
            (*definition(row["formula"]), [each.strip() for each in row["kernel_id"].split(";")])
            for row in self._tables["VitalRateExpr"]
            if row["formula"]
        ]

    def _look_up(self, kernel: str, levels: Mapping[str, str], written: str) -> Node:
        def in_set(name: str) -> str:
            return "_".join(levels.get(part, part) for part in name.split("_"))

        width = number(1 if self._simple else self.stored.width)
        special = {f"{self.trait}_1": NOW, f"{self.trait}_2": NEXT, f"d_{self.trait}": width}
        if (name := in_set(written)) in special:
            return special[name]
        if written in levels:
            return number(as_number(name, f"index {written}"))
        named = [(tree, kernels) for own, tree, kernels in self._rates if in_set(own) == name]
        seen = [tree for tree, kernels in named if in_set(kernel) in map(in_set, kernels)]
        if not seen and name in self.values:
            return Node("parameter", value=name)
        if len(found := set(seen or (tree for tree, _ in named))) != 1:
            raise ModelError(f"`{name}` is {'defined in two ways' if found else 'not defined'}.")
        return found.pop()


def as_number(text: str, what: str) -> float:
    if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text):
        raise ModelError(f"Its {what} {text[:30]!r} is not a number.")
    return float(text)
