"""Fit and forecast with another library's sktime forecaster."""

import contextlib
import copy
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skarima_select.arrays import Integers, Matrix
from skarima_select.exceptions import warn
from skarima_select.inputs.index import clocks
from skarima_select.inputs.sample import read_sample
from skarima_select.panel.reading import Series

_PERIODS = {1: "M", 3: "Q", 12: "Y"}
_ASTRAY = 2.0  # standard deviations of y, between the forecasts of an update and of a new fit
_TWICE_A_MONTH = pd.offsets.SemiMonthBegin, pd.offsets.SemiMonthEnd
_ONE_AT_A_TIME = threading.RLock()  # the filters of `warnings` are shared by all threads


@contextlib.contextmanager
def _recording_warnings() -> Iterator[None]:
    """Pass on other libraries' warnings as ours, but for those that only concern developers."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in DeprecationWarning, PendingDeprecationWarning, ResourceWarning:
            warnings.simplefilter("ignore", category)
        yield
    for one in caught:
        warn(f"{one.category.__name__}: {' '.join(str(one.message).split())}")


class SktimeFit:
    """A fitted copy of another library's forecaster, with the methods of `SeriesFit`."""

    def __init__(self, forecaster: Any, series: Series, h: int) -> None:
        self._sample = read_sample(series.y, None, timeline=series.timeline)
        self._forecaster = forecaster
        # A forecaster that ignores X would still refuse one with missing values.
        self._X = series.X if forecaster.get_tag("capability:exogenous", True, False) else None
        self._fh = ForecastingHorizon(range(1, h + 1))
        self._flaw: str | None = None
        self._fit()

    def _labelled(self, index: pd.Index) -> pd.Index:
        """Convert dates for sktime, which needs months as periods and uneven steps as integers."""
        if not isinstance(index, pd.DatetimeIndex):
            return index
        clock, _, step = self._sample.timeline[:3]
        if isinstance(clock, clocks.Months) and step in _PERIODS:
            return index.tz_localize(None).to_period(_PERIODS[step])
        freq = pd.infer_freq(self._sample.timeline.labels(np.arange(max(self._sample.stop, 10))))
        offset = getattr(clock, "offset", None)
        if not (freq or offset) or isinstance(offset, _TWICE_A_MONTH):
            positions = self._sample.timeline.positions(index, "y")
            return pd.RangeIndex(positions[0], positions[-1] + 1)
        return pd.DatetimeIndex(index, freq=freq or offset)

    def _rows(self, X: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame | None:
        if X is None or self._X is None:
            return None
        return X.reindex(index).set_axis(self._labelled(index))

    def _data(self, first: int) -> tuple[pd.Series, pd.DataFrame | None]:
        y = self._sample.series().iloc[first:]
        return y.set_axis(self._labelled(y.index)), self._rows(self._X, y.index)

    def _fit(self) -> None:
        with _recording_warnings():
            self._model = self._forecaster.clone().fit(*self._data(0), self._fh)

    def describe(self) -> str:
        """Return the name of the forecaster's class."""
        return type(self._model).__name__

    def _flaw_in_updates(self, y: pd.Series, X: pd.DataFrame | None) -> str:
        """Return what is wrong with the forecaster's `update`, or an empty string.

        Its forecasts after an update are compared with those after an update with other values, and
        with those of a new fit.
        """
        ahead = self._labelled(self.times(1 + np.arange(len(self._fh))))
        future = None if X is None else X.iloc[[-1] * len(ahead)].set_axis(ahead)
        with _ONE_AT_A_TIME, warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            refit = self._forecaster.clone().fit(*self._data(0), self._fh)
            try:
                twins = [copy.deepcopy(self._model).update(z, X, False) for z in (y, 1.5 * y + 1)]
                right, other, new = (np.ravel(m.predict(self._fh, future)) for m in (*twins, refit))
            except (ValueError, TypeError, LookupError, NotImplementedError):
                return "fails on updates"
        if np.array_equal(right, other):
            return "ignores updates"
        near = np.abs(right - new).mean() <= _ASTRAY * np.nanstd(self._sample.y)
        return "" if near else "goes astray on updates"

    def update(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Filter later data, or refit the forecaster if its own `update` does not work."""
        seen, self._sample = self._sample.stop, self._sample.joined(y, None, [])
        self._X = None if X is None or self._X is None else pd.concat([self._X, X])
        if self._flaw is None and y.notna().any():
            self._flaw = self._flaw_in_updates(*self._data(seen))
        if self._flaw:
            warn(f"{self.describe()} {self._flaw}, so it was refitted at each cutoff.")
            self._fit()
            return
        with _recording_warnings():
            self._model.update(*self._data(seen), update_params=False)

    def times(self, steps: Integers) -> pd.Index:
        """Return the times of some steps ahead."""
        return self._sample.timeline.labels(self._sample.stop - 1 + steps)

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """Return a column of points and two for each interval, NaN if it has no intervals."""
        X = self._rows(X, self.times(1 + np.arange(len(self._fh))))
        values = np.full((len(self._fh), 1 + 2 * len(coverages)), np.nan)
        has_intervals = self._model.get_tag("capability:pred_int")
        with _recording_warnings():
            values[:, 0] = np.ravel(self._model.predict(self._fh, X))
            if coverages and has_intervals:
                values[:, 1:] = self._model.predict_interval(self._fh, X, coverages).to_numpy()
        if coverages and not has_intervals:
            warn(f"{self.describe()} has no intervals, so its bounds are NaN.")
        return values[steps - 1]
