import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from sktime.forecasting.compose import ForecastingPipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split import ExpandingWindowSplitter

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMAFeatureSelector,
    RegARIMARegressor,
    RegARIMASelector,
    SkarimaWarning,
    StochasticRegressionSelector,
    forecast_history,
    make_ape_scorer,
)
from tests.dense import AIRLINE

MSE = "neg_mean_squared_error"
EXEMPT = {
    "check_methods_sample_order_invariance": "row i is step i + 1",
    "check_methods_subset_invariance": "row i is step i + 1",
    "check_estimators_empty_data_messages": "a series may have no regressors",
}


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [RegARIMARegressor(), RegARIMAFeatureSelector(), StochasticRegressionSelector()],
    expected_failed_checks=lambda e: EXEMPT if isinstance(e, RegARIMARegressor) else {},
)
def test_sklearn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("labelled", [True, False])
def test_sklearn_and_sktime_give_equal_fold_errors(forecaster, uschange, labelled):
    y, X = uschange
    cv = ExpandingWindowSplitter(range(1, 11), 157, 10)
    expected = evaluate(forecaster, cv, y, X, scoring=MeanSquaredError()).test_MeanSquaredError
    data = (X, y) if labelled else (X.to_numpy(), y.to_numpy())
    split = TimeSeriesSplit(3, test_size=10)
    assert_allclose(
        -cross_val_score(RegARIMARegressor(forecaster), *data, cv=split, scoring=MSE), expected
    )


def test_the_index_decides_the_steps(airline):
    X = pd.DataFrame(index=airline.index)
    regressor = RegARIMARegressor(RegARIMA(**AIRLINE)).fit(X[:120], airline[:120])
    model = RegARIMA(**AIRLINE).fit(airline[:120])
    assert_allclose(regressor.predict(X[125:128]), model.predict([6, 7, 8]))
    assert_allclose(regressor.predict(X[:120]), model.predict(airline.index[:120]))
    assert_allclose(regressor.predict(np.empty((2, 0))), model.predict(2))
    assert regressor.score(X[:120], airline[:120]) > 0.98


def test_a_fresh_table_follows_the_training_rows(uschange):
    y, X = uschange
    regressor = RegARIMARegressor(RegARIMA(order=(1, 0, 0))).fit(X[:150], y[:150])
    fresh = X[150:].reset_index(drop=True)[X.columns[::-1]]
    assert_allclose(regressor.predict(fresh), regressor.predict(X[150:]))


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_shuffled_rows_point_to_time_series_split(uschange):
    y, X = uschange
    rows = np.random.default_rng(0).permutation(len(y))
    with pytest.raises(InputError, match="TimeSeriesSplit"):
        RegARIMARegressor().fit(X.iloc[rows], y.iloc[rows])
    for cv in KFold(3), KFold(3, shuffle=True, random_state=0):
        with pytest.raises(InputError, match="TimeSeriesSplit"):
            cross_val_score(RegARIMARegressor(), X, y, cv=cv, error_score="raise")


def test_grid_search_reaches_the_default_forecaster(uschange):
    y, X = uschange
    pipeline = make_pipeline(StandardScaler(), RegARIMARegressor())
    grid = {"regarimaregressor__forecaster__criterion": ["aic", "bic"]}
    cv = TimeSeriesSplit(2, test_size=5)
    search = GridSearchCV(pipeline, grid, cv=cv, scoring=make_ape_scorer(), error_score="raise")
    fitted = search.fit(X, y).best_estimator_[-1].forecaster_
    assert fitted.regressors_ == [
        X.columns.get_loc(n)
        for n in RegARIMASelector(criterion=fitted.criterion).fit(y, X).regressors_
    ]


@pytest.mark.parametrize("gap", [0, 3])
def test_ape_scorer_walks_through_the_fold(uschange, gap):
    y, X = uschange
    model, cv = RegARIMA(order=(1, 0, 0)), TimeSeriesSplit(2, test_size=12, gap=gap)
    scores = cross_val_score(RegARIMARegressor(model), X, y, cv=cv, scoring=make_ape_scorer(2))
    hidden = y.mask((y.index >= 175 - gap) & (y.index < 175))
    assert -scores[-1] == pytest.approx(forecast_history(model, hidden, X, 2, 175 - gap).ape[2])


def test_feature_selector_in_both_kinds_of_pipeline(uschange):
    y, X = uschange
    kept = RegARIMASelector(criterion="bic").fit(y[:-4], X).regressors_
    pipeline = make_pipeline(RegARIMAFeatureSelector(), Ridge()).fit(X[:-4], y[:-4])
    assert pipeline[0].get_feature_names_out().tolist() == kept
    assert_allclose(pipeline.predict(X), Ridge().fit(X[kept][:-4], y[:-4]).predict(X[kept]))
    assert np.isfinite(cross_val_score(pipeline, X, y, cv=TimeSeriesSplit(2))).all()
    forecaster = RegARIMA(order=(1, 0, 0))
    piped = ForecastingPipeline([RegARIMAFeatureSelector(), forecaster]).fit(y[:-4], X[:-4])
    assert_allclose(piped.predict([1, 2], X[-4:]), forecaster.fit(y[:-4], X[kept]).predict(2, X))


def test_rows_that_could_be_old_or_new_are_not_guessed(uschange):
    y, X = uschange
    dummies = pd.get_dummies(np.arange(len(y)) % 4, drop_first=True).add_prefix("q")
    regressor = RegARIMARegressor(RegARIMA()).fit(dummies[:160], y[:160])
    with pytest.raises(InputError, match="Number new rows from 160"):
        regressor.predict(dummies[160:].reset_index(drop=True))
    with pytest.warns(SkarimaWarning, match="equals the training rows"):
        regressor.fit(X.to_numpy(), y).predict(X.to_numpy())
