"""The files of the built site. Building it computed every explorer at every stop."""

import html
import json
import re

import pytest
from running import CHECKOUT

import ipmwidgets as ipm
from ipmwidgets.publish.contents import Book
from ipmwidgets.publish.export import notebook_bytes

BOOK = Book(CHECKOUT)
pages = pytest.mark.parametrize("page", BOOK.pages.values(), ids=lambda page: page.path.stem)


@pages
def test_no_explorer_has_an_error_or_a_stray_warning_at_any_stop(site, page):
    text = (site / f"{page.docname}.html").read_text()
    blocks = map(json.loads, re.findall('"application/json">(.*?)</script>', text))
    explorers = [block for block in blocks if "frames" in block]
    assert len(explorers) + text.count('class="ipm-workbench') >= 2 * bool(page.number)
    for explorer in explorers:
        for frame in explorer["frames"].values():
            assert not frame["problem"] and not frame["notes"], explorer["controls"]
            assert not any("nan" in value for _, value in frame["numbers"])
            assert all((site / "_frames" / f"{name}.webp").exists() for name in frame["pictures"])


@pages
def test_code_fits_the_page(page):
    shown = [
        p
        for p in page.parts
        if p.kind == "code-cell" and "remove-cell" not in p.options.get("tags", [])
    ]
    assert not [line for part in shown for line in part.body.splitlines() if len(line) > 88]


@pytest.mark.parametrize("page", BOOK.notebooks.values(), ids=lambda page: page.path.stem)
def test_the_download_is_the_export_and_numbers_things_as_the_page_does(site, page):
    text = html.unescape((site / f"{page.docname}.html").read_text())
    assert f'href="../notebooks/{page.notebook}"' in text
    assert (site / "notebooks" / page.notebook).read_bytes() == notebook_bytes(BOOK, page)
    for label, words in re.findall(r'href="#([\w-]+)"><span class="std std-numref">(.*?)<', text):
        assert BOOK.labels[label][1] == words
    for label, words in re.findall(r'href="#equation-([\w-]+)">(\(.*?\))<', text):
        assert BOOK.labels[label][1] == words


def test_the_site_is_small(site):
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < 100e6


def test_every_public_name_is_in_the_reference():
    text = "".join(path.read_text() for path in (CHECKOUT / "book" / "reference").glob("*.md"))
    model = ipm.species.platte_thistle()
    crowded = ipm.species.platte_thistle(density_dependent=True)
    things = [
        model,
        model.stable_distribution,
        model.elasticity(),
        model.eviction(),
        model.cohort(),
        model.cohort().lifespan,
        model.cohort().offspring,
        crowded.equilibrium(),
    ]
    names = [*ipm.__all__, *ipm.panels.__all__, *ipm.species.__all__]
    names += [name for thing in things for name in dir(thing) if not name.startswith("_")]
    assert not [name for name in names if not re.search(rf"[`.\"]{name}\b", text)]


def test_the_readme_example_runs(capsys):
    readme = (CHECKOUT / "README.md").read_text()
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    assert f"# {capsys.readouterr().out.strip()}" in readme
