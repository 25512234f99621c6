import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.structural import UnobservedComponents

from skarima_select import RegARIMA
from tests.dense import arma


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("structure", ["local_level", "local_linear_trend"])
@pytest.mark.parametrize("seed", range(3))
def test_matches_unobserved_components(structure, seed):
    x = arma(seed + 10, 205)[:, None]
    slope = 0.1 * arma(seed + 20, 200).cumsum() * (structure != "local_level")
    y = (slope + 0.6 * arma(seed + 30, 200)).cumsum() + arma(seed, 200) + 2 * x[:200, 0]
    model = RegARIMA(structure=structure).fit(y, x)
    peer = UnobservedComponents(
        y, structure.replace("_", " "), exog=x[:200], use_exact_diffuse=True
    )
    ours = peer.smooth(np.r_[model.variances_, model.params_.iloc[-1]])
    theirs = peer.fit(disp=False)
    assert ours.llf >= theirs.llf - 1e-7
    assert_allclose(ours.params, theirs.params, rtol=0.01, atol=1e-3)
    forecast = ours.get_forecast(5, exog=x[200:])
    assert_allclose(np.ravel(model.predict(5, x[200:])), forecast.predicted_mean)
    assert_allclose(model.predict_var(5, x[200:]).iloc[:, 0], forecast.var_pred_mean, rtol=1e-6)


def test_the_restriction_binds():
    y = arma(0, 200, ma=[0.6]).cumsum()
    assert RegARIMA(structure="local_level").fit(y).params_["ma.L1"] == pytest.approx(0, abs=1e-6)
