"""The built book as a reader meets it: feedback, print, search, weight and accessibility."""

import re

import pytest
from playwright.sync_api import expect
from running import CHECKOUT, need

import ipmwidgets as ipm
from ipmwidgets.publish.contents import Book

BOOK = Book(CHECKOUT)
CHAPTERS = [page.docname for page in BOOK.pages.values() if page.number]
AXE = CHECKOUT / "node_modules/axe-core/axe.min.js"
UNFOLD = "document.querySelectorAll('article details').forEach(each => each.open = true)"


@pytest.fixture
def visit(served, new_page):
    def opened(docname="book/01-matrices-to-kernels", width=1400, **options):
        page = new_page(viewport={"width": width, "height": 900}, **options)
        page.goto(f"{served}{docname}.html")
        if options.get("java_script_enabled", True):
            page.evaluate("window.MathJax?.startup?.promise")
        return page

    return opened


def test_a_reading_waits_for_a_prediction_and_a_try(visit):
    page = visit()
    prediction, reading = (page.locator(f".ipm-{k}").first for k in ("prediction", "reading"))
    summary, answer = reading.locator("summary"), reading.get_by_text("Several hundred plants.")
    summary.click()
    expect(summary).to_contain_text("First make your prediction")
    prediction.get_by_label("About 75 plants").click()
    summary.click()
    expect(summary).to_contain_text("First try it")
    expect(answer).to_be_hidden()
    page.locator(".ipm-explorer").first.get_by_role("slider").press("End")
    expect(summary).to_have_text("What happens")
    summary.click()
    expect(answer).to_be_visible()
    expect(summary).to_contain_text("Not what you predicted")
    expect(reading).to_contain_text("Only by coincidence")
    expect(prediction.get_by_label("Several hundred")).to_be_disabled()


def test_a_reader_who_insists_may_read_on_and_the_keyboard_is_enough(visit):
    page = visit()
    second = page.locator(".ipm-reading").nth(1)
    for _ in range(2):
        second.locator("summary").press("Enter")
    expect(second).to_have_attribute("open", "")
    page.locator(".ipm-prediction input").first.press("Space")
    for _ in range(2):
        page.keyboard.press("ArrowRight")  # which would otherwise turn the page
    expect(page.get_by_label("Several hundred")).to_be_checked()


def test_the_page_judges_an_answer_as_a_notebook_does(visit, capsys):
    page = visit("book/03-platte-thistle")
    for question, typed in {
        "The establishment at which": {
            **{x: float(x) for x in ("0.0231", "0.0234", "0.0238", "2.31", "-.023", "1", "0")},
            **{"0,023": 0.023, "1/43": 1 / 43, "2.3e-2": 0.023, "−0.023": -0.023},
            **{"": ..., "1/0": "x", "1/": "x", "<b>": "x"},
            **{x: x for x in ("2.31%", "p = 0.0231", "0.03 a seed", "0.0231 or 1", "23 thousand")},
        },
        "Predicted plants": {"75,200": 75200, "75 200": 75200, "7,520": 7520},
    }.items():
        form = page.locator(".ipm-check", has_text=question)
        for text, meant in typed.items():
            form.get_by_label(question).fill(text)
            form.get_by_label(question).press("Enter")
            ipm.check(meant, form.get_attribute("data-key"))
            expect(form.locator("output")).to_have_text(capsys.readouterr().out.strip())
    form = page.locator(".ipm-check", has_text="The best measure")
    for choice, verdict in ("weeding", "Not that one."), ("cages", "Right."):
        form.locator("select").select_option(label=choice)
        form.get_by_role("button").click()
        expect(form.locator("output")).to_have_text(verdict)
    assert page.locator(".solution[open]").count() == 0


def test_without_javascript_answers_are_folded_and_nothing_is_dead(visit):
    page = visit(java_script_enabled=False)
    for kind in ".ipm-reading", ".ipm-hint", ".solution":
        part = page.locator(kind).first
        expect(part.locator("p").first).to_be_hidden()
        part.locator("summary").first.click()
        expect(part.locator("p").first).to_be_visible()
    assert page.locator("article :is(button, select, form):visible").count() == 0


def test_one_switch_hides_all_code_on_every_page(visit, served):
    page = visit()
    page.get_by_label("Hide code").check()
    page.goto(f"{served}book/02-monkshood.html")
    page.evaluate(UNFOLD)
    code = page.locator("article :is(.cell_input, .cell summary, .python):visible")
    expect(code).to_have_count(0)
    expect(page.get_by_text("mean diameter: 1.40 mm")).to_be_visible()
    page.get_by_label("Hide code").uncheck()
    expect(page.get_by_text("undoes it")).to_be_visible()


def test_a_term_is_linked_whole_and_only_where_it_is_first_used(visit):
    links = visit("book/07-when-to-flower").locator("a[href$='#term-invasion-growth-rate']")
    expect(links).to_have_text(["invasion growth rate"])


def test_search_results_have_no_tex(served, new_page):
    page = new_page()
    for words in "lambda", "eviction", "persistence", "eigenvalue":
        page.goto(f"{served}search.html?q={words}")
        expect(page.locator(".search-summary")).to_contain_text("found")
        results = page.locator("ul.search > li")
        expect(page.locator("ul.search .context").first).to_be_visible()
        page.wait_for_load_state("networkidle")
        assert not re.findall(r"\\[a-zA-Z(\[]", " ".join(results.all_inner_texts()))


@pytest.mark.parametrize("docname", CHAPTERS)
def test_a_chapter_is_light_soon_moves_links_its_terms_and_prints(visit, docname):
    page = visit(docname)
    page.wait_for_load_state("networkidle")
    sizes = page.evaluate("performance.getEntries().map(each => each.decodedBodySize ?? 0)")
    assert 1e6 < sum(sizes) <= 2.5e6
    assert page.locator(".ipm-explorer, .ipm-workbench").first.bounding_box()["y"] < 3 * 900
    targets = page.locator("a:has(> .std-term)").evaluate_all("all => all.map(a => a.hash)")
    assert len(targets) == len(set(targets)) >= 8
    page.emulate_media(media="print")
    assert page.locator(":is(button, .ipm-check, .cell summary):visible").count() == 0
    expect(page.locator(".ipm-reading p").first).to_be_visible()


@pytest.mark.parametrize("docname", BOOK.pages)
def test_on_a_phone_no_equation_is_cut_off_and_axe_finds_nothing(visit, docname):
    need(AXE.exists(), "axe-core is not installed; run `make lint`")
    dark = list(BOOK.pages).index(docname) % 2
    page = visit(docname, 360, color_scheme="dark" if dark else "light")
    page.evaluate(UNFOLD)
    assert not page.locator("mjx-math:not(table *)").evaluate_all(
        """all => all.filter(each => {
            const room = each.closest('div.math, p, li, dd').getBoundingClientRect();
            return each.getBoundingClientRect().right > room.right + 1;
        }).map(each => each.nextSibling.textContent)"""
    )
    page.add_script_tag(path=AXE)
    found = page.evaluate("axe.run('article', {resultTypes: ['violations']})")["violations"]
    assert not [(rule["id"], node["html"][:200]) for rule in found for node in rule["nodes"]]
