"""The filters against dense matrices. `test_bounds.py` reruns this file with bounds checks."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select import InputError
from skarima_select.model.estimate import costs, estimate, fit_at
from skarima_select.model.forecast import extend, moments, sample_paths
from skarima_select.model.inference import regression_root
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Spec
from tests import dense

HORIZON = 9


def stable(rng, order):
    phi = np.zeros(0)
    for partial in rng.uniform(-0.85, 0.85, order):
        phi = np.r_[phi - partial * phi[::-1], partial]
    return phi


def random_case(seed, factors, n, width, gaps):
    rng = np.random.default_rng(seed)
    parts = [(stable(rng, f.p), -stable(rng, f.q)) for f in factors]
    ar = dense.polynomial((-phi, f.period) for f, (phi, _) in zip(factors, parts, strict=True))
    ma = dense.polynomial((theta, f.period) for f, (_, theta) in zip(factors, parts, strict=True))
    delta = dense.polynomial(([-1], f.period) for f in factors for _ in range(f.d))
    X = rng.standard_normal((n + HORIZON, width))
    y = rng.standard_normal(n).cumsum() + X[:n].sum(axis=1)
    y[rng.choice(n, gaps, replace=False)] = np.nan
    return Data(y, X), np.concatenate([np.r_[pair] for pair in parts]), (ar, ma, delta)


def compare(seed, factors, n, width, gaps):
    data, coefficients, polynomials = random_case(seed, factors, n, width, gaps)
    problem = prepare(Spec(factors, columns=tuple(range(width))), data)
    fit, truth = fit_at(problem, factors, coefficients), dense.solve(data.y, data.X, *polynomials)
    means, deviations = moments(fit, data, np.arange(n, n + HORIZON), spread=True)
    root = regression_root(fit, data)
    close = {"rtol": 1e-8, "atol": 1e-8}
    assert_allclose([fit.loglik, extend(fit, data).loglik], truth.loglik, **close)
    assert_allclose(fit.beta, truth.beta, **close)
    assert_allclose(fit.sigma**2, truth.sigma2, **close)
    assert_allclose(root @ root.T, truth.beta_covariance, **close)
    assert_allclose(means, truth.means, **close)
    assert_allclose(deviations**2, truth.covariance.diagonal(), **close)
    return problem


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    regular=st.tuples(st.integers(0, 3), st.integers(0, 1), st.integers(0, 3)),
    seasonal=st.tuples(st.integers(0, 2), st.integers(0, 1), st.integers(0, 2)),
    period=st.sampled_from([2, 4, 12]),
    n=st.integers(35, 70),
    width=st.integers(0, 9),
    gaps=st.sampled_from([0, 0, 1, 3, 12]),
)
def test_random_models_match_dense_formulas(seed, regular, seasonal, period, n, width, gaps):
    try:
        compare(seed, (Factor(*regular), Factor(*seasonal, period)), n, width, gaps)
    except InputError:  # the gaps fell on every observation of one season
        assume(False)


@pytest.mark.parametrize(
    ("factors", "n"),
    [
        ((Factor(1, 2, 2),), 30),
        ((Factor(2, 0, 1),), 400),  # long enough to reach the steady state
        ((Factor(1, 0, 1), Factor(1, 0, 1, 3), Factor(0, 1, 1, 7)), 300),
        ((Factor(1, 0, 0), Factor(2, 0, 2, 12)), 10),  # shorter than its polynomials
    ],
)
@pytest.mark.parametrize("gaps", [0, 2])
def test_edge_shapes_match_dense_formulas(factors, n, gaps):
    assert compare(1, factors, n, 1, gaps).n == n - gaps - Spec(factors).lost


def test_both_routes_over_gaps_are_exact():
    factors = (Factor(1, 1, 1), Factor(0, 1, 1, 12))
    assert compare(0, factors, 90, 2, 3).rows.fillers == 3
    assert compare(0, factors, 90, 2, 25).rows.route is not None


@pytest.mark.parametrize("gaps", [0, 2, 20])
def test_the_optimiser_stops_at_a_peak(gaps):
    factors = (Factor(2, 0, 1), Factor(1, 0, 0, 4))
    y = dense.arma(3, 200, [0.5, -0.3], [0.4])
    y[np.random.default_rng(0).choice(200, gaps, replace=False)] = np.nan
    spec, data = Spec(factors, constant=True), Data.of(y)
    best = estimate(spec, data).arma
    around = best + 1e-4 * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
    assert np.argmin(costs(prepare(spec, data), factors, around)) == 0


def test_a_non_stationary_point_has_no_likelihood():
    problem = prepare(Spec(), Data.of(dense.arma(0, 50)))
    values = costs(problem, (Factor(2, 0, 0),), np.array([[0.5, 0.3], [0.5, 0.6], [0.0, 1.1]]))
    assert np.isfinite(values).tolist() == [True, False, False]


@pytest.mark.parametrize("gaps", [0, 4])
def test_paths_have_the_exact_joint_distribution(gaps):
    factors = (Factor(1, 1, 1), Factor(0, 0, 1, 4))
    data, coefficients, polynomials = random_case(5, factors, 20, 1, gaps)
    fit = fit_at(prepare(Spec(factors, columns=(0,)), data), factors, coefficients)
    paths = sample_paths(fit, data, np.arange(20, 29), 100_000, np.random.default_rng(0))
    truth = dense.solve(data.y, data.X, *polynomials)
    scale = truth.covariance.max()
    assert_allclose(paths.mean(axis=0), truth.means, atol=0.02 * scale**0.5)
    assert_allclose(np.cov(paths.T), truth.covariance, atol=0.02 * scale)


def test_a_long_horizon_has_exact_variances():
    factors = (Factor(1, 1, 1),)
    data = Data.of(dense.arma(0, 15).cumsum())
    fit = fit_at(prepare(Spec(factors), data), factors, np.array([0.5, -0.8]))
    truth = dense.solve(data.y, np.zeros((215, 0)), [1, -0.5], [1, -0.8], np.array([1, -1.0]))
    deviations = moments(fit, data, np.arange(15, 215), spread=True)[1]
    assert_allclose(deviations**2, truth.covariance.diagonal(), rtol=1e-9)
