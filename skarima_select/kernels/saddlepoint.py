"""The saddlepoint of the sample autocorrelations, in time linear in n.

The task is to maximise log|P(s)| (Butler and Paolella). The errors are written as an MA
filter Theta of an autoregression with banded precision Q, and Z is an orthonormal basis
of the regressors. Up to a constant, |P| is then the determinant of the band matrix
Q + Theta' T Theta, bordered by 2k columns that take the projection off Z. T is Toeplitz,
with 2 r's on its diagonal and -s_i beside it. The band need not be positive definite;
P is exactly when the whole has k negative pivots.

Derivatives are differences along axes in which the last Hessian is the identity. log|P|
is self-concordant, so one step length is then accurate everywhere in its domain.
"""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import helper, inner, kernel
from skarima_select.kernels.lanes import (
    WIDTH,
    Lanes,
    Value,
    Values,
    absolute,
    lane,
    log,
    splat,
    with_lane,
)
from skarima_select.kernels.linear import dot
from skarima_select.kernels.polynomials import fill

_STEP = 0.01
_CONVERGED = 1e-7
_MAX_STEPS = 120


class Bands(NamedTuple):
    """The pieces of the bordered matrix. Those indexed by lag are multiplied by T's entries.

    `rows[pattern[i], 0]` is row i of Q from the diagonal leftwards, and
    `rows[pattern[i], 1 + lag]` that of the lag's part of Theta' T Theta. Likewise
    `border[i, 0]` is row i of Theta' Z, and `border[i, 1 + lag]` of Theta' T Z.
    """

    rows: Matrix
    pattern: Integers
    border: Matrix
    corner: Matrix
    p: int
    q: int


@inner
def _factor(
    bands: Bands, t: Values, row: Values, front: Values, edge: Values, end: Values
) -> Value:
    """Return log|P| by symmetric elimination, or NaN outside the domain.

    `front` holds the pending updates to the next rows of the band, and `edge` to their border.
    """
    k, width = bands.border.shape[2], len(row) - 1
    for i in range(width + 1):
        fill(front[i], 0.0)
        fill(edge[i], 0.0)
    for a in range(2 * k):
        fill(end[a], 0.0)
    for a in range(k):
        end[a, k + a] = splat(1.0)
        for b in range(a, k):
            for lag in range(len(t)):
                end[k + a, k + b] += t[lag] * bands.corner[lag, a, b]
    total, product, signs, known = splat(0.0), splat(1.0), splat(0.0), -1
    column, share = front[width + 1], edge[width + 1]
    for i in range(len(bands.pattern) - 1, -1, -1):
        if bands.pattern[i] != known:
            known = bands.pattern[i]
            for j in range(width + 1):
                row[j] = splat(bands.rows[known, 0, j])
                for lag in range(len(t)):
                    row[j] += t[lag] * bands.rows[known, 1 + lag, j]
        for j in range(width + 1):
            column[j] = row[j] + front[0, j]
        for a in range(k):
            share[a] = edge[0, a] - bands.border[i, 0, a]
            share[k + a] = edge[0, k + a]
            for lag in range(len(t)):
                share[k + a] -= t[lag] * bands.border[i, 1 + lag, a]
        inverse = 1.0 / column[0]
        for j in range(1, width + 1):
            weight = column[j] * inverse
            for other in range(j, width + 1):
                front[j - 1, other - j] = front[j, other - j] - weight * column[other]
            for a in range(2 * k):
                edge[j - 1, a] = edge[j, a] - weight * share[a]
        for a in range(2 * k):
            weight = share[a] * inverse
            for b in range(a, 2 * k):
                end[a, b] -= weight * share[b]
        signs += absolute(column[0]) * inverse
        product *= absolute(column[0])
        if i % 16 == 0:
            total, product = total + log(product), splat(1.0)
    for a in range(2 * k):
        for b in range(a + 1, 2 * k):
            for c in range(b, 2 * k):
                end[b, c] -= end[a, b] * end[a, c] / end[a, a]
        signs += absolute(end[a, a]) / end[a, a]
        total += log(absolute(end[a, a]))
    return total + 0.0 * log(signs - (len(bands.pattern) - 1.0))


@helper
def _evaluate(bands: Bands, r: Vector, points: Matrix, values: Vector) -> None:
    """Write log|P| at each row of `points`, which is s and then a shift of P's diagonal."""
    m, k = len(r), bands.border.shape[2]
    width = max(bands.p, m + bands.q)
    t, row = np.empty(m + 1, Lanes), np.empty(width + 1, Lanes)
    front, edge = np.empty((width + 2, width + 1), Lanes), np.empty((width + 2, 2 * k), Lanes)
    end = np.empty((2 * k, 2 * k), Lanes)
    for first in range(0, len(points), WIDTH):
        fill(t, 0.0)
        used = min(WIDTH, len(points) - first)
        for i in range(used):
            point = points[first + i]
            t[0] = with_lane(t[0], i, 2.0 * dot(r, point) + point[m])
            for lag in range(m):
                t[lag + 1] = with_lane(t[lag + 1], i, -point[lag])
        result = _factor(bands, t, row, front, edge, end)
        for i in range(used):
            values[first + i] = lane(result, i)


