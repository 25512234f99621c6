"""The short cuts past sktime's checks leave a forecaster as sktime would."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal
from sktime.forecasting.base import BaseForecaster

from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector
from skarima_select.estimators.base import sktime_shortcuts

MONTHS = pd.period_range("2020-01", periods=30, freq="M")


@pytest.mark.parametrize("name", [None, "sales", 3])
@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_timestamp(), pd.RangeIndex(30)])
def test_a_second_series_of_a_kind_is_recorded_and_forecast_as_by_sktime(index, name):
    first, y = (pd.Series(np.sin(k * np.arange(30.0)), index, name=name) for k in (1, 2))
    model, reference = RegARIMA().fit(first).fit(y), RegARIMA()
    BaseForecaster._check_X_y(reference, y=y)
    for attribute in "_y_metadata", "_y_mtype_last_seen", "_converter_store_y":
        assert getattr(model, attribute) == getattr(reference, attribute)
    assert_series_equal(model.predict(3), BaseForecaster.predict(model, [1, 2, 3]))


def test_a_remembered_horizon_takes_on_no_frequency():
    for freq in "M", "Q", "D":
        y = pd.Series(np.sin(np.arange(30.0)), pd.period_range("2020", periods=30, freq=freq))
        model = RegARIMA().fit(y)
        assert model.predict(2).index.tolist() == [y.index[-1] + 1, y.index[-1] + 2]
        assert model.fh.to_absolute_index(model.cutoff)[0] == y.index[-1] + 1


@pytest.mark.parametrize("kind", [RegARIMA, RegARIMASelector, RegARIMAEnsemble])
def test_a_reset_leaves_what_sktimes_does(kind):
    y = pd.Series(5 + np.sin(np.arange(30.0)), MONTHS)
    ours, theirs = (kind(box_cox=0).set_config(warnings="off").fit(y, fh=2) for _ in range(2))
    for model in ours, theirs:
        model.stray = model.kept__by_name = 1
    assert ours.reset() is ours
    assert vars(ours) == vars(BaseForecaster.reset(theirs))
    assert not ours.is_fitted


def test_the_short_cut_is_taken_while_sktime_is_as_known(monkeypatch):
    monkeypatch.setattr(sktime_shortcuts, "_check_results", {})
    RegARIMAEnsemble().fit(pd.Series(np.sin(np.arange(30.0)), MONTHS, name="sales"))
    assert len(sktime_shortcuts._check_results) == 1
    assert sktime_shortcuts._resets_alike[RegARIMAEnsemble]


def test_a_check_that_comes_to_record_more_is_run_each_time(monkeypatch):
    def later_release(self, X=None, y=None):
        if y is not None:
            self._rows_seen = len(y)
        return original(self, X, y)

    original = BaseForecaster._check_X_y
    monkeypatch.setattr(sktime_shortcuts, "_check_results", {})
    monkeypatch.setattr(BaseForecaster, "_check_X_y", later_release)
    y = pd.Series(np.sin(np.arange(30.0)), MONTHS)
    assert [RegARIMA().fit(y[:n])._rows_seen for n in (20, 30)] == [20, 30]


def test_a_reset_that_comes_to_do_more_is_left_to_sktime(monkeypatch):
    def later_release(self):
        original(self)._was_reset = True
        return self

    original = BaseForecaster.reset
    monkeypatch.setattr(sktime_shortcuts, "_resets_alike", {})
    monkeypatch.setattr(BaseForecaster, "reset", later_release)
    assert RegARIMA().fit([1, 3, 2])._was_reset


@pytest.mark.parametrize("dtype", [float, int, bool])
def test_a_second_table_of_a_kind_is_not_checked_again(monkeypatch, dtype):
    def counted(self, X=None, y=None):
        calls.append(y is None)
        return original(self, X, y)

    calls, original, rng = [], BaseForecaster._check_X_y, np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.integers(0, 2, 30).astype(dtype)}, MONTHS)
    y = (X["a"] + rng.normal(size=30)).rename("sales")[:27]
    monkeypatch.setattr(sktime_shortcuts, "_check_results", {})
    monkeypatch.setattr(BaseForecaster, "_check_X_y", counted)
    first, second = (RegARIMA().fit(y, X).predict(3, X) for _ in range(2))
    assert calls == [False, True]
    assert_series_equal(first, second)
