"""Make the paths of different series move together, as their one-step errors have done.

A series' innovations are Z e. The vector Z holds its latest errors as normal scores, scaled to
length 1, and the normal draws e are the same for every series. Two series are then as correlated as
their errors were, and no matrix of series by series is formed.
"""

import functools

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skarima_select.arrays import Matrix, Vector

_FEWEST_ERRORS = 4
_JITTER = 1e-6


@functools.lru_cache(maxsize=1)
def _common_draws(seed: int, count: int, size: int) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal((count, size), np.float32)


def _unit_scores(values: Matrix) -> Matrix:
    """Return each column's normal scores, centred and of length 1, or zeros if it is constant."""
    scores = ndtri((rankdata(values, axis=0) - 0.5) / len(values))
    scores -= scores.mean(axis=0)
    return np.asarray(scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-6))


def coupled(paths: Matrix, errors: Vector, seed: int) -> Matrix:
    """Return a series' paths with each step's values dealt out afresh, by a Gaussian copula.

    Every step keeps its values, and the steps keep their correlations. `errors` are at the same
    past times for all series, and `seed` is the same too.
    """
    known, (n_paths, h) = np.isfinite(errors), paths.shape
    if known.sum() < _FEWEST_ERRORS or not np.ptp(errors[known]) or np.isnan(paths).any():
        return paths
    weights = np.zeros(len(errors), np.float32)
    weights[known] = _unit_scores(errors[known, None])[:, 0]
    innovations = (weights @ _common_draws(seed, len(errors), paths.size)).reshape(h, n_paths)
    scores = _unit_scores(paths)
    correlation = scores.T @ scores
    np.fill_diagonal(correlation, 1 + _JITTER)
    targets = (np.linalg.cholesky(correlation) @ innovations).T
    dealt = np.empty_like(paths)
    np.put_along_axis(dealt, np.argsort(targets, axis=0), np.sort(paths, axis=0), axis=0)
    return dealt
