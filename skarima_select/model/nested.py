"""Nested models, which differ only in their ARMA orders. One compiled call fits them together."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.kernels.nested import maximise
from skarima_select.model.estimate import EMPTY, NO_COSTS, Optimum, Solution, fit_at, solve
from skarima_select.model.forecast import innovations
from skarima_select.model.problem import Problem
from skarima_select.model.spec import Data, Factors, Fit, n_arma, shapes_of


class FitBatch(NamedTuple):
    """Several models that were fitted together. Each field has an entry or a row for each.

    `points` and `arma` are padded with zeros. For each model, `series` has a row of residuals and a
    row of their variances.
    """

    problem: Problem
    orders: tuple[Factors, ...]
    costs: list[float]
    points: Matrix
    arma: Matrix
    betas: Matrix
    squares: list[float]
    series: Matrix

    def optimum(self, row: int) -> Optimum:
        """Return the point at which one model's search ended."""
        size = n_arma(factors := self.orders[row])
        return Optimum(factors, self.costs[row], self.points[row, :size], self.arma[row, :size])

    def fit(self, row: int) -> Fit:
        """Return one model with all its estimates."""
        factors = self.orders[row]
        solution = Solution(self.costs[row], self.betas[row], self.squares[row])
        return fit_at(self.problem, factors, self.arma[row, : n_arma(factors)], solution)

    def errors_at(self, positions: Integers, data: Data) -> Matrix:
        """Return `series` at some of the problem's positions, as standardised one-step errors."""
        problem, series, n = self.problem, self.series, len(positions)
        if problem.rows.fillers and not problem.exact:  # gap dummies are fitted to later values too
            found = (innovations(self.fit(row), data) for row in range(len(series)))
            series = np.array([[one.errors / problem.scale, one.variances] for one in found])
        if problem.used[-n] == positions[0]:
            return series[:, :, -n:].copy()
        return np.ascontiguousarray(series[:, :, np.isin(problem.used, positions)])


class NestedFits:
    """Fits orders to one problem. Each starts from the best earlier model nested in it.

    A `start` counts as such a model, though it may have been fitted to other data.
    """

    def __init__(self, problem: Problem, tolerance: float, start: Optimum | None = None) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._orders: tuple[Factors, ...] = () if start is None else (start.factors,)
        self._costs = NO_COSTS if start is None else np.full(1, np.inf)
        self._points = EMPTY if start is None else start.x[None]

    def add(self, orders: tuple[Factors, ...]) -> FitBatch:
        """Fit the orders, in turn."""
        problem, first, every = self.problem, len(self._orders), self._orders + orders
        if problem.exact:
            return self._exact(orders)
        shapes = shapes_of(every)
        costs, points, arma, betas, squares, series = maximise(
            *problem.rows, shapes, self._costs, self._points, self.tolerance, problem.upper
        )
        self._orders, self._costs, self._points = every, costs, points
        found = costs.tolist()[first:], points[first:], arma, betas, squares.tolist(), series
        return FitBatch(problem, orders, *found)

    def _exact(self, orders: tuple[Factors, ...]) -> FitBatch:
        """Return the batch for an exact regression, where every model has the same tiny errors."""
        problem, count = self.problem, len(orders)
        zeros, series = np.zeros((count, max(map(n_arma, orders)))), np.ones((count, 2, problem.n))
        series[:, 0] = problem.n**-0.5
        cost, beta, squares = solve(problem, orders[0], zeros[0])
        costs, betas = [cost] * count, np.tile(beta, (count, 1))
        return FitBatch(problem, orders, costs, zeros, zeros, betas, [squares] * count, series)
