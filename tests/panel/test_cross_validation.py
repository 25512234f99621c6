import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.metrics import mean_pinball_loss
from sktime.datasets import load_airline, load_uschange
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster
from sktime.performance_metrics import forecasting as metrics
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    RegARIMASelector,
    SkarimaWarning,
    cross_validate_many,
    forecast_many,
)
from tests.catalogues import IDS, shop

QUIET = {"n_jobs": 1, "progress": False}
PAIR = {"ours": RegARIMA(order=(1, 1, 0)), "naive": NaiveForecaster()}


def long(y, X=None, name="a"):
    return (
        pd.concat([y.rename("y"), X], axis=1).rename_axis("ds").reset_index().assign(unique_id=name)
    )


def panel(count=6):
    y = load_airline().to_timestamp()
    return pd.concat([long(y[i : 80 + 3 * i] * (i + 1), name=f"s{i}") for i in range(count)])


@pytest.mark.parametrize(
    "model",
    [RegARIMASelector(max_p=1, max_q=1), RegARIMAEnsemble(max_p=1), NaiveForecaster("mean")],
)
@pytest.mark.parametrize(
    ("options", "cv", "strategy"),
    [
        ({}, ExpandingWindowSplitter([1, 2, 3], 80, 2), "refit"),
        ({"refit": False}, ExpandingWindowSplitter([1, 2, 3], 80, 2), "no-update_params"),
        ({"window": 80}, SlidingWindowSplitter([1, 2, 3], 80, 2), "refit"),
    ],
)
def test_forecasts_equal_those_of_evaluate(model, options, cv, strategy):
    y, X = (part.iloc[:87] for part in load_uschange())
    X = X[["Income"]]
    ours = cross_validate_many(model, long(y, X), 3, n_windows=3, step=2, **options, **QUIET)
    theirs = evaluate(model, cv, y, X, strategy, return_data=True, error_score="raise")
    assert_allclose(ours.forecasts.forecast, pd.concat(theirs.y_pred.tolist()), rtol=1e-7)
    assert_allclose(ours.forecasts.y, pd.concat(theirs.y_test.tolist()))
    assert ours.forecasts.cutoff.unique().tolist() == theirs.cutoff.tolist()


def test_scores_equal_sktimes_metrics(airline):
    result = cross_validate_many(PAIR, long(airline), 12, coverage=0.8, **QUIET)
    rows, scores = result.forecasts.query("model == 'ours'"), result.scores.iloc[0]
    actual, points = airline[-12:], pd.Series(rows.forecast.to_numpy(), airline.index[-12:])
    mase = metrics.mean_absolute_scaled_error(actual, points, y_train=airline[:-12], sp=12)
    assert scores.mase == pytest.approx(mase)
    assert scores.rmse == pytest.approx(metrics.mean_squared_error(actual, points) ** 0.5)
    smape = metrics.mean_absolute_percentage_error(actual, points, symmetric=True)
    assert scores.smape == pytest.approx(100 * smape)
    losses = [
        mean_pinball_loss(actual, rows[c], alpha=a)
        for c, a in (("lower_80", 0.1), ("upper_80", 0.9))
    ]
    assert scores.quantile_loss == pytest.approx(np.mean(losses))
    assert scores.cover == rows.y.between(rows.lower_80, rows.upper_80).mean()
    assert result.leaderboard.mase.is_monotonic_increasing
    assert "naive" in repr(result)


@pytest.mark.parametrize("refit", [True, False])
def test_nothing_after_a_cutoff_is_used(airline, refit):
    changed = airline.where(airline.index < "1960-07", -5 * airline)
    a, b = (
        cross_validate_many(RegARIMAEnsemble(), long(y), 6, n_windows=2, refit=refit, **QUIET)
        for y in (airline, changed)
    )
    assert a.forecasts.forecast.tolist() == b.forecasts.forecast.tolist()


