"""The exact ARMA filter for series without gaps, at O(r) a step.

Chandrasekhar's recursion takes the form of Schur's here. At step t, u[0] is the
variance of the innovation and u[j] / u[0] its weight, j steps on, in the
AR-filtered series. The weights do not depend on the data, so every column shares
them, and they tend to the MA coefficients as v dies away.
"""

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import inlined, inner, kernel
from skarima_select.kernels.lanes import Lanes, Value, Values, exceeds, lane, splat, sqrt
from skarima_select.kernels.linear import add_multiple, error_variances, expand, nonzero_lags
from skarima_select.kernels.polynomials import (
    active_lags,
    fill,
    n_coefficients,
    start_generators,
    widen,
)

# The weights move by the square of v, so this leaves them right to about 1e-14.
_STEADY = 1e-8
_CHECK_EVERY = 16


@inner
def _step(u: Values, v: Values, width: int) -> None:
    """Apply one hyperbolic rotation. `v` is a window that the caller slides on at each step."""
    partial = v[0] / u[0]
    for j in range(width + 1):
        old = u[j]
        u[j] = old - partial * v[j]
        v[j] -= partial * old


@inner
def _is_steady(v: Values, width: int) -> bool:
    for j in range(width + 1):  # noqa: SIM110
        if exceeds(v[j], _STEADY):
            return False
    return True


@inner
def _apply_ar(ar: Values, lags: Integers, series: Values, n: int, spare: Values) -> None:
    for t in range(n if len(lags) else 0):
        spare[t] = series[t]
    for lag in lags:
        weight, later = ar[lag], series[lag:]
        for t in range(n - lag):
            later[t] += weight * spare[t]


@inlined
def _two_steps(white: Values, t: int, width: int, work: Values) -> None:
    """Filter steps t and t + 1, with `width` weights. This is the library's hottest loop.

    Memory bounds its speed, so two of `_step`'s rotations and the last row share one pass. Its
    indices are unsigned, or numba would test each of them for counting from the end.
    """
    u, v, one = work.u, work.v, np.uint64(1)
    now, then, lags = np.uint64(t), np.uint64(t + 1), range(one, np.uint64(width + 1))
    u[np.uint64(width + 1)] = splat(0.0)
    # The product of the two steps' variances, so that one division serves both.
    product = (u[0] - v[then]) * (u[0] + v[then])
    inverse = 1.0 / (u[0] * product)
    precision, next_precision = product * inverse, u[0] * u[0] * inverse
    partial, variance = v[then] * precision, product * precision
    lead = v[then + one] - partial * u[1]
    work.variances[now], work.variances[then] = u[0], variance
    next_partial, root, next_root = lead * next_precision, sqrt(precision), sqrt(next_precision)
    last, first, second = np.uint64(len(white) - 1), splat(0.0), splat(0.0)
    for c in range(last + one):
        first = white[c, now] * precision
        error = white[c, then] - first * u[1]
        second = error * next_precision
        white[c, now], white[c, then] = white[c, now] * root, error * next_root
        if c < last:
            for j in lags:
                between = u[j] - partial * v[then + j]
                white[c, then + j] = white[c, then + j] - first * u[j + one] - second * between
    u[0] = variance - next_partial * lead
    weight, other = u[1], v[then + one]
    for j in lags:
        between = weight - partial * other
        weight, other = u[j + one], v[then + j + one]
        white[last, then + j] = white[last, then + j] - first * weight - second * between
        lead = other - partial * weight
        u[j], v[then + j + one] = between - next_partial * lead, lead - next_partial * between


@inner
def _invert_ma(ma: Values, lags: Integers, white: Values, first: int, n: int) -> None:
    """Run the steady-state filter from step `first`. Rows alternate, to overlap their work."""
    for t in range(first, n if len(lags) else 0):
        for lag in lags:
            weight = ma[np.uint64(lag)]
            for c in range(len(white)):
                white[c, np.uint64(t + lag)] -= weight * white[c, np.uint64(t)]


@inlined
def whiten(white: Values, n: int, work: Values) -> int:
    """Turn the first n values of each row into its standardised innovations.

    Returns how many of `work.variances` were written; the later ones are 1.
    """
    ar, ma, u, v = work.ar, work.ma, work.u, work.v
    p, q, r = len(ar) - 1, len(ma) - 1, len(work.scratch) - 1
    start_generators(ar, ma, u[: r + 1], v[: r + 1], work.scratch)
    lags = work.lags[: active_lags(ar, work.lags)]
    for c in range(len(white)):
        fill(white[c, n : n + r + 1], 0.0)
        _apply_ar(ar, lags, white[c], n, work.variances)
    fill(v[r + 1 : n + r + 3], 0.0)
    for t in range(0, n, 2):
        # Weights beyond the MA order last only p steps.
        width = min(max(q, p - t - 1), n - t - 1)
        if t % _CHECK_EVERY == 0 and p <= t < n - q and _is_steady(v[t + 1 :], width):
            _invert_ma(ma, work.lags[: active_lags(ma, work.lags)], white, t, n)
            return t
        _two_steps(white, t, width, work)
    return n


