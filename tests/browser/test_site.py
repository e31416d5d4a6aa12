"""The built book in a browser, with no kernel."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from running import CHECKOUT

import ipmwidgets as ipm
from ipmwidgets.publish.contents import Book

THISTLE = "book/03-platte-thistle.html"
PAGES = list(Book(CHECKOUT).pages)


def shows(explorer, **parameters):
    rate = ipm.species.platte_thistle(**parameters).growth_rate
    expect(explorer.locator(".ipm-numbers")).to_have_text(f"λ = {rate:.4f}")


def pictures(explorer):
    expect(explorer).not_to_have_attribute("aria-busy", "true")
    return explorer.locator("img").evaluate_all("images => images.map(image => image.src)")


def test_the_keyboard_moves_the_pictures_and_the_number_with_no_server(site, new_page):
    page = new_page()
    page.goto((site / THISTLE).as_uri())
    explorer = page.locator(".ipm-explorer").first
    shows(explorer)
    before, first = pictures(explorer), explorer.locator("img").nth(1).screenshot()
    slider = explorer.get_by_role("slider", name="chance that a seed establishes")
    slider.press("End")
    shows(explorer, establishment=0.15)
    assert not set(pictures(explorer)) & set(before)
    assert explorer.locator("img").nth(1).screenshot() != first
    slider.press("ArrowLeft")
    shows(explorer, establishment=float(slider.get_attribute("aria-valuetext")))
    explorer.get_by_role("slider", name="growth slope").press("Home")
    slider.press("Home")
    shows(explorer, establishment=0.01, growth_slope=0.5)
    explorer.get_by_role("button", name="Reset").press("Enter")
    shows(explorer)
    assert pictures(explorer) == before and page.url.endswith(THISTLE)


def test_frames_load_when_needed_and_a_slow_link_builds_no_queue(served, new_page):
    page, held = new_page(), []
    page.goto(served + THISTLE)
    explorer = page.locator(".ipm-explorer").first
    explorer.scroll_into_view_if_needed()
    fetched = (
        "performance.getEntriesByType('resource').filter(r => r.name.endsWith('.webp')).length"
    )
    assert page.evaluate(fetched) <= page.locator("article img").count()
    height = explorer.bounding_box()["height"]
    page.route("**/*.webp", lambda route: held.append(route))
    explorer.locator("input").first.evaluate(
        """slider => { for (let i = 0; i <= 50; i++) {
            slider.value = i < 50 ? i % slider.max : slider.max;
            slider.dispatchEvent(new Event('input'));
        } }"""
    )
    page.wait_for_timeout(500)
    assert 0 < len(held) <= 6
    page.route("**/*.webp", lambda route: route.continue_())
    for route in held:
        route.continue_()
    shows(explorer, establishment=0.15)
    assert explorer.bounding_box()["height"] == height


def test_without_javascript_there_is_a_picture_and_no_dead_control(served, new_page):
    page = new_page(java_script_enabled=False)
    page.goto(served + THISTLE)
    explorer = page.locator(".ipm-explorer").first
    shows(explorer)
    expect(explorer.locator("img").first).to_be_visible()
    assert explorer.locator("input:visible, button:visible").count() == 0


@pytest.mark.parametrize("docname", PAGES)
def test_each_page_is_whole_on_a_dark_phone_and_asks_no_other_host(served, new_page, docname):
    page, faults = new_page(viewport={"width": 375, "height": 750}, color_scheme="dark"), []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(served), refuse)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.goto(f"{served}{docname}.html")
    page.evaluate("window.MathJax?.startup?.promise")
    page.evaluate("document.querySelectorAll('.solution').forEach(each => each.open = true)")
    for explorer in page.locator(".ipm-explorer").all():
        for control in explorer.locator("label :is(input, select):visible").all():
            if control.evaluate("control => !!control.closest('.ipm-picker')"):
                continue
            seen = set()
            for key in (
                ["Space"] * 2 if control.get_attribute("type") == "checkbox" else ["Home", "End"]
            ):
                control.press(key)
                seen.add((*pictures(explorer), explorer.locator(".ipm-numbers").inner_text()))
            assert len(seen) == 2, f"a control changes nothing: {explorer.inner_text()}"
            explorer.get_by_role("button", name="Reset").click()
        box = explorer.bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 375
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    widths = page.locator(".ipm-figure img").evaluate_all("all => all.map(each => each.width)")
    assert all(width <= 375 for width in widths)
    assert page.locator("mjx-merror, article img:not([alt])").count() == 0
    assert not faults


def test_on_a_phone_panels_stack_and_the_controls_stay_in_view(site, new_page):
    for width, rows in (1400, 1), (375, 3):
        page = new_page(viewport={"width": width, "height": 700})
        page.goto((site / THISTLE).as_uri())
        explorer = page.locator(".ipm-explorer").first
        images = explorer.locator("img").all()
        assert len({image.bounding_box()["y"] for image in images}) == rows
        images[-1].evaluate("image => image.scrollIntoView({block: 'end', behavior: 'instant'})")
        expect(explorer.get_by_role("slider").first).to_be_in_viewport()
        sharpness = images[-1].evaluate("async i => (await i.decode(), i.naturalWidth / i.width)")
        assert sharpness >= 1.99
        tiles = page.locator(".ipm-figure:has(img + img)").first.locator("img").all()[:2]
        assert len({tile.bounding_box()["y"] for tile in tiles}) == min(rows, 2)


def test_in_dark_mode_a_picture_has_the_colour_of_the_page(site, new_page):
    page = new_page(color_scheme="dark")
    page.goto((site / THISTLE).as_uri())
    for kind in ".ipm-explorer", ".ipm-figure":
        image = page.locator(f"{kind} img").last
        image.scroll_into_view_if_needed()
        image.evaluate("image => image.decode()")
        pixels = np.asarray(Image.open(io.BytesIO(image.screenshot())).convert("RGB"))
        assert np.median(pixels) < 40 and (pixels.min(axis=2) > 180).any()
