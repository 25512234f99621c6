"""One way to fit and forecast a series, for our forecasters and for any of sktime's."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators.base import saving
from skarima_select.estimators.base.forecaster import TABLE_TIMELINE, Forecaster, is_overridden
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.exceptions import InputError
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.exog.grouping import read_signs
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.pooling.cold_start import cold_start_forecast
from skarima_select.inputs.pooling.groups import groups_of
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.distributions import Continuous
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

    @classmethod
    def of(cls, model: FittedModel) -> Self:
        """Wrap a model that is already fitted."""
        found = cls.__new__(cls)
        found.model = model
        return found

    @property
    def sample(self) -> Sample:
        """The data that the model has seen."""
        return self.model.sample

    def needed_columns(self) -> list[Any]:
        """Return the names of the columns whose future values a forecast needs."""
        columns = self.sample.columns
        used = (columns.sources[i] for i in columns.sources_of(self.model.mixture.columns))
        return [source.name for source in used if not (source.past_only or source.ignored)]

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
        self.forecaster = forecaster.clone()
        spared = {name: value for name, value in vars(forecaster).items() if "__" in name}
        vars(self.forecaster).update(spared | {TABLE_TIMELINE: timeline})
        self.forecaster.fit(y, X)
        self.model = self.forecaster.fitted_model()

    has_intervals = True

    @classmethod
    def around(cls, forecaster: Forecaster) -> Self:
        """Wrap a forecaster that is already fitted."""
        found = cls.of(forecaster.fitted_model())
        found.forecaster = forecaster
        return found

    def predict(self, steps: Integers, X: pd.DataFrame | None, levels: Sequence[float]) -> Matrix:
        """Return a column of points, and one for each level."""
        columns, (alpha, places) = (
            [self.forecaster.predict(steps.tolist(), X)],
            np.unique(levels, False, True),
        )
        if levels:
            quantiles = self.forecaster.predict_quantiles(steps.tolist(), X, alpha.tolist())
            columns.append(quantiles.to_numpy()[:, places])
        return np.column_stack(columns)

    def describe(self) -> str:
        """Name the fitted model in one line."""
        return self.forecaster.describe()

    def update(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Filter later data, keeping every estimate."""
        self.forecaster.update(y, X, update_params=False)
        self.model = self.forecaster.fitted_model()

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """Return a column of points, and then two for the bounds of each interval."""
        columns, fh = [self.forecaster.predict(steps.tolist(), X)], steps.tolist()
        columns += [self.forecaster.predict_interval(fh, X, coverages)] if coverages else []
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


def as_estimator(forecaster: Forecaster, model: FittedModel) -> Forecaster:
    """Return a copy of a forecaster that holds a model which was fitted with its arguments."""
    found = forecaster.clone()
    content = {"mtype": "pd.Series", "scitype": "Series", "name": model.sample.name}
    saving.restore_fit(found, content | {"sample": model.sample, "choice": model.choice})
    return found


def cold_start(
    forecaster: Any, ids: dict[Any, Any], later: Any, h: int
) -> tuple[pd.Index, Continuous]:
    """Forecast a series without a past, from its first row in the future table."""
    X, models = (
        tidy.in_order(later, "future"),
        getattr(forecaster.make_fitter().panel, "models", ()),
    )
    usable = [one for one in models if max(one.positions(X.index[:1]), default=0) >= one.stop]
    if not usable:
        raise InputError(
            "The series has no past, and there is no panel model from before its first time. "
            "Give it some rows in data."
        )
    groups = ids | groups_of(X, usable[-1].groupings)[0]
    ceiling = np.inf if forecaster.ceiling is None else forecaster.ceiling
    signs = read_signs(usable[-1].columns, forecaster.monotonic_cst)
    return cold_start_forecast(usable[-1], groups, X, h, ceiling, signs)


def read_coverages(coverage: Any) -> list[float]:
    """Return the distinct coverages that were asked for, in their given order."""
    return [] if coverage is None else list(dict.fromkeys(arguments.levels("coverage", coverage)))


def value_columns(coverages: list[float]) -> list[str]:
    """Return the names of the columns that `SeriesFit.forecast` gives."""
    bounds = (f"{side}_{100 * level:g}" for level in coverages for side in ("lower", "upper"))
    return ["forecast", *bounds]
