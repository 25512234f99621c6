"""Daily and hourly demand that pauses, changes its days, or depends on rare events."""

import holidays
import numpy as np
import pandas as pd
import pytest

from skarima_select import RegARIMAEnsemble, RegARIMASelector, SkarimaWarning

DAYS = pd.date_range("2022-01-01", "2024-12-01")
HOLIDAY = DAYS.isin(pd.to_datetime(list(holidays.US(years=range(2022, 2026)))))


def steady(seed=0):
    return pd.Series(200 + np.random.default_rng(seed).normal(0, 5, len(DAYS)), DAYS)


def counts(rate):
    return pd.Series(np.random.default_rng(0).poisson(rate), DAYS)


def limits(model, lead, X=None):
    return model.predict_interval([lead], X).to_numpy()[0]


@pytest.mark.filterwarnings("ignore:y is no longer positive")
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("share", [0, 0.5])
def test_an_outage_that_has_ended_leaves_the_forecast_alone(seed, share):
    hours = pd.date_range("2024-09-02", periods=2688 + 24, freq="h")
    truth = pd.Series(100 + 40 * np.sin((hours.hour - 8) / 3.82), hours)
    y = truth[:-24] + np.random.default_rng(seed).normal(0, 3, 2688)
    y.iloc[-48:-24] *= share
    fitted = RegARIMAEnsemble().fit(y)
    updated = RegARIMAEnsemble().fit(y[:-72]).update(y[-72:], update_params=False)
    for model in fitted, updated:
        assert np.abs(model.predict(24) - truth[-24:]).mean() < 12


@pytest.mark.parametrize("weeks", [4, 13])
def test_a_change_of_opening_days_is_a_new_pattern(weeks):
    sunday, lately = DAYS.dayofweek == 6, np.arange(len(DAYS)) >= len(DAYS) - 7 * weeks
    for shut, expected in (lately, 0), (~lately, 200):
        model = RegARIMAEnsemble().fit(steady() * ~(sunday & shut))
        assert model.predict([7]).item() == pytest.approx(expected, abs=30)
        assert limits(model, 3) == pytest.approx([192, 208], abs=25)


def test_a_product_that_sells_only_in_summer():
    y = counts(50 * DAYS.month.isin([6, 7, 8]))
    assert RegARIMAEnsemble().fit(y[:"2024-05-20"]).predict([50]).item() == pytest.approx(
        50, abs=15
    )
    assert RegARIMAEnsemble().fit(y[:"2024-08-25"]).predict([120]).item() < 12


def test_a_rare_promotion_is_not_forgotten():
    X = pd.DataFrame({"promo": 0.0}, pd.date_range(DAYS[0], periods=len(DAYS) + 1))
    X.iloc[[100, 300, 600, -1]] = 1
    model = RegARIMAEnsemble().fit(steady() + 300 * X.promo[:-1], X)
    assert limits(model, 1, X) == pytest.approx([490, 510], abs=20)


def test_sparse_demand_knows_its_busy_days_and_holidays():
    model = RegARIMAEnsemble(bias_adjust=True).fit(counts(np.where(DAYS.dayofweek > 4, 20, 0.1)))
    assert limits(model, 6) == pytest.approx([13, 28], abs=3)
    assert model.predict([3]).item() < 0.3
    model.set_params(holidays="US").fit(counts(np.where(HOLIDAY, 30, 0.3)))
    assert model.predict([23, 24]).tolist() == pytest.approx([0.3, 30], abs=0.3, rel=0.2)


def test_holidays_that_first_arrive_in_an_update():
    y = steady() - 80 * HOLIDAY
    first, rest = y["2024-02-25":"2024-05-20"], y["2024-05-21":]
    model = RegARIMASelector(holidays="US", reselect=True).fit(first).update(rest)
    assert model.predict([24]).item() == pytest.approx(120, abs=10)
    with pytest.warns(SkarimaWarning, match="now holds holidays"):
        RegARIMASelector(holidays="US").fit(first).update(rest)


@pytest.mark.parametrize("seed", range(5))
def test_one_spell_of_zeros_is_not_expected_back_next_year(seed):
    months = pd.period_range("2023-01", periods=15, freq="M")
    y = pd.Series(np.random.default_rng(seed).normal(100, 10, 15), months)
    y.iloc[5:9] = 0
    assert RegARIMAEnsemble().fit(y).predict(12).min() > 75


@pytest.mark.parametrize("seed", range(5))
def test_three_days_without_a_sale_are_not_the_end(seed):
    y = pd.Series(np.random.default_rng(seed).normal(200, 20, 300), DAYS[:300])
    y.iloc[-3:] = 0
    assert RegARIMAEnsemble().fit(y).predict(28).mean() > 190


@pytest.mark.parametrize("seed", range(3))
def test_a_pause_no_longer_than_an_earlier_one_is_not_taken_for_the_end(seed):
    y = pd.Series(np.random.default_rng(seed).normal(100, 10, 300), DAYS[:300])
    y.iloc[100:112] = y.iloc[-12:] = 0
    assert f"from {DAYS[288]:%Y-%m-%d} on" not in RegARIMAEnsemble().fit(y).summary()


@pytest.mark.parametrize("seed", range(3))
def test_three_days_without_a_sale_in_two_years_are_no_yearly_closure(seed):
    y = pd.Series(
        np.random.default_rng(seed).normal(100, 10, 750), pd.date_range("2021", periods=750)
    )
    y.iloc[[25, 26, 27, 390, 391, 392]] = 0
    assert RegARIMAEnsemble().fit(y).predict_quantiles(14, alpha=0.95).min(axis=None) > 100
