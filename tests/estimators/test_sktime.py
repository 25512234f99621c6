import numpy as np
import pytest
import sklearn.base
from numpy.testing import assert_allclose
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer
from sktime.transformations.exponent import ExponentTransformer
from sktime.utils import check_estimator

CV = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=120, step_length=10)


@pytest.mark.filterwarnings("ignore")
def test_sktime_checks(forecaster):
    results = check_estimator(type(forecaster), raise_exceptions=True, verbose=False)
    assert set(results.values()) == {"PASSED"}


def test_clone(forecaster, airline):
    twin = sklearn.base.clone(forecaster.fit(airline))
    assert twin.get_params() == forecaster.get_params()
    assert not twin.is_fitted
    assert not hasattr(twin, "order_")
    assert forecaster.get_fitted_params()["order"] == forecaster.order_


def test_forecasting_pipeline(forecaster, uschange):
    y, X = uschange
    pipeline = ForecastingPipeline([ExponentTransformer(power=2, offset=0), forecaster])
    piped = pipeline.fit(y[:-3], X[:-3]).predict([1, 2, 3], X[-3:])
    assert_allclose(piped, forecaster.clone().fit(y[:-3], X**2).predict(3, X**2))


def test_transformed_target(forecaster, airline):
    piped = TransformedTargetForecaster([LogTransformer(), forecaster]).fit(airline).predict([1, 2])
    assert_allclose(piped, np.exp(forecaster.clone().fit(np.log(airline)).predict(2)))


def test_grid_search(forecaster, airline):
    search = ForecastingGridSearchCV(forecaster, CV, {"box_cox": [None, 0]}, error_score="raise")
    best = search.fit(airline).best_params_
    assert_allclose(search.predict([1]), forecaster.set_params(**best).fit(airline).predict(1))


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
@pytest.mark.filterwarnings("ignore:X's column 'Savings' is -68.7883")
def test_evaluate(forecaster, uschange, strategy):
    y, X = uschange
    folds = evaluate(forecaster, CV, y, X, strategy=strategy, return_data=True, error_score="raise")
    assert_allclose(folds.y_pred[0], forecaster.clone().fit(y[:120], X).predict(3, X))
    assert folds.y_pred.iloc[-1].index.equals(folds.y_test.iloc[-1].index)
