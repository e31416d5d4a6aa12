"""One kernel's formula, as a sum of terms that are each a rate times a distribution."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Distribution, as_distribution, quick_normal
from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.padrino.syntax import ARITHMETIC, Node, listing, number, operation
from ipmwidgets.support.hints import Numbers

# Each density of the next size, from the size that it is added to and its parameters.
DENSITIES: dict[str, tuple[Callable[..., Any], int]] = {
    "Norm": (lambda now, mean, sd: quick_normal(now + mean + 0 * sd, sd), 2),
    "Lognorm": (lambda now, mean, sd: stats.lognorm(sd, now, np.exp(mean)), 2),
    "Expo": (lambda now, rate: stats.expon(now, 1 / rate), 1),
    "Unif": (lambda now, low, high: stats.uniform(now + low, high - low), 2),
}
NOW, NEXT = Node("now"), Node("next")
_MOST_NODES, _MOST_TERMS = 5000, 16


class Term(NamedTuple):
    rate: Node
    density: Node | None


def expanded(tree: Node, look_up: Callable[[str], Node]) -> Node:
    """The tree with every name replaced by what it stands for, down to the parameters."""
    count = 0

    def expand(node: Node, path: tuple[str, ...], depth: int) -> Node:
        nonlocal count
        if (count := count + 1) > _MOST_NODES or depth > 150:
            raise ModelError("A kernel's formula is too large, once its vital rates are put in.")
        if node.kind == "name":
            if node.value in path:
                raise ModelError(f"`{node.value}` is defined in terms of itself.")
            return expand(look_up(node.value), (*path, node.value), depth + 1)
        if not node.parts:
            return node
        parts = (expand(part, path, depth + 1) for part in node.parts)
        return operation(node.kind, *parts, value=node.value)

    return expand(tree, (), 0)


def nodes(tree: Node) -> Iterator[Node]:
    yield tree
    for part in tree.parts:
        yield from nodes(part)


def reads_now(tree: Node) -> bool:
    return NOW in nodes(tree)


def terms(tree: Node) -> list[Term]:
    """Multiply out an expression. A term with no density does not depend on the next size."""
    kind, parts, found = tree.kind, tree.parts, []
    if not _reads_next(tree):
        return [] if tree == number(0) else [Term(tree, None)]
    if kind == "c" or kind in DENSITIES:
        _check_density(tree)
        return [Term(number(1), tree)]
    reading = [_reads_next(part) for part in parts]
    if kind == "+":
        found = [term for part in parts for term in terms(part)]
    elif reading == [True, False] and kind in ("*", "/"):
        found = [Term(operation(kind, t.rate, parts[1]), t.density) for t in terms(parts[0])]
    elif reading == [False, True] and kind == "*":
        found = [Term(operation(kind, parts[0], t.rate), t.density) for t in terms(parts[1])]
    elif kind == "ifelse" and not reading[0]:
        test, zero = parts[0], number(0)
        found = [Term(operation(kind, test, t.rate, zero), t.density) for t in terms(parts[1])]
        found += [Term(operation(kind, test, zero, t.rate), t.density) for t in terms(parts[2])]
    elif kind == "ifelse" and _is_cut(parts[0]) and parts[1] == number(0):
        cut, rest = (parts[0].kind, parts[0].parts[1].value), terms(parts[2])
        found = [Term(t.rate, operation("cut", t.density, value=cut)) for t in rest if t.density]
        found *= len(found) == len(rest)
    if not 0 < len(found) <= _MOST_TERMS:
        raise ModelError(
            "It is not a rate times a distribution of the next size, or a sum of such."
        )
    return found


def _is_cut(test: Node) -> bool:
    return test.kind in ("<", ">") and test.parts[0] == NEXT and test.parts[1].kind == "number"


def _reads_next(tree: Node) -> bool:
    if tree.kind in ("next", "c", *DENSITIES):
        return True
    return tree.kind != "is.na" and any(map(_reads_next, tree.parts))


def _check_density(tree: Node) -> None:
    if tree.kind == "c":
        return
    point, parts = tree.parts[: bool(tree.value)], tree.parts[bool(tree.value) :]
    if len(parts) != DENSITIES[tree.kind][1] or any(map(_reads_next, parts)):
        raise ModelError(f"`{tree.kind}` has the wrong arguments for a density of the next size.")
    if point and point[0] != operation("-", NEXT, NOW):
        raise ModelError("With first_arg, a density must be of the next size less the present one.")


class Evaluator(NamedTuple):
    """`stored` is the database's own mesh, over which R's `sum` and `max` run."""

    parameters: Mapping[str, float]
    stored: Continuous

    def value(self, tree: Node, now: Any) -> Any:
        kind, parts = tree.kind, tree.parts
        if kind in ("number", "parameter"):
            return np.float64(tree.value if kind == "number" else self.parameters[tree.value])
        if kind == "now" and now is not None:
            return now
        with np.errstate(all="ignore"):
            if kind in ARITHMETIC:
                return 1.0 * ARITHMETIC[kind][0](*(self.value(part, now) for part in parts))
            if kind == "is.na" and len(parts) == 1:
                return 1.0 * np.isnan(self._any_value(parts[0], now))
            if kind in ("sum", "max") and parts:
                values = np.concatenate(
                    [np.ravel(self.value(p, self.stored.points)) for p in parts]
                )
                grid = self.stored.n if parts == (NOW,) else 1
                return values.max() if kind == "max" else grid * values.sum()
        if kind == "now":
            raise ModelError("It reads the present size of a stage that has none.")
        raise ModelError(f"The function `{kind}` is not supported here.")

    def distribution(self, density: Node | None, now: Any) -> tuple[Any, Any]:
        """The distribution, and the area by which the formula's own differs from it."""
        trait = self.stored
        if density is None:
            return stats.uniform(trait.lower, trait.upper - trait.lower), trait.upper - trait.lower
        if density.kind == "cut":
            whole, area = self.distribution(density.parts[0], now)
            side, at = density.value
            part, share = _between(whole, *((at, np.inf) if side == "<" else (-np.inf, at)))
            return part, area * share
        if density.kind == "c":
            return self._histogram(listing(density))
        _check_density(density)
        parameters = (self.value(part, now) for part in density.parts[bool(density.value) :])
        shift = self.value(NOW, now) if density.value else 0.0
        with np.errstate(all="ignore"):
            return DENSITIES[density.kind][0](shift, *parameters), 1.0

    def _histogram(self, values: list[Any]) -> tuple[Any, float]:
        """A list with a number for each pair of bins, in which the present size changes fastest."""
        n = self.stored.n
        whole = len(values) == n * n and all(isinstance(value, float) for value in values)
        grid = np.reshape(values, (n, n)) if whole else np.zeros((1, 1))
        if not (
            np.isfinite(grid).all()
            and grid.max() > 0 <= grid.min()
            and (grid[:, 0] == grid.T).all()
        ):
            raise ModelError("A list of numbers in it is no distribution of the next size.")
        histogram = stats.rv_histogram((grid[:, 0], self.stored.edges), density=True)
        return histogram(), grid[:, 0].sum() * self.stored.width

    def _any_value(self, tree: Node, now: Any) -> Any:
        if tree.kind not in DENSITIES:
            return self.value(tree, now)
        distribution = as_distribution(self.distribution(tree, now)[0])
        return distribution.cdf(0.0) if distribution else np.nan


def _between(given: Any, low: float, high: float) -> tuple[Distribution, np.ndarray]:
    """What lies between two sizes, as a distribution of its own, and its share of the whole."""
    whole = as_distribution(given)
    assert whole is not None
    below, share = whole.cdf(low), whole.cdf(high) - whole.cdf(low)
    inverse = np.divide(1, share, out=np.full(np.shape(share), np.nan), where=share > 0)

    def cdf(y: Numbers) -> np.ndarray:
        return (whole.cdf(np.clip(y, low, high)) - below) * inverse

    def ppf(p: Numbers) -> np.ndarray:
        return whole.ppf(below + p * share)

    def quantiles() -> np.ndarray:
        return np.array([ppf(p) for p in np.arange(0.5, 200) / 200])

    return Distribution(
        lambda y: whole.pdf(y) * ((low <= y) & (y <= high)) * inverse,
        cdf,
        lambda y: 1 - cdf(y),
        ppf,
        support=lambda: (ppf(0), ppf(1)),
        mean=lambda: quantiles().mean(axis=0),
        variance=lambda: quantiles().var(axis=0),
    ), share
