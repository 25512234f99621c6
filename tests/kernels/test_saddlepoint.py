import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select.stats import AutocorrelationDistribution, cacf_test
from tests import dense, dense_saddlepoint


@settings(max_examples=150)
@example(seed=3000, n=54, width=0, lags=3, truth=[], ar=[], ma=[])  # r is nearly its mean
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(14, 70),
    width=st.integers(0, 4),
    lags=st.integers(1, 5),
    truth=st.sampled_from([[], [0.95], [1.4, -0.45], [-0.9], [1.2, -0.8]]),
    ar=st.sampled_from([[], [], [0.6], [0.3, -0.5]]),
    ma=st.sampled_from([[], [], [0.9], [-0.5, 0.3]]),
)
def test_bands_match_the_dense_formulas(seed, n, width, lags, truth, ar, ma):
    y = dense.arma(seed, n, truth)
    X = np.c_[np.ones(n), np.arange(n), dense.arma(seed + 1, n), np.arange(n) > 8][:, :width]
    covariance = dense.covariance(np.r_[1, np.negative(ar)], np.r_[1, ma], n)
    r, tau, density = dense_saddlepoint.cacf(y, X if width else None, lags, covariance)
    ours = cacf_test(y, X, max_lag=lags, ar=ar, ma=ma)
    assert_allclose(ours.r, r, atol=1e-10)
    assert_allclose(ours.tau, tau, atol=1e-5)
    distribution = AutocorrelationDistribution(n, X, max_lag=lags, ar=ar, ma=ma)
    assert distribution.density(r) == pytest.approx(density[-1], rel=1e-4)
    assert distribution.conditional_density(r) == pytest.approx(
        density[-1] / np.r_[1, density][-2], rel=1e-4
    )
