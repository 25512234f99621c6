"""Exact maximum likelihood for one model."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.kalman import predict_gaps
from skarima_select.kernels.likelihood import evaluate
from skarima_select.kernels.linear import back_substitute
from skarima_select.kernels.optimiser import maximise
from skarima_select.kernels.schur import predict_complete
from skarima_select.model import coordinates
from skarima_select.model.problem import Problem, prepare, require_length
from skarima_select.model.spec import Data, Factors, Fit, Spec, polynomials, shape_of

ROUGH, TIGHT = 1e-3, 1e-9
"""How far short of a maximum the optimiser may stop: to rank a model, and to report one."""
_WIDE_COLUMNS, _WIDE_WORK = 12, 1_000_000
_MOST_TURNS = 50


class Optimum(NamedTuple):
    """A local maximum of the likelihood."""

    factors: Factors
    cost: float
    x: Vector
    arma: Vector


def local_optimum(
    problem: Problem, factors: Factors, start: Vector, tolerance: float = ROUGH
) -> Optimum:
    """Find the local maximum of the likelihood nearest a start. The start is overwritten."""
    if problem.exact:
        return Optimum(factors, 0.0, np.zeros(len(start)), np.zeros(len(start)))
    if _is_wide(problem):
        return _alternate(problem, factors, start, tolerance)
    cost, arma, _ = maximise(
        *problem.rows, shape_of(factors), coordinates.bounds(factors), start, tolerance
    )
    return Optimum(factors, cost, start, arma)


def _is_wide(problem: Problem) -> bool:
    """Whether carrying the regressors through every evaluation would be most of the work."""
    k = len(problem.upper) - 1
    return k >= _WIDE_COLUMNS and problem.n * k * k >= _WIDE_WORK


def _gls(problem: Problem, factors: Factors, arma: Vector) -> tuple[Vector, Problem]:
    """The GLS coefficients of the problem's rows, and the problem of the residuals alone."""
    columns, route, fillers, _ = problem.rows
    if isinstance(route, np.ndarray):
        predicted, variances, _ = predict_gaps(*polynomials(factors, arma), route, columns, 0, 0)
    else:
        arguments = *polynomials(factors, arma), np.ones(1), columns
        predicted, variances, _ = predict_complete(*arguments, 0, 0)
    unused = ~np.isfinite(variances + columns[-1])
    white = np.subtract(columns, predicted, out=predicted)
    white /= np.sqrt(variances)
    white[:, unused] = 0.0
    # The rows were orthonormal before whitening, so the normal equations lose little.
    products = white @ white.T
    beta = np.linalg.solve(products[:-1, :-1], products[:-1, -1])[fillers:].astype(float)
    alone = residuals_only(problem)
    alone.rows.columns[-1] -= beta @ columns[fillers:-1]
    return beta, alone


def _alternate(problem: Problem, factors: Factors, start: Vector, tolerance: float) -> Optimum:
    """Reach the same maximum by turns: GLS, then the ARMA part of its residuals alone.

    The two sets of estimates are nearly independent, so a few turns are enough.
    """
    arma = coordinates.to_coefficients(factors, start)
    for _ in range(_MOST_TURNS):
        alone = _gls(problem, factors, arma)[1]
        before = costs(alone, factors, arma[None])[0]
        found = local_optimum(alone, factors, start, tolerance)
        arma = found.arma
        if not before - found.cost > 10 * tolerance:
            break
    return found


@functools.lru_cache(maxsize=4096)
def usual_starts(factors: Factors) -> tuple[Vector, ...]:
    """Zero, and for each mixed factor both ends of the ridge where its roots cancel."""
    zero = np.zeros(sum(f.p + f.q for f in factors))
    starts, at = [zero], 0
    for f in factors:
        for sign in (1.0, -1.0) if f.p and f.q else ():
            start = zero.copy()
            start[at], start[at + f.p] = 1.2 * sign, -0.6 * sign
            starts.append(start)
        at += f.p + f.q
    return tuple(starts)


def multistart_optimum(problem: Problem, factors: Factors, hint: Vector | None = None) -> Optimum:
    """The highest local maximum from a fixed set of starts, and from `hint` if it is given."""
    starts = [start.copy() for start in usual_starts(factors)]
    if hint is not None:
        x = coordinates.to_coordinates(factors, hint)
        starts.insert(0, coordinates.carry(x, factors, factors))
    if len(starts) > 1:
        optima = [local_optimum(problem, factors, start) for start in starts]
        lowest = min(optimum.cost for optimum in optima)
        starts = [next(optimum.x for optimum in optima if optimum.cost <= lowest + ROUGH)]
    return local_optimum(problem, factors, starts[0], TIGHT)


