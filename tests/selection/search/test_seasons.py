import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA, RegARIMAEnsemble, RegARIMASelector
from tests.dense import arma, polynomial
from tests.series import dated, noise


def cycle(n, period, harmonic=1):
    return np.sin(2 * np.pi * harmonic * np.arange(n) / period + 1)


@pytest.mark.parametrize("period", [52, 168, 365])
def test_long_seasonal_factors_are_recovered(period):
    y = arma(0, 12 * period, [0.5], polynomial([([0.6], period)])[1:])
    model = RegARIMA(order=(1, 0, 0), seasonal_order=(0, 0, 1, period)).fit(y)
    assert_allclose(model.params_[:2], [0.5, 0.6], atol=0.07)


def test_two_seasonal_factors():
    y = arma(0, 2000, ma=polynomial([([0.5], 4), ([-0.6], 28)])[1:])
    model = RegARIMA(seasonal_order=[(0, 0, 1, 28), (0, 0, 1, 4)]).fit(y)
    assert model.seasonal_orders_ == [(0, 0, 1, 4), (0, 0, 1, 28)]
    assert_allclose(model.params_[["ma.S.L4", "ma.S.L28"]], [0.5, -0.6], atol=0.05)


@pytest.mark.parametrize(
    ("freq", "n", "periods"),
    [("W", 220, [365.25 / 7]), ("D", 800, [7, 365.25]), ("h", 700, [24, 168])],
)
def test_usual_periods_come_from_the_index(automatic, freq, n, periods):
    signal = 20 + sum(3 * cycle(n + 60, p) + 1.5 * cycle(n + 60, p, 2) for p in periods)
    y = pd.Series(
        signal[:n] + 0.5 * arma(0, n, [0.3]), pd.date_range("2020-01-05", periods=n, freq=freq)
    )
    forecast = automatic.fit(y).predict(60)
    assert np.abs(forecast - signal[n:]).mean() < 0.3
    assert 2 <= automatic.harmonics_[periods[-1]] <= 6
    given = automatic.set_params(sp=periods).fit(y.to_numpy())
    assert_allclose(np.ravel(given.predict(60)), forecast)


def test_a_wandering_long_season_gets_a_factor(automatic):
    y = np.random.default_rng(0).standard_normal((8, 40)).cumsum(axis=0).ravel()
    assert automatic.set_params(sp=(5, 40)).fit(y).seasonal_orders_[-1][1::2] == (1, 40)


def test_seasonal_differencing_needs_a_whole_period():
    with pytest.raises(InputError, match="whole seasonal period"):
        RegARIMASelector(sp=52.18, D=1).fit(arma(0, 200))


@pytest.mark.parametrize("start", ["2017-01-01", "2019-01-06", "2021-01-03", "2018-02-04"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_sharp_weekly_peak(automatic, start, seed):
    weeks = pd.date_range(start, periods=200, freq="W")
    signal = pd.Series(100 + 60.0 * (weeks.isocalendar().week == 51).to_numpy(bool), weeks)
    model = automatic.fit((signal + noise(200, 2, seed))[:147])
    assert_allclose(model.predict(53), signal[147:], atol=4.5)
    assert "week51" in model.describe()


@pytest.mark.parametrize("seed", range(5))
def test_promotions_neither_make_a_peak_nor_hide_one(seed):
    weeks = pd.date_range("2022-01-03", periods=160, freq="W-MON")
    week = weeks.isocalendar().week.to_numpy(int)
    promo = np.random.default_rng(seed).random(160) < 0.12
    promo = np.where(np.arange(160) < 147, promo | np.isin(week, [1, 49, 52]), False)
    signal = pd.Series(200 * np.exp(0.5 * promo + 0.5 * (week == 51)), weeks)
    X = pd.DataFrame({"promo": 1.0 * promo}, weeks)
    model = RegARIMAEnsemble().fit((signal * np.exp(noise(160, 0.07, seed)))[:147], X)
    assert_allclose(model.predict(13, X), signal[147:], rtol=0.15)


@pytest.mark.parametrize("lumpy", [False, True])
def test_sales_that_meet_on_a_date_by_chance_make_no_peak(lumpy):
    days = pd.date_range("2023-01-01", periods=790 + 365)
    fair, false_peaks = days.strftime("%m%d") == "0612", []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        y = rng.poisson(0.4, len(days)) * (rng.gamma(2, 0.5, len(days)) if lumpy else 1)
        y = pd.Series(y + 8.0 * fair, days)[:790]
        forecast = RegARIMASelector(nonnegative=True).fit(y).predict(365)
        assert_allclose(forecast[fair[790:]], y[fair[:790]].mean(), atol=0.2)
        false_peaks.append(np.sum(forecast[~fair[790:]] > 1))
    assert np.mean(false_peaks) <= 0.5


def test_a_sharp_daily_dip_follows_the_date(automatic):
    days = pd.date_range("2021-01-01", "2024-12-31")
    signal = pd.Series(
        100.0 + 10 * (days.day_of_week > 4) - 50 * (days.strftime("%m%d") == "1225"), days
    )
    model = automatic.fit((signal + noise(len(days), 2))[:-14])
    assert_allclose(model.predict(14), signal[-14:], atol=4)


@pytest.mark.parametrize(
    ("freq", "n", "year"), [("W", 100, 52.18), ("W", 70, 52.18), ("D", 500, 365.25)]
)
@pytest.mark.parametrize("seed", range(3))
def test_between_one_and_two_years(automatic, freq, n, year, seed):
    signal = 100 + 40 * np.sin(2 * np.pi * np.arange(n + round(year)) / year)
    model = automatic.fit(dated(signal[:n] + noise(n, 8, seed), freq))
    assert_allclose(model.predict(round(year)), signal[n:], atol=11)


def test_a_season_that_is_left_out_is_named(automatic):
    assert "season of 365.25" in automatic.fit(dated(50 + noise(200), "D")).summary()
