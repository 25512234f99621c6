"""Clocks with steps of unequal length: fiscal periods, and those that restart monthly or yearly."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.inputs.index.clocks import at_time, local_days, localise

_FISCAL_YEARS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4)
_FEWEST_FISCAL = 7  # With fewer labels, any dates about a month apart could pass as fiscal.
_FILLED = 0.8  # the share of a clock's ticks that must have a label


def _number(days: Any, unit: str) -> Integers:
    """Return the month or year of each day, counted from 1970."""
    return np.asarray(days.astype("datetime64[D]").astype(f"datetime64[{unit}]").astype(np.int64))


def _first_day(numbers: Any, unit: str) -> Integers:
    """Return the first day of each month or year, in days since 1970."""
    starts = numbers.astype(f"datetime64[{unit}]")
    return np.asarray(starts.astype("datetime64[D]").astype(np.int64))


class Fiscal(NamedTuple):
    """A fiscal calendar of whole weeks, with labels so many `weeks` after the start of each year.

    Every year starts on the weekday of the day `origin`. If `latest` is empty, every year has 52
    weeks. Otherwise `latest` is a month and a number of days, and a year starts on the last such
    weekday that is at least that long before the month is over, so some years have 53 weeks.
    """

    weeks: tuple[int, ...]
    origin: int
    latest: tuple[int, ...]
    time: int
    unit: str
    zone: Any

    def _starts(self, years: Integers) -> Integers:
        if not self.latest:
            return self.origin + 364 * years
        # Counted back from the next month, so that the end of February moves with leap years.
        last = _first_day(12 * years + self.latest[0], "M") - self.latest[1]
        return last - (last - self.origin) % 7

    def place(self, days: Integers) -> tuple[Integers, Integers]:
        """Return each day's fiscal year, and the number of days since that year began."""
        years = _number(days, "Y") if self.latest else (days - self.origin) // 364
        years = years - (days < self._starts(years))
        return years, days - self._starts(years)

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        years, days = self.place(local_days(index))
        return years * len(self.weeks) + np.searchsorted(self.weeks, days // 7, "right") - 1

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        years, slot = np.divmod(ticks, len(self.weeks))
        days = self._starts(years) + 7 * np.array(self.weeks)[slot]
        times = at_time(days.astype("datetime64[D]"), self.time, self.unit)
        return localise(times, self.unit, self.zone)

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the number of steps in a year, as the only seasonal period."""
        return (len(self.weeks) / step,)


def _fiscal(days: Integers, time: int, unit: str, zone: Any) -> Iterator[Fiscal]:
    """Yield the fiscal calendars that could have these days as labels, likeliest first.

    A 53rd week is expected only once one has been seen, since nothing else shows when they come.
    """
    gaps, origin = np.diff(days), int(days[0])
    if len(days) < _FEWEST_FISCAL or (gaps % 7).any():
        return
    if not gaps.min() or not (gaps % gaps.min()).any():  # repeated or evenly spaced dates
        return
    usual = (year for year in _FISCAL_YEARS if 7 * min(year) == gaps.min())
    years = [tuple(np.cumsum([0, *year[:-1]]).tolist()) for year in usual]
    # A year ends on a month's last such weekday, or on the nearest; the next starts a day later.
    # Labels on a Sunday or a Monday are more likely to start their periods than to end them.
    likeliest = (0, -3, 1, -2) if (origin + 3) % 7 in (6, 0) else (1, -2, 0, -3)
    ends = [(month, back) for back in (*likeliest, *range(2, 28)) for month in range(1, 13)]
    for latest in ((), *ends) if years else ():
        clock = Fiscal((), origin, latest, time, unit, zone)
        weeks = set((clock.place(days)[1] // 7).tolist())
        yield from (clock._replace(weeks=year) for year in years if weeks <= set(year))


class Restarting(NamedTuple):
    """A clock with labels at the same `slots` in every `cycle`.

    For the cycle "month", a slot is a day of the month, with 31 for the last. For "year", it is a
    day of the year. For "dates", it is 100 times the month (from 0) plus the day.
    """

    cycle: str
    slots: tuple[int, ...]
    time: int
    unit: str
    zone: Any

    def place(self, days: Integers) -> tuple[Integers, Integers]:
        """Return each day's cycle, and its slot."""
        years, months = _number(days, "Y"), _number(days, "M")
        if self.cycle == "year":
            return years, days - _first_day(years, "Y") + 1
        day = days - _first_day(months, "M") + 1
        if not self.slots or any(slot % 100 == 31 for slot in self.slots):
            day = np.where(days + 1 == _first_day(months + 1, "M"), 31, day)
        return (months, day) if self.cycle == "month" else (years, 100 * (months % 12) + day)

    def ticks(self, index: Any) -> Integers:
        """Return the tick of each label."""
        cycles, slots = self.place(local_days(index))
        return cycles * len(self.slots) + np.searchsorted(self.slots, slots)

    def labels(self, ticks: Integers) -> pd.Index:
        """Return the label of each tick."""
        cycles, at = np.divmod(ticks, len(self.slots))
        slots = np.array(self.slots)[at]
        if self.cycle == "year":
            days = _first_day(cycles, "Y") + slots - 1
        else:
            months = cycles if self.cycle == "month" else 12 * cycles + slots // 100
            next_month = _first_day(months + 1, "M")
            days = np.minimum(_first_day(months, "M") + slots % 100, next_month) - 1
        times = at_time(days.astype("datetime64[D]"), self.time, self.unit)
        return localise(times, self.unit, self.zone)

    def seasons(self, step: int) -> tuple[float, ...]:
        """Return the number of steps in a cycle and, if the cycle is a month, also in a year."""
        count = len(self.slots) / step
        return (count, 12 * count) if self.cycle == "month" else (count,)


def _restarting(days: Integers, time: int, unit: str, zone: Any) -> Iterator[Restarting]:
    for cycle in "month", "year", "dates":
        clock = Restarting(cycle, (), time, unit, zone)
        slots, counts = np.unique(clock.place(days)[1], return_counts=True)
        if len(slots) > 1 and np.median(counts) > 1 and 2 * counts.min() >= counts.max():
            yield clock._replace(slots=tuple(slots.tolist()))


def uneven_clocks(index: Any, time: int, fiscal: bool) -> Iterator[Fiscal | Restarting]:
    """Yield the fiscal or the restarting clocks that give these dates, and few others between."""
    candidates = _fiscal if fiscal else _restarting
    for clock in candidates(local_days(index), time, index.unit, index.tz):
        ticks = clock.ticks(index)
        if len(ticks) >= _FILLED * (np.ptp(ticks) + 1) and clock.labels(ticks).equals(index):
            yield clock
