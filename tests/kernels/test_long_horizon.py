import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skarima_select import RegARIMAEnsemble
from skarima_select.model import forecast
from skarima_select.model.forecasting import distributions, regarima_member
from skarima_select.model.spec import Data, Factor, Fit, Spec
from tests.series import dated, noise


@pytest.mark.parametrize("gaps", [[], [7, 27, 28]])
@pytest.mark.parametrize("ma", [-0.4, -0.999999])
@pytest.mark.parametrize(("d", "D"), [(0, 0), (1, 0), (1, 1)])
def test_far_forecasts_match_statsmodels(gaps, ma, d, D):
    """Near an MA unit root the filter never settles."""
    y, arma = noise(30), np.array([0.5, ma, 0.3, ma])
    y[gaps] = np.nan
    fit = Fit(Spec((Factor(1, d, 1), Factor(1, D, 1, 4))), arma, np.zeros(0), 1.0, 1.0, 0.0, 0, 0)
    peer = SARIMAX(y, order=(1, d, 1), seasonal_order=(1, D, 1, 4), use_exact_diffuse=True)
    peer.ssm.tolerance = 0
    expected = peer.filter([*arma, 1.0]).get_forecast(1500)
    means, deviations = forecast.moments(fit, Data.of(y), 30 + np.arange(1500), spread=True)
    assert_allclose(means, expected.predicted_mean, atol=1e-6)
    assert_allclose(deviations, expected.se_mean, rtol=1e-6)


def test_a_long_forecast_is_made_of_short_compiled_calls(monkeypatch):
    """Python handles Ctrl-C only between them."""
    model, sizes = RegARIMAEnsemble().fit(dated(noise(60), "h")), []
    near, solve = model.predict(24), distributions.mixture_quantile
    monkeypatch.setattr(regarima_member, "forecast_models", None)
    monkeypatch.setattr(
        distributions,
        "mixture_quantile",
        lambda *given: sizes.append(len(given[2])) or solve(*given),
    )
    assert_allclose(model.predict(5000)[:24], near, atol=1e-8)
    assert sizes == [2000, 2000, 1000]
