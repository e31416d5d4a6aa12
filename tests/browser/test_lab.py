"""An explorer in a live JupyterLab, and handing in a notebook of explorers and workbenches."""

import asyncio
import contextlib
import json
import re
import threading
import types

import nbconvert
import nbformat
import pytest
from playwright.sync_api import expect
from running import jupyterlab, run_notebook, write_notebook

import ipmwidgets as ipm

LABEL = "<b>$p_e$ & $x$"
NOTEBOOK = f"""
import time
import ipmwidgets as ipm

built = []
def thistle(establishment=0.067, variance=0.19):
    built.append(establishment)
    time.sleep(DELAY)
    return ipm.species.platte_thistle(establishment=establishment, growth_variance=variance)

ipm.explore(
    thistle, establishment=(0.01, 0.15, 0.001), variance=(0, 0.3),
    labels={{"establishment": {LABEL!r}}},
    numbers={{"λ": "growth_rate", "built": lambda model: len(built)}},
)
"""
BETWEEN = """
import ipmwidgets as ipm

ipm.explore(
    lambda a=0.69, b=0.1234567, c=7, d=1.234e-9: f"{a} {b} {c} {d}",
    a=(0.5, 0.8, 0.05), b=(0, 1), c=(0, 20, 5), d=(0, 5e-9), panels=[], numbers={"settings": str},
)
"""
PLAYED = """
import threading
import ipmwidgets as ipm

threads = set()
def thistle(establishment=0.06):
    threads.add(threading.current_thread().name)
    return ipm.species.platte_thistle(establishment=establishment)

ipm.explore(thistle, establishment=(0.02, 0.1, 0.02))
"""
COUNT = "import ipywidgets; print(len(ipywidgets.widgets.widget._instances), 'widgets')"
MEANWHILE = """
import time, warnings, matplotlib
before, end = (matplotlib.rcParams["font.size"], warnings.filters), time.time() + 4
print("busy")
while time.time() < end:
    assert (matplotlib.rcParams["font.size"], warnings.filters) == before
    time.sleep(0.002)
print("untouched", threads)
"""
TEACHERS_LINK = "https://example.org/" + ipm.workbench("monkshood", growth_slope=0.7).link
HOMEWORK = [
    f"""
import ipmwidgets as ipm
sketch = ipm.workbench({TEACHERS_LINK!r}, show=["survival", "growth_variance", "views"])
sketch
""",
    f"""
display(ipm.explore(ipm.species.platte_thistle, establishment=(0.02, 0.1), panels="kernel"))
display(ipm.explore(lambda kind=len: kind, kind={{"len": len, {LABEL!r}: max}}, panels=[]))
""",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("notebooks")


@pytest.fixture(scope="module")
def lab(browser, folder, tmp_path_factory):
    write_notebook(folder / "homework.ipynb", *HOMEWORK)
    for name, delay in ("plain", 0), ("far", 0), ("busy", 0.5):
        write_notebook(folder / f"{name}.ipynb", NOTEBOOK.replace("DELAY", str(delay)))
    write_notebook(folder / "between.ipynb", BETWEEN)
    write_notebook(folder / "play.ipynb", PLAYED)
    write_notebook(folder / "reopened.ipynb", PLAYED)
    write_notebook(folder / "again.ipynb", PLAYED, COUNT)
    write_notebook(folder / "meanwhile.ipynb", PLAYED, MEANWHILE)
    with jupyterlab(folder, tmp_path_factory.mktemp("jupyter")) as address:
        yield address


@contextlib.contextmanager
def relay(port):
    """A relay on loopback to our own JupyterLab, which holds all data back by `delay` seconds."""
    link, ready = types.SimpleNamespace(delay=0), threading.Event()

    async def carry(reader, writer):
        loop, queue = asyncio.get_running_loop(), asyncio.Queue()

        async def deliver():
            with contextlib.closing(writer):
                while (item := await queue.get())[1]:
                    await asyncio.sleep(item[0] - loop.time())
                    writer.write(item[1])

        delivery = asyncio.create_task(deliver())
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                queue.put_nowait((loop.time() + link.delay, data))
        queue.put_nowait((0, b""))
        await delivery

    async def connect(reader, writer):
        with contextlib.suppress(asyncio.CancelledError):
            back, forth = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(carry(reader, forth), carry(back, writer))

    async def serve():
        server = await asyncio.start_server(connect, "127.0.0.1", 0)
        link.port, link.loop, link.stop = (
            server.sockets[0].getsockname()[1],
            asyncio.get_running_loop(),
            asyncio.Event(),
        )
        ready.set()
        await link.stop.wait()
        server.close()

    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    ready.wait()
    try:
        yield link
    finally:
        link.loop.call_soon_threadsafe(link.stop.set)
        thread.join()


def shows(explorer, establishment):
    rate = ipm.species.platte_thistle(establishment=establishment).growth_rate
    expect(explorer).to_contain_text(f"λ = {rate:.4f}")
    expect(explorer.locator("img")).to_have_count(3)
    return int(explorer.inner_text().split("built = ")[1].split()[0])


def test_a_control_moves_the_picture_and_the_number(lab, new_page):
    page = new_page()
    run_notebook(page, *lab, "lab/workspaces/plain/tree/plain.ipynb")
    explorer = page.locator(".ipm-live")
    shows(explorer, 0.067)
    expect(explorer.locator("label").first).to_have_text(LABEL)
    picture, height = explorer.locator("img").nth(2), explorer.bounding_box()["height"]
    before = picture.screenshot()
    first, second = explorer.get_by_role("slider").all()
    first.press("End")
    shows(explorer, 0.15)
    assert picture.screenshot() != before
    second.press("Home")
    expect(explorer).to_contain_text("an SD of 0 or less")
    assert explorer.bounding_box()["height"] == height
    explorer.get_by_role("button", name="Reset").click()
    shows(explorer, 0.067)
    expect(explorer.locator(".widget-readout").first).to_have_text("0.067")
    assert page.locator(".jp-OutputArea img:visible").count() == 3
    assert page.locator(".jp-LogConsoleStatusItem:visible").count() == 0


def test_a_start_between_two_steps_is_not_snapped_to_one(lab, new_page):
    page = new_page()
    run_notebook(page, *lab, "lab/workspaces/between/tree/between.ipynb")
    explorer = page.locator(".ipm-live")
    start = "settings = 0.69 0.1234567 7 1.234e-09"
    for _ in range(2):
        expect(explorer.get_by_role("slider")).to_have_count(4)
        page.wait_for_timeout(1500)
        assert start in explorer.inner_text()
        for slider in explorer.get_by_role("slider").all():
            slider.press("End")
        expect(explorer).to_contain_text("settings = 0.8 1.0 20 5e-09")
        explorer.get_by_role("button", name="Reset").click()
        expect(explorer).to_contain_text(start)


@pytest.mark.parametrize(("name", "latency"), [("far", 0.4), ("busy", 0)])
def test_a_slow_link_or_kernel_skips_stale_frames(lab, new_page, name, latency):
    port, token = lab
    page = new_page()
    with relay(port) as link:
        run_notebook(page, link.port, token, f"lab/workspaces/{name}/tree/{name}.ipynb")
        explorer = page.locator(".ipm-live")
        before, link.delay = shows(explorer, 0.067), latency
        explorer.get_by_role("slider").first.evaluate(
            """async handle => { for (let i = 0; i < 50; i++) {
                handle.dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowRight'}));
                await new Promise(resolve => setTimeout(resolve, 20));
            } }"""
        )
        shows(explorer, 0.117)
        page.wait_for_timeout(2000)
        assert shows(explorer, 0.117) - before < 20
        expect(explorer.locator(".widget-readout").first).to_have_text("0.117")
        page.close()


def opened(lab, new_page, name, **options):
    page = new_page(**options)
    run_notebook(page, *lab, f"lab/workspaces/{name}/tree/{name}.ipynb")
    expect(page.get_by_role("slider", name="establishment")).to_be_visible()
    return page, page.locator(".ipm-live")


def rate(establishment):
    return f"λ = {ipm.species.platte_thistle(establishment=establishment).growth_rate:.4f}"


def test_a_slider_plays_and_takes_a_typed_number_and_pictures_say_what_they_show(lab, new_page):
    page, explorer = opened(lab, new_page, "play")
    before = explorer.get_by_role("img", name="Stable distribution").get_attribute("alt")
    explorer.get_by_role("button", name="Play establishment").click()
    expect(explorer).to_contain_text(rate(0.1))
    expect(explorer.get_by_role("button", name="Play establishment")).to_be_visible()
    expect(explorer.locator("img").nth(1)).not_to_have_attribute("alt", before)
    explorer.get_by_role("textbox", name="Type a value for establishment").fill("0.033")
    page.keyboard.press("Enter")
    page.wait_for_timeout(1500)
    expect(explorer).to_contain_text(rate(0.033))


def test_a_notebook_opened_with_no_widgets_shows_the_last_picture(lab, new_page):
    page, explorer = opened(lab, new_page, "reopened")
    explorer.get_by_role("slider").press("End")
    expect(page.locator(".ipm-asleep")).to_contain_text(rate(0.1))
    expect(page.locator(".ipm-asleep")).to_be_hidden()
    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.close()
    page = new_page()
    page.goto(f"http://127.0.0.1:{lab[0]}/lab/workspaces/later/tree/reopened.ipynb?token={lab[1]}")
    expect(page.get_by_text("Run the cell")).to_be_visible()
    page.wait_for_timeout(3000)
    shown = page.locator(".jp-Notebook .jp-OutputArea").first
    assert rate(0.1) in shown.inner_text() and "widget" not in shown.inner_text()
    assert shown.locator("img:visible").count() == 3


def test_running_a_cell_again_releases_its_last_explorer(lab, new_page):
    page, _ = opened(lab, new_page, "again")
    count = page.locator(".jp-OutputArea-output", has_text=" widgets").last
    first = count.inner_text()
    for _ in range(3):
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    assert count.inner_text() == first
    page.get_by_role("slider").press("End")
    expect(page.locator(".ipm-live")).to_contain_text(rate(0.1))


def test_a_slider_moved_while_a_cell_runs_waits_its_turn(lab, new_page):
    page, (port, token) = new_page(), lab
    run_notebook(page, port, token, "lab/workspaces/meanwhile/tree/meanwhile.ipynb")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-cell')")
    expect(page.get_by_text("untouched {")).to_have_count(0)
    page.get_by_role("slider").press("End")
    expect(page.get_by_text("untouched {'MainThread'}")).to_be_visible()
    expect(page.locator(".ipm-live")).to_contain_text(rate(0.1))


def command(page, name, **arguments):
    """Run one of JupyterLab's commands, and wait for it."""
    script = "async ([name, args]) => { await jupyterapp.commands.execute(name, args); }"
    page.evaluate(script, [name, arguments])


def do_homework(page):
    """Change all three widgets by hand, and return the workbench that Python makes of it."""
    growth_rate = page.locator("[name=growth_rate]")
    start = f"{ipm.species.monkshood(growth_slope=0.7).growth_rate:.4f}"
    page.locator("[name=survival_slope]").fill("2")
    expect(growth_rate).not_to_have_text(start)
    page.locator(".ipm-workbench").get_by_role("button", name="Reset").click()
    expect(growth_rate).to_have_text(start)

    page.get_by_role("slider", name="Survival: move the line").press("ArrowUp")
    page.locator("[name=growth_variance]").fill("0.5^2")
    page.locator(".ipm-workbench").get_by_text("elasticity", exact=True).click()
    page.get_by_role("slider", name="establishment").press("End")
    page.locator(".ipm-live select").select_option(index=1)
    intercept = float(page.locator("[name=survival_intercept]").input_value())
    return ipm.workbench(
        TEACHERS_LINK, survival_intercept=intercept, growth_variance=0.25, view="elasticity"
    )


def expect_handed_in(shown, bench):
    """Check that a notebook with no live widgets shows the homework, and nothing else."""
    model = bench.model
    numbers = f"λ = {model.growth_rate:.4f}, R0 = {model.net_reproductive_rate:.4f}"
    for text in numbers, "Eviction ends", f"= 0.1000: {rate(0.1)}", f"kind = {LABEL}":
        expect(shown.locator(".ipm-asleep p", has_text=text)).to_be_visible()
    expect(shown.get_by_role("link", name="example.org")).to_have_attribute("href", bench.link)
    expect(shown.locator(".jp-OutputArea img:visible")).to_have_count(2)
    for output in shown.locator(".jp-OutputArea").all():
        for stray in "widget", "display:", "Before you save":
            assert stray not in output.inner_text()


def expect_work_offered(shown, bench):
    """Check that each widget is back at its start, and says what was undone."""
    notices = shown.locator(".ipm-awake .ipm-undone")
    expect(notices).to_contain_text([bench.link, "establishment = 0.1.", LABEL])
    expect(shown.locator("[name=growth_variance]")).to_have_value("0.127")
    expect(shown.locator(".ipm-live").first).to_contain_text(rate(0.067))


@pytest.mark.filterwarnings("ignore:Eviction ends")
def test_homework_is_handed_in_and_survives_running_again(lab, folder, new_page):
    """One long story, because each page of JupyterLab and each kernel takes seconds to start."""
    page = new_page()
    run_notebook(page, *lab, "lab/workspaces/homework/tree/homework.ipynb")
    shown = page.locator(".jp-Notebook:visible")
    copies = shown.locator(".ipm-asleep")
    bench = do_homework(page)

    # The work was never saved, and yet outlives the kernel.
    expect(copies).to_contain_text([bench.link, rate(0.1), LABEL])
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    command(page, "notebook:run-all-cells")
    expect_work_offered(shown, bench)
    expect(copies.locator(".ipm-undone")).to_have_count(3)
    for remaining in 2, 1, 0:
        shown.get_by_role("button", name="Restore").first.click()
        expect(shown.get_by_role("button", name="Restore")).to_have_count(remaining)
    expect(copies.locator(".ipm-undone")).to_have_count(0)
    expect(shown.locator("[name=growth_variance]")).to_have_value("0.25")
    expect(shown.locator(".ipm-asleep:visible")).to_have_count(0)
    command(page, "docmanager:save")
    saved = (folder / "homework.ipynb").read_text("utf-8")

    # A reloaded page can no longer renew the copies, and says so once one is out of date.
    page.reload()
    outer = copies.first.locator("..")
    warning = "element => getComputedStyle(element, '::before').content"
    expect(shown.locator("[name=growth_variance]")).to_have_value("0.25")
    assert outer.evaluate(warning) == "none"
    shown.locator("[name=growth_variance]").fill("0.3")
    expect(outer).to_be_visible()
    assert "Before you save" in outer.evaluate(warning)

    # Trust goes with a notebook's exact content, so any change to that ends it.
    (folder / "trusted.ipynb").write_text(saved, "utf-8")
    altered = json.loads(saved)
    altered["metadata"]["title"] = "Someone else's"
    (folder / "untrusted.ipynb").write_text(json.dumps(altered), "utf-8")
    no_kernel = {"shouldStart": False, "canStart": False}
    for name, styles in ("trusted", 3), ("untrusted", 0):
        command(page, "docmanager:open", path=f"{name}.ipynb", kernelPreference=no_kernel)
        expect(page).to_have_title(re.compile(f"^{name}"))
        expect_handed_in(shown, bench)
        assert shown.locator(".jp-OutputArea style").count() == styles

    # Under this name, as on another computer, only the saved notebook can tell of the work.
    (folder / "elsewhere.ipynb").write_text(json.dumps(altered), "utf-8")
    command(page, "docmanager:open", path="elsewhere.ipynb")
    page.wait_for_function(
        "jupyterapp.shell.currentWidget.sessionContext.session?.kernel?.status == 'idle'"
    )
    command(page, "notebook:run-all-cells")
    expect_work_offered(shown, bench)
    shown.get_by_role("button", name="Forget them").first.click()
    expect(copies.locator(".ipm-undone")).to_have_count(2)
    command(page, "notebook:run-all-cells")
    expect(shown.locator(".ipm-awake .ipm-undone")).to_contain_text(["establishment", LABEL])
    expect(shown.locator(".ipm-awake .ipm-undone")).to_have_count(2)

    exported, _ = nbconvert.HTMLExporter().from_notebook_node(nbformat.reads(saved, 4))
    page = new_page(java_script_enabled=False, offline=True)
    page.set_content(exported)
    expect_handed_in(page, bench)
