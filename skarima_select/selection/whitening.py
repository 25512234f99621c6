"""Whiten y and all regressors at once, so that GLS on any subset is ordinary least squares."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.kernels.likelihood import whiten_rows
from skarima_select.kernels.linear import ROUNDING, difference
from skarima_select.kernels.subsets import regress_subsets
from skarima_select.model import boxcox
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Factors, Spec, differencing, shape_of


class Whitened(NamedTuple):
    """The regressors and then y, one a row, whitened with one set of ARMA coefficients."""

    rows: Matrix
    log_det: float
    n: int

    def regress(self, masks: Mask) -> tuple[Vector, Vector, Integers]:
        """Return each subset's log sum of squares, its log|X' Omega^-1 X|, and its size."""
        squares, volumes, sizes = regress_subsets(self.rows, masks)
        return np.log(np.maximum(squares, self.n * ROUNDING**2)), volumes, sizes.astype(np.int64)


class Whitener:
    """Holds y and the regressors, ready to be filtered with any ARMA coefficients.

    The differenced regressors are standardised, so that no criterion depends on their units.
    """

    def __init__(self, base: Spec, data: Data) -> None:
        start, stop, gaps = observed_span(data.y)
        y = data.y[start:stop]
        self.base, raw = base, design(base, data, start, stop)
        raw[-1] = boxcox.forward(y, base.box_cox, boxcox.pivot_for(base, y[0]))
        sizes = np.nanmax(np.abs(raw), axis=1, keepdims=True)
        raw /= np.where(sizes > 0, sizes, 1.0)
        delta = differencing(base.factors)
        if gaps is None:
            self._rows, self._route = difference(raw, delta)[0], None
        else:
            self._rows, self._route = raw, delta
        self.n = int(np.count_nonzero(~np.isnan(y))) - base.lost
        white = self._filter(self._rows, base.without_arma().factors, np.zeros(0))[0][:-1]
        spread, size = white.std(axis=1), np.sqrt((white**2).mean(axis=1))
        scales = np.where(spread > 1e-9 * size, spread, size)
        self._rows[:-1] /= np.where(scales > ROUNDING, scales, np.inf)[:, None]

    def _filter(self, rows: Matrix, factors: Factors, arma: Vector) -> tuple[Matrix, Vector]:
        return whiten_rows(rows, self._route, self.n, shape_of(factors), arma)

    def whiten(self, factors: Factors, arma: Vector) -> Whitened:
        """Return the whitened rows, shortened by a QR step that keeps their inner products."""
        rows, variances = self._filter(self._rows, factors, arma)
        if self.n > 2 * len(rows):
            rows = dgeqrf(rows.T, overwrite_a=True)[0][: len(rows)].T * _lower(len(rows))
        return Whitened(np.ascontiguousarray(rows), float(np.log(variances).sum()), self.n)

    def measure(self, factors: Factors, arma: Vector, mask: Mask) -> tuple[float, float, float]:
        """Return one subset's log sum of squares, log|Omega| and log|X' Omega^-1 X|."""
        rows, variances = self._filter(self._rows[[*mask.tolist(), True]], factors, arma)
        (squares,), (volume,), _ = regress_subsets(rows, mask[mask][None]).tolist()
        return math.log(max(squares, self.n * ROUNDING**2)), np.log(variances).sum(), volume


@functools.lru_cache(maxsize=64)
def _lower(size: int) -> Matrix:
    return np.tri(size)


def regressor_mask(
    base: Spec, constant: bool, columns: tuple[int, ...], terms: bool = True
) -> Mask:
    """Return a flag for each regressor of `base`: whether the given regression uses it."""
    chosen = set(columns)
    flags = [constant] * base.constant + [c in chosen for c in base.columns]
    return np.array(flags + [terms] * len(base.terms), dtype=bool)
