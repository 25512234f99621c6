import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMAEnsemble, forecast_many, plot_members
from tests.series import dated


def packs(n, chance=0.3, seed=0):
    rng = np.random.default_rng(seed)
    return 6.0 * rng.integers(1, 4, n) * (rng.random(n) < chance)


def test_quantiles_and_paths_are_whole_packs():
    model = RegARIMAEnsemble().fit(dated(packs(60), "MS"))
    quantiles = model.predict_quantiles(3, alpha=list(np.linspace(0.05, 0.99, 20)))
    paths = model.simulate(3, n_paths=20_000, random_state=0)
    assert {0, 6, 12, 18} | set(np.ravel(quantiles)) <= set(np.ravel(paths))
    assert not (paths % 6).any(axis=None)
    assert (paths > 18).mean(axis=None) < 0.03  # a rate's members can pass the highest value
    assert_allclose(
        paths.mean(axis=1),
        model.set_params(bias_adjust=True).fit(dated(packs(60), "MS")).predict(3),
        rtol=0.05,
    )
    assert_allclose(paths.var(axis=1), model.predict_var(3).iloc[:, 0], rtol=0.05)
    assert "mostly zeros" in model.summary()
    assert_allclose(model.predict_components(3).sum(axis=1), model.predict(3))
    assert plot_members(model, 3).lines


def test_a_table_of_products_goes_through_whole():
    days = pd.date_range("2020-01", periods=48, freq="MS")
    table = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": days, "y": packs(48, 0.3 * (i > 0), i)})
        for i in range(60)
    )
    many = forecast_many(RegARIMAEnsemble(bias_adjust=True), table, 2, coverage=0.9, n_jobs=1)
    assert (many.models.status == "ok").all()
    assert many.forecasts.forecast[:2].tolist() == [0, 0]
    assert many.forecasts.forecast[2:].mean() == pytest.approx(0.3 * 12, rel=0.12)


def test_the_season_and_a_promotion_are_used():
    n, rng = 428, np.random.default_rng(0)
    X = pd.DataFrame(
        {"promo": rng.random(n) < 0.2, "noise": rng.random(n)}, dated(np.zeros(n), "D").index
    )
    for busy, given in (X.promo, X), (X.index.day_of_week == 5, None):
        y = dated(rng.poisson(np.where(busy, 4, 0.1)), "D")
        model = RegARIMAEnsemble(bias_adjust=True).fit(y[:400], given)
        assert_allclose(model.predict(28, given), np.where(busy, 4, 0.1)[400:], atol=0.9)


def test_updates_histories_and_saving():
    y = dated(np.r_[packs(40, 0.45), np.zeros(20)], "MS")
    model = RegARIMAEnsemble(bias_adjust=True).fit(y[:40])
    before = model.predict(1).item()
    for refit in False, True:
        later = pickle.loads(pickle.dumps(model)).update(y[40:], update_params=refit)
        assert later.predict(1).item() < before / 3
    history = later.forecast_history(1, 40, "none")
    assert history.forecasts[1].is_monotonic_decreasing
    assert np.isnan(later.predict_residuals().iloc[0])


def test_zeros_before_a_launch_are_not_sparse_demand():
    y = np.r_[np.zeros(40), 100 + 5 * np.arange(20.0)]
    assert RegARIMAEnsemble().fit(y).predict(3).min() > 190
