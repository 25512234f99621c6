"""Any of our forecasters as a scikit-learn regressor."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted, column_or_1d
from sktime.forecasting.base import ForecastingHorizon

from skarima_select.arrays import Vector
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.tabular import (
    USE_SPLIT,
    ForecasterWrapper,
    as_table,
    require_width,
    time_index,
)
from skarima_select.estimators.selector import RegARIMASelector
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs.clocks import Counter
from skarima_select.inputs.timeline import show


class RegARIMARegressor(RegressorMixin, ForecasterWrapper):
    """A forecaster with scikit-learn's `fit(X, y)` and `predict(X)`. Rows are times.

    If X has a time or integer index, that says which times they are: rows after a gap get
    forecasts at the right leads, and training rows get one-step predictions. Otherwise the
    rows passed to `predict` are those that follow the training rows.

    Parameters
    ----------
    forecaster : forecaster, optional
        Any forecaster of this library. The default is `RegARIMASelector()`.

    Attributes
    ----------
    forecaster_ : forecaster
        The fitted copy, with its summary and intervals.

    Examples
    --------
    >>> from sktime.datasets import load_uschange
    >>> from skarima_select import RegARIMARegressor
    >>> y, X = load_uschange()
    >>> RegARIMARegressor().fit(X[:150], y[:150]).predict(X[150:]).shape
    (37,)
    """

    def __init__(self, forecaster: Any = None) -> None:
        self.forecaster = forecaster

    def _default(self) -> Forecaster:
        return RegARIMASelector()

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to rows in time order. X may have no columns, or be None."""
        self.forecaster_ = self._fit_forecaster(X, y, 0)
        return self

    def predict(self, X: Any) -> Vector:
        """Predict y at the rows of X."""
        table = self.label_rows(X, time_index(X) if isinstance(X, pd.DataFrame) else None)
        values = self.forecaster_.predict(ForecastingHorizon(table.index, is_relative=False), table)
        return np.array(values.loc[table.index], dtype=float)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R-squared, over the rows that have both a prediction and a value."""
        predicted, actual = self.predict(X), column_or_1d(y).astype(float)
        known = ~np.isnan(predicted + actual)
        weights = None if sample_weight is None else np.asarray(sample_weight)[known]
        return float(r2_score(actual[known], predicted[known], sample_weight=weights))

    def label_rows(self, X: Any, index: pd.Index | None) -> pd.DataFrame:
        """X under the names and the times that the forecaster knows."""
        check_is_fitted(self)
        table, sample = as_table(X, self), self.forecaster_.fitted_state().sample
        names = [source.name for source in sample.columns.sources]
        if not hasattr(X, "columns") or names == list(range(len(names))):
            require_width(self, table)
            table = table.set_axis(names, axis=1)
        following = sample.timeline.labels(sample.stop + np.arange(len(table)))
        if index is None:
            whole = len(table) == sample.stop and not self._repeats_first_row()
            if whole and self._first_stranger(table.set_axis(sample.series().index)) is None:
                warn(
                    "X equals the training rows, but rows without labels are taken as the steps "
                    "that follow them. For predictions in sample, use DataFrames throughout."
                )
            return table.set_axis(following)
        counted, table = index.equals(pd.RangeIndex(len(index))), table.set_axis(index)
        if counted and not isinstance(sample.timeline.clock, Counter):
            return table.set_axis(following)
        stranger = self._first_stranger(table)
        if stranger is not None and not counted:
            raise InputError(
                f"X has a row at {show(stranger)}, which is neither a training row nor after "
                f"them. {USE_SPLIT}"
            )
        if stranger is None and counted and len(table) < sample.stop and self._repeats_first_row():
            raise InputError(
                "X is numbered from 0 and its values repeat the first training rows, so it could "
                f"be those or new ones. Number new rows from {sample.timeline.label(sample.stop)}, "
                "or pass an array. For predictions in sample, pass all the training rows."
            )
        # New rows numbered from 0 are a fresh table, not the training rows again.
        return table if stranger is None else table.set_axis(following)

    def _repeats_first_row(self) -> bool:
        """Whether the values of X fail to identify a row, as dummies or no columns do."""
        X = self.forecaster_.fitted_state().sample.X
        return bool((X[1:] == X[0]).all(axis=1).any())

    def _first_stranger(self, table: pd.DataFrame) -> Any:
        """The first label in the past whose row is not the one seen in training."""
        sample = self.forecaster_.fitted_state().sample
        positions = sample.timeline.positions(table.index, "X")
        past = np.flatnonzero(positions < sample.stop)
        at, sources = np.maximum(positions[past], 0), sample.columns.sources
        given = [i for i, source in enumerate(sources) if source.name in table.columns]
        values, stored = (
            sample.columns.read(table.iloc[past], given)[:, given],
            sample.X[at][:, given],
        )
        known = np.isclose(values, stored, rtol=1e-6, atol=0).all(axis=1)
        strange = (positions[past] < 0) | ~(known if given else ~np.isnan(sample.y[at]))
        return table.index[past[np.argmax(strange)]] if strange.any() else None
