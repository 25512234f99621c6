"""Give data that arrive after `fit` the labels and column names that the forecaster knows.

`fitted` is None for a forecaster of several series, whose data sktime takes apart.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skarima_select.estimators.base import horizon
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import tidy
from skarima_select.inputs.sample import Sample


def _name_columns(X: Any, fitted: FittedModel) -> Any:
    """Give an array the column names seen in `fit`, or just the kept ones."""
    if not tidy.is_unlabelled(X) or tidy.is_panel(X):
        return X
    return fitted.sample.columns.name_array(X, fitted.mixture.columns)


def tidy_update(y: Any, X: Any, fitted: FittedModel | None) -> tuple[Any, Any]:
    """Return y and X for an update. Values without labels follow the last observation."""
    if y is None or (hasattr(y, "__len__") and not len(y)):
        return y, X
    if fitted is None:
        return tidy.tidy_pair(y, X)
    sample, bare = fitted.sample, tidy.is_unlabelled(y) and not tidy.is_panel(y)
    labels = sample.timeline.labels
    # A few labels are too few to reveal a mistyped date, so they are checked with the old ones.
    before = labels(np.arange(len(sample.y))) if np.size(y) < 4 else None
    y, X = tidy.tidy_pair(y, _name_columns(X, fitted), before, sample.timeline)
    if not bare:
        return y, X
    return following(y, sample), None if X is None else following(X, sample)


def following(values: Any, sample: Sample) -> Any:
    """Label the values of y, or a table of X, as the steps after the last observation."""
    index = sample.timeline.labels(sample.stop + np.arange(len(values)))
    if isinstance(values, pd.DataFrame):
        return values.set_axis(index)
    return pd.Series(np.ravel(values), index, name=sample.name)


def tidy_future(X: Any, fh: Callable[[], ForecastingHorizon], fitted: FittedModel | None) -> Any:
    """Return X for a forecast. `fh` is called for the horizon only if the rows have no labels."""
    if X is None or fitted is None:
        return tidy.tidy_X(tidy.as_frame(X))
    X = _name_columns(X, fitted)
    bare, X = tidy.is_unlabelled(X), tidy.as_frame(X)
    if bare:
        X = horizon.label_rows(X, horizon.to_positions(fh(), fitted.sample), fitted.sample)
    return tidy.tidy_X(X, fitted.sample.timeline.period_freq)


def horizon_of(y: Any, remembered: ForecastingHorizon | None, fitted: FittedModel | None) -> Any:
    """Return the horizon that tidy values cover, or the `remembered` one if it fits them."""
    if isinstance(y, pd.Series | pd.DataFrame) and y.index.nlevels > 1:
        counts = y.groupby(level=list(range(y.index.nlevels - 1)), observed=True).size()
        times = y.index.get_level_values(-1).unique().sort_values()
        if len(times) == counts.min():
            return ForecastingHorizon(times, is_relative=False)
        return int(counts.max()) if remembered is None else remembered
    labelled = isinstance(y, pd.Series | pd.DataFrame)
    if labelled and y.index.dtype.kind == "i" and y.index.equals(pd.RangeIndex(len(y))):
        # Labels from 0 merely number the rows, unless they cover all of an undated sample.
        sample = fitted.sample if fitted else None
        labelled = sample is not None and not sample.timeline.dated and len(y) >= sample.stop
    if labelled:
        return ForecastingHorizon(y.index, is_relative=False)
    return remembered if remembered is not None and len(remembered) == len(y) else len(y)
