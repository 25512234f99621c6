"""`APE` and `make_ape_scorer`, in sktime's searches and in scikit-learn's."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge, SGDRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter
from sktime.utils import check_estimator

from skarima_select import (
    APE,
    InputError,
    RegARIMA,
    RegARIMARegressor,
    SkarimaWarning,
    make_ape_scorer,
)
from tests.series import dated, noise

X = dated(noise(60, seed=1), "MS").to_frame("x")
Y = 50 + 3 * X.x + noise(60).cumsum()


@pytest.mark.filterwarnings("ignore")
def test_sktime_checks():
    assert set(check_estimator(APE, raise_exceptions=True, verbose=False).values()) == {"PASSED"}


def test_the_losses_are_summed_and_a_missing_value_is_skipped():
    actual, forecasts = pd.Series([10.0, np.nan, 20.0]), pd.Series([12.0, 5.0, 19.0])
    found = [APE(loss)(actual, forecasts) for loss in ("squared", "absolute", "percentage")]
    assert found == pytest.approx([5, 3, 25])
    assert np.isnan(APE()(forecasts, actual))
    with pytest.raises(InputError, match="loss is 'cubed'"):
        APE("cubed")(actual, forecasts)


@pytest.mark.parametrize("h", [1, 3])
@pytest.mark.parametrize("loss", ["squared", "percentage"])
@pytest.mark.parametrize("metric", [APE, make_ape_scorer])
def test_a_score_times_the_folds_is_ape_score(metric, loss, h, airline):
    cv, model = ExpandingWindowSplitter(fh=[h], initial_window=136), RegARIMA(order=(0, 1, 1))
    expected = model.fit(airline).ape_score(h, 136, loss=loss)
    scores = evaluate(model, cv, airline, scoring=metric(loss=loss))[f"test_{APE(loss).name}"]
    assert scores.sum() == pytest.approx(expected)
    search = ForecastingGridSearchCV(
        model, cv, {"box_cox": [None]}, scoring=metric(loss=loss), backend=None
    )
    assert search.fit(airline).best_score_ * cv.get_n_splits(airline) == pytest.approx(expected)


def by_hand(model, first, stop, h, window=None, step=1):
    total = 0.0
    for origin in range(first, stop - h + 1, step):
        rows = slice(max(origin - window, 0) if window and origin > first else 0, origin)
        ahead = clone(model).fit(X[rows], Y[rows]).predict(X[origin : origin + h])
        total += (Y.iloc[origin + h - 1] - ahead[-1]) ** 2
    return -total


LOGGED = {"func": np.log, "inverse_func": np.exp}
WALK = RegARIMARegressor(RegARIMA(order=(0, 1, 0)))


@pytest.mark.parametrize("h", [1, 2])
@pytest.mark.parametrize(
    "model",
    [
        Ridge(),
        make_pipeline(StandardScaler(), Ridge()),
        TransformedTargetRegressor(Ridge(), **LOGGED),
        TransformedTargetRegressor(WALK, **LOGGED),
        make_pipeline(TransformedTargetRegressor(WALK, **LOGGED)),
    ],
)
def test_any_regressor_is_scored_as_if_refitted_at_each_origin(model, h):
    cv = TimeSeriesSplit(2, test_size=6)
    found = cross_val_score(model, X, Y, cv=cv, scoring=make_ape_scorer(h), error_score="raise")
    assert_allclose(found, [by_hand(model, 48, 54, h), by_hand(model, 54, 60, h)], rtol=1e-6)


def test_arrays_windows_steps_and_worker_processes():
    scorer, cv = make_ape_scorer(window=20, step=2), TimeSeriesSplit(2, test_size=6)
    search = GridSearchCV(Ridge(), {"alpha": [1.0]}, cv=cv, scoring=scorer, n_jobs=2)
    expected = np.mean([by_hand(Ridge(), first, first + 6, 1, 20, 2) for first in (48, 54)])
    assert search.fit(X.to_numpy(), Y.to_numpy()).best_score_ == pytest.approx(expected)


def test_an_online_regressor_takes_the_rows_in_and_is_left_as_it_was():
    model = SGDRegressor(random_state=0).fit(X[:50], Y[:50])
    twin, before, total = pickle.loads(pickle.dumps(model)), model.coef_.copy(), 0.0
    for row in range(50, 60):
        total += (Y.iloc[row] - twin.predict(X[row : row + 1])[0]) ** 2
        twin.partial_fit(X[row : row + 1], Y[row : row + 1])
    assert make_ape_scorer()(model, X[50:], Y[50:]) == pytest.approx(-total)
    assert_allclose(model.coef_, before)


def test_outside_cross_validation_a_refit_needs_the_training_rows():
    model, scorer = Ridge().fit(X[:50], Y[:50]), make_ape_scorer()
    found = scorer(model, X[50:], Y[50:], training=(X[:50], Y[:50]))
    assert found == pytest.approx(by_hand(model, 50, 60, 1))
    frozen = -((Y[50:] - model.predict(X[50:])) ** 2).sum()
    assert make_ape_scorer(refit="none")(model, X[50:], Y[50:]) == pytest.approx(frozen)
    with pytest.warns(SkarimaWarning, match="not given the training rows"):
        assert scorer(model, X[50:], Y[50:]) == pytest.approx(frozen)
    with pytest.raises(InputError, match="test fold has 10 rows"):
        make_ape_scorer(11)(model, X[50:], Y[50:])


def test_each_loss_has_its_own_column_in_evaluate():
    cv, metrics = ExpandingWindowSplitter(initial_window=57), [APE(), APE("absolute")]
    table = evaluate(RegARIMA(), cv, Y.to_period(), scoring=metrics)
    assert_allclose(table["test_APE"], table["test_APE_absolute"] ** 2)


def test_folds_that_train_on_the_future_are_refused_for_any_regressor():
    with pytest.raises(InputError, match="TimeSeriesSplit"):
        cross_val_score(Ridge(), X.values, Y.values, scoring=make_ape_scorer(), error_score="raise")


def test_the_metric_tells_scikit_learn_users_of_the_scorer():
    with pytest.raises(TypeError, match="make_ape_scorer"):
        cross_val_score(Ridge(), X, Y, cv=TimeSeriesSplit(2), scoring=APE(), error_score="raise")
