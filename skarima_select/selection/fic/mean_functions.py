"""Least squares and selection criteria for linear and nonlinear mean functions.

Equation numbers are those of Lai and Lee.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.kernels.lagged import recursive_errors


@dataclass(frozen=True)
class MeanFunction:
    """A candidate for `StochasticRegressionSelector`: y = function(theta, X) + error.

    Parameters
    ----------
    function : callable
        Takes the parameters and X, both as arrays, and returns a mean for each row.
    start : sequence of float
        Where the search for theta begins.
    bounds : (lower, upper), optional
        Each a number, or a sequence with one for each parameter.
    gradient : callable, optional
        Takes the same arguments, and returns a row of derivatives for each row of X.

    References
    ----------
    .. [1] Lai, T. L. and Lee, C. P. Information and Prediction Criteria for Model Selection in
       Stochastic Regression and ARMA Models.
    """

    function: Callable[[Vector, Matrix], Any]
    start: Sequence[float]
    bounds: Any = None
    gradient: Callable[[Vector, Matrix], Any] | None = None


class Nonlinear(NamedTuple):
    """Fits a `MeanFunction`."""

    mean: MeanFunction

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.mean.start)

    def predict(self, theta: Vector, X: Matrix) -> Vector:
        """Return the mean of y for each row of X."""
        return np.broadcast_to(np.ravel(self.mean.function(theta, X)).astype(float), len(X))

    def _differences(
        self, function: Callable[[Vector], Vector], theta: Vector, size: float
    ) -> Matrix:
        """Return the Jacobian of a function by central differences, one-sided at a bound."""
        low, high = (-np.inf, np.inf) if self.mean.bounds is None else self.mean.bounds
        scales = np.maximum(np.abs(theta), 0.01 * np.abs(self.mean.start))
        columns = []
        for step in np.diag(size * np.where(scales > 0, scales, 1.0)):
            up, down = np.clip(theta + step, low, high), np.clip(theta - step, low, high)
            columns.append((function(up) - function(down)) / (up - down).sum())
        return np.column_stack(columns)

    def gradient(self, theta: Vector, X: Matrix) -> Matrix:
        """Return the derivatives of each row's mean with respect to theta."""
        if self.mean.gradient is not None:
            return np.asarray(self.mean.gradient(theta, X), dtype=float).reshape(len(X), self.size)
        return self._differences(lambda at: self.predict(at, X), theta, 1e-5)

    def curvature(self, theta: Vector, X: Matrix, residuals: Vector) -> Matrix:
        """Return the residual-weighted Hessian of the mean, the second term of (2.21)."""
        bend = self._differences(lambda at: residuals @ self.gradient(at, X), theta, 1e-4)
        return (bend + bend.T) / 2

    def fit(self, X: Matrix, y: Vector, start: Vector | None = None) -> Vector:
        """Return the nonlinear least squares estimate of theta, equation (2.15)."""
        unit = y.std() or 1.0
        result = least_squares(
            lambda at: (self.predict(at, X) - y) / unit,
            np.array(self.mean.start, dtype=float) if start is None else start,
            lambda at: self.gradient(at, X) / unit,
            (-np.inf, np.inf) if self.mean.bounds is None else self.mean.bounds,
            x_scale="jac",
            gtol=1e-12,
        )
        return np.asarray(result.x)

    def ape(self, X: Matrix, y: Vector, first: int) -> float:
        """Return the accumulated prediction error (2.16) from row `first` on.

        Each fit starts from the one before, so the later rows cannot leak into it.
        """
        theta, total = None, 0.0
        for t in range(first, len(y)):
            theta = self.fit(X[:t], y[:t], theta)
            total += (y[t] - self.predict(theta, X[t : t + 1])[0]) ** 2
        return total


