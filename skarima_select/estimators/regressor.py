"""Any of our forecasters as a scikit-learn regressor."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted, column_or_1d
from sktime.forecasting.base import ForecastingHorizon

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.sklearn_wrapper import (
    USE_SPLIT,
    ForecasterWrapper,
    as_table,
    require_width,
    row_times,
    time_index,
)
from skarima_select.estimators.selector import RegARIMASelector
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import arguments
from skarima_select.inputs.index import snapping
from skarima_select.inputs.index.timeline import show
from skarima_select.inputs.sample import Sample

_NEAR, _ENOUGH_ROWS = 0.3, 20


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

    _numbered: tuple[Integers, Integers] | None = None
    """The row numbers of X and their positions in time, if X was numbered and y had dates."""

    def __init__(self, forecaster: Any = None) -> None:
        self.forecaster = forecaster

    def _default(self) -> Forecaster:
        return RegARIMASelector()

    @property
    def _sample(self) -> Sample:
        return self.forecaster_.fitted_model().sample

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to rows in time order. X may have no columns, or be None."""
        self.forecaster_ = self._fit_forecaster(X, y, 0)
        numbers, times = time_index(X) if isinstance(X, pd.DataFrame) else None, row_times(X, y)
        timeline, self._numbered = self._sample.timeline, None
        if numbers is not None and times is not None and numbers.dtype != times.dtype:
            order = np.argsort(numbers)
            self._numbered = numbers.to_numpy()[order], timeline.locate(times, "y")[0][order]
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict y at the rows of X. With `return_std`, also return the standard deviations."""
        table = self.label_rows(X, row_times(X, None))
        if not arguments.flag("return_std", return_std):
            return self._predict(table)
        fh = ForecastingHorizon(table.index, is_relative=False)
        variances = self.forecaster_.predict_var(fh, table).loc[table.index]
        return self._predict(table), np.sqrt(np.ravel(variances))

    @property
    def coef_(self) -> Vector:
        """The coefficient of each column of X, on the model's scale and summed over its lags.

        It is 0 for a column that was dropped, and NaN for a category that was kept.
        """
        check_is_fitted(self)
        if not (model := self.forecaster_.fitted_model()).mixture.is_single:
            raise AttributeError(
                "An ensemble has no one coefficient for a column. Use RegARIMASelector for coef_."
            )
        fit, columns = model.mixture.only, model.sample.columns
        found = np.zeros(self.n_features_in_)
        for number, beta in zip(fit.spec.columns, fit.beta[fit.spec.constant :], strict=False):
            if columns.given([number]):
                source = columns.features[number].source
                found[source] += beta if columns.sources[source].levels is None else np.nan
        return found

    def _predict(self, table: pd.DataFrame) -> Vector:
        values = self.forecaster_.predict(ForecastingHorizon(table.index, is_relative=False), table)
        return np.array(values.loc[table.index], dtype=float)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R-squared, over the rows that have both a prediction and a value."""
        predicted, actual = self._predict(self.label_pair(X, y)), column_or_1d(y).astype(float)
        known = ~np.isnan(predicted + actual)
        weights = None if sample_weight is None else np.asarray(sample_weight)[known]
        return float(r2_score(actual[known], predicted[known], sample_weight=weights))

    def label_pair(self, X: Any, y: Any) -> pd.DataFrame:
        """Return X as `label_rows` does, but let the dates of y give the times of its rows."""
        check_is_fitted(self)
        index, dated = row_times(X, y), self._sample.timeline.dated
        if index is not None and dated != (index.dtype.kind not in "iu"):
            index = row_times(X, None)
        return self.label_rows(X, index)

    def label_rows(self, X: Any, index: pd.Index | None) -> pd.DataFrame:
        """Return X with the column names and the time labels that the forecaster expects."""
        check_is_fitted(self)
        table, sample = as_table(X, self), self._sample
        names = [source.name for source in sample.columns.sources]
        if not hasattr(X, "columns") or names == list(range(len(names))):
            require_width(self, table)
            table = table.set_axis(names, axis=1)
        following = sample.timeline.labels(sample.stop + np.arange(len(table)))
        if index is None:
            whole = len(table) == sample.stop and not self._repeats_first_row()
            if whole and self._are_training_rows(table, np.arange(sample.stop)):
                warn(
                    "X equals the training rows, but rows without labels are taken as the steps "
                    "that follow them. For predictions in sample, use DataFrames throughout."
                )
            return table.set_axis(following)
        counted = index.equals(pd.RangeIndex(len(index)))
        if index.dtype.kind in "iu" and self._numbered is not None:
            positions = _positions_of(index.to_numpy(), *self._numbered)
        elif counted and sample.timeline.dated:
            return table.set_axis(following)
        else:
            times = snapping.nearest(index, sample.timeline)
            snapping.warn_of_moves({"X": (index, times)})
            positions = sample.timeline.positions(times, "X")
        # New rows numbered from 0 are a fresh table, unless they are a fold just before training.
        fold = positions.max() == -1 and 10 * len(table) >= sample.stop
        if counted and not fold and not self._are_training_rows(table, positions):
            return table.set_axis(following)
        if (unseen := self._unseen_past(positions)).any():
            raise InputError(
                f"X has a row at {show(index[np.argmax(unseen)])}, which is neither a training "
                f"row nor after them. {USE_SPLIT}"
            )
        partial = counted and len(table) < sample.stop
        if partial and self._repeats_first_row() and self._equal(table, positions):
            first = (
                self._numbered[0][-1] + 1 if self._numbered else sample.timeline.label(sample.stop)
            )
            raise InputError(
                "X is numbered from 0 and its values repeat the first training rows, so it could "
                f"be those or new ones. Number new rows from {first}, "
                "or pass an array. For predictions in sample, pass all the training rows."
            )
        return table.set_axis(sample.timeline.labels(positions))

    def _repeats_first_row(self) -> bool:
        """Return whether the first training row recurs, so that values cannot identify a row."""
        X = self._sample.X
        return bool((X[1:] == X[0]).all(axis=1).any())

    def _unseen_past(self, positions: Integers) -> Mask:
        """Return a mask of the past positions for which the training data had no row."""
        sample = self._sample
        at = np.clip(positions, 0, sample.stop - 1)
        empty = np.isnan(sample.y[at]) & np.isnan(sample.X[at]).all(axis=1)
        return np.asarray((positions < 0) | (empty & (positions < sample.stop)))

    def _given(self, table: pd.DataFrame) -> list[int]:
        """Return the numbers of the training columns that the table has."""
        return [i for i, one in enumerate(self._sample.columns.sources) if one.name in table]

    def _paired_with_training(
        self, table: pd.DataFrame, positions: Integers
    ) -> tuple[Matrix, Matrix]:
        """Return the table's past rows, and the training rows at the same times."""
        sample, given = self._sample, self._given(table)
        past = np.flatnonzero(positions < sample.stop)
        values = sample.columns.read(table.iloc[past], given)
        return values[:, given], sample.X[positions[past]][:, given]

    def _equal(self, table: pd.DataFrame, positions: Integers) -> bool:
        return bool(np.allclose(*self._paired_with_training(table, positions), rtol=1e-6, atol=0))

    def _are_training_rows(self, table: pd.DataFrame, positions: Integers) -> bool:
        """Return whether rows numbered from 0 are the training rows, perhaps rounded or altered.

        One column that tells rows apart is enough, if it is nearly unchanged or only reordered.
        """
        if self._unseen_past(positions).any():
            return False
        if self._equal(table, positions):
            return True
        values, stored = self._paired_with_training(table, positions)
        columns = self._sample.X[:, self._given(table)].T
        return any(map(_resembles, values.T, stored.T, columns))


