"""Differencing, orthonormalisation and linear filters."""

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import helper, inner, kernel
from skarima_select.kernels.lanes import lane
from skarima_select.kernels.polynomials import degrees, multiply_out, widen

# A row is dependent if its residual on the earlier rows is this small beside its own variation.
_COLLINEAR = 1e-7
ROUNDING = 1e-12
"""A row is also dependent if that residual is this small beside its largest raw value."""


@inner
def dot(a: Vector, b: Vector) -> float:
    """Return the inner product."""
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@helper
def nonzero_lags(polynomial: Vector) -> Integers:
    """Return the lags from 1 on whose coefficient is not zero."""
    lags, used = np.empty(len(polynomial), np.int64), 0
    for lag in range(1, len(polynomial)):
        if polynomial[lag] != 0.0:
            lags[used] = lag
            used += 1
    return lags[:used]


@inner
def add_multiple(total: Vector, weight: float, row: Vector) -> None:
    """Add the weight times the row to the total, in place."""
    for c in range(len(total)):
        total[c] += weight * row[c]


@kernel
def difference(rows: Matrix, delta: Vector) -> tuple[Matrix, Vector]:
    """Apply a differencing polynomial to each row. Also returns each raw row's largest size."""
    d = len(delta) - 1
    out, sizes = np.zeros((len(rows), rows.shape[1] - d)), np.zeros(len(rows))
    for c in range(len(rows)):
        for t in range(rows.shape[1]):
            sizes[c] = max(sizes[c], abs(rows[c, t]))
        for lag in range(d + 1):
            if delta[lag] != 0.0:
                for t in range(out.shape[1]):
                    out[c, t] += delta[lag] * rows[c, t + d - lag]
    return out, sizes


@kernel
def orthonormalise(rows: Matrix, sizes: Vector) -> Matrix:
    """Run Gram-Schmidt in place, and return R such that the old rows are R' times the new.

    A row that adds nothing to those before it becomes zero, with a zero pivot. The
    last row, y, has to be explained to within rounding to count as dependent.
    """
    count, n = rows.shape
    upper = np.zeros((count, count))
    for j in range(count):
        row, size, mean, spread = rows[j], max(sizes[j], 1e-300), 0.0, 0.0
        for t in range(n):
            row[t] /= size
            mean += row[t] / n
        for t in range(n if j < count - 1 else 0):
            spread += (row[t] - mean) ** 2
        for _ in range(2):  # the second pass removes what rounding left of the first
            for i in range(j):
                share = dot(rows[i], row)
                upper[i, j] += share * size
                for t in range(n):
                    row[t] -= share * rows[i, t]
        left = dot(row, row)
        independent = left > max(_COLLINEAR**2 * spread, n * ROUNDING**2)
        factor = 1.0 / np.sqrt(left) if independent else 0.0
        upper[j, j] = left * factor * size
        for t in range(n):
            row[t] *= factor
    return upper


@kernel
def expand(shape: Integers, arma: Vector, delta: Vector) -> tuple[Vector, Vector, Vector]:
    """Return the multiplied-out AR and MA polynomials, and the AR one times `delta`."""
    p, q = degrees(shape)
    products, whole = (np.zeros(p + 1), np.zeros(q + 1)), np.zeros(p + len(delta))
    coefficients, ar, ma = widen(arma), widen(products[0]), widen(products[1])
    multiply_out(shape, coefficients, ar, ma)
    for j in range(q + 1):
        products[1][j] = lane(ma[j], 0)
    for j in range(p + 1):
        products[0][j] = lane(ar[j], 0)
        add_multiple(whole[j : j + len(delta)], products[0][j], delta)
    return products[0], products[1], whole


@inner
def to_raw_units(upper: Matrix, shares: Vector, beta: Vector) -> None:
    """Turn the coefficients of `orthonormalise`'s rows into those of the raw regressors."""
    k = len(shares)
    for i in range(k - 1, -1, -1):
        total = upper[i, k] + upper[k, k] * shares[i]
        for j in range(i + 1, k):
            total -= upper[i, j] * beta[j]
        beta[i] = total / upper[i, i]


@kernel
def raw_coefficients(upper: Matrix, shares: Vector) -> Vector:
    """Return the result of `to_raw_units`, which Python cannot call itself."""
    beta = np.zeros(len(shares))
    to_raw_units(upper, shares, beta)
    return beta


@inner
def _integrate(ar: Vector, series: Vector) -> None:
    for t in range(1, len(series)):
        total = series[t]
        for lag in range(1, min(len(ar), t + 1)):
            total -= ar[lag] * series[t - lag]
        series[t] = total


@kernel
def divide_series(series: Vector, polynomial: Vector) -> Vector:
    """Pass a series through 1 / polynomial(B), with zeros before its start."""
    result = np.zeros(len(series))
    for t in range(len(series)):
        result[t] = series[t]
    _integrate(polynomial, result)
    return result


@kernel
def propagate(ar: Vector, weights: Matrix, innovations: Matrix) -> Matrix:
    """Turn each row of future innovations into forecast errors. `ar` includes the differencing."""
    count, horizon = innovations.shape
    paths = np.zeros((count, horizon))
    for path in range(count):
        for t in range(horizon):
            for j in range(min(weights.shape[1], horizon - t)):
                paths[path, t + j] += weights[t, j] * innovations[path, t]
        _integrate(ar, paths[path])
    return paths


@inner
def _add_squared_response(
    ar: Vector, lags: Integers, impulse: Vector, weight: float, response: Vector, totals: Vector
) -> None:
    """Pass the impulse through 1 / ar(B), and add the weighted squares to the totals."""
    for t in range(len(totals)):
        value = impulse[t] if t < len(impulse) else 0.0
        for lag in lags:
            if lag <= t:
                value -= ar[lag] * response[t - lag]
        response[t] = value if abs(value) > 1e-150 else 0.0  # subnormal numbers are slow
        totals[t] += weight * value * value


@kernel
def error_variances(
    ar: Vector, ma: Vector, weights: Matrix, variances: Vector, horizon: int
) -> Vector:
    """Return the exact forecast error variances, in a time that is linear in the horizon.

    With an infinite past they are the running sums of the squared psi weights. A finite past
    changes the covariance of the AR-filtered errors only within the width of the filter's
    `weights`. So there the first rows of `weights` replace the MA part, and no others are needed.
    """
    width, lags = weights.shape[1], nonzero_lags(ar)
    totals, response = np.zeros(horizon), np.zeros(horizon)
    _add_squared_response(ar, lags, ma, 1.0, response, totals)
    for t in range(1, horizon):
        totals[t] += totals[t - 1]
    for t in range(min(width, horizon)):
        apart = abs(variances[t] - 1.0)
        for j in range(width):
            apart += abs(weights[t, j] - (ma[j] if j < len(ma) else 0.0))
        if not apart < 1e-13:
            own = weights[t, : width - t]
            _add_squared_response(ar, lags, own, variances[t], response, totals[t:])
            _add_squared_response(ar, lags, ma[: width - t], -1.0, response, totals[t:])
    return totals
