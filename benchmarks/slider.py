"""From a key press to a new picture in JupyterLab: the explorer, and `ipywidgets.interact`."""

import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from running import PATIENCE, browser_path, jupyterlab, run_notebook, write_notebook

START = """
import ipmwidgets as ipm
def thistle(establishment=0.067):
    return ipm.species.platte_thistle(establishment=establishment)
"""
NOTEBOOKS = {
    "explorer": "ipm.explore(thistle, establishment=(0.01, 0.15, 0.001))",
    "interact": """
import matplotlib.pyplot as plt
from ipywidgets import interact

@interact(establishment=(0.01, 0.15, 0.001))
def show(establishment=0.067):
    model = thistle(establishment)
    _, axes = plt.subplots(1, 3, figsize=(8.25, 2.7), dpi=220, layout="constrained")
    for name, ax in zip(["kernel", "stable_distribution", "reproductive_value"], axes):
        getattr(ipm.panels, name)(model, ax)
    plt.show()
    print(f"λ = {model.growth_rate:.4f}")
""",
}
# The clock stops when every picture is new and decoded.
PRESS = """async () => {
    const images = () => [...document.querySelectorAll('.jp-OutputArea img')]
        .filter(image => !image.closest('.ipm-asleep'));
    const old = images().map(image => image.src), start = performance.now();
    const press = new KeyboardEvent('keydown', {key: 'ArrowRight'});
    document.querySelector('.noUi-handle').dispatchEvent(press);
    while (images().length < old.length || images().some(i => old.includes(i.src) || !i.complete))
        await new Promise(resolve => setTimeout(resolve, 2));
    return performance.now() - start;
}"""


def run():
    """For each way, the median seconds over 15 presses and the λ shown after them."""
    results = {}
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, browser = Path(name), playwright.chromium.launch(executable_path=browser_path())
        with jupyterlab(folder, folder) as address:
            for way, source in NOTEBOOKS.items():
                write_notebook(folder / f"{way}.ipynb", START + source)
                page = browser.new_page(viewport={"width": 1600, "height": 1200})
                page.set_default_timeout(PATIENCE)
                run_notebook(page, *address, f"lab/workspaces/{way}/tree/{way}.ipynb")
                page.wait_for_selector(".jp-OutputArea img")
                times = []
                for _ in range(15):
                    page.wait_for_timeout(400)
                    times.append(page.evaluate(PRESS) / 1000)
                page.wait_for_timeout(400)
                shown = page.locator(".jp-Notebook .jp-Cell-outputArea").first.inner_text()
                results[way] = statistics.median(times), shown.split("λ = ")[1].split()[0]
                page.close()
    return results