def _resembles(new: Vector, old: Vector, whole: Vector) -> bool:
    """Return whether `new` is close to `old`, a part of the column `whole`, or is it reordered.

    A column that repeats itself, as dummies and seasonal waves do, proves nothing.
    """
    whole = whole[~np.isnan(whole)]
    if not np.ptp(whole) or len(np.unique((whole / np.ptp(whole)).round(9))) < 0.8 * len(whole):
        return False
    # The tolerance scales with the usual step, so a smooth season is not taken for last year's.
    near = _NEAR * np.abs(np.diff(whole)).mean() * min(len(new) / _ENOUGH_ROWS, 1) ** 2
    reordered = len(new) == len(whole) and np.allclose(np.sort(new), np.sort(old), 1e-6, 0)
    return bool(reordered or np.median(np.abs(new - old)) <= near)


def _positions_of(numbers: Integers, known: Integers, positions: Integers) -> Integers:
    """Return the time positions of numbered rows, given those of the `known` numbers.

    A past row whose number is not known gets a negative position.
    """
    at = np.minimum(np.searchsorted(known, numbers), len(known) - 1)
    past = np.where(known[at] == numbers, positions[at], np.minimum(numbers - known[0], -1))
    return np.where(numbers > known[-1], positions[-1] + numbers - known[-1], past)
