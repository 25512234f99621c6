"""The Gaussian likelihood with the regression and the variance concentrated out.

`columns` holds one series a row: first `fillers` dummies that stand for gaps, then
the regressors, then y. `n` counts the innovations. The type of `route` picks the filter,
and only that one is compiled:

- None: the rows are differenced and complete.
- A differencing polynomial: the rows are undifferenced, and the Kalman filter steps over gaps.
- `LeadErrors`: the one row goes through the conditional filter, which has no determinant.

With a few regressors, every lane filters them all. With many, `concentrate` finds their
coefficients once, at one point, and the lanes filter only that regression's residuals. The cost
at the point is the same, and so is its gradient, since the coefficients are at their optimum.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import types

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import by_type, helper, inlined, inner, kernel
from skarima_select.kernels.conditional import LeadErrors, lead_errors
from skarima_select.kernels.kalman import whiten_gaps
from skarima_select.kernels.lanes import WIDTH, Lanes, Value, Values, exceeds, lane, log, splat
from skarima_select.kernels.lanes import with_lane as put
from skarima_select.kernels.linear import add_multiple
from skarima_select.kernels.packed import coefficients_from, eliminate, inner_products, pack
from skarima_select.kernels.polynomials import degrees, fill, multiply_out, n_coefficients
from skarima_select.kernels.schur import whiten

Route: TypeAlias = Vector | LeadErrors | None

_MANY_REGRESSORS = 4


class Work(NamedTuple):
    """The arrays that one evaluation of the likelihood writes, allocated once for a whole fit."""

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
    rows: Matrix
    """The rows that the lanes filter: the columns, or the gap dummies and y's GLS residuals."""
    packed: Values
    products: Matrix
    shares: Vector
    """The coefficients of y's row on the others."""


@inner
def is_wide(columns: Matrix, fillers: int) -> bool:
    """Return whether the regressors are so many that `concentrate` saves time."""
    return len(columns) - fillers - 1 >= _MANY_REGRESSORS + fillers // 2


@helper
def allocate(columns: Matrix, fillers: int, n: int, shape: Integers, packing: bool) -> Work:
    """Allocate a model's work arrays. With `packing`, the columns are filtered side by side."""
    count, groups, rows = len(columns), 0, columns
    if packing:
        groups, rows = (count + WIDTH - 1) // WIDTH, np.zeros((fillers + 1, columns.shape[1]))
        for i in range(fillers):
            add_multiple(rows[i], 1.0, columns[i])
    p, q = degrees(shape)
    r = max(p, q)
    length = max(columns.shape[1], n) + r + 3
    return Work(
        np.empty(n_coefficients(shape), Lanes),
        np.empty(p + 1, Lanes),
        np.empty(q + 1, Lanes),
        np.empty(r + 2, Lanes),
        np.empty(length, Lanes),
        np.empty(r + 1, Lanes),
        np.empty(r + 1, np.int64),
        np.empty((len(rows), length), Lanes),
        np.empty(length, Lanes),
        np.empty((len(rows), len(rows)), Lanes),
        rows,
        np.empty((groups, length), Lanes),
        np.zeros((count + WIDTH, count + WIDTH)),
        np.zeros(count - 1),
    )


@inner
def _dot(a: Values, b: Values, n: int) -> Value:
    """Return the inner product, using two running sums so that the additions overlap."""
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
    """Run modified Gram-Schmidt. `triangle` gets squared norms, with multipliers above them."""
    for i in range(len(white)):
        basis = white[i]
        triangle[i, i] = _dot(basis, basis, n)
        for j in range(i + 1, len(white)):
            other = white[j]
            share = triangle[i, j] = _dot(basis, other, n) / triangle[i, i]
            for t in range(n):
                other[t] -= share * basis[t]


def _filter_complete(white: Values, y: Vector, route: Any, steps: int, work: Work) -> Value:
    written = whiten(white, steps, work)
    fill(work.variances[written:steps], 1.0)
    return _log_product(work.variances[:written])


def _filter_gaps(white: Values, y: Vector, route: Any, steps: int, work: Work) -> Value:
    return whiten_gaps(white, y, route, work) + _log_product(work.variances[:steps])


def _filter_conditional(white: Values, y: Vector, route: Any, steps: int, work: Work) -> Value:
    fill(work.variances[: lead_errors(y, route, work)], 1.0)
    return splat(0.0)


@by_type
def _filter(white: Any, y: Any, route: Any, steps: Any, work: Any) -> Any:
    """Turn the rows into their standardised innovations, and return the log determinant."""
    if isinstance(route, types.NoneType):
        return _filter_complete
    return _filter_gaps if isinstance(route, types.Array) else _filter_conditional


