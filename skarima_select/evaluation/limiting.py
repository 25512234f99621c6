"""The limit of the mean squared forecast error of a model that may be wrong.

Equation numbers are those of Findley, Asymptotic Second Moment Properties of
Out-of-Sample Forecast Errors of Misspecified RegARIMA Models and the Optimality of GLS.
"""

import numpy as np
from numpy.polynomial.polynomial import polysub
from numpy.typing import ArrayLike

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.spec import Factor, differencing
from skarima_select.model.theory import apply_filter, autocovariances, polynomial, series_ratio


def limiting_mse(
    h: int = 1,
    *,
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    d: int = 0,
    D: int = 0,
    sp: int = 1,
    true_ar: ArrayLike = (),
    true_ma: ArrayLike = (),
    sigma2: float = 1.0,
    X: ArrayLike | None = None,
    omitted: ArrayLike | None = None,
    regression: str = "gls",
) -> float:
    """Return the long-run mean squared h-step error of a possibly misspecified model.

    This is Findley's (8) for an ARMA model, (58) when regressors are left out, and (73)
    with differencing.

    Parameters
    ----------
    h : int
        The lead.
    ar, ma : array-like
        The limits of the model's coefficients, seasonal factors multiplied out.
    d, D, sp : int
        The model's differencing.
    true_ar, true_ma, sigma2
        The ARMA process that the differenced regression errors really follow.
    X : array-like, optional
        One long realisation of the model's regressors, undifferenced.
    omitted : array-like, optional
        The effect on y of the regressors that were left out, over the same rows. Its
        sample moments and those of X stand for their limits.
    regression : "gls" or "ols"
        How the model estimates its regression coefficients.

    References
    ----------
    .. [1] Findley, D. F. Asymptotic Second Moment Properties of Out-of-Sample Forecast Errors of
       Misspecified RegARIMA Models and the Optimality of GLS.
    """
    if h < 1 or min(d, D, sp - 1) < 0:
        raise InputError("h and sp must be at least 1, and d and D at least 0.")
    if regression not in ("gls", "ols"):
        raise InputError(f"regression is {regression!r}. Give 'gls' or 'ols'.")
    phi, theta = polynomial("ar", ar, -1, stable=False), polynomial("ma", ma, 1)
    delta = differencing((Factor(0, d, 0), Factor(0, D, 0, sp)))
    # The h-step error is numerator(B) / theta(B) applied to the differenced series.
    numerator = np.convolve(series_ratio(theta, np.convolve(phi, delta), h), phi)
    error_ar = np.convolve(theta, polynomial("true_ar", true_ar, -1))
    error_ma = np.convolve(numerator, polynomial("true_ma", true_ma, 1, stable=False))
    total = sigma2 * autocovariances(error_ar, error_ma, 1)[0]
    if omitted is not None:
        left = np.convolve(np.asarray(omitted, dtype=float), delta, "valid")
        if X is not None:
            weighting = (phi, theta) if regression == "gls" else (np.ones(1), np.ones(1))
            left = _unexplained(left, _differenced(X, delta, len(left)), *weighting)
        total += np.mean(apply_filter(numerator, theta, left) ** 2)
    return float(total)


def _differenced(X: ArrayLike, delta: Vector, length: int) -> Matrix:
    columns = np.atleast_2d(np.asarray(X, dtype=float).T)
    rows = np.array([np.convolve(column, delta, "valid") for column in columns])
    if rows.shape[1] != length:
        raise InputError("X and omitted differ in length. Give them the same rows.")
    return rows


def _unexplained(effect: Vector, rows: Matrix, phi: Vector, theta: Vector) -> Vector:
    """Return (57): the omitted effect minus the part that the biased coefficients (46) absorb."""
    white = np.array([apply_filter(phi, theta, row) for row in (*rows, effect)])
    return effect - np.linalg.lstsq(white[:-1].T, white[-1], rcond=None)[0] @ rows


def kullback_leibler(
    true_ar: ArrayLike,
    true_ma: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    *,
    innovations: str = "own",
) -> float:
    """Return the Kullback-Leibler divergence per observation of an ARMA model from the true one.

    For Gaussian innovations of one variance, it is half of the relative excess in the model's
    one-step mean squared error.

    Parameters
    ----------
    true_ar, true_ma, ar, ma : array-like
    innovations : "own" or "true"
        The model forecasts from its own past residuals or, as in Lai and Lee's (4.2), from the
        true past innovations. The two agree if `ma` is empty.

    References
    ----------
    .. [1] Lai, T. L. and Lee, C. P. Information and Prediction Criteria for Model Selection in
       Stochastic Regression and ARMA Models.
    """
    if innovations == "own":
        return (limiting_mse(1, ar=ar, ma=ma, true_ar=true_ar, true_ma=true_ma) - 1) / 2
    if innovations != "true":
        raise InputError(f"innovations is {innovations!r}. Give 'own' or 'true'.")
    phi, theta = polynomial("true_ar", true_ar, -1), polynomial("true_ma", true_ma, 1, stable=False)
    own_phi = polynomial("ar", ar, -1, stable=False)
    own_theta = polynomial("ma", ma, 1, stable=False)
    own_theta[0] = 0.0
    errors = polysub(np.convolve(own_phi, theta), np.convolve(own_theta, phi))
    return float(autocovariances(phi, errors.astype(float), 1)[0] - 1) / 2
