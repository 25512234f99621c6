"""Find the window of each holiday's effect, up to a month before it and a fortnight after.

A window's mean is compared with the days on either side of it. The window is kept if that contrast
is large at most occurrences of the holiday, relative to windows of its length at all other times.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.spec import Data
from skarima_select.regressors.dated import HolidayWindow
from skarima_select.selection.patterns.screen import Screen
from skarima_select.selection.space import Space

_BEFORE, _AFTER, _LONGEST = 31, 14, 35  # days
_YEARS, _MOST = 6, 10
# Thresholds in robust standard deviations: for the median height, and for that times the square
# root of the number of occurrences.
_HEIGHT, _THRESHOLD = 2.0, 5.0
_SHORTEST_RISE = 5
_PAD = 60


class Shapes(NamedTuple):
    """The lengths of the windows that are tried, in steps, and whether each is a rising ramp."""

    lengths: Integers
    rising: Integers


def _contrasts(values: Vector, shapes: Shapes, unit: int) -> Matrix:
    """Return, by shape and first step, the mean in the window minus the mean on its two sides."""
    known, steps = ~np.isnan(values), np.arange(len(values))
    pair = np.array([np.where(known, values, 0.0), known])
    sums, moments = (np.pad(np.cumsum(p, axis=1), ((0, 0), (1, 0))) for p in (pair, pair * steps))
    found = np.full((len(shapes.lengths), len(values)), np.nan)
    for row, length, rising in zip(found, *shapes, strict=True):
        side = min(max(length, 3), 7) if unit == 1 else 2
        count = len(values) - length - 2 * side
        a, b, c, d = (slice(at, at + count) for at in np.cumsum([0, side, length, side]))
        inner = sums[:, c] - sums[:, b]
        if rising:
            inner = (moments[:, c] - moments[:, b] - (steps[b] - 1) * inner) / length
        parts = inner, sums[:, b] - sums[:, a], sums[:, d] - sums[:, c]
        means = [total / np.where(n > 1e-6, n, np.nan) for total, n in parts]
        sides = np.fmin(means[1], means[2]) / 2 + np.fmax(means[1], means[2]) / 2
        row[b] = means[0] - sides
    return found


def _typical(heights: Matrix) -> tuple[Matrix, Integers]:
    """Return the median and the count of the values along the last axis, ignoring NaN.

    Of two middle values, the one nearer zero is taken, or zero if their signs differ.
    """
    heights, counts = np.sort(heights, axis=-1), (~np.isnan(heights)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(heights, at, -1) for at in ((counts - 1) // 2, counts // 2))
    return np.nan_to_num(np.maximum(low, 0) + np.minimum(high, 0))[..., 0], counts[..., 0]


def _by_step(space: Space, data: Data, screen: Screen, days: Integers, unit: int) -> Vector:
    """Return the mean residual of each day or week, without daily holidays and padded with NaN."""
    # Most weeks are near some holiday, so there the holidays' own steps stay.
    known = ~np.isnan(screen.off_holidays(space, data) if unit == 1 else screen.values)
    at, length = (days[known] - days[0]) // unit + _PAD, (days[-1] - days[0]) // unit + 2 * _PAD
    sums, counts = (np.bincount(at, weights, length) for weights in (screen.values[known], None))
    return sums / np.where(counts > 0, counts, np.nan)


def find_holiday_windows(space: Space, data: Data) -> tuple[HolidayWindow, ...]:
    """Return the holiday windows that stand out, found by forward selection."""
    if (calendar := data.calendar) is None or not space.holidays:
        return ()
    first = calendar.days(np.arange(min(len(data.y), 3000) + 2))
    unit = max(int(np.diff(first).min()), 1)
    rows = int(_YEARS * 365 * len(first) / (first[-1] - first[0] + 1))
    if unit not in (1, 7) or not (screen := Screen.of(space, data, rows)):
        return ()
    days = calendar.days(screen.positions)
    values, occurrences = _by_step(space, data, screen, days, unit), {}
    for name, starts in calendar.occurrences(days[0] - _AFTER, days[-1] + _BEFORE).items():
        starts = starts[(starts >= days[0] - _AFTER) & (starts <= days[-1] + _BEFORE)]
        if len(starts) > 1 and np.diff(starts).min() > _AFTER:
            occurrences[name] = (starts - days[0]) // unit + _PAD
    lengths = np.arange(1, _LONGEST // unit + 1)
    rises = lengths[lengths * unit >= _SHORTEST_RISE][1::2]
    shapes = Shapes(np.r_[lengths, rises], np.r_[0 * lengths, 0 * rises + 1])
    firsts = np.arange(-(_BEFORE // unit), _AFTER // unit + 1)
    lasts = firsts + shapes.lengths[:, None] - 1
    allowed = (lasts <= firsts[-1]) & ((firsts != 0) | (lasts != 0))
    allowed &= (shapes.lengths[:, None] * unit <= 7) | ((firsts * unit <= 7) & (lasts * unit >= -7))
    allowed &= (shapes.rising[:, None] == 0) | (lasts <= 0)
    nearness = allowed * (1 - 1e-4 * (np.abs(firsts) + np.abs(lasts)))  # settles ties
    found: list[HolidayWindow] = []
    while occurrences and len(found) < _MOST:
        contrasts = _contrasts(values, shapes, unit)
        sizes = _typical(np.abs(contrasts))[0][:, None] / ndtri(0.75)
        sizes, best = np.maximum(sizes, 0.2 * np.nan_to_num(np.abs(contrasts)).mean() + 1e-9), None
        for name, steps in occurrences.items():
            heights, counts = _typical(contrasts[:, firsts[:, None] + steps])
            scores = np.abs(heights) / sizes
            scores *= (scores > _HEIGHT) * (counts > 1) * np.sqrt(counts) * nearness
            at = np.unravel_index(np.argmax(scores), scores.shape)
            if scores[at] > (best[0] if best else _THRESHOLD):
                best = scores[at], name, at, heights[at]
        if best is None:
            break
        _, name, (shape, offset), height = best
        rising = bool(shapes.rising[shape])
        term = HolidayWindow(name, int(firsts[offset]), int(lasts[shape, offset]), rising)
        column = term.at(np.arange(len(values)), occurrences[name])
        values = values - height * column * column.sum() / (column @ column)
        if (term := HolidayWindow(name, term.first * unit, term.last * unit, term.rising)) in found:
            break
        found.append(term)
    return tuple(found)
