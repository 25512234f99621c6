"""Maximum likelihood by a damped Gauss-Newton and BFGS hybrid, compiled whole.

The cost is n/2 log(sum of squares) + 1/2 log|Omega|: least squares in the residuals
times |Omega|^(1/2n). Gauss-Newton's curvature finds the basin quickly but converges
only linearly in it, so once progress slows BFGS updates take over.
"""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import helper, inner
from skarima_select.kernels.lanes import WIDTH, Value, exp, lane, log, splat, sqrt, with_lane
from skarima_select.kernels.likelihood import Route, Work, concentrate, profile
from skarima_select.kernels.polynomials import coordinates_to_coefficients

AR_BOUND = 6.5
"""Largest AR coordinate: a partial autocorrelation of 1 - 4.5e-6."""
MA_BOUND = 1.0 - 1e-6

_DIFFERENCE = 5e-7
_MAX_TRIALS = 300
# Once a step lowers the cost by less than this, BFGS updates replace Gauss-Newton's curvature.
_SLOW = 0.5
# The gradient is zero at an MA unit root, maximum or not, so no single step may land there.
_TO_BOUND = 0.9
_LONGEST_STEP = 1.0
# When the finite differences fill whole passes, the trial point needs a pass of its own. The lanes
# of that pass then try these multiples of the step, as a line search.
_MULTIPLES = (1.0, 0.4, 2.0, 0.15)


class Scratch(NamedTuple):
    """The arrays that `climb` writes. Since it allocates none, it needs no reference counts."""

    costs: Vector
    residuals: Matrix
    curvature: Matrix
    system: Matrix
    vectors: Matrix


@helper
def scratch_for(size: int, length: int) -> Scratch:
    """Allocate the optimiser's arrays for `size` coordinates and `length` residuals."""
    return Scratch(
        np.zeros(size + WIDTH),
        np.empty((size + WIDTH, length)),
        np.zeros((size, size)),
        np.zeros((size, size + 1)),
        np.zeros((6, size)),
    )


@inner
def load_points(x: Vector, first: int, shape: Integers, work: Work) -> None:
    """Load the lanes with the ARMA coefficients of the points numbered `first` onwards.

    Point j + 1 is x plus a finite difference in coordinate j. Any other point is x itself.
    """
    for j in range(len(x)):
        work.coefficients[j] = splat(x[j])
        if first <= j + 1 < first + WIDTH:
            work.coefficients[j] = with_lane(splat(x[j]), j + 1 - first, x[j] + _DIFFERENCE)
    coordinates_to_coefficients(shape, work.coefficients)


@inner
def _load_multiples(x: Vector, step: Vector, bounds: Vector, shape: Integers, work: Work) -> float:
    """Load the lanes with multiples of the step, and return the largest multiple allowed."""
    most = np.inf
    for j in range(len(x)):
        if abs(step[j]) > _DIFFERENCE:
            most = min(most, max(_room(x[j], step[j], bounds[j]) / abs(step[j]), 1.0))
    for j in range(len(x)):
        values = splat(0.0)
        for i in range(WIDTH):
            values = with_lane(
                values, i, _stretched(x[j], step[j], min(_MULTIPLES[i], most), bounds[j])
            )
        work.coefficients[j] = values
    coordinates_to_coefficients(shape, work.coefficients)
    return most


@inner
def _stretched(x: float, step: float, stretch: float, bound: float) -> float:
    return max(-bound, min(bound, x + stretch * step))


@inner
def _room(x: float, step: float, bound: float) -> float:
    """Return how far one step may move a coordinate in the step's direction."""
    return max(0.0, min(_TO_BOUND * (bound - (x if step > 0.0 else -x)), _LONGEST_STEP))


@inner
def _keep_residuals(work: Work, scale: Value, residuals: Matrix) -> None:
    for t in range(residuals.shape[1]):
        value = work.white[-1, t] * scale
        for i in range(WIDTH):
            residuals[i, t] = lane(value, i)


@inner
def _gauss_newton(residuals: Matrix, curvature: Matrix) -> None:
    base = residuals[0]
    for i in range(len(curvature)):
        a = residuals[i + 1]
        for t in range(len(base)):
            a[t] -= base[t]
        for j in range(i + 1):
            b, total = residuals[j + 1], 0.0
            for t in range(len(base)):
                total += a[t] * b[t]
            curvature[i, j] = curvature[j, i] = total / _DIFFERENCE**2


@inner
def _bfgs(curvature: Matrix, step: Vector, change: Vector, image: Vector) -> None:
    """Apply a BFGS update with Powell's damping, which keeps the matrix positive definite."""
    expected = found = 0.0
    for i in range(len(step)):
        image[i] = 0.0
        for j in range(len(step)):
            image[i] += curvature[i, j] * step[j]
        expected += image[i] * step[i]
        found += change[i] * step[i]
    if not expected > 0.0:
        return
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        for i in range(len(step)):
            change[i] = share * change[i] + (1.0 - share) * image[i]
        found = 0.2 * expected
    for i in range(len(step)):
        for j in range(len(step)):
            curvature[i, j] += change[i] * change[j] / found - image[i] * image[j] / expected


@inner
def _solve(system: Matrix, step: Vector) -> None:
    """Solve a positive definite system whose last column is the right-hand side."""
    size = len(step)
    for i in range(size):
        for j in range(i + 1, size):
            share = system[j, i] / system[i, i]
            for k in range(i + 1, size + 1):
                system[j, k] -= share * system[i, k]
    for i in range(size - 1, -1, -1):
        total = system[i, size]
        for j in range(i + 1, size):
            total -= system[i, j] * step[j]
        step[i] = total / system[i, i]


