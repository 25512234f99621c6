"""Test whether sets of forecasts are equally accurate."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.diagnostics import TestResult

_RESAMPLES, _FEWEST_BLOCKS = 2000, 10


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


def _resampled_means(losses: Matrix, block: float) -> Matrix:
    """Return the columns' means in each resample of the stationary bootstrap, one a row."""
    rng, n = np.random.default_rng(0), len(losses)
    rows, sums = rng.integers(n, size=_RESAMPLES), np.zeros((_RESAMPLES, losses.shape[1]))
    for _ in range(n):
        sums += losses[rows]
        restart = rng.random(_RESAMPLES) < 1 / block
        rows = np.where(restart, rng.integers(n, size=_RESAMPLES), (rows + 1) % n)
    return sums / n


def _small_sample_factors(n: int, overlap: int, block: int) -> Vector:
    """Return a factor for each resample's statistic, as its standard errors are only estimates.

    The bootstrap's variance is too small, since it is taken about the sample's own mean and loses
    part of the overlap where a block ends. It is also noisy, as that of Student's t is.
    """
    lags = np.abs(np.arange(1 - overlap, overlap))
    overlaps = 1 - lags / overlap
    kept = overlaps @ (1 - 1 / block) ** lags / overlaps.sum() * (1 - (2 * block - 1) / n)
    df = (n - 1) / (block + 1)  # Without overlap it is halved, as losses have heavy tails.
    return np.sqrt(df / np.random.default_rng(1).chisquare(df, _RESAMPLES) / kept)


def confidence_set_pvalues(losses: Matrix, overlap: int = 1, corrected: bool = True) -> Vector:
    """Return each model's p-value in the model confidence set of Hansen, Lunde and Nason (2011).

    `losses` has a row for each time and a column for each model. Those with a p-value above alpha
    form the set that holds the best with confidence 1 - alpha. It uses their range statistic, and a
    stationary bootstrap whose mean block spans the `overlap` of the errors twice. As published, it
    drops good models too often in a short sample, which `corrected` makes up for. With fewer than
    ten errors that do not overlap, the p-values are NaN.
    """
    n, count = losses.shape
    if n < _FEWEST_BLOCKS * overlap:
        return np.full(count, np.nan)
    losses = losses / (np.abs(losses).max() or 1.0)
    means = losses.mean(axis=0)
    draws = _resampled_means(losses - means, block := 2 * overlap - 1)
    factors = _small_sample_factors(n, overlap, block) if corrected else 1.0
    stderrs = np.array([np.sqrt(((draws - one[:, None]) ** 2).mean(axis=0)) for one in draws.T])
    stderrs = np.maximum(stderrs, 1e-12)
    scores = np.where(np.abs(gaps := means[:, None] - means) > 1e-12, gaps / stderrs, 0.0)

    left, dropped = list(range(count)), []
    while len(left) > 1:
        worst = scores[np.ix_(left, left)].max(axis=1)
        dropped.append((left.pop(int(worst.argmax())), worst.max()))

    # The models are put back in turn, so that each pair's resamples are looked at only once.
    ranges, own = np.zeros(_RESAMPLES), []
    for model, statistic in reversed(dropped):
        spread = np.abs(draws[:, left] - draws[:, [model]]) / stderrs[model, left]
        ranges = np.maximum(ranges, spread.max(axis=1))
        own.append(np.mean(factors * ranges >= statistic))
        left.append(model)
    pvalues = np.ones(count)
    pvalues[left[:0:-1]] = np.maximum.accumulate(own[::-1])
    return pvalues
