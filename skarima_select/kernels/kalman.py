"""The exact ARIMA filter for series with gaps, at O(r^2) a step.

The series is filtered undifferenced, in Harvey's state form. Its starting level is
diffuse, and is handled exactly by carrying the infinite part of the covariance
separately (Durbin and Koopman, Time Series Analysis by State Space Methods).
"""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import helper, inner, kernel
from skarima_select.kernels.lanes import Lanes, Values, exceeds, lane, log, splat, sqrt
from skarima_select.kernels.polynomials import fill, start_generators, widen

_DIFFUSE = 1e-7


class State(NamedTuple):
    """The Kalman filter's state. Covariances keep their upper triangle and a spare zero column."""

    phi: Values
    theta: Values
    means: Values
    finite: Values
    infinite: Values
    gain: Values
    cross: Values
    values: Values
    """Each row's value at the current step."""


@helper
def allocate_state(p: int, q: int, d: int, count: int) -> State:
    """Allocate the state for filtering `count` rows."""
    size = max(p + d, q + 1) + 1
    return State(
        np.empty(size, Lanes),
        np.empty(size, Lanes),
        np.empty((count, size), Lanes),
        np.empty((size, size), Lanes),
        np.empty((size, size), Lanes),
        np.empty(size, Lanes),
        np.empty(size, Lanes),
        np.empty(count, Lanes),
    )


@inner
def _start(ar: Values, ma: Values, delta: Vector, state: State) -> None:
    phi, theta, means, finite, infinite, u, v, _ = state
    p, r = len(ar) - 1, max(len(ar), len(ma)) - 1
    fill(u, 0.0)
    start_generators(ar, ma, u[: r + 1], v[: r + 1], phi)
    fill(phi, 0.0)
    fill(theta, 0.0)
    for c in range(len(means)):
        fill(means[c], 0.0)
    for j in range(len(ma)):
        theta[j] = ma[j]
    for j in range(p):
        phi[j] = 0.0 - ar[j + 1]
    for i in range(len(phi) - 1, -1, -1):
        fill(finite[i], 0.0)
        fill(infinite[i], 0.0)
        for j in range(i, len(phi) - 1):
            shared = phi[i] * (phi[j] * u[0] + u[j + 1]) + phi[j] * u[i + 1]
            finite[i, j] = finite[i + 1, j + 1] + shared + theta[i] * theta[j]
    for shift in range(len(delta) - 1):
        for i in range(p + 1):
            if exceeds(ar[i], 0.0):
                for j in range(i, p + 1):
                    infinite[shift + i, shift + j] += ar[i] * ar[j]
                phi[shift + i] -= ar[i] * delta[shift + 1]


@inner
def _advance(covariance: Values, state: State, noise: float) -> None:
    """Advance a covariance one step. `state.gain` is what the error adds to the next state."""
    gain, cross, theta = state.gain, state.cross, state.theta
    size = len(gain) - 1
    for i in range(size):
        cross[i] = covariance[0, i + 1] + 0.5 * covariance[0, 0] * gain[i]
    for i in range(size):
        row, below = covariance[i, i:], covariance[i + 1, i + 1 :]
        gains, crosses, thetas = gain[i:], cross[i:], theta[i:]
        a, b, fresh = gain[i], cross[i], noise * theta[i]
        for j in range(size - i):
            row[j] = below[j] + a * crosses[j] + b * gains[j] + fresh * thetas[j]


@inner
def _step(state: State, observed: bool, unknown: int) -> bool:
    """Advance the filter one step, and return whether that step's prediction was diffuse."""
    phi, gain, means = state.phi, state.gain, state.means
    diffuse = unknown > 0 and lane(state.infinite[0, 0], 0) > _DIFFUSE
    leading = state.infinite[0] if diffuse else state.finite[0]
    precision = -1.0 / leading[0]
    for i in range(len(gain) - 1):
        gain[i] = leading[i + 1] * precision if observed else phi[i]
    for c in range(len(means)):
        mean = means[c]
        value = state.values[c] if observed else mean[0]
        error = value - mean[0]
        for i in range(len(gain) - 1):
            mean[i] = mean[i + 1] + phi[i] * value - gain[i] * error
    _advance(state.finite, state, 1.0)
    if unknown > 0:
        _advance(state.infinite, state, 0.0)
    return diffuse


@helper
def whiten_gaps(white: Values, y: Vector, delta: Vector, work: Values) -> Values:
    """Overwrite the start of each row with its standardised innovations, skipping the gaps.

    A gap is a NaN in y. Returns the log determinant of the diffuse steps.
    """
    state = allocate_state(len(work.ar) - 1, len(work.ma) - 1, len(delta) - 1, len(white))
    _start(work.ar, work.ma, delta, state)
    unknown, written, volume = len(delta) - 1, 0, splat(0.0)
    for t in range(len(y)):
        observed = not np.isnan(y[t])
        spread, work.variances[written] = state.infinite[0, 0], state.finite[0, 0]
        if observed:
            root = 1.0 / sqrt(state.finite[0, 0])
            for c in range(len(white)):
                state.values[c] = white[c, t]
                white[c, written] = (white[c, t] - state.means[c, 0]) * root
        diffuse = _step(state, observed, unknown)
        if observed and diffuse:
            unknown -= 1
            volume += log(spread)
        elif observed:
            written += 1
    return volume


@kernel
def predict_gaps(
    ar: Vector, ma: Vector, delta: Vector, columns: Matrix, horizon: int, depth: int
) -> tuple[Matrix, Vector, Matrix]:
    """Return what `predict_complete` does, for rows with gaps. NaN in the last row is a gap."""
    count, n = columns.shape
    state = allocate_state(len(ar) - 1, len(ma) - 1, len(delta) - 1, count)
    _start(widen(ar), widen(ma), delta, state)
    predictions, variances = np.zeros((count, n + horizon)), np.zeros(n + horizon)
    weights = np.zeros((depth, len(state.gain)))
    unknown = len(delta) - 1
    filtered = n + min(horizon, max(depth, len(state.gain)))
    for t in range(filtered):
        observed = t >= n or not np.isnan(columns[-1, t])
        variances[t] = lane(state.finite[0, 0], 0)
        for c in range(count):
            predictions[c, t] = lane(state.means[c, 0], 0)
            state.values[c] = splat(columns[c, t]) if t < n else state.means[c, 0]
        if n <= t < n + depth:
            for j in range(weights.shape[1]):
                weights[t - n, j] = lane(state.finite[0, j], 0) / variances[t]
        if _step(state, observed, unknown):
            variances[t] = np.inf
            unknown -= observed
    # Beyond the length of the state, forecasts follow the AR part alone, at O(r) a step.
    for t in range(filtered, n + horizon):
        variances[t] = variances[t - 1]
        for c in range(count):
            for j in range(len(state.phi)):
                predictions[c, t] += lane(state.phi[j], 0) * predictions[c, t - 1 - j]
    return predictions, variances, weights
