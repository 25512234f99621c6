"""Conditional least squares: residuals and their derivatives by recursion, and Gauss-Newton."""

import math
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.kernels.linear import divide_series, raw_coefficients
from skarima_select.model.coordinates import roots_beyond
from skarima_select.model.estimate import fit_at, multistart_optimum
from skarima_select.model.fixed import fill_in, free_arma
from skarima_select.model.problem import Problem, observed_span, require_length
from skarima_select.model.spec import Data, Factors, Fit, Spec, lag_polynomial, polynomials, split

_MAX_STEPS = 200


def lagged(series: Vector, lags: range) -> Matrix:
    """Return a row for each lag of the series, with zeros before its start."""
    rows = np.zeros((len(lags), len(series)))
    for row, lag in zip(rows, lags, strict=True):
        row[lag:] = series[: max(len(series) - lag, 0)]
    return rows


def slopes(polynomial: Vector, period: int, order: int, errors: Vector) -> Matrix:
    """Return the innovations' derivatives in the first coefficients of one AR or MA factor."""
    return -lagged(divide_series(errors, polynomial), range(period, (order + 1) * period, period))


def arma_slopes(factors: Factors, arma: Vector, errors: Vector) -> Matrix:
    """Return the innovations' derivatives in each ARMA coefficient, one a row."""
    rows = [
        slopes(lag_polynomial(part, f.period), f.period, len(part), errors)
        for f, (phi, theta) in zip(factors, split(factors, arma), strict=True)
        for part in (-phi, theta)
    ]
    return np.vstack(rows)


def conditional_errors(factors: Factors, arma: Vector, rows: Matrix) -> Matrix:
    """Return each row's innovations, given its first p values and zero earlier innovations."""
    ar, ma = polynomials(factors, arma)
    return np.array([divide_series(np.convolve(row, ar, "valid"), ma) for row in rows])


def conditional_slopes(factors: Factors, arma: Vector, series: Vector, errors: Vector) -> Matrix:
    """Return `arma_slopes` for conditional errors, whose AR derivatives use the first p values."""
    rows, at = arma_slopes(factors, arma, errors), 0
    ma, first = polynomials(factors, arma)[1], len(series) - len(errors)
    for f in factors:
        others = arma.copy()
        others[at : at + f.p] = 0.0
        partly = np.convolve(series, polynomials(factors, others)[0]) if f.p else series
        for j in range(f.p):
            lag = (j + 1) * f.period
            rows[at + j] = -divide_series(partly[first - lag : len(series) - lag], ma)
        at += f.p + f.q
    return rows


def _regress(problem: Problem, factors: Factors, arma: Vector) -> tuple[Vector, Vector, Matrix]:
    """Return beta, the errors and the filtered regressors at given ARMA coefficients."""
    white = conditional_errors(factors, arma, problem.rows.columns)
    beta = np.linalg.lstsq(white[:-1].T, white[-1], rcond=None)[0]
    return beta, white[-1] - beta @ white[:-1], white[:-1]


def conditional_costs(problem: Problem, factors: Factors, points: Matrix) -> Vector:
    """Return minus the concentrated conditional log likelihood at each row of coefficients."""
    errors = (_regress(problem, factors, arma)[1] for arma in points)
    return np.array([len(e) / 2 * math.log(max(float(e @ e), 1e-300)) for e in errors])


def _gauss_newton(problem: Problem, spec: Spec, arma: Vector) -> tuple[float, Vector]:
    """Descend from a start, halving any step that fails or leaves the invertible region."""
    factors, free, rows = spec.factors, free_arma(spec), problem.rows.columns
    beta, errors, white = _regress(problem, factors, arma)
    for _ in range(_MAX_STEPS):
        moving = conditional_slopes(factors, arma, rows[-1] - beta @ rows[:-1], errors)[free]
        step = np.linalg.lstsq(np.vstack([moving, white]).T, errors, rcond=1e-10)[0][: len(free)]
        before = errors @ errors
        for halvings in range(30):
            trial = arma.copy()
            trial[free] -= step / 2**halvings
            if all(roots_beyond(-theta, 1 - 1e-6) for _, theta in split(factors, trial)):
                found = _regress(problem, factors, trial)
                if found[1] @ found[1] <= before:
                    arma, (beta, errors, white) = trial, found
                    break
        if errors @ errors >= before * (1 - 1e-14):
            break
    return float(errors @ errors), arma


def conditional_fit(problem: Problem, spec: Spec, data: Data) -> Fit:
    """Fit by conditional least squares, by Gauss-Newton from zero and from the ML estimates.

    The result's likelihood is still to be filled in.
    """
    if observed_span(data.y)[2] is not None:
        raise InputError("method='css' needs y without gaps. Use method='ml' or 'uls'.")
    factors, k = spec.factors, problem.spec.n_regression
    given = sum(f.p * f.period for f in factors)
    require_length(spec, problem.n + spec.lost, given + spec.n_arma + k)
    guess = multistart_optimum(problem, factors).arma[free_arma(spec)]
    starts = fill_in(spec, np.array([0 * guess, guess]))
    arma = min((_gauss_newton(problem, spec, start) for start in starts), key=lambda r: r[0])[1]
    if not all(roots_beyond(phi, 1 + 1e-7) for phi, _ in split(factors, arma)):
        raise InputError(
            "method='css' gives a non-stationary AR part. Raise d, or use method='ml', which "
            "cannot."
        )
    beta, errors, _ = _regress(problem, factors, arma)
    return replace(
        fit_at(problem, factors, arma),
        beta=raw_coefficients(problem.upper, beta),
        sigma=problem.scale * max(math.sqrt(np.mean(errors**2)), 1e-12),
    )
