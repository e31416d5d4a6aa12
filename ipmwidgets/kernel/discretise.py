"""From a checked description to the factored kernel."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.factors import Factor, following, squeezed
from ipmwidgets.kernel.functions import Function, Values, place
from ipmwidgets.kernel.operator import Block, Draw, Kernel
from ipmwidgets.kernel.rules import Rule, resolve
from ipmwidgets.kernel.space import Space, Stage, check_name
from ipmwidgets.kernel.tables import mortality_fault, tabulate
from ipmwidgets.kernel.traits import Age
from ipmwidgets.kernel.transitions import Transition
from ipmwidgets.kernel.watch import FLEETING, Watch, is_ours
from ipmwidgets.support.hints import Weight
from ipmwidgets.support.wording import listed

_TRIAL_DENSITIES = 0.7, 130.0, 47_000.0
Table = tuple[Factor, Draw, str | None]


class LifeCycle:
    """A checked description, which gives the kernel at any densities.

    `held` are densities fixed by `IPM.at`: functions still read them, but they no longer vary.
    """

    def __init__(
        self,
        space: Space,
        transitions: Mapping[str, Transition],
        densities: Mapping[str, Weight],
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
        self._watches: list[Watch] = []
        self._grids = space.grids

    def changed(self, space: Space | None = None, **parts: Any) -> "LifeCycle":
        """The same life cycle with some parts replaced."""
        self.verify()
        own: dict[str, Any] = {
            "transitions": self.transitions,
            "densities": self.densities,
            "held": self.held,
        }
        return LifeCycle(space or self.space, **(own | parts))

    def holding(self, densities: Mapping[str, float]) -> "LifeCycle":
        """The linear life cycle at these densities. It shares what does not depend on them."""
        self.verify()
        linear = copy.copy(self)
        linear.densities, linear.varying, linear.weighers, linear.weights = {}, [], {}, {}
        linear.held, linear._fixed = {**self.held, **densities}, dict(self._fixed)
        return linear

    def watch(self) -> None:
        """Check the user's functions, and keep their answers for `verify`."""
        if FLEETING.get() or self._watches:
            return
        functions = [(f, stage) for each in self.weighers.values() for stage, f in each.items()]
        for rule in self.rules:
            functions += [
                (f, rule.source) for f in (rule.rate, rule.chance, *rule.drawn.values()) if f
            ]
        for function, stage in functions:
            if callable(function.given) and not is_ours(function.given):
                levels = (0.0,) if self._is_fixed(function) else _TRIAL_DENSITIES
                known = [dict.fromkeys(self.densities, np.float64(level)) for level in levels]
                trials = [self._grids[stage] | self.held | each for each in known]
                self._watches.append(Watch(function, trials))

    def verify(self) -> None:
        """Call this before evaluating the user's functions again, once the model has been built."""
        for watch in self._watches:
            watch.verify()

    @cached_property
    def weights(self) -> dict[str, np.ndarray]:
        """For each density, the weight W of every state."""
        return {name: self._by_state(by_stage) for name, by_stage in self.weighers.items()}

    def weigh(self, given: Weight, what: str) -> np.ndarray:
        """Any other weight, given as that of a density is, for every state."""
        by_stage = _weighers(given, what, self.space)
        for stage, function in by_stage.items():
            Watch(function, [self._grids[stage]])
        return self._by_state(by_stage)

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
        faults = []
        for rule in self.rules:
            values = self._grids[rule.source] | self.held
            if self._is_fixed(rule.rate):
                self._rate(rule, values)
            for trait, function in rule.drawn.items():
                if self._is_fixed(function):
                    _, draw, fault = self._table(rule, trait, values)
                    faults.append(fault)
                    if self._is_fixed(rule.rate):
                        _require_possible(rule, function, draw, self._rate(rule, values), values)
                    elif draw.impossible.all():
                        function.refuse_impossible(draw.impossible, values)
        return [fault for fault in faults if fault]

    def _is_fixed(self, function: Function) -> bool:
        return self.densities.keys().isdisjoint(function.names)

    def _block(self, rule: Rule, values: Values) -> Block:
        drawn = {trait: self._table(rule, trait, values) for trait in rule.drawn}
        tables = {trait: table for trait, (table, _, _) in drawn.items()}
        for trait, table in rule.moved.items():
            tables[trait] = Factor(table, (trait, following(trait))[-table.ndim :])
        draws = {trait: draw for trait, (_, draw, _) in drawn.items()}
        rate, faults = self._rate(rule, values), []
        for trait, (_, draw, fault) in drawn.items():
            _require_possible(rule, rule.drawn[trait], draw, rate, values)
            if rule.survives and not fault:
                survival = np.reshape(rate.values, _spread(rate, rule.source))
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
        own = (name, following(name))
        order = sorted(range(len(factor.axes)), key=lambda at: factor.axes[at] in own)
        arranged = np.ascontiguousarray(factor.values.transpose(order))
        factor = Factor(arranged, tuple(factor.axes[at] for at in order))
        return self._keep(function, (factor, draw, fault))

    def _keep(self, function: Function, result: Any) -> Any:
        if self._is_fixed(function):
            self._fixed[function] = result
        return result


def _spread(rate: Factor, stage: Stage) -> list[int]:
    """The shape in which a rate broadcasts over its stage."""
    return [
        n if trait in rate.axes else 1 for trait, n in zip(stage.traits, stage.shape, strict=True)
    ]


def _require_possible(
    rule: Rule, function: Function, draw: Draw, rate: Factor, values: Values
) -> None:
    """A distribution need make no sense where nobody draws from it."""
    if draw.impossible.any():
        used = np.reshape(rate.values, _spread(rate, rule.source)) > 0
        alike = tuple(axis for axis, n in enumerate(draw.impossible.shape) if n == 1)
        function.refuse_impossible(draw.impossible & used.any(alike, keepdims=True), values)


def check_survival(total: np.ndarray, names: Sequence[str], values: Values) -> None:
    bad = np.asarray(total > 1 + 1e-9)
    if bad.any():
        raise ModelError(
            f"The survival rates {listed(names)} sum to {np.asarray(total)[bad][0]:.6g}"
            f"{place(bad, values)}. An individual takes at most one of them, so they must sum to "
            "1 or less."
        )


def _weighers(given: Weight, what: str, space: Space) -> dict[Stage, Function]:
    """A density's weight in each stage. One function counts the stages that have its traits."""
    if isinstance(given, Mapping):
        stages = {space.stage(key, f"{what}: each key"): w for key, w in given.items()}
        return {stage: Function(w, what, stage.traits) for stage, w in stages.items()}
    function = Function(given, what, list(space.traits))
    if not space.having(*function.names):
        raise ModelError(f"{what} needs traits that no one stage has. Give a dict by stage.")
    return dict.fromkeys(space.having(*function.names), function)
