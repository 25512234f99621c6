"""Work out the clock and the step of an index from its labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Integers, Mask
from skarima_select.exceptions import InputError
from skarima_select.inputs.index import clocks
from skarima_select.inputs.index.clocks import EVERY_DAY, Clock
from skarima_select.inputs.index.time_zones import zone_of_midnights
from skarima_select.inputs.index.timeline import Timeline, show
from skarima_select.inputs.index.uneven_clocks import uneven_clocks

# Times count as closed if random gaps would leave them all empty with at most this probability.
_CHANCE = 1e-3
# A spacing is the step only if at least this share of neighbours have it.
_USUAL = 0.25
# The day of monthly dates may vary by this many days, as "the first Friday" does.
_DAY_RANGE = 6
# The pandas frequencies that the clocks `Instants`, `Days` and `Months` can count.
_SHORT_OFFSETS = (pd.offsets.Tick, pd.offsets.Day, pd.offsets.BusinessDay, pd.offsets.Week)
_PERIOD_STARTS = (pd.offsets.MonthBegin, pd.offsets.QuarterBegin, pd.offsets.YearBegin)
_PERIOD_ENDS = (pd.offsets.MonthEnd, pd.offsets.QuarterEnd, pd.offsets.YearEnd)


def infer(index: pd.Index, argument: str = "y") -> tuple[Timeline, Integers]:
    """Find the grid of a sorted index without duplicates, and each label's position on it."""
    if index.dtype.kind == "i":
        _refuse_coded_dates(index.to_numpy(), argument)
    for clock, wandering in _candidates(index):
        ticks = clock.ticks(Timeline(clock, 0, 1).conform(index, argument))
        step = _step(ticks) if len(ticks) > 1 else _declared_step(clock, index)
        if step:
            timeline = Timeline(clock, int(ticks[0]), step, index.name, wandering)
            positions = (ticks - ticks[0]) // step
            check_span(timeline, positions, argument)
            return timeline, positions
    odd, limit = _first_out_of_step(index, ticks), ""
    if isinstance(index, pd.DatetimeIndex) and not index.is_normalized:
        limit = (
            " Times are moved to a grid only if each is within a tenth of a step and 15 minutes of "
            "it. If these belong on one, use index.round."
        )
    raise InputError(
        f"{argument}'s index has no regular step: {show(index[odd])} follows "
        f"{show(index[odd - 1])}, out of step with the rest. Resample {argument} to one "
        f"frequency, or use reset_index(drop=True) to take the rows as consecutive.{limit}"
    )


def place(index: pd.Index, timeline: Timeline) -> tuple[Timeline, Integers]:
    """Return a known grid, moved to start at the index's first label, and each label's position."""
    positions = timeline.positions(index, "y")
    check_span(timeline, positions, "y")
    first = int(positions[0])
    return timeline.starting_at(first)._replace(name=index.name), positions - first


def _refuse_coded_dates(labels: Integers, argument: str) -> None:
    """Refuse dates written as numbers, such as 202012 and 202101, which would have false gaps."""
    if not any(18 * 10**k <= labels[0] and labels[-1] < 22 * 10**k for k in (4, 6)):
        return
    uneven = len(np.unique(np.diff(labels))) > 1
    if uneven and ((labels - 1) % 100 < 53).all() and np.ptp(labels // 100):
        raise InputError(
            f"{argument} has labels such as {labels[0]}, which look like dates written as numbers. "
            "Convert them with pd.to_datetime(index.astype(str), format=...)."
        )


def check_span(timeline: Timeline, positions: Integers, argument: str) -> None:
    """Refuse sorted positions that span too many rows, or far more rows than were given."""
    span, given = int(positions[-1] - positions[0]) + 1, len(positions)
    if span <= limits.MAX_LENGTH and (span - given <= limits.MAX_FILLED or span <= 10 * given):
        return
    if span == given:
        raise InputError(
            f"{argument} has {span:,} rows, over the limit of {limits.MAX_LENGTH:,}. "
            "Aggregate it, or use its recent part."
        )
    at = int(np.argmax(np.diff(positions)))
    raise InputError(
        f"{argument}'s index jumps from {timeline.label(positions[at])} to "
        f"{timeline.label(positions[at + 1])}, so its {given:,} rows would become {span:,}, "
        "over the limit. Correct the mistyped label, or use only one side of the jump."
    )


def _first_out_of_step(index: pd.Index, ticks: Integers) -> int:
    gaps = np.diff(ticks)
    strays = gaps % _commonest(gaps) != 0
    if strays.mean() > _USUAL and (usual := np.median(gaps)) > 0:  # name one that is far off
        away = np.abs(gaps / usual - np.maximum(np.round(gaps / usual), 1))
        strays = away >= 0.75 * away.max()
    if isinstance(index, pd.DatetimeIndex) and np.median(np.diff(index)) > pd.Timedelta(days=27):
        days = np.where(index.is_month_end, 31, index.day)  # months differ in length
        strays = days[1:] != _commonest(days) if (days != days[0]).any() else strays
    return int(np.argmax(strays)) + 1


def _commonest(values: Integers) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[np.argmax(counts)])


def _step(ticks: Integers) -> int:
    """Return the smallest spacing if it is common and divides all the others, and otherwise 0."""
    gaps = np.diff(ticks)
    least = int(gaps.min())
    return least if least > 0 and not (gaps % least).any() and _usual(gaps == least) else 0


def _usual(flags: Mask) -> bool:
    return bool(np.count_nonzero(flags) >= _USUAL * len(flags))


