"""The repository's public address, and the Binder links that follow from it.

Binder is a free service that runs the notebooks of any public repository. No address is written
into the textbook's pages, so the web site of a teacher's copy links to the teacher's repository.
"""

import os
import re
import subprocess
from pathlib import Path
from urllib.parse import quote

BINDER = "https://mybinder.org/v2"
# On Binder, the repository's script postBuild exports the notebooks to this folder.
NOTEBOOKS = "notebooks"

_HOST = r"(?P<host>[\w-]+(?:\.[\w-]+)+)"  # it has a dot in it
_PATH = r"(?P<path>[\w.~-]+(?:/[\w.~-]+?)+)(?:\.git)?/?"  # at least "owner/name"
# git writes a remote as https://user@host:port/owner/name.git, or as user@host:owner/name.git.
_REMOTE_AS_URL = re.compile(rf"(?:https?|ssh|git)://(?:[^/]*@)?{_HOST}(?::\d+)?/{_PATH}")
_REMOTE_AS_LOGIN = re.compile(rf"[\w.-]+@{_HOST}:{_PATH}")


def address(checkout: Path) -> str | None:
    """Return the https address of the repository in this folder, or None if it has none.

    The first of these that is set is used: the environment variable IPMWIDGETS_REPOSITORY, the
    variables of GitHub Actions, and the git remote "origin".
    """
    if "IPMWIDGETS_REPOSITORY" in os.environ:
        remote = os.environ["IPMWIDGETS_REPOSITORY"]
    elif os.environ.get("GITHUB_REPOSITORY"):
        server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
        remote = f"{server}/{os.environ['GITHUB_REPOSITORY']}"
    else:
        remote = _origin(checkout)
    return public_address(remote.strip())


def _origin(checkout: Path) -> str:
    """Return the git remote "origin", or "" if there is none."""
    command = ["git", "-C", str(checkout), "remote", "get-url", "origin"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout
    except OSError:  # git is not installed
        return ""


def public_address(remote: str) -> str | None:
    """Return a git remote as a web address, without any user name or token.

    A remote that is a local path has no web address, and gives None.
    """
    found = _REMOTE_AS_URL.fullmatch(remote) or _REMOTE_AS_LOGIN.fullmatch(remote)
    if found is None:
        return None
    return f"https://{found['host']}/{found['path']}"


def binder_link(repository: str, notebook: str) -> str:
    """Return the address at which Binder opens one notebook of a repository in JupyterLab.

    It runs the branch or tag that IPMWIDGETS_REVISION names, or else the default branch.
    """
    host, path = repository.removeprefix("https://").split("/", 1)
    if host == "github.com":
        source = f"gh/{path}"
    elif host == "gitlab.com":
        source = f"gl/{quote(path, safe='')}"
    else:
        source = f"git/{quote(repository, safe='')}"
    revision = quote(os.environ.get("IPMWIDGETS_REVISION") or "HEAD", safe="")
    first_page = quote(f"lab/tree/{NOTEBOOKS}/{notebook}")
    return f"{BINDER}/{source}/{revision}?urlpath={first_page}"
