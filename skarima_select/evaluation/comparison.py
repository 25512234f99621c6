"""The model confidence set: which of several models may be the most accurate."""

import numpy as np

from skarima_select.arrays import Matrix, Vector

_RESAMPLES, _FEWEST_BLOCKS = 2000, 10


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
