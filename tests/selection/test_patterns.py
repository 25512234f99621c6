"""Day-of-month effects, holiday windows, and cycles that the index does not imply."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMAEnsemble, RegARIMASelector, plot_components
from skarima_select.inputs.sample import read_sample
from skarima_select.model.spec import Data
from skarima_select.selection.patterns.cycle import find_cycle
from skarima_select.selection.patterns.month_days import find_month_days
from skarima_select.selection.space import Space
from tests.dense import arma
from tests.series import dated, noise

seeds = pytest.mark.parametrize("seed", range(3))


def check(model, signal, h, seed, size=4, atol=10):
    model.fit((signal + noise(len(signal), size, seed))[:-h])
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(h), signal[-h:], atol=atol)
    return model


@seeds
@pytest.mark.parametrize(
    ("freq", "busy", "months", "name"),
    [
        ("D", "ME", 6, "last day of the month"),
        ("D", "MS", 6, "first day of the month"),
        ("D", "BME", 12, "last business day of the month"),
        ("B", "BMS", 6, "first business day of the month"),
        ("B", "BQE", 18, "last business day of the quarter"),
        ("D", "QE", 18, "last day of the quarter"),
    ],
)
def test_six_occurrences_of_a_day_are_enough(automatic, freq, busy, months, name, seed):
    start = pd.Timestamp("2022-01-10")
    index = pd.date_range(start, start + pd.DateOffset(months=months + 3), freq=freq)
    signal = pd.Series(100.0 + 80 * index.isin(pd.date_range(start, index[-1], freq=busy)), index)
    h = int((index > start + pd.DateOffset(months=months)).sum())
    model = check(automatic, signal, h, seed)
    assert name in model.summary()
    assert_allclose(model.predict_components(h).day_of_month, signal[-h:] - 100, atol=10)


@seeds
def test_a_payday_a_reset_and_an_update(automatic, seed):
    index = pd.date_range("2022-01-01", periods=500)
    signal = pd.Series(100.0 + 2 * index.day + 50 * (index.day == 25), index)
    model = check(automatic, signal, 100, seed)
    for refit in False, True:
        model.update(signal[-100:-40] + noise(60, 4, 9), update_params=refit)
        assert_allclose(model.predict(40), signal[-40:], atol=10)
    assert plot_components(model, 30).axes


@seeds
@pytest.mark.parametrize("closing", [False, True])
def test_the_week_that_holds_the_months_first_day(automatic, closing, seed):
    index = pd.date_range("2021-01-04", periods=130, freq="7D")
    holds = (index + pd.Timedelta(days=0 if closing else 6)).day <= 7
    check(automatic, pd.Series(100.0 + 40 * holds, index), 26, seed)


@pytest.mark.parametrize("kind", ["noise", "AR", "walk", "sparse", "spikes"])
@pytest.mark.parametrize("freq", ["D", "W"])
def test_chance_seldom_shows_a_day_of_the_month(kind, freq):
    space, found = Space(periods=(7.0,) if freq == "D" else ()), 0
    for seed in range(100):
        data = read_sample(dated(without_pattern(kind, 150 + 4 * seed, seed), freq), None).data()
        found += bool(find_month_days(space, data))
    assert found <= 3


def without_pattern(kind, n, seed):
    rng = np.random.default_rng(seed)
    return {
        "noise": lambda: rng.normal(size=n),
        "AR": lambda: 20 + arma(seed, n, [rng.uniform(-0.5, 0.95)]),
        "walk": lambda: rng.normal(size=n).cumsum(),
        "sparse": lambda: rng.poisson(0.1, n).astype(float),
        "spikes": lambda: rng.standard_t(2, n),
    }[kind]()


@pytest.mark.parametrize("kind", ["noise", "AR", "walk", "sparse", "spikes"])
def test_chance_seldom_shows_a_cycle(kind):
    samples = (without_pattern(kind, 20 + seed, seed) for seed in range(500))
    assert np.mean([find_cycle(Space(), Data.of(y)) is not None for y in samples]) < 0.02


@seeds
def test_a_refill_every_35_days(automatic, seed):
    signal = dated(200.0 - 3 * (np.arange(400) % 35) + 10 * (np.arange(400) % 7 == 2), "D")
    model = check(automatic.set_params(sp="auto"), signal, 70, seed)
    assert "cycle of 35 steps" in model.summary()
    assert np.ptp(model.predict_components(70).season_35) > 80
    assert_allclose(model.update(signal[-70:-40], None, False).predict(40), signal[-40:], atol=10)


def test_a_period_of_twelve_is_found_without_dates(airline):
    y = airline.to_numpy()
    for model in RegARIMAEnsemble(), RegARIMASelector(sp="auto", box_cox=0):
        assert "cycle of 12 steps" in model.fit(y[:-12]).summary()
        told = model.clone().set_params(sp=12).fit(y[:-12])
        assert_allclose(model.predict(12), told.predict(12), rtol=0.01)
    for model in RegARIMAEnsemble(sp=1), RegARIMASelector():
        assert "cycle of" not in model.fit(y).summary()


@seeds
def test_a_cycle_that_is_not_whole(seed):
    signal = pd.Series(100 + 20 * np.sin(2 * np.pi * np.arange(460) / 29.53))
    check(RegARIMAEnsemble(), signal, 60, seed, atol=5)


def days_after(index, country, name):
    calendar = holidays.country_holidays(country, years=range(2016, 2026), language="en_US")
    dates = np.array(sorted(calendar.get_named(name)), "datetime64[D]")
    dates = dates[np.diff(dates.astype(int), prepend=0) > 30]
    since = (index.to_numpy().astype("datetime64[D]")[:, None] - dates).astype(int)
    return since[np.arange(len(index)), np.abs(since).argmin(axis=1)]


@seeds
@pytest.mark.parametrize(
    ("country", "name", "end", "effect"),
    [
        ("US", "Thanksgiving", "2023-12-05", lambda d: 200 * (d == 4)),
        ("US", "Christmas", "2024-01-10", lambda d: 4 * (24 + d) * ((d > -24) & (d < 0))),
        ("EG", "Eid al-Fitr", "2023-05-05", lambda d: 50 * ((d >= -29) & (d < 0))),
        ("CN", "Spring Festival", "2024-03-05", lambda d: -70 * ((d >= -5) & (d <= 12))),
    ],
)
def test_a_holiday_window_is_found(automatic, country, name, end, effect, seed):
    index = pd.date_range("2019-01-01", end)
    signal = pd.Series(100.0 + effect(days_after(index, country, name)), index)
    model = automatic.set_params(holidays=country).fit((signal + noise(len(index), 4, seed))[:-50])
    errors = np.abs(model.predict(50) - signal[-50:])
    assert errors.mean() < 3
    assert errors.max() < 0.2 * np.ptp(signal)
    assert np.ptp(model.predict_components(50).holidays) > 0.6 * np.ptp(signal)


@seeds
def test_the_weeks_before_a_holiday_that_moves(seed):
    index = pd.date_range("2017-01-02", "2023-05-30", freq="W-MON")
    since = days_after(index, "EG", "Eid al-Fitr")
    signal = pd.Series(100.0 + 50 * ((since > -28) & (since <= 0)), index)
    check(RegARIMAEnsemble(holidays="EG"), signal, 13, seed)
