"""Predictions, hints and checks, in the chapters' sources and in what is made of them."""

import json
import re

import pytest
from running import CHECKOUT

import ipmwidgets as ipm
from ipmwidgets.publish import cli
from ipmwidgets.publish.contents import Book
from ipmwidgets.publish.export import notebook_bytes
from ipmwidgets.publish.feedback import Prediction
from ipmwidgets.publish.myst import ExportError, parse
from ipmwidgets.publish.source import page_source

BOOK = Book(CHECKOUT)
CHAPTERS = [page for page in BOOK.pages.values() if page.number]
chapters = pytest.mark.parametrize("page", CHAPTERS, ids=lambda page: page.path.stem)
SOLVED = "```{solution-start} ex-slugs\n```\n\n```{solution-end}\n```\n"
PREDICTION = ":::{prediction}\nWhich?\n\n- [x] This\n- [ ] That\n:::\n"


def cells(page, **options):
    found = json.loads(notebook_bytes(BOOK, page, **options))["cells"]
    return [(cell["cell_type"], "".join(cell["source"])) for cell in found]


def inside(page):
    return [parse(part.body) for part in page.parts if part.kind == "exercise"]


@chapters
def test_every_exercise_has_a_hint_and_a_check(page):
    for parts in inside(page):
        assert {"hint", "check"} <= {part.kind for part in parts}


@chapters
def test_a_prediction_has_something_to_try_and_a_word_on_a_wrong_answer(page):
    kinds = [part.kind for part in page.parts]
    starts = [i for i, kind in enumerate(kinds) if kind == "prediction"]
    assert len(starts) >= 2
    for start in starts:
        between = page.parts[start : kinds.index("reading", start)]
        assert any(re.search(r"ipm\.(explore|workbench)\(", part.body) for part in between)
        assert any(choice.why_not for choice in Prediction(page.parts[start]).choices)


@chapters
def test_the_prose_does_not_say_left_or_right(page):
    sides = r"\b(on|to|at|from) the (far |top |bottom )?(left|right)\b(?! \w+ (age|size))(?! size)"
    assert not re.findall(sides + r"|\b(left|right)(-hand| panel)", page.path.read_text("utf-8"))


@chapters
def test_a_notebooks_checks_take_the_answers_of_the_chapter(page, capsys):
    text = "".join(source for _, source in cells(page, student=True))
    keys = re.findall(r'ipm\.check\(\.\.\., "(.*)"\)', text)
    checks = [part.options for parts in inside(page) for part in parts if part.kind == "check"]
    for key, check in zip(keys, checks, strict=True):
        if "choices" in check:
            choices = check["choices"].split(" | ")
            answers = ["abcd"[choices.index(check["answer"]) - step] for step in (0, 1)]
        else:
            value, _, within = check["answer"].partition(" ± ")
            answers = [float(value), float(value) + 2 * float(within or 1)]
        for answer in answers:
            ipm.check(answer, key)
        right, wrong = capsys.readouterr().out.splitlines()
        assert right == "Right." != wrong


@chapters
def test_a_student_has_a_cell_to_work_in_and_a_teacher_can_drop_the_checks(page):
    student, marked = cells(page, student=True), cells(page, student=True, checks=False)
    places = [i for i, (_, source) in enumerate(student) if source.startswith("### Exercise")]
    assert len(places) == len(inside(page)) >= 4
    for place in places:
        text, work, check, after = student[place : place + 4]
        assert "<summary><b>Hint" in text[1] and work[0] == check[0] == "code"
        assert "ipm.check(" in check[1] and after[1].startswith("#")
    for with_checks, without in zip(student, marked, strict=True):
        if "ipm.check(" not in with_checks[1]:
            assert without == with_checks
            continue
        questions = [line for line in with_checks[1].splitlines()[1:] if line.startswith("#")]
        assert set(questions) <= set(without[1].splitlines()) and "ipm.check(" not in without[1]
        assert without[1].count(" = ...") == with_checks[1].count("ipm.check(")
    assert not any("Solution to" in source for _, source in student)
    assert sum("**Solution to" in source for _, source in cells(page)) == len(places)


def test_a_changed_notebook_that_still_has_checks_is_named(tmp_path, capsys):
    command = ["notebooks", str(tmp_path), "--student", "--chapters", "2", "3"]
    cli.main(command)
    with open(tmp_path / "02-monkshood.ipynb", "a") as file:
        file.write("\n")
    assert cli.main([*command, "--no-checks"]) == 1
    assert "02-monkshood.ipynb still holds checks" in capsys.readouterr().err
    assert b"ipm.check(" not in (tmp_path / "03-platte-thistle.ipynb").read_bytes()


@pytest.mark.parametrize(
    ("options", "agrees", "drifts"),
    [(":answer: 0.33 ± 0.01", 0.334, 0.336), (":choices: no | yes\n:answer: yes", True, False)],
)
def test_the_build_fails_when_a_solution_drifts_from_its_check(options, agrees, drifts):
    text = f":::{{check}} It's “x”\n{options}\n:from: x\n:::\n\n{SOLVED}"
    (cell,) = [part for part in parse(page_source(BOOK, "new", text)) if part.kind == "code-cell"]
    exec(cell.body, {"x": agrees})
    with pytest.raises(AssertionError, match="but its solution gives"):
        exec(cell.body, {"x": drifts})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PREDICTION, "needs a reading"),
        (PREDICTION * 2, "take turns"),
        (":::{reading}\nSo.\n:::\n", "take turns"),
        (PREDICTION.replace("[x]", "[ ]"), "one choice"),
        (":::{check} Q\n:answer: 1\n:from: x\n:::\n", "each check a solution"),
        (":::{check} Q\n:answer: 1\n:::\n" + SOLVED, ":from:"),
        (":::{check} Q\n:choices: a | b\n:answer: c\n:from: x\n:::\n" + SOLVED, ":choices:"),
    ],
)
def test_markup_that_would_mislead_is_an_error(text, message):
    with pytest.raises(ExportError, match=message):
        page_source(BOOK, "new", text)
