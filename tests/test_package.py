"""What an editor sees: the names, their types and the examples in their docstrings."""

import doctest
import importlib
import inspect
import subprocess
import sys
from importlib.metadata import version

import pytest
from running import CHECKOUT
from scipy.stats import norm

import ipmwidgets as ipm
from ipmwidgets import results

SOURCES = [p for p in (CHECKOUT / "ipmwidgets").rglob("*.py") if ">>>" in p.read_text("utf-8")]


@pytest.mark.parametrize("path", sorted(SOURCES), ids=lambda path: path.stem)
def test_the_examples_in_docstrings_are_true(path):
    module = importlib.import_module(".".join(path.relative_to(CHECKOUT).with_suffix("").parts))
    failed, tried = doctest.testmod(module, globs={"ipm": ipm, "norm": norm})
    assert tried and not failed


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
