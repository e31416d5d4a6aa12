"""An explorer in a live JupyterLab."""

import asyncio
import contextlib
import threading
import types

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


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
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
