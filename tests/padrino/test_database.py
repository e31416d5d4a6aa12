"""Reading PADRINO: our own tables in its format, a local server, and the database if it is here."""

import contextlib
import functools
import http.server
import pickle
import re
import shutil
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from running import CHECKOUT
from scipy.stats import norm

import ipmwidgets as ipm

EXAMPLE = ipm.data_file("padrino-example")
WHOLE = CHECKOUT.parent / "shared" / "padrino"
whole = pytest.mark.skipif(not WHOLE.is_dir(), reason="PADRINO is not distributed with us")


@pytest.fixture
def edited(tmp_path):
    """The example's thistle, with texts replaced and rows added."""

    def read(replaced=(), **added):
        shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
        for path in tmp_path.glob("*.txt"):
            text = path.read_text()
            for old, new in dict(replaced).items():
                text = text.replace(old, new)
            rows = added.get(path.stem, [])
            path.write_text(text + "".join(f"thistle\t{row}\n" for row in rows))
        return ipm.read_padrino(tmp_path)["thistle"]

    return read


def test_the_example_holds_our_own_species():
    database = ipm.read_padrino(EXAMPLE)
    assert list(database.search("aconitum USA").index) == ["monkshood"] and len(database) == 2
    thistle = pickle.loads(pickle.dumps(database["thistle"]))
    assert_allclose(thistle().matrix(), ipm.species.platte_thistle().matrix(), 1e-4)
    ours = database["monkshood"](n=200, rule="cumulative")
    assert_allclose(ours.matrix(), ipm.species.monkshood().matrix(), 1e-6, 1e-12)
    assert all(words in repr(thistle) for words in ("Briggs", "1.325", "1.3097", "survival"))
    found = ipm.ltre(thistle, {}, {"establishment": 0.03}).total
    assert_allclose(
        found, ipm.species.platte_thistle(establishment=0.03).growth_rate - 1.309662, 1e-5
    )


def test_sets_and_environments_become_years(edited):
    sets = {
        "ParSetIndices": ["yr\t2001:2003\t2002"],
        "ParameterValues": ["e.x_2001\t0.03", "e.x_2003\t0.1"],
    }
    build = edited({"* establishment *": "* e.x_yr *"}, **sets)
    rates = [ipm.species.platte_thistle(establishment=x).growth_rate for x in (0.03, 0.1)]
    assert build.parameter_sets == ["2001", "2003"]
    assert_allclose([build().growth_rate, build(parameter_set=2003).growth_rate], rates, 1e-5)
    assert_allclose(build(e_x_2001=0.1).growth_rate, rates[1], 1e-5)
    assert rates[0] < build.years().stochastic_growth_rate(300, rng=0).value < rates[1]
    random = ["rain\tNULL\tUnif(0.03, wet)\tSubstituted", "wet\t0.1\tNULL\tParameter"]
    build = edited({"* establishment *": "* rain *"}, EnvironmentalVariables=random)
    assert_allclose(build().matrix(), build(rain=0.065).matrix())
    assert 0 < build.years().stochastic_growth_rate(300, rng=0).standard_error < 0.02


def test_a_cut_density_and_a_flat_kernel(edited):
    cut = edited({"* seedling": "* ifelse(log_crown_2 < 0.5, 0, seedling)"})(n=400)
    points = cut.traits["size"].points
    wanted = edited()(n=400).matrix("F") * (points >= 0.5)[:, None]
    assert_allclose(cut.matrix("F"), wanted)
    flat = edited({" * seedling": ""})().kernel("F").to_numpy()
    peak = edited()().kernel("F").to_numpy().max(axis=0) / norm.pdf(0, 0, 0.17**0.5)
    assert_allclose(flat, np.tile(peak, (100, 1)), 1e-3)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("* seedling", "* exp(seedling)", "not a rate times"),
        ("* seedling", "* missing", "not defined"),
        ("seeds = exp(", "seeds = eval(", "not supported"),
        ("seeds = exp(", "seeds = seeds + exp(", "itself"),
        ("\t0.067", "\tlots", "not a number"),
        ("\t100", "\t1e12", "states"),
    ],
)
def test_a_model_is_refused_with_its_reason(edited, old, new, reason):
    build = edited({old: new})
    with pytest.raises(ipm.ModelError, match=reason):
        build()
    assert re.search(reason, " ".join(repr(build).split()))


