"""Plots and tests reach through pipelines and searches, and scikit-learn's reach our parts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer

import skarima_select as sk
from skarima_select import stats
from tests.series import dated, noise

AIRLINE = sk.RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))


def logged(model):
    inner = TransformedTargetForecaster([LogTransformer(), model])
    return ForecastingPipeline([sk.CalendarRegressors(trading_day=1), inner])


WRAPPED = {
    "pipeline": logged(AIRLINE),
    "search": ForecastingGridSearchCV(
        logged(AIRLINE), ExpandingWindowSplitter(initial_window=142), {}, backend=None
    ),
    "selector": sk.APESelector({"log": logged(AIRLINE), "naive": NaiveForecaster()}, start=140),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_plots_are_on_the_users_scale_and_tests_are_of_the_inner_model(name, airline):
    model = WRAPPED[name].clone().fit(airline)
    past, points = (line.get_ydata() for line in sk.plot_forecast(model, fh=3).lines)
    assert_allclose(past, airline[-60:])
    assert_allclose(points, model.predict([1, 2, 3]))
    observed, _, total = sk.plot_components(model, fh=3, history=144).axes[0].lines[:3]
    assert_allclose(observed.get_ydata(), airline)
    assert_allclose(total.get_ydata(), points)
    days = sk.CalendarRegressors(trading_day=1).fit_transform(airline)
    inner = AIRLINE.clone().fit(np.log(airline), days)
    for test in (
        stats.ljung_box,
        stats.normality_test,
        lambda m: stats.likelihood_ratio_test(m, "Weekday"),
    ):
        assert test(model).statistic == pytest.approx(test(inner).statistic)
    assert_allclose(stats.acf(model), stats.acf(inner))
    assert len(sk.plot_diagnostics(model).axes) == len(sk.plot_diagnostics(inner).axes)


def test_members_and_cp_of_pipelines(airline):
    model = logged(sk.RegARIMAEnsemble()).fit(airline)
    members = [line.get_ydata() for line in sk.plot_members(model, fh=2).lines[2:]]
    assert_allclose(members, np.tile(model.predict([1, 2]), (len(members), 1)), rtol=0.08)
    model = logged(sk.RegARIMASelector(criterion="cp")).fit(airline)
    found, expected = (sk.plot_cp(one) for one in (model, model.forecaster_.forecaster_))
    assert [t.get_text() for t in found.texts] == [t.get_text() for t in expected.texts] != []


def test_a_winner_from_another_library_can_be_plotted_but_not_tested(airline):
    model = sk.APESelector({"naive": NaiveForecaster(sp=12)}, start=140).fit(airline)
    assert_allclose(sk.plot_forecast(model, fh=12).lines[1].get_ydata(), airline[-12:])
    with pytest.raises(sk.InputError, match="APESelector, and ends in NaiveForecaster"):
        stats.ljung_box(model)


X = dated(noise(72, seed=1), "MS").to_frame("x")


def test_calendar_regressors_in_a_scikit_learn_pipeline():
    calendar = sk.CalendarRegressors(trading_day=1)
    y = 2 * X.x + 0.5 * calendar.clone().fit_transform(X).Weekday + noise(72, 0.1)
    pipeline = make_pipeline(calendar, LinearRegression()).set_output(transform="pandas")
    assert cross_val_score(pipeline, X, y.to_numpy(), cv=TimeSeriesSplit(2)).min() > 0.99
    opened = pickle.loads(pickle.dumps(pipeline.fit(X, y)))
    assert_allclose(opened[-1].coef_, [2, 0.5], atol=0.03)
    assert opened[:-1].get_feature_names_out().tolist() == ["x", "Weekday"]
    ours = make_pipeline(calendar, sk.RegARIMARegressor(sk.RegARIMA())).fit(X, y)
    assert stats.ljung_box(ours) == stats.ljung_box(ours[-1].forecaster_)
    with pytest.raises(sk.InputError, match="set_output"):
        make_pipeline(calendar, LinearRegression()).fit(X.reset_index(drop=True), y.to_numpy())


def test_the_regressors_coefficients_and_standard_deviations():
    table = X.assign(junk=noise(72, seed=2), kind=pd.Categorical(np.resize(list("abc"), 72)))
    y = 3 * X.x + X.x.shift(fill_value=0) + 5 * (table.kind == "b") + noise(72, 0.3)
    selector = sk.RegARIMASelector(sp=1, lags={"x": 1}, criterion="bic")
    model = sk.RegARIMARegressor(selector).fit(table[:66], y[:66])
    assert_allclose(model.coef_, [4, 0, np.nan], atol=0.15)
    points, deviations = model.predict(table[66:], return_std=True)
    upper = model.forecaster_.predict_quantiles(6, table, alpha=0.8413447)
    assert_allclose(points + deviations, np.ravel(upper), atol=1e-5)
    ensemble = sk.RegARIMARegressor(sk.RegARIMAEnsemble()).fit(X, y)
    with pytest.raises(AttributeError, match="Use RegARIMASelector"):
        _ = ensemble.coef_
