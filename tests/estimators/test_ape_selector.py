import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Ridge
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import PolynomialTrendForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer
from sktime.utils import check_estimator

import skarima_select as sk
from skarima_select import APE, APESelector, InputError, RegARIMA, SkarimaWarning
from tests.dense import arma
from tests.series import dated, noise

GRID = {"order": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 1, 1)]}
X = dated(noise(72, seed=5), "MS").to_frame("x")
Y = (50 + 2 * X.x + 5 * np.sin(np.arange(72) * np.pi / 6) + arma(0, 72, [0.5])).rename("sales")


def rivals():
    return {
        "arima": RegARIMA(order=(1, 0, 0), seasonal_order=(0, 1, 1, 12)),
        "seasonal naive": NaiveForecaster(sp=12),
        "line": PolynomialTrendForecaster(prediction_intervals=False),
    }


class Pointless(NaiveForecaster):
    _tags = {"capability:pred_int": False}


class Failing(NaiveForecaster):
    def __init__(self, most_rows=1):
        self.most_rows = most_rows
        super().__init__()

    def _fit(self, y, X, fh):
        if len(y) > self.most_rows:
            raise RuntimeError("out of memory")
        return super()._fit(y, X, fh)


@pytest.mark.filterwarnings("ignore")
def test_sktime_checks():
    results = check_estimator(APESelector, raise_exceptions=True, verbose=False)
    assert set(results.values()) == {"PASSED"}


@pytest.mark.parametrize(("seed", "h"), [(0, 1), (1, 1), (2, 3)])
def test_it_picks_what_a_grid_search_picks(seed, h):
    y, cv = pd.Series(arma(seed, 50, [0.8])), ExpandingWindowSplitter(fh=[h], initial_window=42)
    search = ForecastingGridSearchCV(RegARIMA(), cv, GRID, scoring=APE(), backend=None).fit(y)
    model = APESelector(RegARIMA(), param_grid=GRID, h=h, start=42).fit(y)
    assert model.best_params_ == search.best_params_
    assert_allclose(
        model.results_.ape, np.sort(search.cv_results_.mean_test_APE) * cv.get_n_splits(y)
    )
    assert_allclose(model.predict_interval(4), search.best_forecaster_.predict_interval(4))
    assert model.weights_.tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("refit", ["selection", "parameters", "none"])
def test_no_candidate_sees_a_value_after_its_origin(refit):
    candidates = rivals() | {
        "selector": sk.RegARIMASelector(box_cox="auto", outliers="auto"),
        "ensemble": sk.RegARIMAEnsemble(),
        "ridge": make_reduction(Ridge(), window_length=3),
    }
    changed = Y.mask(np.arange(72) >= 64, 300 + noise(72, 50))
    with warnings.catch_warnings(action="ignore"):
        one, other = (
            APESelector(candidates, h=[1, 2], start=60, step=2, refit=refit).fit(y, X).histories_
            for y in (Y, changed)
        )
    assert list(one) == list(candidates)
    for name in candidates:
        assert_frame_equal(one[name].forecasts[:6], other[name].forecasts[:6])
    assert not one["arima"].forecasts[6:].equals(other["arima"].forecasts[6:])


def test_histories_are_those_of_refitting_by_hand():
    candidates = rivals() | {"ensemble": sk.RegARIMAEnsemble()}
    model = APESelector(candidates, start=69).fit(Y.to_period(), X.to_period())
    for name, forecaster in candidates.items():
        y, exog = Y.to_period(), X.to_period()
        expected = [
            forecaster.clone().fit(y[:n], exog[:n]).predict([1], exog[n : n + 1]).iloc[0]
            for n in (69, 70, 71)
        ]
        assert_allclose(model.histories_[name].forecasts[1], expected)


