"""Models that are fitted or forecast together get what each would get alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select.kernels.subsets import regress_subsets
from skarima_select.model.estimate import TIGHT, costs, estimate, fit_at
from skarima_select.model.forecast import innovations, moments
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.regarima_member import regarima_moments
from skarima_select.model.nested import NestedFits
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.regressors.terms import waves
from tests import dense

ORDERS = tuple((Factor(p, 1, q), Factor(0, 0, 1, 4)) for p, q in ((0, 1), (1, 0), (2, 1), (3, 0)))


def sample(width, gaps):
    rng = np.random.default_rng(width)
    X = rng.standard_normal((130, width))
    y = 50 + dense.arma(1, 120, [0.5], [0.3]).cumsum() + X[:120].sum(axis=1)
    y[5 + rng.choice(110, gaps, replace=False)] = np.nan
    return Spec(ORDERS[0], True, None, tuple(range(width))), Data(y, X)


@pytest.mark.parametrize("gaps", [0, 2, 25])
@pytest.mark.parametrize("width", [0, 2, 9])
def test_each_model_stops_at_a_peak_and_reports_its_own_errors(width, gaps):
    spec, data = sample(width, gaps)
    problem = prepare(spec, data)
    fits = NestedFits(problem, TIGHT)
    for batch in fits.add(ORDERS[:2]), fits.add(ORDERS[2:]):
        series = batch.errors_at(problem.used[3:], data)
        for row, rows in enumerate(series):
            optimum = batch.optimum(row)
            factors, arma = optimum.factors, optimum.arma
            # Several points at once take the route that carries every regressor in every lane.
            steps = 1e-3 * np.vstack([np.zeros(len(arma)), np.eye(len(arma)), -np.eye(len(arma))])
            around = costs(problem, factors, arma + steps)
            assert np.argmin(around) == 0
            assert optimum.cost == pytest.approx(around[0], abs=1e-8)
            fit, alone = batch.fit(row), fit_at(problem, factors, arma)
            assert_allclose([*fit.beta, fit.sigma], [*alone.beta, alone.sigma], rtol=1e-9)
            assert_allclose(problem.scale * rows[0], innovations(fit, data).errors[3:], atol=1e-7)


def test_a_model_fits_no_worse_than_one_nested_in_it():
    problem = prepare(*sample(0, 0))
    ma, ar, mixed, longer = NestedFits(problem, 0.5).add(ORDERS).costs
    assert mixed <= min(ma, ar)
    assert longer <= ar


@pytest.mark.parametrize("positions", [range(120, 130), [122, 127], range(115, 123)])
@pytest.mark.parametrize("gaps", [0, 2])
def test_unlike_models_forecast_together_as_they_do_alone(positions, gaps):
    (spec, data), positions = sample(2, gaps), np.array(positions)
    specs = [spec._replace(factors=f, box_cox=0.0) for f in ORDERS]
    specs += [
        spec,
        Spec((Factor(1, 0, 0),), True, 0.5, (1,)),
        Spec((Factor(0, 1, 1),), True, None, (1,)),
        Spec((Factor(0, 1, 0), Factor(0, 1, 1, 4))),
        Spec((Factor(1, 1, 1),), False, 0.0, (), waves(4, 2)),
    ]
    fits = [estimate(one, data) for one in specs]
    for fit, *found in zip(fits, *regarima_moments(fits, data, positions, Request()), strict=True):
        assert_allclose(found, moments(fit, data, positions, spread=True), rtol=1e-10)


@given(st.integers(0, 10**6))
def test_subsets_in_any_order_match_least_squares(seed):
    rng = np.random.default_rng(seed)
    rows, masks = rng.standard_normal((8, 12)), rng.random((15, 7)) < 0.6
    rows[6] = rows[0] - rows[1]
    for mask, (squares, volume, size) in zip(masks, regress_subsets(rows, masks).T, strict=True):
        X, y = rows[:-1][mask].T, rows[-1]
        assert size == mask.sum()
        if mask[[0, 1, 6]].all():
            assert squares == volume == np.inf
        else:
            assert squares == pytest.approx(((y - X @ np.linalg.lstsq(X, y)[0]) ** 2).sum())
            assert volume == pytest.approx(np.linalg.slogdet(X.T @ X)[1])