Solution = tuple[Matrix, Matrix, Matrix]
"""What the kernel `evaluate` gives at one point."""


def solve(problem: Problem, factors: Factors, arma: Vector) -> Solution | None:
    """One pass at given coefficients, to be used twice; None if `complete` needs no such pass."""
    if problem.exact or _is_wide(problem):
        return None
    return evaluate(*problem.rows, shape_of(factors), arma[None])


def complete(
    problem: Problem, factors: Factors, arma: Vector, solution: Solution | None = None
) -> Fit:
    """The fit at given ARMA coefficients: GLS for the regression, then the variance."""
    spec = problem.spec.with_factors(factors)
    k, squares, cost = spec.n_regression, 1.0, 0.0
    explained = problem.upper[:k, k].copy()
    if not problem.exact and _is_wide(problem):
        shares, alone = _gls(problem, factors, arma)
        beta = back_substitute(problem.upper, explained + problem.scale * shares)
        fit = complete(alone, factors, arma)
        return replace(fit, spec=spec, beta=beta, n_parameters=fit.n_parameters + k)
    if not problem.exact:
        results, triangle, _ = solution or evaluate(*problem.rows, shape_of(factors), arma[None])
        squares, log_determinant = results[0].tolist()
        cost = 0.5 * (problem.n * math.log(squares) + log_determinant)
        if k:
            unit = triangle[-k - 1 :, -k - 1 :].copy()
            unit.flat[:: k + 2] = 1.0
            explained += problem.scale * back_substitute(unit, unit[:k, k].copy())
    beta = back_substitute(problem.upper, explained)
    sigma = problem.scale * math.sqrt(squares / problem.n)
    size = spec.n_estimated + k + 1
    return Fit(spec, arma, beta, sigma, problem.pivot, problem.loglik(cost), problem.n, size)


def prepare_to_fit(spec: Spec, data: Data) -> Problem:
    """`prepare`, refusing data too short for the whole model."""
    problem = prepare(spec, data)
    # With too few rows, regressors look collinear that are not: count them all.
    kept = problem.spec.n_regression
    size = spec.n_arma + (kept if problem.n > kept else spec.n_regression)
    require_length(spec, problem.n + spec.lost, size)
    return problem


def estimate(spec: Spec, data: Data, hint: Vector | None = None) -> Fit:
    """Fit a model. Regressors that add nothing are left out of the result's spec."""
    problem = prepare_to_fit(spec, data)
    return complete(problem, spec.factors, multistart_optimum(problem, spec.factors, hint).arma)


def refine(fit: Fit, data: Data) -> Fit:
    """Re-estimate on other data from the current values alone: quick, but only a local search."""
    problem, factors = prepare_to_fit(fit.spec, data), fit.spec.factors
    start = coordinates.carry(coordinates.to_coordinates(factors, fit.arma), factors, factors)
    return complete(problem, factors, local_optimum(problem, factors, start).arma)


def residuals_only(problem: Problem) -> Problem:
    """The problem of modelling the OLS residuals of the differenced data."""
    k, rows = problem.spec.n_regression, problem.rows
    return replace(
        problem,
        spec=problem.spec._replace(constant=False, columns=(), terms=()),
        rows=rows._replace(columns=np.vstack([rows.columns[: rows.fillers], rows.columns[-1:]])),
        upper=problem.upper[k:, k:].copy(),
    )


def least_squares(spec: Spec, data: Data) -> Fit:
    """OLS for the regression, then maximum likelihood for the ARMA part of its residuals."""
    problem = prepare_to_fit(spec, data)
    k, alone = problem.spec.n_regression, residuals_only(problem)
    fit = complete(alone, spec.factors, multistart_optimum(alone, spec.factors).arma)
    return replace(
        fit,
        spec=problem.spec._replace(factors=spec.factors),
        beta=back_substitute(problem.upper, problem.upper[:k, k].copy()),
        n_parameters=fit.n_parameters + k,
    )


def costs(problem: Problem, factors: Factors, points: Matrix, determinant: bool = True) -> Vector:
    """Minus the concentrated log likelihood, up to a constant, at each row of coefficients.

    Without the `determinant` it is the objective of unconditional least squares.
    """
    results = evaluate(*problem.rows, shape_of(factors), np.ascontiguousarray(points))[0]
    with np.errstate(divide="ignore"):
        return 0.5 * (problem.n * np.log(results[:, 0]) + determinant * results[:, 1])