class Linear(NamedTuple):
    """Fits a regression on some columns."""

    columns: tuple[int, ...]
    intercept: bool

    @property
    def size(self) -> int:
        """The number of parameters."""
        return self.intercept + len(self.columns)

    def gradient(self, theta: Vector | None, X: Matrix) -> Matrix:
        """Return the design matrix, which does not depend on theta."""
        return np.hstack([np.ones((len(X), int(self.intercept))), X[:, list(self.columns)]])

    def predict(self, theta: Vector, X: Matrix) -> Vector:
        """Return the mean of y for each row of X."""
        return self.gradient(theta, X) @ theta

    def curvature(self, theta: Vector, X: Matrix, residuals: Vector) -> Matrix:
        """Return the second term of (2.21), which is zero for a linear mean."""
        return np.zeros((self.size, self.size))

    def _scaled(self, X: Matrix) -> tuple[Matrix, Vector]:
        design = self.gradient(None, X)
        sizes = np.abs(design).max(axis=0, initial=1e-300)
        return np.ascontiguousarray(design / sizes), sizes

    def fit(self, X: Matrix, y: Vector) -> Vector:
        """Return the ordinary least squares coefficients."""
        design, sizes = self._scaled(X)
        return np.linalg.lstsq(design, y, rcond=None)[0] / sizes

    def ape(self, X: Matrix, y: Vector, first: int) -> float:
        """Return the accumulated prediction error (2.8), by recursive least squares."""
        errors = recursive_errors(self._scaled(X)[0], y)[0, first:]
        return float(errors @ errors)


class Assessment(NamedTuple):
    """A fitted candidate. The determinants are NaN when their matrices fail the screen."""

    theta: Vector
    squares: float
    log_information: float
    log_hessian: float
    ape: float


def _standardiser(gradient: Matrix) -> Matrix:
    """Return the reparametrisation that gives each column unit variance, or unit size if constant.

    With a constant column the others are centred too, which changes no determinant.
    """
    spread, means = gradient.std(axis=0), gradient.mean(axis=0)
    constant = spread <= 1e-9 * np.abs(means)
    scales = np.where(constant, np.abs(means), spread)
    change = np.diag(1 / np.where(scales > 0, scales, 1.0))
    for row in np.flatnonzero(constant & (means != 0))[:1]:
        change[row, ~constant] = -(means / means[row] * change.diagonal())[~constant]
    return change


def _screened_log_det(matrix: Matrix) -> float:
    """Return the log determinant, or NaN if an eigenvalue below 1 would give a negative penalty."""
    values = np.linalg.eigvalsh(matrix)
    return float(np.log(values).sum()) if (values >= 1).all() else math.nan


def assess(candidate: Linear | Nonlinear, X: Matrix, y: Vector, first: int | None) -> Assessment:
    """Fit a candidate and gather what the criteria need; APE too, from row `first`, if given."""
    if candidate.size >= (len(y) if first is None else first + 1):
        raise InputError(f"{candidate.size} parameters are too many for the rows")
    theta = candidate.fit(X, y)
    residuals, gradient = y - candidate.predict(theta, X), candidate.gradient(theta, X)
    change = _standardiser(gradient)
    information = (gradient @ change).T @ (gradient @ change)
    hessian = 2 * (information - change.T @ candidate.curvature(theta, X, residuals) @ change)
    squares = max(float(residuals @ residuals), 1e-24 * float(y @ y), 1e-300)
    ape = math.nan if first is None else max(candidate.ape(X, y, first), 1e-24 * float(y @ y))
    log_information, log_hessian = _screened_log_det(information), _screened_log_det(hessian)
    return Assessment(theta, squares, log_information, log_hessian, ape)


def criteria_of(found: Assessment, variance: float, n: int) -> dict[str, float]:
    """Return APE (2.16), and FIC (2.20), (2.22) and (2.23) in units of the best sigma."""
    return {
        "ape": found.ape,
        "fic": found.squares / variance + found.log_information,
        "fic1": found.squares / variance + found.log_hessian,
        "fic2": math.log(found.squares / (n * variance)) + found.log_information / n,
    }