@inlined
def _filter_packed(columns: Matrix, route: Route, steps: int, shape: Integers, work: Work) -> None:
    multiply_out(shape, work.coefficients, work.ar, work.ma)
    pack(columns, work.packed)
    _filter(work.packed, columns[-1], route, steps, work)


@inlined
def concentrate(
    columns: Matrix, route: Route, fillers: int, n: int, shape: Integers, work: Work
) -> None:
    """With many regressors, take their GLS fit out of y. All lanes must be at one point.

    The rows were orthonormal before whitening, so the normal equations lose little.
    """
    if not len(work.packed):
        return
    _filter_packed(columns, route, n + fillers, shape, work)
    inner_products(work.packed, n + fillers, work.products)
    eliminate(work.products, len(columns))
    coefficients_from(work.products, work.shares)
    left = work.rows[-1]
    for t in range(len(left)):
        left[t] = columns[-1, t]
    for i in range(fillers, len(work.shares)):
        add_multiple(left, -work.shares[i], columns[i])


@inlined
def profile(route: Route, fillers: int, n: int, shape: Integers, work: Work) -> tuple[Value, Value]:
    """Return the residual sum of squares and log determinant at `work.coefficients`.

    The GLS residuals are left in the last row of `work.white`.
    """
    multiply_out(shape, work.coefficients, work.ar, work.ma)
    for c in range(len(work.rows)):
        for t in range(work.rows.shape[1]):
            work.white[c, t] = splat(work.rows[c, t])
    log_determinant = _filter(work.white, work.rows[-1], route, n + fillers, work)
    _regress(work.white, n + fillers, work.triangle)
    for i in range(fillers):
        log_determinant += log(work.triangle[i, i])
    return work.triangle[-1, -1], log_determinant


@inner
def read_solution(work: Work, shares: Vector, series: Matrix) -> None:
    """Copy out the first lane's regression coefficients, its residuals and their variances.

    The regression's triangular factor is left in `work.products`.
    """
    if not len(work.packed):
        for i in range(len(work.rows)):
            for j in range(i, len(work.rows)):
                work.products[i, j] = lane(work.triangle[i, j], 0)
        coefficients_from(work.products, work.shares)
    for i in range(len(shares)):
        shares[i] = work.shares[len(work.shares) - len(shares) + i]
    for t in range(series.shape[1]):
        series[0, t] = lane(work.white[-1, t], 0)
        series[1, t] = lane(work.variances[t], 0)


@kernel
def evaluate(
    columns: Matrix, route: Route, fillers: int, n: int, shape: Integers, points: Matrix
) -> tuple[Matrix, Vector, Matrix, Matrix]:
    """Evaluate the likelihood at each row of ARMA coefficients.

    Returns a row (sum of squares, log determinant) per point. For the first point it also returns
    the regression coefficients, a row of residuals and a row of their variances, and the
    regression's triangular factor.
    """
    work = allocate(columns, fillers, n, shape, len(points) == 1 and is_wide(columns, fillers))
    results, count = np.zeros((len(points), 2)), len(columns)
    for first in range((len(points) - 1) // WIDTH * WIDTH, -1, -WIDTH):
        used = min(WIDTH, len(points) - first)
        for j in range(points.shape[1]):
            work.coefficients[j] = splat(points[first, j])
            for i in range(1, used):
                work.coefficients[j] = put(work.coefficients[j], i, points[first + i, j])
        concentrate(columns, route, fillers, n, shape, work)
        squares, log_determinant = profile(route, fillers, n, shape, work)
        for i in range(used):
            results[first + i, 0] = lane(squares, i)
            results[first + i, 1] = lane(log_determinant, i)
    shares, series = np.zeros(count - fillers - 1), np.zeros((2, n + fillers))
    read_solution(work, shares, series)
    return results, shares, series, work.products[:count, :count]


@kernel
def whiten_rows(
    columns: Matrix, route: Route, n: int, shape: Integers, arma: Vector
) -> tuple[Matrix, Vector]:
    """Return each row's n standardised innovations, and their variances."""
    work = allocate(columns, 0, n, shape, True)
    for j in range(len(arma)):
        work.coefficients[j] = splat(arma[j])
    _filter_packed(columns, route, n, shape, work)
    white, variances = np.zeros((len(columns), n)), np.zeros(n)
    for c in range(len(columns)):
        for t in range(n):
            white[c, t] = lane(work.packed[c // WIDTH, t], c % WIDTH)
    for t in range(n):
        variances[t] = lane(work.variances[t], 0)
    return white, variances
