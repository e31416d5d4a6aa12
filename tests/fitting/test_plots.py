import io

import numpy as np
import pytest
from scipy.special import expit

import ipmwidgets as ipm


def marks(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_a_panel_shows_the_data_and_the_fitted_curve(simulate):
    table = simulate()
    fitted = ipm.fit(ipm.read_census(table))
    drawn = marks(fitted.plot("survival").axes[0])
    np.testing.assert_array_equal(drawn["individuals"].T, table[["size", "survived"]].dropna())
    intercept, slope = fitted.regressions["survival"].params
    np.testing.assert_allclose(drawn["fit"][1], expit(intercept + slope * drawn["fit"][0]))
    assert drawn["group means"][1].mean() == pytest.approx(table["survived"].mean())


def test_with_a_covariate_each_individual_gets_its_own_fitted_value(simulate):
    fitted = ipm.fit(
        ipm.read_census(simulate().assign(k=lambda t: t.index % 3), meant="recruits"),
        growth="size + k",
    )
    drawn = marks(fitted.plot("growth").axes[0])
    np.testing.assert_allclose(drawn["fit for each"][1], fitted.regressions["growth"].fittedvalues)


def test_every_rate_is_drawn_with_the_name_as_typed(simulate, monkshood):
    name = r"<b>$a_b \oops$ &"
    odd = ipm.read_census(simulate().rename(columns={"size": name}), size=name)
    for census, panels in (odd, 7), (monkshood, 8):
        figure = ipm.fit(census).plot()
        figure.savefig(io.BytesIO())
        assert len(figure.axes) == panels
        assert figure.axes[0].get_xlabel().replace(r"\$", "$") == f"{census.label}, now"


def test_an_unknown_panel(monkshood):
    with pytest.raises(ipm.ModelError, match="Choose from survival"):
        ipm.fit(monkshood).plot("reproduction")
