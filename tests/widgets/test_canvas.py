"""A frame is what matplotlib draws afresh on the same limits, whatever came before it."""

from functools import partial

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, PercentFormatter

import ipmwidgets as ipm
from ipmwidgets.plots.style import styled
from ipmwidgets.widgets.explorer.canvas import Canvas

X = np.linspace(1, 3, 9)
Z = np.outer(X, X)


def line(ax, k):
    return ax.plot(X, X ** (1 + k / 4), label=f"k = {k}")[0]


def solid(ax, k):
    figure = ax.figure
    ax.remove()
    figure.add_subplot(projection="3d").plot_surface(*np.meshgrid(X, X), Z + k)


def polar(ax, k):
    figure = ax.figure
    ax.remove()
    figure.add_subplot(projection="polar").plot(X, X + k)


# Each changes with k, which is 0 or 1.
GALLERY = {
    "line": line,
    "scatter": lambda ax, k: ax.scatter(X, X + k, c=X, s=20 + 30 * k),
    "bars by name": lambda ax, k: ax.bar(["a", "bc"[k]], [1, 2 + k]),
    "bar labels": lambda ax, k: ax.bar_label(ax.barh([0, 1], [1, 2 + k])),
    "histogram": lambda ax, k: ax.hist(Z.ravel(), 5 + k),
    "errorbar": lambda ax, k: ax.errorbar(X, X, 0.1 + k, capsize=3),
    "boxplot": lambda ax, k: ax.boxplot(Z[:, : 2 + k]),
    "violin": lambda ax, k: ax.violinplot(Z[:, : 2 + k]),
    "stack": lambda ax, k: ax.stackplot(X, X, X * k),
    "stem": lambda ax, k: ax.stem(X, X - k),
    "pie": lambda ax, k: ax.pie([1, 2 + k], labels=["a", "b"]),
    "quiver": lambda ax, k: ax.quiver(X, X, X, X * k),
    "stream": lambda ax, k: ax.streamplot(X, X, Z, Z.T + k, density=0.3),
    "image": lambda ax, k: ax.imshow(Z[: 5 + k]),
    "colour bar": lambda ax, k: ax.figure.colorbar(ax.pcolormesh(Z + k), label="ab"[k]),
    "contour labels": lambda ax, k: ax.clabel(ax.contour(X, X, Z + k)),
    "filled contours": lambda ax, k: ax.contourf(X, X, Z + k),
    "hexbin": lambda ax, k: ax.hexbin(Z.ravel(), Z.ravel() ** k, gridsize=4),
    "patch": lambda ax, k: ax.add_patch(Circle((0.5, 0.5), 0.3 + k / 3)),
    "dates": lambda ax, k: ax.plot(np.datetime64("2020") + np.arange(3), [1, 2, k]),
    "table": lambda ax, k: ax.table([[k]], loc="center"),
    "twin": lambda ax, k: (line(ax, k), ax.twinx().plot(X, -X * k)),
    "inset": lambda ax, k: (line(ax, k), k and line(ax.inset_axes([0.2, 0.5, 0.4, 0.4]), k)),
    "second axis": lambda ax, k: (line(ax, k), k and ax.secondary_xaxis("top")),
    "3d": solid,
    "polar": polar,
    "white grid over an image": lambda ax, k: (ax.imshow(Z + k), ax.grid(color="w")),
    "ticks over a band": lambda ax, k: (ax.axvspan(0, 1 + k), ax.tick_params(direction="in")),
}
# Each is done to a line, or not.
TOUCHES = {
    "grid": lambda ax: ax.grid(),
    "minor ticks": lambda ax: ax.minorticks_on(),
    "face": lambda ax: ax.set_facecolor("0.9"),
    "figure's face": lambda ax: ax.figure.set_facecolor("0.9"),
    "title": lambda ax: ax.set_title("b"),
    "title's colour": lambda ax: ax.set_title("a", color="r"),
    "title's pad": lambda ax: ax.set_title("a", pad=20),
    "label's size": lambda ax: ax.set_xlabel("x", size=14),
    "label's place": lambda ax: ax.xaxis.set_label_coords(0.9, -0.2),
    "figure text": lambda ax: ax.figure.text(0.5, 0.5, "a"),
    "figure title": lambda ax: ax.figure.suptitle("a"),
    "figure legend": lambda ax: ax.figure.legend(),
    "legend": lambda ax: ax.legend(loc="upper left"),
    "legend outside": lambda ax: ax.legend(loc="upper left", bbox_to_anchor=(1, 1)),
    "text outside": lambda ax: ax.text(3.1, 2, "far out"),
    "arrow": lambda ax: ax.annotate("a", (2, 2), (1.5, 2.5), arrowprops={}),
    "log": lambda ax: ax.set_yscale("log"),
    "inverted": lambda ax: ax.invert_yaxis(),
    "aspect": lambda ax: ax.set_aspect(2),
    "no axes": lambda ax: ax.axis("off"),
    "no ticks": lambda ax: ax.set_xticks([]),
    "turned ticks": lambda ax: ax.tick_params(labelrotation=45),
    "one red tick": lambda ax: ax.get_xticklabels()[1].set_color("r"),
    "ticks on the right": lambda ax: ax.yaxis.tick_right(),
    "percent": lambda ax: ax.yaxis.set_major_formatter(PercentFormatter()),
    "own format": lambda ax: ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y}!")),
    "spine": lambda ax: ax.spines["top"].set_visible(True),
    "moved spine": lambda ax: ax.spines["left"].set_position("center"),
}


