"""Which series of a large panel its model is fitted to, and at which cutoffs."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from skarima_select import RegARIMAEnsemble, SkarimaWarning, cross_validate_many, forecast_many
from skarima_select.inputs.pooling import sktime_panels
from skarima_select.inputs.pooling.panel_model import PanelFitter
from skarima_select.inputs.pooling.sampling import sampled, series_hashes
from skarima_select.panel import running


class SampledError(Exception):
    """Carries the sampled rows out of a run."""


def table(names):
    rng, months = np.random.default_rng(0), pd.date_range("2020", periods=12, freq="MS")
    rows = pd.MultiIndex.from_product([names, months], names=["unique_id", "ds"])
    rows = rows.to_frame(index=False).assign(y=rng.poisson(5, len(rows)))
    rows.loc[: len(rows) // 2 - 1, "y"] = 0  # These series differ only in their prices.
    return rows.assign(price=rng.random(len(rows)))


def test_the_sample_depends_on_no_name_order_or_back_end(monkeypatch):
    def stop(self, rows, stops):
        raise SampledError(rows)

    def sample(call, *args):
        with pytest.raises(SampledError) as caught, dask.config.set(scheduler="synchronous"):
            call(*args)
        return sorted(caught.value.args[0].X.price.astype(float))

    monkeypatch.setattr(PanelFitter, "panel_models", stop)
    for module in running, sktime_panels:
        monkeypatch.setattr(module, "sampled_share", lambda *sizes: 0.25)
    model = RegARIMAEnsemble(pool=True)
    expected = sample(forecast_many, model, table(range(40)), 1)
    assert len(expected) == 10 * 12
    renamed = table([f"item {-i}" for i in range(40)]).sample(frac=1, random_state=0)
    assert sample(forecast_many, model, renamed, 1) == expected
    on_dask = dd.from_pandas(renamed.astype({"price": object}), 3, sort=False)
    assert sample(forecast_many, model, on_dask, 1) == expected
    panel = renamed.set_index(["unique_id", "ds"])
    assert sample(model.fit, panel[["y"]], panel[["price"]]) == expected


def test_later_values_do_not_redraw_the_sample_and_a_crowd_gets_its_share():
    y = np.random.default_rng(0).normal(size=(400, 20))
    y[:200] = 0

    def chosen(n):
        series, positions = np.indices((400, n)).reshape(2, -1)
        return sampled(series_hashes(y[:, :n].ravel(), pd.DataFrame(), series, positions), 0.3)

    assert np.array_equal(chosen(10), chosen(20))
    assert 45 < chosen(20)[:200].sum() < 75


def test_no_panel_model_is_fitted_for_more_windows_than_rows(monkeypatch):
    monkeypatch.setattr(PanelFitter, "panel_model", None)
    with pytest.warns(SkarimaWarning, match="4 of 4 series failed.*Lower n_windows"):
        cross_validate_many(
            RegARIMAEnsemble(pool=True), table(range(4)), 3, n_windows=10**18, n_jobs=1
        )