def test_failures_gaps_and_forecasters_without_intervals():
    data = panel(3).reset_index(drop=True)
    data = pd.concat([data.drop(index=77), data[:5].assign(unique_id="short")])
    models = {"ours": PAIR["ours"], "trend": TrendForecaster()}
    with pytest.warns(SkarimaWarning, match="of 4 series failed"):
        result = cross_validate_many(models, data, 4, n_windows=2, coverage=0.9, **QUIET)
    assert "Lower n_windows" in result.models.query("unique_id == 'short'").message.iloc[0]
    assert len(result.forecasts.query("unique_id == 's0' and model == 'ours'")) == 7
    assert result.scores.query("model == 'trend'").cover.isna().all()
    assert result.leaderboard.series.nunique() == 1
    with pytest.warns(SkarimaWarning, match="4 of 4 series failed"):
        assert cross_validate_many(models, data, 400, **QUIET).forecasts.empty
    with pytest.raises(InputError, match="n_windows"):
        cross_validate_many(models, data, 4, n_windows=0)


def test_polars_and_the_multiprocessing_back_end():
    expected = cross_validate_many(PAIR, panel(), 3, **QUIET)
    result = cross_validate_many(PAIR, pl.from_pandas(panel()), 3, **QUIET)
    assert result.forecasts["forecast"].to_list() == expected.forecasts.forecast.tolist()
    assert result.forecasts["cutoff"].dtype == result.forecasts["ds"].dtype
    with joblib.parallel_config(backend="multiprocessing"):
        forked = cross_validate_many(PAIR, panel(), 3, n_jobs=2, progress=False)
    assert_frame_equal(forked.scores, expected.scores)


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_a_dask_table_on_a_cluster():
    import dask.dataframe as dd
    from dask.distributed import Client, LocalCluster

    data = pd.concat([panel(), panel(1)[:2].assign(unique_id="short")])
    data = data.assign(x=np.random.default_rng(0).normal(size=len(data))).sample(
        frac=1, random_state=0
    )
    last = data.groupby("unique_id").ds.transform("max") == data.ds
    past, future = data[~last], data[last].drop(columns="y")
    model = RegARIMA(order=(1, 1, 0))

    def calls(table, ahead):
        return (
            cross_validate_many(PAIR, table, 3, n_windows=2, coverage=0.9, **QUIET),
            forecast_many(model, table, 1, future=ahead, **QUIET),
        )

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        spread = calls(dd.from_pandas(past.reset_index(drop=True), 5), dd.from_pandas(future, 2))
        local = calls(past, future)
        for ours, expected in zip(spread, local, strict=True):
            for name in "forecasts", "models":
                table = getattr(ours, name)
                assert isinstance(table, dd.DataFrame)
                table = table.compute().sort_values("unique_id", kind="stable", ignore_index=True)
                assert_frame_equal(table, getattr(expected, name), check_dtype=False)
        assert_allclose(spread[0].leaderboard, local[0].leaderboard)


def test_wape_and_bias_by_lead_cutoff_or_column():
    sales, models = shop(), {"mean": RegARIMA(), "naive": NaiveForecaster()}
    sales = sales.assign(y=sales.y * np.where(sales.item == "tea", 10, 1))
    result = cross_validate_many(models, sales, 3, n_windows=2, id_col=IDS, n_jobs=1)
    rows = result.forecasts.merge(sales.drop(columns="y"))
    rows = rows.assign(lead=(rows.ds - rows.cutoff).dt.days, error=rows.forecast - rows.y)
    for by in [], ["lead"], ["cutoff"], ["store", "kind"], ["promo"]:
        sums = (
            rows.assign(size=rows.error.abs()).groupby(["model", *by])[["size", "error", "y"]].sum()
        )
        found = result.score(by)
        assert found.index.equals(sums.index)
        assert_allclose(found[["wape", "bias"]], sums[["size", "error"]].div(sums.y, axis=0))
    assert_allclose(result.leaderboard.wape.sort_index(), result.score().wape)
    assert_allclose(
        result.scores.set_index(["model", *IDS]).bias.sort_index(), result.score(IDS).bias
    )
    with pytest.raises(InputError, match="by has 'town'"):
        result.score("town")
