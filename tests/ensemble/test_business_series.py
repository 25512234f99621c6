"""Series on which a rule that decides alone gives a forecast that a planner would throw out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks import scenarios
from skarima_select import RegARIMAEnsemble
from skarima_select.stats import simulate_arma
from tests.series import dated, noise

pytestmark = pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
seeds = pytest.mark.parametrize("seed", range(5))


def fit(y, X=None, **arguments):
    return RegARIMAEnsemble(**arguments).fit(y, X)


def test_a_hundred_simulated_businesses():
    rows = pd.DataFrame([scenarios.score("ensemble", 200_000 + seed) for seed in range(100)])
    found = scenarios.summarise(rows)
    assert found["faulted %"] <= 5  # a rate of 2% passes that in under 2% of such samples
    assert found["absurd %"] == 0
    assert found["regret"] < 1.3


@seeds
def test_a_shift_in_the_first_year_is_no_season(seed):
    y = np.r_[[2000] * 8, [8500] * 22] * (1 + noise(30, 0.05, seed))
    assert_allclose(fit(dated(y, "MS")).predict(12), 8500, rtol=0.1)


@seeds
def test_the_time_before_a_launch_is_not_history(seed):
    weeks = dated(np.r_[np.zeros(100), 500 + noise(70, 20, seed)], "W")
    assert_allclose(fit(weeks).predict_interval([13], coverage=0.95).iloc[0], [460, 540], atol=45)
    days = dated(np.r_[np.zeros(200), 90 + noise(3, 4, seed)], "D")
    assert_allclose(fit(days).predict([1, 7]), 90, rtol=0.1)
    store = dated(np.r_[np.zeros(900), 2000 + noise(62, 150, seed)], "D")
    assert_allclose(fit(store).predict(28).mean(), 2000, rtol=0.06)


@seeds
def test_a_season_that_reaches_zero(seed):
    year = np.array([0] * 9 + [100, 300, 900])
    y = np.tile(year, 5) * (1 + noise(60, 0.03, seed))
    assert_allclose(fit(dated(y, "MS")).predict(12), year, rtol=0.1)


@seeds
@pytest.mark.parametrize("freq", ["D", "W", "MS"])
def test_an_off_season_that_has_come_twice(freq, seed):
    times = pd.date_range("2020-06-01", "2023-05-31", freq=freq)
    level = pd.Series(30.0 * ~times.month.isin([12, 1, 2]), times)
    y = pd.Series(np.random.default_rng(seed).poisson(level), times)[:"2022-10"]
    model = fit(y)
    forecast = model.predict(len(times) - len(y))
    assert not forecast["2022-12-10":"2023-02-20"].any()
    assert forecast["2023-03-10":].mean() == pytest.approx(30, abs=6)
    assert "has so far been 0" in model.summary()


@seeds
def test_a_monthly_reset_is_no_trend(seed):
    days = pd.date_range(end="2024-04-30", periods=340)
    y = pd.Series(100 + 3 * days.day + noise(340, 4, seed), days)
    assert fit(y).predict(61).between(90, 205).all()


@seeds
def test_rising_counts_go_on_rising_in_any_units(seed):
    y = dated(np.random.default_rng(seed).poisson(np.linspace(0.1, 12, 48)), "MS")
    whole, scaled = (fit(k * y, bias_adjust=True).predict(12) / k for k in (1, 1.5))
    assert_allclose(whole, scaled, rtol=1e-6)
    assert whole.mean() == pytest.approx(13.6, rel=0.25)
    assert whole.mean() > y[-24:].mean() + 2


def test_counts_that_rise_ever_faster_from_zero():
    rates = 20 * np.linspace(0.05, 1, 60) ** 2
    samples = (dated(np.random.default_rng(seed).poisson(rates[:48]), "MS") for seed in range(12))
    means = [fit(y, bias_adjust=True).predict(12).mean() for y in samples]
    assert np.mean(means) == pytest.approx(rates[48:].mean(), rel=0.1)


@seeds
@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("h", 24)])
def test_a_season_is_used_before_it_has_come_twice(freq, period, seed):
    level = 100 + 40 * np.sin(2 * np.pi * np.arange(3 * period) / period + seed)
    n = 7 * period // 4
    model = fit(dated(level[:n] + noise(n, 5, seed), freq), sp=period)
    assert np.abs(model.predict(period) - level[n : n + period]).mean() < 10  # the mean has 25
    assert f"smoothed season of {period}" in model.summary()


@seeds
def test_small_counts_that_have_stopped_stay_stopped(seed):
    y = np.r_[np.random.default_rng(seed).poisson(2.5, 36), [np.nan] * 4, np.zeros(7)]
    assert fit(dated(y, "QS")).predict(8).mean() < 0.5


@seeds
def test_stock_outs_in_a_falling_series_are_not_demand(seed):
    y = np.geomspace(5000, 1000, 90) * np.exp(noise(90, 0.25, seed))
    y[[20, 50, 73, 83, 88]] = 0
    assert "without its stock-outs" in fit(dated(y, "MS")).summary()


@seeds
def test_nothing_jumps_as_zeros_become_common(seed):
    rng = np.random.default_rng(seed)
    y, means = 1.0 + rng.poisson(1, 60), []
    for position in rng.permutation(48)[:40]:  # the last year stays as it is
        y[position] = 0
        means.append(fit(dated(y, "MS"), bias_adjust=True).predict(6).mean())
    assert np.abs(np.diff(means)).max() < 0.2 * y[-12:].mean()


@seeds
def test_few_rows_do_not_carry_many_columns_far(seed):
    rng = np.random.default_rng(seed)
    y, X = pd.Series(1.0 + rng.poisson(3, 9)), pd.DataFrame(rng.poisson(0.7, (21, 4)))
    assert fit(y, X).predict(12, X).max() < 2.5 * y.max()


@seeds
def test_bounds_stay_within_a_few_times_the_data(seed):
    rng = np.random.default_rng(seed)
    few = dated(np.exp(rng.normal(6, 1.6, 5)), "MS")
    rate = np.r_[np.full(150, 0.1), np.linspace(0.1, 4.5, 60), np.full(20, 4.5)]
    rate = dated(rate * np.exp(rng.normal(0, 0.05, 230)), "W")
    counts = dated(1 + rng.poisson(3 * np.exp(np.arange(700) / 170)), "D")
    for y, h in (few, 12), (rate, 52), (counts, 365):
        assert fit(y).predict_interval(h, coverage=0.95).max(axis=None) < 5 * y.max()


def test_a_young_series_keeps_near_its_mean():
    errors = [fit(dated(100 + noise(9, 15, s), "MS")).predict([6]).item() - 100 for s in range(60)]
    assert np.sqrt(np.mean(np.square(errors))) < 8  # the mean gives 5, and the last value 15


@seeds
@pytest.mark.parametrize("n", [8, 11])
def test_a_spike_among_few_values(n, seed):
    y = 1000 + noise(n, 40, seed)
    y[-2] *= 5
    assert_allclose(fit(dated(y, "MS")).predict(6), 1000, rtol=0.1)


def test_intervals_of_a_stationary_series_stop_growing():
    series = (dated(50 + simulate_arma(120, [0.7], random_state=s), "MS") for s in range(100))
    widths = [np.ptp(fit(y).predict_interval([18], coverage=0.95).to_numpy()) for y in series]
    assert 1 < np.mean(widths) / (3.92 / np.sqrt(1 - 0.7**2)) < 1.45


def test_sums_of_paths_allow_for_the_unknown_rate():
    rng, enough = np.random.default_rng(0), []
    for _ in range(150):
        demand = rng.poisson(rng.gamma(2, 0.25), 36)
        totals = fit(dated(demand[:24], "MS")).simulate(12, random_state=0).sum()
        enough.append(demand[24:].sum() <= totals.quantile(0.95))
    assert np.mean(enough) > 0.93
    paths = fit(dated(rng.poisson(0.5, 24), "MS")).simulate(12, n_paths=4000, random_state=0)
    assert paths.sum().var() > 1.4 * paths.var(axis=1).sum()


@seeds
def test_the_summary_names_a_season_only_if_there_is_one(seed):
    y = dated(100 + noise(400, 5, seed), "D")
    assert "season: none" in fit(y).summary()
    assert "season: none" not in fit(y + 10 * (y.index.dayofweek == 5)).summary()


@seeds
def test_two_years_of_a_summer_product_keep_its_peak(seed):
    year = [0, 0, 0, 0, 100, 300, 400, 300, 80, 0, 0, 0]
    y = dated(np.random.default_rng(seed).poisson(np.tile(year, 2)), "MS")
    assert_allclose(fit(y).predict(12), year, rtol=0.2, atol=10)


@seeds
def test_a_week_without_sales_may_yet_end(seed):
    y = dated(np.r_[np.random.default_rng(seed).poisson(50, 200), np.zeros(6)], "D")
    assert fit(y).predict_quantiles([30], alpha=0.95).iloc[0, 0] > 25


def test_a_constant_is_no_count_of_events():
    assert_allclose(fit(dated([100] * 30, "D")).predict_interval(3, coverage=0.99), 100, atol=1)
    assert_allclose(fit(dated([100] * 60, "D")).predict_interval(3, coverage=0.99), 100, atol=0.1)


@pytest.mark.filterwarnings("error::skarima_select.SkarimaWarning")
def test_a_sharp_peak_that_has_come_once_in_a_series_that_repeats_itself():
    year = np.array([80, 80, 90, 90, 100, 100, 100, 100, 110, 130, 220, 400.0])
    y = dated(np.resize(year, 21) * (1 + noise(21, 0.02, 0)), "MS")
    assert_allclose(fit(y).predict(4), [130, 220, 400, 80], rtol=0.12)


@seeds
def test_the_summary_of_a_shop_that_is_shut_on_sundays(seed):
    days = pd.date_range("2024-01-01", periods=180)
    X = pd.DataFrame({"price": np.where(np.arange(180) // 7 % 5 == 2, 3.99, 4.99)}, days)
    rates = 12 * (X.price / 4.99) ** -3 * np.array([1, 1, 1, 1, 1.3, 1.6, 0])[days.day_of_week]
    model = fit(pd.Series(np.random.default_rng(seed).poisson(rates), days), X)
    assert "Effects on y" in model.summary()
    assert model.effect_table().upper["price"] < 0
    members = (e.member for e in model.fitted_model().mixture.entries())
    view = model.fitted_model().mixture.visible(model.fitted_model().sample.data())
    assert all(np.isfinite(member.as_fit(view)[0].loglik) for member in members)


@seeds
def test_a_cycle_is_not_fitted_to_the_few_values_after_a_break(seed):
    level = np.where(np.arange(135) < 129, 95, 30) * 1.6 ** (0.5 - np.arange(135) % 10 / 10)
    model = fit(dated(np.random.default_rng(seed).poisson(level), "W"))
    low, middle, high = model.predict_quantiles(10, alpha=[0.025, 0.5, 0.975]).to_numpy().T
    assert middle.max() < 60
    assert (high - low).min() > 8
