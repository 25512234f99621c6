"""Regressors that act through a rational lag.

A(L) y = F(L) x + B(L) e is a regression on the lags of x / A(L) with ARMA errors, and a
rational lag is the same with a denominator of its own. So the engine serves both, once the
denominators are known, and only those and the ARMA coefficients are searched.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.constrained import minimise_bfgs
from skarima_select.model.coordinates import from_partials, start_at
from skarima_select.model.estimate import costs, fit_at, multistart_optimum, prepare_to_fit
from skarima_select.model.problem import prepare, require_length
from skarima_select.model.spec import SHARED, Data, Fit, Spec, lag_polynomial, polynomials, split

_FIRST_PARTIALS = (0.0, 0.5, 0.9, -0.5)
_INSIDE = 1 - 1e-5
_STEP = 1e-6


def own_denominators(spec: Spec) -> dict[int, Vector]:
    """Return the lambdas of 1 - lambda_1 L - ... for each input with its own denominator."""
    used = (f for f in spec.filters if f.owner != SHARED and f.column in spec.columns)
    return {f.owner: -np.array(f.denominator[1:]) for f in used}


def with_denominators(spec: Spec, arma: Vector, lambdas: Vector) -> Spec:
    """Return the spec with its filters' denominators set from the coefficients."""
    found, at = {SHARED: polynomials(spec.factors, arma)[0]}, 0
    for owner, old in own_denominators(spec).items():
        found[owner], at = lag_polynomial(-lambdas[at : at + len(old)]), at + len(old)
    filters = (
        f._replace(denominator=tuple(found[f.owner].tolist()))
        for f in spec.filters
        if f.owner in found
    )
    return spec._replace(filters=tuple(filters))


def all_lambdas(spec: Spec) -> Vector:
    """Return the estimated denominator coefficients, input by input."""
    return np.concatenate([np.zeros(0), *own_denominators(spec).values()])


def fit_transfer(spec: Spec, data: Data) -> Fit:
    """Fit a model with rational lags by maximum likelihood.

    Before the sample, each input is taken as constant: at its first value if the model is
    differenced, and otherwise at its mean.
    """
    X = data.X[np.flatnonzero(~np.isnan(data.y))]
    rests = X[0] if spec.lost and len(X) else X.sum(axis=0) / max(len(X), 1)
    filters = tuple(f._replace(rest=float(rests[f.column])) for f in spec.filters)
    spec = spec._replace(filters=filters)
    spec = with_denominators(spec, np.zeros(spec.n_arma), 0 * all_lambdas(spec))
    unfiltered = prepare_to_fit(spec, data)
    spec, factors = unfiltered.spec, spec.factors
    orders = [len(lambdas) for lambdas in own_denominators(spec).values()]
    require_length(spec, unfiltered.n + spec.lost, spec.n_arma + spec.n_regression + sum(orders))

    def unpack(x: Vector) -> tuple[Spec, Vector]:
        parts = []
        for ar, ma in split(factors, x):
            parts += [from_partials(_INSIDE * np.tanh(ar)), -from_partials(-_INSIDE * np.sin(ma))]
        partials = np.split(_INSIDE * np.tanh(x[spec.n_arma :]), np.cumsum(orders, dtype=int))
        arma, lambdas = np.concatenate(parts), np.concatenate(list(map(from_partials, partials)))
        return with_denominators(spec, arma, lambdas), arma

    def cost(points: Matrix) -> Vector:
        values = []
        for filtered, arma in map(unpack, points):
            problem = prepare(filtered, data)
            own = 0.0 if problem.exact else costs(problem, factors, arma[None])[0]
            values.append(-problem.loglik(own))
        return np.array(values)

    starts = []
    for first in _FIRST_PARTIALS if sum(orders) else (0.0,):
        tail = [np.arctanh(first) * (j == 0) for order in orders for j in range(order)]
        problem = prepare(unpack(np.concatenate([np.zeros(spec.n_arma), tail]))[0], data)
        head = start_at(factors, multistart_optimum(problem, factors).arma)
        starts += [np.concatenate([head, tail]), np.concatenate([0 * head, tail])]
    best = 0 * starts[0] if unfiltered.exact else minimise_bfgs(cost, np.array(starts))
    filtered, arma = unpack(best)
    fit = fit_at(prepare(filtered, data), factors, arma)
    return replace(fit, n_parameters=fit.n_parameters + sum(orders))


def through_coefficients(function: Callable[[Fit], Vector], fit: Fit, root: Matrix) -> Matrix:
    """Return a root of the covariance of a function of a fit, by the delta method.

    `root` is that of the ARMA, regression and denominator coefficients, in that order.
    """
    at = np.concatenate([fit.arma, fit.beta, all_lambdas(fit.spec)])
    dynamic = np.ones(len(at), dtype=bool)
    dynamic[len(fit.arma) : len(fit.arma) + len(fit.beta)] = False
    steps = _STEP * np.where(dynamic, 1.0, np.abs(at) + np.nan_to_num(np.abs(root).max(axis=1)))

    def value(point: Vector) -> Vector:
        arma, beta, lambdas = np.split(point, np.cumsum([len(fit.arma), len(fit.beta)]))
        spec = with_denominators(fit.spec, arma, lambdas)
        return function(replace(fit, spec=spec, arma=arma, beta=beta))

    found = np.zeros((len(function(fit)), root.shape[1]))
    for i in np.flatnonzero(steps):
        step = steps[i] * np.eye(len(at))[i]
        slope = (value(at + step) - value(at - step)) / (2 * steps[i])
        found[slope != 0] += np.outer(slope[slope != 0], root[i])
    return found
