"""Fit several nested models to the same rows in one call."""

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import inner, kernel
from skarima_select.kernels.lanes import lane
from skarima_select.kernels.likelihood import Route, allocate, is_wide, read_solution
from skarima_select.kernels.linear import to_raw_units
from skarima_select.kernels.optimiser import climb, scratch_for
from skarima_select.kernels.polynomials import n_coefficients

# The largest coordinates to start from. A search that began at a flat bound would stay there.
_AR_START, _MA_START = 3.0, 0.97


@inner
def _best_nested(shapes: Integers, costs: Vector, model: int) -> int:
    """Return the earlier model with the lowest cost among those nested in this one, or -1."""
    best = -1
    for other in range(model):
        nested = best < 0 or costs[other] < costs[best]
        for factor in range(shapes.shape[1]):
            for side in range(2):
                nested = nested and shapes[other, factor, side] <= shapes[model, factor, side]
        best = other if nested else best
    return best


@inner
def _carry(source: Integers, old: Vector, target: Integers, new: Vector) -> None:
    """Copy one model's coordinates into the zeros of a model with other orders, where they fit."""
    read = write = 0
    for factor in range(len(source)):
        for side in range(2):
            limit = _MA_START if side else _AR_START
            for j in range(min(source[factor, side], target[factor, side])):
                new[write + j] = max(-limit, min(limit, old[read + j]))
            read += source[factor, side]
            write += target[factor, side]


@inner
def _widest(shapes: Integers) -> int:
    width = 0
    for model in range(len(shapes)):
        width = max(width, n_coefficients(shapes[model]))
    return width


@kernel
def start_near(source: Integers, x: Vector, shape: Integers) -> Vector:
    """Return starting coordinates for `shape`, from those of a model with the `source` shape."""
    start = np.zeros(n_coefficients(shape))
    _carry(source, x, shape, start)
    return start


@kernel
def maximise(
    columns: Matrix,
    route: Route,
    fillers: int,
    n: int,
    shapes: Integers,
    known_costs: Vector,
    starts: Matrix,
    tolerance: float,
    upper: Matrix,
) -> tuple[Vector, Matrix, Matrix, Matrix, Vector, Matrix]:
    """Fit each of the `shapes`, except the first few, whose costs are known.

    `starts` holds the coordinates of those, and may go on to give others a start. The rest start
    from the best earlier model that is nested in them.

    Returns the costs and coordinates of all, and the ARMA coefficients of the new models. Unless
    `upper`, the data's triangular factor, is empty, it also returns their regression coefficients,
    their sums of squares, and for each a row of residuals and a row of their variances.
    """
    first, count, solved = len(known_costs), len(shapes), len(upper) > 0
    width = max(starts.shape[1], _widest(shapes))
    costs, points = np.zeros(count), np.zeros((count, width))
    for model in range(first):
        costs[model] = known_costs[model]
    for model in range(len(starts)):
        for j in range(starts.shape[1]):
            points[model, j] = starts[model, j]
    arma = np.zeros((count - first, width))
    betas = np.zeros((count - first, len(columns) - fillers - 1))
    series = np.zeros((count - first, 2, (n + fillers) * solved))
    squares = np.zeros(count - first)
    for model in range(first, count):
        shape, new = shapes[model], model - first
        work = allocate(columns, fillers, n, shape, is_wide(columns, fillers))
        x, nested = points[model, : len(work.coefficients)], _best_nested(shapes, costs, model)
        if model >= len(starts) and nested >= 0:
            _carry(shapes[nested], points[nested], shape, x)
        scratch = scratch_for(len(x), n + fillers)
        costs[model] = climb(columns, route, fillers, n, shape, work, scratch, x, tolerance, solved)
        for j in range(len(x)):
            arma[new, j] = lane(work.coefficients[j], 0)
        if solved:
            read_solution(work, betas[new], series[new])
            to_raw_units(upper, betas[new], betas[new])
            squares[new] = lane(work.triangle[-1, -1], 0)
    return costs, points, arma, betas, squares, series
