"""The conditional filter against scipy's, and against forecasts made one origin at a time."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skarima_select.kernels.conditional import errors_at_leads
from skarima_select.model.recursion import ErrorModel, errors_of, one_step_errors
from skarima_select.model.spec import Factor, differencing, polynomials

N = 60


@st.composite
def models(draw):
    orders = [draw(st.integers(0, 1)) for _ in range(6)]
    factors = (Factor(*orders[:3]), Factor(*orders[3:], 4))
    size = sum(f.p + f.q for f in factors)
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    return ErrorModel(factors, rng.uniform(-0.8, 0.8, size)), rng.standard_normal(N), rng


def innovations_of(model, series):
    return model.filter(series[:, None].copy(), ~np.isnan(series))[0][:, 0]


@settings(max_examples=30)
@given(models())
def test_without_gaps_it_is_the_usual_recursion(case):
    model, series, _ = case
    (ar, ma), delta = polynomials(model.factors, model.arma), differencing(model.factors)
    expected = lfilter(ar, ma, np.convolve(series, delta, "valid"))
    assert_allclose(innovations_of(model, series)[len(delta) - 1 :], expected, atol=1e-10)
    assert_allclose(model.psi(9), lfilter(ma, np.convolve(ar, delta), np.eye(9)[0]), atol=1e-10)


@settings(max_examples=30)
@given(models())
def test_errors_at_leads_are_those_of_forecasts_from_each_origin(case):
    model, series, rng = case
    series[rng.choice(np.arange(10, 50), 4)] = np.nan
    leads, targets = np.array([1, 2, 7]), np.arange(52, N)
    expected = np.empty((len(targets), len(leads)))
    for i, k in np.ndindex(expected.shape):
        values, known = series[:, None].copy(), np.arange(N) <= targets[i] - leads[k]
        model.filter(values, known & ~np.isnan(series))
        expected[i, k] = series[targets[i]] - values[targets[i], 0]
    objective = one_step_errors(series, model.factors, 0)
    objectives = [objective._replace(targets=targets, lead=lead) for lead in leads.tolist()]
    found = np.column_stack([errors_of(series, one, model) for one in objectives])
    assert_allclose(found, expected, atol=1e-9)
    innovations = np.array([np.zeros(N), innovations_of(model, series)])
    found = errors_at_leads(model.psi(7), innovations, np.ones_like(targets), targets - 6, leads)
    assert_allclose(found[:, 2], expected[:, 2], atol=1e-9)
