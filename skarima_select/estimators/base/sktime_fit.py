"""Fit and forecast with another library's sktime forecaster."""

import contextlib
import copy
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.exceptions import SkarimaWarning, collect_warnings, warn
from skarima_select.inputs import arguments
from skarima_select.inputs.index import clocks, snapping
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.sample import Sample, read_sample
from skarima_select.persistence import file_format

_PERIODS = {1: "M", 3: "Q", 12: "Y"}
_MONTHLY: tuple[tuple[Any, int], ...] = (
    (pd.offsets.BMonthBegin | pd.offsets.BMonthEnd | pd.offsets.WeekOfMonth, 1),
    (pd.offsets.CBMonthBegin | pd.offsets.CBMonthEnd | pd.offsets.LastWeekOfMonth, 1),
    (pd.offsets.BQuarterBegin | pd.offsets.BQuarterEnd, 3),
    (pd.offsets.BYearBegin | pd.offsets.BYearEnd, 12),
)
_ASTRAY = 2.0  # standard deviations of y, between the forecasts of an update and of a new fit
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
        kind = "" if one.category is SkarimaWarning else f"{one.category.__name__}: "
        warn(kind + " ".join(str(one.message).split()))


def _months_a_step(timeline: Timeline) -> int:
    """Return the number of months in each step of a grid of dates, or 0 if it is not in months."""
    if isinstance(timeline.clock, clocks.Months):
        return timeline.step
    offset = getattr(timeline.clock, "offset", None)
    lengths = (months for kinds, months in _MONTHLY if isinstance(offset, kinds))
    return next((months * offset.n * timeline.step for months in lengths if offset), 0)


def _even_frequency(timeline: Timeline, count: int) -> str | None:
    """Return the frequency of evenly spaced dates or of business days, and otherwise None."""
    clock, step = timeline.clock, timeline.step
    if isinstance(clock, clocks.Days) and clock.weekmask != clocks.EVERY_DAY:
        return "B" if (clock.weekmask, step) == ("1111100", 1) else None
    if isinstance(clock, clocks.Days) and step > 7:  # sktime cannot count in several weeks
        return f"{step}D" if clock.zone is None else None
    if isinstance(clock, clocks.Days | clocks.Instants):
        return pd.infer_freq(timeline.labels(np.arange(max(count, 10))))
    return None


def _counts_by_one(timeline: Timeline) -> bool:
    """Return whether each whole number or period of a grid directly follows the one before."""
    clock = timeline.clock
    if isinstance(clock, clocks.Periods) and clock.weekmask == clocks.EVERY_DAY:
        return bool(timeline.step == pd.PeriodDtype(clock.freq).freq.n)
    return isinstance(clock, clocks.Counter) and timeline.step == 1


