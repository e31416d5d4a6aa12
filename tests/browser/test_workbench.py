"""The workbench as a reader uses it: on the built pages with no server, and in JupyterLab."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect
from running import jupyterlab, run_notebook, write_notebook
from workbench_cases import BAD_LINKS

import ipmwidgets as ipm
from ipmwidgets.model import linear_model

TABLE_1 = {
    "survival_intercept": "−0.62", "survival_slope": "0.85",
    "flowering_intercept": "-10.22", "flowering_slope": "4.25",
    "growth_intercept": "0.83", "growth_slope": "0,69", "growth_variance": "0.19",
    "seeds_intercept": "0.37", "seeds_slope": "2.02", "establishment": ".067",
    "recruit_mean": "0.75", "recruit_variance": "0.17", "lower": "ln(.5)", "upper": "3.5",
}  # fmt: skip


@pytest.fixture
def open_bench(site, new_page):
    """A function that opens a page. The test fails if a script on any such page throws."""
    faults = []

    def opened(address=None, **options):
        page = new_page(**options)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(address or (site / "book" / "workbench.html").as_uri())
        return page

    yield opened
    assert not faults


def field(page, name):
    return page.locator(f".ipm-workbench [name={name}]")


def shows(page, model):
    """Wait until the page shows this model's λ."""
    expect(field(page, "growth_rate")).to_have_text(f"{model.growth_rate:.4f}")


def copied(page, what):
    """Press one of the buttons that copy, and return the text that it copied."""
    page.get_by_role("button", name=what).click()
    return page.get_by_label("What was copied").input_value()


def linked(page):
    """The settings in the page's link, after checking that the page shows their λ."""
    bench = ipm.workbench(copied(page, "Copy a link"))
    shows(page, linear_model(bench.model))
    return bench.settings


def centre(locator):
    """Scroll to an element, and return the x and y of its middle."""
    locator.evaluate("element => element.scrollIntoView({block: 'center', behavior: 'instant'})")
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_papers_table_goes_in_by_hand_and_comes_out_as_a_link_and_code(open_bench):
    page = open_bench()
    page.get_by_role("button", name="A plain herb").click()
    for name, text in TABLE_1.items():
        field(page, name).clear()
        field(page, name).press_sequentially(text)
    page.get_by_label("reproduction is fatal").check()
    page.get_by_label("only survivors reproduce").check()
    page.get_by_role("button", name="Step").click()
    expect(field(page, "growth_rate")).to_have_text("1.3097")
    fresh = open_bench(link := copied(page, "Copy a link"))
    expect(field(fresh, "growth_rate")).to_have_text("1.3097")
    expect(field(fresh, "year")).to_have_value("1")
    assert copied(fresh, "Copy a link") == link
    command = [sys.executable, "-c", copied(fresh, "Copy the Python")]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(1.30966205, abs=1e-8)


def test_every_handle_follows_the_mouse_and_the_keys(open_bench):
    page = open_bench()
    start = linked(page)
    handles = page.locator(".ipm-workbench").get_by_role("slider").all()
    assert len(handles) == 20
    for handle in handles:
        x, y = centre(handle)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 4, y + 4, steps=2)
        box = handle.bounding_box()
        assert max(box["x"] + 15 - x, box["y"] + 15 - y) == pytest.approx(4, abs=1), handle
        page.mouse.up()
        dragged = linked(page)
        handle.press("Shift+ArrowUp")
        assert start != dragged != linked(page), handle.get_attribute("aria-label")
        page.get_by_role("button", name="Reset").click()
    assert linked(page) == start and "workbench.html" in page.url


