"""Derivatives against closed forms, at any scale; and the cases that have none."""

import numpy as np
import pytest
from life_cycles import simple, unstructured
from pytest import approx

import ipmwidgets as ipm


def slope(fecundity, at):
    table = ipm.parameter_sensitivity(lambda p=at: unstructured(0.5, fecundity(p)), "p")
    return table["sensitivity"].item()


@pytest.mark.parametrize("scale", [1e-9, 1e-4, 1, 1e4, 1e8])
@pytest.mark.parametrize("offset", [0, 1e-17, -1e-8, 0.3, 2000, -1e7])
def test_any_scale_and_any_origin(scale, offset):
    at = offset * scale
    found = slope(lambda p: 1 + np.tanh(0.4 + (p - at) / scale), at)
    assert found == approx(1 / np.cosh(0.4) ** 2 / scale, rel=2e-3)


@pytest.mark.parametrize(
    ("fecundity", "at"),
    [(lambda p: 1, 3), (lambda p: 1 + max(p - 4, 0), 3), (lambda p: 2 - (p - 1) ** 2, 1)],
    ids=["unused", "flat nearby", "at a peak"],
)
def test_a_derivative_of_zero_is_zero(fecundity, at):
    assert slope(fecundity, at) == approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("fecundity", "at"),
    [(round, 3), (int, 3), (np.ceil, 40), (abs, 0), (lambda p: min(p, 2), 2), (lambda p: p > 1, 1)],
)
def test_a_jump_or_a_corner_has_none(fecundity, at):
    with pytest.warns(UserWarning, match="no derivative with respect to p"):
        assert np.isnan(slope(fecundity, at))


def threshold_herb(threshold=5.0, seedlings=0.3):
    return simple(fecundity=lambda size: seedlings * (size > threshold))


@pytest.mark.parametrize("threshold", [5, 4.95, 4.9500001, 4.98, 0.7])
def test_a_threshold_of_size_jumps_on_the_mesh(threshold):
    with pytest.warns(UserWarning, match="jumps"):
        table = ipm.parameter_sensitivity(threshold_herb, threshold=threshold)
    assert list(table["sensitivity"].isna()) == [True, False]


def test_a_comparison_switches_a_threshold():
    comparison = ipm.ltre(threshold_herb, {"threshold": 4}, {"threshold": 6})
    wanted = threshold_herb(6).growth_rate - threshold_herb(4).growth_rate
    assert comparison["contribution"]["threshold"] == approx(wanted)
