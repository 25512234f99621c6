"""Recover a time zone from labels that have kept only their offsets from UTC."""

import collections
import datetime
import functools
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

_HOUR, _DAY = 3600, 86400
_Offsets = tuple[tuple[int, int], ...]


def _offset(zone: zoneinfo.ZoneInfo, second: int) -> float:
    shift = datetime.datetime.fromtimestamp(second, zone).utcoffset()
    return 0.0 if shift is None else shift.total_seconds()


@functools.cache
def _names() -> list[str]:
    """Return the zones' names, with Europe's first, as the usual names for shared rules."""
    names = (name for name in zoneinfo.available_timezones() if "/" in name)
    return sorted(names, key=lambda name: (not name.startswith("Europe/"), name))


@functools.lru_cache(maxsize=64)
def _matching(known: _Offsets) -> str | None:
    """Return a zone that has the `known` offsets at their times, or None.

    Among several, it is one whose offsets over the next two years are the most common.
    """
    futures = collections.defaultdict(list)
    for name in _names():
        zone = zoneinfo.ZoneInfo(name)
        if all(_offset(zone, second) == offset for second, offset in known):
            later = (_offset(zone, known[-1][0] + 7 * _DAY * week) for week in range(105))
            futures[tuple(later)].append(name)
    return max(futures.values(), key=len)[0] if futures else None


def zone_with(instants: Any, offsets: Any) -> str | None:
    """Return a zone that has the UTC offsets, in seconds, at the instants, or None."""
    seconds = instants.as_unit("s").asi8
    order = np.argsort(seconds)
    changes = np.flatnonzero(np.diff(offsets[order]))
    rows = order[np.unique([0, *changes, *(changes + 1), len(order) - 1])]
    return _matching(tuple(zip(seconds[rows].tolist(), offsets[rows].tolist(), strict=True)))


def in_local_time(instants: pd.DatetimeIndex, stamps: list[Any]) -> pd.DatetimeIndex:
    """Convert UTC instants to a zone that has the offsets of their original stamps, if any has."""
    shifts: list[Any] = [getattr(stamp, "utcoffset", lambda: None)() for stamp in stamps]
    if None in shifts:
        return instants
    zone = zone_with(instants, np.array([int(shift.total_seconds()) for shift in shifts]))
    return instants if zone is None else instants.tz_convert(zone)


def zone_of_midnights(index: Any) -> str | None:
    """Return the zone in which all labels are midnights, for dates that were converted from it."""
    seconds = index.as_unit("s").asi8
    if len(seconds) < 2 or np.diff(seconds).min() < _DAY - _HOUR:
        return None
    offsets = (11 * _HOUR - seconds) % _DAY - 11 * _HOUR
    return zone_with(index, offsets) if np.ptp(offsets) == _HOUR else None
