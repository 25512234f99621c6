"""The grid of times that a long table's series share, found once from all its times."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skarima_select import limits
from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError, collect_warnings
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.index import frequency
from skarima_select.inputs.index.clocks import EVERY_DAY
from skarima_select.inputs.index.mistyped_dates import correct_mistyped_years
from skarima_select.inputs.index.timeline import Timeline, show

# The usual steps of data, as ranges of days. A series with any other step is taken to be sparse.
_NATURAL_DAYS = ((0, 1), (7, 7), (14, 14), (28, 31), (89, 92), (181, 184), (365, 366))
_MANY_ROWS, _FAIRLY_FULL, _ODDS = 8, 0.6, 20
_COARSEST_FIRST = "YS", "YE", "QS", "QE", "MS", "ME", "W", "D", "h"


def _on_frequency(times: Any, freq: Any) -> Timeline:
    """Return the timeline with step `freq`. "W" and "M" take their day from the first time."""
    first = times[0]
    if times.dtype.kind == "i":
        return frequency.infer(pd.Index([first, first + arguments.whole("freq", freq, 1)]))[0]
    if isinstance(freq, str) and isinstance(times, pd.DatetimeIndex):
        if freq in ("M", "Q", "Y"):
            freq += "S" if first.day == 1 else "E"
        if freq == "W":
            freq = pd.offsets.Week(weekday=first.day_of_week)
        elif freq in ("QS", "QE", "YS", "YE"):
            freq += f"-{first.month_name()[:3].upper()}"
    try:
        if isinstance(times, pd.PeriodIndex):
            grid: Any = pd.period_range(first, periods=3, freq=freq)
        else:
            grid = pd.date_range(first, periods=3, freq=to_offset(freq), unit=times.unit)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"freq is {freq!r}. Give a pandas frequency, such as 'D', 'W' or 'MS'."
        ) from error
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

    @classmethod
    def of(cls, distinct: pd.Index, freq: Any, absent: Any) -> "TableCalendar":
        """Build the calendar from the distinct times, parsing all text with one day-month order."""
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
        with collect_warnings():  # the series that has a mistyped year reports it
            placeholder = pd.Series(0.0, times.unique().sort_values())
            times = correct_mistyped_years(placeholder, None, None)[0].index
        timeline = None
        if len(times):
            timeline = _inferred(times, zeros) if freq is None else _on_frequency(times, freq)
        if timeline is None:
            return cls(None, 0, False, False, parsed_times)
        length = int(timeline.locate(times[-1:], "data")[0][0]) + 1
        return cls(timeline, length, required, zeros, parsed_times)

    def read(self, times: pd.Series) -> Any:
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
