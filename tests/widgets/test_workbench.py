"""The workbench's Python side."""

import pickle
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from workbench_cases import BAD_LINKS, LINK_1, random_settings

import ipmwidgets as ipm
from ipmwidgets.widgets.bundling import bundle, compacted
from ipmwidgets.widgets.workbench import model_function
from ipmwidgets.widgets.workbench.settings import FOLDER


def run_code(bench):
    """The model function that the copied code defines."""
    names = {}
    exec(bench.code.rpartition("print(")[0], names)
    return names["my_species"]


@pytest.fixture(scope="module")
def census():
    return ipm.read_census(ipm.data_file("monkshood-simulated.csv"), meant="recruits")


@pytest.mark.parametrize("name", ["monkshood", "platte_thistle"])
def test_a_start_is_the_published_model_and_so_is_its_code(name):
    bench, wanted = ipm.workbench(name), getattr(ipm.species, name)().matrix()
    np.testing.assert_allclose(bench.model.matrix(), wanted, atol=1e-14)
    np.testing.assert_allclose(run_code(bench)().matrix(), wanted, atol=1e-14)
    assert max(map(len, bench.code.splitlines())) <= 88


def test_the_crowded_thistle_settles_where_the_library_does(capsys):
    exec(ipm.workbench(density_dependent=True).code, {})
    assert float(capsys.readouterr().out) == pytest.approx(4435.58, abs=0.01)


@pytest.mark.parametrize("seed", range(100))
def test_the_code_builds_the_same_kernel_as_the_model(seed):
    bench = ipm.workbench(**random_settings(seed))

    def kernel(build):
        try:
            model = build()
            return (model.at(all_seeds=50) if model.densities else model).matrix()
        except (ipm.ModelError, AttributeError):
            return np.nan

    with warnings.catch_warnings(action="ignore", category=ipm.MeshWarning):
        wanted = kernel(lambda: bench.model)
        np.testing.assert_allclose(kernel(run_code(bench)), wanted, rtol=1e-9, atol=1e-300)


def test_a_label_stays_text_in_the_code_and_the_link():
    label = '"), print(1), ("{n} <fatal?x> \\ \n #ipm=1&end 🌱'
    bench = ipm.workbench(label=label)
    assert run_code(bench)().traits["size"].label == label
    assert ipm.workbench(bench.link).settings == bench.settings


def test_a_label_that_no_source_file_could_hold_reaches_the_model():
    label = "half an emoji \ud83c and a null \0"
    assert ipm.workbench(label=label).model.traits["size"].label == label


@pytest.mark.parametrize("use", [model_function.build, model_function.code])
@pytest.mark.parametrize("wrong", [{"lower": "print(1)"}, {"rule": "print(1)"}, {"fatal": "1"}])
def test_only_checked_settings_reach_the_code(use, wrong):
    with pytest.raises(ipm.ModelError, match="The setting"):
        use(ipm.workbench().settings | wrong)


def test_the_model_can_be_pickled_and_its_warnings_point_at_the_caller():
    model = ipm.workbench("monkshood").model
    assert pickle.loads(pickle.dumps(model)).growth_rate == pytest.approx(model.growth_rate)
    with pytest.warns(ipm.MeshWarning) as caught:
        assert ipm.workbench(n=4).model
    assert caught[0].filename == __file__


@pytest.mark.parametrize("entry", ["page.js", "notebook.js"])
def test_the_top_level_names_of_the_scripts_differ(entry):
    """A second function of the same name would silently replace the first."""
    script = bundle(FOLDER / "scripts", entry)
    names = re.findall(r"^(?:async function|function|class|const|let) (\w+)", script, re.MULTILINE)
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_compacting_drops_only_whole_comments_and_indentation():
    script = '// a `\n/**\n * b\n */\n  f("//c"); // d\n\n  /** e */ g(); /* h */\n'
    assert compacted(script) == 'f("//c"); // d\n/** e */ g(); /* h */\n'
    with pytest.raises(ValueError, match="must end on the line"):
        compacted("const text = `one\n  // two\n`;")


