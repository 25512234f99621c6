"""Find sharp seasonal peaks and dips, which Fourier terms are too smooth to follow."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import bdtrc, ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.spec import Data
from skarima_select.regressors.holidays import EVENT, NAMED
from skarima_select.regressors.terms import Peak, slots, write_terms
from skarima_select.selection.space import Space

_SHORTEST, _LONGEST_UNDATED = 25, 400
_MOST, _ROWS_A_COLUMN = 20, 10
# A peak seen twice has to be this many standard deviations high both times.
_HEIGHT = 2.0
# The false discovery rate: the share of the peaks that may be coincidences of high values.
_FALSE_SHARE = 0.1


def _unit(period: float, data: Data) -> str | None:
    """Return the unit of position within the period: day or week for a year, otherwise step.

    The result is None for a period that is too long to be followed without dates.
    """
    if data.calendar is not None:
        first, last = data.calendar.days(np.array([0, round(period)]))
        if last - first <= 1:
            return "step"
        if abs(last - first - 365) <= 7 and (period > 200 or round(period) == 52):
            return "day" if period > 200 else "week"
    return "step" if period <= _LONGEST_UNDATED else None


def above_neighbours(values: Vector, reach: int) -> Vector:
    """Return each value minus the median of its `reach` neighbours on either side."""
    windows = sliding_window_view(np.pad(values, reach, mode="reflect"), 2 * reach + 1)
    return values - np.median(np.delete(windows, reach, axis=1), axis=1)


def _unexplained(data: Data, space: Space) -> Data:
    """Return the data with y missing on holidays, and wherever a rare pattern dummy is on."""
    flags = [*space.holidays.get(NAMED, ()), *space.holidays.get(EVENT, ())]
    rows = np.empty((len(space.patterns), len(data.y)))
    write_terms(space.patterns, 0, data.calendar, rows)
    rare = rows[8 * np.count_nonzero(rows, axis=1) < len(data.y)]
    explained = data.X[: len(data.y), flags].any(axis=1) | rare.any(axis=0)
    return data._replace(y=np.where(explained, np.nan, data.y))


def _less_regressors(values: Vector, X: Matrix) -> Vector:
    """Subtract the effects of X, fitted to first differences, so that promotions make no peak."""
    X = np.nan_to_num(X - X[0])
    changes = np.diff(X := X / (np.abs(X).max(axis=0) + 1e-300), axis=0)
    gram = changes.T @ changes + 1e-6 * np.eye(X.shape[1])
    return np.asarray(values - X @ np.linalg.solve(gram, np.diff(values) @ changes))


def _beyond_chance(scores: dict[int, float], heights: Vector, slot: Integers) -> list[int]:
    """Return the largest set of top-scoring slots that has a low false discovery rate.

    A slot is a position within the period. The null distribution comes from the other slots'
    heights, since noise that is skewed or mostly zero exceeds any number of robust standard
    deviations.
    """
    highest = sorted(scores, key=scores.__getitem__, reverse=True)
    occurrences, slots_with = np.unique(np.bincount(slot), return_counts=True)
    occurrences, slots_with = occurrences[occurrences > 1], slots_with[occurrences > 1]
    for count in range(min(len(highest), _MOST), 0, -1):
        others = heights[~np.isin(slot, highest[:count])]
        lowest = scores[highest[count - 1]]
        as_far = np.count_nonzero([others >= lowest, others <= -lowest], axis=1, keepdims=True)
        shares = as_far / max(len(others), 1)
        if (
            bdtrc(occurrences // 2, occurrences, shares) @ slots_with
        ).sum() <= _FALSE_SHARE * count:
            return highest[:count]
    return []


def find_peaks(data: Data, periods: tuple[float, ...], space: Space) -> tuple[Peak, ...]:
    """Return the longest period's peaks and dips that recur in most cycles, and at least twice."""
    if space.holidays or space.patterns:
        data = _unexplained(data, space)
    period, seen = max(periods, default=1), np.flatnonzero(~np.isnan(data.y))
    nested = len(periods) > 1 and period % periods[0] == 0
    if period < _SHORTEST or nested or len(seen) <= period or not (unit := _unit(period, data)):
        return ()
    slot, values = slots(period, unit, seen, data.calendar), data.y[seen]
    values = np.log(values) if values.min() > 0 else values
    if 0 < _ROWS_A_COLUMN * len(space.regressors) < len(seen):
        values = _less_regressors(values, data.X[seen[:, None], space.regressors])
    for short in (int(p) for p in periods[-2:-1] if p % 1 == 0):
        rough = values - np.convolve(values, np.full(short, 1 / short), "same")
        phase = seen % short
        order = np.argsort(phase, kind="stable")
        parts = np.split(rough[order], np.flatnonzero(np.diff(phase[order])) + 1)
        medians = np.array([np.median(part) for part in parts])
        values = values - medians[np.unique(phase, return_inverse=True)[1]]
    occurrences = np.flatnonzero(np.diff(slot, prepend=-1))  # several steps may share a day
    values = np.add.reduceat(values, occurrences) / np.diff(occurrences, append=len(slot))
    heights, slot = above_neighbours(values, 7 if period > 200 else 3), slot[occurrences]
    noise = max(np.median(np.abs(heights)) / ndtri(0.75), 1e-9 * np.abs(values).max(), 1e-300)
    threshold, scores = math.sqrt(2 * math.log(len(set(slot.tolist())))) + 1, {}
    for one in np.unique(slot[np.abs(heights) > _HEIGHT * noise]).tolist():
        own = np.sort(heights[slot == one]) / noise
        typical = max(own[(len(own) - 1) // 2], -own[len(own) // 2])  # the median nearer zero
        if len(own) > 1 and typical > _HEIGHT and typical * math.sqrt(len(own)) > threshold:
            scores[one] = typical
    highest = _beyond_chance(scores, heights / noise, slot)
    return tuple(Peak(period, unit, one) for one in sorted(highest))