@pytest.mark.parametrize(
    "table",
    [
        "IpmKernels",
        "StateVariables",
        "StateVectors",
        "ContinuousDomains",
        "VitalRateExpr",
        "ParameterValues",
    ],
)
def test_a_table_without_the_model_is_named(tmp_path, table):
    path = shutil.copytree(EXAMPLE, tmp_path / "tables") / f"{table}.txt"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if "thistle" not in line.split("\t")[0]))
    with pytest.raises(ipm.ModelError, match=f"no rows in .*'{table}'"):
        ipm.read_padrino(path.parent)["thistle"]()


def test_one_kernel_that_is_missing_is_named(tmp_path):
    path = shutil.copytree(EXAMPLE, tmp_path / "tables") / "IpmKernels.txt"
    kernels = pd.read_csv(path, sep="\t")
    kernels.query("kernel_id != 'F'").to_csv(path, sep="\t", index=False)
    with pytest.raises(ipm.ModelError, match="kernel 'F', which has no row in IpmKernels"):
        ipm.read_padrino(path.parent)["thistle"]()


@pytest.mark.parametrize("test", ["log(-1)", "log(-1) > 0", "log(log_crown_1 - 2) != 0"])
def test_a_test_that_is_nan_has_no_answer(edited, test):
    with pytest.raises(ipm.ModelError, match="is nan"):
        edited({"* establishment *": f"* ifelse({test}, 0.1, 0.2) *"})()
    guarded = edited({"* establishment *": f"* ifelse(is.na({test}), 0.067, 0.067) *"})
    assert guarded().growth_rate == pytest.approx(1.309662, abs=1e-5)


@whole
def test_lifespans_that_are_past_belief_are_noted():
    database = ipm.read_padrino(WHOLE / "tables")
    for name in "aaaa26", "aaaa27", "aaaa28", "aaaa30":
        assert "past belief" in database[name].notes[-1]
    assert "past belief" not in " ".join(database["aaa310"].notes)


@contextlib.contextmanager
def serving(fault):
    asked, done = [], threading.Event()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if not fault or "VitalRate" not in self.path:
                return super().do_GET()
            if fault == "silent":
                return done.wait(10)
            self.send_response(404 if fault == "missing" else 200)
            self.send_header("Content-Length", "999" if fault == "cut" else "6")
            self.end_headers()
            return self.wfile.write(b"<html>")

        def log_message(self, *_):
            pass

    handler = functools.partial(Handler, directory=EXAMPLE)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", asked
        done.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_a_download_happens_once(tmp_path):
    with serving(None) as (address, asked):
        assert len(ipm.read_padrino(address, cache=tmp_path)) == 2 and len(asked) == 10
    assert len(ipm.read_padrino(address, cache=tmp_path)) == 2
    with pytest.raises(ipm.DataError, match="online"):
        ipm.read_padrino(address, cache=tmp_path / "empty")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("fault", ["cut", "missing", "silent", "a web page"])
def test_a_broken_download_leaves_nothing(tmp_path, fault):
    with serving(fault) as (address, _), pytest.raises(ipm.DataError, match="VitalRateExpr"):
        ipm.read_padrino(address, cache=tmp_path, timeout=1 if fault == "silent" else 30)
    assert not list(tmp_path.iterdir())


@whole
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ipmwidgets.MeshWarning")
def test_the_whole_database_agrees_with_r():
    database, built = ipm.read_padrino(WHOLE / "tables"), set()
    for name, build in database.items():
        with contextlib.suppress(ipm.ModelError):
            build()
            built.add(name)
    assert len(built) == 272
    for row in pd.read_csv(WHOLE / "expected.csv", dtype={"parameter_set": str}).itertuples():
        if row.ipm_id in built or row.note != "may be refused":
            chosen = {} if pd.isna(row.parameter_set) else {"parameter_set": row.parameter_set}
            rate, within = database[row.ipm_id](**chosen).growth_rate, max(row.tolerance, 1e-6)
            assert rate == pytest.approx(row.growth_rate, within, within), row


@whole
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Eviction ends")
def test_the_survey_on_the_page_is_what_its_code_gives():
    page = (CHECKOUT / "book" / "published-model.md").read_text("utf-8")
    names = {"ipm": ipm, "pd": pd, "warnings": __import__("warnings")}
    exec(re.search(r"def survey.*?(?=\nsurvey\(database)", page, re.DOTALL)[0], names)
    found = names["survey"](ipm.read_padrino(WHOLE / "tables"))
    stated = re.findall(r"\| (\d+) \| (\d+) \|", page)
    assert found.to_numpy().tolist() == np.array(stated, int).tolist()
