"""Try every stretch of a short seasonal series as one more regressor, by restricted likelihood.

The series is a fixed season, a line, a random walk and noise. A stretch is a straight piece, so the
sums that it needs are differences of cumulative sums.
"""

import functools
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector

SHORTEST, _LONGEST = 0.16, 0.7
"""The lengths of a stretch, as shares of a year."""
_WALK_VARIANCES = np.array([0.02, 0.2, 2.0])  # over that of the noise
_ENDS = 1.0, 0.25  # A stretch keeps its depth, or fades to this share of it.


class Shapes(NamedTuple):
    """Shapes that are `heights + slopes * row` on the rows from `starts` to before `stops`."""

    starts: Integers
    stops: Integers
    heights: Vector
    slopes: Vector


@functools.lru_cache(maxsize=128)
def _pieces(n: int, count: int) -> Shapes:
    """Return the n level shifts, the n spikes, and then each stretch that a row follows."""
    rows, lengths = (
        np.arange(n),
        np.arange(max(round(SHORTEST * count), 3), round(_LONGEST * count) + 1),
    )
    grid = np.meshgrid(rows[1:], lengths, _ENDS)
    starts, spans, ends = (one[grid[0] + grid[1] < n] for one in grid)
    slopes = np.append(np.zeros(2 * n), (ends - 1) / (spans - 1))
    stops = np.concatenate([np.full(n, n), rows + 1, starts + spans])
    starts = np.concatenate([rows, rows, starts])
    return Shapes(starts, stops, 1 - slopes * starts, slopes)


def _squares(precisions: Matrix, pieces: Shapes) -> Matrix:
    """Return s' P s for each precision matrix P and each piece s."""
    (starts, stops, heights, slopes), rows = pieces, np.arange(float(precisions.shape[-1]))

    def sums(weights: Matrix | float) -> Matrix:
        table = np.pad(
            (precisions * weights).cumsum(axis=1).cumsum(axis=2), ((0, 0), (1, 0), (1, 0))
        )
        across = table[:, starts, stops] + table[:, stops, starts]
        return np.asarray(table[:, stops, stops] + table[:, starts, starts] - across)

    found = (
        heights**2 * sums(1.0)
        + 2 * heights * slopes * sums(rows)
        + slopes**2 * sums(np.outer(rows, rows))
    )
    return np.maximum(found, 1e-6)


class Scan(NamedTuple):
    """For each variance of the walk: the residuals' precision and what follows from it."""

    precisions: Matrix
    log_dets: Vector
    freedom: int
    pieces: Shapes
    squares: Matrix

    @classmethod
    def of(cls, bins: Integers, count: int, X: Matrix | None) -> "Scan":
        """Prepare for values at some rising `bins`, of `count` a year, and with any regressors."""
        scan = _without_regressors(tuple(bins.tolist()), count)
        if X is None or not (X := (X - X[0]) / (np.ptp(X, axis=0) + 1e-300)).any():
            return scan
        pulls = scan.precisions @ X
        grams = X.T @ pulls + 1e-6 * np.eye(X.shape[1])
        roots = np.linalg.solve(np.linalg.cholesky(grams), pulls.transpose(0, 2, 1))
        return scan._replace(
            precisions=scan.precisions - roots.transpose(0, 2, 1) @ roots,
            log_dets=scan.log_dets + np.linalg.slogdet(grams)[1],
            freedom=scan.freedom - X.shape[1],
            squares=np.maximum(scan.squares - (scan._products(roots) ** 2).sum(axis=1), 1e-6),
        )

    def _products(self, values: Matrix) -> Matrix:
        """Return the inner product of each row of values with each piece."""
        starts, stops, heights, slopes = self.pieces
        sums = np.zeros((2, *values.shape[:-1], values.shape[-1] + 1))
        np.cumsum([values, values * np.arange(values.shape[-1])], axis=-1, out=sums[..., 1:])
        plain, tilted = sums.take(stops, axis=-1) - sums.take(starts, axis=-1)
        return np.asarray(heights * plain + slopes * tilted)

    def _gains(self, totals: Vector, explained: Matrix) -> Matrix:
        """Return the gains in twice the log likelihood, for each walk and each explained sum."""
        left = np.maximum(totals[:, None] - explained, 1e-6 * totals[:, None])
        before = (self.log_dets + self.freedom * np.log(totals)).min()
        return np.asarray(before - self.log_dets[:, None] - self.freedom * np.log(left))

    def of_shape(self, z: Vector, shape: Vector) -> tuple[float, float]:
        """Return what one shape gains, and its coefficient."""
        pulls, squares = self.precisions @ z, self.precisions @ shape @ shape + 1e-9
        sizes = pulls @ shape / squares
        gains = self._gains(np.abs(pulls @ z) + 1e-12, (sizes**2 * squares)[:, None])[:, 0]
        return float(gains.max()), float(sizes[gains.argmax()])

    def best(self, z: Vector) -> tuple[int, int, float, float]:
        """Return the best stretch's start, stop and gain, and the best shift's or spike's gain."""
        pulls, simple = self.precisions @ z, 2 * len(z)
        explained = self._products(pulls) ** 2 / self.squares
        largest = np.array([explained[:, :simple].max(axis=1), explained[:, simple:].max(axis=1)]).T
        simpler, gains = self._gains(np.abs(pulls @ z) + 1e-12, largest).T
        at = simple + int(explained[gains.argmax(), simple:].argmax())
        return int(self.pieces.starts[at]), int(self.pieces.stops[at]), gains.max(), simpler.max()


@functools.lru_cache(maxsize=48)
def _without_regressors(places: tuple[int, ...], count: int) -> Scan:
    bins, n = np.array(places), len(places)
    left, sizes, _ = np.linalg.svd(np.column_stack([np.eye(count)[bins % count], bins / n]))
    contrasts = left[:, np.count_nonzero(sizes > 1e-8) :]
    values, vectors = np.linalg.eigh(contrasts.T @ np.minimum.outer(bins, bins) @ contrasts)
    variances, basis = 1 + _WALK_VARIANCES[:, None] * values, contrasts @ vectors
    precisions, pieces = basis / variances[:, None] @ basis.T, _pieces(n, count)
    return Scan(
        precisions, np.log(variances).sum(axis=1), len(values), pieces, _squares(precisions, pieces)
    )
