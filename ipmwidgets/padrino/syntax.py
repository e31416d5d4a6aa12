"""R expressions from a stranger, parsed into a closed set of operations. None is run as Python."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ipmwidgets.errors import ModelError

MOST_CHARACTERS, MOST_DEPTH = 2000, 60
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[A-Za-z][\w.]*)"""
    r"""|(?P<text>'[^']*'|"[^"]*")|(?P<sign>[<>=!]=|[-+*/^<>=:(),\[\]]))""",
    re.ASCII,
)
# How tightly each operator binds, as in R. A sign binds less than a power, and more than the rest.
_BINDING = dict.fromkeys(("<", ">", "<=", ">=", "==", "!="), 1)
_BINDING |= {"+": 2, "-": 2, "*": 3, "/": 3, ":": 4, "^": 6}
_SIGN = 5

# What works on numbers one by one, with the counts of arguments that it takes.
ARITHMETIC: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    "+": (np.add, (2,)),
    "-": (np.subtract, (2,)),
    "*": (np.multiply, (2,)),
    "/": (np.divide, (2,)),
    "^": (np.power, (2,)),
    "<": (np.less, (2,)),
    ">": (np.greater, (2,)),
    "<=": (np.less_equal, (2,)),
    ">=": (np.greater_equal, (2,)),
    "==": (np.equal, (2,)),
    "!=": (np.not_equal, (2,)),
    "exp": (np.exp, (1,)),
    "log": (np.log, (1,)),
    "sqrt": (np.sqrt, (1,)),
    "abs": (np.abs, (1,)),
    "sign": (np.sign, (1,)),
    "ifelse": (lambda test, yes, no: np.where(test != 0, yes, no), (3,)),
    "pnorm": (lambda x, mean=0.0, sd=1.0: ndtr((x - mean) / sd), (1, 2, 3)),
}


class Node(NamedTuple):
    """A "number", "name" or "text" with its `value`; or else an operation on `parts`."""

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None
    depth: int = 0


def operation(kind: str, *parts: Node, value: Any = None) -> Node:
    depth = 1 + max((part.depth for part in parts), default=0)
    if depth > MOST_DEPTH:
        raise ModelError(f"An expression is nested more than {MOST_DEPTH} deep.")
    return Node(kind, parts, value, depth)


def number(value: float) -> Node:
    return Node("number", value=float(value))


def parse(text: str) -> Node:
    if len(text) > MOST_CHARACTERS:
        raise ModelError(f"An expression is longer than {MOST_CHARACTERS:,} characters.")
    parser = _Parser(text)
    tree = parser.expression(0, 0)
    parser.expect("end")
    return tree


def definition(text: str) -> tuple[str, Node]:
    """The two sides of ``name = expression``."""
    name, _, expression = text.partition("=")
    if not re.fullmatch(r"\s*[A-Za-z][\w.]*\s*", name, re.ASCII):
        raise ModelError(f"Cannot read {text[:80]!r}: it must start with a name and `=`.")
    return name.strip(), parse(expression)


def listing(tree: Node, most: int = 250_000) -> list[Any]:
    """The constants that R's ``1:5``, ``c(...)`` and ``rep(...)`` spell out."""
    if tree.kind in ("number", "text"):
        return [tree.value]
    parts: list[list[Any]] = []
    for part in tree.parts:
        parts.append(listing(part, most - sum(map(len, parts))))
    single = [part[0] for part in parts if len(part) == 1 and isinstance(part[0], float)]
    pair = len(single) == len(parts) == 2
    if tree.kind in ("c", "sig_mat") and sum(map(len, parts)) <= most:
        return [value for part in parts for value in part]
    if pair and tree.kind in ("+", "-", "*"):
        return [
            {"+": sum(single), "-": single[0] - single[1], "*": single[0] * single[1]}[tree.kind]
        ]
    if pair and tree.kind == "rep" and 0 <= single[1] <= most:
        return parts[0] * int(single[1])
    if pair and tree.kind == ":" and 0 <= single[1] - single[0] < most:
        return [single[0] + i for i in range(int(single[1] - single[0]) + 1)]
    raise ModelError(f"`{tree.value or tree.kind}` here is no short list of constants.")


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._at = text.rstrip(), 0
        self._advance()

    def _advance(self) -> None:
        self._start, found = self._at, _TOKEN.match(self._text, self._at)
        if self._at == len(self._text):
            self._kind, self._word = "end", ""
        elif found is None:
            raise self._error()
        else:
            self._word, self._at = found[found.lastgroup or 0], found.end()
            self._kind = self._word if found.lastgroup == "sign" else str(found.lastgroup)

    def _error(self) -> ModelError:
        rest = self._text[self._start :].strip()
        where = f"at {rest[:20]!r}" if rest else "because it ends too soon"
        return ModelError(f"Cannot read the expression {self._text.strip()[:80]!r} {where}.")

    def _take(self, kind: str) -> bool:
        if found := self._kind == kind:
            self._advance()
        return found

    def expect(self, kind: str) -> None:
        if not self._take(kind):
            raise self._error()

    def expression(self, binding: int, depth: int) -> Node:
        if depth > MOST_DEPTH:
            raise ModelError(f"An expression is nested more than {MOST_DEPTH} deep.")
        tree = self._operand(depth + 1)
        while _BINDING.get(sign := self._kind, 0) > binding:
            self._advance()
            tree = operation(sign, tree, self.expression(_BINDING[sign] - (sign == "^"), depth + 1))
        return tree

    def _operand(self, depth: int) -> Node:
        kind, word = self._kind, self._word
        if self._take("-") or self._take("+"):
            return operation(kind, number(0), self.expression(_SIGN, depth))
        if self._take("("):
            tree = self.expression(0, depth)
            self.expect(")")
            return tree
        if self._take("number"):
            return number(float(word))
        if self._take("text"):
            return Node("text", value=word[1:-1])
        self.expect("name")
        if self._take("["):
            position = self._word
            self.expect("number")
            self.expect("]")
            return Node("name", value=f"{word}_{position}")
        return self._call(word, depth) if self._take("(") else Node("name", value=word)

    def _call(self, name: str, depth: int) -> Node:
        """The only named argument is ``first_arg = TRUE``, which becomes the node's value."""
        parts, first_arg = [], None
        while True:
            if self._word == "first_arg":
                self._advance()
                self.expect("=")
                if self._word not in ("TRUE", "FALSE"):
                    raise self._error()
                first_arg = self._word == "TRUE" or None
                self._advance()
            else:
                parts.append(self.expression(0, depth))
            if not self._take(","):
                break
        self.expect(")")
        if name in ("number", "name", "text", "now", "next", "parameter", "cut"):
            raise ModelError(f"The function `{name}` is not supported.")
        if name in ARITHMETIC and len(parts) not in ARITHMETIC[name][1]:
            raise ModelError(f"`{name}` cannot take {len(parts)} arguments.")
        return operation(name, *parts, value=first_arg)
