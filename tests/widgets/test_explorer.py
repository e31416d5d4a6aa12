import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import ipywidgets
import matplotlib as mpl
import numpy as np
import pytest
from life_cycles import simple, unstructured
from scipy import stats

import ipmwidgets as ipm
from ipmwidgets.widgets.explorer.canvas import Canvas
from ipmwidgets.widgets.explorer.controls import control
from ipmwidgets.widgets.explorer.frames import all_frames, stops
from ipmwidgets.widgets.versions import IS_IPYWIDGETS_7

thistle = ipm.species.platte_thistle


def inputs(explorer):
    return explorer.widget.children[: len(explorer.settings)]


def text(explorer):
    return " ".join(w.value for w in explorer.widget.children if isinstance(w, ipywidgets.HTML))


def test_ranges_become_controls_that_start_at_the_defaults():
    explorer = ipm.explore(
        thistle, establishment=(0, 1), n=(20, 200), rule=["cumulative", "midpoint"],
        density_dependent=True,
    )  # fmt: skip
    kinds = [type(widget).__name__ for widget in inputs(explorer)]
    assert kinds == ["FloatSlider", "IntSlider", "Dropdown", "Checkbox"]
    assert [widget.value for widget in inputs(explorer)] == [0.067, 100, "midpoint", False]
    assert inputs(explorer)[0].readout_format == ".3f" and "1.3097" in text(explorer)
    titles = [
        description.split(":")[0] for description in explorer.widget.children[-1].descriptions
    ]
    assert titles == ["Kernel", "Stable distribution", "Reproductive value"]
    inputs(explorer)[2].value = "cumulative"
    inputs(explorer)[3].value = True
    assert explorer.model.traits["size"].rule == "cumulative" and "at equilibrium" in text(explorer)


def test_fifty_moves_leave_the_last_picture_and_nothing_else(capfd):
    moved, direct = (ipm.explore(thistle, establishment=(0.01, 0.15)) for _ in range(2))
    pictures, widenings = moved.widget.children[3].children, moved._scene.widenings
    start = [image.value for image in pictures]
    for value in np.linspace(0.15, 0.02, 50):
        inputs(moved)[0].value = value
    direct.update(establishment=0.02)
    assert moved.settings == {"establishment": 0.02}
    assert moved.model.growth_rate == thistle(establishment=0.02).growth_rate
    assert (
        [i.value for i in pictures]
        == [i.value for i in direct.widget.children[3].children]
        != start
    )
    assert moved._scene.widenings == widenings
    moved.widget.children[1].click()
    assert [image.value for image in pictures] == start and inputs(moved)[0].value == 0.067
    assert (
        "matplotlib.pyplot" not in sys.modules or not sys.modules["matplotlib.pyplot"].get_fignums()
    )
    assert capfd.readouterr() == ("", "")


def test_an_invalid_setting_shows_its_reason_and_the_explorer_lives_on():
    explorer = ipm.explore(lambda s=0.5: simple(s), s=(0, 2))
    explorer.update(s=1.5)
    assert (
        explorer.model is None and "probability" in text(explorer) and "λ =" not in text(explorer)
    )
    explorer.update(s=0.6)
    assert "0.8999" in text(explorer)
    broken = ipm.explore(lambda s=1.5: simple(s), s=(0, 2))
    broken.update(s=0.6)
    assert text(broken) == text(explorer)


def test_a_mesh_warning_is_shown_beside_the_numbers():
    explorer = ipm.explore(thistle, n=(3, 100), panels=[])
    explorer.update(n=4)
    assert "too narrow" in text(explorer) and "1.3459" in text(explorer)


