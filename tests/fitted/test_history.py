import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sktime.forecasting.compose import ForecastingPipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from skarima_select import (
    ARMAX,
    CACFOrderSelector,
    CalendarRegressors,
    FICOrderSelector,
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    RegARIMARegressor,
    RegARIMASelector,
    SkarimaWarning,
    compare_histories,
    forecast_history,
    make_ape_scorer,
)
from tests.dense import AIRLINE, arma


@pytest.fixture
def model(airline):
    return RegARIMA(**AIRLINE).fit(airline)


def test_shape_and_sums(model, airline):
    history = model.forecast_history([12, 1], "1957-01")
    assert history.errors.count().to_dict() == {1: 47, 12: 36}
    assert history.errors.index.equals(airline.index[97:])
    assert_allclose(history.errors[1], airline[97:] - history.forecasts[1])
    assert_allclose(history.cumulative.iloc[-1], history.ape)
    assert_allclose(history.mse, history.ape / [47, 36])
    assert history.coverage[1] == airline[97:].between(history.lower[1], history.upper[1]).mean()
    for start in (97, pd.Period("1957-01"), pd.Timestamp("1957-01-31")):
        assert model.ape_score(12, start) == pytest.approx(history.ape[12], rel=1e-12)
    assert len(history.plot().lines) == 3


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
@pytest.mark.parametrize("refit", ["selection", "parameters", "none"])
@pytest.mark.parametrize(
    ("model", "chooses"),
    [
        (RegARIMA(order=(1, 1, 1)), False),
        (RegARIMA(order=(1, 0, 0), method="multistep", horizon=2), False),
        (RegARIMA(structure="local_level"), False),
        (RegARIMA(order=(1, 0, 0), box_cox="auto"), True),
        (RegARIMA(order=(1, 0, 0), outliers="auto"), True),
        (ARMAX(order=(1, 0, 0)), False),
        (ARMAX(order=(1, 0, 0), box_cox="auto"), True),
        (RegARIMASelector(max_p=1, max_q=1), True),
        (RegARIMAEnsemble(max_p=1, max_q=1), True),
        (CACFOrderSelector(), True),
        (FICOrderSelector(), True),
        (NaiveForecaster("mean"), False),
    ],
)
def test_the_future_does_not_leak_unless_the_history_says_so(model, chooses, uschange, refit):
    y, X = uschange[0][:84] + 10, uschange[1][["Income"]]
    pairs = (y, X), (y.where(y.index < 80, 100 * y + 7), X.mul(1 + 2 * (X.index > 82), axis=0))
    a, b = (forecast_history(model, *pair, [1, 3], 78, refit) for pair in pairs)
    assert a.out_of_sample is b.out_of_sample is (refit == "selection" or not chooses)
    assert ("Not out of sample" in repr(a)) is not a.out_of_sample
    if a.out_of_sample:
        assert a.forecasts.loc[:80, 1].tolist() == b.forecasts.loc[:80, 1].tolist()
        assert a.forecasts.loc[80:82, 3].tolist() == b.forecasts.loc[80:82, 3].tolist()
        assert a.forecasts.loc[81, 1] != b.forecasts.loc[81, 1]


def test_a_history_that_saw_later_data_says_so_in_plots_and_comparisons(model, airline):
    chosen = RegARIMASelector(box_cox=0).fit(airline).forecast_history(1, 130)
    assert "Not out of sample" in chosen.plot().get_title("left")
    with pytest.warns(SkarimaWarning, match="model of b was chosen on all of y"):
        compare_histories(model.forecast_history(1, 130), chosen)


@pytest.mark.parametrize("refit", ["parameters", "none"])
def test_the_scorer_is_not_moved_by_a_negative_value_late_in_the_fold(airline, refit):
    X = pd.DataFrame({"x": np.cos(np.arange(144.0))}, airline.index)
    model = RegARIMARegressor(RegARIMAEnsemble(effects="linear")).fit(X[:138], airline[:138])
    score, fold = make_ape_scorer(refit=refit, loss="absolute"), airline[138:]
    high, low = (score(model, X[138:], fold.mask(fold.index == "1960-12", v)) for v in (1, -1))
    assert high - low == pytest.approx(2)
    assert np.isfinite(score(model, X[138:], fold.mask(fold.index == "1960-09", -1)))


