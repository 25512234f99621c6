"""Judge members by the forecasts that they would have made at several leads.

The last stretch of the series is cut into folds. In each, the regression is estimated on the
rows before it, and forecasts are made from many origins. The ARMA coefficients and the
penalties are those of the whole window: they are few, so they flatter a member little.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.cycles import Cycles
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.kernels.conditional import errors_at_leads
from skarima_select.model.transform import Scale


def coprime_stride(count: int, most: int, period: int) -> int:
    """The shortest stride that leaves at most so many steps and meets every part of a season."""
    strides = itertools.count(max(math.ceil(count / most), 1))
    return next(stride for stride in strides if math.gcd(stride, period or 1) == 1)


class Backtest(NamedTuple):
    """Fold k runs from `cuts[k]` to `cuts[k + 1]`. An origin is the first position forecast."""

    cuts: Integers
    origins: Integers
    leads: Integers
    actual: Matrix
    """y by origin and lead; NaN if there is none."""
    period: int
    """The shortest season, or 0."""

    @classmethod
    def of(cls, y: Vector, seen: Integers, cycles: Cycles) -> "Backtest":
        """Lay out the folds over at most the later half of the observed positions."""
        late, folds = seen[-min(cycles.judged, len(seen) // 2) :], COMBINATION.folds
        cuts = np.append(late[len(late) * np.arange(folds) // folds], seen[-1] + 1)
        stride = coprime_stride(len(late), COMBINATION.most_origins, cycles.week or cycles.short)
        origins, leads = late[::-stride][::-1].copy(), cycles.leads(len(seen))
        actual = np.append(y, np.nan)[np.minimum(origins[:, None] + leads - 1, len(y))]
        reached = ~np.isnan(actual).all(axis=0)
        return cls(cuts, origins, leads[reached], actual[:, reached], cycles.short)

    def forecasts(self, scale: Scale, psi: Vector, innovations: Matrix, start: int) -> Matrix:
        """Forecasts of y, from a row for each fold of the innovations on a scale from `start`."""
        folds = np.split(self.origins - start, np.searchsorted(self.origins, self.cuts[1:-1]))
        errors = [
            errors_at_leads(psi, innovations[k], at, self.leads) for k, at in enumerate(folds)
        ]
        return scale.inverse(scale.forward(self.actual) - np.vstack(errors))

    def relative_errors(self, forecasts: Matrix) -> Vector:
        """Each member's mean absolute error over the best member's.

        Every lead counts alike, and an origin's weight rises in a line from the first to the last.
        """
        recency = np.arange(1.0, len(self.origins) + 1)
        sums = recency @ np.nan_to_num(np.abs(forecasts - self.actual))
        sums += 1e-12 * recency @ np.nan_to_num(np.abs(self.actual)) + 1e-300
        errors = (sums / np.median(sums, axis=0)).mean(axis=1)
        return np.asarray(errors / errors.min())

    def log_weights(self, relative_errors: Vector) -> Vector:
        """The weights that such errors earn."""
        return -COMBINATION.sharpness * np.log(relative_errors)
