"""A family: models that differ only in their ARMA orders. Compiled code takes them together."""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.family import maximise
from skarima_select.kernels.schur import forecast_family
from skarima_select.model import transform
from skarima_select.model.estimate import (
    NO_COSTS,
    Optimum,
    Solution,
    complete,
    local_optimum,
    solve,
)
from skarima_select.model.forecast import innovations, moments
from skarima_select.model.problem import Problem, design, observed_span
from skarima_select.model.spec import Data, Factors, Fit, differencing, n_arma, shape_of

_NO_POINTS = np.zeros((0, 0))


@functools.lru_cache(maxsize=4096)
def _layout(orders: tuple[Factors, ...]) -> tuple[Integers, list[int]]:
    """The orders as the kernel takes them, and the number of coefficients of each."""
    return np.array([shape_of(f) for f in orders]), [n_arma(f) for f in orders]


class Batch(NamedTuple):
    """Some models just fitted. `series` has a row of residuals over a row of variances for each."""

    problem: Problem
    optima: list[Optimum]
    solutions: list[Solution]
    series: Matrix

    def errors_at(self, positions: Integers, data: Data) -> Matrix:
        """`series` at some of the problem's positions, as standardised one-step errors."""
        problem, series, n = self.problem, self.series, len(positions)
        if problem.rows.fillers and not problem.exact:  # those residuals have seen the future
            pairs = zip(self.optima, self.solutions, strict=True)
            found = (innovations(complete(problem, o.factors, o.arma, s), data) for o, s in pairs)
            series = np.array([[one.errors / problem.scale, one.variances] for one in found])
        rows = (
            slice(-n, None)
            if problem.used[-n] == positions[0]
            else np.isin(problem.used, positions)
        )
        return np.ascontiguousarray(series[:, :, rows])


class NestedFits:
    """Fits orders to one problem. Each starts from the best earlier model nested in it.

    A `start` counts as such a model, though it may have been fitted to other data.
    """

    def __init__(self, problem: Problem, tolerance: float, start: Optimum | None = None) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._orders: tuple[Factors, ...] = () if start is None else (start.factors,)
        self._costs = NO_COSTS if start is None else np.full(1, np.inf)
        self._points = _NO_POINTS if start is None else start.x[None]

    def add(self, orders: tuple[Factors, ...]) -> Batch:
        """Fit the orders, in turn."""
        problem, first = self.problem, len(self._orders)
        if problem.exact:
            return self._exact(orders)
        shapes, sizes = _layout(self._orders + orders)
        self._costs, self._points, arma, shares, squares, series = maximise(
            *problem.rows, shapes, self._costs, self._points, self.tolerance, True
        )
        self._orders += orders
        optima, solutions, costs = [], [], self._costs.tolist()
        for i, total in enumerate(squares.tolist()):
            cost, size = costs[first + i], sizes[first + i]
            optima.append(Optimum(orders[i], cost, self._points[first + i, :size], arma[i, :size]))
            solutions.append(Solution(cost, shares[i], total))
        return Batch(problem, optima, solutions, series)

    def _exact(self, orders: tuple[Factors, ...]) -> Batch:
        """When the regression leaves nothing, every model has the same tiny, even errors."""
        problem, series = self.problem, np.ones((len(orders), 2, self.problem.n))
        series[:, 0] = problem.n**-0.5
        optima = [local_optimum(problem, f, np.zeros(n_arma(f))) for f in orders]
        return Batch(problem, optima, [solve(problem, o.factors, o.arma) for o in optima], series)


def family_key(fit: Fit) -> Hashable:
    """What the fits of one family share."""
    spec = fit.spec
    frame = differencing(spec.factors).tobytes(), len(spec.factors), spec.box_cox, fit.pivot
    return frame, spec.constant, spec.columns, spec.terms, spec.filters


class FamilyForecasts:
    """Fits with one `family_key`. The first that is asked for a forecast makes them all."""

    def __init__(self) -> None:
        self.fits: list[Fit] = []
        self._asked: tuple[Data | None, Integers | None] = None, None
        self._found: list[tuple[Vector, Vector]] = []

    def moments(self, place: int, data: Data, positions: Integers) -> tuple[Vector, Vector]:
        """What the function `moments` gives, with the spread, for the fit at this place."""
        if self._asked[0] is not data or self._asked[1] is not positions:
            self._asked, self._found = (data, positions), self._all(data, positions)
        return self._found[place]

    def _all(self, data: Data, positions: Integers) -> list[tuple[Vector, Vector]]:
        fits, spec = self.fits, self.fits[0].spec
        start, stop, gaps = observed_span(data.y)
        if gaps is not None or positions[0] < stop or stop - start < spec.lost:
            return [moments(fit, data, positions, spread=True) for fit in fits]
        n, end = stop - start, int(positions[-1]) + 1
        regression = np.array([fit.beta for fit in fits]) @ design(spec, data, start, end)[:-1]
        means, variances = forecast_family(
            np.array([shape_of(fit.spec.factors) for fit in fits]),
            np.concatenate([fit.arma for fit in fits]),
            differencing(spec.factors),
            transform.forward(data.y[start:stop], spec.box_cox, fits[0].pivot) - regression[:, :n],
            end - stop,
        )
        means += regression[:, n:]
        if len(positions) < end - stop:
            means, variances = means[:, positions - stop], variances[:, positions - stop]
        rows = zip(fits, means, np.sqrt(variances), strict=True)
        return [(mean, fit.sigma * root) for fit, mean, root in rows]
