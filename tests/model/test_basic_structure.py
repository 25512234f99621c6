import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA


def quarterly(seed, n=120):
    rng = np.random.default_rng(seed)
    level = (rng.normal(0, 0.1, n).cumsum() + rng.normal(0, 0.6, n)).cumsum()
    season = [3.0, -1.0, 2.0]
    while len(season) < n:
        season.append(-sum(season[-3:]) + rng.normal(0, 0.3))
    return pd.Series(
        level + season + rng.normal(size=n), pd.period_range("1990Q1", periods=n, freq="Q")
    )


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize("case", ["quarterly", "gaps", "airline"])
def test_against_unobserved_components(case, airline):
    y = 100 * np.log(airline) if case == "airline" else quarterly(0)
    y = y.mask(np.isin(np.arange(len(y)), [30, 31, 77])) if case == "gaps" else y
    period, model = 12 if case == "airline" else 4, RegARIMA(structure="basic").fit(y)
    peer = sm.tsa.UnobservedComponents(
        y.to_numpy(), "lltrend", seasonal=period, use_exact_diffuse=True
    )
    at_ours = peer.smooth(model.variances_.to_numpy())
    theirs = peer.fit(disp=False, method="powell", ftol=1e-10, xtol=1e-8, maxiter=500)
    assert at_ours.llf > theirs.llf - 1e-3
    assert_allclose(model.variances_, theirs.params, rtol=0.05, atol=0.01)
    assert_allclose(model.predict(8), at_ours.forecast(8), rtol=1e-5)
    assert_allclose(model.predict_var(8).iloc[:, 0], at_ours.get_forecast(8).var_pred_mean, 1e-3)
    assert model.aic_ == pytest.approx(8 - 2 * model.loglik_)


def test_regressors_the_summary_and_a_given_period():
    x = np.random.default_rng(1).normal(size=(120, 1))
    y = quarterly(2).to_numpy() + 3 * x[:, 0]
    model = RegARIMA(structure="basic", seasonal_order=(0, 0, 0, 4)).fit(y, x)
    assert abs(model.params_.iloc[-1] - 3) < 3 * model.stderr_.iloc[-1] < 0.6
    assert model.stderr_.iloc[:-1].isna().all()
    assert "seasonal" in model.summary()
    assert len(model.diagnose()) > 2
    with pytest.raises(InputError, match="needs a period"):
        RegARIMA(structure="basic").fit(y)