def test_a_finger_drags_a_handle_on_a_phone_and_the_kernel_stays_in_view(open_bench):
    page = open_bench(viewport={"width": 375, "height": 750}, has_touch=True, is_mobile=True)
    handle = page.get_by_role("slider", name="Seeds or offspring: move the line")
    handle.evaluate("element => element.scrollIntoView({block: 'end', behavior: 'instant'})")
    box, touch = handle.bounding_box(), page.context.new_cdp_session(page)
    for kind, rise in ("touchStart", 0), ("touchMove", 10), ("touchMove", 20), ("touchEnd", None):
        points = [] if rise is None else [{"x": box["x"] + 15, "y": box["y"] + 15 - rise}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect(field(page, "seeds_intercept")).not_to_have_value("0.37")
    expect(page.locator(".ipm-kernel")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert linked(page)["seeds_intercept"] > 1


def test_bad_settings_say_why_and_leave_no_number(open_bench):
    page = open_bench()
    notes = page.get_by_role("group", name="Notes")
    for name, text, reason in [
        ("growth_slope", "0.6.9", "“growth slope” must be a number"),
        ("growth_variance", "-1", "variance must be finite and above 0"),
        ("upper", "-5", "must be below the upper limit"),
        ("n", "5000", "whole number from 2 to 500"),
    ]:
        field(page, name).fill(text)
        expect(notes).to_contain_text(reason)
        expect(field(page, "growth_rate")).to_have_text("–")
        page.get_by_role("button", name="Reset").click()
        shows(page, ipm.species.platte_thistle())
    field(page, "n").fill("4")
    expect(notes).to_contain_text("too narrow for bins")
    field(page, "rule").select_option("cumulative")
    expect(notes).to_contain_text("wider than the SD of growth")


def test_undo_and_reloading_lose_nothing(open_bench):
    page = open_bench()
    field(page, "establishment").fill("0.03")
    page.get_by_role("button", name="Monkshood").click()
    shows(page, ipm.species.monkshood())
    page.get_by_role("button", name="Undo").click()
    page.wait_for_function("location.hash.includes('establishment=0.03')")
    page.reload()
    shows(page, ipm.species.platte_thistle(establishment=0.03))


def test_reset_goes_back_to_the_link_that_was_opened(open_bench, site):
    link = ipm.workbench("monkshood", growth_slope=0.7).link
    page = open_bench(f"{(site / 'book').as_uri()}/{link}")
    for reloads in False, True:
        field(page, "growth_variance").fill("0.5^2")
        shows(page, ipm.workbench(link, growth_variance=0.25).model)
        if reloads:
            page.wait_for_function("location.hash.includes('growth_variance=0.25&')")
            page.reload()
        page.get_by_role("button", name="Reset").click()
        shows(page, ipm.species.monkshood(growth_slope=0.7))

    field(page, "link").fill(ipm.workbench(establishment=0.03).link)
    field(page, "growth_slope").fill("1.2/2")
    field(page, "growth_slope").press("ArrowUp")
    expect(field(page, "growth_slope")).to_have_value("0.7")
    page.get_by_role("button", name="Reset").click()
    shows(page, ipm.species.platte_thistle(establishment=0.03))


def test_a_bad_link_says_so_and_a_label_stays_text(open_bench, site):
    page = open_bench(f"{(site / 'book').as_uri()}/{BAD_LINKS['cut at the end']}")
    expect(page.locator(".ipm-workbench").get_by_role("alert")).to_contain_text("cut short")
    label = "<b id=x>$a$</b>"
    field(page, "link").fill(ipm.workbench("monkshood", label=label).link)
    shows(page, ipm.species.monkshood())
    expect(page.locator(".ipm-kernel")).to_contain_text(f"{label}, now")
    assert page.locator("#x, .ipm-workbench mjx-container").count() == 0


def test_pointing_marks_a_size_everywhere(open_bench):
    page = open_bench()
    marks = "all => all.map(mark => mark.getAttribute('d')).filter(Boolean)"
    before = page.locator(".ipm-marked").evaluate_all(marks)
    page.mouse.click(*centre(page.locator(".ipm-kernel")))
    size = float(field(page, "marked").input_value())
    born = ipm.species.platte_thistle().transitions["seedlings"].rate(size)
    expect(page.locator(".ipm-fate-card")).to_contain_text(f"It leaves {born:.3g} offspring")
    after = page.locator(".ipm-marked").evaluate_all(marks)
    assert len(after) == 10 and not set(before) & set(after)


def test_a_crowded_population_plays_to_its_equilibrium(open_bench):
    page = open_bench()
    page.get_by_label("seeds crowd each other").check()
    expect(field(page, "equilibrium")).to_have_text("4,436")
    field(page, "year").fill("195")
    page.get_by_role("button", name="Play").click()
    expect(page.get_by_role("group", name="A population")).to_contain_text("Year 200: 4,436 plants")
    expect(page.get_by_role("button", name="Play")).to_be_visible()


def test_the_front_page_leads_to_the_full_workbench(open_bench, site):
    page = open_bench((site / "book" / "index.html").as_uri())
    field(page, "growth_slope").press("ArrowUp")
    page.get_by_role("link", name="Open in the full workbench").click()
    expect(field(page, "n")).to_be_visible()
    shows(page, ipm.species.platte_thistle(growth_slope=0.7))


def test_without_javascript_there_is_a_picture(open_bench):
    bench = open_bench(java_script_enabled=False).locator(".ipm-workbench")
    expect(bench).to_contain_text("λ = 1.3097")
    assert bench.locator("img").bounding_box()["height"] > 300
    assert bench.locator("input, button").count() == 0


def test_in_jupyterlab_the_model_follows_the_widget_both_ways(new_page, tmp_path):
    follow = "print('Python has', round(bench.model.growth_rate, 6)); bench.update(n=50, upper=3)"
    cells = "import ipmwidgets as ipm\nbench = ipm.workbench()\nbench", ""
    write_notebook(tmp_path / "bench.ipynb", *cells)
    with jupyterlab(tmp_path, tmp_path) as address:
        page = new_page()
        run_notebook(page, *address, "lab/tree/bench.ipynb")
        shows(page, ipm.species.platte_thistle())
        field(page, "growth_slope").fill("0.6")
        page.get_by_role("slider", name="Survival: move the line").press("ArrowUp")
        moved = {"growth_slope": 0.6, "survival_intercept": -0.57}
        shows(page, model := ipm.species.platte_thistle(**moved))
        page.wait_for_timeout(1000)
        page.locator(".jp-Cell .cm-content").nth(1).fill(follow)
        page.keyboard.press("Control+Enter")
        expect(page.get_by_text(f"Python has {round(model.growth_rate, 6)}")).to_be_visible()
        shows(page, ipm.species.platte_thistle(**moved, n=50, upper=3))
        page.close()
