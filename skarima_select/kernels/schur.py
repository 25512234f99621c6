"""The exact ARMA filter for series without gaps, at O(r) a step.

Chandrasekhar's recursion takes the form of Schur's here. At step t, u[0] is the
variance of the innovation and u[j] / u[0] its weight, j steps on, in the
AR-filtered series. The weights do not depend on the data, so every column shares
them, and they tend to the MA coefficients as v dies away.
"""

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import helper, inner, kernel
from skarima_select.kernels.lanes import Lanes, Value, Values, exceeds, lane, splat, sqrt
from skarima_select.kernels.linear import add_multiple, nonzero_lags
from skarima_select.kernels.polynomials import fill, start_generators

# The weights move by the square of v, so this leaves them right to about 1e-14.
_SETTLED = 1e-8
_CHECK_EVERY = 16


@inner
def _step(u: Values, v: Values, width: int) -> None:
    """One hyperbolic rotation. `v` is a window that the caller slides on by one each step."""
    partial = v[0] / u[0]
    for j in range(width + 1):
        old = u[j]
        u[j] = old - partial * v[j]
        v[j] -= partial * old


@inner
def _has_settled(v: Values, width: int) -> bool:
    for j in range(width + 1):  # noqa: SIM110
        if exceeds(v[j], _SETTLED):
            return False
    return True


@inner
def _apply_ar(ar: Values, series: Vector, out: Values) -> None:
    n = len(series)
    for t in range(n):
        out[t] = splat(series[t])
    fill(out[n:], 0.0)
    for lag in range(1, min(len(ar), n)):
        weight = ar[lag]
        if exceeds(weight, 0.0):
            later = out[lag:]
            for t in range(n - lag):
                later[t] += weight * series[t]


@inner
def _invert_ma(ma: Values, series: Values, count: int, lags: Values) -> None:
    """Run the settled filter over `count` steps, skipping the zeros of a seasonal polynomial."""
    used = 0
    for lag in range(1, len(ma)):
        if exceeds(ma[lag], 0.0):
            lags[used] = lag
            used += 1
    for t in range(count if used else 0):
        error = series[t]
        for i in range(used):
            series[t + lags[i]] -= ma[lags[i]] * error


@inner
def whiten(columns: Matrix, work: Values) -> int:
    """Write each row's standardised innovations to `work.white`.

    Returns how many of `work.variances` were written; the later ones are 1.
    """
    ar, ma, u, v, white = work.ar, work.ma, work.u, work.v, work.white
    count, n = columns.shape
    p, q = len(ar) - 1, len(ma) - 1
    start_generators(ar, ma, u, v[: len(u)], work.scratch)
    for c in range(count):
        _apply_ar(ar, columns[c], white[c])
    for t in range(n):
        # Weights beyond the MA order last only p steps.
        width = min(max(q, p - t - 1), n - t - 1)
        window = v[t + 1 :]
        window[len(u) - 1] = splat(0.0)
        if p <= t < n - q and t % _CHECK_EVERY == 0 and _has_settled(window, width):
            for c in range(count):
                _invert_ma(ma, white[c, t:], n - t, work.lags)
            return t
        work.variances[t] = u[0]
        precision = 1.0 / u[0]
        root = sqrt(precision)
        for c in range(count):
            ahead = white[c, t:]
            error = ahead[0]
            scaled = error * precision
            for j in range(1, width + 1):
                ahead[j] -= scaled * u[j]
            ahead[0] = error * root
        _step(u, window, width)
    return n


@helper
def widen(numbers: Vector) -> Values:
    """Copy numbers into every lane."""
    values = np.empty(len(numbers), Lanes)
    for i in range(len(numbers)):
        values[i] = splat(numbers[i])
    return values


@inner
def _lagged_sum(polynomial: Vector, lags: Integers, series: Vector, t: int) -> Value:
    total = 0.0
    for lag in lags:
        if lag <= t:
            total -= polynomial[lag] * series[t - lag]
    return total


@kernel
def predict_complete(
    ar: Vector, ma: Vector, delta: Vector, columns: Matrix, horizon: int, depth: int
) -> tuple[Matrix, Vector, Matrix]:
    """Predict each row one step ahead in sample, then `horizon` steps beyond.

    `delta` is the differencing polynomial. Returns the predictions, the innovation
    variances, and the weights of the first `depth` future innovations.
    """
    count, n = columns.shape
    d, r, total = len(delta) - 1, max(len(ar), len(ma)) - 1, n + horizon
    u, v = np.empty(r + 1, Lanes), np.empty(total + r + 2, Lanes)
    fill(v, 0.0)
    start_generators(widen(ar), widen(ma), u, v[: r + 1], np.empty(r + 1, Lanes))
    levels, changes = np.zeros((count, total)), np.zeros((count, total))
    predictions, variances = np.zeros((count, total + r)), np.zeros(total)
    weights = np.zeros((depth, r + 1))
    ar_lags, delta_lags, gains = nonzero_lags(ar), nonzero_lags(delta), np.zeros(r)
    settled = False
    for t in range(total):
        for j in range(r):
            gains[j] = lane(u[j + 1], 0)
        variances[t] = lane(u[0], 0) if t >= d else np.inf
        for c in range(count):
            if t < d:
                levels[c, t] = columns[c, t]
                continue
            carried = _lagged_sum(delta, delta_lags, levels[c], t)
            predictions[c, t] += carried + _lagged_sum(ar, ar_lags, changes[c], t)
            levels[c, t] = columns[c, t] if t < n else predictions[c, t]
            changes[c, t] = levels[c, t] - carried
            scaled = (levels[c, t] - predictions[c, t]) / variances[t]
            add_multiple(predictions[c, t + 1 : t + 1 + r], scaled, gains)
        if n <= t < n + depth:
            for j in range(r + 1):
                weights[t - n, j] = lane(u[j], 0) / variances[t]
        if t >= d and not settled:
            _step(u, v[t - d + 1 :], r)
            settled = _has_settled(v[t - d + 2 :], r)
    return predictions[:, :total], variances, weights