def test_a_setting_goes_to_every_function_that_names_it():
    seen, built = [], []

    def build(a=1.0, fixed=0):
        built.append((a, fixed))
        return a

    def panel(thing, ax, b=2.0):
        seen.append((thing, b))

    explorer = ipm.explore(
        build, a=(0, 5), b=(0, 5), fixed=7, panels=panel, numbers={"sum": lambda a, b: a + b}
    )
    built.clear()
    explorer.update(b=4.0)
    assert seen[-1] == (1, 4) and not built and "sum = 5.0000" in repr(explorer)
    explorer.update(a=3.0)
    assert built == [(3, 7)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"establishmnt": (0, 1)}, "'establishmnt'.*'establishment'"),
        ({"establishment": (1, 0)}, "no range"),
        ({"establishment": (0.1, 0.2)}, "outside its range"),
        ({"rule": ["a", "b"]}, "not among its choices"),
        ({"panels": "kernal"}, "'kernel'"),
        ({"numbers": "lambda"}, "'growth_rate'"),
        ({"labels": {"bins": "n"}}, "no range"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ipm.ModelError, match=message):
        ipm.explore(thistle, **options)


def test_a_bug_in_the_users_function_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError):
        ipm.explore(lambda a=0: 1 / a, a=(0, 3))


@pytest.mark.parametrize("seed", range(40))
def test_stops_on_the_page_hold_the_ends_and_the_start(seed):
    rng = np.random.default_rng(seed)
    low, start, high = np.sort(rng.normal(size=3) * 10.0 ** rng.integers(-4, 5)).tolist()
    controls = [control("a", (low, high), start, "a")] * int(rng.integers(1, 5))
    values = stops(controls)
    assert np.prod([len(each) for each in values]) <= (125 if max(map(len, values)) > 5 else 250)
    for each in values:
        assert {low, start, high} <= set(each) and each == sorted(set(each))


def test_every_frame_on_the_page_is_what_the_library_computes():
    def build(survival=0.5, fecundity=1):
        return unstructured(survival, fecundity)

    explorer = ipm.explore(
        build, survival=(0, 1, 0.25), fecundity=[1, 2], panels="projection", steps=3
    )
    page = all_frames(explorer._scene, explorer.settings)
    wanted = [f"{s / 4 + f:.4f}" for s in range(5) for f in (1, 2)]
    assert [frame["numbers"][0][1] for frame in page["frames"].values()] == wanted
    assert [each["start"] for each in page["controls"]] == [2, 0] and len(page["files"]) == 9


def test_frames_are_redrawn_if_an_axis_widens_half_way():
    def hump(height, ax):
        ax.plot([0, 1], [0, height])

    explorer = ipm.explore(
        lambda a=0.0: 1 + 9 * stats.norm.pdf(a, 1, 0.2), a=(0, 2, 0.5), panels=hump
    )
    first, *_, last = all_frames(explorer._scene, explorer.settings)["frames"].values()
    assert first["pictures"] == last["pictures"]


def test_a_fit_and_a_fixed_value_are_taken_as_they_come(monkshood):
    fit = ipm.fit(monkshood)
    explorer = ipm.explore(fit, establishment=ipywidgets.fixed(0.5), panels=[])
    assert explorer.model.growth_rate == fit.model(establishment=0.5).growth_rate


def test_with_no_ranges_every_parameter_can_be_picked_and_moved_to_valid_ends():
    explorer = ipm.explore(thistle, panels=[])
    controls = {each.name: each for each in explorer._scene.controls}
    assert {"establishment", "growth_slope", "n", "density_dependent"} <= set(controls)
    assert isinstance(controls["n"].step, int) and controls["growth_variance"].low > 0
    for name, each in controls.items():
        for end in each.ends * (name != "density_dependent"):
            assert 1.3097 / 1.61 < thistle(**{name: end}).growth_rate < 1.3097 * 1.61

    def shown():
        return [w.description for w in sliders if w.layout.display != "none"]

    picker, *sliders = explorer.widget.children[: 1 + len(controls)]
    assert shown() == ["survival intercept"]
    picker.value = "establishment"
    explorer.update(establishment=0.03)
    picker.value = "growth slope"
    assert shown() == ["growth slope", "establishment"]


