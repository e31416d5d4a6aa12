import re
import tomllib
from itertools import chain

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from running import CHECKOUT

from ipmwidgets.publish import repository


@pytest.mark.parametrize(
    "remote",
    [
        "https://github.com/owner/my.book",
        "https://github.com/owner/my.book.git/",
        "https://user:secret@github.com/owner/my.book.git",
        "git@github.com:owner/my.book.git",
        "ssh://git@github.com:22/owner/my.book.git",
    ],
)
def test_a_remote_becomes_a_public_address(remote):
    assert repository.public_address(remote) == "https://github.com/owner/my.book"


@pytest.mark.parametrize(
    "remote", ["", "/srv/book.git", "../a.b/c/d", "file:///a.b/c/d", 'https://a.b/"c/d']
)
def test_a_local_remote_has_none(remote):
    assert repository.public_address(remote) is None


def test_the_environment_comes_first(monkeypatch, tmp_path):
    for name in (
        "IPMWIDGETS_REPOSITORY",
        "IPMWIDGETS_REVISION",
        "GITHUB_REPOSITORY",
        "GITHUB_SERVER_URL",
    ):
        monkeypatch.delenv(name, raising=False)
    assert repository.address(tmp_path) is None
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/book")
    link = repository.binder_link(repository.address(tmp_path), "a.ipynb")
    assert link == "https://mybinder.org/v2/gh/owner/book/HEAD?urlpath=lab/tree/notebooks/a.ipynb"
    monkeypatch.setenv("IPMWIDGETS_REPOSITORY", "https://gitlab.com/group/book")
    monkeypatch.setenv("IPMWIDGETS_REVISION", "spring")
    assert "/gl/group%2Fbook/spring?" in repository.binder_link(repository.address(tmp_path), "a")


def test_the_tested_versions_meet_every_requirement():
    lines = (CHECKOUT / "constraints.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    tested = {canonicalize_name(name): version for name, version in (x.split("==") for x in lines)}
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    project = settings["project"]
    groups = project["dependencies"], *project["optional-dependencies"].values()
    for wanted in map(Requirement, chain(settings["build-system"]["requires"], *groups)):
        assert tested[canonicalize_name(wanted.name)] in wanted.specifier


def test_binder_installs_the_tested_versions():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    python, _, local = yaml.safe_load((CHECKOUT / "environment.yml").read_text())["dependencies"]
    assert local == {"pip": ["-c constraints.txt", "-e .[lab]"]}
    assert re.findall(r"[\d.]+", python) == re.findall(r"[\d.]+", project["requires-python"])
