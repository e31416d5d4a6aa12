"""Splitting a kernel's formula into terms, each a rate times a distribution.

PADRINO gives a kernel as one formula K(y, x), in the present size x and the next size y. This
library builds a model from transitions, each of which is a rate and a distribution of the next
size. So the formula has to be rearranged as

    K(y, x) = Σ rate(x) · density(y | x),

with a transition for each term. For example, ``f * (p * Norm(a, b) + (1 - p) * Unif(c, d))`` has
two terms, whose rates are f·p and f·(1 − p). The work is algebra on trees, and computes no numbers.

A tree is a parsed formula, made of the `Node`s of expressions.py. A node's `kind` is its operation,
and its `parts` are the arguments. In this file "density" always means a probability density of the
next size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import SciPyDistribution, quick_normal
from ipmwidgets.padrino.expressions import SIZE_NEXT, SIZE_NOW, Node, number, operation
from ipmwidgets.support.hints import Numbers

# Every term becomes a transition that is computed separately, so a limit bounds a kernel's cost.
_MAX_TERMS = 16
_ZERO = number(0)


class Term(NamedTuple):
    """A rate times a density. The density is None if the term is the same at every next size.

    A density is a call of one of the `FAMILIES`, or a list of numbers ``c(...)`` with one for each
    pair of bins, or a "cut": another density with one tail set to 0.
    """

    rate: Node
    density: Node | None


# The families of distribution that PADRINO names


class Family(NamedTuple):
    """`build(shift, *parameters)` gives the distribution of shift + a draw from the family."""

    build: Callable[..., SciPyDistribution]
    n_parameters: int


def _normal(shift: Numbers, mean: Numbers, sd: Numbers) -> SciPyDistribution:
    # Adding 0 · sd gives the mean an entry for each size, when only the SD depends on size.
    return quick_normal(shift + mean + 0 * sd, sd)


def _lognormal(shift: Numbers, mean_of_log: Numbers, sd_of_log: Numbers) -> SciPyDistribution:
    return stats.lognorm(sd_of_log, loc=shift, scale=np.exp(mean_of_log))


def _exponential(shift: Numbers, rate: Numbers) -> SciPyDistribution:
    return stats.expon(loc=shift, scale=1 / rate)


def _uniform(shift: Numbers, low: Numbers, high: Numbers) -> SciPyDistribution:
    return stats.uniform(loc=shift + low, scale=high - low)


FAMILIES = {
    "Norm": Family(_normal, n_parameters=2),
    "Lognorm": Family(_lognormal, n_parameters=2),
    "Expo": Family(_exponential, n_parameters=1),
    "Unif": Family(_uniform, n_parameters=2),
}


def checked_parameters(density: Node) -> tuple[Node, ...]:
    """Check a call of one of the `FAMILIES`, and return the expressions for its parameters.

    ``Norm(mean, sd)`` is a density of the next size y. With ``first_arg = TRUE``, an extra first
    argument says what it is a density of, and that must be the growth increment y − x.
    """
    parameters = density.parts[1:] if density.first_arg else density.parts
    has_right_count = len(parameters) == FAMILIES[density.kind].n_parameters
    if not has_right_count or any(map(_reads_next_size, parameters)):
        raise ModelError(
            f"`{density.kind}` has the wrong arguments for a density of the next size."
        )
    if density.first_arg and density.parts[0] != operation("-", SIZE_NEXT, SIZE_NOW):
        raise ModelError("With first_arg, a density must be of the next size less the present one.")
    return parameters


# Multiplying out


def split_into_terms(tree: Node) -> list[Term]:
    """Multiply out an expression into its terms. The constant 0 has no terms.

    The names in the expression must already have been replaced by their definitions.
    """
    if tree == _ZERO:
        return []
    if not _reads_next_size(tree):
        return [Term(rate=tree, density=None)]
    if _is_density(tree):
        if tree.kind in FAMILIES:
            checked_parameters(tree)  # called only to raise an error if the arguments are wrong
        return [Term(rate=number(1), density=tree)]

    # Each of these rules gives no terms if the expression is not of a form that it can split.
    terms = []
    if tree.kind == "+":
        for part in tree.parts:
            terms += split_into_terms(part)
    elif tree.kind in ("*", "/"):
        terms = _split_product(tree)
    elif tree.kind == "ifelse":
        test, if_true, if_false = tree.parts
        if _reads_next_size(test):
            terms = _split_cut(test, if_true, if_false)
        else:
            terms = _split_choice(test, if_true, if_false)

    if not 0 < len(terms) <= _MAX_TERMS:
        raise ModelError(
            "It is not a rate times a distribution of the next size, or a sum of such."
        )
    return terms


def _split_product(tree: Node) -> list[Term]:
    """Split a product or a quotient, by moving the factor that does not read y into each rate."""
    left, right = tree.parts
    terms = []
    if not _reads_next_size(right):
        for term in split_into_terms(left):
            terms.append(Term(operation(tree.kind, term.rate, right), term.density))
    elif tree.kind == "*" and not _reads_next_size(left):
        for term in split_into_terms(right):
            terms.append(Term(operation("*", left, term.rate), term.density))
    return terms


def _split_choice(test: Node, if_true: Node, if_false: Node) -> list[Term]:
    """Split an ifelse whose test does not read y.

    Both branches give their terms, and a term's rate is 0 wherever the other branch applies.
    """
    terms = []
    for term in split_into_terms(if_true):
        terms.append(Term(operation("ifelse", test, term.rate, _ZERO), term.density))
    for term in split_into_terms(if_false):
        terms.append(Term(operation("ifelse", test, _ZERO, term.rate), term.density))
    return terms


def _split_cut(test: Node, if_true: Node, if_false: Node) -> list[Term]:
    """Split ``ifelse(y < 30, 0, ...)`` or ``ifelse(y > 70, 0, ...)``, which cuts off one tail."""
    if test.kind not in ("<", ">") or if_true != _ZERO:
        return []
    compared, threshold = test.parts
    if compared != SIZE_NEXT or threshold.kind != "number":
        return []

    kept_from = threshold if test.kind == "<" else number(-np.inf)
    kept_to = threshold if test.kind == ">" else number(np.inf)
    terms = []
    for term in split_into_terms(if_false):
        if term.density is None:
            return []
        terms.append(Term(term.rate, operation("cut", term.density, kept_from, kept_to)))
    return terms


def _is_density(tree: Node) -> bool:
    """Return whether a tree is a named distribution, or a list of numbers ``c(...)``."""
    return tree.kind in FAMILIES or tree.kind == "c"


def _reads_next_size(tree: Node) -> bool:
    """Return whether an expression depends on y. A density does, though y is not written in it."""
    if tree.kind == "next" or _is_density(tree):
        return True
    if tree.kind == "is.na":
        # R's is.na tests for a missing value. A density is missing where its parameters are
        # impossible, and that depends on x alone.
        return False
    return any(map(_reads_next_size, tree.parts))
