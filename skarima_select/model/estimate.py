"""Exact maximum likelihood for one model."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.likelihood import evaluate
from skarima_select.kernels.linear import raw_coefficients
from skarima_select.kernels.nested import maximise
from skarima_select.model.coordinates import start_at
from skarima_select.model.problem import KernelData, Problem, prepare, require_length
from skarima_select.model.spec import Data, Factors, Fit, Spec, n_arma, shape_of, shapes_of

ROUGH, TIGHT = 1e-3, 1e-9
"""How far short of a maximum the optimiser may stop: to rank a model, and to report one."""
NO_COSTS, EMPTY = np.zeros(0), np.zeros((0, 0))


class Optimum(NamedTuple):
    """A local maximum of the likelihood."""

    factors: Factors
    cost: float
    x: Vector
    arma: Vector


def nearest_optima(
    rows: KernelData, orders: tuple[Factors, ...], starts: Matrix, tolerance: float
) -> list[Optimum]:
    """For each of the orders, find the local minimum of the rows' cost nearest its start."""
    found = maximise(*rows, shapes_of(orders), NO_COSTS, starts, tolerance, EMPTY)
    minima, points, arma = found[0].tolist(), found[1], found[2]
    return [
        Optimum(factors, minima[i], points[i, : (size := n_arma(factors))], arma[i, :size])
        for i, factors in enumerate(orders)
    ]


def local_optima(
    problem: Problem, orders: tuple[Factors, ...], starts: Matrix, tolerance: float = ROUGH
) -> list[Optimum]:
    """For each of the orders, find the local maximum of the likelihood nearest its start."""
    if problem.exact:
        return [Optimum(f, 0.0, np.zeros(n_arma(f)), np.zeros(n_arma(f))) for f in orders]
    return nearest_optima(problem.rows, orders, starts, tolerance)


def local_optimum(
    problem: Problem, factors: Factors, start: Vector, tolerance: float = ROUGH
) -> Optimum:
    """Find the local maximum of one model's likelihood that is nearest the start."""
    if problem.exact:
        return local_optima(problem, (factors,), start[None])[0]
    found = maximise(*problem.rows, shapes_of((factors,)), NO_COSTS, start[None], tolerance, EMPTY)
    return Optimum(factors, found[0].item(), found[1][0, : (k := n_arma(factors))], found[2][0, :k])


@functools.lru_cache(maxsize=4096)
def usual_starts(factors: Factors) -> Matrix:
    """Return zero and, for each mixed factor, both ends of the ridge where its roots cancel."""
    zero = np.zeros(n_arma(factors))
    starts, at = [zero], 0
    for f in factors:
        for sign in (1.0, -1.0) if f.p and f.q else ():
            start = zero.copy()
            start[at], start[at + f.p] = 1.2 * sign, -0.6 * sign
            starts.append(start)
        at += f.p + f.q
    return np.array(starts)


def best_start(problem: Problem, factors: Factors, hint: Vector | None = None) -> Optimum:
    """Return the highest rough maximum from the usual starts, and from `hint` if it is given."""
    starts = usual_starts(factors)
    if hint is not None:
        starts = np.vstack([start_at(factors, hint), starts])
    optima = local_optima(problem, (factors,) * len(starts), starts)
    lowest = min(optimum.cost for optimum in optima)
    return next(optimum for optimum in optima if optimum.cost <= lowest + ROUGH)


def precise_optimum(problem: Problem, factors: Factors, start: Vector) -> Optimum:
    """Find a local maximum precisely enough to report.

    On a ridge of cancelling roots the search can stop early, and leave even the other coefficients
    short of their optimum. So a mixed model gets a second search from there.
    """
    found = local_optimum(problem, factors, start, TIGHT)
    mixed = len(usual_starts(factors)) > 1
    return local_optimum(problem, factors, found.x, TIGHT) if mixed else found


def multistart_optimum(problem: Problem, factors: Factors, hint: Vector | None = None) -> Optimum:
    """Return the highest local maximum found from the usual starts and from `hint`."""
    first, *others = usual_starts(factors)
    start = best_start(problem, factors, hint).x if others or hint is not None else first
    return precise_optimum(problem, factors, start)


