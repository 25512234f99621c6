"""Regressors on the rows that absent="zero" adds."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select import (
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    SkarimaWarning,
    cross_validate_many,
    forecast_many,
)
from skarima_select.panel.shared_columns import donors

ZERO = {"absent": "zero", "n_jobs": 1}
LEFT_OUT = "'promo' is left out of"
SEEDS = range(4)


def every_day(seed, items, rate, lift, shared=False, often=0.3, n=365):
    """Poisson sales on every day, which a promotion raises by `lift`."""
    rng, days = np.random.default_rng(seed), pd.date_range("2023", periods=n)
    table = pd.MultiIndex.from_product([range(items), days], names=["unique_id", "ds"])
    promo = np.resize(rng.random(n if shared else n * items) < often, n * items).astype(int)
    table = table.to_frame(index=False).assign(promo=promo, y=rng.poisson(rate + lift * promo))
    table.loc[table.ds.isin(days[[0, -1]]), "y"] += 1
    return table


def sales(table):
    return table[table.y > 0]


def off_then_on(table):
    days = pd.date_range(table.ds.max(), periods=3)[1:]
    rows = (pd.DataFrame({"unique_id": i, "ds": days, "promo": [0, 1]}) for i in {*table.unique_id})
    return pd.concat(rows)


def off_and_on(table, model=None, future=None):
    future = off_then_on(table) if future is None else future
    result = forecast_many(model or RegARIMA(), sales(table), 2, future=future, **ZERO)
    return result.forecasts.forecast.to_numpy().reshape(-1, 2).mean(axis=0), result


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("items", "rate", "lift", "often"), [(1, 0.3, 0, 0.3), (1, 0.7, 3, 0.3), (5, 0.5, 0, 0.03)]
)
def test_a_column_seen_only_with_sales_is_left_out(seed, items, rate, lift, often):
    table = every_day(seed, items, rate, lift, often=often)
    with pytest.warns(SkarimaWarning, match=f"{LEFT_OUT} {items} series.*in future") as caught:
        found, result = off_and_on(table)
    assert len(caught) == 1
    assert result.models.message.str.contains(r"'promo' is unknown on \d+ of 365 rows").all()
    assert_allclose(found, table.y.mean())


@pytest.mark.parametrize(("items", "rate", "shared"), [(6, 2.0, False), (3, 0.3, True)])
def test_guessed_values_give_a_useless_promotion_no_effect(items, rate, shared):
    runs = [off_and_on(every_day(seed, items, rate, 0, shared)) for seed in range(8)]
    assert runs[0][1].models.message.str.contains("earlier values stand in").all()
    assert_allclose(np.mean([found for found, _ in runs], axis=0), rate, rtol=0.08)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("items", [3, 10])
def test_a_shared_promotion_is_found(seed, items):
    table = every_day(seed, items, 0.3, 1, shared=True)
    (off, on), _ = off_and_on(table)
    assert_allclose([off, on], table.groupby("promo").y.mean(), rtol=0.2 if items < 5 else 0.03)
    assert off + (on - off) * table.promo.mean() == pytest.approx(table.y.mean(), rel=0.1)


def test_a_series_with_a_calendar_of_its_own_does_not_take_the_shared_one():
    odd = every_day(1, 1, 0.03, 0).assign(unique_id=9)
    with pytest.warns(SkarimaWarning, match=f"{LEFT_OUT} 1 series"):
        _, result = off_and_on(pd.concat([every_day(0, 6, 1, 1, shared=True), odd]))
    assert_allclose(result.forecasts.forecast[-2:], odd.y.mean())


def test_repeated_rows_confirm_nothing():
    table = every_day(0, 2, 0.3, 0)
    first, second = (table[table.unique_id == i] for i in range(2))
    second = second[~second.ds.isin(sales(first).ds[1:])]
    with pytest.warns(SkarimaWarning) as caught:
        off_and_on(pd.concat([first, second, second]))
    assert f"{LEFT_OUT} 1 series" in str(caught[0].message)


def test_closed_days_do_not_cost_a_column():
    table = every_day(0, 1, 20, 10)
    table = table[(table.ds.dt.day_of_week < 5) & (table.ds < "2023-12-27")]
    assert_allclose(off_and_on(table, RegARIMAEnsemble())[0], [20, 30], rtol=0.1)


@pytest.mark.parametrize("model", [RegARIMA(), RegARIMAEnsemble(pool=True)], ids=["one", "pooled"])
def test_a_calendar_in_future_is_as_good_as_the_rows_themselves(model):
    table = every_day(0, 3, 0.5, 2, n=100)
    plan = pd.concat([table.drop(columns="y"), off_then_on(table)])
    given_plan = plan.copy()
    found = off_and_on(table, model, plan)[1].forecasts
    assert_allclose(
        found.forecast, forecast_many(model, table, 2, future=plan, n_jobs=1).forecasts.forecast
    )
    plan = pd.concat([plan, plan[:5].assign(unique_id=7)])
    judged = cross_validate_many(model, sales(table), 7, future=plan, **ZERO)
    expected = cross_validate_many(model, table, 7, n_jobs=1)
    assert_allclose(judged.forecasts.forecast, expected.forecasts.forecast)
    assert plan[:-5].equals(given_plan)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("rate", "shared"), [(0.3, False), (0.3, True), (2.2, False)])
@pytest.mark.filterwarnings(f"ignore:{LEFT_OUT}")
def test_cross_validation_does_not_beat_the_true_model(seed, rate, shared):
    data = sales(every_day(seed, 4, rate, 0, shared))
    rows = cross_validate_many(RegARIMA(), data, 120, **ZERO).forecasts
    assert ((rows.y - rows.forecast) ** 2).mean() > 0.985 * ((rows.y - rate) ** 2).mean()


@pytest.mark.parametrize("seed", range(2))
def test_the_panel_model_learns_no_effect_from_absent_rows(seed):
    model = RegARIMAEnsemble(pool=True, bias_adjust=True, monotonic_cst={"promo": 1})
    table = every_day(seed, 4, 0.5, 0, n=150)
    with pytest.warns(SkarimaWarning, match=LEFT_OUT):
        found, result = off_and_on(table, model)
    assert_allclose(found, table.y.mean(), rtol=0.25)
    assert (result.shared_effects.effect.abs() < 1).all()


@pytest.mark.parametrize("pool", [False, True])
def test_dask_gives_what_pandas_gives(pool):
    table = every_day(0, 4, 0.6, 1, shared=True, n=80)
    rng, future = np.random.default_rng(0), off_then_on(table).assign(price=2.0, display=1.0)
    table = table.assign(price=rng.uniform(1, 3, len(table)), display=rng.random(len(table)))
    future = pd.concat([table[["unique_id", "ds", "price"]], future])
    future = future[(future.unique_id < 2) | (future.ds > table.ds.max())]
    data = sales(table).sample(frac=1, random_state=0)
    model, results = RegARIMAEnsemble(pool=True) if pool else RegARIMA(), []
    with dask.config.set(scheduler="synchronous"):
        for one in data, dd.from_pandas(data, 3, sort=False):
            with pytest.warns(SkarimaWarning, match="'price' is left out of 2.*'display'.* of 4"):
                results.append(forecast_many(model, one, 2, future=future, **ZERO).forecasts)
        found = results[1].compute().sort_values(["unique_id", "ds"])
    assert_allclose(found.forecast, results[0].forecast)


def test_cross_validation_refuses_a_future_that_it_would_not_use():
    table = every_day(0, 1, 5, 0)
    with pytest.raises(InputError, match=r'future only gives.*absent="zero"'):
        cross_validate_many(RegARIMA(), table, 2, future=table)


@given(st.lists(st.booleans(), max_size=60), st.integers(0, 60))
def test_a_donor_is_earlier_and_later_rows_do_not_change_it(seen, stop):
    is_known = np.array([True, *seen])
    wanted, known = np.flatnonzero(~is_known), np.flatnonzero(is_known)
    found = donors(wanted, known)
    assert is_known[found].all()
    assert (found < wanted).all()
    assert np.array_equal(
        donors(wanted[wanted <= stop], known[known <= stop]), found[wanted <= stop]
    )
