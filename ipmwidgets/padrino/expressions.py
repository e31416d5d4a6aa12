"""The tree that stands for one of PADRINO's formulas, and the ways to walk over it.

For example, ``a + b * size_1`` is a node "+" with two parts: the name a, and a node "*" whose parts
are the names b and size_1. syntax.py makes such trees from text, and evaluation.py computes them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr  # the standard normal distribution function

from ipmwidgets.errors import ModelError
from ipmwidgets.support.hints import Numbers

# Formulas come from other people's files, so their size is limited. Every model in PADRINO is
# within these limits. Trees are walked by recursion, so a very deep one would exhaust the stack.
MAX_DEPTH = 60
# While names are being replaced, each replacement is a level of recursion too.
_MAX_SUBSTITUTION_DEPTH = 150
# Definitions such as a = b + b and b = c + c double the size of a tree with each line.
_MAX_NODES = 5000


class Node(NamedTuple):
    """An expression. Its `kind` says what it is, and so which other fields matter.

    The parser makes these kinds:

    "number"           The constant `value`.
    "text"             The quoted string `text`.
    "name"             The name `text`, not yet looked up.
    "+", "exp", ...    Any operator or function of R, applied to `parts`.

    Looking up the names replaces them with other expressions, and finally with these:

    "parameter"        The model's parameter that is called `text`.
    "now", "next"      The present size x, and the next size y.

    terms.py adds one more:

    "cut"              A probability density that is set to 0 outside two sizes. The parts are the
                       density, the lower size and the upper size.
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: float = 0.0
    text: str = ""
    # Whether a call has PADRINO's option ``first_arg = TRUE``. With it, a distribution's first
    # argument says what it is a distribution of, such as the growth increment.
    first_arg: bool = False
    depth: int = 0  # the number of levels below this node


# A function with one of these names could not be told from the kind of node, so it is refused.
RESERVED_KINDS = ("number", "text", "name", "parameter", "now", "next", "cut")
SIZE_NOW = Node("now")
SIZE_NEXT = Node("next")


def number(value: float) -> Node:
    """Return the node for a constant."""
    return Node("number", value=float(value))


def operation(kind: str, *parts: Node, first_arg: bool = False) -> Node:
    """Return the node that applies an operator or a function to some parts."""
    depth = 1 + max((part.depth for part in parts), default=0)
    check_depth(depth)
    return Node(kind, parts, first_arg=first_arg, depth=depth)


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ModelError(f"An expression is nested more than {MAX_DEPTH} deep.")


# The operations that work on arrays one entry at a time


class Elementwise(NamedTuple):
    """The NumPy equivalent of an operation of R, and how many arguments it may be given."""

    function: Callable[..., Numbers]
    argument_counts: tuple[int, ...]


def _ifelse(test: Numbers, if_true: Numbers, if_false: Numbers) -> Numbers:
    # As in R, any number but 0 counts as true, and a test that is NaN has no answer.
    answer = np.where(test != 0, if_true, if_false)
    return np.where(np.isnan(test), np.nan, answer)


def _comparison(compare: np.ufunc) -> Elementwise:
    """Return a comparison that has no answer for NaN, as in R. NumPy's would be True or False."""

    def compared(left: Numbers, right: Numbers) -> Numbers:
        return np.where(np.isnan(left) | np.isnan(right), np.nan, compare(left, right))

    return Elementwise(compared, argument_counts=(2,))


def _pnorm(point: Numbers, mean: Numbers = 0.0, sd: Numbers = 1.0) -> Numbers:
    """Compute R's pnorm, the probability that a normal variable is at most `point`."""
    return ndtr((point - mean) / sd)


ELEMENTWISE = {
    "+": Elementwise(np.add, argument_counts=(2,)),
    "-": Elementwise(np.subtract, argument_counts=(2,)),
    "*": Elementwise(np.multiply, argument_counts=(2,)),
    "/": Elementwise(np.divide, argument_counts=(2,)),
    "^": Elementwise(np.power, argument_counts=(2,)),
    "<": _comparison(np.less),
    ">": _comparison(np.greater),
    "<=": _comparison(np.less_equal),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "exp": Elementwise(np.exp, argument_counts=(1,)),
    "log": Elementwise(np.log, argument_counts=(1,)),
    "sqrt": Elementwise(np.sqrt, argument_counts=(1,)),
    "abs": Elementwise(np.abs, argument_counts=(1,)),
    "sign": Elementwise(np.sign, argument_counts=(1,)),
    "ifelse": Elementwise(_ifelse, argument_counts=(3,)),
    "pnorm": Elementwise(_pnorm, argument_counts=(1, 2, 3)),
}


# Walking over a tree


def all_nodes(tree: Node) -> Iterator[Node]:
    """Yield a node and every node below it."""
    yield tree
    for part in tree.parts:
        yield from all_nodes(part)


def reads_present_size(tree: Node) -> bool:
    return SIZE_NOW in all_nodes(tree)


def substitute_names(tree: Node, look_up: Callable[[str], Node]) -> Node:
    """Return the tree with every name replaced by the expression that `look_up` gives for it.

    The names in those expressions are replaced in turn, until none is left.
    """
    nodes_visited = 0

    def substitute(node: Node, enclosing_names: tuple[str, ...], depth: int) -> Node:
        """`enclosing_names` are the names inside whose definitions this node lies."""
        nonlocal nodes_visited
        nodes_visited += 1
        if nodes_visited > _MAX_NODES or depth > _MAX_SUBSTITUTION_DEPTH:
            raise ModelError("A kernel's formula is too large, once its vital rates are put in.")

        if node.kind == "name":
            name = node.text
            if name in enclosing_names:
                raise ModelError(f"`{name}` is defined in terms of itself.")
            return substitute(look_up(name), (*enclosing_names, name), depth + 1)
        if not node.parts:
            return node
        parts = [substitute(part, enclosing_names, depth + 1) for part in node.parts]
        return operation(node.kind, *parts, first_arg=node.first_arg)

    return substitute(tree, enclosing_names=(), depth=0)
