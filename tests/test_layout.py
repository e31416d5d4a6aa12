"""Imports run one way, and the numerical parts draw nothing."""

import ast
import subprocess
import sys

import pytest
from running import CHECKOUT

PACKAGE = CHECKOUT / "ipmwidgets"
LAYERS = [
    "errors",
    "support",
    "kernel",
    "analysis",
    "model",
    "studies",
    "species",
    "padrino",
    "census",
    "plots",
    "fitting",
    "widgets",
    "results",
    "publish",
    "__init__",
    "__main__",
]


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: path.stem)
def test_a_file_imports_only_from_its_own_layer_and_those_below(path):
    own = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0)
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, layer, *_ = f"{start}{alias.name}.__init__".split(".")
                assert package != "ipmwidgets" or LAYERS.index(layer) <= own, ast.unparse(node)


def test_reading_fitting_and_solving_load_no_graphics():
    program = """
import sys, ipmwidgets as ipm
census = ipm.read_census(ipm.data_file("monkshood-simulated.csv"), meant="recruits")
ipm.fit(census).model().eviction().d_lambda, ipm.bootstrap
print({"matplotlib", "ipywidgets"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr
