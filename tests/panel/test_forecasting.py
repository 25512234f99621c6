import pickle
import threading
import time

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster
from sktime.utils._testing.hierarchical import _make_hierarchical

from skarima_select import (
    CalendarRegressors,
    InputError,
    RegARIMA,
    RegARIMASelector,
    SkarimaWarning,
    forecast_many,
)
from tests.dense import arma

QUIET = {"n_jobs": 1, "progress": False}


def tables(count, h=3):
    """Monthly series of unequal length with a regressor, shuffled, and their future rows."""
    frames = []
    for i in range(count):
        n = 50 + i % 7
        x = arma(1000 + i, n + h)
        y = np.where(np.arange(n + h) < n, 20 + 2 * x + arma(i, n + h, [0.6]), np.nan)
        dates = pd.date_range("2015-01", periods=n + h, freq="ME")
        frames.append(pd.DataFrame({"unique_id": f"s{i:03}", "ds": dates, "y": y, "x": x}))
    whole = pd.concat(frames, ignore_index=True).sample(frac=1, random_state=0)
    return whole.dropna(), whole[whole.y.isna()].drop(columns="y")


def test_equals_fitting_one_at_a_time(forecaster):
    data, future = tables(3)
    before = data.copy()
    result = forecast_many(forecaster, data, 3, future=future, coverage=[0.8, 0.95], **QUIET)
    assert_frame_equal(data, before)
    assert not forecaster.is_fitted
    assert list(result.forecasts) == [
        "unique_id",
        "ds",
        "forecast",
        "lower_80",
        "upper_80",
        "lower_95",
        "upper_95",
    ]
    past, later, got = (
        t[t.unique_id == "s001"].set_index("ds") for t in (data, future, result.forecasts)
    )
    model = forecaster.fit(past.y, past[["x"]])
    assert_allclose(
        got.iloc[:, 1:],
        np.c_[model.predict(3, later), model.predict_interval(3, later, [0.8, 0.95])],
    )
    assert got.index.equals(later.index.sort_values())
    assert result.models.iloc[1].tolist() == ["s001", model.describe(), "ok", ""]


def test_a_bad_series_is_reported_and_changes_no_other():
    data, future = tables(5)
    clean = forecast_many(RegARIMA(), data, 3, future=future, **QUIET).forecasts
    data = data.astype({"y": object})
    data.loc[data.index[data.unique_id == "s000"][0], "y"] = "1,234"
    data = data[(data.unique_id != "s004") | (data.ds != "2016-03-31")]
    with pytest.warns(SkarimaWarning, match="2 of 5 series failed") as caught:
        result = forecast_many(
            RegARIMA(), data, 3, future=future[future.unique_id != "s002"], **QUIET
        )
    assert len(caught) == 1
    assert result.models.status.tolist() == ["failed", "ok", "failed", "ok", "ok"]
    for row, text in {0: "'1,234'", 2: "column 'x'", 4: "skips 1 time"}.items():
        assert text in result.models.message[row]
    assert_allclose(
        result.forecasts.forecast[:6], clean.forecast[clean.unique_id.isin(["s001", "s003"])]
    )


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("ms", "Europe/Paris")])
def test_polars_in_and_out(kind):
    data, future = tables(2)
    expected = forecast_many(RegARIMA(), data, 3, future=future, **QUIET).forecasts
    data, future = (
        pl.from_pandas(t).with_columns(pl.col("ds").cast(pl.Date)) for t in (data, future)
    )
    if kind != pl.Date:
        zoned = pl.col("ds").cast(pl.Datetime("ms")).dt.replace_time_zone(kind.time_zone)
        data, future = data.with_columns(zoned), future.with_columns(zoned)
    result = forecast_many(RegARIMA(), data, 3, future=future, **QUIET)
    assert_allclose(result.forecasts["forecast"], expected.forecast)
    assert result.forecasts["ds"].equals(future.sort("unique_id", "ds")["ds"])
    assert result.models["status"].to_list() == ["ok", "ok"]


def test_other_names_times_and_forecasters():
    data = tables(2)[0].drop(columns="x").set_axis(["shop", "day", "sales"], axis=1)
    names = {"id_col": "shop", "time_col": "day", "target_col": "sales", **QUIET}
    result = forecast_many(
        NaiveForecaster(),
        data.assign(day=data.day.dt.strftime("%Y-%m-%d")),
        1,
        coverage=0.9,
        **names,
    )
    assert_allclose(result.forecasts.forecast, data.sort_values("day").groupby("shop").sales.last())
    with pytest.raises(InputError, match="set id_col"):
        forecast_many(RegARIMA(), data, 1)


def test_processes_give_the_serial_result():
    data, future = tables(12)
    one, two = (forecast_many(RegARIMASelector(), data, 3, future=future, n_jobs=n) for n in (1, 2))
    assert_frame_equal(one.forecasts, two.forecasts, check_exact=True)
    assert_frame_equal(one.models, two.models)


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_survives_losing_a_worker():
    from distributed import Client, LocalCluster

    data, future = tables(150)
    serial = forecast_many(RegARIMASelector(), data, 3, future=future, **QUIET)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        nanny, ended = cluster.workers[0], threading.Event()

        def end_a_busy_worker():
            deadline = time.monotonic() + 120
            while not client.processing().get(nanny.worker_address) and time.monotonic() < deadline:
                time.sleep(0.01)
            nanny.process.process._process.kill()
            ended.set()

        threading.Thread(target=end_a_busy_worker, daemon=True).start()
        with joblib.parallel_config(backend="dask"):
            result = forecast_many(RegARIMASelector(), data, 3, future=future, progress=False)
        assert ended.is_set()
    assert_frame_equal(result.forecasts, serial.forecasts, check_exact=True)
    assert_frame_equal(result.models, serial.models)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("levels", "backend"), [((2,), None), ((2, 2), "loky"), ((2,), "dask")])
def test_sktime_panels(forecaster, levels, backend):
    y = _make_hierarchical(levels, 40, 40, random_state=0)
    model = forecaster.set_config(**{"backend:parallel": backend}).fit(
        y.groupby(level=[*range(len(levels))]).head(38)
    )
    model.update(y, update_params=False)
    key = y.index[-1][:-1]
    alone = forecaster.clone().fit(y.loc[key][:38]).update(y.loc[key], update_params=False)
    assert_allclose(model.predict_interval([1, 2]).loc[key], alone.predict_interval([1, 2]))
    assert model.summary().model.iloc[-1] == alone.describe()
    assert model.ape_score(1, 38).iloc[-1] == alone.ape_score(1, 38)
    assert model.predict_residuals().shape == y.shape
    opened = pickle.loads(pickle.dumps(model))
    assert_frame_equal(opened.predict([1, 2]), model.predict([1, 2]))
    assert_frame_equal(opened.update(y).predict([1]), model.update(y).predict([1]))


def test_a_failed_panel_update_changes_no_series():
    y = _make_hierarchical((2,), 40, 40, random_state=0)
    model = RegARIMA().fit(y.groupby(level=0).head(38))
    before = model.predict([1])
    y.iloc[-1] = np.inf
    with pytest.raises(InputError):
        model.update(y)
    assert_frame_equal(model.predict([1]), before)


def test_calendar_regressors_on_a_panel(airline):
    panel = pd.concat([airline, 2 * airline], keys=["a", "b"]).to_frame()
    pipeline = CalendarRegressors(trading_day=1) ** RegARIMA()
    assert_allclose(
        pipeline.fit(panel).predict([1, 2]).loc["a"].iloc[:, 0],
        pipeline.fit(airline).predict([1, 2]),
    )


@pytest.mark.parametrize("with_X", [False, True])
def test_threads_change_no_result(automatic, uschange, with_X):
    y, X = uschange[0], uschange[1] if with_X else None
    one, two = (automatic.set_params(sp=4, n_jobs=n).fit(y, X).candidates_ for n in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def test_a_time_limit_returns_the_best_so_far(automatic, uschange):
    y, X = uschange
    with pytest.warns(SkarimaWarning, match="best so far"):
        model = automatic.set_params(time_limit=1e-9).fit(y[:-2], X)
    assert np.isfinite(model.predict_interval(2, X)).all(axis=None)
    assert len(model.candidates_) < len(
        automatic.set_params(time_limit=600).fit(y[:-2], X).candidates_
    )


def test_a_series_that_is_only_in_the_future_is_not_dropped_in_silence():
    data, future = tables(4)
    with pytest.warns(SkarimaWarning, match="future has 2 series without rows in data.*pool=True"):
        result = forecast_many(RegARIMA(), data[data.unique_id < "s002"], 3, future=future, **QUIET)
    assert result.models["unique_id"].tolist() == ["s000", "s001"]