def touched(touch, ax, k):
    line(ax, 0)
    ax.set(title="a", xlabel="x")
    if k:
        touch(ax)


def fresh(paint, canvas):
    """An ordinary figure, given only the limits and the grey curves of the canvas's."""
    with styled():
        held = canvas.figure(paint)
        figure = Figure(canvas.inches, held.dpi, layout="constrained")
        paint(figure.add_subplot())
        for ax, other in zip(figure.axes, held.axes, strict=False):
            if ax.get_label() == "<colorbar>":
                continue
            for name in "xlim", "ylim", *["zlim"] * (ax.name == "3d"):
                ax.set(**{name: getattr(other, f"get_{name}")()})
            pairs = zip(
                [*ax.images, *ax.collections], [*other.images, *other.collections], strict=True
            )
            for artist, twin in pairs:
                if twin.get_array() is not None:
                    artist.set_clim(twin.get_clim())
        for grey in canvas._starting_curves:
            figure.axes[0].add_artist(Line2D(**grey))
        FigureCanvasAgg(figure).draw()
        return np.asarray(figure.canvas.buffer_rgba())[..., :3].astype(int)


def rgb(picture):
    return np.asarray(picture.image.convert("RGB"), int)


def check(paints, built_in=False):
    canvas = Canvas(built_in=built_in)
    for paint in paints:
        canvas.make_room(paint)
    wanted = [fresh(paint, canvas) for paint in paints]
    assert (wanted[0] != wanted[1]).any()
    for k in 0, 1, 0, 1:
        assert (np.abs(rgb(canvas.picture(paints[k])) - wanted[k]) > 40).sum() == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", [*GALLERY, *TOUCHES])
def test_a_frame_equals_a_fresh_drawing(name):
    draw = GALLERY.get(name) or partial(touched, TOUCHES[name])
    check([partial(draw, k=k) for k in (0, 1)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    sorted(
        set(ipm.panels.__all__)
        - {
            "bifurcation",
            "fan",
            "extinction_risk",
            "by_parameter",
            "contributions",
            "stochastic_elasticity",
        }
    ),
)
def test_so_does_a_frame_of_our_own_panels_whose_axes_are_used_again(name):
    models = (
        ipm.species.platte_thistle(growth_slope=x, survival_slope=x + 0.2, n=40)
        for x in (0.69, 0.8)
    )
    check([partial(getattr(ipm.panels, name), model) for model in models], built_in=True)


def blue_rows(picture):
    red, _, blue = rgb(picture).transpose(2, 0, 1)
    return np.flatnonzero((blue - red > 100).any(axis=1))


def test_axes_widen_for_data_and_never_shrink():
    def peak(height):
        return lambda ax: ax.plot([0, 1, 2], [0, height, 0])

    canvas = Canvas()
    low = blue_rows(canvas.picture(peak(1)))
    high = blue_rows(canvas.picture(peak(10)))
    assert np.ptp(high) > 0.8 * np.ptp(low)
    assert np.ptp(blue_rows(canvas.picture(peak(1)))) < 0.15 * np.ptp(high)
    flat = rgb(canvas.picture(peak(0)))
    assert (flat == 204).all(axis=2).sum() > 200  # the starting curve, in grey


@pytest.mark.parametrize("own_bar", [False, True])
def test_a_colour_scale_holds_still(own_bar):
    def paint(value, ax):
        image = ax.imshow([[0, value]], aspect="auto")
        if own_bar:
            ax.figure.colorbar(image)

    canvas = Canvas()
    for value in 1, 10:
        canvas.make_room(partial(paint, value))
    for value in 1, 5, 1:
        picture = canvas.picture(partial(paint, value)).image
    assert picture.getpixel((440, 270))[:3] == pytest.approx((72, 36, 117), abs=3)  # viridis at 0.1


def test_a_legend_keeps_the_place_that_it_first_found():
    def paint(power, ax):
        ax.plot(X, (X - 1) ** power / 2**power, label="a")
        ax.plot(X, 1 - (X - 1) ** power / 2**power, label="b")
        ax.legend()

    canvas = Canvas()
    with styled():
        figures = [canvas.figure(partial(paint, power)) for power in (8, 1, 0.1)]
        assert len({f.axes[0].get_legend().get_window_extent().bounds for f in figures}) == 1


def test_a_description_says_what_is_drawn():
    def paint(ax):
        ax.plot([0, 1, 2], [1, 5, 2], label="hump")
        ax.set(title="T", xlabel="x", ylabel="y")

    assert Canvas().picture(paint).description == (
        "T: y against x. The curve “hump” starts at 1 at 0, peaks at 5 at 1, and ends at 2 at 2."
    )
    said = Canvas().picture(lambda ax: ax.imshow([[1, 2, 7], [3, 4, 5]])).description
    assert "highest, 7, at 2 across and 0 up" in said
    assert "a 1, b 2" in Canvas().picture(lambda ax: ax.bar(["a", "b"], [1, 2])).description
