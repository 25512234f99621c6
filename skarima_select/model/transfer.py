"""Regressors that act through a rational lag.

A(L) y = F(L) x + B(L) e is a regression on the lags of x / A(L) with ARMA errors, and a
rational lag is the same with a denominator of its own. So the engine serves both, once the
denominators are known, and only those and the ARMA coefficients are searched.
"""

from dataclasses import replace

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.constrained import descend
from skarima_select.model.coordinates import carry, from_partials, to_coordinates
from skarima_select.model.estimate import complete, costs, multistart_optimum, prepare_to_fit
from skarima_select.model.problem import prepare, require_length
from skarima_select.model.spec import SHARED, Data, Fit, Spec, lag_polynomial, polynomials, split

_FIRST_PARTIALS = (0.0, 0.5, 0.9, -0.5)
_INSIDE = 1 - 1e-5


def own_denominators(spec: Spec) -> dict[int, Vector]:
    """For each input with a denominator of its own, the lambdas of 1 - lambda_1 L - ..."""
    used = (f for f in spec.filters if f.owner != SHARED and f.column in spec.columns)
    return {f.owner: -np.array(f.denominator[1:]) for f in used}


def with_denominators(spec: Spec, arma: Vector, lambdas: Vector) -> Spec:
    """The spec with its filters set from the coefficients."""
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
    """The estimated denominator coefficients, input by input."""
    return np.concatenate([np.zeros(0), *own_denominators(spec).values()])


def fit_transfer(spec: Spec, data: Data) -> Fit:
    """Maximum likelihood. Before the sample, each input is taken to have been at rest."""
    seen = np.flatnonzero(~np.isnan(data.y))
    rests = (
        data.X[seen[0]] if spec.lost and len(seen) else data.X[seen].sum(axis=0) / max(len(seen), 1)
    )
    filters = tuple(f._replace(rest=float(rests[f.column])) for f in spec.filters)
    spec = with_denominators(
        spec._replace(filters=filters), np.zeros(spec.n_arma), 0 * all_lambdas(spec)
    )
    plain = prepare_to_fit(spec, data)
    spec, factors = plain.spec, spec.factors
    orders = [len(lambdas) for lambdas in own_denominators(spec).values()]
    require_length(spec, plain.n + spec.lost, spec.n_arma + spec.n_regression + sum(orders))

    def unpack(x: Vector) -> tuple[Spec, Vector]:
        arma = [
            part
            for phi, theta in split(factors, x)
            for part in (
                from_partials(_INSIDE * np.tanh(phi)),
                -from_partials(-_INSIDE * np.sin(theta)),
            )
        ]
        parts = np.split(_INSIDE * np.tanh(x[spec.n_arma :]), np.cumsum(orders, dtype=int))
        whole = np.concatenate(arma)
        return with_denominators(
            spec, whole, np.concatenate(list(map(from_partials, parts)))
        ), whole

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
        head = carry(
            to_coordinates(factors, multistart_optimum(problem, factors).arma), factors, factors
        )
        starts += [np.concatenate([head, tail]), np.concatenate([0 * head, tail])]
    filtered, arma = unpack(0 * starts[0] if plain.exact else descend(cost, np.array(starts)))
    fit = complete(prepare(filtered, data), factors, arma)
    return replace(fit, n_parameters=fit.n_parameters + sum(orders))
