"""One way to fit and forecast a series, for our forecasters and for any of sktime's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators.base.forecaster import TABLE_TIMELINE, Forecaster, is_overridden
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.panel.pooling import groupings_of
from skarima_select.panel.reading import Series


class SeriesFit:
    """The `FittedModel` of one series. It skips sktime's checks, which outlast a small fit."""

    def __init__(
        self,
        forecaster: Forecaster,
        y: pd.Series,
        X: pd.DataFrame | None,
        timeline: Timeline | None,
    ) -> None:
        self.model = FittedModel.fit(forecaster.make_fitter(), y, X, timeline)

    def describe(self) -> str:
        """Name the fitted model in one line."""
        return self.model.describe()

    def update(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Filter later data, keeping every estimate."""
        self.model = self.model.update(y, X, reestimate=False)

    take_in = update  # Its name in 0.3.

    def times(self, steps: Integers) -> pd.Index:
        """Return the times of some steps ahead."""
        return self.model.sample.timeline.labels(self.model.sample.stop - 1 + steps)

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """Return a column of points, and then two for the bounds of each interval."""
        forecast = self.model.forecast(self.model.sample.stop - 1 + steps, X)
        return forecast.points_and_quantiles(arguments.bounds_of(coverages))


class SubclassFit(SeriesFit):
    """A `SeriesFit` that calls the public methods of a user's subclass, which overrides some."""

    def __init__(
        self,
        forecaster: Forecaster,
        y: pd.Series,
        X: pd.DataFrame | None,
        timeline: Timeline | None,
    ) -> None:
        self._forecaster = forecaster.clone()
        spared = {name: value for name, value in vars(forecaster).items() if "__" in name}
        vars(self._forecaster).update(spared | {TABLE_TIMELINE: timeline})
        self._forecaster.fit(y, X)
        self.model = self._forecaster.fitted_model()

    def describe(self) -> str:
        """Name the fitted model in one line."""
        return self._forecaster.describe()

    def update(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Filter later data, keeping every estimate."""
        self._forecaster.update(y, X, update_params=False)
        self.model = self._forecaster.fitted_model()

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """Return a column of points, and then two for the bounds of each interval."""
        columns, fh = [self._forecaster.predict(steps.tolist(), X)], steps.tolist()
        columns += [self._forecaster.predict_interval(fh, X, coverages)] if coverages else []
        return np.column_stack(columns)


def fit(
    forecaster: Any, series: Series, h: int, ids: Callable[[], dict[Any, Any]]
) -> SeriesFit | SktimeFit:
    """Fit a copy, for forecasts of up to h steps. The ids that it pools by become columns of X."""
    if not isinstance(forecaster, Forecaster):
        return SktimeFit(forecaster, *series, h)
    y, X, timeline = series
    if groupings := groupings_of(forecaster):
        own = pd.DataFrame({k: value for k, value in ids().items() if k in groupings}, y.index)
        X = own if X is None else pd.concat([X, own], axis=1)
    return (SubclassFit if is_overridden(forecaster) else SeriesFit)(forecaster, y, X, timeline)


def read_coverages(coverage: Any) -> list[float]:
    """Return the distinct coverages that were asked for, in their given order."""
    return [] if coverage is None else list(dict.fromkeys(arguments.levels("coverage", coverage)))


def value_columns(coverages: list[float]) -> list[str]:
    """Return the names of the columns that `SeriesFit.forecast` gives."""
    bounds = (f"{side}_{100 * level:g}" for level in coverages for side in ("lower", "upper"))
    return ["forecast", *bounds]
