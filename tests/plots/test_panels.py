import functools

import matplotlib as mpl
import numpy as np
import pytest
from life_cycles import RandomLife, ricker, simple, unstructured
from numpy.testing import assert_allclose
from scipy.ndimage import maximum_filter, minimum_filter

import ipmwidgets as ipm
from ipmwidgets.plots.drawing import is_colour_bar

OF_A_MODEL = [
    p
    for p in ipm.panels.__all__
    if p
    not in (
        "bifurcation",
        "fan",
        "extinction_risk",
        "by_parameter",
        "contributions",
        "stochastic_elasticity",
    )
]
STAGED = next(
    life for seed in range(99) if len((life := RandomLife(seed)).traits) == 3 and life.stages
)
MATRIX = {"survival": [[0, 0], [0.5, 0.2]], "reproduction": [[1, 2], [0, 0]]}
MODELS = {
    "monkshood": ipm.species.monkshood,
    "crowded": lambda: ipm.species.onopordum(density_dependent=True),
    "staged": STAGED.model,
    "matrix": lambda: ipm.IPM.from_matrix(**MATRIX),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_panel_draws_every_kind_of_model_or_says_why_not(name):
    model, refused = MODELS[name](), set()
    for panel in OF_A_MODEL:
        try:
            ax = ipm.plot(model, panel).axes[0]
        except ipm.ModelError:
            refused.add(panel)
            continue
        assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel(), panel
    assert refused == ({"growth", "eviction"} if name == "matrix" else set())


@pytest.mark.parametrize("trait", ["size", "age", "quality", "stage"])
def test_margins_by_trait(trait):
    model = STAGED.model()
    names = ["stable_distribution", "reproductive_value", "elasticity"]
    figure = ipm.plot(
        model, [functools.partial(getattr(ipm.panels, n), trait=trait) for n in names]
    )
    ax = figure.axes[0]
    drawn = [bar.get_height() for bar in ax.patches] or ax.lines[0].get_ydata()
    assert_allclose(
        np.divide(drawn, sum(drawn)) * model.stable_distribution.by(trait).sum(),
        model.stable_distribution.by(trait),
    )


@pytest.mark.parametrize("establishment", [1e-5, 0.067, 1])
def test_a_kernel_shows_growth_and_recruitment(establishment):
    model = ipm.species.platte_thistle(establishment=establishment)
    (image,) = ipm.plot(model, "kernel").axes[0].images
    for name in "growth", "seedlings":
        assert 0.3 < image.norm(model.kernel(name).max().max()) <= 1


def test_a_colour_bar_is_told_from_a_panel():
    """This rests on a label that matplotlib does not document."""
    figure = ipm.plot(ipm.species.platte_thistle(n=30), "kernel")
    assert [is_colour_bar(ax) for ax in figure.axes] == [False, True]


def test_users_text_is_no_formula_and_no_global_setting_changes():
    before, label = dict(mpl.rcParams), r"$\oops_1$ <b>&"
    base = simple(label=label)
    model = ipm.IPM(
        base.traits, dict(zip([label, "_hidden"], base.transitions.values(), strict=True))
    )
    figure = ipm.plot(
        model, OF_A_MODEL, functools.partial(ipm.panels.elasticity, trait="transition")
    )
    assert figure._repr_mimebundle_()[0]["image/png"].startswith(b"\x89PNG")
    legend = figure.axes[OF_A_MODEL.index("column")].get_legend()
    names = [text.get_text().replace(r"\$", "$") for text in legend.get_texts()]
    assert names == [label, "_hidden"] and dict(mpl.rcParams) == before


def test_panels_of_studies():
    diagram = ipm.plot(ipm.bifurcation(ricker, r=[1, 3]), "bifurcation").axes[0]
    assert_allclose(diagram.lines[1].get_xydata(), [[3, 100]])
    futures = ipm.VaryingYears([unstructured(0.5)]).project([8], 4, rng=0)
    fan, risk = ipm.plot(futures, "fan", "extinction_risk").axes
    assert fan.lines[0].get_ydata().tolist() == [8, 4, 2, 1, 0.5]
    assert risk.lines[0].get_ydata().tolist() == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "view",
    [
        {},
        {"xlim": (1, 2.2)},
        {"ylim": (4, -1)},
        {"xlim": (5, 6)},
        {"xlim": (0.1, 4), "xscale": "log"},
    ],
    ids=str,
)
def test_a_heat_map_looks_as_matplotlibs_own_image_would(view):
    figure = ipm.plot(ipm.species.platte_thistle(n=30), "elasticity")
    (ours,) = (ax := figure.axes[0]).images
    ax.set(**view)
    figure.canvas.draw()
    figure.set_layout_engine("none")
    pictures = []
    for kind in type(ours), mpl.image.AxesImage:
        ours.__class__ = kind
        figure.canvas.draw()
        pictures.append(np.array(figure.canvas.buffer_rgba(), int))
    # The edge of a cell may fall one pixel to either side.
    low, high = (each(pictures[1], (3, 3, 1)) for each in (minimum_filter, maximum_filter))
    assert ((pictures[0] < low - 1) | (pictures[0] > high + 1)).any(axis=2).mean() < 0.001
