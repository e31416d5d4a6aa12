"""From a change in one of the workbench's fields to the screen, with every part shown."""

import json
import statistics
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

import ipmwidgets as ipm
from ipmwidgets.widgets.workbench.assets import STYLE, bundle

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from running import browser_path

# The change is made as a frame begins. A message posted then is delivered once the browser has
# laid that frame out and painted it.
CHANGE = """value => new Promise(resolve => requestAnimationFrame(() => {
    const field = document.querySelector('[name=growth_slope]'), start = performance.now();
    field.value = value;
    field.dispatchEvent(new Event('input'));
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(performance.now() - start);
    port2.postMessage(0);
}))"""


def run(start):
    """The median seconds over 100 changes, the λ shown after them, and the library's."""
    bench = ipm.workbench(start, n=100)
    options = json.dumps(bench.widget.options)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path())
        page = browser.new_page(viewport={"width": 1400, "height": 1000}, device_scale_factor=2)
        page.add_style_tag(content=STYLE)
        page.add_script_tag(content=f"{bundle('workbench.js')}\nmount(document.body, {options})")
        times = [page.evaluate(CHANGE, step / 1000) for step in range(601, 701)]
        shown = page.locator("[name=growth_rate]").inner_text()
    bench.update(growth_slope=0.7)
    return statistics.median(times) / 1000, shown, f"{bench.model.growth_rate:.4f}"