class Solution(NamedTuple):
    """The GLS regression of y, at some ARMA coefficients."""

    cost: float
    beta: Vector
    squares: float


def solve(problem: Problem, factors: Factors, arma: Vector) -> Solution:
    """Run the GLS regression at given ARMA coefficients, in one pass of the filter."""
    cost, shares, squares = 0.0, np.zeros(problem.spec.n_regression), 1.0
    if not problem.exact:
        results, shares, _, _ = evaluate(*problem.rows, shape_of(factors), arma[None])
        squares, log_determinant = results[0].tolist()
        cost = 0.5 * (problem.n * math.log(squares) + log_determinant)
    return Solution(cost, raw_coefficients(problem.upper, shares), squares)


def fit_at(
    problem: Problem, factors: Factors, arma: Vector, solution: Solution | None = None
) -> Fit:
    """Return the fit at given ARMA coefficients, estimating beta by GLS and then the variance."""
    cost, beta, squares = solution or solve(problem, factors, arma)
    spec, k, n = problem.spec.with_factors(factors), len(beta), problem.n
    sigma, size = problem.scale * math.sqrt(squares / n), spec.n_estimated + k + 1
    return Fit(spec, arma, beta, sigma, problem.pivot, problem.loglik(cost), n, size)


def prepare_to_fit(spec: Spec, data: Data) -> Problem:
    """Call `prepare`, and refuse data that are too short for the whole model."""
    problem = prepare(spec, data)
    # With too few rows, regressors look collinear that are not: count them all.
    kept = problem.spec.n_regression
    size = spec.n_arma + (kept if problem.n > kept else spec.n_regression)
    require_length(spec, problem.n + spec.lost, size)
    return problem


def estimate(spec: Spec, data: Data, hint: Vector | None = None) -> Fit:
    """Fit a model. Regressors that add nothing are left out of the result's spec."""
    problem = prepare_to_fit(spec, data)
    return fit_at(problem, spec.factors, multistart_optimum(problem, spec.factors, hint).arma)


def refine(fit: Fit, data: Data) -> Fit:
    """Re-estimate on other data from the current values alone: quick, but only a local search."""
    problem, factors = prepare_to_fit(fit.spec, data), fit.spec.factors
    optimum = local_optimum(problem, factors, start_at(factors, fit.arma))
    return fit_at(problem, factors, optimum.arma)


def residuals_only(problem: Problem) -> Problem:
    """Return the problem of modelling the OLS residuals of the differenced data."""
    k, rows = problem.spec.n_regression, problem.rows
    return problem._replace(
        spec=problem.spec._replace(constant=False, columns=(), terms=()),
        rows=rows._replace(columns=np.vstack([rows.columns[: rows.fillers], rows.columns[-1:]])),
        upper=problem.upper[k:, k:].copy(),
    )


def least_squares(spec: Spec, data: Data) -> Fit:
    """Fit the regression by OLS, and then its residuals' ARMA model by maximum likelihood."""
    problem = prepare_to_fit(spec, data)
    k, alone = problem.spec.n_regression, residuals_only(problem)
    fit = fit_at(alone, spec.factors, multistart_optimum(alone, spec.factors).arma)
    return replace(
        fit,
        spec=problem.spec._replace(factors=spec.factors),
        beta=raw_coefficients(problem.upper, np.zeros(k)),
        n_parameters=fit.n_parameters + k,
    )


def costs(problem: Problem, factors: Factors, points: Matrix, determinant: bool = True) -> Vector:
    """Return minus the concentrated log likelihood, up to a constant, at each row of `points`.

    Without the `determinant` it is the objective of unconditional least squares.
    """
    results = evaluate(*problem.rows, shape_of(factors), np.ascontiguousarray(points))[0]
    with np.errstate(divide="ignore"):
        return 0.5 * (problem.n * np.log(results[:, 0]) + determinant * results[:, 1])