@inner
def _lagged_sum(polynomial: Vector, lags: Integers, series: Vector, t: int) -> Value:
    total = 0.0
    for lag in lags:
        if lag <= t:
            total -= polynomial[np.uint64(lag)] * series[np.uint64(t - lag)]
    return total


@kernel
def predict_complete(
    ar: Vector, ma: Vector, delta: Vector, columns: Matrix, horizon: int, depth: int
) -> tuple[Matrix, Vector, Matrix]:
    """Predict each row one step ahead in sample, then `horizon` steps beyond.

    `delta` is the differencing polynomial. Returns the predictions, the innovation
    variances, and the weights of the first `depth` future innovations.
    """
    count, r, total = len(columns), max(len(ar), len(ma)) - 1, columns.shape[1] + horizon
    u, v = np.empty(r + 1, Lanes), np.empty(total + r + 2, Lanes)
    fill(v, 0.0)
    start_generators(widen(ar), widen(ma), u, v[: r + 1], np.empty(r + 1, Lanes))
    found = np.zeros((count, total + r)), np.zeros(total), np.zeros((depth, r + 1))
    scratch = np.zeros((count, total)), np.zeros((count, total)), np.zeros(r)
    _predict(columns, (ar, nonzero_lags(ar)), (delta, nonzero_lags(delta)), u, v, scratch, found)
    return found[0][:, :total], found[1], found[2]


@inner
def _predict(
    columns: Matrix,
    ar: tuple[Vector, Integers],
    delta: tuple[Vector, Integers],
    u: Values,
    v: Values,
    scratch: tuple[Matrix, Matrix, Vector],
    found: tuple[Matrix, Vector, Matrix],
) -> None:
    """Fill in what `predict_complete` returns. Each polynomial comes with its nonzero lags."""
    (levels, changes, gains), (predictions, variances, weights) = scratch, found
    n, d, r, steady = columns.shape[1], len(delta[0]) - 1, len(gains), False
    for t in range(min(d, len(variances))):
        variances[t] = np.inf
        for c in range(len(columns) if t < n else 0):
            levels[c, t] = columns[c, t]
    for t in range(d, len(variances)):
        variances[t] = lane(u[0], 0)
        precision = 1.0 / variances[t]
        for j in range(r):
            gains[j] = lane(u[j + 1], 0) * precision
        for c in range(len(columns)):
            carried = _lagged_sum(delta[0], delta[1], levels[c], t)
            predictions[c, t] += carried + _lagged_sum(ar[0], ar[1], changes[c], t)
            levels[c, t] = columns[c, t] if t < n else predictions[c, t]
            changes[c, t] = levels[c, t] - carried
            add_multiple(predictions[c, t + 1 : t + 1 + r], levels[c, t] - predictions[c, t], gains)
        if n <= t < n + len(weights):
            for j in range(r + 1):
                weights[t - n, j] = lane(u[j], 0) * precision
        if not steady:
            _step(u, v[t - d + 1 :], r)
            steady = t % _CHECK_EVERY == 0 and _is_steady(v[t - d + 2 :], r)


@kernel
def forecast_models(
    sizes: Integers,
    shapes: Integers,
    coefficients: Vector,
    deltas: Vector,
    columns: Matrix,
    horizon: int,
) -> tuple[Matrix, Matrix]:
    """Forecast each row by a model of its own, and give the error variances for unit innovations.

    The models' shapes lie end to end, as do their coefficients and their differencing polynomials.
    The two rows of `sizes` are the lengths of the shapes and of the polynomials.
    """
    count, n = columns.shape
    means, variances = np.zeros((count, horizon)), np.zeros((count, horizon))
    factor = at = lag = 0
    for model in range(count):
        shape = shapes[factor : factor + sizes[0, model]]
        delta = deltas[lag : lag + sizes[1, model]]
        arma = coefficients[at : at + n_coefficients(shape)]
        ar, ma, whole = expand(shape, arma, delta)
        depth = min(horizon, max(len(ar), len(ma)))
        found = predict_complete(ar, ma, delta, columns[model : model + 1], horizon, depth)
        spread = error_variances(whole, ma, found[2], found[1][n:], horizon)
        for step in range(horizon):
            means[model, step], variances[model, step] = found[0][0, n + step], spread[step]
        factor, at, lag = factor + len(shape), at + len(arma), lag + len(delta)
    return means, variances
