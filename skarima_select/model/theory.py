"""Properties of an ARMA process, and draws from one."""

import numpy as np
from numpy.typing import ArrayLike

from skarima_select import limits
from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.kernels.linear import divide_series, propagate
from skarima_select.kernels.schur import predict_complete
from skarima_select.model.coordinates import roots_beyond


def polynomial(name: str, coefficients: ArrayLike, sign: int, *, stable: bool = True) -> Vector:
    """Check a user's coefficients, and return 1 - phi B - ... or (sign 1) 1 + theta B + ..."""
    values = sign * np.atleast_1d(np.asarray(coefficients, dtype=float))
    if values.ndim > 1 or not np.isfinite(values).all():
        raise InputError(f"{name} is {coefficients!r}. Give a flat list of finite coefficients.")
    if stable and not roots_beyond(-values, 1.0):
        raise InputError(
            f"{name} is {coefficients!r}, which has a root on or inside the unit circle. Give "
            f"{'an invertible MA' if sign > 0 else 'a stationary AR'} part."
        )
    return np.concatenate([[1.0], values])


def series_ratio(numerator: Vector, denominator: Vector, length: int) -> Vector:
    """Return the first coefficients of the power series of one polynomial over another."""
    padded = np.zeros(length)
    padded[: len(numerator)] = numerator[:length]
    return divide_series(padded, denominator)


def apply_filter(numerator: Vector, denominator: Vector, series: Vector) -> Vector:
    """Pass a series through numerator(B) / denominator(B), with zeros before its start."""
    return series_ratio(np.convolve(numerator, series), denominator, len(series))


def autocovariances(ar: Vector, ma: Vector, length: int) -> Vector:
    """Return an ARMA process's autocovariances at lags 0 to length - 1, for unit innovations."""
    _, variances, weights = predict_complete(ar, ma, np.ones(1), np.zeros((1, 0)), 1, 1)
    return series_ratio(variances[0] * weights[0], ar, length)


def draw_arma(ar: Vector, ma: Vector, shape: tuple[int, int], rng: np.random.Generator) -> Matrix:
    """Draw rows from a stationary ARMA process with unit innovations, given its polynomials."""
    n = shape[1]
    _, variances, weights = predict_complete(ar, ma, np.ones(1), np.zeros((1, 0)), n, n)
    return propagate(ar, weights, rng.standard_normal(shape) * np.sqrt(variances))


def simulate_arma(
    n: int,
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    sigma: float = 1.0,
    random_state: int | np.random.Generator | None = None,
) -> Vector:
    """Draw a Gaussian ARMA series from its exact stationary distribution, without a burn-in.

    Parameters
    ----------
    n : int
        Length.
    ar, ma : array-like
        Coefficients, with the signs of 1 - phi B and 1 + theta B.
    sigma : float
        Standard deviation of the innovations.
    random_state : int or Generator, optional
    """
    if n < 1 or not sigma >= 0:
        raise InputError(f"n is {n} and sigma {sigma}. Give n of 1 or more and sigma of 0 or more.")
    if n * (1 + np.size(ar) + np.size(ma)) > limits.MAX_CELLS:
        raise InputError(
            f"n is {n:,}, which would take over {limits.MAX_CELLS:,} numbers. Simulate fewer steps."
        )
    phi, theta = polynomial("ar", ar, -1), polynomial("ma", ma, 1, stable=False)
    return sigma * draw_arma(phi, theta, (1, n), np.random.default_rng(random_state))[0]
