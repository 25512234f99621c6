"""What scikit-learn, sktime, pickle and Arrow do to the estimators in ordinary use."""

import decimal
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import pytz
import sklearn
from numpy.testing import assert_allclose
from sklearn.inspection import permutation_importance
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMAFeatureSelector,
    RegARIMARegressor,
    RegARIMASelector,
)
from skarima_select.stats import simulate_arma


@pytest.fixture
def walk():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(150, 2)), columns=["real", "unused"])
    return X, 3 * X.real + rng.normal(size=150).cumsum()


def regressor():
    return RegARIMARegressor(RegARIMASelector(criterion="bic", d=1))


def test_altered_training_rows_are_still_the_training_rows(walk):
    X, y = walk
    model = regressor().fit(X, y)
    assert model.score(X.round(3), y) == pytest.approx(model.score(X, y), abs=1e-3)
    assert model.score(X.assign(unused=0.0), y) == model.score(X, y)
    real, unused = permutation_importance(model, X, y, random_state=0).importances_mean
    assert real > 0.5
    assert unused == 0
    alone = regressor().fit(X[["real"]], y)
    assert permutation_importance(alone, X[["real"]], y, random_state=0).importances_mean[
        0
    ] == pytest.approx(real)


def test_new_rows_numbered_from_zero_still_follow(walk):
    X, y = walk
    X = X.assign(wave=np.sin(np.arange(150) * 2 * np.pi / 25))
    model = regressor().fit(X[:75], y[:75])
    for stop in 76, 80, 150:
        assert_allclose(model.predict(X[75:stop].reset_index(drop=True)), model.predict(X[75:stop]))


@pytest.mark.filterwarnings("ignore")
def test_default_folds_score_no_past_rows(walk):
    scores = cross_val_score(regressor(), *walk)
    assert np.isnan(scores[:-1]).all()
    assert np.isfinite(scores[-1])


def test_the_dates_of_y_count_when_X_only_numbers_its_rows(airline):
    X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=144)})
    model = RegARIMARegressor().fit(X[:132], airline[:132])
    expected = (
        RegARIMARegressor().fit(X[:132].to_numpy(), airline[:132]).predict(X[132:].to_numpy())
    )
    assert np.abs(expected - airline[132:]).mean() < 25
    model = pickle.loads(pickle.dumps(model))
    assert_allclose(model.predict(X[132:]), expected)
    assert_allclose(model.predict(X[135:]), expected[3:])
    assert_allclose(model.predict(X[132:].reset_index(drop=True)), expected)
    assert model.score(X[:132], airline[:132]) > 0.95
    assert cross_val_score(model, X, airline, cv=TimeSeriesSplit(2, test_size=12)).min() > 0.5


def test_predictions_in_sample_use_the_X_that_is_given(walk):
    X, y = walk
    model = RegARIMA().fit(y, X)
    change = model.predict([-3, 0], X.assign(real=X.real + 2)) - model.predict([-3, 0])
    assert_allclose(change, 2 * model.params_["real"])


def test_the_criterion_reaches_the_default_forecaster():
    together = RegARIMAFeatureSelector().set_params(criterion="aic", forecaster__max_p=1)
    in_turn = RegARIMAFeatureSelector().set_params(forecaster__max_p=1).set_params(criterion="aic")
    for model in together, in_turn:
        assert (model.forecaster.criterion, model.forecaster.max_p) == ("aic", 1)


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_no_forecast_before_the_differencing_has_started(airline):
    model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(airline)
    found = model.update_predict(airline[:20], ExpandingWindowSplitter(1, 1), update_params=False)
    assert found[:12].isna().all()
    assert found.iloc[12] == pytest.approx(airline.iloc[12] + airline.iloc[1] - airline.iloc[0])


class Annotated(RegARIMA):
    def _fit(self, y, X, fh):
        self.rows_seen_ = len(y)
        return super()._fit(y, X, fh)


def test_pickles_keep_offsets_tags_requests_and_attributes(walk):
    y = pd.Series(
        walk[1].to_numpy(), pd.date_range("2000-01-15", periods=150, freq=pd.DateOffset(months=1))
    )
    model = Annotated().fit(y).set_tags(authors="someone")
    opened = pickle.loads(pickle.dumps(model))
    assert opened.predict(2).equals(model.predict(2))
    assert (opened.rows_seen_, opened.get_tag("authors")) == (150, "someone")
    with sklearn.config_context(enable_metadata_routing=True):
        asking = pickle.loads(pickle.dumps(regressor().set_score_request(sample_weight=True)))
        assert asking.get_metadata_routing().score.requests == {"sample_weight": True}


@pytest.mark.parametrize("freq", ["h", "D", "MS", "bh"])
@pytest.mark.parametrize("zone", [pytz.timezone("Europe/Berlin"), pytz.FixedOffset(90), pytz.UTC])
def test_a_saved_time_zone_needs_no_pytz(walk, freq, zone):
    y = pd.Series(
        walk[1].to_numpy(), pd.date_range("2021-03-25 10:00", periods=150, freq=freq, tz=zone)
    )
    model = RegARIMA(order=(1, 0, 0)).fit(y)
    saved = pickle.dumps(model)
    assert b"pytz" not in saved
    assert pickle.loads(saved).predict(3).to_dict() == model.predict(3).to_dict()


def test_arrow_and_polars_columns_mean_what_they_do_in_pandas(walk):
    X, y = walk
    codes, prices = ["1", "2", "3"] * 50, [decimal.Decimal(f"{x:.2f}") for x in X.real]
    plain = pd.DataFrame({"price": X.real.round(2), "shop": pd.Categorical(codes)})
    table = pa.table({"price": prices, "shop": pa.array(codes).dictionary_encode()})
    enum = pl.DataFrame({"price": prices, "shop": pl.Series(codes, dtype=pl.Enum(["1", "2", "3"]))})
    expected = RegARIMA().fit(y, plain).params_.to_dict()
    for given in table, table.to_pandas(types_mapper=pd.ArrowDtype), enum:
        assert RegARIMA().fit(y, given).params_.to_dict() == pytest.approx(expected)
        assert RegARIMARegressor(RegARIMA()).fit(given, y).score(given, y) > 0.2
    assert RegARIMA().fit(table["price"]).params_.item() == pytest.approx(plain.price.mean())


def test_lags_ask_for_contiguous_rows(walk):
    X, y = walk
    model, tag = RegARIMASelector(lags=1, keep=["real"]), "capability:non_contiguous_X"
    assert not model.get_tag(tag)
    assert RegARIMASelector().get_tag(tag)
    cv, cv_X = ExpandingWindowSplitter([3], 146), ExpandingWindowSplitter([1, 2, 3], 146)
    assert len(evaluate(model, cv, y, X, cv_X=cv_X, error_score="raise")) == 2


def test_vast_requests_are_refused(walk):
    y = pd.Series(walk[1].to_numpy(), pd.date_range("2021-01-04 09:00", periods=150, freq="bh"))
    model = RegARIMA().fit(y)
    for call in (
        lambda: model.ape_score(range(1, 10**10)),
        lambda: RegARIMASelector(horizon=range(1, 10**10)).fit(y),
        lambda: simulate_arma(10**11),
        lambda: model.predict(pd.DatetimeIndex(["2250-01-01 10:00"])),
    ):
        with pytest.raises(InputError, match=r"limit|fewer|whole number"):
            call()