@pytest.mark.parametrize("rows", [40, 71])
def test_a_candidate_that_fails_is_left_out_with_one_warning(rows):
    """With 71 it wins, and then fails on all of y."""
    y = pd.Series(noise(72).cumsum())
    candidates = {
        "fails": Failing(rows),
        "log": RegARIMA(box_cox=0),
        "mean": RegARIMA(),
    }
    with pytest.warns(SkarimaWarning, match="2 of 3 candidates failed") as caught:
        model = APESelector(candidates, start=71 if rows == 71 else 30).fit(y)
    assert len(caught) == 1
    assert model.best_name_ == "mean"
    assert model.results_.message["fails"] == "RuntimeError: out of memory"
    assert model.results_.weight.tolist() == [1, 0, 0]
    assert "out of memory" in model.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forecasters": {}}, "forecasters is empty"),
        ({"forecasters": {"ridge": Ridge()}}, r"forecasters\['ridge'\]"),
        ({"param_grid": {"ordre": [1]}}, "param_grid has 'ordre'"),
        ({"param_grid": {"order": 1}}, "param_grid must map"),
        ({"forecasters": {"a": RegARIMA()}, "param_grid": GRID}, "With a param_grid"),
        ({"h": 72}, "Give h from 1 to 71"),
        ({"start": 72}, "start is 72"),
        ({"refit": "often"}, "refit is 'often'"),
        ({"forecasters": Failing()}, "None of the forecasters.*out of memory"),
    ],
)
def test_bad_arguments_are_named(options, message):
    model = APESelector(**{"forecasters": RegARIMA()} | options)
    with pytest.raises(InputError, match=message):
        model.fit(Y)
    assert not model.is_fitted


def test_a_combination_averages_quantiles_and_lends_its_spread():
    candidates = {"a": RegARIMA(order=(1, 0, 0)), "b": RegARIMA(order=(0, 1, 1)), "c": Pointless()}
    model = APESelector(candidates, combine=True).fit(Y)
    weights, levels = model.weights_, [0.1, 0.5, 0.9]
    assert weights.min() > 0.1
    fitted = {name: one.fit(Y.to_period()) for name, one in candidates.items()}
    points = {name: one.predict([1, 2, 3]).to_numpy()[:, None] for name, one in fitted.items()}
    own = {name: fitted[name].predict_quantiles(3, alpha=levels).to_numpy() for name in "ab"}
    spread = sum(weights[name] * (own[name] - points[name]) for name in "ab") / (1 - weights["c"])
    own["c"] = points["c"] + spread
    assert_allclose(model.predict_quantiles(3, alpha=levels), sum(weights[n] * own[n] for n in own))
    assert_allclose(model.predict(3), sum(weights[n] * points[n] for n in own)[:, 0])


def test_few_origins_give_more_equal_weights():
    y = pd.Series(np.resize([0.0, 1.0], 200) + 5)
    candidates = {"mean": NaiveForecaster("mean"), "last": NaiveForecaster()}
    few, some, many = (
        APESelector(candidates, combine=True, start=200 - n).fit(y).weights_["last"]
        for n in (1, 3, 30)
    )
    assert 0.5 > few > some > many


def test_without_any_intervals_the_spread_is_that_of_the_recursive_errors():
    model = APESelector({"walk": Pointless()}, h=[1, 2], step=3).fit(noise(400, 2).cumsum())
    with pytest.warns(SkarimaWarning, match=r"h=range\(1, 9\)"):
        bounds = model.predict_interval([1, 2, 8], coverage=0.95).to_numpy()
    assert_allclose(np.diff(bounds)[:, 0] / (2 * 1.96), 2 * np.sqrt([1, 2, 8]), rtol=0.2)


@pytest.mark.parametrize("refit", ["selection", "parameters"])
@pytest.mark.parametrize(("h", "step"), [(1, 1), ([1, 3], 2), (4, 5)])
def test_updates_end_where_a_fresh_fit_does(h, step, refit):
    model = APESelector(rivals(), h=h, start=48, step=step, refit=refit, combine=True)
    fresh, model = model.clone().fit(Y[:70], X), model.fit(Y[:60], X[:60])
    model.update(Y[60:61], X[60:61]).update(Y[61:65], X[61:65], update_params=False)
    model.update(Y[65:70].to_numpy(), X[65:70].to_numpy())
    assert_frame_equal(model.results_, fresh.results_)
    assert_frame_equal(model.predict_interval(2, X[70:].to_numpy()), fresh.predict_interval(2, X))
    revised = Y[:70].mask(np.arange(70) == 50, 80.0)
    assert_frame_equal(model.update(revised, X).results_, fresh.fit(revised, X).results_)


