"""Tests on residuals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from skarima_select.arrays import Vector
from skarima_select.exceptions import InputError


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


def autocorrelations(values: Vector, lags: int) -> Vector:
    """Sample autocorrelations at lags 1 to `lags`; zeros for a constant series."""
    centred = values - values.mean()
    centred = centred / (np.abs(centred).max() or 1.0)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred or 1.0)


def default_lags(n: int, period: int, n_arma: int) -> int:
    """Two seasons or ten lags, fewer for a short series, and more than the model has terms."""
    return max(min(max(2 * period, 10), n // 5), n_arma + 3)


def ljung_box(residuals: ArrayLike, lags: int, n_arma: int = 0) -> TestResult:
    """Test that residuals are uncorrelated up to a lag (Ljung and Box).

    Parameters
    ----------
    residuals : array-like
        NaN values are skipped.
    lags : int
        The number of autocorrelations summed.
    n_arma : int
        Estimated ARMA coefficients, which are taken off the degrees of freedom.
    """
    values = np.asarray(residuals, dtype=float).ravel()
    values = values[~np.isnan(values)]
    n = len(values)
    if not n_arma < lags < n:
        raise InputError(
            f"lags is {lags}, but must exceed n_arma ({n_arma}) and be less than the "
            f"number of residuals ({n})."
        )
    terms = autocorrelations(values, lags) ** 2 / (n - np.arange(1, lags + 1))
    return chi_squared(f"Ljung-Box, {lags} lags", n * (n + 2) * terms.sum(), lags - n_arma)
