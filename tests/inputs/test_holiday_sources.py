"""What is assumed of the holidays package, and how the user's own dates are read."""

import datetime
import json
import pickle
import zlib

import holidays
import numpy as np
import pandas as pd
import pytest
import sklearn.base
from numpy.testing import assert_allclose
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.transformations.series.exponent import ExponentTransformer

from skarima_select import InputError, RegARIMA, RegARIMAEnsemble, SkarimaWarning, forecast_many
from skarima_select.inputs.holidays.dates import HolidayDates
from tests.inputs.test_holidays import DAYS, daily, on
from tests.saved import FIXTURES
from tests.series import noise


def days(*texts):
    return np.array(texts, "datetime64[D]").astype(int).tolist()


def read(value, first="2022-01-01", last="2024-12-31"):
    return HolidayDates.of(value, *days(first, last)).between(*days(first, last))


@pytest.mark.parametrize("given", [holidays.US(), [holidays.US(), {"sale": ["2023-03-10"]}]])
def test_a_calendar_object_survives_cloning(given):
    y, model = daily()[1][:-80], RegARIMA(holidays=given)
    expected = model.clone().fit(y).predict(80)
    assert expected["2023-11-23"] < 60
    assert model.clone().holidays == sklearn.base.clone(model).holidays == given
    assert type(pickle.loads(pickle.dumps(model)).holidays) is type(given)
    pipeline = TransformedTargetForecaster([ExponentTransformer(1), model]).clone()
    table = pd.DataFrame({"unique_id": 1, "ds": y.index, "y": y.to_numpy()})
    assert_allclose(pipeline.fit(y).predict(range(1, 81)), expected)
    assert_allclose(forecast_many(model, table, 80, n_jobs=1).forecasts.forecast, expected)
    with pytest.warns(SkarimaWarning, match="empty dict"):
        RegARIMA(holidays={}).fit(y)


def test_a_calendars_edits_are_kept():
    calendar = holidays.US(years=range(2021, 2026))
    calendar.pop_named("Labor Day")
    calendar.append({"2023-03-10": "Founding Day"})
    found = read(calendar + holidays.CA())
    assert "Canada Day" in found.own
    found = read(calendar)
    assert found.own["Founding Day"].tolist() == days("2023-03-10")
    assert found.own["Labor Day"].min() > days("2026-01-01")[0]


def test_names_do_not_follow_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "uk")
    found = read(holidays.UA(), "2020-01-01", "2021-12-31")
    assert "Independence Day" in found.own
    assert set(found.lieu) <= set(found.own)
    assert found.lieu


@pytest.mark.parametrize("country", ["US", "GB", "CN", "TH", "KR", "JP", "RU", "AZ", "TW", "AR"])
def test_days_in_lieu_have_no_names_of_their_own(country):
    found, (first, last) = read(country, "2018-01-01"), days("2018-01-01", "2024-12-31")
    assert not [n for n in found.own if "lieu" in n or "substitute" in n or "observed" in n]
    off = {day for day in found.off().tolist() if first <= day <= last}
    listed = holidays.country_holidays(country, years=range(2018, 2025))
    assert off == {(date - datetime.date(1970, 1, 1)).days for date in listed}
    assert country != "CN" or len(found.own) < 15


