"""The project's simulated census, and field censuses against fits made in R."""

import runpy

import numpy as np
import pandas as pd
import pytest

import ipmwidgets as ipm
from ipmwidgets.support.bundled import ROOT

ICEPLANT = {
    "size": "log_size",
    "size_next": "log_size_next",
    "survived": "survival",
    "reproduced": "repro",
    "offspring": "flower_n",
}


@pytest.mark.parametrize(
    ("name", "counts", "coefficients"),
    [
        ("iceplant", [288, 43, 233, 12], [2.696349, 0.731222, 0.026615, 0.889702]),
        ("hypericum", [195, 55, 109, 31], [0.463902, 0.013244, 14.696198, 0.682297]),
        ("cryptantha", [1212, 351, 577, 284], [0.040523, 0.045413, 4.184292, 0.706526]),
        ("succisa", [777, 31, 638, 91], [-0.823490, 0.716525, 2.966486, 0.500869]),
    ],
)
def test_field_censuses_match_glm_and_lm(real, name, counts, coefficients):
    options = ICEPLANT if name == "iceplant" else {}
    census = ipm.read_census(real(f"{name}.csv"), **options, meant="recruits")
    if name == "succisa":  # the reference leaves its clonal offspring, which have no fate, out
        clonal = census.data["offspringNext"] == "clonal"
        assert clonal.sum() == 17 and (census.data["survived"][clonal] == 1).all()
        census.data.loc[clonal, "survived"] = np.nan
    assert list(census.counts[["rows", "died", "survived", "recruits"]]) == counts
    assert census.counts["fate unknown"] == (17 if name == "succisa" else 0)
    fitted = ipm.fit(census)
    np.testing.assert_allclose(fitted.coefficients["estimate"].iloc[:4], coefficients, atol=1e-6)
    assert not fitted.model(eviction="ignore").eviction().matters


@pytest.mark.parametrize("options", [ICEPLANT, {"log": True}])
def test_iceplant_growth_rate_matches_ipmr(real, options):
    fitted = ipm.fit(ipm.read_census(real("iceplant.csv"), **options, meant="recruits"))
    model = fitted.model(lower=-7.2562, upper=3.9787, n=100, eviction="truncate")
    assert model.growth_rate == pytest.approx(0.975926, abs=3e-5)


def test_the_simulated_monkshood_census_is_what_its_script_makes():
    made = runpy.run_path(str(ROOT / "data" / "simulate_monkshood.py"))["simulate"]()
    kept = pd.read_csv(ROOT / "data" / "monkshood-simulated.csv")
    censuses = [ipm.read_census(each, meant="recruits").data for each in (made, kept)]
    pd.testing.assert_frame_equal(*censuses)


def test_the_simulated_prairie_census_is_what_its_script_makes():
    made = runpy.run_path(str(ROOT / "data" / "simulate_prairie.py"))["simulate"]()
    kept = ipm.data_file("prairie-simulated.csv").read_text()
    assert made.to_csv(index=False, lineterminator="\n") == kept


def test_the_template_names_only_columns_that_are_recognised(tmp_path):
    header = ipm.data_file("census-template.csv").read_text()
    (tmp_path / "mine.csv").write_text(header + "a,2024,1.5,1,2,0,0\n")
    assert set(ipm.read_census(tmp_path / "mine.csv").columns) == set(header.strip().split(","))
