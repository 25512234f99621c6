"""The three regressions of Hannan and Rissanen, on a series with mean zero.

Equation numbers are those of Lai and Lee, Information and Prediction Criteria for Model
Selection in Stochastic Regression and ARMA Models.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.lagged import lagged_products
from skarima_select.kernels.linear import divide_series
from skarima_select.model.coordinates import roots_beyond
from skarima_select.model.spec import lag_polynomial
from skarima_select.model.theory import apply_filter
from skarima_select.selection.criteria import ill_conditioned

Order = tuple[int, int]
_RIDGE = 1e-13


def log_det(matrix: Matrix) -> float:
    """Return the log determinant of a Gram matrix, or minus infinity if it is singular."""
    sign, value = np.linalg.slogdet(matrix)
    return float(value) if sign > 0 else -math.inf


def solve(matrix: Matrix, right: Vector) -> Vector:
    """Solve normal equations, by the shortest solution if they are singular.

    Residuals of a short autoregression are collinear with lags of y. Without the ridge,
    rounding would decide the solution, and could pass for a better fit.
    """
    try:
        return np.linalg.solve(matrix + np.diag(_RIDGE * matrix.diagonal()), right).astype(float)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(matrix, right, rcond=None)[0].astype(float)


def invertible(theta: Vector) -> bool:
    """Return whether all roots of the MA polynomial lie outside the unit circle."""
    return roots_beyond(-theta, 1.0)


def reflected(theta: Vector) -> Vector:
    """Return the MA part with each root inside the unit circle replaced by its reciprocal."""
    if invertible(theta):
        return theta
    inverse = np.roots(lag_polynomial(theta))
    outside = np.abs(inverse) > 1
    inverse[outside] = 1 / inverse[outside].conj()
    return np.real(np.poly(0.9999 * inverse))[1:]


class Products(NamedTuple):
    """Inner products of lags 0 to p of one series and lags 0 to q of another."""

    matrix: Matrix
    p: int

    @classmethod
    def of(cls, a: Vector, b: Vector, order: Order, start: int) -> "Products":
        """Compute the inner products of the lags of a and b, over the rows from `start` on."""
        p, q = order
        matrix = np.empty((p + q + 2, p + q + 2))
        matrix[: p + 1, : p + 1] = lagged_products(a, a, p, p, start)
        matrix[: p + 1, p + 1 :] = lagged_products(a, b, p, q, start)
        matrix[p + 1 :, : p + 1] = matrix[: p + 1, p + 1 :].T
        matrix[p + 1 :, p + 1 :] = lagged_products(b, b, q, q, start)
        return cls(matrix, p)

    def normal_equations(
        self, order: Order, response: Vector | None = None
    ) -> tuple[Matrix, Vector]:
        """Return the matrix and right-hand side of a regression on lags 1 to p and 1 to q.

        The dependent variable is the first series or, if `response` is given, the sum of all the
        lags with those weights.
        """
        rows = [*range(1, order[0] + 1), *range(self.p + 2, self.p + 2 + order[1])]
        block = self.matrix[rows]
        return block[:, rows], block[:, 0] if response is None else block @ response


class Stages:
    """The regressions on one series, which is measured in the long autoregression's sigma."""

    def __init__(self, series: Vector, limits: Order, longest: int) -> None:
        self.limits, self.longest, self.n = limits, longest, len(series)
        products = lagged_products(series, series, longest, longest, longest)
        # One Cholesky factor, with y last, holds every nested autoregression.
        order = [*range(1, longest + 1), 0]
        ridge = _RIDGE * products.diagonal().max() * np.eye(longest + 1)
        lower = np.linalg.cholesky(products[np.ix_(order, order)] + ridge)
        squares = np.cumsum(lower[-1, ::-1] ** 2)[::-1]
        variance = squares[-1] / (self.n - longest)
        self.y, self._products = series / math.sqrt(variance), (products + ridge) / variance
        self.ar_squares = squares / variance
        self.ar_log_dets = np.cumsum(np.append(0.0, np.log(lower.diagonal()[:-1] ** 2 / variance)))

    def autoregression(self, k: int) -> Vector:
        """Return the first stage's AR coefficients at order k."""
        return solve(self._products[1 : k + 1, 1 : k + 1], self._products[1 : k + 1, 0])

    def first(self, criterion: Callable[[Vector, Vector], Vector], shortest: int) -> int:
        """Choose the long autoregression's order and return it. Its residuals are kept."""
        scores = criterion(self.ar_squares, np.arange(self.longest + 1.0))
        k = shortest + int(np.argmin(scores[shortest:]))
        self.use(self.errors((k, 0), self.autoregression(k)), self.longest)
        return k

    def use(self, innovations: Vector, start: int) -> None:
        """Set the estimated innovations for the second stage, which are valid from row `start`."""
        self.innovations, self.start = innovations, max(start, *self.limits)
        self._second = Products.of(self.y, innovations, self.limits, self.start)

    def second(self, order: Order) -> tuple[Vector, float]:
        """Regress y on lags of itself and the innovations. Return the coefficients and variance."""
        matrix, right = self._second.normal_equations(order)
        arma = solve(matrix, right)
        return arma, max(self._second.matrix[0, 0] - arma @ right, 1e-300) / (self.n - self.start)

    def screened(self, order: Order, delta: float) -> bool:
        """Return whether the second stage's regressors fail the conditioning test (3.3)."""
        return ill_conditioned(self._second.normal_equations(order)[0], self.n, delta)

    def errors(self, order: Order, arma: Vector) -> Vector:
        """Return the recursive residuals of an ARMA model, equation (3.5)."""
        phi, theta = arma[: order[0]], arma[order[0] :]
        return apply_filter(lag_polynomial(-phi), lag_polynomial(theta), self.y)

    def _filtered(self, order: Order, arma: Vector, other: Vector) -> Products:
        """Return the products of y and another series, both filtered by 1 / B(z) as in (3.6)."""
        ma = lag_polynomial(arma[order[0] :])
        filtered = divide_series(self.y, ma), divide_series(other, ma)
        return Products.of(*filtered, order, max(self.limits))

    def third(self, order: Order, arma: Vector) -> Vector:
        """Return the result of one Gauss-Newton step, or `arma` if that is not invertible."""
        products = self._filtered(order, arma, self.errors(order, arma))
        # The residuals are B(z) times their own filtered series.
        response = np.concatenate([np.zeros(order[0] + 1), lag_polynomial(arma[order[0] :])])
        stepped = arma + solve(*products.normal_equations(order, response))
        return stepped if invertible(stepped[order[0] :]) else arma

    def generalised(self, order: Order, arma: Vector) -> Vector:
        """Return GLS estimates from regressing y minus its estimated innovation, with MA errors.

        If they are not invertible, `arma` is returned unchanged.
        """
        response = np.zeros(sum(order) + 2)
        response[[0, order[0] + 1]] = 1.0, -1.0
        products = self._filtered(order, arma, self.innovations)
        stepped = solve(*products.normal_equations(order, response))
        return stepped if invertible(stepped[order[0] :]) else arma

    def fic(self, order: Order, arma: Vector) -> float:
        """Return FIC by (3.4), in units in which the long autoregression's variance is 1."""
        errors, start = self.errors(order, arma), max(self.limits)
        information = self._filtered(order, arma, errors).normal_equations(order)[0]
        return float(errors[start:] @ errors[start:]) + log_det(information)
