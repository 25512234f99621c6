"""Tests on residuals."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from skarima_select.arrays import Vector
from skarima_select.exceptions import InputError
from skarima_select.model.spec import Fit, lag_polynomial, split

NEAR_UNIT_ROOT = 0.97
"""An inverse root above this size counts as near the unit circle."""


class TestResult(NamedTuple):
    """The outcome of a test.

    Attributes
    ----------
    name : str
        What was tested.
    statistic : float
    df : int
        Degrees of freedom of the reference distribution.
    pvalue : float
    """

    name: str
    statistic: float
    df: int
    pvalue: float


TestResult.__test__ = False  # type: ignore[attr-defined]  # keep pytest from collecting it


def chi_squared(name: str, statistic: float, df: int) -> TestResult:
    """Refer a statistic to the chi-squared distribution."""
    return TestResult(name, float(statistic), df, float(chdtrc(df, max(statistic, 0.0))))


def pair_counts(values: Vector, lags: int) -> Vector:
    """Return the divisor of the sum of products at each lag: n, less the pairs lost to gaps."""
    seen = ~np.isnan(values)
    return np.array([np.count_nonzero(seen[k:] & seen[:-k]) + k for k in range(1, lags + 1)], float)


def autocorrelations(values: Vector, lags: int) -> Vector:
    """Return the sample autocorrelations at lags 1 to `lags`, over the pairs without NaN.

    A constant series gives zeros.
    """
    centred = np.nan_to_num(values - np.nanmean(values))
    centred = centred / (np.abs(centred).max() or 1.0)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    variance = (centred @ centred or 1.0) / np.count_nonzero(~np.isnan(values))
    return np.clip(products / pair_counts(values, lags) / variance, -1.0, 1.0)


def default_lags(n: int, period: int, n_arma: int) -> int:
    """Return two seasons or ten lags, fewer for a short series, but at least n_arma + 3."""
    return max(min(max(2 * period, 10), n // 5), n_arma + 3)


def portmanteau(residuals: Vector, lags: int, n_arma: int, corrected: bool) -> TestResult:
    """Run the Box-Pierce test or, if `corrected` for small samples, the Ljung-Box test."""
    n = len(residuals)
    if not n_arma < lags < n:
        raise InputError(
            f"lags is {lags}, but must exceed the number of ARMA coefficients ({n_arma}) and be "
            f"less than the number of residuals ({n})."
        )
    weights = (n + 2) / (n - np.arange(1, lags + 1)) if corrected else 1.0
    statistic = n * (weights * autocorrelations(residuals, lags) ** 2).sum()
    name = "Ljung-Box" if corrected else "Box-Pierce"
    return chi_squared(f"{name}, {lags} lags", statistic, lags - n_arma)


def jarque_bera(residuals: Vector) -> TestResult:
    """Test the skewness and kurtosis against a normal distribution's."""
    centred = residuals - residuals.mean()
    if not centred.any():
        raise InputError("The residuals do not vary, so they cannot be tested. Give some that do.")
    centred /= np.abs(centred).max()
    skewness, kurtosis = (np.mean((centred / centred.std()) ** power) for power in (3, 4))
    statistic = len(centred) * (skewness**2 + (kurtosis - 3) ** 2 / 4) / 6
    return chi_squared("Normality, Jarque-Bera", statistic, 2)


def partial_autocorrelations(acf: Vector) -> Vector:
    """Return the partial autocorrelations, by the Durbin-Levinson recursion.

    They are NaN from the first lag at which gaps leave `acf` not positive definite.
    """
    phi, found = np.zeros(0), []
    for k in range(len(acf)):
        above, below = acf[k] - phi @ acf[:k][::-1], 1 - phi @ acf[:k]
        found.append(above / below if abs(above) <= below and below > 0 else np.nan)
        phi = np.append(phi - found[-1] * phi[::-1], found[-1])
    return np.array(found)


def inverse_roots(fit: Fit) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Return each factor's period and the inverse roots, in B^period, of its AR and MA parts."""
    return [
        (f.period, np.roots(lag_polynomial(-phi)) + 0j, np.roots(lag_polynomial(theta)) + 0j)
        for f, (phi, theta) in zip(fit.spec.factors, split(fit.spec.factors, fit.arma), strict=True)
    ]
