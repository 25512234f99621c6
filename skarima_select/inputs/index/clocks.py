"""Ways of counting time. A clock turns labels into whole-number ticks, and ticks into labels.

`ticks` need not check its labels: a label is on the clock if converting its tick gives it back.
"""

import functools
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers

EVERY_DAY = "1111111"
_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
_PERIODS_A_YEAR = {"Q": 4.0, "M": 12.0}
_SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_YEAR = 365.25
_SAMPLED_TICKS = 100
_LAST_NANOSECOND_DAY = 106_750


def wall(index: Any) -> Any:
    """Return the local times of an index as a NumPy array, without the time zone."""
    return (index if index.tz is None else index.tz_localize(None)).to_numpy()


def local_days(index: Any) -> Integers:
    """Return each label's local date, in days since 1970."""
    return np.asarray(wall(index).astype("datetime64[D]").astype(np.int64))


def at_time(days: Any, time: Any, unit: str) -> Any:
    """Return the dates plus a time of day. Raise OverflowError where NumPy would wrap around."""
    if unit == "ns" and (np.abs(days.astype(np.int64)) > _LAST_NANOSECOND_DAY).any():
        raise OverflowError
    return days + np.asarray(time, dtype=f"timedelta64[{unit}]")


def localise(times: Any, unit: str, zone: Any) -> pd.Index:
    """Return local times as an index in the time zone, undoing `wall`."""
    index = pd.DatetimeIndex(times.astype(f"datetime64[{unit}]"))
    if zone is None:
        return index
    return index.tz_localize(zone, ambiguous=np.ones(len(index), bool), nonexistent="shift_forward")


def count_days(days: Any, weekmask: str) -> Integers:
    """Return a running number for each day, counting only the weekdays in the mask."""
    if weekmask == EVERY_DAY:
        return np.asarray(days.astype(np.int64))
    first = np.busday_offset(np.datetime64("0001-01-01"), 0, "forward", weekmask)
    return np.asarray(np.busday_count(first, days, weekmask), dtype=np.int64)


def _numbered_days(ticks: Integers, weekmask: str) -> Any:
    """Return the dates with these running numbers, undoing `count_days`."""
    if weekmask == EVERY_DAY:
        return ticks.astype("datetime64[D]")
    return np.busday_offset(np.datetime64("0001-01-01"), ticks, "forward", weekmask)


def _day_seasons(weekmask: str, step: int) -> tuple[float, ...]:
    week = weekmask.count("1")
    return week / step, _YEAR * week / 7 / step


def _second_seasons(seconds: float) -> tuple[float, ...]:
    """Return the two shortest useful periods among the hour, day, week and year, in steps."""
    cycles = [3600.0, 86400.0] if seconds < 300 else [86400.0, 604800.0, 86400.0 * _YEAR]
    return tuple(cycle / seconds for cycle in cycles if cycle > seconds)[:2]


class Clock(Protocol):
    """The interface of a clock."""

    def __hash__(self) -> int: ...

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the usual seasonal periods for observations `step` ticks apart."""


class Counter(NamedTuple):
    """The clock of an index of integers."""

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        return np.asarray(index, dtype=np.int64)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        return pd.Index(ticks)

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the usual seasonal periods for observations `step` ticks apart."""
        return ()


_period_type = functools.cache(pd.PeriodDtype)


class Periods(NamedTuple):
    """The clock of a PeriodIndex. A daily one may skip the same days of every week."""

    freq: str
    weekmask: str = EVERY_DAY

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        return count_days(index.asi8.view("datetime64[D]"), self.weekmask)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        ordinals = _numbered_days(ticks, self.weekmask).view(np.int64)
        return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, _period_type(self.freq)))

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the usual seasonal periods for observations `step` ticks apart."""
        unit = self.freq.lstrip("0123456789").split("-")[0]
        if unit in ("D", "B"):
            return _day_seasons(self.weekmask if unit == "D" else "1111100", step)
        if unit == "W":
            return _day_seasons(EVERY_DAY, 7 * step)
        if unit in _SECONDS:
            return _second_seasons(_SECONDS[unit] * step)
        return (_PERIODS_A_YEAR.get(unit, 1.0) / step,)


class Months(NamedTuple):
    """One date a month, on a fixed `day` (31 means the last), perhaps rolled to a business day."""

    day: int
    time: int
    unit: str
    zone: Any
    roll: str = ""

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        return np.asarray(wall(index).astype("datetime64[M]").astype(np.int64))

    def times(self, ticks: Integers) -> Any:
        """Return the local times of the ticks."""
        months = ticks.astype("datetime64[M]")
        first, after = months.astype("datetime64[D]"), (months + _MONTH).astype("datetime64[D]")
        days: Any = np.minimum(first + (self.day - 1) * _DAY, after - _DAY)
        if self.roll:
            days = np.busday_offset(days, 0, self.roll)  # type: ignore[call-overload]
        return at_time(days, self.time, self.unit)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        return localise(self.times(ticks), self.unit, self.zone)

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the usual seasonal periods for observations `step` ticks apart."""
        return (12 / step,)


