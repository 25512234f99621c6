import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from skarima_select import InputError, RegARIMA
from skarima_select.stats import limiting_mse
from tests.dense import arma

TRUTH = {"true_ar": [0.95], "true_ma": [-0.6]}
WRONG = {"order": (1, 0, 0), "constant": False}


def series(seed, n):
    return arma(seed, n, [0.95], [-0.6])


def test_it_approaches_the_minimum_of_the_limiting_mse_and_beats_likelihood():
    best = minimize_scalar(lambda a: limiting_mse(6, ar=[a], **TRUTH), bounds=(0, 0.999))
    y = series(0, 200_000)
    model = RegARIMA(**WRONG, method="multistep", horizon=6).fit(y)
    ours, likeliest = (
        limiting_mse(6, ar=m.params_.to_numpy(), **TRUTH) for m in (model, RegARIMA(**WRONG).fit(y))
    )
    assert ours == pytest.approx(best.fun, rel=1e-3)
    assert ours < 0.85 * likeliest
    assert model.predict_var([6]).iloc[0, 0] == pytest.approx(best.fun, rel=0.05)


def test_its_history_is_better_at_that_lead():
    y = series(1, 1500)
    ours, likeliest = (
        RegARIMA(**WRONG, **more).fit(y).ape_score(6, 500, "none")
        for more in ({"method": "multistep", "horizon": 6}, {})
    )
    assert ours < 0.92 * likeliest


def test_an_ar1_is_the_root_of_a_regression_and_beta_stays_the_likeliest():
    x = np.random.default_rng(3).normal(size=(300, 1))
    y = 4 + 2 * x[:, 0] + series(2, 300)
    model = RegARIMA(order=(1, 0, 0), method="multistep", horizon=3).fit(y, x)
    _, mean, slope = RegARIMA(order=(1, 0, 0)).fit(y, x).params_
    u = y - mean - slope * x[:, 0]
    phi = (u[3:] @ u[:-3] / (u[:-3] @ u[:-3])) ** (1 / 3)
    assert model.params_.tolist() == pytest.approx([phi, mean, slope], rel=1e-5)
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()


def test_standard_errors_match_the_spread_of_the_estimates():
    model = RegARIMA(**WRONG, method="multistep", horizon=4)
    found = [(model.fit(series(s, 1000)).params_.item(), model.stderr_.item()) for s in range(80)]
    estimates, errors = np.transpose(found)
    assert 0.7 < errors.mean() / estimates.std() < 1.3


def test_gaps_seasons_and_histories(airline):
    y = airline.mask(np.arange(144) % 37 == 20)
    orders = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "box_cox": 0}
    model = RegARIMA(**orders, method="multistep", horizon=12).fit(y[:-12])
    assert np.abs(model.predict(12) / y[-12:] - 1).mean() < 0.05
    assert model.forecast_history(12, 118).errors.count().item() == 2


def test_bad_horizons():
    with pytest.raises(InputError, match="only method='multistep'"):
        RegARIMA(horizon=3).fit(series(0, 50))
    with pytest.raises(InputError, match="horizon is 60"):
        RegARIMA(**WRONG, method="multistep", horizon=60).fit(series(0, 50))
