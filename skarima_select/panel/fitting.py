"""One way to fit and forecast a series, for our forecasters and for any of sktime's."""

from typing import Any

from skarima_select.estimators.base.direct import DirectFit
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.inputs import arguments
from skarima_select.panel.foreign_fit import ForeignFit
from skarima_select.panel.reading import Series


def fit(forecaster: Any, series: Series, h: int) -> DirectFit | ForeignFit:
    """Fit a copy, for forecasts of up to h steps."""
    if isinstance(forecaster, Forecaster):
        return DirectFit(forecaster, *series)
    return ForeignFit(forecaster, series, h)


def read_coverages(coverage: Any) -> list[float]:
    """The distinct coverages that were asked for."""
    return [] if coverage is None else list(dict.fromkeys(arguments.levels("coverage", coverage)))


def value_columns(coverages: list[float]) -> list[str]:
    """The names of the columns that `forecast` gives."""
    bounds = (f"{side}_{100 * level:g}" for level in coverages for side in ("lower", "upper"))
    return ["forecast", *bounds]