def _declared_step(clock: Clock, index: Any) -> int:
    """Return the step of an index with a single label, from its `freq`."""
    freq = getattr(index, "freq", None)
    return 1 if freq is None else int(clock.ticks(index + freq)[0] - clock.ticks(index)[0])


def _weekmask(days: Any) -> str:
    """Return the weekdays in use, or all seven unless daily dates regularly skip the others."""
    numbers = days.astype(np.int64)
    if len(days) < 3 or not _usual(np.diff(numbers) == 1):
        return EVERY_DAY
    seen = np.bincount((numbers + 3) % 7, minlength=7) > 0
    span = numbers[-1] - numbers[0]
    if not seen[5:].any() and span >= 7:
        return "1111100"
    return "".join("01"[flag] for flag in seen.tolist()) if span >= 28 else EVERY_DAY


def _candidates(index: Any) -> Iterator[tuple[Clock, Any]]:
    """Yield the clocks that might have produced the labels, likeliest first.

    Each comes with the value for `Timeline.wandering`: the index if its monthly dates vary in their
    day, and otherwise None.
    """
    if isinstance(index, pd.PeriodIndex):
        if isinstance(index.freq, pd.offsets.Hour | pd.offsets.Minute):
            yield from _opening_hours(index.to_timestamp(), index.freqstr)
        daily = index.freqstr == "D"
        weekmask = _weekmask(index.asi8.view("datetime64[D]")) if daily else EVERY_DAY
        yield clocks.Periods(index.freqstr, weekmask), None
    elif not isinstance(index, pd.DatetimeIndex):
        yield clocks.Counter(), None
    elif isinstance(index.freq, pd.offsets.Tick) and not isinstance(index.freq, pd.offsets.Day):
        yield clocks.Instants(index.unit, index.tz), None
    elif index.freq is None or _has_own_clock(index.freq):
        yield from _date_candidates(index)
    else:
        yield clocks.Offsets(index[0], index.freq), None


def _has_own_clock(freq: Any) -> bool:
    counted = isinstance(freq, _SHORT_OFFSETS + _PERIOD_STARTS + _PERIOD_ENDS)
    return counted and not isinstance(freq, pd.offsets.CustomBusinessDay)


def _date_candidates(index: Any) -> Iterator[tuple[Clock, Any]]:
    times, unit, zone = clocks.wall(index), index.unit, index.tz
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    of_day = (times - days).astype(np.int64)
    if zone is not None and np.ptp(of_day) and (local := zone_of_midnights(index)):
        yield from _date_candidates(index.tz_convert(local))
    time, code = _commonest(of_day), index.freqstr.lstrip("0123456789")[0] if index.freqstr else ""
    if not code and len(index) > 1:
        yield from ((clock, None) for clock in uneven_clocks(index, time, True))
    if code not in ("D", "W", "B") and (months[1:] > months[:-1]).all():
        day = (days - months).astype(np.int64) + 1
        ticks = months.astype(np.int64)
        for number, roll in (31, ""), (int(day.max()), ""), (31, "backward"), (1, "forward"):
            monthly = clocks.Months(number, time, unit, zone, roll)
            if (len(index) > 1 or code) and monthly.labels(ticks).equals(index):
                yield monthly, None
        even = len(np.unique(np.diff(days))) <= 1
        if not even and np.ptp(day) <= _DAY_RANGE:
            usual = 31 if day.max() == 31 else _commonest(day)
            yield clocks.Months(usual, time, unit, zone), index
    if (of_day == time).all():
        if len(index) > 4 and 13 <= np.diff(days).astype(np.int64).min() <= 15:
            yield from _twice_a_month(index)
        weekmask = "1111100" if code == "B" else EVERY_DAY if code else _weekmask(days)
        yield clocks.Days(weekmask, time, unit, zone), None
        yield from ((clock, None) for clock in uneven_clocks(index, time, False))
        return
    yield from _opening_hours(index)
    if zone is not None and _step(times.view(np.int64)) and not _step(index.asi8):
        yield clocks.Instants(unit, zone, True), None
    yield clocks.Instants(unit, zone), None


def _twice_a_month(index: Any) -> Iterator[tuple[Clock, Any]]:
    for offset in pd.offsets.SemiMonthBegin(), pd.offsets.SemiMonthEnd():
        if index.equals(pd.date_range(index[0], index[-1], freq=offset)):
            yield clocks.Offsets(index[0], offset), None


def _opening_hours(index: Any, freq: str = "") -> Iterator[tuple[Clock, Any]]:
    """Yield a clock of opening hours, if the same times are skipped every day or every week."""
    times, day = clocks.wall(index), clocks.day_length(index.unit)
    step = _step(times.view(np.int64)) if len(index) > 3 else 0
    if not step or day % step or step == day:
        return
    ticks = times.view(np.int64)
    if ticks[-1] - ticks[0] == step * (len(ticks) - 1):
        return
    offsets, span = clocks.week_and_offset(times, index.unit)[1], (ticks[-1] - ticks[0]) / day
    weekmask = _weekmask(np.unique(times.astype("datetime64[D]")))
    weekdays = np.flatnonzero([flag == "1" for flag in weekmask])
    daily = (weekdays[:, None] * day + np.unique(offsets % day)).ravel()
    for slots, cycles in (np.unique(offsets), span // 7), (daily, span // 1):
        clock = clocks.OpeningHours(tuple(slots.tolist()), index.unit, index.tz, freq)
        rows = np.ptp(clock._replace(freq="").ticks(index)) + 1
        missing, closed = (rows - len(index) + 1) / (rows + 2), 7 * day // step - len(slots)
        if closed and cycles >= 2 and day // step * missing**cycles < _CHANCE * min(closed, 50):
            yield clock, None
            return
