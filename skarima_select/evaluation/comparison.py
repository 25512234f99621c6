"""Testing whether two sets of forecasts are equally accurate."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from skarima_select.exceptions import InputError
from skarima_select.model.diagnostics import TestResult


def diebold_mariano(loss_a: ArrayLike, loss_b: ArrayLike, h: int = 1) -> TestResult:
    """Test for equal mean loss, with the correction of Harvey, Leybourne and Newbold.

    The variance sums the autocovariances of the loss difference up to lag h - 1. If that
    sum is not positive, Bartlett's weights are used and the result's name says so.
    The test is not robust to outliers or to a changing variance: see `compare_histories`.

    Parameters
    ----------
    loss_a, loss_b : array-like
        Losses at the same targets, in time order. Pairs with a NaN are skipped.
    h : int
        The lead, counted in origins: errors that many apart no longer overlap.

    Returns
    -------
    TestResult
        A negative statistic favours a. The two-sided p-value is from Student's t. Both
        are NaN with no more than h pairs.

    References
    ----------
    .. [1] Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of
       Business & Economic Statistics 13(3), 253-263.
    .. [2] Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction mean
       squared errors. International Journal of Forecasting 13(2), 281-291.
    """
    a, b = np.asarray(loss_a, dtype=float), np.asarray(loss_b, dtype=float)
    if a.shape != b.shape or a.ndim != 1 or h < 1:
        raise InputError("Give loss_a and loss_b as series of one length, and h of at least 1.")
    seen = ~np.isnan(a - b)
    name, n = "Diebold-Mariano", int(seen.sum())
    if n <= h:
        return TestResult(name, math.nan, max(n - 1, 0), math.nan)
    gap = (a - b) / (np.abs(a - b)[seen].max() or 1.0)
    mean = gap[seen].mean()
    centred = np.where(seen, gap - mean, 0.0)
    lagged = np.array([centred[lag:] @ centred[: len(gap) - lag] for lag in range(h)]) / n
    variance = 2 * lagged.sum() - lagged[0]
    if variance <= 0 < lagged[0]:
        name += ", Bartlett weights"
        variance = 2 * lagged @ (1 - np.arange(h) / h) - lagged[0]
    if variance <= 0:
        statistic = math.copysign(math.inf, mean) if mean else 0.0
    else:
        statistic = mean * math.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / variance)
    return TestResult(name, float(statistic), n - 1, float(2 * stdtr(n - 1, -abs(statistic))))