@pytest.mark.parametrize("share", [0, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_holidays_own_date_differs_from_its_day_in_lieu(automatic, share, seed):
    index = pd.date_range("2019-01-01", "2023-12-24")
    christmas = (index.month == 12) & (index.day == 25)
    y = pd.Series((1000 + noise(len(index), 50, seed)) * np.where(christmas, share, 1), index)
    model = automatic.set_params(holidays="US")
    assert model.fit(y).predict(1).item() == pytest.approx(1000 * share, abs=70)
    assert model.fit(y[:"2022-12-24"]).predict(2).tolist() == pytest.approx(
        [1000 * share, 1000], abs=220
    )


@pytest.mark.parametrize("seed", range(4))
def test_naming_a_country_costs_little_where_holidays_do_nothing(seed):
    signal = pd.Series(100 + 10.0 * (DAYS.day_of_week > 4), DAYS)
    y = (signal + noise(len(DAYS), 8, seed))[:-70]
    forecast = RegARIMAEnsemble(holidays="US").fit(y).predict(70)
    assert np.abs(forecast - signal[-70:]).max() < 6


def test_a_country_and_events_that_are_unlike_its_holidays(automatic):
    sales = pd.to_datetime(["2021-03-10", "2022-04-16", "2023-05-08", "2023-12-06"])
    signal = pd.Series(100.0 - 30 * on(DAYS) + 50 * DAYS.isin(sales), DAYS)
    model = automatic.set_params(holidays=["US", {"sale": sales}])
    model = pickle.loads(pickle.dumps(model.fit((signal + noise(len(DAYS)))[:-80])))
    assert_allclose(model.predict(80), signal[-80:], atol=3)


def test_two_countries_keep_their_own_independence_days():
    found = read(["US", "MX", "2023-03-10"])
    assert days("2023-07-04")[0] in found.own["Independence Day"]
    assert days("2023-09-16")[0] in found.own["Independence Day (MX)"]
    assert "Christmas Day (MX)" not in found.own
    assert found.events["holiday"].tolist() == days("2023-03-10")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"4th of July": "2024-07-04"}, {"4th of July": ["2024-07-04"]}),
        ({"4 July 2024": "fair"}, {"fair": ["2024-07-04"]}),
        ({"sale": ["03/04/2024", "13/04/2024"]}, {"sale": ["2024-04-03", "2024-04-13"]}),
        ({"a": "03/04/2024", "b": "04/13/2024"}, {"a": ["2024-03-04"], "b": ["2024-04-13"]}),
        (["Nov 29, 2024", datetime.date(2024, 12, 1)], {"holiday": ["2024-11-29", "2024-12-01"]}),
        (pd.Series(pd.to_datetime(["2024-11-29"])), {"holiday": ["2024-11-29"]}),
        (pd.Series(["2024-11-29"]), {"holiday": ["2024-11-29"]}),
        (pd.Series(["sale"], pd.to_datetime(["2024-11-29"])), {"sale": ["2024-11-29"]}),
    ],
)
def test_own_dates(given, expected):
    found = {name: own.tolist() for name, own in read(given).own.items()}
    assert found == {name: days(*texts) for name, texts in expected.items()}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["12-25"], "'12-25', which is not a date with its year"),
        (np.array([20241129]), "20241129, which is not a date"),
        ({"sale": ["03/04/2024"]}, "day and month could be swapped"),
        ({"12-25": "Christmas"}, "'12-25', which is not a date"),
    ],
)
def test_ambiguous_or_invalid_dates_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        read(given)


@pytest.mark.parametrize("window", [400, 10_000, 10**9])
def test_windows_keep_to_the_size_limits(window):
    table = pd.DataFrame({"ds": ["2021-06-01"], "holiday": "sale", "upper_window": window})
    y = pd.Series(noise(26_000), pd.date_range("2021", periods=26_000, freq="h"))
    with pytest.raises(InputError, match="horten lower_window and upper_window"):
        RegARIMAEnsemble(holidays=table).fit(y)


def test_a_forecast_past_the_calendars_last_year_warns():
    for given, last in ("LK", holidays.LK.end_year), (holidays.US(years=2023, expand=False), 2023):
        y = pd.Series(noise(300), pd.date_range(end=f"{last}-12-01", periods=300))
        model = RegARIMA(holidays=given).fit(y)
        model.predict(30)
        with pytest.warns(SkarimaWarning, match=f"known only up to {last}"):
            model.predict(31)


def test_a_weekend_that_changes():
    index, calendar = pd.date_range("2016-01-01", "2024-12-31"), holidays.AE()
    weekend = np.where(index.year < 2022, index.day_of_week.isin([4, 5]), index.day_of_week > 4)
    y = 100 - 30.0 * (on(index, calendar) & ~weekend) + noise(len(index), 0.5)
    found = RegARIMA(holidays="AE").fit(pd.Series(y, index)).params_
    assert found["holiday at a weekend"] == pytest.approx(30, abs=1)


def renamed(model, old, new):
    """The model as if it had been saved when a holiday had another name."""
    state = model.__getstate__()
    tree = zlib.decompress(state["tree"]).replace(old.encode(), new.encode())
    opened = object.__new__(type(model))
    opened.__setstate__({**state, "tree": zlib.compress(tree)})
    return opened


def test_saved_holidays_are_matched_by_their_dates(automatic):
    model = automatic.set_params(holidays="US").fit(daily()[1][:-80])
    opened = renamed(renamed(model, "Thanksgiving Day", "Harvest"), "Christmas Day", "Yule")
    assert "Harvest" in opened.summary()
    assert opened.predict(80).equals(model.predict(80))


def test_a_saved_holiday_that_is_gone_warns():
    model = RegARIMA(holidays="US-TX").fit(daily()[1])
    with pytest.warns(SkarimaWarning, match="no match for.*Texas Independence Day"):
        renamed(model, "US-TX", "US")


@pytest.mark.parametrize("name", ["US", "CN"])
def test_models_that_were_saved_under_holidays_0_60(name):
    """The fixtures were saved under that release of the package, and forecast these values."""
    folder = FIXTURES / "format2" / "holidays"
    model = pickle.loads((folder / f"{name}.pickle").read_bytes())
    assert_allclose(model.predict(80), json.loads((folder / f"{name}.json").read_text()))
