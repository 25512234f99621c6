"""Test whether two sets of forecasts are equally accurate."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from skarima_select.arrays import Vector
from skarima_select.exceptions import InputError
from skarima_select.model.diagnostics import TestResult


def _paired(a: Any, b: Any, h: int, names: str) -> tuple[Vector, Vector]:
    """Return two series as arrays of one length. If both have dates, only at the shared ones."""
    dated = pd.DatetimeIndex | pd.PeriodIndex
    if all(isinstance(getattr(one, "index", None), dated) for one in (a, b)):
        a, b = a.align(b, join="inner") if a.index.isin(b.index).any() else (a, b)
    if np.shape(a) != np.shape(b) or np.ndim(a) != 1 or h < 1:
        raise InputError(
            f"Give {names} as series of one length, such as a history's at one lead, and h of at "
            "least 1."
        )
    return np.asarray(a, dtype=float), np.asarray(b, dtype=float)


def diebold_mariano(loss_a: ArrayLike, loss_b: ArrayLike, h: int = 1) -> TestResult:
    """Test for equal mean loss, with the correction of Harvey, Leybourne and Newbold.

    The variance sums the autocovariances of the loss difference up to lag h - 1. If that
    sum is not positive, Bartlett's weights are used and the result's name says so.
    The test is not robust to outliers or to a changing variance: see `compare_histories`.

    Parameters
    ----------
    loss_a, loss_b : array-like
        Losses at the same targets, in time order, or with dates. Pairs with a NaN are skipped.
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
    a, b = _paired(loss_a, loss_b, h, "loss_a and loss_b")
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


def clark_west(errors_small: ArrayLike, errors_large: ArrayLike, h: int = 1) -> TestResult:
    """Test whether a larger model forecasts better than a smaller one that is nested in it.

    If the extra terms are useless, estimating them only adds noise. The larger model is then
    expected to lose, so the Diebold-Mariano test rejects too seldom. This test takes that noise,
    the squared difference of the two forecasts, off the larger model's squared error.

    Parameters
    ----------
    errors_small, errors_large : array-like
        Each model's errors at the same targets, in time order, such as `history.errors[1]`. Pairs
        with a NaN are skipped.
    h : int
        The lead, counted in origins, as for `diebold_mariano`.

    Returns
    -------
    TestResult
        A positive statistic favours the larger model. The p-value is one-sided.

    References
    ----------
    Clark, T. E. and West, K. D. (2007). Approximately normal tests for equal predictive accuracy
    in nested models. Journal of Econometrics, 138, 291-311.
    """
    small, large = _paired(errors_small, errors_large, h, "errors_small and errors_large")
    name, statistic, df, _ = diebold_mariano(small**2, large**2 - (small - large) ** 2, h)
    name = name.replace("Diebold-Mariano", "Clark-West")
    return TestResult(name, statistic, df, float(stdtr(df, -statistic)))