def test_an_update_can_overturn_the_choice_unless_told_to_keep_it():
    y = pd.Series(np.r_[noise(40), noise(20, 3, 1).cumsum() + 20])
    model = APESelector({"mean": RegARIMA(), "last": NaiveForecaster()}).fit(y[:40])
    kept = pickle.loads(pickle.dumps(model)).update(y[40:], update_params=False)
    assert (kept.best_name_, kept.predict(1).index[0]) == ("mean", 60)
    assert model.update(y[40:]).best_name_ == "last"
    assert model.predict(1).iloc[0] == y.iloc[-1]


def test_a_failed_update_changes_nothing():
    model = APESelector(rivals(), start=55, combine=True).fit(Y[:60], X[:60])
    before = model.predict(2, X)
    for update_params in True, False:
        with pytest.raises(InputError, match="X has no row at 2026-02"):
            model.update(Y[60:64], None, update_params)
    assert model.predict(2, X).equals(before)


def test_a_forecaster_that_needs_its_horizon_can_be_asked_for_any():
    model = APESelector({"direct": make_reduction(Ridge(), "direct", 12)}, start=70).fit(Y)
    expected = make_reduction(Ridge(), "direct", 12).fit(Y.to_period(), fh=[1, 2, 3]).predict()
    assert_allclose(model.predict([1, 3]), expected.iloc[[0, 2]])
    assert model.predict([1, 3]).index[0] == Y.index[-1] + pd.offsets.MonthBegin()


def test_saving_jobs_summary_and_plot():
    model = APESelector(rivals(), start=55, combine=True).fit(Y[:70], X)
    saved = pickle.dumps(model)
    assert b"skarima_select." not in saved
    for other in pickle.loads(saved), model.clone().set_params(n_jobs=2).fit(Y[:70], X):
        assert other.summary() == model.summary()
        assert_frame_equal(other.predict_interval(2, X), model.predict_interval(2, X))
    assert "from 15 origins" in model.summary()
    ends = [line.get_ydata()[-1] for line in model.plot().lines]
    assert_allclose(ends, model.results_.ape - model.results_.ape.min(), atol=1e-9)


def test_in_tables_and_panels():
    model, series = APESelector(RegARIMA(), param_grid=GRID), {"a": Y, "b": Y.cumsum()}
    table = pd.concat(series, names=["unique_id", "ds"]).rename("y").reset_index()
    result = sk.forecast_many(model, table, 3, coverage=0.8, n_jobs=1)
    alone = [model.clone().fit(y) for y in series.values()]
    assert result.models.model.tolist() == [one.describe() for one in alone]
    assert_allclose(
        result.forecasts.upper_80,
        np.hstack([m.predict_interval(3, coverage=0.8).iloc[:, 1] for m in alone]),
    )
    panel = model.fit(pd.concat({k: y.to_period() for k, y in series.items()}).to_frame())
    assert_allclose(
        np.ravel(pickle.loads(pickle.dumps(panel)).predict(3)), result.forecasts.forecast
    )


def test_a_test_of_one_part_of_a_combination_says_so():
    pair = {"ar": RegARIMA(order=(1, 0, 0)), "walk": RegARIMA(order=(0, 1, 0))}
    with pytest.warns(SkarimaWarning, match="describes only"):
        sk.stats.ljung_box(APESelector(pair, combine=True).fit(Y))


def test_the_trial_of_a_pipelines_update_reports_no_outlier_of_its_own():
    pipeline = LogTransformer() * RegARIMA(order=(0, 1, 1))
    assert sk.forecast_history(pipeline, Y + 500, start=66, refit="none").ape[1] > 0
