"""One way to fit and forecast a series, for our forecasters and for any of sktime's."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators.base.direct import DirectFit
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.exceptions import warn
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import read_sample


class ForeignFit:
    """A fitted copy of another library's forecaster, with the methods of `DirectFit`."""

    def __init__(self, forecaster: Any, y: pd.Series, X: pd.DataFrame | None, h: int) -> None:
        self._sample, self._fh = read_sample(y, None), ForecastingHorizon(range(1, h + 1))
        y = self._sample.with_frequency()
        self._model = forecaster.clone().fit(y, None if X is None else X.reindex(y.index), self._fh)

    def describe(self) -> str:
        """The forecaster's class."""
        return type(self._model).__name__

    def take_in(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """See `DirectFit`."""
        seen, self._sample = self._sample.stop, self._sample.joined(y, None, [])
        y = self._sample.with_frequency().iloc[seen:]
        self._model.update(y, None if X is None else X.reindex(y.index), update_params=False)

    def times(self, steps: Integers) -> pd.Index:
        """See `DirectFit`."""
        return self._sample.timeline.labels(self._sample.stop - 1 + steps)

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """See `DirectFit`. The bounds are NaN if the forecaster has no intervals."""
        index = self.times(1 + np.arange(len(self._fh)))
        X = None if X is None else X.reindex(index)
        values = np.full((len(index), 1 + 2 * len(coverages)), np.nan)
        values[:, 0] = np.ravel(self._model.predict(self._fh, X))
        if coverages and self._model.get_tag("capability:pred_int"):
            values[:, 1:] = self._model.predict_interval(self._fh, X, coverages).to_numpy()
        elif coverages:
            warn(f"{self.describe()} has no intervals, so its bounds are NaN.")
        return values[steps - 1]


def fit(forecaster: Any, y: pd.Series, X: pd.DataFrame | None, h: int) -> DirectFit | ForeignFit:
    """Fit a copy to tidy data, for forecasts of up to h steps."""
    if isinstance(forecaster, Forecaster):
        return DirectFit(forecaster, y, X)
    return ForeignFit(forecaster, y, X, h)


def read_coverages(coverage: Any) -> list[float]:
    """The distinct coverages that were asked for."""
    return [] if coverage is None else list(dict.fromkeys(arguments.levels("coverage", coverage)))


def value_columns(coverages: list[float]) -> list[str]:
    """The names of the columns that `forecast` gives."""
    bounds = (f"{side}_{100 * level:g}" for level in coverages for side in ("lower", "upper"))
    return ["forecast", *bounds]
