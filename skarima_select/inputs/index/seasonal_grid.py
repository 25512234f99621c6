"""A second grid, on which seasons repeat exactly when the user's own grid breaks them.

A clock change moves the day by an hour, and a frequency that skips holidays moves the week by a
day. A seasonal model is then fitted on the local clock, or with the holidays as missing values.
"""

import functools
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.inputs.index import clocks
from skarima_select.inputs.index.timeline import Timeline

# The daily pattern is compared over this many days on each side of a clock change.
_DAYS, _DAY = 14, pd.Timedelta(days=1)
# How much better, in twice the log likelihood, elapsed time must fit than the local clock.
_ELAPSED_TIME_EVIDENCE = 12.0


def _even_clock(timeline: Timeline) -> clocks.Clock | None:
    """Return a clock on which seasons repeat exactly, or None if the timeline needs no other."""
    clock = timeline.clock
    if isinstance(clock, clocks.OpeningHours):
        return None if clock.with_equal_days() == clock else clock.with_equal_days()
    if isinstance(clock, clocks.Instants) and clock.zone is not None and not clock.local:
        changes = getattr(clock.zone, "utcoffset", bool)(None) is None  # a fixed offset has one
        within_an_hour = clocks.day_length(clock.unit) // 24 % timeline.step == 0
        return clocks.Instants(clock.unit, None) if changes and within_an_hour else None
    if not isinstance(clock, clocks.Offsets) or clock.offset.n != 1:
        return None
    first, offset = clock.first, clock.offset
    if isinstance(offset, pd.offsets.CustomBusinessHour):
        plain = type(offset)(weekmask=offset.weekmask, start=offset.start, end=offset.end)
        return clocks.Offsets(first, plain)
    if isinstance(offset, pd.offsets.CustomBusinessDay):
        weekmask = "".join("01"[int(flag)] for flag in offset.calendar.weekmask)
        time = (first.tz_localize(None) - first.tz_localize(None).normalize()).as_unit(first.unit)
        return clocks.Days(weekmask, int(time.asm8.view(np.int64)), first.unit, first.tz)
    return None


def _ticks(clock: clocks.Clock, labels: Any) -> Integers:
    return clock.ticks(labels.tz_localize(None) if isinstance(clock, clocks.Instants) else labels)


def seasonal_grid(timeline: Timeline, y: Vector) -> Timeline | None:
    """Return the grid for a seasonal model of y, or None if the user's own grid will do."""
    if (clock := _even_clock(timeline)) is None:
        return None
    origin = int(_ticks(clock, timeline.labels(np.zeros(1, dtype=np.int64)))[0])
    grid = Timeline(clock, origin, timeline.step)
    return None if is_local_clock(grid) and _follows_elapsed_time(timeline, grid, y) else grid


def crosses_clock_change(timeline: Timeline, count: int) -> bool:
    """Return whether the first `count` positions cross a clock change.

    If they do, the values of y decide whether its seasons follow local or elapsed time.
    """
    if not isinstance(_even_clock(timeline), clocks.Instants):
        return False
    return bool(np.ptp(np.diff(clocks.wall(timeline.labels(np.arange(count + 1))).view(np.int64))))


def is_local_clock(grid: Timeline) -> bool:
    """Return whether the grid differs from the user's by clock changes."""
    return isinstance(grid.clock, clocks.Instants)


@functools.lru_cache(maxsize=8)
def grid_positions(timeline: Timeline, grid: Timeline, count: int) -> Integers:
    """Return where the timeline's first `count` positions lie on the grid.

    The result never decreases: a repeated hour stays at the position where it first ended.
    """
    ticks = _ticks(grid.clock, timeline.labels(np.arange(count)))
    return np.maximum.accumulate((ticks - grid.origin) // grid.step)


def _spacing(grid: Timeline) -> pd.Timedelta:
    first, second = grid.labels(np.arange(2))
    return second - first


def _follows_elapsed_time(timeline: Timeline, grid: Timeline, y: Vector) -> bool:
    """Return whether the daily pattern around clock changes is steadier in elapsed time."""
    local, day = grid_positions(timeline, grid, len(y)), round(_DAY / _spacing(grid))
    changes, steps, evidence = np.flatnonzero(np.diff(local) != 1), np.diff(y), 0.0
    for change in changes[np.diff(changes, prepend=-day) >= day]:
        rows = np.arange(max(change - _DAYS * day, 0), min(change + _DAYS * day, len(steps)))
        rows = rows[~np.isnan(steps[rows])]
        values = steps[rows] / np.abs(steps[rows]).max(initial=1e-300)
        squares = []
        for phase in local[rows + 1] % day, (rows + 1) % day:
            means = np.bincount(phase, values, day) / np.maximum(np.bincount(phase, None, day), 1)
            squares.append(((values - means[phase]) ** 2).sum() + 1e-12)
        evidence += max(len(rows) - day, 0) * np.log(squares[0] / squares[1])
    return bool(evidence > _ELAPSED_TIME_EVIDENCE)


def onto_grid(positions: Integers, values: Matrix, carry: bool) -> Matrix:
    """Put rows at their positions on the grid, and keep the first of a repeated hour.

    A row that the user's grid skips repeats the one before it if `carry`, and is otherwise NaN.
    """
    steps = np.arange(positions[-1] + 1)
    firsts = np.flatnonzero(np.diff(positions, prepend=-1))
    source = firsts[np.searchsorted(positions[firsts], steps, "right") - 1]
    rows_at = values[source]
    if not carry:
        rows_at[positions[source] != steps] = np.nan
    return rows_at
