"""Every spelling of a table gives the same result."""

import functools
import io

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    cross_validate_many,
    forecast_many,
)
from skarima_select.inputs.exog.columns import describe
from skarima_select.inputs.pooling.groups import group_label, group_number

REGRESSORS = ["promo", "marked", "event", "price"]
MONTHS = pd.date_range("2020", periods=32, freq="MS")


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def plain_table():
    """A flag, a column of ones and blanks, events and a price, which all the series share."""
    rng, n = np.random.default_rng(0), len(MONTHS)
    calendar = pd.DataFrame({"ds": MONTHS, "promo": rng.integers(2, size=n)})
    calendar["marked"] = np.where(rng.random(n) < 0.3, 1.0, np.nan)
    calendar["event"] = np.resize(["sale", None, None, "fair", None], n)
    calendar["price"] = rng.uniform(2, 4, n).round(2)
    table = pd.concat([calendar.assign(unique_id=name) for name in "abc"], ignore_index=True)
    lifts = 20 * table.promo + 10 * table.marked.notna() + 30 * (table.event == "sale")
    return table.assign(y=(100 + lifts - 5 * table.price + rng.normal(0, 2, len(table))).round(2))


def typed(dtype):
    return lambda t: t.astype(dict.fromkeys(REGRESSORS, dtype))


def truths(t):
    return t.assign(promo=t.promo > 0, marked=np.where(t.marked > 0, True, None))


def categories(t):
    return t.astype(dict.fromkeys(REGRESSORS[:3], "category"))


def arrow_table(t):
    table = pa.Table.from_pandas(truths(t), preserve_index=False).replace_schema_metadata()
    table = table.set_column(0, "ds", table["ds"].cast(pa.date32()))
    return table.set_column(3, "event", table["event"].dictionary_encode())


SPELLINGS = {
    "bool": truths,
    "object": typed(object),
    "object bool": lambda t: typed(object)(truths(t)),
    "string": typed("string"),
    "empty strings": lambda t: typed("string")(t).fillna(dict.fromkeys(REGRESSORS, "")),
    "category": categories,
    "category bool": lambda t: categories(truths(t)),
    "nullable": lambda t: truths(t).convert_dtypes(),
    "nullable integers": lambda t: t.convert_dtypes(),
    "arrow": lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
    "arrow text": lambda t: t.astype("string").astype(pd.ArrowDtype(pa.large_string())),
    "arrow dictionary": lambda t: arrow_table(t).to_pandas(types_mapper=pd.ArrowDtype),
    "arrow table": arrow_table,
    "polars": lambda t: polars.from_arrow(arrow_table(t)),
}


def on_dask(name):
    return lambda t: dd.from_pandas(SPELLINGS[name](t), 2)


TABLES = {name: (spell, spell) for name, spell in SPELLINGS.items()}
for name in "object", "object bool", "category bool", "arrow text", "arrow dictionary":
    TABLES[f"dask {name}"] = on_dask(name), SPELLINGS[name]
TABLES["dask, plain future"] = on_dask("object bool"), lambda t: t
TABLES["dask categories"] = lambda t: categories(dd.from_pandas(t, 2)), lambda t: t
TABLES["plain"] = lambda t: t, lambda t: t


@functools.cache
def forecasts(name, pool):
    table, (spell, spell_future) = plain_table(), TABLES[name]
    data = table[(table.ds < MONTHS[-4]) & ~table.index.isin([5, 9, 40, 41, 75])]
    future = spell_future(table[table.ds >= MONTHS[-4]].drop(columns="y"))
    model = RegARIMAEnsemble(pool=True, sp=1, effects="linear") if pool else RegARIMA()
    rows = forecast_many(model, spell(data), 4, future=future, absent="zero", n_jobs=1).forecasts
    if name.startswith("dask"):
        rows = rows.compute().sort_values(["unique_id", "ds"])
    return np.asarray(rows["forecast"])


@pytest.mark.parametrize("pool", [False, True], ids=["alone", "pooled"])
@pytest.mark.parametrize("name", list(TABLES)[:-1])
def test_every_spelling_of_a_table(name, pool):
    assert_allclose(forecasts(name, pool), forecasts("plain", pool), rtol=1e-6)


