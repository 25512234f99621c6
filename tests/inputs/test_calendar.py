"""Clock changes, skipped holidays, opening hours and mistyped dates."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar

from skarima_select import InputError, RegARIMA, RegARIMAEnsemble, RegARIMASelector, SkarimaWarning
from tests.forecasters import AUTOMATIC, each
from tests.series import dated, noise

seasonal = each([*AUTOMATIC, RegARIMA(seasonal_order=(0, 1, 1, 24))])


def peaked(start, end, zone="Europe/Berlin", clock=None, freq="h"):
    index = pd.date_range(start, end, freq=freq, tz=zone)
    signal = pd.Series(10 + 50.0 * (index.tz_convert(clock or zone).hour == 8), index)
    return signal, signal + noise(len(index))


@pytest.mark.parametrize(
    ("start", "end"),
    [("2021-02-15", "2021-03-31"), ("2021-09-20", "2021-11-03"), ("2021-03-01", "2021-04-12")],
)
def test_seasons_follow_the_local_clock(seasonal, start, end):
    signal, y = peaked(start, end)
    model = pickle.loads(pickle.dumps(seasonal.fit(y[:-96])))
    forecast = model.predict(96)
    assert forecast.index.equals(signal.index[-96:])
    assert_allclose(forecast, signal[-96:], atol=2)
    assert model.observed().equals(y[:-96])
    assert (
        model.forecast_history([1, 24], len(y) - 200, "none", step=5).errors.abs().max(axis=None)
        < 5
    )
    assert_allclose(model.update(y[-96:-10]).predict(10), signal[-10:], atol=2)


def test_a_series_that_follows_elapsed_time_keeps_to_it(seasonal):
    signal, y = peaked("2021-03-01", "2021-04-12", clock="UTC")
    assert_allclose(seasonal.fit(y[:-48]).predict(48), signal[-48:], atol=2)


@pytest.mark.parametrize("rows", range(1, 6))
def test_a_series_may_end_inside_the_repeated_hour(rows):
    signal, y = peaked("2021-10-10", "2021-11-01", freq="30min")
    stop = y.index.get_loc(pd.Timestamp("2021-10-31 01:30", tz="Europe/Berlin")) + rows
    X = pd.DataFrame({"x": noise(len(y), seed=1)}, y.index)
    model = RegARIMA(seasonal_order=(0, 1, 1, 48)).fit(y[:stop], X)
    assert_allclose(model.predict(24, X), signal[stop : stop + 24], atol=2)
    assert model.simulate(1, X, 5).shape == (1, 5)


def test_outliers_keep_their_labels_after_a_change():
    _, y = peaked("2021-03-20", "2021-04-03")
    y.iloc[-30] += 30
    model = RegARIMA(seasonal_order=(0, 1, 1, 24), outliers=6).fit(y)
    assert model.outliers_.time.tolist() == [y.index[-30]]


def test_a_frequency_that_skips_holidays(automatic):
    freq = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    index = pd.date_range("2020-01-02", periods=500, freq=freq)
    signal = pd.Series(100 + 20.0 * (index.day_of_week == 4), index)
    forecast = automatic.fit((signal + noise(500))[:460]).predict(40)
    assert forecast.index.equals(index[460:])
    assert_allclose(forecast, signal[460:], atol=1.2)


def opening(saturday_closes=17, weekdays=7, zone=None):
    index = pd.date_range("2021-03-01", periods=35 * 24, freq="h", tz=zone)
    closes = np.where(index.day_of_week == 5, saturday_closes, 17)
    index = index[(index.hour >= 7) & (index.hour <= closes) & (index.day_of_week < weekdays)]
    signal = pd.Series(30 + 20 * np.sin((index.hour - 7) / 3.2), pd.DatetimeIndex(list(index)))
    return signal, (signal + noise(len(index)))[:"2021-03-28"]


@pytest.mark.parametrize(
    "case", [{}, {"weekdays": 5}, {"saturday_closes": 12, "weekdays": 6}, {"zone": "Europe/Berlin"}]
)
def test_opening_hours(seasonal, case):
    signal, y = opening(**case)
    future = signal[len(y) :]
    forecast = pickle.loads(pickle.dumps(seasonal.fit(y))).predict(len(future))
    assert forecast.index.equals(future.index)
    assert_allclose(forecast, future, atol=2)


def test_opening_hours_equal_the_rows_without_labels():
    _, y = opening()
    expected = RegARIMASelector(sp=(11, 77)).fit(y.to_numpy()).predict(11).ravel()
    assert_allclose(RegARIMASelector().fit(y).predict(11), expected)
    assert_allclose(RegARIMASelector().fit(y.to_period("h")).predict(11), expected)


def test_a_closed_hour_may_be_asked_for_or_arrive():
    _, y = opening()
    X = pd.DataFrame({"x": noise(900)}, pd.date_range("2021-03-01", periods=900, freq="h"))
    model, night = RegARIMASelector(keep="x").fit(y, X), pd.DatetimeIndex(["2021-03-29 03:00"])
    with pytest.warns(SkarimaWarning, match="2021-03-29 03:00:00, a time at which y is never"):
        assert model.predict(night, X.loc[night]).item() == pytest.approx(30, abs=2)
    with pytest.warns(SkarimaWarning) as caught:
        model.update(pd.Series([25.0], pd.DatetimeIndex(["2021-03-28 18:00"])), X)
    assert "taken as closed" in str(caught[0].message)
    assert model.predict(1, X).item() == pytest.approx(30, abs=3)


def test_hours_that_are_always_nan_are_named():
    y = opening()[1].asfreq("h")
    with pytest.warns(SkarimaWarning, match="18:00:00, a time of the season at which y is always"):
        RegARIMAEnsemble().fit(y).predict(3)


@pytest.mark.parametrize("missing", [0.1, 0.4])
@pytest.mark.parametrize("days", [3, 10, 30])
def test_chance_gaps_are_not_opening_hours(missing, days):
    y = dated(noise(24 * days), "h")
    with pytest.warns(SkarimaWarning, match="skips"):
        model = RegARIMA().fit(y[np.random.default_rng(days).random(len(y)) > missing])
    assert not model.fitted_model().sample.timeline.has_opening_hours


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("freq", ["D", "W", "MS", "h"])
@pytest.mark.parametrize("parse", ["text", "dates", "utc"])
def test_a_zoned_series_survives_a_csv_file(zone, freq, parse):
    n = {"D": 200, "W": 40, "MS": 20, "h": 3000}[freq]
    index = pd.date_range("2021-01-01", periods=n + 130, freq=freq, tz=zone)
    y = pd.Series(noise(n), index[:n])
    read = pd.read_csv(io.StringIO(y.to_csv()), index_col=0, parse_dates=parse == "dates").iloc[
        :, 0
    ]
    read = read.set_axis(pd.to_datetime(read.index, utc=True)) if parse == "utc" else read
    forecast = RegARIMA(order=(1, 0, 0)).fit(read).predict(130)
    assert list(forecast.index) == list(index[n:])
    assert_allclose(forecast, RegARIMA(order=(1, 0, 0)).fit(y).predict(130))


@pytest.mark.parametrize(("freq", "n"), [("h", 500), ("D", 900), ("B", 301), ("MS", 60)])
@pytest.mark.parametrize(("row", "years"), [(-1, 10), (0, -10), (30, 10)])
def test_a_mistyped_year_is_named_and_corrected(freq, n, row, years):
    y, X = dated(noise(n), freq), dated(noise(n + 3, seed=1), freq).to_frame("x")
    wrong = y.index[row] + pd.DateOffset(years=years)
    y_, X_ = (d.set_axis(d.index.where(d.index != y.index[row], wrong)) for d in (y, X))
    with pytest.warns(
        SkarimaWarning, match=f"label {wrong.date()}.* is probably mistyped"
    ) as caught:
        model = RegARIMA(order=(1, 0, 0)).fit(y_, X_)
    assert len(caught) == 1
    assert model.predict(3, X).equals(RegARIMA(order=(1, 0, 0)).fit(y, X).predict(3, X))


def test_a_mistyped_year_in_an_update_and_one_that_fits_no_year():
    y = dated(noise(100), "h")
    with pytest.warns(SkarimaWarning, match="taken as 2021-01-08 04:00"):
        model = RegARIMA().fit(y).update(pd.Series([1.0], pd.DatetimeIndex(["2031-01-08 04:00"])))
    assert len(model.observed()) == 101
    with pytest.warns(SkarimaWarning, match="2030-06-01 is probably mistyped.*left out"):
        model = RegARIMA().fit(pd.concat([y, pd.Series([1.0], pd.DatetimeIndex(["2030-06-01"]))]))
    assert len(model.observed()) == 100


@pytest.mark.parametrize("freq", ["MS", "W", "240h", "SMS"])
def test_a_date_past_the_end_of_nanoseconds_is_refused(freq):
    y = dated(noise(30), freq, "2020-01-01")
    with pytest.raises(InputError, match="as_unit"):
        RegARIMA().fit(y.set_axis(y.index.as_unit("ns"))).predict([20_000])
    if freq == "MS":
        assert (
            RegARIMA().fit(y.set_axis(y.index.as_unit("s"))).predict([3000]).index[0].year == 2272
        )
