"""A panel is fitted once, and then takes in whatever each night brings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.exceptions import NotFittedError
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import PolynomialTrendForecaster

from skarima_select import (
    APESelector,
    InputError,
    PanelForecaster,
    RegARIMA,
    RegARIMAEnsemble,
    SkarimaWarning,
    forecast_many,
)
from tests.catalogues import DAYS, IDS, between, fitted, shop, until

SALES = shop()


def of(table, store, item):
    return (table.store == store) & (table.item == item)


@pytest.mark.parametrize("model", [RegARIMAEnsemble(), RegARIMAEnsemble(pool=["kind"])])
def test_a_fit_forecasts_as_forecast_many_does(model):
    past = until(SALES, 60)
    panel = fitted(past, model)
    once = forecast_many(model, past, 3, future=SALES, coverage=0.8, id_col=IDS, n_jobs=1)
    assert_frame_equal(panel.predict(3, SALES, coverage=0.8).drop(columns="mean"), once.forecasts)
    assert not panel.models_.message.any()


@settings(max_examples=12)
@given(st.lists(st.integers(1, 6), min_size=1, max_size=4), st.integers(0, 3), st.integers(0, 99))
def test_however_rows_arrive_refitting_gives_a_fresh_fit(sizes, overlap, seed):
    panel, stop = fitted(until(SALES, 100)), 100
    for size in sizes:
        rows = between(SALES, stop - overlap, stop := stop + size)
        panel.update(rows.sample(frac=1, random_state=seed), refit=False)
    expected = fitted(until(SALES, stop)).predict(2, SALES)
    assert panel.predict(2, SALES).ds.equals(expected.ds)
    assert_frame_equal(panel.update(rows, refit=True).predict(2, SALES), expected)


def test_filtering_is_what_the_forecaster_itself_does():
    panel = fitted(until(SALES, 100), RegARIMAEnsemble())
    rows = SALES[of(SALES, "south", "tea")].set_index("ds")
    own = panel["south", "tea"].update(rows.y[100:105], rows, update_params=False)
    found = panel.update(between(SALES, 100, 105), refit=False).predict(3, SALES)
    assert_allclose(found.forecast[of(found, "south", "tea")], own.predict(3, rows))
    assert not panel.models_.refitted.any()


@pytest.mark.parametrize("refit", ["auto", True, False])
def test_the_same_rows_twice_change_nothing(refit):
    panel, rows = fitted(until(SALES, 100)), between(SALES, 100, 102)
    before = panel.update(rows, refit).predict(3, SALES, coverage=0.8), panel.models_
    copy = rows.copy()
    assert_frame_equal(panel.update(rows, refit).predict(3, SALES, coverage=0.8), before[0])
    assert_frame_equal(panel.models_, before[1])
    assert_frame_equal(rows, copy)


def test_a_late_correction_counts_and_does_not_move_the_origin():
    right, walk = until(SALES, 100), RegARIMA(order=(0, 0, 0), seasonal_order=(0, 1, 0, 7))
    late = right[right.ds == DAYS[94]]
    panel = fitted(right.assign(y=right.y.mask(right.ds == DAYS[94], 0.0))[[*IDS, "ds", "y"]], walk)
    found = panel.update(late[[*IDS, "ds", "y"]]).predict(2)
    assert (found.ds[1::2] == DAYS[101]).all()
    assert_allclose(found.forecast[1::2], late.y, atol=2)
    assert_frame_equal(panel.update(late[[*IDS, "ds"]].assign(y=np.nan)).predict(2), found)


def test_rows_from_before_the_first_are_taken_in():
    panel = fitted(between(SALES, 20, 100)).update(until(SALES, 20), refit=False)
    assert_frame_equal(panel.predict(2, SALES), fitted(until(SALES, 100)).predict(2, SALES))


def test_a_series_that_went_wrong_is_refitted_and_healthy_ones_seldom_are():
    false_alarms = []
    for seed in range(3):
        sales = shop(seed)
        sales.loc[of(sales, "north", "tea") & (sales.ds >= DAYS[120]), "y"] += 12
        panel, reasons = fitted(until(sales, 120), RegARIMAEnsemble()), []
        for day in range(120, 134):
            models = panel.update(between(sales, day, day + 1)).models_
            reasons += [models.reason[1]] * int(models.refitted[1])
            false_alarms += models.refitted.drop(1).tolist()
        assert "too low" in reasons[0]
    assert np.mean(false_alarms) < 0.01


def test_growth_and_a_column_that_begins_to_move_bring_a_refit():
    sales = SALES.assign(promo=SALES.promo * (SALES.ds >= DAYS[100]))
    sales["y"] = SALES.y - 30 * (SALES.promo - sales.promo)
    panel = fitted(until(sales, 100), RegARIMAEnsemble()).update(between(sales, 100, 120))
    assert panel.models_.refitted.all()
    on, off = (panel.predict(1, sales.assign(promo=x)).forecast for x in (1, 0))
    assert_allclose(on - off, 30, atol=8)
    grown = fitted(until(SALES, 60), RegARIMAEnsemble()).update(between(SALES, 60, 100)).models_
    assert grown.refitted.all()
    assert (grown.fitted_through == DAYS[99]).all()


def test_a_new_item_borrows_from_the_panel():
    sales = shop(items=("jam", "tea", "oil"))
    new = sales.item == "oil"
    panel = fitted(until(sales[~new], 100), RegARIMAEnsemble(pool=True))
    cold = panel.predict(1, sales).query("item == 'oil'")
    assert_allclose(cold.forecast, 100 + 30 * between(sales[new], 100, 101).promo, rtol=0.2)
    assert panel.predict(1, sales, by=[])["mean"].item() == pytest.approx(
        panel.predict(1, sales)["mean"].sum()
    )
    panel.update(between(sales, 100, 103).assign(y=lambda t: t.y - 30 * t.promo, promo=0))
    assert panel.models_.query("item == 'oil'").reason.tolist() == ["it is new"] * 2
    on, off = (panel.predict(1, sales.assign(promo=x)).query("item == 'oil'") for x in (1, 0))
    assert_allclose(on.forecast - off.forecast, 30, atol=10)


def test_a_quiet_item_is_forecast_for_the_same_times_and_says_so():
    quiet = of(SALES, "north", "jam")
    panel = fitted(until(SALES, 100)).update(between(SALES[~quiet], 100, 120))
    with pytest.warns(SkarimaWarning, match="'north', 'jam': It has had no value since 2024-04-09"):
        found = panel.predict(2, SALES)
    assert found.ds.tolist() == [*DAYS[120:122]] * 4
    assert_allclose(found.forecast[:2], 100 + 30 * between(SALES[quiet], 120, 122).promo, atol=4)
    assert panel.models_.last_observed.tolist() == [DAYS[99], *[DAYS[119]] * 3]


def test_with_absent_zero_a_quiet_item_has_stopped_selling():
    sales = SALES[[*IDS, "ds", "y"]]
    panel = fitted(until(sales, 100), RegARIMAEnsemble(), absent="zero")
    found = panel.update(between(sales[~of(sales, "north", "jam")], 100, 130)).predict(1)
    assert_allclose(found.forecast, [0, 106, 106, 106], atol=8)


def test_one_series_failure_stops_no_other_and_can_be_corrected():
    panel, rows = fitted(until(SALES, 100)), between(SALES, 100, 101)
    with pytest.warns(SkarimaWarning, match="1 of 4 series failed; see models_"):
        panel.update(rows.assign(y=[np.inf, *rows.y[1:]]))
    assert panel.models_.status.tolist() == ["failed", "ok", "ok", "ok"]
    assert (panel.predict(1, SALES).ds == DAYS[101]).all()
    assert "It failed" in panel.review(1, SALES).reason[0]
    expected = fitted(until(SALES, 100)).update(rows).predict(1, SALES)
    assert_frame_equal(panel.update(rows[:1]).predict(1, SALES), expected)
    assert (panel.models_.status == "ok").all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows.drop(columns="promo"), "no column 'promo'"),
        (lambda rows: rows.drop(columns="item"), "one column called 'item'"),
        (lambda rows: rows.assign(ds=rows.ds + pd.Timedelta("11h")), "not on the panel's grid"),
        (lambda rows: rows.assign(ds=pd.Timestamp("2042-04-10")), "2042-04-10, far from"),
        (lambda rows: rows.assign(item=None), "no 'item' in row"),
    ],
)
def test_a_failed_update_leaves_the_panel_as_it_was(change, words):
    panel = fitted(until(SALES, 100))
    before = panel.predict(2, SALES)
    with pytest.raises(InputError, match=words):
        panel.update(change(between(SALES, 100, 101)))
    assert_frame_equal(panel.predict(2, SALES), before)


def test_bad_questions_name_what_is_wrong():
    panel = fitted(until(SALES, 100))
    for call, words in [
        (lambda: panel.predict(2), r"future is not given, but the models use \['promo'\]"),
        (lambda: panel.predict(2, SALES.drop(columns="promo")), "no column 'promo'"),
        (lambda: panel.predict(5, until(SALES, 103)), "no row at 2024-04-13"),
        (lambda: panel.predict(2, SALES, by=["town"]), "by has 'town'"),
        (lambda: panel.predict(2, SALES, by=["promo"]), "changes within a series"),
        (lambda: panel.predict_total(pd.Series({("north", "jam"): 2}), SALES), "'north', 'tea'"),
        (lambda: panel.update(SALES, refit="yes"), "refit is 'yes'"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
    with pytest.raises(KeyError, match="no series east, tea"):
        panel["east", "tea"]
    with pytest.raises(NotFittedError):
        PanelForecaster(RegARIMA()).predict(1)


def test_every_number_can_be_explained():
    panel = fitted(until(SALES, 100), RegARIMAEnsemble()).update(between(SALES, 100, 103))
    found, parts = panel.predict(4, SALES), panel.predict_components(4, SALES)
    assert_allclose(parts.drop(columns=[*IDS, "ds"]).sum(axis=1), found.forecast)
    assert_allclose(parts.promo, 30 * between(SALES, 103, 107).promo, atol=6)
    past, own = panel.fitted_values(), panel["north", "tea"]
    past = past[of(past, "north", "tea")]
    assert_allclose(past.y - past.fitted, own.predict_residuals())
    assert_allclose(past.y, until(SALES[of(SALES, "north", "tea")], 103).y)


class Doubling(RegARIMA):
    def predict(self, fh=None, X=None):
        return 2 * super().predict(fh, X)


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
@pytest.mark.parametrize(
    ("model", "level", "intervals"),
    [
        (NaiveForecaster("mean"), 106, True),
        (PolynomialTrendForecaster(degree=0), 106, False),
        (APESelector({"mean": RegARIMA(), "naive": NaiveForecaster()}, start=90), 106, True),
        (Doubling(), 212, True),
    ],
)
def test_other_forecasters_go_as_far_as_they_can(model, level, intervals, tmp_path):
    sales = SALES[[*IDS, "ds", "y"]]
    fitted(until(sales, 100), model).update(between(sales, 100, 103)).save(tmp_path / "panel")
    panel = PanelForecaster.load(tmp_path / "panel")
    found, total = panel.predict(2), panel.predict(2, coverage=0.8, by=[])
    assert (found.ds.min(), type(panel["north", "jam"])) == (DAYS[103], type(model))
    assert_allclose(found.forecast, level, rtol=0.06)
    assert_allclose(total["mean"], found.groupby("ds")["mean"].sum())
    assert (total.lower_80 < total.upper_80).all() == intervals


def test_polars_in_gives_polars_out():
    polars = pytest.importorskip("polars")
    table = polars.from_pandas(SALES).with_columns(polars.col("ds").cast(polars.Date))
    panel = fitted(table.filter(polars.col("ds") < DAYS[100].date()))
    panel.update(table.filter(polars.col("ds") == DAYS[100].date()))
    expected = fitted(until(SALES, 100)).update(between(SALES, 100, 101))
    assert panel.predict(2, table).schema["ds"] == polars.Date
    assert_allclose(panel.predict(2, table)["forecast"], expected.predict(2, SALES).forecast)
    stock = panel.predict_total(2, table, alpha=0.9, by="kind")
    assert_allclose(stock["0.9"], expected.predict_total(2, SALES, alpha=0.9, by="kind")[0.9])
    assert panel.models_["refitted"].to_list() == [False] * 4


@pytest.mark.parametrize(
    "spelling", [lambda ds: ds.dt.strftime("%d/%m/%Y"), lambda ds: ds.dt.to_period("D")]
)
def test_an_update_reads_times_as_the_fit_did(spelling):
    def spelt(table):
        return table.assign(ds=spelling(table.ds))

    panel = fitted(spelt(until(SALES, 93))).update(spelt(between(SALES, 93, 94)))
    expected = fitted(until(SALES, 93)).update(between(SALES, 93, 94)).predict(2, SALES)
    assert_allclose(panel.predict(2, spelt(between(SALES, 94, 96))).forecast, expected.forecast)


@pytest.mark.parametrize("model", [RegARIMA(), RegARIMAEnsemble()])
@pytest.mark.parametrize("factors", [[1] * 50 + [200] + [1] * 49, [1] * 70 + [0.7] * 30])
def test_a_large_correction_brings_a_refit_of_that_series_alone(model, factors):
    right = until(SALES, 100)
    own = of(right, "north", "jam")
    panel = fitted(right.assign(y=right.y * [*factors, *[1] * 300]), model).update(right[own])
    assert panel.models_.reason[panel.models_.refitted].tolist() == [
        "earlier values were corrected"
    ]
    assert_frame_equal(panel.predict(7, SALES), fitted(right, model).predict(7, SALES))
    assert not panel.update(right[:1].assign(y=right.y[0] + 1)).models_.refitted.any()


@pytest.mark.parametrize("absent", ["zero", "missing"])
def test_one_mistyped_date_does_not_move_the_origin(absent):
    panel = fitted(until(SALES, 100), absent=absent)
    with pytest.raises(InputError, match="2024-05-10, and no series has a row between 2024-04-10"):
        panel.update(between(SALES, 100, 101).assign(ds=DAYS[[100, 100, 100, 130]]))


@pytest.mark.parametrize(("old", "new"), [(["001", "002"], [1, 2]), ([1, 2], ["1", "7"])])
def test_ids_of_another_type_are_refused(old, new):
    table = SALES[SALES.store == "north"].drop(columns="store")
    named = [table.assign(item=np.repeat(names, len(DAYS))) for names in (old, new)]
    with pytest.raises(InputError, match="but the panel's have type"):
        fitted(until(named[0], 100), id_col="item").update(between(named[1], 100, 101))


def test_an_item_can_move_to_another_category():
    panel = fitted(until(SALES, 100), NaiveForecaster())
    panel.update(between(SALES, 100, 101).assign(kind=["drink", "drink", "food", "drink"]))
    panel.update(between(SALES, 101, 102).drop(columns="kind"))
    each, total = panel.predict(1)["mean"], panel.predict(1, by="kind").set_index("kind")["mean"]
    assert total["food"] == each[2]
