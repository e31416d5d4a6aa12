"""An explorer that was saved as one file."""

import pytest
from life_cycles import unstructured
from playwright.sync_api import expect

import ipmwidgets as ipm

NASTY = "</script></title><b>$a_1$ & b"


@pytest.fixture
def opened(new_page, tmp_path):
    def open_saved(explorer, title=None, **options):
        explorer.save(path := tmp_path / "mine.html", title)
        page, asked = new_page(**options), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(path.as_uri())
        assert [url for url in asked if not url.startswith("data:")] == [path.as_uri()]
        return page, page.locator(".ipm-numbers")

    return open_saved


def annual(births=1.0):
    return unstructured(0, births)


def test_users_text_and_every_kind_of_control(opened):
    def build(survival=0.5, kind=NASTY, double=False):
        return ipm.IPM.from_matrix(survival=[[survival]], reproduction=[[len(kind) * (1 + double)]])

    explorer = ipm.explore(
        build, survival=(0, 1.5, 0.5), kind=[NASTY, "b"], double=False,
        panels=[], numbers={NASTY: "growth_rate"}, labels={"survival": NASTY},
    )  # fmt: skip
    page, numbers = opened(explorer, NASTY)
    assert page.title() == NASTY == page.locator("h1").inner_text()
    page.get_by_role("combobox").select_option("b")
    page.get_by_role("checkbox").check()
    expect(numbers).to_have_text(f"{NASTY} = 2.5000")
    page.get_by_role("slider", name=NASTY).press("End")
    expect(numbers).to_contain_text("must sum to 1 or less")
    page.get_by_role("slider").press("Home")
    expect(numbers).to_have_text(f"{NASTY} = 2.0000")


def test_it_opens_where_it_was_left_and_takes_a_typed_number(opened):
    explorer = ipm.explore(annual, births=(0.5, 2, 0.25), steps=2, panels="projection")
    explorer.update(births=1.5)
    page, numbers = opened(explorer)
    expect(numbers).to_have_text("λ = 1.5000")
    assert page.locator("datalist option").count() == 7
    for typed, shown in ("1,9", "2.00"), ("nonsense", "2.00"), ("−3", "0.50"):
        page.get_by_role("textbox").fill(typed)
        page.keyboard.press("Enter")
        expect(page.get_by_role("textbox")).to_have_value(shown)
        expect(numbers).to_have_text(f"λ = {shown}00")
    assert "ends at 25 at 2" in page.get_by_role("img").get_attribute("alt")


def test_a_slider_plays_to_its_end_or_steps_for_a_reader_who_wants_no_motion(opened):
    explorer = ipm.explore(annual, births=(0.5, 2, 0.25), panels=[])
    page, numbers = opened(explorer)
    page.get_by_role("button", name="Play births").click()
    expect(numbers).to_have_text("λ = 2.0000")
    expect(page.get_by_role("button", name="Play births")).to_be_visible()
    page, numbers = opened(explorer, reduced_motion="reduce")
    page.get_by_role("button", name="Step births").click()
    page.wait_for_timeout(800)
    expect(numbers).to_have_text("λ = 1.2500")


def test_any_parameter_can_be_picked(opened):
    page, numbers = opened(ipm.explore(ipm.species.platte_thistle, panels=[]))
    for name in "growth_slope", "establishment":
        page.get_by_role("combobox", name="parameter").select_option(name.replace("_", " "))
        page.get_by_role("slider").press("End")
        value = float(page.get_by_role("textbox").input_value())
        rate = ipm.species.platte_thistle(**{name: value}).growth_rate
        expect(numbers).to_have_text(f"λ = {rate:.4f}")
