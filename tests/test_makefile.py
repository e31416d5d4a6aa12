"""What `make` says when it cannot set up .venv, tried with stand-ins for Python and no network."""

import os
import shutil
import subprocess

import pytest
from running import CHECKOUT

pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("make"), reason="needs make and a shell"
)

# Like the real venv, this one leaves an environment's Python in place if there is one already.
STAND_IN = """#!/bin/sh
case "$*" in
*python_version*) echo "{version} on test, from /test" ;;
*ensurepip*) {has_venv} ;;
"-m venv .venv")
    mkdir -p .venv/bin
    for name in python python3; do [ -e .venv/bin/$name ] || cp "$0" .venv/bin/$name; done ;;
"-m pip install"*)
    echo "{version} constraint=${{PIP_CONSTRAINT:-}} $*" >> pip.log
    {pip} ;;
esac
"""
ONLY_UNTESTED_WHEELS = '[ -z "${PIP_CONSTRAINT:-}" ]'


class Checkout:
    """A copy of the files that set up .venv, with a folder of stand-ins first on the PATH."""

    def __init__(self, folder):
        self.folder = folder
        self.venv = folder / ".venv"
        for name in "Makefile", "pyproject.toml", "constraints.txt":
            shutil.copy(CHECKOUT / name, folder)
        shutil.copytree(CHECKOUT / "tools", folder / "tools")

    def add_python(self, name, version, has_venv="true", pip="true", within="bin"):
        path = self.folder / within / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(STAND_IN.format(version=version, has_venv=has_venv, pip=pip))
        path.chmod(0o755)

    def make(self, *arguments):
        # Only the PATH is passed on, so that the settings of an outer make do not reach this one.
        variables = {"PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}"}
        return subprocess.run(
            ["make", *arguments], cwd=self.folder, env=variables, capture_output=True, text=True
        )

    def set_up(self, *settings):
        """Make .venv, which must succeed, and return how pip was called."""
        done = self.make(".venv/.ready", *settings)
        assert done.returncode == 0, done.stderr
        return (self.folder / "pip.log").read_text().splitlines()[-1]

    def refusal(self, *arguments):
        done = self.make(*arguments)
        assert done.returncode != 0
        return done.stderr


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my course"
    folder.mkdir()
    return Checkout(folder)


@pytest.mark.parametrize("version", ["3.11.0", "3.15.0rc1"])
def test_it_installs_the_tested_versions_and_compiles_nothing(checkout, version):
    checkout.add_python("python3", version)
    call = checkout.set_up()
    assert "constraint=constraints.txt" in call
    assert "--only-binary :all:" in call


@pytest.mark.parametrize("version", ["2.7.18", "3.9.6", "3.10.13"])
def test_an_old_python_is_named_with_the_remedy(checkout, version):
    checkout.add_python("python3", version)
    said = checkout.refusal("lab")
    assert version in said and "too old" in said and "make lab PYTHON=python3.11" in said
    assert not checkout.venv.exists()


def test_a_missing_python(checkout):
    assert "Cannot run absent-python" in checkout.refusal("PYTHON=absent-python")


def test_a_python_without_venv(checkout):
    checkout.add_python("python3", "3.11.2", has_venv="false")
    assert "apt install python3-venv" in checkout.refusal("book")
    assert not checkout.venv.exists()


def test_with_no_wheels_both_remedies_are_given_and_another_python_works(checkout):
    checkout.add_python("python3", "3.15.0", pip="false")
    checkout.add_python("python3.11", "3.11.7")
    said = checkout.refusal("book")
    assert "make book PYTHON=python3.11" in said and "make book UNTESTED=1" in said
    assert not checkout.venv.exists()
    assert "older one" in checkout.refusal("book", "UNTESTED=1")
    assert checkout.set_up("PYTHON=python3.11").startswith("3.11.7")


def test_untested_versions_can_be_asked_for(checkout):
    checkout.add_python("python3", "3.11.7", pip=ONLY_UNTESTED_WHEELS)
    checkout.refusal("book")
    assert "--only-binary :all:" in checkout.set_up("UNTESTED=1")


def test_an_interrupted_install_leaves_nothing(checkout):
    checkout.add_python("python3", "3.11.7", pip="kill -TERM $PPID")
    checkout.refusal("book")
    assert not checkout.venv.exists()


def test_a_half_made_environment_does_not_lend_its_python(checkout):
    for name in "python", "python3":
        checkout.add_python(name, "3.15.0", pip="false", within=".venv/bin")
    checkout.add_python("python3", "3.11.7")
    assert checkout.set_up().startswith("3.11.7")


def test_a_finished_environment_keeps_its_python_when_it_is_updated(checkout):
    checkout.add_python("python3", "3.15.0", pip="false")
    checkout.add_python("python3.11", "3.11.7")
    checkout.set_up("PYTHON=python3.11")
    (checkout.folder / "pip.log").unlink()
    os.utime(checkout.venv / ".ready", (0, 0))  # older than constraints.txt
    assert checkout.set_up().startswith("3.11.7")


def test_a_failure_spares_an_environment_that_was_there_before(checkout):
    checkout.add_python("python3", "3.11.7", pip="false")
    checkout.add_python("python", "3.11.7", pip="false", within=".venv/bin")
    (checkout.venv / "mine").touch()
    checkout.refusal("book")
    assert (checkout.venv / "mine").exists()
