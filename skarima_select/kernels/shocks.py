"""What each possible shock would take off a generalised sum of squares z' P z.

A shock with the column s gains (s' P z)^2 / s' P s.
"""

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import inner, kernel

# This keeps a shock that the model cannot see from dividing by zero.
_RIDGE = 1e-6


@inner
def _decaying(
    precision: Matrix, scores: Vector, decay: float, gains: Vector, tails: Vector
) -> None:
    """For shocks that start at each step and keep `decay` of themselves, from the last one back.

    `tails` holds P s for the shock that starts a step later.
    """
    score = size = 0.0
    for t in range(len(scores) - 1, -1, -1):
        row = precision[t]
        size = row[t] + 2.0 * decay * tails[t] + decay * decay * size
        score = scores[t] + decay * score
        gains[t] = score * score / (size + _RIDGE)
        for j in range(t):
            tails[j] = row[j] + decay * tails[j]


@kernel
def shock_gains(precision: Matrix, scores: Vector, decay: float, longest: int) -> Matrix:
    """The gains by start, from P and the `scores` P z.

    The rows are for a level shift, a temporary change, and runs of 1 to `longest` wild values.
    """
    n = len(scores)
    gains, lower = np.zeros((2 + longest, n)), np.zeros((longest, longest + 1))
    _decaying(precision, scores, 1.0, gains[0], np.zeros(n))
    _decaying(precision, scores, decay, gains[1], np.zeros(n))
    for t in range(n):
        total = 0.0
        # Each further value of a run adds a row to a Cholesky factor, whose last column is solved.
        for i in range(min(longest, n - t)):
            pivot, score = precision[t + i, t + i] + _RIDGE, scores[t + i]
            for j in range(i):
                entry = precision[t + i, t + j]
                for k in range(j):
                    entry -= lower[i, k] * lower[j, k]
                lower[i, j] = entry / lower[j, j]
                pivot -= lower[i, j] ** 2
                score -= lower[i, j] * lower[j, longest]
            lower[i, i] = np.sqrt(max(pivot, _RIDGE))
            lower[i, longest] = score / lower[i, i]
            total += lower[i, longest] ** 2
            gains[2 + i, t] = total
    return gains
