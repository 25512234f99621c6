"""sktime's forecasting horizon, as positions on a sample's grid."""

import contextlib
import copy
import datetime
import functools
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skarima_select import limits
from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs.arguments import is_list, is_number
from skarima_select.inputs.index import snapping
from skarima_select.inputs.index.clocks import Offsets
from skarima_select.inputs.index.timeline import show
from skarima_select.inputs.sample import Sample
from skarima_select.inputs.tidy import tidy_index

_REMEMBERED = 1000


def check_reach(steps: int) -> None:
    """Refuse a horizon past the limit."""
    if steps > limits.MAX_HORIZON:
        raise InputError(
            f"fh reaches {steps:,} steps ahead, over the limit of {limits.MAX_HORIZON:,}. "
            "Forecast fewer steps, or aggregate y."
        )


@functools.lru_cache(maxsize=16)
def _first_steps(count: int) -> ForecastingHorizon:
    """Return steps 1 to `count`, cached because making a horizon takes as long as a forecast."""
    return ForecastingHorizon(count)


def tidy_horizon(fh: Any, sample: Sample | None = None) -> Any:
    """Convert tuples, dates and date strings to what sktime takes, and refuse a vast horizon."""
    if is_number(fh):
        check_reach(int(fh))
        return copy.copy(_first_steps(fh)) if type(fh) is int and 0 < fh <= _REMEMBERED else fh
    fh = [fh] if isinstance(fh, str) else fh
    if isinstance(fh, range):
        check_reach(max(fh[0], fh[-1], len(fh) - limits.MAX_LENGTH) if fh else 0)
    elif is_list(fh) and len(fh) and not isinstance(fh, ForecastingHorizon):
        if isinstance(next(iter(fh)), str | datetime.date | pd.Period):
            return tidy_index(pd.Index(fh), "fh", sample.timeline.period_freq if sample else "")
        return list(fh) if isinstance(fh, tuple) else fh
    return fh


def to_positions(fh: ForecastingHorizon, sample: Sample) -> Integers:
    """Return the positions of the horizon's steps on the sample's time grid."""
    values, last = fh.to_pandas(), sample.stop - 1
    if not fh.is_relative:
        timeline = sample.timeline
        if isinstance(timeline.clock, Offsets) and isinstance(values, pd.DatetimeIndex):
            steps = (timeline.clock.rough_ticks(values.max()) - timeline.origin) / timeline.step
            if steps > 2 * (limits.MAX_HORIZON + last):
                check_reach(int(steps) - last)
        values = snapping.snapped(values, timeline, "fh")
        if timeline.has_opening_hours:  # A closed time then stands for the next open one.
            positions = timeline.locate(values, "fh")[0]
        else:
            positions = timeline.positions(values, "fh")
    elif values.dtype.kind in "iu":
        positions = values.to_numpy(dtype=np.int64) + last
    else:
        cutoff = sample.timeline.labels(np.array([last]))[0]
        positions = sample.timeline.positions(pd.Index([cutoff + step for step in values]), "fh")
    check_reach(int(positions[-1]) - last)
    return positions


def to_labels(fh: ForecastingHorizon, positions: Integers, sample: Sample, cutoff: Any) -> pd.Index:
    """Return the index of the forecasts at some positions."""
    if not fh.is_relative:
        return fh.to_pandas().rename(sample.timeline.name)
    labels = sample.timeline.labels(positions)
    if isinstance(labels, pd.DatetimeIndex) and getattr(cutoff, "freq", None) is not None:
        with contextlib.suppress(ValueError):  # a gapped horizon has no frequency
            labels.freq = cutoff.freq
    return labels


def label_rows(X: pd.DataFrame, positions: Integers, sample: Sample) -> pd.DataFrame:
    """Give unlabelled rows of X their times: the horizon's steps, or those after the cutoff."""
    future = positions[positions >= sample.stop]
    if len(X) == len(positions):
        rows = positions
    elif len(future) and len(X) > future[-1] and _begins_with_history(X, sample):
        rows = np.arange(len(X))
    else:
        rows = future if len(X) == len(future) else sample.stop + np.arange(len(X))
    return X.set_axis(sample.timeline.labels(rows))


def _begins_with_history(X: pd.DataFrame, sample: Sample) -> bool:
    head = X.iloc[: sample.stop].to_numpy()
    return head.shape == sample.X.shape and bool(((head == sample.X) | np.isnan(sample.X)).all())


def warn_if_closed(sample: Sample, fh: ForecastingHorizon) -> None:
    """Warn if `fh` has a time slightly off the grid, or outside the opening hours."""
    if fh.is_relative:
        return
    labels = snapping.nearest(asked := fh.to_pandas(), sample.timeline)
    snapping.warn_of_moves({"fh": (asked, labels)})
    if not sample.timeline.has_opening_hours:
        return
    if not (is_open := sample.timeline.locate(labels, "fh")[1]).all():
        first = show(labels[np.argmin(is_open)])
        warn(
            f"fh has {first}, a time at which y is never observed. Such times get the forecast "
            "for the next open time. Give fh as steps to skip them."
        )
