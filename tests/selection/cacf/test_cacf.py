import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest
from sktime.datasets import load_lynx
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.param_est.plugin import PluginParamsForecaster
from sktime.split import ExpandingWindowSplitter
from statsmodels.tsa.arima.model import ARIMA

from skarima_select import CACFOrderSelector, InputError, RegARIMA, SkarimaWarning, plot_cacf
from skarima_select.stats import AutocorrelationDistribution, cacf_test
from tests.dense import arma
from tests.dense_saddlepoint import imhof

LYNX = np.log10(load_lynx())


def trend(n, width):
    return np.c_[np.ones(n), np.arange(n)][:, :width]


def test_values_from_the_dense_formulas(uschange):
    y, X = uschange
    for model, expected in [
        (CACFOrderSelector().fit(y[:60]), [0.995479, 0.941964, 0.855827, 0.413304]),
        (CACFOrderSelector(ma=[0.5]).fit(y[:60]), [0.278070, 0.999312, 0.591790, 0.571318]),
        (CACFOrderSelector().fit(y[:40], X), [0.459848, 0.483428, 0.060177, 0.609663]),
        (CACFOrderSelector(max_p=6).fit(LYNX), [1, 0, 0.070376, 0.018215, 0.912672, 0.871779]),
    ]:
        assert_allclose(model.tau_, expected, atol=1e-5)


@pytest.mark.parametrize("width", [1, 2])
def test_first_lag_matches_imhof(width):
    null = AutocorrelationDistribution(30, trend(30, width))
    for r in np.linspace(-0.7, 0.7, 15):
        assert null.cdf([r]) == pytest.approx(imhof(30, trend(30, width), r), abs=0.005)
    far = null.test([0.8]).pvalues[0]
    assert far == pytest.approx(2 * (1 - imhof(30, trend(30, width), 0.8)), rel=0.1)


@pytest.mark.parametrize(("n", "width"), [(15, 1), (30, 2)])
def test_taus_are_uniform_and_uncorrelated(n, width):
    taus = np.array([cacf_test(arma(seed, n), trend(n, width)).tau for seed in range(1500)])
    assert min(kstest(column, "uniform").pvalue for column in taus.T) > 0.005
    assert np.abs(np.corrcoef(taus.T) - np.eye(4)).max() < 0.08


def test_smooth_through_the_singular_point():
    null = AutocorrelationDistribution(25, trend(25, 2), ma=[0.4])
    grid = null.quantile(0.5, [0.3]) + np.linspace(-0.02, 0.02, 201)
    steps = np.diff([null.cdf([0.3, r]) for r in grid])
    assert steps.min() > 0
    assert np.abs(np.diff(steps)).max() < 5e-6
    assert AutocorrelationDistribution(25).cdf([0.0]) == pytest.approx(0.5, abs=1e-7)


def test_both_far_tails_are_resolved():
    null = AutocorrelationDistribution(200)
    high, low = (null.test([r]).pvalues[0] for r in (0.9, -0.9))
    assert 0 < high < 1e-60
    assert high == pytest.approx(low, rel=1e-5, abs=0)


def test_the_integral_agrees_and_the_support_is_the_papers():
    y = arma(0, 30, [0.5])
    a, b = (cacf_test(y, trend(30, 1), max_lag=3, method=m).tau for m in ("temme", "integral"))
    assert_allclose(a, b, atol=0.003)
    null, (r1, r2) = AutocorrelationDistribution(30), (0.6, 0.2)
    assert_allclose(null.support([r1]), [2 * r1**2 - 1, 1])
    assert_allclose(
        null.support([r1, r2]), [(r1 + r2) ** 2 / (r1 + 1) - 1, (r1 - r2) ** 2 / (r1 - 1) + 1]
    )
    assert (null.cdf([r1, -0.3]), null.cdf([r1, 1.0]), null.density([r1, -0.3])) == (0, 1, 0)


def test_long_and_nearly_deterministic_series():
    assert CACFOrderSelector(level=0.001).fit(arma(0, 20_000, [1.2, -0.5])).order_ == (2, 0, 0)
    for y in np.sin(np.arange(300.0)), (-1.0) ** np.arange(40), arma(0, 2000).cumsum().cumsum():
        model = CACFOrderSelector().fit(y)
        assert model.order_[0] >= 1
        assert model.tau_.dropna().between(0, 1).all()


