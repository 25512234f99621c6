import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skarima_select import RegARIMA, RegARIMASelector, SkarimaWarning, plot_cp
from tests.dense import arma
from tests.series import dated, hourly_load, noise


def with_gaps(y, share):
    return y.mask(np.random.default_rng(0).random(len(y)) < share)


@pytest.mark.parametrize("missing", [0, 0.003, 0.05])
def test_orders_and_columns_are_found_and_the_winner_is_exact(missing):
    n = 1200
    angle = 2 * np.pi * np.arange(n) / 24
    X = pd.DataFrame(noise((n, 3), seed=1), dated(angle, "h").index, list("abc"))
    y = with_gaps(50 + 8 * np.sin(angle) + 2 * X.a + arma(0, n, [1.2, -0.5]), missing)
    model = RegARIMASelector(criterion="bic").fit(y, X)
    assert (model.order_, model.regressors_) == ((2, 0, 0), ["a"])
    assert model.candidates_.scored.tolist()[:2] == ["refit", "shortcut"]
    assert model.candidates_.bic[0] == pytest.approx(model.bic_)
    assert plot_cp(model).lines
    columns = X[["a"]].copy()
    for name in model.params_.index[model.params_.index.str.match("cos|sin")]:
        harmonic, period = map(int, name[3:].split("."))
        columns[name] = getattr(np, name[:3])(2 * np.pi * harmonic * np.arange(n) / period)
    exact = RegARIMA(order=model.order_, seasonal_order=model.seasonal_orders_).fit(y, columns)
    assert model.loglik_ == pytest.approx(exact.loglik_, abs=0.02)


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("d", [0, 1])
def test_a_wide_regression_reaches_the_exact_maximum(missing, d):
    X = noise((1500, 30), seed=1)
    errors = arma(0, 1500, [0.6], [0.3])
    y = with_gaps(pd.Series(X.sum(axis=1) + (errors.cumsum() if d else errors)), missing)
    model = RegARIMA(order=(1, d, 1), constant=False).fit(y, X)
    peer = SARIMAX(y, X, order=(1, d, 1), use_exact_diffuse=True)
    best = np.r_[model.params_.iloc[2:], model.params_.iloc[:2], model.sigma2_]
    assert model.loglik_ == pytest.approx(peer.loglikeobs(best)[d:].sum(), abs=1e-4)
    assert np.abs(peer.score(best)).max() < 0.05


def test_a_weekend_shape_is_filtered_over_gaps():
    signal, y, X = hourly_load(1668)
    bend = (X[["temperature"]] - 18).abs()
    model = RegARIMASelector().fit(with_gaps(y[:1500], 0.03), bend)
    assert np.abs(model.predict(168, bend) - signal[1500:]).mean() < 0.6


def test_a_long_walk_with_gaps_gets_its_difference_and_drift():
    y = with_gaps(pd.Series((0.2 + arma(0, 3000, [], [0.5])).cumsum()), 0.02)
    model = RegARIMASelector(criterion="bic").fit(y)
    assert (model.order_, model.constant_) == ((0, 1, 1), True)
    assert_allclose(model.params_, [0.5, 0.2], atol=0.06)


def test_a_time_limit_keeps_to_the_latest_rows(automatic):
    signal, y, X = hourly_load(30_024)
    with pytest.warns(SkarimaWarning, match="from the latest rows only"):
        model = automatic.set_params(time_limit=1e-3).fit(y[:-24], (X[["temperature"]] - 18).abs())
    assert model.nobs_ <= 500
    forecast = model.predict(24, (X[["temperature"]] - 18).abs())
    assert np.abs(forecast - signal[-24:]).mean() < 4
