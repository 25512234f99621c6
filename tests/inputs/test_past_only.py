"""Columns whose future is not known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMASelector,
    cross_validate_many,
    forecast_many,
)
from tests.dense import arma
from tests.forecasters import AUTOMATIC, each
from tests.series import dated, noise

model = each([*AUTOMATIC, RegARIMA(order=(1, 0, 0))])


def leading(seed, n=126, lag=3):
    """y follows x after a lag, with AR(1) errors of 0.5."""
    x, errors = 10 + arma(seed + 1000, n + lag, [0.6]), arma(seed, n, [0.5])
    X = dated(x[lag:], "MS").to_frame("x")
    return pd.Series(50 + 4 * x[:n] + errors, X.index), X, errors


def test_a_leading_indicator_is_nearly_as_good_as_the_true_model(automatic):
    ours, best = [], []
    for seed in range(30):
        y, X, errors = leading(seed)
        ours.append(automatic.set_params(past_only="x").fit(y[:120], X).predict(3) - y[120:123])
        best.append(errors[119] * 0.5 ** np.arange(1, 4) - errors[120:123])
    assert np.sqrt(np.mean(np.square(ours)) / np.mean(np.square(best))) < 1.1


def test_intervals_and_paths_allow_for_the_columns_own_error(model):
    inside = []
    for seed in range(50):
        y, X, _ = leading(seed, 128, 0 if isinstance(model, RegARIMA) else 2)
        model.set_params(past_only=["x"]).fit(y[:120], X)
        low, high = model.predict_interval(8, coverage=0.95).to_numpy().T
        inside.append((low <= y[120:]) & (y[120:] <= high))
    assert 0.92 <= np.mean(inside) <= 0.98
    paths = model.simulate(8, n_paths=4000, random_state=0)
    assert_allclose(np.ptp(paths.quantile([0.025, 0.975], axis=1), axis=0), high - low, rtol=0.12)
    assert paths.iloc[6].corr(paths.iloc[7]) > 0.3


def test_a_column_that_fits_but_cannot_be_forecast_is_not_chosen(automatic):
    chosen = 0
    for seed in range(20):
        X = dated(100 + noise(120, 10, seed + 50), "MS").to_frame("visitors")
        automatic.set_params(past_only=["visitors"]).fit(2 * X.visitors + noise(120, 2, seed), X)
        chosen += bool(automatic.regressors_)
    assert chosen <= 2


def test_its_later_values_are_never_seen(model):
    y, X, _ = leading(0, 90)
    other = X.copy()
    other.iloc[84:] *= -3
    model.set_params(past_only=["x"])
    fitted = pickle.loads(pickle.dumps(model.clone().fit(y[:84], X)))
    assert fitted.predict(6).equals(fitted.predict(6, other))
    assert_allclose(fitted.predict_components(6).sum(axis=1), fitted.predict(6))
    histories = [model.fit(y, one).forecast_history([6], 83, "selection") for one in (X, other)]
    assert_allclose(*(history.forecasts for history in histories))
    tables = [one.assign(y=y, unique_id=1).rename_axis("ds").reset_index() for one in (X, other)]
    results = [cross_validate_many(model, table, 6, n_jobs=1).forecasts for table in tables]
    assert_allclose(results[0].forecast, results[1].forecast)
    assert_allclose(
        forecast_many(model, tables[0][:84], 6, n_jobs=1).forecasts.forecast, results[0].forecast
    )


def test_beside_a_known_column_and_through_an_update(automatic):
    y, X, errors = leading(1)
    X["promo"] = 1.0 * (noise(126, seed=7) > 0.5)
    y += 20 * X.promo
    automatic.set_params(past_only=["x"]).fit(y[:110], X).update(y[110:120], X[110:120])
    assert_allclose(automatic.predict(3, X[["promo"]]), (y - errors)[120:123], atol=2.5)


def test_an_unknown_name_is_refused():
    y, X, _ = leading(0)
    with pytest.raises(InputError, match="past_only has 'z', which is not a column of X"):
        RegARIMASelector(past_only=["z"]).fit(y, X)
