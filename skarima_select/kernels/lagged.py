"""Least squares on lags and on growing windows, without building the matrices."""

import math

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import kernel
from skarima_select.kernels.linear import dot


@kernel
def lagged_products(a: Vector, b: Vector, lags_a: int, lags_b: int, start: int) -> Matrix:
    """Return the sums of a[t - i] b[t - j] over t >= start, which is at least every lag."""
    n, products = len(a), np.zeros((lags_a + 1, lags_b + 1))
    for i in range(lags_a + 1):
        for j in range(lags_b + 1):
            if i == 0 or j == 0:
                products[i, j] = dot(a[start - i : n - i], b[start - j : n - j])
            else:
                products[i, j] = (
                    products[i - 1, j - 1] + a[start - i] * b[start - j] - a[n - i] * b[n - j]
                )
    return products


@kernel
def recursive_errors(X: Matrix, y: Vector) -> Matrix:
    """Run recursive least squares in one pass, by Givens rotations.

    Returns two rows: each y's error from the fit to the rows before it, and from the fit that
    includes it. A column counts from the first row that makes it independent.
    """
    n, k = X.shape
    upper, row, errors = np.zeros((k, k + 1)), np.zeros(k + 1), np.zeros((2, n))
    for t in range(n):
        size = math.sqrt(dot(X[t], X[t]))
        for j in range(k):
            row[j] = X[t, j]
        row[k], cosines, new = y[t], 1.0, -1
        for j in range(k):
            if upper[j, j] == 0.0:
                new = j if new < 0 and abs(row[j]) > 1e-10 * size else new
                continue
            if new >= 0:  # the row raises the rank, so only its error is needed
                break
            length = math.hypot(upper[j, j], row[j])
            cosine, sine = upper[j, j] / length, row[j] / length
            cosines *= cosine
            for i in range(j, k + 1):
                old = upper[j, i]
                upper[j, i] = cosine * old + sine * row[i]
                row[i] = cosine * row[i] - sine * old
        errors[0, t], errors[1, t] = row[k] / cosines, row[k] * cosines
        if new >= 0:
            for i in range(new, k + 1):
                upper[new, i] = row[i]
            for j in range(new + 1, k):
                share = row[j] / upper[j, j] if upper[j, j] != 0.0 else 0.0
                for i in range(j, k + 1):
                    row[i] -= share * upper[j, i]
            errors[0, t], errors[1, t] = row[k] / cosines, 0.0
    return errors
