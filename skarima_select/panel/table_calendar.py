"""The grid of times that a long table's series share, found once from all its times."""

import contextlib
import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skarima_select import limits
from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError, collect_warnings
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.index import frequency, snapping
from skarima_select.inputs.index.clocks import EVERY_DAY
from skarima_select.inputs.index.mistyped_dates import correct_mistyped_years
from skarima_select.inputs.index.timeline import Timeline, show

# The usual steps of data, as ranges of days. A series with any other step is taken to be sparse.
_NATURAL_DAYS = ((0, 1), (7, 7), (14, 14), (28, 31), (89, 92), (181, 184), (365, 366))
_MANY_ROWS, _FAIRLY_FULL, _ODDS = 8, 0.6, 20
_DAYS_TO_SHOW_A_WEEK = 30
_COARSEST_FIRST = "YS", "YE", "QS", "QE", "MS", "ME", "W", "D", "h"


def _dates(first: Any, freq: Any, count: int) -> pd.DatetimeIndex:
    """Return dates with step `freq`. "W" and "M" take their day from the first time."""
    given = freq
    if isinstance(freq, str):
        if re.fullmatch(r"\d*[MQY]", freq):
            freq += "S" if first.day == 1 else "E"
        if re.fullmatch(r"\d*W", freq):
            freq += f"-{first.day_name()[:3].upper()}"
        elif re.fullmatch(r"\d*[QY][SE]", freq):
            freq += f"-{first.month_name()[:3].upper()}"
    try:
        return pd.date_range(first, periods=count, freq=to_offset(freq), unit=first.unit)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"freq is {given!r}. Give a pandas frequency, such as 'D', 'W' or 'MS'."
        ) from error


def _periods(times: Any, freq: Any) -> pd.Index:
    """Return periods like `times` with step `freq`, which may be named as for dates."""
    if freq == (times.freqstr if isinstance(freq, str) else times.freq):
        return pd.period_range(times[0], periods=3)
    count = _DAYS_TO_SHOW_A_WEEK if times.freqstr == "D" else 3
    grid = _dates(times[0].start_time, freq, count).to_period(times.freq)
    if not grid.is_unique or snapping.exact_grid(grid) is None:
        raise InputError(
            f"freq is {freq!r}, which is no whole number of data's periods, such as {times[0]}. "
            "Leave freq out, or convert the times with dt.to_timestamp()."
        )
    return grid


def _on_frequency(times: Any, freq: Any) -> Timeline:
    """Return the timeline with step `freq`, on which all the times must lie."""
    first = times[0]
    if times.dtype.kind == "i":
        return frequency.infer(pd.Index([first, first + arguments.whole("freq", freq, 1)]))[0]
    grid = _periods(times, freq) if isinstance(times, pd.PeriodIndex) else _dates(first, freq, 3)
    timeline = frequency.infer(grid)[0]
    if not (on_grid := timeline.locate(times, "data")[1]).all():
        raise InputError(
            f"data has the time {show(times[np.argmin(on_grid)])}, which is not on the grid of "
            f"freq ({timeline.label(0)}, {timeline.label(1)}, ...). Change freq, or round the "
            "times to it."
        )
    return timeline


def _inferred(times: Any, required: bool) -> Timeline | None:
    """Infer a timeline from the times. Unless one is `required`, they must mostly fill it."""
    with contextlib.suppress(InputError):
        timeline, positions = frequency.infer(times, "data")
        week = getattr(timeline.clock, "weekmask", EVERY_DAY).count("1")
        if len(times) > 1 and (required or (2 * len(times) > positions[-1] and week > 3)):
            return timeline
    if not required:
        return None
    for freq in _COARSEST_FIRST if len(times) > 1 and isinstance(times, pd.DatetimeIndex) else ():
        with contextlib.suppress(InputError):
            return _on_frequency(times, freq)
    raise InputError(
        'absent="zero" needs the step of data, and its times show none. Give it as freq.'
    )


def _grid_of(times: pd.Index, freq: Any, zeros: bool) -> tuple[Timeline | None, pd.Index]:
    """Return the timeline of sorted times, and those times with any mistyped year corrected."""
    with collect_warnings():  # the series that has a mistyped year reports it
        times = correct_mistyped_years(pd.Series(0.0, times), None, None)[0].index
    if not len(times):
        return None, times
    return _inferred(times, zeros) if freq is None else _on_frequency(times, freq), times


def _grid_nearby(
    times: pd.Index, freq: Any, zeros: bool, longest: Callable[[], int]
) -> tuple[Timeline, pd.Index] | None:
    """Return what `_grid_of` does for times that are slightly off a grid, and otherwise None."""
    for rounded in snapping.roundings(times, longest):
        with contextlib.suppress(InputError):
            if freq is not None and _grid_of(times, freq, zeros):
                return None
        with contextlib.suppress(InputError):
            timeline, corrected = _grid_of(rounded.unique(), freq, zeros)
            if timeline is not None:
                snapping.warn_of_moves({"data": (times, rounded)})
                return timeline, corrected
    return None


