"""Marking with the real nbgrader, by the steps on the page for teachers."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from running import CHECKOUT
from scipy.special import expit

import ipmwidgets as ipm
from ipmwidgets.publish import cli
from ipmwidgets.publish.contents import Book

PAGE = (CHECKOUT / "book" / "teachers.md").read_text()
STUB = "raise NotImplementedError()"


def run_as_on_the_page(start, cwd):
    """Run the page's own command that starts so."""
    program, *arguments = shlex.split(re.search(f"^{start}.*", PAGE, re.MULTILINE)[0])
    scripts = Path(sys.executable).parent
    variables = os.environ | {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, "-m", program, *arguments]
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


def hounds():
    """A simulated census of an invented animal."""
    rng = np.random.default_rng(0)
    size = rng.normal(2.6, 0.4, 400)
    alive = rng.random(400) < expit(-2 + 1.2 * size)
    adults = {
        "mass": np.exp(size),
        "mass_next": np.where(alive, np.exp(rng.normal(1.2 + 0.6 * size, 0.15)), np.nan),
        "pups": rng.poisson(np.exp(-2.5 + size)),
    }
    pups = {"mass_next": np.exp(rng.normal(1.8, 0.2, 110))}
    return pd.concat([pd.DataFrame(adults), pd.DataFrame(pups)]).round(2)


def answers_by_hand(table, student):
    """The practical's answers, from the dense matrices of one student's model."""
    fit = ipm.fit(
        ipm.read_census(table, size="mass", size_next="mass_next", offspring="pups", log=True)
    )
    quality = np.random.default_rng(list(student.encode())).uniform(0.6, 1.4)
    model = fit.model()
    P, F = model.matrix("P"), quality * model.matrix("F")

    def dominant(matrix):
        return max(abs(np.linalg.eigvals(matrix)))

    rate = dominant(P + F)
    newborns = F[:, -1] / F[:, -1].sum()
    return {
        "answer_1a": rate,
        "answer_1b": 500 * rate**10,
        "answer_2": 500 * (np.linalg.matrix_power(P + F, 10) @ newborns).sum(),
        "answer_3": (dominant(P + 1.0001 * F) / rate - 1) / 0.0001,
        "answer_4": 1 / dominant(F @ np.linalg.inv(np.eye(len(P)) - P)),
    }


def hand_in(course, name, notebook, student="12345", answers=()):
    notebook = nbformat.from_dict(notebook)
    for cell in notebook.cells:
        cell.source = cell.source.replace('"12345"', f'"{student}"')
        label = cell.metadata.get("nbgrader", {}).get("grade_id")
        if label in answers:
            cell.source = cell.source.replace("= ...", f"= {answers[label]!r}").replace(STUB, "")
    (folder := course / "submitted" / name / "hounds").mkdir(parents=True)
    nbformat.write(notebook, folder / "practical.ipynb")


def make_practical(folder):
    """Steps 1 to 4. Return the source notebook, and the students' copy."""
    run_as_on_the_page("ipmwidgets notebooks course/source", folder)
    source = folder / "course" / "source" / "hounds"
    hounds().to_csv(source / "data" / "hound.csv", index=False)
    notebook = nbformat.read(source / "practical.ipynb", 4)
    [species] = [cell for cell in notebook.cells if cell.source.startswith("# The species")]
    species.source = re.search(r"```python\n(# The species.*?)```", PAGE, re.DOTALL)[1]
    nbformat.write(notebook, source / "practical.ipynb")
    run_as_on_the_page("nbgrader generate_assignment", folder / "course")
    return notebook, nbformat.read(folder / "course/release/hounds/practical.ipynb", 4)


def marks(course):
    run_as_on_the_page("nbgrader autograde", course)
    run_as_on_the_page("nbgrader export", course)
    table = pd.read_csv(course / "grades.csv", dtype={"student_id": str}).set_index("student_id")
    return table["score"].to_dict(), table["max_score"].max()


def test_a_practical_about_an_animal_is_handed_out_and_marked(tmp_path):
    source, release = make_practical(tmp_path)
    course = tmp_path / "course"
    assert (course / "release/hounds/data/hound.csv").exists()
    text = nbformat.writes(release)
    assert "growth_rate" not in text and "net_reproductive_rate" not in text

    mixed = {name: float(f"{x:.4g}") for name, x in answers_by_hand(hounds(), "777").items()}
    mixed["answer_1a"] = f"λ = {mixed['answer_1a']}"
    mixed["answer_4"] = float(answers_by_hand(hounds(), "12345")["answer_4"])  # a neighbour's
    hand_in(course, "mixed", release, "777", mixed)
    hand_in(course, "solved", source, "31")
    # A blank hand-in, whose tests have been emptied so that they would pass.
    for cell in release.cells:
        if cell.source.startswith("# This cell is marked"):
            cell.source = "pass"
    hand_in(course, "blank", release)
    assert marks(course) == ({"blank": 0, "mixed": 4, "solved": 5}, 5)


def test_a_chapters_solutions_get_every_point(tmp_path):
    source = tmp_path / "source" / "hounds"
    assert cli.main(["notebooks", str(source), "--nbgrader", "--chapters", "1"]) == 0
    shutil.copytree(source, tmp_path / "submitted" / "solved" / "hounds")
    run_as_on_the_page("nbgrader generate_assignment", tmp_path)
    checks = Book(CHECKOUT).notebooks["01-matrices-to-kernels"].text.count(":::{check}")
    assert marks(tmp_path) == ({"solved": checks}, checks)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from nbgrader's own imports
def test_every_chapter_is_a_valid_source_and_its_release_gives_nothing_away(tmp_path):
    from nbgrader.nbgraderformat import read
    from nbgrader.preprocessors import ClearHiddenTests, ClearSolutions

    assert cli.main(["notebooks", str(tmp_path), "--nbgrader"]) == 0
    chapters = [page for page in Book(CHECKOUT).notebooks.values() if page.number]
    assert {path.name for path in tmp_path.glob("*.ipynb")} == {page.notebook for page in chapters}
    for page in chapters:
        with open(tmp_path / page.notebook) as file:
            notebook = read(file, 4)  # this validates the metadata
        points = sum(cell.metadata.get("nbgrader", {}).get("points", 0) for cell in notebook.cells)
        assert points == page.text.count(":::{check}")
        for step in ClearSolutions(), ClearHiddenTests():
            notebook, _ = step.preprocess(notebook, {})
        release = "\n".join(cell.source for cell in notebook.cells)
        assert "ipm.check(" not in release and "Solution to" not in release
        assert not re.search(r"^answer_\w+ = (?!\.\.\.)", release, re.MULTILINE)


def test_the_published_models_that_are_listed_answer_the_practical():
    tables = CHECKOUT.parent / "shared" / "padrino" / "tables"
    if not tables.exists():
        pytest.skip("the PADRINO database is not distributed with us")
    database = ipm.read_padrino(tables)
    questions = re.findall(":from: (.*)", Book(CHECKOUT).notebooks["practical"].text)
    for name in set(re.findall(r'[`"]([acd]{3,5}\d+)[`"]', PAGE)):
        model = database[name](eviction="clamp")
        answers = [eval(code, {"study_species": lambda model=model: model}) for code in questions]
        assert len(answers) == 5 and min(answers) > 0