def test_the_future_does_not_leak_through_parameters(airline):
    changed = airline.where(airline.index < "1959-01", airline**2)
    a, b = (
        RegARIMA(**AIRLINE).fit(y).forecast_history(1, 100).forecasts for y in (airline, changed)
    )
    assert_frame_equal(a[:"1959-01"], b[:"1959-01"], check_exact=True)


def evaluated(forecaster, y, X, cv, **options):
    folds = evaluate(forecaster, cv, y, X, return_data=True, error_score="raise", **options)
    return [(t - p).iloc[-1] for t, p in zip(folds.y_test, folds.y_pred, strict=True)]


def test_errors_equal_sktime_evaluate(forecaster, uschange):
    cv = ExpandingWindowSplitter(fh=[1, 2], initial_window=170, step_length=3)
    ours = forecast_history(forecaster, *uschange, h=2, start=170, refit="selection", step=3)
    assert_allclose(ours.errors[2], evaluated(forecaster, *uschange, cv))


@pytest.mark.parametrize(
    ("options", "cv", "strategy"),
    [
        ({}, ExpandingWindowSplitter([2], 170), "refit"),
        ({"refit": "none"}, ExpandingWindowSplitter([2], 170), "no-update_params"),
        ({"window": 170}, SlidingWindowSplitter([2], 170), "refit"),
    ],
)
def test_refits_and_windows_equal_sktime_evaluate(uschange, options, cv, strategy):
    model = RegARIMA(order=(1, 0, 1))
    ours = forecast_history(model, *uschange, h=2, start=170, **options)
    assert_allclose(ours.errors[2], evaluated(model, *uschange, cv, strategy=strategy))


def test_ols_and_truncated_variants_by_hand():
    x = arma(0, 31, [0.5])
    y = 2 * x + arma(1, 31, ma=[0.8])
    model = RegARIMA(order=(0, 0, 1), constant=False)

    def last(**options):
        return forecast_history(model, y, x[:, None], 1, 30, **options).forecasts.iloc[0, 0]

    beta = x[:30] @ y[:30] / (x[:30] @ x[:30])
    noise = model.clone().fit(y[:30] - beta * x[:30]).predict(1).item()
    assert last(regression="ols") == pytest.approx(beta * x[30] + noise)

    theta = model.clone().fit(y[:30], x[:30, None]).params_["ma.L1"]
    wx, wy = (lfilter([1], [1, theta], v[:30]) for v in (x, y))
    beta = wx @ wy / (wx @ wx)
    assert last(predictor="truncated") == pytest.approx(beta * x[30] + theta * (wy - beta * wx)[-1])


def test_truncated_and_exact_agree_for_an_autoregression(airline):
    model = RegARIMA(order=(2, 1, 0), seasonal_order=(0, 1, 0, 12), box_cox=0).fit(airline)
    a, b = (model.forecast_history([1, 14], 120, predictor=p) for p in ("exact", "truncated"))
    assert_frame_equal(a.forecasts, b.forecasts)
    assert_frame_equal(a.upper, b.upper)


def test_scales_and_losses(model, airline):
    plain = model.forecast_history(1, 120)
    logs = np.log(airline[120:]) - np.log(plain.forecasts[1])
    assert_allclose(model.forecast_history(1, 120, scale="transformed").errors[1], logs)
    sizes = plain.errors[1].abs()
    assert model.ape_score(1, 120, loss="absolute") == pytest.approx(sizes.sum())
    assert model.ape_score(1, 120, loss="percentage") == pytest.approx(
        (100 * sizes / airline).sum()
    )


def test_missing_targets_are_skipped(airline):
    history = (
        RegARIMA(**AIRLINE).fit(airline.mask(airline.index == "1960-03")).forecast_history(1, 130)
    )
    assert (history.forecasts[1].count(), history.errors[1].count()) == (14, 13)


def test_any_sktime_forecaster_can_be_compared(model, airline):
    naive = forecast_history(NaiveForecaster(sp=12), airline, h=[1, 2], start=126)
    assert_allclose(naive.errors[1], airline.diff(12)[126:])
    assert naive.coverage.between(0, 1).all()
    comparison = compare_histories(model.forecast_history([1, 12], 100), naive, names=("$a", "b$"))
    row = comparison.table.loc[1]
    assert (row.n, row.ape_b, len(comparison.table)) == (18, naive.ape[1], 1)
    assert row.statistic < 0
    assert row.pvalue < 0.01
    assert comparison.plot().lines[-1].get_ydata()[-1] == pytest.approx(row.ape_a - row.ape_b)
    with pytest.raises(InputError, match="different values"):
        compare_histories(model.forecast_history(1, 126, scale="transformed"), naive)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"h": 140}, "h from 1 to 128"),
        ({"h": 0}, "h is 0"),
        ({"start": 10}, "from 16 to 143.*1950-04 to 1960-11"),
        ({"h": 12, "start": "1960-06"}, "from 16 to 132"),
        ({"start": "soon"}, "not a time"),
        ({"window": 5}, "from 16 to 144"),
        ({"refit": True}, "refit is True"),
    ],
)
def test_impossible_requests_name_what_works(model, arguments, message):
    with pytest.raises(InputError, match=message):
        model.forecast_history(**arguments)


def test_a_column_that_starts_late_is_set_aside_in_early_windows(airline):
    X = CalendarRegressors(trading_day=0, level_shift="1960-01").fit_transform(airline)
    with pytest.warns(SkarimaWarning, match="LS.1960-01") as caught:
        history = RegARIMA(**AIRLINE).fit(airline, X).forecast_history(1, 120)
    assert len(caught) == 1
    plain = RegARIMA(**AIRLINE).fit(airline).forecast_history(1, 120)
    assert_frame_equal(history.forecasts[:13], plain.forecasts[:13])


@pytest.mark.parametrize("search", ["auto", "exhaustive"])
def test_selection_by_ape(airline, search):
    limits = {"max_p": 1, "max_q": 1, "max_P": 0, "max_Q": 1, "box_cox": "auto", "start": 120}
    model = RegARIMASelector(criterion="ape", horizon=6, search=search, **limits).fit(airline)
    table = model.candidates_
    scored = table[table.status == "ok"]
    assert scored.ape.is_monotonic_increasing
    assert scored.ape[0] == pytest.approx(model.ape_score(6, 120))
    assert len({o[1] for o in scored.order}) > 1
    assert set(scored.box_cox) == {None, 0}
    assert (table.status == "not on the shortlist").any() == (search == "auto")
    assert "ape" in model.summary()


@pytest.mark.parametrize("stamps", [False, True])
def test_calendar_extends_itself_in_a_pipeline(airline, stamps):
    y = airline.to_timestamp() if stamps else airline
    calendar = CalendarRegressors(trading_day=1, easter=1, temporary_change="1958-06")
    X = calendar.clone().fit_transform(y)
    pipeline = ForecastingPipeline([calendar, RegARIMA(**AIRLINE)]).fit(y[:-12])
    direct = RegARIMA(**AIRLINE).fit(y[:-12], X)
    assert_allclose(pipeline.predict([1, 4]), direct.predict([1, 4], X))
    assert_allclose(
        pipeline.update(y[-12:-6]).predict([2]), direct.update(y[-12:-6], X).predict([2], X)
    )


def test_calendar_keeps_other_columns_and_refuses_daily_data(airline):
    X = pd.DataFrame({"price": arma(0, 144)}, airline.index)
    pipeline = (CalendarRegressors(trading_day=1) ** RegARIMA(**AIRLINE)).fit(airline[:-3], X[:-3])
    assert pipeline.forecaster_.regressors_ == ["price", "Weekday"]
    assert np.isfinite(pipeline.predict([1, 2, 3], X[-3:])).all()
    with pytest.raises(InputError, match="monthly or quarterly"):
        CalendarRegressors().fit(pd.Series(0.0, pd.date_range("2020", periods=40)))


@pytest.mark.parametrize("how", ["start", "end"])
def test_calendar_follows_fiscal_quarters(how):
    y = pd.Series(1.0, pd.period_range("2016Q1", periods=8, freq="Q-NOV"))
    calendar = CalendarRegressors(leap_year=True, easter=8, level_shift="2016-09-15")
    stamped = y.set_axis(y.index.to_timestamp(how=how).normalize())
    assert_allclose(calendar.fit_transform(stamped), calendar.fit_transform(y))
