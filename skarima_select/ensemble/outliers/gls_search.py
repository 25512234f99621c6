"""A stepwise search for outliers by GLS, given the model of a series' errors.

The model's whitening matrix is written out, so the exact gain in fit from every candidate outlier
takes a few matrix products.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import ndtri

from skarima_select.arrays import Matrix, Vector
from skarima_select.ensemble.settings import OUTLIERS
from skarima_select.kernels.outliers import outlier_gains
from skarima_select.model.spec import Factors, differencing, polynomials

DECAY = 0.7
"""The factor by which a temporary change decays in a step."""
_LONGEST_RUN, _MOST = 10, 10  # additive outliers in a row, and outliers in all
_FIRST_SEASONAL_MA = -0.7
_KINDS = ("LS", "TC", "AO")
_MEDIAN_SIZE, _UPPER_SIZE = ndtri([0.75, 0.875])


class CandidateOutlier(NamedTuple):
    """A candidate: `length` additive outliers in a row, a level shift or a temporary change."""

    kind: str
    position: int
    length: int = 1

    @property
    def decay(self) -> float:
        """The share of its last effect that is left a step later."""
        return {"AO": 0.0, "LS": 1.0, "TC": DECAY}[self.kind]

    def shapes(self, n: int) -> Matrix:
        """Return its regression columns, for a series of n values."""
        if self.kind == "AO":
            return np.eye(n, self.length, -self.position)
        column = np.zeros((n, 1))
        column[self.position :, 0] = self.decay ** np.arange(n - self.position)
        return column


class Whitening(NamedTuple):
    """The `matrix` that turns values into standardised innovations, and its inner products."""

    matrix: Matrix
    precision: Matrix

    @classmethod
    def of(cls, factors: Factors, arma: Vector, n: int) -> "Whitening":
        """Return the whitening of n values under the proxy model. Without a season it drifts."""
        delta, ma = differencing(factors), polynomials(factors, arma)[1]
        rows = n - len(delta) + 1
        differences = np.zeros((rows, n), order="F")
        for lag in np.flatnonzero(delta).tolist():
            np.fill_diagonal(differences[:, len(delta) - 1 - lag :], delta[lag])
        # The differences are a moving average, so their covariance and its factor are banded.
        band = np.correlate(ma, ma, "full")[len(ma) - 1 :][:rows, None].repeat(rows, axis=1)
        factor = lapack.dpbtrf(band, lower=True)[0]
        matrix = lapack.dtbtrs(factor, differences, uplo="L", overwrite_b=True)[0]
        found = cls(matrix, matrix.T @ matrix)
        return found.without(np.arange(n)[:, None] / n) if len(factors) == 1 else found

    def without(self, shapes: Matrix) -> "Whitening":
        """Return the whitening of the residuals from a regression on the columns `shapes`."""
        basis = self.matrix @ shapes
        if basis.shape[1] == 1:
            basis /= max(math.sqrt((basis**2).sum()), 1e-8)
        else:
            basis, sizes, _ = np.linalg.svd(basis, full_matrices=False)
            basis = basis[:, sizes > 1e-8]
        shares = basis.T @ self.matrix
        # BLAS subtracts as it multiplies. numpy would be slow with so few columns.
        matrix = blas.dgemm(-1.0, basis, shares, 1.0, self.matrix)
        return Whitening(matrix, blas.dgemm(-1.0, shares.T, shares, 1.0, self.precision.T).T)


@functools.lru_cache(maxsize=64)
def first_whitening(factors: Factors, ma: float, n: int) -> Whitening:
    """Return the whitening of a proxy model with fixed coefficients, for the first look."""
    return Whitening.of(factors, np.array([ma, _FIRST_SEASONAL_MA][: len(factors)]), n)


@functools.lru_cache(maxsize=256)
def _thresholds(n: int, freedom: int, critical: float) -> Matrix:
    """Return the gain that each outlier needs, laid out as `outlier_gains` does.

    A late outlier has few rivals for the largest t statistic and much effect, so it needs less.
    """
    longest = max(min(_LONGEST_RUN, freedom // 4), 1)
    shift, other = OUTLIERS.end_discount_shift_steps, OUTLIERS.end_discount_steps
    spans = np.array([shift] + [other] * (1 + longest))[:, None]
    critical *= 1 + OUTLIERS.small_sample_correction / max(freedom, 1)
    thresholds = (critical * (1 - OUTLIERS.end_discount * np.exp(np.arange(1 - n, 1) / spans))) ** 2
    thresholds[2:] += OUTLIERS.run_penalty * np.arange(longest)[:, None]
    return thresholds


def _largest(spread: Vector, kinds: int) -> Matrix:
    """Return the largest spread among the values that each outlier is estimated from."""
    padded = np.pad(spread, (1, kinds), mode="edge")
    shifted = np.lib.stride_tricks.sliding_window_view(padded, len(spread))
    around = shifted[:4].max(axis=0)
    return np.vstack([around, around, np.maximum.accumulate(shifted[1 : kinds - 1])])


class GLSSearch:
    """Forward addition and backward deletion of outliers, under one whitening.

    `spread` raises the critical value at the positions where the errors are usually larger.
    """

    def __init__(
        self, z: Vector, whitening: Whitening, critical: float, spread: Vector | None = None
    ) -> None:
        self.missing, self.n, self.raw = np.isnan(z), len(z), whitening.matrix
        self.z, self.gaps = np.where(self.missing, 0.0, z), int(np.count_nonzero(self.missing))
        if self.gaps:
            whitening = whitening.without(np.eye(len(z))[:, self.missing])
        self.whitening, self.critical, self.spread = whitening, critical, spread
        self.freedom = len(self.raw) - self.gaps - 1
        self.thresholds = _thresholds(self.n, self.freedom, critical)
        if spread is not None:
            self.thresholds = self.thresholds * _largest(spread, len(self.thresholds)) ** 2
        self._estimates: dict[tuple[CandidateOutlier, ...], tuple[Vector, Matrix, Vector]] = {}

    def _best(self, whitening: Whitening, sigma: float, share: float) -> CandidateOutlier | None:
        """Return the outlier whose gain most exceeds a share of its critical value, if any does."""
        scores = whitening.precision @ self.z / sigma
        gains = outlier_gains(whitening.precision, scores, DECAY, len(self.thresholds) - 2)
        # Where kinds cannot be told apart, as at the last value, an additive outlier wins.
        gains[:2] *= 1 - 1e-4
        surplus = gains - self.thresholds + (1 - share**2) * self.thresholds[2]
        if self.gaps:  # an outlier starts at an observed value, and a run holds no gap
            blocked = np.cumsum(np.concatenate([[0], self.missing, np.zeros(len(surplus))]))
            for row in range(len(surplus)):
                surplus[row, blocked[max(row - 1, 1) :][: self.n] > blocked[: self.n]] = -np.inf
        row, at = divmod(int(surplus.argmax()), self.n)
        best = CandidateOutlier(_KINDS[min(row, 2)], at, max(row - 1, 1))
        return best if surplus[row, at] > 0 else None

    def forward(self, share: float, most: int = _MOST) -> list[CandidateOutlier]:
        """Add outliers while they pass this share of the critical value, against a robust sigma."""
        whitening, events = self.whitening, list[CandidateOutlier]()
        while len(events) < most and (used := sum(e.length for e in events)) < self.freedom / 4:
            whitening = whitening.without(events[-1].shapes(self.n)) if events else whitening
            sizes = np.sort(np.abs(whitening.matrix @ self.z))[used + self.gaps :]
            # The median says nothing when most errors are equal, so the upper quartile has a say.
            middle, upper = sizes[len(sizes) // 2], sizes[3 * len(sizes) // 4]
            sigma = max(middle / _MEDIAN_SIZE, upper / _UPPER_SIZE, 1e-6)
            if (event := self._best(whitening, sigma, share)) is None:
                break
            events.append(event)
        if not events and self.freedom < OUTLIERS.masking_sample_size:
            # Among few values an outlier inflates even a robust sigma, so sigma leaves it out.
            suspect = self._best(self.whitening, 1e-6, share)
            return self.backward([suspect]) if suspect else []
        return events

    def estimate(self, events: list[CandidateOutlier]) -> tuple[Vector, Matrix, Vector]:
        """Return the outliers' sizes, their covariance, and the innovations that are left."""
        if (key := tuple(events)) not in self._estimates:
            self._estimates[key] = self._regress(events)
        return self._estimates[key]

    def _regress(self, events: list[CandidateOutlier]) -> tuple[Vector, Matrix, Vector]:
        shapes = np.hstack([np.zeros((self.n, 0)), *(event.shapes(self.n) for event in events)])
        columns, errors = self.whitening.matrix @ shapes, self.whitening.matrix @ self.z
        inverse = np.linalg.inv(columns.T @ columns + 1e-10 * np.eye(shapes.shape[1]))
        sizes = inverse @ (errors @ columns)
        errors = errors - columns @ sizes
        # From the mean absolute error, which lesser outliers inflate less than the mean square.
        variance = np.pi / 2 * np.abs(errors).sum() ** 2 / len(errors) / (self.freedom - len(sizes))
        return sizes, inverse * max(variance, 1e-12), errors

    def surplus(self, events: list[CandidateOutlier]) -> list[float]:
        """Return each outlier's squared t statistic, given the others, less its threshold."""
        sizes, covariance, _ = self.estimate(events)
        return [
            sizes[own] @ np.linalg.solve(covariance[own, own], sizes[own])
            - self.thresholds[_KINDS.index(event.kind) + event.length - 1, event.position]
            for event, own in zip(events, slices(events), strict=True)
        ]

    def backward(self, events: list[CandidateOutlier]) -> list[CandidateOutlier]:
        """Drop the weakest outlier until all nearly pass, now against the sigma that they leave."""
        while events and min(surplus := self.surplus(events)) < -2 * OUTLIERS.soft_threshold_width:
            events = [event for i, event in enumerate(events) if i != np.argmin(surplus)]
        return events

    def cleaned(self, events: list[CandidateOutlier]) -> Vector:
        """Return the series without the outliers, and with its gaps filled."""
        sizes = self.estimate(events)[0]
        pairs = zip(events, slices(events), strict=True)
        z = self.z - sum(event.shapes(self.n) @ sizes[own] for event, own in pairs)
        if self.gaps:
            holes = self.raw[:, self.missing]
            z[self.missing] -= np.linalg.lstsq(holes, self.raw @ z, rcond=1e-8)[0]
        return np.asarray(z)


def slices(events: list[CandidateOutlier]) -> list[slice]:
    """Return where each outlier's sizes are in the vector of all sizes."""
    ends = itertools.accumulate(event.length for event in events)
    return [slice(end - event.length, end) for event, end in zip(events, ends, strict=True)]
