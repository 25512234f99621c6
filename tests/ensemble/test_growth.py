import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skarima_select import RegARIMAEnsemble
from tests.dense import arma
from tests.saved import FIXTURES
from tests.series import dated, noise


def test_clear_exponential_growth_continues():
    y = np.exp(0.05 * np.arange(50) + 0.002 * arma(0, 50))
    assert_allclose(np.ravel(RegARIMAEnsemble().fit(y[:40]).predict(10)), y[40:], rtol=0.02)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("freq", "n", "rate"),
    [("MS", 100, 0.014), ("QS", 60, 0.03), ("W", 200, 0.006), ("D", 300, 0.005)],
)
def test_noisy_growth_and_decline_go_on_from_the_last_level(sign, freq, n, rate):
    for seed in range(8):
        trend = 500 * np.exp(sign * rate * np.arange(n + 1))
        model = RegARIMAEnsemble().fit(dated(trend[:n] * (1 + noise(n, 0.04, seed)), freq))
        assert model.predict(1).item() == pytest.approx(trend[n], rel=0.06)


@pytest.mark.parametrize("drift", [0.02, -0.02])
def test_intervals_cover_growth_that_goes_on(drift):
    hits = []
    for seed in range(150):
        y = 100 * np.exp(np.cumsum(drift + noise(118, 0.02, seed)))
        model = RegARIMAEnsemble().fit(dated(y[:100], "MS"))
        low, high = model.predict_interval([18], coverage=0.95).iloc[0]
        hits.append(low <= y[-1] <= high)
    assert np.mean(hits) >= 0.9


def on_scale(fit, y):
    return y if fit.spec.box_cox is None else np.log(y / fit.pivot)


def by_statsmodels(fit, tuning, y, h):
    """A member's means and deviations on its own scale: filtered with all of its drift."""
    first, *seasons = fit.spec.factors
    seasonal = seasons[0] if seasons and any(seasons[0][:3]) else (0, 0, 0, 0)
    t = np.arange(1, len(y) + h + 1)
    rows = [t] * fit.spec.constant + [term.at(t - 1) for term in fit.spec.terms]
    regression = fit.beta @ np.reshape(rows, (-1, len(t)))
    z = on_scale(fit, y) - regression[:-h]
    peer = SARIMAX(z, order=first[:3], seasonal_order=seasonal, use_exact_diffuse=True)
    found = peer.filter([*fit.arma, (tuning.sigma * fit.sigma) ** 2]).get_forecast(h)
    gap = (1 - tuning.drift) * fit.beta[:1].sum() * np.arange(1, h + 1)
    return found.predicted_mean + regression[-h:] - gap, found.se_mean + np.abs(gap) / 1.28


def test_a_saved_ensemble_gets_the_corrected_forecasts():
    """The forecast that was recorded for this model is a quarter below its last value."""
    model = pickle.loads((FIXTURES / "format2" / "ensembles" / "growth.pickle").read_bytes())
    y, mixture = model.observed().to_numpy(), model.fitted_model().mixture
    assert model.predict(1).item() == pytest.approx(500 * np.exp(1.4), rel=0.03)
    quantiles, below = model.predict_quantiles(6, alpha=[0.05, 0.5, 0.95]).to_numpy().T, 0.0
    for weight, member, _ in mixture.entries():
        fit, tuning = member.fit, member.tuning
        below += weight * stats.norm(*by_statsmodels(fit, tuning, y, 6)).cdf(
            on_scale(fit, quantiles)
        )
    assert_allclose(below.T, np.tile([0.05, 0.5, 0.95], (6, 1)), atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_second_difference_is_tried_only_where_the_slope_wanders(seed):
    steps = np.random.default_rng(seed).normal(size=(2, 60))
    wandering, steady = steps[0].cumsum().cumsum(), np.arange(60) + 3 * steps[1]
    tried = (RegARIMAEnsemble().fit(y).candidates_ for y in (wandering, steady))
    assert [max(d for _, d, _ in table["order"]) for table in tried] == [2, 1]