@inner
def _lay_stencil(s: Vector, axes: Matrix, points: Matrix) -> None:
    """Write the points for finite differences around s.

    There are four along each axis, then two across each pair of s's axes, and then s itself.
    """
    size = len(s)
    for j in range(size):
        at = 0
        for a in range(size):
            for multiple in (1.0, -1.0, 2.0, -2.0):
                points[at, j] = s[j] + multiple * _STEP * axes[a, j]
                at += 1
        for a in range(size - 1):
            for b in range(a):
                points[at, j] = s[j] + _STEP * (axes[a, j] + axes[b, j])
                points[at + 1, j] = s[j] - _STEP * (axes[a, j] + axes[b, j])
                at += 2
        points[at, j] = s[j]


@inner
def _rebase(values: Vector, axes: Matrix, slope: Vector, root: Matrix) -> float:
    """Read the stencil, and turn the axes so that minus the Hessian is the identity.

    `slope` ends up along the new axes. Returns the log determinant of the change.
    """
    m, centre, change = len(slope) - 1, values[-1], 0.0
    for a in range(m + 1):
        near, far = values[4 * a] - values[4 * a + 1], values[4 * a + 2] - values[4 * a + 3]
        slope[a] = (8.0 * near - far) / (12.0 * _STEP)
    at = 4 * (m + 1)
    for a in range(m):
        bend = 2.0 * centre - values[4 * a] - values[4 * a + 1]
        wide = 2.0 * centre - values[4 * a + 2] - values[4 * a + 3]
        left = (16.0 * bend - wide) / (12.0 * _STEP**2)
        for b in range(a):
            across = values[4 * b] + values[4 * b + 1] - values[at] - values[at + 1] - bend
            at += 2
            root[a, b] = (across / (2.0 * _STEP**2) - dot(root[a, :b], root[b, :b])) / root[b, b]
            left -= root[a, b] ** 2
            slope[a] -= root[a, b] * slope[b]
            for j in range(m):
                axes[a, j] -= root[a, b] * axes[b, j]
        root[a, a] = np.sqrt(max(left, 1e-6))
        change += 2.0 * np.log(root[a, a])
        slope[a] /= root[a, a]
        for j in range(m):
            axes[a, j] /= root[a, a]
    return change


@kernel
def solve_saddlepoint(
    bands: Bands, r: Vector, s: Vector, axes: Matrix
) -> tuple[bool, float, float, float]:
    """Find the saddlepoint by Newton's method, updating s in place. s ends with a spare 0.

    `axes` is lower triangular, with a row for each s and a last for the diagonal of P.
    Returns whether it converged, log|P|, log|H| and the trace of P's inverse.
    """
    m = len(r)
    points = np.zeros((4 * (m + 1) + m * (m - 1) + 1, m + 1))
    values, slope, root = np.zeros(len(points)), np.zeros(m + 1), np.zeros((m + 1, m + 1))
    before, trace, log_h = np.inf, np.nan, np.nan
    for _ in range(_MAX_STEPS):
        _lay_stencil(s, axes, points)
        _evaluate(bands, r, points, values)
        if not np.isfinite(dot(values, values)):  # a long step has left the axes too coarse
            for a in range(m + 1):
                for j in range(a + 1):
                    axes[a, j] *= 0.1
            continue
        change = _rebase(values, axes, slope, root)
        trace, log_h = slope[m] / axes[m, m], 0.0
        axes[m, m] = 1.0 / trace
        for a in range(m):
            log_h -= np.log(2.0 * axes[a, a] ** 2)
        decrement, height = np.sqrt(dot(slope[:m], slope[:m])), values[-1]
        # Rounding may stop the decrement short of the goal, when P is nearly singular.
        done = abs(change) < 0.1 and (decrement < _CONVERGED or 0.5 * before < decrement < 1e-4)
        before, best = decrement, 0
        for i in range(WIDTH):
            length = (1.0 + decrement) ** (-i / (WIDTH - 1.0))
            for j in range(m):
                points[i, j] = s[j]
                for a in range(j, m):
                    points[i, j] += length * slope[a] * axes[a, j]
            points[i, m] = 0.0
        if decrement > 0.25:
            _evaluate(bands, r, points[:WIDTH], values)
            best = WIDTH - 1
            for i in range(WIDTH - 1):
                best = i if values[i] > values[best] else best
        for j in range(m):
            s[j] = points[best, j]
        if done:
            return True, height, log_h, trace
    return False, np.inf, log_h, trace
