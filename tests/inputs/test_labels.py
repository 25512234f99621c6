"""Fiscal quarters, health weeks, periods under `freq`, and steps of several units."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.trend import PolynomialTrendForecaster

from skarima_select import InputError, RegARIMA, forecast_many
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.inputs.index import frequency
from skarima_select.inputs.tidy import tidy_index

VALUES = 10 + np.arange(45) + 10 * (np.arange(45) % 4) + np.random.default_rng(0).normal(size=45)


def next_time(times, **options):
    data = pd.DataFrame({"unique_id": 0, "ds": times, "y": np.resize(VALUES, len(times))})
    return forecast_many(RegARIMA(), data, 1, n_jobs=1, **options).forecasts.ds.item()


@pytest.mark.parametrize(
    "form",
    [
        "FY{year} Q{q}",
        "FY {year}-Q{q}",
        "fy{short:02}q{q}",
        "Q{q} FY{year}",
        "Q{q}FY{short:02}",
        "Q{q}-FY'{short:02}",
        "{q}QFY{short:02}",
        "FY{before}/{short:02} Q{q}",
        "{before}-{short:02} Q{q}",
        "Q{q} {before}/{year}",
    ],
)
def test_fiscal_quarters(form):
    quarters = pd.period_range("1998Q3", "2001Q4", freq="Q")
    labels = [
        form.format(year=p.year, short=p.year % 100, before=p.year - 1, q=p.quarter)
        for p in quarters
    ]
    assert tidy_index(pd.Index(labels), "y").equals(quarters)
    assert next_time(labels) == pd.Period("2002Q1")


@pytest.mark.parametrize("label", ["FY2021 Q5", "FY2020/22 Q1"])
def test_a_bad_fiscal_quarter_is_named(label):
    with pytest.raises(InputError, match=f"'{label}', which is not a valid quarter"):
        tidy_index(pd.Index(["FY2021 Q4", label]), "y")


@pytest.mark.parametrize(
    "form", ["{0}-W{1:02}", "{0} EW{1}", "Epi week {1}, {0}", "MMWR {0} week {1}", "{0}-{1:02}"]
)
def test_health_weeks_with_a_week_53(form):
    labels = [form.format(2014, week) for week in range(30, 54)]
    labels += [form.format(2015, week) for week in range(1, 8)]
    X = pd.DataFrame({"x": np.random.default_rng(1).normal(size=31)}, labels)
    y = 50 * X.x + VALUES[:31] / 100
    model = RegARIMA().fit(y[:26], X[:26]).update(y[26:28], X[26:28])
    found = model.predict(labels[28:], X[28:])
    assert found.index[0] == pd.Period("2015-02-01", "W-SAT")  # week 5 starts on that Sunday
    assert_allclose(found, y[28:], atol=2)
    assert next_time(labels[:28]) == found.index[0]


def test_weeks_of_no_one_calendar_are_refused():
    with pytest.raises(InputError, match=r"'2014-W53'.*'2015-W53' is no MMWR week"):
        tidy_index(pd.Index(["2014-W53", "2015-W53"]), "y")
    model = RegARIMA().fit(pd.Series([1, 3, 2], ["2025-W50", "2025-W51", "2025-W52"]))
    with pytest.raises(InputError, match=r"'2025-W53'.*MMWR weeks, fit again"):
        model.update(pd.Series([2], ["2025-W53"]))


@pytest.mark.parametrize(
    ("kind", "freq", "step"),
    [
        *[("M", freq, 1) for freq in ("M", "MS", "ME", pd.offsets.MonthBegin())],
        *[("M", "QS", 3), ("M", "2M", 2), ("Q-NOV", "Q", 1), ("Q", "QE", 1), ("Q-NOV", "Q-NOV", 1)],
        *[("Y", "YS", 1), ("W-SAT", "W", 1), ("W", "W-MON", 1), ("D", "W", 7), ("h", "h", 1)],
    ],
)
def test_freq_with_periods(kind, freq, step):
    periods = pd.period_range("2021-02-03", periods=13 * step, freq=kind)[::step]
    assert next_time(periods[:-1], freq=freq) == periods[-1]


def test_freq_with_months_as_text():
    months = pd.period_range("2021-01", periods=12, freq="M")
    assert next_time(months.strftime("%b-%Y"), freq="MS") == pd.Period("2022-01")
    with pytest.raises(InputError, match="'D', which is no whole number of data's periods"):
        next_time(months, freq="D")


FISCAL = pd.offsets.FY5253Quarter(weekday=5, startingMonth=1, variation="nearest")


@pytest.mark.parametrize(
    ("freq", "period"),
    [("BMS", 12), ("BME", 12), ("WOM-1MON", 12), ("SMS", 24), ("BQS", 4), (FISCAL, 4), ("bh", 8)],
)
def test_a_season_does_not_depend_on_the_first_date(freq, period):
    for start in [*map(str, range(2010, 2017)), "2021-03-05 13:00"]:
        index = pd.date_range(start, periods=5, freq=freq)
        assert frequency.infer(index)[0].seasons() == (period,)


def dates(freq):
    return pd.date_range("2024-01-01", periods=45, freq=freq)


STEPS = {freq: dates(freq) for freq in ("15min", "2W", "2B", "2MS", "6ME", "2YS", "BMS", "bh")}
STEPS["every other month"] = pd.period_range("2024-01", periods=90, freq="M")[::2]
STEPS["business periods"] = dates("B").to_period("D")
STEPS["fives"] = pd.Index(5 * np.arange(45) + 3)


def sktime_forecasts(index):
    y, found = pd.Series(VALUES, index), []
    for forecaster in ThetaForecaster(sp=4), NaiveForecaster(sp=4), PolynomialTrendForecaster():
        fit = SktimeFit(forecaster, y[:41], None, None, 2)
        found.append(fit.predict(np.array([1, 2]), None, []))
    fit = pickle.loads(pickle.dumps(fit))
    fit.update(y[41:], None)
    return [*found, fit.predict(np.array([1, 2]), None, [])]


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
@pytest.mark.parametrize("name", STEPS)
def test_other_forecasters_count_any_step_as_one(name):
    assert_allclose(sktime_forecasts(STEPS[name]), sktime_forecasts(dates("D")), rtol=1e-6)
