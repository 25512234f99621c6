"""Findley's limits, by formula and on long simulated series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf

from skarima_select import RegARIMA
from skarima_select.stats import diebold_mariano, kullback_leibler, limiting_mse, simulate_arma
from tests.dense import arma


def test_known_limits():
    assert limiting_mse(3, ar=[0.5], true_ar=[0.5], sigma2=2) == pytest.approx(
        2 * (1 + 0.25 + 0.0625)
    )
    assert limiting_mse(4, d=1) == pytest.approx(4)
    assert limiting_mse(13, D=1, sp=12) == pytest.approx(2)
    # An AR(1) fitted to an MA(1) leaves gamma_0 (1 - rho_1^2).
    assert limiting_mse(1, ar=[0.4], true_ma=[0.5]) == pytest.approx(1.25 * (1 - 0.16))


def test_formula_equals_the_spectral_integral():
    z = np.exp(2j * np.pi * np.arange(4096) / 4096)
    weights = 1 + (0.3 + 0.5) * z
    spectrum = np.abs((1 - 0.4 * z) / (1 - 0.7 * z)) ** 2
    integral = np.mean(np.abs(weights * (1 - 0.3 * z) / (1 + 0.5 * z)) ** 2 * spectrum)
    assert limiting_mse(2, ar=[0.3], ma=[0.5], true_ar=[0.7], true_ma=[-0.4]) == pytest.approx(
        integral
    )


@pytest.mark.parametrize("d", [0, 1])
def test_averages_converge_and_gls_beats_ols(d):
    n = 5000
    # The regressors move together slowly, which is the part that OLS attends to.
    shared = arma(0, n, [0.9])
    x, omitted, noise = shared + arma(1, n), 1.5 * shared, arma(2, n, [0.6])
    if d:
        x, omitted, noise = x.cumsum(), omitted.cumsum(), noise.cumsum()
    y, found = x + omitted + noise, {}
    model = RegARIMA(order=(1, d, 0), constant=False).fit(y, x[:, None])
    level, change = np.diff(y, d), np.diff(x, d)
    left = level - change * (change @ level) / (change @ change)
    for how, phi in {
        "gls": model.params_["ar.L1"],
        "ols": left[1:] @ left[:-1] / (left @ left),
    }.items():
        found[how] = model.forecast_history([1, 3], 200, regression=how, step=2, coverage=None).mse
        truth = {"true_ar": [0.6], "X": x, "omitted": omitted, "regression": how}
        assert_allclose(
            found[how], [limiting_mse(h, ar=[phi], d=d, **truth) for h in (1, 3)], rtol=0.06
        )
    assert found["gls"][1] < 0.9 * found["ols"][1]


def test_diebold_mariano_at_one_step_is_a_t_test():
    from scipy.stats import ttest_rel

    a, b = arma(0, 40) ** 2, arma(1, 40) ** 2
    result, expected = diebold_mariano(a, b), ttest_rel(a, b)
    assert_allclose([result.statistic, result.pvalue], [expected.statistic, expected.pvalue])
    assert diebold_mariano(a, a).pvalue == 1


def test_diebold_mariano_holds_its_size_with_overlap():
    def rejections(h):
        pairs = ([arma(2 * s + i, 150, ma=[1, 1, 1]) ** 2 for i in (0, 1)] for s in range(600))
        return np.mean([diebold_mariano(*pair, h).pvalue < 0.05 for pair in pairs])

    assert 0.025 < rejections(4) < 0.08 < 0.15 < rejections(1)


def test_simulated_series_are_stationary_from_the_start():
    rng = np.random.default_rng(0)
    draws = np.array([simulate_arma(3, [0.8], [0.4], 2, rng) for _ in range(20_000)])
    assert_allclose(np.cov(draws.T)[0], arma_acovf([1, -0.8], [1, 0.4], 3, 4), rtol=0.04)


def test_lai_and_lees_divergence_uses_the_true_innovations():
    e = np.random.default_rng(0).standard_normal(400_000)
    y = lfilter([1, 0.5, 0.3], [1, -0.6], e)
    errors = lfilter([1, -0.8], [1], y) - lfilter([0, 0.9], [1], e)
    found = kullback_leibler([0.6], [0.5, 0.3], [0.8], [0.9], innovations="true")
    assert found == pytest.approx((errors**2 - e**2).mean() / 2, rel=0.02)
    assert kullback_leibler([0.6], [0.5, 0.3], [0.8], [0.9]) > 2 * found
