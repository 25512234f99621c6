"""Ridge regression with a penalty for each group of columns, chosen by marginal likelihood.

Everything works on the cross-products of the columns, with y as the last one. The marginal
likelihood is also called the evidence.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from skarima_select.arrays import Integers, Mask, Matrix, Vector

UNPENALISED = 0
"""The group of the columns that are not shrunk."""
# Penalties stay between these multiples of a column's usual sum of squares.
_LEAST, _MOST = 1e-10, 1e7
_STEPS = 4
Sets = Sequence[tuple[Integers, float]]
"""Sets of columns, each with the log evidence that it must add."""


class Posterior(NamedTuple):
    """The coefficients, and their covariance over the errors' `variance`."""

    beta: Vector
    covariance: Matrix
    variance: float
    freedom: Vector
    """Each coefficient's effective degrees of freedom, from 0 (all penalty) to 1 (all data)."""


def solve(products: Matrix, penalties: Vector) -> Vector:
    """Return the ridge coefficients."""
    system = products[:-1, :-1] + np.diag(penalties)
    return np.asarray(lapack.dposv(system.T, products[:-1, -1], overwrite_a=True)[1])


def posterior(products: Matrix, count: int, penalties: Vector) -> Posterior:
    """Return the posterior of a regression on `count` rows."""
    gram, moments, squares = products[:-1, :-1], products[:-1, -1], products[-1, -1]
    lower = lapack.dpotrf((gram + np.diag(penalties)).T, lower=True, overwrite_a=True)[0]
    root = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
    covariance = root.T @ root
    beta = root.T @ (root @ moments)
    freedom = np.clip(1 - penalties * covariance.diagonal(), 0.0, 1.0)
    left = max(squares - 2 * beta @ moments + beta @ gram @ beta, 1e-12 * squares, 1e-200)
    return Posterior(beta, covariance, left / max(count - freedom.sum(), count / 4, 1), freedom)


def best_penalties(products: Matrix, count: int, groups: Integers, start: Vector) -> Vector:
    """Return each column's penalty, by MacKay's fixed-point iteration.

    A group's penalty is its effective degrees of freedom over its coefficients' sum of squares.
    """
    usual = max(products.diagonal()[:-1].mean(), 1.0)
    penalties = np.where(groups == UNPENALISED, _LEAST * usual, np.minimum(start, 100 * usual))
    for _ in range(_STEPS):
        beta, _, variance, freedom = posterior(products, count, penalties)
        sizes = np.bincount(groups, beta**2) / variance
        found = (np.bincount(groups, freedom) + 1e-12) / (sizes + 1e-12 / (_MOST * usual))
        found[UNPENALISED] = 0.0
        penalties = np.clip(found, _LEAST * usual, _MOST * usual)[groups]
    return penalties


def prune(found: Posterior, penalties: Vector, sets: Sets) -> Mask:
    """Return a mask of the columns left once the sets that add too little evidence are dropped.

    The weakest goes first, so that of two sets which explain the same thing, one stays.
    """
    beta, covariance = found.beta.copy(), found.covariance.copy()
    kept = np.ones(len(beta), dtype=bool)

    def surplus(columns: Integers, threshold: float) -> float:
        block = covariance[columns[:, None], columns]
        fit = beta[columns] @ np.linalg.solve(block, beta[columns]) / found.variance
        return float(fit + np.linalg.slogdet(block * penalties[columns])[1]) / 2 - threshold

    first = [surplus(*one) for one in sets]
    for i in (i for i in np.argsort(first, kind="stable") if first[i] < 0):
        columns = sets[i][0][kept[sets[i][0]]]
        if len(columns) and surplus(columns, sets[i][1]) < 0:
            shares = np.linalg.solve(covariance[columns[:, None], columns], covariance[columns])
            beta -= beta[columns] @ shares
            covariance -= covariance[:, columns] @ shares
            kept[columns] = False
    return kept
