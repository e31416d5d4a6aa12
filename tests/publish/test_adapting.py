"""A teacher changes a chapter's coefficient. No stale number or key may get past."""

import re
import shutil

import pytest
from running import CHECKOUT

import ipmwidgets as ipm
from ipmwidgets.publish import cli, stale
from ipmwidgets.publish.audit import audit
from ipmwidgets.publish.contents import Book


def test_every_failed_assertion_is_found_with_its_new_value():
    source = """assert round(rate, 2) == 1.31 and rate > 1
for factor in 1, 2:
    assert abs(factor * rate - 5) < 0.1
undefined()
assert near(rate, 0.50, 0.01)
assert all(each < rate for each in [1, 2]), "too small"
"""
    found = audit(source, {"rate": 1.2345, "near": lambda a, b, within: abs(a - b) < within})
    assert [(each.line, each.now, each.numbers) for each in found] == [
        (1, "It is now 1.23.", ["1.31"]),
        (3, "It is now 1.2345.", ["0.1"]),
        (4, "NameError: name 'undefined' is not defined", []),
        (5, "It is now 1.2345.", ["0.50"]),
        (6, "too small", []),
    ]


def test_the_committed_stamps_are_those_of_the_chapters(capsys):
    book = Book(CHECKOUT)
    stale.require_right_keys(book, list(book.notebooks.values()))
    assert not capsys.readouterr().out, "run `make book`, and commit book/verified.lock"


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    for folder in "book", "data":
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    shutil.copy(CHECKOUT / "_toc.yml", tmp_path)
    monkeypatch.setattr(cli, "ROOT", tmp_path)
    monkeypatch.setattr(ipm, "explore", lambda *_, **__: None)  # no key depends on an explorer
    return tmp_path / "book" / "03-platte-thistle.md"


def test_an_export_lists_what_is_stale_and_hands_out_only_right_keys(chapter, tmp_path, capsys):
    text = chapter.read_text().replace("establishment=0.067", "establishment=0.05", 1)
    chapter.write_text(text)
    export = ["notebooks", str(tmp_path / "out"), "--student", "--chapters", "3"]
    assert cli.main(export) == 2 and not (tmp_path / "out").exists()
    report = capsys.readouterr().err
    changed = ipm.species.platte_thistle(establishment=0.05)
    in_prose = text[: text.index("= 1.31$")].count("\n") + 1
    assert re.search(rf"It is now {changed.growth_rate:.2f}\..* 1\.31 on lines? {in_prose}", report)

    # The establishment at which λ = 1 is the same as ever, and the solution must still find it.
    keys = re.findall(r":(\d+): The check '(.*)' expects .* gives (.*)", report)
    assert len(keys) >= 3 and not any("λ = 1" in question for _, question, _ in keys)
    lines = text.splitlines()
    for line, _, value in keys:
        assert lines[int(line) - 1].startswith(":answer: ")
        lines[int(line) - 1] = re.sub(r"(?<=:answer: )\S+", value, lines[int(line) - 1])
    chapter.write_text("\n".join(lines))
    assert cli.main(export) == 0

    weeded = ipm.species.platte_thistle(establishment=0.4 * 0.05, growth_intercept=0.83 + 0.0953)
    notebook = (tmp_path / "out" / "03-platte-thistle.ipynb").read_text()
    key = re.search(r'λ with weeding\\n",\s*"ipm.check\(\.\.\., \\"(\w+)', notebook)[1]
    ipm.check(weeded.growth_rate, key, strict=True)


def test_a_stamp_follows_code_keys_and_data_but_not_prose(chapter):
    root = chapter.parents[1]
    text = (root / "book" / "09-census.md").read_text()
    first = stale.stamp(root, text)
    assert stale.stamp(root, text.replace("A colleague", "A friend")) == first
    assert stale.stamp(root, text.replace("log=True", "log=False", 1)) != first
    assert stale.stamp(root, text.replace(":answer: 0", ":answer: 1", 1)) != first
    (root / "data" / "meadow-simulated.csv").write_text("other")
    assert stale.stamp(root, text) != first