def test_strategies_and_levels():
    assert CACFOrderSelector().fit(LYNX).order_[0] == 4
    assert CACFOrderSelector(strategy="sequential").fit(LYNX).order_[0] == 2
    model = CACFOrderSelector(level=[0, 0.1, 0.1, 0]).fit(LYNX)
    assert model.order_ == model.candidates_.order[0] == (3, 0, 0)
    assert "0.070376" in model.summary()
    assert_allclose(model.predict(3), RegARIMA(order=(3, 0, 0)).fit(LYNX).predict(3))


def test_trend_and_differencing_enter_the_test(uschange):
    y, X = uschange[0][:50], uschange[1][:50]
    expected = cacf_test(np.diff(y), np.c_[trend(49, 2), np.diff(X, axis=0)])
    assert_allclose(
        CACFOrderSelector(trend="ct", d=1).fit(y, X).pvalues_, expected.pvalues, rtol=1e-4
    )


@pytest.mark.filterwarnings("ignore")
def test_a_known_ma_part_stays_fixed():
    y = arma(0, 200, [0.7], [0.5])
    model = CACFOrderSelector(ma=[0.5], max_p=1).fit(y)
    peer = ARIMA(y, order=(1, 0, 1), enforce_invertibility=False).fit_constrained({"ma.L1": 0.5})
    assert model.params_["ma.L1"] == 0.5
    assert_allclose([model.loglik_, model.aic_], [peer.llf, peer.aic], atol=1e-4)


def test_iteration_reaches_a_fixed_point_or_warns():
    cycles = 0
    for seed in range(60):
        y = arma(seed, 60, [-0.3, 0.55], [0.5])
        try:
            model = CACFOrderSelector(q=1).fit(y)
        except SkarimaWarning as warning:
            cycles += 1
            with pytest.warns(SkarimaWarning):
                assert f"orders [{CACFOrderSelector(q=1).fit(y).order_[0]}," in str(warning)
        else:
            assert CACFOrderSelector(ma=[model.params_["ma.L1"]]).fit(y).order_ == model.order_
    assert 0 < cycles < 25


def test_perfect_fits_and_collinear_columns():
    assert CACFOrderSelector(trend="ct").fit(np.arange(20.0)).order_ == (0, 0, 0)
    y, x = arma(0, 40), arma(1, 40)
    with pytest.warns(SkarimaWarning, match="set aside 'b'"):
        model = CACFOrderSelector().fit(pd.Series(y), pd.DataFrame({"a": x, "b": 2 * x}))
    assert_allclose(model.tau_, CACFOrderSelector().fit(y, x).tau_)


@pytest.mark.parametrize(
    ("arguments", "y", "message"),
    [
        ({"max_p": 8}, arma(0, 10), "Lower max_p to 6"),
        ({"level": [0.1, 0.1]}, LYNX, r"list of max_p \(4\)"),
        ({"level": 0.6}, LYNX, "0 to 0.5"),
        ({}, LYNX.mask(LYNX.index == "1850"), "missing at 1850.*RegARIMASelector"),
    ],
)
def test_errors_name_the_remedy(arguments, y, message):
    with pytest.raises(InputError, match=message):
        CACFOrderSelector(**arguments).fit(y)


def test_bands_agree_with_the_test():
    model = CACFOrderSelector(max_p=6).fit(LYNX)
    bands = model.acceptance_bands()
    assert bands.r.between(bands.lower, bands.upper).tolist() == (model.pvalues_ > 0.05).tolist()
    assert len(plot_cacf(model).patches) == 6


def test_in_sktime_compositions():
    cv = ExpandingWindowSplitter([1], 100, 4)
    search = ForecastingGridSearchCV(CACFOrderSelector(), cv, {"level": [0, 0.025]}).fit(LYNX)
    assert search.best_params_ == {"level": 0.025}
    plugin = PluginParamsForecaster(CACFOrderSelector(), RegARIMA(), params="order").fit(LYNX)
    assert plugin.forecaster_.order == (4, 0, 0)
