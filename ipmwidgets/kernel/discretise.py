"""From a checked description to the factored kernel."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import Factor, contract, following, squeezed
from ipmwidgets.kernel.functions import Function, Values, place
from ipmwidgets.kernel.operator import Block, Draw, Kernel
from ipmwidgets.kernel.rules import Rule, resolve
from ipmwidgets.kernel.space import Space, Stage, check_name
from ipmwidgets.kernel.tables import mortality_fault, tabulate
from ipmwidgets.kernel.traits import Age, as_seen
from ipmwidgets.kernel.transitions import Transition
from ipmwidgets.wording import listed

Table = tuple[Factor, Draw, str | None]


class LifeCycle:
    """A checked description, which gives the kernel at any densities.

    `held` are densities fixed by `IPM.at`: functions still read them, but they no longer vary.
    """

    def __init__(
        self,
        space: Space,
        transitions: Mapping[str, Transition],
        densities: Mapping[str, Any],
        held: Mapping[str, float],
    ) -> None:
        if not isinstance(transitions, Mapping):
            raise ModelError('transitions must be a dict, such as {"growth": ipm.Survival(...)}.')
        if not isinstance(densities, Mapping):
            raise ModelError('densities must be a dict of weights, such as {"plants": 1}.')
        for name in densities:
            check_name(name, "density")
            if name in space.traits:
                raise ModelError(f"{name!r} is both a trait and a density. Rename one.")
        self.space, self.transitions = space, dict(transitions)
        self.densities, self.held = dict(densities), dict(held)
        self.rules = [resolve(k, v, space, [*densities, *held]) for k, v in transitions.items()]
        self.varying = [d for d in densities if any(d in rule.names for rule in self.rules)]
        self.weighers = {
            name: _weighers(given, f"The weight of density {name!r}", space)
            for name, given in densities.items()
        }
        self._fixed: dict[Function, Any] = {}

    def changed(self, space: Space | None = None, **parts: Any) -> "LifeCycle":
        """The same life cycle with some parts replaced."""
        own = {"transitions": self.transitions, "densities": self.densities, "held": self.held}
        return LifeCycle(space or self.space, **(own | parts))

    def holding(self, densities: Mapping[str, float]) -> "LifeCycle":
        """The linear life cycle at these densities. It shares what does not depend on them."""
        linear = self.changed(densities={}, held={**self.held, **densities})
        linear.rules = self.rules
        linear._fixed = dict(self._fixed)
        return linear

    @cached_property
    def weights(self) -> dict[str, np.ndarray]:
        """For each density, the weight W of every state."""
        return {name: self._by_state(by_stage) for name, by_stage in self.weighers.items()}

    def weigh(self, given: Any, what: str) -> np.ndarray:
        """Any other weight, given as that of a density is, for every state."""
        return self._by_state(_weighers(given, what, self.space))

    def _by_state(self, by_stage: dict[Stage, Function]) -> np.ndarray:
        weights = np.zeros(self.space.size)
        for stage, function in by_stage.items():
            stage.view(weights)[...] = function.rate(self._grids[stage])
        return weights

    def measure(self, state: np.ndarray) -> dict[str, float]:
        """The declared densities of a population."""
        return {name: float(weight @ state) for name, weight in self.weights.items()}

    def kernel(self, densities: Mapping[str, float] | None = None) -> Kernel:
        """Discretise every transition. What reads no density is computed only once."""
        known = {k: np.float64(v) for k, v in {**self.held, **(densities or {})}.items()}
        blocks = [self._block(rule, self._grids[rule.source] | known) for rule in self.rules]
        for stage in self.space.stages.values():
            leaving = [b for b in blocks if b.rule.survives and b.rule.source == stage]
            if len(leaving) > 1:
                total = np.sum([block.rates() for block in leaving], axis=0)
                check_survival(total, [b.rule.name for b in leaving], self._grids[stage] | known)
        return Kernel(self.space, blocks)

    def check_fixed_parts(self) -> list[str]:
        """Evaluate all that reads no density, so that faults show early. Return mesh faults."""
        _ = self.weights
        faults = []
        for rule in self.rules:
            values = self._grids[rule.source] | self.held
            if self._is_fixed(rule.rate):
                self._rate(rule, values)
            for trait, function in rule.drawn.items():
                if self._is_fixed(function):
                    faults.append(self._table(rule, trait, values)[2])
        return [fault for fault in faults if fault]

    def _is_fixed(self, function: Function) -> bool:
        return self.densities.keys().isdisjoint(function.names)

    @cached_property
    def _grids(self) -> dict[Stage, dict[str, Any]]:
        seen = {k: as_seen(v, self.space.points(k)) for k, v in self.space.traits.items()}
        for points in seen.values():
            points.flags.writeable = False
        return {s: {t: s.along(t, seen[t]) for t in s.traits} for s in self.space.stages.values()}

    def _block(self, rule: Rule, values: Values) -> Block:
        drawn = {trait: self._table(rule, trait, values) for trait in rule.drawn}
        tables = {trait: table for trait, (table, _, _) in drawn.items()}
        for trait, table in rule.moved.items():
            tables[trait] = Factor(table, (trait, following(trait))[-table.ndim :])
        draws = {trait: draw for trait, (_, draw, _) in drawn.items()}
        rate, faults = self._rate(rule, values), []
        for trait, (_, draw, fault) in drawn.items():
            if rule.survives and not fault:
                survival = contract([rate], rule.source.traits)
                fault = mortality_fault(rule.drawn[trait], draw, survival, values)
            faults.append(fault)
        return Block(rule, rate, tables, draws, tuple(filter(None, faults)))

    def _rate(self, rule: Rule, values: Values) -> Factor:
        if rule.rate in self._fixed:
            return self._fixed[rule.rate]
        rate = rule.rate.rate(values, most=1 if rule.survives else np.inf)
        for trait, table in rule.moved.items():
            age = self.space.traits[trait]
            if isinstance(age, Age) and table.ndim == 2 and not age.absorbing:
                rate = rate * (values[trait] < age.oldest)
        return self._keep(rule.rate, squeezed(rate, rule.source.traits))

    def _table(self, rule: Rule, name: str, values: Values) -> Table:
        function = rule.drawn[name]
        if function in self._fixed:
            return self._fixed[function]
        table, draw, fault = tabulate(
            function,
            self.space.continuous[name],
            values,
            values.get(name) if rule.survives else None,
        )
        if name in self.space.borders:
            tails = [draw.below * rule.survives, draw.above * rule.survives]
            table = np.concatenate([tails[0][None], table, tails[1][None]])
        factor = squeezed(table, (following(name), *rule.source.traits))
        # The trait's own two axes go last, where a matrix product wants them.
        axes = sorted(factor.axes, key=lambda axis: axis in (name, following(name)))
        arranged = factor.values.transpose([factor.axes.index(axis) for axis in axes])
        factor = Factor(np.ascontiguousarray(arranged), tuple(axes))
        return self._keep(function, (factor, draw, fault))

    def _keep(self, function: Function, result: Any) -> Any:
        if self._is_fixed(function):
            self._fixed[function] = result
        return result


def check_survival(total: np.ndarray, names: Sequence[str], values: Values) -> None:
    bad = np.asarray(total > 1 + 1e-9)
    if bad.any():
        raise ModelError(
            f"The survival rates {listed(names)} sum to {np.asarray(total)[bad][0]:.6g}"
            f"{place(bad, values)}. An individual takes at most one of them, so they must sum to "
            "1 or less."
        )


def _weighers(given: Any, what: str, space: Space) -> dict[Stage, Function]:
    """A density's weight in each stage. One function counts the stages that have its traits."""
    if isinstance(given, Mapping):
        stages = {space.stage(key, f"{what}: each key"): w for key, w in given.items()}
        return {stage: Function(w, what, stage.traits) for stage, w in stages.items()}
    function = Function(given, what, list(space.traits))
    if not space.having(*function.names):
        raise ModelError(f"{what} needs traits that no one stage has. Give a dict by stage.")
    return dict.fromkeys(space.having(*function.names), function)
