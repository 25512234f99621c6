"""The Gaussian likelihood with the regression and the variance concentrated out.

`columns` holds one series a row: first `fillers` dummies that stand for gaps, then
the regressors, then y. `n` counts the innovations. The type of `route` picks the filter,
and only that one is compiled:

- None: the rows are differenced and complete.
- A differencing polynomial: the rows are undifferenced, and the Kalman filter steps over gaps.
- `LeadErrors`: the one row goes through the conditional filter, which has no determinant.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import types

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import by_type, helper, inner, kernel
from skarima_select.kernels.conditional import LeadErrors, lead_errors
from skarima_select.kernels.kalman import allocate_state, whiten_gaps
from skarima_select.kernels.lanes import WIDTH, Lanes, Value, Values, exceeds, lane, log, splat
from skarima_select.kernels.lanes import with_lane as put
from skarima_select.kernels.polynomials import degrees, multiply_out
from skarima_select.kernels.schur import whiten

Route: TypeAlias = Vector | LeadErrors | None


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
def allocate(columns: Matrix, n: int, shape: Integers, size: int) -> Work:
    """Make room to evaluate a model with `size` ARMA coefficients."""
    count, length = len(columns), max(columns.shape[1], n)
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


def _filter_complete(columns: Matrix, route: Any, rows: int, work: Work) -> Value:
    written = whiten(columns, work)
    for t in range(written, rows):
        work.variances[t] = splat(1.0)
    return _log_product(work.variances[:written])


def _filter_gaps(columns: Matrix, route: Any, rows: int, work: Work) -> Value:
    state = allocate_state(len(work.ar) - 1, len(work.ma) - 1, len(route) - 1, len(columns))
    return whiten_gaps(columns, route, state, work) + _log_product(work.variances[:rows])


def _filter_conditional(columns: Matrix, route: Any, rows: int, work: Work) -> Value:
    for t in range(lead_errors(columns[0], route, work)):
        work.variances[t] = splat(1.0)
    return splat(0.0)


@by_type
def _filter(columns: Any, route: Any, rows: Any, work: Any) -> Any:
    """Write the standardised innovations to `work.white`, and return the log determinant."""
    if isinstance(route, types.NoneType):
        return _filter_complete
    return _filter_gaps if isinstance(route, types.Array) else _filter_conditional


@helper
def profile(
    columns: Matrix, route: Route, fillers: int, n: int, shape: Integers, work: Work
) -> tuple[Value, Value]:
    """Return the residual sum of squares and log determinant at `work.coefficients`.

    The GLS residuals are left in the last row of `work.white`.
    """
    multiply_out(shape, work.coefficients, work.ar, work.ma)
    log_determinant = _filter(columns, route, n + fillers, work)
    _regress(work.white, n + fillers, work.triangle)
    for i in range(fillers):
        log_determinant += log(work.triangle[i, i])
    return work.triangle[-1, -1], log_determinant


@kernel
def evaluate(
    columns: Matrix, route: Route, fillers: int, n: int, shape: Integers, points: Matrix
) -> tuple[Matrix, Matrix, Matrix]:
    """Evaluate at each row of ARMA coefficients.

    Returns a row (sum of squares, log determinant) per point. For the first point it
    also returns the triangle of the regression, and the residuals over their variances.
    """
    work = allocate(columns, n, shape, points.shape[1])
    results = np.zeros((len(points), 2))
    triangle, series = np.zeros((len(columns), len(columns))), np.zeros((2, n + fillers))
    for first in range((len(points) - 1) // WIDTH * WIDTH, -1, -WIDTH):
        used = min(WIDTH, len(points) - first)
        for j in range(points.shape[1]):
            work.coefficients[j] = splat(points[first, j])
            for i in range(1, used):
                work.coefficients[j] = put(work.coefficients[j], i, points[first + i, j])
        squares, log_determinant = profile(columns, route, fillers, n, shape, work)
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
