"""The parser of R expressions, on what it should read and on what it should not."""

import numpy as np
import pytest

import ipmwidgets as ipm
from ipmwidgets.padrino.evaluation import Evaluator, list_constants
from ipmwidgets.padrino.expressions import Node, number, substitute_names
from ipmwidgets.padrino.syntax import parse


def value(text):
    tree = substitute_names(parse(text), lambda name: Node("parameter", text=name))
    return Evaluator({"pi": 2.0, "a.b": 3.0}, ipm.Continuous(0, 1)).value(tree, None)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 512), ("8/4/2", 1), ("1 - 2 - 3", -4),
        ("2 * -3 + 1", -5), ("pi * a.b", 6), ("1 + 1 < 3", 1), ("(1 < 2) + (2 < 3)", 2),
        ("ifelse(1 > 2, 5, .5e1)", 5), ("pnorm(3, 3, 2)", 0.5), ("exp (log(2))", 2),
    ],
)  # fmt: skip
def test_the_rules_of_r(text, wanted):
    assert value(text) == pytest.approx(wanted)


def random_expression(rng, depth):
    """Text, with brackets only where they are needed; its value; and how tightly it binds."""
    if depth == 0:
        x = round(rng.uniform(1, 3), 2)
        return str(x), x, 3
    sign = rng.choice(list("+-*/"))
    binds = 1 if sign in "+-" else 2
    (a, x, left), (b, y, right) = (random_expression(rng, rng.integers(depth)) for _ in "ab")
    a, b = (a if left >= binds else f"({a})"), (b if right > binds else f"({b})")
    result = {"+": x + y, "-": x - y, "*": x * y, "/": x / y if y else np.nan}[sign]
    return f"{a}{' ' * rng.integers(2)}{sign}{b}", result, binds


@pytest.mark.parametrize("seed", range(20))
def test_random_expressions_have_their_values_and_damaged_ones_only_our_error(seed):
    rng, refused = np.random.default_rng(seed), 0
    junk = [*"()[],=^:'\"`$;_.e\n\0é٣", "exp(", "Norm(", "first_arg", "sum(", "c(", "1e999", "now("]
    for _ in range(50):
        text, wanted, _ = random_expression(rng, 5)
        assert np.isnan(wanted) or value(text) == pytest.approx(wanted)
        for at in rng.integers(len(text), size=rng.integers(1, 4)):
            text = text[:at] + rng.choice(junk) + text[at + rng.integers(2) :]
        try:
            Evaluator({}, ipm.Continuous(0, 1)).value(
                substitute_names(parse(text), lambda _: number(1)), None
            )
        except ipm.ModelError:
            refused += 1
    assert refused > 25


@pytest.mark.parametrize(
    "text",
    [
        "", "system('ls')", "__import__('os')", "a.b()()", "x <- ", "exp(1, 2)", "'text'",
        "(" * 500 + "1" + ")" * 500, "-" * 500 + "1", "1" + "+1" * 500, "1" * 3000,
    ],
    ids=lambda text: text[:12],
)  # fmt: skip
def test_what_is_refused(text):
    with pytest.raises(ipm.ModelError):
        value(text)


def test_definitions_cannot_loop_or_explode():
    with pytest.raises(ipm.ModelError, match="itself"):
        substitute_names(parse("a"), lambda name: parse("a + 1"))
    with pytest.raises(ipm.ModelError, match="too large"):
        substitute_names(
            parse("a"), lambda name: parse(f"{name}a + {name}a" if len(name) < 40 else "1")
        )
    for text in "1:1e9", "rep(1, 1e12)", "rep(rep(1, 500), 500)", "c(" + "1:99999," * 9 + "1)":
        with pytest.raises(ipm.ModelError, match="short list"):
            list_constants(parse(text))
    assert list_constants(parse("c(1:2, rep(0, 1 * 2), 'a')")) == [1, 2, 0, 0, "a"]