@pytest.mark.parametrize("name", [n for n in SPELLINGS if n not in ("arrow table", "polars")])
def test_every_spelling_of_a_column_has_the_same_kind(name):
    plain, X = plain_table()[REGRESSORS], SPELLINGS[name](plain_table())[REGRESSORS]
    if name == "arrow dictionary":
        X = X.astype({"event": object})
    expected, found = (describe(one, np.ones(len(X), bool), (0,), ()) for one in (plain, X))
    assert found == expected
    assert_allclose(expected.read(X, range(4)), expected.read(plain, range(4)))


def test_every_spelling_of_a_group():
    day = pd.Timestamp("2019-04-01")
    dates = [day, day.date(), day.to_datetime64(), "2019-04-01", *map(day.to_period, "DMQ")]
    for spellings in dates, [True, np.True_, "True", 1, 1.0, "1"]:
        for seen in spellings:
            assert {group_number(one, ("0", group_label(seen))) for one in spellings} == {1}
    assert group_number("2019-04-02", ("2019-04-01",)) == -1


def test_a_pretrained_cohort_may_be_a_date():
    rng, wave, found = np.random.default_rng(0), np.sin(np.arange(32) * np.pi / 6), []
    series = [
        pd.Series(100 + (-1) ** i * 40 * wave + rng.normal(0, 2, 32), MONTHS) for i in range(8)
    ]
    young = series[0][-3:]
    for cohorts in ["a", "b"], MONTHS[:2]:
        panel = pd.concat({(cohorts[i % 2], i): y for i, y in enumerate(series)}).sort_index()
        panel = panel.rename_axis(["cohort", "item", "ds"]).to_frame("y")
        model = RegARIMAEnsemble(pool=["cohort"]).pretrain(panel)
        found.append(model.fit(young, pd.DataFrame({"cohort": cohorts[0]}, young.index)).predict(3))
    assert_allclose(*found)


@pytest.mark.parametrize("convert", [lambda t: t, lambda t: dd.from_pandas(t, 2)])
def test_ids_may_be_dates_in_data_and_timestamps_in_future(convert):
    table = plain_table()
    table["unique_id"] = table.unique_id.map(dict(zip("abc", MONTHS, strict=False)))
    data = table[table.ds < MONTHS[-1]].assign(unique_id=lambda t: t.unique_id.dt.date)
    result = forecast_many(RegARIMA(), convert(data), 1, future=table.drop(columns="y"), n_jobs=1)
    assert len(result.forecasts) == 3


def with_blank_rows(table):
    lines = table.to_csv(index=False).splitlines()
    blank = "," * (table.shape[1] - 1)
    return io.StringIO("\n".join([lines[0], blank, *lines[1:3], blank, *lines[3:], blank]))


@pytest.mark.parametrize(
    "read",
    [
        lambda text: pd.read_csv(text, parse_dates=["ds"]),
        lambda text: pd.read_csv(text, keep_default_na=False),
        lambda text: pd.read_csv(text, dtype_backend="pyarrow"),
        lambda text: dd.from_pandas(pd.read_csv(text), 2),
        polars.read_csv,
    ],
    ids=["dates", "empty text", "arrow", "dask", "polars"],
)
def test_blank_rows_are_dropped(read):
    table = plain_table()
    data, future = table[table.ds < MONTHS[-1]], table[table.ds == MONTHS[-1]].drop(columns="y")
    expected = forecast_many(RegARIMA(), data, 1, future=future, n_jobs=1).forecasts.forecast
    data, future = (read(with_blank_rows(one)) for one in (data, future))
    found = forecast_many(RegARIMA(), data, 1, future=future, n_jobs=1).forecasts["forecast"]
    assert_allclose(np.sort(np.asarray(found)), np.sort(expected))
    assert cross_validate_many(RegARIMA(), data, 1, n_jobs=1).leaderboard.series.item() == 3


def test_a_row_with_a_value_and_no_id_is_still_refused():
    table = pd.concat([plain_table(), pd.DataFrame({"y": [1.0]}, [99])])
    with pytest.raises(InputError, match="no 'unique_id' in row 99"):
        forecast_many(RegARIMA(), table, 1, n_jobs=1)
