"""A parser for the small part of the language R in which PADRINO's formulas are written.

The formulas come from other people's files, so they are never run as code. They are parsed into
trees (see expressions.py), and only a fixed set of operations is ever applied to those trees.

In this grammar, { } means "any number of times", [ ] means "optional" and | means "or":

    definition = NAME "=" expression
    expression = operand { OPERATOR operand }
    operand    = ("-" | "+") operand
               | "(" expression ")"
               | NUMBER
               | TEXT
               | NAME
               | NAME "[" NUMBER "]"
               | NAME "(" argument { "," argument } ")"
    argument   = expression | "first_arg" "=" ("TRUE" | "FALSE")

A NAME starts with a letter, and may hold digits, underscores and dots. TEXT is in single or double
quotes. PADRINO's option first_arg marks a distribution whose first argument says what it is a
distribution of, such as the growth increment.

The operators have R's precedence. From the loosest to the tightest, they are:

    <  >  <=  >=  ==  !=
    +  -
    *  /
    :                       a range of numbers, as in 2004:2012
    -  +                    as a sign, so -2^2 is −4
    ^                       which alone groups from the right, so 2^3^2 is 2^9

The method is recursive descent, with precedence climbing for the operators.
"""

import re
from typing import NamedTuple

from ipmwidgets.errors import ModelError
from ipmwidgets.padrino.expressions import (
    ELEMENTWISE,
    RESERVED_KINDS,
    Node,
    check_depth,
    number,
    operation,
)

# Every formula in PADRINO is within this length. The limit lets a damaged file be refused quickly.
_MAX_CHARACTERS = 2000
# An error quotes this many characters of a formula, and this many from where reading stopped.
_QUOTED_OF_FORMULA = 80
_QUOTED_OF_REST = 20

_TOKEN = re.compile(
    r"""
    \s*
    (?: (?P<number> (?: [0-9]+ \.? [0-9]* | \. [0-9]+ ) (?: [eE] [-+]? [0-9]+ )? )
      | (?P<name>   [A-Za-z] [\w.]* )
      | (?P<text>   '[^']*' | "[^"]*" )
      | (?P<symbol> [<>=!]= | [-+*/^<>=:(),\[\]] )
    )
    """,
    re.ASCII | re.VERBOSE,
)
_DEFINED_NAME = re.compile(r"\s*[A-Za-z][\w.]*\s*", re.ASCII)

# An operator with a higher precedence binds more tightly.
_PRECEDENCE = {
    **dict.fromkeys(["<", ">", "<=", ">=", "==", "!="], 1),
    **dict.fromkeys(["+", "-"], 2),
    **dict.fromkeys(["*", "/"], 3),
    ":": 4,
    "^": 6,
}
_SIGN_PRECEDENCE = 5
_BELOW_ALL_OPERATORS = 0


class Definition(NamedTuple):
    """The two sides of ``name = expression``."""

    name: str
    expression: Node


def parse(text: str) -> Node:
    """Return the tree of an expression, or raise a ModelError that says where reading stopped."""
    if len(text) > _MAX_CHARACTERS:
        raise ModelError(f"An expression is longer than {_MAX_CHARACTERS:,} characters.")
    return _Parser(text).read_all()


def parse_definition(text: str) -> Definition:
    """Parse ``name = expression``, which is the form of every kernel and every vital rate."""
    name, _, expression = text.partition("=")
    if not _DEFINED_NAME.fullmatch(name):
        raise ModelError(
            f"Cannot read {text[:_QUOTED_OF_FORMULA]!r}: it must start with a name and `=`."
        )
    return Definition(name.strip(), parse(expression))


class _Token(NamedTuple):
    """The smallest piece of a formula, such as 0.5, exp or <=."""

    kind: str  # "number", "name", "text" or "end"; or for a symbol, the symbol itself
    text: str
    start: int  # its position in the formula, counting any spaces before it
    end: int


