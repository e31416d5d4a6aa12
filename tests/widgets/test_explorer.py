import functools
import sys

import ipywidgets
import numpy as np
import pytest
from life_cycles import simple, unstructured
from scipy import stats

import ipmwidgets as ipm
from ipmwidgets.widgets.canvas import Canvas
from ipmwidgets.widgets.controls import control
from ipmwidgets.widgets.frames import all_frames, stops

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
    titles = [description.split(":")[0] for description in explorer._scene.descriptions]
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
        ({"labels": {"n": "bins"}}, "no range"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ipm.ModelError, match=message):
        ipm.explore(thistle, **options)


def test_a_bug_in_the_users_function_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError):
        ipm.explore(lambda a=0: 1 / a, a=(0, 3))


def blue_rows(picture):
    red, _, blue = np.asarray(picture, int).transpose(2, 0, 1)
    return np.flatnonzero((blue - red > 100).any(axis=1))


def test_axes_widen_for_data_and_never_shrink():
    def peak(height):
        return lambda ax: ax.plot([0, 1, 2], [0, height, 0])

    canvas = Canvas()
    low = blue_rows(canvas.picture(peak(1)))
    high = blue_rows(canvas.picture(peak(10)))
    assert canvas._ax.get_ylim()[1] > 10 and np.ptp(high) > 0.8 * np.ptp(low)
    assert np.ptp(blue_rows(canvas.picture(peak(1)))) < 0.15 * np.ptp(high)
    flat = np.asarray(canvas.picture(peak(0)))
    assert (flat == 204).all(axis=2).sum() > 200  # the starting curve, in grey


@pytest.mark.parametrize("own_bar", [False, True])
def test_a_colour_scale_holds_still(own_bar):
    def paint(value, ax):
        image = ax.imshow([[0, value]], aspect="auto")
        if own_bar:
            ax.figure.colorbar(image)

    canvas = Canvas()
    for value in 1, 10:
        canvas.make_room(functools.partial(paint, value))
    for value in 1, 5, 1:
        picture = canvas.picture(functools.partial(paint, value))
    assert canvas._ax.images[0].get_clim() == (0, 10) and len(canvas._figure.axes) == 1 + own_bar
    assert picture.getpixel((330, 200)) == pytest.approx((72, 36, 117), abs=3)  # viridis at 0.1


@pytest.mark.parametrize(
    "earlier",
    [
        lambda ax: ax.loglog([1, 2], [1, 2]),
        lambda ax: ax.bar(["a", "b"], [1, 2]),
        lambda ax: ax.set_xticks([1], ["c"]),
        lambda ax: ax.imshow([[1, 2]]),
        lambda ax: (ax.errorbar([1], [1], [0.1], label="a"), ax.legend(), ax.invert_yaxis()),
        lambda ax: (ax.set(title="a", xlabel="b"), ax.set_xticks([1], ["c"]), ax.text(1, 1, "d")),
    ],
)
def test_nothing_is_left_of_the_last_frame(earlier):
    def paint(ax):
        ax.plot([-5, 5], [-5, 5])

    canvas = Canvas()
    first = canvas.picture(paint)
    canvas.picture(earlier)
    assert canvas.picture(paint) == first


def test_a_title_that_changes_is_redrawn():
    canvas = Canvas()
    first, second, again = (canvas.picture(lambda ax, t=title: ax.set_title(t)) for title in "aba")
    assert first == again != second


@pytest.mark.parametrize("seed", range(40))
def test_stops_on_the_page_hold_the_ends_and_the_start(seed):
    rng = np.random.default_rng(seed)
    low, start, high = np.sort(rng.normal(size=3) * 10.0 ** rng.integers(-4, 5)).tolist()
    controls = [control("a", (low, high), start, "a")] * int(rng.integers(1, 5))
    values = stops(controls)
    assert np.prod([len(each) for each in values]) <= 125
    for each in values:
        assert {low, start, high} <= set(each) and each == sorted(set(each))


def test_every_frame_on_the_page_is_what_the_library_computes():
    def build(survival=0.5, fecundity=1):
        return unstructured(survival, fecundity)

    explorer = ipm.explore(
        build, survival=(0, 1, 0.25), fecundity=[1, 2], panels="projection", steps=3
    )
    page = all_frames(explorer._scene)
    wanted = [f"{s / 4 + f:.4f}" for s in range(5) for f in (1, 2)]
    assert [frame["numbers"][0][1] for frame in page["frames"]] == wanted
    assert [each["start"] for each in page["controls"]] == [2, 0] and len(page["files"]) == 9


def test_frames_are_redrawn_if_an_axis_widens_half_way():
    def hump(height, ax):
        ax.plot([0, 1], [0, height])

    explorer = ipm.explore(
        lambda a=0.0: 1 + 9 * stats.norm.pdf(a, 1, 0.2), a=(0, 2, 0.5), panels=hump
    )
    first, *_, last = all_frames(explorer._scene)["frames"]
    assert first["pictures"] == last["pictures"]


def test_a_fit_and_a_fixed_value_are_taken_as_they_come(monkshood):
    fit = ipm.fit(monkshood)
    explorer = ipm.explore(fit, establishment=ipywidgets.fixed(0.5), panels=[])
    assert explorer.model.growth_rate == fit.model(establishment=0.5).growth_rate
