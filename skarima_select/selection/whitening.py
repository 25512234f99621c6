"""Filter y and all the regressors at once, so that GLS on any subset is plain least squares."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.kernels.kalman import predict_gaps
from skarima_select.kernels.linear import ROUNDING
from skarima_select.kernels.schur import predict_complete
from skarima_select.kernels.subsets import regress_subsets
from skarima_select.model import transform
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Factors, Spec, differencing, polynomials


class Whitened(NamedTuple):
    """The regressors and then y under one set of ARMA coefficients."""

    rows: Matrix
    log_det: float
    n: int

    def regress(self, masks: Mask) -> tuple[Vector, Vector]:
        """Each subset's log sum of squares, and its log|X' Omega^-1 X|."""
        squares, volumes = regress_subsets(self.rows, masks).T
        return np.log(np.maximum(squares, self.n * ROUNDING**2)), volumes


class Whitener:
    """Holds y and the regressors, ready to be filtered with any ARMA coefficients.

    The differenced regressors are standardised, so that no criterion depends on their units.
    """

    def __init__(self, frame: Spec, data: Data) -> None:
        start, stop, self._gaps = observed_span(data.y)
        y = data.y[start:stop]
        self.frame, self._raw = frame, design(frame, data, start, stop)
        self._raw[-1] = transform.forward(y, frame.box_cox, transform.pivot_for(frame, y[0]))
        sizes = np.nanmax(np.abs(self._raw), axis=1, keepdims=True)
        self._raw /= np.where(sizes > 0, sizes, 1.0)
        white = self._filter(frame.without_arma().factors, np.zeros(0))[0][:-1]
        spread, size = white.std(axis=1), np.sqrt((white**2).mean(axis=1))
        scales = np.where(spread > 1e-9 * size, spread, size)
        self._raw[:-1] /= np.where(scales > ROUNDING, scales, np.inf)[:, None]

    def _filter(self, factors: Factors, arma: Vector) -> tuple[Matrix, Vector]:
        predict = predict_complete if self._gaps is None else predict_gaps
        arguments = *polynomials(factors, arma), differencing(factors), self._raw
        predicted, variances, _ = predict(*arguments, 0, 0)
        used = np.isfinite(variances + self._raw[-1])
        return (self._raw - predicted)[:, used] / np.sqrt(variances[used]), variances[used]

    def whiten(self, factors: Factors, arma: Vector) -> Whitened:
        """Whiten, and shorten the rows without changing their inner products."""
        rows, variances = self._filter(factors, arma)
        if rows.shape[1] > 2 * len(rows):
            rows = np.transpose(np.linalg.qr(rows.T, mode="r"))
        return Whitened(np.ascontiguousarray(rows), float(np.log(variances).sum()), len(variances))


def regressor_mask(
    frame: Spec, constant: bool, columns: tuple[int, ...], terms: bool = True
) -> Mask:
    """Which of the frame's regressors a regression with this constant and these columns uses."""
    chosen = set(columns)
    flags = [constant] * frame.constant + [c in chosen for c in frame.columns]
    return np.array(flags + [terms] * len(frame.terms), dtype=bool)