@inner
def _propose(
    x: Vector,
    bounds: Vector,
    slope: Vector,
    curvature: Matrix,
    damping: float,
    step: Vector,
    system: Matrix,
    held: Vector,
) -> float:
    """Find the damped Newton step inside the bounds, and return the predicted fall in cost."""
    size = len(x)
    for i in range(size):
        held[i] = np.nan
    for _ in range(size + 1):
        for i in range(size):
            free = np.isnan(held[i])
            for j in range(size):
                system[i, j] = curvature[i, j] if free else 0.0
            system[i, i] += damping if free else 1.0
            system[i, size] = -slope[i] if free else held[i]
        _solve(system, step)
        worst, least = -1, 1.0
        for i in range(size):
            room = _room(x[i], step[i], bounds[i])
            if np.isnan(held[i]) and room < least * abs(step[i]):
                worst, least = i, room / abs(step[i])
        if worst < 0:
            break
        held[worst] = least * step[worst]
    fall = 0.0
    for i in range(size):
        fall -= slope[i] * step[i]
        for j in range(size):
            fall -= 0.5 * step[i] * curvature[i, j] * step[j]
    return fall


@inner
def climb(
    columns: Matrix,
    route: Route,
    fillers: int,
    n: int,
    shape: Integers,
    work: Work,
    scratch: Scratch,
    x: Vector,
    tolerance: float,
    solved: bool,
) -> float:
    """Move x, in place, until a step is predicted to lower the cost by less than `tolerance`.

    Returns the cost there, which is infinite if the start was unusable. The first lane of `work`
    is left with the coefficients at x and, if it is to be `solved`, with the filter's results.
    """
    size, (costs, residuals, curvature, system, rows) = len(x), scratch
    slope, step, change, trial, spare, bounds = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    _write_bounds(shape, bounds)
    cost, promised, damping, gauss_newton, done = np.inf, np.inf, 0.02 * n, True, False
    for trials in range(1, _MAX_TRIALS + 2):
        for i in range(size):
            trial[i] = x[i] if done else x[i] + step[i]
        if len(work.packed):
            load_points(trial, size + 1, shape, work)
            concentrate(columns, route, fillers, n, shape, work)
        searching = size % WIDTH == 0 and not (gauss_newton or done or len(work.packed) > 0)
        total, stretch = 0.0, 1.0
        # The lanes that hold the trial itself go first, since they may reject it.
        for first in range(1 - WIDTH if searching else 0, size + 1, WIDTH):
            if first < 0:
                stretch = _load_multiples(x, step, bounds, shape, work)
            else:
                load_points(trial, first, shape, work)
            squares, log_determinant = profile(route, fillers, n, shape, work)
            if done:
                return cost
            found = 0.5 * (n * log(squares) + log_determinant)
            if first < 0:
                best = _lowest(found)
                costs[0], stretch = lane(found, best), min(_MULTIPLES[best], stretch)
                for i in range(size if costs[0] < cost else 0):
                    trial[i] = _stretched(x[i], step[i], stretch, bounds[i])
                    step[i] = trial[i] - x[i]
            for i in range(WIDTH if first >= 0 else 0):
                costs[first + i] = lane(found, i)
                total += lane(found, i)
            if not costs[0] < cost:
                break
            if gauss_newton:  # scaled so that their squares sum to n at the trial
                scale = exp((found - costs[0]) / n) * sqrt(n / squares)
                _keep_residuals(work, scale, residuals[first:])
        moved = costs[0] < cost and np.isfinite(total)
        if moved:
            fall, cost = cost - costs[0], costs[0]
            for i in range(size):
                change[i] = (costs[i + 1] - cost) / _DIFFERENCE - slope[i]
                slope[i] += change[i]
                x[i] = trial[i]
            if gauss_newton:
                _gauss_newton(residuals, curvature)
            gauss_newton = gauss_newton and fall > _SLOW
            if not gauss_newton:
                _bfgs(curvature, step, change, spare)
            if stretch < 1.0:
                damping = max(2.0 * damping, 0.1 * _damping_for(step, promised * stretch**2))
            elif trials > 1:
                damping *= 0.25 if fall > 0.5 * promised else 1.0 if fall > 0.2 * promised else 2.0
        else:
            done = trials == 1 or promised < tolerance
            damping = max(4.0 * damping, _damping_for(step, promised))
        damping = max(damping, 1e-9)
        while not done:
            promised = _propose(x, bounds, slope, curvature, damping, step, system, spare)
            if not (promised < -tolerance and damping < 1e12):
                break
            damping = max(10.0 * damping, 1.0)
        done = done or not promised > tolerance or trials == _MAX_TRIALS
        # If the last pass was not at x, a solution needs one more.
        if done and not (solved and (size >= WIDTH or not moved)):
            break
    load_points(x, size + 1, shape, work)
    return cost


@inner
def _lowest(costs: Value) -> int:
    best = 0
    for i in range(1, WIDTH):
        if lane(costs, i) < lane(costs, best) or np.isnan(lane(costs, best)):
            best = i
    return best


@inner
def _write_bounds(shape: Integers, bounds: Vector) -> None:
    at = 0
    for factor in range(len(shape)):
        for j in range(shape[factor, 0] + shape[factor, 1]):
            bounds[at] = AR_BOUND if j < shape[factor, 0] else MA_BOUND
            at += 1


@inner
def _damping_for(step: Vector, promised: float) -> float:
    """Return the damping that would cut a rejected step to about a third."""
    length = 0.0
    for i in range(len(step)):
        length += step[i] ** 2
    return 4.0 * promised / length
