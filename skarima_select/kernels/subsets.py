"""Least squares on many subsets of the same regressors."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.kernels.compiling import inlined, inner, kernel
from skarima_select.kernels.linear import add_multiple, dot

_DEPENDENT = 1e-22


class Stack(NamedTuple):
    """A Gram-Schmidt factorisation of the `chosen` rows, which grows and shrinks at its end.

    Entry i of `left` is y's residual on the first i rows, and that of `log_dets` their log|X'X|.
    """

    chosen: Integers
    basis: Matrix
    left: Matrix
    log_dets: Vector


@inlined
def _push(stack: Stack, size: int, row: Vector) -> None:
    """Add a row to the factorisation of the first `size` rows."""
    new = stack.basis[size]
    for t in range(len(new)):
        new[t] = row[t]
    for i in range(size):
        add_multiple(new, -dot(stack.basis[i], new), stack.basis[i])
    length = dot(new, new)
    independent = length > _DEPENDENT * dot(row, row)
    stack.log_dets[size + 1] = stack.log_dets[size] + np.log(length) if independent else np.inf
    factor = 1.0 / np.sqrt(length) if independent else 0.0
    before, after = stack.left[size], stack.left[size + 1]
    share = dot(new, before) * factor
    for t in range(len(new)):
        new[t] *= factor
        after[t] = before[t] - share * new[t]


@inner
def _regress_each(rows: Matrix, masks: Mask, stack: Stack, wanted: Mask, results: Matrix) -> None:
    size, chosen = 0, stack.chosen
    for m in range(len(masks)):
        for j in range(len(wanted)):
            wanted[j] = masks[m, j]
        # Rows that are wanted again keep their order, so those that seldom change come first.
        before, size, valid = size, 0, 0
        for i in range(before):
            if wanted[chosen[i]]:
                wanted[chosen[i]], chosen[size] = False, chosen[i]
                valid += size == i
                size += 1
        for j in range(len(wanted)):
            if wanted[j]:
                chosen[size] = j
                size += 1
        for i in range(valid, size):
            _push(stack, i, rows[chosen[i]])
        left, log_det = stack.left[size], stack.log_dets[size]
        results[0, m] = dot(left, left) if np.isfinite(log_det) else np.inf
        results[1, m], results[2, m] = log_det, size


@kernel
def regress_subsets(rows: Matrix, masks: Mask) -> Matrix:
    """Regress the last row on each subset of the others, reusing the work on the mask before.

    Returns three rows, with an entry per mask: the residual sum of squares, log|X'X|, and the
    number of regressors. The first two are infinite for a dependent subset.
    """
    count, n = len(rows) - 1, rows.shape[1]
    results, left = np.zeros((3, len(masks))), np.zeros((count + 1, n))
    add_multiple(left[0], 1.0, rows[count])
    stack = Stack(np.zeros(count, np.int64), np.zeros((count, n)), left, np.zeros(count + 1))
    _regress_each(rows, masks, stack, np.zeros(count, np.bool_), results)
    return results
