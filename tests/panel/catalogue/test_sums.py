"""Totals over series and over lead times, against the normal distributions that they should be."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from skarima_select import RegARIMA, RegARIMAEnsemble
from skarima_select.panel.catalogue.copula import coupled
from tests.catalogues import IDS, fitted, shop, until

ITEMS = tuple("abcde")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("common", [0.0, 0.5, 0.9])
def test_a_total_is_as_uncertain_as_its_series_move_together(common, seed):
    sales = shop(seed, ITEMS, common=common)
    past = until(sales, 100)
    noise = (past.y - 30 * past.promo).groupby(past.ds).sum().std()
    panel = fitted(past)
    total = panel.predict(4, sales, coverage=0.8, by=[])
    assert (total.upper_80 - total.lower_80).mean() == pytest.approx(
        2 * norm.ppf(0.9) * noise, rel=0.12
    )
    stock = panel.predict_total(4, sales, alpha=0.9, by=[])
    assert (stock[0.9] - stock["mean"]).item() == pytest.approx(2 * norm.ppf(0.9) * noise, rel=0.2)
    paths = panel.simulate(1, sales, n_paths=1000, random_state=seed)[range(1000)]
    assert paths.sum().std() == pytest.approx(noise, rel=0.12)


def test_each_item_has_its_own_lead_time_and_its_errors_add_up_in_time():
    sales = shop()[[*IDS, "ds", "y"]]
    panel = fitted(until(sales, 100), RegARIMA(order=(0, 1, 0), constant=False))
    leads = pd.Series([1, 3, 6, 10], pd.MultiIndex.from_frame(panel.models_[IDS]))
    stock = panel.predict_total(leads[::-1].swaplevel(), alpha=[0.95], n_paths=4000).set_index(IDS)
    for name, h in leads.items():
        own = panel[name]
        spread = np.sqrt(own.sigma2_ * (np.arange(1, h + 1) ** 2).sum())
        assert stock["mean"][name] == pytest.approx(own.predict(h).sum())
        assert stock[0.95][name] - stock["mean"][name] == pytest.approx(
            norm.ppf(0.95) * spread, rel=0.1
        )
    by_store = panel.predict_total(leads, by=["store"])
    assert_allclose(by_store["mean"], stock["mean"].groupby("store").sum())


@pytest.mark.parametrize("model", [RegARIMAEnsemble(), RegARIMA()])
def test_means_add_up_and_sales_are_never_negative(model):
    sales = shop().assign(y=np.random.default_rng(0).poisson(0.3, 560)).drop(columns="promo")
    panel = fitted(until(sales, 100), model)
    each = panel.predict(3).merge(sales[[*IDS, "kind"]].drop_duplicates())
    for by in ["store"], ["kind", "store"], []:
        total = panel.predict(3, coverage=0.95, by=by)
        assert_allclose(total["mean"], each.groupby([*by, "ds"])["mean"].sum())
        assert total.lower_95.min() >= 0


@settings(max_examples=25)
@given(st.integers(0, 9999), st.floats(0, 0.95))
def test_the_copula_keeps_each_steps_values_and_the_course_in_time(seed, memory):
    rng = np.random.default_rng(seed)
    paths = np.sqrt(memory) * rng.normal(size=(2000, 1)) + np.sqrt(1 - memory) * rng.normal(
        size=(2000, 5)
    )
    dealt = coupled(np.exp(paths), rng.normal(size=100), seed)
    assert_allclose(np.sort(dealt, axis=0), np.sort(np.exp(paths), axis=0))
    assert_allclose(np.corrcoef(np.log(dealt).T), np.corrcoef(paths.T), atol=0.1)