class SktimeFit:
    """A fitted copy of any sktime forecaster, which takes the input that ours take.

    It is fitted for the steps 1 to h. `model` is the copy, whose index may be of another type.
    """

    def __init__(
        self,
        forecaster: Any,
        y: pd.Series,
        X: pd.DataFrame | None,
        timeline: Timeline | None,
        h: int,
    ) -> None:
        self._sample = read_sample(y, None, timeline=timeline)
        self._forecaster, self._h = forecaster, h
        # A forecaster that ignores X would still refuse one with missing values.
        self._X = X if forecaster.get_tag("capability:exogenous", True, False) else None
        self._flaw: str | None = None
        self.model = self._fitted(range(1, h + 1))

    def __getstate__(self) -> dict[str, Any]:
        return file_format.to_state(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(file_format.from_state(state))
        # An earlier release may have given the forecaster labels that it counts wrongly.
        if self.model.cutoff.dtype != self._labelled(self.times(np.arange(1))).dtype:
            self.model = self._fitted(range(1, self._h + 1))

    def _labelled(self, index: pd.Index) -> pd.Index:
        """Convert labels to a kind whose steps sktime counts rightly, keeping dates if it can."""
        if isinstance(self._forecaster, Forecaster):
            return index
        timeline = self._sample.timeline
        if isinstance(index, pd.DatetimeIndex):
            if months := _months_a_step(timeline):
                return index.tz_localize(None).to_period(_PERIODS.get(months, f"{months}M"))
            if freq := _even_frequency(timeline, self._sample.stop):
                return pd.DatetimeIndex(index, freq=freq)
        elif _counts_by_one(timeline):
            return index
        positions = timeline.positions(index, "y")
        return pd.RangeIndex(positions[0], positions[-1] + 1)

    def _rows(self, X: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame | None:
        if X is None or self._X is None:
            return None
        return X.reindex(index).set_axis(self._labelled(index))

    def _data(self, first: int) -> tuple[pd.Series, pd.DataFrame | None]:
        y = self._sample.series().iloc[first:]
        return y.set_axis(self._labelled(y.index)), self._rows(self._X, y.index)

    def _fitted(self, steps: Iterable[int]) -> Any:
        with _recording_warnings():
            return self._forecaster.clone().fit(*self._data(0), ForecastingHorizon(list(steps)))

    @property
    def sample(self) -> Sample:
        """The values of y that the model has seen."""
        return self._sample

    def needed_columns(self) -> list[Any]:
        """Return no names, since only the forecaster knows which columns of X it needs."""
        return []

    def describe(self) -> str:
        """Return the model's own description or, if it has none, the name of its class."""
        ours = type(self.model).__module__.startswith("skarima_select")
        return str(self.model.describe() if ours else type(self.model).__name__)

    def _flaw_in_updates(self, y: pd.Series, X: pd.DataFrame | None) -> str:
        """Return what is wrong with the forecaster's `update`, or an empty string.

        Its forecasts after an update are compared with those after an update with other values, and
        with those of a new fit.
        """
        fh = ForecastingHorizon(range(1, self._h + 1))
        ahead = self._labelled(self.times(1 + np.arange(self._h)))
        future = None if X is None else X.iloc[[-1] * len(ahead)].set_axis(ahead)
        with _ONE_AT_A_TIME, warnings.catch_warnings(record=True), collect_warnings():
            warnings.simplefilter("ignore")
            refit = self._forecaster.clone().fit(*self._data(0), fh)
            try:
                twins = [copy.deepcopy(self.model).update(z, X, False) for z in (y, 1.5 * y + 1)]
                right, other, new = (np.ravel(m.predict(fh, future)) for m in (*twins, refit))
            except (ValueError, TypeError, LookupError, NotImplementedError):
                return "fails on updates"
        if np.array_equal(right, other):
            return "ignores updates"
        near = np.abs(right - new).mean() <= _ASTRAY * np.nanstd(self._sample.y)
        return "" if near else "goes astray on updates"

    def update(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Filter later data, or refit the forecaster if its own `update` does not work."""
        seen, self._sample = self._sample.stop, self._sample.joined(y, None, [])
        self._X = None if self._X is None else joined_rows(self._X, X)
        if isinstance(self.model, Forecaster):
            self.model.update(y, self._X, update_params=False)
            return
        revised = self._sample.timeline.positions(y.index[:1], "y")[0] < seen
        if self._flaw is None and not revised and y.notna().any():
            self._flaw = self._flaw_in_updates(*self._data(seen))
        if self._flaw:
            warn(f"{self.describe()} {self._flaw}, so it was refitted at each cutoff.")
        if self._flaw or revised:
            self.model = self._fitted(range(1, self._h + 1))
            return
        with _recording_warnings():
            self.model.update(*self._data(seen), update_params=False)

    def times(self, steps: Integers) -> pd.Index:
        """Return the times of some steps ahead."""
        return self._sample.timeline.labels(self._sample.stop - 1 + steps)

    @property
    def has_intervals(self) -> bool:
        """Whether the forecaster can give quantiles."""
        return bool(self.model.get_tag("capability:pred_int", False, False))

    def predict(self, steps: Integers, X: pd.DataFrame | None, levels: Sequence[float]) -> Matrix:
        """Return a column of points and one for each level, which is NaN without intervals."""
        model, asked = self.model, steps
        if model.get_tag("requires-fh-in-fit", False, False):
            asked = np.arange(1, max(steps[-1], self._h) + 1)
            model = model if len(asked) == self._h else self._fitted(asked.tolist())
        if self._X is not None and not isinstance(model, Forecaster):
            X = None if X is None else snapping.on_grid(X, self._sample.timeline)
            times = self.times(np.arange(min(asked[0], 1), asked[-1] + 1))
            X = self._rows(X if asked[0] > 0 else joined_rows(self._X, X), times)
        X, fh = None if self._X is None else X, ForecastingHorizon(asked.tolist())
        values = np.full((len(asked), 1 + len(levels)), np.nan)
        with _recording_warnings():
            values[:, 0] = np.ravel(model.predict(fh, X))
            if levels and self.has_intervals:
                alpha, places = np.unique(levels, return_inverse=True)
                values[:, 1:] = model.predict_quantiles(fh, X, alpha.tolist()).to_numpy()[:, places]
        return values[np.searchsorted(asked, steps)]

    def forecast(self, steps: Integers, X: pd.DataFrame | None, coverages: list[float]) -> Matrix:
        """Return a column of points and two for each interval, with a warning if those are NaN."""
        if coverages and not self.has_intervals:
            warn(f"{self.describe()} has no intervals, so its bounds are NaN.")
        return self.predict(steps, X, arguments.bounds_of(coverages))


def joined_rows(old: pd.DataFrame, new: pd.DataFrame | None) -> pd.DataFrame:
    """Return the rows of both tables in order of time. Where both have a time, the new row wins."""
    return old if new is None else pd.concat([old[~old.index.isin(new.index)], new]).sort_index()
