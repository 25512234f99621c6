import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA, RegARIMAEnsemble, RegARIMASelector, forecast_many
from tests.forecasters import AUTOMATIC, each
from tests.series import noise

model = each([*AUTOMATIC, RegARIMA(seasonal_order=(0, 1, 1, 7))])
US = holidays.country_holidays("US", years=range(2015, 2027))
DAYS = pd.date_range("2021-01-01", "2024-01-20")


def on(index, calendar=US, name=""):
    return np.array([day in calendar and name in calendar[day] for day in index.date])


def daily():
    signal = 100 + 10 * (DAYS.day_of_week > 4) - 30 * on(DAYS) - 20 * on(DAYS, name="Thanksgiving")
    signal = pd.Series(signal + 8.0 * (on(DAYS + pd.Timedelta(days=1)) & ~on(DAYS)), DAYS)
    return signal, signal + noise(len(DAYS))


def test_a_country_needs_no_future_x(model):
    signal, y = daily()
    model = pickle.loads(pickle.dumps(model.set_params(holidays="US").fit(y[:-80])))
    assert_allclose(model.predict(80), signal[-80:], atol=3)
    assert "Thanksgiving" in model.summary()
    assert model.regressors_ == []
    assert model.forecast_history([1, 7], len(y) - 180, "none").errors.abs().max(axis=None) < 6
    assert_allclose(model.update(y[-80:-30]).predict(30), signal[-30:], atol=3)


def test_each_form_of_own_dates_gives_the_same():
    _, y = daily()
    dates = dict(US)
    by_name = {name: [d for d in dates if dates[d] == name] for name in dates.values()}
    table = pd.DataFrame({"ds": list(map(str, dates)), "holiday": dates.values()})
    forms = ["us", dates, by_name, table, holidays.country_holidays("US")]
    first, *rest = (RegARIMA(holidays=form).fit(y).predict(400) for form in forms)
    for other in rest:
        assert_allclose(other, first)


def test_prophets_windows():
    sale = pd.to_datetime(["2021-03-10", "2022-03-16", "2023-03-08", "2024-01-25"])
    table = pd.DataFrame({"ds": sale, "holiday": "sale", "lower_window": 0, "upper_window": 3})
    y = pd.Series(50 + noise(len(DAYS)) + 20 * DAYS.isin(sale + pd.Timedelta(days=3)), DAYS)
    assert RegARIMA(holidays=table).fit(y).predict(["2024-01-28"]).item() == pytest.approx(
        70, abs=2
    )


def test_a_holiday_seen_once_or_never_gets_the_common_effect(model):
    signal = pd.Series(100 - 30.0 * on(DAYS), DAYS)[:420]
    forecast = model.set_params(holidays="US").fit((signal + noise(420, 3))[:260]).predict(160)
    assert_allclose(forecast[on(forecast.index) & (forecast.index.day_of_week < 5)], 70, atol=7)


def test_the_ensemble_shrinks_holidays_towards_each_other():
    y = pd.Series(100 - 30.0 * on(DAYS) + noise(len(DAYS), 6), DAYS)[:365]
    effects = [
        kind(holidays="US").fit(y).predict_components(365).holidays[on(DAYS[365:730])]
        for kind in (RegARIMAEnsemble, RegARIMA)
    ]
    assert np.abs(effects[0] + 30).mean() < 0.6 * np.abs(effects[1] + 30).mean()


def test_the_selector_drops_holidays_that_do_nothing():
    y = pd.Series(100 + noise(len(DAYS)), DAYS)
    assert "holidays" not in RegARIMASelector(holidays="US", criterion="bic").fit(y).describe()
    assert "Labor Day" in RegARIMASelector(holidays="US", keep="holidays").fit(y).params_


