"""The sample autocorrelations by which Box and Jenkins identify a model."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.sample import read_sample
from skarima_select.model.problem import observed_span
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import axes, pyplot
from skarima_select.reporting.correlogram import (
    correlogram,
    draw_correlogram,
    residuals_on_grid,
    usual_lags,
)


def _read(y: Any, lags: int | None, coverage: float) -> tuple[Vector, int, float]:
    if wrappers.is_model(y):
        model = wrappers.own_forecaster(y).fitted_model()
        values, period = residuals_on_grid(*model.heaviest()), model.period
    else:
        sample = read_sample(tidy.one_series(tidy.tidy_y(y)), None)
        values = sample.y[slice(*observed_span(sample.y)[:2])]
        period = int(min(sample.calendar.seasons(), default=1))
    if not np.nanmax(values) > np.nanmin(values):
        raise InputError("y does not vary, so it has no autocorrelations. Give a series that does.")
    lags = usual_lags(len(values), period) if lags is None else lags
    (level,) = arguments.levels("coverage", [coverage])
    return values, arguments.whole("lags", lags, 1, len(values) - 1), level


def acf(y: Any, lags: int | None = None, *, coverage: float = 0.95) -> pd.DataFrame:
    """Return the sample autocorrelations. For an MA(q) they fall inside the band after lag q.

    Parameters
    ----------
    y : Series, array or fitted forecaster
        A forecaster stands for its residuals. NaN and absent dates are gaps: each lag uses the
        pairs that were both observed.
    lags : int, optional
        The last lag; by default two seasons or twenty.
    coverage : float
        The probability that the band covers.

    Returns
    -------
    DataFrame
        By lag from 1, `acf`, and the `lower` and `upper` ends of Bartlett's band about zero.

    References
    ----------
    .. [1] Box, G. E. P. and Jenkins, G. M. (1976). Time Series Analysis, Forecasting and Control,
       revised edition. Holden-Day, San Francisco.
    """
    return correlogram(*_read(y, lags, coverage), partial=False)


def pacf(y: Any, lags: int | None = None, *, coverage: float = 0.95) -> pd.DataFrame:
    """Return the partial autocorrelations. For an AR(p) they fall inside the band after lag p.

    The arguments are those of `acf`, and the columns are `pacf`, `lower` and `upper`.

    References
    ----------
    .. [1] Box, G. E. P. and Jenkins, G. M. (1976). Time Series Analysis, Forecasting and Control,
       revised edition. Holden-Day, San Francisco.
    """
    return correlogram(*_read(y, lags, coverage), partial=True)


def plot_acf(y: Any, lags: int | None = None, *, coverage: float = 0.95) -> Any:
    """Plot `stats.acf` and `stats.pacf` with their bands, and return the figure.

    References
    ----------
    .. [1] Box, G. E. P. and Jenkins, G. M. (1976). Time Series Analysis, Forecasting and Control,
       revised edition. Holden-Day, San Francisco.
    """
    tables = [function(y, lags, coverage=coverage) for function in (acf, pacf)]
    figure, panels = pyplot().subplots(1, 2, figsize=(10, 3.5), sharey=True, layout="constrained")
    for ax, table in zip(panels, tables, strict=True):
        draw_correlogram(axes(ax), table)
    return figure
