"""Which pages a build runs, and what it says of those that fail. Each test builds a tiny book."""

import re
import subprocess
import sys
import types

import pytest

from ipmwidgets.publish import execution, fingerprint

FRONT_MATTER = "---\nfile_format: mystnb\nkernelspec: {name: python3}\n---\n\n# A page\n"
SETTINGS = """
extensions = ["myst_nb", "ipmwidgets.publish.cache"]
root_doc = "book/index"
exclude_patterns = ["_build"]
nb_execution_mode = "cache"
"""


def write_page(root, name, *cells, prose="Some prose."):
    blocks = "".join(f"\n```{{code-cell}} ipython3\n{cell}\n```\n" for cell in cells)
    (root / "book" / f"{name}.md").write_text(f"{FRONT_MATTER}\n{prose}\n{blocks}")


def build(root):
    command = sys.executable, "-m", "sphinx", "-q", "-d", "_build/doctrees", ".", "_build/html"
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    done.ran = sorted(re.findall(r"\d+/\d+  book/(\w+)\.md", done.stdout))
    return done


@pytest.fixture
def root(tmp_path):
    for folder in "book", "data":
        (tmp_path / folder).mkdir()
    (tmp_path / "conf.py").write_text(SETTINGS)
    (tmp_path / "book/index.md").write_text("# Book\n\n```{toctree}\n:glob:\n*\n```\n")
    return tmp_path


def test_a_page_runs_when_its_code_or_its_data_changes_and_not_for_prose(root):
    reads = "print('counted', open('../data/plants.csv').read())"
    (root / "data/plants.csv").write_text("17")
    write_page(root, "one", reads)
    write_page(root, "two", "print(6 * 7)")
    first = build(root)
    assert (first.returncode, first.ran, first.stderr) == (0, ["one", "two"], "")

    write_page(root, "one", reads, prose="Other prose.")
    write_page(root, "two", "print(600 * 7)")
    assert build(root).ran == ["two"]
    one, two = (root / f"_build/html/book/{name}.html" for name in ("one", "two"))
    assert "Other prose." in one.read_text() and "counted 17" in one.read_text()
    assert "4200" in two.read_text()

    (root / "data/plants.csv").write_text("18")
    assert build(root).ran == ["one", "two"]
    assert "counted 18" in one.read_text()


def test_every_failure_is_named_at_the_end_and_the_other_pages_are_kept(root):
    write_page(root, "good", "1")
    write_page(root, "wrong", "rate = 1.2", "rate\nassert rate < 1, 'it grows'\nrate")
    write_page(root, "noisy", "import warnings; warnings.warn('mind the mesh')")
    checks = ":tags: [remove-cell]\n\nassert rate == 1.1 and rate > 0\nassert 2 * rate == 2.2"
    write_page(root, "stale", "rate = 1.25", checks, prose="It grows at 1.1.")
    write_page(root, "dead", "1", "import os; os._exit(1)")
    failed = build(root)
    assert failed.returncode and failed.ran == ["dead", "good", "noisy", "stale", "wrong"]

    lines = (root / "book/wrong.md").read_text().splitlines()
    line = 1 + lines.index("assert rate < 1, 'it grows'")
    assert (
        f"book/wrong.md:{line}, in code cell 2\n"
        "    > assert rate < 1, 'it grows'\n"
        "    AssertionError: it grows\n"
    ) in failed.stderr
    assert re.search(r"book/noisy.md:\d+, in code cell 1\n.*\n.*mind the mesh", failed.stderr)
    assert re.search(r"book/dead.md:\d+, in code cell 2\n.*\n.*DeadKernelError", failed.stderr)
    assert (
        "book/stale.md:17: rate == 1.1. It is now 1.25. The prose has 1.1 on line 8.\n"
        "book/stale.md:18: 2 * rate == 2.2. It is now 2.5.\n"
    ) in failed.stderr
    assert "4 pages failed" in failed.stderr and len(failed.stderr.splitlines()) < 25

    for name in "noisy", "dead", "stale":
        (root / f"book/{name}.md").unlink()
    write_page(root, "wrong", "rate = 0.9")
    mended = build(root)
    assert (mended.returncode, mended.ran) == (0, ["wrong"])


def test_results_are_not_kept_if_the_data_changes_while_a_page_runs(root):
    write_page(root, "one", "open('../data/plants.csv', 'w').write('17')")
    done = build(root)
    assert done.returncode and "changed during the build" in done.stderr
    assert not list(root.glob("_build/executed/**/*.ipynb"))


def test_the_fingerprint_follows_the_library_the_packages_and_files_beside_the_pages(
    root, monkeypatch
):
    (library := root / "library").mkdir()
    monkeypatch.setattr(fingerprint, "_PACKAGE", library)
    seen = [fingerprint.of_results(root)]
    for name in "library/model.py", "library/code.txt", "book/mine.xlsx", "book/helper.py":
        (root / name).write_text("new")
        seen.append(fingerprint.of_results(root))
    (root / "book/helper.py").rename(root / "book/other.py")
    seen.append(fingerprint.of_results(root))
    newer = types.SimpleNamespace(name="numpy", version="99")
    monkeypatch.setattr(fingerprint, "distributions", lambda: [newer])
    seen.append(fingerprint.of_results(root))
    assert len(set(seen)) == len(seen)

    for name in "book/chapter.md", "library/style.css", "book/.chapter.md.swp":
        (root / name).write_text("new")
    assert fingerprint.of_results(root) == seen[-1]


@pytest.mark.parametrize(
    ("cores", "free", "container", "expected"),
    [(8, 64e9, "max", 8), (8, 3.5e9, "max", 3), (64, 64e9, "2147483648", 2), (4, 2e8, "max", 1)],
)
def test_pages_run_on_every_core_that_memory_allows(
    cores, free, container, expected, tmp_path, monkeypatch
):
    (limit := tmp_path / "memory.max").write_text(f"{container}\n")
    memory = types.SimpleNamespace(available=int(free))
    monkeypatch.setattr(execution, "_CONTAINER_LIMITS", [limit, tmp_path / "absent"])
    monkeypatch.setattr(execution.os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setattr(execution.psutil, "virtual_memory", lambda: memory)
    assert execution.pages_at_once() == expected
