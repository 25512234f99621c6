"""The backtest that weights members and candidates by the forecasts that they would have made.

The last stretch of the series is cut into folds. In each, the regression is estimated on the rows
before it, and forecasts are made from many origins at several leads. The ARMA coefficients and the
penalties are those of the whole window: they are few, so they flatter a member little.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.evaluation.recursive import Plan, replay
from skarima_select.exceptions import InputError
from skarima_select.kernels.conditional import errors_at_leads
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import predictive
from skarima_select.model.recursion import ErrorModel
from skarima_select.model.spec import Data


def coprime_stride(count: int, most: int, period: int) -> int:
    """Return the shortest stride that takes at most `most` of `count` steps.

    It is coprime to the period, so that it visits every time of the season.
    """
    strides = itertools.count(max(math.ceil(count / most), 1))
    return next(stride for stride in strides if math.gcd(stride, period or 1) == 1)


class Backtest(NamedTuple):
    """The folds, origins and leads of a backtest, with the values to be forecast.

    Fold k runs from `cuts[k]` to `cuts[k + 1]`. An origin is the first position that is forecast.
    """

    cuts: Integers
    origins: Integers
    leads: Integers
    actual: Matrix
    """The values of y by origin and lead, with NaN where there is none."""
    seasons: Seasons

    @classmethod
    def of(cls, y: Vector, seen: Integers, seasons: Seasons, most: int) -> "Backtest":
        """Lay out up to `most` origins in the later half of the two or more `seen` positions."""
        late, folds = seen[-min(seasons.judged, len(seen) // 2) :], COMBINATION.folds
        cuts = np.append(late[len(late) * np.arange(folds) // folds], seen[-1] + 1)
        stride = coprime_stride(len(late), most, seasons.week or seasons.short)
        origins, leads = late[::-stride][::-1].copy(), seasons.leads(len(seen))
        actual = Plan(origins, leads).actuals(y)
        reached = ~np.isnan(actual).all(axis=0)
        return cls(cuts, origins, leads[reached], actual[:, reached], seasons)

    def refitted(self, data: Data, fit: Callable[[Data], Mixture | None]) -> Matrix:
        """Return the medians, by origin and lead, of a model that is fitted before each fold.

        They are NaN in a fold whose training window is too short for the model.
        """

        @functools.cache
        def fitted_before(cut: int) -> Mixture | None:
            with contextlib.suppress(InputError):
                return fit(data.window(0, cut))
            return None

        def of_fold(known: Data, _: Mixture | None) -> Mixture | None:
            mixture = fitted_before(self.cuts[self.cuts <= len(known.y)][-1])
            return mixture and mixture.valid_for(known)

        def medians(mixture: Mixture | None, known: Data, positions: Integers) -> Vector:
            if mixture is None:
                return np.full(len(positions), np.nan)
            return predictive(mixture, known, positions).median()

        return replay(data, Plan(self.origins, self.leads), of_fold, medians)[0]

    def relative_errors(self, forecasts: Matrix) -> Vector:
        """Return each member's mean absolute error over the best member's.

        Every lead counts alike, and an origin's weight rises linearly from the first to the last.
        """
        recency = np.arange(1.0, len(self.origins) + 1)
        sums = recency @ np.nan_to_num(np.abs(forecasts - self.actual))
        sums += 1e-9 * recency @ np.nan_to_num(np.abs(self.actual)) + 1e-300
        errors = np.maximum((sums / np.median(sums, axis=0)).mean(axis=1), 1e-300)
        return np.asarray(errors / errors.min())

    def log_weights(self, relative_errors: Vector) -> Vector:
        """Return the log weights for some relative errors. A short backtest gives flatter ones."""
        evidence = (self.cuts[-1] - self.cuts[0]) / self.seasons.patience
        tempered = relative_errors + np.median(relative_errors) / (2 * len(self.origins))
        return np.asarray(-min(COMBINATION.error_exponent, evidence) * np.log(tempered))


class Recursion(NamedTuple):
    """A linear model's run over y, from which its forecasts at any origin and lead follow.

    It begins at position `start`. `values` are y on the `scale`, with predictions in its gaps. The
    `innovations`, in units of `size`, have a row for each fold between the `cuts`.
    """

    scale: Scale
    errors: ErrorModel
    size: float
    start: int
    values: Vector
    cuts: Integers
    innovations: Matrix

    def forecasts(self, backtest: Backtest) -> Matrix:
        """Return the forecasts by origin and lead, or NaN where differencing lacks past values."""
        lost = sum(factor.d * factor.period for factor in self.errors.factors)
        origins, leads = np.maximum(backtest.origins - self.start, 0), backtest.leads
        psi = self.size * self.errors.psi(int(leads[-1]))
        folds = np.searchsorted(self.cuts[1:-1], backtest.origins, "right")
        errors = errors_at_leads(psi, self.innovations, folds, origins, leads)
        found = self.scale.inverse(Plan(origins, leads).actuals(self.values) - errors)
        return np.where(origins[:, None] >= max(lost, 1), found, np.nan)
