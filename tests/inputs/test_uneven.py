"""Fiscal calendars, periods that restart, and labels that are parsed from text."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA, RegARIMAEnsemble, SkarimaWarning
from tests.series import noise

DAYS = pd.date_range("2015-01-01", "2024-12-31")


def fiscal(weeks, month=1, variation="nearest", opening=False):
    """From pandas' own fiscal years. The last period of a long year takes the 53rd week."""
    year = pd.offsets.FY5253(startingMonth=month, weekday=5, variation=variation)
    offsets = pd.to_timedelta(7 * np.cumsum([0, *weeks[:-1]]) + opening, "D")
    return pd.DatetimeIndex(
        [end + o for end in pd.date_range("2008", periods=20, freq=year) for o in offsets]
    )


INDEXES = {
    "4-4-5": fiscal([4, 4, 5] * 4),
    "4-5-4, by its first days": fiscal([4, 5, 4] * 4, opening=True),
    "5-4-4 to September": fiscal([5, 4, 4] * 4, 9, "last"),
    "4-4-5 to February": fiscal([4, 4, 5] * 4, 2, "last"),
    "13 periods": fiscal([4] * 13, 12),
    "quarters": fiscal([13] * 4, 6, "last"),
    "1st, 11th and 21st": DAYS[DAYS.day.isin([1, 11, 21])],
    "10th, 20th and last": DAYS[DAYS.day.isin([10, 20]) | DAYS.is_month_end],
    "1st and 16th": DAYS[DAYS.day.isin([1, 16])],
    "four in a month": DAYS[DAYS.day.isin([1, 8, 15, 22])],
    "8 days from New Year": DAYS[DAYS.day_of_year % 8 == 1],
    "weeks from New Year": DAYS[(DAYS.day_of_year % 7 == 1) & (DAYS.day_of_year < 360)],
    "terms": DAYS[(100 * DAYS.month + DAYS.day).isin([110, 420, 901])],
}


@pytest.mark.parametrize("name", INDEXES)
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_forecasts_carry_on_the_pattern(name, zone):
    index = INDEXES[name].tz_localize(zone)[2:]
    y, n = pd.Series(noise(len(index)), index), len(index) * 2 // 5
    model = pickle.loads(pickle.dumps(RegARIMA().fit(y[:n])))
    assert model.predict(len(y) - n).index.equals(index[n:])
    assert model.update(y[n:-3]).predict(index[-3:]).index.equals(index[-3:])
    with pytest.warns(SkarimaWarning, match="skips 1 time"):
        assert RegARIMA().fit(y[:-1].drop(index[7])).predict(1).index.equals(index[-1:])


@pytest.mark.parametrize(("name", "period"), [("4-4-5", 12), ("1st, 11th and 21st", 3)])
def test_their_season_is_known(name, period):
    signal = pd.Series(100.0 + 30 * (np.arange(100) % period == 2), INDEXES[name][:100])
    model = RegARIMAEnsemble(holidays="GB").fit((signal + noise(100))[:-12])
    assert_allclose(model.predict(12), signal[-12:], atol=3)


def test_the_first_53rd_week_lies_in_the_future_of_X():
    index = INDEXES["4-4-5"][61:131]
    X = pd.DataFrame({"x": noise(70, 1, 1)}, index)
    forecast = RegARIMA().fit((5 * X.x + noise(70, 0.1))[:40], X).predict(30, X)
    assert forecast.index.equals(index[40:])
    assert np.abs(forecast - 5 * X.x[40:]).max() < 0.2


def test_the_first_53rd_week_arrives_in_an_update():
    index = INDEXES["4-4-5"][61:]
    y = pd.Series(noise(len(index)), index)
    model = RegARIMA().fit(y[:40])
    with pytest.warns(SkarimaWarning, match="53rd week"):
        model.update(y[40:70])
    assert model.predict(100).index.equals(index[70:170])


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        (["1998 Q3", "1998 Q4", "1999 Q1"], "1999Q2"),
        (["Q3-1998", "Q4-1998", "Q1-1999"], "1999Q2"),
        (["3Q1998", "4Q1998", "1Q1999"], "1999Q2"),
        (["Nov-2019", "Dec-2019", "Jan-2020"], "2020-02"),
        (["September 2019", "2019 Oct", "11/2019"], "2019-12"),
        (["2019M11", "2019M12", "2020M01"], "2020-02"),
        (["2020-W52", "2020-W53", "2021-W01"], "2021-01-11/2021-01-17"),
        (["2019 H2", "2020 H1", "2020 H2"], "2021-01-01 00:00:00"),
        (["30 Jan 2020", "Jan 31, 2020", "1st February 2020"], "2020-02-02 00:00:00"),
    ],
)
def test_labels_that_can_mean_only_one_thing(labels, following):
    assert str(RegARIMA().fit(pd.Series([1, 3, 2], labels)).predict(1).index[0]) == following


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["Jan-20", "Feb-20", "Mar-20"], "'Jan-20', which has no year of four digits"),
        (["2021-W51", "2021-W52", "2021-W53"], "'2021-W53', which is not a valid ISO week"),
        (["1998 Q3", "1998 Q4", "1998 Q5"], "'1998 Q5', which is not a valid quarter"),
        (["01/02/2020", "01/03/2020", "01/04/2020"], "day and month could be swapped"),
    ],
)
def test_other_labels_are_refused_with_their_cause(labels, cause):
    with pytest.raises(InputError, match=cause):
        RegARIMA().fit(pd.Series([1, 3, 2], labels))
