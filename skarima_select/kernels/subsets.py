"""Least squares on many subsets of the same regressors."""

import numpy as np

from skarima_select.arrays import Mask, Matrix
from skarima_select.kernels.compiling import kernel
from skarima_select.kernels.linear import dot

_DEPENDENT = 1e-22


@kernel
def regress_subsets(rows: Matrix, masks: Mask) -> Matrix:
    """Regress the last row on each subset of the others.

    Returns a row (residual sum of squares, log|X'X|) per mask, infinite for a dependent
    subset. Gram-Schmidt is redone only from the first flag that differs from the mask before.
    """
    count, n = len(rows) - 1, rows.shape[1]
    results = np.zeros((len(masks), 2))
    basis, left, volume = np.zeros((count, n)), np.zeros((count + 1, n)), np.zeros(count + 1)
    for t in range(n):
        left[0, t] = rows[count, t]
    for m in range(len(masks)):
        size, shared = 0, m > 0
        for j in range(count):
            shared = shared and masks[m, j] == masks[m - 1, j]
            if masks[m, j] and not shared:
                new = basis[size]
                for t in range(n):
                    new[t] = rows[j, t]
                for i in range(size):
                    share = dot(basis[i], new)
                    for t in range(n):
                        new[t] -= share * basis[i, t]
                length = dot(new, new)
                independent = length > _DEPENDENT * dot(rows[j], rows[j])
                volume[size + 1] = volume[size] + np.log(length) if independent else np.inf
                factor = 1.0 / np.sqrt(length) if independent else 0.0
                share = dot(new, left[size]) * factor
                for t in range(n):
                    new[t] *= factor
                    left[size + 1, t] = left[size, t] - share * new[t]
            size += masks[m, j]
        results[m, 0] = dot(left[size], left[size]) if np.isfinite(volume[size]) else np.inf
        results[m, 1] = volume[size]
    return results