class _Parser:
    """Reads one formula from left to right. `_token` is always the first token not yet used.

    Each rule of the grammar is a method that uses up its tokens and returns their tree. `depth`
    counts how far those methods have recursed, so that endless brackets get a plain error.
    """

    def __init__(self, formula: str) -> None:
        self._formula = formula.rstrip()
        self._token = self._token_at(position=0)

    # The grammar

    def read_all(self) -> Node:
        tree = self._expression(_BELOW_ALL_OPERATORS, depth=0)
        self._expect("end")
        return tree

    def _expression(self, tighter_than: int, depth: int) -> Node:
        """Read operands for as long as the operators between them bind more tightly than given.

        In 1 - 2 * 3 - 4, the right side of the first minus is read with `tighter_than` set to the
        precedence of minus. So it takes in 2 * 3, and stops at the second minus.
        """
        check_depth(depth)  # raises a ModelError if the formula is nested too deeply
        tree = self._operand(depth + 1)
        while _PRECEDENCE.get(self._token.kind, _BELOW_ALL_OPERATORS) > tighter_than:
            operator = self._advance().kind
            precedence = _PRECEDENCE[operator]
            if operator == "^":
                precedence -= 1  # so that the right side takes in any further power
            right_side = self._expression(precedence, depth + 1)
            tree = operation(operator, tree, right_side)
        return tree

    def _operand(self, depth: int) -> Node:
        token = self._token
        if self._accept("-") or self._accept("+"):
            # -a is stored as 0 - a, so that a sign needs no operation of its own.
            return operation(token.kind, number(0), self._expression(_SIGN_PRECEDENCE, depth))
        if self._accept("("):
            tree = self._expression(_BELOW_ALL_OPERATORS, depth)
            self._expect(")")
            return tree
        if self._accept("number"):
            return number(float(token.text))
        if self._accept("text"):
            return Node("text", text=token.text[1:-1])  # without its quotes

        name = self._expect("name").text
        if self._accept("["):
            # The entries of a vector are separate parameters, so b[2] is the name b_2.
            index = self._expect("number").text
            self._expect("]")
            return Node("name", text=f"{name}_{index}")
        if self._accept("("):
            return self._call(name, depth)
        return Node("name", text=name)

    def _call(self, function: str, depth: int) -> Node:
        """Read the arguments of a function, from just after its opening bracket."""
        arguments = []
        first_arg = False
        while True:
            if self._token.text == "first_arg":
                first_arg = self._first_arg_option()
            else:
                arguments.append(self._expression(_BELOW_ALL_OPERATORS, depth))
            if not self._accept(","):
                break
        self._expect(")")

        # A call's node takes the function's name as its kind, and some kinds, such as "number",
        # already mean something else.
        if function in RESERVED_KINDS:
            raise ModelError(f"The function `{function}` is not supported.")
        # ELEMENTWISE has the functions such as exp and ifelse. Other calls are checked when used.
        if function in ELEMENTWISE and len(arguments) not in ELEMENTWISE[function].argument_counts:
            raise ModelError(f"`{function}` cannot take {len(arguments)} arguments.")
        return operation(function, *arguments, first_arg=first_arg)

    def _first_arg_option(self) -> bool:
        """Read ``first_arg = TRUE`` or ``first_arg = FALSE``, the only named argument allowed."""
        self._advance()
        self._expect("=")
        if self._token.text not in ("TRUE", "FALSE"):
            raise self._error_at(self._token.start)
        return self._advance().text == "TRUE"

    # The tokens

    def _advance(self) -> _Token:
        """Use up the present token, and return it."""
        used = self._token
        self._token = self._token_at(used.end)
        return used

    def _accept(self, kind: str) -> bool:
        """Use up the present token if it is of this kind, and return whether it was."""
        if self._token.kind != kind:
            return False
        self._advance()
        return True

    def _expect(self, kind: str) -> _Token:
        """Use up and return the present token, which must be of this kind."""
        if self._token.kind != kind:
            raise self._error_at(self._token.start)
        return self._advance()

    def _token_at(self, position: int) -> _Token:
        if position == len(self._formula):
            return _Token(kind="end", text="", start=position, end=position)
        match = _TOKEN.match(self._formula, position)
        if match is None:
            raise self._error_at(position)
        group = str(match.lastgroup)  # the name of the alternative in _TOKEN that matched
        text = match[group]
        kind = text if group == "symbol" else group
        return _Token(kind, text, position, match.end())

    def _error_at(self, position: int) -> ModelError:
        formula = self._formula.strip()[:_QUOTED_OF_FORMULA]
        rest = self._formula[position:].strip()[:_QUOTED_OF_REST]
        where = f"at {rest!r}" if rest else "because it ends too soon"
        return ModelError(f"Cannot read the expression {formula!r} {where}.")
