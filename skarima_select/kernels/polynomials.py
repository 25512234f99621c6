"""From an optimiser's coordinates to ARMA polynomials and their covariances.

A `shape` has one row (p, q, period) per multiplicative factor. Coefficients run
factor by factor, AR before MA. Polynomials hold their leading 1, so `ar` is
[1, -phi_1, ...] and `ma` is [1, theta_1, ...].
"""

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.kernels.compiling import helper, inner
from skarima_select.kernels.lanes import Lanes, Values, exceeds, exp, splat, sqrt


@inner
def degrees(shape: Integers) -> tuple[int, int]:
    """Return the degrees of the multiplied-out AR and MA polynomials."""
    p = q = 0
    for factor in range(len(shape)):
        p += shape[factor, 0] * shape[factor, 2]
        q += shape[factor, 1] * shape[factor, 2]
    return p, q


@inner
def n_coefficients(shape: Integers) -> int:
    """Return the number of ARMA coefficients."""
    count = 0
    for factor in range(len(shape)):
        count += shape[factor, 0] + shape[factor, 1]
    return count


@inner
def fill(values: Values, number: float) -> None:
    """Set every entry to the number."""
    for i in range(len(values)):
        values[i] = splat(number)


@helper
def widen(numbers: Vector) -> Values:
    """Copy numbers into every lane."""
    values = np.empty(len(numbers), Lanes)
    for i in range(len(numbers)):
        values[i] = splat(numbers[i])
    return values


@inner
def active_lags(polynomial: Values, lags: Integers) -> int:
    """List and count the lags whose coefficient is not zero in some lane."""
    used = 0
    for lag in range(1, len(polynomial)):
        if exceeds(polynomial[lag], 0.0):
            lags[used] = lag
            used += 1
    return used


@inner
def _reflect(values: Values, last: int, weight: Values) -> None:
    """Add to values[0..last] its own reverse, times the weight."""
    for j in range(last // 2 + 1 if last >= 0 else 0):
        low, high = values[j], values[last - j]
        values[j] = low + weight * high
        values[last - j] = high + weight * low


@inner
def coordinates_to_coefficients(shape: Integers, values: Values) -> None:
    """Turn the optimiser's coordinates into ARMA coefficients in place, by Durbin-Levinson.

    Partial autocorrelations inside (-1, 1) give roots outside the unit circle. An MA coordinate is
    its partial, since the likelihood is smooth at an MA unit root and often peaks there. An AR
    coordinate is the partial's inverse tanh.
    """
    at = 0
    for factor in range(len(shape)):
        for side in range(2):
            part = values[at : at + shape[factor, side]]
            for k in range(len(part)):
                if side == 0:
                    part[k] = 1.0 - 2.0 / (exp(2.0 * part[k]) + 1.0)
                _reflect(part, k - 1, (2.0 * side - 1.0) * part[k])
            at += len(part)


@inner
def multiply_out(shape: Integers, coefficients: Values, ar: Values, ma: Values) -> None:
    """Expand the product of the factors."""
    for side in range(2):
        product = ar if side == 0 else ma
        fill(product, 0.0)
        product[0] = splat(1.0)
        degree = at = 0
        for factor in range(len(shape)):
            first = at + side * shape[factor, 0]
            order, period = shape[factor, side], shape[factor, 2]
            for i in range(degree, -1, -1):
                term = (2.0 * side - 1.0) * product[i]
                for j in range(order):
                    product[i + (j + 1) * period] += term * coefficients[first + j]
            degree += order * period
            at += shape[factor, 0] + shape[factor, 1]


@inner
def start_generators(ar: Values, ma: Values, u: Values, v: Values, scratch: Values) -> None:
    """Start the Schur recursion: u = ar(z) g(z) and v = u - g_0 ar(z).

    g(z) is the one-sided autocovariance series for unit innovations. Both come from
    the b that solves ar(z) b(1/z) + ar(1/z) b(z) = ma(z) ma(1/z), found in O(r^2) by
    stepping `ar` down and b up again. A non-stationary `ar` gives NaN.
    """
    p, r = len(ar) - 1, len(u) - 1
    fill(u, 0.0)
    fill(v, 0.0)
    for i in range(len(ma)):
        if exceeds(ma[i], 0.0):
            rest = ma[i:]
            for lag in range(len(rest)):
                u[lag] += ma[i] * rest[lag]
    for j in range(p + 1):
        scratch[j] = ar[j]
    invalid = splat(0.0)  # NaN once `ar` shows itself to be non-stationary
    for k in range(r, 0, -1):
        top = u[k] / scratch[0] if k < p else u[k]  # until then, scratch[0] is 1
        for j in range(1, min(k, p) + 1):
            u[k - j] -= top * scratch[j]
        u[k] = top
        if k <= p:
            u[0] -= top * scratch[k]
            v[k] = 0.0 - scratch[k] / scratch[0]
            _reflect(scratch, k, v[k])
            invalid += 0.0 * sqrt(scratch[0])
    u[0] /= 2.0 * scratch[0] + invalid
    for k in range(1, p + 1):
        top = u[k]
        u[k] = splat(0.0)
        _reflect(u, k, v[k])
        u[k] += top
    half = u[0]
    for j in range(r + 1):
        term = half * ar[j] if j <= p else splat(0.0)
        v[j] = u[j] - term
        u[j] += term