def test_bridge_days_and_regions():
    bavaria = holidays.country_holidays("DE", "BY", years=range(2021, 2025))
    bridge = (DAYS.day_of_week == 4) & on(DAYS - pd.Timedelta(days=1), bavaria) & ~on(DAYS, bavaria)
    bridge |= (
        (DAYS.day_of_week == 0) & on(DAYS + pd.Timedelta(days=1), bavaria) & ~on(DAYS, bavaria)
    )
    y = pd.Series(100 - 30 * on(DAYS, bavaria) - 15 * bridge + noise(len(DAYS)), DAYS)
    found = RegARIMA(holidays="DE-BY").fit(y).params_
    assert_allclose(found[["bridge day", "Corpus Christi"]], [-15, -30], atol=1.5)
    assert "Corpus Christi" not in RegARIMA(holidays="DE").fit(y).params_


def test_an_hourly_holiday_has_its_own_shape(automatic):
    hours = pd.date_range("2022-08-01", "2023-01-17", freq="h")
    working = (hours.day_of_week < 5) & ~on(hours)
    signal = pd.Series(50 + 30 * working * np.sin(np.pi * hours.hour / 24) ** 4, hours)
    model = automatic.set_params(holidays="US").fit((signal + noise(len(hours)))[:-72])
    assert_allclose(model.predict(72), signal[-72:], atol=3)


@pytest.mark.parametrize(
    ("freq", "first"), [("W-SUN", -6), ("W-SUN", 0), ("W-MON", 0), ("period", -6)]
)
def test_weekly_data_get_the_week_that_holds_it(automatic, freq, first):
    weeks = pd.date_range("2016-01-01", periods=312, freq="W" if freq == "period" else freq)
    holds = [0 <= (easter(w.year) - w.date()).days - 2 - first < 7 for w in weeks]
    signal = pd.Series(
        100 + 40.0 * np.array(holds), weeks.to_period() if freq == "period" else weeks
    )
    model = automatic.set_params(
        holidays={"Good Friday": [easter(y) - pd.Timedelta(days=2) for y in range(2016, 2023)]}
    )
    assert_allclose(model.fit((signal + noise(312))[:260]).predict(52), signal[260:], atol=3)


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_monthly_data_get_only_the_holidays_that_move(freq):
    months = pd.date_range("2000-01-01", "2024-12-31", freq=freq)
    friday = np.array([(easter(m.year) - pd.Timedelta(days=2)).month == m.month for m in months])
    signal = pd.Series(100 + months.month + 15.0 * friday, months)
    model = RegARIMA(seasonal_order=(0, 1, 1, 12), holidays="GB").fit((signal + noise(300))[:-12])
    assert_allclose(model.predict(12), signal[-12:], atol=1.5)
    assert "Good Friday" in model.params_
    assert "Christmas Day" not in model.params_


def test_a_shop_that_shuts_on_every_holiday(automatic):
    y = pd.Series((100 + noise(len(DAYS))) * ~on(DAYS), DAYS)
    forecast = automatic.set_params(holidays="US").fit(y[:300]).predict(100)
    assert (forecast == 0).tolist() == on(forecast.index).tolist()


def test_many_series_and_the_users_own_flag():
    signal, y = daily()
    table = pd.DataFrame({"unique_id": "a", "ds": DAYS, "y": y.to_numpy(), "flag": on(DAYS)})
    many = forecast_many(
        RegARIMASelector(holidays="US"),
        table[:-80],
        80,
        future=table[-80:].drop(columns="y"),
        n_jobs=1,
    )
    assert many.models.message.item() == ""
    assert_allclose(many.forecasts.forecast, signal[-80:], atol=3)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("Atlantis", "not a known country.*'DE-BY'"),
        ("DE-XX", "no region 'XX'.*BY"),
        (3, "has type int"),
        ({"sale": ["soon"]}, "'soon', which is not a date"),
        (pd.DataFrame({"date": []}), "ds and holiday"),
    ],
)
def test_errors_say_what_works(model, value, message):
    with pytest.raises(InputError, match=message):
        model.set_params(holidays=value).fit(daily()[1])
    with pytest.raises(InputError, match="holidays needs dates"):
        model.set_params(holidays="US").fit(noise(50))
