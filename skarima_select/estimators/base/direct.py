"""Fit and forecast tidy data without sktime's checks, which take longer than a small fit."""

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators.base import cautions
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.inputs.arguments import bounds_of
from skarima_select.inputs.future import for_forecast
from skarima_select.inputs.timeline import Timeline


class DirectFit:
    """A private, fitted copy of one of our forecasters."""

    def __init__(
        self,
        forecaster: Forecaster,
        y: pd.Series,
        X: pd.DataFrame | None,
        timeline: Timeline | None,
    ) -> None:
        self._model = object.__new__(type(forecaster))
        self._model.__dict__ = {**vars(forecaster), "_state": "fitted", "_table_timeline": timeline}
        self._model._fit(y, X, None)

    def describe(self) -> str:
        """Name the fitted model in one line."""
        return self._model.describe()

    def take_in(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Filter later data, keeping every estimate."""
        self._model._update(y, X, False)

    def times(self, steps: Integers) -> pd.Index:
        """The times of some steps ahead."""
        sample = self._model.fitted_state().sample
        return sample.timeline.labels(sample.stop - 1 + steps)

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """Columns of points and then of each interval's two bounds."""
        model, (sample, choice) = self._model, self._model.fitted_state()
        positions = sample.stop - 1 + steps
        data = for_forecast(sample, X, model._steps_needed(positions), choice.mixture.columns)
        at = sample.to_core(positions)
        cautions.warn_of_future(sample, choice.mixture, data, at)
        levels = bounds_of(coverages)
        bounds = model._distribution(data, at).quantiles(levels) if levels else ()
        return np.column_stack([model._points(data, at), *bounds])
