"""Long tables as businesses keep them."""

import tracemalloc
import warnings

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.exp_smoothing import ExponentialSmoothing
from sktime.forecasting.naive import NaiveForecaster
from sktime.transformations.series.difference import Differencer

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    SkarimaWarning,
    cross_validate_many,
    forecast_many,
)
from tests.series import noise

MONTHS = pd.date_range("2022-01", periods=24, freq="MS")
SALES = {
    "fast": MONTHS,
    "slow": MONTHS[[3, 7, 15, 19, 23]],
    "gone": MONTHS[:10],
    "new": MONTHS[-1:],
}
IDS = {"id_col": ["store", "item"], "n_jobs": 1}


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def table(times, y=5.0):
    return pd.concat(pd.DataFrame({"unique_id": k, "ds": v, "y": y}) for k, v in times.items())


def in_pandas(frame):
    if isinstance(frame, polars.DataFrame):
        return frame.to_pandas()
    return frame.compute() if isinstance(frame, dd.DataFrame) else frame


def shops():
    """Rows only for sales, under two ids, with a price and a blank for no event."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=77)
    rows = pd.MultiIndex.from_product([["b", "a"], [2, 1, 3], days], names=["store", "item", "ds"])
    rows = rows.to_frame(index=False).assign(price=rng.uniform(2, 4, len(rows)).round(2))
    rows["event"] = np.where(rows.ds.dt.day % 9 == 4, "sale", None)
    rows["y"] = rng.poisson(rows.item**2 * np.where(rows.event.notna(), 3, 0.7)).astype(float)
    future = rows.drop(columns="y")
    return rows[(rows.ds <= days[69]) & (rows.y > 0)].sample(frac=1, random_state=0), future


def test_a_slow_seller_keeps_the_tables_step():
    with pytest.warns(SkarimaWarning, match=r'no zeros.*absent="zero"') as caught:
        found = forecast_many(RegARIMA(), table(SALES), 2, n_jobs=1).forecasts
    assert len(caught) == 1
    assert found.ds.dt.month.tolist() == [1, 2, 11, 12, 1, 2, 1, 2]


def test_absent_rows_as_no_sales():
    found = forecast_many(RegARIMAEnsemble(), table(SALES), 2, absent="zero", n_jobs=1).forecasts
    assert set(found.ds.astype(str)) == {"2024-01-01", "2024-02-01"}
    assert_allclose(found.forecast, [5, 5, 0, 0, 5, 5, 0, 0], atol=0.1)
    means = forecast_many(RegARIMA(), table(SALES), 1, absent="zero", n_jobs=1).forecasts.forecast
    assert_allclose(means, [5, 50 / 24, 5, 25 / 21])


def test_a_lone_late_sale_is_no_mistyped_year():
    days = pd.date_range("2022-01-01", "2024-01-10")
    data = table({"all": days, "odd": days[[0, 1, 2, 3, 734]]})
    result = forecast_many(RegARIMA(), data, 1, absent="zero", n_jobs=1)
    assert result.forecasts.forecast[1] == pytest.approx(25 / len(days))
    assert not result.models.message.any()


@pytest.mark.parametrize(("freq", "month"), [("MS", 1), ("M", 1), (pd.offsets.MonthBegin(2), 2)])
def test_a_given_step(freq, month):
    data = table({"slow": SALES["slow"]})
    found = forecast_many(RegARIMA(), data, 1, freq=freq, absent="zero", n_jobs=1).forecasts
    assert found.ds.item() == pd.Timestamp(2024, month, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freq": "W"}, "2022-02-01, which is not on the grid of freq"),
        ({"freq": "often"}, "freq is 'often'"),
        ({"absent": "none"}, "absent is 'none'"),
        (
            {"id_col": ["unique_id", "model"]},
            "id_col has 'model', which is also a column of the results",
        ),
        ({"id_col": ["unique_id", "shop"]}, "needs one column called 'shop'"),
        ({"id_col": []}, "id_col is empty"),
    ],
)
@pytest.mark.parametrize("function", [forecast_many, cross_validate_many])
def test_bad_arguments_are_refused_before_any_fit(function, options, message):
    with pytest.raises(InputError, match=message):
        function(RegARIMA(), table(SALES).assign(model="x"), 1, n_jobs=1, **options)


def test_frequencies_may_be_mixed():
    kinds = {"D": 400, "B": 60, "W-SUN": 3, "W-MON": 30, "MS": 4, "ME": 12, "QS": 4, "2D": 20}
    times = {freq: pd.date_range("2022-01", periods=n + 1, freq=freq) for freq, n in kinds.items()}
    found = forecast_many(RegARIMA(), table({k: v[:-1] for k, v in times.items()}), 1, n_jobs=1)
    assert dict(found.forecasts[["unique_id", "ds"]].values) == {k: v[-1] for k, v in times.items()}


def test_repeated_rows_are_told_how_to_sum():
    data = table({"a": MONTHS.repeat(2)}).assign(price=2.0)
    with pytest.warns(SkarimaWarning, match="more than one row for this series at 2022-01-01"):
        message = forecast_many(RegARIMA(), data, 1, n_jobs=1).models.message.item()
    summed = eval(message.partition("use ")[2].rstrip("."), {"data": data})
    assert summed[["y", "price"]].mean().tolist() == [10, 2]


def test_filling_past_the_limits_is_refused_before_it_takes_the_memory():
    hours = pd.date_range("2015", periods=80_000, freq="h")
    data = pd.DataFrame({"unique_id": np.arange(80_000) % 3000, "ds": hours, "y": 1.0})
    tracemalloc.start()
    with pytest.raises(InputError, match=r"would fill data's 80,000 rows out to 2\d\d,\d+,\d+"):
        forecast_many(RegARIMA(), data, 1, absent="zero", n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("kind", ["polars", "dask", "categorical dask", "text dates"])
def test_every_kind_of_table_gives_the_same(kind):
    convert = {
        "polars": lambda t: polars.from_pandas(t),
        "dask": lambda t: dd.from_pandas(t, 4, sort=False),
        "categorical dask": lambda t: dd.from_pandas(t, 3, sort=False).astype(
            {"store": "category", "item": "category"}
        ),
        "text dates": lambda t: t.assign(ds=t.ds.dt.strftime("%d/%m/%Y")),
    }[kind]

    def run(convert):
        (data, future), model = map(convert, shops()), RegARIMAEnsemble(bias_adjust=True)
        made = forecast_many(model, data, 7, future=future, absent="zero", coverage=0.8, **IDS)
        judged = cross_validate_many(model, data, 7, future=future, absent="zero", **IDS)
        frames = map(in_pandas, (made.forecasts, judged.forecasts))
        keyed = (
            t.astype({"store": str, "item": int}).sort_values(["store", "item", "ds"])
            for t in frames
        )
        return *keyed, judged.leaderboard

    expected, found = run(lambda t: t), run(convert)
    assert list(expected[0]) == ["store", "item", "ds", "forecast", "lower_80", "upper_80"]
    on_sale = expected[0].groupby(expected[0].ds.dt.day == 13).forecast.mean()
    assert on_sale[True] > 2.5 * on_sale[False]
    for one, other in zip(expected, found, strict=True):
        pd.testing.assert_frame_equal(
            one.reset_index(drop=True), other.reset_index(drop=True), check_dtype=False
        )


@pytest.mark.parametrize(
    "convert", [lambda t: t, lambda t: dd.from_pandas(t.reset_index(drop=True), 2)]
)
def test_a_cross_validation_in_which_all_fail_keeps_its_messages(convert):
    with pytest.warns(SkarimaWarning, match="2 of 2 series failed"):
        result = cross_validate_many(
            RegARIMA(), convert(table({"a": MONTHS, "b": MONTHS})), 30, n_jobs=1
        )
    assert len(result.models[result.models.message.str.contains("Lower n_windows")]) == 2
    assert result.leaderboard.empty


def test_a_rival_that_ignores_updates_is_refitted():
    data = table({"a": pd.date_range("2023", periods=120)}, noise(120).cumsum())
    rivals = {
        "ours": RegARIMA(order=(0, 1, 0)),
        "ets": ExponentialSmoothing(),
        "last": NaiveForecaster(),
    }
    result = cross_validate_many(rivals, data, 1, n_windows=20, refit=False, n_jobs=1)
    assert np.ptp(result.leaderboard.mase) < 0.05
    assert result.models.message.str.contains("ignores updates").tolist() == [False, True, False]


def test_a_rival_that_goes_astray_on_updates_is_refitted():
    data = table({"a": pd.date_range("2022", periods=80, freq="MS")}, 200 + noise(80, 5).cumsum())
    rival = Differencer() * NaiveForecaster("mean")
    once, always = (
        cross_validate_many(rival, data, 3, n_windows=4, refit=r, n_jobs=1) for r in (False, True)
    )
    assert_allclose(once.forecasts.forecast, always.forecasts.forecast)


def test_a_rival_is_not_given_columns_that_it_cannot_use():
    data = table({"a": MONTHS}, noise(24)).assign(event=[None, "sale"] * 12)
    assert forecast_many(ExponentialSmoothing(), data, 1, n_jobs=1).models.status.item() == "ok"


def test_quarters_in_polars_come_back_as_dates():
    data = polars.DataFrame(
        {"unique_id": 1, "ds": ["1998 Q3", "1998 Q4", "1999 Q1"], "y": [1, 3, 2]}
    )
    assert str(forecast_many(RegARIMA(), data, 1, n_jobs=1).forecasts["ds"][0])[:10] == "1999-04-01"


class Noisy(NaiveForecaster):
    def _fit(self, y, X, fh):
        warnings.warn("it did not converge", RuntimeWarning, stacklevel=1)
        return super()._fit(y, X, fh)


def test_other_libraries_warnings_are_recorded():
    models = forecast_many(Noisy(), table({"a": MONTHS, "b": MONTHS}), 1, n_jobs=1).models
    assert (models.message == "RuntimeWarning: it did not converge").all()


@pytest.mark.parametrize(
    ("freq", "sp"),
    [("MS", 12), ("ME", 12), ("BMS", 12), ("QS", 4), ("W", 4), ("B", 5), ("h", 24), ("SMS", 2)],
)
@pytest.mark.parametrize("refit", [True, False])
def test_the_seasonal_naive_baseline(freq, sp, refit):
    data = table({"a": pd.date_range("2015", periods=60, freq=freq)}, noise(60))
    result = cross_validate_many(
        NaiveForecaster(sp=sp), data, 2, n_windows=2, refit=refit, n_jobs=1
    )
    assert_allclose(result.forecasts.forecast, noise(60)[56 - sp : 60 - sp])
    assert result.forecasts.ds.tolist() == data.ds[56:].tolist()
