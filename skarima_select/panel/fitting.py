"""One way to fit and forecast a series, for our forecasters and for any of sktime's."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from skarima_select.estimators.base.direct import DirectFit
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.inputs import arguments
from skarima_select.panel.foreign_fit import ForeignFit
from skarima_select.panel.reading import Series
from skarima_select.panel.teaching import groupings_of


def fit(
    forecaster: Any, series: Series, h: int, ids: Callable[[], dict[Any, Any]]
) -> DirectFit | ForeignFit:
    """Fit a copy, for forecasts of up to h steps. The ids that it pools by become columns of X."""
    if not isinstance(forecaster, Forecaster):
        return ForeignFit(forecaster, series, h)
    y, X, timeline = series
    if groupings := groupings_of(forecaster):
        own = pd.DataFrame(
            {name: value for name, value in ids().items() if name in groupings}, y.index
        )
        X = own if X is None else pd.concat([X, own], axis=1)
    return DirectFit(forecaster, y, X, timeline)


def read_coverages(coverage: Any) -> list[float]:
    """The distinct coverages that were asked for."""
    return [] if coverage is None else list(dict.fromkeys(arguments.levels("coverage", coverage)))


def value_columns(coverages: list[float]) -> list[str]:
    """The names of the columns that `forecast` gives."""
    bounds = (f"{side}_{100 * level:g}" for level in coverages for side in ("lower", "upper"))
    return ["forecast", *bounds]