def test_a_link_of_version_1_opens():
    bench = ipm.workbench("https://example.org/book/" + LINK_1)
    wanted = ipm.species.monkshood(ceiling=5.3, eviction="clamp")
    np.testing.assert_allclose(bench.model.matrix(), wanted.matrix(), atol=1e-14)
    shown = [bench.settings[name] for name in ("year", "view", "label")]
    assert shown == [7, "elasticity", "stem Ø (mm) & more"]
    assert bench.link.startswith("https://example.org/book/workbench.html#")


@pytest.mark.parametrize("link", BAD_LINKS.values(), ids=BAD_LINKS)
def test_a_bad_link_is_refused(link):
    with pytest.raises(ipm.ModelError, match=r"link|setting"):
        ipm.workbench(link)


def test_the_model_follows_the_widget_and_update_moves_it():
    bench = ipm.workbench()
    bench.widget.settings = bench.settings | {"growth_slope": 0.6}
    wanted = ipm.species.platte_thistle(growth_slope=0.6).growth_rate
    assert bench.model.growth_rate == pytest.approx(wanted)
    bench.update(growth_variance=np.float64(-1))
    assert bench.widget.settings["growth_variance"] == -1
    assert bench.model is None and "impossible parameters" in repr(bench)
    assert "image/png" not in bench._repr_mimebundle_()


@pytest.mark.parametrize(
    "wrong", [{"growth": 1}, {"n": 1}, {"fatal": "no"}, {"lower": np.nan}, {"rule": "simpson"}]
)
def test_a_bad_update_changes_nothing(wrong):
    bench = ipm.workbench()
    with pytest.raises(ipm.ModelError, match=next(iter(wrong))):
        bench.update(establishment=0.5, **wrong)
    assert bench.settings == ipm.workbench().settings


def test_without_widgets_there_is_a_picture_and_the_number():
    shown = ipm.workbench()._repr_mimebundle_()
    assert shown["image/png"].startswith(b"\x89PNG") and "1.3097" in shown["text/plain"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"survival": "1", "growth_variance": "size", "recruit_size": "parent_size"},
        {
            "growth_variance": "size",
            "links": {"growth_variance": "identity", "offspring": "identity"},
        },
    ],
)
@pytest.mark.filterwarnings("ignore::ipmwidgets.MeshWarning")
def test_a_fit_gives_its_own_kernel(census, options):
    fit = ipm.fit(census, **options)
    bench = ipm.workbench(fit)
    np.testing.assert_allclose(bench.model.matrix(), fit.model().matrix(), atol=1e-12)
    dots = pd.DataFrame(
        bench.widget.options["dots"]["growth"]["each"], columns=["size", "size_next"]
    )
    assert len(dots.merge(census.data[["size", "size_next"]].drop_duplicates())) == 600


def test_a_fit_with_fatal_flowering_gives_its_own_kernel():
    census = ipm.read_census(ipm.data_file("onopordum-simulated.csv"), meant="recruits")
    fit = ipm.fit(census, fatal=True, survival_first=True)
    np.testing.assert_allclose(ipm.workbench(fit).model.matrix(), fit.model().matrix(), atol=1e-12)


def test_what_it_cannot_show_points_to_explore(census):
    for start in ipm.fit(census, growth="size + I(size**2)"), ipm.species.onopordum:
        with pytest.raises(ipm.ModelError, match=r"ipm\.explore"):
            ipm.workbench(start)


def test_a_covariate_is_not_mistaken_for_a_familys_shape(simulate):
    table = simulate()
    census = ipm.read_census(
        table.assign(theta=np.cos(table.index), df=np.sin(table.index)), meant="recruits"
    )
    with pytest.raises(ipm.ModelError, match="not a straight line"):
        ipm.workbench(ipm.fit(census, growth="size + theta"))
    assert "growth" in repr(ipm.fit(census, growth="size + df", families={"growth": "t"}))


@pytest.mark.parametrize("survival_first", [False, True])
def test_a_simulated_census_says_who_reproduced_though_all_flower(survival_first):
    model = ipm.workbench("monkshood", survival_first=survival_first, eviction="clamp").model
    census = ipm.simulate(model, model.population(200, size=2), 1, rng=0, census=True).census
    parents = census.dropna(subset="survived")
    assert (parents["reproduced"] == (parents["survived"] if survival_first else 1)).all()
