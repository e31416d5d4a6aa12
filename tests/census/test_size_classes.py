import io

import numpy as np
import pytest

import ipmwidgets as ipm

COUNTED = """size,survived,size_next,offspring,parent_size
1,1,1,0,
2,1,3,1,
2,1,,0,
1,0,,0,
3,1,4,2,
4,0,,1,
,,1,,4
,,3,,3
"""
P = np.array([[3 / 8, 0], [3 / 8, 1 / 2]])


@pytest.mark.parametrize(
    ("columns", "F"),
    [({}, [[0, 1 / 2], [0, 1 / 2]]), ({"parent_size": None}, [[1 / 16, 3 / 8], [1 / 16, 3 / 8]])],
)
def test_against_a_matrix_counted_by_hand(columns, F):
    census = ipm.read_census(io.StringIO(COUNTED), **columns, meant="recruits")
    np.testing.assert_allclose(census.matrix_model([2]).matrix(), P + F)


@pytest.mark.parametrize("seed", range(5))
def test_one_step_from_the_census_gives_the_next_census(simulate, seed):
    table = simulate(seed=seed)
    edges = [-np.inf, *table["size"].quantile([0.25, 0.5, 0.75]), np.inf]
    now, after = (np.histogram(table[c].dropna(), edges)[0] for c in ("size", "size_next"))
    np.testing.assert_allclose(
        ipm.read_census(table, meant="recruits").matrix_model(4).matrix() @ now, after
    )


@pytest.mark.parametrize(
    ("classes", "message"),
    [([2, 9], "> 9"), ([3, 2], "increasing"), (1, "2 to 6"), (2.5, "whole number")],
)
def test_impossible_classes(classes, message):
    with pytest.raises(ipm.DataError, match=message):
        ipm.read_census(io.StringIO(COUNTED), meant="recruits").matrix_model(classes)
