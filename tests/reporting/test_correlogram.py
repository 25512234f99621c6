import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA, plot_acf, plot_diagnostics
from skarima_select.stats import acf, pacf
from tests.dense import arma


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_values_and_bands_equal_statsmodels():
    y = arma(0, 200, [0.6], [0.3])
    theirs = sm.tsa.acf(y, nlags=15, alpha=0.1), sm.tsa.pacf(y, 15, "ywm", alpha=0.1)
    for function, (values, limits) in zip((acf, pacf), theirs, strict=True):
        expected = np.column_stack([values, limits - values[:, None]])[1:]
        assert_allclose(function(y, 15, coverage=0.9), expected, atol=1e-12)


def test_gaps_keep_the_lags_apart_and_widen_the_band():
    y = pd.Series(arma(1, 6000, [0.8]), pd.date_range("2000-01-01", periods=6000))
    holed = y.mask(np.random.default_rng(0).random(6000) < 0.3)
    assert_allclose(acf(holed, 3)["acf"], [0.8, 0.64, 0.512], atol=0.04)
    assert_allclose(pacf(holed, 3)["pacf"], [0.8, 0, 0], atol=0.06)
    assert acf(holed, 1).upper.item() == pytest.approx(1.96 / (0.49 * 6000) ** 0.5, rel=0.03)
    with pytest.warns(UserWarning, match="missing|gap|absent|skip"):
        assert_allclose(acf(holed.dropna(), 3), acf(holed, 3))


def test_the_plots_show_the_tables(airline):
    model = RegARIMA(order=(0, 1, 1)).fit(airline.mask(airline.index == "1955-03"))
    panels = {ax.get_title("left"): ax for ax in plot_diagnostics(model, lags=14).axes}
    for ax in plot_acf(model, 14).axes[0], panels["ACF"]:
        spikes = [segment[1, 1] for segment in ax.collections[1].get_segments()]
        assert_allclose(spikes, acf(model, 14)["acf"])
        assert np.argmax(spikes) == 11


def test_bad_input():
    with pytest.raises(InputError, match="does not vary"):
        acf([3.0] * 10)
    with pytest.raises(InputError, match="lags"):
        pacf([1.0, 2, 4], 3)