def test_a_few_parameters_all_show_and_a_whole_number_need_not_stay_whole():
    explorer = ipm.explore(lambda survival=0.9, births=1: unstructured(survival, births), panels=[])
    first, second = explorer._scene.controls
    assert 0.95 < first.high <= 1 and first.low < 0.5 and 0 < second.step < 0.1
    assert not explorer._scene.picked
    assert "nothing to move" in text(ipm.explore(lambda: thistle(), panels=[]))


def test_a_picked_parameter_moves_alone_on_a_page():
    def build(a=0.1, b=0.2, c=0.3, d=0.4):
        return unstructured(0, a + b + c + d)

    explorer = ipm.explore(build, panels=[])
    explorer.update(c=0.35)
    page = all_frames(explorer._scene, explorer.settings)
    for key, frame in page["frames"].items():
        pairs = zip(page["controls"], map(int, key.split(",")), strict=True)
        values = [float(each["texts"][at]) for each, at in pairs]
        assert float(frame["numbers"][0][1]) == pytest.approx(sum(values))
        assert sum(np.not_equal(values, [0.1, 0.2, 0.35, 0.4])) <= 1


def test_saving_refuses_what_it_cannot_do_and_leaves_the_old_file(tmp_path):
    explorer = ipm.explore(lambda **_: 1, panels=[], **dict.fromkeys("abcdef", (0, 10)))
    (path := tmp_path / "mine.html").write_text("old")
    for where, reason in (path, "frames"), ("a.ipynb", ".html"), (tmp_path / "x/a.html", "folder"):
        with pytest.raises(ipm.ModelError, match=reason):
            explorer.save(where)
    assert path.read_text() == "old"


def open_widgets():
    if IS_IPYWIDGETS_7:
        return len(ipywidgets.Widget.widgets)
    return len(ipywidgets.widgets.widget._instances)


def test_closing_releases_every_widget_and_the_explorer_lives_on():
    before = open_widgets()
    explorer = ipm.explore(thistle, establishment=(0, 1), panels="survival")
    assert explorer.widget and open_widgets() > before
    explorer.close()
    assert open_widgets() == before
    explorer.update(establishment=0.5)
    assert inputs(explorer)[0].value == 0.5


def test_the_still_picture_has_the_settings_and_the_number():
    explorer = ipm.explore(thistle, establishment=(0, 1), panels=[])
    first = explorer._repr_mimebundle_()["image/png"]
    assert explorer._caption() == "establishment = 0.067: λ = 1.3097"
    explorer.update(establishment=0.5)
    assert explorer._repr_mimebundle_()["image/png"] != first


def test_two_threads_leave_global_settings_as_they_were():
    explorer = ipm.explore(thistle, establishment=(0, 1), panels="survival")
    before = dict(mpl.rcParams), list(warnings.filters), warnings._showwarnmsg_impl
    with ThreadPoolExecutor(1) as pool:
        moves = pool.map(lambda x: explorer.update(establishment=x), np.linspace(0.1, 1, 25))
        for _ in range(3):
            ipm.explore(thistle, establishment=(0, 1), panels="growth")
        list(moves)
    assert (dict(mpl.rcParams), warnings.filters, warnings._showwarnmsg_impl) == before


@pytest.mark.parametrize("panel", ["reproduction", lambda model, ax: ax.plot([model.growth_rate])])
def test_a_frame_is_drawn_once_though_an_axis_widens_half_way(panel, monkeypatch):
    def humped(a=0.0):
        return simple(fecundity=0.1 + stats.norm.pdf(a, 1, 0.2))

    explorer, drawn = ipm.explore(humped, a=(0, 2, 0.5), panels=panel), []
    before, draw = explorer._scene.widenings, Canvas._picture_of
    monkeypatch.setattr(Canvas, "_picture_of", lambda *given: drawn.append(1) or draw(*given))
    frames = all_frames(explorer._scene, explorer.settings)["frames"]
    assert explorer._scene.widenings > before and len(drawn) == len(frames) == 5
