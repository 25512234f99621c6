"""The Gaussian likelihood with the regression and the variance concentrated out.

`columns` holds one series a row: first `fillers` dummies that stand for gaps, then
the regressors, then y. With `delta` None the rows are differenced and complete.
Otherwise they are undifferenced, and the Kalman filter steps over the gaps; numba
compiles that branch only when it is needed. `n` counts the innovations.
"""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import helper, inner, kernel
from skarima_select.kernels.kalman import allocate_state, whiten_gaps
from skarima_select.kernels.lanes import WIDTH, Lanes, Value, Values, exceeds, lane, log, splat
from skarima_select.kernels.lanes import with_lane as put
from skarima_select.kernels.polynomials import degrees, multiply_out
from skarima_select.kernels.schur import whiten


class Work(NamedTuple):
    """Everything that one evaluation writes, allocated once for a whole fit."""

    coefficients: Values
    ar: Values
    ma: Values
    u: Values
    v: Values
    scratch: Values
    lags: Integers
    white: Values
    variances: Values
    triangle: Values


@helper
def allocate(columns: Matrix, shape: Integers, size: int) -> Work:
    """Make room to evaluate a model with `size` ARMA coefficients."""
    count, length = columns.shape
    p, q = degrees(shape)
    r = max(p, q)
    return Work(
        np.empty(size, Lanes),
        np.empty(p + 1, Lanes),
        np.empty(q + 1, Lanes),
        np.empty(r + 1, Lanes),
        np.empty(length + r + 1, Lanes),
        np.empty(r + 1, Lanes),
        np.empty(q + 1, np.int64),
        np.empty((count, length + r + 1), Lanes),
        np.empty(length + 1, Lanes),
        np.empty((count, count), Lanes),
    )


@inner
def _dot(a: Values, b: Values, n: int) -> Value:
    """Inner product, in two running sums so that the additions overlap."""
    even = odd = splat(0.0)
    for t in range(n // 2):
        even += a[2 * t] * b[2 * t]
        odd += a[2 * t + 1] * b[2 * t + 1]
    return even + odd + a[n - 1] * b[n - 1] if n % 2 else even + odd


@inner
def _log_product(values: Values) -> Value:
    total, product = splat(0.0), splat(1.0)
    for t in range(len(values)):
        product *= values[t]
        if exceeds(product, 1e200):
            total += log(product)
            product = splat(1.0)
    return total + log(product)


@inner
def _regress(white: Values, n: int, triangle: Values) -> None:
    """Modified Gram-Schmidt: squared norms on the diagonal, multipliers above it."""
    for i in range(len(white)):
        basis = white[i]
        triangle[i, i] = _dot(basis, basis, n)
        for j in range(i + 1, len(white)):
            other = white[j]
            share = triangle[i, j] = _dot(basis, other, n) / triangle[i, i]
            for t in range(n):
                other[t] -= share * basis[t]


@helper
def profile(
    columns: Matrix, delta: Vector | None, fillers: int, n: int, shape: Integers, work: Work
) -> tuple[Value, Value]:
    """Return the residual sum of squares and log determinant at `work.coefficients`.

    The GLS residuals are left in the last row of `work.white`.
    """
    multiply_out(shape, work.coefficients, work.ar, work.ma)
    if delta is None:
        rows = n + fillers
        written = whiten(columns, work)
        log_determinant = _log_product(work.variances[:written])
        for t in range(written, rows):
            work.variances[t] = splat(1.0)
    else:
        rows = n
        state = allocate_state(len(work.ar) - 1, len(work.ma) - 1, len(delta) - 1, len(columns))
        log_determinant = whiten_gaps(columns, delta, state, work)
        log_determinant += _log_product(work.variances[:n])
    _regress(work.white, rows, work.triangle)
    for i in range(fillers):
        log_determinant += log(work.triangle[i, i])
    return work.triangle[-1, -1], log_determinant


@kernel
def evaluate(
    columns: Matrix, delta: Vector | None, fillers: int, n: int, shape: Integers, points: Matrix
) -> tuple[Matrix, Matrix, Matrix]:
    """Evaluate at each row of ARMA coefficients.

    Returns a row (sum of squares, log determinant) per point. For the first point it
    also returns the triangle of the regression, and the residuals over their variances.
    """
    work = allocate(columns, shape, points.shape[1])
    results = np.zeros((len(points), 2))
    triangle, series = np.zeros((len(columns), len(columns))), np.zeros((2, n + fillers))
    for first in range((len(points) - 1) // WIDTH * WIDTH, -1, -WIDTH):
        used = min(WIDTH, len(points) - first)
        for j in range(points.shape[1]):
            work.coefficients[j] = splat(points[first, j])
            for i in range(1, used):
                work.coefficients[j] = put(work.coefficients[j], i, points[first + i, j])
        squares, log_determinant = profile(columns, delta, fillers, n, shape, work)
        for i in range(used):
            results[first + i, 0] = lane(squares, i)
            results[first + i, 1] = lane(log_determinant, i)
    for i in range(len(columns)):
        for j in range(i, len(columns)):
            triangle[i, j] = lane(work.triangle[i, j], 0)
    for t in range(n + fillers):
        series[0, t] = lane(work.white[-1, t], 0)
        series[1, t] = lane(work.variances[t], 0)
    return results, triangle, series
