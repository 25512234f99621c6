"""Trading day, leap year and Easter columns, as X-13ARIMA-SEATS defines them.

A row covers `span` months (1 or 3) from a month counted from January 1970.
"""

import functools
from typing import Any

import numpy as np
from dateutil.easter import easter

from skarima_select.arrays import Integers, Matrix, Vector

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat")
_LONG_RUN = np.arange(1600, 2100)


def _bounds(months: Integers, span: int) -> tuple[Any, Any]:
    first, after = (m.astype("datetime64[M]") for m in (months, months + span))
    return first.astype("datetime64[D]"), after.astype("datetime64[D]")


def trading_days(months: Integers, span: int) -> Matrix:
    """Return the number of Mondays, ..., Saturdays, each less the number of Sundays."""
    counts = [np.busday_count(*_bounds(months, span), day) for day in (*WEEKDAYS, "Sun")]
    return (np.array(counts[:6]) - counts[6]).T.astype(float)


def weekday_contrast(months: Integers, span: int) -> Vector:
    """Return the number of weekdays less 5/2 times the number of weekend days."""
    return trading_days(months, span) @ np.array([1, 1, 1, 1, 1, -2.5])


def leap_year(months: Integers, span: int) -> Vector:
    """Return 0.75 for a row with a leap February, -0.25 with another February, and otherwise 0."""
    ahead = (1 - months) % 12
    start, end = _bounds(months + ahead, 1)
    return np.where(ahead < span, (end - start).astype(float) - 28.25, 0.0)


def _easter_share(months: Integers, span: int, days: int) -> Vector:
    start, end = _bounds(months, span)
    years = 1970 + (months + span - 1) // 12
    sunday = np.array([easter(int(year)) for year in years], dtype="datetime64[D]")
    overlap = np.minimum(end, sunday) - np.maximum(start, sunday - np.timedelta64(days, "D"))
    return np.maximum(overlap.astype(float), 0.0) / days


@functools.cache
def _easter_mean(month: int, span: int, days: int) -> float:
    return float(_easter_share(12 * (_LONG_RUN - 1970) + month, span, days).mean())


def easter_effect(months: Integers, span: int, days: int) -> Vector:
    """Return each row's share of the `days` before Easter, less its mean over 1600 to 2099."""
    means = [_easter_mean(month % 12, span, days) for month in months.tolist()]
    return _easter_share(months, span, days) - np.array(means)
