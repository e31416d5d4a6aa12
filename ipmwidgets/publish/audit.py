"""Running a page's hidden assertions so that every one that fails is found, with its new value.

A chapter ends with a hidden cell that asserts the numbers in its prose. The build adds another
after each worked solution, which asserts the exercise's stated answers. Python would stop at the
first that fails, but a teacher who has changed a coefficient needs the whole list.

This code runs in the same process as the page's own, and needs neither Jupyter nor Sphinx.
"""

import ast
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

_MOST_CHARACTERS = 120


class Finding(NamedTuple):
    """An assertion that failed.

    `line` counts from 1 within the cell, and `code` is the assertion. `now` says what its values
    are now. `numbers` has the numbers that it expected, as they are written in it.
    """

    line: int
    code: str
    now: str
    numbers: list[str]


def audit(source: str, variables: dict[str, Any]) -> list[Finding]:
    """Run a cell of assertions among a page's variables, and return all those that fail."""
    tree = _GoOnAfterFailure(source).visit(ast.parse(source))
    auditor = _Auditor()
    variables["_auditor"] = auditor
    for statement in ast.fix_missing_locations(tree).body:
        try:
            exec(compile(ast.Module([statement], []), "<assertions>", "exec"), variables)
        except Exception as error:  # the later statements may still have something to say
            code = source.splitlines()[statement.lineno - 1].strip()
            auditor.add(statement.lineno, code, f"{type(error).__name__}: {error}", [])
    return auditor.findings


class _Auditor:
    """Judges each assertion, as the rewritten cell comes to it."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []

    def judge(self, line: int, code: str, message: str, scope: dict[str, Any]) -> None:
        test = ast.parse(code, mode="eval").body
        try:
            if eval(f"({code})", scope):
                return
            now = str(eval(message, scope)) if message else _values_in(test, scope)
        except Exception as error:
            now = f"{type(error).__name__}: {error}"
        self.add(line, code, now, _expected_numbers(test, code))

    def add(self, line: int, code: str, now: str, numbers: list[str]) -> None:
        if not any((line, code) == (each.line, each.code) for each in self.findings):  # in a loop
            self.findings.append(Finding(line, code, now, numbers))


class _GoOnAfterFailure(ast.NodeTransformer):
    """Replaces `assert a and b` by a call to `_Auditor.judge` for each of a and b."""

    def __init__(self, source: str) -> None:
        self._source = source

    def visit_Assert(self, node: ast.Assert) -> list[ast.stmt]:
        tests = [node.test]
        if isinstance(node.test, ast.BoolOp) and isinstance(node.test.op, ast.And):
            tests = node.test.values
        message = ast.unparse(node.msg) if node.msg else ""
        calls = []
        for test in tests:
            code = " ".join((ast.get_source_segment(self._source, test) or "").split())
            call = f"_auditor.judge({test.lineno}, {code!r}, {message!r}, globals() | locals())"
            calls.append(ast.copy_location(ast.parse(call).body[0], node))
        return calls


def _operands(test: ast.expr) -> list[ast.expr]:
    """Return the sides of a comparison, or the arguments of a call such as `np.isclose`."""
    if isinstance(test, ast.Compare):
        return [test.left, *test.comparators]
    if isinstance(test, ast.Call) and test.args:
        return test.args
    return [test]


def _is_written_out(node: ast.expr) -> bool:
    try:
        ast.literal_eval(node)
    except ValueError:
        return False
    return True


def _computed_parts(test: ast.expr) -> Iterator[ast.expr]:
    """Yield what an assertion computes. Of `abs(x - 1.3) < 0.1`, that is x."""
    for operand in _operands(test):
        if isinstance(operand, ast.Call) and ast.unparse(operand.func) == "abs":
            [difference] = operand.args
            if isinstance(difference, ast.BinOp) and isinstance(difference.op, ast.Sub):
                sides = [difference.left, difference.right]
                yield from (side for side in sides if not _is_written_out(side))
                continue
        if not _is_written_out(operand):
            yield operand


def _values_in(test: ast.expr, scope: dict[str, Any]) -> str:
    values = [_shown(eval(ast.unparse(part), scope)) for part in _computed_parts(test)]
    return "It is now " + " against ".join(values) + "."


def _shown(value: object) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_shown, value)) + "]"
    text = " ".join(str(value).split())
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def _expected_numbers(test: ast.expr, code: str) -> list[str]:
    """Return the numbers that an assertion holds true: 1.06, in `round(x, 2) == 1.06`."""
    operands = _operands(test)
    if isinstance(test, ast.Call):
        operands = operands[:2]  # any later argument is a tolerance
    numbers = []
    for operand in filter(_is_written_out, operands):
        for node in ast.walk(operand):
            if isinstance(node, ast.Constant) and not isinstance(node.value, bool):
                numbers.append((ast.get_source_segment(code, node) or "").strip("\"'"))
    return numbers
