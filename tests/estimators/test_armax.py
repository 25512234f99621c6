import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skarima_select import ARMAX, InputError, RegARIMA
from tests.dense import arma

N = 2000
X = pd.DataFrame({"a": 3 + arma(1, N + 5, [0.5]), "b": arma(2, N + 5)})


def assert_recovers(model, truth):
    scores = (model.params_[list(truth)] - list(truth.values())) / model.stderr_[list(truth)]
    assert scores.abs().max() < 3
    assert model.stderr_.drop("mean", errors="ignore").max() < 0.06


def test_recovers_an_armax_model():
    inputs = lfilter([0, 0, 1.5, -0.5], 1, X.a) + 0.8 * X.b
    y = pd.Series(lfilter([1], [1, -0.7], 2 + inputs + arma(0, N + 5, ma=[0.4])))[50:N]
    model = ARMAX(order=(1, 0, 1), delay={"a": 2}, numerator={"a": 1}).fit(y, X)
    assert_recovers(model, {"ar.L1": 0.7, "ma.L1": 0.4, "a.L2": 1.5, "a.L3": -0.5, "b": 0.8})
    assert model.intercept_ == pytest.approx(2, abs=0.3)
    assert_allclose(model.long_run_multipliers_, [1 / 0.3, 0.8 / 0.3], rtol=0.07)
    assert_allclose(model.impulse_response(4)["a"], [0, 0, 1.5, 0.55, 0.385], atol=0.06)
    assert_allclose(model.impulse_response(300).sum(), model.long_run_multipliers_)
    assert model.regressors_ == ["a", "b"]
    assert "Long run" in model.summary()


def test_an_arx_model_agrees_with_ols():
    y = lfilter([1], [1, -0.6], 1 + 2 * X.b + arma(0, N + 5))[:N]
    model, ols = (
        ARMAX().fit(y, X[["b"]]),
        sm.OLS(y[1:], np.c_[y[:-1], X.b[1:N], np.ones(N - 1)]).fit(),
    )
    assert_allclose([*model.params_[["ar.L1", "b"]], model.intercept_], ols.params, atol=0.003)
    assert_allclose(model.stderr_[["ar.L1", "b"]], ols.bse[:2], rtol=0.01)
    phi, beta = model.params_[["ar.L1", "b"]]
    assert model.predict(1, X).item() == pytest.approx(
        model.intercept_ + phi * y[-1] + beta * X.b[N]
    )


@pytest.mark.parametrize("d", [0, 1])
def test_recovers_a_rational_lag_with_arima_noise(d):
    noise = arma(0, N + 5, [-0.4])
    y = pd.Series(lfilter([0, 2], [1, -0.8], X.a) - X.b + (noise.cumsum() if d else noise))[50:N]
    model = ARMAX(order=(1, d, 0), delay={"a": 1}, denominator={"a": 1}).fit(y, X)
    assert_recovers(model, {"ar.L1": -0.4, "a.L1": 2, "a.den.L1": 0.8, "b": -1})
    assert model.long_run_multipliers_["a"] == pytest.approx(10, rel=0.07)
    assert model.diagnose().pvalue.drop("Normality, Jarque-Bera").min() > 0.001


def test_no_future_values_are_needed_within_the_delay(uschange):
    y, Z = uschange
    model = ARMAX(delay=2, denominator=1).fit(y[:150], Z[["Income"]])
    assert_allclose(model.predict(2), model.predict(4, Z)[:2])
    assert_allclose(model.predict([4], Z[150:152]), model.predict(4, Z)[3:])
    with pytest.raises(InputError, match="'Income' at 150"):
        model.predict(3)


def test_without_dynamics_it_is_a_regression(uschange):
    same = ARMAX(order=(1, 0, 1), denominator=0).fit(*uschange)
    assert_allclose(same.params_, RegARIMA(order=(1, 0, 1)).fit(*uschange).params_)
