"""pyproject.toml declares what the package imports, and leaves Colab its own versions."""

import ast
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from running import CHECKOUT

PACKAGE = CHECKOUT / "ipmwidgets"
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
# The packages that are installed under one name and imported under another.
INSTALLED_AS = {"PIL": "pillow", "yaml": "pyyaml", "sphinxcontrib": "sphinxcontrib-bibtex"}
# From pip-freeze.gpu.txt in the repository googlecolab/backend-info, at commit 003ff57.
COLAB = {
    "anywidget": "0.9.21",
    "cloudpickle": "3.1.2",
    "cycler": "0.12.1",
    "ipython": "7.34.0",
    "ipywidgets": "7.7.1",
    "matplotlib": "3.10.0",
    "numpy": "2.1.3",
    "openpyxl": "3.1.5",
    "pandas": "2.2.3",
    "patsy": "1.0.3",
    "pillow": "11.3.0",
    "pyyaml": "6.0.3",
    "scipy": "1.16.3",
    "statsmodels": "0.15.0",
    "tqdm": "4.67.3",
    "traitlets": "5.7.1",
}


def names(requirements):
    return {canonicalize_name(Requirement(each).name) for each in requirements}


def imported_packages(path):
    """Return the third-party packages that a file imports anywhere, even inside a function."""
    modules = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules.append(node.module)
    tops = {module.partition(".")[0] for module in modules}
    third_party = tops - sys.stdlib_module_names - {"ipmwidgets"}
    return {canonicalize_name(INSTALLED_AS.get(top, top)) for top in third_party}


def test_every_imported_package_is_declared():
    undeclared = []
    for path in PACKAGE.rglob("*.py"):
        declared = names(PROJECT["dependencies"])
        if path.is_relative_to(PACKAGE / "publish"):
            declared |= names(PROJECT["optional-dependencies"]["book"])
        for package in imported_packages(path) - declared:
            undeclared.append(f"{path.relative_to(CHECKOUT)} imports {package}")
    assert not undeclared


def test_every_dependency_is_imported():
    imported = set()
    for path in PACKAGE.rglob("*.py"):
        imported |= imported_packages(path)
    assert names(PROJECT["dependencies"]) <= imported


@pytest.mark.parametrize("dependency", PROJECT["dependencies"])
def test_pip_may_keep_the_version_that_colab_has(dependency):
    wanted = Requirement(dependency)
    assert COLAB[canonicalize_name(wanted.name)] in wanted.specifier
