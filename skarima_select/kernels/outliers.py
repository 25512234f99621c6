"""How much each possible outlier would reduce a generalised sum of squares z' P z.

For an outlier whose regressor is s, the reduction, or gain, is (s' P z)^2 / s' P s.
"""

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import inner, kernel

# This avoids a division by zero for an outlier that the model cannot identify.
_RIDGE = 1e-6


@inner
def _decaying(
    precision: Matrix, scores: Vector, decay: float, gains: Vector, tails: Vector
) -> None:
    """Write the gain of an outlier that starts at each step and decays by `decay` a step.

    It works back from the last step. `tails` holds P s for the outlier that starts a step later.
    """
    score = size = 0.0
    for t in range(len(scores) - 1, -1, -1):
        row = precision[t]
        size = row[t] + 2.0 * decay * tails[t] + decay * decay * size
        score = scores[t] + decay * score
        gains[t] = score * score / (size + _RIDGE)
        for j in range(t):
            tails[j] = row[j] + decay * tails[j]


@inner
def _runs(precision: Matrix, scores: Vector, gains: Matrix, blocks: Matrix) -> None:
    """Write the gains of runs of additive outliers, eliminating P's block at all starts at once.

    Row (longest + 1) i + j of `blocks` holds each block's entry (i, j), and j = longest its score.
    """
    n, longest = len(scores), len(gains)
    width = longest + 1
    for i in range(longest):
        for t in range(n - i):
            blocks[width * i + longest, t] = scores[t + i]
            for j in range(i, min(longest, n - t)):
                blocks[width * i + j, t] = precision[t + i, t + j]
    for i in range(longest):
        inverse, score = blocks[width * i + i], blocks[width * i + longest]
        for t in range(n - i):
            inverse[t] = 1.0 / max(inverse[t] + _RIDGE, _RIDGE)
            gains[i, t] = score[t] ** 2 * inverse[t] + (gains[i - 1, t] if i else 0.0)
        for j in range(i + 1, longest):
            shares = blocks[width * i + j]
            for k in range(j, width):
                source, target = blocks[width * i + k], blocks[width * j + k]
                for t in range(n - j):
                    target[t] -= shares[t] * inverse[t] * source[t]


@kernel
def outlier_gains(precision: Matrix, scores: Vector, decay: float, longest: int) -> Matrix:
    """Return the gain of each kind of outlier at each start, from P and the `scores` P z.

    The rows are a level shift, a temporary change, and runs of 1 to `longest` additive outliers.
    """
    n = len(scores)
    gains = np.zeros((2 + longest, n))
    _decaying(precision, scores, 1.0, gains[0], np.zeros(n))
    _decaying(precision, scores, decay, gains[1], np.zeros(n))
    _runs(precision, scores, gains[2:], np.zeros((longest * (longest + 1), n)))
    return gains
