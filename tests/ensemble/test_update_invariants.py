"""What must hold for any series: updates, predictions in sample, and the signs of regressors."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skarima_select import RegARIMAEnsemble
from tests.dense import arma
from tests.series import dated

pytestmark = pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
NEW, LEVELS = 10, [0.05, 0.5, 0.95]


@st.composite
def series(draw, with_X=None):
    """y and X, of which the last `NEW` values of y are for updates. Outliers fall near there."""
    freq, period, n = draw(st.sampled_from([("MS", 12, 80), ("QS", 4, 44), ("D", 7, 120)]))
    rng = np.random.default_rng(seed := draw(st.integers(0, 9999)))
    t = np.arange(n + 6)
    level = rng.normal(0, 0.15, period)[t % period] + rng.uniform(-0.01, 0.01) * t
    values = 100 * np.exp(level + 0.04 * arma(seed, n + 6, [0.5]))
    X = pd.DataFrame({"price": rng.lognormal(0, 0.3, n + 6), "promo": 1.0 * (t % 11 == 3)})
    if with_X := with_X or draw(st.booleans()):
        values *= X.price.to_numpy() ** -1.5 * (1 + X.promo.to_numpy())
    for kind in draw(st.lists(st.sampled_from(["spike", "shift", "zero", "gap"]), max_size=3)):
        at = rng.integers(n - 3 * NEW, n)
        factor = {"spike": 4, "shift": 0.5, "zero": 0, "gap": np.nan}[kind]
        values[at : None if kind == "shift" else at + 1] *= factor
    if draw(st.integers(0, 5)) == 5:
        values = rng.poisson(np.nan_to_num(values) / 200).astype(float)
    y = dated(values, freq)
    return y[:n], X.set_axis(y.index) if with_X else None


def without_new_zeros(y):
    """A zero in an update drops the log members, and so changes the estimates."""
    return y.where((y != 0) | (y.index < y.index[-NEW]), y.mean())


def forecast(model, X, fh=6):
    return model.predict_quantiles(fh, X, LEVELS)


@settings(max_examples=40)
@given(series(), st.booleans())
def test_an_update_with_nothing_new_changes_nothing(case, update_params):
    y, X = case
    model = RegARIMAEnsemble().fit(y[:-NEW], X)
    for known in y[:-NEW], y:
        before = forecast(model.update(known, X, update_params), X)
        model = pickle.loads(pickle.dumps(model))
        for old in known[-1:], known:
            assert_frame_equal(forecast(model.update(old, X, update_params), X), before)


def test_nothing_new_changes_no_forecaster(forecaster, uschange):
    y, X = uschange
    before = forecaster.fit(y[:170], X).predict_interval(3, X)
    assert forecaster.update(y[160:170], X).predict_interval(3, X).equals(before)
    filtered = forecaster.update(y[170:180], X, update_params=False).predict(3, X)
    assert not forecaster.update(y[179:180], X).predict(3, X).equals(filtered)


@settings(max_examples=60)
@given(series())
def test_one_batch_equals_one_value_at_a_time(case):
    y, X = case
    batch = RegARIMAEnsemble().fit(y[:-NEW], X)
    single = copy.deepcopy(batch)
    for i in range(len(y) - NEW, len(y)):
        single.update(y[i : i + 1], X, update_params=False)
    batch.update(y[-NEW:], X, update_params=False)
    assert_allclose(forecast(batch, X), forecast(single, X), rtol=1e-9)


@settings(max_examples=25)
@given(series())
def test_moving_the_cutoff_back_and_forth_loses_nothing(case):
    y, X = case
    model = RegARIMAEnsemble().fit(y, X)
    before = forecast(model, X)
    model.update(y[-9:-8], X, update_params=False).update(y[-1:], X, update_params=False)
    assert_allclose(forecast(model, X), before, rtol=1e-9)


@settings(max_examples=40)
@given(series())
def test_a_past_prediction_is_the_forecast_that_was_made_then(case):
    y, X = case
    y = without_new_zeros(y)
    model, made = RegARIMAEnsemble().fit(y[:-NEW], X), []
    for i in range(len(y) - NEW, len(y)):
        made.append(forecast(model, X, 1))
        model.update(y[i : i + 1], X, update_params=False)
    assert_allclose(forecast(model, X, y.index[-NEW:]), pd.concat(made), rtol=1e-7)
    parts = model.predict_components(y.index[-NEW:], X)
    assert_allclose(parts.sum(axis=1), model.predict(y.index[-NEW:], X), atol=1e-9)


@settings(max_examples=40)
@given(series(), st.integers(1, 3 * NEW))
def test_later_values_change_no_earlier_prediction(case, back):
    y, X = case
    model, times = RegARIMAEnsemble().fit(y[:-NEW], X), y.index[8 : len(y) - back + 1]
    y = without_new_zeros(y)
    other = y * np.where(np.arange(len(y)) < len(y) - back, 1, 3)
    one, two = (copy.deepcopy(model).update(z, X, update_params=False) for z in (y, other))
    assert_allclose(forecast(one, X, times), forecast(two, X, times), rtol=1e-7)


def test_a_typo_shows_in_its_residual(airline):
    y = airline.astype(float)
    y.iloc[100] = 2000
    residuals = RegARIMAEnsemble().fit(y).predict_residuals()
    assert residuals.iloc[100] == pytest.approx(2000 - airline.iloc[100], abs=15)
    assert residuals.iloc[101:].abs().max() < 50


@settings(max_examples=30)
@given(series(with_X=True), st.sampled_from([(-1, 1), (1, -1), (-1, -1)]))
def test_the_sign_of_a_column_changes_nothing(case, signs):
    y, X = case
    one, two = (forecast(RegARIMAEnsemble().fit(y, Z), Z) for Z in (X, X * signs))
    assert_allclose(one, two, rtol=1e-4)
