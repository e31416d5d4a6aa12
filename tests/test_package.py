"""What an editor sees: the names, their types and the examples in their docstrings."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from functools import cached_property
from importlib.metadata import version

import pytest
from running import CHECKOUT
from scipy.stats import norm

import ipmwidgets as ipm
from ipmwidgets import results

SOURCES = [p for p in (CHECKOUT / "ipmwidgets").rglob("*.py") if ">>>" in p.read_text("utf-8")]


@pytest.mark.parametrize("path", sorted(SOURCES), ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_the_examples_in_docstrings_are_true(path, tmp_path, monkeypatch):
    """Docstrings are read from the source, since doctest's own search misses cached properties."""
    monkeypatch.chdir(tmp_path)
    source = path.read_text("utf-8")
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            text, name = ast.get_docstring(node) or "", getattr(node, "name", path.stem)
            names = {"ipm": ipm, "norm": norm}
            runner.run(doctest.DocTestParser().get_doctest(text, names, name, str(path), 0))
    assert runner.tries == source.count(">>> ") and not runner.failures


def our_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("ipmwidgets")]


def public_things():
    """Every public function and class, and the public methods and properties of those classes."""
    things = {}
    for module in ipm, ipm.species, ipm.panels, results:
        things |= {name: getattr(module, name) for name in module.__all__}
    for name, owner in list(things.items()):
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            for member in dir(owner):
                value = inspect.getattr_static(owner, member)
                is_code = isinstance(value, property | cached_property | classmethod)
                is_ours = any(member in vars(base) for base in our_bases(owner))
                if (
                    is_ours
                    and not member.startswith("_")
                    and (is_code or inspect.isfunction(value))
                ):
                    things[f"{name}.{member}"] = getattr(owner, member)
    return {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}


@pytest.mark.parametrize("name", public_things())
def test_the_help_has_parameters_a_result_and_an_example(name):
    thing = public_things()[name]
    text = inspect.getdoc(thing)
    assert text
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return
    assert ">>> " in text
    if name in results.__all__:  # only the library calls these classes
        return
    signature = inspect.signature(thing)
    listed = "".join(re.findall(r"^[\w*, ]+$", text.partition("Parameters\n")[2], re.MULTILINE))
    for parameter in set(signature.parameters) - {"self", "unnamed"}:
        assert parameter in listed
    if not inspect.isclass(thing) and signature.return_annotation is not None:
        assert "Returns\n" in text


def test_the_version_is_the_installed_one():
    assert ipm.__version__ == version("ipmwidgets")


def test_every_result_has_a_type_that_can_be_imported():
    owners = [ipm, ipm.IPM, ipm.VaryingYears, *(getattr(results, name) for name in results.__all__)]
    members = [getattr(o, name) for o in owners for name in dir(o) if not name.startswith("_")]
    functions = [getattr(m, "fget", getattr(m, "func", m)) for m in members]
    kinds = {f.__annotations__.get("return") for f in functions if inspect.isfunction(f)}
    ours = {k.__name__ for k in kinds if getattr(k, "__module__", "").startswith("ipmwidgets")}
    assert len(ours) > 10 and ours <= {*results.__all__, *ipm.__all__}


@pytest.mark.slow
def test_a_type_checker_sees_every_public_name_and_no_other(tmp_path):
    lines = [f"reveal_type(ipm.{name})" for name in ipm.__all__]
    (tmp_path / "user.py").write_text("\n".join(["import ipmwidgets as ipm", *lines, "ipm.fitt"]))
    command = sys.executable, "-m", "mypy", tmp_path / "user.py"
    said = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True).stdout
    assert said.count("Revealed type") == len(lines) and 'is "Any"' not in said
    assert said.count("error:") == 1 and '"fitt"' in said
