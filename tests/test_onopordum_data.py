"""The simulated Onopordum census, against its script and the coefficients that it was made from."""

import runpy

import numpy as np
import pandas as pd
import pytest

import ipmwidgets as ipm
from ipmwidgets.support.bundled import ROOT

simulate = runpy.run_path(str(ROOT / "data" / "simulate_onopordum.py"))["simulate"]


@pytest.fixture(scope="module")
def kept():
    return ipm.read_census(ROOT / "data" / "onopordum-simulated.csv", meant="recruits").data


def test_the_file_is_what_its_script_makes(kept):
    made = ipm.read_census(simulate(), meant="recruits").data
    pd.testing.assert_frame_equal(made.reset_index(drop=True), kept.reset_index(drop=True))


def test_it_is_about_the_size_of_the_published_census(kept):
    assert kept["size"].count() == pytest.approx(1402, rel=0.02)
    assert kept["individual"].nunique() == pytest.approx(1144, rel=0.02)
    assert kept["reproduced"].sum() == pytest.approx(49, abs=10)


def test_every_plant_is_followed_from_its_first_year(kept):
    plants = kept.dropna(subset="size").groupby("individual")
    assert (plants["age"].first() == 1).all()
    assert (plants["age"].last() == plants.size()).all()
    later = plants["size"].shift(-1).dropna()
    np.testing.assert_array_equal(later, kept["size_next"][later.index])


def test_a_large_census_gives_back_the_published_coefficients():
    fit = ipm.fit(
        ipm.read_census(simulate(cohorts=(10_000, 1, 1, 1, 1, 1)), meant="recruits"),
        survival="size + age + (1 | individual)",
        reproduction="size + age",
        growth_variance="size",
        fatal=True,
        survival_first=True,
    )
    published = {
        "survival": [-1.42, 1.08, -1.09, 0.82],
        "growth": [3.24, 0.56],
        "growth_variance": [np.log(42.47) - 0.71 * 3.24, -0.71 * 0.56],
        "reproduction": [-24.01, 2.91, 0.84],
    }
    for rate, values in published.items():
        result = fit.regressions[rate]
        assert (np.abs(result.params - np.array(values)) < 3.5 * result.bse).all(), rate
    flowered = fit.census.data.query("reproduced == 1")
    relative = flowered["offspring"] / np.exp(-11.84 + 2.27 * flowered["size"])
    assert relative.mean() == pytest.approx(1, abs=0.1)
