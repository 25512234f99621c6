"""Conditional residuals and their derivatives, by recursion."""

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.linear import divide_series
from skarima_select.model.spec import Factors, lag_polynomial, polynomials, split


def lagged(series: Vector, lags: range) -> Matrix:
    """A row for each lag, with zeros before the start."""
    rows = np.zeros((len(lags), len(series)))
    for row, lag in zip(rows, lags, strict=True):
        row[lag:] = series[: max(len(series) - lag, 0)]
    return rows


def slopes(polynomial: Vector, period: int, order: int, errors: Vector) -> Matrix:
    """Derivatives of the innovations in the first coefficients of one AR or MA factor."""
    return -lagged(divide_series(errors, polynomial), range(period, (order + 1) * period, period))


def arma_slopes(factors: Factors, arma: Vector, errors: Vector) -> Matrix:
    """Derivatives of the innovations in each ARMA coefficient, one a row."""
    rows = [
        slopes(lag_polynomial(part, f.period), f.period, len(part), errors)
        for f, (phi, theta) in zip(factors, split(factors, arma), strict=True)
        for part in (-phi, theta)
    ]
    return np.vstack(rows)


def conditional_errors(factors: Factors, arma: Vector, rows: Matrix) -> Matrix:
    """Each row's innovations, given its first p values and zeros for the innovations before."""
    ar, ma = polynomials(factors, arma)
    return np.array([divide_series(np.convolve(row, ar, "valid"), ma) for row in rows])


def conditional_slopes(factors: Factors, arma: Vector, series: Vector, errors: Vector) -> Matrix:
    """`arma_slopes` for conditional errors, whose AR derivatives reach into the first p values."""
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
