"""The workbench's scripts against the library: numbers, refusals, links and code."""

import ast
from collections import Counter

import numpy as np
import pytest
from scipy.stats import norm
from workbench_cases import (
    BAD_LINKS,
    FAULTS,
    LINK_1,
    REFUSALS,
    causes,
    library_answer,
    random_settings,
)

import ipmwidgets as ipm
from ipmwidgets.widgets.workbench.assets import bundle
from ipmwidgets.widgets.workbench.links import read_link, write_link
from ipmwidgets.widgets.workbench.model_function import code

SEEDS = range(400)
# What the scripts say about some settings, by the names that `library_answer` uses.
ANSWER = """settings => {
    // Most of them start from another result, as they do during a drag.
    const growth_slope = settings.growth_slope + 0.05;
    const other = { ...settings, growth_slope, survival_intercept: 0 };
    const previous = settings.n % 4 ? attempt(() => analyse(other)).value : null;
    const { value: result, problem } = attempt(() => analyse(settings, previous));
    if (!result) return { refusal: problem };
    const lastYear = attempt(() => project(settings, result)).value?.[settings.year];
    const { growthRate, R0, dLambda, total, tied, period, offspringLost, evictionMatters } = result;
    // JSON turns NaN into null, which Python receives as None.
    return JSON.parse(JSON.stringify({
        growthRate, R0, dLambda, total, tied, period, offspringLost, evictionMatters,
        faults: result.faults, w: [...result.w], v: [...result.v],
        counts: lastYear ? [...lastYear.counts] : null,
    }));
}"""


@pytest.fixture(scope="module")
def run(browser):
    """A function that evaluates JavaScript on a blank page that has the scripts loaded."""
    page = browser.new_page()
    page.add_script_tag(content=bundle("workbench.js"))
    yield page.evaluate
    page.close()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_browser_agrees_with_the_library(run, seed):
    settings = random_settings(seed)
    ours = run(ANSWER, settings)
    wanted = library_answer(settings)
    if "refusal" in ours or "refusal" in wanted:
        assert wanted.get("refusal") and ours.get("refusal"), (ours, wanted)
        # With crowding the library meets a fault in the rates later, so another may come first.
        assert (
            causes(REFUSALS, ours["refusal"])[:1] == wanted["refusal"]
            or (settings["density_dependent"])
        )
        return
    assert causes(FAULTS, *ours["faults"]) == wanted.pop("faults")
    for name, value in wanted.items():
        if value is None or isinstance(value, bool):
            assert ours[name] is value, name
        else:
            # Errors are measured against the largest entry, or against what the number is part of.
            scale = {"dLambda": wanted["growthRate"], "offspringLost": 1}.get(name, np.max(value))
            np.testing.assert_allclose(
                np.array(ours[name], float), value, rtol=1e-6, atol=1e-7 * scale, err_msg=name
            )


def test_both_sides_notice_constant_growth_that_the_mesh_rounds_away(run):
    growth = {"growth_intercept": 2.03, "growth_slope": 0, "growth_variance": 1e-4}
    settings = ipm.workbench("herb", rule="cumulative", n=20, **growth).settings
    faults = causes(FAULTS, *run(ANSWER, settings)["faults"])
    assert faults == library_answer(settings)["faults"] == ["on the mesh instead"]


def test_the_random_settings_reach_every_kind_of_answer(run):
    seen = Counter()
    for seed in SEEDS:
        settings = random_settings(seed)
        found = run(ANSWER, settings)
        seen.update(causes(REFUSALS + FAULTS, found.get("refusal", ""), *found.get("faults", [])))
        if "refusal" not in found:
            crowded = settings["density_dependent"]
            kinds = {
                "valid": True,
                "cycles": found["period"] > 1,
                "tied": found["tied"],
                "dies out": found["growthRate"] == 0,
                "immortal": found["R0"] is None,
                "settles": crowded and found["total"],
                "extinct": crowded and found["total"] == 0,
                "unbounded": crowded and found["total"] is None,
            }
            seen.update(kind for kind, holds in kinds.items() if holds)
    assert set(seen) == {*REFUSALS, *FAULTS, *kinds} and seen["valid"] >= 250


def test_the_normal_tail_is_accurate_far_out(run):
    z = np.random.default_rng(0).uniform(-8, 37, 2000)
    ours = run("z => z.map(normal(0, 1).sf)", z.tolist())
    np.testing.assert_allclose(ours, norm.sf(z), rtol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_both_sides_write_the_same_code_and_read_each_others_links(run, seed):
    settings = random_settings(seed) | {"label": 'a "b" \\ {n} <!fatal?x> &end#ipm=2 + é\n🌱 $&'}
    assert ast.dump(ast.parse(run("pythonCode", settings))) == ast.dump(ast.parse(code(settings)))
    assert read_link(run("s => writeLink(s, 'page')", settings)) == settings
    assert run("readLink", write_link(settings, "page")) == settings


def test_a_link_of_version_1_opens(run):
    assert run("readLink", LINK_1) == ipm.workbench(LINK_1).settings


@pytest.mark.parametrize("link", BAD_LINKS.values(), ids=BAD_LINKS)
def test_a_bad_link_is_refused(run, link):
    outcome = run("link => attempt(() => readLink(link))", link)
    assert outcome["value"] is None and outcome["problem"]


def test_numbers_are_read_as_papers_print_them(run):
    typed = {"−0.62": -0.62, " 0,19": 0.19, "11/18": 11 / 18, "ln(.5)": np.log(0.5), "+1e-3": 0.001}
    typed |= dict.fromkeys(["", "-", "1,000", "0x10", "1 2", "1.2.3", "1//3", "2 cm"], np.nan)
    found = run(
        "texts => texts.map(text => attempt(() => typedNumber(text)).value ?? NaN)", list(typed)
    )
    np.testing.assert_allclose(found, list(typed.values()))


def test_arithmetic_comes_to_what_python_makes_of_it(run):
    typed = {
        "0.0799^2": 0.0799**2,
        "0,0799 ** 2": 0.0799**2,
        "1/2/3": 1 / 2 / 3,
        "1 − 2 - 3": 1 - 2 - 3,
        "1 + 2*3^2": 1 + 2 * 3**2,
        "-2^2": -(2**2),
        "2^3^2": 2 ** (3**2),
        "2^-1*3": 2**-1 * 3,
        "2*-(1 + .5E1)": 2 * -(1 + 0.5e1),
        "sqrt(exp(1) + log(0,5))^3": np.sqrt(np.exp(1) + np.log(0.5)) ** 3,
    }
    found = run("texts => texts.map(typedNumber)", list(typed))
    np.testing.assert_allclose(found, list(typed.values()), rtol=1e-14)


def test_a_fault_in_arithmetic_is_named(run):
    faults = {
        " ": "empty",
        "2^": "missing after “^”",
        "2*/3": "missing before “/”",
        "(1 + 2": "not closed",
        "1 + 2)": "never opened",
        "2(3)": "Nothing joins “2” to “(”",
        "sqrt 2": "needs brackets",
        "constructor(1)": "“constructor” is not understood",
        "5%": "“%” is not understood",
        "1/0": "infinite",
        "sqrt(-1)": "no value",
        "1/1,000": "Leave out the comma",
        "log(8,2)": "takes no base",
        "(" * 9999: "longer than",
    }
    for text, fault in faults.items():
        assert fault in run("text => attempt(() => typedNumber(text)).problem", text)
