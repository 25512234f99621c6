"""Catch a label whose year was mistyped, before the gap up to it is filled with missing values."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.exceptions import warn
from skarima_select.inputs.index.timeline import show

_YEAR, _QUARTER = np.timedelta64(360, "D"), np.timedelta64(93, "D")
# An isolated label that fits no other year is dropped if its gap is longer than both _FAR times
# the span of the other labels and _FAR_STEPS steps.
_FAR, _FAR_STEPS = 10, 1000


def _times(index: Any) -> Any:
    return (index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index).values


def _in_year(label: Any, year: int) -> Any:
    if isinstance(label, pd.Period):
        return _in_year(label.to_timestamp(), year).to_period(label.freq)
    return label + pd.DateOffset(years=year - label.year)


def _corrected_label(label: Any, rest: pd.Index, step: Any) -> Any:
    """Return the label moved to the nearest year in which it fills a gap in `rest` or extends it.

    Return None if there is no such year.
    """
    times, years = _times(rest), range(rest[0].year - 1, rest[-1].year + 2)
    for year in sorted(years, key=lambda year: abs(year - label.year)):
        guess = _in_year(label, year)
        distance = np.abs(times - _times(pd.Index([guess]))).min()
        if step <= distance <= max(1.15 * step, 3 * step * (step == np.timedelta64(1, "D"))):
            return guess
    return None


def _relabelled(data: Any, label: Any, meant: Any) -> Any:
    """Return the data with a label corrected, or without its row if there is no free correction."""
    if not isinstance(data, pd.Series | pd.DataFrame) or label not in data.index:
        return data
    if meant is None or meant in data.index:
        return data.drop(label)
    return data.set_axis(data.index.where(data.index != label, meant)).sort_index()


def correct_mistyped_years(y: Any, X: Any, before: pd.Index | None) -> tuple[Any, Any]:
    """Move or drop a first or last label that lies alone, years from the rest, with a warning."""
    index: Any = y.index if isinstance(y, pd.Series | pd.DataFrame) else None
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return y, X
    follows = before is not None and before.dtype == index.dtype
    periods = isinstance(index, pd.PeriodIndex)
    unbroken = np.ptp(index.asi8) < len(index) if periods else index.freq is not None
    for end in () if unbroken and len(index) > 1 else (-1, 0):
        index = y.index.union(before) if follows else y.index
        times, label = _times(index), index[end]
        if len(index) < 4 or label not in y.index:
            continue
        gaps = np.diff(times)
        jump, step = gaps[end], gaps.min()
        if jump < _YEAR or step > _QUARTER or jump // step > limits.MAX_FILLED:
            continue
        rest, others = index.delete(end), gaps.sum() - jump
        # A year without data is common in a long monthly series, and seldom exact in a daily one.
        meant = _corrected_label(label, rest, step) if jump > min(others, 50 * step) else None
        if meant is not None or (jump > max(_FAR * others, _FAR_STEPS * step) and len(y) > 1):
            done = "left out" if meant is None else f"taken as {show(meant)}"
            warn(
                f"y's label {show(label)} is probably mistyped: the nearest other label is "
                f"{show(rest[end])}. It is {done}. Correct it or, if it is right, add the times "
                "between as NaN."
            )
            y, X = _relabelled(y, label, meant), _relabelled(X, label, meant)
    return y, X
