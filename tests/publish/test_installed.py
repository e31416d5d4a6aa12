"""The package away from its checkout: from a wheel, from a git URL, and as Binder sets it up.

These make an environment of their own, so they need the package index.
"""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import types
import zipfile
from pathlib import Path
from urllib.parse import parse_qs, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from playwright.sync_api import expect
from running import CHECKOUT, jupyterlab, need, run_notebook

import ipmwidgets as ipm
from ipmwidgets.publish.contents import Book

NOTEBOOKS = [page.notebook for page in (Book(CHECKOUT).welcome, *Book(CHECKOUT).notebooks.values())]
PEAK_MEMORY = """
import pathlib, re, ipmwidgets
status = pathlib.Path("/proc/self/status")
peak = re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else 0
print(ipmwidgets.__file__, peak)
"""


def variables_outside_checkout():
    hidden = ("PYTHONPATH", "GITHUB_REPOSITORY", "IPMWIDGETS_REPOSITORY", "IPMWIDGETS_REVISION")
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    env["PIP_CONSTRAINT"] = (CHECKOUT / "constraints.txt").as_uri()
    env["PIP_COMPILE"] = "0"  # Python compiles the few modules that it imports
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    return env


def run(*command, cwd, check=True, **variables):
    env = variables_outside_checkout() | variables
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def copy_checkout(folder):
    """Make a clean copy of the checkout, as a git repository."""
    need(shutil.which("git") and (CHECKOUT / ".git").exists(), "this is no git checkout")
    names = run("git", "ls-files", "-zco", "--exclude-standard", cwd=CHECKOUT).stdout.split("\0")
    for name in names:
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    author = "-c", "user.name=test", "-c", "user.email=test@example.org"
    run("git", *author, "commit", "-m", "Copy", cwd=folder)
    return folder


@pytest.fixture
def copy(tmp_path_factory):
    return copy_checkout(tmp_path_factory.mktemp("copy"))


def environment(home):
    scripts = home / "env/bin"
    return types.SimpleNamespace(
        home=home, python=scripts / "python", command=scripts / "ipmwidgets"
    )


