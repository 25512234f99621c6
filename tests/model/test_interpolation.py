import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from skarima_select import ARMAX, RegARIMA, RegARIMASelector
from skarima_select.model.interpolation import deletion_scores
from skarima_select.model.spec import differencing, polynomials
from tests.dense import arma, covariance


def precision(model, n):
    """The inverse covariance of the errors, with a flat prior on their starting values."""
    fit = model.fitted_model().heaviest()[0]
    delta = differencing(fit.spec.factors)
    D = np.array([np.convolve(row, delta, "valid") for row in np.eye(n)]).T
    omega = covariance(*polynomials(fit.spec.factors, fit.arma), len(D))
    return D.T @ np.linalg.solve(omega, D) / model.sigma2_


@settings(max_examples=25)
@given(st.integers(0, 999), *[st.integers(0, 1)] * 4, st.booleans())
def test_gaps_match_the_dense_formula(seed, p, d, q, D, uncertain):
    rng, x = np.random.default_rng(seed), arma(seed + 1, 60)
    y = arma(seed, 60, [0.5], [0.3]) + 2 * x
    y = y + (rng.normal(size=60).cumsum() if d else 0) + D * np.resize([3, -1, 0, 2], 60)
    gaps = rng.random(60) < 0.15
    gaps[[0, 30, 31, 59]] = True
    orders = {"order": (p, d, q), "seasonal_order": (0, D, 0, 4), "constant": False}
    model = RegARIMA(**orders, regression_uncertainty=uncertain, outliers=9.0)
    table = model.fit(np.where(gaps, np.nan, y), x[:, None]).smooth()
    Q, beta = precision(model, 60), model.params_[0]
    inverse = np.linalg.inv(Q[gaps][:, gaps])
    weights = -inverse @ Q[gaps][:, ~gaps]
    expected = beta * x[gaps] + weights @ (y - beta * x)[~gaps]
    added = uncertain * (model.stderr_[0] * (x[gaps] - weights @ x[~gaps])) ** 2
    np.testing.assert_allclose(table.y[gaps], expected, atol=1e-6)
    np.testing.assert_allclose(table.stderr[gaps], np.sqrt(np.diag(inverse) + added), rtol=1e-5)
    assert (table.y[~gaps] == y[~gaps]).all()
    assert not table.stderr[~gaps].any()


def test_deletion_scores_match_the_dense_formula():
    y = arma(0, 50, [0.4]).cumsum()
    model = RegARIMA(order=(1, 1, 1), outliers=9.0).fit(y)
    Q, found = precision(model, 50), deletion_scores(*model.fitted_model().heaviest(), y)
    np.testing.assert_allclose(found, Q @ y / np.sqrt(np.diag(Q)), atol=1e-7)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("structure", "level", "seasonal"),
    [
        ("local_level", "llevel", None),
        ("local_linear_trend", "lltrend", None),
        ("basic", "lltrend", 12),
    ],
)
def test_components_match_statsmodels(airline, structure, level, seasonal):
    airline.iloc[[3, 70, 71]] = np.nan
    model = RegARIMA(structure=structure, box_cox=0).fit(airline)
    peer = sm.tsa.UnobservedComponents(
        np.log(airline.to_numpy()), level, seasonal=seasonal, use_exact_diffuse=True
    ).smooth(model.variances_.to_numpy())
    table, signal = model.smooth(), peer.smoother_results.smoothed_forecasts[0]
    for name, state in {"level": peer.level, "slope": peer.trend, "season": peer.seasonal}.items():
        assert (name in table) == (state is not None)
        if state is not None:
            np.testing.assert_allclose(table[name], state.smoothed, atol=1e-6)
            np.testing.assert_allclose(table[f"{name}_stderr"] ** 2, state.smoothed_cov, atol=1e-8)
    np.testing.assert_allclose(np.log(table.y[airline.isna()]), signal[airline.isna()], atol=1e-6)
    if seasonal:
        np.testing.assert_allclose(table.adjusted, table.y / np.exp(table.season))


def test_a_drift_belongs_to_the_level():
    y = np.arange(80) + arma(0, 80)
    level = RegARIMA(structure="local_level", constant=True).fit(y).smooth().level
    np.testing.assert_allclose(level, np.arange(80), atol=1)


@pytest.mark.parametrize("model", [RegARIMASelector(box_cox=0), ARMAX(box_cox=0, denominator=1)])
def test_intervals_about_filled_values_cover(model):
    x = arma(1, 1500)
    y = np.exp(3 + 0.1 * x + 0.1 * arma(0, 1500, [0.8]))
    gaps = np.arange(5, 1495, 7)
    table = model.fit(np.where(np.isin(np.arange(1500), gaps), np.nan, y), x[:, None]).smooth()
    assert ((table.y - y) / table.stderr)[gaps].std() == pytest.approx(1, abs=0.12)


def test_memory_is_linear():
    peaks = []
    for n in 1000, 4000:
        y = np.where(np.arange(n) % 9 == 4, np.nan, arma(0, n).cumsum())
        model = RegARIMA(order=(0, 1, 1), seasonal_order=(1, 0, 0, 60)).fit(y)
        tracemalloc.start()
        model.smooth()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4.5 * peaks[0]
