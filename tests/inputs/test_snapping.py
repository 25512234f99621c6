"""Times that are slightly off their grid give the results of exact ones, with one warning."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from sktime.forecasting.trend import PolynomialTrendForecaster

from skarima_select import InputError, RegARIMA, RegARIMARegressor, SkarimaWarning, forecast_many
from skarima_select.exceptions import collect_warnings
from skarima_select.inputs.tidy import tidy_pair

TIMES = pd.DatetimeIndex(list(pd.date_range("2024-05-06", periods=66, freq="10min")))
X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=66)}, TIMES)
Y = (20 + 3 * X.x + np.random.default_rng(1).normal(size=66)).rename("y")
QUIET = {"n_jobs": 1, "progress": False}


def late(data, seed=0, low=0, high=4):
    delays = np.random.default_rng(seed).integers(low, high + 1, len(data))
    return data.set_axis(data.index + pd.to_timedelta(delays, unit="s"))


@contextlib.contextmanager
def one_warning(match="off the grid"):
    with pytest.warns(SkarimaWarning, match=match) as caught:
        yield
    assert sum(one.category is SkarimaWarning for one in caught) == 1


def model():
    return RegARIMA(order=(1, 0, 0))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(
        [("min", 2), ("10min", 30), ("7min", 4), ("h", 180), ("D", 600), ("B", 60), ("W", 300)]
    ),
    st.sampled_from(["2024-03-29", "2024-10-25 09:00"]),
    st.sampled_from([None, "Europe/Paris"]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_any_grid_is_recovered(grid, start, zone, early, seed):
    (freq, most), rows = grid, np.delete(np.arange(70), [11, 30])
    exact = pd.Series(np.arange(70.0), pd.date_range(start, periods=70, freq=freq, tz=zone))
    y = late(exact.iloc[rows], seed, -most * early, most)
    given_index = y.index.copy()
    with collect_warnings() as messages:
        found = tidy_pair(y, None)[0]
    assert list(found.index) == list(exact.index[rows])
    assert len(messages) == 1
    assert_index_equal(y.index, given_index)


def test_a_grid_keeps_its_own_minute():
    exact = Y.shift(freq="3min")
    with one_warning():
        assert list(tidy_pair(late(exact), None)[0].index) == list(exact.index)


@pytest.mark.parametrize(("y", "exog"), [(late(Y), late(X, 1)), (Y, late(X)), (late(Y), X)])
def test_fit(y, exog):
    with one_warning():
        fitted = model().fit(y[:60], exog)
    assert_series_equal(fitted.predict(6, X), model().fit(Y[:60], X).predict(6, X))


def test_later_data_take_the_fitted_grid():
    fitted, exact = (model().fit(Y[:59], X) for _ in range(2))
    with one_warning("y has 1 time up to 20 s.* X has"):
        fitted.update(Y[59:60].shift(freq="-20s"), late(X[59:60], low=1))
    with one_warning("X has"):
        found = fitted.predict(6, late(X[60:]))
    assert_series_equal(found, exact.update(Y[59:60], X).predict(6, X))
    with one_warning("fh has"):
        asked = fitted.predict(times := late(Y[60:]).index, X)
    assert_series_equal(asked, found.set_axis(times))


def test_a_finer_x_keeps_its_rows():
    finer = X.resample("30s").ffill() + 1e3
    finer.loc[X.index] = X
    assert_series_equal(
        model().fit(Y[:60], finer).predict(6, finer), model().fit(Y[:60], X).predict(6, X)
    )


def test_the_regressor():
    with one_warning():
        fitted = RegARIMARegressor().fit(late(X)[:60], late(Y)[:60])
    with one_warning():
        found = fitted.predict(late(X)[60:])
    assert list(found) == list(RegARIMARegressor().fit(X[:60], Y[:60]).predict(X[60:]))


def test_doubtful_times_are_refused():
    y = late(Y)
    stray = y.set_axis(y.index.where(y.index != y.index[9], TIMES[9] + pd.Timedelta("4min")))
    with pytest.raises(InputError, match=r"step: 2024-05-06 01:34:00 .*tenth.*index\.round"):
        model().fit(stray)
    twice = pd.concat([y, y[9:10].shift(freq="7s")])
    with pytest.raises(InputError, match=r"each stand for 2024-05-06 01:30:00\. Drop one"):
        model().fit(twice)
    with pytest.raises(InputError, match="not on y's grid"):
        model().fit(Y[:60]).update(Y[60:].shift(freq="4min"))


def stacked(parts):
    return pd.concat(dict(enumerate(parts)), names=["unique_id", "ds"])


@pytest.mark.parametrize("options", [{}, {"freq": "10min"}, {"absent": "zero"}])
@pytest.mark.parametrize("forecaster", [model(), PolynomialTrendForecaster()])
def test_tables(forecaster, options):
    def run(parts):
        data = stacked(part[:60] for part in parts).reset_index()
        future = stacked(part[60:].drop(columns="y") for part in parts).reset_index()
        return forecast_many(forecaster, data, 6, future=future, **options, **QUIET).forecasts

    with one_warning("data has"):
        found = run([late(X.assign(y=Y), seed, high=1) for seed in range(4)])
    assert_frame_equal(found, run([X.assign(y=Y)] * 4))


def test_bursts_in_a_table_are_not_merged():
    times = pd.date_range("2024-05-06", periods=30, freq="D").repeat(3)
    times += pd.to_timedelta(np.tile([0, 1, 2], 30), unit="min")
    data = pd.DataFrame({"unique_id": 0, "ds": times, "y": np.resize(Y, 90)})
    found = forecast_many(model(), data, 2, **QUIET).forecasts
    assert found.ds[1] == pd.Timestamp("2024-06-05 00:01")


def test_an_sktime_panel():
    with one_warning():
        fitted = model().fit(stacked(late(Y.to_frame(), seed) for seed in range(2)))
    assert_frame_equal(fitted.predict(2), model().fit(stacked([Y.to_frame()] * 2)).predict(2))