def install(home):
    """Make an environment with the wheel, and JupyterLab added as the error message says to."""
    source, made = copy_checkout(home / "source"), environment(home)
    run(sys.executable, "-m", "venv", "env", cwd=home)
    built = run(sys.executable, "-m", "build", "--outdir", home / "dist", cwd=source, check=False)
    need(
        "Could not find a version" not in built.stdout + built.stderr,
        "the package index is out of reach",
    )
    assert built.returncode == 0, built.stdout + built.stderr
    run(made.python, "-m", "pip", "install", *home.glob("dist/*.whl"), cwd=home)
    refusal = run(made.command, "lab", "unwritten", cwd=home, check=False)
    run(*shlex.split(refusal.stderr.splitlines()[-1]), cwd=home)
    run(made.command, "notebooks", "full", cwd=home)
    run(made.command, "notebooks", "student", "--student", cwd=home)
    return {"returncode": refusal.returncode, "stderr": refusal.stderr}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """That environment. It is made once and shared by all workers, so no test may change it."""
    fcntl = pytest.importorskip("fcntl")
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    home = shared / "installed"
    record = home / "refusal.json"
    with open(shared / "installed.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not record.exists():
            shutil.rmtree(home, ignore_errors=True)
            record.write_text(json.dumps(install(home)))
    made = environment(home)
    made.refusal = types.SimpleNamespace(**json.loads(record.read_text()))
    return made


@pytest.fixture
def own(installed, tmp_path_factory):
    """A copy of that environment, for a test that installs the package in another way.

    Hard links make it in a moment, and are safe, since pip replaces files and edits none.
    """
    home = tmp_path_factory.mktemp("own")
    not_yet_written = shutil.ignore_patterns("*.pyc.*")  # by the other worker's imports
    shutil.copytree(
        installed.home / "env",
        home / "env",
        symlinks=True,
        copy_function=os.link,
        ignore=not_yet_written,
    )
    return environment(home)


def execute(installed, path):
    """Run a notebook top to bottom. Return where its library came from, and its peak memory."""
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(PEAK_MEMORY))
    with tempfile.TemporaryDirectory() as sockets:
        manager = AsyncKernelManager(transport="ipc", ip=f"{sockets}/kernel")
        manager.kernel_spec.argv[0] = str(installed.python)
        client = NotebookClient(notebook, km=manager)
        client.execute(cwd=path.parent, env=variables_outside_checkout(), cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    printed = "".join(output.text for output in notebook.cells[-1].outputs)  # it may come in parts
    source, peak = printed.rsplit(maxsplit=1)
    return source, int(peak) * 1024


def opens_on_the_welcome(installed, new_page, folder, scratch):
    with jupyterlab(installed.home, scratch, [installed.command, "lab", folder, "--"]) as (
        port,
        token,
    ):
        page = new_page()
        page.goto(f"http://127.0.0.1:{port}/?token={token}")
        expect(page.locator(".jp-Notebook h1")).to_contain_text("Welcome")
        page.close()
    return sorted(path.name for path in folder.glob("*.ipynb")) == sorted(NOTEBOOKS)


def test_a_missing_extra_is_named_with_its_remedy(installed):
    assert installed.refusal.returncode == 2 and "pip install" in installed.refusal.stderr
    assert not (installed.home / "unwritten").exists()


@pytest.mark.parametrize("name", NOTEBOOKS)
@pytest.mark.parametrize("version", ["full", "student"])
def test_every_notebook_runs_from_the_wheel_within_binders_memory(installed, version, name):
    source, peak = execute(installed, installed.home / version / name)
    assert source.startswith(str(installed.home / "env"))
    assert peak < 750e6  # Binder has 1 GB, and the server needs some of it


def test_lab_from_the_wheel(installed, new_page, tmp_path):
    assert opens_on_the_welcome(installed, new_page, tmp_path / "my course", tmp_path)


def test_the_site_alone_is_enough_to_install_and_open_the_book(own, site, new_page, tmp_path):
    page = new_page()
    page.goto((site / "book/how-to-use.html").as_uri())
    links = page.locator("#run-it a[download]").evaluate_all("all => all.map(a => a.href)")
    wheel, *archives = (Path(url2pathname(urlsplit(link).path)) for link in links)
    for archive, solved in zip(archives, [True, False], strict=True):
        with zipfile.ZipFile(archive) as files:
            assert (b"Solution to" in files.read(f"{archive.stem}/{NOTEBOOKS[1]}")) == solved
    shutil.copy(wheel, tmp_path)
    venv, _, command, lab = page.locator("#run-it pre").inner_text().strip().splitlines()
    assert " -m venv " in venv and lab.endswith("lab --student")
    run(own.python, "-m", "pip", "uninstall", "--yes", "ipmwidgets", cwd=tmp_path)
    run(own.python, *shlex.split(command)[1:], cwd=tmp_path)
    assert opens_on_the_welcome(own, new_page, tmp_path / "notebooks", tmp_path)


def test_a_student_checks_an_answer_with_the_solution_folded_away(installed, new_page, tmp_path):
    with jupyterlab(installed.home, tmp_path, [installed.python, "-m", "jupyterlab"]) as address:
        page = new_page()
        run_notebook(page, *address, f"lab/tree/full/{NOTEBOOKS[1]}")
        cell = page.locator(".jp-CodeCell", has_text="Seedling survival at which")
        expect(cell).to_contain_text("Not answered yet.")
        editor = cell.locator(".cm-content")
        editor.fill(editor.inner_text().replace("check(...", "check(1 / 3"))
        editor.press("Control+Enter")
        expect(cell.locator(".jp-OutputArea")).to_have_text("Right.")
        for folded in "That is 1 when", "Add up what it expects", "Only by coincidence":
            expect(page.locator(".jp-RenderedMarkdown p", has_text=folded)).to_be_hidden()
        page.close()


def test_both_commands_from_a_git_url(own, copy, new_page, tmp_path):
    reinstall = own.python, "-m", "pip", "install", "--force-reinstall", "--no-deps"
    run(*reinstall, f"git+{copy.as_uri()}", cwd=tmp_path)
    run(own.command, "notebooks", "course", "--chapters", "9", cwd=tmp_path)
    source, _ = execute(own, tmp_path / "course" / "your-species.ipynb")
    assert "site-packages" in source and source.startswith(str(own.home))
    assert opens_on_the_welcome(own, new_page, tmp_path / "all", tmp_path)


def test_the_launch_button_leads_to_a_working_slider(own, copy, new_page, tmp_path):
    def button():
        builder = shutil.which("jupyter-book", path=os.path.dirname(sys.executable))
        run(
            builder, "build", ".", "--path-output", tmp_path, cwd=copy, IPMWIDGETS_PREVIEW="no page"
        )
        page = (tmp_path / "_build/html/book/03-platte-thistle.html").read_text()
        return set(re.findall(r'href="(https://mybinder[^"]*)"', page))

    assert not button()
    run("git", "remote", "add", "origin", "git@github.com:owner/book.git", cwd=copy)
    (link,) = button()
    address = urlsplit(html.unescape(link))  # only its path is used, on our own server
    assert address.path == "/v2/gh/owner/book/HEAD"
    run(own.python, "-m", "pip", "install", "--no-deps", "-e", ".", cwd=copy)
    run("./postBuild", cwd=copy, PATH=f"{own.python.parent}:{os.environ['PATH']}")
    with jupyterlab(copy, tmp_path, [own.python, "-m", "jupyterlab"]) as (port, token):
        page = new_page()
        run_notebook(page, port, token, parse_qs(address.query)["urlpath"][0])
        assert (
            page.locator(".jp-MarkdownOutput img").first.evaluate("image => image.naturalWidth") > 0
        )
        explorer = page.locator(".ipm-live").first
        expect(explorer.locator("img")).to_have_count(3)
        explorer.get_by_role("slider").first.press("End")
        rate = ipm.species.platte_thistle(establishment=0.15).growth_rate
        expect(explorer).to_contain_text(f"λ = {rate:.4f}")
        page.close()
