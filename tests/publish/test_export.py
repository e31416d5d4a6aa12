"""The notebook export, and the command that writes it."""

import json
import re
import subprocess
import sys

import nbformat
import pytest
from running import CHECKOUT

import ipmwidgets as ipm
from ipmwidgets.publish import cli
from ipmwidgets.publish.contents import Book, Page
from ipmwidgets.publish.export import notebook_bytes
from ipmwidgets.publish.myst import ExportError

BOOK = Book(CHECKOUT)
MONKSHOOD = "02-monkshood.ipynb"


def cells(page, **options):
    notebook = nbformat.reads(notebook_bytes(BOOK, page, **options).decode(), 4)
    nbformat.validate(notebook)
    return notebook.cells


def prose(page, **options):
    return "\n".join(cell.source for cell in cells(page, **options) if cell.cell_type == "markdown")


@pytest.mark.parametrize(
    "page", [BOOK.welcome, *BOOK.notebooks.values()], ids=lambda page: page.path.stem
)
def test_no_raw_markup_is_left(page):
    text = prose(page, beside=BOOK.notebooks.values())
    raw = r"\{\.python|\[[ x]\]|```\{|:::|\{[\w:]+\}`|^:\w+:|^\(\S+\)=|\$\$ \(|\]\([^)]*\.md|"
    raw += "|".join(BOOK.sources)
    assert not re.findall(raw, text, re.MULTILINE)
    for cell in cells(page):
        pictures = re.findall(r"!\[.*?\]\((.*?)\)", cell.source, re.DOTALL)
        assert pictures == [f"attachment:{name}" for name in cell.get("attachments", {})]


def test_what_markup_becomes():
    page = BOOK.notebooks["02-monkshood"]
    text = prose(page, beside=[BOOK.notebooks["04-eviction"]])
    for plain in (
        "# 2. Monkshood",
        "Easterling et al. (2000) built",
        "\\tag{2.1}\n$$",
        "Each box in Fig. 2.1 is",
        "Exercise 2.2 shows",
        "> **Note**",
        "[Chapter 4](04-eviction.ipynb)",
        "as chapter 1 led us",
        "Ecology 81: 694–708.",
    ):
        assert plain in text
    assert not any("assert" in cell.source for cell in cells(page))


@pytest.mark.parametrize(
    ("markup", "message"),
    [
        ("```{tabbed}\n```", "tabbed"),
        ("```{solution} ex-cake\n:::{tabbed}\n:::\n```", "tabbed"),
        ("{sub}`2`", "sub"),
        ("{cite:t}`nobody`", "nobody"),
        ("{numref}`nothing`", "nothing"),
        ("[a](nowhere.md)", "nowhere"),
        ("```{note}\nopen", "never closed"),
    ],
)
def test_markup_with_no_plain_form_is_an_error(tmp_path, markup, message):
    (tmp_path / "new.md").write_text(f"# New\n\n{markup}\n")
    with pytest.raises(ExportError, match=f"new.md.*{message}"):
        notebook_bytes(BOOK, Page("new", tmp_path / "new.md"))


def test_chapters_can_be_chosen(tmp_path, capsys):
    assert cli.main(["notebooks", str(tmp_path), "--chapters", "2", "4-5"]) == 0
    names = sorted(path.name.split("-")[0] for path in tmp_path.glob("*.ipynb"))
    assert names == ["02", "04", "05", "published", "welcome.ipynb", "your"]
    assert (tmp_path / "data" / "monkshood-simulated.csv").exists()
    assert cli.main(["notebooks", str(tmp_path / "none"), "--chapters", "13"]) == 2
    assert "Monkshood" in capsys.readouterr().err and not (tmp_path / "none").exists()


def test_changed_files_are_kept_unless_forced(tmp_path, capsys):
    command = ["notebooks", str(tmp_path), "--chapters", "2", "3"]
    assert cli.main(command) == cli.main(command) == 0
    notebook = json.loads((tmp_path / MONKSHOOD).read_text())
    notebook["cells"][0]["source"] = ["my notes"]
    changes = {MONKSHOOD: json.dumps(notebook, indent=1), "data/monkshood-simulated.csv": "mine"}
    for name, content in changes.items():
        (tmp_path / name).write_text(content)
    assert cli.main([*command, "--student"]) == 1
    assert {name: (tmp_path / name).read_text() for name in changes} == changes
    assert "Solution to" not in (tmp_path / "03-platte-thistle.ipynb").read_text()
    assert re.search(f"--force(?s:.*){MONKSHOOD} still holds solutions", capsys.readouterr().err)
    assert cli.main([*command, "--force"]) == 0
    assert "my notes" not in (tmp_path / MONKSHOOD).read_text()


def test_a_file_in_place_of_the_folder(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert cli.main(["notebooks", str(tmp_path / "file")]) == 2
    assert "Choose a folder" in capsys.readouterr().err


def test_lab_leaves_a_student_folder_as_it_is(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(cli.os, "execv", lambda _, command: started.append(command))
    cli.main(["notebooks", str(tmp_path), "--student", "--chapters", "2"])
    before = {path: path.read_bytes() for path in tmp_path.glob("*.ipynb")}
    cli.main(["lab", str(tmp_path), "--", "--no-browser"])
    assert {path: path.read_bytes() for path in tmp_path.glob("*.ipynb")} == before
    assert started[0][-1] == "--no-browser"


def test_a_student_never_gets_a_solution_from_lab(tmp_path, monkeypatch, capsys):
    started = []
    monkeypatch.setattr(cli.os, "execv", lambda _, command: started.append(" ".join(command)))
    monkeypatch.chdir(tmp_path)
    cli.main(["notebooks", "ipm", "--student", "--chapters", "2"])
    cli.main(["lab"])
    assert f"root_dir={tmp_path / 'ipm'} " in started[-1]
    (handout := tmp_path / "my handout").mkdir()
    (handout / "week 1.ipynb").write_text("{}")
    cli.main(["lab", "my handout"])
    assert started[-1].endswith("/lab/tree/week%201.ipynb") and len(list(handout.iterdir())) == 1
    cli.main(["lab", "new", "--student"])
    assert cli.main(["lab"]) == 2 and "ipm, new" in capsys.readouterr().err
    written = list(tmp_path.rglob("*.ipynb"))
    assert len(written) > 15 and not any(b"Solution to" in path.read_bytes() for path in written)


def test_a_teachers_data_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    for path in tmp_path / "data" / "hound.csv", tmp_path / "uploaded.xlsx":
        path.write_text("mine")
        assert ipm.data_file(path.name).resolve() == path
    with pytest.raises(ipm.DataError, match=r"hounds\.csv.*data.*monkshood"):
        ipm.data_file("hounds.csv")


@pytest.mark.parametrize("release", ["f374346", "e011c73"])
def test_a_folder_from_a_release_is_brought_up_to_date(tmp_path, release):
    archive = subprocess.run(["git", "archive", release], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout does not have the release's commit")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    old = sys.executable, "-m", "ipmwidgets", "notebooks", "course"
    subprocess.run(old, cwd=tmp_path, check=True)
    assert b"pip install" not in (tmp_path / "course" / MONKSHOOD).read_bytes()
    assert cli.main(["notebooks", str(tmp_path / "course")]) == 0
    renewed = (tmp_path / "course" / MONKSHOOD).read_bytes()
    assert b"ipm.check(" in renewed and b"pip install" in renewed
