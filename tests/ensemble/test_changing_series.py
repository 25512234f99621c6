"""Series whose past would mislead: zeros by chance, a slump, a new pattern, a change of spread."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMAEnsemble, RegARIMASelector
from tests.series import dated, noise

pytestmark = pytest.mark.filterwarnings("ignore:y (is short|has .* too few for a season)")
seeds = pytest.mark.parametrize("seed", range(4))


def fit(y, X=None, **options):
    """The ensemble, once it has been saved and opened."""
    return pickle.loads(pickle.dumps(RegARIMAEnsemble(**options).fit(y, X)))


def half_widths(model, h):
    bounds = model.predict_interval(h, coverage=0.95)
    return (bounds.iloc[:, 1] - bounds.iloc[:, 0]) / 2


@seeds
@pytest.mark.parametrize("model", [RegARIMAEnsemble(), RegARIMASelector(outliers="auto")])
def test_a_stock_out_at_a_new_price_is_no_closure(model, seed):
    y, X = (
        dated(100 + noise(214, 10, seed), "D"),
        dated([5.0] * 198 + [4.5] * 30, "D").to_frame("p"),
    )
    y.iloc[[40, 41, 198, 199]] = 0
    assert not model.fit(y[:200], X).fitted_model().mixture.closures
    if isinstance(model, RegARIMAEnsemble):
        assert model.predict_interval([7], X).iloc[0, 1] > 90
        assert model.update(y[200:], X).predict([7], X).item() == pytest.approx(100, abs=15)


@seeds
def test_a_closure_grows_likelier_with_each_year(seed):
    shares = []
    for years in 2, 3, 5:
        y = dated(100 + noise(365 * years + 250, 10, seed), "D", "2021-01-01")
        y[(y.index.month == 11) & (y.index.day <= 9)] = 0
        model, day = fit(y), [(pd.Timestamp(y.index[-1].year, 11, 5) - y.index[-1]).days]
        paths = model.simulate(day, n_paths=4000, random_state=0).to_numpy()
        shares.append(np.mean(paths == 0))
        stated = model.predict_quantiles(day, alpha=[0.1, 0.5, 0.9]).to_numpy()[0]
        assert_allclose(stated, np.quantile(paths, [0.1, 0.5, 0.9]), atol=3)
        assert model.predict_var(day).iloc[0, 0] == pytest.approx(paths.var(), rel=0.1, abs=1e-9)
    assert 0.1 < shares[0] < 0.3 < 0.6 < shares[1] < 0.95 < shares[2] == 1


@seeds
def test_a_stock_out_ends_as_the_earlier_ones_did(seed):
    y = dated(np.random.default_rng(seed).poisson(30, 300), "D")
    for start, length in (40, 6), (120, 9), (210, 7), (297, 3):
        y.iloc[start : start + length] = 0
    model = fit(y)
    forecast, paths = model.predict(21), model.simulate(21, random_state=0)
    assert not forecast[:2].any()
    assert model.predict_components(1).closed.item() == pytest.approx(-30, abs=5)
    assert_allclose(forecast[-7:], 30, atol=5)
    assert (np.diff((paths == 0).to_numpy().astype(int), axis=0) <= 0).mean() > 0.995


@seeds
def test_monthly_stock_outs_leave_the_season_whole(seed):
    season = 100 + 30 * np.sin(np.arange(60) * np.pi / 6)
    y = dated(season[:48] + noise(48, 5, seed), "MS")
    y.iloc[[3, 4, 13, 22, 23, 31, 32, 33, 42]] = 0
    assert_allclose(fit(y).predict(12), season[48:], rtol=0.2)


@pytest.mark.parametrize("value", [7.0, 0.0, -3.0])
def test_a_few_equal_values_are_not_certain(value):
    widths = [half_widths(fit(np.full(n, value)), 1).item() for n in (1, 5, 200)]
    assert widths[0] >= widths[1] > 0.01
    assert widths[2] < 1e-6
    assert fit(np.full(5, value)).predict(1).item() == pytest.approx(value)


@seeds
@pytest.mark.parametrize(("freq", "year"), [("MS", 12), ("W", 52.18), ("D", 365.25)])
@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_a_slump_or_a_boom_is_not_repeated(freq, year, factor, seed):
    n, h = round(4 * year), round(year / 2)
    season = 100 + 10 * np.cos(2 * np.pi * np.arange(n + h) / year)
    y = dated(season[:n] + noise(n, 3, seed), freq)
    y.iloc[round(3.1 * year) : round(3.5 * year)] *= factor
    assert fit(y).predict(h)[h // 3 :].mean() == pytest.approx(season[n + h // 3 :].mean(), abs=4)


@seeds
def test_a_slump_that_has_just_ended_is_over(seed):
    season = 200 + 50 * np.sin(np.arange(60) * np.pi / 6)
    y = dated(season[:48] * np.exp(noise(48, 0.06, seed)), "MS")
    y[39:47] *= 0.5
    assert_allclose(fit(y).predict(12), season[48:], rtol=0.2)


def test_the_ends_of_an_off_season_are_not_certain_in_a_leap_year():
    y = dated(np.random.default_rng(0).poisson(80, 1092), "D")
    y[y.index.month.isin([6, 7, 8])] = 0
    bounds = fit(y).predict_quantiles(365, alpha=[0.05, 0.95])
    assert bounds.loc["2024-05-31"].iloc[1] > 50
    assert not bounds.loc["2024-08-31"].iloc[0]
    assert not bounds.loc["2024-06-03":"2024-08-28"].any().any()


@seeds
def test_a_level_shift_is_not_taken_for_a_slump(seed):
    y = dated(100 + 25 * np.cos(2 * np.pi * np.arange(146) / 52.18) + noise(146, 8, seed), "W")
    y[-18:] *= 0.3
    model = fit(y)
    assert "without 20" not in model.summary()
    assert model.predict(13).mean() < 50


@seeds
def test_a_flagged_slump_keeps_its_effect_for_what_ifs(seed):
    y = dated(100 + 15 * np.cos(2 * np.pi * np.arange(208) / 52.18) + noise(208, 3, seed), "W")
    y[166:186] *= np.linspace(0.35, 0.85, 20)
    X = dated((np.arange(234) >= 166) & (np.arange(234) < 186), "W").to_frame("abnormal")
    model = fit(y, X)
    usual = 100 + 15 * np.cos(2 * np.pi * np.arange(208, 234) / 52.18)
    assert_allclose(model.predict(26, X), usual, atol=6)
    assert_allclose(model.predict(26, X.assign(abnormal=1)) / usual, 0.58, atol=0.15)
    assert model.regressors_ == ["abnormal"]
    effect, lower, upper = model.effect_table().loc["abnormal"]
    assert lower < effect - 5 < effect + 5 < upper


@seeds
@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_weekday_that_has_changed_is_followed(seed, factor):
    y = dated(100 + np.resize([0, -5, 0, 5, 20, 40, 0], 700) + noise(700, 6, seed), "D")
    y.iloc[-33::7] *= factor
    assert_allclose(fit(y).predict(14).iloc[[2, 3, 9]], [100 * factor, 105, 100 * factor], rtol=0.1)


@seeds
@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("later", [100, 200])
def test_an_update_ends_a_changed_weekday_only_if_it_has_gone_back(seed, refit, later):
    y = dated(100 + noise(728, 6, seed), "D")
    y.iloc[665:700:7] *= 2
    y.iloc[700::7] *= later / 100
    model = pickle.loads(pickle.dumps(fit(y[:700]).update(y[700:], update_params=refit)))
    assert model.predict([1]).item() == pytest.approx(later, rel=0.12)


@seeds
def test_a_small_new_level_of_steady_hours_is_followed(seed):
    y = dated(100 + 50 * np.sin(np.arange(2880) * np.pi / 12) + noise(2880, 8, seed), "h")
    y[-96:] *= 1.12
    assert fit(y).predict(72)[-24:].mean() == pytest.approx(112, abs=4)


@seeds
def test_the_spread_forgets_a_rough_past(seed):
    steps = np.r_[noise(300, 0.03, seed), noise(200, 0.003, seed + 9)]
    y = dated(20 * np.exp(steps.cumsum()), "MS", "1960-01-01")
    assert half_widths(fit(y), 12).iloc[-1] / y.iloc[-1] == pytest.approx(0.02, rel=0.6)


@seeds
@pytest.mark.parametrize(("freq", "n"), [("D", 1826), ("W", 312)])
def test_the_spread_follows_the_time_of_year(freq, n, seed):
    y = dated(noise(n, 1, seed), freq, "2018-01-01")
    winter = np.cos(2 * np.pi * (y.index.dayofyear - 15) / 365.25).to_numpy()
    widths = half_widths(fit(10 - 12 * winter + y * (3 + 2 * winter)), 212 if freq == "D" else 31)
    assert 2 < widths[widths.index.month == 1].mean() / widths[widths.index.month == 7].mean() < 8


@seeds
def test_rough_months_are_not_taken_for_outliers(seed):
    model = fit(dated(200 + noise(120, 1, seed) * np.tile([3] * 9 + [20] * 3, 10), "MS"))
    assert model.outliers_.empty
    assert half_widths(model, 12).iloc[10] > 2 * half_widths(model, 12).iloc[5]
    assert_allclose(model.predict(12)[:9], 200, atol=6)


@seeds
@pytest.mark.parametrize(("weeks", "low", "high"), [(1, 0.8, 1), (3, 0.05, 0.3), (10, 0, 0)])
def test_a_closed_day_that_has_opened_is_believed_week_by_week(weeks, low, high, seed):
    y = dated(np.random.default_rng(seed).poisson(np.tile([50] * 6 + [35], 40)), "D")
    y.iloc[6 : -7 * weeks : 7] = 0
    paths = fit(y).simulate([7], random_state=0).to_numpy()
    assert low <= np.mean(paths == 0) <= high
    assert weeks == 1 or paths[paths > 0].mean() == pytest.approx(35, abs=8)


@seeds
def test_a_day_that_has_lately_closed_stays_closed(seed):
    y = dated(np.random.default_rng(seed).poisson(50, 280), "D")
    y.iloc[-36::7] = 0
    assert_allclose(fit(y).predict(7), [50] * 6 + [0], rtol=0.12)


def test_totals_of_steady_counts_are_not_too_wide():
    ranges = []
    for seed in range(8):
        model = fit(dated(np.random.default_rng(seed).poisson(3, 365), "D"))
        totals = model.simulate(60, random_state=0).sum()
        ranges.append(totals.quantile(0.95) - totals.quantile(0.05))
    assert 40 < np.median(ranges) < 70  # With its rate estimated, it is about 47.


@seeds
def test_a_running_total_does_not_fall(seed):
    rng = np.random.default_rng(seed)
    y = dated(500 + (rng.poisson(30, 200) * (rng.random(200) < 0.15)).cumsum(), "D")
    model = fit(y)
    assert model.predict_quantiles(30, alpha=0.01).min().item() >= y.iloc[-1]
    assert model.simulate(30, random_state=0).diff().min().min() >= 0
    assert fit(y, nonnegative=False).predict_quantiles(30, alpha=0.01).min().item() < y.iloc[-1]


@seeds
def test_one_odd_value_does_not_stop_counts_being_counts(seed):
    rates = 2 * np.exp(0.8 * np.sin(np.arange(60) * np.pi / 6))
    y = dated(np.random.default_rng(seed).poisson(rates), "MS")
    other = y.astype(float).mask(y.index == y[y == 3].index[0], 3.01)
    assert_allclose(*(fit(z, bias_adjust=True).predict(12) for z in (y, other)), rtol=0.08)


@seeds
def test_paths_of_falling_counts_have_the_stated_quartiles(seed):
    model = fit(dated(np.random.default_rng(250 + seed).poisson(np.linspace(15, 0.5, 24)), "MS"))
    levels = np.array([0.25, 0.5, 0.75])
    stated = model.predict_quantiles(12, alpha=list(levels)).to_numpy()[..., None]
    paths = model.simulate(12, n_paths=4000, random_state=0).to_numpy()[:, None]
    assert ((paths < stated - 0.1).mean(axis=2) < levels + 0.04).all()
    assert ((paths <= stated + 0.1).mean(axis=2) > levels - 0.04).all()


@seeds
def test_sparse_counts_keep_their_year(seed):
    days = pd.date_range(end="2023-12-31", periods=1460)
    rates = np.where(days.month.isin([6, 7, 8]), 0.3, 0.02)
    model = fit(pd.Series(np.random.default_rng(seed).poisson(rates), days), bias_adjust=True)
    assert model.predict(244)["2024-06":"2024-08"].mean() == pytest.approx(0.3, abs=0.13)


@seeds
def test_a_nightly_spike_is_kept(seed):
    y = dated(20 + noise(288 * 14, 2, seed) + 60 * (np.arange(288 * 14) % 288 == 24), "5min")
    assert_allclose(fit(y).predict(288).iloc[23:26], [20, 80, 20], atol=6)


@seeds
def test_a_long_wave_is_found_and_a_walk_is_no_wave(seed):
    cycle = 100 + 60 * np.sin(2 * np.pi * np.arange(792) / (125 + 5 * seed))
    y = dated(cycle[:720] + noise(720, 12, seed), "MS", "1960-01-01")
    assert np.abs(fit(y).predict(72) - cycle[720:]).mean() < 8
    assert "cycle" not in fit(0 * y + noise(720, 1, seed).cumsum()).summary()