class Days(NamedTuple):
    """One local time of day, on the weekdays in the mask."""

    weekmask: str
    time: int
    unit: str
    zone: Any

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        return count_days(wall(index).astype("datetime64[D]"), self.weekmask)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        return localise(self.times(ticks), self.unit, self.zone)

    def times(self, ticks: Integers) -> Any:
        """Return the local times of the ticks."""
        return at_time(_numbered_days(ticks, self.weekmask), self.time, self.unit)

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the usual seasonal periods for observations `step` ticks apart."""
        return _day_seasons(self.weekmask, step)


class Instants(NamedTuple):
    """A clock that counts elapsed time or, if `local`, local time with its clock changes."""

    unit: str
    zone: Any
    local: bool = False

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        index = index.as_unit(self.unit)
        return np.asarray(wall(index).view(np.int64) if self.local else index.asi8)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        times = ticks.view(f"datetime64[{self.unit}]")
        if self.local or self.zone is None:
            return localise(times, self.unit, self.zone)
        return pd.DatetimeIndex(times, tz="UTC").tz_convert(self.zone)

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the usual seasonal periods for observations `step` ticks apart."""
        return _second_seasons(_SECONDS[self.unit] * step)


class OpeningHours(NamedTuple):
    """The same local times in every week: `slots` counts them in `unit` from Monday's midnight.

    A closed time gets the tick of the next open one. `freq` is that of a PeriodIndex.
    """

    slots: tuple[int, ...]
    unit: str
    zone: Any
    freq: str = ""

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        times = wall((index.to_timestamp() if self.freq else index).as_unit(self.unit))
        weeks, offsets = week_and_offset(times, self.unit)
        return np.asarray(weeks * len(self.slots) + np.searchsorted(self.slots, offsets))

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        weeks, slot = np.divmod(ticks, len(self.slots))
        mondays = (7 * weeks - 3).astype("datetime64[D]")  # day 0 is a Thursday
        times = at_time(mondays, np.array(self.slots)[slot], self.unit)
        index: Any = localise(times, self.unit, self.zone)
        return index.to_period(self.freq) if self.freq else index

    def _days_and_times(self) -> tuple[Integers, Integers]:
        """Return the open weekdays, and the times of day at which any of them is open."""
        days, times = np.divmod(self.slots, day_length(self.unit))
        return np.unique(days), np.unique(times)

    def with_equal_days(self) -> "OpeningHours":
        """Return the clock on which every open day has all the times that any day has."""
        days, times = self._days_and_times()
        slots = days[:, None] * day_length(self.unit) + times
        return self._replace(slots=tuple(slots.ravel().tolist()))

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the number of open times in a day and in a week, once all days are equal."""
        days, times = self._days_and_times()
        return tuple(dict.fromkeys([len(times) / step, len(days) * len(times) / step]))

    def period_for(self, period: float) -> float:
        """Convert a period of whole days from a count of all times to a count of open times."""
        days, times = self._days_and_times()
        count = period * np.diff(self.slots).min() / day_length(self.unit)
        if count % 1 or period in self.seasons(1):
            return period
        return float(len(times) * (count if count % 7 else count // 7 * len(days)))


def day_length(unit: str) -> int:
    """Return the length of a day in the unit."""
    return round(86400 / _SECONDS[unit])


def week_and_offset(times: Any, unit: str) -> tuple[Integers, Integers]:
    """Return each time's week since 1970, and its distance from that week's Monday midnight."""
    days, rest = np.divmod(times.view(np.int64), day_length(unit))
    weeks, weekday = np.divmod(days + 3, 7)
    return weeks, weekday * day_length(unit) + rest


class Offsets(NamedTuple):
    """Any other pandas frequency, such as business hours, counted from a first date."""

    first: Any
    offset: Any

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        ends = min(index.min(), self.first), max(index.max(), self.first)
        grid = pd.date_range(*ends, freq=self.offset)
        return np.asarray(grid.searchsorted(index) - grid.searchsorted(self.first), dtype=np.int64)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        low, high = int(ticks.min(initial=0)), int(ticks.max(initial=0))
        start = self.first + low * self.offset if low else self.first
        return pd.date_range(start, periods=high - low + 1, freq=self.offset)[ticks - low]

    def rough_ticks(self, label: Any) -> float:
        """Return an estimate of a label's tick, since generating all dates up to it is slow."""
        sample = pd.date_range(self.first, periods=_SAMPLED_TICKS + 1, freq=self.offset)
        days = (label.toordinal() - self.first.toordinal()) * _SAMPLED_TICKS
        return float(days * 86400 / (sample[-1] - sample[0]).total_seconds())

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the steps in a day, a week or a year, whichever first has several ticks."""
        return tuple(count / step for count in _ticks_a_cycle(self.first, self.offset))


@functools.lru_cache(maxsize=32)
def _ticks_a_cycle(first: Any, offset: Any) -> tuple[float, ...]:
    """Count over several cycles, since the first may be cut short or catch a tick of the next."""
    days = local_days(pd.date_range(first, first + pd.Timedelta(weeks=4), freq=offset))
    for length in (1, 7):
        if (count := np.bincount((days - days[:1]) // length, minlength=1).max()) > 2:
            return (float(count),)
    days = local_days(pd.date_range(first, first + pd.Timedelta(days=4 * _YEAR), freq=offset))
    if len(days) < 2:
        return ()
    rate = float(_YEAR / np.diff(days).mean())
    return (float(round(rate)) if abs(rate - round(rate)) < 0.01 * rate else rate,)