class TableCalendar(NamedTuple):
    """The `timeline` of `length` steps that a table's series share, or None.

    If it is `required`, no series may have a timeline of its own.
    """

    timeline: Timeline | None
    length: int
    required: bool
    fills_zeros: bool
    parsed_times: pd.Series | None
    """The parsed time for each string or object in the table's time column."""
    snaps: bool = False
    """Whether the table's times are slightly off the timeline, and are moved onto it."""

    @classmethod
    def of(
        cls, distinct: pd.Index, freq: Any, absent: Any, longest: Callable[[], int] = lambda: 1
    ) -> "TableCalendar":
        """Build the calendar from the distinct times, parsing all text with one day-month order.

        `longest` gives the number of rows of the longest series. It is seldom needed.
        """
        zeros = arguments.one_of("absent", absent, ("missing", "zero")) == "zero"
        required, distinct, parsed_times = zeros or freq is not None, distinct.dropna(), None
        is_text = distinct.dtype.kind == "O" and not isinstance(distinct, pd.PeriodIndex)
        try:
            times = tidy.tidy_index(pd.Index(distinct.tolist()) if is_text else distinct, "data")
        except InputError:
            if required:
                raise
            return cls(None, 0, False, False, None)  # only the series with the bad label fail
        if is_text:
            parsed_times = pd.Series(times, pd.Index(distinct.tolist(), dtype=object))
        times = times.unique().sort_values()
        nearby = _grid_nearby(times, freq, zeros, functools.cache(longest))
        timeline, times = nearby or _grid_of(times, freq, zeros)
        if timeline is None:
            return cls(None, 0, False, False, parsed_times)
        length = int(timeline.locate(times[-1:], "data")[0][0]) + 1
        return cls(timeline, length, required, zeros, parsed_times, nearby is not None)

    def read(self, times: pd.Series) -> Any:
        """Return a column of times with any text parsed, and on the timeline if it `snaps`."""
        found = self._parsed(times)
        if self.snaps and self.timeline is not None and found.dtype.kind == "M":
            codes, distinct = pd.factorize(pd.DatetimeIndex(found), use_na_sentinel=False)
            return snapping.nearest(distinct, self.timeline)[codes]
        return found

    def _parsed(self, times: pd.Series) -> Any:
        """Return a column of times with any text parsed. A future table may use other formats."""
        if times.dtype.kind != "O" or isinstance(times.dtype, pd.PeriodDtype):
            return times
        codes, labels = pd.factorize(times, use_na_sentinel=False)
        known = [] if self.parsed_times is None else self.parsed_times.index.tolist()
        with contextlib.suppress(InputError):
            return tidy.tidy_index(pd.Index([*labels.tolist(), *known]), "data")[codes]
        return times

    def positions(self, times: Any) -> Integers:
        """Return the position of each time on the timeline, or -1 if it is not on it."""
        index = pd.Index(times)
        found, known = np.full(len(index), -1), ~index.isna()
        if self.timeline is not None and known.any():
            with contextlib.suppress(InputError):
                at, on_grid = self.timeline.locate(tidy.tidy_index(index[known], "data"), "data")
                found[known] = np.where(on_grid & (at >= 0) & (at < self.length), at, -1)
        return found

    def check_filling(self, firsts: Integers, counts: Integers, width: int) -> None:
        """Refuse to fill series with zeros from their `firsts` on, if that would pass a limit."""
        spans = self.length - firsts
        thin = (spans - counts > limits.MAX_FILLED) & (spans > 10 * counts)
        too_long = spans.max(initial=0) > limits.MAX_LENGTH
        if thin.any() or too_long or spans.sum() * width > limits.MAX_CELLS:
            raise InputError(
                f'absent="zero" would fill data\'s {counts.sum():,} rows out to {spans.sum():,}, '
                f"up to {spans.max():,} for one series, which is over the limits. Sum the rows by "
                "a longer step, correct any mistyped time, or forecast the table in parts."
            )

    def is_shared_by(self, index: pd.Index, positions: Integers) -> bool:
        """Return whether a series has the table's step with gaps, and not a coarser step."""
        span = int(positions[-1] - positions[0]) + 1
        if self.required or span == len(positions) or len(positions) < 3:
            return True
        try:
            timeline, own = frequency.infer(index)
        except InputError:
            return True
        ratio, filled = (span - 1) / own[-1], len(own) / (own[-1] + 1)
        if ratio == 1 or len(own) >= _MANY_ROWS:
            return bool(ratio == 1 or filled < _FAIRLY_FULL)
        days = np.ptp(timeline.days(np.arange(2))) if timeline.dated else 0
        natural = any(low <= days <= high for low, high in _NATURAL_DAYS)
        return not (natural and filled == 1 and ratio ** (len(own) - 1) >= _ODDS)
