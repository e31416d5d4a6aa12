import functools
import http.server
import threading

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from running import CHECKOUT, PATIENCE, SITE, browser_path, need
from scipy.special import expit

import ipmwidgets as ipm

REAL = CHECKOUT.parent / "shared" / "census"
# For every new window, Chromium would load two hidden pages for its address bar, and imitate a
# graphics card. That is 40% of the work of opening a chapter. The list of features replaces
# Playwright's own, so it repeats those that could call another host or hold back a paint.
LEAN_BROWSER = [
    "--disable-gpu",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,"
    "AimEnabled,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,MediaRouter,"
    "NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,Translate",
]


@pytest.fixture(scope="module")
def browser():
    need(browser_path(), "no Chromium on the PATH; install it or set IPMWIDGETS_BROWSER")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=browser_path(), args=LEAN_BROWSER)
        yield launched
        launched.close()


@pytest.fixture
def new_page(browser):
    """Make pages, with any options of a browser context. They are closed after the test."""
    contexts = []

    def make(**options):
        contexts.append(
            browser.new_context(**{"viewport": {"width": 1400, "height": 1000}} | options)
        )
        contexts[-1].set_default_timeout(PATIENCE)
        return contexts[-1].new_page()

    yield make
    for context in contexts:
        context.close()


@pytest.fixture(scope="session")
def site():
    need((SITE / "index.html").exists(), "the book is not built; run `make book`")
    return SITE


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def served(site):
    """The site's address on loopback, under a sub-path as on GitHub Pages."""
    handler = functools.partial(Quiet, directory=site.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}/"
        server.shutdown()


@pytest.fixture
def real():
    def path(name):
        if not (REAL / name).is_file():
            pytest.skip(f"the field census ../shared/census/{name} is not distributed with us")
        return REAL / name

    return path


@pytest.fixture(scope="session")
def monkshood():
    return ipm.read_census(ipm.data_file("monkshood-simulated.csv"), meant="recruits")


@pytest.fixture(scope="session")
def simulate():
    """Make a simulated census, as a table, whose true coefficients are written here."""

    def table(plants=600, seed=0, fatal=False, survival_first=False, shift=0.0):
        rng = np.random.default_rng(seed)
        size = rng.normal(2, 0.8, plants)
        survived = rng.random(plants) < expit(-0.5 + 0.8 * size)
        reproduced = rng.random(plants) < expit(-3 + 1.1 * size)
        if survival_first:
            reproduced &= survived
        if fatal:
            survived &= ~reproduced
        offspring = np.where(reproduced, rng.poisson(np.exp(0.5 + 0.6 * size)), np.nan)
        adults = {
            "size": size + shift,
            "survived": survived.astype(float),
            "size_next": np.where(survived, rng.normal(0.8 + 0.7 * size, 0.4) + shift, np.nan),
            "reproduced": reproduced.astype(float),
            "offspring": offspring,
        }
        recruits = rng.normal(1 + shift, 0.3, rng.binomial(int(np.nansum(offspring)), 0.15))
        parts = [pd.DataFrame(adults), pd.DataFrame({"size_next": recruits})]
        return pd.concat(parts, ignore_index=True)

    return table
